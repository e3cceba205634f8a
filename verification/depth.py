"""`auto` on few designs with many runs, through the public function alone, so that any release can be measured.

Every second run has real effects. A cell gets more runs until it looks well, or has had them all.
"""

import argparse
import json
import multiprocessing
import re
import sys
import warnings
import zlib
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import jointnull as jn
from verification.designs import ALPHA, Design, Values, of_expression_and_genotypes
from verification.fields import of_other_kinds
from verification.outcomes import of_outcomes
from verification.pathways import of_sets
from verification.questions import of_questions

RESAMPLES, Q, LIMIT, LIMIT_OF_HALF = 199, 0.1, 0.075, 0.09
# After so many runs, a cell with no higher rate is passed. This is Wald's sequential test of 0.05 against 0.09, and a
# true rate of 0.09 passes some look 9 times in 100.
LOOKS = {runs: 0.068 - 4 / runs for runs in range(100, 1000, 20)} | {1000: LIMIT}
LEAST_POWER, FALSE_ALARMS = 0.25, 0.05
RATES = ("FWER", "TPPFP", "FDR")


class Measured(NamedTuple):
    name: str
    runs: int
    without: Values  # the three rates in the runs without effects
    among: Values  # and in those with effects
    power: Values  # of the three lists
    warned: float
    is_plain: bool
    bound: float = 1.0

    def faults(self, limit: float = LIMIT) -> list[str]:
        found = [
            f"has a {name} of {first:.3f} without effects and {second:.3f} with them"
            for name, first, second in zip(RATES, self.without, self.among, strict=True)
            if (first + second) / 2 > self.bound * limit + 1e-9 or max(first, second) > self.bound * LIMIT_OF_HALF
        ]
        if self.power.min() < LEAST_POWER:
            found.append(f"finds only {self.power.min():.0%} of the effects")
        if self.is_plain and self.warned > FALSE_ALARMS:
            found.append(f"warns of well-behaved data in {self.warned:.0%} of the runs")
        return [f"auto/{self.name} {fault}" for fault in found]


def designs(real_data: Path) -> list[Design]:
    """Returns the designs whose data are at hand."""
    return [
        *of_expression_and_genotypes(real_data),
        *of_other_kinds(real_data),
        *of_questions(real_data),
        *of_sets(real_data),
        *of_outcomes(real_data),
    ]


def one_run(design: Design, seed: int, run: int) -> list[float]:
    """Returns the three lists' errors, their power, and whether there was a notice about the level."""
    random = np.random.default_rng([seed, zlib.crc32(design.name.encode()), run])
    x, outcome, real, keys = design.draw(random, bool(run % 2))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jn.AnalysisWarning)
        result = jn.analyze(x, outcome, test="auto", resamples=RESAMPLES, seed=run, threads=1, **keys)
    table = result.sets if "sets" in keys else result.table
    names = ["fwer", "tppfp", "fdr"] if "p_fwer" in table else result.settings.procedures
    found = table[[f"p_{name}" for name in names]].to_numpy() <= ALPHA
    if keys.get("intervals"):  # then an error of the first list is an interval that misses 0
        found[:, 0] = result.table[f"ci_low_{ALPHA}"] * result.table[f"ci_high_{ALPHA}"] > 0
    is_real = table.get("set", table.get("feature", table.index)).astype(int) < real
    true = found[is_real].sum(axis=0)
    shares = 1 - true / found.sum(axis=0).clip(1) - (found.sum(axis=0) == 0)
    warned = any(given.concern == "level" for given in result.warnings)
    errors = np.array([shares[0] > 0, shares[1] > Q + 1e-9, shares[2]]) * (not (design.may_warn and warned))
    return [*errors, *(true / is_real.sum() if is_real.any() else np.ones(3)), warned]


def measure(design: Design, seed: int = 1, effort: float = 1.0) -> Measured:
    rows: list[list[float]] = []
    for runs, well in LOOKS.items():
        rows += [one_run(design, seed, run) for run in range(len(rows), 2 * max(1, round(effort * runs / 2)))]
        table = np.array(rows)
        without, among = table[::2].mean(axis=0), table[1::2].mean(axis=0)
        measured = Measured(
            design.name,
            len(rows),
            without[:3],
            among[:3],
            among[3:6],
            table[:, 6].mean(),
            design.is_plain,
            design.bound,
        )
        if not (design.is_key or measured.faults(well)):
            break
    return measured


def _by_name(name: str, real_data: Path, seed: int, effort: float, folder: Path | None, resume: bool) -> Measured:
    path = folder and folder / f"deep.{name}.{seed}.{effort}.json"
    if path and resume and path.exists():
        return Measured._make(np.array(own) if isinstance(own, list) else own for own in json.loads(path.read_text()))
    measured = measure(next(design for design in designs(real_data) if design.name == name), seed, effort)
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(measured, default=lambda values: values.tolist()))
    return measured


def measure_all(
    real_data: Path,
    only: str,
    seed: int,
    effort: float,
    cores: int | None,
    folder: Path | None = None,
    resume: bool = False,
) -> Iterator[Measured]:
    """Each finished cell is kept in `folder`, so that an interrupted suite can resume."""
    names = [design.name for design in designs(real_data) if re.search(only, f"auto/{design.name}")]
    with ProcessPoolExecutor(cores, multiprocessing.get_context("spawn")) as pool:
        yield from pool.map(
            partial(_by_name, real_data=real_data, seed=seed, effort=effort, folder=folder, resume=resume), names
        )


def table_row(cell: Measured) -> list[str]:
    rates = [f"{first:.3f} / {second:.3f}" for first, second in zip(cell.without[:1], cell.among[:1], strict=True)]
    rates += [f"{rate:.3f}" for rate in cell.among[1:]]
    return [
        cell.name,
        f"{cell.runs:,}",
        *rates,
        " / ".join(f"{power:.2f}" for power in cell.power),
        f"{cell.warned:.0%}",
    ]


def main() -> int:
    parser = argparse.ArgumentParser("python -m verification.depth", description="Measure `auto` alone.")
    parser.add_argument("--only", default="", help="a regular expression for the names of the cells to run")
    parser.add_argument("--effort", type=float, default=1.0, help="multiply the numbers of runs by this")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cores", type=int, default=None, help="all by default")
    parser.add_argument("--real-data", type=Path, default=Path(__file__).resolve().parents[2] / "shared" / "data")
    given, faults = parser.parse_args(), []
    for cell in measure_all(given.real_data, given.only, given.seed, given.effort, given.cores):
        print(*table_row(cell), *("FAILED" for _ in cell.faults()[:1]), sep="\t", flush=True)
        faults += cell.faults()
    print(*faults, sep="\n")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
