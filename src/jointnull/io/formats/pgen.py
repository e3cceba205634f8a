"""PLINK 2's .pgen with its .pvar and .psam, read through pgenlib a block at a time."""

import os
import sys
import threading
import weakref
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from jointnull._util.arrays import Floats, Ints
from jointnull._util.files import PathLike
from jointnull.data import limits
from jointnull.data.features import FeatureSet
from jointnull.errors import InputError, counted
from jointnull.io.delimited import open_delimited
from jointnull.io.formats.plink import companion, fam_sheet, phenotypes
from jointnull.io.reader import Source
from jointnull.io.registry import file_set
from jointnull.io.sample_sheets import Sheet
from jointnull.io.table_files import optional, read_as, with_data
from jointnull.io.text import line_blocks, signature
from jointnull.notices import Notice
from jointnull.parsing.genotypes import as_genotypes, coded_dosages, other_alleles, with_alleles
from jointnull.parsing.labels import distinct

_PVAR_COLUMNS = ("#CHROM", "POS", "ID", "REF", "ALT")
_AS_IN_A_BIM = {5: (0, 2, 1, 4, 3), 6: (0, 3, 1, 5, 4)}  # where those stand without a header, by the number of fields
_MISSING = -9


def is_pgen(source: Source) -> bool:
    if not Path(source.path).is_file():
        return "pgen" in file_set(source.path)
    is_named = os.fspath(source.path).lower().endswith(".pgen")
    return source.container == "plink" and (is_named or signature(source.path)[2:3] > b"\x01")


@dataclass
class Variants:
    """A feature for each alternate allele."""

    ids: list[str] = field(default_factory=list)
    regions: list[str] = field(default_factory=list)
    positions: list[int] = field(default_factory=list)
    alternates: list[int] = field(default_factory=list)  # how many each variant has
    listed: list[str] = field(default_factory=list)
    others: list[str] = field(default_factory=list)


class PgenRows:
    def __init__(self, path: str, samples: int, alternates: Ints, dosages: bool) -> None:
        pgenlib = optional("pgenlib", path)
        offsets = np.r_[0, np.cumsum(alternates + 1)].astype(np.uintp) if alternates.max() > 1 else None
        with read_as(path, f"a .pgen of {counted(len(alternates), 'variant')} and {counted(samples, 'sample')}"):
            self._reader: Any = pgenlib.PgenReader(os.fsencode(path), samples, len(alternates), None, offsets)
        weakref.finalize(self, self._reader.close)
        self._path, self._lock = path, threading.Lock()
        self._variants = np.repeat(np.arange(len(alternates)), alternates)
        self._alleles = 1 + np.arange(len(self._variants)) - (np.cumsum(alternates) - alternates)[self._variants]
        self._as_dosage = dosages & (alternates[self._variants] == 1)  # PLINK keeps none for further alleles
        self.shape = (len(self._variants), samples)

    def take(self, rows: Ints) -> Floats:
        values, calls = np.empty((len(rows), self.shape[1])), np.empty(self.shape[1], np.int8)
        with self._lock, read_as(self._path, "a .pgen"):
            for out, row in zip(values, rows.tolist(), strict=True):
                if self._as_dosage[row]:
                    self._reader.read_dosages(self._variants[row], out)
                else:
                    self._reader.read(self._variants[row], calls, self._alleles[row])
                    out[:] = calls
        values[values == _MISSING] = np.nan
        return values


def read_pgen(source: Source) -> FeatureSet:
    settings, notices = source.settings, source.notices
    pgen, pvar, psam = (companion(source, ending, "pgen") for ending in ("pgen", "pvar", "psam"))
    for file in (pvar, psam):
        if not Path(file).is_file():
            remedy = "Keep the .pgen, .pvar and .psam together, under one name"
            remedy = f"Decompress {file}.zst with `zstd -d`" if Path(f"{file}.zst").is_file() else remedy
            raise InputError(f"{pgen}: needs {file} beside it. {remedy}.")
    sheet, variants = read_psam(source), _variants(pvar, notices)
    limits.check_shape(pgen, len(variants.ids), len(sheet.frame))
    dosages = settings.coding == "additive" if settings.dosages is None else settings.dosages
    stored = PgenRows(pgen, len(sheet.frame), np.array(variants.alternates), dosages)
    ids = distinct(variants.ids, "feature", notices)
    rows = coded_dosages(stored, ids, settings, pgen)
    features = FeatureSet(rows, ids, list(sheet.frame.index), variants.regions, variants.positions, on_genome=True)
    features = as_genotypes(features, settings, "alternate", dosages=not rows.whole_numbers)
    return with_alleles(features, variants.listed, variants.others)


def read_psam(source: Source) -> Sheet:
    """Without a header it is a .fam."""
    path = companion(source, "psam", "pgen")
    lines = (line for block in line_blocks(path) for line in block.split(b"\n"))
    header = next((number for number, line in enumerate(lines, 1) if line.startswith((b"#FID", b"#IID"))), None)
    if header is None:
        return fam_sheet(path, source.notices)
    table = with_data(open_delimited(path, source.notices, header_line=header).whole())
    if table.header[0] != "#IID" and table.header[:2] != ["#FID", "IID"]:
        raise InputError(f"{path}, line {header}: must start with #IID, or with #FID and IID. Correct it.")
    return phenotypes(table, source.notices)


def _variants(path: PathLike, notices: list[Notice]) -> Variants:
    found, columns = Variants(), None
    lines = (line for block in line_blocks(path, notices) for line in block.decode().split("\n")[:-1])
    for number, line in enumerate(lines, 1):
        fields = line.split()
        if not fields or (line.startswith("#") and fields[0] != _PVAR_COLUMNS[0]):
            continue
        try:
            if line.startswith("#"):
                columns = tuple(map(fields.index, _PVAR_COLUMNS))
                continue
            region, position, name, reference, listed = (fields[c] for c in columns or _AS_IN_A_BIM[len(fields)])
            alternates, place = listed.split(","), int(np.int64(position))
        except (ValueError, LookupError, OverflowError):
            raise InputError(
                f"{path}, line {number}: needs CHROM, a whole number as POS, ID, REF and ALT. Correct that line."
            ) from None
        if name == "." or len(alternates) > 1:
            name = f"{region}:{position}:{reference}" if name == "." else name
            found.ids += [f"{name}:{alternate}" for alternate in alternates]
        else:
            found.ids.append(name)
        found.regions += [sys.intern(region)] * len(alternates)
        found.positions += [place] * len(alternates)
        found.listed += alternates
        found.others += other_alleles(reference, alternates)
        found.alternates.append(len(alternates))
    if not found.ids:
        raise InputError(f"{path}: lists no variants. Export the PLINK files again.")
    return found
