"""Proof that a file under results/ is the workflow's own, and has not been edited since."""

from pathlib import Path

from jointnull._util.files import PathLike, read_json, write_json
from jointnull.errors import InputError
from jointnull.workflow.digests import digest, entry_for

LOG_SECONDS = 60  # how far apart the dates of a job's output and its log may be


def keep_receipt(path: PathLike) -> None:
    write_json(entry_for(path, "receipts"), digest(path))


def has_receipt(path: Path) -> bool:
    try:
        return not path.is_symlink() and read_json(entry_for(path, "receipts")) == digest(path)
    except InputError:
        return False


def is_own(path: Path, log: Path) -> bool:
    """Without a receipt, as after version 0.1.0, the `log` of a job that ended when the file was written will do."""
    if entry_for(path, "receipts").exists():
        return has_receipt(path)
    if path.is_symlink() or not path.is_file() or not log.is_file():
        return False
    return b"Done in" in log.read_bytes() and abs(path.stat().st_mtime - log.stat().st_mtime) <= LOG_SECONDS
