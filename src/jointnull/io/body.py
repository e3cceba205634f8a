"""The rows of a table of numbers, read a block at a time, with their labels and annotation."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from jointnull._util.arrays import Floats, MatrixRows, first_true
from jointnull.data import limits
from jointnull.data.features import FeatureSet
from jointnull.data.rows import Spool, are_whole_numbers, transposed
from jointnull.errors import InputError, counted, listing
from jointnull.io.delimited import TableStream
from jointnull.io.layout import Layout
from jointnull.io.numbers import CleanLines
from jointnull.io.tables import TextTable, capped_notice, unguarded
from jointnull.notices import Notice, notice
from jointnull.parsing.features import annotated
from jointnull.parsing.labels import distinct


@dataclass
class Body:
    """The numbers of a table as they lie in its file."""

    spool: Spool
    labels: list[str]
    whole_numbers: bool = True
    texts: dict[str, list[str]] = field(default_factory=dict)  # of the layout's carried columns
    unreadable: set[int] = field(default_factory=set)  # spare columns in which text turned up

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
        features = FeatureSet(MatrixRows(values, self.whole_numbers), names, samples)
        return features if by_row else annotated(features, self.texts)


def read_body(stream: TableStream, layout: Layout, notices: list[Notice]) -> Body:
    head, ids, capped, unnamed = stream.head, layout.ids, list[str](), list[str]()
    body = Body(Spool(len(layout.values)), [], texts={kind: [] for kind in layout.carried})
    for part in _parts(stream, layout):
        if isinstance(part, TextTable):
            values = checked_numbers(part, layout, body.unreadable, capped)
            labels = [] if ids is None else part.labels(ids)
            if "" in labels:
                filled = (part.cells[:, ids] != "") | ~np.isnan(values).all(axis=1)
                part, values, labels = part.rows(filled), values[filled], list(compress(labels, filled))
                unnamed += [f"line {line}" for line, label in zip(part.lines, labels, strict=True) if not label]
                labels = [label or f"line {line}" for line, label in zip(part.lines, labels, strict=True)]
            texts = [part.labels(column) for column in layout.carried.values()]
        else:
            values, labels = part.values, list(map(unguarded, part.labels))
            texts = [list(map(unguarded, cells)) for cells in part.texts]
        for kind, cells in zip(layout.carried, texts, strict=True):
            body.texts[kind] += cells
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


def checked_numbers(part: TextTable, layout: Layout, unreadable: set[int], capped: list[str]) -> Floats:
    """A spare column that can't be read is added to `unreadable`, and left missing."""
    if not unreadable:
        try:
            return _finite_numbers(part, layout.values, capped)
        except InputError:
            if not layout.spare:
                raise
    for column in layout.spare - unreadable:
        try:
            _finite_numbers(part, [column], [])
        except InputError:
            unreadable.add(column)
    values = np.full((len(part.cells), len(layout.values)), np.nan)
    readable = [column not in unreadable for column in layout.values]
    values[:, readable] = _finite_numbers(part, list(compress(layout.values, readable)), capped)
    return values


def _finite_numbers(part: TextTable, columns: list[int], capped: list[str]) -> Floats:
    values = part.numbers(np.array(columns), capped)
    wrong = np.isinf(values)
    if wrong.any():
        row, column = first_true(wrong)
        raise InputError(f"{part.place(row, columns[column])}: the value is infinite. Correct it, or write NA.")
    return values


def _parts(stream: TableStream, layout: Layout) -> Iterator[TextTable | CleanLines]:
    yield stream.head
    for block in stream.rest:
        yield stream.parse_clean(block, layout.ids, layout.values, list(layout.carried.values())) or stream.parse(block)
