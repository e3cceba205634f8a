"""What the tests of contrasts share. A hypothesis is a feature under one contrast."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from jointnull._util.arrays import Array, Floats, Ints
from jointnull.errors import InputError, counted, listing
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.base import Draws
from jointnull.statistics.contrasts.exact import Law
from jointnull.statistics.contrasts.strata import (
    Layout,
    Squares,
    Summands,
    Sums,
    group_weights,
    over_groups,
    per_row,
    ratio,
)
from jointnull.statistics.diagnostics import UNBALANCED, Distortion, skewed_features
from jointnull.statistics.observed import Observed, no_notes

FEWEST_EVENTS = 10  # for the normal approximation
FEWEST_FOR_SATTERTHWAITE = 10
UNEQUAL = 1.4  # a ratio of standard deviations


class Rows(NamedTuple):
    """Hypotheses: their data, with the samples ordered by stratum, and the number of each one's contrast."""

    x: Floats
    contrast: Ints


class Share(NamedTuple):
    """What one stratum adds to a test's numerator, for each hypothesis."""

    n: Floats
    observed: Floats
    expected: Floats
    variance: Floats


class Method(ABC):
    """`permuted` says that the resamples are drawn without replacement."""

    name: str
    largest: float | None = 1.0  # values run from 0 to this; None allows any number
    whole = True
    coding = "0 or 1"
    squares: Squares = "binary"

    def __init__(self, layout: Layout, settings: StatisticSettings) -> None:
        self.layout, self.settings = layout, settings
        contrasts = settings.contrasts or self.default_contrasts()
        for label, row in contrasts.items():
            if len(row) != len(layout.group_names):
                raise InputError(
                    f"`contrasts`: {label!r} has {counted(len(row), 'coefficient')}, but the groups are "
                    f"{listing(layout.group_names)}. Give one for each group."
                )
        self.contrast_names = list(contrasts)
        self.coefficients = np.array(list(contrasts.values()), dtype=np.float64)

    def default_contrasts(self) -> dict[str, list[float]]:
        return {"trend": list(range(len(self.layout.group_names)))}

    @abstractmethod
    def observe(self, rows: Rows) -> Observed: ...

    @abstractmethod
    def shares(self, rows: Rows) -> Iterator[Share]:
        """One for each of `stratum_labels`."""

    @abstractmethod
    def statistics(self, prepared: Any, operand: Array, permuted: bool) -> Floats: ...

    @abstractmethod
    def pvalues(self, prepared: Any, operand: Array, permuted: bool) -> Floats:
        """1 where the statistic is undefined."""

    def operand(self, draws: Draws, permuted: bool) -> Array:
        return group_weights(self.layout, draws, np.float64 if self.largest is None else np.float32)

    def prepare(self, rows: Rows, permuted: bool) -> Any:
        return self.summands(rows.x), rows.contrast

    def summands(self, x: Floats) -> Summands:
        return Summands(self.layout, x, self.squares, counts=self.largest is not None)

    def observed_sums(self, rows: Rows) -> Iterator[Sums]:
        return self.summands(rows.x).observed()

    def stratum_labels(self) -> list[tuple[str, str]]:
        """Each stratum's name and its kind."""
        return [(name, "") for name in self.layout.stratum_names()]

    def laws(self, rows: Rows) -> list[Law | None]:
        """The null distribution of each hypothesis's score, where all of it is exact."""
        return [None] * len(rows.x)

    def score_scale(self, rows: Rows) -> tuple[Floats, Floats]:
        """The origin and the step that take the scores of `laws` back to the user's coefficients."""
        return np.zeros(len(rows.x)), np.ones(len(rows.x))


def counts_observed(x: Floats, n: Array, estimate: Floats, se: Floats, statistic: Floats, p: Floats) -> Observed:
    """The result of a test of counts. An undefined statistic is given its reason."""
    observed = Observed(n.astype(np.int64), estimate, se, statistic, p, np.full(len(x), 1e-10), no_notes(len(x)))
    undefined = np.isnan(statistic)
    if undefined.any():
        observed.exclude(observed.n == 0, "not tested: all values are missing")
        observed.exclude(undefined & constant(x), "not tested: constant")
        observed.exclude(undefined, "not tested: no stratum has both differing values and groups to compare")
    return observed


def constant(x: Floats) -> Array:
    return ~(np.fmin.reduce(x, axis=1) < np.fmax.reduce(x, axis=1))


class CentredContrast(Method):
    def weighted(self, sums: Sums, contrast: Ints) -> tuple[Floats, Floats]:
        """The coefficients, centred over the groups that have values, times the stratum's weight; and that weight."""
        coefficients = per_row(self.coefficients - self.coefficients.min(axis=1, keepdims=True), contrast)
        present = (sums.n > 0).astype(np.float64)
        groups = over_groups(present)
        centred = (coefficients - ratio(over_groups(coefficients * present), groups)) * present
        centred[np.abs(centred) < 1e-14 * coefficients] = 0.0
        if not self.settings.contrasts:  # so that the estimate is a slope, and for two groups their difference
            centred /= len(present) * self.coefficients.var()
        if self.settings.strata_weights == "harmonic":
            weight = ratio(groups, over_groups(ratio(present, sums.n)))
        else:
            weight = sums.size if self.settings.strata_weights == "size" else np.ones((1, 1))
        weight = weight * centred.any(axis=0)
        return weight * centred, weight

    @staticmethod
    def note_empty_groups(observed: Observed, strata: list[Sums]) -> None:
        empty = np.zeros(len(observed.n), dtype=bool)
        for sums in strata:
            empty |= ((sums.n == 0).any(axis=0) & (sums.size > 0))[:, 0]
        observed.annotate(empty & observed.testable, "contrast centred again where a group has no values")


def diagnostic_names(layout: Layout) -> list[str]:
    return ["events", "skew", *(f"log_spread_{group}" for group in range(len(layout.group_names)))]


def _spread_ratio(layout: Layout, observed: Observed) -> float:
    """The widest group's typical spread over the narrowest one's, or 1 if chance could well have given it."""
    logs = np.array([observed.diagnostics[f"log_spread_{group}"] for group in range(len(layout.group_names))])
    logs = logs[:, np.isfinite(logs).all(axis=0)]
    if not logs.size:
        return 1.0
    gap = np.ptp(np.median(logs - logs.mean(axis=0), axis=1))
    chance = 2.5 / np.sqrt(logs.shape[1] * max(1, layout.sizes.sum(axis=1).min() - 1))
    return float(np.exp(gap)) if gap > chance else 1.0


def _balanced_pair(layout: Layout) -> bool:
    """Two groups of about one size cancel the effects of skew and of unequal spread."""
    sizes = layout.sizes.sum(axis=1)
    return len(sizes) == 2 and sizes.max() < UNBALANCED * sizes.min()


def resampling_cautions(layout: Layout, observed: Observed, resampling: str) -> list[str]:
    ratio = _spread_ratio(layout, observed)
    if ratio < UNEQUAL or _balanced_pair(layout) or resampling == "none":
        return []
    return [
        f"The groups differ in spread (typically {ratio:.1f} to 1). `{resampling}` assumes exchangeable samples, so "
        "it may take unequal spread for a difference in means and give too many false findings. Transform the "
        "features, or use `t_variance: satterthwaite` with marginal procedures."
    ]


def order_cautions(layout: Layout) -> list[str]:
    """For groups whose order the user has not given."""
    names = layout.group_names
    if len(names) < 3 or layout.design.column("outcome").levels is None or list(names) != sorted(names):
        return []
    return [f"The contrasts take the groups in the order {listing(names)}. Set `levels` to confirm or change it."]


def distortions(layout: Layout, observed: Observed, pooled: bool) -> list[Distortion]:
    found = []
    if rare := int(((observed.diagnostics["events"] < FEWEST_EVENTS) & observed.testable).sum()):
        cause = (
            f"The normal approximation is poor for {counted(rare, 'hypothesis', 'hypotheses')} with fewer than "
            f"{FEWEST_EVENTS} events or non-events"
        )
        found.append(Distortion(cause, f"Use `cochran_armitage` or `peto` with `exact: {FEWEST_EVENTS}`."))
    if _balanced_pair(layout):
        return found
    found += skewed_features(observed.diagnostics["skew"][observed.testable], layout.design.size)
    if pooled and (ratio := _spread_ratio(layout, observed)) >= UNEQUAL:
        cause = f"The groups differ in spread (typically {ratio:.1f} to 1) and this test pools their variances"
        found.append(Distortion(cause, "Transform the features, or set `t_variance: satterthwaite`."))
    sizes = layout.sizes.sum(axis=1)
    if not pooled and sizes.min() < FEWEST_FOR_SATTERTHWAITE and sizes.max() >= UNBALANCED * sizes.min():
        cause = f"Satterthwaite's approximation is poor far in its tails with a group of {sizes.min():.0f}"
        found.append(Distortion(cause, "Use maxT or minP with `resampling: permutation`."))
    return found
