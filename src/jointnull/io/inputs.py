"""From files, or a caller's tables, to features, sample sheets and whole data sets."""

import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jointnull._util.arrays import Ints
from jointnull._util.files import PathLike
from jointnull._util.registry import load_target
from jointnull.data import limits
from jointnull.data.dataset import Dataset
from jointnull.data.features import FeatureSet
from jointnull.data.outcomes import Outcomes
from jointnull.errors import InputError, counted, listing
from jointnull.io.download import is_url
from jointnull.io.foreign import refuse_foreign
from jointnull.io.formats.plink import is_phenotype_file
from jointnull.io.kinship import read_kinship
from jointnull.io.reader import Source
from jointnull.io.registry import FORMATS, PLAIN_TABLE, FormatEntry
from jointnull.io.sample_sheets import Sheet, joined
from jointnull.notices import Notice, notice
from jointnull.parsing.annotation import summary_rows, without_pedigree
from jointnull.parsing.build import dataset_of, gap_codes
from jointnull.parsing.codons import Calls, code_calls, joined_genes
from jointnull.parsing.columns import NOTES, POSITIONAL, GivenColumn, given_columns, level_name
from jointnull.parsing.features import Expected, UnmatchedError, given_features, with_codon_positions, without_codes
from jointnull.parsing.formulas import formula_columns
from jointnull.parsing.given import GivenPart, given_parts, sample_labels
from jointnull.parsing.kinship import KINSHIP, Kinship, given_kinship
from jointnull.parsing.labels import NoSuchColumnError, find_column, id_texts, numbered, spreadsheet_dates
from jointnull.parsing.outcomes import expanded, is_column_pattern, located_outcomes, of_columns, of_features
from jointnull.parsing.samples import ABSENT, Selection, match_samples, unmatched
from jointnull.parsing.spellings import respelled
from jointnull.settings.choices import OUTCOMES
from jointnull.settings.inputs import (
    ContainerSettings,
    MissingSettings,
    PreparationSettings,
    ReadingSettings,
    SampleColumns,
    SourceSettings,
    outcomes_file,
)

LARGEST_SWAPPED = 1 << 25  # bytes of a features file that may really be the sample sheet


def format_of(source: Source, named: str | None = None, as_sheet: bool = False) -> FormatEntry:
    """Recognises the format by the file's content, unless the user has `named` it."""
    if is_url(os.fspath(source.path)):
        raise InputError(f"{source.path}: only the workflow downloads files. Download it, and give its path.")
    if named:
        candidates, otherwise = [entry for entry in FORMATS.values() if entry.form_of == named], FORMATS[named]
    else:
        refuse_foreign(source, as_sheet)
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
    """`files` are by gene prefix; a single file has the empty one. The samples keep the file's own IDs."""
    own: list[Notice] = []
    try:
        features = _open_features(files, settings, expected, own, companions)
    except UnmatchedError as error:
        # The sheet's IDs tell the samples from the rest of a table, so it is read again with them as it spells them.
        samples = list(expected.samples or ())
        if not (pairs := respelled(samples, list(error.labels))):
            raise
        expected, own = replace(expected, samples=[pairs.get(sample, sample) for sample in samples]), []
        features = _open_features(files, settings, expected, own, companions)
    notices += own
    return features


def _open_features(
    files: Mapping[str, PathLike],
    settings: ReadingSettings,
    expected: Expected,
    notices: list[Notice],
    companions: Mapping[str, str] | None,
) -> FeatureSet:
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
        features = with_codon_positions(_without_summary_rows(source, parts[""], notices))
        notices += [] if features.positions else spreadsheet_dates(features.feature_ids)
    else:
        raise InputError(
            f"{source}: only alignments, HIVDB tables and lists of mutations can be joined by gene. Give one file."
        )
    limits.check_shape(source, *features.rows.shape)
    listed, own = list(expected.samples or ()), features.sample_ids
    if expected.samples is not None and set(listed).isdisjoint(own) and not respelled(listed, own):
        raise unmatched(source, listed, own)
    return features


def _without_summary_rows(source: str, features: FeatureSet, notices: list[Notice]) -> FeatureSet:
    found = summary_rows(features.feature_ids)
    if not found:
        return features
    names = [name for name in features.feature_ids if name in found]
    text = f"{source}: left out {counted(len(names), 'row')} of totals or weights, not features: {listing(names)}."
    notices.append(notice("rows-left-out", text))
    kept = features.only(np.flatnonzero([name not in found for name in features.feature_ids]))
    return replace(kept, dropped=features.dropped | {"summary rows, which are no features": len(names)})


def _check_options(source: str, formats: list[FormatEntry], genes: Collection[str], settings: ReadingSettings) -> None:
    for key, field in ReadingSettings.model_fields.items():
        value = getattr(settings, key)
        if (
            key not in ("format", "missing_values")
            and value != field.default
            and not any(key in entry.options for entry in formats)
        ):
            raise InputError(
                f"{source}: `{key}` does not apply to the format "
                f"{listing(dict.fromkeys(entry.name for entry in formats))}. Remove it."
            )
        if isinstance(value, dict) and key != "consensus" and (strange := set(value) - set(genes)):
            raise InputError(
                f"`{key}` names the gene {listing(sorted(strange))}, which `features` does not. Correct it."
            )


def open_sheet(source: Source) -> Sheet:
    entry = format_of(source, source.settings.format, as_sheet=True)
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


def matched_files(paths: Mapping[str, str], source: SourceSettings, preparation: PreparationSettings) -> Dataset:
    """`paths` gives the local file of each of `source.sources()`, and may give their companions. With a file for each
    sample, it may give those as `features_1`, `features_2`, ..., in place of `features`."""
    paths = {"features": source.features, **paths} if isinstance(source.features, str) else paths
    try:
        return _matched_files(paths, source, preparation)
    except _SamplesInColumnsError as turned:
        return _matched_files(paths, source, preparation, turned.rows)


class _SamplesInColumnsError(Exception):
    """The sheet has the samples in its columns, which a pattern did not show as a column's name would."""

    def __init__(self, rows: list[str]) -> None:
        self.rows = rows


def _matched_files(
    paths: Mapping[str, str], source: SourceSettings, preparation: PreparationSettings, known: Sequence[str] = ()
) -> Dataset:
    """`known` are names that the sheet has for what it says of the samples."""
    notices: list[Notice] = []
    files = {gene: paths[key] for gene, key in source.feature_keys().items()}
    wanted = {role: names for role in SampleColumns.declared() if (names := getattr(source, role))}
    wanted = {role: [names] if isinstance(names, str) else names for role, names in wanted.items() if role not in paths}
    if preparation.formula:
        if "outcome" in wanted:
            raise InputError("`formula` takes the place of `outcome`. Remove one, and name what is tested as `terms`.")
        wanted = {"outcome": formula_columns(preparation.formula, preparation.terms)} | wanted
    names = [*(name for names in wanted.values() for name in names), *(source.subset or ())]
    if not names and "samples" not in paths:
        features = open_features(files, source, Expected(id_column=source.id_column), notices, _companions(paths))
        selection = Selection(features.sample_ids, notices, {})
        kinship = _kinship(paths.get(KINSHIP), features.sample_ids, notices, paths.get(f"{KINSHIP}_id"))
        outcomes = _outcomes(paths.get(OUTCOMES), features.sample_ids, selection, preparation)
        return dataset_of(features, {}, selection, preparation, kinship=kinship, outcomes=outcomes)

    with _noticing_swapped(paths, names):
        sheet = load_sheet(paths, source, notices, [*names, *known, *filter(None, [source.file_column])])
        taken = [*names, *filter(None, [source.file_column, getattr(source, "by", None)])]
        for role in (role for role in (OUTCOMES, "covariates") if role in wanted):
            wanted[role] = expanded(wanted[role], list(sheet.frame), taken, f"{sheet.source}: `{role}`")
            taken += wanted[role]
        keys = {"outcome": "formula"} if preparation.formula else {}
        roles = {
            role: [_column(sheet, name, keys.get(role, role), notices) for name in given]
            for role, given in wanted.items()
        }
    subset = [(_column(sheet, name, "subset", notices), values) for name, values in (source.subset or {}).items()]
    used = [*(column for columns in roles.values() for column in columns), *(column for column, _ in subset)]
    same_sheet = source.samples_sheet == source.sheet or not (source.samples_sheet or "samples" in paths)
    sheets = {paths[key] for key in _sheet_keys(paths)}
    is_own = same_sheet and not (sheets and sheets.isdisjoint(files.values()))
    sample_files = _sample_files(sheet, source, paths) if source.file_column else {}

    def matched(index: pd.Index) -> tuple[FeatureSet, Selection, Ints]:
        notes: list[Notice] = []
        ids = None if index.name == POSITIONAL else list(index)
        expected = Expected(ids, [c.name for c in used], True, source.id_column) if is_own else Expected(ids)
        expected = replace(expected, sample_files=sample_files, wants_counts=_adds_up(roles, preparation))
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
            if not known and any(map(is_column_pattern, names)) and not set(error.labels).isdisjoint(sheet.frame):
                raise _SamplesInColumnsError(list(sheet.frame.index)) from None
            raise
        features, selection, rows = matched(other)
        notices.append(notice("guessed-ids", f"{sheet.source}: samples were matched by the column {other.name!r}."))
    aligned = {role: [column.take(rows) for column in columns] for role, columns in roles.items()}
    kinship = _kinship(paths.get(KINSHIP), features.sample_ids, notices, paths.get(f"{KINSHIP}_id"))
    subset = [(column.take(rows), kept) for column, kept in subset]
    unused = sheet.frame.loc[:, ~sheet.frame.columns.isin([column.name for column in used])].iloc[rows]
    outcomes = _outcomes(paths.get(OUTCOMES), features.sample_ids, selection, preparation)
    return dataset_of(features, aligned, selection, preparation, subset, kinship, unused, outcomes)


def _outcomes(given: Any, labels: list[str], selection: Selection, settings: PreparationSettings) -> Outcomes | None:
    """Reads a file of outcomes, or takes a caller's table of genes, for the features' samples with these labels."""
    if given is None:
        return None
    notices, name = selection.notices, "`outcomes`" if isinstance(given, pd.DataFrame) else os.fspath(given)
    reading = ReadingSettings.parse(settings.only(MissingSettings))
    if isinstance(given, pd.DataFrame):
        table = located_outcomes(given, labels, notices)
    elif _has_samples_in_rows(Source(given, [], reading), labels):
        sheet = open_sheets([given], None, None, notices)
        columns = [_column(sheet, heading, OUTCOMES, notices) for heading in without_pedigree(list(sheet.frame))]
        rows = match_samples(labels, sheet.frame.index, columns, name, notices, selection.dropped)
        if not columns:
            raise InputError(f"{name}: has only the samples' IDs. Add a column for each outcome.")
        codes = gap_codes(settings.missing_values)
        return of_columns([column.take(rows).without(codes) for column in columns], selection, settings)
    else:
        own: list[Notice] = []
        table = open_features({"": given}, reading, Expected(labels), own)
        notices += [n for n in own if not (table.on_genome and n.code == "columns-left-out")]  # BED's usual ones
    table = without_codes(table, gap_codes(settings.missing_values))
    return of_features(table, match_samples(labels, pd.Index(table.sample_ids), [], name, notices, selection.dropped))


def _has_samples_in_rows(source: Source, labels: list[str]) -> bool:
    if format_of(source) is not PLAIN_TABLE:
        return False
    header = source.table.head.header[1:]
    return is_phenotype_file(source.table.head) or (set(labels).isdisjoint(header) and not respelled(header, labels))


def _adds_up(roles: Collection[str], settings: PreparationSettings) -> bool:
    """Says whether `auto` would add up each subject's samples, if they were counts."""
    is_open = getattr(settings, "automatic", False) and settings.data_kind is None
    return bool("subjects" in roles and is_open and settings.normalize is None and settings.feature_transform is None)


@contextmanager
def _noticing_swapped(paths: Mapping[str, str], names: list[str]) -> Iterator[None]:
    """An error in the sample sheet says so if the features file has the columns that are wanted."""
    try:
        yield
    except InputError as error:
        features, columns = Path(paths.get("features", "")), set()
        refuse_foreign(Source(features, []), as_sheet=False)  # which is the first thing to mend
        if "samples" in paths and features.is_file() and features.stat().st_size < LARGEST_SWAPPED:
            with suppress(InputError):
                columns = {str(name).casefold() for name in open_sheets([features], None, None, []).frame}
        if not names or not columns >= {name.casefold() for name in names}:
            raise
        raise InputError(
            f"The two files may be swapped: {features} has {listing(names)}, and was given as the features. Give the "
            f"features first, and then the sample sheet. {error}"
        ) from None


def _kinship(given: Any, labels: list[str], notices: list[Notice], id_file: str | None = None) -> Kinship | None:
    """Matched with the features' samples, which have these labels."""
    if given is None:
        return None
    is_file = isinstance(given, str | os.PathLike)
    return (read_kinship(given, labels, notices, id_file) if is_file else given_kinship(given, labels)).of(
        labels, notices
    )


def _in_order(keys: Iterable[str]) -> list[str]:
    """Sorts the keys by their numbers, however a job was handed its files."""
    return sorted(keys, key=lambda key: (len(key), key))


def _companions(paths: Mapping[str, str]) -> dict[str, str]:
    return {
        key.removeprefix("features_"): paths[key]
        for key in _in_order(paths)
        if "features" in paths and key.startswith("features_")
    }


def _sheet_keys(paths: Mapping[str, str]) -> list[str]:
    return [key for key in _in_order(paths) if re.fullmatch(r"samples(_\d+)?", key)]


def load_sheet(paths: Mapping[str, str], source: SourceSettings, notices: list[Notice], wanted: list[str]) -> Sheet:
    """Returns the sample sheets as one, or else the columns about the samples that the features file carries."""
    if "samples" not in paths:
        path = paths.get(next(iter(source.feature_keys().values())), str(source.features))
        settings = ReadingSettings.parse(
            {"sheet": source.samples_sheet or source.sheet} | source.only(ContainerSettings)
        )
        settings = settings.model_copy(update={key: getattr(source, key) for key in ("format", "feature_id_column")})
        expected = Expected(own_columns=wanted, is_sheet=True, id_column=source.id_column)
        return open_sheet(Source(path, notices, settings, expected, companions=_companions(paths)))
    files = [paths[key] for key in _sheet_keys(paths)]
    return open_sheets(files, source.id_column, source.samples_sheet, notices, wanted)


def open_sheets(
    files: Sequence[PathLike],
    id_column: str | None,
    sheet: str | None,
    notices: list[Notice],
    wanted: Sequence[str] = (),
) -> Sheet:
    """Among several, `id_column` and `sheet` apply to those that have such a column, or are workbooks."""

    def opened(path: PathLike) -> Sheet:
        source = Source(path, notices, expected=Expected(own_columns=wanted, id_column=id_column))
        if len(files) == 1 or source.container == "excel":
            source.settings = ReadingSettings.parse({"sheet": sheet})
        try:
            return open_sheet(source)
        except NoSuchColumnError:
            if len(files) == 1:
                raise
            without_id_column.append(path)
            return open_sheet(replace(source, expected=Expected(own_columns=wanted)))

    without_id_column: list[PathLike] = []
    sheets = list(map(opened, files))
    if len(without_id_column) == len(files):
        raise InputError(f"`id_column`: none of the sample sheets has a column {id_column!r}. Correct it.")
    return joined(sheets, wanted, notices)


def listed_files(sheet: Sheet, column: str) -> dict[str, str]:
    """Returns the files by sample ID, as the sheet spells them. A sample without one has no features."""
    given = _column(sheet, column, "file_column", [])
    rows = zip(map(str, sheet.frame.index), given.values.tolist(), given.missing(), strict=True)
    files = {sample: level_name(file) for sample, file, missing in rows if not missing}
    repeated = numbered(list(files.values()))[1]
    if repeated or not files:
        problem = f"names {listing(repeated)} for several samples" if repeated else "is empty"
        raise InputError(f"{sheet.source}: the column {given.name!r} {problem}. Give each sample its own file.")
    return files


def _sample_files(sheet: Sheet, source: SourceSettings, paths: Mapping[str, str]) -> dict[str, str]:
    listed = listed_files(sheet, str(source.file_column))
    located = list(_companions(paths).values()) or [str(Path(paths["features"], file)) for file in listed.values()]
    if len(located) != len(listed):
        raise InputError(f"{sheet.source}: was changed while it was being read. Run again.")
    return dict(zip(listed, located, strict=True))


def _column(sheet: Sheet, name: str, key: str, notices: list[Notice]) -> GivenColumn:
    frame = sheet.frame
    if name.casefold() == str(frame.index.name).casefold() and name not in frame:
        return GivenColumn(str(frame.index.name), sheet.ids_as_typed)
    position = find_column([*frame.columns, *sheet.skipped], name, f"{sheet.source}: `{key}`")
    if conflict := sheet.conflicts.get(frame.columns[position]):
        raise InputError(conflict)
    notices += sheet.column_notices.get(frame.columns[position], [])
    return given_columns(key, frame.iloc[:, [position]])[0]


def matched_tables(
    features: Any,
    roles: Mapping[str, Any],
    settings: PreparationSettings,
    level: str | None = None,
    kinship: Any = None,
) -> Dataset:
    """All that has labels is matched by them, and the rest by position. Samples keep the order of the features. With
    `level`, only the samples that have it in the role `by` are kept."""
    notices: list[Notice] = []
    given = {role: data for role, data in roles.items() if data is not None}
    if settings.formula:
        given["outcome"] = _formula_frame(given.get("outcome"), formula_columns(settings.formula, settings.terms))
    outcomes = given.get(OUTCOMES)
    if outcomes_file(outcomes) or (settings.window is not None and isinstance(outcomes, pd.DataFrame)):
        outcomes = outcomes_file(given.pop(OUTCOMES)) or outcomes
    else:
        outcomes = None
    parts = given_parts(given)
    if isinstance(features, str | os.PathLike):
        own = _own_columns(os.fspath(features), parts)
        index = next((p.index for p in parts if p.index is not None and p.index.name != POSITIONAL), None)
        expected = Expected(None if index is None else id_texts(index), own, bool(own))
        expected = replace(expected, wants_counts=_adds_up(given, settings))
        found = open_features({"": features}, ReadingSettings.parse(settings.only(MissingSettings)), expected, notices)
        labels = found.sample_ids
    else:
        if settings.missing_values and isinstance(features, pd.DataFrame):
            features = features.mask(features.isin(settings.missing_values))
        found = given_features(features, notices, _adds_up(given, settings))
        labels, parts = sample_labels(features, found.sample_ids, parts)
        attributes = features.attrs if isinstance(features, pd.Series | pd.DataFrame) else {}
        if own := _own_columns(attributes.get(NOTES, {}).get("source"), parts):
            found = found.only(np.flatnonzero(~pd.Index(found.feature_ids).isin(own)))
    selection = Selection(found.sample_ids, notices, {})
    columns: dict[str, list[GivenColumn]] = {role: [] for role in given}
    for part in parts:
        columns[part.role] += part.aligned(labels, selection)
    subset = [] if level is None else [(columns.pop("by")[0], [level])]
    related, several = _kinship(kinship, labels, notices), _outcomes(outcomes, labels, selection, settings)
    return dataset_of(found, columns, selection, settings, subset, related, outcomes=several)


def named_outcomes(roles: Mapping[str, Any]) -> dict[str, Any]:
    """If `outcomes` are names or a pattern, they are columns of the sheet that is given as `outcome`."""
    given, sheet = roles.get(OUTCOMES), roles.get("outcome")
    if isinstance(given, dict) and all(isinstance(own, pd.Series) and own.index.is_unique for own in given.values()):
        return {**roles, OUTCOMES: pd.DataFrame(given)}  # each may have samples of its own
    names = [given] if isinstance(given, str) else given
    if outcomes_file(given) or not (isinstance(names, list | tuple) and all(isinstance(n, str) for n in names)):
        return dict(roles)
    if not isinstance(sheet, pd.DataFrame):
        raise InputError(
            "`outcomes` is one file, or names columns of the second argument. Give the sheet there, as a DataFrame."
        )
    headings = list(map(str, sheet.columns))
    others = {role: own for role, own in roles.items() if role not in ("outcome", OUTCOMES)}
    taken = [column.name for part in given_parts(others) for column in part.columns]
    columns = [find_column(headings, name, "`outcomes`") for name in expanded(names, headings, taken, "`outcomes`")]
    return others | {OUTCOMES: sheet.iloc[:, columns]}


def _formula_frame(sheet: Any, names: list[str]) -> Any:
    sheet = sheet.to_frame() if isinstance(sheet, pd.Series) else sheet
    if not isinstance(sheet, pd.DataFrame | dict):
        raise InputError("`formula` takes its columns from the second argument. Give the sample sheet, as a DataFrame.")
    keys = list(sheet)
    chosen = [keys[find_column(list(map(str, keys)), name, "`formula`")] for name in names]
    return sheet[chosen] if isinstance(sheet, pd.DataFrame) else {key: sheet[key] for key in chosen}


def _own_columns(source: str | None, parts: list[GivenPart]) -> list[str]:
    """Sample columns that `read_samples` took from the features file itself. They are not features."""
    return [column.name for part in parts if source and part.source == source for column in part.columns]
