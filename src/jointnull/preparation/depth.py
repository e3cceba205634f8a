"""Sequencing depth that goes with the outcome. The logarithm of a small count is too low, which no weight mends."""

from dataclasses import replace

import numpy as np

from jointnull._util.arrays import Floats, MatrixRows
from jointnull.data.dataset import Dataset
from jointnull.data.features import Step
from jointnull.data.rows import Spool, TransformedRows, many_rows, some_rows
from jointnull.errors import InputError
from jointnull.kernels.random import stream_key
from jointnull.parsing.decimals import has_fractions
from jointnull.preparation.amounts import composition_levels
from jointnull.preparation.normalization import FEWEST_FOR_DEPTH, count_blocks
from jointnull.preparation.shifts import OutcomeFit, outcome_fit
from jointnull.settings.choices import Choice
from jointnull.settings.inputs import COMPOSITION, Preparation

# The depths' ratio less 1, times the root of the effective sample size. At this value, the estimate for a gene with
# ten reads is off by about an eighth of its standard error.
HARMFUL = 1.0
ROUNDS, MOST_READS = 3, 1e15
LOWEST, LIMIT = 0.02, 0.25  # quantiles of a sample's intensities
HARMFUL_GAP = 0.6  # between the groups' lowest logs, times the root of the effective sample size
FAR_ABOVE = 1.0
WELL_COUNTED = 5  # reads, in every sample
CHANCE = 0.1  # a p-value, above which depths differ as any relabelling would have them


def _log_depths(data: Dataset) -> Floats | None:
    counts = some_rows((data.controls or data).rows)
    sizes = np.nansum(counts, axis=0)
    if (counts < 0).any() or not sizes.all():  # `normalize` says what is wrong
        return None
    # The median ratio among the well counted, since a few features that change can rule the totals.
    logs = np.log(counts[(counts >= WELL_COUNTED).all(axis=1)])
    is_sparse = len(logs) < FEWEST_FOR_DEPTH
    return np.log(sizes) if is_sparse else np.median(logs - logs.mean(axis=1, keepdims=True), axis=0)


def _is_harmful(fit: OutcomeFit, spread: float) -> bool:
    return bool(np.linalg.norm(fit.effects) * np.expm1(spread) > HARMFUL * spread and fit.pvalue(0) < CHANCE)


def _as_reads(data: Dataset) -> Dataset:
    """Takes each sample's least share for one read, since that is about what it could detect."""
    blocks = count_blocks(data, "thin")
    least = np.min([np.where(x > 0, x, np.inf).min(axis=0) for x in blocks], axis=0)
    if not has_fractions(some_rows(data.rows)) and np.median(least) < WELL_COUNTED:  # or else rounded, per million
        return data

    def reads(own: Dataset) -> Dataset:
        return replace(own, rows=TransformedRows(own.rows, lambda x: np.rint(np.minimum(x / least, MOST_READS))))

    return replace(reads(data), controls=data.controls and reads(data.controls))


def _levels_of_taxa(data: Dataset) -> Floats | None:
    """A bloom leaves fewer reads to all other taxa, so it is their depth that counts, and not the total."""
    x = many_rows((data.controls or data).rows)
    levels = composition_levels(x, data.design) * np.log(2)
    return None if np.isnan(levels).any() else levels


def _expected(fit: OutcomeFit) -> Floats:
    return np.einsum("a,ai->i", fit.effects[0], fit.directions)


def _thin(data: Dataset, shares: Floats, seed: int) -> Dataset:
    # NumPy keeps the numbers of this generator the same in all its versions.
    random = np.random.RandomState(int(stream_key(seed, "thinning")) % 2**32)

    def thin(own: Dataset) -> Dataset:
        spool = Spool(len(shares))
        for counts in count_blocks(own, "thin"):
            whole = np.floor(np.nan_to_num(counts))
            spool.add(random.binomial(whole.astype(np.int64), shares) + (counts - whole) * shares)
        return replace(own, rows=MatrixRows(spool.matrix()))

    return replace(thin(data), controls=data.controls and thin(data.controls))


def thinned(data: Dataset, settings: Preparation) -> Dataset:
    """Keeps each read by chance, so that depth no longer follows the outcome. Other differences in depth stay."""
    if not (settings.thin or (settings.thin is None and settings.automatic and settings.normalize)):
        return data
    of_taxa = settings.normalize == COMPOSITION
    if of_taxa and not (some_rows(data.rows) == 0).any():  # nothing went undetected
        return data
    reads, measure = (_as_reads(data), _levels_of_taxa) if of_taxa else (data, _log_depths)
    depths = measure(reads) if data.kind.reads or of_taxa else None
    fit = None if depths is None else outcome_fit(depths[None], data.design)
    if fit is None:
        if settings.thin:
            raise InputError(
                "`thin` needs raw counts, one outcome and replicates. Set `data_kind: counts`, or remove it."
            )
        return data
    expected = _expected(fit)
    if settings.thin is None and not _is_harmful(fit, float(np.ptp(expected))):
        return data
    # A shallow sample has lost its lowest values, so its level looks too high. At equal depth that bias is equal.
    for _ in range(ROUNDS * of_taxa):
        if (left := measure(_thin(reads, np.exp(expected.min() - expected), settings.seed))) is not None:
            expected = expected + _expected(outcome_fit(left[None], data.design) or fit)
    why = f"Sequencing depth goes with the outcome, {np.exp(np.ptp(expected)):.1f}-fold, which biases small counts."
    if settings.thin is None:
        reads = replace(reads, choices=[*data.choices, Choice("thin", True, why)])
    shares = np.exp(expected.min() - expected)
    what = f"The deeper libraries were thinned binomially, to as little as {shares.min():.0%} of their reads."
    return _thin(reads, shares, settings.seed).after(Step("thin", what, why, recodes=True))


def with_common_limit(data: Dataset, settings: Preparation) -> Dataset:
    """Does for scaled intensities what thinning does for counts. A weak sample has lost its lowest values, so those
    that are left look too high. Here the other samples lose theirs too."""
    is_open = settings.common_limit is None and settings.automatic
    if not (settings.common_limit or is_open) or not settings.normalize:
        return data
    x = many_rows(data.rows)
    gappy = x[np.isnan(x).any(axis=1)]
    if len(gappy) < FEWEST_FOR_DEPTH or np.isnan(x).all(axis=0).any():
        return data
    fit = outcome_fit(np.array([*np.nanquantile(x, [LOWEST, LIMIT], axis=0), np.isnan(x).mean(axis=0)]), data.design)
    if fit is None:
        return data
    lowest, limits, lost = np.einsum("ja,ai->ji", fit.effects, fit.directions)
    if is_open and (
        np.linalg.norm(lowest) < HARMFUL_GAP or max(fit.pvalue(0), fit.pvalue(2)) > CHANCE or lowest @ lost <= 0
    ):
        return data
    limit = np.nanquantile(x, LIMIT, axis=0).mean() + limits.max()

    def cut(own: Floats) -> Floats:
        """If a third of a feature's samples are far above the limit, then its low values are no matter of chance."""
        is_weak = np.sum(own > limit + FAR_ABOVE, axis=1, keepdims=True) < own.shape[1] / 3
        return np.where(is_weak & (own < limit), np.nan, own)

    why = "The limit of detection goes with the outcome once the samples are scaled, which biases weak features."
    what = f"In weak features, values as low as the lowest {LIMIT:.0%} of the weakest samples became missing."
    data = replace(data, rows=TransformedRows(data.rows, cut))
    data = replace(data, choices=[*data.choices, Choice("common_limit", True, why)]) if is_open else data
    return data.after(Step("common_limit", what, why, recodes=True))
