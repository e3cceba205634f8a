"""Numba's disk cache, made safe for many jobs that start together. Only this file uses Numba's internals.

Numba numbers a function's cached versions as it meets them, so two jobs on different processors, or with different
argument types, can race for one number and later load each other's code. It also ignores changes to helpers from
other files, and fails on a full disk. Here each version is one file, named by all that it depends on.
"""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

from jointnull._util.progress import COMPILING, remark


@cache
def _source(path: str) -> bytes:
    """Returns a file's source as it was on import, which is what gets compiled, even if the file is edited
    meanwhile."""
    return Path(path).read_bytes()


@cache
def _announce_compiling() -> None:
    """Says once why the work stands still."""
    remark(COMPILING)


def _ingredients(function: Callable[..., Any], seen: set[Callable[..., Any]]) -> Iterator[bytes]:
    """Yields the source of a function and of the compiled functions that it calls, and the constants compiled into
    them."""
    seen.add(function)
    yield _source(inspect.getfile(function))
    for name in function.__code__.co_names:
        value = function.__globals__.get(name)
        callee = getattr(value, "py_func", None)
        if isinstance(value, int | float):
            yield repr(value).encode()
        elif callee and callee not in seen:
            yield from _ingredients(callee, seen)


class _ContentNamedFiles(IndexDataCacheFile):
    function: Callable[..., Any]

    def _name_of(self, key: object) -> str:
        digest = hashlib.sha256(b"".join([repr((key, self._version)).encode(), *_ingredients(self.function, set())]))
        return self._data_name(int.from_bytes(digest.digest()[:8]))

    def save(self, key: object, data: object) -> None:
        self._save_data(self._name_of(key), data)

    def load(self, key: object) -> object:
        try:
            return self._load_data(self._name_of(key))
        except Exception:  # absent or damaged: compile again
            _announce_compiling()
            return None


class KernelCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _ContentNamedFiles(self._cache_path, self._impl.filename_base, None)
        self.function = self._cache_file.function = function
        _source(inspect.getfile(function))

    def load_overload(self, sig: object, target_context: Any) -> object:
        """Compiled code needs only the runtime. Numba would load its whole compiler, half a second in every job."""
        try:
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except (AttributeError, TypeError):
            return self._as_numbas().load_overload(sig, target_context)

    def save_overload(self, sig: object, data: object) -> None:
        with suppress(OSError):
            try:
                super().save_overload(sig, data)
            except (AttributeError, TypeError):
                self._as_numbas().save_overload(sig, data)

    def _as_numbas(self) -> FunctionCache:
        """Returns Numba's own cache, for a Numba whose internals have changed."""
        return FunctionCache(self.function)
