"""`python -m verification`, or `make verify`."""

import argparse
import re
import sys
from pathlib import Path

from jointnull._util.parallel import thread_count
from verification.cis import CELLS, GEUVADIS, measure_cells
from verification.depth import designs, measure_all, table_row
from verification.judging import Finding, failures
from verification.page import write_cells, write_depth, write_page
from verification.suite import FRESH_RUNS, all_cells, run_cells

ROOT = Path(__file__).resolve().parents[1]


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m verification", description="Measure every procedure's error rate.")
    parser.add_argument("--only", default="", help="a regular expression for the names of the cells to run")
    parser.add_argument("--list", action="store_true", help="name the cells, and run nothing")
    parser.add_argument("--resume", action="store_true", help="keep the cells that an earlier run finished")
    parser.add_argument("--effort", type=float, default=1.0, help="multiply the numbers of runs by this")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cores", type=int, default=None, help="all by default")
    parser.add_argument("--folder", type=Path, default=ROOT / "results" / "verification")
    parser.add_argument("--real-data", type=Path, default=ROOT.parent / "shared" / "data", help="optional data sets")
    parser.add_argument("--page", type=Path, default=ROOT / "docs" / "validation.md")
    return parser.parse_args()


def main() -> int:
    given = _arguments()
    cells = [
        cell.changed(seed=given.seed, runs=max(2, round(given.effort * cell.runs)))
        for cell in all_cells(given.real_data)
        if re.search(given.only, cell.name)
    ]
    deep = [name for design in designs(given.real_data) if re.search(given.only, name := f"auto/{design.name}")]
    windowed = [cell for cell in CELLS if GEUVADIS.exists() and re.search(given.only, f"cis/{cell.name}")]
    if not (cells or deep or windowed):
        sys.exit(f"No cell matches {given.only!r}. See --list.")
    if given.list:
        print(*deep, *(f"cis/{cell.name}" for cell in windowed), *(cell.name for cell in cells), sep="\n")
        return 0
    measured = []
    for own_cell in measure_all(
        given.real_data, given.only, given.seed, given.effort, thread_count(given.cores), given.folder, given.resume
    ):
        measured.append(own_cell)
        print(f"auto/{own_cell.name}", *table_row(own_cell)[1:], sep="  ", flush=True)
    tails = measure_cells(windowed, given.seed, given.effort, thread_count(given.cores), given.folder, given.resume)
    print(*("  ".join(["cis/" + own.name, *own.row()[1:]]) for own in tails), sep="\n", flush=True)
    findings: list[Finding] = []
    fresh_runs = max(2, round(given.effort * FRESH_RUNS))
    done = run_cells(cells, given.folder, given.resume, fresh_runs, thread_count(given.cores))
    for number, own in enumerate(done, 1):
        findings += own
        worst = max((f for f in own if f.best.runs), key=lambda finding: finding.best.rate, default=None)
        outcome = f"highest rate {worst.best.rate:.3f} ({worst.procedure})" if worst else "refused"
        print(f"{number}/{len(cells)} {own[0].cell.name}: {outcome}", flush=True)
    faults = failures(findings) + [fault for own_cell in measured for fault in own_cell.faults()]
    faults += [fault for own in tails for fault in own.faults()]
    write_cells(given.folder / "cells.tsv", findings)
    if not given.only and given.effort >= 1:
        write_page(given.page, findings, faults)
        write_depth(given.page, measured, tails)
    print(*(f"FAILED {fault}" for fault in faults), sep="\n")
    print(f"{len(findings):,} rates in {len(cells)} cells; failures: {len(faults)}. See {given.folder / 'cells.tsv'}.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
