"""What keeps a folder of results safe: a lock against a second run, and a receipt for the files that a run wrote."""

import errno
import os
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from jointnull._util.files import checksum, read_json, write_json
from jointnull.errors import InputError


def take_lock(path: Path) -> int | None:
    """Locks a file until the returned descriptor is closed or the process ends. Returns None if there are no locks."""
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(path, os.O_CREAT | os.O_RDWR, 0o666)
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (OSError, ImportError) as error:
        os.close(descriptor)
        if getattr(error, "errno", None) in (errno.EAGAIN, errno.EACCES):
            raise InputError(
                "Another run is at work in this folder. Wait for it to end, or use another folder."
            ) from None
        return None  # some network file systems have none
    return descriptor


@dataclass(frozen=True)
class Receipt:
    """A file with the checksums of some files in a folder. It proves that they are ours, and have not been edited."""

    file: Path
    folder: Path
    digest: Callable[[Path], str] = checksum

    def write(self, names: Iterable[str]) -> None:
        write_json(self.file, {name: self.digest(self.folder / name) for name in names})

    def own_files(self, only_name: str = "") -> set[str]:
        """Returns the names of those that are as they were. Version 0.2.0 left the `only_name` out of some receipts."""
        try:
            content = read_json(self.file)
            known = {only_name: content} if isinstance(content, str) else dict(content)
        except (InputError, TypeError, ValueError):
            return set()
        return {name for name, digest in known.items() if self._holds(str(name), digest)}

    def _holds(self, name: str, digest: str) -> bool:
        if Path(name).is_absolute() or ".." in Path(name).parts:
            return False
        with suppress(OSError, InputError):
            is_inside = (self.folder / name).resolve() == self.folder.resolve() / name
            return is_inside and self.digest(self.folder / name) == digest
        return False
