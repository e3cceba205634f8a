"""Resampling-based multiple testing for genomics.

The names in `__all__` are the public interface. Submodules are internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from jointnull.errors import AnalysisWarning, InputError
from jointnull.version import __version__

if TYPE_CHECKING:
    from jointnull._util.files import SNAKEFILE
    from jointnull.analysis.adjustment import adjust, adjust_joint, augment
    from jointnull.api import analyze
    from jointnull.io.inputs import read_features, read_samples
    from jointnull.result.folder import load_result
    from jointnull.result.record import Result

__all__ = [
    "SNAKEFILE",
    "AnalysisWarning",
    "InputError",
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

# Imported on first use: every workflow job pays for what this file imports.
_HOMES = {
    "SNAKEFILE": "_util.files",
    "Result": "result.record",
    "adjust": "analysis.adjustment",
    "adjust_joint": "analysis.adjustment",
    "analyze": "api",
    "augment": "analysis.adjustment",
    "load_result": "result.folder",
    "read_features": "io.inputs",
    "read_samples": "io.inputs",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'jointnull' has no attribute {name!r}")
    return getattr(import_module(f"jointnull.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
