"""The folder of `jointnull analyze`. Its own earlier files are replaced, once all the new ones are whole."""

import os
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from jointnull._util.folders import Receipt, take_lock
from jointnull.errors import InputError, listing

RECEIPT, LOCK, PARTIAL = ".jointnull.json", ".jointnull.lock", ".partial-"


@contextmanager
def replacing(folder: Path, names: Collection[str], inputs: Iterable[str], overwrite: bool) -> Iterator[Path]:
    """Yields where to write the files of these `names`. If that fails, the folder stays as it was."""
    used = {Path(path).resolve() for path in inputs}
    _refuse_loss(folder, names, used, overwrite)
    with _taken(folder) as aside:
        yield aside
        _refuse_loss(folder, names, used, overwrite)  # the work may have taken hours
        _publish(aside, folder, used)


@contextmanager
def _taken(folder: Path) -> Iterator[Path]:
    """Makes and locks the folder, and yields an empty one within it."""
    with ExitStack() as afterwards:
        for path in reversed([path for path in (folder, *folder.parents) if not path.exists()]):
            afterwards.callback(_remove_if_empty, path)
        try:
            if (lock := take_lock(folder / LOCK)) is not None:
                afterwards.callback(_release, lock, folder / LOCK)
                for left_by_a_killed_run in folder.glob(f"{PARTIAL}????????"):
                    shutil.rmtree(left_by_a_killed_run, ignore_errors=True)
            aside = Path(tempfile.mkdtemp(prefix=PARTIAL, dir=folder))
        except InputError as error:
            raise InputError(f"{folder}: {error}") from None
        except OSError as error:
            raise InputError(
                f"{folder}: can't be written ({error.strerror}). Choose another folder with `--out`."
            ) from None
        afterwards.callback(shutil.rmtree, aside, ignore_errors=True)
        yield aside


def _release(lock: int, path: Path) -> None:
    with suppress(OSError):  # Windows removes no open file
        path.unlink()
    os.close(lock)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _refuse_loss(folder: Path, names: Collection[str], used: set[Path], overwrite: bool) -> None:
    for path in (folder / name for name in names):
        if path.resolve() in used:
            raise InputError(f"{path}: is an input, and would be overwritten. Choose another folder with `--out`.")
        if path.is_dir():
            raise InputError(f"{path}: is a folder, where a file would go. Choose another folder with `--out`.")
        if blocking := next((up for up in path.parents if up.exists() and not up.is_dir()), None):
            raise InputError(f"{blocking}: is a file, where a folder would go. Choose another folder with `--out`.")
    own = Receipt(folder / RECEIPT, folder).own_files()
    foreign = [name for name in names if name not in own and ((folder / name).exists() or (folder / name).is_symlink())]
    if foreign and not overwrite:
        raise InputError(
            f"{folder}: holds {listing(foreign)}, which this command did not write, or which you have changed since. "
            "Choose another folder with `--out`, or add `--overwrite`."
        )


def _publish(aside: Path, folder: Path, used: set[Path]) -> None:
    new = [path.relative_to(aside).as_posix() for path in sorted(aside.rglob("*")) if path.is_file()]
    for name in Receipt(folder / RECEIPT, folder).own_files() - set(new):
        if (folder / name).resolve() not in used:  # beside the new results, it would pass for one of them
            (folder / name).unlink()
            for emptied in Path(name).parents[:-1]:
                _remove_if_empty(folder / emptied)
    Receipt(aside / RECEIPT, aside).write(new)
    for name in (*new, RECEIPT):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (aside / name).replace(folder / name)
