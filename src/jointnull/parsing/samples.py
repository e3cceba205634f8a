"""Which samples can be analysed: matching them by ID, leaving some out, and their columns as a `Design`."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from jointnull._util.arrays import Bools, Ints, first_true
from jointnull.data import limits
from jointnull.data.design import Column, Design
from jointnull.data.transforms import has_no_logarithm, transformed
from jointnull.errors import InputError, counted, listing, unknown
from jointnull.notices import Notice, notice
from jointnull.parsing.columns import POSITIONAL, GivenColumn
from jointnull.parsing.features import UnmatchedError
from jointnull.parsing.labels import distinct, id_texts
from jointnull.parsing.mistakes import likely_mistakes
from jointnull.parsing.spellings import respelled, respelled_notice, spelling_hint
from jointnull.settings.inputs import PreparationSettings

ABSENT = -1

Roles = Mapping[str, list[GivenColumn]]
_MOST_NUMBERED_GROUPS, _FEWEST_REPEATS = 8, 4
_UNMATCHED_REMEDY = (
    "Check the IDs, or name their column with `id_column`. If the sheet has the samples in its columns, transpose it."
)
_ONLY_IN_FEATURES, _ONLY_IN_SHEET = "samples only in the features", "samples only in the sheet"  # notices' subjects


def match_samples(
    ids: list[str],
    index: pd.Index,
    columns: list[GivenColumn],
    name: str,
    notices: list[Notice],
    dropped: dict[str, int],
    owner: str = "",
) -> Ints:
    """`ABSENT` where the table, which `name` describes, has no row. Samples in only one of the two are named. `ids` are
    those of the features, unless they have another `owner`."""
    if index.name == POSITIONAL:
        if len(index) and max(index) + 1 != len(ids):
            raise InputError(f"{name} describes {max(index) + 1:,} samples, but the features have {len(ids):,}.")
        return np.asarray(index.get_indexer(range(len(ids))), dtype=np.int64)
    given = distinct(id_texts(index), "sample", notices)
    if given == ids:
        return np.arange(len(ids))
    pairs = respelled(given, ids)
    given = [pairs.get(sample, sample) for sample in given]
    notices += respelled_notice(pairs, name)
    row_of = {sample: row for row, sample in enumerate(given)}
    rows = np.array([row_of.get(sample, ABSENT) for sample in ids], dtype=np.int64)
    if (rows == ABSENT).all():
        if not set(ids).isdisjoint(column.name for column in columns):
            raise InputError(f"{name} has the samples in its columns. Transpose it, so that each sample is a row.")
        whose = f"those of {owner}" if owner else "the features'"
        raise UnmatchedError(
            f"No sample ID of {name} ({listing(given, 3)}) is among {whose} ({listing(ids, 3)}). "
            + (spelling_hint(given, ids) or "Check the IDs, and that the features are samples by features."),
            ids,
        )
    unused = np.setdiff1d(np.arange(len(given)), rows).tolist()
    _check_repeats([given[row] for row in unused], row_of, set(ids), columns, name)
    notices += repeats_by_order(ids, rows, name)
    only_features, only_table = [ids[i] for i in np.flatnonzero(rows == ABSENT)], [given[row] for row in unused]
    _check_not_long(only_features, set(row_of), name, owner)
    if only_features:
        hint = spelling_hint(only_features, only_table)
        notices.append(
            notice(
                "samples-left-out",
                f"Left out {counted(len(only_features), 'sample')} not found in {name}: {listing(only_features)}."
                + (hint and f" {hint}"),
                subject=_ONLY_IN_FEATURES,
            )
        )
    if only_table:
        lack = f"that {owner} lacks" if owner else "without features"
        dropped["samples without features"] = max(len(only_table), dropped.get("samples without features", 0))
        notices.append(
            notice(
                "samples-left-out",
                f"Left out {counted(len(only_table), 'sample')} of {name} {lack}: {listing(only_table)}.",
                subject="" if owner else _ONLY_IN_SHEET,
            )
        )
    return rows


def _check_not_long(unmatched: list[str], matched: set[str], name: str, owner: str) -> None:
    """Only the first of a sample's rows would be analysed, and they would hold only the first feature."""
    repeats = [first for label in unmatched if (first := label.rpartition("#")[0]) in matched]
    if not owner and len(repeats) >= max(len(matched), _FEWEST_REPEATS):
        raise InputError(
            f"The features have several rows for each sample of {name}, such as {repeats[0]!r}. If that is a long "
            "table, with a row for each sample and feature, set `format: long` with `sample_column`, "
            "`feature_id_column` and `value_column`. If they are replicates, give each an ID and a row in the sheet, "
            "and set `subjects`."
        )


def repeats_by_order(ids: list[str], rows: Ints, name: str) -> list[Notice]:
    """Repeats are paired first with first, which is a guess unless both files list the samples in one order."""
    matched = {sample for sample, row in zip(ids, rows.tolist(), strict=True) if row != ABSENT}
    repeated = [sample for sample in ids if sample in matched and f"{sample}#2" in matched]
    if not repeated or (np.diff(rows[rows != ABSENT]) > 0).all():
        return []
    text = (
        f"The sample IDs {listing(repeated)} repeat, and {name} lists the samples in another order. The first of each "
        "was paired with the first, and so on, which may be wrong. Give every sample an ID of its own."
    )
    return [notice("repeats-by-order", text)]


def unmatched_notices(notices: list[Notice]) -> list[Notice]:
    """Returns the notices of unmatched samples, or nothing if every sample of the sheet was found: a sheet may well
    name only some."""
    in_features, in_sheet = ([n for n in notices if n.subject == side] for side in (_ONLY_IN_FEATURES, _ONLY_IN_SHEET))
    return in_sheet and (in_features or in_sheet)


@contextmanager
def unmatched_first(notices: list[Notice]) -> Iterator[None]:
    """An error that may follow from samples which did not match starts with those."""
    try:
        yield
    except InputError as error:
        if not (causes := unmatched_notices(notices)):
            raise
        raise InputError(f"Some samples did not match. {causes[0]} After that: {error}") from None


def _check_repeats(
    unused: list[str], row_of: dict[str, int], ids: set[str], columns: list[GivenColumn], name: str
) -> None:
    """If one sample has two rows that disagree, the result would depend on their order."""
    for label in unused:
        first, mark, number = label.rpartition("#")
        if mark and number.isdigit() and first in ids and first in row_of:
            for column in columns:
                pair = column.take(np.array([row_of[first], row_of[label]]))
                if pair.values[0] != pair.values[1] and not pair.missing().all():
                    raise InputError(
                        f"Sample {first!r} has several rows in {name}, and they differ in {column.name!r}. "
                        "Keep one row for each sample."
                    )


@dataclass
class Selection:
    """The samples that are still in, with a record of those that went."""

    ids: list[str]
    notices: list[Notice]
    dropped: dict[str, int]

    def __post_init__(self) -> None:
        self.keep = np.ones(len(self.ids), dtype=bool)

    def drop(self, where: Bools, reason: str, named: bool = False) -> None:
        where = where & self.keep
        if where.any():
            self.dropped[f"samples {reason}"] = int(where.sum())
            if named:
                names = [self.ids[row] for row in np.flatnonzero(where)]
                self.notices.append(
                    notice("samples-left-out", f"Left out {counted(len(names), 'sample')} {reason}: {listing(names)}.")
                )
            self.keep &= ~where

    def restrict(self, column: GivenColumn, values: list[str], key: str, reason: str) -> None:
        found = [column.equals(value) for value in values]
        for value, where in zip(values, found, strict=True):
            if not where.any():
                raise InputError(f"`{key}`: in {column.name!r}: {unknown('value', value, column.names())}")
        self.drop(~np.any(found, axis=0) if found else self.keep, reason)

    def kept_only(self, column: GivenColumn) -> GivenColumn:
        return column.take(np.where(self.keep, np.arange(len(self.ids)), -1))


def design_of(roles: Roles, selection: Selection, settings: PreparationSettings) -> tuple[Ints, Design]:
    """Returns the samples analysed, each as often as its frequency says, and their design."""
    for role, columns in roles.items():
        for column in columns:
            selection.drop(column.missing(), f"without a value of {column.name}")
        if not columns:
            raise InputError(f"`{role}` has no columns. Give one, or leave it out.")
    _drop_by_outcome(roles, selection, settings)
    counts = _frequencies(roles["frequency"], selection) if "frequency" in roles else selection.keep
    samples = np.repeat(np.arange(len(counts)), counts.astype(np.int64))
    if len(samples) < 2:
        reasons = "; ".join(f"{count:,} {reason}" for reason, count in selection.dropped.items())
        raise InputError(
            f"Only {counted(len(samples), 'sample')} can be used, and a test needs more. "
            + (f"Left out: {reasons}." if reasons else "The features must be samples by features.")
        )
    ids = [selection.ids[sample] for sample in samples.tolist()]
    design = {
        role: tuple(
            _outcome(column.take(samples), ids, settings, selection.notices)
            if role == "outcome" and position == 0
            else _column(column.take(samples), ids, role, selection.notices)
            for position, column in enumerate(columns)
        )
        for role, columns in roles.items()
        if role != "frequency"
    }
    for role, columns in roles.items():
        for column in columns[1:] if role == "outcome" and settings.levels else columns:
            selection.notices += likely_mistakes(role, column.take(samples), selection.notices)
    return samples, Design(len(samples), design)


def _drop_by_outcome(roles: Roles, selection: Selection, settings: PreparationSettings) -> None:
    if "outcome" not in roles:
        if settings.transform or settings.levels:
            key = "transform" if settings.transform else "levels"
            hint = " To transform the features, use `feature_transform`." if settings.transform else ""
            raise InputError(f"`{key}` applies to the outcome, and there is none. Remove it.{hint}")
        return
    outcome = roles["outcome"][0]
    if settings.levels and settings.transform:
        raise InputError("`levels` makes the outcome groups, and `transform` makes it a number. Remove one.")
    if settings.levels:
        selection.restrict(outcome, settings.levels, "levels", "in groups that `levels` does not name")
    elif outcome.zero_is_missing:
        reason = f"whose {outcome.name} is 0, which PLINK reads as missing beside 1 and 2 (to keep them, set `levels`)"
        selection.drop(outcome.values == 0, reason, named=True)
    if settings.transform:
        values = selection.kept_only(outcome).numbers(selection.ids)
        selection.drop(has_no_logarithm(values, settings.transform), f"whose {outcome.name} has no logarithm", True)


def _frequencies(columns: list[GivenColumn], selection: Selection) -> Ints:
    if len(columns) != 1:
        raise InputError(f"`frequency` must be one column, but has {len(columns)}. Give one.")
    counts = np.where(selection.keep, selection.kept_only(columns[0]).numbers(selection.ids), 0)
    wrong = (counts < 0) | (counts != np.floor(counts))
    if wrong.any():
        (row,) = first_true(wrong)
        raise InputError(
            f"`frequency`: {columns[0].name!r} must hold whole numbers from 0, but sample {selection.ids[row]!r} has "
            f"{counts[row]:g}. For fractions, use `weights`."
        )
    if counts.sum() > limits.MOST_SAMPLES:
        raise InputError(
            f"`frequency` adds up to {counts.sum():,.0f} samples, and the limit is {limits.MOST_SAMPLES:,}."
        )
    selection.drop(counts == 0, f"whose {columns[0].name} is 0")
    return counts.astype(np.int64)


def _outcome(column: GivenColumn, ids: list[str], settings: PreparationSettings, notices: list[Notice]) -> Column:
    if settings.transform:
        numbers = _column(replace(column, values=column.numbers(ids)), ids, "outcome", notices).values
        return Column(f"{settings.transform} {column.name}", transformed(numbers, settings.transform))
    if not settings.levels:
        return _column(column, ids, "outcome", notices)
    codes, names = np.full(len(ids), -1), []
    for code, level in enumerate(settings.levels):
        where = column.equals(level)
        if not where.any() or (codes[where] >= 0).any():
            problem = "is named twice" if where.any() else "has no sample left"
            raise InputError(f"`levels`: the group {level!r} {problem}. Remove it.")
        codes[where] = code
        names += column.take(np.flatnonzero(where)[:1]).names()
    return Column(column.name, codes, tuple(names), column.first_word(ids))


def _column(column: GivenColumn, ids: list[str], role: str, notices: list[Notice]) -> Column:
    if column.is_numeric:
        wrong = np.isinf(column.values)
        if wrong.any():
            (row,) = first_true(wrong)
            raise InputError(
                f"{column.name!r} has an infinite value, for sample {ids[row]!r}. Correct it, or make it missing."
            )
        return Column(column.name, column.values)
    word, levels = column.first_word(ids), column.names()
    if column.order:
        levels = [level for level in column.order if level in set(levels)]
    elif column.places and not word:  # its text was in samples that are left out
        return _column(replace(column, values=column.numbers(ids)), ids, role, notices)
    elif word and role not in ("blocks", "subjects"):
        _check_stray_text(column, word, notices)
    elif role == "covariates" and len(levels) > _MOST_NUMBERED_GROUPS:
        notices.append(
            notice(
                "read-as-groups",
                f"{column.name!r} holds numbers as text ({listing(levels, 3)}), so it was read as groups.",
            )
        )
    code_of = {level: code for code, level in enumerate(levels)}
    return Column(column.name, np.array([code_of[value] for value in column.values]), tuple(levels), word)


def _check_stray_text(column: GivenColumn, word: str, notices: list[Notice]) -> None:
    """One mistyped number must not turn a measurement into groups."""
    share, numerals = column.numeral_share()
    if share <= 0.5:
        return
    if len(numerals) > _MOST_NUMBERED_GROUPS or 2 * len(numerals) > len(column.values):
        raise InputError(
            f"{word} is not a number, as most of that column are. Correct it, or write NA for a missing value."
        )
    notices.append(
        notice(
            "read-as-groups",
            f"{word} is not a number, so {column.name!r} was read as groups: {listing(column.names())}.",
        )
    )


def unmatched(source: str, samples: Collection[str], *found: Sequence[str]) -> UnmatchedError:
    labels = [label for group in found for label in group]
    return UnmatchedError(
        f"{source}: none of the sample IDs ({listing(samples, 3)}) is among its labels "
        f"({'; '.join(listing(group, 3) for group in found)}). "
        + (spelling_hint(samples, labels[:100_000]) or _UNMATCHED_REMEDY),
        labels,
    )
