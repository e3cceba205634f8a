"""What the workflow remembers of files: their checksums, and proof that a file under results/ is its own."""

import hashlib
import time
from contextlib import suppress
from pathlib import Path

from jointnull._util.files import PathLike, checksum, read_json, write_json
from jointnull._util.folders import Receipt
from jointnull.errors import InputError

LOG_SECONDS = 60  # how far apart the dates of a job's output and its log may be
STATE = Path(".snakemake/jointnull")  # what the workflow remembers between runs; it may be deleted at any time
CACHED_FROM = 1 << 20  # bytes
SETTLED_SECONDS = 2  # the coarsest tick of a file system's clock


def _receipt(path: Path) -> Receipt:
    """Each file has its own, because jobs on several nodes write them."""
    return Receipt(entry_for(path, "receipts"), path.parent, digest)


def keep_receipt(path: PathLike) -> None:
    _receipt(Path(path)).write([Path(path).name])


def has_receipt(path: Path) -> bool:
    return path.name in _receipt(path).own_files(path.name)


def is_own(path: Path, log: Path) -> bool:
    """Without a receipt, as after version 0.1.0, the `log` of a job that ended when the file was written will do."""
    if entry_for(path, "receipts").exists():
        return has_receipt(path)
    if path.is_symlink() or not path.is_file() or not log.is_file():
        return False
    return b"Done in" in log.read_bytes() and abs(path.stat().st_mtime - log.stat().st_mtime) <= LOG_SECONDS


def entry_for(path: PathLike, topic: str) -> Path:
    """Returns where something about a file is remembered."""
    return STATE / topic / f"{hashlib.sha256(bytes(Path(path))).hexdigest()[:32]}.json"


def digest(path: PathLike) -> str:
    try:
        return _remembered(Path(path).resolve())
    except OSError as error:
        raise InputError(f"{path}: can't be read ({error.strerror}). Check the file and its permissions.") from None


def _remembered(file: Path) -> str:
    # Programs can set a file's date back, but not its ctime. The device's number differs between nodes.
    status = file.stat()
    state = [status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns]
    if status.st_size < CACHED_FROM:
        return checksum(file)
    entry = entry_for(file, "digests")
    with suppress(InputError):
        known = read_json(entry)
        if known["state"] == state:
            return known["sha256"]
    settled = time.time() - status.st_ctime > SETTLED_SECONDS  # or a change in the same tick would go unseen
    found = checksum(file)
    if settled:
        with suppress(InputError, OSError):  # another job may be writing the same entry
            write_json(entry, {"state": state, "sha256": found})
    return found
