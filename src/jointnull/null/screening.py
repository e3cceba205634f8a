"""A pass over the null that finds only its extremes, at the cost of a product in float32 or less."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from jointnull._util.arrays import Array, Floats, Ints, row_blocks
from jointnull._util.parallel import each, share
from jointnull._util.progress import Progress
from jointnull.kernels.bit_counts import GenotypeParts, LabelColumns
from jointnull.kernels.jit import kernel
from jointnull.kernels.screening import Block, Rows, product, screen_block
from jointnull.null.schemes import Resamples
from jointnull.null.tile import Extremes
from jointnull.statistics.base import Screen

WIDTH = 1024  # resamples in one product
HEIGHT = 256  # rows in one product, at most
ROW_CELLS = 3 << 22  # of the rows that a thread holds
BYTES = 12  # for each value, which is held in both precisions
KEPT_BYTES = 300 << 20  # rows beyond this are prepared again for each sweep
COLUMN_BYTES = 600 << 20  # resamples beyond this wait for another sweep over the rows


class _Right(NamedTuple):
    block: Block
    bits: LabelColumns | None


class _Left(NamedTuple):
    """Some rows, with the left side of their products in one of its two forms."""

    group: Ints
    rows: Rows
    narrow: Array
    bits: GenotypeParts | None


class _Swept(NamedTuple):
    records: Floats  # each after its row and resample
    counts: Array


class Screening:
    """The rows are swept in ascending order of threshold, once for as many resamples as memory holds."""

    def __init__(
        self,
        screen: Screen,
        resamples: Resamples,
        load: Callable[[Ints], Floats],
        thresholds: Floats,
        sides: tuple[float, float],
        cutoffs: Floats,
    ) -> None:
        """The scores that reach any of the `cutoffs` are counted. These are positive, and ascend."""
        self.screen, self.resamples, self.load, self.thresholds, self.sides = screen, resamples, load, thresholds, sides
        self.cutoffs, self.reached = cutoffs, np.zeros(len(thresholds), dtype=np.int64)
        self.kept: dict[int, list[_Left]] | None = None  # the rows of each group, by its first

    def extremes(self, order: Ints, threads: int) -> Extremes | None:
        """Sweeps the rows. It returns None if the columns of some resample can't be made."""
        resamples, samples = self.resamples.count, self.resamples.samples
        room = COLUMN_BYTES // (BYTES * self._block(range(1)).block.wide.size)
        width = int(np.clip(room // 2, 8, WIDTH))
        spans = [range(first, min(first + width, resamples)) for first in range(0, resamples, width)]
        step = max(1, room // width)
        sweeps = [spans[first : first + step] for first in range(0, len(spans), step)]
        if len(sweeps) > 1 and BYTES * len(order) * samples <= KEPT_BYTES:
            self.kept = {}
        height = min(self.screen.rows_at_once, max(16, ROW_CELLS // samples), -(-len(order) // threads))
        groups = [order[rows] for rows in row_blocks(len(order), 1, height)]
        progress, found = Progress("Resampling", len(groups) * len(sweeps)), []
        counts = np.zeros((len(self.cutoffs) + 1, resamples), dtype=np.int32)
        for sweep in sweeps:
            blocks, given_up = dict(zip(sweep, each(self._block, sweep, threads), strict=True)), self.reached < 0
            if any(np.isnan(own.block.wide[:, :, 0]).any() for own in blocks.values()):
                return None
            for swept in share(partial(self._walk, blocks, progress), groups, threads):
                found.append(swept.records)
                counts[:, sweep[0].start : sweep[-1].stop] += swept.counts
            del blocks  # before the next ones are drawn
            if len(self.cutoffs) and sweep is not sweeps[0] and (self.reached[~given_up] < 0).any():
                self.reached[self.reached > 0] = 0  # its tile would count that row's earlier resamples again
                return self.extremes(order, threads)
        records, decided = np.concatenate(found), self.reached[order] >= 0
        rows, draws = records[:, :2].T.astype(np.int64)
        reached = self.reached[order[decided]]
        return Extremes(order[decided], reached, rows, draws, records[:, 2], order[~decided], counts, self.cutoffs)

    def _block(self, span: range) -> _Right:
        wide, labelled = self.screen.columns(self.resamples.draw(span.start, span.stop)), self.screen.labelled
        narrow = np.empty((wide.shape[2], wide.shape[1] * len(wide)), dtype=np.float32)
        block = Block(_turned(wide, narrow), wide, self.screen.lengths(wide))
        return _Right(block, labelled.columns(wide[:, 0]) if labelled else None)

    def _rows(self, group: Ints) -> list[_Left]:
        """Returns the rows of a group, as many at a time as one product takes."""
        if self.kept and group[0] in self.kept:
            return self.kept[group[0]]
        x, labelled, found = self.load(group), self.screen.labelled, []
        every = self.screen.rows(x.copy() if labelled else x)
        for start in range(0, len(group), HEIGHT):
            part = slice(start, start + HEIGHT)
            rows = every.part(part)
            bits = labelled.rows(x[part], rows.values, rows.scale > 0) if labelled else None
            powers = [] if bits else [rows.values, rows.values**2] if self.screen.form.linear else [rows.values]
            narrow = np.array(powers, dtype=np.float32).reshape(-1, rows.values.shape[1])
            found.append(_Left(group[part], rows, narrow, bits))
        if self.kept is not None:
            self.kept[group[0]] = found
        return found

    def _walk(self, blocks: dict[range, _Right], progress: Progress, groups: Iterator[Ints]) -> _Swept:
        first, found = min(span.start for span in blocks), [np.empty((0, 3))]
        best = {span: (np.full(len(span), np.nan), np.full(len(span), -np.inf, dtype=np.float32)) for span in blocks}
        counts = np.zeros((len(self.cutoffs) + 1, sum(map(len, blocks))), dtype=np.int32)
        for group in groups:
            for left in self._rows(group):
                new = self._scores(left, blocks, best)
                found.append(new[new[:, 3] > 0, :3])
                if len(self.cutoffs):
                    new = new[self.reached[new[:, 0].astype(np.int64)] >= 0]
                    places = np.searchsorted(self.cutoffs, new[:, 2], side="right")
                    np.add.at(counts, (places, new[:, 1].astype(np.int64) - first), np.int32(1))
            progress()
        counts[0] = 0
        return _Swept(np.concatenate(found), counts)

    def _scores(self, left: _Left, blocks: dict[range, _Right], best: dict[range, tuple[Floats, Array]]) -> Floats:
        """Returns what `screen_block` finds in all blocks."""
        group, form, floor, found = left.group, self.screen.form, self.cutoffs.min(initial=np.inf), []
        reached, thresholds = self.reached[group], self.thresholds[group]
        for span, (block, bits) in blocks.items():
            if left.bits and bits:
                sums, error = left.bits.times(bits)
            else:
                sums, error = product(left.narrow, block.narrow)
            products = sums.reshape(-1, len(group), block.wide.shape[1], len(span)), error
            new = screen_block(left.rows, form, products, block, thresholds, self.sides, best[span], floor, reached)
            new[:, 0] = group[new[:, 0].astype(np.int64)]
            new[:, 1] += span.start
            found.append(new.copy())
        self.reached[group] = reached
        return np.concatenate(found)


@kernel
def _turned(wide: Floats, narrow: Array) -> Array:
    """Transposes the columns, a few resamples at a time, so that reads and writes both stay in cache."""
    width, columns, samples = wide.shape
    for a in range(columns):
        for first in range(0, width, 16):
            for i in range(samples):
                for b in range(first, min(first + 16, width)):
                    narrow[i, a * width + b] = wide[b, a, i]
    return narrow
