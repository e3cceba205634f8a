"""Procedures that multiply each p-value by a factor that depends on its rank, their discrete forms, and Hommel's."""

import math
from collections.abc import Iterator

import numpy as np

from jointnull._util.arrays import Floats, Ints
from jointnull.kernels.jit import kernel
from jointnull.procedures.marginal.ranked import LN10, Ranked, Supports, step_down, step_up
from jointnull.settings.base import exact

NEGLIGIBLE = 1e-100  # below this, 1 - (1 - p)^n is n p to every digit
LONGEST_SUM = 1_000_000  # beyond it, the harmonic sum's expansion is right to every digit

TOLERANCE = 1e-7  # relative: the same exact p-value can come from different sums
DECADES = 250  # logarithms are summed in bands of this width, each rescaled to fit a float
TESTS_AT_ONCE = 4096
BELOW_ONE = 1 - 2.0**-53


def any_below(p: Floats, tests: Floats | int) -> Floats:
    """Returns 1 - (1 - p)^tests, without cancellation."""
    with np.errstate(divide="ignore"):
        return 0.0 - np.expm1(tests * np.log1p(-p))


def _sidak(p: Ranked, tests: Floats | int) -> Floats:
    values = np.where(p.plain < NEGLIGIBLE, p.times(tests), p.scaled(any_below(p.plain, tests)))
    return np.maximum(values, p.values)


def bonferroni(p: Ranked) -> Floats:
    return sharpened(p, p.times(p.total), independent=False, stepping=False)


def sidak(p: Ranked) -> Floats:
    return sharpened(p, _sidak(p, p.total), independent=True, stepping=False)


def holm(p: Ranked) -> Floats:
    return step_down(sharpened(p, p.times(p.remaining), independent=False, stepping=True))


def sd_sidak(p: Ranked) -> Floats:
    return step_down(sharpened(p, _sidak(p, p.remaining), independent=True, stepping=True))


def hochberg(p: Ranked) -> Floats:
    return step_up(p.times(p.remaining))


def bh(p: Ranked) -> Floats:
    return step_up(p.times(p.total / p.ranks))


def _harmonic(n: int) -> float:
    """Returns 1 + 1/2 + ... + 1/n."""
    if n <= LONGEST_SUM:
        return float(np.sum(1 / np.arange(1, n + 1)))
    return math.log(n) + np.euler_gamma + 1 / (2 * n) - 1 / (12 * n * n)


def by(p: Ranked) -> Floats:
    return step_up(p.times(_harmonic(p.total) * p.total / p.ranks))


def _lehmann_romano(p: Ranked, general: bool) -> Floats:
    q = exact(p.settings.q)
    tolerated = p.ranks * q.numerator // q.denominator
    harmonic = _harmonic(p.total * q.numerator // q.denominator + 1) if general else 1.0
    return step_down(p.times(harmonic * (p.remaining + tolerated) / (tolerated + 1)))


def lr_restricted(p: Ranked) -> Floats:
    return _lehmann_romano(p, general=False)


def lr_general(p: Ranked) -> Floats:
    return _lehmann_romano(p, general=True)


# Bonferroni and Šidák for exact tests: Westfall and Wolfinger (1997). Against an observed p-value, each test counts
# only with the largest p-value that it could have given at or below that one. Each attainable value is a step in that
# sum, so the cost is linear in their number.


def sharpened(p: Ranked, ordinary: Floats, *, independent: bool, stepping: bool) -> Floats:
    """Returns the discrete form of `ordinary`, where there are exact tests. `stepping` counts only the less
    significant."""
    supports = p.supports() if p.supports and p.settings.discrete else []
    if all(support is None for support in supports):
        return ordinary
    if p.log10:
        values = p.values.copy()
        bands = np.floor(-p.values / DECADES)
        for band in np.unique(bands[np.isfinite(bands)]):
            # Beyond the first band, Šidák and Bonferroni agree to every digit.
            chances = _chances(p, supports, band * DECADES, independent and not band, stepping)
            values[bands == band] = p.scaled(chances[bands == band]) - band * DECADES
    else:
        values = _chances(p, supports, 0.0, independent, stepping)
    # Equal p-values share the value of the first of them, which is the one that counts them all.
    return np.clip(values, p.values, ordinary)[np.searchsorted(p.values, p.values)]


def _chances(p: Ranked, supports: Supports, shift: float, independent: bool, stepping: bool) -> Floats:
    """Returns the bound on the chance of a p-value as small as each, times 10^shift."""

    def plain(values: Floats) -> Floats:
        return np.exp(np.minimum(values + shift, 10.0) * LN10) if p.log10 else values

    def weight(chances: Floats) -> Floats:
        return -np.log1p(-np.minimum(chances, BELOW_ONE)) if independent else chances

    observed = plain(p.values)
    reach, steps = observed * (1 + TOLERANCE), np.zeros(len(p) + 1)
    for tests, attainable in _pooled(supports):
        chances = plain(attainable)
        weights = weight(chances)
        rises = weights - np.where(np.diff(tests, prepend=-1) == 0, np.roll(weights, 1), 0.0)
        starts = np.searchsorted(reach, chances)
        if stepping:
            counted = starts <= tests
            starts, rises = starts[counted], rises[counted]
            np.subtract.at(steps, tests[counted] + 1, rises)
        np.add.at(steps, starts, rises)
    continuous = np.array([support is None for support in supports])
    others = p.unlisted + (np.cumsum(continuous[::-1])[::-1] if stepping else continuous.sum())
    total = np.maximum(np.cumsum(steps[:-1]), 0.0) + others * weight(observed)
    return -np.expm1(-total) if independent else total


def _pooled(supports: Supports) -> Iterator[tuple[Ints, Floats]]:
    """Yields the attainable values of some tests at a time, end to end, each with its test's position."""
    exact = [(j, support) for j, support in enumerate(supports) if support is not None]
    for first in range(0, len(exact), TESTS_AT_ONCE):
        tests, values = zip(*exact[first : first + TESTS_AT_ONCE], strict=True)
        yield np.repeat(tests, [len(support) for support in values]), np.concatenate(values)


# Hommel's procedure in m log m steps, by the shortcut of Meijer, Krebs and Goeman (2019). With a[i] the Simes p-value
# of the i largest p-values, the adjusted p is the least over i of max(i p, a[i + 1]).


def hommel(p: Ranked) -> Floats:
    times, over = (np.add, np.subtract) if p.log10 else (np.multiply, np.divide)
    sizes, one = p.scaled(p.remaining), p.scaled(np.ones(1))
    # Position s stands for the set that leaves out the s smallest p-values.
    simes = step_down(_simes_of_largest(p.values, p.scaled(p.ranks.astype(np.float64)), sizes, p.log10))
    if p.unlisted:  # they cap each set's Simes p-value at 1, and make up one more set
        simes = np.append(np.minimum(simes, one), one)
        sizes = np.append(sizes, p.scaled(np.array([float(p.unlisted)])))
    # The least is where i p and a[i + 1] cross.
    crossing = np.searchsorted(over(simes[:-1], sizes[1:]), p.values, side="right")
    return step_down(np.maximum(np.minimum(times(p.values, sizes[crossing]), simes[crossing]), p.values))


@kernel
def _simes_of_largest(values: Floats, counts: Floats, sizes: Floats, log10: bool) -> Floats:
    """Returns the position that decides a set's Simes test never falls as the set shrinks, so halving finds them all.
    This needs only ratios of p-values, so unlike a convex hull it serves for logarithms too."""
    m = len(values)
    simes, deciding = np.empty(m), np.empty(m, dtype=np.int64)
    stride = 1
    while 2 * stride <= m:
        stride *= 2
    while stride:
        for s in range(stride - 1, m, 2 * stride):
            first = max(s, deciding[s - stride]) if s >= stride else s
            last = deciding[s + stride] if s + stride < m else m - 1
            least, deciding[s] = np.inf, first
            for j in range(first, last + 1):
                ratio = values[j] - counts[j - s] if log10 else values[j] / counts[j - s]
                if ratio < least:
                    least, deciding[s] = ratio, j
            j = deciding[s]
            if log10:
                simes[s] = values[j] + (sizes[s] - counts[j - s])
            else:
                simes[s] = values[j] * (sizes[s] / counts[j - s])
        stride //= 2
    return simes
