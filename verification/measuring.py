"""Running a cell, and adding up each procedure's errors."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from jointnull.notices import Notice
from jointnull.procedures.registry import PROCEDURES
from jointnull.simulation.rates import FALSE, measures
from jointnull.simulation.trials import trials
from verification.cells import Cell


@dataclass
class Tally:
    """Sums over the runs that were not refused."""

    runs: int = 0
    errors: float = 0.0
    unwarned: float = 0.0  # the errors of runs that gave no warning
    power: float = 0.0
    squares: float = 0.0  # of the errors
    refusal: str = ""

    @property
    def rate(self) -> float:
        return self.errors / self.runs if self.runs else np.nan


def warns_of_level(notices: list[Notice], procedure: str) -> bool:
    return any(given.concern == "level" and procedure in given.procedures for given in notices)


def measure(cell: Cell, runs: range) -> dict[str, Tally]:
    simulation, names = cell.simulation, cell.simulation.procedures
    tallies = {name: Tally() for name in names}
    for trial in trials(simulation, cell.scenario, runs):
        for name, reason in trial.refusals.items():
            tallies[name].refusal = reason
        done = [name for name in names if name in trial.adjusted]
        if not done:
            continue
        notices = cache(trial.notices)
        counts = trial.counts(done, simulation.alpha)[:, 0]
        # The default loss is the number of false findings.
        values = measures(counts, simulation.q, simulation.k) | {"loss": counts[:, FALSE]}
        for position, name in enumerate(done):
            tally, error = tallies[name], float(values[PROCEDURES[name].rate.lower()][position])
            tally.runs += 1
            tally.errors += error
            tally.squares += error**2
            tally.power += float(values["power"][position]) if len(values["power"]) else 0.0
            if error and not warns_of_level(notices(), name):
                tally.unwarned += error
    return tallies
