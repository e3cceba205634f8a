"""The cells of the suite. They follow from the registries, so a new entry joins without an edit here."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, get_args

from jointnull.errors import InputError
from jointnull.notices import Remedy
from jointnull.procedures.registry import PROCEDURES
from jointnull.settings.simulation import Simulation
from jointnull.simulation.scenarios import Scenario, check_simulation, scenarios
from jointnull.simulation.trials import Trial, trials
from jointnull.statistics.registry import DEFAULT_TESTS, TESTS
from jointnull.statistics.schemes import SCHEMES
from jointnull.statistics.traits import PRODUCT, OutcomeKind, StatisticEntry
from verification.conditions import CONDITIONS
from verification.guarantees import guaranteed

ALPHA, Q, K = 0.05, 0.1, 2
RUNS = 200
POWER_CELL = "statistics/power"
EASY_CELL = "statistics/m5-equal-0.5-partial"  # where every procedure must find something
PLAIN = "plain"  # the condition under which every test and scheme must run, and find something
# One procedure for each way of using a test: its statistics, its resampled p-values, and its own p-values.
PROBES = ("sd_maxt", "sd_minp", "holm")

Keys = dict[str, Any]


@dataclass(frozen=True)
class Cell(ABC):
    """One kind of data, analysed by several procedures."""

    name: str
    procedures: tuple[str, ...]
    runs: int
    seed: int = 1

    @abstractmethod
    def trials(self, runs: range, remedy: Remedy | None = None) -> Iterator[Trial]:
        """With `remedy`, the same data are analysed with those settings."""

    @abstractmethod
    def guaranteed(self, procedure: str) -> bool:
        """Whether a finite-sample guarantee applies."""

    @property
    @abstractmethod
    def excuses(self) -> set[str]:
        """The codes of the notices that name what is wrong with these data."""

    @property
    @abstractmethod
    def well_behaved(self) -> bool: ...

    def changed(self, **keys: Any) -> Self:
        return replace(self, **keys)


@dataclass(frozen=True)
class SimulatedCell(Cell):
    """A scenario of the simulations that users can run too."""

    keys: dict[str, Any] = field(default_factory=dict)

    def _simulation(self, remedy: Remedy | None = None) -> Simulation:
        defaults = {"alpha": ALPHA, "q": Q, "k": K, "resamples": 199, "null_fraction": 1, "seed": self.seed}
        return Simulation.parse(defaults | self.keys | {"procedures": self.procedures, **(remedy or {})}, self.name)

    @cached_property
    def simulation(self) -> Simulation:
        return self._simulation()

    @cached_property
    def scenario(self) -> Scenario:
        (scenario,) = scenarios(self.simulation)
        return scenario

    def trials(self, runs: range, remedy: Remedy | None = None) -> Iterator[Trial]:
        return trials(self._simulation(remedy), self.scenario, runs)

    def guaranteed(self, procedure: str) -> bool:
        return guaranteed(procedure, self.simulation, self.scenario)

    @property
    def excuses(self) -> set[str]:
        scenario = self.scenario
        present = {
            "small": (scenario.samples or 1000) < 100,
            "rare": scenario.data == "sparse-binary",
            "skewed": bool({scenario.data, scenario.outcome} & {"skewed", "heavy-tailed"}),
        }
        codes = {code for name in present if present[name] for code in CONDITIONS[name].codes}
        if scenario.hypotheses < 100:
            codes.add("small-family")
        if scenario.rho:
            codes.add("correlated-tests")
        return codes

    @property
    def well_behaved(self) -> bool:
        return not self.excuses


def cell(name: str, procedures: Iterable[str], **keys: Any) -> SimulatedCell:
    runs = keys.pop("runs", RUNS)
    made = SimulatedCell(name, tuple(procedures), runs, keys=keys)
    check_simulation(made.simulation)
    return made


def simulated_cells() -> list[SimulatedCell]:
    forms = [form for test in TESTS.values() for form in (test, *test.forms.values())]  # deep cells have the others
    unplaced = set(SCHEMES) - {scheme for form in forms for scheme in form.resampling}
    if unplaced:
        raise LookupError(f"No test takes the resampling {sorted(unplaced)}, so the suite can't place it.")
    return [*_statistic_cells(), *_test_cells(), *_default_test_cells()]


def _dependence(text: str) -> Keys:
    correlation, _, rho = text.partition("-")
    return {"correlation": correlation} | ({"rho": float(rho)} if rho else {})


def _statistic_cells() -> Iterator[SimulatedCell]:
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


def _plain_data(test: StatisticEntry, scheme: str) -> Keys:
    if test.outcome not in get_args(OutcomeKind):
        raise LookupError(f"The suite can't place `{test.name}`, whose outcome is {test.outcome!r}.")
    keys: Keys = {"hypotheses": 20, "resamples": 499, "runs": RUNS // 2}
    if test.cost != PRODUCT or SCHEMES[scheme].draws == "data":  # each resample is a fit, a call or a data set
        keys = {"hypotheses": 5, "resamples": 119, "runs": RUNS // 4}
    keys |= {"samples": 40 if test.has_groups else 80, "null_fraction": 0.8} | _dependence("equal-0.5")
    if "kinship" in test.roles:  # a kinship from few features, or from correlated ones, would absorb their effects
        keys |= {"hypotheses": 400, "null_fraction": 0.995} | _dependence("independent")
    return keys | ({"data": "normal"} if test.features == "numeric" else {"data": "sparse-binary", "carriers": 0.5})


def _test_cells() -> Iterator[SimulatedCell]:
    """Every test under every scheme that it takes."""
    for test in TESTS.values():
        for scheme in test.resampling:
            # A test's own p-values are the same under every scheme.
            probes = [p for p in PROBES if PROCEDURES[p].kind != "marginal" or scheme == test.resampling[0]]
            keys = {"test": test.name, "resampling": scheme} | required_options(test) | _plain_data(test, scheme)
            name, allowed = f"{test.name}/{scheme}/{PLAIN}", [probe for probe in probes if _allowed(probe, keys)]
            if not allowed:
                raise LookupError(f"The suite can't place {name}: its settings are refused.")
            yield cell(name, allowed, **keys)


def required_options(test: StatisticEntry) -> Keys:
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


def _default_test_cells() -> Iterator[SimulatedCell]:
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
