"""Estimators of the number of true nulls."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from jointnull._util.arrays import Floats
from jointnull.settings.procedures import MarginalSettings

ROUNDING = 1e-9  # keeps rounding error from deciding a comparison, a floor or a ceiling
KOLMOGOROV_5_PERCENT = 1.358

STEEP = 0.1  # a spline whose last slope is above this times its range has not levelled off


# Estimators of the number of true nulls from the plot of 1 - p against its rank. The true nulls lie along a line
# through the origin with slope 1 / (m0 + 1); the estimators differ in where they take that line to end. Each takes
# ascending p-values, and may return a number outside 0 to m.


def _points(p: Floats) -> tuple[Floats, Floats]:
    return np.arange(1.0, len(p) + 1), 1 - p[::-1]


def _from_slope(slope: float) -> float:
    return float(np.ceil(1 / slope - 1 - ROUNDING)) if slope > 0 else np.inf


def _first_fall(slopes: Floats, level_counts: bool = False) -> int | None:
    """Walking down from the last slope, the position of the first that is below the one before."""
    falls = np.flatnonzero(slopes[:-1] <= slopes[1:] * (1 + 1e-12 if level_counts else 1 - 1e-12))
    return int(falls[-1]) if len(falls) else None


def _at_peak(slopes: Floats, level_counts: bool = False) -> float:
    fall = _first_fall(slopes, level_counts)
    return _from_slope(slopes[0 if fall is None else fall + 1])


def decreased_slope(p: Floats) -> float:
    """Schweder and Spjøtvoll (1982), as modified by Hochberg and Benjamini (1990)."""
    x, y = _points(p)
    return _at_peak(np.cumsum(x * y) / np.cumsum(x * x))


def mean_difference(p: Floats) -> float:
    """Hsueh, Chen and Kodell (2003)."""
    x, y = _points(p)
    return _at_peak(y / x, level_counts=True)


def lowest_slope(p: Floats) -> float:
    """Benjamini and Hochberg (2000)."""
    x, y = _points(p)
    slopes = y / x
    slope = slopes[_first_fall(slopes) or 0]
    return float(np.floor(1 / slope + 1 + ROUNDING)) if slope > 0 else np.inf


def least_squares(p: Floats) -> float:
    """Returns the best fit of two lines: one through the origin, and a free one through the remaining points."""
    x, y = _points(p)
    products, squares = np.cumsum(x * y), np.cumsum(x * x)
    through_origin = np.cumsum(y * y) - products**2 / squares
    # The free line fits the n smallest p-values as well as it fits 1 - p, and their sums cancel less.
    sums = np.cumsum(p)
    covariation, variation = np.cumsum(x * p) - sums * (x + 1) / 2, np.maximum(x * (x * x - 1) / 12, 0.5)
    free = np.cumsum(p * p) - sums**2 / x - covariation**2 / variation
    errors = np.append(0.0, through_origin) + np.append(free[::-1], 0.0)
    cut = int(np.flatnonzero(errors <= errors.min() + 1e-14 * len(p))[-1])
    return float(cut) if cut in (0, len(p)) else _from_slope(products[cut - 1] / squares[cut - 1])


def kolmogorov_smirnov(p: Floats) -> float:
    """After Turkheimer, Smith and Schmidt (2001): a weighted line through the most points that pass as uniform."""
    x, y = _points(p)
    low, high, k = 1, len(p), len(p)
    while k != low:
        distance = np.max(y[:k] - x[:k] / (k + 1)) * (np.sqrt(k) + 0.12 + 0.11 / np.sqrt(k))
        low, high = (low, k) if distance > KOLMOGOROV_5_PERCENT else (k, high)
        k = (low + high) // 2
    x, y = x[:k], y[:k]
    weights = 1 / (x * (k + 1 - x))  # the reciprocals of the order statistics' variances, up to a constant
    return _from_slope(np.sum(weights * x * y) / np.sum(weights * x * x))


@dataclass(frozen=True)
class LambdaCurve:
    """The estimate at each lambda, as a number of hypotheses. `p` is ascending."""

    p: Floats
    settings: MarginalSettings

    @cached_property
    def lambdas(self) -> Floats:
        return np.array(self.settings.lambdas)

    @cached_property
    def above(self) -> Floats:
        """A p-value of 0 stands for a tiny one, and one that equals lambda up to rounding is not above it."""
        below = np.searchsorted(self.p, self.lambdas * (1 + 1e-12), side="right")
        return len(self.p) - np.where(self.lambdas > 0, below, 0.0)

    @cached_property
    def observed(self) -> Floats:
        return (self.above + self.settings.qvalue_finite) / (1 - self.lambdas)

    @cached_property
    def mse(self) -> Floats:
        """Returns the mean squared error of the proportion of true nulls, under the bootstrap. The counts are binomial,
        so nothing is drawn."""
        variance = self.above * (1 - self.above / len(self.p)) / (1 - self.lambdas) ** 2
        return (variance + (self.observed - self.observed.min()) ** 2) / len(self.p) ** 2

    @cached_property
    def spline(self) -> Floats:
        return _smoother(tuple(self.settings.lambdas), self.settings.spline_df)[0] @ self.observed

    def levels_off(self) -> bool:
        slope = _smoother(tuple(self.settings.lambdas), self.settings.spline_df)[1] @ self.spline
        return bool(self.spline[-1] > 0 and slope <= STEEP * np.ptp(self.spline) + 1e-9 * len(self.p))


@lru_cache(maxsize=8)
def _smoother(knots: tuple[float, ...], df: float) -> tuple[Floats, Floats]:
    """Returns the matrix of the cubic smoothing spline whose trace is `df`, and the weights that give a fit's last
    slope."""
    gaps = np.diff(knots)
    slopes = np.diff(np.eye(len(knots)), axis=0) / gaps[:, None]
    bends = np.diff(slopes, axis=0)
    overlaps = np.diag((gaps[:-1] + gaps[1:]) / 3) + np.diag(gaps[1:-1] / 6, 1) + np.diag(gaps[1:-1] / 6, -1)
    curvatures = np.linalg.solve(overlaps, bends)
    roughness, basis = np.linalg.eigh(bends.T @ curvatures)
    roughness[:2] = 0.0  # straight lines
    low, high = -60.0, 60.0  # the logarithm of the penalty
    for _ in range(60):
        middle = (low + high) / 2
        kept = 1 / (1 + np.exp(middle) * np.abs(roughness))
        low, high = (middle, high) if kept.sum() > df else (low, middle)
    return (basis * kept) @ basis.T, slopes[-1] + gaps[-1] * curvatures[-1] / 6


BY_SLOPE = {
    estimator.__name__: estimator
    for estimator in (decreased_slope, kolmogorov_smirnov, least_squares, lowest_slope, mean_difference)
}
