"""Cells that analyse whole studies: every test and null under each condition and each pair of them, and real noise."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from itertools import combinations, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import jointnull as jn
from jointnull._util.arrays import Bools, Floats, MatrixRows
from jointnull.analysis.auto import problem_for
from jointnull.analysis.run import conclude
from jointnull.data.dataset import Dataset
from jointnull.data.design import Column, Design
from jointnull.errors import InputError
from jointnull.notices import Remedy
from jointnull.plan import check_settings
from jointnull.problem import Problem
from jointnull.procedures.registry import PROCEDURES
from jointnull.settings.analysis import Settings
from jointnull.simulation.datasets import derived_seed, feature_ids
from jointnull.simulation.trials import Trial, analysed
from jointnull.statistics.registry import TESTS
from jointnull.statistics.schemes import SCHEMES, SIGN_FLIPS
from jointnull.statistics.traits import PRODUCT, StatisticEntry
from verification.cells import ALPHA, Cell, Q, required_options
from verification.conditions import (
    CONDITIONS,
    EFFECTS,
    FEATURES,
    KNOWN,
    OPTIONS,
    Study,
    can_arise,
    roles_of,
    tests_pairs,
)

RUNS = 32  # a first look, which only picks the suspects
SAMPLES, SMALL, LARGE = 72, 12, 240
TRUTH_SAMPLES = 12_000
REAL_FEATURES = 500
TIDY = "tidy"  # the cell without any condition
_TURN = {2: 0, 0: 1, 1: 2}  # of a pair, by how many of its conditions are no excuse


@dataclass(frozen=True)
class StudyCell(Cell):
    settings: dict[str, Any] = field(default_factory=dict)
    conditions: tuple[str, ...] = ()

    @property
    def test(self) -> StatisticEntry:
        main = TESTS[self.settings["test"]]
        return _forms(main)[self.name.partition("/")[0]]

    @cached_property
    def study(self) -> Study:
        test, scheme = self.test, SCHEMES[self.settings["resampling"]]
        # A null with light tails is offered for large studies only, and rare features need one to have any carriers.
        large = scheme.tails == "light" or ("rare" in self.conditions and scheme.draws != "data")
        samples = LARGE if large else SAMPLES if scheme.draws != "data" else 48
        if scheme.tails == "light" and "missing" in self.conditions:  # so that enough whole pairs are left
            samples += 2 * SMALL
        if test.is_matched and SIGN_FLIPS in test.schemes and scheme.draws != "data":  # the pairs are its samples
            samples *= 2
        features = 8 if tests_pairs(test) else FEATURES if test.cost == PRODUCT else 10
        return Study(test, self.conditions, SMALL if "small" in self.conditions else samples, features)

    @property
    def excuses(self) -> set[str]:
        return {code for name in self.conditions for code in KNOWN[name].codes}

    @property
    def well_behaved(self) -> bool:
        # Small blocks with gaps leave few degrees of freedom, which a null with light tails rightly warns of.
        gappy_blocks = "missing" in self.conditions and {"pairs", "small-blocks"} & set(self.conditions)
        if gappy_blocks and SCHEMES[self.settings["resampling"]].tails == "light":
            return False
        return not self.excuses and self.test.features == "numeric" and not tests_pairs(self.test)

    def guaranteed(self, procedure: str) -> bool:
        """Permutation is exact on exchangeable samples, however skewed, rare or sparse."""
        breaking = {"covariates", "weights", "missing-in-a-group", "unequal-spread", "null-value", "intervals"}
        if SIGN_FLIPS in self.test.schemes:
            breaking |= {"skewed", "rare"}
        exact = SCHEMES[self.settings["resampling"]].exact and not breaking & set(self.conditions)
        return exact and PROCEDURES[procedure].guarantee == "null"

    def dataset(self, seed: int) -> Dataset:
        return self.study.draw(seed)

    @cached_property
    def truths(self) -> Floats:
        """The effect that all features share, for each contrast, from a very large study without gaps."""
        names = tuple(name for name in self.conditions if KNOWN[name].kind not in ("missing", "weights"))
        dataset = Study(self.test, names, TRUTH_SAMPLES, self.study.features).draw(0)
        settings = Settings.parse(self.settings | {"resampling": None, "intervals": False, "quantile_transform": False})
        estimates = problem_for(settings, dataset, 1).observed.estimate
        return estimates.reshape(len(estimates) if tests_pairs(self.test) else self.study.features, -1).mean(axis=0)

    @property
    def resamples(self) -> int:
        simulated = SCHEMES[self.settings["resampling"]].draws == "data"
        return 39 if self.test.cost != PRODUCT else 99 if simulated else 255

    def trials(self, runs: range, remedy: Remedy | None = None) -> Iterator[Trial]:
        settings = {"resamples": self.resamples, "alpha": ALPHA, "q": Q, "procedures": list(self.procedures)}
        settings |= self.settings
        if "null-value" in self.conditions:
            settings["null_value"] = float(self.truths.mean())
        parsed = Settings.parse(settings | dict(remedy or {}))
        for run in runs:
            seed = derived_seed(self.seed, f"{self.name}/{run}")
            dataset, own = self.dataset(seed), parsed.model_copy(update={"seed": seed})
            yield self._interval_trial(dataset, own) if own.intervals else self._trial(dataset, own)

    def _trial(self, dataset: Dataset, settings: Settings) -> Trial:
        def is_null(problem: Problem) -> Bools:
            count = len(problem.observed.n)
            real = 0 if self.study.all_have_effects or tests_pairs(self.test) else EFFECTS
            return np.arange(count) >= real * count // len(dataset.feature_ids)

        return analysed(dataset, settings, is_null)

    def _interval_trial(self, dataset: Dataset, settings: Settings) -> Trial:
        """An interval that misses counts as a false finding of the first procedure."""
        try:
            problem = problem_for(settings, dataset, 1)
            result = conclude(problem, problem.computed_null)
        except InputError as error:
            return Trial(refusals=dict.fromkeys(settings.procedures, str(error)))
        low, high = (result.table[f"ci_{end}_{ALPHA:g}"].to_numpy() for end in ("low", "high"))
        truth = np.resize(self.truths, len(low))
        missed = (low > truth) | (high < truth)
        return Trial(np.ones(len(low), dtype=bool), {settings.procedures[0]: 1.0 - missed}, {}, lambda: result.warnings)


def _forms(main: StatisticEntry) -> dict[str, StatisticEntry]:
    """What a test is with other kinds of outcome, by the label of its cells."""
    forms = {"": main, "-alone": main.forms.get("none"), "-numeric": main.forms.get("numeric")}
    return {main.name + ending: form for ending, form in forms.items() if form}


def study_cells() -> Iterator[StudyCell]:
    for main in TESTS.values():
        for (label, test), scheme in product(_forms(main).items(), main.resampling):
            for names in _combinations(partial(_accepted, test, scheme)):
                settings = _settings(test, scheme, names)
                name, procedures = f"{label}/{scheme}/{'+'.join(names) or TIDY}", _probes(test, scheme, names)
                slow = test.cost != PRODUCT or SCHEMES[scheme].draws == "data" or SCHEMES[scheme].tails == "light"
                runs = RUNS // 2 if slow or len(names) > 1 else RUNS
                yield StudyCell(name, procedures, runs, settings=settings, conditions=names)


def _settings(test: StatisticEntry, scheme: str, names: Sequence[str]) -> dict[str, Any]:
    settings = {"test": test.name, "resampling": scheme} | required_options(test)
    if "function" in settings and any(KNOWN[name].kind == "effects" for name in names):
        settings["function"] = "verification.own_statistic:slope"
    for name in names:
        settings |= KNOWN[name].settings or {}
    return settings


def _probes(test: StatisticEntry, scheme: str, names: Sequence[str]) -> tuple[str, ...]:
    """One procedure for the null, and one for the test's own p-values, which are the same under every scheme."""
    if "smoothed" in names:
        return ("holm",)
    probes = ["sd_maxt"] if SCHEMES[scheme].resamples else []
    if scheme == test.resampling[0] and test.pvalues != "none" and "intervals" not in names:
        probes.append("holm")
    if "sd_maxt" in probes and list(names) == ["unbalanced-blocks"] and test.cost == PRODUCT:
        probes.append("eb_tppfp")
    return tuple(probes)


def _accepted(test: StatisticEntry, scheme: str, names: Sequence[str]) -> bool:
    if not can_arise(test, names) or ("intervals" in names and not test.signed):
        return False
    settings = _settings(test, scheme, names) | {"procedures": _probes(test, scheme, names)}
    try:
        check_settings(
            Settings.parse(settings | {"null_value": 0.3 if "null-value" in names else 0}), roles_of(test, names)
        )
    except InputError:
        return False
    return True


def _combinations(accepted: Callable[[Sequence[str]], bool]) -> list[tuple[str, ...]]:
    """No condition, each alone, and every pair in some cell.

    A notice could hide another fault, so a cell has at most two conditions that a notice can excuse, and the others
    first meet among themselves.
    """
    usable = [name for name in CONDITIONS if accepted([name])]
    found = [(), *((name,) for name in usable)] if accepted([]) else []
    found += [(name, hard) for name, (_, hard) in OPTIONS.items() if accepted([name, hard])]
    found += [pair for pair in [("skewed", "intervals")] if accepted(pair)]  # on complete data, where it bites most
    usable = [name for name in usable if name != "nested-blocks"]  # which leave nothing to test
    quiet = [name for name in usable if not CONDITIONS[name].codes]
    pairs = sorted(filter(accepted, combinations(usable, 2)), key=lambda pair: _TURN[len(set(pair) & set(quiet))])
    waiting = {frozenset(pair): pair for pair in pairs}
    while waiting:
        names = list(next(iter(waiting.values())))
        for name in quiet:
            if any(frozenset((name, other)) in waiting for other in names) and accepted([*names, name]):
                names.append(name)
        for pair in combinations(names, 2):
            waiting.pop(frozenset(pair), None)
        found.append(tuple(names))
    return found


@dataclass(frozen=True)
class RealNoiseCell(StudyCell):
    """Alike samples of a real study, split at random: every finding is false."""

    source: str = ""
    folder: str = ""
    sizes: tuple[int, int] = (0, 0)

    @property
    def excuses(self) -> set[str]:
        return {code for name in ("skewed", "small", "unequal-spread") for code in CONDITIONS[name].codes}

    def dataset(self, seed: int) -> Dataset:
        random, values = np.random.default_rng(seed), _real_values(self.source, self.folder)
        rows, columns = random.permutation(len(values))[:REAL_FEATURES], random.permutation(values.shape[1])
        groups = np.repeat([0, 1], self.sizes)
        design = Design(len(groups), {"outcome": (Column("group", groups, ("a", "b")),)})
        x = values[np.ix_(rows, columns[: len(groups)])]
        return Dataset(MatrixRows(x), feature_ids(len(x)), list(map(str, columns[: len(groups)])), design=design)

    def _trial(self, dataset: Dataset, settings: Settings) -> Trial:
        return analysed(dataset, settings, lambda problem: np.ones(len(problem.observed.n), dtype=bool))


_SOURCES = {"yeast": "yeast-counts", "leukaemia": "golub-gct"}


@cache
def _real_values(source: str, folder: str) -> Floats:
    """Features by samples: log counts per million of the sound wild-type cultures, or the ALL cases as published."""
    place = Path(folder) / _SOURCES[source]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jn.AnalysisWarning)
        if source == "leukaemia":
            x, classes = jn.read_features(place / "all_aml_test.gct"), jn.read_samples(place / "all_aml_test.cls")
            return x.to_numpy()[(classes["class"] == "ALL").to_numpy()].T
        sheet = pd.read_csv(place / "samples.tsv", sep="\t", index_col=0)
        counts = jn.read_features(place / "counts.tsv", samples=sheet)
    sound = sheet.index[sheet.index.str.startswith("WT") & ~sheet["flagged"].astype(str).isin(["yes", "True", "1"])]
    counts = counts.loc[sound]
    return np.log2(1e6 * (counts + 0.5).div(counts.sum(axis=1), axis=0)).loc[:, counts.median() >= 30].to_numpy().T


def real_noise_cells(folder: Path) -> Iterator[RealNoiseCell]:
    """Every test of two groups that needs nothing more, where the data are present."""
    tests = [test for test in TESTS.values() if test.has_groups and test.features == "numeric" and not test.required]
    for source, test, sizes in product(_SOURCES, tests, [(5, 5), (10, 10), (5, 15)]):
        for scheme in test.resampling if (folder / _SOURCES[source]).is_dir() else ():
            yield RealNoiseCell(
                f"{test.name}/{scheme}/{source}-{sizes[0]}-{sizes[1]}",
                _probes(test, scheme, ()),
                RUNS,
                settings=_settings(test, scheme, ()),
                source=source,
                folder=str(folder),
                sizes=sizes,
            )
