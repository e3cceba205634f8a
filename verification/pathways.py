"""Sets of genes for `auto`, with known truth: GO slim terms on alike yeast cultures, and synthetic modules."""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from verification.designs import FEATURES, Design, Drawn, Values, cutoff, labels, sizes_name
from verification.questions import repeated

CHANGED, SHIFTED = 0.2, 3  # a share of the genes, and a number of sets


@cache
def yeast_with_sets(real_data: Path) -> tuple[Values, list[Values]]:
    """Returns the counts of the sound wild-type cultures, and the columns of each GO slim term."""
    sheet = pd.read_csv(real_data / "yeast-counts" / "samples.tsv", sep="\t", index_col=0)
    counts = pd.read_csv(real_data / "yeast-counts" / "counts.tsv", sep="\t", index_col=0)
    lines = (real_data / "gene-sets" / "yeast_go_slim.gmt").read_text().splitlines()
    sets = [counts.index.get_indexer(pd.Index(line.split("\t")[2:])) for line in lines]
    cultures = sheet.index[(sheet["strain"] == "WT") & (sheet["flagged"] == "no")]
    return counts[cultures].to_numpy().T, [own[own >= 0] for own in sets]


def pathways(
    real_data: Path, sizes: Sequence[int], change: str, genes: float, random: Generator, effects: bool
) -> Drawn:
    """A share of the `genes` is analysed. With effects, a fifth change at `random`, or `falling` only. If `shifted`,
    some sets rise as a whole too, and those that share a gene with them are left out, as they are neither true nor
    false."""
    pool, sets = yeast_with_sets(real_data)
    kept: Values = random.uniform(0, 1, pool.shape[1:]) < np.float64(genes)
    x, sets = pool[random.permutation(len(pool))[: sum(sizes)]], [own[kept[own]] for own in sets]
    logs = effects * (random.random(len(kept)) < CHANGED) * random.normal(size=len(kept))
    logs, real = -np.abs(logs) if change == "falling" else logs, []
    if effects and change == "shifted":
        fitting = [own for own in sets if np.sum(np.median(x[:, own], axis=0) >= 30) >= 20 and len(own) <= 60]
        real = [fitting[number] for number in random.choice(len(fitting), SHIFTED, replace=False)]
        logs[np.concatenate(real)] += 0.7
        sets = [own for own in sets if not np.isin(own, np.concatenate(real)).any()]
    x = random.binomial(x[:, kept], 2 ** np.minimum(np.outer(np.repeat([1, -1], sizes), logs[kept]), 0))
    columns = np.cumsum(kept) - 1
    return Drawn(x, labels(sizes), len(real), {"sets": dict(enumerate(columns[own] for own in [*real, *sets]))})


def modules(sizes: Sequence[int], spread: float, count: int, besides: str, random: Generator, effects: bool) -> Drawn:
    """Sets of ten share a factor, and the first group has `spread` times the noise. With effects, two sets are shifted,
    and a fifth of all features have effects of their own, unless the question is `self-contained`."""
    size, module, is_first = sum(sizes), np.arange(FEATURES) // 10, labels(sizes) == "a"
    x = random.normal(size=(size, FEATURES)) + 0.7 * random.normal(size=(size, FEATURES // 10))[:, module]
    x *= np.where(is_first, spread, 1)[:, None]
    keys: dict[str, Any] = {"sets": {own: np.flatnonzero(module == own) for own in range(count)}}
    if effects:
        own = (random.random(FEATURES) < CHANGED) * random.normal(0, 2, FEATURES) * (besides != "self-contained")
        own[:20] += np.repeat([1, -1], 10) * 1.1 * cutoff(size) * np.sqrt(spread**2 / sizes[0] + 1 / sizes[1])
        x += np.outer(is_first, own)
    if besides == "missing":  # mostly in one group, beside a strong covariate
        keys["covariates"] = covariate = random.normal(size=size)
        x += np.outer(covariate, random.normal(0, 2, FEATURES))
        x[random.random(x.shape) < np.where(is_first, 0.25, 0.05)[:, None]] = np.nan
    if besides == "self-contained":
        keys["set_null"] = besides
    return Drawn(x * np.exp(0.3 * random.normal(size=FEATURES)), labels(sizes), 2 * effects, keys)


def sets_of_visits(folder: Path, terms: Sequence[str], random: Generator, effects: bool) -> Drawn:
    """The real visits, with their taxa in sets of five. Those of the first set have the effects."""
    drawn = repeated(folder, 60, terms, random, effects)
    sets = dict(enumerate(np.arange(85).reshape(-1, 5)))
    return drawn._replace(real=int(effects), keys=drawn.keys | {"sets": sets, "set_null": "self-contained"})


def of_sets(real_data: Path) -> Iterator[Design]:
    if (real_data / "yeast-counts").is_dir() and (real_data / "gene-sets").is_dir():
        for sizes, change in [((4, 4), "shifted"), ((10, 10), "falling"), ((5, 15), "random")]:
            yield Design(f"sets-yeast-{sizes_name(sizes)}-{change}", partial(pathways, real_data, sizes, change, 0.3))
    for groups, spread, count, besides in [
        ((6, 18), 1.5, 40, "missing"),
        ((4, 4, 4), 1, 40, ""),
        ((5, 15), 2, 5, "self-contained"),
    ]:
        name = "-".join(filter(None, [f"sets-{count}-spread-{spread}", sizes_name(groups), besides]))
        yield Design(name, partial(modules, groups, spread, count, besides))
    if (folder := real_data / "hmp2-microbiome").is_dir():
        yield Design("sets-visits-60-episode", partial(sets_of_visits, folder, ["episode"]))
