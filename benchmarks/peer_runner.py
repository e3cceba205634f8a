"""Runs in the peers' environment: python peer_runner.py PEER WORK.npz ANSWER.npz."""

import sys
import time
from typing import Any

import numpy as np


def widestats(x: Any, groups: Any, resamples: int) -> tuple[Any, Any]:
    import widestats

    result = widestats.ttest_perm(x, groups, B=resamples, seed=1, device="cpu")
    return result.statistic, result.p_adjusted


def mne(x: Any, groups: Any, resamples: int) -> tuple[Any, Any]:
    from mne.stats import permutation_t_test

    statistic, adjusted, _ = permutation_t_test(x, n_permutations=resamples, rng=1, verbose=False)
    return statistic, adjusted


def tensorqtl(x: Any, genes: Any, resamples: int, positions: Any, starts: Any, covariates: Any) -> tuple[Any, Any]:
    """Returns each gene's t at its lead variant, and its fitted permutation p-value. `x` is samples by variants."""
    import pandas as pd
    from tensorqtl.cis import map_cis

    calls, chosen = (
        pd.DataFrame(x.T).rename(index="v{}".format),
        slice(None if x.shape[1] == len(positions) else 1),
    )  # one to warm up
    variants = pd.DataFrame({"chrom": "22", "pos": positions[: x.shape[1]]}, calls.index)
    values = pd.DataFrame(genes[chosen]).rename(index="g{}".format)
    places = pd.DataFrame({"chr": "22", "pos": starts[chosen]}, values.index)
    table = map_cis(calls, variants, values, places, pd.DataFrame(covariates), nperm=resamples, seed=1, verbose=False)
    table = table.reindex(values.index)
    return (table["slope"] / table["slope_se"]).to_numpy(float), table["pval_beta"].to_numpy(float)


if __name__ == "__main__":
    peers: dict[str, Any] = {"widestats": widestats, "mne": mne, "tensorqtl": tensorqtl}
    peer, work = peers[sys.argv[1]], dict(np.load(sys.argv[2]))
    x, groups, resamples = work.pop("x"), work.pop("groups"), int(work.pop("resamples"))
    peer(x[:, :100], groups, 100, **work)  # imports, and warms up
    start = time.perf_counter()
    statistic, adjusted = peer(x, groups, resamples, **work)
    np.savez(sys.argv[3], seconds=time.perf_counter() - start, statistic=statistic, adjusted=adjusted)
