"""Real genotypes with their missing calls: the 427 people of GEMMA's HLC example, from the .bed file, beside PLINK."""

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import jointnull as jn
from benchmarks import peers
from benchmarks.timing import Figure, Yardstick, at_least, in_products
from jointnull.analysis.driver import assemble
from jointnull.plan import Plan, preparation_for
from jointnull.problem import fitted_test
from jointnull.settings.analysis import Settings
from verification.association import unpacked

EXAMPLES = Path("/usr/share/doc/gemma/example")  # of Debian's gemma-doc
RESAMPLES, PLINK_RESAMPLES = 10_000, 2000
LINEAR: dict[str, Any] = {"test": "lm_outcome", "resampling": "permutation"}


def _fit_seconds(bed: Path, trait: pd.Series, keys: dict[str, Any]) -> float:
    settings = Settings.parse(keys)
    dataset = assemble(bed, {"outcome": trait}, preparation_for(settings, ["outcome"]))
    start = time.perf_counter()
    fitted_test(Plan.of(settings, dataset.design.roles), dataset, 2)
    return time.perf_counter() - start


def run() -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        return _figures(unpacked(EXAMPLES, "HLC", Path(folder)))


def _figures(bed: Path) -> list[Figure]:
    trait = jn.read_samples(bed.with_suffix(".fam")).iloc[:, -1]
    covariates = pd.DataFrame(np.random.default_rng(0).normal(size=(len(trait), 10)), trait.index)
    some = pd.read_csv(bed.with_suffix(".bim"), sep=r"\s+", header=None, dtype=str)[1][::100].tolist()

    def measured(work: str, outcome: pd.Series, limit: float, aside: float = 0.0, **keys: Any) -> jn.Result:
        jn.analyze(bed, outcome, by=None, select=some, resamples=2000, **keys)  # compiles
        start = time.perf_counter()
        result = jn.analyze(bed, outcome, by=None, resamples=RESAMPLES, threads=2, **keys)
        times.append(time.perf_counter() - start - aside)
        product = Yardstick().product(len(result.table), len(trait), RESAMPLES)
        figures.append(in_products(work, times[-1], product, limit))
        return result

    figures: list[Figure] = []
    times: list[float] = []
    table = measured("`lm_outcome`", trait, 1, procedures=["sd_maxt", "ss_maxt"], **LINEAR).table
    plink = peers.plink(bed.with_suffix(""), PLINK_RESAMPLES, quantitative=True)
    tested = np.isfinite(plink.statistic) & np.isfinite(table["statistic"].to_numpy())
    plink.among(tested).check(table["statistic"][tested], table["p_ss_maxt"][tested], RESAMPLES, precision=2e-3)
    peer = f"`plink1.9 --assoc mperm`, extrapolated from {PLINK_RESAMPLES:,} permutations"
    figures.append(at_least("the same", times[0], peer, plink.seconds * RESAMPLES / PLINK_RESAMPLES, 3))
    measured("with 10 synthetic covariates", trait, 4, covariates=covariates, **LINEAR)
    measured("with those and `impute: mean`", trait, 0.8, covariates=covariates, impute="mean", **LINEAR)
    measured(
        "`logistic` with those, on the halved trait",
        trait > trait.median(),
        0.8,
        covariates=covariates,
        test="logistic",
    )
    measured("`mixed`, its fit aside", trait, 0.8, _fit_seconds(bed, trait, {"test": "mixed"}), test="mixed")
    return figures
