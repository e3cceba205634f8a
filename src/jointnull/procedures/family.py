"""The testable hypotheses, and the conventions by which a resample is compared with them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jointnull._util.arrays import Array, Bools, Floats, Ints
from jointnull.kernels.jit import inline, kernel
from jointnull.settings.base import exact
from jointnull.settings.statistic import Alternative

Sides = tuple[float, float]
SIDES: dict[Alternative, Sides] = {"two-sided": (1.0, -1.0), "greater": (1.0, 1.0), "less": (-1.0, -1.0)}
RELATIVE_TOLERANCE = 1e-12


@dataclass(frozen=True)
class Family:
    statistics: Floats  # signed; NaN for one that has no observed value to judge, although its resamples count
    alternative: Alternative
    resamples: int
    tolerance: Floats  # absolute, for each hypothesis
    cancellation: float = 0.0  # see `lowered`
    exhaustive: bool = False  # the resamples are all that there are, the observed one among them
    shifted: bool = False  # a tile's shift and scale lead back to uncentred bootstrap statistics
    standard_normal: bool = True
    p_parametric: Floats | None = None
    seed: int = 1
    samples: int | None = None  # unknown for a null that was made elsewhere
    # For each hypothesis with an exact test, the p-values that it could have given; None for the others.
    attainable: Callable[[], list[Floats | None]] | None = None
    parts: Ints | None = None  # numbers the hypotheses whose null is made together, such as those of one outcome

    def __len__(self) -> int:
        return len(self.statistics)

    @cached_property
    def judged(self) -> Bools:
        return ~np.isnan(self.statistics)

    @property
    def sides(self) -> Sides:
        return SIDES[self.alternative]

    @cached_property
    def scores(self) -> Floats:
        """Returns the statistics turned so that larger is more extreme."""
        scores = np.maximum(self.sides[0] * self.statistics, self.sides[1] * self.statistics)
        return np.where(self.judged, scores, -np.inf)

    @cached_property
    def thresholds(self) -> Floats:
        """A resample's score counts against a hypothesis when it is at least this."""
        return _thresholds(self.scores, self.tolerance, self.cancellation)

    @cached_property
    def ascending(self) -> Ints:
        """Returns positions from the least to the most significant."""
        return np.argsort(self.thresholds, kind="stable")

    def by_part(self, rows: Ints) -> list[Ints]:
        """Splits rows by their parts, within which they keep their order."""
        if self.parts is None:
            return [rows] if len(rows) else []
        rows = rows[np.argsort(self.parts[rows], kind="stable")]
        return np.split(rows, np.flatnonzero(np.diff(self.parts[rows])) + 1) if len(rows) else []

    def cutoff(self, maxima: Floats, alpha: float) -> float:
        """Returns the score above which single-step maxT rejects, from each resample's largest one."""
        own = int(not self.exhaustive)
        allowed = math.floor(exact(alpha) * (self.resamples + own)) - own
        descending = np.sort(np.where(np.isnan(maxima), -np.inf, maxima))[::-1]
        return float(descending[allowed]) if allowed >= 0 else np.inf

    def probability(self, count: Array, among: Array | int | None = None) -> Floats:
        """Random resamples are joined by the observed data, so a p-value is never 0."""
        own = 0 if self.exhaustive else 1
        if among is None:
            return (count + own) / (self.resamples + own)
        return np.where(among > 0, (count + own) / np.maximum(among + own, 1), 1.0)


@inline
def oriented(value: float, sides: Sides) -> float:
    """Returns the score of a signed value. NaN stays NaN, and so never exceeds anything."""
    first, second = sides[0] * value, sides[1] * value
    return first if first > second else second


@inline
def lowered(score: float, tolerance: float, cancellation: float) -> float:
    """Returns the least value that ties with `score` up to rounding error. A huge t comes from a variance that has
    nearly cancelled, so its relative error grows with its square."""
    if score == np.inf:
        return 1.0 / math.sqrt(cancellation)
    if cancellation > 0:
        stretch = math.sqrt(1.0 + cancellation * min(score * score, 1e300))
        score = score / stretch if score > 0 else score * stretch
    return score - RELATIVE_TOLERANCE * abs(score) - tolerance


@kernel
def _thresholds(scores: Floats, tolerance: Floats, cancellation: float) -> Floats:
    out = np.empty(len(scores))
    for j in range(len(scores)):
        out[j] = lowered(scores[j], tolerance[j], cancellation)
    return out
