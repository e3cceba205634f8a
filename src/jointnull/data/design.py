"""What is known of the samples: the outcome and the other columns that a test may use."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from jointnull._util.arrays import Array, Floats, Ints
from jointnull.errors import InputError, listing


@dataclass(frozen=True)
class Column:
    """One value for each sample, none missing. With `levels`, the values are positions among them."""

    name: str
    values: Array
    levels: tuple[str, ...] | None = None
    place: str = ""  # where its first value that is not a number stands, and that value

    def numbers(self) -> Floats:
        if self.levels is None:
            return self.values.astype(np.float64)
        try:
            return np.array([float(level) for level in self.levels])[self.values]
        except ValueError:
            raise InputError(
                f"{self.place + ' is not a number. ' if self.place else ''}"
                f"{self.name!r} must hold numbers for this test, but it holds {listing(self.levels)}. "
                "Correct it, or choose a numeric column or a test for groups."
            ) from None

    def groups(self) -> tuple[Ints, tuple[str, ...]]:
        """Returns each sample's group, counted from 0, and the groups' names."""
        present, codes = np.unique(self.values, return_inverse=True)
        names = [f"{value:.15g}" if self.levels is None else self.levels[value] for value in present]
        return codes.astype(np.int64), tuple(names)

    def take(self, samples: Array) -> "Column":
        return Column(self.name, self.values[samples], self.levels, self.place)


@dataclass(frozen=True)
class Design:
    """The samples' columns by role (`outcome`, `blocks`, ...). A role that is not used is absent."""

    size: int
    roles: dict[str, tuple[Column, ...]] = field(default_factory=dict)

    def columns(self, role: str) -> tuple[Column, ...]:
        return self.roles.get(role, ())

    def column(self, role: str) -> Column:
        columns = self.columns(role)
        if len(columns) != 1:
            raise InputError(f"This test needs one column as `{role}`, but got {len(columns)}. Give one.")
        return columns[0]

    @property
    def has_numeric_outcome(self) -> bool:
        """Says whether the outcome is one number, with more than two values."""
        outcome = self.columns("outcome")
        return len(outcome) == 1 and outcome[0].levels is None and len(outcome[0].groups()[1]) > 2

    def cells(self, *roles: str) -> Ints:
        """Returns a number from 0 for each distinct combination of values in these roles."""
        return crossed(self.size, *(column.values for role in roles for column in self.columns(role)))

    def take(self, samples: Ints) -> "Design":
        roles = {role: tuple(c.take(samples) for c in columns) for role, columns in self.roles.items()}
        return Design(len(samples), roles)

    def to_json(self) -> dict[str, Any]:
        roles = {
            role: [{"name": c.name, "values": c.values.tolist(), "levels": c.levels, "place": c.place} for c in columns]
            for role, columns in self.roles.items()
        }
        return {"size": self.size, "roles": roles}

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> "Design":
        def column(name: str, values: list[float], levels: list[str] | None, place: str = "") -> Column:
            return Column(name, np.array(values), None if levels is None else tuple(levels), place)

        roles = {role: tuple(column(**c) for c in columns) for role, columns in content["roles"].items()}
        return cls(content["size"], roles)


def crossed(size: int, *columns: Array) -> Ints:
    """Returns a number from 0 for each distinct combination of the columns' values."""
    codes = np.zeros(size, dtype=np.int64)
    for values in columns:
        codes = np.unique(codes * size + np.unique(values, return_inverse=True)[1], return_inverse=True)[1]
    return codes
