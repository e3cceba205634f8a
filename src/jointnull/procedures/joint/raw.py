"""Each hypothesis's own resampling p-value: counted, and smoothed on request."""

from typing import NamedTuple

import numpy as np

from jointnull._util.arrays import Bools, Floats, Ints
from jointnull.kernels.jit import kernel
from jointnull.null.tile import Extremes, Tile
from jointnull.procedures.family import Family, Sides, oriented
from jointnull.procedures.passes import Evidence, Reducer, Summary

LONGEST_TAIL = 250
SHORTEST_TAIL = 20


class Sweep(NamedTuple):
    reached: Ints  # for each row, the resamples that reach its threshold
    defined: Ints  # for each row, the resamples that are not NaN
    maxima: Floats  # for each resample, its largest score; NaN if it has none


def statistic_sweep(tile: Tile, family: Family) -> Sweep:
    if "sweep" not in tile.cache:
        tile.cache["sweep"] = sweep(tile.values, family.sides, family.thresholds[tile.rows])
    return tile.cache["sweep"]


def sweep(values: Floats, sides: Sides, thresholds: Floats) -> Sweep:
    return Sweep(*_sweep(values, sides, thresholds))


@kernel
def _sweep(values: Floats, sides: Sides, thresholds: Floats) -> tuple[Ints, Ints, Floats]:
    reached, defined = np.zeros(len(values), dtype=np.int64), np.zeros(len(values), dtype=np.int64)
    maxima = np.full(values.shape[1], np.nan)
    for j in range(len(values)):
        row, threshold = values[j], thresholds[j]
        at_least = present = 0
        for b in range(len(row)):
            score, best = oriented(row[b], sides), maxima[b]
            at_least += score >= threshold
            present += score == score
            maxima[b] = score if (score > best) | (best != best) else best
        reached[j], defined[j] = at_least, present
    return reached, defined, maxima


class Exceedances(Reducer):
    """For each hypothesis, how many resamples are defined, and how many reach its statistic."""

    key = "exceedances"
    reads_extremes = True

    def start(self, family: Family) -> Summary:
        return {name: np.zeros(len(family), dtype=np.int32) for name in ("reached", "defined")}

    def add(self, summary: Summary, tile: Tile, family: Family) -> None:
        summary["reached"][tile.rows], summary["defined"][tile.rows] = tile_exceedances(tile, family)

    def of_extremes(self, extremes: Extremes, family: Family) -> Summary:
        summary = self.start(family)
        summary["reached"][extremes.rows], summary["defined"][extremes.rows] = extremes.reached, family.resamples
        return summary


def tile_exceedances(tile: Tile, family: Family) -> tuple[Ints, Ints]:
    return statistic_sweep(tile, family)[:2]


def raw_pvalues(evidence: Evidence) -> Floats:
    (counts,) = evidence.read(Exceedances())
    return evidence.family.probability(counts["reached"], counts["defined"])


class SmoothedTails(Reducer):
    """The fitted tail probability of each statistic that no resample reaches; 0 for the others."""

    key = "smoothed-tails"

    def start(self, family: Family) -> Summary:
        return {"tail": np.zeros(len(family))}

    def add(self, summary: Summary, tile: Tile, family: Family) -> None:
        first, second = family.sides
        for j in np.flatnonzero(tile_exceedances(tile, family)[0] == 0):
            row = tile.values[j][~np.isnan(tile.values[j])]
            scores, observed = np.maximum(first * row, second * row), family.scores[tile.rows[j]]
            if family.standard_normal:  # a normal tail is nearly exponential in the square
                scores, observed = scores * np.abs(scores), observed * abs(observed)
            summary["tail"][tile.rows[j]] = pareto_tail(scores, observed)


def pareto_tail(scores: Floats, observed: float) -> float:
    """Returns a tail probability from a generalized Pareto fit to the largest scores, by probability-weighted moments;
    0 if none can be made.

    The shape is kept from going below the exponential's: a lighter tail would end, and give a p-value of 0.
    """
    size = min(LONGEST_TAIL, len(scores) // 10)
    top = np.sort(scores)[-size - 1 :]
    if size < SHORTEST_TAIL or not np.isfinite([top[0], observed]).all() or 2 * len(np.unique(top)) < size:
        return 0.0
    excess = top[1:] - top[0]
    mean, weighted = excess.mean(), (excess * np.linspace(1, 0, size)).mean()
    shape = float(np.clip(2 - mean / (mean - 2 * weighted), 1e-9, 0.9))
    survival = np.exp(-np.log1p(shape * (observed - top[0]) / (mean * (1 - shape))) / shape)
    return max(float(survival * size / len(scores)), float(np.finfo(np.float64).tiny))


def undefined(evidence: Evidence) -> Bools:
    """Returns the hypotheses whose statistic is undefined in the data, or in every resample."""
    return (evidence.read(Exceedances())[0]["defined"] == 0) | ~evidence.family.judged


def smoothed(evidence: Evidence) -> Floats:
    """Returns the smoothed raw p-values, and NaN where counting gives them. Enumerated ones are exact already."""
    if not evidence.settings.smooth_tails or evidence.family.exhaustive:
        return np.full(len(evidence.family), np.nan)
    tail = evidence.read(SmoothedTails(), Exceedances())[0]["tail"]
    return np.where((tail > 0) & (tail < raw_pvalues(evidence)), tail, np.nan)


def reported_raw(evidence: Evidence) -> Floats:
    pvalues = np.fmin(smoothed(evidence), raw_pvalues(evidence))
    return np.where(undefined(evidence), np.nan, pvalues)
