"""A small synthetic study of cis-QTL in the files of QTLtools, and the permutations that outcomes share."""

import numpy as np
import pandas as pd

from jointnull.kernels.random import stream_key
from jointnull.null.schemes import shuffles

SIZE, VARIANTS = 70, 700
IDS = [f"p{i}" for i in range(SIZE)]


def write_study(folder):
    """Returns the genotypes, the genes' BED table and the covariates. The variants are not in order."""
    random = np.random.default_rng(4)
    x = random.binomial(2, random.uniform(0.02, 0.5, (VARIANTS, 1)), (VARIANTS, SIZE)).astype(float)
    x[random.random(x.shape) < 0.01], x[5] = np.nan, 0
    x[101] = x[100] = np.where(np.arange(SIZE) % 3 == 0, 1, np.arange(SIZE) % 2 * 2)
    x[210] = random.binomial(2, 0.3, SIZE)
    places = pd.DataFrame(
        {"chr": np.where(np.arange(VARIANTS) < 600, "22", "X"), "pos": 1000 + 10 * np.arange(VARIANTS)}
    )
    genotypes = pd.concat([places, pd.DataFrame(x, columns=IDS)], axis=1).set_axis([f"v{j}" for j in range(VARIANTS)])
    lines = ["##fileformat=VCFv4.2", "\t".join(["#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT", *IDS])]
    for name, (region, place, *calls) in genotypes.sample(frac=1, random_state=1).iterrows():
        written = ({0: "0/0", 1: "0|1", 2: "1/1"}.get(call, "./.") for call in calls)
        lines.append("\t".join([region, str(place), name, "A\tG\t.\t.\t.\tGT", *written]))
    (folder / "genotypes.vcf").write_text("\n".join(lines) + "\n")
    covariates = pd.DataFrame(random.normal(size=(SIZE, 3)), IDS, ["E1", "E2", "E3"])
    covariates.T.to_csv(folder / "covariates.txt", sep=" ", index_label="SampleID")
    starts = {"strong": 2200, "zeros": 3000, "gappy": 3300, "flat": 3500, "long": 4000, "far": 90_000, "edge": 6900}
    starts |= {f"g{i}": start for i, start in enumerate(range(1500, 6500, 500))} | {"on_x": 7500, "on_y": 7500}
    y = pd.DataFrame(random.lognormal(size=(len(starts), SIZE)) + covariates["E1"].to_numpy(), list(starts), IDS)
    y.loc["strong"] += 4 * x[100]
    y.loc["zeros"] = np.where(np.nan_to_num(x[210]) + random.normal(0, 0.4, SIZE) > 1.2, y.loc["zeros"] + 5, 0)
    y.loc["gappy", IDS[::6]], y.loc["flat"] = np.nan, 2.0
    bed = pd.DataFrame({"#chr": "chr22", "start": starts}).assign(end=lambda own: own["start"] + 1, gene=list(starts))
    bed.loc["long", "end"], bed.loc["on_x", "#chr"], bed.loc["on_y", "#chr"] = 4800, "chrX", "chrY"
    bed = pd.concat([bed, y], axis=1)
    bed.to_csv(folder / "genes.bed", sep="\t", index=False, na_rep="NA")
    return genotypes, bed, covariates


def config(folder, **keys):
    files = {"features": "genotypes.vcf", "samples": "covariates.txt", "outcomes": "genes.bed"}
    return {key: str(folder / name) for key, name in files.items()} | {"covariates": "*", "window": 1000, **keys}


def permutations(size, count, seed=1):
    return shuffles(stream_key(seed, "resamples"), 0, count, np.arange(size), np.array([0, size]))


def followed(permutation, kept):
    """The plain definition: each kept sample follows the permutation until it meets a kept one."""
    found = []
    for sample in kept:
        sample = permutation[sample]
        while sample not in kept:
            sample = permutation[sample]
        found.append(kept.index(sample))
    return found
