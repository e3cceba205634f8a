"""Every file format, by name. Imports stay light: the Snakefile asks which files belong with an input."""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path

from jointnull._util.registry import Entry, Registry
from jointnull.settings.inputs import AlignmentSettings, CodonSettings, GenotypeSettings, MatrixSettings


@dataclass(frozen=True, kw_only=True)
class FormatEntry(Entry):
    """Each target is a function of a `Source`. `target` reads the features: a `FeatureSet`, or `Calls` to be coded."""

    samples: str | None = None  # reads what the file says of the samples, as a `Sheet`; None if it says nothing
    options: tuple[str, ...] = ()  # the `ReadingSettings` that it honours
    # It is recognised by a pattern for the start of its text, or by a function.
    start: bytes | None = None
    recogniser: str | None = None
    tabular: bool = False  # only its cells tell it from other tables, so it is tried after the others
    form_of: str | None = None  # the format that a user would call it
    endings: tuple[str, ...] = ()  # of a set of files under one name. The first is the one that a user gives
    mark: bytes = b""  # the first bytes of that one, where other formats have its ending too


_CODONS = tuple(CodonSettings.model_fields)
_GENOTYPES = tuple(GenotypeSettings.model_fields)
_TABLE_SAMPLES = ".io.formats.matrix:read_sheet"
_LONG = FormatEntry(
    "long",
    ".io.formats.long:read_long",
    "a row for each sample and feature, as Olink and DIA-NN write it",
    samples=".io.formats.long:read_long_samples",
    options=("sample_column", "feature_id_column", "value_column", "sheet"),
    recogniser=".io.formats.long:is_long",
    tabular=True,
)


def _alignment(name: str, title: str, start: bytes) -> FormatEntry:
    options = (*_CODONS, *AlignmentSettings.model_fields)
    return FormatEntry(name, f".io.formats.alignments:read_{name}", title, options=options, start=start)


# In the order in which they are tried.
FORMATS = Registry(
    "format",
    FormatEntry(
        "counts",
        ".io.formats.counts:read_counts",
        "a file of counts for each sample",
        options=("count_column", "feature_id_column"),
        recogniser=".io.formats.counts:is_file_for_each_sample",
    ),
    FormatEntry(
        "fam",
        ".io.formats.plink:refuse_fam",
        "PLINK's list of samples",
        samples=".io.formats.plink:read_fam",
        recogniser=".io.formats.plink:is_fam",
    ),
    FormatEntry(
        "pgen",
        ".io.formats.pgen:read_pgen",
        "PLINK 2 genotypes",
        samples=".io.formats.pgen:read_psam",
        options=(*_GENOTYPES, "dosages"),
        recogniser=".io.formats.pgen:is_pgen",
        form_of="plink",
        endings=("pgen", "pvar", "psam"),
    ),
    FormatEntry(
        "plink",
        ".io.formats.plink:read_bed",
        "PLINK 1 binary genotypes",
        samples=".io.formats.plink:read_fam",
        options=_GENOTYPES,
        recogniser=".io.formats.plink:is_bed",
        endings=("bed", "bim", "fam"),
        mark=b"\x6c\x1b",
    ),
    FormatEntry(
        "raw",
        ".io.formats.plink_text:read_raw",
        "PLINK's allele counts, with samples in rows",
        samples=_TABLE_SAMPLES,
        options=_GENOTYPES,
        start=rb"#?FID\s+IID\s+(SID\s+)?PAT\s+MAT\s+SEX\s+PHENOTYPE[ \t]+\S+_(?-i:[A-Z]+|[0-4.*-]|<\S*>)(\(/\S*\))?\s",
        form_of="plink",
    ),
    FormatEntry(
        "traw",
        ".io.formats.plink_text:read_traw",
        "PLINK's allele counts, with samples in columns",
        options=_GENOTYPES,
        start=rb"CHR\s+SNP\s+\(C\)M\s+POS\s+COUNTED\s+ALT\s",
        form_of="plink",
    ),
    FormatEntry(
        "bed",
        ".io.formats.matrix:read_expression",
        "expression values with coordinates, as QTL mappers take them",
        options=("orientation", "feature_id_column"),
        start=rb"#chr(om)?\t(chrom)?start\t(chrom)?end\t",
        form_of="matrix",
    ),
    FormatEntry(
        "anndata",
        ".io.formats.anndata:read_anndata",
        "AnnData",
        samples=".io.formats.anndata:read_observations",
        options=("layer", "feature_id_column"),
        recogniser=".io.formats.anndata:is_anndata",
    ),
    replace(_LONG, name="long-parquet", recogniser=".io.formats.long:is_long_parquet", tabular=False, form_of="long"),
    FormatEntry(
        "parquet",
        ".io.formats.parquet:read_parquet",
        "a table of numbers in Parquet",
        samples=_TABLE_SAMPLES,
        options=tuple(MatrixSettings.model_fields),
        recogniser=".io.formats.parquet:holds_numbers",
        form_of="matrix",
    ),
    FormatEntry(
        "vcf",
        ".io.formats.vcf:read_vcf",
        "VCF or BCF genotypes",
        options=(*_GENOTYPES, "dosages"),
        recogniser=".io.formats.vcf:is_vcf",
    ),
    _alignment("nexus", "a NEXUS alignment", rb"#NEXUS"),
    _alignment("clustal", "a Clustal alignment", rb"(CLUSTAL|MUSCLE \(|PROBCONS version|MSAPROBS|Kalign \()"),
    FormatEntry(
        "gct",
        ".io.formats.genepattern:read_gct",
        "a GenePattern matrix",
        samples=".io.formats.genepattern:read_gct_samples",
        options=("feature_id_column",),
        start=rb'"?#1\.[23]"?[\s,;]*\n',
    ),
    FormatEntry(
        "geo",
        ".io.formats.geo:read_series",
        "a GEO series matrix",
        samples=".io.formats.geo:read_series_samples",
        start=rb'"?!(Series|Sample|series_matrix)_',
    ),
    FormatEntry(
        "cls",
        ".io.formats.genepattern:refuse_cls",
        "GenePattern's classes of the samples",
        samples=".io.formats.genepattern:read_cls",
        start=rb"#(numeric|continuous)\s|\d+[ \t]+\d+[ \t]+1\s*\n#",
    ),
    FormatEntry(
        "kmers",
        ".io.formats.presence:read_kmers",
        "k-mers or unitigs, each with the samples that have it, as pyseer takes them",
        start=rb"[ACGTNacgtn]+[ \t]+\|([ \t]+\S+:\d+)+\s",
    ),
    FormatEntry(
        "pangenome",
        ".io.formats.presence:read_pangenome",
        "Roary's or Panaroo's table of the genes that each isolate has",
        start=rb'"?Gene"?[,;\t]"?Non-unique Gene name"?[,;\t]',
    ),
    _alignment("fasta", "a FASTA alignment", rb"(;.*\n\s*)*>"),
    _alignment("phylip", "a PHYLIP alignment", rb"\d+[ \t]+\d+([ \t]+[IS])?[ \t]*\n\s*\S.*[A-Za-z?-]"),
    FormatEntry(
        "proteins",
        ".io.formats.proteins:read_proteins",
        "a table of proteins from MaxQuant, DIA-NN or FragPipe",
        options=("value_column", *MatrixSettings.model_fields),
        recogniser=".io.formats.proteins:is_protein_table",
        tabular=True,
    ),
    _LONG,
    FormatEntry(
        "hivdb",
        ".io.formats.hivdb:read_calls",
        "a table with a column for each position, as the HIV Drug Resistance Database has",
        samples=".io.formats.hivdb:read_phenotypes",
        options=(*_CODONS, "sheet"),
        recogniser=".io.formats.hivdb:is_hivdb",
        tabular=True,
    ),
    FormatEntry(
        "mutations",
        ".io.formats.mutations:read_mutations",
        "a list of mutations for each sample",
        samples=_TABLE_SAMPLES,
        options=(*_CODONS, "sheet"),
        recogniser=".io.formats.mutations:is_mutation_list",
        tabular=True,
    ),
    FormatEntry(
        "matrix",
        ".io.formats.matrix:read_matrix",
        "a table of numbers in text, Excel or Parquet",
        samples=_TABLE_SAMPLES,
        options=tuple(MatrixSettings.model_fields),
    ),
)
PLAIN_TABLE = FORMATS["matrix"]  # what a file is taken for when nothing else recognises it


def file_set(path: str | os.PathLike[str]) -> dict[str, str]:
    """Returns the files of a set by their endings, the main one first, given that one or their shared name, or else
    nothing."""
    text = os.fspath(path)
    # A shared name of two sets stands for the older format, which is listed later.
    for entry in reversed([entry for entry in FORMATS.values() if entry.endings]):
        main, *others = entry.endings
        if text.lower().endswith(f".{main}"):
            prefix, ending = text.rsplit(".", 1)
        elif not Path(text).is_file() and Path(f"{text}.{main}").is_file():
            prefix, ending = text, main
        else:
            continue
        if not _may_start_with(f"{prefix}.{ending}", entry.mark):
            continue
        companions = {other: f"{prefix}.{other.upper() if ending.isupper() else other}" for other in others}
        return {main: f"{prefix}.{ending}"} | companions
    return {}


def _may_start_with(path: str, mark: bytes) -> bool:
    """Says whether the file may start with these bytes, as one that is not here yet may."""
    if not Path(path).is_file() or not os.access(path, os.R_OK):
        return True
    with Path(path).open("rb") as file:
        return file.read(len(mark)) == mark


def main_file(path: str | os.PathLike[str]) -> str:
    """Returns the path itself, unless it is the shared name of a set of files."""
    return next(iter(file_set(path).values()), os.fspath(path))


def companion_files(path: str | os.PathLike[str]) -> dict[str, str]:
    """Returns the other files that are read with this one, by ending. They may not exist."""
    if ids := kinship_ids(path):
        return {"id": ids}
    return {ending: file for ending, file in file_set(path).items() if file != os.fspath(path)}


def kinship_ids(path: str | os.PathLike[str]) -> str | None:
    """Returns the file of IDs that PLINK or GCTA write beside a kinship of this name."""
    found = re.fullmatch(r"(.*\.(rel|grm|mibs|king))(\.bin|\.gz)?", os.fspath(path), re.IGNORECASE | re.DOTALL)
    return f"{found[1]}.id" if found else None
