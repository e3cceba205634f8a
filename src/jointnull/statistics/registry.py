"""Every test, by name."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any, Literal

from pydantic import Field

from jointnull._util.registry import Registry
from jointnull.errors import InputError, unknown
from jointnull.settings.base import Options
from jointnull.settings.choices import ALL, MODEL, SIGN_FLIP
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.genetics import entries as genetics
from jointnull.statistics.schemes import SCHEMES, named
from jointnull.statistics.traits import CALL, FIT, Refusal, Shape, StatisticEntry, usual_entry

_SAMPLE_BASED = ("bootstrap", "permutation", "bayesian_bootstrap", "gaussian")
_GAUSSIAN = (*_SAMPLE_BASED, "parametric_bootstrap")
_LINEAR = (*_GAUSSIAN, "rotation")
_STUDENTIZED = "studentized_bootstrap"
_OPTIONS = ("null_value", "ranks", "standardize")
_OF_MEANS = (*_OPTIONS, "null_values")
_ROLES = ("blocks", "weights")
_ADJUSTED = (*_ROLES, "covariates")
_CONTRASTS = ("contrasts", "feature_tests")
_TRENDS = (*_CONTRASTS, "exact", "continuity", "trend_variance")
_CENTRED = ".calibration.null_data:about_null_value"

_ONLY_ZERO = "it draws the features about fitted means, which gives only the t of a zero correlation or slope"
_ROTATION = (
    Refusal(("ranks",), ("rotation",), "ranks are not normal"),
    Refusal(("standardize",), ("rotation",), "it draws only the standardized statistic"),
)
_SHIFTED_OUTCOME = (
    Refusal(
        ("null_value",), ("permutation", "rotation"), "under a non-zero `null_value` the outcomes are not exchangeable"
    ),
    Refusal(("null_value",), ("parametric_bootstrap",), _ONLY_ZERO),
)
_RANKED_SLOPE = Refusal(
    ("ranks", "null_value"), (), "With `ranks`, a slope has no unit for a `null_value`. Remove one."
)
_UNSTANDARDIZED = Refusal(
    ("standardize",), ("parametric_bootstrap",), "it draws only the standardized statistic of this test"
)
_FISHER_Z = (
    Refusal(("fisher_z", "standardize"), (), "`fisher_z` is a standardized statistic. Remove it, or `standardize`."),
    Refusal(("fisher_z",), ("parametric_bootstrap",), _ONLY_ZERO),
)
_UNKNOWN_RESIDUALS = Refusal(
    ("covariates",),
    ("permutation",),
    "with covariates the samples are not exchangeable, and your function's residuals are not known",
)

_FOR_SETS = "t_moderated"


class ModeratedOptions(Options):
    trend: bool = Field(
        True, description="`t_moderated` and `f_moderated`: let the prior variance follow the features' means."
    )
    spread: Literal["pooled", "by-group"] | None = Field(
        None,
        description="`t_moderated` and `f_moderated`: one variance for all groups, or one for each, which borrows from "
        "the others. When left out: `pooled`, unless `test: auto` finds that the groups need their own.",
    )
    presence: bool | None = Field(
        None,
        description="`t_moderated` and `f_moderated`: test a feature that is found in most of one group and hardly in "
        "another for that. `test: auto` does so for intensities.",
    )


OF_GROUPS = ("spread", "presence")  # the options that pass over the numbers among several outcomes


class _DeathTimes(Options):
    time: str | None = Field(None, description="The time of death, for `peto`.")


def _memory_of_pairs(shape: Shape, settings: StatisticSettings) -> int:
    return 300 * shape.features * (shape.features - 1) // 2


_WELCH = usual_entry(
    "t_welch",
    ".statistics.two_sample:Welch",
    "Welch's two-sample t test",
    outcome="two groups",
    roles=_ROLES,
    options=_OPTIONS,
    schemes=named(*_GAUSSIAN, "pooled_bootstrap", _STUDENTIZED),
    pvalues="approximate",
    estimate="the {mean} in “{second}” minus that in “{first}”",
)
_POOLED = replace(
    _WELCH,
    name="t_pooled",
    target=".statistics.two_sample:Pooled",
    title="the pooled two-sample t test",
    refusals=_ROTATION,
    schemes=named(*_GAUSSIAN, "pooled_bootstrap", "rotation"),
    pvalues="exact on normal data",
)
_ONE_SAMPLE = usual_entry(
    "t_one_sample",
    ".statistics.one_sample:OneSample",
    "the one-sample t test",
    outcome="none",
    roles=("weights",),
    options=_OPTIONS,
    refusals=_ROTATION,
    schemes=named(*_LINEAR, _STUDENTIZED, flipping=True),
    null_data=_CENTRED,
    pvalues="exact on normal data",
)
_PAIRED = replace(
    _ONE_SAMPLE,
    name="t_paired",
    target=".statistics.one_sample:Paired",
    title="the paired t test",
    outcome="two groups",
    roles=_ROLES,
    required=("blocks",),
    models_blocks=True,
    schemes=named(*_LINEAR, flipping=True),
    estimate=_WELCH.estimate,
)
_F = usual_entry(
    "f",
    ".statistics.linear.anova:OneWay",
    "the F test of equal group means",
    outcome="groups",
    roles=_ADJUSTED,
    options=("ranks",),
    refusals=_ROTATION,
    signed=False,
    schemes=named(
        "permutation",
        "bootstrap",
        "bayesian_bootstrap",
        "parametric_bootstrap",
        "pooled_bootstrap",
        "rotation",
        _STUDENTIZED,
    ),
    pvalues="exact on normal data",
    for_sets=_FOR_SETS,
    adjusted_permutation="Freedman-Lane permutation",
    estimate="the change in the feature for each unit of {outcome}",
)
_F_BLOCK = replace(
    _F,
    name="f_block",
    target=".statistics.linear.anova:Blocked",
    title="the F test of equal group means within blocks",
    required=("blocks",),
    models_blocks=True,
    schemes=named("permutation", "parametric_bootstrap", "rotation"),
)
_LM_FEATURE = usual_entry(
    "lm_feature",
    ".statistics.linear.regression:FeatureOnOutcome",
    "linear regression of the feature on the outcome",
    outcome="numeric",
    roles=_ADJUSTED,
    options=_OPTIONS,
    refusals=_ROTATION,
    schemes=named(*_LINEAR, _STUDENTIZED),
    pvalues="exact on normal data",
    for_sets=_FOR_SETS,
    for_outcomes=True,
    adjusted_permutation="Freedman-Lane permutation",
    estimate="the change in the feature for each unit of {outcome}",
)
_LM_OUTCOME = replace(
    _LM_FEATURE,
    name="lm_outcome",
    target=".statistics.linear.regression:OutcomeOnFeature",
    title="linear regression of the outcome on the feature",
    for_sets="",
    refusals=(_RANKED_SLOPE, *_SHIFTED_OUTCOME, _UNSTANDARDIZED, *_ROTATION),
    response="outcome",
    schemes=named(*_LINEAR),
    estimate="the change in {outcome} for each unit of the feature",
)
_CARRIERS = replace(
    _LM_OUTCOME,
    name="t_carriers",
    target=".statistics.linear.regression:Carriers",
    title="the pooled t test of the outcome in carriers against the rest",
    features="binary",
    roles=_ROLES,
    schemes=named(*_SAMPLE_BASED, "rotation"),
    estimate="the {mean} of {outcome} in carriers minus that in the rest",
)
_T_MODERATED = replace(
    _LM_FEATURE,
    name="t_moderated",
    target=".statistics.linear.moderated:ModeratedT",
    title="the moderated t test",
    outcome="groups",
    options=("contrasts", "trend", "spread", "presence", "min_effect"),
    has_pivots=True,
    own_options=ModeratedOptions,
    refusals=(),
    models_blocks=True,
    schemes=named("rotation", "permutation"),
    pvalues="approximate",
    estimate=_WELCH.estimate,
    method="Each feature's variance was shrunk towards a prior that was fitted to all features.",
    references=("Smyth 2004",),
)
_MODERATED_SLOPE = replace(
    _T_MODERATED, target=".statistics.linear.moderated:ModeratedSlope", outcome="numeric", estimate=""
)
_F_MODERATED = replace(
    _T_MODERATED,
    name="f_moderated",
    target=".statistics.linear.moderated:ModeratedF",
    title="the moderated F test",
    for_outcomes=False,
    signed=False,
    options=("contrasts", "trend", "spread", "presence"),
    has_pivots=False,
    estimate="",
)


def _with_terms(entry: StatisticEntry, target: str, **traits: Any) -> StatisticEntry:
    """Adds the forms for a formula, and for repeated measures. They say in their own words what an estimate is."""
    common: Any = {"refusals": (), "models_blocks": True, "estimate": "", "forms": {}, "for_outcomes": False}
    of_model = replace(
        entry,
        **common | traits,
        target=f".statistics.linear.terms:{target}",
        roles=(*_ADJUSTED, MODEL),
        schemes=named("rotation", "permutation"),
        has_pivots=entry.signed,
    )
    of_subjects = replace(
        entry,
        **common,
        target=f".statistics.linear.repeated:Repeated{'' if entry.signed else 'F'}",
        title="a linear model that takes each subject as a whole",
        roles=("blocks", "covariates", MODEL),
        options=("contrasts", "min_effect") if entry.signed else ("contrasts",),
        schemes=named(SIGN_FLIP),
        null_data=".calibration.null_data:for_subjects",
        pvalues="approximate",
        has_pivots=False,
        method="",
        references=(),
    )
    return replace(entry, forms={**entry.forms, MODEL: of_model, "subjects": of_subjects})


_FLIPPED_RESIDUALS = replace(
    SCHEMES[SIGN_FLIP],
    target=".null.schemes:SignFlips",
    title="sign flips of the residuals",
    assumption="independent samples, and features whose effects add up",
    needs="it needs one model of all features",
    reason="Each residual keeps its size and its sample, so carriers may vary more than the rest.",
)
_IN_WINDOW = replace(
    _LM_OUTCOME,
    title="linear regression of the outcome's normal scores on each variant in its window",
    roles=("covariates",),
    options=(),
    refusals=(),
    schemes=named("permutation"),
    estimate="the change in the outcome's normal scores for each copy of the allele",
    adjusted_permutation="permutation of the scores",
    method="Each outcome's p-value was that of its best variant, against the best of each permutation. The far tail "
    "of that null was fitted.",
    references=("Ongen 2016",),
)


def _with_others(entry: StatisticEntry, **forms: StatisticEntry) -> StatisticEntry:
    """Adds the form that tests each feature beside all the others."""
    beside = replace(
        entry,
        target=".statistics.linear.conditional:BesideOthers",
        title="one linear regression of the outcome on all features",
        roles=("covariates",),
        options=(),
        refusals=(),
        schemes=(_FLIPPED_RESIDUALS,),
        pvalues="approximate",
        estimate="the change in {outcome} for each unit of the feature, when all other features stay as they are",
        method="Each standard error was the larger of the usual one and the robust one (HC2).",
        references=("MacKinnon 1985",),
    )
    return replace(entry, forms={ALL: beside, **forms})


_COX = usual_entry(
    "cox",
    ".statistics.cox:Cox",
    "Cox regression of survival on the feature",
    outcome="survival",
    roles=_ADJUSTED,
    options=_OPTIONS,
    refusals=(_RANKED_SLOPE, *_SHIFTED_OUTCOME),
    response="outcome",
    models_blocks=True,
    schemes=named(*_SAMPLE_BASED),
    pvalues="approximate",
    cost=FIT,
    estimate="a log hazard ratio",
)
_WITH_OUTCOME = replace(
    _LM_FEATURE,
    name="correlation",
    target=".statistics.linear.correlation:WithOutcome",
    title="correlation with the outcome",
    for_sets="",
    options=(*_OPTIONS, "fisher_z"),
    refusals=(*_SHIFTED_OUTCOME, *_FISHER_Z, _UNSTANDARDIZED, *_ROTATION),
    response="neither",
    schemes=named(*_LINEAR),
    pvalues="approximate",
    estimate="",
)
_ALL_PAIRS = replace(
    _WITH_OUTCOME,
    target=".statistics.linear.correlation:AllPairs",
    title="correlation between all pairs of features",
    outcome="none",
    null_data=".calibration.null_data:ShuffledApart",
    memory=_memory_of_pairs,
    refusals=(
        Refusal(
            (),
            ("permutation", "rotation"),
            "mixing the samples would destroy the correlations that make the pairs' statistics dependent",
        ),
        Refusal((), ("parametric_bootstrap",), _ONLY_ZERO),
        *_FISHER_Z,
    ),
)
_FUNCTION = usual_entry(
    "function",
    ".statistics.function:UserFunction",
    "a user-defined statistic",
    outcome="numeric",
    roles=_ADJUSTED,
    options=("function", "vectorized", "null_value", "ranks"),
    required=("function",),
    refusals=(
        _UNKNOWN_RESIDUALS,
        Refusal(("null_value",), ("permutation",), "shuffling removes all association, whatever the `null_value`"),
    ),
    response="neither",
    schemes=named("bootstrap", "permutation"),
    pvalues="none",
    cost=CALL,
)
_FLIPPED_FUNCTION = replace(
    _FUNCTION,
    outcome="none",
    schemes=named("bootstrap", "permutation", flipping=True),
    null_data=_CENTRED,
    refusals=(
        _UNKNOWN_RESIDUALS,
        Refusal(
            ("null_value",),
            ("permutation",),
            "sign flips assume features that are symmetric about 0, whatever the `null_value`",
        ),
    ),
)
_T_CONTRAST = usual_entry(
    "t_contrast",
    ".statistics.contrasts.t_contrast:TContrast",
    "the t test of a contrast of group means",
    outcome="groups",
    roles=("blocks",),
    options=(*_CONTRASTS, "t_variance", "strata_weights", "centre"),
    models_blocks=True,
    schemes=named("pooled_bootstrap", "permutation"),
    pvalues="exact on normal data",
    tables=("strata",),
)
_COCHRAN_ARMITAGE = replace(
    _T_CONTRAST,
    name="cochran_armitage",
    target=".statistics.contrasts.cochran_armitage:CochranArmitage",
    title="the Cochran-Armitage trend test",
    features="counts",
    options=_TRENDS,
    schemes=named("permutation", "pooled_bootstrap"),
    pvalues="approximate",
    discrete=True,
)
_FREEMAN_TUKEY = replace(
    _COCHRAN_ARMITAGE,
    name="freeman_tukey",
    target=".statistics.contrasts.freeman_tukey:FreemanTukey",
    title="the Freeman-Tukey double arcsine test",
    features="binary",
    options=(*_CONTRASTS, "strata_weights"),
)
_PETO = replace(
    _COCHRAN_ARMITAGE,
    name="peto",
    target=".statistics.contrasts.peto:Peto",
    title="the Peto mortality-prevalence test",
    roles=("blocks", "time"),
    own_columns=_DeathTimes,
    schemes=(
        replace(
            SCHEMES["none"],
            reason="`peto` can't be resampled: animals that die at different times are not exchangeable between "
            "the groups",
        ),
    ),
)
_FISHER = replace(
    _COCHRAN_ARMITAGE,
    name="fisher",
    target=".statistics.contrasts.fisher:Fisher",
    title="Fisher's exact test",
    features="binary",
    roles=(),
    options=(*_CONTRASTS, "fisher_two_sided"),
    pvalues="exact",
    tables=("strata", "distributions"),
)

TESTS = Registry(
    "test",
    _with_others(_CARRIERS),
    *(
        replace(
            entry, options=_OF_MEANS, for_sets=_FOR_SETS * entry.has_groups, for_outcomes=entry in (_WELCH, _POOLED)
        )
        for entry in (_WELCH, _POOLED, _ONE_SAMPLE, _PAIRED)
    ),
    _with_terms(_F, "OrdinaryTermsF", options=("contrasts",), title="the F test of a linear model"),
    _F_BLOCK,
    _with_terms(replace(_LM_FEATURE, options=_OF_MEANS), "OrdinaryTerms", options=("contrasts", "min_effect")),
    _with_others(_LM_OUTCOME, window=_IN_WINDOW),
    _with_terms(replace(_T_MODERATED, forms={"numeric": _MODERATED_SLOPE}), "Terms"),
    _with_terms(_F_MODERATED, "TermsF"),
    _COX,
    replace(_WITH_OUTCOME, forms={"none": _ALL_PAIRS}),
    replace(_FUNCTION, forms={"none": _FLIPPED_FUNCTION}),
    _T_CONTRAST,
    _COCHRAN_ARMITAGE,
    _FREEMAN_TUKEY,
    _PETO,
    _FISHER,
    *genetics.ENTRIES,
)
# The test when none is named, by the kind of outcome. That for a numeric one needs 0/1 features.
DEFAULT_TESTS = {"none": _ONE_SAMPLE, "two groups": _WELCH, "numeric": _CARRIERS}


def asked_forms(settings: StatisticSettings) -> dict[str, bool]:
    """Says which forms the settings ask for, of those that a test can't do without."""
    return {"window": getattr(settings, "window", None) is not None, ALL: getattr(settings, "is_given_all", False)}


def entry_for(settings: StatisticSettings, roles: Collection[str], numeric: bool = False) -> StatisticEntry:
    """Returns the form of `settings.test` for these sample columns, a `numeric` outcome, and any `feature_tests`."""
    entry = TESTS[str(settings.test)]
    for form, is_asked in asked_forms(settings).items():
        if is_asked and form in entry.forms:
            return entry.forms[form]
    if "subjects" in entry.forms and getattr(settings, "resampling", None) == SIGN_FLIP:
        return entry.forms["subjects"]
    if MODEL in entry.forms and (MODEL in roles or (settings.min_effect and "min_effect" not in entry.options)):
        return entry.forms[MODEL]
    if "outcome" not in roles and "none" in entry.forms:
        return entry.forms["none"]
    if numeric and "numeric" in entry.forms and not settings.contrasts:
        return entry.forms["numeric"]
    if settings.feature_tests and "feature_tests" in entry.options:
        return _mixture(entry, settings.feature_tests)
    return entry


def _mixture(main: StatisticEntry, others: Collection[str]) -> StatisticEntry:
    mixable = [name for name, entry in TESTS.items() if "feature_tests" in entry.options]
    for name in others:
        if name not in mixable:
            raise InputError(f"`feature_tests` mixes tests of contrasts only. {unknown('test', name, mixable)}")
    entries = [main, *(TESTS[name] for name in others)]
    # The most demanding test decides how all are resampled.
    leading = max(entries, key=lambda entry: (not entry.schemes[0].resamples, entry.discrete))
    return replace(
        main,
        target=".statistics.contrasts.mixture:Mixture",
        roles=_union(entry.roles for entry in entries),
        options=_union(entry.options for entry in entries),
        tables=_union(entry.tables for entry in entries),
        schemes=leading.schemes,
        discrete=leading.discrete,
    )


def _union(parts: Iterable[tuple[str, ...]]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for part in parts for name in part))
