"""Known truth on real noise: alike yeast cultures are split at random, and effects are planted by thinning counts."""

from typing import NamedTuple

import numpy as np

import jointnull as jn
from jointnull._util.arrays import Bools, Floats
from studies.data import wild_type_yeast
from studies.limma import limma_pvalues

RUNS, RESAMPLES, SIZES = 500, 999, (3, 4, 5)
REAL_SHARE = 0.1


class Split(NamedTuple):
    counts: Floats  # samples by genes, the first group first
    real: Bools


def split(counts: Floats, size: int, share: float, run: int) -> Split:
    """A log2 effect from N(0, 1) thins the reads of one group or the other."""
    random = np.random.default_rng([size, run])
    drawn = counts[random.permutation(len(counts))[: 2 * size]]
    real = random.random(size=counts.shape[1:]) < np.float64(share)
    effects = np.outer(np.repeat([-1, 1], size), real * random.normal(size=len(real)))
    return Split(random.binomial(drawn.astype(np.int64), 2 ** np.minimum(effects, 0)).astype(np.float64), real)


def found_by_auto(data: Split, run: int) -> Bools:
    """Error rates (FWER, TPPFP, FDR) by genes."""
    groups = np.repeat([0, 1], len(data.counts) // 2)
    result = jn.analyze(data.counts, groups, test="auto", resamples=RESAMPLES, seed=run, threads=1)
    table = result.table.reindex(map(str, range(len(data.real))))
    return np.array([table[f"p_{name}"] <= 0.05 for name in ("fwer", "tppfp", "fdr")])


def _measured(counts: Floats, size: int, share: float) -> tuple[Floats, Floats]:
    """True and false findings: runs by (our three lists, limma-trend with Holm, voom with Holm)."""
    splits = [split(counts, size, share, run) for run in range(RUNS)]
    design = np.column_stack([np.ones(2 * size), np.repeat([0, 1], size)])
    by_limma = limma_pvalues([data.counts for data in splits], design, counts=True)
    true, false = np.zeros((2, RUNS, 5))
    for run, data in enumerate(splits):
        found = np.vstack([found_by_auto(data, run), *(jn.adjust(p, "holm") <= 0.05 for p in by_limma[run])])
        true[run], false[run] = (found & data.real).sum(axis=1), (found & ~data.real).sum(axis=1)
    return true, false


def table() -> str:
    lines = [
        "| Samples in a group | FWER without effects: `auto` | limma with Holm | True FWER findings: `auto` | "
        "limma with Holm | True TPPFP(0.1) findings | TPPFP(0.1) with effects |",
        "|---|---|---|---|---|---|---|",
    ]
    counts = wild_type_yeast().to_numpy()
    for size in SIZES:
        fwer = np.mean(_measured(counts, size, 0.0)[1] > 0, axis=0)
        true, false = _measured(counts, size, REAL_SHARE)
        mean, tppfp = true.mean(axis=0), np.mean(false[:, 1] > 0.1 * (true + false)[:, 1])
        lines.append(
            f"| {size} | {fwer[0]:.3f} | {fwer[3]:.3f} / {fwer[4]:.3f} | {mean[0]:.0f} | "
            f"{mean[3]:.0f} / {mean[4]:.0f} | {mean[1]:.0f} | {tppfp:.3f} |"
        )
    return "\n".join(lines)
