"""Running cells on all cores, with each finished cell kept so that an interrupted suite can resume."""

import multiprocessing
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from functools import partial
from pathlib import Path

from jointnull._util.files import read_json, write_json
from verification.association import association_cells
from verification.automatic import automatic_cells
from verification.cells import Cell, simulated_cells
from verification.judging import MENDED, Finding
from verification.measuring import Tally, measure
from verification.studies import real_noise_cells, study_cells

FRESH_RUNS = 300


def all_cells(real_data: Path) -> list[Cell]:
    """The slowest come first, so that no core is left idle at the end."""
    of_real_data = [*association_cells(real_data), *real_noise_cells(real_data)]
    return [*of_real_data, *simulated_cells(), *automatic_cells(), *study_cells()]


def examine(cell: Cell, fresh_runs: int = FRESH_RUNS) -> list[Finding]:
    """A first look at all the cell's procedures, a second at the suspects, and fresh runs to judge the rest."""
    findings = [Finding(cell, name, tally) for name, tally in measure(cell, range(cell.runs)).items()]
    suspects, start = [finding for finding in findings if finding.is_suspect(finding.first)], cell.runs
    for count in (fresh_runs // 5, fresh_runs):
        if not suspects:
            break
        tallies = measure(cell.changed(procedures=tuple(f.procedure for f in suspects)), range(start, start + count))
        for finding in suspects:
            if count == fresh_runs:
                finding.second = tallies[finding.procedure]
            else:
                finding.replaced, finding.first = finding.first, tallies[finding.procedure]
        suspects, start = [f for f in suspects if f.is_suspect(tallies[f.procedure])], start + count
    _follow_advice([finding for finding in findings if finding.excused], start, fresh_runs)
    return findings


def _follow_advice(findings: list[Finding], start: int, fresh_runs: int) -> None:
    """Procedures that get the same advice share its runs."""
    done: dict[str, Tally] = {}
    for finding in findings:
        remedy = finding.best.usual_remedy
        if not remedy:
            continue
        remedy = {"procedures": [finding.procedure]} | remedy
        if str(remedy) not in done:
            first = max(2, fresh_runs // 10)
            tally = measure(finding.cell, range(start, start + first), remedy)[remedy["procedures"][0]]
            if tally.rate > 1.5 * MENDED:
                runs = range(start + first, start + first + fresh_runs)
                tally = measure(finding.cell, runs, remedy)[remedy["procedures"][0]]
            done[str(remedy)] = tally
        finding.advised = done[str(remedy)]


def _kept(cell: Cell, folder: Path, resume: bool, fresh_runs: int) -> list[Finding]:
    path = folder / f"{cell.name.replace('/', '.')}.json"
    settings = [repr(cell), fresh_runs]
    if resume and path.exists() and (saved := read_json(path))["settings"] == settings:
        return [
            Finding(cell, name, *(Tally(**tally) if tally else None for tally in looks))  # type: ignore[arg-type]
            for name, looks in saved["looks"].items()
        ]
    findings = examine(cell, fresh_runs)
    looks = {
        f.procedure: [asdict(tally) if tally else None for tally in (f.first, f.second, f.advised, f.replaced)]
        for f in findings
    }
    write_json(path, {"settings": settings, "looks": looks})
    return findings


def run_cells(cells: list[Cell], folder: Path, resume: bool, fresh_runs: int, cores: int) -> Iterator[list[Finding]]:
    work = partial(_kept, folder=folder, resume=resume, fresh_runs=fresh_runs)
    if cores == 1:
        yield from map(work, cells)
        return
    with ProcessPoolExecutor(cores, multiprocessing.get_context("spawn")) as pool:
        yield from pool.map(work, cells)
