"""From adjusted p-values to counts of findings, and from many runs' counts to error rates and power."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from jointnull._util.arrays import Array, Bools, Floats, Ints
from jointnull.settings.base import exact
from jointnull.settings.simulation import Simulation
from jointnull.simulation.scenarios import scenarios

FALSE, TRUE, NULLS, EFFECTS = range(4)  # the last axis of an array of counts
REFUSED = -1  # all the counts of a run that gave no p-values


def count_findings(adjusted: Floats, is_null: Bools, levels: Sequence[float]) -> Ints:
    """For each level: false findings, true findings, true nulls and real effects. NaN is no finding."""
    found = adjusted <= np.array(levels)[:, None]
    counts = np.empty((len(levels), 4), dtype=np.int64)
    counts[:, FALSE], counts[:, TRUE] = (found & is_null).sum(axis=1), (found & ~is_null).sum(axis=1)
    counts[:, NULLS], counts[:, EFFECTS] = is_null.sum(), (~is_null).sum()
    return counts


def measures(counts: Ints, q: float, k: int) -> dict[str, Floats]:
    """Each run's share in each rate, for the runs (rows) that were not refused. 0 / 0 is 0."""
    false, true, nulls, effects = counts[counts[:, FALSE] != REFUSED].astype(np.int64).T
    tolerated = exact(q)
    values = {
        "fwer": false > 0,
        "gfwer": false > k,
        "tppfp": false * tolerated.denominator > tolerated.numerator * (false + true),
        "fdr": false / np.maximum(false + true, 1),
        "pcer": false / (nulls + effects),
        "power": true[effects > 0] / effects[effects > 0],
    }
    return {name: runs.astype(np.float64) for name, runs in values.items()}


def mean_and_error(runs: Floats) -> tuple[float, float]:
    """The mean, and its Monte Carlo standard error. NaN where there are too few runs."""
    mean = float(runs.mean()) if len(runs) else np.nan
    return mean, float(runs.std(ddof=1) / np.sqrt(len(runs))) if len(runs) > 1 else np.nan


def study_rows(simulation: Simulation, counts: Ints, refusals: Array) -> Iterator[dict[str, Any]]:
    """The rows of the table. Keys of the grid that bear on no scenario are left out."""
    grid = [asdict(scenario) for scenario in scenarios(simulation)]
    keys = [key for key in grid[0] if any(scenario[key] is not None for scenario in grid)]
    for scenario, own, reasons in zip(grid, counts, refusals, strict=True):
        for position, name in enumerate(simulation.procedures):
            for level, alpha in enumerate(simulation.alpha):
                rates = measures(own[:, position, level], simulation.q, simulation.k)
                runs = len(rates["fwer"])
                row = {key: scenario[key] for key in keys} | {"procedure": name, "alpha": alpha, "runs": runs}
                for rate, values in rates.items():
                    row[rate], row[f"{rate}_se"] = mean_and_error(values)
                refused = f"refused in {len(own) - runs:,} of {len(own):,} runs: {reasons[position]}"
                yield row | {"note": refused if runs < len(own) else ""}
