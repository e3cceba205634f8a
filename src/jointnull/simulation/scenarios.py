"""The scenarios of a simulation, and what can be found wrong with them before any job starts. Imports stay light."""

import math
import re
from dataclasses import asdict, dataclass
from itertools import product
from typing import Any

from jointnull.errors import InputError
from jointnull.plan import check_procedures, check_settings
from jointnull.procedures.registry import PROCEDURES
from jointnull.settings.analysis import NullSettings, Settings
from jointnull.settings.simulation import Correlation, DataKind, Grid, Mixture, Shape, Simulation, SimulationKeys
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.registry import DEFAULT_TESTS, TESTS
from jointnull.statistics.traits import StatisticEntry

MOST_SCENARIOS = 10_000
MOST_NULL_CELLS = 10**8
_USES = {
    "shift": "a `null_fraction` that leaves some feature an effect",
    "rho": "a `correlation` other than `independent`",
    "block_size": "`correlation: blocks`",
    "mixture": "an empirical Bayes procedure",
    "samples": "whole data sets, such as `data: normal`",
    "size_ratio": "whole data sets and a test of unmatched groups",
    "spread_ratio": "whole data sets of numeric features and a test of groups",
    "outcome": "whole data sets and a test with a numeric outcome",
    "carriers": "`data: sparse-binary`",
    "confounding": "whole data sets and a regression test that takes covariates",
}


@dataclass(frozen=True)
class Scenario:
    """One value of each key of `Grid`; None for a key that has no bearing on this scenario."""

    data: DataKind
    hypotheses: int
    null_fraction: float
    shift: float | None
    correlation: Correlation
    rho: float | None
    block_size: int | None
    mixture: Mixture | None
    samples: int | None
    size_ratio: float | None
    spread_ratio: float | None
    outcome: Shape | None
    carriers: float | None
    confounding: float | None

    @property
    def effects(self) -> int:
        """Returns the number of features with an effect. They come first."""
        return effect_count(self.hypotheses, self.null_fraction) if self.shift else 0

    @property
    def identity(self) -> str:
        """Returns what keys its random draws: so the rest of the grid can't change them, and mixtures meet the same
        data."""
        return str({key: value for key, value in asdict(self).items() if key != "mixture" and value is not None})


def effect_count(hypotheses: int, null_fraction: float) -> int:
    return hypotheses - round(hypotheses * null_fraction)


def chosen_test(simulation: Simulation, data: DataKind) -> StatisticEntry:
    if simulation.test:
        return TESTS[simulation.test]
    return DEFAULT_TESTS["numeric" if data == "sparse-binary" else "two groups"]


def analysis_settings(simulation: Simulation, data: DataKind) -> Settings:
    given = simulation.model_dump(include=set(Settings.declared()))
    return Settings.parse(given | {"test": None if data == "statistics" else chosen_test(simulation, data).name})


def scenarios(simulation: Simulation) -> list[Scenario]:
    """Every distinct combination of the grid's values."""
    keys = list(Grid.model_fields)
    combinations = (dict(zip(keys, values, strict=True)) for values in product(*(getattr(simulation, k) for k in keys)))
    return list(dict.fromkeys(_scenario(simulation, given) for given in combinations))


def _scenario(simulation: Simulation, given: dict[str, Any]) -> Scenario:
    given.update(dict.fromkeys(_idle(simulation, given)))
    return Scenario(**given)


def _idle(simulation: Simulation, given: dict[str, Any]) -> list[str]:
    """Returns the keys that have no bearing on this combination."""
    test = None if given["data"] == "statistics" else chosen_test(simulation, given["data"])
    free_groups = test is not None and test.has_groups and not test.is_matched
    binary = given["data"] == "sparse-binary"
    used = [*simulation.procedures, simulation.augment_from]
    bears = {
        "shift": effect_count(given["hypotheses"], given["null_fraction"]) > 0,
        "rho": given["correlation"] != "independent",
        "block_size": given["correlation"] == "blocks",
        "mixture": any(PROCEDURES[name].kind == "empirical Bayes" for name in used),
        "samples": test is not None,
        "size_ratio": free_groups,
        "spread_ratio": test is not None and test.has_groups and not binary,
        "outcome": test is not None and test.outcome == "numeric",
        "carriers": binary,
        "confounding": test is not None and "covariates" in test.roles and not test.has_groups,
    }
    return [key for key, bearing in bears.items() if not bearing]


def check_simulations(config: SimulationKeys) -> None:
    taken = ["paper_tables"]
    for name, simulation in config.simulations.items():
        try:
            if not re.fullmatch(r"\w[\w.-]{0,99}", name):
                raise InputError("this can't name a file. Use letters, digits, `_`, `-` and `.` only.")
            if name.lower() in taken:
                raise InputError("this name is already in use under results/simulation/. Choose another.")
            taken.append(name.lower())
            check_simulation(simulation)
        except InputError as error:
            raise InputError(f"simulations.{name}: {error}") from None


def check_simulation(simulation: Simulation) -> None:
    check_procedures(simulation)
    size = math.prod(len(getattr(simulation, key)) for key in Grid.model_fields)
    if size > MOST_SCENARIOS:
        raise InputError(f"the grid has {size:,} scenarios, and the limit is {MOST_SCENARIOS:,}. Give fewer values.")
    grid, changed = scenarios(simulation), simulation.changed(Simulation)
    for key, use in _USES.items():
        if key in changed and all(getattr(scenario, key) is None for scenario in grid):
            raise InputError(f"`{key}` has no effect without {use}. Remove it, or add that.")
    if simulation.null_value:
        raise InputError("simulated nulls have no effect, so `null_value` must be 0. Remove it, and vary `shift`.")
    for key in ("contrasts", "feature_tests"):
        if key in changed:
            raise InputError(f"`{key}` can't be simulated: the truth is known for a test's own contrasts. Remove it.")
    if set(simulation.data) == {"statistics"}:
        for key in (*StatisticSettings.declared(), *NullSettings.model_fields):
            if key not in ("alternative", "resamples", "seed") and key in changed:
                raise InputError(f"`{key}` has no effect on `data: statistics`. Remove it, or use `data: normal`.")
    for scenario in grid:
        _check_scenario(simulation, scenario)
    for data in (data for data in simulation.data if data != "statistics"):
        test = chosen_test(simulation, data)
        if test.features != "numeric" and data != "sparse-binary":
            raise InputError(f"`{test.name}` needs 0/1 features. Use `data: sparse-binary`.")
        roles = [role for role in test.required if role in test.roles]
        if test.outcome != "none":
            roles.append("outcome")
        if any(scenario.confounding for scenario in grid if scenario.data == data):
            roles.append("covariates")
        check_settings(analysis_settings(simulation, data), roles)


def _check_scenario(simulation: Simulation, scenario: Scenario) -> None:
    if scenario.correlation == "neighbours" and (scenario.rho or 0) > 0.5:
        raise InputError("a correlation above 0.5 between `neighbours` alone is impossible. Lower `rho`, or use `ar1`.")
    if scenario.mixture == "known" and scenario.data != "statistics":
        raise InputError(
            "the density of a data set's statistics is not known. Use `mixture: known` with `data: statistics` only."
        )
    if scenario.data == "statistics" and simulation.minp == "parametric":
        raise InputError("`minp: parametric` needs a test. Remove it, or simulate whole data sets.")
    if scenario.data == "statistics" and scenario.hypotheses * simulation.resamples > MOST_NULL_CELLS:
        raise InputError(
            f"`data: statistics` holds its null in memory, so `hypotheses` times `resamples` may be at most "
            f"{MOST_NULL_CELLS:,}. Lower one, or use `data: normal`."
        )
