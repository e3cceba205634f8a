"""The densities of empirical Bayes, and the posterior probability that each hypothesis is a true null."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from jointnull._util.arrays import Floats, Ints
from jointnull.errors import InputError
from jointnull.kernels.jit import kernel, summing_kernel
from jointnull.null.tile import Tile
from jointnull.procedures.family import Family
from jointnull.procedures.passes import Evidence, Reducer, Summary

Density = Callable[[Floats], Floats]

BINS = 1 << 14
REACH = 40.0  # in null standard deviations; the normal density underflows beyond it


def bin_width(family: Family) -> float:
    """Bins are fixed before the null is seen, so that the counts of different tiles add up exactly."""
    sizes = np.abs(family.statistics[np.isfinite(family.statistics)])
    unit = 1.0 if family.standard_normal or not sizes.any() else 1.5 * float(np.median(sizes[sizes > 0]))
    return 2 * REACH * unit / BINS


@dataclass(frozen=True)
class PooledValues(Reducer):
    """A histogram of all finite values, and each row's moments, with or without the centring."""

    centred: bool
    width: float

    @property
    def key(self) -> str:
        return f"pooled-{'null' if self.centred else 'uncentred'}-{self.width!r}"

    def start(self, family: Family) -> Summary:
        return {"counts": np.zeros(BINS + 2, dtype=np.int64), "sums": np.zeros((len(family), 2))}

    def add(self, summary: Summary, tile: Tile, family: Family) -> None:
        rows = len(tile.rows)
        shift, scale = (np.zeros(rows), np.ones(rows)) if self.centred else (tile.shift, tile.scale)
        summary["sums"][tile.rows] = _pool(tile.values, shift, scale, self.width, summary["counts"])


def normal_density(mean: float = 0.0, sd: float = 1.0) -> Density:
    return lambda t: np.exp(-0.5 * np.minimum(np.abs(t - mean) / sd, 50.0) ** 2) / (sd * np.sqrt(2 * np.pi))


def _mean_and_sd(pooled: Summary) -> tuple[float, float]:
    n = max(2, int(pooled["counts"].sum()))
    total, squares = pooled["sums"].sum(axis=0)
    return total / n, float(np.sqrt(max(squares - total**2 / n, 0.0) / (n - 1)))


def kernel_density(pooled: Summary, width: float, factor: float = 0.9) -> Density:
    """Estimates a density by a Gaussian kernel on the binned values, with Silverman's rule of thumb (the default of R's
    `density`)."""
    counts = pooled["counts"]
    n, sd = max(1, int(counts.sum())), _mean_and_sd(pooled)[1]
    ranks = np.array([0.25, 0.75]) * (n - 1)
    below, above = (np.searchsorted(np.cumsum(counts), r, side="right") for r in (np.floor(ranks), np.ceil(ranks)))
    lower, upper = below + (ranks % 1) * (above - below)
    spread = min(sd, (upper - lower) * width / 1.34) or sd or width * BINS / (2 * REACH)
    bandwidth = max(factor * spread * n**-0.2, width)
    half = min(BINS, int(6 * bandwidth / width))
    weights = normal_density(0.0, bandwidth)(np.arange(-half, half + 1, dtype=np.float64) * width) / n
    centres = (np.arange(BINS) - BINS // 2) * width
    smooth = _smoothed(counts[1:-1], weights)
    return lambda t: np.interp(t, centres, smooth, left=0.0, right=0.0)


def _as_multtest(pooled: Summary, width: float, family: Family) -> Density:
    """Estimates a density with Scott's wider bandwidth, and for a two-sided test from absolute values, shared out over
    both signs."""
    if family.alternative != "two-sided":
        return kernel_density(pooled, width, 1.06)
    steps = np.abs(np.arange(BINS + 2) - (BINS // 2 + 1))
    counts = np.zeros(BINS + 2, dtype=np.int64)
    np.add.at(counts, np.minimum(BINS // 2 + 1 + steps, BINS + 1), pooled["counts"])
    sums = np.array([[(pooled["counts"] * (steps * width) ** power).sum() for power in (1, 2)]])
    folded = kernel_density({"counts": counts, "sums": sums}, width, 1.06)
    return lambda t: folded(np.abs(t)) / 2


def estimated_densities(evidence: Evidence, *also: Reducer) -> tuple[Density, Density]:
    """f0, the density of a true null's statistic, and f, that of all statistics. `also` joins their pass."""
    family, settings = evidence.family, evidence.settings
    source = settings.eb_density or ("bootstrap" if family.shifted and not settings.eb_multtest else "observed")
    from_observed = source == "observed"
    if not from_observed and not family.shifted:
        raise InputError(
            f"`eb_density: {source}` needs uncentred bootstrap statistics, which this null does not have. "
            "Use `eb_density: observed`."
        )
    usual_null = "normal" if family.standard_normal and not settings.eb_multtest else "kernel"
    kernel_null = (settings.eb_null_density or usual_null) == "kernel"
    width = bin_width(family)
    null, uncentred = PooledValues(True, width), PooledValues(False, width)
    needed = list(also)
    if kernel_null:
        needed.append(null)
    if not from_observed:
        needed.append(uncentred)
    evidence.read(*needed)
    smooth = partial(_as_multtest, family=family) if settings.eb_multtest else kernel_density
    f0 = smooth(evidence.read(null)[0], width) if kernel_null else normal_density()
    if from_observed:
        counts = np.zeros(BINS + 2, dtype=np.int64)
        sums = _pool(family.statistics[None].copy(), np.zeros(1), np.ones(1), width, counts)
        return f0, smooth({"counts": counts, "sums": sums}, width)
    (pooled,) = evidence.read(uncentred)
    if source == "normal":
        mean, sd = _mean_and_sd(pooled)
        return f0, normal_density(mean, max(sd, width))
    return f0, smooth(pooled, width)


def posterior_null(family: Family, f0: Density, f: Density, prior: float) -> Floats:
    """min(1, p0 f0 / f). A statistic on the wrong side of a one-sided test is no evidence against its null."""
    null, mixture = prior * f0(family.statistics), f(family.statistics)
    with np.errstate(all="ignore"):
        posterior = np.where(null > 0, np.minimum(1.0, null / mixture), 0.0)
    return np.where(family.scores < 0, 1.0, posterior)


@summing_kernel
def _pool(values: Floats, shift: Floats, scale: Floats, width: float, counts: Ints) -> Floats:
    """Count the uncentred values into bins, the outer two open-ended. Returns each row's sum and sum of squares."""
    sums = np.zeros((len(values), 2))
    per_width, bins = 1.0 / width, np.empty(values.shape[1], dtype=np.uint32)
    tally = np.zeros(BINS + 3, dtype=np.int64)  # the last takes what is not finite, so that no loop branches
    for j in range(len(values)):
        row, stretch, back = values[j], 1.0 / scale[j], shift[j]
        total = squares = 0.0
        for b in range(len(row)):
            value = row[b] * stretch - back
            finite = abs(value) < np.inf
            value = value if finite else 0.0
            total += value
            squares += value * value
            place = min(max(value * per_width + (BINS // 2 + 1.5), 0.0), BINS + 1.0)
            bins[b] = np.int32(place if finite else BINS + 2.0)
        for b in range(len(row)):
            tally[bins[b]] += 1
        sums[j, 0], sums[j, 1] = total, squares
    for i in range(BINS + 2):
        counts[i] += tally[i]
    return sums


@kernel
def _smoothed(counts: Ints, weights: Floats) -> Floats:
    out = np.zeros(len(counts) + len(weights) - 1)
    for i in range(len(counts)):
        if counts[i]:
            target, count = out[i : i + len(weights)], float(counts[i])
            for k in range(len(weights)):
                target[k] += count * weights[k]
    return out[len(weights) // 2 : len(weights) // 2 + len(counts)]
