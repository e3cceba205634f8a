"""AnnData (.h5ad) files. Observations are the samples, and variables the features."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from jointnull._util.arrays import first_true, row_blocks
from jointnull._util.files import PathLike
from jointnull.data import limits
from jointnull.data.decimals import with_decimals
from jointnull.data.features import FeatureSet
from jointnull.data.labels import distinct
from jointnull.data.rows import SparseRows, Spool
from jointnull.errors import InputError
from jointnull.io.formats.matrix import Body
from jointnull.io.reader import Source
from jointnull.io.sample_sheets import Sheet, embedded_sheet
from jointnull.io.table_files import optional, read_as, table_from_frame


@contextmanager
def _opened(path: PathLike) -> Iterator[tuple[Any, Any]]:
    """The file, and the function that reads one of its elements."""
    read, h5py = optional("anndata.io", "anndata", path).read_elem, optional("h5py", "anndata", path)
    with read_as(path, "AnnData"), h5py.File(path, "r") as file:
        if not {"obs", "var"} <= set(file):
            raise InputError(f"{path}: is an HDF5 file, but not AnnData. Save it as .h5ad, or export a table.")
        yield file, read


def is_anndata(source: Source) -> bool:
    return source.container == "anndata"


def read_anndata(source: Source) -> FeatureSet:
    path, notices = source.path, source.notices
    with _opened(path) as (file, read):
        if "X" not in file:
            raise InputError(f"{path}: has no matrix X. Save the layer to be tested as X.")
        samples, names, matrix = (
            list(map(str, read(file["obs"]).index)),
            list(map(str, read(file["var"]).index)),
            file["X"],
        )
        limits.check_shape(path, len(names), len(samples))
        if tuple(matrix.attrs.get("shape", getattr(matrix, "shape", ()))) != (len(samples), len(names)):
            raise InputError(f"{path}: its matrix X does not have the size of obs by var. Save it again.")
        if not hasattr(matrix, "shape"):
            limits.check_memory(path, 24 * matrix["data"].size)
            sparse = read(matrix)
            sparse.check_format(full_check=True)  # SciPy trusts the indices afterwards
            rows = with_decimals(SparseRows.of(sparse.T, path), [sparse.dtype], sparse.data)
            return FeatureSet(rows, distinct(names, "feature", notices), distinct(samples, "sample", notices))
        body = Body(Spool(len(names)), [])
        for block in row_blocks(len(samples), len(names), 1 << 22):
            chosen = slice(block[0], block[-1] + 1)
            values = np.asarray(matrix[chosen], dtype=np.float64)
            wrong = np.isinf(values)
            if wrong.any():
                row, column = first_true(wrong)
                raise InputError(
                    f"{path}: {names[column]!r} is infinite for sample {samples[block[row]]!r}. Make it missing."
                )
            body.add(values, samples[chosen], str(path))
        features = body.features(names, True, notices)
        return replace(features, rows=with_decimals(features.rows, [matrix.dtype]))


def read_observations(source: Source) -> Sheet:
    with _opened(source.path) as (file, read):
        table = table_from_frame(str(source.path), read(file["obs"]))
    return embedded_sheet(table, source.expected.id_column, source.notices)
