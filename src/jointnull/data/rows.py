"""Row sources that keep a large matrix compact or on disk, and views of them."""

import tempfile
import threading
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import IO, Any

import numpy as np

from jointnull._util.arrays import Array, Floats, Ints, MatrixRows, RowSource
from jointnull.errors import InputError

IN_MEMORY_BYTES = 1 << 28
SMALL_WHOLE = 127
MOST_SAMPLED, MOST_SAMPLED_CELLS = 2000, 1 << 21
MOST_FITTED, MOST_FITTED_CELLS = 20_000, 1 << 22
MOST_LOGARITHM = 40  # a larger value is hardly a logarithm
FEWEST_FOR_COUNTS = 50  # features; fewer whole numbers are more likely scores than reads


def evenly_spaced(count: int, most: int) -> Ints:
    """Returns at most this many of the positions below `count`, from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def some_rows(rows: RowSource) -> Floats:
    """Reads rows from all over a matrix, to judge it by."""
    height, width = rows.shape
    return rows.take(evenly_spaced(height, min(MOST_SAMPLED, max(FEWEST_FOR_COUNTS, MOST_SAMPLED_CELLS // width))))


def many_rows(rows: RowSource) -> Floats:
    """Reads enough rows from all over a matrix to estimate what its features have in common."""
    height, width = rows.shape
    return rows.take(evenly_spaced(height, min(MOST_FITTED, max(500, MOST_FITTED_CELLS // width))))


def has_whole_numbers(rows: RowSource) -> bool:
    return bool(getattr(rows, "whole_numbers", False))


def are_whole_numbers(values: Floats) -> bool:
    """Small whole numbers or missing."""
    return not np.any((np.abs(values) > SMALL_WHOLE) | (np.floor(values) < values))


class DiskMatrix:
    """Rows of equal length in an open file. It reads rather than maps, so that memory stays flat."""

    def __init__(self, file: IO[bytes], shape: tuple[int, int], dtype: Any, start: int = 0) -> None:
        self.shape, self.dtype = shape, np.dtype(dtype)
        self._file, self._start, self._lock = file, start, threading.Lock()
        weakref.finalize(self, file.close)

    def __getitem__(self, rows: Ints) -> Array:
        out = np.empty((len(rows), self.shape[1]), self.dtype)
        edges = [0, *(np.flatnonzero(np.diff(rows) != 1) + 1).tolist(), len(rows)] if len(rows) else []
        for first, last in pairwise(edges):
            self.read_into(out[first:last], int(rows[first]))
        return out

    def read_into(self, out: Array, row: int, column: int = 0) -> None:
        with self._lock:
            self._file.seek(self._start + (row * self.shape[1] + column) * self.dtype.itemsize)
            if self._file.readinto(out.data) != out.nbytes:  # type: ignore[attr-defined]
                raise InputError(f"{self._file.name}: was changed while it was being read. Run again.")


class Spool:
    """Collects blocks of rows: in memory while they are few, then in a temporary file."""

    def __init__(self, width: int, dtype: Any = np.float64) -> None:
        self.height, self.width, self._dtype = 0, width, np.dtype(dtype)
        self._blocks: list[Array] = []
        self._file: IO[bytes] | None = None

    def add(self, block: Array) -> None:
        self._blocks.append(np.ascontiguousarray(block, self._dtype))
        self.height += len(block)
        if self.height * self.width * self._dtype.itemsize <= IN_MEMORY_BYTES:
            return
        try:
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
            for waiting in self._blocks:
                self._file.write(waiting.data)
            self._file.flush()
        except OSError as error:
            raise InputError(
                f"A matrix this large is kept in {tempfile.gettempdir()}, which can't take it ({error.strerror}). "
                f"It needs {self._dtype.itemsize} bytes a value. Free some space, or set TMPDIR to a larger disk."
            ) from None
        self._blocks = []

    def matrix(self) -> Array | DiskMatrix:
        if self._file:
            return DiskMatrix(self._file, (self.height, self.width), self._dtype)
        blocks, self._blocks = self._blocks, []
        return blocks[0] if len(blocks) == 1 else np.concatenate(blocks or [np.empty((0, self.width), self._dtype)])


def transposed(matrix: Array | DiskMatrix) -> Array | DiskMatrix:
    if isinstance(matrix, np.ndarray):
        return matrix.T
    height, width = matrix.shape
    spool, step = Spool(height, matrix.dtype), max(1, IN_MEMORY_BYTES // (2 * height * matrix.dtype.itemsize))
    for first in range(0, width, step):
        slab = np.empty((height, min(step, width - first)), matrix.dtype)
        for row in range(height):
            matrix.read_into(slab[row], row, first)
        spool.add(slab.T)
    return spool.matrix()


@dataclass(frozen=True)
class SelectedRows:
    source: RowSource
    rows: Ints | None = None
    columns: Ints | None = None

    @property
    def shape(self) -> tuple[int, int]:
        height, width = self.source.shape
        return height if self.rows is None else len(self.rows), width if self.columns is None else len(self.columns)

    @property
    def whole_numbers(self) -> bool:
        return has_whole_numbers(self.source)

    def take(self, rows: Ints) -> Floats:
        values = self.source.take(rows if self.rows is None else self.rows[rows])
        return values if self.columns is None else np.take(values, self.columns, axis=1)


@dataclass(frozen=True)
class DerivedRows:
    """The base of rows that are computed from others of the same shape."""

    source: RowSource

    @property
    def shape(self) -> tuple[int, int]:
        return self.source.shape


@dataclass(frozen=True)
class TransformedRows(DerivedRows):
    transform: Callable[[Floats], Floats]  # of a block, row by row
    whole_numbers: bool = False

    def take(self, rows: Ints) -> Floats:
        return np.ascontiguousarray(self.transform(self.source.take(rows)), dtype=np.float64)


@dataclass(frozen=True)
class FilledRows(DerivedRows):
    """Each row's mean stands in for its missing values. The source is what is stored, since it may be far smaller."""

    def take(self, rows: Ints) -> Floats:
        from jointnull.kernels.means import row_means  # the compiler is slow to import

        x = self.source.take(rows)
        np.copyto(x, row_means(x)[:, None], where=np.isnan(x))
        return x


@dataclass(frozen=True)
class SparseRows(MatrixRows):
    """The values are a SciPy CSR matrix."""

    @classmethod
    def of(cls, matrix: Any, source: object) -> "SparseRows":
        values = matrix.tocsr(copy=True)
        values.sum_duplicates()
        if np.isinf(values.data).any():
            raise InputError(f"{source}: some values are infinite. Make them missing.")
        return cls(values, values.dtype == bool or are_whole_numbers(values.data))

    def take(self, rows: Ints) -> Floats:
        return np.ascontiguousarray(self.values[rows].toarray(), dtype=np.float64)
