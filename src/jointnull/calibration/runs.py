"""Calibration: the analysis rerun on null data sets, to measure how often each procedure finds something."""

import math

import numpy as np
import pandas as pd

from jointnull._util.arrays import Floats, Ints
from jointnull._util.parallel import each
from jointnull._util.progress import Progress
from jointnull.analysis.assumptions import refuse_invalid
from jointnull.analysis.sets import set_lists, set_problem, signed_plan, signed_problem
from jointnull.calibration.null_data import NotTestable, NullData, null_data
from jointnull.calibration.verdicts import ABOVE, SKIPPED, Judge, passes_by_construction
from jointnull.data.dataset import Dataset
from jointnull.data.sets import Sets
from jointnull.errors import InputError
from jointnull.null.sources import reused
from jointnull.null.tile import TileSource
from jointnull.problem import Computed, Problem
from jointnull.procedures.dispatch import chosen_procedures
from jointnull.procedures.passes import Evidence, passes_over, solve
from jointnull.procedures.registry import LISTS, SET_LISTS, starting_entry
from jointnull.settings.analysis import USUAL_RUNS, runs_fault

TAIL_RESAMPLES = 128  # beyond a cut-off; with more, a maximum's quantile gains nothing that the runs could show


def calibrate(problem: Problem, runs: int = USUAL_RUNS, sets: Sets | None = None) -> pd.DataFrame:
    """Returns one row for each procedure and level: its rate of false findings when every null is true, and a
    verdict."""
    if fault := runs_fault(runs):
        raise InputError(f"`runs` {fault}")
    calibration = Calibration(problem, sets)
    return calibration.table(calibration.findings(range(runs)))


class Calibration:
    def __init__(self, problem: Problem, sets: Sets | None = None) -> None:
        refuse_invalid(problem, problem.plan)
        self.problem, self.of_sets = problem, _OfSets(problem, sets) if sets else None
        self.data: NullData | None = None
        self.obstacle = ""
        try:
            self.data = null_data(problem)
        except NotTestable as reason:
            self.obstacle = str(reason)
        names = dict.fromkeys(problem.settings.procedures if self.data else ())
        shuffled = self.data is not None and self.data.exchangeable
        self.tested = [name for name in names if not (shuffled and passes_by_construction(name, problem.plan))]
        self.plan = problem.plan.changed(
            resamples=_resamples_needed(problem, self.tested), procedures=self.tested, null_values=None
        )
        self._shared: dict[bool, Computed] = {}

    def findings(self, runs: range) -> Ints:
        """Counts by run, data set (the user's kind, then any control), tested procedure (then any sets' lists) and
        level."""
        data, levels = self.data, len(self.problem.settings.alpha)
        controls = (False, True) if data and data.needs_control else (False,)
        counted = len(self.tested) + (len(LISTS) if self.of_sets else 0)
        if data is None or not counted or not runs:
            return np.zeros((len(runs), len(controls), counted, levels), dtype=np.int64)

        progress = Progress("Calibration", len(runs))

        def one(run: int) -> list[Ints]:
            counts = []
            for control in controls:
                dataset = data.dataset(run, control)
                parts = [self._count(dataset, data.exchangeable)] if self.tested else []
                counts.append(np.vstack(parts + ([self.of_sets.count(dataset)] if self.of_sets else [])))
            progress()
            return counts

        # The first run leaves the operands that the others share.
        return np.array([*each(one, runs[:1], 1), *each(one, runs[1:], self.problem.threads)])

    def table(self, findings: Ints) -> pd.DataFrame:
        table = Judge(self.problem, self.data, self.obstacle, self.tested, findings).table()
        if not self.of_sets:
            return table
        of_sets = self.of_sets.table(self.data, self.obstacle, findings[:, :, len(self.tested) :])
        return pd.concat([table, of_sets], ignore_index=True)

    def _count(self, dataset: Dataset, exchangeable: bool) -> Ints:
        plan, settings = self.plan, self.plan.settings
        try:
            problem = Problem(dataset, plan, 1)
            infinite = np.isinf(problem.observed.statistic)
            if infinite.any() and not exchangeable:
                # Tied values, centred apart and then drawn alone: no real data set holds such a feature.
                problem.observed.exclude(infinite, "")
                problem = Problem(dataset, plan, 1, problem.statistic.fitted, problem.observed)
        except InputError:  # nothing can be tested in this data set
            return np.full((len(self.tested), len(settings.alpha)), SKIPPED)
        run_pass = passes_over(lambda: self._null(problem), problem.family, 1)
        values = solve(chosen_procedures(settings), Evidence(problem.family, settings), run_pass)
        return np.array([_found(values[name], settings.alpha) for name in self.tested])

    def _null(self, problem: Problem) -> TileSource:
        """Operands depend on the design and the fit alone, so runs that leave those as they are share them."""
        if problem.dataset.design is not self.problem.dataset.design or problem.statistic.fitted:
            null = problem.computed_null()
        else:
            null = problem.computed_null(like=self._shared.get(problem.complete))
            self._shared.setdefault(problem.complete, null)
        return reused(null, len(problem.members) * problem.resamples.count)


class _OfSets:
    """The sets' three lists on the same null data."""

    def __init__(self, problem: Problem, sets: Sets) -> None:
        plan, self.sets, self.original = signed_plan(problem), sets, problem.dataset
        self.plan = plan.changed(resamples=min(plan.settings.resamples, _for_tail(plan.settings.alpha)))

    def _problem(self, dataset: Dataset) -> Problem:
        return set_problem(signed_problem(dataset, self.plan, 1), self.sets)

    def count(self, dataset: Dataset) -> Ints:
        levels = self.plan.settings.alpha
        try:
            return np.array([_found(own, levels) for own in set_lists(self._problem(dataset))])
        except InputError:
            return np.full((len(LISTS), len(levels)), SKIPPED)

    def table(self, data: NullData | None, obstacle: str, findings: Ints) -> pd.DataFrame:
        names = list(self.plan.settings.procedures)
        table = Judge(self._problem(self.original), data, obstacle, names if data else [], findings).table()
        table.loc[table["verdict"] == ABOVE, "advice"] = (
            "The sets' p-values are too small on these data. Use a lower `alpha`."
        )
        return table.assign(procedure=table["procedure"].map(dict(zip(names, SET_LISTS, strict=True))))


def _for_tail(levels: list[float]) -> int:
    return math.ceil(TAIL_RESAMPLES / min(0.05, *levels))


def _resamples_needed(problem: Problem, names: list[str]) -> int:
    """Returns all of them where a procedure rests on each feature's own resampled p-value, whose resolution they
    set."""
    settings = problem.settings
    for entry in (starting_entry(name, settings) for name in names):
        if entry.kind == "marginal":
            if settings.marginal == "raw":
                return settings.resamples
        elif entry.minp or (entry.kind == "joint" and entry.rate not in ("FWER", "gFWER") and not entry.simultaneous):
            return settings.resamples
    return min(settings.resamples, _for_tail(settings.alpha))


def _found(adjusted: Floats, levels: list[float]) -> list[int]:
    return [int(np.sum(adjusted <= alpha)) for alpha in levels]
