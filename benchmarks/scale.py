"""Very many synthetic variants, and very many samples, from a .bed file through the workflow."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import yaml

from benchmarks.genotypes import write_fam, write_genotypes
from benchmarks.processes import COMMAND, call
from benchmarks.timing import Figure, Yardstick, at_most, in_products, memory

FILES = {"features": "synthetic.bed", "samples": "samples.tsv", "outcome": "trait"}
BOOTSTRAP = {"test": "t_welch", "resampling": "bootstrap"}
BIOBANK = {"test": "lm_outcome", "resampling": "permutation", "resamples": 1000}


def measure(variants: int, samples: int, keys: Mapping[str, object]) -> tuple[float, float, float]:
    """Seconds, the largest job's peak memory in GiB, and the report's size in MB."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        trait = write_genotypes(folder / "synthetic", variants, samples)
        groups = write_fam(folder / "synthetic", 1 + (trait > np.median(trait)) if keys is BOOTSTRAP else trait)
        groups.to_csv(folder / "samples.tsv", sep="\t", index_label="sample")
        (folder / "config.yaml").write_text(yaml.safe_dump({"analyses": {"synthetic": {**FILES, **keys}}}))
        done = call([*COMMAND, "run", "config.yaml"], folder)
        assert not (folder / "results/synthetic/null.npy").exists()
        report = (folder / "results/report.html").stat().st_size
        return done.seconds, done.peak, report / 1e6


def run() -> list[Figure]:
    for keys in (BOOTSTRAP, BIOBANK | {"null_limit_mb": 0}):
        measure(10_000, 200, keys)  # compiles
    (small, _, _), (large, peak, report) = (measure(count, 200, BOOTSTRAP) for count in (100_000, 1_000_000))
    wide, wide_peak, _ = measure(100_000, 50_000, BIOBANK)
    product = Yardstick().product(100_000, 50_000, 1000)
    return [
        at_most("1,000,000 variants, 200 samples, 10,000 Welch bootstraps", large, "100,000 variants", small, 12),
        memory("its largest job's peak memory", peak, 2),
        Figure("its report", f"{report:.1f} MB", "", "under 15 MB", report < 15),
        in_products("100,000 variants, 50,000 samples, 1,000 permutations of `lm_outcome`", wide, product, 1.5),
        memory("its largest job's peak memory", wide_peak, 2),
    ]
