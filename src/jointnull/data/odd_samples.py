"""Columns of numbers that look unlike the samples beside them, as a gene's length does among its counts."""

import numpy as np

from jointnull._util.arrays import Bools, Floats, RowSource, row_blocks
from jointnull.data.filters import transformed

_FEWEST_SAMPLES = 4
_FEWEST_ROWS = 30  # for anything but a gross difference in size
_MOST_ROWS = 1000
_MOST_SAMPLES = 60


def unlike_the_rest(rows: RowSource) -> list[int]:
    """Judged on the first features. Annotation stands before or after the samples, so only the ends count."""
    count = rows.shape[1]
    if count < _FEWEST_SAMPLES or rows.shape[0] < 2:
        return []
    ends = np.unique(np.r_[: min(count, _MOST_SAMPLES // 2), max(0, count - _MOST_SAMPLES // 2) : count])
    values = rows.take(row_blocks(*rows.shape)[0][:_MOST_ROWS])[:, ends]
    present = ~np.isnan(values).all(axis=0)
    if present.sum() < _FEWEST_SAMPLES:
        return []
    values, odd = values[:, present], np.zeros(len(ends), dtype=bool)
    with np.errstate(all="ignore"):
        odd[present] = _odd_size(values) | _odd_kind(values) | _odd_profile(values)
    at_an_end = np.logical_and.accumulate(odd) | np.logical_and.accumulate(odd[::-1])[::-1]
    return [] if 2 * odd.sum() >= len(odd) else ends[at_an_end].tolist()


def _odd_size(values: Floats) -> Bools:
    sizes = np.log10(np.nanmean(np.abs(values), axis=0).clip(1e-300, 1e300))
    distances = np.abs(sizes - np.median(sizes))
    least = 1.5 if len(values) >= _FEWEST_ROWS else 2.0
    return (distances > max(least, 8 * float(np.median(distances)))) & (sizes > -300) & (np.median(sizes) > -300)


def _odd_kind(values: Floats) -> Bools:
    """Varied whole numbers among measurements, or fractions among counts."""
    fractions = (np.floor(values) < values).sum(axis=0) / (~np.isnan(values)).sum(axis=0)
    if len(values) >= _FEWEST_ROWS // 6 and np.median(fractions) > 0.8:
        return (fractions == 0) & (np.nanmax(values, axis=0) > np.nanmin(values, axis=0))
    return (fractions > 0.8) & (np.median(fractions) == 0)


def _odd_profile(values: Floats) -> Bools:
    """Where the samples agree on which features are high, a column that does not."""
    complete = values[~np.isnan(values).any(axis=1)]
    if len(complete) < _FEWEST_ROWS:
        return np.zeros(values.shape[1], dtype=bool)
    ranks = transformed(complete.T, "rank")
    agreement = np.corrcoef(np.median(ranks, axis=0), ranks)[0, 1:]
    return (agreement < 0.5) & (np.median(np.nan_to_num(agreement)) > 0.9)
