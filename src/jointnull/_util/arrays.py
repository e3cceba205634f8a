"""Array types, and the interface through which features are read a block at a time."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


class RowSource(Protocol):
    """A matrix that gives up chosen rows, wherever it is kept."""

    @property
    def shape(self) -> tuple[int, int]: ...

    def take(self, rows: Ints) -> Floats:
        """Returns a new C-ordered float64 array of these rows. Missing values are NaN. Safe across threads."""
        ...


@dataclass(frozen=True)
class MatrixRows:
    """A `RowSource` over an array, or over a `DiskMatrix`."""

    values: Any
    whole_numbers: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return self.values.shape[0], self.values.shape[1]

    def take(self, rows: Ints) -> Floats:
        return np.ascontiguousarray(self.values[rows], dtype=np.float64)


def row_blocks(count: int, width: int, cells: int = 1 << 18) -> list[Ints]:
    """Consecutive row numbers, in blocks of about `cells` values."""
    step = max(1, cells // max(1, width))
    return [np.arange(start, min(count, start + step)) for start in range(0, count, step)]


def first_true(flags: Array) -> tuple[int, ...]:
    """Returns where the first true value stands. There must be one."""
    return tuple(int(place) for place in np.unravel_index(np.argmax(flags), flags.shape))
