"""GCT matrices (versions 1.2 and 1.3) and CLS class files."""

import re
from contextlib import closing

import numpy as np

from jointnull._util.files import PathLike
from jointnull.data.features import FeatureSet
from jointnull.errors import InputError, listing
from jointnull.io.body import read_body
from jointnull.io.delimited import TableStream, open_delimited
from jointnull.io.layout import Layout
from jointnull.io.reader import Source
from jointnull.io.sample_sheets import Sheet, embedded_sheet, positional, sheet_from_table
from jointnull.io.tables import TextTable
from jointnull.io.text import line_blocks, read_text
from jointnull.notices import Notice, notice
from jointnull.parsing.annotation import carried_columns
from jointnull.parsing.labels import composed_text
from jointnull.parsing.numerals import NumberStyle
from jointnull.settings.inputs import CLS_COLUMN


def _open_gct(path: PathLike, notices: list[Notice]) -> tuple[TableStream, int, list[int], int]:
    """Returns the table, its number of features, its columns of samples, and its number of rows about the samples."""
    with closing(line_blocks(path)) as blocks:
        lines = next(blocks, b"").decode().split("\n", 50)[:50]
    filled = [number for number, line in enumerate(lines) if line.strip(' \t,;"') and not line.startswith("```")]
    sizes = [int(size) for size in re.findall(r"\d{1,12}", lines[filled[1]])] if len(filled) > 1 else []
    if len(sizes) not in (2, 4) or not all(sizes[:2]):
        raise InputError(
            f"{path}: the second line of a GCT file must give the numbers of rows and columns. Correct it."
        )
    features, samples, annotations, described = (*sizes, 1, 0)[:4]
    stream = open_delimited(path, notices, header_line=filled[1] + 2)
    columns = stream.head.filled_columns()[1 + annotations :]
    if len(columns) != samples:
        raise InputError(
            f"{path}: its second line says {samples:,} samples, but it has {len(columns):,}. Correct that line."
        )
    return stream, features, columns, described


def read_gct(source: Source) -> FeatureSet:
    path, notices = source.path, source.notices
    stream, features, columns, described = _open_gct(path, notices)
    stream.head = stream.head.rows(slice(described, None))
    named = source.settings.feature_id_column
    ids = stream.head.column(named, "feature_id_column") if named else 0
    carried = carried_columns(stream.head.header, (column for column in range(columns[0]) if column != ids))
    body = read_body(stream, Layout(ids, columns, carried), notices)
    if len(body.labels) != features:
        raise InputError(
            f"{path}: its second line says {features:,} rows, but it has {len(body.labels):,}. "
            "Check that the file is whole, or correct that line."
        )
    return body.features([stream.head.header[column] for column in columns], False, notices)


def read_gct_samples(source: Source) -> Sheet:
    path, notices = source.path, source.notices
    stream, _, columns, described = _open_gct(path, notices)
    if not described:
        raise InputError(
            f"{path}: has no columns about the samples. Give its CLS file, or a sample sheet, as `samples`."
        )
    head = stream.head.rows(slice(described))
    if len(head.cells) < described:
        raise InputError(f"{path}: lacks the {described} rows about the samples that it declares. Is the file whole?")
    cells = np.column_stack([np.array(head.header, dtype=object)[columns], head.cells[:, columns].T])
    table = TextTable(head.source, ["id", *head.labels(0)], cells, np.full(len(cells), head.lines[0]), head.style)
    return embedded_sheet(table, source.expected.id_column, notices)


def refuse_cls(source: Source) -> FeatureSet:
    raise InputError(
        f"{source.path}: is a CLS file, which holds only the classes. Give it as `samples`, and the GCT as `features`."
    )


def read_cls(source: Source) -> Sheet:
    path, notices = source.path, source.notices
    numbered = [(n, line.strip()) for n, line in enumerate(composed_text(read_text(path, notices)).split("\n"), 1)]
    numbered = [(n, line) for n, line in numbered if line and not line.startswith("```")]
    lines = [line for _, line in numbered]
    if lines[0].startswith("#"):
        parts = [part.partition("\n") for part in "\n".join(["", *lines[1:]]).split("\n#")[1:]]
        columns = {name.strip(): values.split() for name, _, values in parts}
    else:
        columns = {CLS_COLUMN: _classes(path, lines, notices)}
    if len({len(values) for values in columns.values()}) != 1 or not all(columns.values()):
        raise InputError(f"{path}: each `#name` line must be followed by one value for each sample. Correct it.")
    cells = np.array(list(columns.values()), dtype=object).T
    table = TextTable(str(path), list(columns), cells, np.full(len(cells), numbered[-1][0]), NumberStyle())
    return positional(sheet_from_table(table, None, notices))


def _classes(path: PathLike, lines: list[str], notices: list[Notice]) -> list[str]:
    samples, count = map(int, lines[0].split()[:2])
    names, labels = lines[1][1:].split(), " ".join(lines[2:]).split()
    found = list(dict.fromkeys(labels))
    if len(labels) != samples or len(names) != count or len(found) > count:
        raise InputError(
            f"{path}: its first line says {samples} samples in {count} classes, but it has {len(labels)} labels of "
            f"{len(found)} kinds, and {len(names)} class names. Correct it."
        )
    if set(found) <= set(names):
        return labels
    numbers = list(map(str, range(count)))
    keys = numbers if set(found) <= set(numbers) else found
    if keys[: len(found)] != found:  # GenePattern goes by the number, and GSEA by the order of appearance
        notices.append(
            notice(
                "guessed-order",
                f"{path}: the labels {listing(keys)} were read as {listing(names)}, though {found[0]} comes first.",
            )
        )
    return [names[keys.index(label)] for label in labels]
