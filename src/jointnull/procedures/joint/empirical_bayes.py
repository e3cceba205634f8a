"""Empirical Bayes: van der Laan, Birkner and Hubbard (2005); Dudoit, Gilbert and van der Laan (2008).

Each resample gets its own guess at the set of true nulls. At a cut-off, the guessed nulls whose null statistic
reaches it are false positives, and the other hypotheses whose observed statistic reaches it are true ones.
"""

from functools import cached_property

import numpy as np

from jointnull._util.arrays import Array, Floats, Ints
from jointnull.kernels.jit import kernel
from jointnull.kernels.random import bits, stream_key, uniform
from jointnull.notices import notice
from jointnull.null.tile import Tile
from jointnull.procedures.family import Family, Sides
from jointnull.procedures.joint.counts import (
    STRIP,
    Guide,
    digest,
    find_places,
    guide_to,
    least_rates,
    most_cutoffs,
    thinned,
)
from jointnull.procedures.joint.densities import estimated_densities, normal_density, posterior_null
from jointnull.procedures.joint.raw import Exceedances, raw_pvalues
from jointnull.procedures.marginal.true_nulls import lowest_slope
from jointnull.procedures.passes import Evidence, Reducer, Summary
from jointnull.settings.base import exact

FEW_HYPOTHESES = 20
FEW_FOR_GFWER = 100


def choose_cutoffs(family: Family) -> Floats:
    return thinned(family.thresholds, most_cutoffs(family.resamples))


class GuessedCounts(Reducer):
    """Guessed false and true positives. Row k holds, for each resample, those that reach exactly k cut-offs."""

    def __init__(self, posterior: Floats, cutoffs: Floats) -> None:
        self.posterior, self.cutoffs = posterior, cutoffs

    @cached_property
    def key(self) -> str:
        return f"guessed-{digest(self.posterior, self.cutoffs)}"

    @cached_property
    def guide(self) -> Guide:
        return guide_to(self.cutoffs)

    def start(self, family: Family) -> Summary:
        shape = (len(self.cutoffs) + 1, family.resamples)
        return {name: np.zeros(shape, dtype=np.int32) for name in ("false", "true")}

    def add(self, summary: Summary, tile: Tile, family: Family) -> None:
        _guess(
            tile.values,
            family.sides,
            tile.rows,
            self.posterior[tile.rows],
            np.searchsorted(self.cutoffs, family.thresholds[tile.rows], side="right"),
            stream_key(family.seed, "guessed nulls"),
            self.guide,
            summary["false"],
            summary["true"],
        )


def _posterior(evidence: Evidence) -> Floats:
    family, prior = evidence.family, evidence.settings.eb_prior
    if evidence.mixture:
        f0, f = normal_density(), evidence.mixture
    elif prior == "adaptive":
        f0, f = estimated_densities(evidence, Exceedances())
    else:
        f0, f = estimated_densities(evidence)
    if prior == "adaptive":
        share = min(1.0, lowest_slope(np.sort(raw_pvalues(evidence)[family.judged])) / family.judged.sum())
    elif prior == "estimated":
        share = float(posterior_null(family, f0, f, 1.0)[family.judged].mean())
    else:
        share = 1.0 if prior == "conservative" else prior
    if not evidence.mixture:
        low, high = np.clip([np.nanmin(family.statistics) - 1, np.nanmax(family.statistics) + 1], -40, 40)
        grid = np.linspace(low, high, 400)
        curves = {"grid": grid, "null_density": f0(grid), "density": f(grid)}
        evidence.details["empirical_bayes"] = curves | {"prior": np.array(share)}
    if evidence.settings.eb_multtest:
        return share * posterior_null(family, f0, f, 1.0)
    return posterior_null(family, f0, f, share)


def _guessed(evidence: Evidence, instead: str, few: int = FEW_HYPOTHESES) -> tuple[Floats, Array, Array]:
    """Returns the cut-offs, and the counts of false and of true positives."""
    family = evidence.family
    cutoffs = choose_cutoffs(family) if evidence.cutoffs is None else evidence.cutoffs
    (counts,) = evidence.read(GuessedCounts(_posterior(evidence), cutoffs))
    if len(family) < few:
        evidence.notices.append(
            notice(
                "small-family",
                f"Empirical Bayes runs above its level in small families, and this one has {len(family)} hypotheses. "
                f"Use `{instead}` instead.",
                remedy={"procedures": [instead]},
            )
        )
    if evidence.settings.eb_prior not in ("conservative", 1.0):
        evidence.notices.append(
            notice(
                "optimistic-prior",
                "An `eb_prior` below 1 gives more false findings than the level allows when nearly all hypotheses are "
                "true nulls, above all with correlated features. `eb_prior: conservative` is safer.",
                remedy={"eb_prior": "conservative"},
            )
        )
    return cutoffs, counts["false"], counts["true"]


def _adjusted(evidence: Evidence, cutoffs: Floats, errors: Array) -> Floats:
    """The guesses are random even when the resamples are enumerated, so one is always added."""
    rates = (1 + errors) / (1 + evidence.family.resamples)
    if evidence.settings.eb_multtest:
        rates = np.maximum.accumulate(rates[::-1])[::-1]
    return least_rates(evidence.family.thresholds, cutoffs, rates)


def eb_fwer(evidence: Evidence) -> Floats:
    cutoffs, false, true = _guessed(evidence, "sd_maxt")
    return _adjusted(evidence, cutoffs, _above(false, true, 0, 0, 1))


def eb_gfwer(evidence: Evidence) -> Floats:
    cutoffs, false, true = _guessed(evidence, "ss_gfwer_t", FEW_FOR_GFWER)
    k = min(evidence.settings.k, len(evidence.family))
    return _adjusted(evidence, cutoffs, _above(false, true, k, 0, 1))


def eb_tppfp(evidence: Evidence) -> Floats:
    cutoffs, false, true = _guessed(evidence, "aug_tppfp")
    q = exact(evidence.settings.q)
    return _adjusted(evidence, cutoffs, _above(false, true, 0, q.numerator, q.denominator))


def eb_fdr(evidence: Evidence) -> Floats:
    cutoffs, false, true = _guessed(evidence, "bh")
    adjusted = _adjusted(evidence, cutoffs, _summed_proportions(false, true))
    alpha, p = max(evidence.settings.alpha), evidence.family.p_parametric
    p = np.sort(raw_pvalues(evidence) if p is None or np.isnan(p).all() else p[~np.isnan(p)])
    if adjusted.min() <= alpha < np.min(p * len(p) / np.arange(1, len(p) + 1)):  # Simes's test of any effect
        text = (
            "`eb_fdr` runs at up to about twice its level when few or no effects are real, and its findings are the "
            "only sign here that any are. `bh` is safer."
        )
        evidence.notices.append(notice("liberal-procedure", text, remedy={"procedures": ["bh"]}))
    return adjusted


@kernel
def _guess(
    values: Floats,
    sides: Sides,
    rows: Ints,
    posterior: Floats,
    observed_place: Ints,
    key: np.uint64,
    guide: Guide,
    false: Array,
    true: Array,
) -> None:
    places, is_null = np.empty(STRIP, dtype=np.uint32), np.empty(STRIP, dtype=np.int32)
    for first in range(0, values.shape[1], STRIP):
        for j in range(len(values)):
            row, found = values[j, first : first + STRIP], true[observed_place[j], first : first + STRIP]
            row_key, chance = bits(key, rows[j]), posterior[j]
            if chance < 1.0:
                for b in range(len(row)):
                    is_null[b] = uniform(row_key, first + b) < chance
                    found[b] += 1 - is_null[b]
            else:
                is_null[:] = 1
            find_places(row, sides, guide, places)
            for b in range(len(row)):
                false[places[b], np.uint64(first + b)] += is_null[b]


@kernel
def _above(false: Array, true: Array, k: int, numerator: int, denominator: int) -> Ints:
    """Counts, for each cut-off, the resamples with more than k false positives beyond this fraction of all
    positives."""
    cutoffs, width = len(false) - 1, false.shape[1]
    above = np.zeros(cutoffs, dtype=np.int64)
    v, s = np.zeros(width, dtype=np.int64), np.zeros(width, dtype=np.int64)
    for place in range(cutoffs, 0, -1):
        count = 0
        for b in range(width):
            v[b] += false[place, b]
            s[b] += true[place, b]
            count += (v[b] - k) * denominator > numerator * (v[b] + s[b])
        above[place - 1] = count
    return above


@kernel
def _summed_proportions(false: Array, true: Array) -> Floats:
    """Returns, for each cut-off, the sum over resamples of the proportion of false positives. 0 / 0 is 0."""
    cutoffs, width = len(false) - 1, false.shape[1]
    sums, v, s = np.zeros(cutoffs), np.zeros(width), np.zeros(width)
    for place in range(cutoffs, 0, -1):
        total = 0.0
        for b in range(width):
            v[b] += false[place, b]
            s[b] += true[place, b]
            total += v[b] / max(v[b] + s[b], 1.0)
        sums[place - 1] = total
    return sums
