"""Delimited text: its delimiter and header, judged from the first lines, and its rows, a block at a time."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, repeat

import numpy as np

from jointnull._util.arrays import Array
from jointnull._util.files import PathLike
from jointnull.data.limits import check_memory
from jointnull.errors import InputError, counted
from jointnull.io.numbers import CleanLines, clean_lines
from jointnull.io.tables import TextTable, unguarded
from jointnull.io.text import line_blocks
from jointnull.notices import Notice, notice
from jointnull.parsing.annotation import GROUP_TYPES, is_row_of_types
from jointnull.parsing.labels import is_id_heading
from jointnull.parsing.numerals import NumberStyle, is_numeral, is_word

WHITESPACE = " "
_SPACED_FIELD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_QUOTED = re.compile(r'"[^"]*"')
_COLUMNS_JUDGED = 200

Row = tuple[int, list[str]]  # the line number, and the fields

_LINES_JUDGED = 200
_ROWS_OF_TYPES = 12  # they are among the first so many
_CELLS_JUDGED = 5000
_BYTES_PER_CELL = 70
_END_MARKS = ("!series_matrix_table_end", "\x1a")
_STRAY = " \t\x0b\x0c\x1c\x1d\x1e\x1f"

Block = tuple[int, bytes]  # the number of its first line, and whole lines


def split_line(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        fields = [line.strip().removeprefix('"').removesuffix('"')]
    elif delimiter == WHITESPACE:
        fields = [a.replace('""', '"') or b for a, b in _SPACED_FIELD.findall(line)] if '"' in line else line.split()
    else:
        fields = (
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            if '"' in line
            else line.split(delimiter)
        )
    return list(map(str.strip, fields))


def is_remark(line: str) -> bool:
    return line.startswith(("#", "```"))


def find_delimiter(lines: Sequence[str]) -> str | None:
    """Returns the delimiter, or None for a single column. The later lines decide, since the first may be a title."""
    if lines and (declared := re.fullmatch(r'"?sep=([,;|\t])"?', lines[0].strip(" "))):
        return declared[1]
    filled = [_QUOTED.sub("x", line) for line in lines if line.strip()]
    filled = [line for line in filled if not is_remark(line)] or filled
    body = filled[len(filled) // 2 :]
    if len(filled) > 1 and all(map(is_numeral, (x.strip() for x in body if "," in x))) and "," not in filled[0]:
        filled = [line.replace(",", ".") if is_numeral(line.strip()) else line for line in filled]  # decimal commas
        body = filled[len(filled) // 2 :]
    usual = [mark for mark in "\t;,|" if 2 * sum(mark in line for line in body) >= max(1, len(body))]
    if "\t" in usual:
        return "\t"
    words = Counter(len(line.split()) for line in filled)
    if usual:
        counts = {mark: Counter(x.count(mark) for x in filled if mark in x).most_common(1)[0] for mark in usual}
        best = max(usual, key=lambda mark: counts[mark][1])
        marks, agreeing = counts[best]
        # Lists within cells, such as `a;b;c`: the header has no such mark, and spaces divide all lines alike.
        in_cells = min(words) > 1 and best not in filled[0] and (min(words) > 2 or agreeing < len(filled) - 1)
        in_cells = in_cells and not any(f"{best} " in line for line in body)
        if not (len(words) == 1 and agreeing < len(filled) and (in_cells or min(words) > marks + 1)):
            return best
    if 2 * sum(len(line.split()) > 1 for line in body) > len(body):
        return WHITESPACE
    return next((mark for mark in "\t;,|" if filled and mark in filled[0]), None)


@dataclass(frozen=True)
class Header:
    position: int  # among the rows given
    names: list[str]
    is_data: bool  # the table seems to have no header: this is its first row


def find_header(rows: Sequence[Row]) -> Header:
    """`rows` are not empty. Above the header there may be comments, a title, or details of the export."""
    plain = [fields for _, fields in rows if not is_remark(fields[0])] or [fields for _, fields in rows]
    body = plain[len(plain) // 2 :]
    in_body, in_all = Counter(map(len, body)), Counter(map(len, plain))
    width = max(in_body, key=lambda count: (in_body[count], in_all[count], count))
    body = [fields for fields in body if len(fields) == width]
    judged = range(min(width, _COLUMNS_JUDGED))
    used = [column for column in judged if any(fields[column] for fields in body)] or [0]
    numeric = [c for c in used if sum(is_numeral(fields[c]) - is_word(fields[c]) for fields in body) > 0]

    def filled(fields: list[str]) -> int:
        return sum(map(bool, fields[:_COLUMNS_JUDGED]))

    def complete(fields: list[str]) -> bool:
        return len(fields) > used[-1] and not any(fields[width:]) and all(fields[c] for c in used[1:] or used)

    def names_columns(fields: list[str]) -> bool:
        if not complete(fields):
            return False
        return is_id_heading(fields[used[0]]) or (bool(numeric) and all(is_word(fields[c]) for c in numeric))

    def lies_above(position: int) -> bool:
        (line, fields), later = rows[position], rows[position + 1 : min(position + 12, len(rows) - 1)]
        if fields[0].startswith(("```", "##")) or re.fullmatch("sep=.?", fields[0]):
            return True
        if not later:
            return False
        if is_remark(fields[0]):
            named = (not fields[0].startswith("# ") and fields[0] != "#") or bool(numeric)
            return not (named and complete(fields)) or names_columns(later[0][1]) or is_remark(later[0][1][0])
        if 2 * filled(fields) < len(used):
            return True
        if complete(fields):  # `key, value` lines above a narrow table end with an empty line
            if is_id_heading(fields[used[0]]) or not all(map(is_word, fields[used[0] : used[0] + 1])):
                return False
            gaps = (b for a, b in zip(rows[position:], later, strict=False) if b[0] > a[0] + 1)
            return len(used) <= 2 and any(names_columns(after) for _, after in gaps)
        if filled(fields) == 1 and len(used) == 2 and (later[0][0] > line + 1 or " " in fields[0] or len(fields) > 1):
            return True
        return any(names_columns(after) for _, after in later)

    position = next((p for p in range(len(rows) - 1) if not lies_above(p)), len(rows) - 1)
    names = list(rows[position][1])
    if len(names) == width - 1 and any(fields[-1] for fields in body):
        return Header(position, ["", *names], False)  # R leaves out the name of the row names
    while len(names) > width and not names[-1]:
        names.pop()
    values = [names[column] for column in numeric if column < len(names) and (column != used[0] or len(used) == 1)]
    corner = names[used[0]] if used[0] < len(names) else ""
    is_data = bool(values and corner) and not is_id_heading(corner) and not any(map(is_word, values))
    return Header(position, names, is_data and any(map(is_numeral, values)) and not _count_up(values))


def _count_up(names: list[str]) -> bool:
    """Such as positions, days or years."""
    if len(names) < 3 or not all(name.isdecimal() and len(name) < 19 for name in names):
        return False
    return all(int(a) < int(b) for a, b in pairwise(names))


@dataclass
class TableStream:
    """The first rows, and the blocks of lines that follow. They can be walked once."""

    head: TextTable
    delimiter: str | None = None
    rest: Iterator[Block] = iter(())  # noqa: RUF009

    def parse(self, block: Block) -> TextTable:
        first, text = block[0], block[1].decode()
        cells = _regular_cells(text, self.delimiter, len(self.head.header))
        if cells is not None:
            return replace(self.head, cells=cells, lines=first + np.arange(len(cells)))
        return _with_rows(self.head, _rows(self.head.source, text, first, self.delimiter))

    def parse_clean(
        self, block: Block, label: int | None, columns: list[int], texts: Sequence[int] = ()
    ) -> CleanLines | None:
        if self.delimiter is None:
            return None
        return clean_lines(
            block[1], self.delimiter, self.head.style.decimal, len(self.head.header), label, columns, texts
        )

    def parts(self) -> Iterator[TextTable]:
        yield self.head
        yield from map(self.parse, self.rest)

    def whole(self) -> TextTable:
        parts, size = [self.head], 0
        for block in self.rest:
            parts.append(self.parse(block))
            size += parts[-1].cells.size
            check_memory(self.head.source, size * _BYTES_PER_CELL // 2)  # room to go on, and to join the parts
        if len(parts) == 1:
            return self.head
        return replace(self.head, cells=np.vstack([p.cells for p in parts]), lines=np.hstack([p.lines for p in parts]))


def open_delimited(
    path: PathLike,
    notices: list[Notice],
    header_line: int | None = None,
    last_line: str = "",
    delimiter: str | None = None,
) -> TableStream:
    """With `header_line`, the format says where the header is. With `last_line`, it says how the table ends."""
    blocks, source = _numbered(_ended(path, line_blocks(path, notices), last_line)), str(path)
    lines: list[str] = []
    skipped = (header_line or 1) - 1
    for _, block in blocks:
        lines += block.decode().split("\n")[:-1]
        if (
            sum(bool(x.strip()) and not is_remark(x) for x in lines[skipped : skipped + 100_000]) > 3
            or len(lines) > 1e6
        ):
            break
    if lines and re.match(r"\s*<(!doctype|html|\?xml)", lines[0], re.IGNORECASE):
        raise InputError(
            f"{path}: is a web page or XML, not a table. If it was downloaded, use the address of the raw file."
        )
    remarks = next((i for i, line in enumerate(lines) if not line.startswith("##")), 0)
    skipped = skipped or remarks
    end = skipped + _LINES_JUDGED
    while end < len(lines) and not any(
        x.strip() and not is_remark(x) for x in lines[end - _LINES_JUDGED // 2 : end - 20]
    ):
        end += _LINES_JUDGED
    if end < len(lines) and sum(line.count('"') for line in lines[skipped:end]) % 2:
        end = len(lines)  # within a quoted field
    delimiter = delimiter or find_delimiter(lines[skipped:end][-2 * _LINES_JUDGED :])
    rows = _rows(source, "".join(line + "\n" for line in lines[skipped:end]), skipped + 1, delimiter)
    head = table_from_rows(source, rows, notices, delimiter, header_is_first=header_line is not None)
    if end >= len(lines):
        return TableStream(head, delimiter, blocks)
    remainder = (end + 1, "".join(line + "\n" for line in lines[end:]).encode())
    return TableStream(TableStream(head, delimiter, iter([remainder])).whole(), delimiter, blocks)


def table_from_rows(
    source: str, rows: Sequence[Row], notices: list[Notice], delimiter: str | None = None, header_is_first: bool = False
) -> TextTable:
    if not rows:
        raise InputError(f"{source}: is empty. It needs a header line and at least one row.")
    types = [p for p in range(1, min(len(rows), _ROWS_OF_TYPES)) if is_row_of_types(rows[p - 1][1][0], rows[p][1])]
    declared: list[str] = []
    if types and not header_is_first:
        lines = ", ".join(str(rows[position][0]) for position in types)
        notices.append(notice("lines-left-out", f"{source}: line {lines} describes the columns, and is not data."))
        declared, rows = rows[types[0]][1], [row for position, row in enumerate(rows) if position not in types]
    header = Header(0, rows[0][1], False) if header_is_first else find_header(rows[: 2 * _LINES_JUDGED])
    line, body = rows[header.position][0], rows[header.position + 1 :]
    if titles := [f for _, f in rows[: header.position] if not is_remark(f[0]) and not f[0].startswith("sep=")]:
        notices.append(
            notice(
                "lines-left-out",
                f"{source}: line {line} was taken as the header, and {counted(len(titles), 'line')} above it skipped.",
            )
        )
    step = max(1, len(header.names) * min(len(body), _LINES_JUDGED) // _CELLS_JUDGED)
    judged = (cell for i, (_, fields) in enumerate(body[:_LINES_JUDGED]) for cell in fields[i % step :: step])
    names = list(map(unguarded, header.names))
    empty = TextTable(
        source, names, np.empty(0), np.empty(0, np.int64), NumberStyle.of(judged, delimiter), line, header.is_data
    )
    groups: dict[str, tuple[str, ...]] = {
        name: () for name, kind in zip(names, declared, strict=False) if kind.lower() in GROUP_TYPES
    }
    return _with_rows(replace(empty, groups=groups), body)


def _ended(path: PathLike, blocks: Iterator[bytes], last_line: str) -> Iterator[bytes]:
    found = not last_line
    for block in blocks:
        found = found or last_line.encode() in block
        yield block
    if not found:
        raise InputError(f"{path}: is cut short: it lacks the line {last_line}. Download it again.")


def _numbered(blocks: Iterator[bytes]) -> Iterator[Block]:
    line = 1
    for block in blocks:
        for _ in range(4):  # don't end within a quoted field
            if b'"' in block and block.count(b'"') % 2:
                block += next(blocks, b"")
        yield line, block
        line += block.count(b"\n")


def _regular_cells(text: str, delimiter: str | None, width: int) -> Array | None:
    """Returns the quick way, for lines that all have the right number of fields and no quotes."""
    if delimiter is None or '"' in text or "\n#" in text or text.startswith("#"):
        return None
    lines = text.split("\n")[:-1]
    if delimiter == WHITESPACE:
        if set(map(len, map(str.split, lines))) != {width}:
            return None
        fields = text.split()
    else:
        if set(map(str.count, lines, repeat(delimiter))) != {width - 1}:
            return None
        fields = text[:-1].replace("\n", delimiter).split(delimiter)
        if not text.isascii() or any(space in text for space in _STRAY if space != delimiter):
            fields = list(map(str.strip, fields))
    cells = np.array(fields, dtype=object).reshape(-1, width)
    return cells if all(any(cells[row]) for row in np.flatnonzero(cells[:, 0] == "")) else None


def _rows(source: str, text: str, first: int, delimiter: str | None) -> list[Row]:
    """Returns the rows that are not empty."""
    rows: list[Row] = []
    line = first
    try:
        if delimiter in (None, WHITESPACE) or '"' not in text:
            rows = [(first + i, split_line(x, delimiter)) for i, x in enumerate(text.split("\n"))]
        else:
            reader = csv.reader(io.StringIO(text), delimiter=str(delimiter), skipinitialspace=True)
            for fields in reader:
                if any(
                    "\n" in f and f.count(str(delimiter)) >= max(1, len(rows[-1][1]) - 1 if rows else 1) for f in fields
                ):
                    raise csv.Error
                rows.append((line, list(map(str.strip, fields))))
                line = first + reader.line_num
    except csv.Error:
        raise InputError(
            f"{source}, line {line}: a quotation mark is opened but not closed. Correct that line."
        ) from None
    return [row for row in rows if any(row[1]) and row[1][0] not in _END_MARKS]


def _with_rows(table: TextTable, rows: Sequence[Row]) -> TextTable:
    width, kept = len(table.header), []
    needed = max((column + 1 for column, name in enumerate(table.header) if name), default=width)
    for line, fields in rows:
        if is_remark(fields[0]) and not any(fields[1:]) and (width > 1 or fields[0].startswith(("# ", "```"))):
            continue
        if len(fields) < needed or any(fields[width:]):
            if is_remark(fields[0]):
                continue
            raise InputError(
                f"{table.source}, line {line}: has {counted(len(fields), 'field')}, but the header (line "
                f"{table.header_line}) has {width:,}. Correct that line, or check that the file is whole."
            )
        kept.append((line, fields if len(fields) == width else (fields + [""] * width)[:width]))
    cells = np.array([fields for _, fields in kept], dtype=object).reshape(len(kept), width)
    return replace(table, cells=cells, lines=np.array([line for line, _ in kept], dtype=np.int64))
