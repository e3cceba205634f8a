"""The samples' groups and strata, and the sums in each, of the data or of a block of resamples."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from jointnull._util.arrays import Array, Floats, Ints
from jointnull.data.design import Design
from jointnull.errors import InputError, counted
from jointnull.statistics.base import Draws

MOST_GROUPS = 100

Squares = Literal["binary", "total", "groups"]  # binary values are their own squares


class Strata:
    """The tests see the samples ordered by stratum, so that a stratum is a slice."""

    def __init__(self, design: Design) -> None:
        self.design = design
        outcome = design.column("outcome")
        self.group_by_sample, self.group_names = outcome.groups()
        if not 2 <= len(self.group_names) <= MOST_GROUPS:
            raise InputError(
                f"This test compares 2 to {MOST_GROUPS} groups, but {outcome.name!r} has "
                f"{counted(len(self.group_names), 'distinct value')}. Choose another outcome, or another test."
            )
        strata = design.cells("blocks")
        self.order = np.argsort(strata, kind="stable")
        self.edges = np.concatenate([[0], np.cumsum(np.bincount(strata))])
        self.strata = [slice(first, end) for first, end in pairwise(self.edges.tolist())]
        self.groups = self.group_by_sample[self.order]
        self.membership = (self.groups == np.arange(len(self.group_names))[:, None]).astype(np.float64)
        self.sizes = np.add.reduceat(self.membership, self.edges[:-1], axis=1)  # groups by strata
        if (self.sizes > 0).sum(axis=0).max() < 2:
            raise InputError(
                f"No stratum holds more than one group of {outcome.name!r}, so there is nothing to compare. "
                "Check `blocks`."
            )

    def by_stratum(self, x: Floats) -> Floats:
        return np.ascontiguousarray(x) if len(self.strata) == 1 else x.take(self.order, axis=1)

    def stratum_names(self) -> list[str]:
        columns = [column.groups() for column in self.design.columns("blocks")]
        firsts = self.order[self.edges[:-1]]
        return [", ".join(names[codes[sample]] for codes, names in columns) for sample in firsts]


def over_groups(values: Array) -> Floats:
    """Returns the sum over the first axis, in an order that does not depend on the shape."""
    total = values[0] + values[1]
    for more in values[2:]:
        total += more
    return total


def ratio(top: Array, bottom: Array) -> Floats:
    """Divides, and gives 0 where a count in the denominator is 0."""
    return top / np.where(bottom > 0, bottom, np.inf)


@dataclass(frozen=True)
class Sums:
    """One stratum. An axis along which nothing varies has length 1."""

    n: Floats  # groups by hypotheses by resamples
    values: Floats  # likewise
    size: Floats  # over all groups: hypotheses by resamples
    total: Floats
    squares: Floats
    group_squares: Floats | None = None


def group_weights(layout: Strata, draws: Draws, dtype: type) -> Array:
    """Says how often each sample is drawn into each group: groups by samples by resamples."""
    groups = range(len(layout.group_names))
    return np.stack([draws.spread(layout.group_by_sample == g)[layout.order].astype(dtype) for g in groups])


def product(x: Array, weights: Array) -> Floats:
    """A single column avoids BLAS, whose rounding of a row depends on the other rows."""
    out = np.einsum("hn,...nb->...hb", x, weights) if weights.shape[-1] == 1 else x @ weights
    return out.astype(np.float64, copy=False)


class Summands:
    """Hypotheses by samples, ready to be summed under any weights. Whole numbers are summed in float32, exactly."""

    def __init__(self, layout: Strata, x: Floats, squares: Squares, counts: bool) -> None:
        self.layout, self.kind = layout, squares
        missing = np.isnan(x)
        self.present = (~missing).astype(np.float32) if missing.any() else None
        self.x: Array = x if self.present is None else np.where(missing, 0.0, x)
        if counts and (self.x == np.rint(self.x)).all():
            self.x = self.x.astype(np.float32)
        self.squared = None if squares == "binary" else self.x * self.x
        self.totals = {
            name: np.add.reduceat(values, layout.edges[:-1], axis=1, dtype=np.float64)
            for name, values in (("present", self.present), ("x", self.x), ("squared", self.squared))
            if values is not None
        }

    def observed(self) -> Iterator[Sums]:
        return self.sums(self.layout.membership[:, :, None].astype(self.x.dtype), permuted=True)

    def sums(self, weights: Array, permuted: bool) -> Iterator[Sums]:
        """A permutation keeps each stratum's totals, which saves one product of each kind."""
        for s, samples in enumerate(self.layout.strata):
            within = weights[:, samples]
            if self.present is None:
                n = self.layout.sizes[:, s, None, None]
                size = over_groups(n)
            else:
                n, size = self._by_group("present", s, within, permuted)
            values, total = self._by_group("x", s, within, permuted)
            group_squares = None
            if self.squared is None:
                squares = total
            elif self.kind == "groups":
                group_squares, squares = self._by_group("squared", s, within, permuted)
            elif permuted:
                squares = self.totals["squared"][:, s, None]
            else:
                squares = product(self.squared[:, samples], within.sum(axis=0))
            yield Sums(n, values, size, total, squares, group_squares)

    def _by_group(self, name: str, stratum: int, weights: Array, permuted: bool) -> tuple[Floats, Floats]:
        x = getattr(self, name)[:, self.layout.strata[stratum]]
        if not permuted:
            out = product(x, weights)
            return out, over_groups(out)
        total = self.totals[name][:, stratum, None]
        out = np.empty((len(weights), len(x), weights.shape[2]))
        out[1:] = product(x, weights[1:])
        np.subtract(total, out[1], out=out[0])
        for more in out[2:]:
            out[0] -= more
        return out, total


def per_row(coefficients: Floats, contrast: Ints) -> Floats:
    """Shaped to multiply arrays of groups by hypotheses by resamples."""
    return (coefficients if len(coefficients) == 1 else coefficients[contrast]).T[:, :, None]
