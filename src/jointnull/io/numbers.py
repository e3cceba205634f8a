"""Clean lines of numbers, read by Arrow. It gives exactly what `float` gives, or leaves the lines to a closer look."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jointnull._util.arrays import Array, Floats, Ints

_NEWLINE, _QUOTE, _HASH, _MINUS, _NINE = b'\n"#-9'
_MISSING = ["", "NA", "NaN", "nan", "na", "NAN"]


class CleanLines(NamedTuple):
    values: Floats  # lines by the columns asked for
    labels: list[str]
    texts: list[list[str]]  # for each further column of text that was asked for


def clean_lines(
    block: bytes,
    delimiter: str,
    decimal: str,
    width: int,
    label: int | None,
    columns: list[int],
    texts: Sequence[int] = (),
) -> CleanLines | None:
    """`width` is the number of fields in a line, and `columns` ascend. Arrow's CSV reader is slow on wide lines."""
    text = np.frombuffer(block, np.uint8)
    ends = _field_ends(text, ord(delimiter), width, b'"' in block)
    if ends is None:
        return None
    starts = np.append(0, ends.ravel()[:-1] + 1).reshape(ends.shape)
    if (text[starts[:, 0]] == _HASH).any() or (delimiter == " " and (starts == ends).any()):
        return None

    def cells(column: int) -> list[str]:
        spans = zip(starts[:, column].tolist(), ends[:, column].tolist(), strict=True)
        return [block[start:end].decode().strip('"').strip() for start, end in spans]

    labels = [] if label is None else cells(label)
    values = _numbers(block, starts[:, columns].ravel(), ends[:, columns].ravel(), decimal)
    if values is None or "" in labels:
        return None
    return CleanLines(values.reshape(len(ends), len(columns)), labels, list(map(cells, texts)))


def _field_ends(text: Array, delimiter: int, width: int, quoted: bool) -> Ints | None:
    """Lines by fields. None unless each line has `width` fields, and quotes enclose whole ones."""
    is_newline = text == _NEWLINE
    is_end = (text == delimiter) | is_newline
    if quoted:
        quotes = np.flatnonzero(text == _QUOTE)
        if len(quotes) % 2 or not (is_end[quotes[::2] - 1].all() and is_end[quotes[1::2] + 1].all()):
            return None
        is_end &= ~np.logical_xor.accumulate(text == _QUOTE)
    ends = np.flatnonzero(is_end)
    if len(ends) != width * np.count_nonzero(is_newline) or not is_newline[ends[width - 1 :: width]].all():
        return None
    return ends.reshape(-1, width)


def _numbers(block: bytes, starts: Ints, ends: Ints, decimal: str) -> Floats | None:
    # The cells stay where they are: what lies between two of them is a null entry, which Arrow skips.
    offsets = np.column_stack([starts, ends]).astype(np.int32)
    every_other = np.full(len(starts) // 4 + 1, 0b01010101, dtype=np.uint8)
    cells = pa.StringArray.from_buffers(offsets.size - 1, *map(pa.py_buffer, (offsets, block, every_other)))
    first = np.frombuffer(block, np.uint8)[starts]
    if decimal != "." or (starts == ends).any() or ((first < _MINUS) | (first > _NINE)).any():
        cells = pc.ascii_trim(cells, ' "')
        cells = pc.if_else(pc.is_in(cells, pa.array(_MISSING)), None, cells)
    if decimal != ".":
        if pc.any(pc.match_substring(cells, ".")).as_py():  # a thousands mark
            return None
        cells = pc.replace_substring(cells, decimal, ".")
    try:
        values = cells.cast(pa.float64())
    except pa.ArrowInvalid:
        return None
    missing = values.null_count - (len(starts) - 1)
    numbers = (
        values.to_numpy(zero_copy_only=False) if missing else np.frombuffer(values.buffers()[1], count=len(values))
    )
    numbers = numbers[::2].copy()
    return numbers if np.count_nonzero(~np.isfinite(numbers)) == missing else None
