"""MaxT and minP, single-step and step-down."""

import math
from dataclasses import dataclass

import numpy as np

from jointnull._util.arrays import Floats, Ints
from jointnull.errors import InputError
from jointnull.kernels.jit import kernel
from jointnull.notices import notice
from jointnull.null.tile import Extremes, Tile
from jointnull.procedures.family import Family, Sides, oriented
from jointnull.procedures.joint.raw import Exceedances
from jointnull.procedures.joint.scales import Scale, minp_scale, read_on_scale, tile_maxima, tile_scores
from jointnull.procedures.passes import CAP, Evidence, Reducer, Summary, once

THRESHOLD, SCORE, RESAMPLE = range(3)  # the columns of a table of records


@dataclass(frozen=True)
class Maxima(Reducer):
    """Each resample's largest score; NaN where it has none."""

    scale: Scale

    @property
    def key(self) -> str:
        return f"maxima-{self.scale}"

    def start(self, family: Family) -> Summary:
        return {"maxima": np.full(family.resamples, np.nan)}

    def add(self, summary: Summary, tile: Tile, family: Family) -> None:
        np.fmax(summary["maxima"], tile_maxima(tile, family, self.scale), out=summary["maxima"])

    @property
    def reads_extremes(self) -> bool:
        return self.scale == "statistic"

    def of_extremes(self, extremes: Extremes, family: Family) -> Summary:
        summary = self.start(family)
        np.fmax.at(summary["maxima"], extremes.record_resamples, extremes.record_scores)
        return summary

    def merge(self, first: Summary, second: Summary) -> Summary:
        return {"maxima": np.fmax(first["maxima"], second["maxima"])}


def tail_probability(family: Family, extremes: Floats, thresholds: Floats) -> Floats:
    """Returns the chance that a resample's extreme reaches each threshold."""
    ordered = np.sort(extremes[~np.isnan(extremes)])
    return family.probability(len(ordered) - np.searchsorted(ordered, thresholds))


def _single_step(evidence: Evidence, scale: Scale) -> Floats:
    thresholds, summary = read_on_scale(evidence, scale, Maxima(scale))
    return tail_probability(evidence.family, summary["maxima"], thresholds)


def ss_maxt(evidence: Evidence) -> Floats:
    return _single_step(evidence, "statistic")


def ss_minp(evidence: Evidence) -> Floats:
    adjusted = _single_step(evidence, minp_scale(evidence))
    check_minp_resolution(evidence)
    return adjusted


def check_minp_resolution(evidence: Evidence) -> None:
    """Every hypothesis gives its smallest p-value to some resample, which sets a floor under minP."""
    family, alpha = evidence.family, min(evidence.settings.alpha)
    if minp_scale(evidence) != "rank":
        return
    maxima = evidence.read(Maxima("rank"))[0]["maxima"]
    floor = tail_probability(family, maxima, np.array([np.fmax.reduce(maxima)]))[0]
    if floor <= alpha:
        return
    remedy = (
        "All permutations are in use, so only more samples or maxT can help."
        if family.exhaustive
        else f"Use maxT, or raise `resamples`: {math.ceil((len(family) + 1) / alpha):,} are enough."
    )
    evidence.notices.append(
        notice(
            "few-permutations" if family.exhaustive else "few-resamples",
            f"With {family.resamples:,} resamples and {len(family):,} hypotheses, minP can't go below {floor:.2g}, "
            f"so it can find nothing at level {alpha:g}. {remedy}",
        )
    )


def check_rank_resolution(evidence: Evidence, scale: Scale, adjusted: Floats) -> Floats:
    """Passes on the p-values of any other procedure, with a warning if ranks may have kept it from finding anything."""
    family, alpha = evidence.family, min(evidence.settings.alpha)
    if scale == "rank" and not family.exhaustive and adjusted.min() > alpha:
        counts = evidence.read(Exceedances())[0]
        if ((counts["reached"] == 0) & (counts["defined"] > 0)).any() and family.resamples < len(family) / alpha:
            text = (
                f"With {family.resamples:,} resamples, ranked p-values stop at {1 / (family.resamples + 1):.2g}, and "
                f"procedures that compare them may find nothing at level {alpha:g} for that reason alone. Raise "
                f"`resamples` towards {math.ceil(len(family) / alpha):,}, or use `minp: parametric` with permutation."
            )
            evidence.notices.append(notice("few-resamples", text))
    return adjusted


# Step-down maxT and minP, from each resample's records. Hypothesis h is compared with the maximum over the hypotheses
# that are no more significant. So a score z in a row with threshold t counts against every threshold from t to z.
# Walking up from the least significant row, only a resample's new records add to that, and there are about ln m of
# them.


@dataclass(frozen=True)
class Records(Reducer):
    """`records[:used]` is the table. `best` holds the running maxima of the walk, which has reached `reached`."""

    scale: Scale

    @property
    def key(self) -> str:
        return f"records-{self.scale}"

    def start(self, family: Family) -> Summary:
        return _summary(np.empty((0, 3)), family.resamples)

    def add(self, summary: Summary, tile: Tile, family: Family) -> None:
        values, sides, thresholds = tile_scores(tile, family, self.scale)
        order = np.argsort(thresholds)
        if thresholds[order[0]] < summary["reached"]:
            summary["best"][:] = np.nan
        summary["reached"] = np.array(thresholds[order[-1]])
        maxima = tile_maxima(tile, family, self.scale)
        # After the first tiles of a walk, few resamples have a new record at all.
        active = np.flatnonzero((maxima >= thresholds[order[0]]) & ~(maxima <= summary["best"]))
        used = int(summary["used"])
        while len(order):
            if len(summary["records"]) - used < family.resamples:
                kept = _pruned(summary["records"][:used], family.resamples)
                used = len(kept)
                summary["records"] = np.empty((4 * used + 16 * family.resamples, 3))
                summary["records"][:used] = kept
            walked, used = _walk(values, sides, thresholds, order, active, summary["best"], summary["records"], used)
            order = order[walked:]
        summary["used"] = np.array(used)

    @property
    def reads_extremes(self) -> bool:
        return self.scale == "statistic"

    def of_extremes(self, extremes: Extremes, family: Family) -> Summary:
        thresholds, scores = family.thresholds[extremes.record_rows], extremes.record_scores
        records = np.column_stack([thresholds, scores, extremes.record_resamples])
        return _summary(records[scores >= thresholds], family.resamples)

    def trimmed(self, summary: Summary) -> Summary:
        return summary | {"records": _table(summary).copy()}

    def merge(self, first: Summary, second: Summary) -> Summary:
        resamples = len(first["best"])
        return _summary(_pruned(np.concatenate([_table(first), _table(second)]), resamples), resamples)


def _summary(records: Floats, resamples: int) -> Summary:
    best = np.full(resamples, np.nan)
    return {"records": records, "used": np.array(len(records)), "best": best, "reached": np.array(-np.inf)}


def _table(summary: Summary) -> Floats:
    return summary["records"][: int(summary["used"])]


def _pruned(records: Floats, resamples: int) -> Floats:
    """Returns those that are still records in one walk over all, in the order of that walk."""
    return records[_still_records(records, np.argsort(records[:, THRESHOLD], kind="stable"), resamples)]


def _step_down(evidence: Evidence, scale: Scale) -> Floats:
    return _running_maximum(*_steps(evidence, scale))


def _running_maximum(order: Ints, steps: Floats) -> Floats:
    """`order` runs from the least significant hypothesis up."""
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(steps[::-1])[::-1]
    return adjusted


def _steps(evidence: Evidence, scale: Scale) -> tuple[Ints, Floats]:
    """Returns the hypotheses from the least significant up, and the chance that those so far reach each one."""
    family = evidence.family
    thresholds, summary = read_on_scale(evidence, scale, Records(scale))
    order = family.ascending if scale == "statistic" else np.argsort(thresholds)
    ascending, records = thresholds[order], _pruned(_table(summary), family.resamples)
    counts = _covering(
        np.searchsorted(ascending, records[:, THRESHOLD], side="left"),
        np.searchsorted(ascending, records[:, SCORE], side="right"),
        records[:, RESAMPLE].astype(np.int64),
        family.resamples,
        len(family),
    )
    return order, family.probability(counts)


def sd_maxt(evidence: Evidence) -> Floats:
    return _step_down(evidence, "statistic")


@once
def sd_maxt_capped(evidence: Evidence) -> Floats:
    """Each step takes the smaller of its resampled p-value and the Bonferroni one of the remaining hypotheses."""
    own = evidence.family.p_parametric
    if own is None:
        raise InputError("`sd_maxt_capped` needs the test's own p-values. Use it with `analyze`, or use `sd_maxt`.")
    members, own = evidence.family.judged | ~np.isnan(own), np.nan_to_num(own, nan=1.0)

    def bonferroni(order: Ints) -> Floats:
        return np.where(members[order], own[order] * np.cumsum(members[order]), 1.0)

    order, steps = _steps(evidence, "statistic")
    capped = _running_maximum(order, np.minimum(steps, bonferroni(order)))
    # Where degrees of freedom differ, so does the order of the p-values, and Holm's steps can go further.
    by_pvalue = np.lexsort((members, -own))
    holm = _running_maximum(by_pvalue, bonferroni(by_pvalue))
    evidence.details[f"{CAP}sd_maxt_capped"] = {"pvalues": holm}
    return np.minimum(capped, holm)


def sd_minp(evidence: Evidence) -> Floats:
    scale = minp_scale(evidence)
    evidence.read(Records(scale), Maxima(scale), Exceedances())
    check_minp_resolution(evidence)
    return _step_down(evidence, scale)


@kernel
def _walk(
    values: Floats,
    sides: Sides,
    thresholds: Floats,
    order: Ints,
    active: Ints,
    best: Floats,
    records: Floats,
    used: int,
) -> tuple[int, int]:
    """Append the rows' records while there is room. Returns the rows walked, and the records now in use."""
    for walked in range(len(order)):
        if len(records) - used < len(active):
            return walked, used
        row, threshold = values[order[walked]], thresholds[order[walked]]
        for b in active:
            score = oriented(row[b], sides)
            if not score <= best[b] and score >= threshold:
                best[b] = score
                records[used, THRESHOLD], records[used, SCORE], records[used, RESAMPLE] = threshold, score, b
                used += 1
    return len(order), used


@kernel
def _still_records(records: Floats, order: Ints, resamples: int) -> Ints:
    best = np.full(resamples, np.nan)
    kept = 0
    for i in order:
        b = int(records[i, RESAMPLE])
        if not records[i, SCORE] <= best[b]:
            best[b] = records[i, SCORE]
            order[kept] = i
            kept += 1
    return order[:kept]


@kernel
def _covering(starts: Ints, stops: Ints, resample: Ints, resamples: int, hypotheses: int) -> Ints:
    """Returns, for each position, the number of resamples with a range that covers it. Ranges come in ascending
    order."""
    steps = np.zeros(hypotheses + 1, dtype=np.int64)
    covered = np.zeros(resamples, dtype=np.int64)
    for i in range(len(starts)):
        steps[max(starts[i], covered[resample[i]])] += 1
        steps[stops[i]] -= 1
        covered[resample[i]] = stops[i]
    return np.cumsum(steps[:hypotheses])
