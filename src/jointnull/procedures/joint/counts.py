"""How many of each resample's scores reach each of a ladder of cut-offs."""

import hashlib
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from jointnull._util.arrays import Array, Floats, Ints
from jointnull.kernels.jit import inline, kernel
from jointnull.null.tile import Extremes, Tile
from jointnull.procedures.family import Family, Sides, oriented
from jointnull.procedures.joint.raw import Exceedances
from jointnull.procedures.joint.scales import Scale, parametric_thresholds, read_on_scale, tile_scores
from jointnull.procedures.passes import Evidence, Reducer, Summary

MOST_CUTOFFS = 1024
COUNT_CELLS = 1 << 24  # bounds cut-offs times resamples
GUIDE_BINS = 1 << 14
STRIP = 256  # resamples whose counts stay in cache together

Guide = tuple[Floats, Array, float, float]


def most_cutoffs(resamples: int) -> int:
    return int(np.clip(COUNT_CELLS // resamples, 64, MOST_CUTOFFS))


def thresholds_on(evidence: Evidence, scale: Scale) -> Floats:
    """Returns the family's thresholds. Only ranks take a pass."""
    if scale == "parametric":
        return parametric_thresholds(evidence.family, slice(None))
    return evidence.family.thresholds if scale == "statistic" else read_on_scale(evidence, scale, Exceedances())[0]


def thinned(thresholds: Floats, most: int) -> Floats:
    """Returns the distinct thresholds, ascending. Of many, the top ones are all kept and the rest thinned by rank."""
    cutoffs = np.unique(thresholds)
    if len(cutoffs) <= most:
        return cutoffs
    dense = most // 4
    ranks = np.union1d(np.arange(1, dense), np.geomspace(dense, len(cutoffs), most - dense).round().astype(int))
    return cutoffs[len(cutoffs) - ranks[::-1]]


def observed_counts(scores: Floats, cutoffs: Floats) -> Ints:
    """Says how many of the scores reach each cut-off."""
    return len(scores) - np.searchsorted(np.sort(scores), cutoffs)


def least_rates(thresholds: Floats, cutoffs: Floats, rates: Floats) -> Floats:
    """Returns the smallest error rate over the cut-offs that reject each hypothesis."""
    best = np.minimum.accumulate(np.concatenate([[1.0], rates]))
    return best[np.searchsorted(cutoffs, thresholds, side="right")]


def digest(*arrays: Array) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(array.tobytes()).digest() for array in arrays)).hexdigest()[:16]


def guide_to(cutoffs: Floats) -> Guide:
    """Returns an index that finds a score's place among the cut-offs in about one step. Its bins are finest among the
    low."""
    finite = cutoffs[np.isfinite(cutoffs)]
    low, centre, high = np.quantile(finite, [0.03, 0.12, 0.3], method="lower") if len(finite) else (0.0, 0.0, 0.0)
    per_unit = float(1 / (high - low)) if high - low > 1e-300 else 1.0
    starts = np.searchsorted(_bins(cutoffs, float(centre), per_unit), np.arange(GUIDE_BINS + 1))
    return np.append(cutoffs, np.nan), starts.astype(np.uint16), float(centre), per_unit


class NullCounts(Reducer):
    """Row k of `counts` holds, for each resample, the scores that reach exactly k cut-offs."""

    def __init__(self, scale: Scale, cutoffs: Floats) -> None:
        self.scale, self.cutoffs = scale, cutoffs

    @cached_property
    def key(self) -> str:
        return f"counts-{self.scale}-{digest(self.cutoffs)}"

    @cached_property
    def guide(self) -> Guide:
        return guide_to(self.cutoffs)

    def start(self, family: Family) -> Summary:
        return {"counts": np.zeros((len(self.cutoffs) + 1, family.resamples), dtype=np.int32)}

    def add(self, summary: Summary, tile: Tile, family: Family) -> None:
        scores = tile_scores(tile, family, self.scale)
        _tally(scores.values, scores.sides, self.guide, summary["counts"])


class TailCounts(NullCounts):
    """The same for positive cut-offs that few scores reach, which can be screened. The other scores are not counted."""

    reads_extremes = True

    @cached_property
    def key(self) -> str:
        return f"tail-{digest(self.cutoffs)}"

    @property
    def counted_cutoffs(self) -> Floats:
        return self.cutoffs

    def add(self, summary: Summary, tile: Tile, family: Family) -> None:
        _tally_tail(tile.values, family.sides, self.cutoffs, summary["counts"])

    def of_extremes(self, extremes: Extremes, family: Family) -> Summary:
        summary = self.start(family)
        places = np.searchsorted(self.cutoffs, extremes.cutoffs, side="right")
        for place, counts in zip(places, extremes.counts[1:], strict=True):
            summary["counts"][place] += counts * (place > 0)
        return summary


def reaching(counts: Array) -> Iterator[tuple[int, Ints]]:
    """Yields, from the highest cut-off down: its position, and how many of each resample's scores reach it."""
    total = np.zeros(counts.shape[1], dtype=np.int64)
    for position in range(len(counts) - 2, -1, -1):
        total = total + counts[position + 1]
        yield position, total


@inline
def _bin(score: float, centre: float, per_unit: float) -> float:
    """Never falls as the score rises, even by rounding. NaN gets the lowest."""
    distance = (score - centre) * per_unit
    inner = (GUIDE_BINS // 2) / (1.0 + abs(distance))
    place = GUIDE_BINS - inner if distance > 0 else inner
    return place if place > 0 else 0.0


@kernel
def _bins(scores: Floats, centre: float, per_unit: float) -> Ints:
    out = np.empty(len(scores), dtype=np.int64)
    for i in range(len(scores)):
        out[i] = int(_bin(scores[i], centre, per_unit))
    return out


@kernel
def find_places(values: Floats, sides: Sides, guide: Guide, places: Array) -> None:
    """Returns the number of cut-offs that each value reaches, as uint32. The loops are apart so that the first
    vectorises."""
    cutoffs, starts, centre, per_unit = guide
    for b in range(len(values)):
        places[b] = np.int32(_bin(oriented(values[b], sides), centre, per_unit))
    for b in range(len(values)):
        score, place = oriented(values[b], sides), np.uint64(starts[places[b]])
        place += np.uint64(score >= cutoffs[place])
        while score >= cutoffs[place]:
            place += np.uint64(1)
        places[b] = place


@kernel
def _tally(values: Floats, sides: Sides, guide: Guide, counts: Array) -> None:
    places = np.empty(STRIP, dtype=np.uint32)
    for first in range(0, values.shape[1], STRIP):
        for j in range(len(values)):
            row = values[j, first : first + STRIP]
            find_places(row, sides, guide, places)
            for b in range(len(row)):
                counts[places[b], np.uint64(first + b)] += 1


@kernel
def _tally_tail(values: Floats, sides: Sides, cutoffs: Floats, counts: Array) -> None:
    for j in range(len(values)):
        for b in range(values.shape[1]):
            score = oriented(values[j, b], sides)
            if score >= cutoffs[0]:
                low, high = 1, len(cutoffs)
                while low < high:
                    middle = (low + high) // 2
                    low, high = (middle + 1, high) if score >= cutoffs[middle] else (low, middle)
                counts[low, b] += 1
