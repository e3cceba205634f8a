"""Synthetic genotypes of siblings from two populations, and PLINK files of them."""

import numpy as np
import pandas as pd

from jointnull.parsing.genotypes import MISSING_COPIES, packed


def siblings(families=30, children=4, variants=240, drift=0.0, seed=0):
    """Samples by unlinked variants. The later half of the families is a population of its own, if there is drift."""
    random = np.random.default_rng(seed)
    side = np.where(np.arange(families) < families // 2, -1, 1)[:, None]
    frequency = np.clip(random.uniform(0.1, 0.5, variants) + drift * side * random.normal(size=variants), 0.02, 0.98)
    parents = random.random((2, 2, families, 1, variants)) < frequency[:, None]
    passed = np.where(random.random((2, families, children, variants)) < 0.5, parents[0], parents[1])
    x = passed.sum(axis=0).reshape(-1, variants).astype(float)
    return pd.DataFrame(x, [f"s{i}" for i in range(len(x))], [f"v{j}" for j in range(variants)])


def polygenic(x, heritability=0.6, seed=1):
    random = np.random.default_rng(seed)
    genetic = x @ random.normal(size=x.shape[1])
    noise = np.sqrt(1 - heritability) * random.normal(size=len(x))
    return (np.sqrt(heritability) * (genetic - genetic.mean()) / genetic.std() + noise).round(4).rename("trait")


def write_plink(prefix, x, trait=None, chromosomes=3, step=1_000_000):
    """The chromosomes are of equal length, and A is the allele counted. Returns the .bed."""
    copies = x.fillna(MISSING_COPIES).to_numpy(np.uint8).T
    prefix.with_suffix(".bed").write_bytes(b"\x6c\x1b\x01" + packed(copies).tobytes())
    length = -(-x.shape[1] // chromosomes)
    lines = [f"{1 + j // length}\t{name}\t0\t{step * (1 + j % length)}\tA\tG\n" for j, name in enumerate(x)]
    prefix.with_suffix(".bim").write_text("".join(lines))
    trait = pd.Series(-9, x.index) if trait is None else trait
    prefix.with_suffix(".fam").write_text("".join(f"f {name} 0 0 0 {trait[name]}\n" for name in x.index))
    return prefix.with_suffix(".bed")
