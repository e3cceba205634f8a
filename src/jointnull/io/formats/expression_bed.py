"""The phenotype .bed of QTLtools, FastQTL and tensorQTL: coordinates, an ID, and a column for each sample."""

from dataclasses import replace

from jointnull.data.annotation import CHROMOSOME, POSITION
from jointnull.data.features import FeatureSet
from jointnull.data.numerals import is_word
from jointnull.io.body import read_body
from jointnull.io.delimited import WHITESPACE, open_delimited
from jointnull.io.formats.matrix import oriented
from jointnull.io.layout import IN_COLUMNS, layout_of
from jointnull.io.reader import Source
from jointnull.io.table_files import with_data

_NAME = 3  # the column that BED gives to a feature's name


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
    layout = replace(layout, carried=layout.carried | {CHROMOSOME: 0, POSITION: min(1, len(head.header) - 1)})
    features = oriented(source, head, layout, read_body(source.table, layout, source.notices))
    return replace(features, positions=[start + 1 for start in features.positions])  # BED counts from 0
