"""The p-values of cis-QTL, far into their tail: real genes against windows that lie far from them."""

import json
import multiprocessing
import tarfile
import tempfile
import warnings
import zlib
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import jointnull as jn

GEUVADIS = Path("/usr/share/doc/qtltools/examples/examples.tar.xz")  # of Debian's qtltools-example
GENOTYPES, GENES, COVARIATES = "genotypes.chr22.vcf.gz", "genes.50percent.chr22.bed.gz", "genes.covariates.pc50.txt.gz"
LEVELS = (0.05, 0.01, 0.001)
FAR, TOLERATED, CHANCE = 10_000_000, 1.25, 0.01  # bases, a multiple of the level, and a p-value


class Windowed(NamedTuple):
    name: str
    genes: int
    window: int
    covariates: int = 53
    kept_alleles: float = 1.0  # the share of the minor alleles that stay
    zeros: float = 0.0  # the share of each gene's values, from the lowest, that become 0
    gaps: float = 0.0


CELLS = (
    Windowed("distant", 20_000, 1_000_000),
    Windowed("rare-variants", 20_000, 100_000, kept_alleles=0.03),
    Windowed("lone-carriers", 10_000, 100_000, kept_alleles=0.005),
    Windowed("mostly-zero", 4_000, 30_000, 6, zeros=0.8),
    Windowed("mostly-zero-rare-variants", 4_000, 30_000, kept_alleles=0.03, zeros=0.9),
    Windowed("gaps", 2_000, 30_000, 6, gaps=0.3),
)


class Tails(NamedTuple):
    name: str
    tested: int
    below: list[int]  # each level

    def faults(self) -> list[str]:
        """A share fails if it is surely too high, or if the test finds far less than it may."""
        found = [
            f"has {count / self.tested:.4f} of its p-values below {level}"
            for level, count in zip(LEVELS, self.below, strict=True)
            if stats.binom.sf(count - 1, self.tested, TOLERATED * level) < CHANCE
        ]
        found += ["is far too cautious"] * (self.below[0] < self.tested * LEVELS[0] / 2)
        return [f"cis/{self.name} {fault}" for fault in found]

    def row(self) -> list[str]:
        return [self.name, f"{self.tested:,}", *(f"{count / self.tested:.4f}" for count in self.below)]


@contextmanager
def geuvadis() -> Iterator[Path]:
    """Yields a folder with the three files."""
    with tempfile.TemporaryDirectory() as folder, tarfile.open(GEUVADIS) as archive:
        archive.extractall(folder, filter="data")
        yield Path(folder)


def measure_tails(cell: Windowed, seed: int = 1, effort: float = 1.0) -> Tails:
    random = np.random.default_rng([seed, zlib.crc32(cell.name.encode())])
    with geuvadis() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", jn.AnalysisWarning)
        x, covariates = jn.read_features(folder / GENOTYPES, allele="minor"), jn.read_samples(folder / COVARIATES)
        genes = pd.read_csv(folder / GENES, sep="\t")
        if cell.kept_alleles < 1:
            attributes, x = x.attrs, x * (random.random(x.shape) < cell.kept_alleles)
            x.attrs = attributes
        chosen = random.integers(len(genes), size=round(effort * cell.genes))
        values, own = genes.iloc[chosen, 6:].to_numpy(), genes["start"].to_numpy()[chosen]
        values = np.maximum(values - np.quantile(values, cell.zeros, axis=1, keepdims=True), 0)
        values[random.random(values.shape) < cell.gaps] = np.nan
        low, span = genes["start"].min(), np.ptp(genes["start"])
        starts = low + (own - low + random.integers(FAR, span - FAR, len(own))) % span
        places = pd.DataFrame({"chr": "22", "start": starts, "end": starts + 1})
        moved = pd.concat([places, pd.DataFrame(values, columns=genes.columns[6:])], axis=1)
        given = covariates.iloc[:, : cell.covariates]
        result = jn.analyze(
            x, outcomes=moved, covariates=given, window=cell.window, resamples=999, seed=seed, threads=1
        )
    assert result.outcomes is not None
    p = result.outcomes["p_raw"].dropna()
    return Tails(cell.name, len(p), [int(np.sum(p <= level)) for level in LEVELS])


def _kept(cell: Windowed, seed: int, effort: float, folder: Path, resume: bool) -> Tails:
    path = folder / f"cis.{cell.name}.{seed}.{effort}.json"
    if not (resume and path.exists()):
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(measure_tails(cell, seed, effort)))
    return Tails(*json.loads(path.read_text()))


def measure_cells(
    cells: list[Windowed], seed: int, effort: float, cores: int, folder: Path, resume: bool
) -> list[Tails]:
    with ProcessPoolExecutor(cores, multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(partial(_kept, seed=seed, effort=effort, folder=folder, resume=resume), cells))
