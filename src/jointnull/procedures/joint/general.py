"""Single-step procedures for any function of the number of false positives.

These are Procedures 2 and 3 of Birkner et al. (2005): the null's count of scores beyond a cut-off stands in for the
unknown number of false positives.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from jointnull._util.arrays import Floats
from jointnull._util.user_functions import load_function
from jointnull.errors import InputError
from jointnull.kernels.jit import kernel
from jointnull.notices import notice
from jointnull.null.tile import Tile
from jointnull.procedures.family import Family, Sides, oriented
from jointnull.procedures.joint.counts import (
    NullCounts,
    least_rates,
    most_cutoffs,
    observed_counts,
    reaching,
    thinned,
    thresholds_on,
)
from jointnull.procedures.joint.fwer import check_rank_resolution, tail_probability
from jointnull.procedures.joint.scales import Scale, minp_scale, read_on_scale, tile_scores
from jointnull.procedures.passes import Evidence, Reducer, Summary

LARGEST_CELLS = 1 << 23  # bounds k times resamples
DEPTH_STEP = 16  # depths are rounded up to this, so that one summary serves several k


@dataclass(frozen=True)
class Largest(Reducer):
    """Each resample's largest scores, as a heap with the least first; minus infinity where it has too few."""

    scale: Scale
    depth: int

    @property
    def key(self) -> str:
        return f"largest-{self.scale}-{self.depth}"

    def start(self, family: Family) -> Summary:
        return {"largest": np.full((family.resamples, self.depth), -np.inf)}

    def add(self, summary: Summary, tile: Tile, family: Family) -> None:
        scores = tile_scores(tile, family, self.scale)
        _keep_largest(summary["largest"], scores.values, scores.sides)

    def merge(self, first: Summary, second: Summary) -> Summary:
        return {"largest": np.sort(np.hstack([first["largest"], second["largest"]]))[:, self.depth :].copy()}


class PooledExceedances(Reducer):
    """For each hypothesis, from the most significant down, how many scores of all rows reach its statistic."""

    key = "pooled-exceedances"

    def __init__(self, family: Family) -> None:
        self.negated_thresholds = -family.thresholds[family.ascending[::-1]]

    def start(self, family: Family) -> Summary:
        return {"reached": np.zeros(len(family), dtype=np.int64)}

    def add(self, summary: Summary, tile: Tile, family: Family) -> None:
        first, second = family.sides
        negated = -np.abs(tile.values.ravel()) if first != second else -first * tile.values.ravel()
        negated.sort()  # NaN goes last, where nothing counts it
        summary["reached"] += np.searchsorted(negated, self.negated_thresholds, side="right")


def _gfwer(evidence: Evidence, scale: Scale) -> Floats:
    family, k = evidence.family, evidence.settings.k
    floor = 1 / (family.resamples + (not family.exhaustive))
    if k >= len(family):
        evidence.notices.append(
            notice(
                "oversized-option",
                f"`k` is {k:,} and the family has {len(family):,} hypotheses, so gFWER lets all be rejected. Lower "
                "`k`.",
            )
        )
        return np.full(len(family), floor)
    depth = min(len(family), (k // DEPTH_STEP + 1) * DEPTH_STEP)
    if depth * family.resamples > LARGEST_CELLS and depth > DEPTH_STEP:
        return _expected_loss(evidence, scale, lambda: (np.arange(len(family) + 1) > k).astype(np.float64))
    thresholds, summary = read_on_scale(evidence, scale, Largest(scale, depth))
    return np.maximum(floor, tail_probability(family, np.sort(summary["largest"])[:, -k - 1].copy(), thresholds))


def ss_gfwer_t(evidence: Evidence) -> Floats:
    return _gfwer(evidence, "statistic")


def ss_gfwer_p(evidence: Evidence) -> Floats:
    scale = minp_scale(evidence)
    return check_rank_resolution(evidence, scale, _gfwer(evidence, scale))


def ss_pcer(evidence: Evidence) -> Floats:
    family = evidence.family
    reached = np.empty(len(family), dtype=np.int64)
    reached[family.ascending[::-1]] = evidence.read(PooledExceedances(family))[0]["reached"]
    if not family.exhaustive:
        reached += observed_counts(family.scores, family.thresholds)
    return np.maximum(reached, 1) / (family.judged.sum() * (family.resamples + (not family.exhaustive)))


def _expected_loss(evidence: Evidence, scale: Scale, tabulate: Callable[[], Floats]) -> Floats:
    """The observed data count as one more resample, with at least the smallest positive loss, so no p-value is 0."""
    family, thresholds = evidence.family, thresholds_on(evidence, scale)
    cutoffs = thinned(thresholds, most_cutoffs(family.resamples))
    (summary,) = evidence.read(NullCounts(scale, cutoffs))
    losses, totals = tabulate(), np.empty(len(cutoffs))
    for position, counts in reaching(summary["counts"]):
        totals[position] = losses[counts].sum()
    least = losses[losses > 0][0]
    if family.exhaustive:
        return least_rates(thresholds, cutoffs, np.maximum(totals, least) / family.resamples)
    scores = family.scores if scale == "statistic" else thresholds
    own = np.maximum(losses[observed_counts(scores, cutoffs)], least)
    return least_rates(thresholds, cutoffs, (totals + own) / (family.resamples + 1))


def _user_losses(name: str | None, most: int) -> Floats:
    """Returns the loss of 0 to `most` false positives."""
    if name is None:
        return np.arange(most + 1.0)
    function: Callable[[int], Any] = load_function(name)
    losses = np.empty(most + 1)
    for count in range(most + 1):
        try:
            losses[count] = float(function(count))
        except Exception as error:
            raise InputError(
                f"`loss`: {name} failed on {count} ({type(error).__name__}: {error}). It must take a number of false "
                "positives and return a number."
            ) from error
    if not np.isfinite(losses).all() or losses[0] != 0 or (np.diff(losses) < 0).any() or losses[-1] == 0:
        raise InputError(
            f"`loss`: {name} must be 0 for no false positives, stay finite, never fall, and be above 0 for {most:,}, "
            "the size of the family. An example is `lambda v: v > 2`."
        )
    return losses


def _general(evidence: Evidence, scale: Scale) -> Floats:
    name, size = evidence.settings.loss, len(evidence.family)
    if name:
        load_function(name)  # a wrong name fails before the null is read
    return _expected_loss(evidence, scale, lambda: _user_losses(name, size))


def ss_general_t(evidence: Evidence) -> Floats:
    return _general(evidence, "statistic")


def ss_general_p(evidence: Evidence) -> Floats:
    scale = minp_scale(evidence)
    return check_rank_resolution(evidence, scale, _general(evidence, scale))


@kernel
def _keep_largest(heaps: Floats, values: Floats, sides: Sides) -> None:
    depth, least = heaps.shape[1], heaps[:, 0].copy()
    for j in range(len(values)):
        row = values[j]
        for b in range(len(row)):
            score = oriented(row[b], sides)
            if score > least[b]:
                place, child = 0, 1
                while child < depth:
                    child += child + 1 < depth and heaps[b, child + 1] < heaps[b, child]
                    if heaps[b, child] >= score:
                        break
                    heaps[b, place] = heaps[b, child]
                    place, child = child, 2 * child + 1
                heaps[b, place] = score
                least[b] = heaps[b, 0]
