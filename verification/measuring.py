"""Running a cell, and adding up each procedure's errors."""

import json
from collections import Counter
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from jointnull.notices import Remedy
from jointnull.procedures.registry import PROCEDURES
from jointnull.simulation.trials import FALSE, measures
from verification.cells import ALPHA, Cell, K, Q


@dataclass
class Tally:
    """Sums over the runs that were not refused."""

    runs: int = 0
    errors: float = 0.0
    unwarned: float = 0.0  # the errors of runs in which no notice named the cause and the procedure
    power: float = 0.0
    squares: float = 0.0  # of the errors
    refusal: str = ""
    noticed: int = 0  # runs with a notice about the level, counted on well-behaved data
    remedies: list[str] = field(default_factory=list)  # as JSON, from each run that erred with a fitting notice

    @property
    def rate(self) -> float:
        return self.errors / self.runs if self.runs else np.nan

    @property
    def usual_remedy(self) -> dict[str, Any]:
        return json.loads(Counter(self.remedies).most_common(1)[0][0]) if self.remedies else {}


def measure(cell: Cell, runs: range, remedy: Remedy | None = None) -> dict[str, Tally]:
    names = list((remedy or {}).get("procedures", cell.procedures))
    tallies = {name: Tally() for name in names}
    for trial in cell.trials(runs, remedy):
        for name, reason in trial.refusals.items():
            tallies[name].refusal = reason
        done = [name for name in names if name in trial.adjusted]
        if not done:
            continue
        counts, notices = trial.counts(done, [ALPHA])[:, 0], cache(trial.notices)
        # The default loss is the number of false findings.
        values = measures(counts, Q, K) | {"loss": counts[:, FALSE]}
        for position, name in enumerate(done):
            tally, error = tallies[name], float(values[PROCEDURES[name].rate.lower()][position])
            tally.runs += 1
            tally.errors += error
            tally.squares += error**2
            tally.power += float(values["power"][position]) if len(values["power"]) else 0.0
            if error or cell.well_behaved:
                own = [given for given in notices() if given.concern == "level" and name in given.procedures]
                fitting = [given for given in own if given.code in cell.excuses]
                tally.noticed += bool(own) and cell.well_behaved
                tally.unwarned += 0.0 if fitting else error
                tally.remedies += [json.dumps(given.remedy) for given in fitting[:1]]
    return tallies
