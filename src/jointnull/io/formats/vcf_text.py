"""VCF text, decoded by us and rewritten in parts for htslib.

After a contig or field that the header lacks, cyvcf2 passes over htslib's other errors, and can crash on the broken
record. So each part has a header of our own, and its records use nothing but what that declares.
"""

import re
import sys
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from jointnull._util.files import PathLike
from jointnull.errors import InputError
from jointnull.io.text import line_blocks
from jointnull.notices import Notice

_TEXT_BYTES = 1 << 26
_FIXED = b"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT".split(b"\t")
_MOST_KEYS = 250
_LEADING_PHASE = re.compile(rb"\t[|/](?=[\d.])")  # of VCF 4.4: `|0|1`
_LATER_VERSION = re.compile(rb"##fileformat=VCFv4\.[4-9]", re.IGNORECASE)
_POSITION = re.compile(rb"\d{1,15}")


class Part(NamedTuple):
    """A file for htslib. If it is text, each record's line and chromosome come with it."""

    path: str
    lines: list[int]
    regions: list[str]


def text_parts(path: PathLike, target: Path, notices: list[Notice], dosages: bool | None) -> Iterator[Part]:
    """Each part overwrites the last. DS is passed over, like any other field, unless it will be read."""
    names, records, part, size = b"", list[bytes](), Part(str(target), [], []), 0
    keys, fields_wanted, may_lead = 0, 0, False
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
        region, position, name, reference, alternates, _, _, _, given, calls = line.split(b"\t", len(_FIXED))
        if not (_POSITION.fullmatch(position) and reference and alternates and given.count(b":") < _MOST_KEYS):
            raise InputError(f"{path}, line {number}: needs a whole number as POS, and REF and ALT. Correct that line.")
        dosages = b"GT" not in given.split(b":") if dosages is None else dosages
        keys = max(keys, given.count(b":") + 1)
        fixed = (b"c", position, name or b".", reference, alternates, b".\t.\t.", _declared(given, dosages))
        calls = b"\t" + calls
        records.append(b"\t".join(fixed) + (_LEADING_PHASE.sub(b"\t", calls) if may_lead else calls))
        part.lines.append(number)
        part.regions.append(sys.intern(region.decode()))
        size += len(line)
        if size > _TEXT_BYTES:
            _write(target, names, keys, records)
            yield part
            records, part, size = [], Part(str(target), [], []), 0
    if not names:
        raise InputError(f"{path}: has no #CHROM line before its variants. Check that it is a whole VCF file.")
    if records:
        _write(target, names, keys, records)
        yield part


@lru_cache(maxsize=256)
def _declared(given: bytes, dosages: bool) -> bytes:
    """The one field that is read keeps its name, and the others are called by their places."""
    keys, wanted = given.split(b":"), b"DS" if dosages else b"GT"
    return b":".join(
        key if key == wanted and keys.index(key) == place else b"F%d" % place for place, key in enumerate(keys)
    )


def _write(target: Path, names: bytes, keys: int, records: list[bytes]) -> None:
    kinds = [
        (b"GT", b"1", b"String"),
        (b"DS", b".", b"Float"),
        *((b"F%d" % key, b"1", b"String") for key in range(keys)),
    ]
    header = [b"##fileformat=VCFv4.2", b"##contig=<ID=c>"]
    header += [b'##FORMAT=<ID=%s,Number=%s,Type=%s,Description="">' % kind for kind in kinds]
    header.append(b"\t".join([*_FIXED, names.split(b"\t", len(_FIXED))[-1]]))
    with target.open("wb") as file:
        file.writelines(line + b"\n" for line in (*header, *records))
