"""Formats that are not read. A file in one is refused by the format's name, with a way to convert it."""

import os
import re
from pathlib import Path
from typing import NamedTuple

from jointnull.errors import InputError
from jointnull.io.reader import Source


class Foreign(NamedTuple):
    name: str
    start: bytes  # a pattern for its first bytes, once decompressed
    remedy: str
    ending: str = ""  # needed too, where the content alone is no proof
    may_be_sheet: bool = False


_FROM_R = "In R, load it and save the matrix and the sample columns with `write.csv`"
_AS_TABLE = "Export it as TSV or CSV"
_TO_FASTA = "Convert it to aligned FASTA, as with `seqret -osformat fasta`"
_COUNT_READS = "Count the reads first (featureCounts, salmon), or call the variants"

_BINARY = (
    Foreign("an R data file", rb"RD[XAB][23]\n|X\n\0\0\0[\2\3]", _FROM_R),
    Foreign("a BAM or CRAM file of reads", rb"BAM\x01|CRAM[\x01-\x04]", _COUNT_READS),
    Foreign("a BGEN file", rb"(?s).{7}\0.{8}bgen", "Convert it with `plink2 --bgen FILE ref-first --make-pgen`"),
    Foreign(
        "a GDS file of SNPRelate or SeqArray", rb"COREARRAY", "In R, convert it with `snpgdsGDS2BED` or `seqGDS2VCF`"
    ),
    Foreign("a NumPy array", rb"\x93NUMPY", "Load it with `numpy.load`, and give the array to `analyze`"),
    Foreign("a Python pickle, which is not text and is never opened", rb"\x80[\x02-\x05][\x95c}\](]", _AS_TABLE),
    Foreign("an Arrow or Feather file", rb"ARROW1\0|FEA1\0", "Save it as Parquet"),
    Foreign("a MATLAB file", rb"MATLAB \d\.\d MAT-file", "In MATLAB, save it with `writetable`"),
    Foreign("an SPSS file", rb"\$FL[23]@", _AS_TABLE),
    Foreign("a Stata file", rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\0", "In Stata, use `export delimited`"),
    Foreign("a SAS file", rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB", "In SAS, use `proc export`"),
    Foreign("an SQLite database", rb"SQLite format 3\0", _AS_TABLE),
    Foreign("a PDF document", rb"%PDF-", "Get the table itself, as TSV, CSV or Excel"),
    Foreign(
        "an Affymetrix CEL file",
        rb"\[CEL\]|\x40\0\0\0\x04\0\0\0|\x3b\x01\0\0\0",
        "Summarise the arrays first, as with RMA",
    ),
    Foreign("an Illumina IDAT file", rb"IDAT[\x01\x03]\0", "Summarise the arrays first, as with minfi or limma"),
    Foreign("a bigWig file", rb"\x26\xfc\x8f\x88", "Make a table with `multiBigwigSummary --outRawCounts`"),
    Foreign("a tar archive", rb"(?s).{257}ustar[\0 ]", "Unpack it, and give the files in it"),
)
_COMPRESSED = Foreign("a compressed PLINK, HDF5 or Parquet file", rb"\x6c\x1b|\x89HDF|PAR1\x15", "Decompress it first")
_TEXT = (
    Foreign(
        "a Matrix Market file, which has no labels",
        rb"%%MatrixMarket",
        "Save it with its labels as .h5ad: `scanpy.read_10x_mtx(folder).write_h5ad('x.h5ad')`",
    ),
    Foreign("a BIOM table", rb"(?s)\{.*Biological Observation Matrix", "Convert it with `biom convert --to-tsv`"),
    Foreign("a GEO SOFT file", rb"\^(DATABASE|DATASET|SERIES|PLATFORM|SAMPLE) =", "Download the series matrix instead"),
    Foreign("a Stockholm alignment", rb"# STOCKHOLM \d", "Convert it to aligned FASTA: `esl-reformat afa`"),
    Foreign("an MSF alignment", rb"!![AN]A_MULTIPLE_ALIGNMENT|PileUp\s", _TO_FASTA),
    Foreign("a MEGA alignment", rb"(?i)#mega\s", _TO_FASTA),
    Foreign(
        "a GenBank or EMBL record", rb"LOCUS {3,}\S+ +\d+ (bp|aa)|ID {3}\S+; SV ", "Align the sequences, and give FASTA"
    ),
    Foreign("a FASTQ file of reads", rb"@.*\n[ACGTNacgtn]+\n\+", _COUNT_READS),
    Foreign("a SAM file of reads", rb"@(HD\tVN|SQ\tSN):", _COUNT_READS),
    Foreign(
        "a GFF or GTF annotation, which has no samples",
        rb'##gff-version|(#.*\n)*([^\t\n]*\t){8}gene_id "',
        "Give the table of counts instead",
    ),
    Foreign("an mzTab file", rb"(COM\t.*\n\s*)*MTD\tmzTab-", "Export its table of abundances as TSV"),
    Foreign(
        "a HapMap genotype table",
        rb'(?i)(##.*\n)*"?rs[#.]?"?[\s,]+"?alleles"?[\s,]+"?chrom"?[\s,]+"?pos"?[\s,]+"?strand"?[\s,]+"?assembly',
        "Convert it to VCF, as with TASSEL's `run_pipeline.pl -h FILE -export -exportType VCF`",
    ),
    Foreign(
        "a BIMBAM file of mean genotypes, which has no sample IDs",
        rb"([^\s,]+[, \t]+[ACGTXYID][, \t]+[ACGTXYID]([, \t]+([012](\.\d*)?|NA)){3,} *\r?\n){2}",
        "Put a line `id,allele1,allele2,` and the samples' IDs before it, and give a sample sheet with those IDs",
    ),
    Foreign(
        "an Illumina final report", rb"\[Header\][,\s]*\n(GSGT|BSGT) Version", "Export it for PLINK from GenomeStudio"
    ),
    Foreign("a PLINK .tped", rb"(\S+[ \t]+){3}\d+[ \t]", "Convert it with `plink --tfile NAME --make-bed`", ".tped"),
    Foreign("a PLINK .ped", rb"(\S+[ \t]+){7}\S", "Convert it with `plink --make-bed --file NAME`", ".ped", True),
    Foreign(
        "a PLINK .ped",
        rb"(\S+[ \t]+){4}[012][ \t]+\S+([ \t]+[ACGT0][ \t]+[ACGT0])*([ \t]+[ACGT]){2}([ \t]+[ACGT0]){2}\s",
        "Convert it with `plink --make-bed --file NAME`",
        may_be_sheet=True,
    ),
    Foreign(
        "an Oxford .gen",
        rb"(\S+ ){2,3}\d+ \S+ \S+ [\d.]+ ",
        "Convert it with `plink2 --gen FILE ref-first --make-pgen`",
        ".gen",
    ),
    Foreign("a list of variants without genotypes", rb"\S", "Give the .bed beside it", ".bim"),
    Foreign("a list of variants without genotypes", rb"\S", "Give the .pgen beside it", ".pvar"),
)


def refuse_foreign(source: Source, as_sheet: bool) -> None:
    if not Path(source.path).is_file() or not source.can_peek:
        return
    name = re.sub(r"\.(gz|bz2|xz|zip)$", "", os.fspath(source.path).lower())
    found = next((kind for kind in (*_BINARY, _COMPRESSED) if re.match(kind.start, source.first_bytes)), None)
    possible = (kind for kind in _TEXT if name.endswith(kind.ending) and not (as_sheet and kind.may_be_sheet))
    found = found or next((kind for kind in possible if re.match(kind.start, source.start)), None)
    if found:
        raise InputError(f"{source.path}: is {found.name}. jointnull does not read that format. {found.remedy}.")
