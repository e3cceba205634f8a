"""The TPPFP by Hemerik's (2025) extension of maxT.

If R(t) observed scores lie above t, and V(t) of a resample's, that resample's bound is the highest t at which V(t) is
more than q times R(t). A hypothesis's adjusted p-value is the chance that a bound reaches its score.
"""

import numpy as np

from jointnull._util.arrays import Floats
from jointnull.procedures.joint.counts import NullCounts, least_rates, most_cutoffs, observed_counts, reaching, thinned
from jointnull.procedures.joint.fwer import Maxima, tail_probability
from jointnull.procedures.passes import Evidence
from jointnull.settings.base import exact


def maxt_tppfp(evidence: Evidence) -> Floats:
    family, q = evidence.family, exact(evidence.settings.q)
    # A resampled score ties with an observed one from `low` up to `high`.
    scores, low = family.scores[family.judged], family.thresholds[family.judged]
    with np.errstate(invalid="ignore"):
        high = np.nextafter(np.where(np.isfinite(scores), 2 * scores - low, scores), np.inf)
    # Each cut-off that there is no room for only makes R(t) smaller than it is, which is safe.
    most = most_cutoffs(family.resamples)
    cutoffs = np.union1d(low, high)
    if len(cutoffs) > most:
        cutoffs = thinned(low, most)
    counts, maxima = evidence.read(NullCounts("statistic", cutoffs), Maxima("statistic"))
    # The findings that lie above everything from one cut-off to the next.
    tolerated = observed_counts(high, np.append(cutoffs[1:], np.inf)) * q.numerator // q.denominator
    exceeded, rates = np.zeros(family.resamples, dtype=bool), np.empty(len(cutoffs))
    for position, false in reaching(counts["counts"]):
        exceeded |= false > tolerated[position]
        rates[position] = family.probability(exceeded.sum())
    # No bound is above its resample's maximum, which is known exactly.
    by_maxima = tail_probability(family, maxima["maxima"], family.thresholds)
    return np.minimum(least_rates(family.thresholds, cutoffs, rates), by_maxima)
