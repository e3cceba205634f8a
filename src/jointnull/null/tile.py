"""The tile: a block of hypotheses by all resamples. Procedures see the null as tiles, or as their extremes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, runtime_checkable

from jointnull._util.arrays import Array, Floats, Ints

TILE_CELLS = 1 << 21


@dataclass
class Tile:
    """`values` is the signed null: `scale * (statistic + shift)`, row by row. NaN marks an undefined one."""

    rows: Ints  # positions in the family, in any order
    values: Floats
    shift: Floats
    scale: Floats
    pvalues: Callable[[], Floats] | None = None  # the test's own p-values of the resamples
    pivots: Callable[[], Floats] | None = None  # what a bootstrap's intervals are made from
    cache: dict[str, Any] = field(default_factory=dict)  # what several reducers derive from this tile


class Extremes(NamedTuple):
    """What maxT, and counts of the upper tail, need of some rows, found without their tiles."""

    rows: Ints  # in which every resample is defined
    reached: Ints  # for each, the resamples that reach its threshold
    # Among these are all scores that beat those of the same resample in every row with a lower threshold.
    record_rows: Ints
    record_resamples: Ints
    record_scores: Floats
    undecided: Ints  # the rows that need their tiles after all
    counts: Array  # row k has, for each resample, the scores of `rows` that reach exactly k of the cut-offs; none for 0
    cutoffs: Floats


@runtime_checkable
class Screened(Protocol):
    """A `TileSource` that may be able to find the extremes of these rows, which come by ascending threshold."""

    def extremes(
        self, rows: Ints, thresholds: Floats, sides: tuple[float, float], cutoffs: Floats, threads: int
    ) -> Extremes | None: ...


class TileSource(Protocol):
    """Tiles from memory, from disk, or computed on demand. Safe across threads."""

    @property
    def height(self) -> int:
        """Returns the most rows that a tile may have."""
        ...

    def tile(self, rows: Ints) -> Tile: ...


def tile_height(hypotheses: int, resamples: int) -> int:
    """Tall enough for efficient products, and short enough to stay in cache and to occupy several threads."""
    height = 32 if hypotheses <= 256 else 64 if hypotheses <= 2048 else 128 if hypotheses <= 8192 else 256
    while height > 4 and height * resamples > TILE_CELLS:
        height //= 2
    return height
