"""A file for each sample: finding the files, and whose each is. Imports stay light: the Snakefile uses this."""

import glob
import os
import re
from collections.abc import Collection, Sequence
from pathlib import Path

from jointnull.errors import InputError, listing

_WORD = re.compile(r"[^\W_]+")


def is_pattern(path: str | os.PathLike[str]) -> bool:
    """A file's own name may have brackets, and a URL a question mark."""
    text = os.fspath(path)
    return bool(re.search(r"[*?\[]", text)) and "://" not in text and not os.path.exists(text)  # noqa: PTH110


def matching_files(pattern: str | os.PathLike[str], folder: str | os.PathLike[str] = "") -> list[str]:
    found = glob.glob(os.path.expanduser(pattern), root_dir=folder or None, recursive=True)  # noqa: PTH111, PTH207
    return sorted(str(path) for name in found if (path := Path(folder, name)).is_file())


def sample_names(files: Sequence[str], listed: Collection[str]) -> list[str]:
    """The ID of the sheet that each path holds as whole words, or else the path without what all paths end with."""
    folder = os.path.commonpath([Path(file).absolute().parent for file in files])
    paths = [Path(file).absolute().relative_to(folder).as_posix() for file in files]
    stems, known = _without_common_ending(paths), set(listed)
    taken = known.intersection(stems)
    names = [
        stem if stem in known else _held_id(path, known - taken) or stem
        for path, stem in zip(paths, stems, strict=True)
    ]
    for name in names:
        if names.count(name) > 1:
            shared = [path for path, other in zip(paths, names, strict=True) if other == name]
            raise InputError(
                f"The files {listing(shared, 4)} all seem to be of sample {name!r}. Narrow the pattern, or name each "
                "sample's file in a column of the sheet, and set `file_column`."
            )
    return names


def _without_common_ending(paths: list[str]) -> list[str]:
    """The ending starts at a dot or slash, since `_rep1` may be part of every name. htseq-count's `_counts` may not."""
    ending = os.path.commonprefix([path[::-1] for path in paths])[::-1]  # noqa: RUF071
    start = re.search(r"[./]|[_-]?ReadsPerGene|[_-](htseq|counts?|quant|featurecounts)\b", ending, re.IGNORECASE)
    size = len(ending) - start.start() if start else 0
    return [path[: len(path) - size] or path for path in paths]


def _held_id(path: str, known: set[str]) -> str | None:
    """`S1` is not in `S10.txt`, and gives way to `S1_b` in `S1_b.txt`."""
    words = list(_WORD.finditer(path.replace("ReadsPerGene", ".ReadsPerGene")))
    spans = {(a.start(), b.end()) for first, a in enumerate(words) for b in words[first:]}
    held = [(start, end) for start, end in spans if words[0].string[start:end] in known]
    outer = [(start, end) for start, end in held if sum(a <= start and end <= b for a, b in held) == 1]
    found = sorted({words[0].string[start:end] for start, end in outer})
    if len(found) > 1:
        raise InputError(
            f"{path}: its name holds the sample IDs {listing(found)}. Name each sample's file in a column of the "
            "sheet, and set `file_column`."
        )
    return found[0] if found else None
