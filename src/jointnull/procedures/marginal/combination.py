"""Closed tests built on Fisher's and on Stouffer's combination of independent p-values.

Of all sets of one size that hold a hypothesis, the hardest to reject joins it with the largest other p-values. That
leaves m sizes for each of m hypotheses. A size's p-value rises with the hypothesis's own, so a size that can't beat
the value at the start of a range of hypotheses is dropped for that whole range.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from jointnull._util.arrays import Floats, Ints
from jointnull.errors import InputError
from jointnull.notices import notice
from jointnull.procedures.marginal.ranked import LN10, Ranked, step_down

MOST_HYPOTHESES = 100_000
DIRECT_CELLS = 2048  # a range with no more hypotheses times sizes than this is not split further
SMALLEST_TAIL = 1e-290

# From the sums of the sets' terms and their sizes: a score that rises with the combined p-value.
Combine = Callable[[Floats, Ints], Floats]


def fisher_combination(p: Ranked) -> Floats:
    # An unlisted p-value adds nothing to a set's sum, so the hardest sets hold them all.
    terms = -_logarithms(p, "fisher_combination")
    return _finished(p, _closed(terms, lambda sums, sizes: _log_gamma_tail(sums, sizes + p.unlisted)))


def stouffer(p: Ranked) -> Floats:
    if p.unlisted:
        raise InputError(
            "`stouffer` can't use `total_tests`: a p-value that is not listed could outweigh all the others. Give the "
            "whole list, or use `hommel`."
        )
    logarithms = _logarithms(p, "stouffer")
    if logarithms[-1] == 0 and len(p) > 1:
        p.notices.append(
            notice(
                "pvalue-of-one",
                "A p-value of exactly 1 counts as infinite evidence in Stouffer's combination, so `stouffer` adjusts "
                "every p-value to 1. Use `fisher_combination` or `hommel`.",
            )
        )
        return p.scaled(np.ones(len(p)))
    scores = _closed(special.ndtri_exp(logarithms), lambda sums, sizes: sums / np.sqrt(sizes))
    return _finished(p, special.log_ndtr(scores))


def _logarithms(p: Ranked, name: str) -> Floats:
    if len(p) > MOST_HYPOTHESES:
        raise InputError(
            f"`{name}` takes at most {MOST_HYPOTHESES:,} p-values, because its cost can grow with the square of "
            f"their number, and there are {len(p):,}. Use `hommel`, which also finds more when effects are few."
        )
    with np.errstate(divide="ignore"):
        return p.values * LN10 if p.log10 else np.log(p.values)


def _finished(p: Ranked, logarithms: Floats) -> Floats:
    values = step_down(np.maximum(logarithms / LN10 if p.log10 else np.exp(logarithms), p.values))
    return values[np.searchsorted(p.values, p.values)]  # equal p-values stay equal, whatever the rounding


def _closed(terms: Floats, combine: Combine) -> Floats:
    """Returns, for each hypothesis, the highest score among the sets that hold it."""
    m = len(terms)
    others = np.concatenate([[0.0], np.cumsum(terms[:0:-1])])

    def scores(hypotheses: Ints | int, sizes: Ints) -> Floats:
        # A hypothesis that is itself among the largest gives way to the next one down.
        return combine(terms[np.minimum(hypotheses, m - sizes)] + others[sizes - 1], sizes)

    every = np.arange(1, m + 1)
    highest, at_last = np.empty(m), scores(m - 1, every)
    highest[0], highest[-1] = scores(0, every).max(), at_last.max()
    ranges = [(0, m - 1, every, at_last)]
    while ranges:
        first, last, sizes, at_last = ranges.pop()
        rivals = at_last > highest[first]
        sizes, at_last = sizes[rivals], at_last[rivals]
        if (last - first - 1) * len(sizes) <= DIRECT_CELLS:
            between = np.arange(first + 1, last)
            highest[between] = scores(between[:, None], sizes).max(axis=1, initial=highest[first])
            continue
        middle = (first + last) // 2
        at_middle = scores(middle, sizes)
        highest[middle] = at_middle.max(initial=highest[first])
        ranges += [(first, middle, sizes, at_middle), (middle, last, sizes, at_last)]
    return highest


def _log_gamma_tail(sums: Floats, sizes: Ints) -> Floats:
    """Returns the log of the chance that a chi-square on 2 `sizes` degrees of freedom exceeds 2 `sums`."""
    tails = special.gammaincc(sizes, sums)
    with np.errstate(divide="ignore"):
        logarithms = np.log(tails)
    far = (tails < SMALLEST_TAIL) & np.isfinite(sums)
    if far.any():
        # The tail is a Poisson sum whose terms fall geometrically from the last.
        x, k = sums[far], np.broadcast_to(sizes, far.shape)[far] - 1.0
        term, total, step = np.ones(len(x)), np.ones(len(x)), 0
        while term.max() > 1e-17:
            term *= (k - step) / x
            total += term
            step += 1
        logarithms[far] = k * np.log(x) - x - special.gammaln(k + 1) + np.log(total)
    return logarithms
