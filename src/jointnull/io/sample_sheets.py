"""Sample sheets: finding the IDs, telling numbers from text, and joining several by ID."""

import re
from collections.abc import Collection, Sequence, Sized
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from jointnull._util.arrays import Array, Ints
from jointnull.errors import InputError, counted, listing
from jointnull.io.tables import TextTable, capped_notice
from jointnull.notices import Notice, notice
from jointnull.parsing.annotation import is_family_heading, names_covariates
from jointnull.parsing.columns import NOTES, POSITIONAL, given_columns, level_name
from jointnull.parsing.labels import SAMPLE_HEADING, distinct, folded, is_id_heading, numbered
from jointnull.parsing.mistakes import missing_code
from jointnull.parsing.numerals import MISSING, MISSING_TEXT, is_numeral, is_word
from jointnull.parsing.samples import ABSENT, match_samples
from jointnull.parsing.spellings import respelled

_CODE = re.compile(r"^(0\d+|\d{16,})$", re.MULTILINE)  # as numbers, 001 and 1 would be the same
_PLACES_KEPT, _MOST_LINKS = 12, 200
PLINK_MISSING, TASSEL_MISSING = -9, -999
_TASSEL_CORNERS = ("<trait>", "<covariate>")
_PLINK_NO_GROUP = "NONE"


@dataclass(frozen=True)
class Sheet:
    source: str
    frame: pd.DataFrame
    ids_as_typed: Array
    skipped: list[str] = field(default_factory=list)  # columns that were not asked for
    column_notices: dict[str, list[Notice]] = field(default_factory=dict)  # these matter only if the column is used
    others: dict[str, list[str]] = field(default_factory=dict)  # other columns that could be the IDs
    conflicts: dict[str, str] = field(default_factory=dict)  # why a column of joined sheets can't be used

    def other_ids(self, labels: Collection[str]) -> pd.Index | None:
        """Returns the only other column of which most values are among these labels."""
        known = set(labels)

        def fits(ids: list[str], matched: Sized) -> bool:
            return 2 * len(matched) > min(len(ids), len(known))

        found = [name for name, ids in self.others.items() if fits(ids, known.intersection(ids))]
        found = found or [name for name, ids in self.others.items() if fits(ids, respelled(ids, list(labels)))]
        return pd.Index(self.others[found[0]], name=found[0]) if len(found) == 1 else None


def sheet_from_table(
    table: TextTable,
    ids: int | None,
    notices: list[Notice],
    columns: list[int] | None = None,
    labels: list[str] | None = None,
    plink: bool = False,
) -> Sheet:
    """`ids` is the column of IDs, if there is one; `labels` stand in for it. Without either, rows count from 1."""
    typed = labels or (row_numbers(table) if ids is None else table.labels(ids))
    if "" in typed:
        unnamed = np.array(typed, dtype=object) == ""
        lines = ", ".join(map(str, table.lines[unnamed][:8]))
        notices.append(
            notice(
                "rows-without-id",
                f"{table.source}: left out {counted(unnamed.sum(), 'row')} without a sample ID (line {lines}).",
            )
        )
        table, typed = table.rows(~unnamed), [label for label in typed if label]
    every = [column for column in table.filled_columns() if column != ids]
    every = every[1:] if ids and every and is_row_count(table, every[0]) else every
    names, repeated = numbered([table.header[column] or f"column {column + 1}" for column in every])
    name_of = dict(zip(every, names, strict=True))
    chosen = set(every if columns is None else columns)
    values, places, notes, case_control, others = {}, {}, {}, [], {}
    for column in (column for column in every if column in chosen):
        name, capped = name_of[column], list[str]()
        values[name] = _texts(table, column) if name in table.groups else _typed(table, column, capped)
        notes[name] = capped_notice(table.source, capped)
        if name in repeated:
            notes[name].append(
                notice(
                    "repeated-ids",
                    f"{table.source}: several columns are called {name!r}. The later ones get #2, #3, ... added.",
                )
            )
        if values[name].dtype == object:
            places[name] = _places(table, column)
            if plink:
                values[name][values[name] == _PLINK_NO_GROUP] = None
        elif plink:
            values[name][values[name] == PLINK_MISSING] = np.nan
            if set(values[name][~np.isnan(values[name])]) == {0, 1, 2}:
                case_control.append(name)
        elif table.header[0].lower() in _TASSEL_CORNERS:
            values[name][values[name] == TASSEL_MISSING] = np.nan
        else:
            notes[name] += [given.prefixed(f"{table.source}: ") for given in missing_code(name, values[name])]
        if len(every) < 1000 and len(set(table.cells[:, column])) == len(typed):
            others[name] = table.labels(column)
    index = pd.Index(distinct(typed, "sample", notices), name=None if ids is None else table.header[ids] or None)
    frame = pd.DataFrame(values, index)
    for name, order in table.groups.items():
        if name in values and (groups := _in_order(values[name], order)) is not None:
            frame[name] = groups
    frame.attrs[NOTES] = {"source": table.source, "places": places, "case_control": case_control}
    skipped = [name_of[column] for column in every if column not in chosen]
    return Sheet(table.source, frame, np.array(typed, dtype=object), skipped, notes, others)


def with_samples_in_rows(table: TextTable, wanted: set[str], notices: list[Notice]) -> TextTable:
    """Transposed if its rows, and not its columns, have the names that are `wanted`, or those of usual covariates."""
    filled = table.filled_columns()
    if len(filled) < 3 or not wanted.isdisjoint(name.casefold() for name in table.header):
        return table
    labels = table.labels(filled[0])
    is_asked_for = not wanted.isdisjoint(label.casefold() for label in labels)
    if not is_asked_for and not names_covariates(labels, table.header[filled[1] :]):
        return table
    text = f"{table.source}: was read with the samples in its columns ({listing(table.header[filled[1] :], 3)})."
    notices.append(notice("guessed-orientation", text))
    return table.transposed()


def positional(sheet: Sheet) -> Sheet:
    """Makes the sheet for a file that lists the samples in the features' order, without IDs."""
    sheet.frame.index = pd.RangeIndex(len(sheet.frame), name=POSITIONAL)
    return sheet


def row_numbers(table: TextTable, first: int = 1) -> list[str]:
    return list(map(str, range(first, first + len(table.cells))))


def id_column_of(table: TextTable, name: str | None, roles: Collection[str] = ()) -> int | None:
    """Returns the first column, unless another is plainly the IDs, or None if the table has no IDs."""
    if name is not None:
        return table.column(name, "id_column")
    columns = table.filled_columns()
    columns = columns if len(columns) <= 200 else columns[:50]
    first, heading, used = columns[0], table.header[columns[0]], {role.casefold() for role in roles}

    def is_distinct(column: int) -> bool:
        return len(set(table.cells[:, column])) == len(table.cells)

    named = [
        c
        for c in columns
        if SAMPLE_HEADING.fullmatch(folded(table.header[c])) or folded(table.header[c]) in ("id", "name")
    ]
    named = [c for c in named if c == first or table.header[c].casefold() not in used]
    if is_family_heading(heading) and (individuals := [column for column in named if is_distinct(column)]):
        return individuals[0]
    if is_row_count(table, first):
        named = [
            c for c in columns[1:2] if is_id_heading(table.header[c]) or all(map(is_word, table.cells[:, c]))
        ] + named
        return next((column for column in named if is_distinct(column)), first)
    if (is_id_heading(heading) or not heading) and is_distinct(first):
        return first
    numerals = all(is_numeral(cell) or cell.lower() in MISSING for cell in table.cells[:1000, first])
    measured = numerals and not all(cell.isdigit() for cell in table.cells[:1000, first] if cell)
    plausible = (
        not measured and 2 * len(set(table.cells[:, first])) > len(table.cells) and heading.casefold() not in used
    )
    if plausible and not numerals and is_distinct(first):
        return first
    if better := [column for column in named if is_distinct(column)]:
        return better[0]
    if is_id_heading(heading) or not heading or (plausible and (is_distinct(first) or not numerals)):
        return first
    return named[0] if named else None


def is_row_count(table: TextTable, column: int) -> bool:
    """Says whether a column is what R and pandas write when a table has no row names of its own."""
    return folded(table.header[column]) in ("", "unnamed0", "x", "index") and counts_up(table, column)


def counts_up(table: TextTable, column: int) -> bool:
    start = table.cells[:100, column].tolist()
    return any(start == list(map(str, range(first, first + len(start)))) for first in (0, 1))


def check_has_header(table: TextTable) -> None:
    if table.header_is_data:
        raise InputError(
            f"{table.source}, line {table.header_line}: looks like data ({listing(table.header, 4)}), not a header. "
            "Add a line that names the columns; or, if it is the header, call the first column `id`."
        )


def _typed(table: TextTable, column: int, capped: list[str]) -> Array:
    cells = table.cells[:, column]
    if not _CODE.search("\n".join(cells)) and any(
        cell.lower() not in MISSING or cell.lower() in MISSING_TEXT for cell in cells[:1000]
    ):
        try:
            numbers = table.numbers([column], capped)[:, 0]
        except InputError:
            capped.clear()
        else:
            if not _are_bands(cells, numbers, capped):
                return numbers
            capped.clear()
    return _texts(table, column)


def _texts(table: TextTable, column: int) -> Array:
    return np.array([None if cell.lower() in MISSING_TEXT else cell for cell in table.labels(column)], dtype=object)


def _in_order(texts: Array, order: Sequence[str]) -> pd.Categorical | None:
    """Declared groups as categories, unless plain text says as much. Without an order, numerals go by size."""
    present = set(texts) - {None}
    numerals = all(re.fullmatch(r"-?\d+(\.\d+)?", name) for name in present)
    names = [name for name in dict.fromkeys(order) if name in present]
    if len(names) < len(present):
        names = sorted(present, key=float if numerals else str)
    return pd.Categorical(texts, names) if numerals or names != sorted(names) else None


def _are_bands(cells: Array, numbers: Array, capped: list[str]) -> bool:
    """A column of nothing but `<50` and `>=50` holds groups."""
    return bool(capped) and len(capped) == np.count_nonzero(~np.isnan(numbers))


def _places(table: TextTable, column: int) -> dict[str, str]:
    places: dict[str, str] = {}
    for row, cell in enumerate(table.cells[:, column]):
        if cell not in places and cell.lower() not in MISSING_TEXT:
            try:
                table.style.plain(cell)
            except ValueError:
                places[cell] = table.place(row, column)
                if len(places) == _PLACES_KEPT:
                    break
    return places


def embedded_sheet(table: TextTable, id_column: str | None, notices: list[Notice]) -> Sheet:
    """Makes a sheet from the columns about the samples that a features file carries. The first holds the IDs."""
    return sheet_from_table(table, table.column(id_column, "id_column") if id_column else 0, notices)


def _link(samples: Sheet, other: Sheet) -> tuple[str, list[str], list[str]] | None:
    """Returns the column of `samples` that names the rows of a sheet about something else, such as their patients,
    with its values and those names. It is None if the other sheet is about the samples too."""
    names = list(map(str, other.ids_as_typed))
    if not samples.frame.index.intersection(names).empty:
        return None
    columns = {
        name: ["" if pd.isna(value) else level_name(value) for value in samples.frame[name]]
        for name in samples.frame.columns[:_MOST_LINKS]
    }
    known, heading = set(names), folded(str(other.frame.index.name or ""))
    found = [name for name, own in columns.items() if folded(name) == heading and not known.isdisjoint(own)]
    # Under another heading, numbers would match ages or batches as well.
    if not found and len(names) > 3 and any(map(is_word, names)):
        found = [name for name, own in columns.items() if 2 * len(known.intersection(own)) > len(set(own))]
    return (found[0], columns[found[0]], names) if len(found) == 1 else None


def _linked_rows(samples: Sheet, other: Sheet, link: tuple[str, list[str], list[str]], notices: list[Notice]) -> Ints:
    column, values, names = link
    if repeated := set(numbered(names)[1]).intersection(values):
        raise InputError(
            f"{other.source}: has several rows for {listing(sorted(repeated))}, so it can't be joined to "
            f"{samples.source} through {column!r}. Keep one row for each."
        )
    row_of = {name: row for row, name in enumerate(names)}
    rows = np.array([row_of.get(value, ABSENT) for value in values], dtype=np.int64)
    notices.append(notice("guessed-ids", f"{other.source}: was joined to {samples.source} through {column!r}."))
    if lost := samples.frame.index[rows == ABSENT].tolist():
        text = f"Left out {counted(len(lost), 'sample')} whose {column} is not in {other.source}: {listing(lost)}."
        notices.append(notice("samples-left-out", text))
    return rows


def joined(sheets: Sequence[Sheet], wanted: Sequence[str], notices: list[Notice]) -> Sheet:
    """Joins the sheets over the samples that every sheet has, by ID or through a shared column. Others are named."""
    if len(sheets) == 1:
        return sheets[0]
    for sheet in sheets:
        if sheet.frame.index.name == POSITIONAL:
            raise InputError(
                f"{sheet.source}: has no sample IDs, so it can't be joined with other sheets. Give one sheet."
            )
    if _link(sheets[1], sheets[0]) is not None and _link(sheets[0], sheets[1]) is None:  # the patients came first
        sheets = [sheets[1], sheets[0], *sheets[2:]]
    first, used = sheets[0], {name.casefold() for name in wanted}
    ids, rows = list(first.frame.index), [np.arange(len(first.frame))]
    for sheet in sheets[1:]:
        columns = given_columns("samples", sheet.frame[[name for name in sheet.frame if name.casefold() in used]])
        if (link := _link(first, sheet)) is None:
            rows.append(match_samples(ids, sheet.frame.index, columns, sheet.source, notices, {}, first.source))
        else:
            rows.append(_linked_rows(first, sheet, link, notices))
    shared = np.all(np.array(rows) != ABSENT, axis=0)
    if not shared.any():
        raise InputError(f"No sample is in all of {', '.join(sheet.source for sheet in sheets)}. Check the IDs.")
    index = first.frame.index[shared]
    values: dict[str, pd.Series] = {}
    owners: dict[str, Sheet] = {}
    conflicts = {}
    for sheet, chosen in zip(sheets, rows, strict=True):
        for name, column in sheet.frame.iloc[chosen[shared]].set_axis(index).items():
            if name not in values:
                values[name], owners[name] = column, sheet
            elif not column.astype(object).equals(values[name].astype(object)):
                conflicts[name] = (
                    f"{owners[name].source} and {sheet.source} both have a column {name!r}, with different values. "
                    "Rename one."
                )
    frame, source = pd.DataFrame(values, index), ", ".join(sheet.source for sheet in sheets)
    notes: dict[str, Any] = {name: sheet.frame.attrs[NOTES] for name, sheet in owners.items()}
    frame.attrs[NOTES] = {
        "source": source,
        "places": {name: own["places"][name] for name, own in notes.items() if name in own["places"]},
        "case_control": [name for name, own in notes.items() if name in own["case_control"]],
    }
    return Sheet(
        source,
        frame,
        first.ids_as_typed[shared],
        [name for sheet in sheets for name in sheet.skipped if name not in values],
        {name: sheet.column_notices.get(name, []) for name, sheet in owners.items()},
        {name: np.array(labels, dtype=object)[shared].tolist() for name, labels in first.others.items()},
        conflicts,
    )
