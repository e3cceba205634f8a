"""From columns, or from a table with a row for each gene, to several outcomes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from jointnull._util.arrays import Floats, Ints, first_true, row_blocks
from jointnull.data.features import FeatureSet
from jointnull.data.outcomes import Outcomes
from jointnull.data.transforms import has_no_logarithm, transformed
from jointnull.errors import InputError, counted, listing
from jointnull.notices import Notice, notice
from jointnull.parsing.annotation import END, without_pedigree
from jointnull.parsing.columns import GivenColumn, level_name
from jointnull.parsing.features import given_features
from jointnull.parsing.labels import distinct, id_texts
from jointnull.parsing.mistakes import likely_mistakes
from jointnull.parsing.samples import ABSENT, Selection
from jointnull.parsing.spellings import respelled
from jointnull.settings.inputs import PreparationSettings

FEWEST_VALUES = 4
MOST_CODES = 8  # of a column of numbers that `levels` take for groups


def is_column_pattern(name: str) -> bool:
    return "*" in name or "?" in name


def matching(name: str, headings: Iterable[str]) -> list[str]:
    """Returns the headings that a pattern such as `IC50_*` stands for. Square brackets stand for themselves."""
    pattern = name.casefold().replace("[", "[[]")
    return [heading for heading in headings if fnmatchcase(heading.casefold(), pattern)]


def expanded(names: Sequence[str], headings: Sequence[str], taken: Iterable[str], place: str) -> list[str]:
    """Puts their columns in place of any patterns. They pass over the columns that are `taken` by other keys."""
    used, found = {name.casefold() for name in taken}, []
    for name in names:
        if name in headings or not is_column_pattern(name):
            found.append(name)
        elif own := [
            heading for heading in matching(name, without_pedigree(headings)) if heading.casefold() not in used
        ]:
            found += own
        else:
            raise InputError(f"{place}: no free column matches {name!r}. There are {listing(headings, 12)}.")
    return list(dict.fromkeys(found))


def of_columns(columns: Sequence[GivenColumn], selection: Selection, settings: PreparationSettings) -> Outcomes:
    """Takes each column for numbers, or else for two groups."""
    coded = [_coded(selection.kept_only(column), selection, settings) for column in columns]
    names = distinct([column.name for column in columns], "outcome", selection.notices)
    return Outcomes(names, np.array([values for values, _ in coded]), [levels for _, levels in coded], [], [], [])


def _coded(
    column: GivenColumn, selection: Selection, settings: PreparationSettings
) -> tuple[Floats, tuple[str, ...] | None]:
    present = column.names()
    if column.is_numeric and not any(
        column.equals(level).any() and len(present) <= MOST_CODES for level in settings.levels or ()
    ):
        selection.notices += likely_mistakes("outcome", column.take(np.flatnonzero(~column.missing())), [])
        # Beside 1 and 2, PLINK writes 0 for a gap.
        return np.where(column.zero_is_missing & (column.values == 0), np.nan, column.values), None
    if not settings.levels and (len(present) > 2 or settings.transform):
        if word := column.first_word(selection.ids):
            raise InputError(
                f"`outcomes` must be numbers or two groups, and {column.name!r} holds {listing(present, 4)}. {word} "
                "is not a number. Correct it, name two groups as `levels`, or leave this column out."
            )
        return column.numbers(selection.ids), None
    levels = settings.levels or [name for name in column.order or present if name in present]
    if len(levels) > 2:
        raise InputError("Each of several `outcomes` can have two `levels` at most. Name two.")
    values = np.full(len(column.values), np.nan)
    for code, level in enumerate(levels):
        values[column.equals(level)] = code
    return values, tuple(levels) or None


def located_outcomes(frame: pd.DataFrame, samples: Sequence[str], notices: list[Notice]) -> FeatureSet:
    """Takes a table with the columns of a BED file, or one that `read_features` has read from such a file."""
    headings = id_texts(frame.columns)
    if [name.casefold() for name in headings[1:3]] != ["start", "end"] or not headings[0].lstrip(
        "#"
    ).lower().startswith("chr"):
        return given_features(frame, notices)
    known = {*samples, *respelled(headings, list(samples))}
    columns = [column for column, name in enumerate(headings) if column > 2 and name in known]
    if not columns:
        raise InputError(f"`outcomes`: none of its columns ({listing(headings, 6)}) is a sample of the features.")
    values = frame.iloc[:, columns].set_axis(frame.index if columns[0] == 3 else frame.iloc[:, 3].to_numpy())
    table = given_features(values.mask(values.isin([".", "NA"])).T, notices)
    try:
        starts, ends = (frame.iloc[:, column].astype(np.int64) for column in (1, 2))
    except (ValueError, TypeError):
        raise InputError("`outcomes`: `start` and `end` must be whole numbers in every row. Correct them.") from None
    if len(wrong := np.flatnonzero(ends < starts)):
        raise InputError(f"`outcomes`: {table.feature_ids[wrong[0]]!r} ends before it starts. Swap `start` and `end`.")
    regions, annotation = list(map(level_name, frame.iloc[:, 0])), {END: list(map(str, ends))}
    return replace(table, regions=regions, positions=(starts + 1).tolist(), annotation=annotation, on_genome=True)


def of_features(table: FeatureSet, columns: Ints) -> Outcomes:
    """Takes each of a table's features for an outcome. `columns` are those of the samples, or `ABSENT`."""
    values = np.empty((len(table.feature_ids), len(columns)))
    for rows in row_blocks(*table.rows.shape):
        values[rows] = np.where(columns == ABSENT, np.nan, table.rows.take(rows)[:, columns])
    starts = table.positions if table.on_genome else []
    given = table.annotation.get(END, [""] * len(starts))
    ends = [max(start, int(end) if end.isdecimal() else 0) for start, end in zip(starts, given, strict=False)]
    return Outcomes(table.feature_ids, values, [None] * len(values), table.regions if starts else [], starts, ends)


def with_samples(outcomes: Outcomes, selection: Selection, settings: PreparationSettings) -> Outcomes:
    """Makes the values missing that have no logarithm, and leaves out the samples without any outcome."""
    if (infinite := np.isinf(outcomes.values)).any():
        outcome, sample = first_true(infinite)
        raise InputError(
            f"{outcomes.names[outcome]!r} has an infinite value, for sample {selection.ids[sample]!r}. Correct it, or "
            "make it missing."
        )
    if settings.levels and not any(outcomes.levels):
        raise InputError("`levels` name groups, and the `outcomes` are all numbers. Remove them.")
    if settings.levels and settings.transform:
        raise InputError("`levels` make the outcomes groups, and `transform` makes them numbers. Remove one.")
    lost = has_no_logarithm(outcomes.values, settings.transform) & selection.keep
    if lost.any():
        names = [outcomes.names[outcome] for outcome in np.flatnonzero(lost.any(axis=1))]
        text = f"Made {counted(int(lost.sum()), 'value')} of {listing(names)} missing for want of a logarithm."
        selection.notices.append(notice("no-logarithm", text))
        outcomes = replace(outcomes, values=np.where(lost, np.nan, outcomes.values))
    selection.drop(np.all(np.isnan(outcomes.values), axis=0) & selection.keep, "without any outcome")
    return outcomes


def usable(outcomes: Outcomes, settings: PreparationSettings, notices: list[Notice]) -> Outcomes:
    """Transforms the outcomes of the samples analysed, and leaves out those that can't be tested."""
    if settings.transform:
        outcomes = replace(outcomes, values=transformed(outcomes.values, settings.transform))
    values = outcomes.values
    varies = np.fmin.reduce(values, axis=1) < np.fmax.reduce(values, axis=1)
    is_usable = varies & (np.sum(~np.isnan(values), axis=1) >= FEWEST_VALUES)
    if not is_usable.any():
        raise InputError(
            f"None of the `outcomes` ({listing(outcomes.names, 4)}) varies among {FEWEST_VALUES} or more samples. "
            "Check them, and any `levels`."
        )
    if is_usable.all() or settings.window is not None:  # where each gene has a row, with a note
        return outcomes
    names = [outcomes.names[outcome] for outcome in np.flatnonzero(~is_usable)]
    text = f"Left out {counted(len(names), 'outcome')} with one value, or too few: {listing(names)}."
    notices.append(notice("outcomes-left-out", text))
    return outcomes.only(np.flatnonzero(is_usable))
