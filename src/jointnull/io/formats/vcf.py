"""VCF and BCF files. Each alternate allele of a variant is a feature."""

import re
import sys
import tempfile
from collections.abc import Generator, Iterator
from contextlib import closing
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jointnull._util.arrays import Array, Ints, MatrixRows, RowSource, row_blocks
from jointnull._util.files import PathLike
from jointnull.data import limits
from jointnull.data.features import FeatureSet
from jointnull.data.rows import Spool
from jointnull.errors import InputError
from jointnull.io.reader import Source
from jointnull.io.table_files import optional, read_as
from jointnull.io.text import byte_blocks, line_blocks
from jointnull.notices import Notice
from jointnull.parsing.decimals import with_decimals
from jointnull.parsing.genotypes import (
    MISSING_COPIES,
    GenotypeRows,
    as_genotypes,
    coded_dosages,
    other_alleles,
    packed,
    with_alleles,
)
from jointnull.parsing.labels import distinct

_BLOCK_CELLS = 1 << 20
_UNCALLED, _NO_ALLELE = -1, -2  # as htslib and `read_calls` give them; the second pads a haploid call
_TEXT_BYTES = 1 << 24
_FIXED = b"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT".split(b"\t")
_MOST_KEYS, _MOST_ALLELES = 250, 100
_LEADING_PHASE = re.compile(rb"\t[|/](?=[\d.])")  # of VCF 4.4: `|0|1`
_LATER_VERSION = re.compile(rb"##fileformat=VCFv4\.[4-9]", re.IGNORECASE)
_POSITION = re.compile(rb"\d{1,15}")


class Variant(NamedTuple):
    record: Any
    place: str  # for messages


class Locus(NamedTuple):
    region: str
    position: int
    name: str | None
    reference: str
    alternates: list[str]


class Part(NamedTuple):
    """Some lines of text, whose `calls` are read already or are in a file for htslib. Or a whole BCF file."""

    path: str
    lines: list[int]
    loci: list[Locus]
    samples: list[str] | None = None
    calls: Array | None = None  # lines by samples by two alleles


def is_vcf(source: Source) -> bool:
    return source.first_bytes.startswith(b"BCF\x02") or source.start.lower().startswith(b"##fileformat=vcf")


def read_vcf(source: Source) -> FeatureSet:
    path, settings, notices = source.path, source.settings, source.notices
    ids, regions, positions, samples = list[str](), list[str](), list[int](), list[str]()
    listed, others = list[str](), list[str]()
    values: _Called | _Dosages | None = None

    def add(locus: Locus) -> None:
        alternates = locus.alternates or ["."]
        name = locus.name or f"{locus.region}:{locus.position}:{locus.reference}"
        for allele in alternates:
            ids.append(name if locus.name and len(alternates) == 1 else f"{name}:{allele}")
            regions.append(locus.region)
            positions.append(locus.position)
        listed.extend(alternates)
        others.extend(other_alleles(locus.reference, alternates) if len(alternates) > 1 else [locus.reference])

    with closing(_parts(source)) as parts:
        for part in parts:
            if part.calls is not None and part.samples:
                samples, values = part.samples, values or _Called(len(part.samples))
                assert isinstance(values, _Called)
                values.add_calls(part.calls, np.array([len(locus.alternates) or 1 for locus in part.loci]))
                for locus in part.loci:
                    add(locus)
            else:
                for locus, variant in _variants(path, part, samples):
                    if values is None:
                        only_dosages = "GT" not in variant.record.FORMAT and "DS" in variant.record.FORMAT
                        dosages = only_dosages if settings.dosages is None else settings.dosages
                        values = _Dosages(len(samples)) if dosages else _Called(len(samples))
                    values.add(variant, len(locus.alternates) or 1)
                    add(locus)
                    limits.check_shape(path, len(ids), len(samples))
            limits.check_shape(path, len(ids), len(samples))
    if values is None:
        raise InputError(f"{path}: has no variants. Check that the file is whole.")
    ids, samples = distinct(ids, "feature", notices), distinct(samples, "sample", notices)
    features = FeatureSet(values.rows(source, ids), ids, samples, regions, positions, on_genome=True)
    features = as_genotypes(features, settings, "alternate", dosages=isinstance(values, _Dosages))
    return with_alleles(features, listed, others)


def _variants(path: PathLike, part: Part, samples: list[str]) -> Iterator[tuple[Locus, Variant]]:
    """Reads a part with htslib. `samples` is filled before the first variant is given."""
    cyvcf2 = optional("cyvcf2", path)
    cyvcf2.cyvcf2.set_htslib_log_level(0)  # what it refuses is reported by us
    with read_as(path, "VCF"):
        reader = cyvcf2.VCF(part.path)
        samples[:] = reader.samples
    with closing(reader):
        if not samples:
            raise InputError(f"{path}: has no samples, only sites. Give a VCF with genotypes.")
        yield from _records(path, reader, part)


def _records(path: PathLike, reader: Any, part: Part) -> Iterator[tuple[Locus, Variant]]:
    for count in range(len(part.lines) or sys.maxsize):
        place = f"{path}, line {part.lines[count]}" if part.lines else f"{path}, variant {count + 1:,}"
        try:
            record = next(reader, None)
        except Exception:  # cyvcf2 raises no narrower kind
            record = False
        if record is None and not part.lines:
            return
        if not record:
            raise InputError(
                f"{place}: can't be read as VCF. Correct it: a genotype looks like 0/1, or ./. if it is missing."
            )
        region = part.loci[count].region if part.lines else sys.intern(record.CHROM)
        yield Locus(region, record.POS, record.ID, record.REF, record.ALT), Variant(record, place)


class _Called:
    """Called genotypes, packed."""

    def __init__(self, samples: int) -> None:
        self._samples, self._spool = samples, Spool((samples + 3) // 4, np.uint8)
        self._calls, self._alleles = list[Array](), list[int]()

    def add(self, variant: Variant, alternates: int) -> None:
        self._calls += [_genotypes(variant)] * alternates
        self._alleles += range(1, alternates + 1)
        if len(self._calls) * self._samples >= _BLOCK_CELLS:
            self._flush()

    def add_calls(self, calls: Array, alternates: Ints) -> None:
        self._flush()
        lines = np.repeat(np.arange(len(calls)), alternates)
        alleles = np.arange(len(lines)) - (np.cumsum(alternates) - alternates)[lines] + 1
        for rows in row_blocks(len(lines), self._samples):
            self._spool.add(packed(_copies(calls[lines[rows]], alleles[rows].astype(np.int8))))

    def _flush(self) -> None:
        if self._calls:
            self._spool.add(packed(_copies(np.array(self._calls), np.array(self._alleles))))
        self._calls, self._alleles = [], []

    def rows(self, source: Source, ids: list[str]) -> RowSource:
        self._flush()
        return GenotypeRows.of(self._spool.matrix(), self._samples, source.settings)


class _Dosages:
    """The DS field, as the narrow floats that htslib gives."""

    def __init__(self, samples: int) -> None:
        self._spool = Spool(samples, np.float32)

    def add(self, variant: Variant, alternates: int) -> None:
        if "DS" not in variant.record.FORMAT:
            raise InputError(f"{variant.place}: has no DS field. Give a VCF with dosages, or set `dosages: false`.")
        with read_as(variant.place, "dosages"):
            values = variant.record.format("DS").astype(np.float32)
        if values.shape[1] != alternates and not np.isnan(values).all():
            raise InputError(f"{variant.place}: DS must have one value for each ALT allele. Correct it.")
        self._spool.add(np.resize(values.T, (alternates, len(values))))

    def rows(self, source: Source, ids: list[str]) -> RowSource:
        stored = with_decimals(MatrixRows(self._spool.matrix()), [np.dtype(np.float32)])
        return coded_dosages(stored, ids, source.settings, source.path)


def _genotypes(variant: Variant) -> Array:
    """Two alleles for each sample. A haploid call counts as homozygous, as in PLINK."""
    record, place = variant.record, variant.place
    if "GT" not in record.FORMAT:
        raise InputError(f"{place}: has no GT field. Give a VCF with called genotypes, or with dosages as DS.")
    with read_as(place, "genotypes"):
        alleles = record.genotype.array()[:, :-1]
    if alleles.max() > len(record.ALT):
        raise InputError(f"{place}: calls an allele that ALT lacks. Correct it.")
    if alleles.shape[1] > 2:
        raise InputError(f"{place}: is polyploid. Export the dosages as a table.")
    return np.asarray(alleles if alleles.shape[1] == 2 else alleles[:, [0, 0]])


def _copies(calls: Array, alleles: Array) -> Array:
    first = calls[:, :, 0]
    second = np.where(calls[:, :, 1] == _NO_ALLELE, first, calls[:, :, 1])
    copies = (first == alleles[:, None]).astype(np.uint8) + (second == alleles[:, None])
    copies[(first <= _UNCALLED) | (second <= _UNCALLED)] = MISSING_COPIES
    return copies


def _parts(source: Source) -> Generator[Part, None, None]:
    if not source.first_bytes.startswith(b"BCF"):
        with tempfile.TemporaryDirectory() as folder:
            yield from text_parts(source.path, Path(folder) / "part.vcf", source.notices, source.settings.dosages)
        return
    for _ in byte_blocks(source.path):  # htslib would take a file that is cut short as merely ending
        pass
    yield Part(str(Path(source.path).resolve()), [], [])


def text_parts(path: PathLike, target: Path, notices: list[Notice], dosages: bool | None) -> Iterator[Part]:
    """Each part overwrites the last. DS is passed over, like any other field, unless it will be read."""
    names, records, part, size = b"", list[list[bytes]](), Part(str(target), [], []), 0
    fields_wanted, may_lead = 0, False
    lines = (line.strip() for block in line_blocks(path, notices) for line in block.split(b"\n")[:-1])
    for number, line in enumerate(lines, 1):
        may_lead = may_lead or (not names and bool(_LATER_VERSION.match(line)))
        if not names and line.startswith(b"#CHROM"):
            names, fields_wanted = line, line.count(b"\t") + 1
            if fields_wanted <= len(_FIXED):
                raise InputError(f"{path}: has no samples, only sites. Give a VCF with genotypes, divided by tabs.")
        if not line or line.startswith((b"#", b"```")):
            continue
        if not names:
            break
        if line.count(b"\t") + 1 != fields_wanted:
            raise InputError(
                f"{path}, line {number}: does not have the header's {fields_wanted:,} fields. Is the file whole?"
            )
        fields = line.split(b"\t", len(_FIXED))
        region, position, name, reference, alternates, _, _, _, given, calls = fields
        if not (_POSITION.fullmatch(position) and reference and alternates and given.count(b":") < _MOST_KEYS):
            raise InputError(f"{path}, line {number}: needs a whole number as POS, and REF and ALT. Correct that line.")
        dosages = b"GT" not in given.split(b":") if dosages is None else dosages
        fields[-1] = _LEADING_PHASE.sub(b"\t", b"\t" + calls)[1:] if may_lead else calls
        records.append(fields)
        listed, label = [] if alternates == b"." else alternates.decode().split(","), name.decode()
        part.lines.append(number)
        part.loci.append(
            Locus(
                sys.intern(region.decode()), int(position), None if label == "." else label, reference.decode(), listed
            )
        )
        size += len(line)
        if size > _TEXT_BYTES:
            yield _finished(part, names, records, dosages)
            records, part, size = [], Part(str(target), [], []), 0
    if not names:
        raise InputError(f"{path}: has no #CHROM line before its variants. Check that it is a whole VCF file.")
    if records:
        yield _finished(part, names, records, bool(dosages))


def _finished(part: Part, names: bytes, records: list[list[bytes]], dosages: bool) -> Part:
    """Plain calls are read here, several times as fast. Anything else is left to htslib, which also judges it."""
    samples = names.decode().split("\t")[len(_FIXED) :]
    are_plain = all(given == b"GT" or given.startswith(b"GT:") for given in {fields[-2] for fields in records})
    are_plain = are_plain and all(
        all(locus.alternates) and len(locus.alternates) < _MOST_ALLELES for locus in part.loci
    )
    if are_plain and not dosages and all(samples) and len(set(samples)) == len(samples):
        from jointnull.kernels.calls import read_calls  # the compiler is slow to import

        text = np.frombuffer(b"\t".join([*(fields[-1] for fields in records), b""]), dtype=np.uint8)
        calls = np.empty((len(records), len(samples), 2), dtype=np.int8)
        most = np.array(
            [[len(locus.alternates), fields[-2].count(b":")] for locus, fields in zip(part.loci, records, strict=True)]
        )
        if read_calls(text, most, calls):
            return part._replace(samples=samples, calls=calls)
    _write(Path(part.path), names, records, dosages)
    return part


@lru_cache(maxsize=256)
def _declared(given: bytes, dosages: bool) -> bytes:
    """The one field that is read keeps its name, and the others are called by their places."""
    keys, wanted = given.split(b":"), b"DS" if dosages else b"GT"
    return b":".join(
        key if key == wanted and keys.index(key) == place else b"F%d" % place for place, key in enumerate(keys)
    )


def _write(target: Path, names: bytes, records: list[list[bytes]], dosages: bool) -> None:
    keys = max(fields[-2].count(b":") for fields in records) + 1
    lines = [
        b"\t".join([b"c", position, name or b".", *alleles, b".\t.\t.", _declared(given, dosages), calls])
        for _, position, name, *alleles, _, _, _, given, calls in records
    ]
    kinds = [
        (b"GT", b"1", b"String"),
        (b"DS", b".", b"Float"),
        *((b"F%d" % key, b"1", b"String") for key in range(keys)),
    ]
    header = [b"##fileformat=VCFv4.2", b"##contig=<ID=c>"]
    header += [b'##FORMAT=<ID=%s,Number=%s,Type=%s,Description="">' % kind for kind in kinds]
    header.append(b"\t".join([*_FIXED, names.split(b"\t", len(_FIXED))[-1]]))
    with target.open("wb") as file:
        file.writelines(line + b"\n" for line in (*header, *lines))
