"""Counts of reads: the filter, the libraries' sizes, and log2 counts per million. None of it looks at the labels."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from jointnull._util.arrays import Bools, Floats, RowSource, first_true, row_blocks
from jointnull.data.dataset import Dataset
from jointnull.data.design import Design
from jointnull.data.features import FeatureSet, Step
from jointnull.data.rows import IN_MEMORY_BYTES, TransformedRows
from jointnull.data.transforms import transformed
from jointnull.errors import InputError, counted, listing
from jointnull.notices import Notice, notice
from jointnull.preparation.amounts import by_composition, by_median
from jointnull.settings.inputs import COMPOSITION, MEDIAN, Preparation

LIBRARY_SIZES, FACTORS = "library_sizes", "normalization_factors"  # in `Dataset.arrays`
PRIOR_COUNT = 2.0  # added to a library of average size, and in proportion to the others
MOST_OF_GROUP, FEWEST_FOR_ON_OFF = 0.7, 6  # a share of the smallest group, and its least size for that
UNEVEN_LIBRARIES = 3.0  # the largest over the smallest
UNEVEN_DEPTH, FEWEST_FOR_DEPTH = 1.3, 10  # the same without normalization, and the features that can show it
RATIO_TRIM, ABUNDANCE_TRIM = 0.3, 0.05  # from each end, as in Robinson and Oshlack (2010)
SCALINGS = {
    "tmm": "library sizes scaled by the trimmed mean of M values (TMM)",
    "median-ratio": "library sizes scaled by the median ratio",
    "cpm": "the libraries' total counts",
}


def count_blocks(features: FeatureSet, key: str) -> Iterator[Floats]:
    for rows in row_blocks(*features.rows.shape):
        counts = features.rows.take(rows)
        if (counts < 0).any():
            row, sample = first_true(counts < 0)
            raise InputError(
                f"`{key}` needs counts, but the feature {features.feature_ids[rows[row]]!r} is {counts[row, sample]:g} "
                f"in sample {features.sample_ids[sample]!r}. Give the raw counts, or remove `{key}`."
            )
        yield counts


def enough_samples(design: Design) -> int:
    """So that a gene which is expressed in one group only is kept. No relabelling changes the groups' sizes."""
    smallest = int(np.bincount(design.cells("outcome")).min())
    return smallest if 2 <= smallest < design.size else (design.size + 1) // 2


def well_counted(data: Dataset, settings: Preparation) -> Dataset:
    if not (least := settings.min_count):
        return data
    samples = enough_samples(data.design)
    rules = [(least, samples)]
    if settings.keep_on_off and samples >= FEWEST_FOR_ON_OFF:
        rules.append((2 * least, math.ceil(MOST_OF_GROUP * samples)))

    def passes(counts: Floats) -> Bools:
        return np.any([(counts >= reads).sum(axis=1) >= size for reads, size in rules], axis=0)

    keep = np.concatenate([passes(counts) for counts in count_blocks(data, "min_count")])
    rule, *others = (f"{reads:g} reads in {counted(size, 'sample')}" for reads, size in rules)
    if not keep.any():
        raise InputError(
            f"No feature has {rule}. Lower `min_count`, or remove it if the values are not raw counts. For counts of "
            "taxa, set `data_kind: abundances`."
        )
    step = Step("min_count", f"We left out features without {' or '.join([rule, *others])}.")
    return data.without({f"features without {rule}": ~keep}).after(step)


def normalized(data: Dataset, settings: Preparation) -> Dataset:
    """Takes log2 counts per million, and keeps each sample's library size and the factor on it."""
    if not (method := settings.normalize):
        return data
    if method == MEDIAN:
        return by_median(data)
    sizes = np.sum([np.nansum(counts, axis=0) for counts in count_blocks(data, "normalize")], axis=0)
    if not sizes.all():
        empty = [data.sample_ids[sample] for sample in np.flatnonzero(sizes == 0)]
        raise InputError(f"`normalize`: there are no reads in {listing(empty)}. Leave such samples out.")
    if method == COMPOSITION:
        return by_composition(data)
    factors = _by_controls(data.controls, sizes, method) if data.controls else scaling_factors(data.rows, sizes, method)
    what = f"Counts became log2 counts per million, with a prior count of {PRIOR_COUNT:g} and {SCALINGS[method]}."
    step = Step("normalize", what, recodes=True, reference="Robinson 2010" if method == "tmm" else "")
    rows = TransformedRows(data.rows, partial(log_cpm, libraries=sizes * factors))
    data = replace(data, rows=rows, arrays=data.arrays | {LIBRARY_SIZES: sizes, FACTORS: factors})
    is_harmless = any(done.name in ("thin", "undetected") for done in data.steps)
    return data.after(step).noting(*([] if is_harmless else _uneven_libraries(sizes, data.sample_ids)))


def _by_controls(controls: Dataset, sizes: Floats, method: str) -> Floats:
    own = np.sum([np.nansum(counts, axis=0) for counts in count_blocks(controls, "normalize")], axis=0)
    if not own.all():
        empty = [controls.sample_ids[sample] for sample in np.flatnonzero(own == 0)]
        raise InputError(f"The `controls` have no reads in {listing(empty)}. Name more, or `exclude` those samples.")
    is_trimmed = len(controls.feature_ids) >= FEWEST_FOR_DEPTH
    factors = own * scaling_factors(controls.rows, own, method if is_trimmed else "cpm") / sizes
    return factors / np.exp(np.log(factors).mean())


def log_cpm(counts: Floats, libraries: Floats) -> Floats:
    prior = PRIOR_COUNT * libraries / libraries.mean()
    return np.log2((counts + prior) * (1e6 / (libraries + 2 * prior)))


def scaling_factors(rows: RowSource, sizes: Floats, method: str) -> Floats:
    """Their product is 1."""
    if method == "cpm":
        return np.ones(len(sizes))
    factors = _trimmed_means(rows, sizes) if method == "tmm" else _median_ratios(rows) / sizes
    return factors / np.exp(np.log(factors).mean())


def _libraries(rows: RowSource) -> Iterator[Floats]:
    """Yields each sample's counts of the features that have any. A large matrix is read again for each batch of
    samples."""
    height, width = rows.shape
    step = max(1, IN_MEMORY_BYTES // (8 * height))
    for first in range(0, width, step):
        blocks = map(rows.take, row_blocks(height, width))
        yield from np.vstack([counts[(counts > 0).any(axis=1), first : first + step] for counts in blocks]).T


def _trimmed_means(rows: RowSource, sizes: Floats) -> Floats:
    summaries = [(np.nanquantile(counts, 0.75), np.nansum(np.sqrt(counts))) for counts in _libraries(rows)]
    quartiles, roots = np.transpose(summaries)
    quartiles = quartiles / sizes
    # The reference is the most typical library, or the fullest where most counts are 0.
    chosen = np.argmin(np.abs(quartiles - quartiles.mean())) if np.median(quartiles) > 0 else np.argmax(roots)
    reference = next(counts for sample, counts in enumerate(_libraries(rows)) if sample == chosen)
    libraries = zip(_libraries(rows), sizes, strict=True)
    return np.array([_trimmed_mean(counts, size, reference, sizes[chosen]) for counts, size in libraries])


def _trimmed_mean(counts: Floats, size: float, reference: Floats, reference_size: float) -> float:
    both = (counts > 0) & (reference > 0)
    counts, reference = counts[both], reference[both]
    own, other = counts / size, reference / reference_size
    ratios, abundances = np.log2(own / other), (np.log2(own) + np.log2(other)) / 2
    if not len(ratios) or np.abs(ratios).max() < 1e-6:
        return 1.0
    keep = np.ones(len(ratios), dtype=bool)
    for values, trim in ((ratios, RATIO_TRIM), (abundances, ABUNDANCE_TRIM)):
        ranks, cut = transformed(values, "rank"), np.floor(len(values) * trim)
        keep &= (ranks >= cut + 1) & (ranks <= len(values) - cut)
    precision = 1 / ((1 - own[keep]) / counts[keep] + (1 - other[keep]) / reference[keep])
    return float(2 ** np.average(ratios[keep], weights=precision)) if keep.any() else 1.0


def _median_ratios(rows: RowSource) -> Floats:
    blocks = map(rows.take, row_blocks(*rows.shape))
    everywhere = np.vstack([counts[(counts > 0).all(axis=1)] for counts in blocks])
    if not len(everywhere):
        raise InputError("`normalize: median-ratio` needs features with reads in every sample. Use `normalize: tmm`.")
    return np.median(everywhere / np.exp(np.log(everywhere).mean(axis=1, keepdims=True)), axis=0)


def _uneven_libraries(sizes: Floats, samples: list[str]) -> list[Notice]:
    if sizes.max() <= UNEVEN_LIBRARIES * sizes.min():
        return []
    text = (
        f"The libraries differ {sizes.max() / sizes.min():.1f}-fold in size, from {sizes.min():,.0f} reads in "
        f"{samples[sizes.argmin()]!r} to {sizes.max():,.0f} in {samples[sizes.argmax()]!r}. Small ones are noisier, "
        "above all in weakly expressed features, which the tests do not allow for. If size goes with the outcome, "
        "that can give false findings: set `thin: true`, or `exclude` the smallest libraries."
    )
    return [notice("uneven-libraries", text)]


def depth_ratio(x: Floats) -> float:
    """Returns the highest sample's median ratio over the lowest's, or 1 if chance explains it. `x` is by feature."""
    logs = np.log(np.where(x > 0, x, np.nan))[(x > 0).mean(axis=1) >= 0.5]
    logs -= np.nanmean(logs, axis=1, keepdims=True)
    counts = np.sum(~np.isnan(logs), axis=0)
    known = counts >= max(FEWEST_FOR_DEPTH, counts.max() / 4)
    if known.sum() < 2:
        return 1.0
    depths = np.nanmedian(logs[:, known], axis=0)
    # The error of a median, from the typical deviation.
    error = 1.86 * np.nanmedian(np.abs(logs[:, known] - depths)) / np.sqrt(counts[known].min())
    return float(np.exp(np.ptp(depths))) if np.ptp(depths) > 8 * error else 1.0


def depth_notices(x: Floats) -> list[Notice]:
    if (ratio := depth_ratio(x)) <= UNEVEN_DEPTH:
        return []
    text = (
        f"Some samples are higher than others in most features, up to {ratio:.1f}-fold. If that is sequencing depth "
        "or loading, it hides real effects or passes for them: use `normalize: tmm`, without `feature_transform`. "
        "If not, set `normalize: false`."
    )
    return [notice("raw-counts", text, remedy={"normalize": "tmm", "feature_transform": None})]
