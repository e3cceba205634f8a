"""Every test, by name."""

from jointnull._util.registry import Registry
from jointnull.statistics.traits import StatisticEntry

_TARGET = "statistics.contrasts.mixture:ContrastFamily"
_SCHEMES = ("permutation", "pooled_bootstrap")
_SHARED = ("contrasts", "feature_tests")
_TREND = (*_SHARED, "exact", "continuity", "trend_variance")

CONTRAST_TESTS: tuple[StatisticEntry, ...] = (
    StatisticEntry(
        "t_contrast",
        _TARGET,
        "t test of a contrast of group means",
        outcome="groups",
        resampling=("pooled_bootstrap", "permutation"),
        roles=("blocks",),
        options=(*_SHARED, "t_variance", "strata_weights", "centre"),
    ),
    StatisticEntry(
        "cochran_armitage",
        _TARGET,
        "Cochran-Armitage trend test",
        outcome="groups",
        features="counts",
        resampling=_SCHEMES,
        roles=("blocks",),
        options=_TREND,
        discrete=True,
    ),
    StatisticEntry(
        "freeman_tukey",
        _TARGET,
        "Freeman-Tukey double arcsine test",
        outcome="groups",
        features="binary",
        resampling=_SCHEMES,
        roles=("blocks",),
        options=(*_SHARED, "strata_weights"),
        discrete=True,
    ),
    StatisticEntry(
        "peto",
        _TARGET,
        "Peto mortality-prevalence test",
        outcome="groups",
        features="counts",
        resampling=("none",),
        roles=("blocks", "time"),
        options=_TREND,
        discrete=True,
    ),
    StatisticEntry(
        "fisher",
        _TARGET,
        "Fisher's exact test",
        outcome="groups",
        features="binary",
        resampling=_SCHEMES,
        options=(*_SHARED, "fisher_two_sided"),
        discrete=True,
    ),
)

_SAMPLE_BASED = ("bootstrap", "permutation", "bayesian_bootstrap", "gaussian")
_GAUSSIAN = (*_SAMPLE_BASED, "parametric_bootstrap")
_OPTIONS = ("null_value", "ranks", "standardize")
_ROLES = ("blocks", "weights")
_ADJUSTED = (*_ROLES, "covariates")

TESTS = Registry(
    "test",
    StatisticEntry(
        "t_carriers",
        "statistics.linear.regression:Carriers",
        "pooled t test of the outcome in carriers against the rest",
        outcome="numeric",
        features="binary",
        resampling=_SAMPLE_BASED,
        roles=_ROLES,
        options=_OPTIONS,
    ),
    StatisticEntry(
        "t_welch",
        "statistics.two_sample:Welch",
        "Welch's two-sample t test",
        outcome="two groups",
        resampling=(*_GAUSSIAN, "pooled_bootstrap"),
        roles=_ROLES,
        options=_OPTIONS,
    ),
    StatisticEntry(
        "t_pooled",
        "statistics.two_sample:Pooled",
        "pooled two-sample t test",
        outcome="two groups",
        resampling=(*_GAUSSIAN, "pooled_bootstrap"),
        roles=_ROLES,
        options=_OPTIONS,
    ),
    StatisticEntry(
        "t_one_sample",
        "statistics.one_sample:OneSample",
        "one-sample t test",
        outcome="none",
        resampling=_GAUSSIAN,
        roles=("weights",),
        options=_OPTIONS,
    ),
    StatisticEntry(
        "t_paired",
        "statistics.one_sample:Paired",
        "paired t test",
        outcome="two groups",
        resampling=_GAUSSIAN,
        roles=_ROLES,
        options=_OPTIONS,
        required=("blocks",),
    ),
    StatisticEntry(
        "f",
        "statistics.linear.anova:OneWay",
        "F test of equal group means",
        outcome="groups",
        resampling=("permutation", "bootstrap", "bayesian_bootstrap", "parametric_bootstrap", "pooled_bootstrap"),
        roles=_ADJUSTED,
        options=("ranks",),
        signed=False,
    ),
    StatisticEntry(
        "f_block",
        "statistics.linear.anova:Blocked",
        "F test of equal group means within blocks",
        outcome="groups",
        resampling=("permutation", "parametric_bootstrap"),
        roles=_ADJUSTED,
        options=("ranks",),
        required=("blocks",),
        signed=False,
    ),
    StatisticEntry(
        "lm_feature",
        "statistics.linear.regression:FeatureOnOutcome",
        "linear regression of the feature on the outcome",
        outcome="numeric",
        resampling=_GAUSSIAN,
        roles=_ADJUSTED,
        options=_OPTIONS,
    ),
    StatisticEntry(
        "lm_outcome",
        "statistics.linear.regression:OutcomeOnFeature",
        "linear regression of the outcome on the feature",
        outcome="numeric",
        resampling=_GAUSSIAN,
        roles=_ADJUSTED,
        options=_OPTIONS,
    ),
    StatisticEntry(
        "cox",
        "statistics.cox:Cox",
        "Cox regression of survival on the feature",
        outcome="survival",
        resampling=_SAMPLE_BASED,
        roles=_ADJUSTED,
        options=_OPTIONS,
    ),
    StatisticEntry(
        "correlation",
        "statistics.linear.correlation:correlation",
        "correlation with the outcome, or without one between all pairs of features",
        outcome="numeric",
        resampling=_GAUSSIAN,
        roles=_ADJUSTED,
        options=(*_OPTIONS, "fisher_z"),
        outcome_optional=True,
    ),
    StatisticEntry(
        "function",
        "statistics.function:UserFunction",
        "the user's own statistic",
        outcome="numeric",
        roles=_ADJUSTED,
        options=("function", "vectorized", "null_value", "ranks"),
        required=("function",),
        outcome_optional=True,
    ),
    *CONTRAST_TESTS,
)
