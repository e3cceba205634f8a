"""Kinship files: GEMMA's matrices, PLINK's .rel, GCTA's .grm, TASSEL's matrix, and tables with the samples' IDs."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from jointnull._util.arrays import Floats, first_true
from jointnull._util.files import PathLike
from jointnull.data import limits
from jointnull.errors import InputError, counted, listing
from jointnull.io.formats.plink import joined_ids
from jointnull.io.reader import Source
from jointnull.io.registry import PLAIN_TABLE, kinship_ids
from jointnull.io.text import byte_blocks, line_blocks
from jointnull.notices import Notice, notice
from jointnull.parsing.kinship import Kinship, given_kinship
from jointnull.parsing.numerals import MISSING, is_word
from jointnull.settings.inputs import ReadingSettings

_AGAIN = "It is cut short, or the IDs belong to another matrix. Write both again."


def read_kinship(path: PathLike, labels: list[str], notices: list[Notice], id_file: str | None = None) -> Kinship:
    """`labels` are those of the features' samples. `id_file` is needed only if it does not lie beside the matrix."""
    name, id_file = os.fspath(path), id_file or kinship_ids(path)
    if not Path(path).exists() or name.lower().endswith((".id", ".n.bin")):
        problem = "is not the matrix" if Path(path).exists() else "does not exist"
        raise InputError(f"{name}: {problem}. Give `kinship` the whole name of a .grm.bin, .rel or .cXX.txt file.")
    if name.lower().removesuffix(".gz").endswith((".kin", ".kin0", ".genome")):
        raise InputError(f"{name}: lists pairs of samples. Give a matrix, as `plink2 --make-rel square` writes it.")
    if id_file:
        if not Path(id_file).is_file():
            raise InputError(f"{name}: needs {id_file} beside it, with the samples' IDs. Keep the two together.")
        ids = _ids(id_file, labels, notices)
        limits.check_memory(name, 16 * len(ids) ** 2)
        matrix = _binary(name, len(ids)) if name.lower().endswith(".bin") else _text(name, notices, len(ids))
        return Kinship(matrix, name, ids)
    if counted_rows := _counted_rows(Source(path, [])):
        return counted_rows
    if _has_labels(Source(path, [])):
        return _labelled(name, labels, notices)
    text = f"{name}: has no IDs, so its rows were taken to be the samples of the features, in their order."
    notices.append(notice("kinship-by-order", text))
    return Kinship(_text(name, notices), name)


def _lines(path: PathLike, notices: list[Notice]) -> Iterator[tuple[int, str]]:
    """Yields those that hold anything, with their numbers."""
    lines = (line for block in line_blocks(path, notices) for line in block.decode().split("\n")[:-1])
    yield from ((number, line.strip()) for number, line in enumerate(lines, 1) if line.strip(" \t,;"))


def _ids(path: str, labels: list[str], notices: list[Notice]) -> list[str]:
    """Returns the IIDs, or `FID_IID` where the features' samples are named so."""
    rows, column = list[tuple[str, str]](), None
    for number, line in _lines(path, notices):
        fields = line.split()
        if not rows and fields[0] in ("#FID", "#IID", "FID", "IID"):
            column = int(fields[0].endswith("FID"))
            continue
        column = min(1, len(fields) - 1) if column is None else column
        if len(fields) <= column:
            raise InputError(f"{path}, line {number}: needs a family ID and a sample ID. Correct that line.")
        rows.append((fields[0], fields[column]))
    if not rows:
        raise InputError(f"{path}: lists no samples. Write the kinship again.")
    forms = [joined_ids(*map(list, zip(*rows, strict=True))), [f"{family}_{own}" for family, own in rows]]
    return max(forms, key=lambda ids: len(set(labels).intersection(ids)))


def _binary(path: str, size: int) -> Floats:
    """Returns the whole matrix or its lower triangle, in single or double precision. The file's length tells which."""
    data = b"".join(byte_blocks(path))
    for count in (size * (size + 1) // 2, size * size):
        for width in (4, 8):
            if len(data) == count * width:
                with np.errstate(invalid="ignore"):
                    return _square(np.frombuffer(data, f"<f{width}").astype(np.float64), size)
    raise InputError(f"{path}: has {len(data):,} bytes, which fits no matrix of {counted(size, 'sample')}. {_AGAIN}")


def _square(values: Floats, size: int) -> Floats:
    """Makes the matrix from all values, or those of the lower triangle by rows. An upper triangle of zeros is only
    padding."""
    lower = np.tri(size, dtype=bool)
    matrix = values.reshape(size, size) if len(values) == size * size else np.zeros((size, size))
    if len(values) < size * size:
        matrix[lower] = values
    return matrix if matrix[~lower].any() else np.where(lower, matrix, matrix.T)


def _fields(line: str) -> list[str]:
    """Where something else divides them, a comma is a decimal one."""
    line = line.replace('"', "").replace("\u2212", "-").strip(",; \t")
    if re.search(r"[;\t]|[^, ] +[^, ]", line):
        return line.replace(",", ".").replace(";", " ").split()
    return line.replace(",", " ").split()


def _numbers(path: str, number: int, line: str) -> Floats:
    fields = _fields(line)
    try:
        return np.array(fields, dtype=np.float64)
    except ValueError:
        values = np.full(len(fields), np.nan)
    for column, field in enumerate(fields):
        try:
            values[column] = np.nan if field.lower() in MISSING else float(field)
        except ValueError:
            raise InputError(
                f"{path}, line {number}, column {column + 1}: {field[:40]!r} is not a number. Correct it."
            ) from None
    return values


def _text(path: str, notices: list[Notice], size: int | None = None) -> Floats:
    """`size` is the number of IDs, if there are any."""
    with closing(_lines(path, [])) as lines:  # type: ignore[type-var]
        first = _fields(next(lines, (0, ""))[1])
    if size and len(first) == 4 and first[:2] == ["1", "1"] and size != 4:
        return _pairs(path, size)
    limits.check_memory(path, 16 * len(first) ** 2)
    rows: list[Floats] = []
    for number, line in _lines(path, notices):
        rows.append(_numbers(path, number, line))
        if len(rows[-1]) != (wanted := len(rows) if len(first) == 1 else len(first)):
            raise InputError(
                f"{path}, line {number}: has {counted(len(rows[-1]), 'value')}, not {wanted:,}. A kinship is a square "
                "matrix, or its lower triangle. Correct that line."
            )
    if not rows:
        raise InputError(f"{path}: is empty. Write the kinship again.")
    if len(rows) != len(rows[-1]):
        raise InputError(
            f"{path}: has {counted(len(rows), 'line')} of {counted(len(first), 'value')}, so it is cut short or is no "
            "kinship. Give a square matrix, with the samples' IDs on both sides or on neither."
        )
    if size and size != len(rows):
        raise InputError(f"{path}: has {counted(len(rows), 'row')} for {counted(size, 'ID')}. {_AGAIN}")
    return _square(np.concatenate(rows), len(rows))


def _pairs(path: str, size: int) -> Floats:
    """GCTA's text: on each line two samples' numbers, a count of variants and the kinship, in the triangle's order."""
    parts, done, total = [], 0, size * (size + 1) // 2
    for block in line_blocks(path):
        try:
            table = np.array(block.split(), dtype=np.float64).reshape(-1, 4)
        except ValueError:
            lines = enumerate(block.decode().strip().split("\n"), done + 1)
            number = next((number for number, line in lines if len(_numbers(path, number, line)) != 4), done + 1)
            raise InputError(f"{path}, line {number}: needs four numbers. Correct that line.") from None
        first, second = table[:, 0], table[:, 1]
        wrong = (first * (first - 1) / 2 + second != done + 1 + np.arange(len(table))) | (second > first) | (second < 1)
        if wrong.any():
            raise InputError(
                f"{path}, line {done + first_true(wrong)[0] + 1}: is not the next pair of samples. Give every pair, in "
                "the order that GCTA writes."
            )
        parts.append(table[:, 3].copy())
        done += len(table)
    if done != total:
        samples = (math.isqrt(8 * done + 1) - 1) // 2
        raise InputError(f"{path}: has the pairs of {counted(samples, 'sample')} for {counted(size, 'ID')}. {_AGAIN}")
    return _square(np.concatenate(parts), size)


def _counted_rows(source: Source) -> Kinship | None:
    """TASSEL's layout: the number of samples, and then a line for each, with its ID first."""
    if source.container != "text":
        return None
    name = os.fspath(source.path)
    with closing(_lines(name, [])) as lines:  # type: ignore[type-var]
        filled = ((number, line) for number, line in lines if not line.startswith("##"))
        count, second = next(filled, (0, ""))[1].strip(",; \t"), next(filled, (0, ""))
        if not count.isdecimal() or int(count) < 2 or len(_fields(second[1])) <= int(count):
            return None
        size, ids, rows = int(count), [], []
        limits.check_memory(name, 16 * size**2)
        for number, line in chain([second], filled):
            label, *values = line.split("\t") if "\t" in line else _fields(line)
            ids.append(label.strip())
            rows.append(_numbers(name, number, "\t".join(values)))
            if len(rows[-1]) != size:
                raise InputError(f"{name}, line {number}: needs an ID and {counted(size, 'value')}. Correct that line.")
    if len(rows) != size:
        raise InputError(f"{name}: has {counted(len(rows), 'row')}, and its first line says {size:,}. Write it again.")
    return Kinship(_square(np.concatenate(rows), size), name, ids)


def _has_labels(source: Source) -> bool:
    """IDs that are numbers show in a header that is shorter than the next line."""
    if source.container != "text":
        return True
    with closing(_lines(source.path, [])) as lines:  # type: ignore[type-var]
        first, second = (_fields(next(lines, (0, ""))[1]) for _ in range(2))
    return any(map(is_word, first[:2])) or 1 < len(first) == len(second) - 1


def _labelled(path: str, labels: list[str], notices: list[Notice]) -> Kinship:
    table = PLAIN_TABLE.load()(Source(path, notices, ReadingSettings.parse({"orientation": "samples-in-columns"})))
    if lone := set(table.feature_ids) ^ set(table.sample_ids):
        raise InputError(
            f"{path}: only its first line or only its first column has {listing(sorted(lone), 4)}. Give a square "
            "matrix, with the samples' IDs on both sides or on neither."
        )
    frame = pd.DataFrame(table.rows.take(np.arange(len(table.feature_ids))), table.feature_ids, table.sample_ids)
    return Kinship(given_kinship(frame[table.feature_ids], labels).matrix, path, table.feature_ids)
