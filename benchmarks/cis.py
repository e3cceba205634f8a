"""cis-QTL: GEUVADIS's chromosome 22 beside tensorQTL, ten times its genes, and a synthetic genome."""

from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import jointnull as jn
from benchmarks import peers
from benchmarks.genotypes import write_fam, write_genotypes
from benchmarks.processes import COMMAND, call
from benchmarks.timing import Figure, at_most, memory
from jointnull.io.tables import write_table
from verification.cis import COVARIATES, GENES, GENOTYPES, geuvadis

ANALYZE = [*COMMAND, "analyze", GENOTYPES, COVARIATES, "--window", "1000000", "--covariates", "*"]
PEERS_RESAMPLES = 1000
VARIANTS, SAMPLES, OUTCOMES, CHROMOSOMES, SPACING = 2_000_000, 800, 20_000, 22, 1500


def _beside_tensorqtl(folder: Path, genes: pd.DataFrame) -> peers.Answer:
    """The peer gets its data in memory, so only its mapping is timed. It tests the values, and we their scores."""
    calls, samples = jn.read_features(folder / GENOTYPES), genes.columns[6:]
    positions = pd.read_csv(folder / GENOTYPES, sep="\t", comment="#", header=None, usecols=[1])[1].to_numpy()
    covariates = pd.read_csv(folder / COVARIATES, sep=r"\s+", index_col=0)[samples].T
    more = {"positions": positions, "starts": genes["end"].to_numpy(), "covariates": covariates.to_numpy(float)}
    x = calls.loc[samples].fillna(-9).to_numpy(np.int8)
    answer = peers.python_peer("tensorqtl", x, genes[samples].to_numpy(float), PEERS_RESAMPLES, **more)
    ours = pd.read_csv(folder / "one" / "outcomes.tsv", sep="\t", index_col=0).loc[genes.iloc[:, 3]]
    is_found, theirs = ours["p_fdr"].to_numpy() <= 0.05, jn.adjust(answer.adjusted, "bh") <= 0.05
    assert is_found[theirs].mean() > 0.9
    return answer


def _synthetic_genome(folder: Path) -> list[Figure]:
    trait = write_genotypes(folder / "synthetic", VARIANTS, SAMPLES, CHROMOSOMES, SPACING)
    random, samples = np.random.default_rng(2), write_fam(folder / "synthetic", trait).index
    starts = np.sort(random.integers(VARIANTS // CHROMOSOMES * SPACING, size=OUTCOMES))
    genes = pd.DataFrame({"#chr": random.integers(1, CHROMOSOMES + 1, OUTCOMES), "start": starts, "end": starts + 1})
    genes = genes.assign(gene_id=[f"g{number}" for number in range(OUTCOMES)])
    values = random.normal(size=(OUTCOMES, SAMPLES)).round(3)
    genes.loc[0, "#chr"], values[0] = 1, trait  # which the first variants affect
    write_table(folder / "genes.bed", genes.join(pd.DataFrame(values, columns=samples)))
    keys = {"features": "synthetic.bed", "outcomes": "genes.bed", "window": 1_000_000, "resamples": 1000}
    (folder / "config.yaml").write_text(yaml.safe_dump({"analyses": {"synthetic": keys | {"test": "auto"}}}))
    done = call([*COMMAND, "run", "config.yaml"], folder)
    table = pd.read_csv(folder / "results/synthetic/outcomes.tsv", sep="\t", index_col=0)
    assert table["p_raw"].idxmin() == "g0"
    assert abs(np.mean(table["p_raw"] <= 0.05) - 0.05) < 0.01
    work = f"a synthetic genome through the workflow: {VARIANTS:,} variants, {SAMPLES} samples, {OUTCOMES:,} genes"
    return [
        Figure(f"{work}, 1,000 resamples", f"{done.seconds:.0f} s", ""),
        memory("its largest job's peak memory", done.peak, 2),
    ]


def run() -> list[Figure]:
    with geuvadis() as folder:
        genes, random = pd.read_csv(folder / GENES, sep="\t"), np.random.default_rng(1)
        write_table(folder / "few.bed", genes[:5])
        call([*ANALYZE, "--outcomes", "few.bed", "--out", "few"], folder)  # compiles
        one = call([*ANALYZE, "--outcomes", GENES, "--out", "one"], folder).seconds
        theirs = _beside_tensorqtl(folder, genes).seconds
        copies, samples = genes.loc[genes.index.repeat(10)].reset_index(drop=True), genes.columns[6:]
        copies.iloc[:, 3] += "_" + copies.index.astype(str)
        noise = copies[samples].std(axis=1).to_numpy()[:, None] * random.normal(0, 0.2, (len(copies), len(samples)))
        write_table(folder / "ten.bed", pd.concat([copies.iloc[:, :6], (copies[samples] + noise).round(5)], axis=1))
        ten = call([*ANALYZE, "--outcomes", "ten.bed", "--out", "ten"], folder).seconds
        peer = f"tensorQTL's `map_cis` for {PEERS_RESAMPLES:,} permutations"
        return [
            at_most(f"GEUVADIS: {len(genes)} genes, from the VCF to the report", one, peer, theirs, 0.5),
            at_most("ten noisy copies of each gene", ten, "the genes once", one, 3),
            *_synthetic_genome(folder),
        ]
