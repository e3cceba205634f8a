"""Series matrix files of the Gene Expression Omnibus."""

from collections import Counter
from contextlib import closing

import numpy as np

from jointnull._util.files import PathLike
from jointnull.data.features import FeatureSet
from jointnull.errors import InputError, listing
from jointnull.io.body import read_body
from jointnull.io.delimited import open_delimited, split_line
from jointnull.io.layout import Layout
from jointnull.io.reader import Source
from jointnull.io.sample_sheets import Sheet, embedded_sheet
from jointnull.io.tables import TextTable
from jointnull.io.text import line_blocks
from jointnull.notices import Notice, notice
from jointnull.parsing.numerals import NumberStyle

_BEGIN = "!series_matrix_table_begin"
_END = "!series_matrix_table_end"
_NAMING = ("geo_accession", "title")


def _preamble(path: PathLike, notices: list[Notice]) -> list[str]:
    lines: list[str] = []
    with closing(line_blocks(path, notices)) as blocks:
        for line in (line for block in blocks for line in block.decode().split("\n")[:-1]):
            lines.append(line)
            if line.lstrip('" ').lower().startswith(_BEGIN):
                return lines
    raise InputError(f"{path}: has no line {_BEGIN}. Download the series matrix again.")


def read_series(source: Source) -> FeatureSet:
    path, notices = source.path, source.notices
    stream = open_delimited(path, notices, header_line=len(_preamble(path, notices)) + 1, last_line=_END)
    columns = stream.head.filled_columns()[1:]
    if not len(stream.head.cells) or not columns:
        raise InputError(
            f"{path}: its table is empty, as it is for most sequencing series. Give the series' supplementary table "
            "as `features`, and this file as `samples`."
        )
    return read_body(stream, Layout(0, columns), notices).features(
        [stream.head.header[c] for c in columns], False, notices
    )


def read_series_samples(source: Source) -> Sheet:
    """Reads the `!Sample_` lines. Each characteristic (`tissue: liver`) becomes a column of its own."""
    path, notices = source.path, source.notices
    lines = _preamble(path, notices)
    rows = [
        (n, split_line(x.rstrip("\t"), "\t")) for n, x in enumerate(lines, 1) if x.lstrip('"').startswith("!Sample_")
    ]
    line, ids = next(((n, fields[1:]) for n, fields in rows if fields[0] == "!Sample_geo_accession"), (0, []))
    if not ids:
        raise InputError(f"{path}: has no line !Sample_geo_accession. Download the series matrix again.")
    own: dict[str, list[str]] = {"geo_accession": ids}
    described: dict[str, list[str]] = {}
    seen, times = Counter[str](), Counter[tuple[str, int]]({(name, s): 1 for name in _NAMING for s in range(len(ids))})
    order = dict.fromkeys(own)
    for number, (heading, *values) in rows:
        name = heading.removeprefix("!Sample_")
        if len(values) > len(ids):
            raise InputError(
                f"{path}, line {number}: has {len(values)} values for {len(ids)} samples. Correct that line."
            )
        seen[name] += 1
        for sample, value in enumerate(values):
            key, colon, rest = value.partition(":")
            if name.startswith("characteristics") and colon:
                key, value, line = key.strip() + ("" if name.endswith("ch1") else name[-4:]), rest.strip(), number
                times[key, sample] += 1
                target, column = described, _nth(key, times[key, sample])
            else:
                target, column = own, _nth(name, seen[name])
            if value:
                target.setdefault(column, [""] * len(ids))[sample] = value
                order[column] = None
    # A characteristic such as `status: tumour` is what an analysis means by that name, so GEO's own line gives way.
    columns = {name: described.get(name) or own[name] for name in order}
    columns |= {f"Sample_{name}": values for name, values in own.items() if name in described}
    if renamed := [name for name in columns if name not in own and (name not in described or "#" in name)]:
        text = f"{path}: some names of characteristics occur twice. The further columns are {listing(renamed)}."
        notices.append(notice("repeated-ids", text))
    cells = np.array(list(columns.values()), dtype=object).T
    table = TextTable(str(path), list(columns), cells, np.full(len(ids), line), NumberStyle())
    return embedded_sheet(table, source.expected.id_column, notices)


def _nth(name: str, count: int) -> str:
    return name if count == 1 else f"{name}#{count}"
