"""Shares of false findings, from how many scores of each resample pass each cut-off.

The TPPFP is Hemerik's (2025) extension of maxT. If R(t) observed scores lie above t, and V(t) of a resample's, that
resample's bound is the highest t at which V(t) is more than q times R(t). A hypothesis's adjusted p-value is the chance
that a bound reaches its score.
"""

import numpy as np

from jointnull._util.arrays import Array, Floats, Ints
from jointnull.kernels.jit import kernel
from jointnull.procedures.augmentation import aug_tppfp, augmented_family
from jointnull.procedures.family import Family
from jointnull.procedures.joint.counts import (
    NullCounts,
    TailCounts,
    least_rates,
    most_cutoffs,
    observed_counts,
    thinned,
)
from jointnull.procedures.joint.fwer import Maxima, sd_maxt_capped, tail_probability
from jointnull.procedures.joint.raw import Exceedances, raw_pvalues
from jointnull.procedures.marginal.ranked import Ranking
from jointnull.procedures.marginal.stepwise import lr_restricted
from jointnull.procedures.passes import CAP, Evidence, once, together
from jointnull.settings.base import exact

FEWEST_PASSING, LEAST_FDR, LONGEST_TAIL = 300, 0.5, 0.02  # scores of a resample, and two shares


def _cutoffs(family: Family) -> tuple[Floats, Floats, Floats]:
    """Returns the cut-offs, and for each observed score the range from `low` up to `high` that ties with it."""
    scores, low = family.scores[family.judged], family.thresholds[family.judged]
    with np.errstate(invalid="ignore"):
        high = np.nextafter(np.where(np.isfinite(scores), 2 * scores - low, scores), np.inf)
    # Each cut-off that there is no room for only makes R(t) smaller than it is, which is safe.
    most = most_cutoffs(family.resamples)
    cutoffs = np.union1d(low, high)
    if len(cutoffs) > most:
        cutoffs = thinned(low, most)
    return cutoffs, low, high


def _tail_start(family: Family, cutoffs: Floats, q: float) -> int:
    """Returns the first cut-off of the tail that matters, or 0 if that is not a small part of all scores. By the test's
    own p-values, many scores pass it by chance, and far more than the findings could tolerate."""
    if family.p_parametric is None or len(family) * LONGEST_TAIL < FEWEST_PASSING:
        return 0
    descending = family.ascending[::-1][: np.sum(family.judged)]
    found = observed_counts(family.thresholds[family.judged], cutoffs).clip(1)
    chances = family.p_parametric[descending[found - 1]]
    are_enough = chances * len(family) >= np.maximum(FEWEST_PASSING, max(LEAST_FDR, 5 * q) * found)
    start = int(np.flatnonzero(are_enough).max(initial=0))
    return start if chances[start] <= LONGEST_TAIL and cutoffs[start] > 0 else 0


def _counter(cutoffs: Floats, start: int) -> NullCounts:
    return (TailCounts if start else NullCounts)("statistic", cutoffs[start:])


@kernel
def _highest_exceeded(counts: Array, tolerated: Ints) -> Ints:
    """Returns, counted from 1, the highest cut-off that too many of each resample's scores reach, or else 0."""
    false, bounds = np.zeros(counts.shape[1], dtype=np.int64), np.zeros(counts.shape[1], dtype=np.int64)
    for number in range(len(counts) - 1, 0, -1):
        for b in range(len(false)):
            false[b] += counts[number, b]
            bounds[b] = max(bounds[b], number * (false[b] > tolerated[number - 1]))
    return bounds


@once
def maxt_tppfp(evidence: Evidence) -> Floats:
    family, q = evidence.family, exact(evidence.settings.q)
    cutoffs, _, high = _cutoffs(family)
    start = _tail_start(family, cutoffs, evidence.settings.q)
    counts, maxima = evidence.read(_counter(cutoffs, start), Maxima("statistic"))
    # The findings that lie above everything from one cut-off to the next.
    tolerated = observed_counts(high, np.append(cutoffs[1:], np.inf)) * q.numerator // q.denominator
    bounds = _highest_exceeded(counts["counts"], tolerated[start:])
    if start and not bounds.all():  # some resample's bound lies below the tail after all
        start, bounds = 0, _highest_exceeded(evidence.read(_counter(cutoffs, 0))[0]["counts"], tolerated)
    bounds += start
    rates = family.probability(np.cumsum(np.bincount(bounds, minlength=len(cutoffs) + 1)[:0:-1])[::-1])
    # No bound is above its resample's maximum, which is known exactly.
    by_maxima = tail_probability(family, maxima["maxima"], family.thresholds)
    return np.minimum(least_rates(family.thresholds, cutoffs, rates), by_maxima)


def maxt_tppfp_capped(evidence: Evidence) -> Floats:
    """Takes the least of `maxt_tppfp`, Lehmann and Romano's p-value, and the augmented `sd_maxt_capped`."""
    family, settings = evidence.family, evidence.settings
    resampled, fwer = together(evidence, maxt_tppfp, sd_maxt_capped)
    assert family.p_parametric is not None
    own = np.where(family.judged, np.nan_to_num(family.p_parametric, nan=1.0), family.p_parametric)
    cap = Ranking(own).adjusted(lr_restricted, settings, [], {})
    holm = evidence.details[f"{CAP}sd_maxt_capped"]["pvalues"]
    if evidence.augments:
        holm, fwer = (augmented_family(aug_tppfp, own, family, settings) for own in (holm, fwer))
    evidence.details[f"{CAP}maxt_tppfp_capped"] = {"pvalues": np.fmin(cap, holm)}
    return np.fmin(np.fmin(resampled, cap), fwer)


def pooled_bh(evidence: Evidence) -> Floats:
    """Applies Benjamini and Hochberg's steps to p-values from the resamples of all hypotheses together.

    The FDR at a cut-off is the mean number of scores that pass it in a resample, over the number observed. The
    observed data count as a resample with one such score, so that no p-value is 0. In a large family only the tail
    that can hold findings is pooled, and the other hypotheses have their own resampled p-values.
    """
    family = evidence.family
    cutoffs, low, _ = _cutoffs(family)
    start = _tail_start(family, cutoffs, evidence.settings.q)
    counts, cutoffs = evidence.read(_counter(cutoffs, start), Exceedances())[0]["counts"], cutoffs[start:]
    passing = np.cumsum(counts.sum(axis=1, dtype=np.int64)[:0:-1])[::-1]
    rates = family.probability(passing) / np.maximum(observed_counts(low, cutoffs), 1)
    adjusted = least_rates(family.thresholds, cutoffs, rates)
    if start and len(rest := np.flatnonzero(family.judged & (family.thresholds < cutoffs[0]))):
        expected = np.maximum(len(family) * raw_pvalues(evidence)[rest], family.probability(passing[0]))
        order = np.argsort(expected, kind="stable")
        steps = expected[order] / np.arange(len(low) - len(rest) + 1, len(low) + 1)
        adjusted = np.where(family.thresholds >= cutoffs[0], np.minimum(adjusted, steps.min()), adjusted)
        adjusted[rest[order]] = np.minimum(np.minimum.accumulate(steps[::-1])[::-1], 1.0)
    return adjusted
