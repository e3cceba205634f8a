"""Where tiles come from: products of one fixed shape, or a matrix that exists already."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from jointnull._util.arrays import Floats, Ints, RowSource
from jointnull._util.parallel import each
from jointnull.null.centring import Centring
from jointnull.null.schemes import Resamples
from jointnull.null.tile import TILE_CELLS, Tile, TileSource, tile_height

BLOCK_WIDTH = 256  # resamples in one product
OPERAND_BYTES = 600 << 20  # operands beyond this are made again for each tile

MOST_CELLS = 4 * TILE_CELLS


def block_count(resamples: int) -> int:
    return -(-resamples // BLOCK_WIDTH)


def _size(operands: Any) -> int:
    """In bytes."""
    return sum(map(_size, operands)) if isinstance(operands, tuple) else getattr(operands, "nbytes", 0)


class ComputedNull:
    """A `TileSource`. `hypotheses` gives the position in the table of each member of the family."""

    def __init__(
        self, resamples: Resamples, features: RowSource, hypotheses: Ints, complete: bool, centring: Centring
    ) -> None:
        self.resamples, self.features, self.hypotheses, self.centring = resamples, features, hypotheses, centring
        self.resampler, self.complete = resamples.resampler(complete), complete
        self.height = tile_height(len(hypotheses), resamples.count)
        while self.height > 32 and self.height * resamples.samples > TILE_CELLS:
            self.height //= 2
        self.blocks = range(block_count(resamples.count))
        self._operands: dict[int, Any] = {}

    def keep_operands(self, blocks: range, threads: int) -> None:
        """Draw these blocks of resamples once, for all tiles, as far as memory allows."""
        first = self._operands[blocks[0]] = self._operands_of(blocks[0])
        kept = blocks[1 : OPERAND_BYTES // max(1, _size(first))]
        self._operands |= zip(kept, each(self._operands_of, kept, threads), strict=True)

    def borrow_operands(self, other: "ComputedNull") -> None:
        """Those of a null with the same design and resamples, whatever its features."""
        self._operands = other._operands

    def _operands_of(self, block: int) -> Any:
        if block in self._operands:
            return self._operands[block]
        return self.resampler.operands(self.resamples.draw(block * BLOCK_WIDTH, (block + 1) * BLOCK_WIDTH))

    def width(self, blocks: range) -> int:
        return min(self.resamples.count, blocks.stop * BLOCK_WIDTH) - blocks.start * BLOCK_WIDTH

    def statistics(self, rows: Ints, blocks: range) -> Floats:
        """Uncentred statistics."""
        return self._products(self.resampler.compute, rows, blocks)

    def pvalues(self, rows: Ints) -> Floats:
        return self._products(self.resampler.pvalues, rows, self.blocks)

    @cached_property
    def _of_pivots(self) -> "ComputedNull":
        """Made only for intervals."""
        other = copy(self)
        other.resampler, other._operands = self.resamples.statistic.pivots(self.complete), {}
        other.keep_operands(self.blocks, 1)
        return other

    def pivots(self, rows: Ints) -> Floats:
        return self._of_pivots.statistics(rows, self.blocks)

    def _products(self, compute: Callable[..., Floats], rows: Ints, blocks: range) -> Floats:
        """Rows and resamples are padded, because BLAS rounds differently by shape."""
        padded = np.resize(self.hypotheses[rows], self.height)
        prepared = self.resampler.prepare(self.resamples.statistic.load(self.features, padded))
        out = np.empty((len(rows), self.width(blocks)))
        for position, block in enumerate(blocks):
            target = out[:, position * BLOCK_WIDTH : (position + 1) * BLOCK_WIDTH]
            target[:] = compute(prepared, self._operands_of(block))[: len(rows), : target.shape[1]]
        return out

    def tile(self, rows: Ints) -> Tile:
        values = self.statistics(rows, self.blocks)
        shift, scale = self.centring.apply(values, self.hypotheses[rows])
        return Tile(rows, values, shift, scale, partial(self.pvalues, rows), partial(self.pivots, rows))


@dataclass(frozen=True)
class StoredNull:
    """A `TileSource`. `hypotheses` gives the matrix row of each member of the family."""

    matrix: RowSource
    hypotheses: Ints
    shift: Floats
    scale: Floats
    computed: Callable[[], ComputedNull] | None = None  # for what is never stored

    @property
    def height(self) -> int:
        return tile_height(len(self.hypotheses), self.matrix.shape[1])

    def tile(self, rows: Ints) -> Tile:
        stored = self.hypotheses[rows]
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
