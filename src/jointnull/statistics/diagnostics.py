"""Checks of assumptions that several tests share: skew, and groups that differ in size and spread."""

from typing import NamedTuple

import numpy as np

from jointnull._util.arrays import Array, Floats
from jointnull.errors import counted
from jointnull.notices import Notice, notice
from jointnull.statistics.moments import Moments, moments
from jointnull.statistics.observed import Observed

SMALL_GROUP = 15
FEWEST_FOR_WELCH = 10
SKEWED = 1.0
UNBALANCED = 1.5  # a ratio of group sizes
UNEQUAL = 1.3  # a ratio of standard deviations


class Distortion(NamedTuple):
    """Why the statistics do not have their textbook null distribution on these data, and what to do.

    It becomes a notice with this code for the procedures that lean on that distribution.
    """

    code: str
    cause: str
    remedy: str


def is_balanced_pair(sizes: Array) -> bool:
    """Two groups of about one size cancel the effects of skew and of unequal spread."""
    return len(sizes) == 2 and sizes.max() < UNBALANCED * sizes.min()


def log_spread(group: Moments, means: int = 1) -> Floats:
    """The log of each row's standard deviation, less the median that few samples alone would give it."""
    df = np.where(group.n > means, group.n - means, np.nan)
    with np.errstate(divide="ignore"):
        return np.log(group.spread / np.sqrt(df)) - 1.5 * np.log1p(-2 / (9 * df))


def spread_ratio(observed: Observed, sizes: Array) -> float:
    """The widest group's typical spread over the narrowest one's, or 1 if it is small or could well be chance."""
    if observed.log_spreads is None:
        return 1.0
    logs = observed.log_spreads[np.isfinite(observed.log_spreads).all(axis=1)]
    if not len(logs):
        return 1.0
    gap = np.ptp(np.median(logs - logs.mean(axis=1, keepdims=True), axis=0))
    chance = (2 + 0.75 * np.log2(logs.shape[1])) / np.sqrt(len(logs) * max(1, sizes.min() - 1))
    return float(np.exp(gap)) if gap > max(chance, np.log(UNEQUAL)) else 1.0


def group_notices(observed: Observed, sizes: Array, resampling: str, remedy: str) -> list[Notice]:
    """`remedy` is for groups that differ in spread."""
    if resampling == "bootstrap" and sizes.min() < SMALL_GROUP:
        text = (
            f"The {'smaller' if len(sizes) == 2 else 'smallest'} group has {counted(sizes.min(), 'sample')}. With so "
            "few the bootstrap finds very little. Use `resampling: permutation`, which assumes that samples are "
            "exchangeable under the null."
        )
        return [notice("small-bootstrap", text)]
    ratio = spread_ratio(observed, sizes)
    if resampling not in ("permutation", "pooled_bootstrap") or ratio == 1 or is_balanced_pair(sizes):
        return []
    in_size = f"in size ({sizes.min():.0f} and {sizes.max():.0f}) and " if sizes.max() > sizes.min() else ""
    text = (
        f"The groups differ {in_size}in spread (typically {ratio:.1f} to 1). `{resampling}` assumes exchangeable "
        f"samples, so it may take unequal spread for a difference in means and give false findings. {remedy}"
    )
    return [notice("unequal-spread", text)]


def group_distortions(observed: Observed, sizes: Array, pooled: bool, remedy: str) -> list[Distortion]:
    """Of a test of means. `remedy` is for groups that differ in spread."""
    if is_balanced_pair(sizes):
        return []
    found = skewed_features(observed, sizes.max())
    ratio = spread_ratio(observed, sizes)
    if pooled and ratio > 1:
        cause = f"The groups differ in spread (typically {ratio:.1f} to 1) and this test pools their variances"
        found.append(Distortion("unequal-spread", cause, remedy))
    if not pooled and sizes.min() < FEWEST_FOR_WELCH and sizes.max() >= UNBALANCED * sizes.min():
        cause = f"Welch's approximation is poor far in its tails with groups of {sizes.min():.0f} and {sizes.max():.0f}"
        found.append(Distortion("small-group", cause, "Use maxT with `resampling: permutation`."))
    return found


def skewness(values: Floats) -> float:
    return float(moments(values[None]).skew[0])


def typical_skew(observed: Observed, samples: float) -> float:
    """The median absolute skewness, or 0 if normal data could well have given it."""
    if observed.skew is None:
        return 0.0
    skews = np.abs(observed.skew[observed.testable & np.isfinite(observed.skew)])
    if not len(skews):
        return 0.0
    # The median of |skew| for normal data is about 0.67 of the standard error.
    typical, chance = float(np.median(skews)), np.sqrt(6 / (samples + 5))
    return typical if typical > max(0.3, chance * (0.75 + 2 / np.sqrt(len(skews)))) else 0.0


def skewed_features(observed: Observed, samples: float, resampling: str = "permutation") -> list[Distortion]:
    typical = typical_skew(observed, samples)
    if not typical:
        return []
    cause = f"The features are skewed (typical skewness {typical:.1f})"
    remedy = f"Transform the features, or use maxT with `resampling: {resampling}`."
    return [Distortion("skewed-features", cause, remedy)]
