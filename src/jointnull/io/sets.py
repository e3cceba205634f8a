"""Sets of features from GMT files, tables of two columns, mappings, or the features' own annotation."""

import csv
import os
import sys
from collections.abc import Iterable, Mapping
from itertools import zip_longest
from pathlib import Path
from typing import Any

import pandas as pd

from jointnull._util.arrays import Bools
from jointnull._util.files import PathLike
from jointnull.data.dataset import Dataset
from jointnull.data.sets import NamedSet, Sets
from jointnull.errors import InputError, counted, listing
from jointnull.io.text import read_text
from jointnull.parsing.annotation import SPARE, meaning
from jointnull.parsing.labels import id_texts
from jointnull.parsing.sets import FeatureNames, matched_sets
from jointnull.settings.analysis import SetSettings
from jointnull.settings.config import is_column_name

_FORMS = "Give GMT files, a table with a column of sets and one of members, or a mapping from each set to its members."


def load_sets(given: Any, data: Dataset, is_tested: Bools, settings: SetSettings) -> Sets:
    """Reads whatever a user may give as `sets`, and matches it with the features that are tested."""
    names = FeatureNames(data, is_tested)
    if isinstance(given, pd.DataFrame):
        if given.shape[1] != 2:
            raise InputError(f"`sets`: the table has {given.shape[1]} columns. {_FORMS}")
        found = _of_pairs(list(zip(*(_texts(own) for _, own in given.dropna().items()), strict=True)), names)
    elif isinstance(given, Mapping | pd.Series):
        found = _of_mapping(given, names)
    else:
        sources = list(given) if isinstance(given, list | tuple) else [given]
        if not sources or not all(isinstance(source, str | os.PathLike) for source in sources):
            raise InputError(f"`sets` can't be read from this {type(given).__name__}. {_FORMS}")
        if len(sources) == 1 and isinstance(sources[0], str) and is_column_name(sources[0]):
            found = _of_annotation(sources[0], data)
        else:
            found = [own for source in sources for own in read_sets(Path(source).expanduser(), names)]
    return matched_sets(found, names, settings)


def _texts(values: Iterable[Any]) -> list[str]:
    return [text.strip() for text in id_texts(pd.Series(list(values), dtype=object).dropna().infer_objects())]


def _of_mapping(given: "Mapping[Any, Any] | pd.Series", names: FeatureNames) -> list[NamedSet]:
    """One that has a single value for each key may as well give each feature's set."""
    items = list(given.items())
    if all(pd.api.types.is_scalar(value) for _, value in items):
        items = [(key, value) for key, value in items if not pd.isna(value)]
        return _of_pairs(
            list(zip(_texts(key for key, _ in items), _texts(own for _, own in items), strict=True)), names
        )
    return [NamedSet(str(key), "", _texts([own] if pd.api.types.is_scalar(own) else own)) for key, own in items]


def _of_annotation(column: str, data: Dataset) -> list[NamedSet]:
    columns = {kind.removeprefix(SPARE): texts for kind, texts in data.annotation.items()}
    fitting = [name for name in (column, meaning(column)) if name in columns]
    fitting += [name for name in columns if name.casefold() == column.casefold()]
    if not fitting:
        known = f"have only {listing(columns)}" if columns else "have no annotation"
        raise InputError(
            f"`sets`: {column!r} is neither a file nor a column of text of the features, which {known}. {_FORMS}"
        )
    return _grouped(zip(columns[fitting[0]], data.feature_ids, strict=True))


def _grouped(pairs: Iterable[tuple[str, str]]) -> list[NamedSet]:
    members: dict[str, list[str]] = {}
    for name, member in pairs:
        if name and member:
            members.setdefault(name, []).append(member)
    return [NamedSet(name, "", own) for name, own in members.items()]


def _of_pairs(pairs: list[tuple[str, str]], names: FeatureNames) -> list[NamedSet]:
    """The members are in the column that names more features."""
    first, second = (len({row for own in {pair[side] for pair in pairs} for row in names.rows(own)}) for side in (0, 1))
    is_reversed = first > second or (first == second and len({a for a, _ in pairs}) > len({b for _, b in pairs}))
    return _grouped((b, a) if is_reversed else (a, b) for a, b in pairs)


def read_sets(path: PathLike, names: FeatureNames) -> list[NamedSet]:
    rows = _rows(path)
    first, *later = rows.values()
    widths, starts = set(map(len, later or [first])), [row[0] for row in later]
    is_gmt = ".gmt" in Path(path).name.lower()
    if not is_gmt and widths == {3} and starts and all(map(str.isdigit, starts)) and len(set(starts)) == len(starts):
        return _of_pairs([(row[1], row[2]) for row in rows.values() if len(row) == 3], names)  # numbered rows
    if not is_gmt and max(*widths, len(first)) == 2:
        return _of_pairs([(row[0], row[1]) for row in rows.values() if len(row) == 2], names)
    is_headed = not (is_gmt or _matches(first, names))
    if is_headed and min(_matches([row[place] for row in later if len(row) > place], names) for place in (0, 1)):
        return _of_lines(list(map(list, zip_longest(*rows.values(), fillvalue=""))), names)  # a set in each column
    if not is_gmt and len(widths) == 1 and len(set(starts)) < len(starts):
        raise InputError(
            f"{path}: has {counted(max(widths), 'column')}. Give one with the sets' names and one with their members."
        )
    for number, row in rows.items():
        if max(*widths, len(first)) < 3 or not row[0]:
            raise InputError(
                f"{path}, line {number}: a line of a GMT file has a name, a description and the members, with tabs "
                "between them. Correct it."
            )
    return _of_lines(list(rows.values()), names)


def _matches(cells: list[str], names: FeatureNames) -> int:
    return sum(bool(names.rows(cell)) for cell in cells)


def _of_lines(lines: list[list[str]], names: FeatureNames) -> list[NamedSet]:
    """Some files have no descriptions, and their first member must not be lost."""
    second, third = (_matches([line[place] for line in lines if len(line) > place], names) for place in (1, 2))
    start = 1 if second > third / 2 and not all(line[:1] == line[1:2] for line in lines) else 2
    return [NamedSet(line[0], "".join(line[1:start]), list(filter(None, line[start:]))) for line in lines if line[0]]


def _rows(path: PathLike) -> dict[int, list[str]]:
    """Returns the fields of each line, by its number. A set's name may start with `#`, but a comment has no tabs."""
    if Path(path).suffix.lower() in (".xlsx", ".xls"):
        raise InputError(f"{path}: sets can't be read from a workbook. Save its sheet as TSV or CSV.")
    lines = enumerate(read_text(path).replace("\N{NO-BREAK SPACE}", " ").split("\n"), 1)
    kept = {number: line for number, line in lines if line.strip() and (line[0] != "#" or "\t" in line)}
    first = next(iter(kept.values()), "")
    delimiter = "\t" if ".gmt" in Path(path).name.lower() else next((own for own in "\t,;" if own in first), "\t")
    rows = {number: row for number, line in kept.items() if (row := _fields(line, delimiter, f"{path}, line {number}"))}
    if not rows:
        raise InputError(f"{path}: holds no sets. {_FORMS}")
    for number, row in rows.items():
        if delimiter not in kept[number] and len(row[0].split()) > 3:
            raise InputError(f"{path}, line {number}: has spaces where it should be divided with tabs. Correct it.")
    return rows


def _fields(line: str, delimiter: str, place: str) -> list[str]:
    """Spreadsheets quote some cells, and pad the shorter lines."""
    try:
        fields = next(csv.reader([line], delimiter=delimiter, strict=True)) if '"' in line else line.split(delimiter)
    except csv.Error:
        if delimiter != "\t":
            raise InputError(f"{place}: has a stray quotation mark. Remove it.") from None
        fields = line.split(delimiter)
    fields = list(map(sys.intern, map(str.strip, fields)))  # each member is in many sets
    while fields and not fields[-1]:
        fields.pop()
    return fields
