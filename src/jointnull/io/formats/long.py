"""Long tables, with a row for each sample and feature, as Olink, DIA-NN, Spectronaut and R's tidy tools write them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from jointnull._util.arrays import Bools, Floats, Ints, MatrixRows
from jointnull.data import limits
from jointnull.data.features import SYMBOL, FeatureSet
from jointnull.data.kinds import INTENSITIES, VALUES
from jointnull.data.rows import are_whole_numbers
from jointnull.errors import InputError, counted, listing
from jointnull.io.body import checked_numbers
from jointnull.io.delimited import WHITESPACE, Block, TableStream
from jointnull.io.formats.parquet import opened
from jointnull.io.formats.proteins import are_artefacts, without_artefacts
from jointnull.io.layout import Layout
from jointnull.io.reader import Source
from jointnull.io.sample_sheets import Sheet, sheet_from_table
from jointnull.io.table_files import read_as, table_from_frame, with_data
from jointnull.io.tables import TextTable, capped_notice, unguarded
from jointnull.notices import notice
from jointnull.parsing.annotation import carried_columns
from jointnull.parsing.decimals import has_fractions
from jointnull.parsing.features import annotated
from jointnull.parsing.labels import FEATURE_HEADING, SAMPLE_HEADING, distinct, folded
from jointnull.parsing.numerals import MISSING_TEXT, is_numeral, is_word
from jointnull.parsing.spellings import respelled

MOST_COLUMNS, _FEW_NUMBERS, _LARGE = 300, 4, 90_000  # the last in bytes
# Headings without case and punctuation, the surest first.
_SAMPLES = ("sample(id|name)?", "run", "r?filename", "rawfile", SAMPLE_HEADING.pattern, "id")
_FEATURES = (
    *("olinkid", "uniprot", "assay", "(pg)?proteingroups?", FEATURE_HEADING.pattern),
    "analyte|compound|lipid|species|taxa|variable|name",
)
_OF_TOOLS = {"npx": VALUES, "pgmaxlfq": INTENSITIES, "pgquantity": INTENSITIES}  # and the kinds that they settle
_VALUES = (
    *_OF_TOOLS,
    "(log2?|quantified)?(value|intensity|abundance|expression|expr|count|quantity|area|concentration|tpm|beta)s?",
)
_ROWS_JUDGED = 2000
_PANEL = "panel"  # Olink measures some proteins on several
_USUAL_MISSING = ["", "NA", "NaN", "nan"]


class _Columns(NamedTuple):
    sample: int
    feature: int
    value: int


class _Entries(NamedTuple):
    values: Floats
    lines: Ints
    texts: list[pa.Array]  # for each column of text that was asked for


def _headed(head: TextTable, patterns: Sequence[str], taken: Sequence[int | None] = ()) -> list[int]:
    names = list(map(folded, head.header))
    found = (c for pattern in patterns for c, name in enumerate(names) if re.fullmatch(pattern, name))
    return [column for column in dict.fromkeys(found) if column not in taken]


def _columns(source: Source) -> _Columns | None:
    """Finds the columns that the settings don't name: by their headings, or as the only ones that could serve."""
    head, settings, listed = source.table.head, source.settings, set(source.expected.samples or ())
    own = {name.casefold() for name in source.expected.own_columns}
    free = [c for c in head.filled_columns() if head.header[c] and head.header[c].casefold() not in own]
    cells = head.cells[:200]
    texts = [c for c in free if any(map(is_word, cells[:, c])) and not any(map(is_numeral, cells[:, c]))]

    def chosen(key: str, found: list[int], others: list[int]) -> int | None:
        named = getattr(settings, key)
        return head.column(named, key) if named else next(iter(found or others * (len(others) == 1)), None)

    in_sheet, headed = [c for c in free if listed.intersection(cells[:, c])], _headed(head, _SAMPLES)
    sample = chosen(
        "sample_column", [c for c in headed if c in in_sheet] or headed, [c for c in in_sheet if c in texts]
    )
    numbers = [c for c in free if c not in texts and c != sample]
    value = chosen("value_column", [c for c in _headed(head, _VALUES) if c in numbers], numbers)
    named = _headed(head, _FEATURES, [sample, value])
    whole = [c for c in named if not any(cell.lower() in MISSING_TEXT for cell in set(head.cells[:, c]))]
    feature = chosen("feature_id_column", whole or named, [c for c in texts if c != sample] if listed else [])
    return None if sample is None or feature is None or value is None else _Columns(sample, feature, value)


def is_long(source: Source) -> bool:
    """A table with samples in rows has the same headings, but no repeats. And one with repeated measures has them,
    but more columns of numbers."""
    head, settings = source.table.head, source.settings
    if settings.sample_column:
        return True
    if settings.orientation or not 3 <= len(head.header) <= MOST_COLUMNS or len(head.cells) < 4:
        return False
    if not set(source.expected.samples or ()).isdisjoint(head.header) or (columns := _columns(source)) is None:
        return False
    if folded(head.header[columns.value]) in _OF_TOOLS:
        return True
    samples, features = (head.cells[:, column] for column in columns[:2])
    pairs = len(set(zip(samples, features, strict=True)))
    are_crossed = 2 * len(set(samples)) <= pairs and 2 * len(set(features)) <= pairs
    # The first rows of a large table may all be of one sample, or of one feature.
    goes_on = len(source.start) > _LARGE and sum(map(is_numeral, head.cells[0])) <= _FEW_NUMBERS
    return pairs > len(samples) / 2 and (are_crossed or (goes_on and 1 in (len(set(samples)), len(set(features)))))


def is_long_parquet(source: Source) -> bool:
    """A tool's report is large, so only its first rows become text."""
    if source.container != "parquet":
        return False
    with read_as(source.path, "Parquet"), opened(source.path) as file:
        if set(map(folded, file.schema_arrow.names)).isdisjoint(_OF_TOOLS):
            return False
        first = next(file.iter_batches(_ROWS_JUDGED), None)
        frame = (first or file.read()).to_pandas(ignore_metadata=True)
    source.table = TableStream(table_from_frame(str(source.path), frame))
    return True


def _known_columns(source: Source) -> _Columns:
    head = with_data(source.table.head)
    if (columns := _columns(source)) is None or len(set(columns)) < 3:
        raise InputError(
            f"{head.source}: which of its columns ({listing(head.header, 12)}) hold the samples, the features and the "
            "values? Name three different ones as `sample_column`, `feature_id_column` and `value_column`."
        )
    return columns


def _quickly(stream: TableStream, block: Block, value: int, texts: list[int]) -> _Entries | None:
    """Reads clean lines by Arrow, and leaves any others to a closer look."""
    (first, text), head = block, stream.head
    if stream.delimiter in (None, WHITESPACE) or head.style.decimal != "." or b"#" in text:
        return None
    types = {str(column): pa.string() for column in texts} | {str(value): pa.float64()}
    try:
        table = csv.read_csv(
            pa.py_buffer(text),
            csv.ReadOptions(
                use_threads=False, block_size=len(text) + 1, column_names=list(map(str, range(len(head.header))))
            ),
            csv.ParseOptions(delimiter=stream.delimiter, ignore_empty_lines=False),
            csv.ConvertOptions(
                check_utf8=False, column_types=types, null_values=_USUAL_MISSING, include_columns=list(types)
            ),
        )
    except pa.ArrowInvalid:
        return None
    values = table[str(value)].to_numpy()
    if np.isinf(values).any() or len(values) != text.count(b"\n"):
        return None
    return _Entries(values, first + np.arange(len(values)), [table[str(c)].combine_chunks() for c in texts])


def _rows(source: Source, value: int, texts: list[int]) -> Iterator[_Entries]:
    stream, capped = source.table, list[str]()

    def closely(part: TextTable) -> _Entries:
        values = checked_numbers(part, Layout(None, [value]), set(), capped)[:, 0]
        return _Entries(values, part.lines, [pa.array(part.cells[:, column], pa.string()) for column in texts])

    if is_long_parquet(source):
        with read_as(source.path, "Parquet"), opened(source.path) as file:
            names = [file.schema_arrow.names[column] for column in (value, *texts)]
            numbers, *labels = (file.read([name]).column(0).combine_chunks() for name in names)
            values = numbers.cast(pa.float64()).to_numpy(zero_copy_only=False)
            labels = [own.cast(pa.string()).fill_null("") for own in labels]
        if np.isinf(values).any():
            raise InputError(f"{source.path}: {names[0]!r} has an infinite value. Make it missing.")
        yield _Entries(values, 1 + np.arange(len(values)), labels)
        return
    yield closely(stream.head)
    for block in stream.rest:
        yield _quickly(stream, block, value, texts) or closely(stream.parse(block))
    source.notices.extend(capped_notice(stream.head.source, capped))


class _Labels:
    """Numbers the texts of a column in the order in which they first stand."""

    def __init__(self, parts: list[pa.Array]) -> None:
        encoded = pc.dictionary_encode(pa.chunked_array(parts, pa.string())).combine_chunks()
        codes, names = pd.factorize(np.array([unguarded(text.strip()) for text in encoded.dictionary.to_pylist()]))
        self.codes: Ints = codes[encoded.indices.to_numpy()]
        self.names: list[str] = names.tolist()

    def at(self, rows: Ints) -> list[str]:
        return [self.names[code] for code in self.codes[rows].tolist()]


def _first_rows(codes: Ints) -> Ints:
    first = np.zeros(codes.max() + 1, dtype=np.int64)
    first[codes[::-1]] = np.arange(len(codes))[::-1]
    return first


def _read(source: Source, value: int, texts: list[int]) -> tuple[Floats, Ints, dict[int, _Labels]]:
    parts = list(_rows(source, value, texts))
    labels = {column: _Labels([part.texts[i] for part in parts]) for i, column in enumerate(texts)}
    return np.concatenate([part.values for part in parts]), np.concatenate([part.lines for part in parts]), labels


def read_long(source: Source) -> FeatureSet:
    head, columns = source.table.head, _known_columns(source)
    others = [column for column in head.filled_columns() if column not in columns]
    carried = {SYMBOL: assays[0]} if (assays := _headed(head, ["assay"], columns)) else {}
    carried |= carried_columns(head.header, others)
    panel = _headed(head, [_PANEL], columns)
    values, lines, labels = _read(source, columns.value, list({*columns[:2], *carried.values(), *panel}))
    samples, features = labels[columns.sample], labels[columns.feature]
    for column in columns[:2]:
        if (lost := _unnamed(labels[column]) & ~np.isnan(values)).any():
            raise InputError(
                f"{head.source}, line {lines[np.argmax(lost)]}: {head.header[column]!r} is empty. Fill it in, or name "
                f"another column as `{'sample_column' if column == columns.sample else 'feature_id_column'}`."
            )
    codes, ids = _by_panel(features, labels[panel[0]]) if panel else (features.codes, features.names)
    limits.check_shape(head.source, len(ids), len(samples.names))
    limits.check_memory(head.source, 8 * len(ids) * len(samples.names))
    matrix, known = np.full((len(ids), len(samples.names)), np.nan), ~np.isnan(values)
    matrix[codes[known], samples.codes[known]] = values[known]
    differs = known & (matrix[codes, samples.codes] != values) & _are_wanted(source, samples.names)[samples.codes]
    if differs.any():
        row = int(np.argmax(differs))
        twins = lines[known & (codes == codes[row]) & (samples.codes == samples.codes[row])]
        raise InputError(
            f"{head.source}, lines {lines[row]} and {twins[-1]}: {ids[codes[row]]!r} has two different values in "
            f"{samples.names[samples.codes[row]]!r}. Keep one row for each sample and feature, or name the columns "
            "that tell the rows apart as `sample_column` and `feature_id_column`."
        )
    has_row = np.zeros(matrix.shape, dtype=bool)
    has_row[codes, samples.codes] = True
    _say_how(source, columns, int(np.sum(~has_row)), not has_fractions(values))
    kind = _OF_TOOLS.get(folded(head.header[columns.value]))
    rows, ids = MatrixRows(matrix, are_whole_numbers(matrix)), distinct(ids, "feature", source.notices)
    found = FeatureSet(rows, ids, samples.names, declared_kind=kind.name if kind else "")
    found = annotated(found, {name: labels[column].at(_first_rows(codes)) for name, column in carried.items()})
    found = found.only(np.flatnonzero(list(map(bool, ids)))).among(np.flatnonzero(list(map(bool, samples.names))))
    return without_artefacts(found, are_artefacts(found.feature_ids), head.source, source.notices)


def _unnamed(labels: _Labels) -> Bools:
    return np.array([not name for name in labels.names])[labels.codes]


def _by_panel(features: _Labels, panels: _Labels) -> tuple[Ints, list[str]]:
    """A feature that stands in several panels becomes one for each."""
    codes = pd.factorize(features.codes * len(panels.names) + panels.codes)[0]
    first = _first_rows(codes)
    repeats = np.bincount(features.codes[first])[features.codes[first]] > 1
    names = zip(features.at(first), panels.at(first), repeats, strict=True)
    return codes, [f"{name} ({panel})" if name and is_repeated else name for name, panel, is_repeated in names]


def _are_wanted(source: Source, samples: list[str]) -> Bools:
    """Control samples have one name on every plate, which matters only if the sheet lists them."""
    listed = list(source.expected.samples or samples)
    return np.isin(samples, [*listed, *respelled(samples, listed)])


def _say_how(source: Source, columns: _Columns, lacking: int, are_counts: bool) -> None:
    sample, feature, value = (source.table.head.header[column] for column in columns)
    text = f"{source.path}: was read as a long table: {value!r} for each {sample!r} and {feature!r}."
    if lacking:
        text += f" {counted(lacking, 'value has', 'values have')} no row, and became missing."
        text += " If they are counts of 0, add those rows." * are_counts
    source.notices.append(notice("long-table", text))


def read_long_samples(source: Source) -> Sheet:
    """Takes the columns that are the same in all rows of a sample."""
    head, columns = source.table.head, _known_columns(source)
    wanted = {name.casefold() for name in source.expected.own_columns}
    others = [
        c for c in head.filled_columns() if c not in columns and (not wanted or head.header[c].casefold() in wanted)
    ]
    _, lines, labels = _read(source, columns.value, [columns.sample, *others])
    samples = labels[columns.sample].codes
    first, kept = _first_rows(samples), [columns.sample]
    for column in others:
        if not (varies := labels[column].codes != labels[column].codes[first][samples]).any():
            kept.append(column)
        elif wanted:
            row = int(np.argmax(varies))
            raise InputError(
                f"{head.source}, lines {lines[first[samples[row]]]} and {lines[row]}: {head.header[column]!r} differs "
                "between the rows of one sample. Correct it, or name the samples' own IDs as `sample_column`."
            )
    cells = np.array([labels[column].at(first) for column in kept], dtype=object).T
    table = replace(head, header=[head.header[column] for column in kept], cells=cells, lines=lines[first])
    sheet = sheet_from_table(table, 0, source.notices)
    return replace(sheet, skipped=[name for c, name in enumerate(head.header) if c not in {*others, *columns}])
