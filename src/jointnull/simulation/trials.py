"""One run of a scenario: data drawn, and analysed by the code that analyses real data."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, field
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np

from jointnull._util.arrays import Array, Bools, Floats, Ints
from jointnull.analysis.assumptions import cautions
from jointnull.analysis.problem import Problem
from jointnull.analysis.run import adjusted_pvalues
from jointnull.errors import InputError
from jointnull.null.sources import reused
from jointnull.null.tile import TileSource
from jointnull.procedures.dispatch import procedure
from jointnull.procedures.passes import Evidence, solve
from jointnull.settings.analysis import Settings
from jointnull.settings.simulation import Simulation
from jointnull.simulation.datasets import correlated, derived_seed, draw_dataset, true_mixture, z_family
from jointnull.simulation.prepared_null import PreparedNull
from jointnull.simulation.rates import REFUSED, count_findings, mean_and_error, measures
from jointnull.simulation.scenarios import Scenario, analysis_settings, chosen_test, scenarios

# Drawn statistics share a null between runs, one run for this many of its resamples. The shared error then adds
# under 1 part in this many to the variance of a rate.
RESAMPLES_PER_RUN = 200

Adjust = Callable[[list[str]], tuple[dict[str, Floats], list[str]]]  # procedures to p-values and warnings


@dataclass
class Trial:
    """Each procedure is in `adjusted`, or in `refusals` with the reason."""

    is_null: Bools = field(default_factory=lambda: np.zeros(0, dtype=bool))
    adjusted: dict[str, Floats] = field(default_factory=dict)
    refusals: dict[str, str] = field(default_factory=dict)
    warnings: Callable[[str], list[str]] = lambda name: []  # those of an analysis with this procedure alone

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

    def adjust(run: int, first: Evidence, names: list[str]) -> tuple[dict[str, Floats], list[str]]:
        evidence = Evidence(first.family, _with(settings, names), first.summaries, mixture=mixture)
        prepared = null(run // max(1, settings.resamples // RESAMPLES_PER_RUN))
        procedures = {name: procedure(name) for name in names}
        return solve(procedures, evidence, partial(prepared.summarize, family=first.family)), evidence.warnings

    is_null = (shifts == 0) | _wrong_side(settings, scenario)
    for run in runs:
        statistics = shifts + noise(f"run/{run}", 1)[:, 0]
        family = z_family(statistics, settings.alternative, settings.resamples, derived_seed(seed, f"guesses/{run}"))
        own = partial(adjust, run, Evidence(family, settings))
        yield _trial(own, settings.procedures, is_null, lambda name: [])


def _data_trial(simulation: Simulation, settings: Settings, scenario: Scenario, seed: int) -> Trial:
    dataset = draw_dataset(scenario, chosen_test(simulation, scenario.data), seed)
    try:
        problem = Problem(dataset, settings.model_copy(update={"seed": seed}), threads=1)
    except InputError as error:
        return Trial(refusals=dict.fromkeys(settings.procedures, str(error)))
    first = Evidence(problem.family, problem.settings)

    @cache
    def null() -> TileSource:
        return reused(problem.computed_null(), len(problem.family) * problem.family.resamples)

    def adjust(names: list[str]) -> tuple[dict[str, Floats], list[str]]:
        evidence = Evidence(problem.family, _with(problem.settings, names), first.summaries)
        return adjusted_pvalues(problem, evidence, null), evidence.warnings

    is_null = _null_hypotheses(problem, scenario) | (problem.test.signed and _wrong_side(settings, scenario))
    trial = _trial(
        adjust, settings.procedures, is_null, lambda name: cautions(problem, _with(problem.settings, [name]))
    )
    # An effect that could not be tested is one that was missed.
    for name, pvalues in trial.adjusted.items():
        trial.adjusted[name] = np.full(len(is_null), np.nan)
        trial.adjusted[name][problem.hypotheses] = pvalues
    return trial


def _null_hypotheses(problem: Problem, scenario: Scenario) -> Bools:
    ids = problem.dataset.feature_ids
    labels, effects = problem.statistic.labels(ids), set(ids[: scenario.effects])
    features = labels.get("feature", labels["id"])
    if not set(features) <= set(ids):
        raise NotImplementedError("The truth is known only of hypotheses about one feature.")
    return np.array([feature not in effects for feature in features])


def _wrong_side(settings: Settings, scenario: Scenario) -> bool:
    """An effect against the direction of a one-sided test leaves its null true."""
    return {"greater": 1, "less": -1}.get(settings.alternative, 0) * (scenario.shift or 0) < 0


def _with(settings: Settings, procedures: list[str]) -> Settings:
    return settings.model_copy(update={"procedures": procedures})


def _trial(adjust: Adjust, names: list[str], is_null: Bools, advice: Callable[[str], list[str]]) -> Trial:
    """One procedure's refusal must not cost the others their run."""
    trial = Trial(is_null, warnings=lambda name: advice(name) + adjust([name])[1])
    waiting = [names]
    while waiting:
        group = waiting.pop()
        try:
            values = adjust(group)[0]
            trial.adjusted |= {name: values[name] for name in group}
        except InputError as error:
            if len(group) == 1:
                trial.refusals[group[0]] = str(error)
            else:
                waiting += [group[: len(group) // 2], group[len(group) // 2 :]]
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
