"""The work of `jointnull inspect`. It reads as an analysis does, so what it shows is what would be tested."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jointnull.analysis.driver import load_dataset
from jointnull.cli.findings import show_design, show_dropped, show_warnings
from jointnull.cli.given_files import local_files
from jointnull.cli.terminal import heading, progress_bar, say, table
from jointnull.data.dataset import Dataset
from jointnull.data.features import recoding
from jointnull.data.rows import some_rows
from jointnull.errors import InputError, counted, listing
from jointnull.io.inputs import format_of, load_sheet, open_sheets
from jointnull.io.reader import Source
from jointnull.io.registry import PLAIN_TABLE, FormatEntry
from jointnull.io.sample_sheets import Sheet
from jointnull.notices import Notice, without_repeats
from jointnull.parsing.annotation import shown
from jointnull.parsing.columns import POSITIONAL, level_name
from jointnull.parsing.features import Expected
from jointnull.parsing.numerals import is_numeral
from jointnull.settings.config import AnalysisConfig

CORNER = 4  # features and samples whose values are shown
MOST_COLUMNS = 30
MOST_LEVELS = 5


def inspect_files(keys: dict[str, Any]) -> None:
    if refused := sorted(keys.keys() & {"pvalues", "by"}):
        raise InputError(f"`--{refused[0]}` is for `jointnull analyze`. Remove it.")
    with local_files("inspected", keys) as (config, inputs):
        analysis, paths = config.analyses["inspected"], inputs.data["inspected"]
        notices: list[Notice] = []
        dataset: Dataset | None
        if analysis.samples:
            sheet = load_sheet(paths, analysis, notices, [])
            _show_sheet(sheet, sheet.source)
            dataset = _show_features(analysis, paths)
            heading("Matched")
            _show_match(dataset, sheet)
        else:
            dataset = _show_alone(analysis, paths, notices)
    notices += [given for given in dataset.notices if given.concern == "input"] if dataset else []
    show_warnings(without_repeats(notices), "Notices")


def _source(analysis: AnalysisConfig, paths: Mapping[str, str]) -> Source:
    """Returns the first, if there is a file for each gene."""
    path = paths.get(next(iter(analysis.feature_keys().values())), str(analysis.features))
    return Source(path, [], analysis, Expected(sample_files=dict(paths) if analysis.file_column else {}))


def _show_alone(analysis: AnalysisConfig, paths: Mapping[str, str], notices: list[Notice]) -> Dataset | None:
    """One file may hold features, or columns about the samples, or both."""
    source = _source(analysis, paths)
    entry = format_of(source, analysis.format)
    try:
        dataset = _show_features(analysis, paths)
    except InputError as error:
        sheet = _own_sheet(source, entry, analysis, notices)
        if analysis.outcome or sheet is None or (entry is PLAIN_TABLE and not _has_words(sheet)):
            raise
        _show_sheet(sheet, f"{source.path}, as a sample sheet")
        if entry is PLAIN_TABLE:
            heading("If it is meant to hold the features")
            say(str(error))
        return None
    show_design(dataset)
    if entry is not PLAIN_TABLE or (not _in_columns(source, dataset) and len(dataset.feature_ids) <= MOST_COLUMNS):
        sheet = _own_sheet(source, entry, analysis, [])
        if sheet is not None and len(sheet.frame.columns):
            _show_sheet(sheet, "Its columns about the samples, for `--outcome`")
    return dataset


def _own_sheet(source: Source, entry: FormatEntry, analysis: AnalysisConfig, notices: list[Notice]) -> Sheet | None:
    try:
        return open_sheets([source.path], analysis.id_column, analysis.sheet, notices) if entry.samples else None
    except InputError:
        return None


def _has_words(sheet: Sheet) -> bool:
    """Says whether the sheet has a column without any number. A matrix with a mistyped cell has none."""
    texts = (column.dropna() for _, column in sheet.frame.items() if not pd.api.types.is_numeric_dtype(column))
    return any(len(column) and not any(map(is_numeral, column.astype(str))) for column in texts)


def _in_columns(source: Source, dataset: Dataset) -> bool:
    header = set(source.table.head.header)
    if source.settings.orientation:
        return source.settings.orientation == "samples-in-columns"
    return np.mean([name in header for name in dataset.sample_ids]) > np.mean(
        [name in header for name in dataset.feature_ids[:1000]]
    )


def _show_features(analysis: AnalysisConfig, paths: Mapping[str, str]) -> Dataset:
    with progress_bar("Reading"):
        dataset = load_dataset(paths, analysis, analysis)
    source = _source(analysis, paths)
    entry = format_of(source, analysis.format)
    heading(analysis.features if isinstance(analysis.features, str) else ", ".join(analysis.features.values()))
    say(f"Format: {entry.form_of or entry.name} ({entry.title}).")
    features, samples = counted(len(dataset.feature_ids), "feature"), counted(dataset.design.size, "sample")
    say(f"Shape: {features} by {samples}.")
    if "orientation" in entry.options:
        say(f"Orientation: samples in {'columns' if _in_columns(source, dataset) else 'rows'}.")
    else:
        say("Orientation: fixed by the format.")
    say(f"Features: {listing(dataset.feature_ids, 4)}.")
    say(f"Samples: {listing(dataset.sample_ids, 4)}.")
    _show_values(dataset)
    if (kinds := shown(dataset.annotation)) or dataset.on_genome:
        say(f"Kept for the results: {', '.join([*kinds, *(['position'] if dataset.on_genome else [])])}.")
    show_dropped(dataset)
    print()
    corner = dataset.rows.take(np.arange(min(CORNER, len(dataset.feature_ids))))[:, :CORNER]
    rows = [
        [name, *(f"{value:.6g}".replace("nan", "NA") for value in row)]
        for name, row in zip(dataset.feature_ids, corner, strict=False)
    ]
    table([["", *dataset.sample_ids[:CORNER]], *rows], range(1, CORNER + 1))
    return dataset


def _show_values(dataset: Dataset) -> None:
    values = some_rows(dataset.rows)
    known = values[~np.isnan(values)]
    among = f"in {len(values):,} features from all over the file, " if len(values) < len(dataset.feature_ids) else ""
    spread = f"from {known.min():.6g} to {known.max():.6g}, " if len(known) else ""
    missing = f"{100 * (1 - known.size / values.size):.2g}%" if 0 < known.size < values.size else ""
    say(f"Values: {dataset.kind.title}; {among}{spread}{missing or ('none' if known.size else 'all')} missing.")
    if coding := recoding(dataset.steps):
        say(coding)


def _show_sheet(sheet: Sheet, title: str) -> None:
    frame = sheet.frame
    heading(title)
    if frame.index.name == POSITIONAL:
        say(f"{counted(len(frame), 'sample')}, without IDs: they are matched in order.")
    else:
        column = f" in the column {frame.index.name!r}" if frame.index.name else ""
        say(f"{counted(len(frame), 'sample')}, with IDs{column}: {listing(frame.index, 4)}.")
    if len(frame.columns):
        print()
        table([[str(name), _described(column)] for name, column in frame.iloc[:, :MOST_COLUMNS].items()])
    if len(frame.columns) > MOST_COLUMNS:
        say(f"and {counted(len(frame.columns) - MOST_COLUMNS, 'more column')}.")


def _described(column: pd.Series) -> str:
    known, counts = column.dropna(), column.value_counts(sort=False)
    missing = f"; {len(column) - len(known):,} missing" if len(known) < len(column) else ""
    if not len(known):
        return "empty"
    if len(counts) <= MOST_LEVELS:
        return ", ".join(f"{level_name(level)[:30]} ({count:,})" for level, count in counts.items()) + missing
    if pd.api.types.is_numeric_dtype(column):
        return f"numbers from {known.min():.8g} to {known.max():.8g}{missing}"
    return f"{len(counts):,} different texts, such as {str(known.iloc[0])[:30]!r}{missing}"


def _show_match(dataset: Dataset, sheet: Sheet) -> None:
    say(f"{dataset.design.size:,} of the sheet's {counted(len(sheet.frame), 'sample')} would be analysed.")
    if any(given.code == "samples-left-out" for given in dataset.notices):
        say("The notices name those that are left out.")
    show_design(dataset)
