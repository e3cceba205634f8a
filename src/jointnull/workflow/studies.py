"""Calibrations and simulations as jobs: each shard takes a range of runs, and a merge turns counts into rates."""

import json
from collections.abc import Iterable, Sequence
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from jointnull._util.arrays import Array
from jointnull._util.files import damaged, read_arrays, write_arrays
from jointnull.analysis.problem import Problem
from jointnull.calibration.runs import Calibration
from jointnull.calibration.verdicts import ABOVE
from jointnull.io.tables import write_table
from jointnull.settings.analysis import Settings
from jointnull.settings.simulation import PaperTables, Simulation
from jointnull.simulation import paper, trials
from jointnull.workflow.job import log
from jointnull.workflow.resources import share_of
from jointnull.workflow.stages import stamp

PAPER = "paper_tables"


def _mark(problem: Problem, work: Path, runs: int, shard: int, shards: int) -> str:
    return stamp(problem, work, "calibration", problem.settings.only(Settings), runs, shard, shards)


def write_calibration_shard(problem: Problem, work: Path, runs: int, shard: int, shards: int, path: Path) -> None:
    findings = Calibration(problem).findings(share_of(runs, shard, shards))
    write_arrays(path, {"findings": findings, "stamp": _mark(problem, work, runs, shard, shards)})


def merge_calibration(problem: Problem, work: Path, runs: int, shards: Sequence[str], path: Path) -> None:
    parts = []
    for shard, shard_path in enumerate(shards):
        arrays = read_arrays(shard_path)
        if str(arrays.get("stamp")) != _mark(problem, work, runs, shard, len(shards)):
            raise damaged(shard_path, "made from other data, settings or seed")
        parts.append(arrays["findings"])
    table = Calibration(problem).table(np.concatenate(parts))
    write_table(path, table)
    for row in table[table["verdict"] == ABOVE].itertuples():
        log.info("Warning: `%s` has a rate of %.2g at level %g. %s", row.procedure, row.rate, row.alpha, row.advice)


def write_simulation_shard(name: str, given: dict[str, Any], shard: int, shards: int, path: str) -> None:
    runs = share_of(given["runs"], shard, shards)
    if name == PAPER:
        arrays = {"counts": paper.simulate_tables(runs, PaperTables.parse(given).seed)}
    else:
        arrays = dict(zip(("counts", "refusals"), trials.simulate(Simulation.parse(given), runs), strict=True))
    write_arrays(path, arrays | {"stamp": np.array(_stamp(given, shard, shards))})


def merge_simulation(name: str, given: dict[str, Any], shards: Sequence[str], path: str) -> None:
    parts = [_read(file, _stamp(given, shard, len(shards))) for shard, file in enumerate(shards)]
    counts = np.concatenate([part["counts"] for part in parts], axis=1)
    if name == PAPER:
        _write_rows(path, paper.table_rows(counts))
    else:
        refusals = reduce(lambda first, later: np.where(first != "", first, later), (p["refusals"] for p in parts))
        _write_rows(path, trials.study_rows(Simulation.parse(given), counts, refusals))


def _stamp(given: dict[str, Any], shard: int, shards: int) -> str:
    return json.dumps([given, shard, shards], sort_keys=True)


def _read(path: str, stamp: str) -> dict[str, Array]:
    arrays = read_arrays(path)
    if str(arrays.get("stamp")) != stamp:
        raise damaged(path, "made from other settings or seed")
    return arrays


def _write_rows(path: str, rows: Iterable[dict[str, Any]]) -> None:
    import pandas as pd  # the shards don't pay for it

    from jointnull.io.tables import write_table

    # Whole numbers stay whole in a column with gaps.
    table = pd.DataFrame(rows)
    write_table(path, table.astype({key: "Int64" for key in ("block_size", "samples") if key in table}))
