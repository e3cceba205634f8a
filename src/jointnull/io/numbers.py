"""Clean lines of numbers, read by Arrow. It gives exactly what `float` gives, or leaves the lines to a closer look."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jointnull._util.arrays import Floats

_NEWLINE, _QUOTE = ord("\n"), ord('"')
_MISSING = ["", "NA", "NaN", "nan", "na", "NAN"]


class CleanLines(NamedTuple):
    values: Floats  # lines by the columns asked for
    labels: list[str]


def clean_lines(
    block: bytes, delimiter: str, decimal: str, width: int, label: int | None, columns: list[int]
) -> CleanLines | None:
    """`width` is the number of fields in a line. Arrow's own CSV reader is slow on lines of very many."""
    cells = _cells(block, ord(delimiter), width)
    if cells is None or block.startswith(b"#") or b"\n#" in block:
        return None
    if delimiter == " " and pc.min(pc.binary_length(cells)).as_py() == 0:  # a run of spaces is one delimiter
        return None
    if b'"' in block or b" " in block:
        cells = pc.ascii_trim(cells, ' "')
    starts = np.arange(0, len(cells), width)
    labels = [] if label is None else [text.strip() for text in cells.take(starts + label).to_pylist()]
    values = _numbers(cells.take((starts[:, None] + np.array(columns)).ravel()), decimal)
    if values is None or "" in labels:
        return None
    return CleanLines(values.reshape(len(starts), len(columns)), labels)


def _cells(block: bytes, delimiter: int, width: int) -> Any:
    """Every field, line after line. None unless each line has `width` of them, and quotes enclose whole fields."""
    text = np.frombuffer(block, np.uint8)
    is_end = (text == delimiter) | (text == _NEWLINE)
    if b'"' in block:
        quotes = np.flatnonzero(text == _QUOTE)
        if len(quotes) % 2 or not (is_end[quotes[::2] - 1].all() and is_end[quotes[1::2] + 1].all()):
            return None
        is_end &= ~np.logical_xor.accumulate(text == _QUOTE)
    ends = np.flatnonzero(is_end)
    if len(ends) != width * block.count(b"\n") or (text[ends[width - 1 :: width]] != _NEWLINE).any():
        return None
    offsets = np.append(0, ends - np.arange(len(ends)))
    return pa.LargeStringArray.from_buffers(len(ends), pa.py_buffer(offsets), pa.py_buffer(text[~is_end]))


def _numbers(cells: Any, decimal: str) -> Floats | None:
    if decimal != ".":
        if pc.any(pc.match_substring(cells, ".")).as_py():  # a thousands mark
            return None
        cells = pc.replace_substring(cells, decimal, ".")
    missing = pc.is_in(cells, pa.array(_MISSING, cells.type))
    if missing.true_count:
        cells = pc.if_else(missing, None, cells)
    try:
        values = cells.cast(pa.float64()).to_numpy(zero_copy_only=False, writable=True)
    except pa.ArrowInvalid:
        return None
    return values if np.count_nonzero(~np.isfinite(values)) == missing.true_count else None
