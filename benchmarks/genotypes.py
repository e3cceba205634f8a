"""50,000 synthetic variants, 2,000 samples and 1,000 permutations, from a .bed file, against PLINK 1.9."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import jointnull as jn
from benchmarks import peers
from benchmarks.timing import Figure, at_least, seconds
from jointnull._util.arrays import Array, row_blocks

VARIANTS, SAMPLES, RESAMPLES = 50_000, 2000, 1000


def write_genotypes(prefix: Path, variants: int, samples: int, chromosomes: int = 1, spacing: int = 100) -> Array:
    """A PLINK set without its .fam, for a multiple of four samples. Returns a trait that 20 variants affect."""
    random = np.random.default_rng(1)
    # For each of some allele frequencies, a pool of bytes that hold four genotypes each.
    dosages = random.binomial(2, np.linspace(0.05, 0.5, 46)[:, None, None], (46, 1 << 16, 4))
    pools = np.bitwise_or.reduce(np.array([3, 2, 0])[dosages] << [0, 2, 4, 6], axis=2).astype(np.uint8)
    trait = random.normal(size=samples)
    with prefix.with_suffix(".bed").open("wb") as bed:
        bed.write(bytes([0x6C, 0x1B, 0x01]))
        for rows in row_blocks(variants, samples, 1 << 22):
            kinds = random.integers(len(pools), size=(len(rows), 1))
            drawn = random.integers(1 << 16, size=(len(rows), samples // 4), dtype=np.uint16)
            bed.write(pools[kinds, drawn].tobytes())
            if not rows[0]:
                trait += np.linspace(2, 12, 20) @ dosages[kinds[:20], drawn[:20]].reshape(20, -1) / np.sqrt(samples)
    each = -(-variants // chromosomes)
    lines = (f"{1 + j // each}\tv{j}\t0\t{spacing * (j % each) + 1}\tA\tG\n" for j in range(variants))
    prefix.with_suffix(".bim").write_text("".join(lines))
    return trait.round(5)


def write_fam(prefix: Path, phenotype: Array) -> pd.Series:
    series = pd.Series(phenotype, [f"s{i}" for i in range(len(phenotype))], name="trait")
    prefix.with_suffix(".fam").write_text("".join(f"{name} {name} 0 0 0 {value}\n" for name, value in series.items()))
    return series


def run() -> list[Figure]:
    figures = []
    with tempfile.TemporaryDirectory() as folder:
        prefix = Path(folder, "synthetic")
        trait = write_genotypes(prefix, VARIANTS, SAMPLES)
        for work, phenotype, test, target in (
            ("quantitative trait", trait, "lm_outcome", 4),
            ("case-control", 1 + (trait > np.median(trait)), "cochran_armitage", 1),
        ):
            settings = {"test": test, "resampling": "permutation", "resamples": RESAMPLES, "procedures": "ss_maxt"}
            analysis = partial(jn.analyze, prefix.with_suffix(".bed"), write_fam(prefix, phenotype), **settings)
            ours, taken = analysis().table, seconds(analysis, warm=False)
            plink = peers.plink(prefix, RESAMPLES, quantitative=test == "lm_outcome", repeats=3)
            plink.check(ours["statistic"], ours["p_ss_maxt"], RESAMPLES, precision=2e-3)
            figures.append(at_least(work, taken, "PLINK", plink.seconds, target))
    return figures
