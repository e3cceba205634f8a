"""Calibrations and simulations as jobs: each shard takes a range of runs, and a merge turns counts into rates."""

from collections.abc import Iterable, Sequence
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from jointnull._util.files import read_arrays, stamp, write_arrays
from jointnull._util.user_functions import FUNCTION_KEYS, code_digests
from jointnull.calibration.runs import Calibration
from jointnull.calibration.verdicts import ABOVE
from jointnull.data.sets import Sets
from jointnull.io.tables import write_table
from jointnull.problem import Problem
from jointnull.procedures.joint.counts import digest
from jointnull.settings.analysis import Settings
from jointnull.settings.simulation import PaperTables, Simulation
from jointnull.simulation import paper, trials
from jointnull.simulation.trials import study_rows
from jointnull.workflow.job import log
from jointnull.workflow.receipts import keep_receipt
from jointnull.workflow.resources import share_of
from jointnull.workflow.stages import null_stamp

PAPER = "paper_tables"


def _mark(problem: Problem, sets: Sets | None, work: Path, runs: int, shard: int, shards: int) -> str:
    of_sets = [digest(sets.starts, sets.members), sets.is_competitive] if sets else []
    own = _study_mark(problem.settings.only(Settings), shard, shards)
    return null_stamp(problem, work, "calibration", own, runs, *of_sets)


def _study_mark(given: dict[str, Any], shard: int, shards: int) -> str:
    """Shards that ran different code of the user's are never merged."""
    return stamp(given, [code_digests(given.get(key)) for key in FUNCTION_KEYS], shard, shards)


def write_calibration_shard(
    problem: Problem, sets: Sets | None, work: Path, runs: int, shard: int, shards: int, path: Path
) -> None:
    mark = _mark(problem, sets, work, runs, shard, shards)
    write_arrays(path, {"findings": Calibration(problem, sets).findings(share_of(runs, shard, shards))}, mark)


def merge_calibration(
    problem: Problem, sets: Sets | None, work: Path, runs: int, shards: Sequence[str], path: Path
) -> None:
    parts = [
        read_arrays(file, _mark(problem, sets, work, runs, shard, len(shards)))["findings"]
        for shard, file in enumerate(shards)
    ]
    table = Calibration(problem, sets).table(np.concatenate(parts))
    write_table(path, table)
    keep_receipt(path)
    for row in table[table["verdict"] == ABOVE].itertuples():
        log.info("Warning: `%s` has a rate of %.2g at level %g. %s", row.procedure, row.rate, row.alpha, row.advice)


def write_simulation_shard(name: str, given: dict[str, Any], shard: int, shards: int, path: str) -> None:
    runs, mark = share_of(given["runs"], shard, shards), _study_mark(given, shard, shards)
    if name == PAPER:
        arrays = {"counts": paper.simulate_tables(runs, PaperTables.parse(given).seed)}
    else:
        arrays = dict(zip(("counts", "refusals"), trials.simulate(Simulation.parse(given), runs), strict=True))
    write_arrays(path, arrays, mark)


def merge_simulation(name: str, given: dict[str, Any], shards: Sequence[str], path: str) -> None:
    parts = [read_arrays(file, _study_mark(given, shard, len(shards))) for shard, file in enumerate(shards)]
    counts = np.concatenate([part["counts"] for part in parts], axis=1)
    if name == PAPER:
        _write_rows(path, paper.table_rows(counts))
    else:
        refusals = reduce(lambda first, later: np.where(first != "", first, later), (p["refusals"] for p in parts))
        _write_rows(path, study_rows(Simulation.parse(given), counts, refusals))
    keep_receipt(path)


def _write_rows(path: str, rows: Iterable[dict[str, Any]]) -> None:
    import pandas as pd  # the shards don't pay for it

    from jointnull.io.tables import write_table

    # Whole numbers stay whole in a column with gaps.
    table = pd.DataFrame(rows)
    write_table(path, table.astype({key: "Int64" for key in ("block_size", "samples") if key in table}))
