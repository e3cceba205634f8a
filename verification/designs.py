"""The studies that people bring to `auto`, with known truth. Each is drawn with or without real effects.

An effect is a little larger than Bonferroni's cut-off, so that a test which suits the design finds most of them.
"""

import subprocess
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import special

Values = NDArray[Any]
Noise = Callable[[Generator, Sequence[int]], Values]  # samples by features, for groups of these sizes
FEATURES, REAL, ALPHA = 400, 20, 0.05


class Drawn(NamedTuple):
    features: Values
    outcome: Any
    real: int  # the first so many features have an effect
    keys: dict[str, Any]


class Design(NamedTuple):
    name: str
    draw: Callable[[Generator, bool], Drawn]
    may_warn: bool = False  # whether a notice about the level excuses an error
    bound: float = 1.0  # the multiple of the level that is claimed
    is_plain: bool = False  # whether such notices are false alarms
    is_key: bool = False  # whether it always gets the full number of runs


def cutoff(df: float) -> float:
    return float(-special.stdtrit(df, ALPHA / (2 * FEATURES)))


def labels(sizes: Sequence[int]) -> Values:
    return np.repeat(list("abcdefgh"[: len(sizes)]), sizes)


def synthetic(spread: float = 1.0, scatter: float = 0.0, tails: str = "normal") -> Noise:
    """The first group has `spread` times the others', and each feature's own log ratio scatters about that."""

    def noise(random: Generator, sizes: Sequence[int]) -> Values:
        shape = (sum(sizes), FEATURES)
        if tails == "exponential":
            x = random.exponential(size=shape) - 1
        else:
            x = random.standard_t(5, shape) if tails == "t5" else random.normal(size=shape)
        x[: sizes[0]] *= spread * np.exp(scatter * random.normal(size=FEATURES))
        return x * np.exp(0.3 * random.normal(size=FEATURES)) + random.normal(8, 3, FEATURES)

    return noise


@cache
def _arrays() -> tuple[Values, Values]:
    """Returns the T-cell and the B-cell arrays of Chiaretti et al. (2004), each centred."""
    script = 'data(ALL, package="ALL"); write.csv(cbind(grepl("T", ALL$BT), t(Biobase::exprs(ALL))), row.names=FALSE)'
    made = subprocess.run(["Rscript", "-e", f"suppressMessages({{library(Biobase); {script}}})"], capture_output=True)
    table = pd.read_csv(BytesIO(made.stdout)).to_numpy()
    first, second = table[table[:, 0] == 1, 1:], table[table[:, 0] == 0, 1:]
    return first - first.mean(axis=0), second - second.mean(axis=0)


def has_arrays() -> bool:
    try:
        return len(_arrays()) == 2
    except (OSError, ValueError):
        return False


def alike_arrays(random: Generator, sizes: Sequence[int]) -> Values:
    pool = _arrays()[1]
    return pool[np.ix_(random.permutation(len(pool))[: sum(sizes)], random.choice(pool.shape[1], FEATURES, False))]


def lineages(random: Generator, sizes: Sequence[int]) -> Values:
    """Drawn with replacement, so that the means are equal, and each gene's spreads are its real ones."""
    genes = random.choice(_arrays()[0].shape[1], FEATURES, False)
    pools = zip(_arrays(), sizes, strict=True)
    return np.vstack([pool[np.ix_(random.choice(len(pool), size), genes)] for pool, size in pools])


def groups(noise: Noise, sizes: Sequence[int], random: Generator, effects: bool, besides: str = "") -> Drawn:
    """The first group has the effects. `besides` is a covariate, blocks, missing values or many effects."""
    x, first, keys = noise(random, sizes), sizes[0], {}
    real = effects * (FEATURES * 2 // 5 if besides == "many" else REAL)
    own, others = x[:first, :real], x[first:, :real]
    ratio = own.var(axis=0, ddof=1).mean() / others.var(axis=0, ddof=1).mean() if real else 1.0
    errors = np.sqrt(ratio / first + 1 / len(others)) * np.sqrt((own.var(axis=0) / ratio + others.var(axis=0)) / 2)
    own += cutoff(len(x) - 2) * errors * np.resize([1, -1], real) * len(sizes) ** 0.25 * 1.05
    if besides == "covariate":
        keys["covariates"] = random.normal(size=len(x)) + 0.7 * (np.arange(len(x)) < first)
        x += np.outer(keys["covariates"], random.normal(size=FEATURES))
    if besides == "blocks":
        keys["blocks"] = np.arange(len(x)) % 3
        x += random.normal(size=(3, FEATURES))[keys["blocks"]]
    if besides == "missing":
        x[random.random(x.shape) < 0.1] = np.nan
    return Drawn(x, labels(sizes), real, keys)


@cache
def _yeast(folder: Path) -> Values:
    sheet = pd.read_csv(folder / "samples.tsv", sep="\t", index_col=0)
    counts = pd.read_csv(folder / "counts.tsv", sep="\t", index_col=0)
    return counts[sheet.index[(sheet["strain"] == "WT") & (sheet["flagged"] == "no")]].to_numpy().T


def yeast(folder: Path, sizes: Sequence[int], depth: float, falling: float, random: Generator, effects: bool) -> Drawn:
    """Alike cultures. The first group has `depth` times the others' reads, and a share of the genes is `falling`."""
    pool, first = _yeast(folder), sizes[0]
    x = pool[np.ix_(random.permutation(len(pool))[: sum(sizes)], random.choice(pool.shape[1], FEATURES, False))]
    totals, scale = x.sum(axis=1, keepdims=True), 0.1 if depth >= 0.5 and depth != 1 else 1.0
    if depth != 1:
        x = random.binomial(x, np.where(np.arange(len(x)) < first, depth, 1)[:, None] * scale * totals.min() / totals)
    real = effects * (round(falling * FEATURES) or REAL)
    x = x[:, np.argsort(np.median(x[:first], axis=0) < 30, kind="stable")]  # effects need reads to show
    logs = np.log((x[:, :real] + 0.5) / x.sum(axis=1, keepdims=True))
    size = 1.5 * cutoff(len(x)) * logs[:first].std(axis=0, ddof=1) * np.sqrt(1 / first + 1 / (len(x) - first))
    falls = np.outer(np.where(np.arange(len(x)) < first, 1, -1), 1 if falling else np.resize([1, -1], real)) > 0
    x[:, :real] = random.binomial(x[:, :real], np.where(falls, 0.5 if falling else np.exp(-size), 1))
    return Drawn(x, labels(sizes), real, {})


def numeric(noise: Noise, size: int, outlier: float, random: Generator, effects: bool) -> Drawn:
    x, y, real = noise(random, [size]), random.normal(size=size), effects * REAL
    y[0] = outlier or y[0]
    direction = (y - y.mean()) / np.linalg.norm(y - y.mean())
    # An outlier leaves a permutation so few arrangements that matter, that only far larger effects can be found.
    strength = cutoff(size - 2) * (4 if outlier else 1.1)
    x[:, :real] += strength * np.outer(direction, x[:, :real].std(axis=0) * np.resize([1, -1], real))
    return Drawn(x, y, real, {})


def trait(df: float, fst: float, wider: float, random: Generator, effects: bool) -> Drawn:
    """Two populations, and a third of the variants rare. If the smaller one's trait is `wider`, it is a covariate."""
    minority, usual = np.arange(200) < (100 if wider == 1 else 40), random.uniform(0.15, 0.5, FEATURES)
    shares = random.beta(usual * (1 / fst - 1), (1 - usual) * (1 / fst - 1), (2, FEATURES))
    shares[:, 2::3] = random.uniform(0.003, 0.02, FEATURES // 3)
    x = random.binomial(2, shares[minority * 1])
    y = random.standard_t(df, len(x)) * np.where(minority, wider, 1)
    y += effects * 1.3 * cutoff(len(x)) * y.std() * x[:, 0] / max(x[:, 0].std(), 0.1) / np.sqrt(len(x))
    return Drawn(x, y + 0.5 * minority, int(effects), {} if wider == 1 else {"covariates": minority * 1})


def ancestry(fst: float, linkage: float, are_cases: bool, random: Generator, effects: bool) -> Drawn:
    """The outcome differs much between two populations. The last quarter of the variants copy one haplotype so often
    that their squared correlation is `linkage`, and the effect is that of a variant elsewhere."""
    group, usual = np.arange(200) % 2, random.uniform(0.2, 0.5, FEATURES)
    shares = random.beta(usual * (1 / fst - 1), (1 - usual) * (1 / fst - 1), (2, FEATURES))
    alleles = random.random((2, 200, FEATURES)) < shares[group]
    copies = (random.random(alleles.shape) < linkage**0.25) & (np.arange(FEATURES) >= FEATURES * 3 // 4)
    x = np.where(copies, random.random((2, 200, 1)) < 0.35, alleles).sum(axis=0)
    y = random.normal(size=200) + group + effects * (0.7 if are_cases else 0.5) * x[:, 0] / x[:, 0].std()
    return Drawn(x, y > np.median(y) if are_cases else y, int(effects), {})


def adjusted_cases(covariates: int, random: Generator, effects: bool) -> Drawn:
    """100 cases and 100 controls, with covariates of which the first matters."""
    x, given = random.binomial(2, 0.3, (200, FEATURES)), random.normal(size=(200, covariates))
    y = random.normal(size=200) + 0.5 * given[:, 0] + effects * 0.6 * x[:, 0] / x[:, 0].std()
    return Drawn(x, y > np.median(y), int(effects), {"covariates": given})


def rare_in_cases(cases: int, carriers: int, random: Generator, effects: bool) -> Drawn:
    x = (random.random((1000, FEATURES)).argsort(axis=0) < carriers) * 1
    x[:, :20] = random.binomial(2, 0.3, (1000, 20))
    if effects:
        x[:cases, 0] = random.binomial(2, 0.3 + 1.2 * cutoff(1000) * np.sqrt(0.105 / cases), cases)
    return Drawn(x, np.arange(1000) < cases, int(effects), {})


def sizes_name(sizes: Sequence[int]) -> str:
    return "v".join(map(str, sizes))


def _of_synthetic_noise() -> Iterator[Design]:
    def of(name: str, noise: Noise, sizes: Sequence[int], besides: str = "", **traits: bool) -> Design:
        name = "-".join(filter(None, [name, sizes_name(sizes), besides]))
        return Design(name, partial(groups, noise, sizes, besides=besides), **traits)

    yield of("varying-ratio", synthetic(scatter=0.3), (15, 45), is_key=True)
    yield of("spread-1.25", synthetic(1.25), (10, 40), is_key=True)
    yield of("spread-2", synthetic(2), (10, 40), is_key=True)
    yield of("spread-1.5", synthetic(1.5), (5, 20), is_key=True)
    yield of("exponential", synthetic(tails="exponential"), (10, 40), is_key=True)
    for sizes in [(4, 4), (7, 7), (8, 8), (4, 8), (10, 30)]:
        yield of("normal", synthetic(), sizes, is_plain=True)
    yield of("normal", synthetic(), (2, 15, 15))  # a group of two draws a notice
    # Through the ratios of sizes and of spreads at which the choice changes.
    for spread, several in [
        (1.15, (20, 29)),
        (1.3, (20, 29)),
        (1.3, (20, 32)),
        (2, (20, 24)),
        (2, (6, 6)),
        (2, (12, 12)),
        (1.5, (4, 4)),
        (1.5, (7, 7)),
        (1.25, (4, 4, 4)),
    ]:
        yield of(f"spread-{spread}", synthetic(spread), several)
    yield of("spread-1.5", synthetic(1.5), (4, 10))
    yield of("spread-0.5", synthetic(0.5), (10, 40))
    yield of("spread-1.5", synthetic(1.5), (8, 20, 20))
    yield of("spread-1.5", synthetic(1.5), (12, 12, 12))
    for besides in ("covariate", "blocks", "missing", "many"):
        yield of("spread-1.5", synthetic(1.5), (10, 30), besides)
    yield of("normal", synthetic(), (4, 4), "many", is_plain=True)
    yield of("t5-spread-1.5", synthetic(1.5, tails="t5"), (10, 30))
    yield of("exponential", synthetic(tails="exponential"), (12, 16))
    yield of("exponential-spread-1.5", synthetic(1.5, tails="exponential"), (10, 40), may_warn=True)
    yield Design("number-30", partial(numeric, synthetic(), 30, 0), is_plain=True)
    for df, fst in [(5, 0.1), (10, 0.1), (5, 0.001)]:
        yield Design(f"trait-t{df}-fst-{fst}", partial(trait, df, fst, 1))
    # Through the strengths of ancestry at which it shows, and the linkage at which variants are pruned.
    for fst, linkage, are_cases in [
        (0.003, 0, False),
        (0.005, 0, True),
        (0.02, 0, True),
        (0.05, 0.15, True),
        (0.05, 0.5, True),
    ]:
        name = f"{'cases' if are_cases else 'trait'}-ancestry-{fst}" + f"-linked-{linkage}" * bool(linkage)
        yield Design(name, partial(ancestry, fst, linkage, are_cases))
    yield Design("trait-wider-in-minority", partial(trait, 100, 0.1, 2), may_warn=True)
    for covariates in (4, 20):
        yield Design(f"cases-100-covariates-{covariates}", partial(adjusted_cases, covariates))
    for cases, carriers in [(15, 3), (50, 6)]:
        yield Design(f"cases-{cases}-carriers-{carriers}", partial(rare_in_cases, cases, carriers))


def _of_arrays() -> Iterator[Design]:
    yield Design("lineages-15v60", partial(groups, lineages, (15, 60)), bound=2)
    for several in [(10, 10), (10, 30), (6, 12, 24)]:
        yield Design(f"arrays-{sizes_name(several)}", partial(groups, alike_arrays, several))
    yield Design("arrays-10v30-covariate", partial(groups, alike_arrays, (10, 30), besides="covariate"))
    for size, outlier in [(12, 0), (12, 3), (12, 8), (30, 8)]:
        yield Design(f"arrays-number-{size}-outlier-{outlier}", partial(numeric, alike_arrays, size, outlier))


def _of_yeast(folder: Path) -> Iterator[Design]:
    def of(sizes: Sequence[int], depth: float = 1, falling: float = 0, is_key: bool = False) -> Design:
        name = f"yeast-{sizes_name(sizes)}" + f"-depth-{depth}" * (depth != 1) + f"-falling-{falling}" * bool(falling)
        return Design(name, partial(yeast, folder, sizes, depth, falling), is_key=is_key)

    yield from (of((10, 30), is_key=True), of((10, 30), 0.5, is_key=True))
    yield from map(of, [(5, 5), (5, 20), (20, 20)])
    yield from (of((10, 30), 0.75), of((20, 20), 0.7), of((6, 14), 0.2), of((6, 14), 0.05), of((5, 5), 0.2))
    yield from (of((20, 20), falling=share) for share in (0.03, 0.1, 0.2))
    yield of((8, 8), falling=0.1)


def of_expression_and_genotypes(real_data: Path) -> list[Design]:
    """Returns the designs whose data are at hand."""
    folder = real_data / "yeast-counts"
    return [
        *(_of_yeast(folder) if folder.is_dir() else ()),
        *(_of_arrays() if has_arrays() else ()),
        *_of_synthetic_noise(),
    ]
