"""A confidence envelope for false positives: Blanchard, Neuvial and Roquain (2020); Hemerik, Solari and Goeman (2019).

With chance 1 - alpha, for every k at once, fewer than k true nulls have a p-value below k times a slope. The slope
is a quantile of the resamples' pivots, min over k of p(k) / k. Step-down takes out the hypotheses below the first
threshold, which are then surely false nulls, and calibrates again.

P-values are rounded up to a fixed ladder, in the data and the resamples alike. That keeps the guarantee exact, and
lets counts stand in for each resample's sorted p-values.
"""

from functools import cached_property

import numpy as np
from scipy import special

from jointnull._util.arrays import Array, Floats, Ints
from jointnull.kernels.jit import kernel
from jointnull.notices import notice
from jointnull.null.tile import Tile
from jointnull.procedures.family import Family
from jointnull.procedures.joint.counts import COUNT_CELLS, NullCounts, find_places, most_cutoffs, observed_counts
from jointnull.procedures.joint.fwer import check_rank_resolution
from jointnull.procedures.joint.scales import Scale, read_on_scale, tile_scores
from jointnull.procedures.passes import Evidence, Summary
from jointnull.settings.base import exact

MOST_REMOVED = 2048
MOST_STEPS = 32
TIE = 1 + 1e-9  # a pivot that equals an observed p / k counts against it, whatever the rounding
LOWEST_LEVEL = 1e-100


def ladder(family: Family) -> Floats:
    """P-values from 1 down: in equal ratios as far as valid ones are likely to go, and then in widening ones."""
    count, bend = most_cutoffs(family.resamples), np.log(1000.0 * len(family))
    even = np.linspace(0, bend, count * 3 // 4, endpoint=False)
    return np.exp(-np.concatenate([even, np.geomspace(bend, -np.log(LOWEST_LEVEL), count - len(even))]))


def _scale(evidence: Evidence) -> Scale:
    if evidence.settings.minp == "parametric":
        return "parametric"
    return "statistic" if evidence.family.standard_normal else "rank"


def _cutoffs(family: Family, scale: Scale, levels: Floats) -> Floats:
    """Statistics become p-values by Student's t. Any fixed rule is valid; a fitting one has the most power."""
    if scale != "statistic":
        return np.concatenate([[-np.inf], -levels[1:]])
    tails = levels[1:] / (2 if family.alternative == "two-sided" else 1)
    lower = special.stdtrit(max(1, family.samples - 2), tails) if family.samples else special.ndtri(tails)
    return np.maximum.accumulate(np.concatenate([[-np.inf], -lower]))


class RemovableCounts(NullCounts):
    """Also `places`: the cut-offs that each resample reaches in the most significant rows, to take them out by."""

    def __init__(self, scale: Scale, cutoffs: Floats, family: Family) -> None:
        super().__init__(scale, cutoffs)
        self.removable = np.sort(family.ascending[-max(1, min(MOST_REMOVED, COUNT_CELLS // family.resamples)) :])

    @cached_property
    def key(self) -> str:
        return f"removable-{len(self.removable)}-{NullCounts(self.scale, self.cutoffs).key}"

    def start(self, family: Family) -> Summary:
        return super().start(family) | {"places": np.zeros((len(self.removable), family.resamples), dtype=np.uint16)}

    def add(self, summary: Summary, tile: Tile, family: Family) -> None:
        super().add(summary, tile, family)
        scores, places = tile_scores(tile, family, self.scale), np.empty(family.resamples, dtype=np.uint32)
        for j in np.flatnonzero(np.isin(tile.rows, self.removable)):
            find_places(scores.values[j], scores.sides, self.guide, places)
            summary["places"][np.searchsorted(self.removable, tile.rows[j])] = places


def _stepped_slopes(summary: Summary, levels: Floats, removable_p: Floats) -> Floats:
    """Entry c is the slope at the level that allows c resamples to cross the envelope."""
    counts, order = summary["counts"].copy(), np.argsort(removable_p, kind="stable")
    ascending, resamples = removable_p[order] * TIE, np.arange(counts.shape[1])
    slopes = pivots = np.sort(_pivots(counts, levels))
    stride = -(-max(1, int(np.searchsorted(ascending, pivots[-1]))) // MOST_STEPS)
    removed = crossing = 0
    for _ in range(2 * MOST_STEPS):
        if removed == len(order):
            break
        # Equal p-values go together, so that their order can't matter.
        stop = int(np.searchsorted(ascending, ascending[min(len(order), removed + stride) - 1], side="right"))
        crossing = max(crossing, int(np.searchsorted(pivots, ascending[stop - 1], side="right")))
        if crossing == len(pivots):
            break
        for row in order[removed:stop]:
            counts[summary["places"][row], resamples] -= 1
        pivots, removed = np.sort(_pivots(counts, levels)), stop
        slopes = np.concatenate([slopes[:crossing], pivots[crossing:]])
    return slopes


def calibrated_envelope(evidence: Evidence) -> tuple[Floats, Floats]:
    """Returns the family's thresholds. The envelope goes to the details: rounded p-values, and a slope for each
    level."""
    family, scale = evidence.family, _scale(evidence)
    levels = ladder(family)
    reducer = RemovableCounts(scale, _cutoffs(family, scale, levels), family)
    thresholds, summary = read_on_scale(evidence, scale, reducer)
    p = levels[np.searchsorted(reducer.cutoffs, thresholds, side="right") - 1]
    slopes = _stepped_slopes(summary, levels, p[reducer.removable])
    alphas = family.probability(np.arange(family.resamples))
    evidence.details["envelope"] = {"pvalues": p, "slopes": slopes, "alphas": alphas}
    if slopes[int(min(evidence.settings.alpha) * family.resamples)] <= LOWEST_LEVEL * TIE:
        evidence.notices.append(
            notice(
                "wide-null",
                "The null's statistics are often infinite or far larger than t statistics, so the envelope can find "
                "nothing. Remove nearly constant features, or use `aug_tppfp`.",
            )
        )
    return thresholds, p


def false_positive_bound(envelope: dict[str, Array], rows: Ints, alpha: float) -> int:
    """Bounds the false findings: at most this many of these rows are true nulls. Rows without a p-value may all be."""
    allowed = int(np.searchsorted(envelope["alphas"], alpha, side="right"))
    if not allowed:
        return len(rows)
    slope, p = envelope["slopes"][allowed - 1], np.sort(envelope["pvalues"][rows]) * TIE
    ranks = np.arange(1, len(rows) + 1)
    below = np.searchsorted(p, slope * ranks)
    return len(rows) - int(np.max(below - ranks + 1, initial=0))


def _least_slopes(descending: Floats, p: Floats, q: float) -> Floats:
    """Returns, for each hypothesis in that order, the slope above which a top set that holds it has its bound within q.

    The top i may hold floor(q i) true nulls. That is so if, for some level, the n of them at or below it have k = n -
    (i - floor(q i)) + 1 >= 1 and level < k slope.
    """
    share, sizes = exact(q), np.arange(1, len(p) + 1)
    sure = sizes - sizes * share.numerator // share.denominator
    least, levels = np.full(len(p), np.inf), np.unique(p)
    for level, start, n in zip(levels, np.searchsorted(p, levels), observed_counts(-p, -levels), strict=True):
        tops = slice(start, np.searchsorted(sure, n, side="right"))
        least[tops] = np.minimum(least[tops], level / (np.minimum(sizes[tops], n) - sure[tops] + 1))
    least[:-1][descending[:-1] == descending[1:]] = np.inf  # a set takes all of a tie, or none
    return np.minimum.accumulate(least[::-1])[::-1]


def envelope_tppfp(evidence: Evidence) -> Floats:
    family, (thresholds, p) = evidence.family, calibrated_envelope(evidence)
    order, adjusted = np.argsort(-thresholds, kind="stable"), np.empty(len(p))
    needed = _least_slopes(thresholds[order], p[order], evidence.settings.q)
    crossing = np.searchsorted(evidence.details["envelope"]["slopes"], needed * TIE, side="right")
    adjusted[order] = family.probability(np.maximum(crossing, int(family.exhaustive)))
    return check_rank_resolution(evidence, _scale(evidence), adjusted)


@kernel
def _pivots(counts: Array, levels: Floats) -> Floats:
    """Returns, for each resample, the least of a level over the number of its p-values at or below that level."""
    steepest, reached = np.zeros(counts.shape[1]), np.zeros(counts.shape[1])
    for place in range(len(levels), 0, -1):
        row, per_level = counts[place], 1.0 / levels[place - 1]
        for b in range(len(row)):
            reached[b] += row[b]
            steepest[b] = max(steepest[b], reached[b] * per_level)
    return 1.0 / steepest
