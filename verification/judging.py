"""The rules by which the suite fails.

A first look at every cell only picks the suspects. They are judged on fresh runs alone, each at `RISK` over their
number, so correct code fails the suite with a chance of at most `RISK` however many cells there are.
"""

import math
from dataclasses import dataclass

from scipy.special import bdtrc, ndtr

from jointnull.procedures.registry import PROCEDURES
from verification.cells import ALPHA, EASY_CELL, PLAIN, Cell
from verification.measuring import Tally

RISK = 0.01
SUSPICION = 0.05
TOLERATED = 2 * ALPHA
MENDED = 1.5 * ALPHA  # after following a notice's advice
FALSE_ALARMS = 0.05


@dataclass
class Finding:
    """One procedure in one cell. `second` holds the fresh runs of a suspect."""

    cell: Cell
    procedure: str
    first: Tally
    second: Tally | None = None
    advised: Tally | None = None  # fresh runs with the usual remedy of the notices that excuse it
    replaced: Tally | None = None  # the very first look, if `first` holds a later one

    @property
    def opening(self) -> Tally:
        return self.replaced or self.first

    @property
    def best(self) -> Tally:
        """Fresh runs where there are any: a suspect's first look is biased upwards."""
        return self.second or self.first

    @property
    def guaranteed(self) -> bool:
        return self.cell.guaranteed(self.procedure)

    def chance(self, errors: float, tally: Tally, rate: float, kind: str = "") -> float:
        """The chance of so many errors at this rate.

        Exact for events, Bentkus's (2004) bound for proportions, and the normal approximation for counts.
        """
        kind = kind or PROCEDURES[self.procedure].rate
        if errors < 1:
            return 1.0
        if kind == "loss":
            return float(ndtr((rate * tally.runs - errors) / math.sqrt(tally.squares)))
        factor = 1.0 if kind in ("FWER", "gFWER", "TPPFP") else math.e
        return min(1.0, factor * float(bdtrc(math.floor(errors) - 1, tally.runs, rate)))

    @property
    def bound(self) -> float:
        """What the procedure's entry allows without a notice."""
        return max(TOLERATED, PROCEDURES[self.procedure].bound * ALPHA)

    def is_suspect(self, tally: Tally) -> bool:
        if tally.noticed and self.chance(tally.noticed, tally, FALSE_ALARMS, "FWER") < SUSPICION:
            return True
        if self.guaranteed:
            return self.chance(tally.errors, tally, ALPHA) < SUSPICION
        return _uncovered(tally) > self.bound * tally.runs

    @property
    def excused(self) -> bool:
        return self.best.rate > self.bound and _uncovered(self.best) < self.best.errors

    def failure(self, risk: float) -> str | None:
        tally = self.second
        if tally and self.guaranteed and self.chance(tally.errors, tally, ALPHA) < risk:
            return f"above its guaranteed level: {tally.rate:.3f} in {tally.runs:,} runs"
        if tally and self.chance(_uncovered(tally), tally, self.bound) < risk:
            return (
                f"over {self.bound / ALPHA:g} times its level: {tally.rate:.3f} in {tally.runs:,} runs, and "
                f"{tally.unwarned / tally.errors:.0%} of these errors came without a notice of their cause"
            )
        if tally and self.chance(tally.noticed, tally, FALSE_ALARMS, "FWER") < risk:
            return f"warned of in {tally.noticed / tally.runs:.0%} of the runs on well-behaved data"
        advised = self.advised
        if advised and not advised.runs:
            return f"given advice that is refused: {advised.refusal}"
        if advised and self.chance(advised.errors, advised, MENDED, "FWER") < risk:
            return f"still at {advised.rate:.3f} in {advised.runs:,} runs with the advice {self.best.usual_remedy}"
        return None


def _uncovered(tally: Tally) -> float:
    """Warnings excuse the errors that they come with, provided that they come with most."""
    return tally.errors if tally.unwarned > tally.errors / 2 else tally.unwarned


def failures(findings: list[Finding]) -> list[str]:
    risk = RISK / max(1, sum(bool(finding.second) + bool(finding.advised) for finding in findings))
    found = [f"{f.cell.name}: {f.procedure} is {fault}" for f in findings if (fault := f.failure(risk))]
    return found + _pooled(findings) + _unplaced(findings)


def _pooled(findings: list[Finding]) -> list[str]:
    """A mild leak hides in cells of few runs, so the first looks at all cells of one test and null are added up.
    Cells that may be excused by a notice are left out."""
    pools: dict[tuple[str, str], list[Finding]] = {}
    for finding in findings:
        if PROCEDURES[finding.procedure].rate == "FWER" and not finding.cell.excuses:
            pools.setdefault((finding.cell.name.rpartition("/")[0], finding.procedure), []).append(finding)
    found = []
    for (name, procedure), own in pools.items():
        pool = Tally(sum(f.opening.runs for f in own), sum(f.opening.errors for f in own))
        rate = max(MENDED, PROCEDURES[procedure].bound * ALPHA)
        if len(own) > 1 and own[0].chance(pool.errors, pool, rate) < RISK / len(pools):
            found.append(
                f"{name}: {procedure} is at {pool.rate:.3f} in {pool.runs:,} runs of {len(own)} cells together"
            )
    return found


def _unplaced(findings: list[Finding]) -> list[str]:
    """An entry that never runs, or never finds anything, would otherwise pass unseen."""
    groups: dict[str, list[Finding]] = {}
    for finding in findings:
        if finding.cell.name.endswith(f"/{PLAIN}"):
            groups.setdefault(finding.cell.name, []).append(finding)
        elif finding.cell.name == EASY_CELL:
            groups[f"{finding.cell.name}: {finding.procedure}"] = [finding]
    return [
        f"{name} found no real effect, so its error rate proves nothing. {group[0].first.refusal}".strip()
        for name, group in groups.items()
        if not any(finding.first.power for finding in group)
    ]
