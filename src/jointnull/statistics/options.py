"""Ranks, sample weights, groups and contrasts, as several tests use them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jointnull._util.arrays import Floats, Ints
from jointnull.data.design import Design
from jointnull.errors import InputError, counted, listing
from jointnull.kernels.jit import kernel


def ranked(x: Floats) -> Floats:
    """Returns each row's ranks from 1. Ties share their mean rank, and missing values stay missing."""
    x = np.ascontiguousarray(x)
    return _ranks(x, np.argsort(x, axis=1))


def signed_ranks(x: Floats) -> Floats:
    """Ranks of the absolute values, with their signs. Zeros are ranked, and then count as 0 (Pratt)."""
    return np.sign(x) * ranked(np.abs(x))


def tidied(differences: Floats, x: Floats) -> Floats:
    """Differences of the values in `x`. One within rounding error of a short decimal becomes it, so that ties hold."""
    size = np.fmax.reduce(np.abs(x), axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        step = 10.0 ** (np.floor(np.log10(size)) - 11)
        decimals = np.round(differences / step) * step
    return np.where(np.abs(decimals - differences) <= 4 * np.spacing(size), decimals, differences)


@kernel
def _ranks(x: Floats, order: Ints) -> Floats:
    out = np.full(x.shape, np.nan)
    samples = x.shape[1]
    for j in range(len(x)):
        first = 0
        while first < samples and x[j, order[j, first]] == x[j, order[j, first]]:
            end = first + 1
            while end < samples and x[j, order[j, end]] == x[j, order[j, first]]:
                end += 1
            for i in range(first, end):
                out[j, order[j, i]] = (first + end + 1) / 2
            first = end
    return out


def sample_weights(design: Design, rescaled: bool = True) -> Floats | None:
    """Returns the weights, by default with a mean of 1, or None if there are none."""
    if not design.columns("weights"):
        return None
    column = design.column("weights")
    weights = column.numbers()
    if weights.min() <= 0:
        raise InputError(
            f"The weights {column.name!r} must be above 0, but one is {weights.min():g}. To leave a sample out, make "
            "its weight missing (NA)."
        )
    return weights / weights.mean() if rescaled else weights


def two_groups(design: Design, test: str | None) -> Ints:
    """Codes the samples as 0 for the first level of the outcome, and 1 for the second."""
    outcome = design.column("outcome")
    codes, levels = outcome.groups()
    if len(levels) != 2:
        raise InputError(
            f"`{test}` compares two groups, but {outcome.name!r} has {counted(len(levels), 'value')}: "
            f"{listing(levels)}. Name two of them with `levels`, or choose another test: `f` for several groups, "
            "`t_carriers` or `lm_feature` for a numeric outcome."
        )
    return codes


def contrast_rows(contrasts: Mapping[str, Any], groups: Sequence[str]) -> Floats:
    for label, row in contrasts.items():
        if len(row) != len(groups):
            raise InputError(
                f"`contrasts`: {label!r} has {counted(len(row), 'coefficient')}, but the groups are "
                f"{listing(groups)}. Give one for each group."
            )
    return np.array(list(contrasts.values()), dtype=np.float64)


def merged_times(times: Floats) -> Floats:
    """Times that differ only by rounding, as differences of ages do, become equal. The rule is that of R's coxph."""
    distinct, places = np.unique(times, return_inverse=True)
    starts = np.append(True, np.diff(distinct) > np.sqrt(np.finfo(np.float64).eps) * np.abs(distinct).mean())
    return distinct[starts][np.cumsum(starts) - 1][places]
