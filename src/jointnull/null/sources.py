"""Where tiles come from: products of one fixed shape, or a matrix that exists already."""

import threading
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from jointnull._util.arrays import Floats, Ints, RowSource
from jointnull._util.parallel import each
from jointnull.null.centring import Centring
from jointnull.null.schemes import Resamples
from jointnull.null.screening import Screening
from jointnull.null.tile import TILE_CELLS, Extremes, Tile, TileSource, tile_height

BLOCK_WIDTH = 256  # resamples in one product
OPERAND_BYTES = 600 << 20  # operands beyond this are made again for each tile
TALL_TILE_CELLS = 1 << 25  # of values and prepared rows

MOST_CELLS = 4 * TILE_CELLS


def block_count(resamples: int) -> int:
    return -(-resamples // BLOCK_WIDTH)


def width_of(blocks: range, resamples: int) -> int:
    return min(resamples, blocks.stop * BLOCK_WIDTH) - blocks.start * BLOCK_WIDTH


def _size(operands: Any) -> int:
    """Returns the operands' size in bytes."""
    return sum(map(_size, operands)) if isinstance(operands, tuple) else getattr(operands, "nbytes", 0)


class ComputedNull:
    """A `TileSource`. `members` gives the position in the table of each member of the family."""

    def __init__(
        self, resamples: Resamples, features: RowSource, members: Ints, complete: bool, centring: Centring
    ) -> None:
        self.resamples, self.features, self.members, self.centring = resamples, features, members, centring
        self.resampler, self.complete = resamples.resampler(complete), complete
        self._product_height = tile_height(len(members), resamples.count)
        while self._product_height > 32 and self._product_height * resamples.samples > TILE_CELLS:
            self._product_height //= 2
        self.blocks = range(block_count(resamples.count))
        self._operands: dict[int, Any] = {}
        self._wanted, self._threads, self._lock = self.blocks, 1, threading.Lock()
        self._room: int | None = None

    def keep_operands(self, blocks: range, threads: int, room: int | None = None) -> None:
        """Once a tile is needed, draw these blocks of resamples for all tiles, as far as so many bytes allow."""
        self._wanted, self._threads, self._room = blocks, threads, room

    def borrow_operands(self, other: "ComputedNull") -> None:
        """Takes the operands of another null: those of a null with the same design and resamples, whatever its
        features."""
        self._operands, self._lock = other._operands, other._lock

    def _draw_operands(self) -> None:
        with self._lock:
            if not self._operands:
                first = self._operands[self._wanted[0]] = self._operands_of(self._wanted[0])
                kept = self._wanted[1 : (self._room or OPERAND_BYTES) // max(1, _size(first))]
                self._operands |= zip(kept, each(self._operands_of, kept, self._threads), strict=True)

    @property
    def height(self) -> int:
        """Operands that are not kept are drawn again for each tile, which is then made tall enough to repay that."""
        self._draw_operands()
        if len(self._operands) >= len(self._wanted):
            return self._product_height
        room = TALL_TILE_CELLS // (self.resamples.count + 3 * self.resamples.samples)
        share = -(-len(self.members) // (self._threads * self._product_height))
        return self._product_height * max(1, min(room // self._product_height, share))

    def extremes(
        self, rows: Ints, thresholds: Floats, sides: tuple[float, float], cutoffs: Floats, threads: int
    ) -> Extremes | None:
        screen, statistic = self.resampler.screen, self.resamples.statistic
        # A cut-off is one of the maxima, whose last digits depend on how it was computed.
        if screen is None or not self.centring.is_idle or getattr(statistic.settings, "cutoffs", False):
            return None

        def load(rows: Ints) -> Floats:
            return statistic.load(self.features, self.members[rows])

        return Screening(screen, self.resamples, load, thresholds, sides, cutoffs).extremes(rows, threads)

    def _operands_of(self, block: int) -> Any:
        if block in self._operands:
            return self._operands[block]
        draws = self.resamples.draw(block * BLOCK_WIDTH, (block + 1) * BLOCK_WIDTH)
        return self.resampler.operands(replace(draws, first=block * BLOCK_WIDTH))

    def width(self, blocks: range) -> int:
        return width_of(blocks, self.resamples.count)

    def statistics(self, rows: Ints, blocks: range) -> Floats:
        """Returns the uncentred statistics."""
        return self._products(self.resampler.compute, rows, blocks)

    def pvalues(self, rows: Ints) -> Floats:
        return self._products(self.resampler.pvalues, rows, self.blocks)

    @cached_property
    def _of_pivots(self) -> "ComputedNull":
        """Made only for intervals."""
        other = copy(self)
        other.resampler, other._operands = self.resamples.statistic.pivots(self.complete), {}
        other._wanted, other._lock = self.blocks, threading.Lock()
        return other

    def pivots(self, rows: Ints) -> Floats:
        return self._of_pivots.statistics(rows, self.blocks)

    def _products(self, compute: Callable[..., Floats], rows: Ints, blocks: range) -> Floats:
        """Rows and resamples are padded, because BLAS rounds differently by shape."""
        self._draw_operands()
        height, prepared = self._product_height, {}
        for first in range(0, len(rows), height):
            padded = np.resize(self.members[rows[first : first + height]], height)
            prepared[first] = self.resampler.prepare(self.resamples.statistic.load(self.features, padded))
        out = np.empty((len(rows), self.width(blocks)))
        for position, block in enumerate(blocks):
            operands = self._operands_of(block)
            for first, own in prepared.items():
                target = out[first : first + height, position * BLOCK_WIDTH : (position + 1) * BLOCK_WIDTH]
                target[:] = compute(own, operands)[: target.shape[0], : target.shape[1]]
        return out

    def tile(self, rows: Ints) -> Tile:
        values = self.statistics(rows, self.blocks)
        shift, scale = self.centring.apply(values, self.members[rows])
        return Tile(rows, values, shift, scale, partial(self.pvalues, rows), partial(self.pivots, rows))


@dataclass(frozen=True)
class StoredNull:
    """A `TileSource`. `members` gives the matrix row of each member of the family."""

    matrix: RowSource
    members: Ints
    shift: Floats
    scale: Floats
    computed: Callable[[], Any] | None = None  # for what is never stored

    @property
    def height(self) -> int:
        return tile_height(len(self.members), self.matrix.shape[1])

    def tile(self, rows: Ints) -> Tile:
        stored = self.members[rows]
        tile = Tile(rows, self.matrix.take(stored), self.shift[stored], self.scale[stored])
        if computed := self.computed:
            tile.pvalues, tile.pivots = lambda: computed().pvalues(rows), lambda: computed().pivots(rows)
        return tile


class _Reused:
    def __init__(self, source: TileSource) -> None:
        self.source, self.height = source, source.height
        self.tiles: dict[bytes, Tile] = {}

    def tile(self, rows: Ints) -> Tile:
        if rows.tobytes() not in self.tiles:
            self.tiles[rows.tobytes()] = self.source.tile(rows)
        return self.tiles[rows.tobytes()]


def reused(source: TileSource, cells: int) -> TileSource:
    """`source`, remembering its tiles if its hypotheses times resamples are few enough."""
    return _Reused(source) if cells <= MOST_CELLS else source
