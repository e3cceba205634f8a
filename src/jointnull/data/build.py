"""Matching the features with the samples' columns, and preparing both for a test."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jointnull.data.columns import NOTES, POSITIONAL, GivenColumn, given_columns
from jointnull.data.dataset import Dataset
from jointnull.data.features import Expected, FeatureSet, given_features
from jointnull.data.filters import prepared_features
from jointnull.data.labels import id_texts, numbered
from jointnull.data.samples import ABSENT, Roles, Selection, design_of, match_samples
from jointnull.errors import InputError
from jointnull.settings.inputs import PreparationSettings, ReadingSettings


def assemble(features: Any, roles: Mapping[str, Any], settings: PreparationSettings) -> Dataset:
    """Pandas objects and files are matched by ID, and arrays by position. Samples keep the order of the features."""
    warnings: list[str] = []
    given = {role: data for role, data in roles.items() if data is not None}
    columns = {role: given_columns(role, data) for role, data in given.items()}
    indexes = {role: data.index for role, data in given.items() if isinstance(data, pd.Series | pd.DataFrame)}
    if isinstance(features, str | os.PathLike):
        own = _own_columns(os.fspath(features), given, columns)
        found = _opened(features, indexes, own, warnings)
    else:
        found = given_features(features, warnings)
        if not isinstance(features, pd.Series | pd.DataFrame):
            indexes = {}
        elif own := _own_columns(features.attrs.get(NOTES, {}).get("source"), given, columns):
            found = _without(found, own)
    selection = Selection(found.sample_ids, warnings, {})
    for role, members in columns.items():
        if role in indexes:
            rows = match_samples(found.sample_ids, indexes[role], members, f"`{role}`", warnings, selection.dropped)
            selection.drop(rows == ABSENT, f"not found in `{role}`")
            columns[role] = [column.take(rows) for column in members]
        elif members and len(members[0].values) != len(found.sample_ids):
            raise InputError(
                f"`{role}` has {len(members[0].values)} values, but the features have {len(found.sample_ids)} samples. "
                "The features must be samples by features."
            )
    return dataset_of(found, columns, selection, settings)


def dataset_of(features: FeatureSet, roles: Roles, selection: Selection, settings: PreparationSettings) -> Dataset:
    """The roles' columns follow the features' samples."""
    samples, design = design_of(roles, selection, settings)
    features = features.among(samples)
    dropped = selection.dropped | features.dropped
    features = prepared_features(features, settings, selection.warnings, dropped)
    if not features.feature_ids:
        raise InputError("There is no feature to test. Check the features file and its settings.")
    ids = numbered(features.sample_ids)[0] if "frequency" in roles else features.sample_ids
    warnings = list(dict.fromkeys(selection.warnings))
    return Dataset(
        features.rows,
        features.feature_ids,
        ids,
        design,
        warnings,
        dropped,
        features.regions,
        features.positions,
        features.coding,
    )


def _own_columns(source: str | None, given: Mapping[str, Any], columns: Mapping[str, list[GivenColumn]]) -> list[str]:
    """Sample columns that `read_samples` took from the features file itself. They are not features."""
    return [
        column.name
        for role, data in given.items()
        if source and isinstance(data, pd.Series | pd.DataFrame) and data.attrs.get(NOTES, {}).get("source") == source
        for column in columns[role]
    ]


def _without(features: FeatureSet, names: list[str]) -> FeatureSet:
    return features.only(np.flatnonzero(~pd.Index(features.feature_ids).isin(names)))


def _opened(path: Any, indexes: Mapping[str, pd.Index], own: list[str], warnings: list[str]) -> FeatureSet:
    from jointnull.io.inputs import open_features  # arrays don't pay for the readers

    index = next((index for index in indexes.values() if index.name != POSITIONAL), None)
    expected = Expected(None if index is None else id_texts(index), own, bool(own))
    return open_features({"": path}, ReadingSettings.parse({}), expected, warnings)
