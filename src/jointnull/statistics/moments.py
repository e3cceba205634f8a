"""Row-wise sums that survive large offsets, outliers and extreme units."""

import math
from typing import NamedTuple

import numpy as np

from jointnull._util.arrays import Floats, Ints
from jointnull.kernels.jit import inline, kernel, summing_kernel

# A sum of squares about the mean below this share of the raw sum, per sample, is rounding error.
NOISE = 4e-16


class Moments(NamedTuple):
    n: Floats
    origin: Floats  # a value of the row, close to its mean
    centre: Floats  # the mean minus the origin
    spread: Floats  # the root of the sum of squares about the mean
    skew: Floats  # unweighted
    weight: Floats  # the sum of the weights

    @property
    def mean(self) -> Floats:
        return self.origin + self.centre

    def minus(self, other: "Moments") -> Floats:
        """Returns the difference of means, with a common offset cancelled first."""
        return (self.origin - other.origin) + (self.centre - other.centre)


def moments(x: Floats, weights: Floats | None = None) -> Moments:
    """Two-pass moments of each row, missing values dropped."""
    n, origin, centre, spread, skew = _moments(np.ascontiguousarray(x))
    if weights is None:
        return Moments(n, origin, centre, spread, skew, n)
    unit, present = np.where(spread > 0, spread, 1.0), np.where(np.isnan(x), 0.0, weights)
    values, weight = np.nan_to_num(x - origin[:, None]) / unit[:, None], present.sum(axis=1)
    with np.errstate(invalid="ignore"):
        centre = (present * values).sum(axis=1) / weight
    squares = (present * (values - centre[:, None]) ** 2).sum(axis=1)
    return Moments(n, origin, centre * unit, np.sqrt(squares) * unit, skew, weight)


def deviations(x: Floats, own: Moments) -> Floats:
    """Returns each row minus its mean, with 0 for a missing value."""
    return np.nan_to_num((x - own.origin[:, None]) - own.centre[:, None])


def unit_rows(x: Floats) -> Floats:
    """Returns each row with a sum of squares of 1. A row of zeros stays so."""
    largest = np.abs(x).max(axis=-1, keepdims=True)
    x = x / np.where(largest > 0, largest, 1.0)
    return x / np.maximum(np.sqrt((x * x).sum(axis=-1, keepdims=True)), 1.0)


@kernel
def _origin_and_unit(row: Floats) -> tuple[float, float]:
    """Returns the value nearest the mean, and a power of two near the range. Unlike the mean, a value of the row keeps
    whole numbers whole and ignores an outlier."""
    n, total, low, high = 0, 0.0, np.inf, -np.inf
    for value in row:
        if value == value:
            n += 1
            total += value
            low, high = min(low, value), max(high, value)
    if n == 0:
        return np.nan, 1.0
    mean, origin = total / n, low
    for value in row:
        if abs(value - mean) < abs(origin - mean):
            origin = value
    return origin, math.ldexp(1.0, max(-1000, math.frexp(high - low)[1]))


@kernel
def _moments(x: Floats) -> Floats:
    out = np.empty((5, len(x)))
    for j in range(len(x)):
        origin, unit = _origin_and_unit(x[j])
        per_unit = 1.0 / unit
        n = total = squares = cubes = 0.0
        for value in x[j]:
            if value == value:
                n += 1
                total += (value - origin) * per_unit
        centre = total / n
        for value in x[j]:
            if value == value:
                deviation = (value - origin) * per_unit - centre
                squares += deviation * deviation
                cubes += deviation * deviation * deviation
        out[0, j], out[1, j], out[2, j] = n, origin, centre * unit
        out[3, j] = math.sqrt(squares) * unit
        out[4, j] = cubes * math.sqrt(n / squares) / squares
    return out


@kernel
def origins_and_units(x: Floats) -> tuple[Floats, Floats]:
    origins, units = np.empty(len(x)), np.empty(len(x))
    for j in range(len(x)):
        origins[j], units[j] = _origin_and_unit(x[j])
    return origins, units


@kernel
def powers(x: Floats, origins: Floats, units: Floats, with_counts: bool) -> Floats:
    """Centred, rescaled rows above their squares and, on request, above 1 where a value is present. Missing values
    become 0, so one product with a weight matrix gives all the sums of a t statistic."""
    rows, samples = x.shape
    out = np.zeros(((3 if with_counts else 2) * rows, samples))
    for j in range(rows):
        per_unit = 1.0 / units[j]
        for i in range(samples):
            if x[j, i] == x[j, i]:
                value = (x[j, i] - origins[j]) * per_unit
                out[j, i], out[rows + j, i] = value, value * value
                if with_counts:
                    out[2 * rows + j, i] = 1.0
    return out


@inline
def studentized(difference: float, variance: float, noise: float) -> float:
    """A variance within rounding `noise` is zero: the ratio is then infinite, or undefined for 0 / 0."""
    if variance > noise:
        return difference / math.sqrt(variance)
    return difference * np.inf if difference * difference > noise and variance >= -noise else np.nan


def centred(x: Floats, weights: Floats) -> Floats:
    """Returns each row minus its mean. A constant row becomes exactly zero."""
    x = x - np.fmax.reduce(x, axis=1, keepdims=True)
    totals = np.sum(~np.isnan(x) * weights, axis=1, keepdims=True)
    return x - np.nansum(x * weights, axis=1, keepdims=True) / np.where(totals > 0, totals, 1.0)


def centred_within(x: Floats, cells: Ints, weights: Floats | None = None) -> Floats:
    """Returns each row minus its mean in each cell. What is constant in a cell becomes exactly zero."""
    order, starts = np.argsort(cells, kind="stable"), np.cumsum(np.bincount(cells)) - np.bincount(cells)
    x = x - np.fmin.reduceat(x[:, order], starts, axis=1)[:, cells]
    present = ~np.isnan(x) * (1.0 if weights is None else weights)
    sums, totals = (np.add.reduceat(part[:, order], starts, axis=1) for part in (np.nan_to_num(x) * present, present))
    return np.ascontiguousarray(x - (sums / np.where(totals > 0, totals, 1.0))[:, cells])


@summing_kernel
def residual_skews(residuals: Floats, n: Floats) -> Floats:
    """Returns each row's skewness in one pass, which is safe for values about 0 and below 1. Missing ones are 0, and
    `n` counts the others."""
    out = np.empty(len(n))
    for j in range(len(n)):
        row, first, second, third = residuals[j], 0.0, 0.0, 0.0
        for i in range(len(row)):
            first += row[i]
            second += row[i] * row[i]
            third += row[i] * row[i] * row[i]
        mean, second, third = first / n[j], second / n[j], third / n[j]
        out[j] = (third - 3 * mean * second + 2 * mean**3) / (second - mean * mean) ** 1.5
    return out
