"""Genotypes packed four to a byte, as in PLINK's .bed, and decoded a block at a time."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from jointnull._util.arrays import Array, Bools, Floats, Ints, row_blocks
from jointnull.settings.inputs import GenotypeSettings

MISSING_COPIES = 3
_COPIES = np.array([2, np.nan, 1, 0])  # of the listed allele, by two-bit code
_CODES = np.array([3, 2, 0, 1], dtype=np.uint8)  # by number of copies, then for missing
_SHIFTS = np.array([0, 2, 4, 6], dtype=np.uint8)
_BYTE_COPIES = _COPIES[(np.arange(256)[:, None] >> _SHIFTS) & 3]


def packed(copies: Array) -> Array:
    """From 0, 1, 2 or `MISSING_COPIES`, variants by samples."""
    codes = np.pad(_CODES[copies], ((0, 0), (0, -copies.shape[1] % 4)))
    return np.bitwise_or.reduce(codes.reshape(len(codes), -1, 4) << _SHIFTS, axis=2)


def coding_sentence(settings: GenotypeSettings, listed: str) -> str:
    how = {"additive": "as the number of copies", "dominant": "1 for any copy", "recessive": "1 for two copies"}
    allele = "minor" if settings.allele == "minor" else listed
    return f"Genotypes were coded {how[settings.coding]} of the {allele} allele."


def _coded(copies: Floats, coding: str) -> Floats:
    return {"additive": copies, "dominant": np.minimum(copies, 1), "recessive": np.maximum(copies - 1, 0)}[coding]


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
