"""A user's own function as a setting. Settings hold its name, so that they stay plain data.

The name is `module:function` or `file.py:function`. A callable that is given directly gets a name that only this
process can resolve.
"""

import hashlib
import sys
import uuid
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any

from pydantic import BeforeValidator

from jointnull.errors import InputError

FUNCTION_KEYS = ("function", "loss")  # the settings that name a function of the user's

_given: dict[str, Callable[..., Any]] = {}


def _named(value: Any) -> Any:
    if callable(value):
        known = next((name for name, function in _given.items() if function is value), None)
        name = known or f"<{getattr(value, '__name__', type(value).__name__)} {uuid.uuid4().hex[:12]}>"
        _given[name] = value
        return name
    if isinstance(value, str) and not value.startswith("<"):
        place, _, attribute = value.rpartition(":")
        if not place or not all(part.isidentifier() for part in attribute.split(".")):
            raise ValueError(f"should be `module:function` or `file.py:function`, but is {value!r}.")
    return value


FunctionName = Annotated[str, BeforeValidator(_named)]


def function_file(name: str) -> Path | None:
    """The file of a `file.py:function`."""
    place = name.rpartition(":")[0]
    return Path(place).expanduser() if place.endswith(".py") else None


def load_function(name: str) -> Callable[..., Any]:
    if name.startswith("<"):
        if name not in _given:
            raise InputError(f"The function {name} was given in another Python process. Give it again.")
        return _given[name]
    place, _, attribute = name.rpartition(":")
    file = function_file(name)
    if file and not file.is_file():
        raise InputError(f"{name}: there is no file {str(file)!r}. Correct the path.")
    try:
        module = _run_file(file) if file else import_module(place)
    except Exception as error:
        raise InputError(f"{name}: {place} can't be imported ({type(error).__name__}: {error}). Mend it.") from error
    function: Any = module
    for part in attribute.split("."):
        function = getattr(function, part, None)
    if not callable(function):
        raise InputError(f"{name}: {place} has no function {attribute!r}. Correct the name.")
    return function


def _run_file(file: Path) -> ModuleType:
    """Run once for each content, so that an edited file is read again."""
    source = file.read_bytes()
    key = "_jointnull_user_" + hashlib.sha256(bytes(file.resolve()) + source).hexdigest()[:16]
    if key not in sys.modules:
        module = sys.modules[key] = ModuleType(key)
        module.__file__ = str(file)
        try:
            exec(compile(source, file, "exec", dont_inherit=True), module.__dict__)
        except BaseException:
            del sys.modules[key]
            raise
    return sys.modules[key]
