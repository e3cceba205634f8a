"""The sample columns that a caller gave, and the labels by which they are matched with the features."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from jointnull.errors import InputError
from jointnull.parsing.columns import NOTES, GivenColumn, given_columns
from jointnull.parsing.features import is_annotated_matrix
from jointnull.parsing.labels import id_texts, numbered
from jointnull.parsing.samples import ABSENT, Selection, match_samples


@dataclass(frozen=True)
class GivenPart:
    """Columns of one role that share their labels, or have none."""

    role: str
    columns: list[GivenColumn]
    index: pd.Index | None = None
    source: str | None = None  # the file that `read_samples` took them from

    def aligned(self, labels: list[str], selection: Selection) -> list[GivenColumn]:
        """Returns the columns in the order of the features' samples, which have these labels."""
        if self.index is None:
            self.check_length(len(labels))
            return self.columns
        name = f"`{self.role}`"
        rows = match_samples(labels, self.index, self.columns, name, selection.notices, selection.dropped)
        selection.drop(rows == ABSENT, f"not found in {name}")
        return [column.take(rows) for column in self.columns]

    def check_length(self, samples: int) -> None:
        for column in self.columns:
            if len(column.values) != samples:
                raise InputError(
                    f"`{self.role}` has {len(column.values)} values, but the features have {samples} samples. "
                    "The features must be samples by features."
                )


def given_parts(roles: Mapping[str, Any]) -> list[GivenPart]:
    parts = []
    for role, data in roles.items():
        for item in [{name: values} for name, values in data.items()] if isinstance(data, dict) else [data]:
            values = next(iter(item.values())) if isinstance(item, dict) else item
            part = GivenPart(role, given_columns(role, item))
            if isinstance(values, pd.Series | pd.DataFrame):
                part = replace(part, index=values.index, source=values.attrs.get(NOTES, {}).get("source"))
            # In a dictionary, pandas' own count of the rows has always stood for positions.
            parts.append(replace(part, index=None) if item is not data and _only_counts(part.index) else part)
    return parts


def _only_counts(index: pd.Index | None) -> bool:
    return index is not None and index.equals(pd.RangeIndex(len(index)))


def sample_labels(features: Any, ids: list[str], parts: list[GivenPart]) -> tuple[list[str], list[GivenPart]]:
    """Returns the labels of the features' samples, and the parts, with an index only where it is to be matched.

    An array has no labels, so it is taken to be in the order of the first part that has some. An index that merely
    counts the rows is matched only with a reordering of itself; otherwise it stands for positions.
    """
    if isinstance(features, pd.Series | pd.DataFrame):
        return ids, parts
    has_series = isinstance(features, dict) and any(isinstance(values, pd.Series) for values in features.values())
    labels = ids if is_annotated_matrix(features) or has_series else None
    parts = [
        part if part.index is None else replace(part, index=part.index.set_names([None] * part.index.nlevels))
        for part in parts
    ]
    indexes = [part.index for part in parts if part.index is not None]
    counting = list(map(str, range(len(ids))))
    if labels is None or (labels == counting and not any(set(id_texts(index)) <= set(counting) for index in indexes)):
        first = next((part for part in parts if part.index is not None and not _only_counts(part.index)), None)
        if first is None or (_only_counts(indexes[0]) and set(id_texts(first.index)) == set(counting)):
            labels = counting
        else:
            first.check_length(len(ids))
            labels = numbered(id_texts(first.index))[0]

    def by_position(index: pd.Index) -> bool:
        return numbered(id_texts(index))[0] == labels or (_only_counts(index) and set(labels) != set(counting))

    def settled(part: GivenPart) -> GivenPart:
        if part.index is None or by_position(part.index) or (_only_counts(part.index) and labels == counting):
            return replace(part, index=None)
        return part

    return labels, list(map(settled, parts))
