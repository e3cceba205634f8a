"""Genotype-phenotype tables of the Stanford HIV Drug Resistance Database, and others with a column per position."""

import re

import numpy as np
import pandas as pd

from jointnull.errors import InputError
from jointnull.io.reader import Source
from jointnull.io.sample_sheets import Sheet, row_numbers, sheet_from_table
from jointnull.io.tables import TextTable
from jointnull.notices import notice
from jointnull.parsing.codons import CONSENSUS, DELETION, INSERTION, Calls, Site, odd_calls
from jointnull.parsing.labels import distinct, is_id_heading
from jointnull.parsing.numerals import MISSING_TEXT

_POSITION = re.compile(r"(p|pr|rt|in)(\d{1,6})", re.IGNORECASE)
_CALL = re.compile(r"[-A-Za-z*#~/]+")
_MARKS = {"i": INSERTION, "ins": INSERTION, "d": DELETION, "del": DELETION}
_UNKNOWN = (MISSING_TEXT - {"na", "n/a", "nan"}) | {"x"}


def position_columns(table: TextTable) -> list[int]:
    return [column for column, name in enumerate(table.header) if _POSITION.fullmatch(name)]


def is_hivdb(source: Source) -> bool:
    """Position columns alone are not enough: patients are often called P1, P2, ..."""
    table = source.table.head
    columns = position_columns(table)
    cells = [cell for cell in table.cells[:50, columns[:500]].flat if residues(cell) != ""]
    # No mixture names an amino acid twice, as the genotype `AA` does.
    calls = sum(residues(cell) is not None and len(set(cell)) == len(cell) < 8 for cell in map(_unslashed, cells))
    is_enough = CONSENSUS in cells or len(columns) > 2 or 3 * len(columns) >= len(table.header)
    return is_enough and (calls > 0.9 * len(cells) or calls == len(cells) - 1 > 2)


def _unslashed(call: str) -> str:
    return call.replace("/", "")


def residues(call: str) -> str | None:
    """Reads a call's residues. It gives the empty string for a missing call, and None for text that is no call."""
    if call.lower() in _UNKNOWN or call in ("NA", "na", "N/A", "n/a", "NaN", "nan"):
        return ""
    if not _CALL.fullmatch(call):
        return None
    mark = call.lower() if len(call) == 3 else call  # `I` and `D` are amino acids
    return _MARKS.get(mark) or call.replace("/", "")


def id_column(table: TextTable, name: str | None) -> int | None:
    if name is not None:
        return table.column(name, "id_column")
    positions = set(position_columns(table))
    others = [column for column in table.filled_columns() if column not in positions]
    named = [column for column in others if is_id_heading(table.header[column])]
    return next(iter(named or [column for column in others if column < min(positions, default=0)]), None)


def read_phenotypes(source: Source) -> Sheet:
    table = source.whole_table()
    others = sorted(set(table.filled_columns()) - set(position_columns(table)))
    return sheet_from_table(table, id_column(table, source.expected.id_column), source.notices, others)


def read_calls(source: Source) -> Calls:
    table, expected, notices = source.whole_table(), source.expected, source.notices
    columns = position_columns(table)
    if not columns:
        raise InputError(f"{table.source}: has no position columns (P1, P2, ...). Is it an HIVDB table?")
    names = [table.header[column].lower() for column in columns]
    if len(set(names)) < len(names):
        raise InputError(
            f"{table.source}: the column {max(names, key=names.count).upper()} repeats. Give each gene its own prefix."
        )
    ids = id_column(table, expected.id_column)
    if ids is not None and not table.cells[:, ids].all():
        notices.append(
            notice(
                "rows-without-id",
                f"{table.source}: left out rows without an ID, from line {table.lines[table.cells[:, ids] == ''][0]}.",
            )
        )
        table = table.rows(table.cells[:, ids] != "")
    cells = table.cells[:, columns]
    codes, words = pd.factorize(cells.ravel())
    calls = [residues(word) for word in words]
    if None in calls:
        odd = np.argwhere(np.array([call is None for call in calls])[codes].reshape(cells.shape))
        places = [f"{table.place(row, columns[column])}: {cells[row, column]!r}" for row, column in odd[:5]]
        problem = "is not an amino acid call. Write letters, `-` for the consensus, or `.` for unsequenced."
        notices.append(odd_calls(places, len(odd), cells.size, problem))
        calls = [call or "" for call in calls]
    marked = CONSENSUS if CONSENSUS in calls else None
    sites = [Site(m[1], int(m[2]), marked) for column in columns if (m := _POSITION.fullmatch(table.header[column]))]
    samples = distinct(row_numbers(table) if ids is None else table.labels(ids), "sample", notices)
    return Calls.of(sites, samples, np.array(calls, dtype=object)[codes].reshape(cells.shape).T)
