"""The marginal procedures: how they grow, and against statsmodels."""

from functools import partial

import numpy as np
from scipy import special
from statsmodels.stats.multitest import multipletests

import jointnull as jn
from benchmarks.timing import Figure, seconds
from jointnull._util.arrays import Floats
from jointnull.procedures.marginal.combination import MOST_HYPOTHESES


def pvalues(m: int, share: float = 0.1, shift: float = 3.0) -> Floats:
    random = np.random.default_rng(0)
    return special.ndtr(-random.normal(size=m) - shift * (random.random(m) < share))


def against_statsmodels(name: str, method: str, m: int, least: float, repeats: int) -> Figure:
    p = pvalues(m)
    ours = seconds(lambda: jn.adjust(p, name), repeats=2)
    theirs = seconds(lambda: multipletests(p, method=method), repeats=repeats, warm=False)
    comparison = f"{theirs / ours:,.1f} times as fast as statsmodels ({theirs:.2g} s)"
    target = f"at least {least:g} times" if least > 1 else "no slower"
    return Figure(f"`{name}`, {m:,} p-values", f"{ours:.2g} s", comparison, target, theirs >= least * ours)


def hommel_growth(small: int, large: int) -> Figure:
    first, second = (seconds(partial(jn.adjust, pvalues(m), "hommel")) for m in (small, large))
    expected = float(large * np.log(large) / (small * np.log(small)))
    comparison = f"{second / first:.0f} times the time for {small:,}; m log m gives {expected:.0f}"
    target = "within twice m log m"  # the larger list no longer fits the cache
    return Figure(f"`hommel`, {large:,} p-values", f"{second:.2g} s", comparison, target, second < 2 * expected * first)


def combination_at_limit(name: str, m: int) -> Figure:
    lists = [pvalues(m, share, shift) for share, shift in ((0, 0), (0.1, 5), (0.9, 4), (1, 3))]
    worst = max(seconds(partial(jn.adjust, p, name), repeats=1) for p in lists)
    hommel = seconds(partial(jn.adjust, lists[1], "hommel"))
    work = f"`{name}` at its limit of {m:,} p-values, slowest of four kinds"
    return Figure(work, f"{worst:.2g} s", f"{worst / hommel:.0f} times `hommel`")


def run(shrink: int = 1) -> list[Figure]:
    return [
        against_statsmodels("hommel", "hommel", 40_000 // shrink, 100, repeats=1),
        hommel_growth(100_000 // shrink, 1_600_000 // shrink),
        against_statsmodels("holm", "holm", 10_000_000 // shrink, 1, repeats=3),
        against_statsmodels("bh", "fdr_bh", 10_000_000 // shrink, 1, repeats=3),
        *(combination_at_limit(name, MOST_HYPOTHESES // shrink) for name in ("fisher_combination", "stouffer")),
    ]
