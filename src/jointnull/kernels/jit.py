"""The one way in which loops are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numba.extending

from jointnull._util.arrays import Floats

F = TypeVar("F", bound=Callable[..., Any])


def _compiled(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}  # the last saves time to compile
    compiled = numba.njit(**options)(function)
    if compiled is function:  # with NUMBA_DISABLE_JIT
        return function
    with suppress(RuntimeError, OSError):  # no folder to write the cache to, or no source file to name it by
        _cache_on_disk(compiled)
    return cast(F, compiled)


def _cache_on_disk(compiled: Any) -> None:
    try:
        from jointnull.kernels.cache import KernelCache

        compiled._cache = KernelCache(compiled.py_func)
    except (ImportError, AttributeError, TypeError):  # Numba's internals have changed
        compiled.enable_caching()


def kernel(function: F) -> F:
    """Compile with IEEE arithmetic, without the interpreter lock, and cache the result on disk."""
    return _compiled(function)


def summing_kernel(function: F) -> F:
    """Compiles as `kernel`, but sums may be reordered so that they vectorise. NaN and infinity keep their meaning."""
    return _compiled(function, fastmath={"reassoc"})


def bounded_kernel(function: F) -> F:
    """Compiles as `kernel`, but a product and a sum may be rounded as one. Only for values whose error is allowed
    for."""
    return _compiled(function, fastmath={"contract"})


def inline(function: F) -> F:
    """Compiles a scalar helper of kernels."""
    return _compiled(function, forceinline=True)


def intrinsic(generator: Callable[..., Any]) -> Callable[..., Any]:
    """Compiles a helper of kernels that emits its own LLVM code. Callers leave out its first argument, the typing
    context."""
    return numba.extending.intrinsic(generator)


@inline
def dot(a: Floats, b: Floats) -> float:
    """NumPy's would call BLAS, which costs more than a short sum."""
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total
