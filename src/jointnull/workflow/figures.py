"""results/figures, where users may keep files too. Snakemake would empty it, so we replace our own files ourselves."""

import math
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from jointnull._util.files import write_text
from jointnull.version import __version__
from jointnull.workflow.receipts import has_receipt, keep_receipt

PATTERN = "*/*.svg"
# Version 0.1.0 cleared the folder, drew the figures, and then left this file, empty. Since then it holds the version.
TIMESTAMP = ".snakemake_timestamp"
DRAWING_SECONDS = 600


def own_figures(folder: Path) -> list[Path]:
    stamp = folder / TIMESTAMP
    ended = stamp.stat().st_mtime if stamp.is_file() and not stamp.read_bytes() else -math.inf
    figures = sorted(path for path in folder.glob(PATTERN) if path.is_file())
    return [path for path in figures if has_receipt(path) or 0 <= ended - path.stat().st_mtime <= DRAWING_SECONDS]


@contextmanager
def replacing_figures(listing: Path, copies: Path) -> Iterator[None]:
    """The figures that are drawn meanwhile are named in `listing`, in their folder, and go to `copies` as well."""
    folder = listing.parent
    for path in own_figures(folder):
        path.unlink()
        with suppress(OSError):  # it stays if it holds anything
            path.parent.rmdir()
    write_text(folder / TIMESTAMP, __version__)
    others = {path: path.lstat().st_ctime_ns for path in folder.glob(PATTERN)}
    try:
        yield
    finally:
        drawn = sorted(path for path in folder.glob(PATTERN) if others.get(path) != path.lstat().st_ctime_ns)
        for path in drawn:
            keep_receipt(path)
    copies.mkdir(parents=True, exist_ok=True)
    for path in drawn:
        (copies / path.parent.name).mkdir(exist_ok=True)
        shutil.copyfile(path, copies / path.relative_to(folder))
    write_text(listing, "".join(f"{path.relative_to(folder)}\n" for path in drawn))
