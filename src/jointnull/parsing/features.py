"""Features from a caller's table and as a DataFrame, their annotation, and what a reader may expect of them."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from jointnull._util.arrays import Array, MatrixRows, row_blocks
from jointnull.data import limits
from jointnull.data.features import FeatureSet
from jointnull.data.rows import SparseRows, TransformedRows, has_whole_numbers
from jointnull.errors import InputError, listing
from jointnull.notices import Notice, notice
from jointnull.parsing.annotation import CHROMOSOME, POSITION, carried_columns, spare_columns
from jointnull.parsing.columns import NOTES, joined_masks, level_name
from jointnull.parsing.decimals import with_decimals
from jointnull.parsing.labels import distinct, id_texts
from jointnull.parsing.numerals import MISSING, code_numbers

_CODON = re.compile(r"(p|pr|rt|in)(\d+)\D*", re.IGNORECASE)
_COUNTS_LAYER = re.compile(r"(raw|umi)?[_. ]?counts?([_. ]?(raw|RNA))?|umis?", re.IGNORECASE)


def annotated(features: FeatureSet, texts: Mapping[str, list[str]]) -> FeatureSet:
    """`texts` are columns of annotation by kind, as typed. Those that are empty or repeat the IDs are dropped."""
    kept = {
        kind: ["" if cell.lower() in MISSING else cell for cell in cells]
        for kind, cells in texts.items()
        if cells != features.feature_ids or kind in (CHROMOSOME, POSITION)
    }
    kept = {kind: cells for kind, cells in kept.items() if any(cells)}
    starts = kept.pop(POSITION, None)
    if CHROMOSOME in kept:  # featureCounts lists every exon: `1;1` and `900;1500`
        kept[CHROMOSOME] = [cell.partition(";")[0] for cell in kept[CHROMOSOME]]
    if starts is None or CHROMOSOME not in kept:
        return replace(features, annotation=kept)
    regions = kept.pop(CHROMOSOME)
    return replace(features, annotation=kept, regions=regions, positions=list(map(_position, starts)), on_genome=True)


def without_codes(features: FeatureSet, codes: list[str]) -> FeatureSet:
    """Makes the values missing that equal one of the user's codes."""
    if features.recode or not (numbers := code_numbers(codes)):
        return features
    rows = TransformedRows(
        features.rows, lambda x: np.where(np.isin(x, numbers), np.nan, x), has_whole_numbers(features.rows)
    )
    return replace(features, rows=rows)


def annotation_of(frame: pd.DataFrame) -> dict[str, list[str]]:
    """Takes the annotation from a table with a row for each feature."""
    header = list(map(str, frame.columns))
    columns = carried_columns(header, range(len(header)))
    text = [column for column, dtype in enumerate(frame.dtypes) if not pd.api.types.is_numeric_dtype(dtype)]
    columns |= spare_columns(header, text, columns)
    return {
        kind: ["" if pd.isna(value) else level_name(value) for value in frame.iloc[:, column]]
        for kind, column in columns.items()
    }


def _position(text: str) -> int:
    """Reads a position. It is 0 where it is unknown, as in PLINK."""
    try:
        position = float(text.partition(";")[0].replace(",", ""))
    except ValueError:
        return 0
    return int(position) if abs(position) < 2**53 else 0


@dataclass(frozen=True)
class Expected:
    """What a reader may be told of the analysis."""

    samples: Collection[str] | None = None  # the IDs in the sample sheet
    own_columns: Collection[str] = ()  # columns of the features file that describe the samples
    is_sheet: bool = False  # the features file is its own sample sheet
    id_column: str | None = None
    sample_files: Mapping[str, str] = field(default_factory=dict)  # by sample ID, if the sheet names a file for each
    wants_counts: bool = False  # the samples are to be added up, so raw counts serve better than their logarithms


class UnmatchedError(InputError):
    """The sample sheet's IDs are not in the features file."""

    def __init__(self, message: str, labels: Collection[str] = ()) -> None:
        super().__init__(message)
        self.labels = labels  # what the features file has instead


class Origin(str):
    """A file's name in `DataFrame.attrs`, with what a frame can't hold of its features.

    It is text, so that pandas can compare it and write it to Parquet, and it is shared by the frame's copies.
    """

    features: FeatureSet | None = None

    def __deepcopy__(self, memo: Any) -> "Origin":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


def as_frame(features: FeatureSet, source: str) -> pd.DataFrame:
    rows = features.rows
    if isinstance(rows, MatrixRows) and isinstance(rows.values, np.ndarray) and not features.recode:
        values = np.asarray(rows.values, dtype=np.float64)
    else:
        remedy = "Give `analyze` the file's path, or use the workflow: both read a block at a time."
        limits.check_memory(source, 8 * rows.shape[0] * rows.shape[1], remedy)
        values = np.empty(rows.shape)
        for block in row_blocks(*rows.shape):
            values[block[0] : block[-1] + 1] = rows.take(block)
    frame = pd.DataFrame(values.T, features.sample_ids, features.feature_ids, copy=False)
    origin = Origin(source)
    if features.recode or features.positions or features.annotation or features.declared_kind:
        emptied = replace(features, rows=MatrixRows(np.empty((0, 0))), copies=None)
        origin.features = features if features.recode else emptied
    frame.attrs[NOTES] = {"source": origin}
    return frame


def given_features(given: Any, notices: list[Notice], wants_counts: bool = False) -> FeatureSet:
    """It shares the caller's memory where it can, and only ever reads it."""
    if is_annotated_matrix(given):
        return _from_annotated_matrix(given, notices, wants_counts)
    if hasattr(given, "tocsr"):
        sparse = SparseRows.of(given.T, "The features")
        rows = with_decimals(sparse, [given.dtype], sparse.values.data)
        return FeatureSet(rows, _counting(sparse.shape[0]), _counting(sparse.shape[1]))
    given = joined_masks(given)
    frame = None if isinstance(given, np.ndarray) and given.dtype.kind in "biuf" else _frame(given)
    values = _numbers(given if frame is None else frame)
    limits.check_shape("The features", values.shape[1], values.shape[0])
    samples = _counting(len(values)) if frame is None else _ids(frame.index, "sample", notices)
    names = _counting(values.shape[1]) if frame is None else _ids(frame.columns, "feature", notices)
    if values.dtype.kind == "f" and np.isinf(values).any():
        infinite = [names[column] for column in np.flatnonzero(np.isinf(values).any(axis=0))]
        raise InputError(f"These features have infinite values: {listing(infinite)}. Make those values missing.")
    dtypes = [given.dtype] if frame is None else frame.dtypes
    features = FeatureSet(with_decimals(MatrixRows(values.T), dtypes, values), names, samples)
    origin = None if frame is None else frame.attrs.get(NOTES, {}).get("source")
    if isinstance(origin, Origin) and origin.features:
        return _as_read(features, values, origin.features)
    return with_codon_positions(features)


def is_annotated_matrix(given: Any) -> bool:
    """Says whether this is an AnnData object, told without importing its package."""
    return hasattr(type(given), "obs_names")


def counts_layer(matrices: Mapping[str, Any], source: object, notices: list[Notice]) -> str:
    """Returns the name of the AnnData matrix with raw counts, or `X` if there is none. A matrix is judged by its first
    values, and may be an array, a sparse matrix, or either of them in an HDF5 file."""

    def holds_counts(matrix: Any) -> bool:
        stored = matrix.data if hasattr(matrix, "tocsr") else matrix if hasattr(matrix, "shape") else matrix["data"]
        values = np.asarray(stored[: 100_000 if len(stored.shape) == 1 else 20], dtype=np.float64)
        return bool(values.size and np.all((values >= 0) & (values % 1 == 0)))

    names = [name for name in matrices if name in ("X", "raw") or _COUNTS_LAYER.fullmatch(name)]
    found = next((name for name in names if matrices[name] is not None and holds_counts(matrices[name])), "X")
    if found != "X":
        text = f"{source}: read the raw counts in {found!r}, which are added up within subjects. `layer: X` reads X."
        notices.append(notice("guessed-counts", text))
    return found


def _from_annotated_matrix(given: Any, notices: list[Notice], wants_counts: bool) -> FeatureSet:
    given = given.to_memory() if given.isbacked else given
    matrices = {
        "X": given.X,
        **{name: own for name, own in given.layers.items() if name},
        "raw": given.raw and given.raw.X,
    }
    layer = counts_layer(matrices, "The AnnData object", notices) if wants_counts else "X"
    matrix, variables = matrices[layer], (given.raw if layer == "raw" else given).var
    if matrix is None:
        raise InputError("The AnnData object has no matrix X. Give one of its layers: `adata.to_df('counts')`.")
    names, samples = _ids(variables.index, "feature", notices), _ids(given.obs_names, "sample", notices)
    if hasattr(matrix, "tocsr") or np.ma.isMaskedArray(matrix):
        rows = given_features(matrix, notices).rows
    else:
        rows = given_features(pd.DataFrame(np.asarray(matrix), samples, names, copy=False), notices).rows
    return with_codon_positions(annotated(FeatureSet(rows, names, samples), annotation_of(variables)))


def with_codon_positions(features: FeatureSet) -> FeatureSet:
    if features.positions or not all(map(_CODON.fullmatch, features.feature_ids)):
        return features
    codons = [match for name in features.feature_ids if (match := _CODON.fullmatch(name))]
    return replace(features, regions=[c[1] for c in codons], positions=[int(c[2]) for c in codons])


def _as_read(features: FeatureSet, values: Array, read: FeatureSet) -> FeatureSet:
    """Returns where its features lie; and, while a frame of codons is unchanged, how to code it for fewer samples."""
    columns = pd.Index(read.feature_ids).get_indexer(features.feature_ids)
    if (columns < 0).any():
        return features
    features = replace(read.described(columns), rows=features.rows, sample_ids=features.sample_ids, dropped={})
    rows = pd.Index(read.sample_ids).get_indexer(features.sample_ids)
    recode = read.recode
    if recode is None or features.feature_ids != read.feature_ids or (rows < 0).any():
        return features
    if not np.array_equal(read.rows.take(columns)[:, rows], values.T, equal_nan=True):
        return features
    return replace(recode(rows), recode=lambda samples: recode(rows[samples]))


def _counting(count: int) -> list[str]:
    return list(map(str, range(count)))


def _ids(index: pd.Index, kind: str, notices: list[Notice]) -> list[str]:
    return list(map(str, index)) if isinstance(index, pd.RangeIndex) else distinct(id_texts(index), kind, notices)


def _frame(given: Any) -> pd.DataFrame:
    if isinstance(given, pd.DataFrame):
        return given
    try:
        return pd.DataFrame(given)
    except (TypeError, ValueError) as error:
        raise InputError(f"The features must be a table of numbers, samples by features ({error}).") from None


def _numbers(given: Array | pd.DataFrame) -> Array:
    if isinstance(given, pd.DataFrame):
        values = given.to_numpy()
        values = values if values.dtype.kind in "biuf" else _converted(given)
    else:
        values = np.ma.filled(given.astype(np.float64), np.nan) if np.ma.isMaskedArray(given) else np.asarray(given)
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2 or not values.size:
        raise InputError(
            f"The features must be a table of numbers, samples by features, but their shape is {values.shape}."
        )
    return values


def _converted(frame: pd.DataFrame) -> Array:
    values = np.empty(frame.shape)
    for position, (name, column) in enumerate(frame.items()):
        cells = column.astype(object).where(column.notna(), np.nan).to_numpy()
        try:
            values[:, position] = cells
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(
                f"The features must be numbers, but column {str(name)!r} holds other values ({error})."
            ) from None
    return values
