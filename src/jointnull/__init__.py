"""Resampling-based multiple testing for genomics.

The names in `__all__` are the public interface. Submodules are internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from jointnull.errors import AnalysisWarning, InputError
from jointnull.notices import Notice
from jointnull.version import __version__

if TYPE_CHECKING:
    from jointnull._util.files import SNAKEFILE
    from jointnull.api import Result, adjust, adjust_joint, analyze, augment, load_result, read_features, read_samples

__all__ = [
    "SNAKEFILE",
    "AnalysisWarning",
    "InputError",
    "Notice",
    "Result",
    "__version__",
    "adjust",
    "adjust_joint",
    "analyze",
    "augment",
    "load_result",
    "read_features",
    "read_samples",
]


def __getattr__(name: str) -> Any:
    """Imported on first use: every workflow job pays for what this file imports."""
    if name not in __all__:
        raise AttributeError(f"module 'jointnull' has no attribute {name!r}")
    return getattr(import_module("jointnull._util.files" if name == "SNAKEFILE" else "jointnull.api"), name)


def __dir__() -> list[str]:
    return __all__
