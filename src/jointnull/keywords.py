"""The settings as keywords of the public functions, for `help`. `make reference` writes keywords.pyi for editors.

They are typed dictionaries, not parameters, because leaving a key out is not always the same as giving its default.
"""

import inspect
import json
import textwrap
from collections.abc import Callable, Mapping
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypedDict, TypeVar, Union, get_args, get_origin

from jointnull.settings.analysis import SetSettings, Settings
from jointnull.settings.inputs import ReadingSettings, SampleColumns
from jointnull.settings.procedures import MarginalSettings, ProcedureSettings

F = TypeVar("F", bound=Callable[..., Any])

_FIELDS = SampleColumns.declared() | Settings.declared() | ReadingSettings.declared() | SetSettings.declared()
# The keys that take more than their types in a config say.
_WIDER = {
    **dict.fromkeys(SampleColumns.declared(), "Any"),
    **dict.fromkeys(("test", "function", "loss"), "Callable[..., Any] | str | None"),
    "procedures": "str | Iterable[str] | None",
    "levels": "str | float | bool | Iterable[str | float | bool] | None",
    "positions": "str | int | Iterable[str | int] | None",
    "contrasts": "str | Iterable[float] | Iterable[str | Iterable[float]] | Mapping[str, Any] | None",
    **dict.fromkeys(("null_value", "null_values"), "Any"),
}


def _accepted(annotation: Any) -> str:
    """Spells the types that a caller may give for a setting of this type."""
    origin, inner = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return f"Literal[{', '.join(json.dumps(value) if isinstance(value, str) else repr(value) for value in inner)}]"
    if origin in (Union, UnionType):
        return " | ".join(map(_accepted, inner))
    if origin is Annotated:
        return _accepted(inner[0])
    if origin is list:
        return f"{_accepted(inner[0])} | Iterable[{_accepted(inner[0])}]"
    if origin is dict:
        return f"Mapping[str, {_accepted(inner[1])}]"
    return "None" if annotation is NoneType else annotation.__name__


def _typed(name: str, *keys: str) -> Any:
    return TypedDict(name, {key: _WIDER.get(key) or _accepted(_FIELDS[key].annotation) for key in keys}, total=False)


_OF_TABLES = ("procedures", "lists", "alpha", "cutoffs", "intervals", "mcse")
_OF_JOINT = [key for key in ProcedureSettings.declared() if key not in _OF_TABLES]
AdjustKeywords = _typed("AdjustKeywords", "q", *MarginalSettings.declared())
AugmentKeywords = _typed("AugmentKeywords", "q", "k", "start_k", "alternative")
AdjustJointKeywords = _typed("AdjustJointKeywords", "alternative", "seed", *_OF_JOINT)
UpdateKeywords = _typed("UpdateKeywords", *ProcedureSettings.declared(), "function", *SetSettings.declared())
AnalyzeKeywords = _typed(
    "AnalyzeKeywords",
    *(key for key in SampleColumns.declared() if key != "outcome"),
    *Settings.declared(),
    *SetSettings.declared(),
)
ReadingKeywords = _typed("ReadingKeywords", *ReadingSettings.declared())


def given_keywords(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """None stands for a key that is left out, where its default would not."""
    return {
        key: value for key, value in keywords.items() if value is not None or key not in Settings.CHOSEN_IF_LEFT_OUT
    }


def spelled_out(function: F) -> F:
    """Puts each key of `**keywords: Unpack[...]` in the signature, and in the docstring before its Returns."""
    signature = inspect.signature(function)
    *named, rest = signature.parameters.values()
    types = {key: own.__forward_arg__ for key, own in get_args(rest.annotation)[0].__annotations__.items()}
    defaults = {key: None if key in Settings.CHOSEN_IF_LEFT_OUT else _FIELDS[key].default for key in types}
    added = [inspect.Parameter(key, rest.KEYWORD_ONLY, default=defaults[key], annotation=types[key]) for key in types]
    function.__signature__ = signature.replace(parameters=[*named, *added])  # type: ignore[attr-defined]
    section = "".join(_described(key, types[key], defaults[key]) for key in types)
    function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace(
        "\nReturns\n", f"\nOther Parameters\n----------------\n{section}\nReturns\n"
    )
    return function


def _described(key: str, kind: str, default: Any) -> str:
    text = textwrap.fill(str(_FIELDS[key].description), 100, initial_indent="    ", subsequent_indent="    ")
    return f"{key} : {kind}, {'optional' if default is None else f'default {default!r}'}\n{text}\n"
