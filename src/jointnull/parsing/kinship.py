"""A kinship matrix that the user gave, and its matching with the features' samples."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from jointnull._util.arrays import Floats, Ints, first_true
from jointnull.errors import InputError, listing
from jointnull.notices import Notice
from jointnull.parsing.labels import id_texts, numbered
from jointnull.parsing.samples import match_samples

KINSHIP = "kinship"  # the role, and the key in `Dataset.arrays`


@dataclass(frozen=True)
class Kinship:
    """A kinship as it was given. Without IDs, it is in the order of the features' samples."""

    matrix: Floats
    source: str
    ids: list[str] | None = None
    rows: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))  # of each sample, once it is matched

    def of(self, labels: list[str], notices: list[Notice]) -> "Kinship":
        """Matched with the features' samples."""
        if self.ids is not None:
            distinct, repeated = numbered(self.ids)
            if repeated and distinct != labels:
                raise InputError(f"{self.source}: the IDs {listing(repeated)} repeat. Give every sample its own.")
            return replace(self, rows=match_samples(labels, pd.Index(self.ids), [], self.source, notices, {}))
        if len(self.matrix) != len(labels):
            raise InputError(
                f"{self.source}: has {len(self.matrix):,} rows and no IDs, but the features have {len(labels):,} "
                "samples. Give a row for each of those, in their order, or give a matrix with IDs."
            )
        return replace(self, rows=np.arange(len(labels)))

    def among(self, samples: Ints) -> Floats:
        """Only these need sound values."""
        rows = self.rows[samples]
        matrix = self.matrix[np.ix_(rows, rows)]

        def place(wrong: Any) -> str:
            first, second = (int(rows[position]) for position in first_true(wrong))
            names = f" ({self.ids[first]!r} and {self.ids[second]!r})" if self.ids else ""
            return f"{self.source}, row {first + 1}, column {second + 1}{names}"

        if (wrong := ~np.isfinite(matrix)).any():
            raise InputError(f"{place(wrong)}: is missing or infinite. Correct it, or leave that sample out.")
        if (wrong := np.abs(matrix - matrix.T) > 1e-4 * np.abs(matrix).max()).any():
            raise InputError(
                f"{place(wrong)}: differs from its mirror image. Give a symmetric matrix, with its rows and columns "
                "in one order."
            )
        if (wrong := np.diag(np.diag(matrix) <= 0)).any():
            raise InputError(
                f"{place(wrong)}: a sample's kinship with itself must be above 0. Give similarities, not distances."
            )
        return (matrix + matrix.T) / 2


def given_kinship(given: Any, labels: list[str]) -> Kinship:
    """Makes a kinship from an array, or a DataFrame with the samples' IDs. `labels` are those of the features'
    samples."""
    name, ids = f"`{KINSHIP}`", None
    if isinstance(given, pd.DataFrame) and given.shape[0] == given.shape[1]:
        rows, columns, counting = id_texts(given.index), id_texts(given.columns), list(map(str, range(len(given))))
        if rows != columns and counting not in (rows, columns):
            if sorted(rows) != sorted(columns) or len(set(rows)) < len(rows):
                raise InputError(f"{name}: its rows and columns have different labels. Give both the samples' IDs.")
            given = given.iloc[:, pd.Index(columns).get_indexer(rows)]
        ids = columns if rows == counting and set(columns) != set(counting) else rows
        ids = None if ids == counting and set(labels) != set(counting) else ids
    try:
        matrix: Floats = np.ma.filled(
            np.ma.asarray(given.toarray() if hasattr(given, "toarray") else given, float), np.nan
        )
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a square matrix of numbers, or a file's path ({error}).") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name} has the shape {matrix.shape}. Give a square matrix, samples by samples.")
    return Kinship(np.asarray(matrix), name, ids)
