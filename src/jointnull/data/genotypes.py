"""Genotypes packed four to a byte, as in PLINK's .bed, and decoded a block at a time."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jointnull._util.arrays import Array, Bools, Floats, Ints, RowSource, first_true, row_blocks
from jointnull.data.rows import TransformedRows, are_whole_numbers
from jointnull.errors import InputError
from jointnull.settings.inputs import GenotypeSettings

MISSING_COPIES = 3
_MOST_COPIES = 2.01  # imputation programs round each probability before they add
_COPIES = np.array([2, np.nan, 1, 0])  # of the listed allele, by two-bit code
_CODES = np.array([3, 2, 0, 1], dtype=np.uint8)  # by number of copies, then for missing
_SHIFTS = np.array([0, 2, 4, 6], dtype=np.uint8)
_BYTE_COPIES = _COPIES[(np.arange(256)[:, None] >> _SHIFTS) & 3]


def packed(copies: Array) -> Array:
    """From 0, 1, 2 or `MISSING_COPIES`, variants by samples."""
    codes = np.pad(_CODES[copies], ((0, 0), (0, -copies.shape[1] % 4)))
    return np.bitwise_or.reduce(codes.reshape(len(codes), -1, 4) << _SHIFTS, axis=2)


def coding_sentence(settings: GenotypeSettings, listed: str, dosages: bool = False) -> str:
    how = {"additive": "as the number of copies", "dominant": "1 for any copy", "recessive": "1 for two copies"}
    allele = "minor" if settings.allele == "minor" else listed
    return f"Genotypes were coded {'as dosages' if dosages else how[settings.coding]} of the {allele} allele."


def _coded(copies: Floats, coding: str) -> Floats:
    return {"additive": copies, "dominant": np.minimum(copies, 1), "recessive": np.maximum(copies - 1, 0)}[coding]


def coded_dosages(rows: RowSource, ids: list[str], settings: GenotypeSettings, source: object) -> TransformedRows:
    """From copies of the listed allele, which may be fractions. All are read once here, to check them."""
    whole = True
    for block in row_blocks(*rows.shape):
        copies = rows.take(block)
        if (wrong := (copies < 0) | (copies > _MOST_COPIES)).any():
            row, sample = first_true(wrong)
            raise InputError(
                f"{source}: the variant {ids[block[row]]!r} has {copies[row, sample]:g} copies of an allele, in sample "
                f"number {sample + 1}. Write 0 to 2, or mark it as missing."
            )
        whole = whole and are_whole_numbers(copies)
    if not whole and settings.coding != "additive":
        raise InputError(f"{source}: `coding: {settings.coding}` needs called genotypes, not dosages. Remove it.")

    def coded(copies: Floats) -> Floats:
        if settings.allele == "minor":
            copies = np.where(np.nansum(copies - 1, axis=1, keepdims=True) > 0, 2 - copies, copies)
        return copies if settings.coding == "additive" else _coded(copies, settings.coding)

    return TransformedRows(rows, coded, whole)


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
