"""A table of numbers with labels, read a block at a time. Which way it lies is never guessed from its shape."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from jointnull._util.arrays import Floats, first_true
from jointnull.data import limits
from jointnull.data.features import Expected, FeatureSet
from jointnull.data.labels import FEATURE_HEADING, SAMPLE_HEADING, distinct, folded, is_id_heading
from jointnull.data.numerals import is_numeral, is_word
from jointnull.data.rows import MatrixRows, Spool, are_whole_numbers, transposed
from jointnull.data.samples import unmatched
from jointnull.errors import InputError, counted, listing
from jointnull.io.delimited import TableStream
from jointnull.io.formats.plink import is_phenotype_file, phenotypes
from jointnull.io.numbers import CleanLines
from jointnull.io.reader import Source
from jointnull.io.sample_sheets import Sheet, check_has_header, id_column_of, is_row_count, sheet_from_table
from jointnull.io.table_files import with_data
from jointnull.io.tables import TextTable, capped_notice, unguarded
from jointnull.notices import Notice, notice

_ANNOTATIONS = ("description", "genename", "genesymbol", "symbol", "chr", "chrom", "chromosome", "strand", "refseq")

_SAMPLE_ID = re.compile(
    r"(s|samples?|patient|subject|subj|ind|mouse|isolate|gsm|[sed]rr|ctrl|control|case)[\W_]?\d+\w?|(tcga|gtex)[-.].*",
    re.I,
)
_FEATURE_ID = re.compile(
    r"(g|f|gene|feature|feat|probe|snp|variant|marker|rs|cg|otu|asv|ilmn|ens[a-z]*[gtp])[\W_]?\d+(\.\d+)?|.*_at", re.I
)
_REMEDY = "Set `orientation` to `samples-in-rows` or `samples-in-columns`"


@dataclass
class Body:
    """The numbers of a table as they lie in its file."""

    spool: Spool
    labels: list[str]
    whole_numbers: bool = True

    def add(self, values: Floats, labels: list[str], source: str) -> None:
        self.spool.add(values)
        self.labels += labels
        self.whole_numbers = self.whole_numbers and are_whole_numbers(values)
        limits.check_shape(source, len(self.labels), 0)

    def features(self, columns: list[str], by_row: bool, notices: list[Notice]) -> FeatureSet:
        """`by_row` says that the samples are the rows."""
        names, samples = (columns, self.labels) if by_row else (self.labels, columns)
        values = transposed(self.spool.matrix()) if by_row else self.spool.matrix()
        names, samples = distinct(names, "feature", notices), distinct(samples, "sample", notices)
        return FeatureSet(MatrixRows(values, self.whole_numbers), names, samples)


def read_matrix(source: Source) -> FeatureSet:
    head = with_data(source.table.head)
    ids, columns = matrix_columns(head, source.expected, source.notices)
    return oriented(source, head, ids, columns, read_body(source.table, ids, columns, source.notices))


def read_sheet(source: Source) -> Sheet:
    """A features file that is its own sheet has many more columns than are wanted, and those need not be typed."""
    table, expected = source.whole_table(), source.expected
    if expected.id_column is None and is_phenotype_file(table):
        return phenotypes(table, source.notices)
    check_has_header(table)
    wanted = {name.casefold() for name in expected.own_columns}
    columns = [c for c, name in enumerate(table.header) if name.casefold() in wanted] if expected.is_sheet else None
    ids = id_column_of(table, expected.id_column, expected.own_columns)
    return sheet_from_table(table, ids, source.notices, columns)


def oriented(source: Source, head: TextTable, ids: int | None, columns: list[int], body: Body) -> FeatureSet:
    names = [head.header[column] for column in columns]
    corner = "" if ids is None else head.header[ids]
    by_row = samples_in_rows(head.source, corner, body.labels, names, source.settings.orientation, source.expected)
    return body.features(names, by_row, source.notices)


def matrix_columns(head: TextTable, expected: Expected, notices: list[Notice]) -> tuple[int | None, list[int]]:
    """The column of labels, if any, and the columns of numbers."""
    filled = head.filled_columns()
    if head.header_is_data and set(expected.samples or ()).isdisjoint(head.header[filled[0] + 1 :]):
        check_has_header(head)
    ids = _label_column(head, expected, notices)
    skipped = {name.casefold() for name in expected.own_columns}
    if ids != filled[0] and is_row_count(head, filled[0]):
        filled = filled[1:]
    columns = [c for c in filled if c != ids and not (skipped and head.header[c].casefold() in skipped)]
    text = _text_columns(head, columns)
    if len(text) == len(columns):
        if text:
            head.numbers(text[:1])
        raise InputError(
            f"{head.source}: has no column of numbers; its columns are {listing(head.header)}. "
            "Separate the fields with tabs, commas or semicolons."
        )
    if text:
        names = [head.header[column] for column in text]
        notices.append(
            notice(
                "columns-left-out", f"{head.source}: left out {counted(len(text), 'column')} of text: {listing(names)}."
            )
        )
    columns = sorted(set(columns) - set(text)) if text else columns
    unnamed = [column for column in columns if not head.header[column]]
    if unnamed:
        raise InputError(
            f"{head.source}, line {head.header_line}: column {unnamed[0] + 1} has values but no name. Name it."
        )
    return ids, columns


def _label_column(head: TextTable, expected: Expected, notices: list[Notice]) -> int | None:
    first = head.filled_columns()[0]
    if expected.is_sheet or expected.id_column:
        ids = id_column_of(head, expected.id_column, expected.own_columns)
    elif any(map(is_word, head.cells[:200, first])) and not all(map(is_numeral, head.cells[1:200, first])):
        return first
    elif expected.samples and head.header[first] in expected.samples:
        ids = None
    else:
        ids = id_column_of(head, None)
        if ids is None:
            ids = next((c for c in head.filled_columns()[-1:] if all(map(is_word, head.cells[:200, c]))), None)
    if ids is not None and head.header[ids] and not is_id_heading(head.header[ids]) and is_numeral(head.cells[0, ids]):
        notices.append(
            notice(
                "guessed-ids",
                f"{head.source}: the column {head.header[ids]!r} was taken as IDs. If it is data, add a first column "
                "`id`.",
            )
        )
    return ids


def _text_columns(head: TextTable, columns: list[int]) -> list[int]:
    """Annotations. A stray word among numbers is an error, which reading the column will raise."""
    if len(columns) > 2000:
        columns = columns[:1000] + columns[-1000:]
    found = []
    for column in columns:
        cells = head.cells[:, column]
        if folded(head.header[column]) in _ANNOTATIONS or (
            not is_numeral(cells[0]) and not any(map(is_numeral, cells)) and sum(map(is_word, cells)) > 1
        ):
            found.append(column)
    return found


def read_body(stream: TableStream, ids: int | None, columns: list[int], notices: list[Notice]) -> Body:
    head, capped, unnamed = stream.head, list[str](), list[str]()
    body, chosen = Body(Spool(len(columns)), []), np.array(columns)
    for part in _parts(stream, ids, columns):
        if isinstance(part, TextTable):
            values, labels = part.numbers(chosen, capped), [] if ids is None else part.labels(ids)
            wrong = np.isinf(values)
            if wrong.any():
                row, column = first_true(wrong)
                raise InputError(f"{part.place(row, columns[column])}: the value is infinite. Correct it, or write NA.")
            if "" in labels:
                filled = (part.cells[:, ids] != "") | ~np.isnan(values).all(axis=1)
                part, values, labels = part.rows(filled), values[filled], list(compress(labels, filled))
                unnamed += [f"line {line}" for line, label in zip(part.lines, labels, strict=True) if not label]
                labels = [label or f"line {line}" for line, label in zip(part.lines, labels, strict=True)]
        else:
            values, labels = part.values, list(map(unguarded, part.labels))
        first = len(body.labels) + 1
        body.add(values, list(map(str, range(first, first + len(values)))) if ids is None else labels, head.source)
    notices += capped_notice(head.source, capped)
    if unnamed:
        notices.append(
            notice(
                "rows-without-id",
                f"{head.source} has {counted(len(unnamed), 'row')} without an ID, named by their lines: "
                f"{listing(unnamed)}.",
            )
        )
    return body


def _parts(stream: TableStream, ids: int | None, columns: list[int]) -> Iterator[TextTable | CleanLines]:
    yield stream.head
    for block in stream.rest:
        yield stream.parse_clean(block, ids, columns) or stream.parse(block)


def samples_in_rows(
    source: str, corner: str, rows: Sequence[str], columns: Sequence[str], orientation: str | None, expected: Expected
) -> bool:
    if orientation or expected.is_sheet:
        if expected.is_sheet and orientation == "samples-in-columns":
            raise InputError(
                f"{source}: with samples in columns it can't carry the outcome. Give a sample sheet as `samples`."
            )
        return orientation != "samples-in-columns"
    if expected.samples is None:
        return _from_labels(source, corner, rows, columns)
    known = set(expected.samples)
    in_rows, in_columns = len(known.intersection(rows)), len(known.intersection(columns))
    if not in_rows and not in_columns:
        raise unmatched(source, expected.samples, columns, rows)
    if 2 * in_rows > min(len(rows), in_columns) and 2 * in_columns > min(len(columns), in_rows):
        raise InputError(
            f"{source}: the sample IDs ({listing(expected.samples, 3)}) match both rows and columns. {_REMEDY}."
        )
    return in_rows > in_columns


def _from_labels(source: str, corner: str, rows: Sequence[str], columns: Sequence[str]) -> bool:
    def mostly(pattern: re.Pattern[str], labels: Sequence[str]) -> bool:
        return 2 * sum(bool(pattern.fullmatch(label)) for label in labels[:200]) > len(labels[:200])

    in_rows = mostly(_SAMPLE_ID, rows) or mostly(_FEATURE_ID, columns) or bool(SAMPLE_HEADING.fullmatch(folded(corner)))
    in_columns = (
        mostly(_SAMPLE_ID, columns) or mostly(_FEATURE_ID, rows) or bool(FEATURE_HEADING.fullmatch(folded(corner)))
    )
    if in_rows == in_columns:
        raise InputError(
            f"{source}: are the samples its rows ({listing(rows, 2)}) or its columns ({listing(columns, 2)})? "
            f"{_REMEDY}, or give the sample IDs as `samples`."
        )
    return in_rows
