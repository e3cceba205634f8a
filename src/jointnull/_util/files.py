"""Our own files: written whole or not at all, and never read through pickle."""

import errno
import glob
import hashlib
import json
import os
import shutil
import uuid
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import IO, Any

import numpy as np

from jointnull._util.arrays import Array, Floats, Ints, RowSource, row_blocks
from jointnull.errors import InputError
from jointnull.version import __version__

PathLike = str | os.PathLike[str]

# The workflow's own files are inside an installed package, or at the top of a checkout.
_PACKAGE = Path(__file__).resolve().parents[1]
WORKFLOW_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent.parent
SNAKEFILE = str(WORKFLOW_ROOT / "Snakefile")  # for Snakemake's `module` directive


@contextmanager
def atomic(path: PathLike) -> Iterator[IO[bytes]]:
    """Yields a binary file that takes the place of `path` only once it is complete."""
    target = Path(path)
    partial = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        for left_by_a_killed_job in target.parent.glob(f".{glob.escape(target.name)}.*.partial"):
            left_by_a_killed_job.unlink(missing_ok=True)
        with partial.open("wb") as file:
            yield file
        partial.replace(target)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise InputError(f"{target}: the disk is full. Free some space and run again.") from None
        if error.errno in (errno.EACCES, errno.EROFS):
            raise InputError(f"{target}: can't be written. Work in a folder that you may write to.") from None
        raise
    finally:
        if partial.exists():
            partial.unlink()


def write_text(path: PathLike, text: str) -> None:
    with atomic(path) as file:
        file.write(text.encode())


def write_json(path: PathLike, content: Any, indent: int | None = 1) -> None:
    write_text(path, json.dumps(content, indent=indent, ensure_ascii=False) + "\n")


class DamagedFileError(InputError):
    fault = ""  # the message without its remedy


def damaged(path: PathLike, cause: object) -> InputError:
    fault = f"{path}: this file is missing or damaged ({cause})."
    error = DamagedFileError(f"{fault} Delete it and run again.")
    error.fault = fault
    return error


def read_json(path: PathLike) -> Any:
    try:
        return json.loads(Path(path).read_bytes())
    except (OSError, ValueError) as error:
        raise damaged(path, error) from None


def stamp(*origin: object) -> str:
    """Marks a file as made by this version from this origin, which is plain data. Readers refuse any other mark."""
    return hashlib.sha256(json.dumps([__version__, origin], sort_keys=True).encode()).hexdigest()


def stale(path: PathLike) -> InputError:
    return damaged(path, "made from other data, settings or seed, or by another version")


def write_arrays(path: PathLike, arrays: Mapping[str, Any], stamp: str = "") -> None:
    with atomic(path) as file:
        np.savez(file, allow_pickle=False, **arrays, **({"stamp": stamp} if stamp else {}))


@contextmanager
def _archive(path: PathLike) -> Iterator[Any]:
    try:
        with Path(path).open("rb") as file, np.load(file, allow_pickle=False) as archive:
            yield archive
    except (OSError, ValueError, EOFError, zipfile.BadZipFile) as error:
        raise damaged(path, error) from None


def has_stamp(path: PathLike, stamp: str) -> bool:
    with _archive(path) as archive:
        return str(archive.get("stamp")) == stamp


def read_arrays(path: PathLike, stamp: str = "") -> dict[str, Array]:
    if stamp and not has_stamp(path, stamp):
        raise stale(path)
    with _archive(path) as archive:
        return {name: archive[name] for name in archive if name != "stamp"}


def write_groups(path: PathLike, groups: Mapping[str, Mapping[str, Array]], stamp: str = "") -> None:
    """Named groups of named arrays, in one archive."""
    write_arrays(path, {f"{g}/{name}": array for g, arrays in groups.items() for name, array in arrays.items()}, stamp)


def read_groups(path: PathLike, stamp: str = "") -> dict[str, dict[str, Array]]:
    groups: dict[str, dict[str, Array]] = {}
    for key, array in read_arrays(path, stamp).items():
        group, name = key.rsplit("/", 1)
        groups.setdefault(group, {})[name] = array
    return groups


def checksum(path: PathLike) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def require_space(path: PathLike, size: int) -> None:
    """Refuse at once, rather than after filling the disk."""
    folder = next(parent for parent in Path(path).absolute().parents if parent.exists())
    free = shutil.disk_usage(folder).free
    if size > free:
        raise InputError(
            f"{path}: the disk is too full: this needs {size / 1e6:,.1f} MB, and {free / 1e6:,.1f} MB are free. "
            "Free some space and run again. A lower `null_limit_mb` keeps the null matrix off the disk."
        )


BYTES, MISSING_BYTE = "|i1", -128  # how small whole numbers, such as genotypes, are stored


def write_rows(
    path: PathLike, shape: tuple[int, int], blocks: Iterable[Array], dtype: str = "<f8", stamp: str = ""
) -> None:
    """Writes a .npy matrix, from consecutive blocks of its rows. A `stamp` follows the data, where NumPy ignores it."""
    require_space(path, shape[0] * shape[1] * np.dtype(dtype).itemsize)
    with atomic(path) as file:
        np.lib.format.write_array_header_1_0(file, {"descr": dtype, "fortran_order": False, "shape": shape})
        for block in blocks:
            values = np.fmax(block, MISSING_BYTE) if dtype == BYTES else block
            file.write(np.ascontiguousarray(values, dtype=dtype).data)
        file.write(stamp.encode())


class FileRows:
    """A `RowSource` over a .npy matrix. It reads rather than maps, so that a job's memory stays flat."""

    def __init__(self, path: PathLike, stamp: str = "") -> None:
        self.path = Path(path)
        try:
            with self.path.open("rb") as file:
                np.lib.format.read_magic(file)
                (rows, columns), by_column, self._dtype = np.lib.format.read_array_header_1_0(file)
                self._start = file.tell()
                file.seek(rows * columns * self._dtype.itemsize, os.SEEK_CUR)
                end, found = file.tell(), file.read(len(stamp) + 1)
        except (OSError, ValueError) as error:
            raise damaged(path, error) from None
        self.shape = (rows, columns)
        self._row_bytes = columns * self._dtype.itemsize
        self.whole_numbers = self._dtype == BYTES
        if by_column or not (self._dtype.kind == "f" or self.whole_numbers):
            raise damaged(path, "not a row-ordered matrix of numbers")
        if self.path.stat().st_size < end + len(stamp):
            raise damaged(path, "cut short")
        if found != stamp.encode():
            raise stale(path)

    def take(self, rows: Ints) -> Floats:
        out = np.empty((len(rows), self.shape[1]), self._dtype)
        edges = [0, *(np.flatnonzero(np.diff(rows) != 1) + 1).tolist(), len(rows)] if len(rows) else [0]
        with self.path.open("rb") as file:
            for first, last in pairwise(edges):
                file.seek(self._start + int(rows[first]) * self._row_bytes)
                if file.readinto(out[first:last].data) != (last - first) * self._row_bytes:
                    raise damaged(self.path, "cut short")
        values = out.astype(np.float64, copy=False)
        if self.whole_numbers:
            np.copyto(values, np.nan, where=out == MISSING_BYTE)
        return values


def copy_rows(path: Path, rows: RowSource, dtype: str = "<f8") -> None:
    if not (isinstance(rows, FileRows) and rows.path.resolve() == path.resolve()):
        write_rows(path, rows.shape, map(rows.take, row_blocks(*rows.shape)), dtype)
