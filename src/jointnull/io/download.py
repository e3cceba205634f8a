"""Fetching an input that is given as a URL."""

import hashlib
import re
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote, urlsplit

from jointnull.errors import InputError
from jointnull.io.registry import FORMATS

if TYPE_CHECKING:
    from jointnull._util.files import PathLike


def is_url(source: str) -> bool:
    return source.lower().startswith(("http://", "https://", "ftp://"))


def local_name(url: str) -> str:
    """A safe file name that is unique to the URL and keeps its ending. The files of a set keep one prefix."""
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
