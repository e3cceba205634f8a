"""A caller's p-values, statistics and null as plain arrays, with their masks and labels honoured."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jointnull._util.arrays import Floats
from jointnull.errors import InputError, listing


def as_numbers(given: Any, name: str, dimensions: int) -> Floats:
    """What is masked is missing."""
    try:
        if isinstance(given, pd.Series | pd.DataFrame):
            values = given.to_numpy(np.float64, na_value=np.nan)
        elif _has_mask(given):
            values = np.ma.asarray(given, dtype=np.float64).filled(np.nan)
        else:
            values = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {name} must be numbers ({error}).") from None
    if values.ndim != dimensions:
        raise InputError(f"The {name} must have {dimensions} dimension(s), not {values.ndim}.")
    return np.asarray(values)


def _has_mask(given: Any) -> bool:
    kinds = set(map(type, given)) if isinstance(given, list | tuple) else {type(given)}
    return any(issubclass(kind, np.ma.MaskedArray) for kind in kinds)


def in_order_of(first: Any, second: Any, first_name: str, second_name: str) -> Any:
    """The rows of `second` that have the labels of `first`, if both have labels. Otherwise it stays as it is."""
    if not isinstance(first, pd.Series):
        return second
    if isinstance(second, Mapping):
        second = pd.Series(dict(second), dtype=object)
    if not isinstance(second, pd.Series | pd.DataFrame) or first.index.equals(second.index):
        return second
    if _only_numbers_rows(first.index, second.index) or _only_numbers_rows(second.index, first.index):
        return second
    remedy = "Give both the same labels, or pass arrays to match them by position."
    for index, name in ((first.index, f"the {first_name}"), (second.index, f"`{second_name}`")):
        if not index.is_unique:
            repeated = listing(index[index.duplicated()].unique())
            raise InputError(f"Labels repeat in {name} ({repeated}), so the rows can't be matched. {remedy}")
    rows = second.index.get_indexer(first.index)
    if (rows < 0).any():
        raise InputError(
            f"`{second_name}` has no row for the {first_name} of {listing(first.index[rows < 0])}. {remedy}"
        )
    return second.iloc[rows]


def _only_numbers_rows(index: pd.Index, other: pd.Index) -> bool:
    """The index that pandas gives by default says nothing beside one of names."""
    return index.equals(pd.RangeIndex(len(index))) and not pd.api.types.is_numeric_dtype(other.dtype)
