"""The resampling schemes that several tests share, by name. A test may list one of its own under such a name."""

from dataclasses import dataclass, replace
from typing import Literal

from jointnull._util.registry import Entry, Registry
from jointnull.settings.choices import SIGN_FLIP


@dataclass(frozen=True, kw_only=True)
class SchemeEntry(Entry):
    """The target takes a `Statistic` and `NullSettings`, and returns `Resamples`."""

    draws: Literal["samples", "data", "outcomes", "statistics", "nothing"]  # all but samples come from a model
    shifted: bool = False  # drawn from the data as they are, and then moved to the null
    under_null: bool  # drawn as if no feature had an effect
    exact: bool = False  # at any sample size, given its assumption
    tails: Literal["the data's", "those of normal data", "light"]
    assumption: str  # reads well after "it assumes"
    needs: str  # why it is not valid for the tests that do not list it
    refuses: tuple[tuple[str, str], ...] = ()  # roles and options, each with the reason
    reference: str = ""
    shuffles: bool = False  # whether the samples change places, which blocks restrict and covariates complicate
    reason: str = ""  # a sentence on why `auto` would choose it, or on why a test has no other
    doubt: str = ""  # a sentence on what has failed, if an exact scheme misses its level

    @property
    def resamples(self) -> bool:
        return self.draws != "nothing"

    @property
    def from_model(self) -> bool:
        return self.draws in ("data", "outcomes", "statistics")

    @property
    def about_estimates(self) -> bool:
        """Says whether it stands for the estimates' own sampling distribution, real effects and all."""
        return self.resamples and not self.under_null

    @property
    def serves_outcomes(self) -> bool:
        """Says whether its draws can be shared among outcomes that have different samples."""
        return self.under_null and (self.shuffles or self.from_model)

    @property
    def bootstraps(self) -> bool:
        """Says whether it draws new data like the observed ones."""
        return self.about_estimates and self.draws != "statistics"


PERMUTATION = SchemeEntry(
    "permutation",
    ".null.schemes:Permutations",
    "permutation",
    draws="samples",
    under_null=True,
    exact=True,
    tails="the data's",
    assumption="samples that are exchangeable under the null",
    needs="it needs samples that are exchangeable under the null",
    shuffles=True,
    reason="Permutation assumes no distribution of the values.",
    doubt="Permutation assumes groups of equal spread and shape, and these differ.",
)
SIGN_FLIPS = replace(
    PERMUTATION,
    target=".null.schemes:SignFlips",
    title="sign flips",
    assumption="values that are symmetric about the null value where there is no effect",
    shuffles=False,
    doubt="Sign flips assume symmetric values, and these are not.",
)

SCHEMES = Registry(
    "resampling",
    SchemeEntry(
        "bootstrap",
        ".null.schemes:Bootstrap",
        "null-shifted bootstrap",
        draws="samples",
        shifted=True,
        under_null=False,
        tails="the data's",
        assumption="independent samples, and enough of them",
        needs="it needs a smooth statistic, and several samples to draw from in each group of each block",
        reason="The bootstrap needs neither equal spread nor exchangeable samples.",
    ),
    SchemeEntry(
        "studentized_bootstrap",
        ".null.schemes:StudentizedBootstrap",
        "studentized bootstrap",
        draws="samples",
        under_null=False,
        tails="the data's",
        assumption="independent samples, and enough of them",
        needs="its error rate is not measured for this test",
        refuses=(("standardize", "it draws only the standardized statistic"),),
        reason="This bootstrap needs neither equal spread nor symmetry, and real effects don't widen it.",
    ),
    PERMUTATION,
    SchemeEntry(
        "rotation",
        ".null.gaussian:Rotations",
        "rotation",
        draws="statistics",
        under_null=True,
        tails="those of normal data",
        assumption="independent samples with normal errors of the modelled spread, however the features are correlated",
        needs="it needs a linear model with one variance",
        reference="Langsrud 2005",
        reason="Rotation gives as many resamples as are wanted from few samples, and is exact with any covariates.",
    ),
    SchemeEntry(
        SIGN_FLIP,
        ".null.schemes:Subjects",
        "flipping and permuting of whole subjects",
        draws="outcomes",
        under_null=True,
        tails="the data's",
        assumption="independent subjects, enough of them, and changes within them that are about symmetric",
        needs="it needs a linear model of the feature, and `subjects`",
        reason="Each subject is resampled as a whole, so its samples may be correlated in any way.",
    ),
    SchemeEntry(
        "pooled_bootstrap",
        ".null.schemes:PooledBootstrap",
        "Westfall-Young pooled bootstrap",
        draws="samples",
        under_null=True,
        tails="the data's",
        assumption="groups that differ at most in their means within each stratum, and enough samples",
        needs="it pools independent samples from fixed groups",
        refuses=(("covariates", "it pools the samples of all groups, whatever their covariates"),),
    ),
    SchemeEntry(
        "parametric_bootstrap",
        ".null.gaussian:ParametricBootstrap",
        "null-shifted bootstrap from a fitted Gaussian model",
        draws="data",
        shifted=True,
        under_null=False,
        tails="those of normal data",
        assumption="independent samples whose features are jointly normal about the model's means",
        needs="it draws the features from a Gaussian model of their means, which this test does not fit",
    ),
    SchemeEntry(
        "bayesian_bootstrap",
        ".null.schemes:BayesianBootstrap",
        "null-shifted Bayesian bootstrap",
        draws="samples",
        shifted=True,
        under_null=False,
        tails="light",
        assumption="independent samples, and many of them",
        needs="it needs a statistic that takes fractions of samples, and several samples in each group of each block",
    ),
    SchemeEntry(
        "gaussian",
        ".null.gaussian:InfluenceCurves",
        "normal null from influence curves",
        draws="statistics",
        under_null=False,
        tails="light",
        assumption="independent samples, and so many that the statistics are normal far into their tails",
        needs="it needs a t or z statistic of one parameter with a known influence curve",
    ),
    SchemeEntry(
        "none",
        ".null.schemes:Unresampled",
        "no resampling",
        draws="nothing",
        under_null=False,
        tails="the data's",
        assumption="nothing: only the test's own p-values are adjusted",
        needs="that is only for a test that has no valid resamples",
    ),
)


def named(*names: str, flipping: bool = False) -> tuple[SchemeEntry, ...]:
    """Returns these schemes. With `flipping`, the one called `permutation` flips signs."""
    return tuple(SIGN_FLIPS if flipping and name == SIGN_FLIPS.name else SCHEMES[name] for name in names)
