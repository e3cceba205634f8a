"""Where a procedure's finite-sample guarantee applies."""

from jointnull.procedures.registry import PROCEDURES
from jointnull.settings.simulation import Simulation
from jointnull.simulation.scenarios import Scenario
from jointnull.statistics.registry import TESTS
from jointnull.statistics.schemes import SCHEMES


def guaranteed(procedure: str, simulation: Simulation, scenario: Scenario) -> bool:
    """All the suite's correlations are positive."""
    entry = PROCEDURES[procedure]
    if entry.guarantee not in ("null", "p-values", "asymptotic"):
        raise LookupError(f"The suite can't place `{procedure}`, whose guarantee is {entry.guarantee!r}.")
    if entry.guarantee == "asymptotic" or (entry.dependence == "independent" and scenario.rho):
        return False
    return _exact_null(simulation, scenario) if entry.guarantee == "null" else _valid_pvalues(simulation, scenario)


def _exact_null(simulation: Simulation, scenario: Scenario) -> bool:
    if scenario.data == "statistics":
        return True
    flips_skewed_values = TESTS[str(simulation.test)].outcome == "none" and scenario.data == "skewed"
    exchangeable = scenario.spread_ratio in (None, 1) and not scenario.confounding and not flips_skewed_values
    return SCHEMES[str(simulation.resampling)].exact and exchangeable


def _valid_pvalues(simulation: Simulation, scenario: Scenario) -> bool:
    if scenario.data == "statistics":
        return True
    test = TESTS[str(simulation.test)]
    if test.pvalues != "exact on normal data":
        return test.pvalues == "exact"
    if test.response == "outcome" and scenario.data != "normal":  # real effects would make it a mixture
        return scenario.outcome == "normal" and not scenario.effects
    return scenario.data == "normal" and scenario.outcome in (None, "normal") and scenario.spread_ratio in (None, 1)
