"""Genotypes packed four to a byte, as in PLINK's .bed, and decoded a block at a time."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jointnull._util.arrays import Array, Bools, Floats, Ints, RowSource, first_true, row_blocks
from jointnull.data.features import FeatureSet, Step
from jointnull.data.kinds import GENOTYPES
from jointnull.data.rows import DerivedRows, are_whole_numbers
from jointnull.errors import InputError
from jointnull.parsing.annotation import ALLELE, OTHER_ALLELE
from jointnull.settings.inputs import GenotypeSettings

MISSING_COPIES = 3
MOST_COPIES = 2.01  # imputation programs round each probability before they add
_COPIES = np.array([2, np.nan, 1, 0])  # of the listed allele, by two-bit code
_CODES = np.array([3, 2, 0, 1], dtype=np.uint8)  # by number of copies, then for missing
_SHIFTS = np.array([0, 2, 4, 6], dtype=np.uint8)
_BYTE_COPIES = _COPIES[(np.arange(256)[:, None] >> _SHIFTS) & 3]


def packed(copies: Array) -> Array:
    """Packs genotypes from 0, 1, 2 or `MISSING_COPIES`, variants by samples."""
    codes = np.pad(_CODES[copies], ((0, 0), (0, -copies.shape[1] % 4)))
    return codes[:, ::4] | codes[:, 1::4] << 2 | codes[:, 2::4] << 4 | codes[:, 3::4] << 6


def as_genotypes(features: FeatureSet, settings: GenotypeSettings, listed: str, dosages: bool = False) -> FeatureSet:
    """Declares the kind of data, and records the coding. `listed` is the format's name for the allele it counts."""
    how = {"additive": "as the number of copies", "dominant": "1 for any copy", "recessive": "1 for two copies"}
    allele = "minor" if settings.allele == "minor" else listed
    what = f"Genotypes were coded {'as dosages' if dosages else how[settings.coding]} of the {allele} allele."
    step = Step("coding", what, "The file holds genotypes.", recodes=True)
    return replace(features, steps=(step,), declared_kind=GENOTYPES.name, additive=settings.coding == "additive")


def _coded(copies: Floats, coding: str) -> Floats:
    return {"additive": copies, "dominant": np.minimum(copies, 1), "recessive": np.maximum(copies - 1, 0)}[coding]


@dataclass(frozen=True)
class DosageRows(DerivedRows):
    """The source holds copies of the listed allele."""

    coding: str
    flipped: Bools | None  # the variants whose other allele is counted
    whole_numbers: bool

    def take(self, rows: Ints) -> Floats:
        copies = self.source.take(rows)
        if self.flipped is not None:
            copies = np.where(self.flipped[rows, None], 2 - copies, copies)
        return copies if self.coding == "additive" else _coded(copies, self.coding)

    def additive(self) -> "DosageRows":
        return replace(self, coding="additive")


def coded_dosages(rows: RowSource, ids: list[str], settings: GenotypeSettings, source: object) -> DosageRows:
    """Codes genotypes from copies of the listed allele, which may be fractions. All are read once here, to check
    them."""
    whole, major = True, np.zeros(len(ids), dtype=bool)
    for block in row_blocks(*rows.shape):
        copies = rows.take(block)
        if (wrong := (copies < 0) | (copies > MOST_COPIES)).any():
            row, sample = first_true(wrong)
            raise InputError(
                f"{source}: the variant {ids[block[row]]!r} has {copies[row, sample]:g} copies of an allele, in sample "
                f"number {sample + 1}. Write 0 to 2, or mark it as missing."
            )
        whole = whole and are_whole_numbers(copies)
        major[block] = np.nansum(copies - 1, axis=1) > 0
    if not whole and settings.coding != "additive":
        raise InputError(f"{source}: `coding: {settings.coding}` needs called genotypes, not dosages. Remove it.")
    return DosageRows(rows, settings.coding, major if settings.allele == "minor" else None, whole)


@dataclass(frozen=True)
class GenotypeRows:
    data: Any  # bytes, one row for each variant: an array or a `DiskMatrix`
    samples: int
    table: Floats  # each byte's four values; then the same for the other allele
    flipped: Bools | None = None  # the variants whose other allele is counted
    whole_numbers = True

    @classmethod
    def of(cls, data: Any, samples: int, settings: GenotypeSettings) -> "GenotypeRows":
        flipped = None
        if settings.allele == "minor":
            listed = cls(data, samples, _BYTE_COPIES)
            flipped = np.concatenate(
                [np.nansum(listed.take(rows) - 1, axis=1) > 0 for rows in row_blocks(*listed.shape)]
            )
        return cls(data, samples, _coded(np.vstack([_BYTE_COPIES, 2 - _BYTE_COPIES]), settings.coding), flipped)

    @property
    def shape(self) -> tuple[int, int]:
        return self.data.shape[0], self.samples

    def take(self, rows: Ints) -> Floats:
        codes = self.data[rows]
        if self.flipped is not None:
            codes = codes + 256 * self.flipped[rows, None]
        values = np.take(self.table, codes, axis=0, mode="clip").reshape(len(rows), 4 * codes.shape[1])
        return np.ascontiguousarray(values[:, : self.samples])

    def additive(self) -> "GenotypeRows":
        return replace(self, table=np.vstack([_BYTE_COPIES, 2 - _BYTE_COPIES]))


def other_alleles(reference: str, alternates: list[str]) -> list[str]:
    """Returns what each alternate allele is compared with."""
    return [",".join([reference, *alternates[:own], *alternates[own + 1 :]]) for own in range(len(alternates))]


def with_alleles(features: FeatureSet, listed: list[str], other: list[str] | None = None) -> FeatureSet:
    """Says which allele its rows count, and keeps the copies where the coding hides them."""
    rows = features.rows
    assert isinstance(rows, GenotypeRows | DosageRows)
    if other is None:
        annotation = {ALLELE: listed} if rows.flipped is None else {}
    else:
        counted, other = listed.copy(), other.copy()
        for row in () if rows.flipped is None else np.flatnonzero(rows.flipped).tolist():
            counted[row], other[row] = other[row], counted[row]
        annotation = {ALLELE: counted, OTHER_ALLELE: other}
    return replace(features, annotation=annotation, copies=None if features.additive else rows.additive())
