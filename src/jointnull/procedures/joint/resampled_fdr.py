"""The resampling FDR of Yekutieli and Benjamini (1999), as SAS PROC MULTTEST states it.

At a p-value x, each resample has R findings, all false, and the data have r. The FDR is the mean of R / (R + s),
where s estimates the true findings. Without evidence of any, s is 0, and that mean is the FWER.
"""

import math

import numpy as np

from jointnull._util.arrays import Floats, Ints
from jointnull.procedures.joint.counts import (
    NullCounts,
    least_rates,
    most_cutoffs,
    observed_counts,
    reaching,
    thinned,
    thresholds_on,
)
from jointnull.procedures.joint.fwer import check_rank_resolution
from jointnull.procedures.joint.scales import P_TOLERANCE, minp_scale
from jointnull.procedures.passes import Evidence
from jointnull.settings.base import exact

JUST_BELOW = 1 - 3 * P_TOLERANCE


def _estimates(evidence: Evidence, upper: bool) -> Floats:
    family, scale = evidence.family, minp_scale(evidence)
    thresholds = thresholds_on(evidence, scale)
    # Between two observed p-values the estimate rises, so the upper limit's supremum lies just below one of them.
    observed = thinned(thresholds, most_cutoffs(family.resamples) // 2)
    cutoffs = np.union1d(observed, observed * JUST_BELOW)
    (summary,) = evidence.read(NullCounts(scale, cutoffs))
    found, rates = observed_counts(thresholds * (1 - 2 * P_TOLERANCE), cutoffs), np.empty(len(cutoffs))
    rank = math.ceil((1 - exact(evidence.settings.fdr_beta)) * family.resamples) - 1
    for position, false in reaching(summary["counts"]):
        beyond_chance = found[position] - np.partition(false, rank)[rank]
        expected = -cutoffs[position] * len(family)
        if upper:
            true = max(beyond_chance, 0)
        else:
            true = max(found[position] - expected, 0) if beyond_chance >= expected * JUST_BELOW else 0
        rates[position] = family.probability(_summed_proportions(false, true))
    if upper:
        rates = np.maximum.accumulate(rates[::-1])[::-1]
    adjusted = least_rates(thresholds, observed, rates[np.searchsorted(cutoffs, observed)])
    return check_rank_resolution(evidence, scale, adjusted)


def _summed_proportions(false: Ints, true: float) -> Floats:
    return (false / np.maximum(false + true, 1)).sum()


def resampled_fdr(evidence: Evidence) -> Floats:
    return _estimates(evidence, upper=False)


def resampled_fdr_upper(evidence: Evidence) -> Floats:
    return _estimates(evidence, upper=True)
