"""The permutation distribution of a trend score, given each stratum's margins, and p-values looked up in it."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import special

from jointnull._util.arrays import Array, Floats, Ints
from jointnull.errors import InputError
from jointnull.kernels.jit import kernel
from jointnull.statistics.contrasts.strata import Sums, over_groups, per_row
from jointnull.statistics.observed import SMALLEST_P

# The last three are two-sided: the score reflected about its mean, the largest opposite tail that is no larger
# than the observed one, and all scores that are no more probable than the observed one.
Tail = Literal["greater", "less", "reflected", "tails", "probabilities"]
TIE = 1e-7
MOST_CELLS = 3e7
MOST_STEPS = 2e10

KEPT_BYTES = 64 << 20


class Law:
    """The sum of an exact part, `first` + i with probability `mass[i]`, and a normal part that may be absent."""

    def __init__(
        self, first: int, mass: Floats, tail: Tail, mean: float = 0.0, variance: float = 0.0, continuity: float = 0.0
    ) -> None:
        self.first, self.mass, self.tail = first, mass / mass.sum(), tail
        self.mean, self.variance, self.continuity = mean, variance, continuity

    @property
    def exact(self) -> bool:
        return self.variance == 0

    def pvalues(self, scores: Floats) -> Floats:
        if self.exact:
            return self.table[scores.astype(np.int64) - self.first]
        distinct, inverse = np.unique(scores, return_inverse=True)
        return self._pvalues(distinct - self.first)[inverse].reshape(scores.shape)

    @cached_property
    def table(self) -> Floats:
        """Returns the p-value of each score from `first` on."""
        return self._pvalues(np.arange(len(self.mass), dtype=np.float64))

    @cached_property
    def attainable(self) -> Floats:
        return np.unique(self.table[self.mass > 0])

    def upper(self, at: Floats) -> Floats:
        """Returns the chance of at least `first` + `at`. Tails are summed from their ends, so that far ones survive."""
        if not self.exact:
            return self._blurred(at, 1.0)
        return _from_an_end(self.mass[::-1], len(self.mass) - np.ceil(at - TIE))

    def lower(self, at: Floats) -> Floats:
        if not self.exact:
            return self._blurred(at, -1.0)
        return _from_an_end(self.mass, np.floor(at + TIE) + 1)

    def _blurred(self, at: Floats, sign: float) -> Floats:
        possible = np.flatnonzero(self.mass)
        beyond = sign * (at[:, None] - possible - self.mean) - self.continuity
        return (special.ndtr(-beyond / math.sqrt(self.variance)) * self.mass[possible]).sum(axis=1)

    def _pvalues(self, at: Floats) -> Floats:
        if self.tail == "greater":
            p = self.upper(at)
        elif self.tail == "less":
            p = self.lower(at)
        elif self.tail == "reflected":
            expected = self.mean + (self.mass * np.arange(len(self.mass))).sum()
            distance = np.abs(at - expected)
            p = self.upper(expected + distance) + self.lower(expected - distance)
        elif self.tail == "tails":
            upper, lower = self.upper(at), self.lower(at)
            p = np.where(upper < lower, upper + _at_most(lower, upper), lower + _at_most(upper[::-1], lower))
        else:
            ascending = np.sort(self.mass)
            p = np.cumsum(ascending)[np.searchsorted(ascending, self.mass * (1 + TIE), side="right") - 1]
        return np.where(p > 1 - 1e-14, 1.0, np.maximum(p, SMALLEST_P))


def _from_an_end(mass: Floats, counts: Floats) -> Floats:
    """Returns the share of the first few probabilities."""
    sums = np.zeros(len(mass) + 1)
    mass.cumsum(out=sums[1:])
    return sums.take(counts.astype(np.int64), mode="clip") / sums[-1]


def _at_most(ascending: Floats, limits: Floats) -> Floats:
    """Returns the largest value that is no larger than each limit, or 0."""
    found = ascending.searchsorted(limits * (1 + TIE), side="right")
    return ascending[found - 1] * (found > 0)


def stratum_mass(sizes: dict[int, int], ones: int, twos: int) -> tuple[int, Floats]:
    """Returns the least score and the probabilities from it on. `sizes` counts the samples that have each
    coefficient."""
    if not twos:
        return _sample_sum(sizes, ones)
    values = {0: sum(sizes.values()) - ones - twos, 1: ones, 2: twos}
    if len(sizes) > 2:
        raise InputError(
            "Exact p-values need 0/1 features, or 0/1/2 genotypes and a contrast with two different coefficients. "
            "Remove `exact`, or recode the features."
        )
    # The score is symmetric in values and coefficients: draw the genotypes of the group with the higher one.
    low, high = min(sizes), max(sizes)
    first, mass = _sample_sum({value: count for value, count in values.items() if count}, sizes[high])
    step = high - low
    spaced = np.bincount(step * np.arange(len(mass)), mass).astype(np.float64)
    return low * (ones + 2 * twos) + step * first, spaced


def _sample_sum(population: dict[int, int], draws: int) -> tuple[int, Floats]:
    """Returns the distribution of the sum of a sample, without replacement, from values with these counts."""
    size = sum(population.values())
    if 2 * draws > size:
        first, mass = _sample_sum(population, size - draws)
        return sum(value * count for value, count in population.items()) - first - len(mass) + 1, mass[::-1]
    if len(population) < 2:
        return draws * sum(population), np.ones(1)
    values, counts = np.array(sorted(population.items()), dtype=np.int64).T.copy()
    steps = values - values[0]
    cells = draws**2 * int(steps[-3]) if len(steps) > 2 else 0
    if cells + draws * int(steps[-1]) > MOST_CELLS or cells * draws * len(steps) > MOST_STEPS:
        raise InputError(
            f"The exact distribution for {draws:,} events in a stratum, with these coefficients, is too large. "
            "Set `exact` to a smaller number, such as 100, or use smaller coefficients."
        )
    return draws * int(values[0]), _sum_mass(counts, steps, draws)


@kernel
def _sum_mass(counts: Ints, steps: Ints, draws: int) -> Floats:
    """Deal the draws to one value after another, each time hypergeometrically. The last value takes the rest."""
    groups, left = len(counts), counts.sum()
    width = 1 + (draws * steps[groups - 3] if groups > 2 else 0)
    dealt = np.zeros((draws + 1, width))  # by the number dealt so far, and their sum
    dealt[0, 0] = 1.0
    out = np.zeros(draws * steps[-1] + 1)
    most = 0
    for g in range(groups - 1):
        rest, last = left - counts[g], g == groups - 2
        following = np.zeros((0 if last else draws + 1, width))
        own, others = _log_choose(counts[g], draws), _log_choose(rest, draws)
        both = _log_choose(left, draws)
        for taken in range(max(0, draws - left), most + 1):
            due = draws - taken
            reach = 1 + (taken * steps[g - 1] if g else 0)
            for j in range(max(0, due - rest), min(due, counts[g]) + 1):
                chance = math.exp(own[j] + others[due - j] - both[due])
                shift = j * steps[g] + ((due - j) * steps[g + 1] if last else 0)
                target = out if last else following[taken + j]
                for score in range(reach):
                    target[shift + score] += chance * dealt[taken, score]
        dealt, left, most = following, rest, min(draws, most + counts[g])
    return out


@kernel
def _log_choose(n: int, most: int) -> Floats:
    out = np.zeros(min(n, most) + 1)
    for k in range(1, len(out)):
        out[k] = out[k - 1] + math.log((n - k + 1) / k)
    return out


def distinct_margins(columns: Sequence[Array]) -> tuple[Ints, list[Ints]]:
    """Returns the distinct combinations of these whole numbers, one to a row, and the flat positions that have each."""
    spread = [column.ravel() for column in np.broadcast_arrays(*(column.astype(np.int64) for column in columns))]
    codes, span = np.zeros(len(spread[0]), dtype=np.int64), 1
    for column in spread:
        base = int(column.max()) + 1
        if span * base >= 1 << 62:
            codes, span = np.unique(codes, return_inverse=True)[1], len(codes)
        codes, span = codes * base + column, span * base
    order = np.argsort(codes)
    starts = np.flatnonzero(np.diff(codes[order], prepend=-1))
    ends = [*starts[1:].tolist(), len(order)]
    positions = [order[start:end] for start, end in zip(starts.tolist(), ends, strict=True)]
    return np.stack([column[order[starts]] for column in spread], axis=1), positions


class Tables:
    """`scores` are whole numbers from 0, contrasts by groups. A stratum beyond `threshold` is taken as normal."""

    def __init__(self, scores: Ints, tail: Tail, threshold: float, continuity: Floats, binomial: bool) -> None:
        self.scores, self.tail, self.threshold = scores, tail, threshold
        self.continuity, self.binomial = continuity, binomial
        self._kept: dict[bytes, Law | None] = {}
        self._bytes = 0

    def overwrite(self, p: Floats, strata: Sequence[Sums], contrast: Ints) -> Floats:
        """`p` holds the normal approximation, which stands where no stratum is treated exactly."""
        coefficients = per_row(self.scores.astype(np.float64), contrast)
        scores = sum((over_groups(coefficients * sums.values) for sums in strata), np.zeros(p.shape))
        p = np.ascontiguousarray(p)
        for law, positions, count in self._laws(strata, contrast):
            if law:  # margins that no resample changes come once for each hypothesis
                p.reshape(count, -1)[positions] = law.pvalues(scores.reshape(count, -1)[positions])
        return p

    def observed_laws(self, strata: Sequence[Sums], contrast: Ints) -> list[Law | None]:
        out: list[Law | None] = [None] * len(contrast)
        for law, positions, _ in self._laws(strata, contrast):
            for row in positions.tolist():
                out[row] = law if law and law.exact else None
        return out

    def _laws(self, strata: Sequence[Sums], contrast: Ints) -> Iterator[tuple[Law | None, Ints, int]]:
        columns: list[Array] = [contrast[:, None]]
        for sums in strata:
            twos = (sums.squares - sums.total) / 2
            columns += [*sums.n, sums.total - 2 * twos, twos]
        margins, positions = distinct_margins(columns)
        count = sum(map(len, positions))
        for row, where in zip(margins, positions, strict=True):
            yield self._cached(row), where, count

    def _cached(self, margins: Ints) -> Law | None:
        key = margins.tobytes()
        try:
            return self._kept[key]
        except KeyError:
            law = self._law(int(margins[0]), margins[1:].reshape(-1, self.scores.shape[1] + 2).tolist())
        self._bytes += 700 + len(key) + (2 * law.mass.nbytes if law else 0)
        if self._bytes > KEPT_BYTES:
            self._kept, self._bytes = {}, 0
        self._kept[key] = law
        return law

    def _law(self, contrast: int, strata: list[list[int]]) -> Law | None:
        """Convolved directly: a Fourier transform would drown the far tails in rounding error."""
        first, mass, mean, variance = 0, np.ones(1), 0.0, 0.0
        for *counts, ones, twos in strata:
            sizes: dict[int, int] = {}
            for score, count in zip(self.scores[contrast].tolist(), counts, strict=True):
                if count:
                    sizes[score] = sizes.get(score, 0) + count
            size, total = sum(counts), ones + 2 * twos
            unusual = size - max(ones, twos, size - ones - twos)
            score_sum = sum(score * count for score, count in sizes.items())
            if not unusual or len(sizes) < 2:
                first += score_sum * total // max(size, 1)
            elif unusual <= self.threshold:
                least, more = stratum_mass(sizes, ones, twos)
                first, mass = first + least, np.convolve(mass, more)
            else:
                score_spread = size * sum(score**2 * count for score, count in sizes.items()) - score_sum**2
                value_spread = size * (ones + 4 * twos) - total**2
                mean += score_sum * total / size
                variance += score_spread * value_spread / (size**2 * (size if self.binomial else size - 1))
        if variance and len(mass) == 1:
            return None
        return Law(first, mass, self.tail, mean, variance, self.continuity[contrast])
