"""Tables of strings that remember where each cell came from, and tables written so that labels stay text."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jointnull._util.arrays import Array, Floats, Ints, row_blocks
from jointnull._util.files import PathLike, atomic
from jointnull._util.parallel import each, thread_count
from jointnull._util.progress import Progress
from jointnull.errors import InputError, counted, listing
from jointnull.notices import Notice, notice
from jointnull.parsing.labels import find_column
from jointnull.parsing.numerals import AmbiguousNumberError, NumberStyle, is_capped

_FORMULA = re.compile(r"'*[\s]*[=+\-@]|'*[\t\r]")

_NOT_PLAIN = r'^[^0-9A-Za-z]|["\t\r\n]'
_USUAL_MISSING = ("", "NA")


def guarded(label: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the label as a formula."""
    return "'" + label if _FORMULA.match(label) else label


def unguarded(label: str) -> str:
    return label[1:] if label.startswith("'") and _FORMULA.match(label, 1) else label


def dump_table(table: pd.DataFrame, file: IO[bytes]) -> None:
    """TSV without the index. Floats keep every digit, as Python spells them, and missing values are empty."""

    def lines(rows: Ints) -> pa.Buffer:
        fields = [_fields(column) for _, column in table.iloc[rows[0] : rows[-1] + 1].items()]
        fields[-1] = pc.binary_join_element_wise(fields[-1], "\n", "")
        joined = pc.binary_join_element_wise(*fields, "\t")
        return joined.buffers()[2][: pc.sum(pc.binary_length(joined)).as_py()]

    file.write(("\t".join(tsv_field(str(name)) for name in table) + "\n").encode())
    blocks, threads = row_blocks(*table.shape), thread_count(None)
    progress = Progress("Writing", len(blocks))
    for first in range(0, len(blocks), 2 * threads):
        file.writelines(each(lines, blocks[first : first + 2 * threads], threads))
        progress(2 * threads)


def tsv_field(label: str) -> str:
    field = guarded(label)
    return '"' + field.replace('"', '""') + '"' if any(mark in field for mark in '"\t\r\n') else field


def _fields(column: pd.Series) -> pa.Array:
    """Arrow spells most values as Python does, and many times as fast. The others are spelled again."""
    values = column.to_numpy()
    spell: Callable[[Any], str] = str
    if values.dtype == np.float64:
        texts, sizes = pc.cast(pa.array(values, from_pandas=True), pa.string()), np.abs(values)
        is_odd = (sizes < 1e-4) | (sizes >= 1e9) | (values == np.floor(values))
    elif values.dtype.kind in "iu":
        texts, is_odd = pc.cast(pa.array(values), pa.string()), np.zeros(len(values), dtype=bool)
    else:
        if pd.api.types.infer_dtype(values, skipna=False) != "string":
            values = np.array(["" if pd.isna(value) else str(value) for value in column], dtype=object)
        texts = pa.array(values, pa.string())
        is_odd = pc.match_substring_regex(texts, _NOT_PLAIN).to_numpy(zero_copy_only=False)
        spell = str if pd.api.types.is_numeric_dtype(column) else tsv_field
    if is_odd.any():
        # By their bits, which tell -0.0 from 0.0.
        codes, distinct = pd.factorize(values[is_odd].view(np.int64) if values.dtype == np.float64 else values[is_odd])
        spelled = pa.array(list(map(spell, distinct.view(values.dtype).tolist())), pa.string())
        texts = pc.replace_with_mask(texts, pa.array(is_odd), spelled.take(codes))
    return texts.fill_null("")


def write_table(path: PathLike, table: pd.DataFrame) -> None:
    with atomic(path) as file:
        dump_table(table, file)


def read_own_table(path: PathLike, text_columns: Sequence[str]) -> pd.DataFrame:
    """Reads a table as `write_table` was given it. In these columns, `NA` and the empty cell are text like any
    other."""
    names = pd.read_csv(path, sep="\t", nrows=0).columns
    text, missing = [name for name in names if name in text_columns], {n: [""] for n in names if n not in text_columns}
    # From pandas 3.1 on, floats are always read exactly, and asking for it is deprecated.
    exact = {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}
    table = pd.read_csv(
        path, sep="\t", dtype=dict.fromkeys(text, str), keep_default_na=False, na_values=missing, **exact
    )
    return table.assign(**{name: table[name].map(unguarded) for name in text})


@dataclass(frozen=True)
class TextTable:
    source: str
    header: list[str]
    cells: Array  # rows by columns, of str objects
    lines: Ints
    style: NumberStyle
    header_line: int = 1
    header_is_data: bool = False  # the table seems to have no header
    # Columns that the file declares to hold groups, with their order if it gives one.
    groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    column_lines: Ints | None = None  # of a table that was transposed: the line of each column

    def column(self, name: str, key: str = "") -> int:
        return find_column(self.header, name, f"{self.source}: `{key}`" if key else self.source)

    def place(self, row: int, column: int) -> str:
        if self.column_lines is not None:
            return f"{self.source}, line {self.column_lines[column]}, column {self.cells[row, 0]!r}"
        name = repr(self.header[column]) if self.header[column] else column + 1
        return f"{self.source}, line {self.lines[row]}, column {name}"

    def labels(self, column: int) -> list[str]:
        labels: list[str] = self.cells[:, column].tolist()
        return list(map(unguarded, labels)) if "'" in "".join(labels) else labels

    def rows(self, chosen: Array | slice) -> "TextTable":
        return replace(self, cells=self.cells[chosen], lines=self.lines[chosen])

    def with_header(self, names: list[str]) -> "TextTable":
        """Gives a header to a table that has none. What was taken for the header becomes the first row."""
        cells = np.vstack([np.array([self.header], dtype=object), self.cells])
        return replace(self, header=names, cells=cells, lines=np.r_[self.header_line, self.lines], header_is_data=False)

    def transposed(self) -> "TextTable":
        """The first column becomes the header."""
        first, *others = self.filled_columns()
        cells = np.column_stack([np.array(self.header, dtype=object)[others], self.cells[:, others].T])
        lines, column_lines = np.full(len(cells), self.header_line), np.r_[self.header_line, self.lines]
        header = ["id", *self.labels(first)]
        return TextTable(self.source, header, cells, lines, self.style, self.header_line, column_lines=column_lines)

    def filled_columns(self) -> list[int]:
        """Returns all but those with neither a name nor a value."""
        return [column for column, name in enumerate(self.header) if name or self.cells[:, column].any()]

    def numbers(self, columns: Sequence[int] | Ints, capped: list[str] | None = None) -> Floats:
        """Returns rows by columns. A capped value is read as its cap, and its place is added to `capped`."""
        cells = self.cells[:, columns]
        if self.style.decimal == "." and (values := _plain_numbers(cells)) is not None:
            return values
        codes, texts = pd.factorize(cells.ravel())
        values = np.full(len(texts), np.nan)
        for code, text in enumerate(texts):
            try:
                if text.lower() not in self.style.missing:
                    values[code] = float(self.style.plain(text))
            except ValueError as error:
                row, column = divmod(int(np.argmax(codes == code)), cells.shape[1])
                raise not_a_number(self.place(row, columns[column]), text, error) from None
        if capped is not None and (
            caps := [code for code, text in enumerate(texts) if is_capped(text) and not np.isnan(values[code])]
        ):
            for row, column in np.argwhere(np.isin(codes, caps).reshape(cells.shape)):
                capped.append(f"{cells[row, column]} in {self.header[columns[column]]}, line {self.lines[row]}")
        return values[codes].reshape(cells.shape)


def _plain_numbers(cells: Array) -> Floats | None:
    """Reads numbers the quick way, for cells that `float` reads as they are."""
    if "_" in "".join(cells.ravel().tolist()):  # `float` would read 1_2 as 12
        return None
    try:
        return cells.astype(np.float64)
    except ValueError:
        pass
    try:
        return np.where((cells == _USUAL_MISSING[0]) | (cells == _USUAL_MISSING[1]), "nan", cells).astype(np.float64)
    except ValueError:
        return None


def not_a_number(place: str, text: str, cause: Exception | None = None) -> InputError:
    if isinstance(cause, AmbiguousNumberError):
        return InputError(
            f"{place}: {text!r} could have a decimal mark or a thousands mark. "
            "Save the file with decimal points and no thousands marks."
        )
    return InputError(
        f"{place}: {text[:60]!r} is not a number. Correct it, or write NA for a missing value. "
        "If it is a code for one, list it in `missing_values`."
    )


def capped_notice(source: str, capped: list[str]) -> list[Notice]:
    if not capped:
        return []
    text = f"{source} has {counted(len(capped), 'capped value')}, each read as its cap: {listing(capped, 5)}."
    return [notice("capped-values", text)]
