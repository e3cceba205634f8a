"""The runs of a scenario, analysed by the code that analyses real data, and their error rates."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np

from jointnull._util.arrays import Array, Bools, Floats, Ints
from jointnull.analysis.auto import problem_for
from jointnull.analysis.run import adjusted_pvalues, all_notices
from jointnull.data.dataset import Dataset
from jointnull.errors import InputError
from jointnull.notices import Notice
from jointnull.null.sources import reused
from jointnull.null.tile import TileSource
from jointnull.problem import Problem
from jointnull.procedures.dispatch import chosen_procedures
from jointnull.procedures.passes import Evidence, solve
from jointnull.settings.analysis import Settings
from jointnull.settings.base import exact
from jointnull.settings.simulation import Simulation
from jointnull.simulation.datasets import correlated, derived_seed, draw_dataset, true_mixture, z_family
from jointnull.simulation.prepared_null import PreparedNull
from jointnull.simulation.scenarios import Scenario, analysis_settings, chosen_test, scenarios

# Drawn statistics share a null between runs, one run for this many of its resamples. The shared error then adds
# under 1 part in this many to the variance of a rate.
RESAMPLES_PER_RUN = 200

Adjust = Callable[[list[str]], dict[str, Floats]]  # from procedures to their p-values
FALSE, TRUE, NULLS, EFFECTS = range(4)  # the last axis of an array of counts
REFUSED = -1  # all the counts of a run that gave no p-values


@dataclass
class Trial:
    """Each procedure is in `adjusted`, or in `refusals` with the reason."""

    is_null: Bools = field(default_factory=lambda: np.zeros(0, dtype=bool))
    adjusted: dict[str, Floats] = field(default_factory=dict)
    refusals: dict[str, str] = field(default_factory=dict)
    notices: Callable[[], list[Notice]] = list  # found only when asked for

    def counts(self, procedures: list[str], levels: list[float]) -> Ints:
        """Procedures by levels by kind of count."""
        counts = np.full((len(procedures), len(levels), 4), REFUSED)
        for position, name in enumerate(procedures):
            if name in self.adjusted:
                counts[position] = count_findings(self.adjusted[name], self.is_null, levels)
        return counts


def trials(simulation: Simulation, scenario: Scenario, runs: Iterable[int]) -> Iterator[Trial]:
    """Each depends only on the settings, the scenario and the run's number."""
    settings = analysis_settings(simulation, scenario.data)
    seed = derived_seed(simulation.seed, scenario.identity)
    if scenario.data == "statistics":
        return _statistic_trials(settings, scenario, seed, runs)
    return (_data_trial(simulation, settings, scenario, derived_seed(seed, f"run/{run}")) for run in runs)


def _statistic_trials(settings: Settings, scenario: Scenario, seed: int, runs: Iterable[int]) -> Iterator[Trial]:
    shifts = np.where(np.arange(scenario.hypotheses) < scenario.effects, scenario.shift or 0.0, 0.0)
    mixture = true_mixture(shifts) if scenario.mixture == "known" else None

    def noise(purpose: str, columns: int) -> Floats:
        dependence = scenario.correlation, scenario.rho or 0.0, scenario.block_size or 1
        return correlated(derived_seed(seed, purpose), scenario.hypotheses, columns, *dependence)

    @lru_cache(maxsize=1)
    def null(number: int) -> PreparedNull:
        return PreparedNull(noise(f"null/{number}", settings.resamples), settings.alternative)

    def adjust(run: int, first: Evidence, names: list[str]) -> dict[str, Floats]:
        evidence = _narrowed(first, names)
        prepared = null(run // max(1, settings.resamples // RESAMPLES_PER_RUN))
        return solve(chosen_procedures(evidence.settings), evidence, partial(prepared.summarize, family=first.family))

    is_null = (shifts == 0) | _wrong_side(settings, scenario)
    for run in runs:
        statistics = shifts + noise(f"run/{run}", 1)[:, 0]
        family = z_family(statistics, settings.alternative, settings.resamples, derived_seed(seed, f"guesses/{run}"))
        evidence = Evidence(family, settings, mixture=mixture)
        yield _trial(partial(adjust, run, evidence), settings.procedures, is_null, evidence.notices.copy)


def _data_trial(simulation: Simulation, settings: Settings, scenario: Scenario, seed: int) -> Trial:
    def is_null(problem: Problem) -> Bools:
        return _null_hypotheses(problem, scenario) | (problem.plan.test.signed and _wrong_side(settings, scenario))

    dataset = draw_dataset(scenario, chosen_test(simulation, scenario.data), seed)
    return analysed(dataset, settings.model_copy(update={"seed": seed}), is_null)


def analysed(dataset: Dataset, settings: Settings, truth: Callable[[Problem], Bools]) -> Trial:
    """`truth` says which hypotheses are true nulls."""
    try:
        problem = problem_for(settings, dataset, threads=1)
    except InputError as error:
        return Trial(refusals=dict.fromkeys(settings.procedures, str(error)))
    first = Evidence(problem.family, problem.settings)

    @cache
    def null() -> TileSource:
        return reused(problem.computed_null(), len(problem.family) * problem.family.resamples)

    def adjust(names: list[str]) -> dict[str, Floats]:
        return adjusted_pvalues(problem, _narrowed(first, names), null)

    is_null = truth(problem)
    trial = _trial(adjust, settings.procedures, is_null, partial(all_notices, problem, first))
    # An effect that could not be tested is one that was missed.
    for name, pvalues in trial.adjusted.items():
        trial.adjusted[name] = np.full(len(is_null), np.nan)
        trial.adjusted[name][problem.members] = pvalues
    return trial


def _null_hypotheses(problem: Problem, scenario: Scenario) -> Bools:
    hypotheses = problem.hypotheses
    if not hypotheses.about_one_feature:
        raise NotImplementedError("The truth is known only of hypotheses about one feature.")
    return hypotheses.at(np.arange(len(hypotheses))).feature >= scenario.effects


def _wrong_side(settings: Settings, scenario: Scenario) -> bool:
    """An effect against the direction of a one-sided test leaves its null true."""
    return {"greater": 1, "less": -1}.get(settings.alternative, 0) * (scenario.shift or 0) < 0


def _narrowed(evidence: Evidence, procedures: list[str]) -> Evidence:
    """It shares the summaries and the notices."""
    return replace(evidence, settings=evidence.settings.model_copy(update={"procedures": procedures, "lists": None}))


def _trial(adjust: Adjust, names: list[str], is_null: Bools, notices: Callable[[], list[Notice]]) -> Trial:
    trial = Trial(is_null, notices=notices)
    with suppress(InputError):
        values = adjust(names)
        trial.adjusted = {name: values[name] for name in names}
        return trial
    # One procedure's refusal must not cost the others their run.
    for name in names:
        try:
            trial.adjusted[name] = adjust([name])[name]
        except InputError as error:
            trial.refusals[name] = str(error)
    return trial


def simulate(simulation: Simulation, runs: range) -> tuple[Array, Array]:
    """Counts (scenarios by runs by procedures by levels by kind), and the first refusal by scenario and procedure."""

    grid, names = scenarios(simulation), simulation.procedures
    counts = np.empty((len(grid), len(runs), len(names), len(simulation.alpha), 4), dtype=np.int32)
    refusals = []
    for scenario, own in zip(grid, counts, strict=True):
        first: dict[str, str] = {}
        for run, trial in enumerate(trials(simulation, scenario, runs)):
            own[run], first = trial.counts(names, simulation.alpha), trial.refusals | first
        refusals.append([first.get(name, "") for name in names])
    return counts, np.array(refusals)


def count_findings(adjusted: Floats, is_null: Bools, levels: Sequence[float]) -> Ints:
    """Counts, for each level: false findings, true findings, true nulls and real effects. NaN is no finding."""
    found = adjusted <= np.array(levels)[:, None]
    counts = np.empty((len(levels), 4), dtype=np.int64)
    counts[:, FALSE], counts[:, TRUE] = (found & is_null).sum(axis=1), (found & ~is_null).sum(axis=1)
    counts[:, NULLS], counts[:, EFFECTS] = is_null.sum(), (~is_null).sum()
    return counts


def measures(counts: Ints, q: float, k: int) -> dict[str, Floats]:
    """Returns each run's share in each rate, for the runs (rows) that were not refused. 0 / 0 is 0."""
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
    """Returns the mean, and its Monte Carlo standard error, or NaN where there are too few runs."""
    mean = float(runs.mean()) if len(runs) else np.nan
    return mean, float(runs.std(ddof=1) / np.sqrt(len(runs))) if len(runs) > 1 else np.nan


def study_rows(simulation: Simulation, counts: Ints, refusals: Array) -> Iterator[dict[str, Any]]:
    """Yields the rows of the table. Keys of the grid that bear on no scenario are left out."""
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
