"""One column about the samples, as it was given: from a sample sheet, pandas, an array or a list."""

from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from jointnull._util.arrays import Array, Bools, Floats
from jointnull.errors import InputError
from jointnull.parsing.decimals import restored_column
from jointnull.parsing.labels import composed_text, numbered
from jointnull.parsing.numerals import is_numeral

NOTES = "jointnull"  # the key in `DataFrame.attrs` under which our readers leave what `analyze` needs to know
POSITIONAL = "position in the features file"  # the name of an index that stands in for IDs
_BOOLEANS = {"true": ("true", "yes", "on", "1"), "false": ("false", "no", "off", "0")}


@dataclass(frozen=True)
class GivenColumn:
    name: str
    values: Array  # floats with NaN, or str objects with None
    order: tuple[str, ...] | None = None  # the order of the groups, if the caller gave one
    places: dict[str, str] = field(default_factory=dict)  # where in its file some of the texts first stand
    zero_is_missing: bool = False  # as an outcome: PLINK's 1 for controls and 2 for cases

    @property
    def is_numeric(self) -> bool:
        return bool(self.values.dtype != object)

    def missing(self) -> Bools:
        return np.isnan(self.values) if self.is_numeric else pd.isna(self.values)

    def take(self, rows: Array) -> "GivenColumn":
        """Row -1 is missing."""
        values = self.values[rows]
        values[rows < 0] = np.nan if self.is_numeric else None
        return replace(self, values=values)

    def without(self, codes: list[str]) -> "GivenColumn":
        """Makes these codes missing. If they were its only text, it becomes a column of numbers."""
        coded = np.any([np.zeros(len(self.values), dtype=bool), *map(self.equals, codes)], axis=0)
        if not coded.any():
            return self
        left = self.take(np.where(coded, -1, np.arange(len(coded))))
        if left.is_numeric or left.order or not all(map(_is_float, left.names())):
            return left
        return GivenColumn(self.name, np.array([np.nan if value is None else float(value) for value in left.values]))

    def names(self) -> list[str]:
        values = self.values[~self.missing()]
        return [number_name(value) for value in np.unique(values)] if self.is_numeric else sorted(set(values))

    def equals(self, wanted: str) -> Bools:
        """Returns where it has this value, as a config would spell it."""
        if not self.is_numeric and (exactly := np.asarray(self.values == wanted)).any():
            return exactly
        wanted = composed_text(wanted).strip()
        if self.is_numeric:
            wanted = {"true": "1", "false": "0"}.get(wanted.lower(), wanted)
            try:
                return np.isclose(self.values, float(wanted), rtol=1e-14, atol=0)
            except ValueError:
                return np.zeros(len(self.values), dtype=bool)
        found = np.asarray(self.values == wanted)
        if not found.any() and wanted in _BOOLEANS:
            return np.array([str(value).lower() in _BOOLEANS[wanted] for value in self.values])
        return found

    def first_word(self, ids: list[str]) -> str:
        """Returns where the first value that is not a number stands, and that value, or nothing if there is none."""
        for row, value in enumerate(self.values if not self.is_numeric else ()):
            if value is not None and (value in self.places or not _is_float(value)):
                return f"{self.places.get(value) or f'Column {self.name!r}, sample {ids[row]!r}'}: {value!r}"
        return ""

    def numbers(self, ids: list[str]) -> Floats:
        if self.is_numeric:
            return self.values
        if word := self.first_word(ids):
            raise InputError(f"{word} is not a number. Correct it, or write NA for a missing value.")
        return np.array([np.nan if value is None else float(value) for value in self.values])

    def numeral_share(self) -> tuple[float, set[str]]:
        """Returns the share of a text column's values that are numbers, and those numbers."""
        numerals = {name for name in self.names() if is_numeral(name)}
        return (sum(value in numerals for value in self.values) / len(self.values) if numerals else 0.0), numerals


def number_name(value: float) -> str:
    return f"{value:.15g}"


def _is_float(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return "_" not in text


def given_columns(role: str, given: Any) -> list[GivenColumn]:
    if isinstance(given, pd.Series | pd.DataFrame):
        notes = given.attrs.get(NOTES, {})
        if isinstance(given, pd.Series):
            return [_from_series(role if given.name is None else str(given.name), given, notes)]
        return [_from_series(str(name), column, notes) for name, column in given.items()]
    if isinstance(given, pd.Categorical):
        return [_from_series(role, pd.Series(given), {})]
    if isinstance(given, dict):
        return [replace(given_columns(role, _one_column(values))[0], name=str(name)) for name, values in given.items()]
    if isinstance(given, np.ndarray) and given.dtype.names:
        raise InputError(f"`{role}` is an array with named fields. Give them as a DataFrame, in the test's order.")
    given = joined_masks(given)
    if np.ma.isMaskedArray(given) and given.dtype.kind == "f":
        given = given.filled(np.nan)
    elif np.ma.isMaskedArray(given):
        given = np.where(np.ma.getmaskarray(given), None, given.data.astype(object))  # type: ignore[call-overload]
    values = given if isinstance(given, np.ndarray) else np.array(given, dtype=object)
    if values.ndim not in (1, 2):
        hint = " Give the column itself, not its name." if isinstance(given, str) else ""
        raise InputError(f"`{role}` must have one value, or one row of values, for each sample.{hint}")
    columns = [values] if values.ndim == 1 else list(values.T)
    return [GivenColumn(f"{role} {i + 1}" if len(columns) > 1 else role, _plain(c)) for i, c in enumerate(columns)]


def by_name(given: Any) -> Any:
    """A few long Series in a list are columns, as in `[time, event]`, and not the rows of a few samples."""
    if not isinstance(given, list | tuple) or not given or not all(isinstance(item, pd.Series) for item in given):
        return given
    if len(given) >= len(given[0]):
        return given
    return dict(zip(numbered([str(item.name or "column") for item in given])[0], given, strict=True))


def _one_column(values: Any) -> Any:
    return values if isinstance(values, pd.Series) or np.ma.isMaskedArray(joined_masks(values)) else pd.Series(values)


def joined_masks(given: Any) -> Any:
    """Returns a list of masked rows or values as one masked array: NumPy and pandas would drop the masks."""
    if not isinstance(given, list | tuple) or not any(map(np.ma.isMaskedArray, given)):
        return given
    if all(np.ndim(item) == 0 for item in given):
        missing = [np.ma.is_masked(item) for item in given]
        return np.ma.array([None if gone else item for item, gone in zip(given, missing, strict=True)], mask=missing)
    try:
        return np.ma.stack(given)
    except ValueError:
        raise InputError("The masked arrays in a list must be equally long. Give one for each sample.") from None


def _from_series(name: str, column: pd.Series, notes: dict[str, Any]) -> GivenColumn:
    places, zero = notes.get("places", {}).get(name, {}), name in notes.get("case_control", ())
    if isinstance(column.dtype, pd.CategoricalDtype):
        order = tuple(map(level_name, column.cat.categories))
        return GivenColumn(name, np.array([*order, None], dtype=object)[column.cat.codes.to_numpy()], order, places)
    return GivenColumn(name, _plain(column.to_numpy(), column.dtype), None, places, zero)


def level_name(value: Any) -> str:
    return number_name(value) if isinstance(value, float) else str(value)


def _plain(values: Array, dtype: Any = None) -> Array:
    """Returns a copy, as floats if all are numbers, and otherwise as text."""
    if values.dtype.kind in "biuf":
        return restored_column(values.astype(np.float64), [values.dtype, dtype])
    missing = pd.isna(values)
    present = values[~missing]
    if values.dtype == object and all(isinstance(value, Real | np.bool_) for value in present):
        numbers = np.full(len(values), np.nan)
        numbers[~missing] = present
        return restored_column(numbers, [dtype, *(getattr(value, "dtype", None) for value in present)])
    texts = np.full(len(values), None, dtype=object)
    texts[~missing] = [level_name(value) for value in present]
    return texts
