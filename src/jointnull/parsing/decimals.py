"""The short decimals that narrow floats stand for. As float32, 0.1 + 0.2 is not 0.3, and ties are lost."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from jointnull._util.arrays import Array, Bools, Floats, RowSource
from jointnull.data.rows import TransformedRows

_SCREENED = 8  # values of a row, which are enough to tell most continuous data
_POWERS = np.array([float(10**power) for power in range(60)])


def narrow_types(dtypes: Iterable[Any]) -> list[np.dtype]:
    """Returns those of float32 and float16 that are among these types of NumPy or pandas."""
    plain = {getattr(dtype, "numpy_dtype", getattr(dtype, "subtype", dtype)) for dtype in set(dtypes)}
    return [np.dtype(narrow) for narrow in (np.float32, np.float16) if np.dtype(narrow) in plain]


def has_fractions(values: Array) -> bool:
    return any((np.floor(part) < part).any() for part in np.array_split(values, values.size // (1 << 18) + 1))


def _decimals(values: Floats, narrow: np.dtype) -> tuple[Floats, Bools]:
    """Returns each value rounded to the digits that the type always keeps, and the rows that lose nothing by it."""
    fractional = np.floor(values) < values
    magnitude = np.floor(np.log10(np.abs(np.where(fractional, values, 1)))).astype(np.int64)
    scale = np.take(_POWERS, np.finfo(narrow).precision - 1 - magnitude, mode="clip")
    rounded = np.where(fractional, np.rint(values * scale) / scale, values)
    with np.errstate(over="ignore"):
        same = ~fractional | (rounded == values) | (rounded.astype(narrow) == values)
    return rounded, same.all(axis=1)


def restored(values: Floats, narrow: np.dtype) -> Floats:
    """Restores the decimals in place, and only in rows of nothing but short decimals."""
    if not has_fractions(values):
        return values
    rows = np.flatnonzero(_decimals(values[:, :_SCREENED], narrow)[1])
    rounded, short = _decimals(values[rows], narrow)
    values[rows[short]] = rounded[short]
    return values


def restored_column(values: Floats, dtypes: Iterable[Any]) -> Floats:
    for narrow in narrow_types(dtypes):
        values = restored(values[None, :].copy(), narrow)[0]
    return values


def with_decimals(rows: RowSource, dtypes: Iterable[Any], stored: Array | None = None) -> RowSource:
    """`dtypes` are those in which the values came. If the `stored` ones are all whole, there is nothing to do."""
    narrow = narrow_types(dtypes)
    if getattr(rows, "whole_numbers", False) or not narrow or (stored is not None and not has_fractions(stored)):
        return rows
    for dtype in narrow:
        rows = TransformedRows(rows, partial(restored, narrow=dtype))
    return rows
