"""AnnData (.h5ad) files. Observations are the samples, and variables the features."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from jointnull._util.arrays import first_true, row_blocks
from jointnull._util.files import PathLike
from jointnull.data import limits
from jointnull.data.features import FeatureSet
from jointnull.data.rows import SparseRows, Spool
from jointnull.errors import InputError, unknown
from jointnull.io.body import Body
from jointnull.io.reader import Source
from jointnull.io.sample_sheets import Sheet, embedded_sheet
from jointnull.io.table_files import optional, read_as, table_from_frame
from jointnull.parsing.decimals import with_decimals
from jointnull.parsing.features import annotated, annotation_of, counts_layer
from jointnull.parsing.labels import distinct, find_column

# Other kinds of HDF5 file, by an entry that only they have.
_OTHER_HDF5 = {
    "row_attrs": ("a loom file", "Convert it: `anndata.io.read_loom(path).write_h5ad('x.h5ad')`"),
    "matrix": ("a 10x Genomics HDF5 file", "Convert it: `scanpy.read_10x_h5(path).write_h5ad('x.h5ad')`"),
    "observation": ("a BIOM table", "Convert it with `biom convert --to-tsv`"),
    "assays": ("an h5Seurat file", "In R, convert it with `SeuratDisk::Convert`"),
    "est_counts": ("kallisto's HDF5 file", "Give the abundance.tsv files instead"),
}
_ANY_HDF5 = ("an HDF5 file", "Save it as .h5ad, or export a table")


@contextmanager
def _opened(path: PathLike) -> Iterator[tuple[Any, Any]]:
    """Yields the file, and the function that reads one of its elements."""
    read, h5py = optional("anndata.io", path).read_elem, optional("h5py", path)
    with read_as(path, "AnnData"), h5py.File(path, "r") as file:
        if not {"obs", "var"} <= set(file):
            kind, remedy = next((found for key, found in _OTHER_HDF5.items() if key in file), _ANY_HDF5)
            raise InputError(f"{path}: is {kind}, not AnnData. {remedy}.")
        yield file, read


def is_anndata(source: Source) -> bool:
    return source.container == "anndata"


def read_anndata(source: Source) -> FeatureSet:
    path, notices = source.path, source.notices
    with _opened(path) as (file, read):
        matrix, stored_variables = _matrix(source, file)
        samples, variables = list(map(str, read(file["obs"]).index)), read(stored_variables)
        if named := source.settings.feature_id_column:
            column = find_column(list(map(str, variables)), named, f"{path}: `feature_id_column`")
            variables = variables.set_index(variables.columns[column])
        names = list(map(str, variables.index))
        limits.check_shape(path, len(names), len(samples))
        if tuple(matrix.attrs.get("shape", getattr(matrix, "shape", ()))) != (len(samples), len(names)):
            raise InputError(f"{path}: its matrix does not have the size of obs by var. Save it again.")
        if not hasattr(matrix, "shape"):
            limits.check_memory(path, 24 * matrix["data"].size)
            sparse = read(matrix)
            sparse.check_format(full_check=True)  # SciPy trusts the indices afterwards
            rows = with_decimals(SparseRows.of(sparse.T, path), [sparse.dtype], sparse.data)
            names, samples = distinct(names, "feature", notices), distinct(samples, "sample", notices)
            return annotated(FeatureSet(rows, names, samples), annotation_of(variables))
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
        features = annotated(body.features(names, True, notices), annotation_of(variables))
        return replace(features, rows=with_decimals(features.rows, [matrix.dtype]))


def _matrix(source: Source, file: Any) -> tuple[Any, Any]:
    """Returns the matrix, and the table of its variables: `raw` has one of its own."""
    path, layer = source.path, source.settings.layer
    found = {"X": (file["X"], file["var"])} if "X" in file else {}
    if "raw/X" in file:
        found["raw"] = file["raw/X"], file["raw/var"]
    found |= {name: (matrix, file["var"]) for name, matrix in file.get("layers", {}).items()}
    if layer is None and "X" not in found:
        raise InputError(f"{path}: has no matrix X. Set `layer` to one of: {', '.join(found) or 'it has none'}.")
    if layer is not None and layer not in found:
        raise InputError(f"{path}: `layer`: {unknown('layer', layer, found)}")
    if layer is None and source.expected.wants_counts:
        layer = counts_layer({name: matrix for name, (matrix, _) in found.items()}, path, source.notices)
    return found[layer or "X"]


def read_observations(source: Source) -> Sheet:
    with _opened(source.path) as (file, read):
        table = table_from_frame(str(source.path), read(file["obs"]))
    return embedded_sheet(table, source.expected.id_column, source.notices)
