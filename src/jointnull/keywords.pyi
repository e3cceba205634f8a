# Written by `make reference`.
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, TypedDict, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

def given_keywords(keywords: Mapping[str, Any]) -> dict[str, Any]: ...
def spelled_out(function: F) -> F: ...

class AdjustKeywords(TypedDict, total=False):
    q: float
    discrete: bool
    true_nulls: Literal["bootstrap", "decreased_slope", "kolmogorov_smirnov", "least_squares", "lowest_slope", "mean_difference", "spline"] | float | None
    true_null_share: float | None
    lambdas: float | Iterable[float]
    spline_df: float
    qvalue_positive: bool
    qvalue_finite: bool
    unrestricted: bool

class AugmentKeywords(TypedDict, total=False):
    q: float
    k: int
    start_k: int | None
    alternative: Literal["two-sided", "greater", "less"]

class AdjustJointKeywords(TypedDict, total=False):
    alternative: Literal["two-sided", "greater", "less"]
    seed: int
    discrete: bool
    true_nulls: Literal["bootstrap", "decreased_slope", "kolmogorov_smirnov", "least_squares", "lowest_slope", "mean_difference", "spline"] | float | None
    true_null_share: float | None
    lambdas: float | Iterable[float]
    spline_df: float
    qvalue_positive: bool
    qvalue_finite: bool
    unrestricted: bool
    q: float
    k: int
    augment_from: str
    start_k: int | None
    minp: Literal["resampled", "parametric"] | None
    marginal: Literal["parametric", "raw"]
    eb_density: Literal["bootstrap", "normal", "observed"] | None
    eb_null_density: Literal["normal", "kernel"] | None
    eb_prior: Literal["conservative", "adaptive", "estimated"] | float
    eb_multtest: bool
    loss: Callable[..., Any] | str | None
    fdr_beta: float
    smooth_tails: bool

class UpdateKeywords(TypedDict, total=False):
    discrete: bool
    true_nulls: Literal["bootstrap", "decreased_slope", "kolmogorov_smirnov", "least_squares", "lowest_slope", "mean_difference", "spline"] | float | None
    true_null_share: float | None
    lambdas: float | Iterable[float]
    spline_df: float
    qvalue_positive: bool
    qvalue_finite: bool
    unrestricted: bool
    procedures: str | Iterable[str] | None
    lists: str | Iterable[str] | None
    alpha: float | Iterable[float]
    q: float
    k: int
    augment_from: str
    start_k: int | None
    minp: Literal["resampled", "parametric"] | None
    marginal: Literal["parametric", "raw"]
    eb_density: Literal["bootstrap", "normal", "observed"] | None
    eb_null_density: Literal["normal", "kernel"] | None
    eb_prior: Literal["conservative", "adaptive", "estimated"] | float
    eb_multtest: bool
    loss: Callable[..., Any] | str | None
    fdr_beta: float
    cutoffs: bool
    intervals: bool
    mcse: bool
    smooth_tails: bool
    function: Callable[..., Any] | str | None
    set_null: Literal["competitive", "self-contained"]
    set_size: int | Iterable[int] | None

class AnalyzeKeywords(TypedDict, total=False):
    outcomes: Any
    covariates: Any
    blocks: Any
    subjects: Any
    weights: Any
    frequency: Any
    time: Any
    missing_values: str | Iterable[str] | None
    formula: str | None
    terms: str | Iterable[str] | None
    data_kind: str | None
    transform: Literal["log", "log2", "log10", "log1p", "rank"] | None
    levels: str | float | bool | Iterable[str | float | bool] | None
    exclude: str | Iterable[str] | None
    rank: Literal["kingdom", "phylum", "class", "order", "family", "genus", "species", "strain", "totals"] | None
    thin: bool | None
    min_count: float | None
    keep_on_off: bool | None
    min_prevalence: float | None
    normalize: Literal["tmm", "median-ratio", "cpm", "median", "composition", False] | None
    slopes: bool | None
    common_limit: bool | None
    controls: str | Iterable[str] | None
    recentre: bool | None
    select: str | Iterable[str] | None
    feature_transform: Literal["log", "log2", "log10", "log1p", "logit", "rank"] | None
    max_missing: float
    min_variance: float
    min_carriers: int
    min_maf: float | None
    impute: Literal["mean", False] | None
    principal_components: int | None
    given: str | Iterable[str] | None
    window: int | None
    contrasts: str | Iterable[float] | Iterable[str | Iterable[float]] | Mapping[str, Any] | None
    feature_tests: Mapping[str, str | Iterable[str]] | None
    exact: bool | int | None
    continuity: float | None
    trend_variance: Literal["hypergeometric", "binomial"]
    t_variance: Literal["pooled", "satterthwaite"]
    strata_weights: Literal["size", "harmonic", "equal"]
    fisher_two_sided: Literal["tails", "probabilities"]
    centre: bool | None
    test: Callable[..., Any] | str | None
    alternative: Literal["two-sided", "greater", "less"]
    null_value: Any
    null_values: Any
    min_effect: float
    ranks: bool
    standardize: bool
    fisher_z: bool
    function: Callable[..., Any] | str | None
    vectorized: bool
    resampling: str | None
    resamples: int
    seed: int
    scale: bool
    quantile_transform: bool | Literal["normal"]
    discrete: bool
    true_nulls: Literal["bootstrap", "decreased_slope", "kolmogorov_smirnov", "least_squares", "lowest_slope", "mean_difference", "spline"] | float | None
    true_null_share: float | None
    lambdas: float | Iterable[float]
    spline_df: float
    qvalue_positive: bool
    qvalue_finite: bool
    unrestricted: bool
    procedures: str | Iterable[str] | None
    lists: str | Iterable[str] | None
    alpha: float | Iterable[float]
    q: float
    k: int
    augment_from: str
    start_k: int | None
    minp: Literal["resampled", "parametric"] | None
    marginal: Literal["parametric", "raw"]
    eb_density: Literal["bootstrap", "normal", "observed"] | None
    eb_null_density: Literal["normal", "kernel"] | None
    eb_prior: Literal["conservative", "adaptive", "estimated"] | float
    eb_multtest: bool
    loss: Callable[..., Any] | str | None
    fdr_beta: float
    cutoffs: bool
    intervals: bool
    mcse: bool
    smooth_tails: bool
    trend: bool
    spread: Literal["pooled", "by-group"] | None
    presence: bool | None
    covariate_df: bool | None
    leave_out_chromosome: bool | None
    set_null: Literal["competitive", "self-contained"]
    set_size: int | Iterable[int] | None

class ReadingKeywords(TypedDict, total=False):
    orientation: Literal["samples-in-rows", "samples-in-columns"] | None
    sheet: str | None
    feature_id_column: str | None
    baseline: Literal["most-common", "consensus"]
    consensus: str | Mapping[str, str] | None
    mixtures: Literal["mutant", "missing"]
    per_mutation: bool
    positions: str | int | Iterable[str | int] | None
    sequence_type: Literal["nucleotides", "amino-acids"] | None
    compare: Literal["amino-acids", "codons", "nucleotides"]
    frame: Literal[1, 2, 3] | Mapping[str, Literal[1, 2, 3]] | None
    first_position: int | Mapping[str, int]
    reference: str | Mapping[str, str] | None
    gaps: Literal["deletion", "missing"]
    coding: Literal["additive", "dominant", "recessive"]
    allele: Literal["listed", "minor"]
    layer: str | None
    value_column: str | None
    sample_column: str | None
    count_column: str | None
    dosages: bool | None
    missing_values: str | Iterable[str] | None
    format: str | None
