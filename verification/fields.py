"""Proteins, microbiomes, fractions and clones for `auto`, with known truth."""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import special

from verification.designs import (
    FEATURES,
    REAL,
    Design,
    Drawn,
    Noise,
    Values,
    alike_arrays,
    cutoff,
    groups,
    has_arrays,
    labels,
    sizes_name,
    synthetic,
    trait,
)


@cache
def read_table(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, sep="," if path.suffix == ".csv" else "\t", low_memory=False)


@cache
def _proteins(folder: Path) -> Values:
    """Returns log2 LFQ intensities of the yeast proteins in all 27 runs. A random split makes the doses noise."""
    table = read_table(folder / "proteinGroups.txt.gz")
    is_yeast = table["Fasta headers"].str.contains("YEAST", na=False) & table["Reverse"].isna()
    x = table[is_yeast].filter(like="LFQ intensity").to_numpy(float).T
    return np.log2(np.where(x > 0, x, np.nan))


def proteins(
    folder: Path, sizes: Sequence[int], loading: float, on_off: bool, random: Generator, effects: bool
) -> Drawn:
    """The first group has `loading` times the protein, and loses what then falls below the weakest values."""
    pool, first, real = _proteins(folder), sizes[0], effects * REAL
    x = pool[np.ix_(random.permutation(len(pool))[: sum(sizes)], random.choice(pool.shape[1], FEATURES, False))]
    limit = np.nanquantile(pool, 0.1)
    is_strong = np.all(x > np.nanmedian(pool), axis=0)
    x = x[:, np.argsort(~is_strong, kind="stable")]  # effects need values to show
    size = 1.5 * cutoff(len(x)) * np.nanmedian(np.std(x[:, is_strong.sum() // 2 : is_strong.sum()], axis=0))
    x[:first, :real] += np.nan if on_off else 1.5 * size * np.sqrt(1 / first + 1 / sizes[1]) * np.resize([1, -1], real)
    if loading != 1:
        x += np.log2(np.where(np.arange(len(x)) < first, loading, 1))[:, None] + random.normal(0, 0.2, (len(x), 1))
        x[x < limit + random.normal(0, 0.3, x.shape)] = np.nan
    return Drawn(np.nan_to_num(np.round(2**x)), labels(sizes), real, {})


def taxa(folder: Path, sizes: Sequence[int], bloom: float, reads: int, random: Generator, effects: bool) -> Drawn:
    """Healthy guts. In a bloom, five common taxa grow in the first group. With `reads`, those are drawn again, and a
    negative number of them is given as shares."""
    sheet, table = read_table(folder / "samples.tsv"), read_table(folder / "feat_crc_zeller_msb_mocat_specI.tsv")
    pool = table.drop("UNMAPPED")[sheet["sample"][sheet["label"] == "healthy"]].to_numpy().T
    pool = pool[:, np.argsort(-np.median(pool, axis=0), kind="stable")[:FEATURES]]
    x, real = pool[random.permutation(len(pool))[: sum(sizes)]], effects * 5
    x = x[:, np.r_[random.permutation(40), 40:FEATURES]]
    x[: sizes[0], :real] *= bloom if bloom > 1 else np.resize([20, 1 / 20], real)
    x /= x.sum(axis=1, keepdims=True)
    if reads:
        x = random.multinomial((abs(reads) * random.lognormal(0, 0.3, len(x))).astype(int), x)
    return Drawn(x / x.sum(axis=1, keepdims=True) if reads < 0 else x, labels(sizes), real, {})


def serum(folder: Path) -> Noise:
    """Returns the noise of the first serum sample of each patient, on Olink's panels."""

    def noise(random: Generator, sizes: Sequence[int]) -> Values:
        pool = _sera(folder)
        return pool[np.ix_(random.permutation(len(pool))[: sum(sizes)], random.choice(pool.shape[1], FEATURES, False))]

    return noise


@cache
def _sera(folder: Path) -> Values:
    sheet = (
        read_table(folder / "serum_sample_level.csv")
        .query("Case_Control == 'POSITIVE'")
        .drop_duplicates("Individual_ID")
    )
    table = read_table(folder / "serum_npx_level.csv").pivot_table("NPX", "SampleID", "UniProt").loc[sheet["SampleID"]]
    return table.fillna(table.mean()).to_numpy()


def loaded(noise: Noise, sizes: Sequence[int], shift: float, random: Generator, effects: bool) -> Drawn:
    """Logarithms whose first group was loaded higher."""
    drawn = groups(noise, sizes, random, effects)
    levels = random.normal(np.where(np.arange(sum(sizes)) < sizes[0], shift, 0), 0.1)
    x = drawn.features + levels[:, None] + random.normal(8, 2, FEATURES)
    return drawn._replace(features=x, keys={"data_kind": "intensities"})


def methylation(noise: Noise, sizes: Sequence[int], is_percent: bool, random: Generator, effects: bool) -> Drawn:
    """Synthetic sites, most of them near an end, whose logits have this noise."""
    x, outcome, real, keys = groups(noise, sizes, random, effects)
    x = special.expit(x - x.mean(axis=0) + random.normal(random.choice([-2.5, 1.8], FEATURES), 0.8))
    return Drawn(np.round(100 * x) if is_percent else x, outcome, real, keys)


def sequenced(noise: Noise, sizes: Sequence[int], depth: float, random: Generator, effects: bool) -> Drawn:
    """The same sites as shares of about 60 reads, of which the first group has `depth` times as many."""
    drawn = methylation(noise, sizes, False, random, effects)
    drawn.features[:, : drawn.real] = np.repeat([0.4, 0.6], sizes)[:, None]  # effects need many reads near an end
    reads = 1 + random.poisson(60 * np.repeat([depth, 1], sizes)[:, None], drawn.features.shape)
    return drawn._replace(features=random.binomial(reads, drawn.features) / reads)


def clones(count: int, purity: float, private: float, features: int, random: Generator, effects: bool) -> Drawn:
    """Synthetic isolates of some lineages, with private gains and losses. Resistance follows the lineage."""
    lineage = np.arange(128) % count
    x = (random.random((count, features)) < random.uniform(0.15, 0.85, features))[lineage]
    x ^= random.random(x.shape) < private
    y = (lineage % 2 == 1) ^ (random.random(128) > purity)
    if effects:  # a gene that has spread across the lineages
        x[:, 0] = random.random(128) < 0.35
        y = y | x[:, 0]
    return Drawn(x * 1, y * 1, int(effects), {})


def recoded(codes: Sequence[float], random: Generator, effects: bool) -> Drawn:
    drawn = trait(100, 0.1, 1, random, effects)
    return drawn._replace(features=np.array(codes)[drawn.features])


def of_other_kinds(real_data: Path) -> Iterator[Design]:
    if (folder := real_data / "ups1-proteomics").is_dir():
        for sizes, loading, on_off in [
            ((4, 4), 1, False),
            ((5, 5), 0.5, True),
            ((10, 10), 0.5, True),
            ((10, 10), 0.85, False),
            ((6, 18), 1, False),
        ]:
            name = f"proteins-{sizes_name(sizes)}" + f"-loading-{loading}" * (loading != 1) + "-on-off" * on_off
            yield Design(name, partial(proteins, folder, sizes, loading, on_off), bound=2 if min(sizes) == 4 else 1)
    if (folder := real_data / "crc-microbiome").is_dir():
        yield Design("taxa-25v55", partial(taxa, folder, (25, 55), 1, 0))
        for name, reads in {"": 0, "-reads": 20_000, "-reads-as-shares": -20_000}.items():
            yield Design(f"taxa-40v40-bloom{name}", partial(taxa, folder, (40, 40), 20, reads))
    if (folder := real_data / "olink-covid").is_dir():
        yield Design("serum-11v33", partial(groups, serum(folder), (11, 33)))
    noise = alike_arrays if has_arrays() else synthetic()
    yield from (Design(f"logs-10v10-loading-{shift}", partial(loaded, noise, (10, 10), shift)) for shift in (0.1, 0.3))
    yield Design("fractions-10v20", partial(methylation, noise, (10, 20), False))
    yield Design("fractions-20v20-depth-0.7", partial(sequenced, noise, (20, 20), 0.7))
    yield Design("percentages-8v8", partial(methylation, noise, (8, 8), True))
    yield from (
        Design(f"clones-16-purity-{purity}", partial(clones, 16, purity, 0.02, FEATURES)) for purity in (0.9, 1)
    )
    yield from (Design(f"clones-16-private-{own}", partial(clones, 16, 1, own, FEATURES)) for own in (0.08, 0.33))
    yield Design("clones-16-features-140", partial(clones, 16, 0.9, 0.02, 140), may_warn=True)
    yield Design("trait-coded-from-minus-1", partial(recoded, (-1, 0, 1)))
