"""Proteins, a microbiome and a sheet with R's spelling: each from its own files by the one command, beside a peer."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import jointnull as jn
from jointnull._util.arrays import Floats
from studies.data import FOLDER
from studies.limma import limma_pvalues

ALPHA = 0.05


def by_command(folder: str, features: str, samples: str, options: str, out: Path | None = None) -> jn.Result:
    """The result keeps its data only if it is written to `out`."""
    files = [str(FOLDER / folder / name) for name in (features, samples)]
    with tempfile.TemporaryDirectory() as temporary:
        results = Path(out or temporary, "results")
        command = [sys.executable, "-m", "jointnull", "analyze", *files, *options.split(), "--out", str(results)]
        subprocess.run(command, check=True, capture_output=True)
        return jn.load_result(results)


def _design(*columns: pd.Series) -> Floats:
    return np.column_stack([np.ones(len(columns[0])), *(pd.get_dummies(c, drop_first=True) for c in columns)]) * 1.0


def row(study: str, ours: pd.DataFrame, peer: str, pvalues: pd.Series, real: pd.Index | None = None) -> str:
    def count(adjusted: pd.Series) -> str:
        found = adjusted.index[adjusted <= ALPHA]
        return f"{len(found):,}" if real is None else f"{found.isin(real).sum()} + {(~found.isin(real)).sum()}"

    holm, bh = (pd.Series(jn.adjust(pvalues, name), pvalues.index) for name in ("holm", "bh"))
    return f"| {study} | {count(ours['p_fwer'])} | {count(ours['p_fdr'])} | {peer} | {count(holm)} | {count(bh)} |"


def spiked_proteins() -> str:
    ours = by_command(
        "ups1-proteomics", "proteinGroups.txt.gz", "design.tsv", "--outcome amol --levels 2500,25000"
    ).table
    table = pd.read_csv(FOLDER / "ups1-proteomics" / "proteinGroups.txt.gz", sep="\t", index_col=0).loc[ours.index]
    spiked = table.index[(table.index + table["Fasta headers"].fillna("")).str.contains("ups")]
    x = table[[f"LFQ intensity {dose}amol_{run}" for dose in (2500, 25000) for run in (1, 2, 3)]]
    x = np.log2(x.where(x > 0)).dropna(how="all")
    p = limma_pvalues([x.to_numpy().T], _design(pd.Series([0, 0, 0, 1, 1, 1])), counts=False)[0, 0]
    study = f"UPS1, 2,500 against 25,000 amol: of {len(spiked)} spiked proteins + others"
    return row(study, ours, "limma", pd.Series(p, x.index), spiked)


def colorectal_cancer() -> str:
    folder, name = FOLDER / "crc-microbiome", "feat_crc_zeller_msb_mocat_specI.tsv"
    ours = by_command(folder.name, name, "samples.tsv", "--outcome label").table
    label = pd.read_csv(folder / "samples.tsv", sep="\t", index_col=0)["label"]
    x = pd.read_csv(folder / name, sep="\t").loc[ours.index, label.index]
    p = stats.mannwhitneyu(x.loc[:, label == "cancer"], x.loc[:, label == "healthy"], axis=1).pvalue
    return row("colorectal cancer", ours, "Wilcoxon on the shares", pd.Series(p, x.index))


def serum_proteins() -> str:
    folder, files = FOLDER / "olink-covid", ("serum_npx_level.csv", "serum_sample_level.csv")
    options = "--outcome Case_Control --subjects Individual_ID --covariates Sex,Age,Ethnicity"
    ours = by_command(folder.name, *files, options).table
    x = pd.read_csv(folder / files[0]).pivot_table("NPX", "Individual_ID", "UniProt")
    people = pd.read_csv(folder / files[1]).groupby("Individual_ID").first().loc[x.index]
    design = _design(*(people[name] for name in ("Sex", "Age", "Ethnicity", "Case_Control")))
    p = limma_pvalues([x.to_numpy()], design, counts=False)[0, 0]
    return row("Olink, COVID-19, given sex, age and ethnicity", ours, "limma on each person's mean", pd.Series(p))


def mammary_cells() -> str:
    folder, files = FOLDER / "mammary-counts", ("GSE60450_Lactation-GenewiseCounts.txt", "targets.txt")
    ours = by_command(folder.name, *files, "--outcome CellType --covariates Status").table
    sheet, counts = (pd.read_csv(folder / name, sep="\t", index_col=0) for name in files[::-1])
    x = counts.rename(columns=lambda name: name.replace("-", "."))[sheet.index]
    p = limma_pvalues([x.to_numpy().T], _design(sheet["Status"], sheet["CellType"]), counts=True)[0, 0]
    return row("mammary, cell type given status", ours, "limma", pd.Series(p))


def table() -> str:
    rows = [study() for study in (spiked_proteins, colorectal_cancer, serum_proteins, mammary_cells)]
    return "\n".join(["| Study | FWER | FDR | Peer | with Holm | with BH |", "|---|---|---|---|---|---|", *rows])
