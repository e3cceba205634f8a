"""How alike the samples are in their features."""

from collections import Counter

import numpy as np

from jointnull._util.arrays import Floats, Ints, RowSource, row_blocks
from jointnull.errors import InputError

# Keys in `Dataset.arrays` for what all features show of the samples, where `select` keeps only a few.
POOL_KINSHIP, POOL_SIZE, POOL_STRUCTURE = "pool_kinship", "pool_size", "pool_structure"
MOST_RELATED = 10_000  # samples: time grows with their cube
MOST_BYTES = 4 << 30  # of the matrices for all chromosomes
MOST_GROUPS = 32
BLOCK_CELLS = 1 << 21


def most_samples(groups: int) -> int:
    return min(MOST_RELATED, int(np.sqrt(MOST_BYTES / (8 * groups))) // 100 * 100)


def check_size(samples: int, groups: int = 1) -> None:
    if samples > MOST_RELATED:
        raise InputError(
            f"A mixed model takes at most {MOST_RELATED:,} samples, and there are {samples:,}. Keep unrelated samples, "
            "and use `principal_components` with `lm_outcome` or `logistic`."
        )
    if samples > most_samples(groups):
        raise InputError(
            f"With a kinship for each of {groups} chromosomes, a mixed model takes at most {most_samples(groups):,} "
            f"samples, and there are {samples:,}. Set `leave_out_chromosome: false`, which takes {MOST_RELATED:,}."
        )


def chromosome_groups(regions: list[str]) -> Ints:
    """Returns a number for each feature's chromosome. Among very many, as in a draft genome, several share one."""
    counts, sizes, number_of = Counter(regions), np.zeros(MOST_GROUPS), {}
    for name, count in counts.most_common():
        number_of[name] = int(np.argmin(sizes))
        sizes[number_of[name]] += count
    return np.array([number_of[name] for name in regions], dtype=np.int64)


def deviations(x: Floats) -> Floats:
    """Returns the deviations from each row's mean. They are 0 for a missing value, and in a row that is constant up to
    rounding."""
    absent = np.isnan(x)
    has_gaps = absent.any()
    centred = np.where(absent, 0.0, x) if has_gaps else x
    means = centred.sum(axis=1) / np.maximum(x.shape[1] - (absent.sum(axis=1) if has_gaps else 0), 1)
    centred = centred - means[:, None]
    if has_gaps:
        centred[absent] = 0.0
    centred[
        np.maximum(centred.max(axis=1, initial=0.0), -centred.min(axis=1, initial=0.0)) <= 1e-13 * np.abs(means)
    ] = 0.0
    return centred


def comparable(x: Floats, calls: bool = False) -> Floats:
    """Calls are only centred, or the rarest would weigh most. Other features have units, and are scaled too."""
    x = deviations(x)
    if calls:
        return x
    lengths = np.linalg.norm(x, axis=1, keepdims=True)
    return x / np.where(lengths > 0, lengths, 1.0)


def cross_products(features: RowSource, rows: Ints, calls: bool) -> Floats:
    """Returns these features' share of the kinship, samples by samples, up to a factor."""
    size = features.shape[1]
    total = np.zeros((size, size))
    for block in row_blocks(len(rows), size, max(BLOCK_CELLS, 1024 * size)):
        x = comparable(features.take(rows[block]), calls)
        total += x.T @ x
    return total
