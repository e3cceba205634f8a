"""Augmentations of FWER-adjusted p-values: van der Laan, Dudoit and Pollard (2004).

Each takes and returns p-values in ascending order.
"""

from collections.abc import Callable

import numpy as np

from jointnull._util.arrays import Floats
from jointnull.errors import InputError
from jointnull.procedures.family import Family
from jointnull.settings.base import exact
from jointnull.settings.procedures import ProcedureSettings

Augmentation = Callable[[Floats, ProcedureSettings], Floats]


def augmented(method: Augmentation, fwer: Floats, scores: Floats | None, settings: ProcedureSettings) -> Floats:
    """Returns the augmented p-values in input order. Equal p-values are ordered by score, largest first, and then by
    input order."""
    order = np.argsort(fwer, kind="stable") if scores is None else np.lexsort((-scores, fwer))
    adjusted = np.empty(len(fwer))
    adjusted[order] = method(fwer[order], settings)
    return adjusted


def augmented_family(
    method: Augmentation, fwer: Floats, family: Family, settings: ProcedureSettings, marginal: bool = False
) -> Floats:
    """Augments a family's p-values. Those of a `marginal` procedure count even where there are no resamples."""
    members, out = family.judged | (~np.isnan(fwer) & marginal), np.full(len(family), np.nan)
    out[members] = augmented(method, np.nan_to_num(fwer[members], nan=1.0), family.scores[members], settings)
    return out


def aug_gfwer(p: Floats, settings: ProcedureSettings) -> Floats:
    if (added := settings.k - (settings.start_k or 0)) < 0:
        raise InputError("`start_k` is above `k`, and an augmentation can only add false positives. Lower it.")
    return np.concatenate([np.zeros(min(added, len(p))), p])[: len(p)]


def aug_tppfp(p: Floats, settings: ProcedureSettings) -> Floats:
    """The j-th takes the p-value of rank ceil((1 - q) j), which is j - floor(q j).

    False positives that the start tolerates count against those floor(q j), and a list too short for them waits for a
    longer one.
    """
    q, ranks = exact(settings.q), np.arange(1, len(p) + 1)
    added = ranks * q.numerator // q.denominator - (settings.start_k or 0)
    return np.minimum.accumulate(np.where(added >= 0, p[ranks - added.clip(0) - 1], 1.0)[::-1])[::-1]


def _equal_level_and_proportion(p: Floats, settings: ProcedureSettings) -> Floats:
    """Returns, for each rank j, the least a at which TPPFP(a) at level a rejects it: min over r of max(p_r, 1 - r /
    j)."""
    if settings.start_k:
        raise InputError("The FDR can be augmented only from the FWER. Name such a procedure as `augment_from`.")
    ranks = np.arange(1, len(p) + 1)
    with np.errstate(divide="ignore"):
        crossing = np.searchsorted(ranks / (1 - p), ranks) + 1
    before = np.maximum(crossing - 1, 1)
    return np.minimum(*(np.maximum(p[r - 1], (ranks - r) / ranks) for r in (before, crossing)))


def aug_fdr_conservative(p: Floats, settings: ProcedureSettings) -> Floats:
    """FDR at alpha, through TPPFP(alpha / 2) at level alpha / 2."""
    return np.minimum(1.0, 2 * _equal_level_and_proportion(p, settings))


def aug_fdr_restricted(p: Floats, settings: ProcedureSettings) -> Floats:
    """FDR at alpha, through TPPFP(a) at level a, where a = 1 - sqrt(1 - alpha)."""
    level = _equal_level_and_proportion(p, settings)
    return level * (2 - level)
