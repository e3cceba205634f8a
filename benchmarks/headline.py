"""The command that people type, as a new process, from the files to the report, beside the programs that they know."""

import io
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd

import jointnull as jn
from benchmarks import peers
from benchmarks.hlc import EXAMPLES, PLINK_RESAMPLES, RESAMPLES
from benchmarks.processes import COMMAND, Finished, call
from benchmarks.timing import Figure, Yardstick, at_least, at_most, in_products, in_turns, memory
from jointnull.io.inputs import open_features
from jointnull.parsing.features import Expected
from jointnull.settings.inputs import ReadingSettings
from studies.data import FOLDER
from verification.association import unpacked
from verification.cis import GENOTYPES, geuvadis

VOOM = """
suppressMessages({library(limma); library(edgeR)})
given <- commandArgs(TRUE)
counts <- read.csv(given[1], row.names = 1)
design <- model.matrix(~ celltype + dex, read.csv(given[2], row.names = 1)[colnames(counts), ])
genes <- DGEList(counts)
genes <- calcNormFactors(genes[filterByExpr(genes, design), , keep.lib.sizes = FALSE])
fit <- eBayes(lmFit(voom(genes, design), design))
write.table(topTable(fit, ncol(design), Inf), "voom.tsv", sep = "\\t", quote = FALSE, col.names = NA)
"""


def _table(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, sep="\t", index_col=0, low_memory=False)


def _scan(bed: Path, *options: str) -> tuple[Finished, pd.DataFrame]:
    done = call([*COMMAND, "analyze", bed.name, "--outcome", "phenotype", "--threads", "2", *options], bed.parent)
    return done, _table(bed.parent / "jointnull-results" / "results.tsv")


def _agree(ours: pd.Series, theirs: np.ndarray, least: float) -> None:
    """The peers' models are simpler, so their statistics can only resemble ours."""
    assert ours.reset_index(drop=True).corr(pd.Series(theirs)) > least


def _hlc(folder: Path) -> list[Figure]:
    bed = unpacked(EXAMPLES, "HLC", folder)
    few = ["--resamples", "100"]
    compiling = ["--select", ",".join(pd.read_csv(bed.with_suffix(".bim"), sep=r"\s+", header=None)[1][::500])]
    _scan(bed, *compiling)
    (numeric, table), (alone, of_one) = _scan(bed), _scan(bed, "--procedures", "sd_maxt")
    np.testing.assert_array_equal(table["p_raw"], of_one["p_raw"])
    assert not (table["p_fwer"] > of_one["p_sd_maxt"]).any()
    short, plink = _scan(bed, *few)[0], peers.plink(bed.with_suffix(""), PLINK_RESAMPLES, quantitative=True)
    _agree(table["statistic"].abs(), np.abs(plink.statistic), 0.8)
    family = pd.read_csv(bed.with_suffix(".fam"), sep=r"\s+", header=None)
    family[5] = 1 + (family[5] > family[5].median())
    family.to_csv(bed.with_suffix(".fam"), sep=" ", header=False, index=False)
    _scan(bed, *compiling)
    (cases, table), short_cases = _scan(bed), _scan(bed, *few)[0]
    trend = peers.plink(bed.with_suffix(""), RESAMPLES, quantitative=False)
    _agree(table["statistic"].abs(), trend.statistic, 0.8)
    product = Yardstick().product(len(table), len(family), RESAMPLES)
    peer = f"`plink1.9 --assoc mperm`, extrapolated from {PLINK_RESAMPLES:,} permutations"
    return [
        at_least("HLC, a numeric trait", numeric.seconds, peer, plink.seconds * RESAMPLES / PLINK_RESAMPLES, 2.2),
        at_most("the same, for the cost of three lists", numeric.seconds, "`sd_maxt` alone", alone.seconds, 1.25),
        in_products("the same with 100 resamples, in products of 10,000", short.seconds, product, 0.4),
        at_most("HLC, cases and controls", cases.seconds, "`plink1.9 --model trend-only mperm`", trend.seconds, 1.3),
        in_products("the same with 100 resamples, in products of 10,000", short_cases.seconds, product, 0.4),
        memory("the peak memory of these", max(run.peak for run in (numeric, cases, short, short_cases)), 1),
    ]


def _airway(folder: Path) -> list[Figure]:
    files = [str(FOLDER / "airway-counts" / f"airway_{name}.csv") for name in ("rawcounts", "metadata")]
    ours, cache = [*COMMAND, "analyze", *files, "--outcome", "dex", "--covariates", "celltype"], str(folder / "cache")
    (folder / "voom.R").write_text(VOOM)
    first = call(ours, folder, NUMBA_CACHE_DIR=cache).seconds
    works = {
        "ours": lambda: call(ours, NUMBA_CACHE_DIR=cache),
        "R": lambda: call(["Rscript", "voom.R", *files], folder),
    }
    taken, table = in_turns(works, 3), _table(folder / "jointnull-results" / "results.tsv")
    _agree(table["estimate"], _table(folder / "voom.tsv")["logFC"].reindex(table.index).to_numpy(), 0.98)
    size = (folder / "jointnull-results" / "report.html").stat().st_size / 1e6
    return [
        at_most("airway", taken["ours"], "an R script with voom that writes its table", taken["R"], 1.5),
        at_most("the same, at the first use after installing", first, "a later run", taken["ours"], 2.5),
        Figure("its report", f"{size:.1f} MB", "", "under 5 MB", size < 5),
    ]


def _reading(folder: Path) -> Figure:
    query, last = ["bcftools", "query", "-f", r"[%GT ]\n", str(folder / GENOTYPES)], {}

    def ours() -> None:
        last["ours"] = open_features({"": folder / GENOTYPES}, ReadingSettings.parse({}), Expected(None), []).rows

    taken = in_turns({"ours": ours, "theirs": lambda: subprocess.run(query, stdout=subprocess.DEVNULL, check=True)}, 2)
    text = pd.read_csv(io.BytesIO(subprocess.check_output(query)), sep=r"\s+", header=None, dtype=str, nrows=2000)
    copies = text.map(lambda called: np.nan if "." in called else called.count("1")).to_numpy(float)
    np.testing.assert_array_equal(last["ours"].take(np.arange(len(copies))), copies)
    return at_most("reading GEUVADIS's VCF, in Python", taken["ours"], "`bcftools query`", taken["theirs"], 2)


def _empirical_bayes() -> Figure:
    x, groups, stick = np.random.default_rng(1).normal(size=(100, 20_000)), np.arange(100) >= 45, Yardstick()
    x[groups, :200] += 1.5

    def ours() -> None:
        table = jn.analyze(x, groups, test="t_welch", resampling="bootstrap", procedures="eb_tppfp", threads=2).table
        found = table["p_eb_tppfp"].to_numpy() <= 0.05
        assert found[:200].mean() > 0.9
        assert found[200:].sum() < 0.2 * found.sum()

    taken = in_turns({"ours": ours, "product": stick.work()}, 3)
    product = taken["product"] * x.size * RESAMPLES / stick.side**3
    return in_products(
        "Welch bootstrap with `eb_tppfp`, 20,000 synthetic features by 100, in Python", taken["ours"], product, 6
    )


def run() -> list[Figure]:
    with geuvadis() as folder:
        return [*_airway(folder), _reading(folder), _empirical_bayes(), *_hlc(folder)]
