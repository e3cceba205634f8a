"""Logarithms and ranks."""

import numpy as np

from jointnull._util.arrays import Bools, Floats


def has_no_logarithm(values: Floats, name: str | None) -> Bools:
    if name in (None, "rank"):
        return np.zeros(values.shape, dtype=bool)
    return values <= (-1 if name == "log1p" else 0)


def transformed(values: Floats, name: str) -> Floats:
    """Transforms values along the last axis. Values that have no logarithm become missing."""
    if name == "rank":
        return _mean_ranks(np.atleast_2d(values)).reshape(values.shape)
    result: Floats = getattr(np, name)(np.where(has_no_logarithm(values, name), np.nan, values))
    return result


def runs(ordered: Floats) -> tuple[Floats, Floats]:
    """Returns, for each value of sorted rows, the first and last position of its run of equal values."""
    steps = np.arange(ordered.shape[1], dtype=np.float64)
    starts = np.ones(ordered.shape, dtype=bool)
    starts[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    first = np.maximum.accumulate(np.where(starts, steps, 0), axis=1)
    last = np.minimum.accumulate(np.where(np.roll(starts, -1, axis=1), steps, np.inf)[:, ::-1], axis=1)[:, ::-1]
    return first, last


def _mean_ranks(values: Floats) -> Floats:
    order = np.argsort(values, axis=1)
    first, last = runs(np.take_along_axis(values, order, axis=1))
    ranks = np.empty(values.shape)
    np.put_along_axis(ranks, order, (first + last) / 2 + 1, axis=1)
    return np.where(np.isnan(values), np.nan, ranks)
