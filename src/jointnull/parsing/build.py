"""From features and sample columns that are matched to a data set, and `by`, which makes several."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np
import pandas as pd

from jointnull.data.dataset import REPEATED, Dataset
from jointnull.data.design import Column, Design
from jointnull.data.features import FeatureSet
from jointnull.errors import InputError
from jointnull.parsing.columns import GivenColumn, level_name
from jointnull.parsing.kinship import KINSHIP, Kinship
from jointnull.parsing.labels import numbered
from jointnull.parsing.samples import ABSENT, Roles, Selection, design_of, unmatched_first, unmatched_notices
from jointnull.settings.inputs import PreparationSettings

Subset = Sequence[tuple[GivenColumn, list[str]]]  # columns, each with the values that keep a sample in


def dataset_of(
    features: FeatureSet,
    roles: Roles,
    selection: Selection,
    settings: PreparationSettings,
    subset: Subset = (),
    kinship: Kinship | None = None,
) -> Dataset:
    """Makes the data set, as yet unprepared. The columns of `roles` and `subset` follow the features' samples."""
    with unmatched_first(selection.notices):
        for column, values in subset:
            selection.restrict(column, values, "subset", f"outside the subset of {column.name}")
        if kinship:
            _check_single(roles)
            selection.drop(kinship.rows == ABSENT, "not in the kinship")
        samples, design = design_of(roles, selection, settings)
        _check_outcome_varies(design, selection)
    features, arrays = features.among(samples), {}
    if (repeated := np.diff(samples, prepend=-1) == 0).any():
        arrays[REPEATED] = repeated
    if kinship:
        arrays[KINSHIP] = kinship.among(samples)
        design = Design(design.size, design.roles | {KINSHIP: (Column("as given", np.arange(design.size)),)})
    if not features.feature_ids:
        raise InputError("There is no feature to test. Check the features file and its settings.")
    given = {field.name: getattr(features, field.name) for field in fields(FeatureSet)}
    given |= {"dropped": selection.dropped | features.dropped, "recode": None}
    if "frequency" in roles:
        given["sample_ids"] = numbered(features.sample_ids)[0]
    return Dataset(**given, design=design, notices=selection.notices, arrays=arrays)


def _check_single(roles: Roles) -> None:
    for role in ("subjects", "frequency"):
        if role in roles:
            raise InputError(
                f"`kinship` has a row for each sample, and `{role}` changes what the samples are. Give one row of "
                f"features for each individual, and remove `{role}`."
            )


def _check_outcome_varies(design: Design, selection: Selection) -> None:
    """Any test would refuse it, but without knowing that samples were lost in matching."""
    outcome = design.columns("outcome")
    if len(outcome) == 1 and unmatched_notices(selection.notices) and len(names := outcome[0].groups()[1]) == 1:
        raise InputError(f"{outcome[0].name!r} is {names[0]!r} for all that are left. Correct the IDs.")


def split_by(column: pd.Series) -> tuple[list[str], pd.Series]:
    """Returns the levels of a `by` column in order, and the column as their names. Each level is a `subset` of that."""
    values = list(column.dropna().unique())
    values.sort(key=None if pd.api.types.is_numeric_dtype(column) else str)
    names = {value: level_name(value) for value in values}
    return list(dict.fromkeys(names.values())), column.astype(object).map(names)
