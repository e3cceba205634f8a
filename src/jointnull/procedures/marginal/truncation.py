"""Whether p-values look like the smallest of a larger family. They are given in ascending order."""

import numpy as np

from jointnull._util.arrays import Floats

FEWEST = 20  # a shorter list may well hold real effects only; uniform p-values all lie below a half once in 2^20
CROWDED = 15  # distinct p-values just below the largest; uniform ones are so crowded with a chance of 2^-15
ADVICE = (
    "If larger p-values were left out of a list, put them back, or give the size of the whole family as `total_tests`: "
    "no adjustment is valid on a selected list."
)


def ends_early(p: Floats) -> bool:
    """Whether the p-values stop below a half, or stop short of 1 although they are dense up to their end."""
    largest = p[-1]
    if largest >= 0.95 or largest < 0.5:
        return bool(largest < 0.5)
    return len(np.unique(p[np.searchsorted(p, 2 * largest - 1) :])) > CROWDED


def looks_truncated(p: Floats) -> bool:
    return len(p) >= FEWEST and ends_early(p)


def ceiling(p: Floats) -> str:
    """The start of a notice."""
    return f"No p-value is above {max(p[-1], 1e-300):.3g}"
