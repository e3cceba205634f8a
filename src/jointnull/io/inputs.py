"""From files, or a caller's tables, to features, sample sheets and whole data sets."""

import os
import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from jointnull._util.arrays import Ints
from jointnull._util.files import PathLike
from jointnull._util.registry import load_target
from jointnull.data import limits
from jointnull.data.build import dataset_of
from jointnull.data.codons import Calls, code_calls, joined_genes
from jointnull.data.columns import NOTES, POSITIONAL, GivenColumn, given_columns
from jointnull.data.dataset import Dataset
from jointnull.data.features import Expected, FeatureSet, UnmatchedError, given_features, with_codon_positions
from jointnull.data.given import Part, given_parts, sample_labels
from jointnull.data.labels import find_column, id_texts, spreadsheet_dates
from jointnull.data.samples import ABSENT, Selection, match_samples, unmatched
from jointnull.errors import InputError, listing
from jointnull.io.download import is_url
from jointnull.io.reader import Source
from jointnull.io.registry import FORMATS, PLAIN_TABLE, FormatEntry
from jointnull.io.sample_sheets import Sheet
from jointnull.notices import Notice, notice
from jointnull.settings.inputs import PreparationSettings, ReadingSettings, SampleColumns, SourceSettings


def format_of(source: Source, named: str | None = None) -> FormatEntry:
    """By the file's content, unless the user has `named` it."""
    if is_url(os.fspath(source.path)):
        raise InputError(f"{source.path}: only the workflow downloads files. Download it, and give its path.")
    if named:
        candidates, otherwise = [entry for entry in FORMATS.values() if entry.form_of == named], FORMATS[named]
    else:
        candidates, otherwise = sorted(FORMATS.values(), key=lambda entry: entry.tabular), PLAIN_TABLE
    return next((entry for entry in candidates if _recognises(entry, source)), otherwise)


def _recognises(entry: FormatEntry, source: Source) -> bool:
    if entry.start:
        return bool(re.match(entry.start, source.start, re.IGNORECASE))
    return bool(entry.recogniser and load_target(entry.recogniser)(source))


def open_features(
    files: Mapping[str, PathLike],
    settings: ReadingSettings,
    expected: Expected,
    notices: list[Notice],
    companions: Mapping[str, str] | None = None,
) -> FeatureSet:
    """`files` are by gene prefix; a single file has the empty one."""
    formats, parts = [], {}
    for gene, path in files.items():
        opened = Source(path, notices, settings, expected, gene, companions or {})
        formats.append(format_of(opened, settings.format))
        parts[gene] = formats[-1].load()(opened)
    source = ", ".join(map(str, files.values()))
    _check_options(source, formats, files, settings)
    calls = {gene: part for gene, part in parts.items() if isinstance(part, Calls)}
    if len(calls) == len(parts):
        features = code_calls(joined_genes(calls, notices), settings)
    elif list(parts) == [""] and isinstance(parts[""], FeatureSet):
        features = with_codon_positions(parts[""])
        notices += [] if features.positions else spreadsheet_dates(features.feature_ids)
    else:
        raise InputError(
            f"{source}: only alignments, HIVDB tables and lists of mutations can be joined by gene. Give one file."
        )
    limits.check_shape(source, *features.rows.shape)
    if expected.samples is not None and set(expected.samples).isdisjoint(features.sample_ids):
        raise unmatched(source, expected.samples, features.sample_ids)
    return features


def _check_options(source: str, formats: list[FormatEntry], genes: Collection[str], settings: ReadingSettings) -> None:
    for key, field in ReadingSettings.model_fields.items():
        value = getattr(settings, key)
        if key != "format" and value != field.default and not any(key in entry.options for entry in formats):
            raise InputError(
                f"{source}: `{key}` does not apply to the format "
                f"{listing(dict.fromkeys(entry.name for entry in formats))}. Remove it."
            )
        if isinstance(value, dict) and key != "consensus" and (strange := set(value) - set(genes)):
            raise InputError(
                f"`{key}` names the gene {listing(sorted(strange))}, which `features` does not. Correct it."
            )


def open_sheet(source: Source) -> Sheet:
    entry = format_of(source)
    if entry.samples:
        return load_target(entry.samples)(source)
    if source.expected.is_sheet:
        raise InputError(
            f"{source.path}: has no column {next(iter(source.expected.own_columns))!r}, only the features. "
            "Give a sample sheet as `samples`."
        )
    raise InputError(
        f"{source.path}: is a {entry.name.upper()} file, which has no columns about the samples. Give a sample sheet."
    )


def load_dataset(paths: Mapping[str, str], source: SourceSettings, preparation: PreparationSettings) -> Dataset:
    """`paths` gives the local file of each of `source.sources()`, and may give their companions."""
    notices: list[Notice] = []
    files = {gene: paths[key] for gene, key in source.feature_keys().items()}
    wanted = {role: names for role in SampleColumns.model_fields if (names := getattr(source, role))}
    wanted = {role: [names] if isinstance(names, str) else names for role, names in wanted.items()}
    names = [*(name for names in wanted.values() for name in names), *(source.subset or ())]
    if not names and "samples" not in paths:
        features = open_features(files, source, Expected(id_column=source.id_column), notices, _companions(paths))
        return dataset_of(features, {}, Selection(features.sample_ids, notices, {}), preparation)

    sheet = load_sheet(paths, source, notices, names)
    roles = {role: [_column(sheet, name, role, notices) for name in given] for role, given in wanted.items()}
    subset = [(_column(sheet, name, "subset", notices), values) for name, values in (source.subset or {}).items()]
    used = [*(column for columns in roles.values() for column in columns), *(column for column, _ in subset)]
    same_sheet = source.samples_sheet == source.sheet or not (source.samples_sheet or "samples" in paths)
    is_own = same_sheet and paths.get("samples") in (None, *files.values())

    def matched(index: pd.Index) -> tuple[FeatureSet, Selection, Ints]:
        notes: list[Notice] = []
        ids = None if index.name == POSITIONAL else list(index)
        expected = Expected(ids, [c.name for c in used], True, source.id_column) if is_own else Expected(ids)
        features = open_features(files, source, expected, notes, _companions(paths))
        selection = Selection(features.sample_ids, notices, {})
        rows = match_samples(features.sample_ids, index, used, sheet.source, notes, selection.dropped)
        selection.drop(rows == ABSENT, "not in the sample sheet")
        notices.extend(notes)
        return features, selection, rows

    try:
        features, selection, rows = matched(sheet.frame.index)
    except UnmatchedError as error:
        other = None if source.id_column else sheet.other_ids(error.labels)
        if other is None:
            raise
        features, selection, rows = matched(other)
        notices.append(notice("guessed-ids", f"{sheet.source}: samples were matched by the column {other.name!r}."))
    aligned = {role: [column.take(rows) for column in columns] for role, columns in roles.items()}
    return dataset_of(features, aligned, selection, preparation, [(column.take(rows), kept) for column, kept in subset])


def _companions(paths: Mapping[str, str]) -> dict[str, str]:
    return {
        key.removeprefix("features_"): path
        for key, path in paths.items()
        if "features" in paths and key.startswith("features_")
    }


def load_sheet(paths: Mapping[str, str], source: SourceSettings, notices: list[Notice], wanted: list[str]) -> Sheet:
    """The sample sheet, or else the columns about the samples that the features file carries."""
    if "samples" in paths:
        path, sheet, companions = paths["samples"], source.samples_sheet, {}
    else:
        key = next(iter(source.feature_keys().values()))
        path, sheet, companions = paths[key], source.samples_sheet or source.sheet, _companions(paths)
    expected = Expected(own_columns=wanted, is_sheet="samples" not in paths, id_column=source.id_column)
    return open_sheet(Source(path, notices, ReadingSettings.parse({"sheet": sheet}), expected, companions=companions))


def _column(sheet: Sheet, name: str, key: str, notices: list[Notice]) -> GivenColumn:
    frame = sheet.frame
    if name.casefold() == str(frame.index.name).casefold() and name not in frame:
        return GivenColumn(str(frame.index.name), sheet.ids_as_typed)
    position = find_column([*frame.columns, *sheet.skipped], name, f"{sheet.source}: `{key}`")
    notices += sheet.column_notices.get(frame.columns[position], [])
    return given_columns(key, frame.iloc[:, [position]])[0]


def assemble(
    features: Any, roles: Mapping[str, Any], settings: PreparationSettings, level: str | None = None
) -> Dataset:
    """All that has labels is matched by them, and the rest by position. Samples keep the order of the features.

    With `level`, only the samples that have it in the role `by` are kept.
    """
    notices: list[Notice] = []
    given = {role: data for role, data in roles.items() if data is not None}
    parts = given_parts(given)
    if isinstance(features, str | os.PathLike):
        own = _own_columns(os.fspath(features), parts)
        index = next((p.index for p in parts if p.index is not None and p.index.name != POSITIONAL), None)
        expected = Expected(None if index is None else id_texts(index), own, bool(own))
        found = open_features({"": features}, ReadingSettings.parse({}), expected, notices)
        labels = found.sample_ids
    else:
        found = given_features(features, notices)
        labels, parts = sample_labels(features, found.sample_ids, parts)
        attributes = features.attrs if isinstance(features, pd.Series | pd.DataFrame) else {}
        if own := _own_columns(attributes.get(NOTES, {}).get("source"), parts):
            found = found.only(np.flatnonzero(~pd.Index(found.feature_ids).isin(own)))
    selection = Selection(found.sample_ids, notices, {})
    columns: dict[str, list[GivenColumn]] = {role: [] for role in given}
    for part in parts:
        columns[part.role] += part.aligned(labels, selection)
    subset = [] if level is None else [(columns.pop("by")[0], [level])]
    return dataset_of(found, columns, selection, settings, subset)


def _own_columns(source: str | None, parts: list[Part]) -> list[str]:
    """Sample columns that `read_samples` took from the features file itself. They are not features."""
    return [column.name for part in parts if source and part.source == source for column in part.columns]
