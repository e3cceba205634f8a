"""The scales on which hypotheses are compared: statistics for maxT, negated p-values for minP.

On either, larger is more extreme, so one implementation of each procedure serves both.
"""

from typing import Literal, NamedTuple

import numpy as np

from jointnull._util.arrays import Floats, Ints
from jointnull.errors import InputError
from jointnull.kernels.jit import kernel
from jointnull.null.tile import Tile
from jointnull.procedures.family import SIDES, Family, Sides, lowered, oriented
from jointnull.procedures.joint.raw import Exceedances, raw_pvalues, statistic_sweep, sweep, tile_exceedances
from jointnull.procedures.passes import Evidence, Reducer, Summary

Scale = Literal["statistic", "rank", "parametric"]
P_TOLERANCE = 1e-9  # relative; a far tail magnifies the rounding error of its statistic


class Scores(NamedTuple):
    """Resample b counts against row j when `oriented(values[j, b], sides) >= thresholds[j]`."""

    values: Floats
    sides: Sides
    thresholds: Floats


def tile_scores(tile: Tile, family: Family, scale: Scale) -> Scores:
    if scale == "statistic":
        return Scores(tile.values, family.sides, family.thresholds[tile.rows])
    if scale == "parametric" and scale not in tile.cache:
        if tile.pvalues is None:
            raise InputError("`minp: parametric` needs the test itself, not a given null. Use `analyze`.")
        tile.cache[scale] = Scores(tile.pvalues(), SIDES["less"], parametric_thresholds(family, tile.rows))
    if scale not in tile.cache:
        scores = _sortable(tile.values, family.sides)
        reached, defined = tile_exceedances(tile, family)
        _negated_ranks(
            scores,
            np.argsort(scores, axis=1),
            defined,
            family.scores[tile.rows],
            family.tolerance[tile.rows],
            family.cancellation,
            0 if family.exhaustive else 1,
        )
        tile.cache[scale] = Scores(scores, SIDES["greater"], -family.probability(reached, defined))
    return tile.cache[scale]


def tile_maxima(tile: Tile, family: Family, scale: Scale) -> Floats:
    """Returns each resample's largest score in the tile; NaN where it has none."""
    if scale == "statistic":
        return statistic_sweep(tile, family).maxima
    key = f"maxima-{scale}"
    if key not in tile.cache:
        tile.cache[key] = sweep(*tile_scores(tile, family, scale)).maxima
    return tile.cache[key]


def parametric_thresholds(family: Family, rows: Ints | slice) -> Floats:
    """An infinite statistic has no parametric p-value of its own, and takes its limit."""
    assert family.p_parametric is not None
    p = family.p_parametric[rows]
    limit = np.where(family.scores[rows] > 0, np.finfo(np.float64).tiny, 1.0)
    return -np.where(np.isnan(p), limit, p) * (1 + P_TOLERANCE)


def minp_scale(evidence: Evidence) -> Scale:
    return "parametric" if evidence.settings.minp == "parametric" else "rank"


def read_on_scale(evidence: Evidence, scale: Scale, reducer: Reducer) -> tuple[Floats, Summary]:
    """Returns the whole family's thresholds on a scale, with a summary, in one pass."""
    if scale == "statistic":
        return evidence.family.thresholds, evidence.read(reducer)[0]
    if scale == "parametric":
        summary = evidence.read(reducer)[0]
        return parametric_thresholds(evidence.family, slice(None)), summary
    summary = evidence.read(reducer, Exceedances())[0]
    return -raw_pvalues(evidence), summary


@kernel
def _sortable(values: Floats, sides: Sides) -> Floats:
    out = np.empty_like(values)
    for j in range(len(values)):
        row, target = values[j], out[j]
        for b in range(len(row)):
            target[b] = oriented(row[b], sides) if row[b] == row[b] else -np.inf
    return out


@kernel
def _negated_ranks(
    scores: Floats, order: Ints, defined: Ints, observed: Floats, tolerance: Floats, cancellation: float, own: int
) -> None:
    """Replace each score by minus its p-value among its row's scores and, if `own`, the observed one."""
    width = scores.shape[1]
    descending = np.empty(width + 1)
    descending[width] = np.nan  # ends the search below
    for j in range(len(scores)):
        for i in range(width):
            descending[i] = scores[j, order[j, width - 1 - i]]
        reached = 0
        for i in range(width):
            floor = lowered(descending[i], tolerance[j], cancellation)
            reached = max(reached, i + 1)
            while descending[reached] >= floor:
                reached += 1
            count = min(reached, defined[j]) + (own if observed[j] >= floor else 0)
            scores[j, order[j, width - 1 - i]] = -count / (defined[j] + own) if i < defined[j] else np.nan
