"""Registries name their entries' code as text, so that checking a config imports none of it."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any, TypeVar

from jointnull.errors import InputError, unknown


def load_target(target: str) -> Any:
    """`module:attribute`. A module that starts with a dot is within this package."""
    module, attribute = target.split(":")
    return getattr(import_module(module, "jointnull"), attribute)


@dataclass(frozen=True)
class Entry:
    name: str
    target: str  # see `load_target`
    title: str

    def load(self) -> Any:
        return load_target(self.target)


E = TypeVar("E", bound=Entry)


class Registry(dict[str, E]):
    """Entries by name. An unknown name raises `InputError` with the nearest valid one."""

    def __init__(self, kind: str, *entries: E) -> None:
        super().__init__((entry.name, entry) for entry in entries)
        self.kind = kind

    def __missing__(self, name: str) -> E:
        raise InputError(unknown(self.kind, name, self))

    def require(self, name: str) -> None:
        if name not in self:
            raise InputError(unknown(self.kind, name, self))
