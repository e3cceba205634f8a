"""Checksums that are computed once for each state of a file, whichever run, job or node asks."""

import hashlib
import time
from contextlib import suppress
from pathlib import Path

from jointnull._util.files import PathLike, checksum, read_json, write_json
from jointnull.errors import InputError

STATE = Path(".snakemake/jointnull")  # what the workflow remembers between runs; it may be deleted at any time
CACHED_FROM = 1 << 20  # bytes
SETTLED_SECONDS = 2  # the coarsest tick of a file system's clock


def entry_for(path: PathLike, topic: str) -> Path:
    """Where something about a file is remembered."""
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
