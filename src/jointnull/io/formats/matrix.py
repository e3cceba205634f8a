"""A table of numbers with labels or coordinates, and a table that is a sample sheet."""

from dataclasses import replace

import numpy as np

from jointnull.data.features import FeatureSet
from jointnull.errors import listing
from jointnull.io.body import Body, read_body
from jointnull.io.delimited import WHITESPACE, open_delimited
from jointnull.io.formats.plink import is_phenotype_file, phenotypes
from jointnull.io.layout import IN_COLUMNS, Layout, layout_of, left_out_notice, samples_in_rows
from jointnull.io.reader import Source
from jointnull.io.sample_sheets import Sheet, check_has_header, id_column_of, sheet_from_table, with_samples_in_rows
from jointnull.io.table_files import with_data
from jointnull.io.tables import TextTable
from jointnull.notices import notice
from jointnull.parsing.annotation import CHROMOSOME, END, POSITION
from jointnull.parsing.mistakes import unlike_the_rest
from jointnull.parsing.numerals import is_word
from jointnull.parsing.outcomes import is_column_pattern, matching

_NAME = 3  # the column that BED gives to a feature's name


def read_matrix(source: Source) -> FeatureSet:
    head = with_data(source.table.head)
    layout = layout_of(head, source.settings, source.expected, source.notices)
    return oriented(source, head, layout, read_body(source.table, layout, source.notices))


def read_sheet(source: Source) -> Sheet:
    """A features file that is its own sheet has many more columns than are wanted, and those need not be typed."""
    table, expected = source.whole_table(), source.expected
    wanted = {name.casefold() for name in expected.own_columns}
    wanted |= {own.casefold() for name in wanted if is_column_pattern(name) for own in matching(name, table.header)}
    if not expected.is_sheet:
        named = {name.casefold() for name in expected.own_columns}
        table = with_samples_in_rows(table, named, source.notices)
    columns = [c for c, name in enumerate(table.header) if name.casefold() in wanted] if expected.is_sheet else None
    if expected.id_column is None and is_phenotype_file(table):
        return phenotypes(table, source.notices, None if table.header_is_data else columns)
    check_has_header(table)
    ids = id_column_of(table, expected.id_column, expected.own_columns)
    return sheet_from_table(table, ids, source.notices, columns)


def oriented(source: Source, head: TextTable, layout: Layout, body: Body) -> FeatureSet:
    if layout.ids is None and {CHROMOSOME, POSITION} <= set(body.texts):
        body.labels = list(map(":".join, zip(body.texts[CHROMOSOME], body.texts[POSITION], strict=True)))
    by_row = samples_in_rows(head, layout, body.labels, source.settings.orientation, source.expected)
    features = body.features([head.header[column] for column in layout.values], by_row, source.notices)
    if by_row or (source.expected.samples is not None and not layout.spare):
        return features
    odd = [layout.values[sample] for sample in unlike_the_rest(features.rows)]
    if not layout.spare and odd:
        text = (
            f"{head.source}: the numbers in {listing(head.header[column] for column in odd)} look unlike those of the "
            "other samples. If they describe the features, remove them, or give a sample sheet that names the samples."
        )
        source.notices.append(notice("odd-column", text))
    left_out = body.unreadable | layout.spare.intersection(odd)
    source.notices += left_out_notice(head, sorted(left_out), "annotation")
    return features.among(np.flatnonzero([column not in left_out for column in layout.values]))


def read_expression(source: Source) -> FeatureSet:
    header, _, rest = source.start.partition(b"\n")
    if b" " not in header and rest.partition(b"\n")[0].count(b"\t") < header.count(b"\t"):
        # QTLtools also takes spaces between the values.
        source.table = open_delimited(source.path, source.notices, delimiter=WHITESPACE)
    head = with_data(source.table.head)
    has_names = len(head.header) > _NAME and all(map(is_word, head.cells[:200, _NAME]))
    named = source.settings.feature_id_column or (head.header[_NAME] if has_names else None)
    source.settings = source.settings.model_copy(update={"orientation": IN_COLUMNS, "feature_id_column": named})
    layout = layout_of(head, source.settings, source.expected, source.notices)
    places = {kind: min(column, len(head.header) - 1) for column, kind in enumerate((CHROMOSOME, POSITION, END))}
    layout = replace(layout, carried=layout.carried | places)
    features = oriented(source, head, layout, read_body(source.table, layout, source.notices))
    return replace(features, positions=[start + 1 for start in features.positions])  # BED counts from 0
