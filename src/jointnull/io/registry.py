"""Files that belong with an input. Imports stay light: the Snakefile asks, so that it tracks them."""

import os
from pathlib import Path

PLINK_PARTS = ("bed", "bim", "fam")


def plink_files(path: str | os.PathLike[str]) -> dict[str, str]:
    """The three files of a PLINK set, given its .bed or its prefix. Empty for any other path."""
    text = os.fspath(path)
    if text.lower().endswith(".bed"):
        prefix, ending = text[:-4], text[-3:]
    elif not Path(text).is_file() and Path(f"{text}.bed").is_file():
        prefix, ending = text, "bed"
    else:
        return {}
    files = {part: f"{prefix}.{part.upper() if ending.isupper() else part}" for part in PLINK_PARTS}
    return files | {"bed": f"{prefix}.{ending}"}


def companion_files(path: str | os.PathLike[str]) -> dict[str, str]:
    """Other files that are read with this one, by a key that is safe in a file name. They may not exist.

    A .bed, as a path or URL, gives `bim` and `fam`. A local PLINK prefix, which is no file itself, gives `bed` too.
    """
    return {part: file for part, file in plink_files(path).items() if file != os.fspath(path)}
