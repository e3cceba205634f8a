"""Sets of genes: error rates on alike yeast cultures, and findings in three studies, beside limma's tests."""

import gzip
import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

import jointnull as jn
from jointnull._util.arrays import Bools, Floats, Ints
from studies.data import FOLDER, wild_type_yeast
from studies.fields import by_command
from studies.yeast import split

RUNS, FEWER_RUNS, RESAMPLES, SIZES, ALPHA = 500, 100, 199, (4, 10), 0.05
SLIM, PROCESSES = (FOLDER / "gene-sets" / name for name in ("yeast_go_slim.gmt", "human_go_bp_ensembl.gmt.gz"))
PEERS = "`camera` | `fry` | Shuffled genes"


def _columns(path: Path, genes: pd.Index) -> list[Ints]:
    text = gzip.decompress(path.read_bytes()).decode() if path.suffix == ".gz" else path.read_text()
    found = (genes.get_indexer(pd.Index(line.split("\t")[2:])) for line in text.splitlines())
    return [own[own >= 0] for own in found if own.max() >= 0]


def _by_limma(matrices: list[Floats], columns: Iterable[Floats], sets: list[Ints], least: int = 10) -> Bools:
    """Returns whether BH finds each set: matrices by peers by sets."""
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "design"), np.column_stack([np.ones(len(matrices[0])), *columns]))
        np.array(matrices, dtype=np.float64).tofile(Path(folder, "values"))
        Path(folder, "sets").write_text("".join(" ".join(map(str, own + 1)) + "\n" for own in sets))
        script = Path(__file__).with_suffix(".R")
        subprocess.run(["Rscript", script, folder, str(matrices[0].shape[1]), str(least)], check=True)
        pvalues = np.fromfile(Path(folder, "p")).reshape(-1, len(sets))
    return np.array([jn.adjust(own, "bh") <= ALPHA for own in pvalues]).reshape(len(matrices), -1, len(sets))


def _ours(counts: Floats, sets: list[Ints], run: int) -> list[int]:
    """Counts the findings of the FWER and FDR lists."""
    groups, named = np.repeat([0, 1], len(counts) // 2), dict(enumerate(sets))
    table = jn.analyze(counts, groups, test="auto", sets=named, resamples=RESAMPLES, seed=run, threads=1).sets
    assert table is not None
    return [int((table[name] <= ALPHA).sum()) for name in ("p_fwer", "p_fdr")]


def _random_splits() -> list[str]:
    lines = [f"| Nothing true of any set | Our FWER list | Our FDR list | {PEERS} |", "|---|---|---|---|---|---|"]
    counts = wild_type_yeast()
    sets = _columns(SLIM, counts.columns)
    for size in SIZES:
        for share, words in ((0.0, "no effect"), (0.2, "a fifth of the genes changed at random")):
            splits = [split(counts.to_numpy(), size, share, run).counts for run in range(RUNS)]
            ours = np.array([_ours(own, sets, run) for run, own in enumerate(splits)])
            peers = _by_limma(splits[:FEWER_RUNS], [np.repeat([0, 1], size)], sets).sum(axis=2)
            cells = [f"{np.mean(own > 0):.3f}" for own in ours.T]
            cells += [f"{np.mean(own > 0):.2f} ({np.median(own):.0f})" for own in peers.T]
            lines.append(f"| {size} a group, {words} | {' | '.join(cells)} |")
    return lines


def _row(study: str, counts: Iterable[float]) -> str:
    return f"| {study} | {' | '.join(f'{count:,.0f}' for count in counts)} |"


def _mutant(size: int) -> str:
    counts = pd.read_csv(FOLDER / "yeast-counts" / "counts.tsv", sep="\t", index_col=0).T
    sheet = pd.read_csv(FOLDER / "yeast-counts" / "samples.tsv", sep="\t", index_col=0).query("flagged == 'no'")
    drawn = (sheet.groupby("strain").sample(size, random_state=run).index for run in range(FEWER_RUNS))
    splits, sets = [counts.loc[own].to_numpy(float) for own in drawn], _columns(SLIM, counts.columns)
    ours = np.array([_ours(own, sets, run) for run, own in enumerate(splits)])
    peers = _by_limma(splits, [np.repeat([0, 1], size)], sets).sum(axis=2)
    return _row(f"yeast, Snf2 against wild type, {size} a group: median", np.median(np.hstack([ours, peers]), axis=0))


def _airway() -> str:
    files = "airway-counts", "airway_rawcounts.csv", "airway_metadata.csv"
    ours = by_command(*files, f"--outcome dex --covariates celltype --sets {PROCESSES}").sets
    assert ours is not None
    counts, sheet = (pd.read_csv(FOLDER / files[0] / name, index_col=0) for name in files[1:])
    design = pd.get_dummies(sheet[["celltype", "dex"]], drop_first=True).to_numpy(float).T
    peers = _by_limma([counts[sheet.index].to_numpy().T], design, _columns(PROCESSES, counts.index))[0].sum(axis=1)
    return _row(f"airway, {len(ours):,} GO processes", [*(ours[["p_fwer", "p_fdr"]] <= ALPHA).sum(), *peers])


def _screen() -> list[str]:
    folder = FOLDER / "crispr-hap1"
    ours = by_command(folder.name, "reads_hap1.txt", "design.tsv", "--outcome time --sets GENE").sets
    assert ours is not None
    reads = pd.read_csv(folder / "reads_hap1.txt", sep="\t", index_col=0)
    guides = reads.groupby("GENE").indices
    peers = _by_limma([reads.drop(columns="GENE").to_numpy().T], [np.array([0, 1, 1, 1])], list(guides.values()), 2)[0]
    found = (ours[["p_fwer", "p_fdr"]] <= ALPHA).join(pd.DataFrame(peers.T, list(guides)))
    rows = []
    for words, name in (("essential", "CEGv2.txt"), ("non-essential", "NEGv1.txt")):
        own = found[found.index.isin(pd.read_csv(folder / name, sep="\t")["GENE"])]
        rows.append(_row(f"CRISPR screen: of {len(own)} {words} genes", own.sum()))
    return rows


def table() -> str:
    head = [f"| Sets found | Our FWER list | Our FDR list | {PEERS} |", "|---|---|---|---|---|---|"]
    found = [_airway(), *_screen(), *map(_mutant, SIZES)]
    return "\n".join([*_random_splits(), "", *head, *found])
