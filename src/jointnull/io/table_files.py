"""Any file that holds a table: delimited text, a spreadsheet or Parquet."""

import datetime
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from jointnull._util.files import PathLike
from jointnull.data.limits import check_expansion, check_memory
from jointnull.errors import InputError, listing, unknown
from jointnull.io.delimited import TableStream, open_delimited, table_from_rows
from jointnull.io.tables import TextTable
from jointnull.io.text import signature
from jointnull.notices import Notice, notice
from jointnull.parsing.decimals import narrow_types, restored_column
from jointnull.parsing.labels import composed_text, folded
from jointnull.parsing.numerals import NumberStyle

_TOTALS = ("total", "totals", "sum", "grandtotal")


def container(path: PathLike) -> str:
    """`excel`, `parquet`, `anndata`, `plink` or `text`, by the first bytes."""
    start = signature(path)
    if start.startswith(b"PK\x03\x04"):
        with read_as(path, "a zip archive"), zipfile.ZipFile(path) as archive:
            if not {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
                return "text"
            unpacked = sum(member.file_size for member in archive.infolist())
            check_expansion(path, sum(member.compress_size for member in archive.infolist()), unpacked)
            check_memory(path, 5 * unpacked)
        return "excel"
    marks = {b"\xd0\xcf\x11\xe0": "excel", b"PAR1\x15": "parquet", b"\x89HDF": "anndata", b"\x6c\x1b": "plink"}
    return next((name for mark, name in marks.items() if start.startswith(mark)), "text")


def open_table(path: PathLike, notices: list[Notice], sheet: str | None = None) -> TableStream:
    kind = container(path)
    if sheet and kind != "excel":
        raise InputError(f"{path}: is not a workbook, so it has no sheet {sheet!r}. Remove that setting.")
    if kind == "excel":
        return TableStream(without_total(_workbook_table(path, sheet, notices), notices))
    if kind == "parquet":
        from pyarrow import parquet

        with read_as(path, "Parquet"), parquet.ParquetFile(path) as file:
            return TableStream(table_from_frame(str(path), file.read().to_pandas()))
    stream = open_delimited(path, notices)
    stream.head = without_total(stream.head, notices)
    return stream


def with_data(table: TextTable) -> TextTable:
    if not len(table.cells):
        raise InputError(f"{table.source}: has no data. It needs a header line and at least one row.")
    return table


def table_from_frame(source: str, frame: pd.DataFrame) -> TextTable:
    """An index that is more than a row count becomes the first column. Lines are rows, counted from 1."""
    header, columns = [cell_text(name) for name in frame], [frame.iloc[:, i] for i in range(frame.shape[1])]
    if not isinstance(frame.index, pd.RangeIndex) or frame.index.name:
        header, columns = [cell_text(frame.index.name), *header], [frame.index.to_series(), *columns]
    cells = np.empty((len(frame), len(header)), dtype=object)
    for position, column in enumerate(columns):
        if narrow_types([column.dtype]):
            column = pd.Series(restored_column(column.to_numpy(float, na_value=np.nan), [column.dtype]))
        cells[:, position] = [cell_text(value) for value in column.astype(object).where(column.notna(), None)]
    groups = {
        name: tuple(map(cell_text, column.cat.categories))
        for name, column in zip(header, columns, strict=True)
        if isinstance(column.dtype, pd.CategoricalDtype)
    }
    return TextTable(source, header, cells, 1 + np.arange(len(frame)), NumberStyle(), groups=groups)


def cell_text(value: Any) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(float(value))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return "" if value is None else composed_text(str(value)).strip()


def _workbook_table(path: PathLike, sheet: str | None, notices: list[Notice]) -> TextTable:
    from python_calamine import CalamineWorkbook

    with read_as(path, "a workbook"), open(path, "rb") as file:  # noqa: PTH123
        book = CalamineWorkbook.from_filelike(file)
        names = [name for name in book.sheet_names if sheet is None or name.casefold() == sheet.casefold()]
        if not names:
            raise InputError(f"{path}: {unknown('sheet', sheet, book.sheet_names)}")
        name = next((name for name in names if book.get_sheet_by_name(name).height > 1), names[0])
        content = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    if len(names) > 1:
        notices.append(
            notice(
                "guessed-sheet",
                f"{path} has the sheets {listing(names)}; {name!r} was read. `sheet` or `samples_sheet` chooses "
                "another.",
            )
        )
    rows = [(line, list(map(cell_text, row))) for line, row in enumerate(content, 1)]
    table = table_from_rows(str(path), [row for row in rows if any(row[1])], notices)
    stored_as_numbers = any(isinstance(value, float) and not value.is_integer() for row in content for value in row)
    return replace(table, style=NumberStyle()) if stored_as_numbers else table


def without_total(table: TextTable, notices: list[Notice]) -> TextTable:
    """A last row that is called `Total` and holds a column's sum is no sample and no feature."""
    if len(table.cells) < 3 or folded(next(filter(None, table.cells[-1]), "")) not in _TOTALS:
        return table
    for column in range(min(len(table.header), 200)):
        try:
            values = table.numbers([column])[:, 0]
        except InputError:
            continue
        if np.isfinite(np.nan_to_num(values, posinf=np.inf, neginf=np.inf)).all() and np.isclose(
            np.nansum(values[:-1]), values[-1], rtol=1e-3
        ):
            notices.append(
                notice("lines-left-out", f"{table.source}: line {table.lines[-1]} holds totals, and was left out.")
            )
            return table.rows(slice(-1))
    return table


def optional(module: str, path: object) -> Any:
    """The advice names the package itself: an extra of jointnull would send pip looking for jointnull on PyPI."""
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise InputError(f"{path}: reading it needs {package}. Install it with: pip install {package}") from None


@contextmanager
def read_as(path: object, kind: str) -> Iterator[None]:
    """Parsers raise every kind of exception on a damaged file, and those in Rust raise a `BaseException`."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except MemoryError:
        raise InputError(f"{path}: does not fit in memory. Use a machine with more, or a smaller file.") from None
    except BaseException as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"{path}: can't be read as {kind} ({cause}). Check that it is whole, or export it again."
        ) from None
