"""Which error rates are controlled, and how. Changing these never changes the null."""

from collections.abc import Callable
from contextlib import suppress
from math import inf
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, field_validator, model_validator

from jointnull._util.user_functions import FunctionName
from jointnull.errors import unknown
from jointnull.settings.base import Level, Number, OneOrMore, Options, Whole

Estimator = Literal[
    "bootstrap", "decreased_slope", "kolmogorov_smirnov", "least_squares", "lowest_slope", "mean_difference", "spline"
]
ESTIMATORS: tuple[Estimator, ...] = get_args(Estimator)
USUAL_LAMBDAS = [step / 20 for step in range(20)]

Prior = Literal["conservative", "adaptive", "estimated"]


def _written_out(given: Any) -> Any:
    """`1e6` is a whole number, even where it arrives as text."""
    with suppress(ValueError):
        return float(given) if isinstance(given, str) else given
    return given


def _name_or_number(given: Any, kind: str, names: tuple[str, ...], need: str, fits: Callable[[float], bool]) -> Any:
    if isinstance(given, str) and given in names:
        return given
    try:
        number = float(given)
    except (TypeError, ValueError):
        raise ValueError(unknown(kind, given, names)) from None
    if isinstance(given, bool) or not fits(number):
        raise ValueError(f"should be {need}, but is {given!r}.")
    return number


FamilySize = Annotated[Whole, Field(ge=1, le=10**15), BeforeValidator(_written_out)]


class MarginalSettings(Options):
    discrete: bool = Field(
        True,
        description="With exact tests, `bonferroni`, `sidak`, `holm` and `sd_sidak` count only the p-values that "
        "each test could have given. False gives their ordinary forms.",
    )
    true_nulls: Estimator | Annotated[Number, Field(ge=1)] | None = Field(
        None,
        description="The number of true nulls for the adaptive procedures and `qvalue`, or its estimator. When left "
        "out: `decreased_slope` for `adaptive_holm` and `adaptive_hochberg`, `lowest_slope` for `adaptive_bh`, and "
        "for `qvalue` the `spline`, or `bootstrap` where the spline does not level off.",
    )
    true_null_share: Annotated[Number, Field(gt=0, le=1)] | None = Field(
        None, description="The proportion of true nulls, in place of `true_nulls`."
    )
    lambdas: OneOrMore[Annotated[Number, Field(ge=0, lt=1)]] = Field(
        USUAL_LAMBDAS,
        min_length=1,
        max_length=1000,
        description="The cut-offs above which the `spline` and `bootstrap` estimators count p-values. A single "
        "value is used as it is, without a search.",
    )
    spline_df: Number = Field(3.0, ge=2, description="The degrees of freedom of the `spline` estimator.")
    qvalue_positive: bool = Field(
        False, description="`qvalue` estimates the positive FDR: the FDR given that there is a finding."
    )
    qvalue_finite: bool = Field(
        False,
        description="`qvalue` takes its finite-sample form: one more p-value is counted above lambda, and none "
        "above it is a finding.",
    )
    unrestricted: bool = Field(
        False, description="Let `adaptive_bh` and `qvalue` fall below the raw p-value, as in their papers."
    )

    @field_validator("true_nulls", mode="before")
    @classmethod
    def _estimator_or_number(cls, given: Any) -> Any:
        need = "an estimator or a number from 1 up (for a proportion, use `true_null_share`)"
        return None if given is None else _name_or_number(given, "estimator", ESTIMATORS, need, lambda n: 1 <= n < inf)

    @field_validator("lambdas")
    @classmethod
    def _ascending(cls, lambdas: list[float]) -> list[float]:
        return sorted({round(value, 12) for value in lambdas})

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.true_nulls is not None and self.true_null_share is not None:
            raise ValueError("`true_nulls` and `true_null_share` say the same thing. Give only one.")
        if self.true_nulls == "spline" and not self.fits_spline():
            raise ValueError("The spline needs more `lambdas` than `spline_df`. Give more, or use `bootstrap`.")
        counts_above_lambda = self.true_nulls in (None, "spline", "bootstrap") and self.true_null_share is None
        if not counts_above_lambda and (self.qvalue_finite or self.lambdas != USUAL_LAMBDAS):
            raise ValueError(
                "`lambdas` and `qvalue_finite` apply to the `spline` and `bootstrap` estimators only. Remove them, "
                "or change `true_nulls`."
            )
        return self

    def fits_spline(self) -> bool:
        return len(self.lambdas) > self.spline_df


class ProcedureSettings(MarginalSettings):
    procedures: OneOrMore[str] = Field(
        ["sd_maxt"],
        min_length=1,
        description="The procedures. Each adds a column `p_<procedure>`. When left out, `test: auto` chooses one each "
        "for the FWER, the TPPFP and the FDR.",
    )
    lists: Annotated[OneOrMore[str], Field(min_length=3, max_length=3)] | None = Field(
        None,
        description="Three procedures, for the FWER, the TPPFP and the FDR. They make the nested lists `p_fwer`, "
        "`p_tppfp` and `p_fdr`. `test: auto` chooses them, unless you name the `procedures`.",
    )
    alpha: OneOrMore[Level] = Field([0.05], min_length=1, description="The levels at which findings are counted.")
    q: Number = Field(0.1, ge=0, lt=1, description="The proportion of false positives that TPPFP tolerates.")
    k: Whole = Field(5, ge=0, description="The number of false positives that gFWER tolerates.")
    augment_from: str = Field("ss_maxt", description="The FWER or gFWER procedure that the augmentations start from.")
    start_k: Whole | None = Field(
        None, ge=0, description="The `k` of the gFWER procedure that is augmented. `k` itself when left out."
    )
    minp: Literal["resampled", "parametric"] | None = Field(
        None,
        description="The p-values that minP compares: ranks among the resamples, or each test's own "
        "(the default for the discrete tests).",
    )
    marginal: Literal["parametric", "raw"] = Field(
        "parametric", description="The p-values that marginal procedures adjust: `p_parametric` or `p_raw`."
    )
    eb_density: Literal["bootstrap", "normal", "observed"] | None = Field(
        None,
        description="Empirical Bayes: the density f of all statistics. A kernel estimate from the uncentred "
        "bootstrap (the default with one), a normal fit to it, or a kernel estimate from the observed statistics "
        "(the default otherwise).",
    )
    eb_null_density: Literal["normal", "kernel"] | None = Field(
        None,
        description="Empirical Bayes: the null density f0. N(0, 1) (the default for t and z statistics), or a "
        "kernel estimate from the null.",
    )
    eb_prior: Prior | Annotated[Number, Field(gt=0, le=1)] = Field(
        "conservative",
        description="Empirical Bayes: the prior share p0 of true nulls. A number, `conservative` (1), `adaptive` "
        "(Benjamini and Hochberg's lowest slope, from `p_raw`) or `estimated` (the mean posterior when p0 is 1).",
    )
    eb_multtest: bool = Field(
        False,
        description="Empirical Bayes: follow multtest's EBMTP. Both densities default to kernel estimates, taken from "
        "absolute values; the prior scales the capped posterior; p-values are made monotone from the top down.",
    )
    loss: FunctionName | None = Field(
        None,
        description="The function of the number of false positives whose mean `ss_general_t` and `ss_general_p` "
        "control, as `module:function` or `file.py:function`. When left out, that number itself.",
    )
    fdr_beta: Level = Field(
        0.05, description="`resampled_fdr` and `resampled_fdr_upper` use the 1 - beta quantile of the null's findings."
    )
    cutoffs: bool = Field(
        False, description="Add `cutoff_<alpha>`: single-step maxT rejects the statistics that lie beyond it."
    )
    intervals: bool = Field(
        False,
        description="Add simultaneous confidence intervals, `ci_low_<alpha>` and `ci_high_<alpha>`, and the "
        "cut-offs. They need a null about the estimates, such as the bootstrap or rotation.",
    )
    mcse: bool = Field(
        False, description="Add the Monte Carlo standard errors of resampled p-values: `mcse_raw`, `mcse_<procedure>`."
    )
    smooth_tails: bool = Field(
        False,
        description="Where no resample reaches a statistic, take `p_raw` from a curve fitted to the null's tail, and "
        "say so in `note`.",
    )

    @field_validator("eb_prior", mode="before")
    @classmethod
    def _named_or_share(cls, given: Any) -> Any:
        need = "above 0 and at most 1, or the name of a prior"
        return _name_or_number(given, "prior", get_args(Prior), need, lambda share: 0 < share <= 1)
