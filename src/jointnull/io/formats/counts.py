"""Counts as one file for each sample: htseq-count, STAR, featureCounts, salmon, kallisto and RSEM."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd

from jointnull._util.arrays import Ints
from jointnull.data.features import FeatureSet
from jointnull.data.rows import Spool
from jointnull.errors import InputError, listing
from jointnull.io.body import Body, checked_numbers
from jointnull.io.delimited import find_delimiter, is_remark, open_delimited
from jointnull.io.download import is_pattern, matching_files, sample_names
from jointnull.io.layout import Layout
from jointnull.io.reader import Source
from jointnull.io.table_files import with_data, without_total
from jointnull.io.tables import TextTable, capped_notice
from jointnull.io.text import line_blocks
from jointnull.notices import Notice, notice
from jointnull.parsing.annotation import carried_columns, meaning
from jointnull.parsing.features import annotated
from jointnull.parsing.labels import is_id_heading, numbered
from jointnull.parsing.numerals import is_numeral, is_word

_LINES_JUDGED = 200
_STRANDS = ["unstranded", "forward", "reverse"]  # STAR's columns, which have no header
_COUNTS = ("NumReads", "est_counts", "expected_count", "unstranded")  # salmon, kallisto, RSEM, STAR


def is_file_for_each_sample(source: Source) -> bool:
    return bool(source.expected.sample_files) or is_pattern(source.path)


def read_counts(source: Source) -> FeatureSet:
    files, notices, settings = _files(source), source.notices, source.settings
    body, first, names = Body(Spool(0), []), "", pd.Index([])
    typed: list[str] = []
    texts: dict[str, list[str]] = {}
    for sample, path in files.items():
        table, capped = _table(path, notices), list[str]()
        ids = table.column(settings.feature_id_column, "feature_id_column") if settings.feature_id_column else 0
        column = _count_column(table, settings.count_column)
        values = checked_numbers(table, Layout(ids, [column]), set(), capped)[:, 0]
        notices += capped_notice(path, capped)
        labels = table.labels(ids)
        if not first:
            body, first, typed, names = Body(Spool(len(labels)), []), path, labels, pd.Index(numbered(labels)[0])
            carried = carried_columns(table.header, (c for c in range(len(table.header)) if c not in (ids, column)))
            texts = {kind: table.labels(c) for kind, c in carried.items()}
            if table.header[column] == _STRANDS[0] and not settings.count_column:
                notices.append(_strand_notice(source, table, column))
        order = slice(None) if labels == typed else _order(path, numbered(labels)[0], first, names)
        body.add(values[None, order], [sample], path)
    return annotated(body.features(typed, True, notices), texts)


def _files(source: Source) -> dict[str, str]:
    """Returns the files by sample ID."""
    if source.expected.sample_files:
        return dict(source.expected.sample_files)
    files = list(source.companions.values()) or matching_files(source.path)
    if not files:
        raise InputError(f"{source.path}: no file matches this pattern. Correct it.")
    return dict(zip(sample_names(files, source.expected.samples or ()), files, strict=True))


def _table(path: str, notices: list[Notice]) -> TextTable:
    with closing(line_blocks(path)) as blocks:
        lines = next(blocks, b"").decode().split("\n", _LINES_JUDGED)[:_LINES_JUDGED]
    delimiter = find_delimiter(lines)
    is_row = [not is_remark(line) and sum(map(bool, line.split(delimiter))) > 1 for line in map(str.strip, lines)]
    first = 1 + (is_row.index(True) if any(is_row) else 0)
    table = open_delimited(path, notices, header_line=first, delimiter=delimiter).whole()
    filled = table.filled_columns()
    table = replace(table, header=[table.header[column] for column in filled], cells=table.cells[:, filled])
    if len(filled) < 2:
        raise InputError(f"{path}: needs a column of feature IDs and one of counts. Narrow the pattern, or correct it.")
    if not is_word(table.header[-1]) and table.header[0] and not is_id_heading(table.header[0]):
        table = table.with_header(_usual_header(table.header))
    table = without_total(with_data(table), notices)
    if not table.cells[:, 0].all():
        raise InputError(f"{table.place(int(np.argmin(table.cells[:, 0] != '')), 0)}: the ID is empty. Correct it.")
    return table


def _usual_header(first: list[str]) -> list[str]:
    """STAR and htseq-count write none. The latter may put a gene's name before its count."""
    if len(first) == 1 + len(_STRANDS) and all(map(is_numeral, first[1:])):
        return ["id", *_STRANDS]
    if len(first) == 3 and not is_numeral(first[1]):
        return ["id", "symbol", "count"]
    return ["id", *(f"column {number}" for number in range(2, len(first))), "count"]


def _count_column(table: TextTable, named: str | None) -> int:
    if named:
        return table.column(named, "count_column")
    usual = [table.header.index(name) for name in _COUNTS if name in table.header]
    others = [
        c
        for c in table.filled_columns()[1:]
        if not meaning(table.header[c]) and any(map(is_numeral, table.cells[:200, c]))
    ]
    if not usual and len(others) != 1:
        raise InputError(
            f"{table.source}: which of its columns ({listing(table.header[1:])}) holds the sample's counts? "
            "Set `count_column`, or narrow the pattern."
        )
    return (usual or others)[0]


def _strand_notice(source: Source, table: TextTable, column: int) -> Notice:
    others = listing(table.header[column + 1 : column + 3])
    text = f"{source.path}: read the unstranded counts. For a stranded library, set `count_column` to one of {others}."
    return notice("guessed-counts", text)


def _order(path: str, labels: list[str], first: str, names: pd.Index) -> Ints:
    """A feature that a file lacks may be cut off, not 0."""
    if odd := names.symmetric_difference(pd.Index(labels)).tolist():
        raise InputError(
            f"{path} and {first} list different features: {listing(odd, 4)}. Check that both are whole, and count all "
            "samples against one annotation."
        )
    return np.asarray(pd.Index(labels).get_indexer(names))
