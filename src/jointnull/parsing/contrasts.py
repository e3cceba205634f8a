"""Contrasts as text, such as `(a + b)/2 - c`, and `pairwise`."""

import re
from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from jointnull._util.arrays import Floats
from jointnull.errors import InputError, listing, unknown

PAIRWISE, MOST_GROUPS = "pairwise", 50
_NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)(?![\w.])")
_MOST_CHARACTERS, _MOST_BRACKETS = 10_000, 100


def coefficients(contrasts: Mapping[str, Sequence[float] | str], groups: Sequence[str]) -> dict[str, Sequence[float]]:
    """Returns each contrast with a coefficient for each group."""
    found: dict[str, Sequence[float]] = {}
    for name, given in contrasts.items():
        if not isinstance(given, str):
            found[name] = given
        elif given.strip() != PAIRWISE:
            found[name] = _Reader(given, groups).contrast().tolist()
        elif len(groups) > MOST_GROUPS:
            raise InputError(f"`contrasts`: {len(groups):,} groups are too many for `pairwise`. Name some contrasts.")
        else:
            rows = np.eye(len(groups))
            pairs = combinations(range(len(groups)), 2)
            found |= {f"{groups[b]} - {groups[a]}": (rows[b] - rows[a]).tolist() for a, b in pairs}
    return found


class _Reader:
    """Reads sums and multiples of groups. A group is known by its name, even if that has spaces, signs or digits."""

    def __init__(self, text: str, groups: Sequence[str]) -> None:
        self.text, self.rest, self.groups = text, text.strip(), list(groups)

    def fault(self, problem: str) -> InputError:
        return InputError(f"`contrasts`: {self.text[:200]!r}: {problem}")

    def contrast(self) -> Floats:
        if len(self.text) > _MOST_CHARACTERS or self.text.count("(") > _MOST_BRACKETS:
            raise self.fault("is too long. Give a coefficient for each group.")
        row = self._sum()
        if self.rest:
            raise self.fault(f"can't be read from {self.rest[:30]!r} on. Write it like `(a + b)/2 - c`.")
        if np.ndim(row) == 0 or not np.isfinite(row).all() or not row.any():
            raise self.fault(f"compares nothing. Write it like `b - a`, with the groups {listing(self.groups)}.")
        if abs(row.sum()) > 1e-9 * np.abs(row).sum():
            raise self.fault(f"its coefficients add up to {row.sum():g}, not 0. Compare means, as in `(a + b)/2 - c`.")
        return row

    def _take(self, *marks: str) -> str:
        mark = next((mark for mark in marks if self.rest.startswith(mark)), "")
        self.rest = self.rest[len(mark) :].lstrip()
        return mark

    def _sum(self) -> Floats:
        total = self._product()
        while sign := self._take("+", "-", "−"):
            part = self._product()
            if np.ndim(part) != np.ndim(total):
                raise self.fault("adds a number to a group. For a threshold, use `min_effect`.")
            total = total + part if sign == "+" else total - part
        return total

    def _product(self) -> Floats:
        product = self._atom(is_factor=bool(re.match(r"[\d./ ]+\*", self.rest)))
        while mark := self._take("*", "/"):
            part = self._atom(is_factor=mark == "/" or np.ndim(product) > 0)
            if np.ndim(part) and (mark == "/" or np.ndim(product)):
                raise self.fault("multiplies or divides by a group. For a ratio of logarithms, subtract.")
            with np.errstate(all="ignore"):
                product = product * part if mark == "*" else product / part
        return product

    def _atom(self, is_factor: bool) -> Floats:
        """Groups may be called 1, 2, ..., so where a factor is due, digits are a number."""
        number = _NUMBER.match(self.rest)
        forms = [(form, row) for row, name in enumerate(self.groups) for form in (name, f"`{name}`")]
        fitting = [(form, row) for form, row in forms if re.match(re.escape(form) + r"\s*([-−+*/)]|$)", self.rest)]
        if fitting and not (number and is_factor):
            form, row = max(fitting, key=lambda pair: len(pair[0]))
            self._take(form)
            return np.eye(len(self.groups))[row]
        if number:
            return np.array(float(self._take(number[0])))
        if self._take("("):
            inner = self._sum()
            if not self._take(")"):
                raise self.fault("a bracket is not closed.")
            return inner
        if not self.rest.startswith(("--", "−−", "-−", "−-")) and self._take("-", "−"):
            return -self._atom(is_factor)
        raise self.fault(unknown("group", re.split(r"[-−+*/()]", self.rest)[0].strip(), self.groups))
