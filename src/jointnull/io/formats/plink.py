"""PLINK 1 binary files (.bed, .bim, .fam), and PLINK's phenotype and covariate files."""

import os
import sys
from collections.abc import Iterator
from contextlib import closing
from itertools import repeat
from pathlib import Path

import numpy as np

from jointnull._util.files import PathLike
from jointnull.data import rows
from jointnull.data.features import FeatureSet
from jointnull.errors import InputError, counted
from jointnull.io.reader import Source
from jointnull.io.registry import file_set
from jointnull.io.sample_sheets import Sheet, sheet_from_table
from jointnull.io.tables import TextTable
from jointnull.io.text import line_blocks, signature
from jointnull.notices import Notice, notice
from jointnull.parsing.genotypes import GenotypeRows, as_genotypes, with_alleles
from jointnull.parsing.labels import distinct, folded
from jointnull.parsing.numerals import NumberStyle, is_numeral, is_word

_MAGIC = b"\x6c\x1b\x01"
_FAM_COLUMNS = ["FID", "IID", "father", "mother", "sex", "phenotype"]
_FIELDS = 6  # of a line of a .bim or .fam


def is_fam(source: Source) -> bool:
    return os.fspath(source.path).lower().endswith(".fam")


def is_bed(source: Source) -> bool:
    if file_set(source.path) and not Path(source.path).is_file():
        return True
    return source.container == "plink"


def companion(source: Source, ending: str, main: str = "bed") -> str:
    """Returns a file of the set that the source names. `main` is the ending of the one that holds the genotypes."""
    beside = str(source.path) if ending == main or is_fam(source) else str(Path(source.path).with_suffix(f".{ending}"))
    return source.companions.get(ending) or file_set(source.path).get(ending, beside)


def read_bed(source: Source) -> FeatureSet:
    settings, notices = source.settings, source.notices
    bed, bim, fam = (companion(source, ending) for ending in ("bed", "bim", "fam"))
    if not (start := signature(bed)).startswith(_MAGIC):
        other = "PLINK 2's format or the old sample-major one" if start.startswith(_MAGIC[:2]) else "another format"
        raise InputError(f"{bed}: is not a PLINK 1 .bed, but has {other}. Convert it with `plink2 --make-bed`.")
    for file in (bim, fam):
        if not Path(file).is_file():
            raise InputError(f"{bed}: needs {file} beside it. Keep the .bed, .bim and .fam together, under one name.")
    samples = distinct(_sample_ids(_fam_table(fam, notices)), "sample", notices)
    ids, regions, positions, alleles = _variants(bim, notices)
    shape = (len(ids), (len(samples) + 3) // 4)
    size, needed = Path(bed).stat().st_size, len(_MAGIC) + shape[0] * shape[1]
    if size != needed:
        raise InputError(
            f"{bed}: has {size:,} bytes, but {counted(len(ids), 'variant')} and {counted(len(samples), 'sample')} need "
            f"{needed:,}. It is cut short, or the .bim and .fam belong to another .bed."
        )
    on_disk = rows.DiskMatrix(Path(bed).open("rb"), shape, np.uint8, len(_MAGIC))  # noqa: SIM115
    data = on_disk if size > rows.IN_MEMORY_BYTES else on_disk[np.arange(len(ids))]
    genotypes = GenotypeRows.of(data, len(samples), settings)
    features = FeatureSet(genotypes, distinct(ids, "feature", notices), samples, regions, positions, on_genome=True)
    return with_alleles(as_genotypes(features, settings, "A1"), *alleles)


def _fields(path: PathLike, notices: list[Notice], width: int = _FIELDS) -> Iterator[list[str]]:
    """Yields the fields of a .bim or .fam, a block of lines at a time."""
    first = 1
    for block in line_blocks(path, notices):
        text = block.decode()
        fields, lines = text.split(), text.split("\n")[:-1]
        mark = "\t" if "\t" in lines[0] else " "
        if len(fields) != width * len(lines) or set(map(str.count, lines, repeat(mark))) != {width - 1}:
            for number, count in enumerate(map(len, map(str.split, lines)), first):
                if count not in (0, width):
                    raise InputError(
                        f"{path}, line {number}: has {counted(count, 'field')}, not {width}. Correct that line."
                    )
        first += len(lines)
        yield fields


def _position(text: str) -> int:
    if len(text) > 18:
        raise ValueError(text)
    return int(text)


def _variants(path: PathLike, notices: list[Notice]) -> tuple[list[str], list[str], list[int], list[list[str]]]:
    ids, regions, positions, listed_alleles, other_alleles = (
        list[str](),
        list[str](),
        list[int](),
        list[str](),
        list[str](),
    )
    for fields in _fields(path, notices):
        names = fields[1::_FIELDS]
        if "." in names:
            lines = zip(*[iter(fields)] * _FIELDS, strict=True)
            names = [name if name != "." else f"{c}:{at}:{other}:{listed}" for c, name, _, at, listed, other in lines]
        ids += names
        regions += map(sys.intern, fields[::_FIELDS])
        listed_alleles += fields[4::_FIELDS]
        other_alleles += fields[5::_FIELDS]
        try:
            positions += map(_position, fields[3::_FIELDS])
        except ValueError:
            raise InputError(
                f"{path}, line {len(positions) + 1}, column 4: the position is not a whole number. Correct it."
            ) from None
    if not ids:
        raise InputError(f"{path}: lists no variants. Export the PLINK files again.")
    return ids, regions, positions, [listed_alleles, other_alleles]


def _fam_table(path: PathLike, notices: list[Notice]) -> TextTable:
    """Further phenotypes may follow the first, as GEMMA has them."""
    with closing(line_blocks(path)) as blocks:
        width = max(_FIELDS, len(next(blocks, b"").decode().lstrip().partition("\n")[0].split()))
    cells = np.array([field for fields in _fields(path, notices, width) for field in fields], dtype=object)
    if not len(cells):
        raise InputError(f"{path}: lists no samples. Export the PLINK files again.")
    header = [*_FAM_COLUMNS, *(f"phenotype{number}" for number in range(2, width - _FIELDS + 2))]
    return TextTable(str(path), header, cells.reshape(-1, width), 1 + np.arange(len(cells) // width), NumberStyle())


def _sample_ids(table: TextTable) -> list[str]:
    return joined_ids(table.labels(0), table.labels(1))


def joined_ids(families: list[str], ids: list[str]) -> list[str]:
    """Returns the IIDs, or `FID_IID` if those repeat across families."""
    if len(set(ids)) == len(ids):
        return ids
    joined = [f"{fid}_{iid}" for fid, iid in zip(families, ids, strict=True)]
    return joined if len(set(joined)) > len(set(ids)) else ids


def refuse_fam(source: Source) -> FeatureSet:
    raise InputError(f"{source.path}: is a .fam, which lists only the samples. Give its .bed as `features`.")


def read_fam(source: Source) -> Sheet:
    return fam_sheet(companion(source, "fam"), source.notices)


def fam_sheet(path: PathLike, notices: list[Notice]) -> Sheet:
    table = _fam_table(path, notices)
    sex, phenotype = table.cells[:, 4], table.cells[:, 5]
    sex[(sex != "1") & (sex != "2")] = "NA"
    if set(phenotype) <= {"-9", "0", "1", "2", "NA"} and "2" in phenotype:
        phenotype[phenotype == "0"] = "NA"
    return sheet_from_table(table, 1, notices, labels=_sample_ids(table), plink=True)


def is_phenotype_file(table: TextTable) -> bool:
    names = list(map(folded, table.header[:2]))
    if names == ["fid", "iid"] or names[0] == "iid":
        return True
    # Without a header: FID, IID, then numbers.
    if not table.header_is_data or len(table.header) < 3 or any(map(is_word, table.header[2:])):
        return False
    return all(cell.isdigit() or not is_numeral(cell) for cell in (table.header[1], *table.cells[:, 1]))


def phenotypes(table: TextTable, notices: list[Notice], columns: list[int] | None = None) -> Sheet:
    if folded(table.header[0]) == "iid":
        return sheet_from_table(table, 0, notices, columns, plink=True)
    if folded(table.header[0]) != "fid":
        table = table.with_header(["FID", "IID", *(f"PHENO{i}" for i in range(1, len(table.header) - 1))])
        notices.append(
            notice("guessed-header", f"{table.source}: has no header, so it was read as PLINK's FID, IID, PHENO1, ...")
        )
    return sheet_from_table(table, 1, notices, columns, labels=_sample_ids(table), plink=True)
