"""Warnings that several tests share."""

from typing import NamedTuple

import numpy as np

from jointnull._util.arrays import Floats, Ints
from jointnull.errors import counted
from jointnull.statistics.moments import moments

SMALL_GROUP = 15
SKEWED = 1.0
UNBALANCED = 1.5  # a ratio of group sizes


class Distortion(NamedTuple):
    """Why the statistics do not have their textbook null distribution on these data, and what to do."""

    cause: str
    remedy: str


def group_cautions(sizes: Ints, log_spread_ratios: Floats, resampling: str) -> list[str]:
    """The ratios compare the spread in the smallest and the largest group, one for each feature."""
    small, large = sizes.min(), sizes.max()
    if resampling == "bootstrap" and small < SMALL_GROUP:
        return [
            f"The {'smaller' if len(sizes) == 2 else 'smallest'} group has {counted(small, 'sample')}. With so few "
            "the bootstrap finds very little. Use `resampling: permutation`, which assumes that samples are "
            "exchangeable under the null."
        ]
    ratio = spread_ratio(log_spread_ratios)
    if resampling in ("permutation", "pooled_bootstrap") and large >= UNBALANCED * small and ratio >= 1.4:
        return [
            f"The groups differ in size ({small} and {large}) and in spread (typically {ratio:.1f} to 1). "
            f"`{resampling}` assumes exchangeable samples, so it may take unequal spread for a difference in means "
            "and give false findings. Transform the features, or use `t_welch` with `resampling: bootstrap`."
        ]
    return []


def skewed_outcome(values: Floats) -> str | None:
    skew = float(moments(values[None]).skew[0])
    return f"The outcome is skewed (skewness {skew:.1f})" if abs(skew) >= SKEWED else None


def spread_ratio(log_ratios: Floats) -> float:
    """The typical ratio over the features, turned so that it is at least 1."""
    log_ratios = log_ratios[np.isfinite(log_ratios)]
    return float(np.exp(abs(np.median(log_ratios)))) if len(log_ratios) else 1.0


def typical_skew(skews: Floats, samples: float) -> float:
    """The median absolute skewness, or 0 if normal data could well have given it."""
    skews = np.abs(skews[np.isfinite(skews)])
    if not len(skews):
        return 0.0
    # The median of |skew| for normal data is about 0.67 of the standard error.
    typical, chance = float(np.median(skews)), np.sqrt(6 / (samples + 5))
    return typical if typical > max(0.3, chance * (0.75 + 2 / np.sqrt(len(skews)))) else 0.0


def skewed_features(skews: Floats, samples: float, resampling: str = "permutation") -> list[Distortion]:
    typical = typical_skew(skews, samples)
    cause = f"The features are skewed (typical skewness {typical:.1f})"
    return [Distortion(cause, f"Transform the features, or use maxT with `resampling: {resampling}`.")] * (typical > 0)


def unequal_spread(ratio: float) -> Distortion:
    return Distortion(
        f"The groups differ in spread (typically {ratio:.1f} to 1) and this test pools their variances",
        "Transform the features, or use maxT with `resampling: bootstrap` and, for two groups, `t_welch`.",
    )
