"""Reading a clean matrix and a long table, against `pandas.read_csv`."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import jointnull as jn
from benchmarks.timing import Figure, seconds

SAMPLES = 200
TARGET, TARGET_OF_LONG = 1.5, 2


def write_matrix(path: Path, megabytes: float, spelling: str) -> None:
    """Synthetic values, features in rows. A thousand rows are repeated under new IDs."""
    values = np.random.default_rng(0).normal(8, 2, (1000, SAMPLES))
    rows = ["\t".join(map(spelling.format, row)) for row in values.tolist()]
    with path.open("w") as file:
        file.write("\t".join(["gene", *(f"s{i}" for i in range(SAMPLES))]) + "\n")
        file.writelines(f"g{i}\t{rows[i % len(rows)]}\n" for i in range(int(megabytes * 1e6 / len(rows[0]))))


def write_long(path: Path, megabytes: float) -> None:
    """Synthetic values in the layout of an Olink export, one protein after another."""
    values = np.random.default_rng(0).normal(4, 2, 5 * SAMPLES)
    with path.open("w") as file:
        file.write("SampleID\tIndex\tOlinkID\tUniProt\tAssay\tPanel\tQC_Warning\tLOD\tNPX\n")
        for protein in range(int(megabytes * 1e6 / (60 * len(values)))):
            about = f"OID{protein:05}\tP{protein:05}\tPROT{protein}\tOncology\tPass\t0.8125"
            file.writelines(f"S{i:04}\t{i}\t{about}\t{value:.5f}\n" for i, value in enumerate(np.roll(values, protein)))


def run(megabytes: float = 100) -> list[Figure]:
    figures = []
    for what, write, target in (
        ("matrix, 4 decimals", partial(write_matrix, spelling="{:.4f}"), TARGET),
        ("matrix, every digit", partial(write_matrix, spelling="{!r}"), TARGET),
        ("long table", write_long, TARGET_OF_LONG),
    ):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "table.tsv"
            write(path, megabytes)
            ours = seconds(partial(jn.read_features, path))
            theirs = seconds(partial(pd.read_csv, path, sep="\t", index_col=0))
        figures.append(
            Figure(
                f"Read a {megabytes:g} MB TSV {what}",
                f"{ours:.2f} s",
                f"{ours / theirs:.2f} times pandas.read_csv ({theirs:.2f} s)",
                f"at most {target} times",
                ours <= target * theirs,
            )
        )
    return figures
