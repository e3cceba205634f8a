"""Other people's readers: importing the optional ones, and wording what they refuse."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from jointnull.errors import InputError


def optional(module: str, extra: str, path: object) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{path}: reading it needs {module.partition('.')[0]}. Install it with: pip install 'jointnull[{extra}]'"
        ) from None


@contextmanager
def read_as(path: object, kind: str) -> Iterator[None]:
    """Parsers raise every kind of exception on a damaged file, and those in Rust raise a `BaseException`."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except MemoryError:
        raise InputError(f"{path}: does not fit in memory. Use a machine with more, or a smaller file.") from None
    except BaseException as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"{path}: can't be read as {kind} ({cause}). Check that it is whole, or export it again."
        ) from None
