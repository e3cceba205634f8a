"""What resample b is, from the seed and b alone: the bootstraps, permutations within blocks, and sign flips."""

from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from jointnull._util.arrays import Floats, Ints
from jointnull.errors import InputError
from jointnull.kernels.jit import kernel
from jointnull.kernels.random import bits, stream_key, uniform, uniforms
from jointnull.preparation.subjects import FEWEST_TO_FLIP
from jointnull.settings.analysis import NullSettings
from jointnull.statistics.base import DrawKind, Draws, Resampler, Statistic


class Resamples(ABC):
    kind: DrawKind
    exhaustive = False  # whether the resamples are all that there are, the observed one included

    def __init__(self, statistic: Statistic, settings: NullSettings) -> None:
        self.statistic = statistic
        self.samples = statistic.design.size
        self.count = settings.resamples
        self.key = stream_key(settings.seed, "resamples")

    @abstractmethod
    def draw(self, start: int, stop: int) -> Draws:
        """Draws resamples `start` to `stop`. Those past `count` only pad a block, and may be any valid ones."""

    def resampler(self, complete: bool) -> Resampler:
        return self.statistic.resampler(self.kind, complete)


def stratum_layout(strata: Ints) -> tuple[Ints, Ints]:
    """Returns the samples ordered by stratum, and where each stratum starts among them (with the end appended)."""
    return np.argsort(strata, kind="stable"), np.concatenate([[0], np.cumsum(np.bincount(strata))])


class Bootstrap(Resamples):
    kind = "weights"

    def __init__(self, statistic: Statistic, settings: NullSettings) -> None:
        super().__init__(statistic, settings)
        strata, together = statistic.bootstrap_strata(), statistic.drawn_together
        self.units = np.arange(self.samples) if together is None else together
        self.members, self.edges = stratum_layout(strata[np.unique(self.units, return_index=True)[1]])
        if np.diff(self.edges).min() < 2:
            raise InputError(
                "The bootstrap draws within groups and blocks, and one of them has a single sample, which would "
                "never vary. Use `resampling: permutation`, or larger blocks."
            )

    def draw(self, start: int, stop: int) -> Draws:
        return Draws(weights=_counts(self.key, start, stop, self.members, self.edges).take(self.units, axis=1))


class StudentizedBootstrap(Bootstrap):
    """A shifted t keeps the extra spread that a real effect gives it. This one has no effect in it."""

    def resampler(self, complete: bool) -> Resampler:
        return self.statistic.pivots(complete)


class BayesianBootstrap(Bootstrap):
    """Rubin's flat Dirichlet weights, which add up to each stratum's size."""

    def draw(self, start: int, stop: int) -> Draws:
        sizes, gaps = np.diff(self.edges), -np.log(uniforms(self.key, start, stop, len(self.members)))
        weights = np.empty_like(gaps)
        weights[:, self.members] = gaps * np.repeat(sizes / np.add.reduceat(gaps, self.edges[:-1], axis=1), sizes, 1)
        return Draws(weights=weights.take(self.units, axis=1), whole=False)


@kernel
def _counts(key: np.uint64, start: int, stop: int, members: Ints, edges: Ints) -> Floats:
    counts = np.zeros((stop - start, len(members)))
    for b in range(stop - start):
        resample_key = bits(key, start + b)
        for s in range(len(edges) - 1):
            first, size = edges[s], edges[s + 1] - edges[s]
            for i in range(first, first + size):
                counts[b, members[first + int(uniform(resample_key, i) * size)]] += 1.0
    return counts


class SignFlips(Resamples):
    kind = "signs"

    def __init__(self, statistic: Statistic, settings: NullSettings) -> None:
        super().__init__(statistic, settings)
        if self.samples < 63 and 2**self.samples <= self.count:
            self.exhaustive, self.count = True, 2**self.samples

    def draw(self, start: int, stop: int) -> Draws:
        if self.exhaustive:
            flipped = (np.arange(start, stop)[:, None] >> np.arange(self.samples)) & 1 == 1
        else:
            flipped = uniforms(self.key, start, stop, self.samples) < 0.5
        return Draws(signs=1.0 - 2.0 * flipped)


class Subjects(Resamples):
    """A sign for each subject, and a permutation of the subjects. A few have too few patterns of signs, so their
    scores are rotated: multiplied by normal numbers whose mean square is 1."""

    kind = "signs"

    def draw(self, start: int, stop: int) -> Draws:
        count = int(self.statistic.design.cells("subjects").max()) + 1
        chances = uniforms(self.key, start, stop, 2 * count)
        factors = special.ndtri(chances[:, :count])
        factors = (
            factors / np.sqrt(np.mean(factors**2, axis=1, keepdims=True))
            if count < FEWEST_TO_FLIP
            else np.sign(factors)
        )
        return Draws(signs=factors, source=np.argsort(chances[:, count:], axis=1))


class Permutations(Resamples):
    kind = "permutation"

    def __init__(self, statistic: Statistic, settings: NullSettings) -> None:
        super().__init__(statistic, settings)
        blocks, self.labels = statistic.design.cells("blocks"), statistic.permutation_labels()
        self.members, self.edges = stratum_layout(blocks)
        distinct = _distinct(blocks, self.labels, self.count)
        if distinct == 1:
            raise InputError(
                "The outcome does not vary within any block, so there is nothing to permute. "
                "Check `blocks`: each block should hold samples with different outcomes."
            )
        if distinct is not None and statistic.enumerable:
            self.exhaustive, self.count = True, distinct
            self.members = np.lexsort((self.labels, blocks))

    def draw(self, start: int, stop: int) -> Draws:
        if self.exhaustive:
            ranks = np.arange(start, stop) % self.count
            return Draws(source=_unranked(ranks, self.labels, self.members, self.edges))
        return Draws(source=shuffles(self.key, start, stop, self.members, self.edges))


def shuffles(key: np.uint64, start: int, stop: int, members: Ints, edges: Ints) -> Ints:
    """Returns random permutations within the strata of a `stratum_layout`, resamples by samples."""
    return _shuffled(key, start, members, edges, np.empty((stop - start, len(members)), dtype=np.int64))


def among(source: Ints, samples: Ints) -> Ints:
    """Returns the permutations of these samples alone, counted among them.

    One that would take another's place follows the permutation on, until it is back among them. That is uniform again,
    and keeps every pairing of two such samples. Two outcomes so keep their correlation, times the share of the samples
    that have both. If each sorted its own samples by random keys, one gap would shift all later pairings.
    """
    if len(samples) == source.shape[1]:
        return source
    places = np.full(source.shape[1], -1)
    places[samples] = np.arange(len(samples))
    return _followed(source, samples, places)


@kernel
def _followed(source: Ints, samples: Ints, places: Ints) -> Ints:
    out = np.empty((len(source), len(samples)), dtype=np.int64)
    for b in range(len(source)):
        for i in range(len(samples)):
            other = source[b, samples[i]]
            while places[other] < 0:
                other = source[b, other]
            out[b, i] = places[other]
    return out


def _distinct(blocks: Ints, labels: Ints, most: int) -> int | None:
    """Returns the product of the blocks' multinomial coefficients, or None if that is above `most`."""
    total = 1
    in_block: dict[int, int] = {}
    in_cell: dict[tuple[int, int], int] = {}
    for block, label in zip(blocks.tolist(), labels.tolist(), strict=True):
        in_block[block] = in_block.get(block, 0) + 1
        in_cell[block, label] = in_cell.get((block, label), 0) + 1
        total = total * in_block[block] // in_cell[block, label]
        if total > most:
            return None
    return total


@kernel
def _shuffled(key: np.uint64, start: int, members: Ints, edges: Ints, source: Ints) -> Ints:
    order, partners = np.zeros(len(members), dtype=np.uint32), np.empty(len(members), dtype=np.uint32)
    for b in range(len(source)):
        resample_key = bits(key, start + b)
        for s in range(len(edges) - 1):  # apart from the swaps, which would stall it
            for i in range(edges[s], edges[s + 1]):
                partners[i] = edges[s] + int(uniform(resample_key, i) * (i - edges[s] + 1))
        for i in range(len(members)):  # Fisher-Yates, inside out
            order[i] = order[partners[i]]
            order[partners[i]] = members[i]
        for i in range(len(members)):
            source[b, members[i]] = order[i]
    return source


@kernel
def _unranked(ranks: Ints, labels: Ints, members: Ints, edges: Ints) -> Ints:
    """Returns the arrangements with these lexicographic ranks. `members` is sorted by block, then by label."""
    source = np.empty((len(ranks), len(members)), dtype=np.int64)
    left = np.zeros(labels.max() + 1, dtype=np.int64)
    next_free = np.zeros_like(left)
    for b in range(len(ranks)):
        rest = ranks[b]
        for s in range(len(edges) - 1):
            first, end, ways = edges[s], edges[s + 1], 1
            for i in range(end - 1, first - 1, -1):
                left[labels[members[i]]] += 1
                next_free[labels[members[i]]] = i
                ways = ways * (end - i) // left[labels[members[i]]]
            rank, rest = rest % ways, rest // ways
            for i in range(first, end):
                for label in range(len(left)):
                    starting_so = ways * left[label] // (end - i)
                    if rank < starting_so:
                        source[b, members[next_free[label]]] = members[i]
                        next_free[label] += 1
                        left[label] -= 1
                        ways = starting_so
                        break
                    rank -= starting_so
    return source


class PooledBootstrap(Resamples):
    """Where the data are to be centred first, the test's resampler does that."""

    kind = "replacement"

    def __init__(self, statistic: Statistic, settings: NullSettings) -> None:
        super().__init__(statistic, settings)
        strata = statistic.design.cells("blocks")
        self.members, edges = stratum_layout(strata)
        self.first, self.sizes = edges[strata], np.diff(edges)[strata]

    def draw(self, start: int, stop: int) -> Draws:
        within: Ints = (uniforms(self.key, start, stop, self.samples) * self.sizes).astype(np.int64)
        return Draws(source=self.members[self.first + within])


class Unresampled(Resamples):
    """It stands in for the resamples of a test that has no valid resamples."""

    def __init__(self, statistic: Statistic, settings: NullSettings) -> None:
        super().__init__(statistic, settings)
        self.count = 0

    def draw(self, start: int, stop: int) -> Draws:
        raise IndexError("There are no resamples to draw.")
