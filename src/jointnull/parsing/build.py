"""From features and sample columns that are matched to a data set, and `by`, which makes several."""

import re
from collections.abc import Sequence
from dataclasses import fields
from difflib import SequenceMatcher
from itertools import permutations

import numpy as np
import pandas as pd

from jointnull._util.arrays import Ints
from jointnull.data.dataset import REPEATED, UNUSED, Dataset
from jointnull.data.design import Column, Design
from jointnull.data.features import FeatureSet
from jointnull.data.outcomes import Outcomes
from jointnull.errors import InputError, counted, unknown
from jointnull.notices import Notice, notice
from jointnull.parsing.columns import GivenColumn, level_name
from jointnull.parsing.features import without_codes
from jointnull.parsing.formulas import with_model
from jointnull.parsing.kinship import KINSHIP, Kinship
from jointnull.parsing.labels import numbered
from jointnull.parsing.mistakes import missing_code
from jointnull.parsing.numerals import code_numbers
from jointnull.parsing.outcomes import of_columns, usable, with_samples
from jointnull.parsing.samples import ABSENT, Roles, Selection, design_of, unmatched_first, unmatched_notices
from jointnull.parsing.spellings import respelled
from jointnull.settings.choices import OUTCOMES
from jointnull.settings.inputs import PreparationSettings

Subset = Sequence[tuple[GivenColumn, list[str]]]  # columns, each with the values that keep a sample in
MOST_UNUSED = 200  # columns that are looked at


def dataset_of(
    features: FeatureSet,
    roles: Roles,
    selection: Selection,
    settings: PreparationSettings,
    subset: Subset = (),
    kinship: Kinship | None = None,
    unused: pd.DataFrame | None = None,
    outcomes: Outcomes | None = None,
) -> Dataset:
    """Makes the data set, as yet unprepared. The columns of `roles` and `subset`, the sheet's `unused` ones, and any
    `outcomes` that are not among the roles follow the features' samples."""
    if codes := settings.missing_values:
        features, roles = without_codes(features, codes), _without_codes(roles, codes, selection)
    with unmatched_first(selection.notices):
        _exclude(selection, settings.exclude or [])
        for column, values in subset:
            selection.restrict(column, values, "subset", f"outside the subset of {column.name}")
        if kinship:
            _check_single(roles)
            selection.drop(kinship.rows == ABSENT, "not in the kinship")
        if OUTCOMES in roles:
            outcomes = of_columns(roles[OUTCOMES], selection, settings)
            roles = {role: columns for role, columns in roles.items() if role != OUTCOMES}
        outcomes = outcomes and with_samples(outcomes, selection, settings)
        of_one = settings.model_copy(update={"transform": None, "levels": None}) if outcomes else settings
        samples, design = design_of(roles, selection, of_one)
        outcomes = outcomes and usable(outcomes.among(samples), settings, selection.notices)
        _check_outcome_varies(design, selection)
    features, arrays = features.among(samples), {}
    if (repeated := np.diff(samples, prepend=-1) == 0).any():
        arrays[REPEATED] = repeated
    if settings.formula:
        design, of_model = with_model(design, settings.formula, settings.terms)
        arrays |= of_model
    if unused is not None and not roles.keys() & {"subjects", "frequency"}:
        arrays |= _possible_subjects(unused.iloc[samples], design)
    if kinship:
        arrays[KINSHIP] = kinship.among(samples)
        design = Design(design.size, design.roles | {KINSHIP: (Column("as given", np.arange(design.size)),)})
    if not features.feature_ids:
        raise InputError("There is no feature to test. Check the features file and its settings.")
    given = {field.name: getattr(features, field.name) for field in fields(FeatureSet)}
    given |= {"dropped": selection.dropped | features.dropped, "recode": None}
    if "frequency" in roles:
        given["sample_ids"] = numbered(features.sample_ids)[0]
    notices = [*selection.notices, *_similar_levels(design)]
    return Dataset(**given, design=design, notices=notices, arrays=arrays, outcomes=outcomes)


def gap_codes(codes: list[str] | None) -> list[str]:
    """Returns those that apply to the samples' columns. 0 does not, since it is a usual group or covariate."""
    return [code for code in codes or () if code_numbers([code]) != [0.0]]


def _without_codes(roles: Roles, codes: list[str], selection: Selection) -> Roles:
    codes = gap_codes(codes)
    known = {role: [column.without(codes) for column in columns] for role, columns in roles.items()}
    for column in (column for columns in known.values() for column in columns):
        if not (column.is_numeric and missing_code(column.name, column.values)):
            selection.notices[:] = [
                n for n in selection.notices if (n.code, n.subject) != ("missing-code", column.name)
            ]
    return known


def _exclude(selection: Selection, names: Sequence[str]) -> None:
    pairs = respelled(names, selection.ids)
    names = [pairs.get(name, name) for name in names]
    for name in names:
        if name not in selection.ids:
            raise InputError(f"`exclude`: {unknown('sample', name, selection.ids)}")
    selection.drop(np.isin(selection.ids, names), "that `exclude` names")


def _possible_subjects(unused: pd.DataFrame, design: Design) -> dict[str, Ints]:
    """Returns the codes of the columns that put the samples into many small sets, mostly of one outcome each."""
    found, outcomes, blocks = {}, design.cells("outcome"), design.cells("blocks")
    for name, values in unused.iloc[:, :MOST_UNUSED].items():
        codes = pd.factorize(values)[0]
        codes = np.where(codes < 0, len(codes) + np.arange(len(codes)), codes)
        sets, cells = (len(np.unique(np.c_[codes, own], axis=0)) for own in (0 * codes, outcomes))
        is_block = len(np.unique(np.c_[codes, blocks], axis=0)) == sets == blocks.max() + 1
        is_finer = sets > max(outcomes.max() + 1, 3) or outcomes.max() >= len(codes) ** 0.5
        if is_finer and 3 < sets < len(codes) and cells - sets < (len(codes) - sets) / 4 and not is_block:
            found[f"{UNUSED}{name}"] = codes
    return found


def _similar_levels(design: Design) -> list[Notice]:
    """Looks for groups that differ only by case or punctuation, or by one slip in a sample of its own."""
    outcome = design.columns("outcome")
    if len(outcome) != 1 or outcome[0].levels is None or len(outcome[0].levels) > MOST_UNUSED:
        return []
    codes, names = outcome[0].groups()
    sizes, plain = np.bincount(codes), [re.sub(r"[\s_]|-(?=[^\W\d])", "", name).casefold() for name in names]
    for rare, usual in permutations(range(len(names)), 2):
        has_same_numbers = re.sub(r"[^\d+-]", "", plain[rare]) == re.sub(r"[^\d+-]", "", plain[usual])
        is_slip = (
            sizes[rare] == 1 and has_same_numbers and SequenceMatcher(None, plain[rare], plain[usual]).ratio() > 0.8
        )
        if sizes[rare] <= sizes[usual] and (plain[rare] == plain[usual] or is_slip):
            text = (
                f"{outcome[0].name!r} is {names[rare]!r} in {counted(int(sizes[rare]), 'sample')} and {names[usual]!r} "
                f"in {sizes[usual]:,}. They are tested as different groups. If that is a slip, correct the sheet."
            )
            return [notice("similar-levels", text, subject=outcome[0].name)]
    return []


def level_left_out(level: str, reason: object) -> Notice:
    return notice("level-left-out", f"`by` level {level!r} was left out: {reason}", subject=level)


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
