"""What marginal procedures work on: p-values in ascending order, as they are or as logarithms."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jointnull._util.arrays import Array, Floats, Ints
from jointnull.notices import Notice
from jointnull.settings.procedures import ProcedureSettings

LN10 = float(np.log(10))
PACKED_FROM = 10_000
SIZE_BITS = (1 << 63) - 1  # all but the sign
# For each hypothesis with an exact test, the p-values that it could have given, ascending; None for the others.
Supports = Sequence[Floats | None]
FEWEST = 20  # a shorter list may well hold real effects only; uniform p-values all lie below a half once in 2^20
CROWDED = 15  # distinct p-values just below the largest; uniform ones are so crowded with a chance of 2^-15
ADVICE = (
    "If larger p-values were left out of a list, put them back, or give the size of the whole family as `total_tests`: "
    "no adjustment is valid on a selected list."
)


@dataclass(frozen=True)
class Ranked:
    values: Floats  # p, or log10 p
    log10: bool
    settings: ProcedureSettings
    notices: list[Notice]
    details: dict[str, dict[str, Array]] | None  # where by-products go, if they are wanted
    supports: Callable[[], Supports] | None = None  # in the order and on the scale of `values`
    unlisted: int = 0  # further hypotheses, whose p-values are larger but unknown, and so count as 1

    def __len__(self) -> int:
        return len(self.values)

    @property
    def total(self) -> int:
        """Returns the size of the family."""
        return len(self) + self.unlisted

    @property
    def ranks(self) -> Array:
        return np.arange(1, len(self) + 1)

    @property
    def remaining(self) -> Floats:
        """Says how many hypotheses are no more significant than each, itself included."""
        return np.arange(self.total, self.unlisted, -1, dtype=np.float64)

    @cached_property
    def plain(self) -> Floats:
        """Returns the p-values themselves. Those below the smallest float are 0."""
        return 10.0**self.values if self.log10 else self.values

    def scaled(self, plain: Floats) -> Floats:
        """Probabilities on the scale of `values`."""
        with np.errstate(divide="ignore"):
            return np.log10(plain) if self.log10 else plain

    def times(self, factors: Array | float) -> Floats:
        """Returns the p-values multiplied, and capped at 1."""
        product = self.values + np.log10(factors) if self.log10 else self.values * factors
        return np.minimum(product, 0.0 if self.log10 else 1.0, out=product)


Marginal = Callable[[Ranked], Floats]


def step_down(values: Floats) -> Floats:
    return np.maximum.accumulate(values)


def step_up(values: Floats) -> Floats:
    return np.minimum.accumulate(values[::-1])[::-1]


def _sorted(values: Floats, negative: bool) -> tuple[Ints, Floats]:
    """Returns the order of values of one sign, and the values in that order. Sorting is several times faster than
    finding the order, so each position rides in its value's last bits."""
    if len(values) < PACKED_FROM:
        order = np.argsort(values)
        return order, values[order]
    mask = (1 << len(values).bit_length()) - 1
    keys = np.abs(values, dtype=np.float64).view(np.int64)
    keys &= ~mask
    keys |= np.arange(len(values))
    keys.sort()
    order = keys[::-1] & mask if negative else np.bitwise_and(keys, mask, out=keys)
    ascending = values.take(order)
    # Only values that differ in those bits alone can be out of place.
    leading = ascending.view(np.int64) & (SIZE_BITS - mask)
    alike = leading[1:] == leading[:-1]
    unsure = np.flatnonzero(np.append(alike, False) | np.append(False, alike))
    settled = unsure[np.argsort(ascending[unsure], kind="stable")]
    order[unsure], ascending[unsure] = order[settled], ascending[settled]
    return order, ascending


class Ranking:
    """P-values, sorted once for any number of procedures. Missing ones stay missing, and don't count."""

    def __init__(self, values: Floats, log10: bool = False, supports: Callable[[], Supports] | None = None) -> None:
        self.size, self.log10, self.supports = len(values), log10, supports
        missing = np.isnan(values)
        if missing.any():
            present = np.flatnonzero(~missing)
            order, self.ascending = _sorted(values[present], log10)
            self.order = present[order]
        else:
            self.order, self.ascending = _sorted(values, log10)

    def _ranked_supports(self) -> Supports:
        given = self.supports() if self.supports else []
        return [given[j] for j in self.order.tolist()]

    def adjusted(
        self,
        method: Marginal,
        settings: ProcedureSettings,
        notices: list[Notice],
        details: dict[str, dict[str, Array]] | None,
        unlisted: int = 0,
    ) -> Floats:
        """Returns the adjusted p-values in input order."""
        out = np.full(self.size, np.nan)
        if len(self.order):
            supports = self._ranked_supports if self.supports else None
            out[self.order] = method(Ranked(self.ascending, self.log10, settings, notices, details, supports, unlisted))
        return out


def ends_early(p: Floats) -> bool:
    """Says whether the p-values stop below a half, or stop short of 1 although they are dense up to their end."""
    largest = p[-1]
    if largest >= 0.95 or largest < 0.5:
        return bool(largest < 0.5)
    return len(np.unique(p[np.searchsorted(p, 2 * largest - 1) :])) > CROWDED


def looks_truncated(p: Floats) -> bool:
    return len(p) >= FEWEST and ends_early(p)


def ceiling(p: Floats) -> str:
    """Returns the start of a notice."""
    return f"No p-value is above {max(p[-1], 1e-300):.3g}"
