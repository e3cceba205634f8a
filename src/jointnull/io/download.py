"""Sources that are not one local file: URLs, and patterns for a file for each sample."""

import glob
import hashlib
import os
import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote, urlsplit

from jointnull.errors import InputError, listing
from jointnull.io.registry import FORMATS

if TYPE_CHECKING:
    from jointnull._util.files import PathLike
_WORD = re.compile(r"[^\W_]+")


def is_url(source: str) -> bool:
    return source.lower().startswith(("http://", "https://", "ftp://"))


def local_name(url: str) -> str:
    """Returns a safe file name that is unique to the URL and keeps its ending. The files of a set keep one prefix."""
    endings = "|".join(ending for entry in FORMATS.values() for ending in entry.endings)
    stem = url if urlsplit(url).query else re.sub(rf"\.({endings})$", "", url, flags=re.IGNORECASE)
    name = re.sub(r"[^A-Za-z0-9._-]", "_", unquote(urlsplit(url).path).rsplit("/", 1)[-1])[-80:]
    return f"{hashlib.sha256(stem.encode()).hexdigest()[:10]}-{name}"


def download(url: str, path: "PathLike") -> None:
    """The file appears only once it is complete."""
    import ftplib

    import pooch

    pooch.get_logger().setLevel("WARNING")
    try:
        pooch.retrieve(url, known_hash=None, fname=Path(path).name, path=Path(path).parent)
    except (OSError, ValueError, EOFError, ftplib.Error) as error:
        raise InputError(
            f"{url}: could not be downloaded ({error}). Check the address and your connection, or download the file "
            "yourself and give its path."
        ) from None
    with Path(path).open("rb") as file:
        start = file.read(200)
    if re.match(rb"\s*<(!doctype html|html)", start, re.IGNORECASE):
        Path(path).unlink()  # kept, it would pass for the data in later runs
        raise InputError(f"{url}: gave a web page, not data. Use the address of the raw file, or download it yourself.")


def is_pattern(path: str | os.PathLike[str]) -> bool:
    """A file's own name may have brackets, and a URL a question mark."""
    text = os.fspath(path)
    return bool(re.search(r"[*?\[]", text)) and "://" not in text and not os.path.exists(text)  # noqa: PTH110


def matching_files(pattern: str | os.PathLike[str], folder: str | os.PathLike[str] = "") -> list[str]:
    found = glob.glob(os.path.expanduser(pattern), root_dir=folder or None, recursive=True)  # noqa: PTH111, PTH207
    return sorted(str(path) for name in found if (path := Path(folder, name)).is_file())


def sample_names(files: Sequence[str], listed: Collection[str]) -> list[str]:
    """Returns the ID of the sheet that each path holds as whole words, or else the path without what all paths end
    with."""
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
