"""Running cells on all cores, with each finished cell kept so that an interrupted suite can resume."""

import multiprocessing
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from functools import partial
from pathlib import Path

from jointnull._util.files import read_json, write_json
from verification.cells import Cell
from verification.judging import Finding
from verification.measuring import Tally, measure

FRESH_RUNS = 1000


def examine(cell: Cell, fresh_runs: int = FRESH_RUNS) -> list[Finding]:
    """A first look at all the cell's procedures, and fresh runs of the suspects."""
    runs = cell.simulation.runs
    findings = [Finding(cell, name, tally) for name, tally in measure(cell, range(runs)).items()]
    suspects = [finding.procedure for finding in findings if finding.suspect]
    second = measure(cell.changed(procedures=suspects), range(runs, runs + fresh_runs)) if suspects else {}
    return [Finding(cell, finding.procedure, finding.first, second.get(finding.procedure)) for finding in findings]


def _kept(cell: Cell, folder: Path, resume: bool, fresh_runs: int) -> list[Finding]:
    path = folder / f"{cell.name.replace('/', '.')}.json"
    settings = [cell.simulation.model_dump(mode="json"), fresh_runs]
    if resume and path.exists() and (saved := read_json(path))["settings"] == settings:
        return [Finding(cell, name, *(Tally(**tally) for tally in looks)) for name, looks in saved["looks"].items()]
    findings = examine(cell, fresh_runs)
    looks = {f.procedure: [asdict(tally) for tally in (f.first, f.second) if tally] for f in findings}
    write_json(path, {"settings": settings, "looks": looks})
    return findings


def run_cells(cells: list[Cell], folder: Path, resume: bool, fresh_runs: int, cores: int) -> Iterator[list[Finding]]:
    work = partial(_kept, folder=folder, resume=resume, fresh_runs=fresh_runs)
    if cores == 1:
        yield from map(work, cells)
        return
    with ProcessPoolExecutor(cores, multiprocessing.get_context("spawn")) as pool:
        yield from pool.map(work, cells)
