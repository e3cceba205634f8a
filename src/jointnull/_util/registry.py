"""Registries name their entries' code as text, so that checking a config imports none of it."""

from dataclasses import dataclass
from importlib import import_module
from typing import Any, TypeVar

from jointnull.errors import InputError, unknown


@dataclass(frozen=True)
class Entry:
    name: str
    target: str  # "module:attribute", below the package
    title: str

    def load(self) -> Any:
        module, attribute = self.target.split(":")
        return getattr(import_module(f"jointnull.{module}"), attribute)


E = TypeVar("E", bound=Entry)


class Registry(dict[str, E]):
    """Entries by name. An unknown name raises `InputError` with the nearest valid one."""

    def __init__(self, kind: str, *entries: E) -> None:
        super().__init__((entry.name, entry) for entry in entries)
        self.kind = kind

    def __missing__(self, name: str) -> E:
        raise InputError(unknown(self.kind, name, self))
