"""From files, or a caller's tables, to features, sample sheets and whole data sets."""

import os
import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jointnull._util.arrays import Ints
from jointnull._util.files import PathLike
from jointnull.data import limits
from jointnull.data.build import dataset_of
from jointnull.data.codons import Calls, code_calls, joined_genes
from jointnull.data.columns import POSITIONAL, GivenColumn, given_columns
from jointnull.data.dataset import Dataset
from jointnull.data.features import Expected, FeatureSet, UnmatchedError, as_frame, with_codon_positions
from jointnull.data.labels import find_column, id_texts, spreadsheet_dates
from jointnull.data.samples import ABSENT, Selection, match_samples
from jointnull.errors import InputError, listing, warn
from jointnull.io.download import is_url
from jointnull.io.formats import alignments, anndata, genepattern, geo, hivdb, matrix, mutations, parquet, plink, vcf
from jointnull.io.registry import plink_files
from jointnull.io.sample_sheets import Sheet, check_has_header, id_column_of, sheet_from_table
from jointnull.io.table_files import container, open_table, read_table, with_data
from jointnull.io.text import byte_blocks, line_blocks, signature
from jointnull.settings.inputs import (
    AlignmentSettings,
    CodonSettings,
    GenotypeSettings,
    MatrixSettings,
    PreparationSettings,
    ReadingSettings,
    SampleColumns,
    SourceSettings,
)

_FIRST_LINES = {
    "vcf": rb"##fileformat=VCF",
    "nexus": rb"#NEXUS",
    "clustal": rb"(CLUSTAL|MUSCLE \(|PROBCONS version|MSAPROBS|Kalign \()",
    "gct": rb'"?#1\.[23]"?[\s,;]*\n',
    "geo": rb'"?!(Series|Sample|series_matrix)_',
    "cls": rb"#(numeric|continuous)\s|\d+[ \t]+\d+[ \t]+1\s*\n#",
    "fasta": rb"(;.*\n\s*)*>",
    "phylip": rb"\d+[ \t]+\d+([ \t]+[IS])?[ \t]*\n\s*\S.*[A-Za-z?-]",
}
_ALIGNMENTS = ("fasta", "nexus", "clustal", "phylip")
_OPTIONS = {
    **dict.fromkeys(_ALIGNMENTS, (*CodonSettings.model_fields, *AlignmentSettings.model_fields)),
    **dict.fromkeys(("hivdb", "mutations"), (*CodonSettings.model_fields, "sheet")),
    **dict.fromkeys(("plink", "vcf"), tuple(GenotypeSettings.model_fields)),
    "matrix": tuple(MatrixSettings.model_fields),
}

_WITHOUT_SAMPLE_COLUMNS = ("fasta", "nexus", "clustal", "phylip", "vcf")


def format_of(path: PathLike) -> str:
    """`table` stands for every format that is a plain table: only its cells tell those apart."""
    if is_url(os.fspath(path)):
        raise InputError(f"{path}: only the workflow downloads files. Download it, and give its path.")
    if plink_files(path) and not Path(path).is_file():
        return "plink"
    kind = container(path)
    if kind != "text" or not signature(path):
        return kind if kind in ("plink", "anndata") else "table"
    with closing(byte_blocks(path)) as raw:
        if next(raw, b"").startswith(b"BCF\x02"):
            return "vcf"
    with closing(line_blocks(path)) as blocks:
        start = next(blocks, b"")[:100_000].lstrip()
    start = re.sub(rb"\A```.*\n\s*", b"", start)
    return next((name for name, pattern in _FIRST_LINES.items() if re.match(pattern, start, re.IGNORECASE)), "table")


def open_features(
    files: Mapping[str, PathLike],
    settings: ReadingSettings,
    expected: Expected,
    warnings: list[str],
    companions: Mapping[str, str] | None = None,
) -> FeatureSet:
    """`files` are by gene prefix; a single file has the empty one."""
    kinds, parts = [], {}
    for gene, path in files.items():
        kind, parts[gene] = _read(path, gene, settings, expected, warnings, companions or {})
        kinds.append(kind)
    source = ", ".join(map(str, files.values()))
    _check_options(source, kinds, files, settings)
    calls = {gene: part for gene, part in parts.items() if isinstance(part, Calls)}
    if len(calls) == len(parts):
        features = code_calls(joined_genes(calls, warnings), settings)
    elif list(parts) == [""] and isinstance(parts[""], FeatureSet):
        features = with_codon_positions(parts[""])
        warnings += [] if features.positions else spreadsheet_dates(features.feature_ids)
    else:
        raise InputError(
            f"{source}: only alignments, HIVDB tables and lists of mutations can be joined by gene. Give one file."
        )
    limits.check_shape(source, *features.rows.shape)
    if expected.samples is not None and set(expected.samples).isdisjoint(features.sample_ids):
        raise matrix.unmatched(source, expected.samples, features.sample_ids)
    return features


def _read(
    path: PathLike,
    gene: str,
    settings: ReadingSettings,
    expected: Expected,
    warnings: list[str],
    companions: Mapping[str, str],
) -> tuple[str, FeatureSet | Calls]:
    kind = settings.format or format_of(path)
    if kind in _ALIGNMENTS:
        return kind, alignments.read_alignment(path, kind, gene, settings, expected, warnings)
    if kind == "plink":
        return kind, plink.read_bed(path, companions, settings, expected, warnings)
    if kind == "vcf":
        return kind, vcf.read_vcf(path, settings, warnings)
    if kind in (readers := {"gct": genepattern.read_gct, "geo": geo.read_series, "anndata": anndata.read_anndata}):
        return kind, readers[kind](path, warnings)
    if kind == "cls":
        raise InputError(
            f"{path}: is a CLS file, which holds only the classes. Give it as `samples`, and the GCT as `features`."
        )
    if kind in ("table", "matrix") and container(path) == "parquet" and parquet.holds_numbers(path):
        return "matrix", parquet.read_parquet(path, settings, expected, warnings)
    stream = open_table(path, warnings, settings.sheet)
    if kind == "hivdb" or (kind == "table" and hivdb.is_hivdb(stream.head)):
        return "hivdb", hivdb.read_calls(with_data(stream.whole()), expected, warnings)
    if kind == "mutations" or (kind == "table" and mutations.is_mutation_list(stream.head)):
        return "mutations", mutations.read_mutations(stream.whole(), expected, warnings)
    return "matrix", matrix.read_matrix(stream, settings, expected, warnings)


def _check_options(source: str, kinds: list[str], genes: Collection[str], settings: ReadingSettings) -> None:
    for key, field in ReadingSettings.model_fields.items():
        value = getattr(settings, key)
        if key != "format" and value != field.default and not any(key in _OPTIONS.get(kind, ()) for kind in kinds):
            raise InputError(
                f"{source}: `{key}` does not apply to the format {listing(dict.fromkeys(kinds))}. Remove it."
            )
        if isinstance(value, dict) and key != "consensus" and (strange := set(value) - set(genes)):
            raise InputError(
                f"`{key}` names the gene {listing(sorted(strange))}, which `features` does not. Correct it."
            )


def open_sheet(
    path: PathLike,
    warnings: list[str],
    id_column: str | None = None,
    sheet: str | None = None,
    wanted: Collection[str] = (),
    only_wanted: bool = False,
) -> Sheet:
    """`wanted` are the columns that the analysis names. A features file has many more, which need not be typed."""
    kind = "plink" if os.fspath(path).lower().endswith(".fam") else format_of(path)
    if kind == "plink":
        return plink.read_fam(plink_files(path).get("fam", path), warnings)
    if kind == "cls":
        return genepattern.read_cls(path, warnings)
    if kind in (
        readers := {"gct": genepattern.gct_samples, "geo": geo.series_samples, "anndata": anndata.observations}
    ):
        table = readers[kind](path, warnings)
        return sheet_from_table(table, table.column(id_column, "id_column") if id_column else 0, warnings)
    if kind != "table":
        raise InputError(
            f"{path}: is a {kind.upper()} file, which has no columns about the samples. Give a sample sheet."
        )
    table = read_table(path, warnings, sheet)
    if id_column is None and plink.is_phenotype_file(table):
        return plink.phenotypes(table, warnings)
    if hivdb.is_hivdb(table):
        others = sorted(set(table.filled_columns()) - set(hivdb.position_columns(table)))
        return sheet_from_table(table, hivdb.id_column(table, id_column), warnings, others)
    check_has_header(table)
    names = {name.casefold() for name in wanted}
    columns = [c for c, name in enumerate(table.header) if name.casefold() in names] if only_wanted else None
    ids = id_column_of(table, id_column, wanted)
    return sheet_from_table(table, ids, warnings, columns)


def read_features(
    path: PathLike | Mapping[str, PathLike], *, samples: Iterable[str] | None = None, **options: Any
) -> pd.DataFrame:
    """Read a features file as numbers, samples by features. Labels are text, and the format is recognised.

    For several genes, give a file for each prefix: `{"pr": "pr.fasta", "rt": "rt.fasta"}`.

    `samples` gives the IDs of the samples to be analysed, or a table indexed by them. They settle which way a matrix
    lies, and among whom a codon's most common call is found. The other keywords are the reading keys of the config,
    such as `format`, `orientation`, `positions`, `per_mutation` and `coding`.
    """
    warnings: list[str] = []
    given = samples.index if isinstance(samples, pd.Series | pd.DataFrame) else samples
    index = None if given is None else given if isinstance(given, pd.Index) else pd.Index(list(given))
    ids = None if index is None or index.name == POSITIONAL else id_texts(index)
    files = dict(path) if isinstance(path, Mapping) else {"": path}
    features = open_features(files, ReadingSettings.parse(options), Expected(ids), warnings)
    if ids is not None and features.recode:
        features = features.among(np.flatnonzero(pd.Index(features.sample_ids).isin(ids)))
    frame = as_frame(features, ", ".join(map(str, files.values())))
    warn(dict.fromkeys(warnings))
    return frame


def read_samples(path: PathLike, *, id_column: str | None = None, sheet: str | None = None) -> pd.DataFrame:
    """Read a sample sheet, indexed by sample ID. Columns of numbers are floats, and the others are text.

    It also reads CLS, PLINK's .fam and phenotype files, and the columns about the samples that an HIVDB table, a GEO
    series matrix, a GCT 1.3 or an AnnData file carries. `id_column` is recognised when left out. `sheet` chooses a
    workbook's sheet.
    """
    warnings: list[str] = []
    found = open_sheet(path, warnings, id_column, sheet)
    warn(dict.fromkeys([*warnings, *(text for texts in found.column_warnings.values() for text in texts)]))
    return found.frame


def load_dataset(paths: Mapping[str, str], source: SourceSettings, preparation: PreparationSettings) -> Dataset:
    """`paths` gives the local file of each of `source.sources()`, and may give their companions."""
    warnings: list[str] = []
    files = {gene: paths[key] for gene, key in source.feature_keys().items()}
    wanted = {role: names for role in SampleColumns.model_fields if (names := getattr(source, role))}
    wanted = {role: [names] if isinstance(names, str) else names for role, names in wanted.items()}
    names = [*(name for names in wanted.values() for name in names), *(source.subset or ())]
    if not names and "samples" not in paths:
        features = open_features(files, source, Expected(id_column=source.id_column), warnings, paths)
        return dataset_of(features, {}, Selection(features.sample_ids, warnings, {}), preparation)

    sheet = load_sheet(paths, source, warnings, names)
    roles = {role: [_column(sheet, name, role, warnings) for name in given] for role, given in wanted.items()}
    subset = [(_column(sheet, name, "subset", warnings), values) for name, values in (source.subset or {}).items()]
    used = [*(column for columns in roles.values() for column in columns), *(column for column, _ in subset)]
    same_sheet = source.samples_sheet == source.sheet or not (source.samples_sheet or "samples" in paths)
    is_own = same_sheet and paths.get("samples") in (None, *files.values())

    def matched(index: pd.Index) -> tuple[FeatureSet, Selection, Ints]:
        notes: list[str] = []
        ids = None if index.name == POSITIONAL else list(index)
        expected = Expected(ids, [c.name for c in used], True, source.id_column) if is_own else Expected(ids)
        features = open_features(files, source, expected, notes, paths)
        selection = Selection(features.sample_ids, warnings, {})
        rows = match_samples(features.sample_ids, index, used, sheet.source, notes, selection.dropped)
        selection.drop(rows == ABSENT, "not in the sample sheet")
        warnings.extend(notes)
        return features, selection, rows

    try:
        features, selection, rows = matched(sheet.frame.index)
    except UnmatchedError as error:
        other = None if source.id_column else sheet.other_ids(error.labels)
        if other is None:
            raise
        features, selection, rows = matched(other)
        warnings.append(f"{sheet.source}: samples were matched by the column {other.name!r}.")
    for column, values in subset:
        selection.restrict(column.take(rows), values, "subset", f"outside the subset of {column.name}")
    aligned = {role: [column.take(rows) for column in columns] for role, columns in roles.items()}
    return dataset_of(features, aligned, selection, preparation)


def load_sheet(paths: Mapping[str, str], source: SourceSettings, warnings: list[str], wanted: list[str]) -> Sheet:
    """The sample sheet, or else the columns about the samples that the features file carries."""
    if "samples" in paths:
        return open_sheet(paths["samples"], warnings, source.id_column, source.samples_sheet, wanted)
    key = next(iter(source.feature_keys().values()))
    kind = source.format or format_of(paths[key])
    if kind in _WITHOUT_SAMPLE_COLUMNS:
        raise InputError(
            f"{paths[key]}: has no column {wanted[0]!r}, only the features. Give a sample sheet as `samples`."
        )
    path = paths.get(f"{key}_fam", paths[key])
    return open_sheet(path, warnings, source.id_column, source.samples_sheet or source.sheet, wanted, only_wanted=True)


def _column(sheet: Sheet, name: str, key: str, warnings: list[str]) -> GivenColumn:
    frame = sheet.frame
    if name.casefold() == str(frame.index.name).casefold() and name not in frame:
        return GivenColumn(str(frame.index.name), sheet.ids_as_typed)
    position = find_column([*frame.columns, *sheet.skipped], name, f"{sheet.source}: `{key}`")
    warnings += sheet.column_warnings.get(frame.columns[position], [])
    return given_columns(key, frame.iloc[:, [position]])[0]
