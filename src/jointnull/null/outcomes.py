"""The joint null of several outcomes: each has its own test, and all follow the same draws of the samples."""

import threading
from collections.abc import Callable
from functools import partial

import numpy as np

from jointnull._util.arrays import Floats, Ints
from jointnull.kernels.random import keys_of
from jointnull.null.centring import Centring
from jointnull.null.schemes import Permutations, Resamples, among
from jointnull.null.sources import OPERAND_BYTES, ComputedNull, block_count, width_of
from jointnull.null.tile import Extremes, Tile, tile_height
from jointnull.settings.analysis import NullSettings
from jointnull.statistics.base import Draws
from jointnull.statistics.outcomes import EachOutcome


class Restricted(Resamples):
    """The draws of all samples, as they fall to those that have one outcome."""

    def __init__(self, whole: Resamples, outcome: int, settings: NullSettings) -> None:
        assert isinstance(whole.statistic, EachOutcome)
        part = whole.statistic.parts[outcome]
        super().__init__(part.test, settings)
        self.whole, self.outcome, self.own, self.kind, self.count = (
            whole,
            outcome,
            part.samples,
            whole.kind,
            whole.count,
        )
        self.shuffles = Permutations(whole.statistic, settings) if self.kind == "outcomes" else None

    def draw(self, start: int, stop: int) -> Draws:
        drawn = self.whole.draw(start, stop)
        if drawn.signs is not None:
            return Draws(signs=np.take(drawn.signs, self.own, axis=1))
        source = self.shuffles.draw(start, stop).source if self.shuffles else drawn.source
        # With the same random numbers, outcomes that are independent would have one and the same null.
        keys = None if drawn.keys is None else keys_of(drawn.keys, self.outcome)
        return Draws(source=None if source is None else among(source, self.own), keys=keys)


class NullOfOutcomes:
    """Serves as a `ComputedNull`. A pass takes the outcomes in turn, so few of their own nulls are held at once."""

    def __init__(
        self, resamples: Resamples, settings: NullSettings, members: Ints, sizes: Ints, blocks: range, threads: int
    ) -> None:
        """`sizes` has each member's number of values, and `blocks` are those of the resamples that will be needed."""
        assert isinstance(resamples.statistic, EachOutcome)
        self.resamples, self.settings, self.members, self.sizes = resamples, settings, members, sizes
        self.parts, self.keys = resamples.statistic.parts, resamples.statistic.hypotheses.at(members)
        self.blocks, self.wanted = range(block_count(resamples.count)), blocks
        self.height = tile_height(len(members) // len(self.parts), resamples.count)
        self._held: dict[int, tuple[Ints, ComputedNull]] = {}
        self._most_held, self._threads, self._lock = threads + 1, threads, threading.Lock()

    def _null_of(self, outcome: int) -> tuple[Ints, ComputedNull]:
        """Returns an outcome's members, as positions in the family, and their null."""
        with self._lock:
            if outcome not in self._held:
                part, rows = self.parts[outcome], np.flatnonzero(self.keys.outcome == outcome)
                null = ComputedNull(
                    Restricted(self.resamples, outcome, self.settings),
                    part.data.rows,
                    np.searchsorted(part.features, self.keys.feature[rows]),
                    bool(np.all(self.sizes[rows] == len(part.samples))),
                    Centring(),
                )
                null.keep_operands(self.wanted, self._threads, OPERAND_BYTES // 2)
                self._held = dict([*self._held.items(), (outcome, (rows, null))][-self._most_held :])
            return self._held[outcome]

    def _gathered(self, compute: Callable[[ComputedNull, Ints], Floats], rows: Ints, width: int) -> Floats:
        out = np.empty((len(rows), width))
        for outcome in np.unique(self.keys.outcome[rows]).tolist():
            (own, null), chosen = self._null_of(outcome), self.keys.outcome[rows] == outcome
            out[chosen] = compute(null, np.searchsorted(own, rows[chosen]))
        return out

    def width(self, blocks: range) -> int:
        return width_of(blocks, self.resamples.count)

    def statistics(self, rows: Ints, blocks: range) -> Floats:
        return self._gathered(lambda null, own: null.statistics(own, blocks), rows, self.width(blocks))

    def pvalues(self, rows: Ints) -> Floats:
        return self._gathered(ComputedNull.pvalues, rows, self.resamples.count)

    def pivots(self, rows: Ints) -> Floats:
        raise NotImplementedError("Several outcomes have no simultaneous intervals.")

    def tile(self, rows: Ints) -> Tile:
        values = self.statistics(rows, self.blocks)
        return Tile(rows, values, np.zeros(len(rows)), np.ones(len(rows)), partial(self.pvalues, rows))

    def extremes(
        self, rows: Ints, thresholds: Floats, sides: tuple[float, float], cutoffs: Floats, threads: int
    ) -> Extremes | None:
        """The rows must be those of one outcome."""
        own, null = self._null_of(int(self.keys.outcome[rows[0]]))
        found = null.extremes(np.searchsorted(own, rows), thresholds[own], sides, cutoffs, threads)
        return found and found._replace(
            rows=own[found.rows], record_rows=own[found.record_rows], undecided=own[found.undecided]
        )
