"""The tables of measured rates beside docs/validation.md, and their summaries in that page."""

import math
import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from jointnull._util.files import write_text
from jointnull.io.tables import write_table
from jointnull.procedures.registry import PROCEDURES
from verification.cells import ALPHA, POWER_CELL, SimulatedCell
from verification.cis import LEVELS, Tails
from verification.depth import Measured
from verification.judging import TOLERATED, Finding

GUARANTEES = {"null": "as exact as the null", "p-values": "exact, given valid p-values", "asymptotic": "asymptotic"}
DEPENDENCES = {"any": "any", "positive": "positive", "independent": "none"}
BY_CHANCE = 0.025  # of so many errors at the level itself. The highest of many rough rates means little
RATES_OF_AUTO = {
    "fwer_without_effects": "FWER without effects",
    "fwer": "FWER with effects",
    "tppfp": "TPPFP",
    "fdr": "FDR",
}


def write_cells(path: Path, findings: list[Finding]) -> None:
    write_table(path, _cells(findings).round(3))


def write_page(path: Path, findings: list[Finding], faults: list[str]) -> None:
    of_studies = _cells([finding for finding in findings if not isinstance(finding.cell, SimulatedCell)])
    _fill(path, {"summary": _summary(findings, faults), "conditions": _conditions(of_studies)})
    write_cells(_beside(path, "cells"), findings)
    write_table(_beside(path, "procedures"), _procedures(findings).round(3))


def write_depth(path: Path, cells: list[Measured], tails: list[Tails]) -> None:
    designs = _designs(cells)
    of_cis = _markdown(["Design", "Genes", *(f"Below {level}" for level in LEVELS)], (own.row() for own in tails))
    _fill(path, {"auto": _lists(designs)} | ({"cis": of_cis} if tails else {}))
    write_table(_beside(path, "auto"), designs.round(3))


def _beside(page: Path, name: str) -> Path:
    return page.with_name(f"{page.stem}-{name}.tsv")


def _fill(path: Path, parts: dict[str, str]) -> None:
    text = path.read_text(encoding="utf-8")
    for name, content in parts.items():
        between = re.compile(rf"(?<=<!-- measured {name} -->\n).*?(?=<!-- end -->)", re.DOTALL)
        if not (match := between.search(text)):
            raise LookupError(f"{path} has lost its markers for the measured {name}.")
        text = f"{text[: match.start()]}{content}\n{text[match.end() :]}"
    write_text(path, text)


def _markdown(header: list[str], rows: Iterable[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def _summary(findings: list[Finding], faults: list[str]) -> str:
    cells, claims = len({f.cell.name for f in findings}), sum(f.guaranteed for f in findings)
    counted = (
        f"The last full run measured {len(findings):,} rates in {cells:,} cells. A finite-sample guarantee applied "
        f"to {claims:,} of them."
    )
    if not faults:
        return f"{counted} The suite passed."
    return "\n".join([f"{counted} The suite failed:", "", *(f"- {fault}" for fault in faults)])


def _power(finding: Finding) -> float:
    return finding.first.power / finding.first.runs if finding.first.runs else math.nan


def _mostly_ran(finding: Finding) -> bool:
    return 2 * finding.first.runs >= min(finding.cell.runs, 16)


def _missed(finding: Finding) -> bool:
    tally = finding.best
    return _mostly_ran(finding) and tally.rate > TOLERATED and finding.chance(tally.errors, tally, ALPHA) < BY_CHANCE


def _warned(finding: Finding) -> bool:
    return finding.best.errors > 0 and finding.best.unwarned <= finding.best.errors / 2


def _cells(findings: list[Finding]) -> pd.DataFrame:
    columns = ["cell", "procedure", "guaranteed", "runs", "rate", "missed", "warned", "advice", "advised"]
    rows = [
        [
            *(f.cell.name, f.procedure, f.guaranteed, f.best.runs, f.best.rate, _missed(f), _warned(f)),
            str(f.best.usual_remedy) if f.excused else "",
            f.advised.rate if f.advised else math.nan,
            _power(f),
            f.first.refusal,
        ]
        for f in findings
    ]
    return pd.DataFrame(rows, columns=[*columns, "power", "refusal"])


def _procedures(findings: list[Finding]) -> pd.DataFrame:
    rows = []
    for name, entry in PROCEDURES.items():
        own = [finding for finding in findings if finding.procedure == name]
        (reference,) = (finding for finding in own if finding.cell.name == POWER_CELL)
        inside, outside = (_worst(f for f in own if f.guaranteed == wanted) for wanted in (True, False))
        rows.append(
            {
                "procedure": name,
                "controls": entry.rate,
                "guarantee": GUARANTEES[entry.guarantee],
                "dependence": DEPENDENCES[entry.dependence],
                "worst_where_guaranteed": inside.best.rate if inside else math.nan,
                "worst_elsewhere": outside.best.rate if outside else math.nan,
                "its_cell": outside.cell.name if outside else "",
                "power": _power(reference),
            }
        )
    return pd.DataFrame(rows)


def _worst(findings: Iterable[Finding]) -> Finding | None:
    return max(filter(_mostly_ran, findings), key=lambda finding: finding.best.rate, default=None)


def _conditions(cells: pd.DataFrame) -> str:
    """Each condition that alone made some test miss its level, with the nulls that did, and the worst of them."""
    missed: dict[str, list[tuple[float, str, str, bool]]] = {}
    for cell in cells[cells["missed"].astype(bool)].to_dict("records"):
        test, scheme, condition = cell["cell"].split("/")
        if "+" not in condition and PROCEDURES[cell["procedure"]].rate == "FWER":
            is_marginal = PROCEDURES[cell["procedure"]].kind == "marginal"
            own = cell["rate"], test, "own p-values" if is_marginal else f"`{scheme}`", cell["warned"]
            missed.setdefault(re.sub(r"(-\d+)+$", "", condition), []).append(own)
    rows = []
    for condition, found in sorted(missed.items()):
        rate, test, null, warned = max(found)
        nulls = ", ".join(sorted({own[2] for own in found}))
        rows.append([f"`{condition}`", nulls, f"{rate:.2f} (`{test}`, {null}{'' if warned else ', no notice'})"])
    return _markdown(["Condition", "Missed with", "Highest rate"], rows)


def _designs(cells: list[Measured]) -> pd.DataFrame:
    columns = ["design", "runs", *RATES_OF_AUTO, "power_fwer", "power_tppfp", "power_fdr", "notices"]
    rows = [[cell.name, cell.runs, cell.without[0], *cell.among, *cell.power, cell.warned] for cell in cells]
    return pd.DataFrame(rows, columns=columns)


def _lists(designs: pd.DataFrame) -> str:
    rates = designs.set_index("design")
    rows = (
        [title, f"{rates[name].median():.3f}", f"{rates[name].max():.3f} (`{rates[name].idxmax()}`)"]
        for name, title in RATES_OF_AUTO.items()
    )
    return _markdown(["Rate", f"Median of {len(rates)} designs", "Highest"], rows)
