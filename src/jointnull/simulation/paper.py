"""Tables 1-9 of van der Laan, Birkner and Hubbard (2005), under the design that it states and the one that fits."""

import csv
import math
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jointnull._util.arrays import Floats, Ints
from jointnull.procedures.dispatch import chosen_procedures
from jointnull.procedures.passes import Evidence, solve
from jointnull.settings.procedures import ProcedureSettings
from jointnull.settings.simulation import Correlation
from jointnull.simulation.datasets import (
    correlated,
    derived_seed,
    evenly_spread_normal,
    normals,
    true_mixture,
    z_family,
)
from jointnull.simulation.prepared_null import PreparedNull
from jointnull.simulation.trials import count_findings, mean_and_error, measures

DESIGNS: dict[str, Correlation] = {"stated": "neighbours", "equicorrelated": "equal"}
RHO = 0.5
NULL_DRAWS = 10_000
GUESSED_SETS = 50
CUTOFFS = np.arange(40, 81) / 20
SETTINGS = ProcedureSettings(procedures=["eb_tppfp", "aug_tppfp", "lr_restricted"], alpha=[0.05, 0.1], q=0.05)


class Table(NamedTuple):
    table: int
    m: int
    shift: str  # one for all effects, or counts and shifts such as 150x2+50x10
    null_fraction: float

    def shifts(self) -> Floats:
        effects = round(self.m * (1 - self.null_fraction))
        parts = [part.rpartition("x") for part in self.shift.split("+")]
        sizes = [np.full(int(count or effects), float(size)) for count, _, size in parts]
        return np.concatenate([*sizes, np.zeros(self.m - effects)])


@cache
def published() -> dict[Table, dict[tuple[float, str], tuple[float, float]]]:
    """Returns each table's type I error and power, by level and procedure."""
    lines = Path(__file__).with_name("published_tables.csv").read_text(encoding="utf-8").splitlines()
    tables: dict[Table, dict[tuple[float, str], tuple[float, float]]] = {}
    for row in csv.DictReader(line for line in lines if not line.startswith("#")):
        table = Table(int(row["table"]), int(row["m"]), row["shift"], float(row["null_fraction"]))
        tables.setdefault(table, {})[float(row["alpha"]), row["procedure"]] = float(row["type1"]), float(row["power"])
    return tables


def scenarios() -> list[tuple[Table, str]]:
    return [(table, design) for table in published() for design in DESIGNS]


def simulate_tables(runs: range, seed: int) -> Ints:
    """Returns the counts of these runs: scenarios by runs by procedures by levels by kind of count."""

    @cache
    def null(m: int, design: str) -> PreparedNull:
        values = correlated(derived_seed(seed, f"null/{m}/{design}"), m, NULL_DRAWS, DESIGNS[design], RHO)
        return PreparedNull(values, "two-sided", CUTOFFS, GUESSED_SETS)

    counts = [list(_runs(table, design, null(table.m, design), runs, seed)) for table, design in scenarios()]
    shape = (len(counts), len(runs), len(SETTINGS.procedures), len(SETTINGS.alpha), 4)
    return np.array(counts, dtype=np.int64).reshape(shape)


def _runs(table: Table, design: str, null: PreparedNull, runs: range, seed: int) -> Iterator[list[Ints]]:
    shifts = table.shifts()
    procedures, mixture = chosen_procedures(SETTINGS), true_mixture(shifts)
    for run in runs:
        own_seed = derived_seed(seed, f"run/{table.table}/{design}/{run}")
        if DESIGNS[design] == "equal":
            noise = math.sqrt(1 - RHO) * normals(own_seed, "own", table.m, 1)
            noise += math.sqrt(RHO) * evenly_spread_normal(seed, f"shared/{table.table}", run)
        else:
            noise = correlated(own_seed, table.m, 1, DESIGNS[design], RHO)
        family = z_family(shifts + noise[:, 0], "two-sided", NULL_DRAWS, own_seed)
        evidence = Evidence(family, SETTINGS, {}, mixture=mixture, cutoffs=CUTOFFS)
        adjusted = solve(procedures, evidence, partial(null.summarize, family=family))
        # The paper's cut-offs end at 4, which therefore serves when none qualifies.
        adjusted["eb_tppfp"][family.scores >= CUTOFFS[-1]] = 0.0
        yield [count_findings(p, shifts == 0, SETTINGS.alpha) for p in adjusted.values()]


def table_rows(counts: Ints) -> Iterator[dict[str, Any]]:
    """Yields the rows of paper_tables.tsv, from the counts of all runs."""
    for (table, design), scenario in zip(scenarios(), counts, strict=True):
        for level, alpha in enumerate(SETTINGS.alpha):
            for position, name in enumerate(SETTINGS.procedures):
                rates = measures(scenario[:, position, level], SETTINGS.q, SETTINGS.k)
                row = {"table": table.table, "design": design, **table._asdict(), "alpha": alpha, "procedure": name}
                row["type1"], row["type1_se"] = mean_and_error(rates["tppfp"])
                row["power"], row["power_se"] = mean_and_error(rates["power"])
                row["published_type1"], row["published_power"] = published()[table].get((alpha, name), (np.nan,) * 2)
                yield row
