"""VCF and BCF files. Each alternate allele of a variant is a feature."""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from jointnull._util.arrays import Array
from jointnull._util.files import PathLike
from jointnull.data import limits
from jointnull.data.features import FeatureSet
from jointnull.data.genotypes import MISSING_COPIES, GenotypeRows, coding_sentence, packed
from jointnull.data.labels import distinct
from jointnull.data.rows import Spool
from jointnull.errors import InputError
from jointnull.io.reader import Source
from jointnull.io.table_files import optional, read_as
from jointnull.io.text import byte_blocks, line_blocks
from jointnull.notices import Notice

_BLOCK_CELLS = 1 << 20
_UNCALLED, _NO_ALLELE = -1, -2  # as htslib gives them; the second pads a haploid call
_TEXT_BYTES = 1 << 26


def is_vcf(source: Source) -> bool:
    if not source.can_peek:
        return False
    with closing(byte_blocks(source.path)) as blocks:
        return next(blocks, b"").startswith(b"BCF\x02") or source.start.lower().startswith(b"##fileformat=vcf")


def read_vcf(source: Source) -> FeatureSet:
    path, settings, notices = source.path, source.settings, source.notices
    cyvcf2 = optional("cyvcf2", "vcf", path)
    cyvcf2.cyvcf2.set_htslib_log_level(0)  # what it refuses is reported by us
    ids, regions, positions, calls, alleles = list[str](), list[str](), list[int](), list[Array](), list[int]()
    samples: list[str] = []
    spool = Spool(0)

    def flush() -> None:
        if calls:
            spool.add(packed(_copies(np.array(calls), np.array(alleles))))
        calls.clear()
        alleles.clear()
        limits.check_shape(path, len(ids), len(samples))

    with closing(_parts(path, notices)) as parts:
        for part in parts:
            with _where(path, regions, positions), closing(cyvcf2.VCF(part)) as reader:
                if not samples:
                    samples = list(reader.samples)
                    spool = Spool((len(samples) + 3) // 4, np.uint8)
                if not samples:
                    raise InputError(f"{path}: has no samples, only sites. Give a VCF with genotypes.")
                for variant in reader:
                    genotypes, alternates = _genotypes(path, variant), variant.ALT or ["."]
                    for allele, alternate in enumerate(alternates, 1):
                        name = variant.ID or f"{variant.CHROM}:{variant.POS}:{variant.REF}"
                        ids.append(name if variant.ID and len(alternates) == 1 else f"{name}:{alternate}")
                        regions.append(sys.intern(variant.CHROM))
                        positions.append(variant.POS)
                        calls.append(genotypes)
                        alleles.append(allele)
                    if len(calls) * len(samples) >= _BLOCK_CELLS:
                        flush()
    flush()
    if not ids:
        raise InputError(f"{path}: has no variants. Check that the file is whole.")
    rows = GenotypeRows.of(spool.matrix(), len(samples), settings)
    return FeatureSet(
        rows,
        distinct(ids, "feature", notices),
        distinct(samples, "sample", notices),
        regions,
        positions,
        coding=coding_sentence(settings, "alternate"),
    )


@contextmanager
def _where(path: PathLike, regions: list[str], positions: list[int]) -> Iterator[None]:
    try:
        yield
    except Exception:
        with read_as(f"{path}, after the variant at {regions[-1]}:{positions[-1]}" if regions else path, "VCF"):
            raise


def _genotypes(path: PathLike, variant: Any) -> Array:
    """Two alleles for each sample. A haploid call counts as homozygous, as in PLINK."""
    if "GT" not in variant.FORMAT:
        raise InputError(
            f"{path}: the variant at {variant.CHROM}:{variant.POS} has no GT field. Give a VCF with called genotypes."
        )
    alleles = variant.genotype.array()[:, :-1]
    if alleles.max() > len(variant.ALT):
        raise InputError(
            f"{path}: the variant at {variant.CHROM}:{variant.POS} calls an allele that ALT lacks. Correct it."
        )
    if alleles.shape[1] > 2:
        raise InputError(
            f"{path}: the variant at {variant.CHROM}:{variant.POS} is polyploid. Export the dosages as a table."
        )
    return np.asarray(alleles if alleles.shape[1] == 2 else alleles[:, [0, 0]])


def _copies(calls: Array, alleles: Array) -> Array:
    first = calls[:, :, 0]
    second = np.where(calls[:, :, 1] == _NO_ALLELE, first, calls[:, :, 1])
    copies = (first == alleles[:, None]).astype(np.uint8) + (second == alleles[:, None])
    return np.where((first <= _UNCALLED) | (second <= _UNCALLED), MISSING_COPIES, copies)


def _parts(path: PathLike, notices: list[Notice]) -> Any:
    """Files for htslib. Text goes through our own decoding, in parts that each get the header."""
    with closing(byte_blocks(path)) as blocks:
        if next(blocks, b"").startswith(b"BCF"):
            for _ in blocks:  # htslib would take a file that is cut short as merely ending
                pass
            yield str(Path(path).resolve())
            return
    with tempfile.TemporaryDirectory() as folder:
        part, header, lines, size = Path(folder) / "part.vcf", list[bytes](), list[bytes](), 0
        for block in line_blocks(path, notices):
            for line in map(bytes.strip, block.split(b"\n")):
                if line and not line.startswith(b"```"):
                    (header if line.startswith(b"#") else lines).append(line)
            size += len(block)
            if size > _TEXT_BYTES and lines:
                yield _written(path, part, header, lines)
                lines, size = [], 0
        yield _written(path, part, header, lines)


def _written(path: PathLike, part: Path, header: list[bytes], lines: list[bytes]) -> str:
    names = next((line for line in header if line.startswith(b"#CHROM")), None)
    if names is None:
        raise InputError(f"{path}: has no #CHROM line. Check that it is a whole VCF file.")
    tabs = names.count(b"\t")
    uneven = [line for line in lines if line.count(b"\t") != tabs]
    if uneven:
        place = b":".join(uneven[0].split(b"\t", 2)[:2]).decode()[:60]
        raise InputError(
            f"{path}: the variant at {place} does not have the header's {tabs + 1:,} fields. Is the file whole?"
        )
    with part.open("wb") as file:
        file.write(b"\n".join([*(line for line in header if line.startswith(b"##")), names, *lines, b""]))
    return str(part)
