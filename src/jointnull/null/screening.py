"""A pass over the null that finds only what maxT needs, at the cost of a product in float32."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from jointnull._util.arrays import Array, Floats, Ints, row_blocks
from jointnull._util.parallel import each, share
from jointnull._util.progress import Progress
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


class Screening:
    """The rows are swept in ascending order of threshold, once for as many resamples as memory holds."""

    def __init__(
        self,
        screen: Screen,
        resamples: Resamples,
        load: Callable[[Ints], Floats],
        thresholds: Floats,
        sides: tuple[float, float],
    ) -> None:
        self.screen, self.resamples, self.load, self.thresholds, self.sides = screen, resamples, load, thresholds, sides
        self.reached = np.zeros(len(thresholds), dtype=np.int64)
        self.kept: dict[int, tuple[Rows, Array]] | None = None  # the rows of each group, by its first

    def extremes(self, order: Ints, threads: int) -> Extremes | None:
        """Sweeps the rows. It returns None if the columns of some resample can't be made."""
        resamples, samples = self.resamples.count, self.resamples.samples
        room = COLUMN_BYTES // (BYTES * self._block(range(1)).wide.size)
        width = int(np.clip(room // 2, 8, WIDTH))
        spans = [range(first, min(first + width, resamples)) for first in range(0, resamples, width)]
        step = max(1, room // width)
        sweeps = [spans[first : first + step] for first in range(0, len(spans), step)]
        if len(sweeps) > 1 and BYTES * len(order) * samples <= KEPT_BYTES:
            self.kept = {}
        height = min(HEIGHT, max(16, ROW_CELLS // samples), -(-len(order) // threads))
        groups = [order[rows] for rows in row_blocks(len(order), 1, height)]
        progress, found = Progress("Resampling", len(groups) * len(sweeps)), []
        for sweep in sweeps:
            blocks = dict(zip(sweep, each(self._block, sweep, threads), strict=True))
            if any(np.isnan(block.wide[:, :, 0]).any() for block in blocks.values()):
                return None
            found += share(partial(self._walk, blocks, progress), groups, threads)
            del blocks  # before the next ones are drawn
        records, decided = np.concatenate(found), self.reached[order] >= 0
        rows, draws = records[:, :2].T.astype(np.int64)
        return Extremes(order[decided], self.reached[order[decided]], rows, draws, records[:, 2], order[~decided])

    def _block(self, span: range) -> Block:
        wide = self.screen.columns(self.resamples.draw(span.start, span.stop))
        narrow = np.empty((wide.shape[2], wide.shape[1] * len(wide)), dtype=np.float32)
        return Block(_turned(wide, narrow), wide, self.screen.lengths(wide))

    def _rows(self, group: Ints) -> tuple[Rows, Array]:
        """Returns the rows of a group, with the left side of their products."""
        if self.kept and group[0] in self.kept:
            return self.kept[group[0]]
        rows = self.screen.rows(self.load(group))
        narrow = (np.vstack([rows.values, rows.values**2]) if self.screen.form.linear else rows.values).astype(
            np.float32
        )
        if self.kept is not None:
            self.kept[group[0]] = rows, narrow
        return rows, narrow

    def _walk(self, blocks: dict[range, Block], progress: Progress, groups: Iterator[Ints]) -> Floats:
        """Returns each resample's new records, after their rows and resamples."""
        form, found = self.screen.form, [np.empty((0, 3))]
        best = {span: (np.full(len(span), np.nan), np.full(len(span), -np.inf, dtype=np.float32)) for span in blocks}
        for group in groups:
            (rows, narrow), reached, thresholds = self._rows(group), self.reached[group], self.thresholds[group]
            for span, block in blocks.items():
                sums, error = product(narrow, block.narrow)
                sums = sums.reshape(-1, len(group), block.wide.shape[1], len(span))
                new = screen_block(rows, form, (sums, error), block, thresholds, self.sides, best[span], reached)
                new[:, 0] = group[new[:, 0].astype(np.int64)]
                new[:, 1] += span.start
                found.append(new.copy())
            self.reached[group] = reached
            progress()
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
