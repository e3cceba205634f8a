"""The registry's entries for the models of association studies."""

from dataclasses import replace

from pydantic import Field

from jointnull.preparation.kinship import MOST_GROUPS, POOL_KINSHIP
from jointnull.settings.base import Options
from jointnull.settings.choices import Choice
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.schemes import PERMUTATION, SchemeEntry
from jointnull.statistics.traits import Refusal, Shape, usual_entry

ASSOCIATION = "association"  # the topic of figures on the study as a whole, among a result's details
WORK_MATRICES = 12  # samples by samples, while two models are decomposed at once

FILLED = Choice(
    "impute",
    "mean",
    "Each feature's mean stands in for any missing values, so that all are tested in the same samples.",
)
_CASES = SchemeEntry(
    "parametric_bootstrap",
    ".null.gaussian:DrawnOutcomes",
    "bootstrap of cases from the model without features",
    draws="outcomes",
    under_null=True,
    tails="the data's",
    assumption="independent samples, whose chance to be a case follows the covariates as the model has it",
    needs="it draws cases from a model of the outcome",
    reason="Drawing cases from the fitted model keeps the covariates' effects, and the skew of rare variants.",
)
_WHITENED = replace(
    PERMUTATION,
    title="permutation of decorrelated residuals",
    exact=False,
    assumption="a kinship that accounts for all resemblance between the samples' outcomes",
    reason="Residuals can be permuted once the kinship is taken out of them.",
)


ALL_FOR_COVARIATE = 50  # samples. Each covariate of a logistic fit inflates the scores by one part in their number


class LogisticOptions(Options):
    covariate_df: bool | None = Field(
        None,
        description="`logistic`: allow for the degrees of freedom that the covariates use up, which otherwise inflate "
        f"the scores. `test: auto` does so with fewer than {ALL_FOR_COVARIATE} samples for each covariate.",
    )


class MixedOptions(Options):
    leave_out_chromosome: bool | None = Field(
        None,
        description="`mixed`: leave the tested chromosome out of the kinship. When left out: true if the kinship comes "
        "from features on several chromosomes, and 1,000 or 40% of them lie outside the largest.",
    )


# Of the features outside the largest chromosome, from which its kinship would come.
FEWEST_FOR_KINSHIP, PLENTY_FOR_KINSHIP, LEAST_SHARE_FOR_KINSHIP = 20, 1000, 0.4


def leaves_out_chromosomes(shape: Shape, settings: StatisticSettings) -> bool:
    """Says whether each chromosome gets a kinship of its own, from the features on the others."""
    asked = MixedOptions.of(settings).leave_out_chromosome
    has_one = "kinship" in shape.arrays or POOL_KINSHIP in shape.arrays
    if has_one or shape.outside < FEWEST_FOR_KINSHIP:
        return False
    are_enough = shape.outside >= min(PLENTY_FOR_KINSHIP, LEAST_SHARE_FOR_KINSHIP * shape.features)
    return shape.on_genome and are_enough if asked is None else asked


def heritability_remark(share: float) -> str:
    return f"The kinship explains {share:.1%} of the outcome's variance (its heritability)."


def _memory_of_kinships(shape: Shape, settings: StatisticSettings) -> int:
    kinships = min(shape.regions, MOST_GROUPS) if leaves_out_chromosomes(shape, settings) else 1
    return 8 * shape.samples**2 * (shape.outcomes * kinships + WORK_MATRICES)


LOGISTIC = usual_entry(
    "logistic",
    ".statistics.genetics.logistic:Logistic",
    "the score test of logistic regression",
    outcome="two groups",
    roles=("covariates",),
    options=("covariate_df",),
    own_options=LogisticOptions,
    refusals=(
        Refusal(("covariates",), ("permutation",), "with covariates, the samples differ in their chance to be a case"),
    ),
    response="outcome",
    schemes=(_CASES, PERMUTATION),
    pvalues="approximate",
    defaults=(FILLED,),
    for_outcomes=True,
    estimate="the log odds ratio of “{second}” against “{first}”, for each unit of the feature",
    method="The outcome was fitted to the covariates once, p-values of scores beyond 2 came from a saddlepoint "
    "approximation, and the odds ratios of those and of rare variants from Firth's penalized likelihood.",
    references=("Dey 2017", "Firth 1993"),
)
MIXED = usual_entry(
    "mixed",
    ".statistics.genetics.mixed:Mixed",
    "a linear mixed model with the samples' kinship",
    outcome="numeric",
    roles=("covariates", "kinship"),
    options=("leave_out_chromosome",),
    refusals=(Refusal(("frequency",), (), "`mixed` would take the copies of a row for twins. Remove `frequency`."),),
    response="outcome",
    schemes=(_WHITENED,),
    null_data=".calibration.null_data:for_relatives",
    own_options=MixedOptions,
    steps=(".preparation.structure:with_pool_kinship",),
    memory=_memory_of_kinships,
    pvalues="approximate",
    defaults=(FILLED,),
    for_outcomes=True,
    estimate="the change in {outcome} for each unit of the feature",
    method="The variance components were fitted by REML without the tested feature, and the outcome and the features "
    "were decorrelated with them.",
    references=("Kang 2010", "Abney 2015"),
)
ENTRIES = (LOGISTIC, MIXED)
