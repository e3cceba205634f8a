"""A matrix in a Parquet file, read a batch of rows at a time."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from jointnull._util.arrays import first_true
from jointnull._util.files import PathLike
from jointnull.data.features import FeatureSet
from jointnull.data.rows import Spool
from jointnull.errors import InputError
from jointnull.io.body import Body
from jointnull.io.formats.matrix import oriented
from jointnull.io.layout import layout_of
from jointnull.io.reader import Source
from jointnull.io.table_files import cell_text, read_as, with_data
from jointnull.io.tables import TextTable
from jointnull.parsing.decimals import with_decimals
from jointnull.parsing.numerals import NumberStyle

_BATCH_CELLS = 1 << 22
_CELLS_JUDGED = 20_000


def opened(path: PathLike) -> Any:
    from pyarrow import parquet

    most = 2**31 - 1  # the default refuses the footer of a very wide table
    return parquet.ParquetFile(
        path, buffer_size=1 << 16, pre_buffer=False, thrift_string_size_limit=most, thrift_container_size_limit=most
    )


def _is_numeric(kind: Any) -> bool:
    from pyarrow import types

    return any(
        is_kind(kind)
        for is_kind in (types.is_floating, types.is_integer, types.is_boolean, types.is_decimal, types.is_null)
    )


def _is_float(kind: Any) -> bool:
    from pyarrow import types

    return bool(types.is_floating(kind))


def holds_numbers(source: Source) -> bool:
    """Otherwise it is read as a table of text, which may hold calls or lists of mutations."""
    if source.container != "parquet":
        return False
    with read_as(source.path, "Parquet"), opened(source.path) as file:
        kinds = file.schema_arrow.types
        return sum(map(_is_numeric, kinds)) > max(3, len(kinds) / 2)


def read_parquet(source: Source) -> FeatureSet:
    path, expected, notices = source.path, source.expected, source.notices
    with read_as(path, "Parquet"), opened(path) as file:
        schema = file.schema_arrow
        names, kinds, count = schema.names, schema.types, file.metadata.num_rows
        index = (schema.pandas_metadata or {}).get("index_columns", [])
        order = sorted(range(len(names)), key=lambda column: names[column] not in index)  # pandas puts its index last
        header = ["" if names[c].startswith("__index_level_") else cell_text(names[c]) for c in order]
        body: Body | None = None
        for batch in file.iter_batches(max(200, _BATCH_CELLS // len(names)), use_threads=False):
            arrays = [batch.column(column) for column in order]
            if body is None:
                head = _head(str(path), header, arrays)
                layout = layout_of(head, source.settings, expected, notices)
                if index and names[order[0]] in index and not source.settings.feature_id_column:
                    layout = replace(layout, ids=0, values=[column for column in layout.values if column])
                ids, columns = layout.ids, layout.values
                body = Body(Spool(len(columns)), [], texts={kind: [] for kind in layout.carried})
            first = len(body.labels) + 1
            values = np.empty((len(columns), batch.num_rows))
            for target, column in zip(values, columns, strict=True):
                if _is_numeric(kinds[order[column]]):
                    target[:] = arrays[column].cast("float64", safe=False).to_numpy(zero_copy_only=False)
                elif column in layout.spare:
                    target[:] = np.nan
                    body.unreadable.add(column)
                else:
                    target[:] = _table(str(path), [header[column]], [arrays[column]], first).numbers([0])[:, 0]
            for kind, column in layout.carried.items():
                body.texts[kind] += map(cell_text, arrays[column].to_pylist())
            wrong = np.isinf(values)
            if wrong.any():
                column, row = first_true(wrong)
                raise InputError(
                    f"{path}, row {first + row}, column {header[columns[column]]!r}: is infinite. Make it missing."
                )
            labels = range(first, first + batch.num_rows) if ids is None else arrays[ids].to_pylist()
            body.add(values.T, list(map(cell_text, labels)), str(path))
    if body is None:
        raise InputError(f"{path}: has no rows. Export it again.")
    if len(index) == 1 and isinstance(index[0], dict) and ids is None:  # a range, which pandas does not store
        body.labels = list(map(str, pd.RangeIndex(index[0]["start"], index[0]["stop"], index[0]["step"])[:count]))
    features = oriented(source, head, layout, body)
    dtypes = [np.dtype(kind.to_pandas_dtype()) for kind in {kinds[order[c]] for c in columns} if _is_float(kind)]
    return replace(features, rows=with_decimals(features.rows, dtypes))


def _head(source: str, header: list[str], arrays: list[Any]) -> TextTable:
    rows = max(3, _CELLS_JUDGED // len(arrays))
    return with_data(_table(source, header, [array[:rows] for array in arrays], 1))


def _table(source: str, header: list[str], arrays: list[Any], first: int) -> TextTable:
    cells = np.array([list(map(cell_text, array.to_pylist())) for array in arrays], dtype=object).T
    return TextTable(source, header, cells, first + np.arange(len(cells)), NumberStyle())
