"""Every resampling scheme, by name."""

from dataclasses import dataclass

from jointnull._util.registry import Entry, Registry


@dataclass(frozen=True)
class SchemeEntry(Entry):
    """The target takes a `Statistic` and `NullSettings`, and returns a `Plan`."""

    shifted: bool  # drawn from the data as they are, and then moved to the null
    assumption: str
    needs: str = ""  # why it is not valid for the tests that do not list it


SCHEMES = Registry(
    "resampling",
    SchemeEntry(
        "bootstrap",
        "null.schemes:Bootstrap",
        "null-shifted bootstrap",
        shifted=True,
        assumption="independent samples, and enough of them: its guarantee is asymptotic",
        needs="it needs a smooth statistic, and several samples to draw from in each group of each block",
    ),
    SchemeEntry(
        "permutation",
        "null.schemes:permutation_plan",
        "permutation",
        shifted=False,
        assumption="samples that are exchangeable under the null (symmetric values, for sign flips)",
        needs="it needs samples that are exchangeable under the null",
    ),
    SchemeEntry(
        "pooled_bootstrap",
        "null.schemes:PooledBootstrap",
        "Westfall-Young pooled bootstrap",
        shifted=False,
        assumption="groups that differ at most in their means within each stratum, and enough samples",
        needs="it pools independent samples from fixed groups",
    ),
    SchemeEntry(
        "parametric_bootstrap",
        "null.gaussian:ParametricBootstrap",
        "null-shifted bootstrap from a fitted Gaussian model",
        shifted=True,
        assumption="independent samples whose features are jointly normal about the model's means",
        needs="it draws the features from a Gaussian model of their means, which this test does not fit",
    ),
    SchemeEntry(
        "bayesian_bootstrap",
        "null.schemes:BayesianBootstrap",
        "null-shifted Bayesian bootstrap",
        shifted=True,
        assumption="independent samples, and many of them: its guarantee is asymptotic",
        needs="it needs a statistic that takes fractions of samples, and several samples in each group of each block",
    ),
    SchemeEntry(
        "gaussian",
        "null.gaussian:InfluenceCurves",
        "normal null from influence curves",
        shifted=False,
        assumption="independent samples, and so many that the statistics are normal far into their tails",
        needs="it needs a t or z statistic of one parameter with a known influence curve",
    ),
    SchemeEntry(
        "none",
        "null.schemes:Unresampled",
        "no resampling",
        shifted=False,
        assumption="nothing: only the test's own p-values are adjusted",
        needs="that is only for a test that has no valid resamples",
    ),
)
