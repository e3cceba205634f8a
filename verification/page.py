"""The measured tables of docs/validation.md, and the file with every cell."""

import math
import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from jointnull._util.files import write_text
from jointnull.io.tables import write_table
from jointnull.procedures.registry import PROCEDURES
from verification.cells import ALPHA, POWER_CELL
from verification.cis import LEVELS, Tails
from verification.conditions import CONDITIONS
from verification.depth import Measured, table_row
from verification.judging import TOLERATED, Finding
from verification.studies import RealNoiseCell

GUARANTEES = {"null": "as exact as the null", "p-values": "exact, given valid p-values", "asymptotic": "asymptotic"}
DEPENDENCES = {"any": "any", "positive": "positive", "independent": "none"}


def write_cells(path: Path, findings: list[Finding]) -> None:
    rows = [
        {"cell": f.cell.name, "procedure": f.procedure, "guaranteed": f.guaranteed}
        | {"runs": f.best.runs, "rate": f.best.rate, "unwarned": f.best.unwarned / max(1, f.best.runs)}
        | {
            "advised": f.advised.rate if f.advised else math.nan,
            "advice": str(f.best.usual_remedy) if f.excused else "",
        }
        | {"power": _power(f), "refusal": f.first.refusal}
        for f in findings
    ]
    write_table(path, pd.DataFrame(rows))


def write_page(path: Path, findings: list[Finding], faults: list[str]) -> None:
    tables = {"summary": _summary(findings, faults), "procedures": _procedures(findings), "tests": _tests(findings)}
    _write_tables(path, tables)


def write_depth(path: Path, cells: list[Measured], tails: list[Tails]) -> None:
    header = ["Design", "Runs", "FWER without / with effects", "TPPFP", "FDR", "Power of the three lists", "Notices"]
    of_cis = _markdown(["Design", "Genes", *(f"Below {level}" for level in LEVELS)], (own.row() for own in tails))
    _write_tables(path, {"auto": _markdown(header, map(table_row, cells))} | ({"cis": of_cis} if tails else {}))


def _write_tables(path: Path, tables: dict[str, str]) -> None:
    text = path.read_text(encoding="utf-8")
    for name, content in tables.items():
        between = re.compile(rf"(?<=<!-- measured {name} -->\n).*?(?=<!-- end -->)", re.DOTALL)
        if not (match := between.search(text)):
            raise LookupError(f"{path} has lost its markers for the measured {name}.")
        text = f"{text[: match.start()]}{content}\n{text[match.end() :]}"
    write_text(path, text)


def _summary(findings: list[Finding], faults: list[str]) -> str:
    cells, claims = len({f.cell.name for f in findings}), sum(f.guaranteed for f in findings)
    counted = (
        f"The last full run measured {len(findings):,} rates in {cells:,} cells. A finite-sample guarantee applied "
        f"to {claims:,} of them."
    )
    if not faults:
        return f"{counted} The suite passed."
    return "\n".join([f"{counted} The suite failed:", "", *(f"- {fault}" for fault in faults)])


def _markdown(header: list[str], rows: Iterable[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def _power(finding: Finding) -> float:
    return finding.first.power / finding.first.runs if finding.first.runs else math.nan


def _mostly_ran(finding: Finding) -> bool:
    return 2 * finding.first.runs >= min(finding.cell.runs, 16)


def _rate(finding: Finding | None) -> str:
    if finding is None:
        return "–"
    if not _mostly_ran(finding):
        return "refused"
    tally = finding.best
    if tally.rate <= TOLERATED:
        return f"{tally.rate:.3f}"
    return f"**{tally.rate:.3f}**" + ("w" if tally.unwarned <= tally.errors / 2 else "")


def _worst(findings: Iterable[Finding]) -> Finding | None:
    return max(filter(_mostly_ran, findings), key=lambda finding: finding.best.rate, default=None)


def _procedures(findings: list[Finding]) -> str:
    header = ["Procedure", "Controls", "Guarantee", "Dependence", "Worst, where guaranteed", "Worst elsewhere"]
    rows = []
    for name, entry in PROCEDURES.items():
        own = [finding for finding in findings if finding.procedure == name]
        inside, outside = (_worst(f for f in own if f.guaranteed == wanted) for wanted in (True, False))
        (reference,) = (finding for finding in own if finding.cell.name == POWER_CELL)
        claims = [entry.rate, GUARANTEES[entry.guarantee], DEPENDENCES[entry.dependence]]
        elsewhere = f"{_rate(outside)} ({outside.cell.name})" if outside else "–"
        power = f"{_power(reference):.2f}" if reference.first.runs else "refused"
        rows.append([f"`{name}`", *claims, _rate(inside), elsewhere, power])
    return _markdown([*header, "Power"], rows)


def _tests(findings: list[Finding]) -> str:
    """The conditions that, each alone, took a test over twice its level, and how far."""
    alone: dict[tuple[str, ...], list[tuple[str, Finding]]] = {}
    for finding in findings:
        test, scheme, condition = [*finding.cell.name.split("/"), ""][:3]
        if condition in CONDITIONS or isinstance(finding.cell, RealNoiseCell):
            null = "its own p-values" if PROCEDURES[finding.procedure].kind == "marginal" else f"`{scheme}`"
            alone.setdefault((test, null), []).append((condition, finding))
    rows = []
    for (test, null), own in alone.items():
        missed = [
            f"{name} ({_rate(f)})" for name, f in own if f.excused and f.best.errors >= 4 and f.best.rate > 3 * ALPHA
        ]
        rows.append([f"`{test}`", null, ", ".join(missed) or "none seen"])
    return _markdown(["Test", "Null", "Conditions that drew a notice and an FWER over 0.15"], rows)
