"""The cells of the suite. They follow from the registries, so a new entry joins without an edit here."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from jointnull.errors import InputError
from jointnull.null.registry import SCHEMES
from jointnull.procedures.registry import PROCEDURES
from jointnull.settings.simulation import Simulation
from jointnull.simulation.scenarios import Scenario, check_simulation, scenarios
from jointnull.statistics.registry import DEFAULT_TESTS, TESTS
from jointnull.statistics.traits import PRODUCT, StatisticEntry

ALPHA, Q, K = 0.05, 0.1, 2
RUNS = 200
POWER_CELL = "statistics/power"
EASY_CELL = "statistics/m5-equal-0.5-partial"  # where every procedure must find something
PLAIN = "plain"  # the condition under which every test and scheme must run, and find something
# One procedure for each way of using a test: its statistics, its resampled p-values, and its own p-values.
PROBES = ("sd_maxt", "sd_minp", "holm")

Keys = dict[str, Any]


@dataclass(frozen=True)
class Cell:
    """One scenario, analysed by several procedures."""

    name: str
    simulation: Simulation

    @property
    def scenario(self) -> Scenario:
        (scenario,) = scenarios(self.simulation)
        return scenario

    def changed(self, **keys: Any) -> "Cell":
        return Cell(self.name, self.simulation.model_copy(update=keys))


def cell(name: str, procedures: list[str], **keys: Any) -> Cell:
    defaults = {"alpha": ALPHA, "q": Q, "k": K, "runs": RUNS, "resamples": 199, "null_fraction": 1}
    simulation = Simulation.parse(defaults | keys | {"procedures": procedures}, name)
    check_simulation(simulation)
    return Cell(name, simulation)


def all_cells() -> list[Cell]:
    unplaced = set(SCHEMES) - {scheme for test in TESTS.values() for scheme in test.resampling}
    if unplaced:
        raise LookupError(f"No test takes the resampling {sorted(unplaced)}, so the suite can't place it.")
    return [*_statistic_cells(), *_test_cells(), *_default_test_cells()]


def _dependence(text: str) -> Keys:
    correlation, _, rho = text.partition("-")
    return {"correlation": correlation} | ({"rho": float(rho)} if rho else {})


def _statistic_cells() -> Iterator[Cell]:
    """Every procedure on Gaussian statistics with their exact null. minP needs 20 resamples for each hypothesis."""
    for m, resamples, runs, complete, partial in [
        (5, 199, 2 * RUNS, ["independent", "equal-0.8"], ["equal-0.5"]),
        (20, 499, RUNS, ["independent", "equal-0.5"], ["independent", "equal-0.8"]),
        (200, 99, RUNS, ["independent", "equal-0.8"], ["ar1-0.8", "neighbours-0.5"]),
        (2000, 39, RUNS // 2, ["independent", "equal-0.5"], ["blocks-0.8", "equal-0.8"]),
    ]:
        for truth, null_fraction, dependences in [("complete", 1, complete), ("partial", 0.6, partial)]:
            for dependence in dependences:
                keys = {"hypotheses": m, "null_fraction": null_fraction, "resamples": resamples, "runs": runs}
                yield cell(f"statistics/m{m}-{dependence}-{truth}", list(PROCEDURES), **keys, **_dependence(dependence))
    keys = {"hypotheses": 100, "null_fraction": 0.7, "resamples": 2999, "runs": RUNS // 2}
    yield cell(POWER_CELL, list(PROCEDURES), **keys, **_dependence("equal-0.5"))


def conditions(test: StatisticEntry, scheme: str) -> dict[str, Keys]:
    """The kinds of data on which a test is tried."""
    if test.outcome not in ("none", "two groups", "groups", "numeric", "survival"):
        raise LookupError(f"The suite can't place `{test.name}`, whose outcome is {test.outcome!r}.")
    grouped = test.has_groups
    few, some, many = (5, 15, 40) if grouped else (10, 30, 80)
    uneven = {"size_ratio": 3} if grouped and not test.is_matched else {}
    skewed_outcome = {"outcome": "skewed"} if test.outcome == "numeric" else {}
    narrow, wide = {"hypotheses": 20, "resamples": 499}, {"hypotheses": 100, "resamples": 199}
    # Here each resample is a fit, a call or a data set of its own.
    if test.cost != PRODUCT or SCHEMES[scheme].draws == "data":
        narrow = {"hypotheses": 5, "resamples": 119, "runs": RUNS // 2}
        wide = {"hypotheses": 30, "resamples": 59, "runs": RUNS // 2}
    plain = narrow | {"samples": many, "null_fraction": 0.8} | _dependence("equal-0.5")
    if test.features != "numeric":
        binary = {"data": "sparse-binary"}
        return {
            PLAIN: plain | binary | {"carriers": 0.5, "samples": many if grouped else 100},
            "small": narrow | binary | {"samples": 2 * few, "carriers": 0.3},
            "rare": wide | binary | {"samples": some if grouped else 150, "carriers": 0.04} | uneven | skewed_outcome,
        }
    found = {
        PLAIN: plain | {"data": "normal"},
        "small": narrow | {"data": "normal", "samples": few},
        "skewed": wide | {"data": "skewed", "samples": some} | uneven | skewed_outcome,
    }
    if grouped:
        found["unequal-spread"] = wide | {"data": "normal", "samples": 8, "spread_ratio": 2} | uneven
    elif "covariates" in test.roles:
        found["confounded"] = narrow | {"data": "normal", "samples": some, "confounding": 0.6}
    return found


def _test_cells() -> Iterator[Cell]:
    """Every test under every scheme that it takes."""
    for test in TESTS.values():
        for scheme in test.resampling:
            # A test's own p-values are the same under every scheme.
            probes = [p for p in PROBES if PROCEDURES[p].kind != "marginal" or scheme == test.resampling[0]]
            chosen = {"test": test.name, "resampling": scheme} | _required_options(test)
            for condition, keys in conditions(test, scheme).items():
                name = f"{test.name}/{scheme}/{condition}"
                if allowed := [probe for probe in probes if _allowed(probe, chosen | keys)]:
                    yield cell(name, allowed, **chosen, **keys)
                elif condition == PLAIN:
                    raise LookupError(f"The suite can't place {name}: its settings are refused.")


def _required_options(test: StatisticEntry) -> Keys:
    unknown = set(test.required) - {"blocks", "function"}
    if unknown:
        raise LookupError(f"The suite can't place `{test.name}`, which requires {sorted(unknown)}.")
    own = {"function": "verification.own_statistic:slope_t", "vectorized": True}
    return own if "function" in test.required else {}


def _allowed(procedure: str, keys: Keys) -> bool:
    try:
        cell("", [procedure], **keys)
    except InputError:
        return False
    return True


def _default_test_cells() -> Iterator[Cell]:
    """Every procedure on whole data sets, for the tests that are chosen by default."""
    carriers = {
        "test": DEFAULT_TESTS["numeric"].name,
        "data": "sparse-binary",
        "hypotheses": 50,
        "samples": 150,
        "carriers": 0.03,
    }
    welch = {"test": DEFAULT_TESTS["two groups"].name, "data": "normal", "hypotheses": 20, "resamples": 499}
    situations: dict[str, Keys] = {
        "5-a-group": welch | {"samples": 5},
        "150-a-group": welch | {"samples": 150, "null_fraction": 0.5} | _dependence("equal-0.8"),
        "skewed": welch | {"data": "skewed", "samples": 20, "size_ratio": 2},
        "heavy-tailed": welch | {"data": "heavy-tailed", "samples": 20, "null_fraction": 0.8},
        "2000-features": welch | {"hypotheses": 2000, "resamples": 39, "samples": 10, "runs": RUNS // 2},
        "rare-normal-outcome": carriers | {"null_fraction": 0.8},
        "rare-skewed-outcome": carriers | {"outcome": "skewed"},
    }
    for situation, keys in situations.items():
        for scheme in ("bootstrap", "permutation"):
            allowed = [name for name in PROCEDURES if _allowed(name, keys | {"resampling": scheme})]
            yield cell(f"{keys['test']}/{scheme}/all-{situation}", allowed, resampling=scheme, **keys)
