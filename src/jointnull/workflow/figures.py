"""results/figures, where users may keep files too. Snakemake would empty it, so we replace our own files ourselves."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from jointnull._util.files import write_text
from jointnull.workflow.receipts import has_receipt, keep_receipt

PATTERN = "*/*.svg"
EMPTIED = ".snakemake_timestamp"  # version 0.1.0 emptied the folder, drew the figures, and then left this file
DRAWING_SECONDS = 600


def own_figures(folder: Path) -> list[Path]:
    ended = (folder / EMPTIED).stat().st_mtime if (folder / EMPTIED).exists() else 0.0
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
    (folder / EMPTIED).unlink(missing_ok=True)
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
