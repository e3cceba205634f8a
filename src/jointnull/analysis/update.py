"""Going back from a result to its data and its null, with proof that they are still the same."""

from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from threading import get_ident
from typing import Any

import numpy as np

from jointnull._util.arrays import Array, Floats, Ints
from jointnull._util.parallel import thread_count
from jointnull._util.user_functions import FUNCTION_KEYS, is_edited
from jointnull.analysis.driver import read_sets
from jointnull.analysis.run import conclude
from jointnull.analysis.sets import tested_sets
from jointnull.data.sets import Sets
from jointnull.errors import InputError
from jointnull.null.tile import Tile, TileSource
from jointnull.plan import Plan, check_procedures
from jointnull.problem import Problem, fitted_test
from jointnull.procedures.joint.fwer import Maxima
from jointnull.procedures.passes import Summary
from jointnull.result.record import Record
from jointnull.result.store import Kept, Store
from jointnull.settings.analysis import SetSettings, Settings
from jointnull.settings.procedures import ProcedureSettings
from jointnull.version import __version__

_MAXIMA = Maxima("statistic")


def _same(first: Array, second: Array) -> bool:
    """Says whether two arrays are equal, up to the rounding of another machine."""
    finite = np.abs(second[np.isfinite(second)])
    size = float(np.median(finite)) if len(finite) else 0.0
    return first.shape == second.shape and np.allclose(first, second, rtol=1e-6, atol=1e-9 * size, equal_nan=True)


def _changed(result: Record, what: str) -> InputError:
    place = f"{result.kept.data.parent}: " if isinstance(result.kept, Store) else ""
    made_by = result.provenance.versions.get("jointnull", __version__)
    mended = "" if made_by == __version__ else f", or it is among those of {made_by} that CHANGELOG.md lists as wrong"
    return InputError(f"{place}The {what} changed since this result was made{mended}. Run the analysis again.")


def _suspect(result: Record, settings: Settings) -> str:
    """Returns the user's statistic, for a message, if its code is not known to be the result's."""
    return f"function {settings.function} has" if is_edited(settings.function, result.provenance.inputs) else ""


def _changed_settings(result: Record, changes: Mapping[str, Any]) -> Settings:
    for key in changes:
        if key in Settings.declared() and key not in (*ProcedureSettings.model_fields, *FUNCTION_KEYS):
            raise InputError(f"`{key}` changes the statistics or their null. Run the analysis again with it.")
    for key in FUNCTION_KEYS:
        if isinstance(result.kept, Store) and getattr(result.settings, key) and key not in changes:
            raise InputError(
                f"This result names the function {getattr(result.settings, key)}, and code that a file names is never "
                f"run unasked. Give it again, as in `result.update({key}=...)`."
            )
    settings = Settings.parse(result.settings.only(Settings) | dict(changes))
    names = dict.fromkeys([*result.settings.procedures, *settings.procedures])
    return settings.model_copy(update={"procedures": list(names)})


def _problem(result: Record, kept: Kept, settings: Settings, threads: int | None) -> Problem:
    assert result.plan
    check_procedures(settings)
    plan = Plan.from_json(result.plan.to_json(), settings)
    fitted = kept.fitted if settings.function == result.settings.function else None
    problem = Problem(kept.dataset, plan, thread_count(kept.threads if threads is None else threads), fitted)
    statistics, rows = problem.observed.statistic, slice(None) if result.details.rows is None else result.details.rows
    if len(statistics) != result.facts.hypotheses or not _same(statistics[rows], _own(result, "statistic")):
        raise _changed(result, _suspect(result, settings) or "data, or the table, have")
    return problem


def _own(result: Record, column: str) -> Floats:
    return result.table[column].to_numpy(float) if column in result.table else np.empty(0)


def with_account(result: Record) -> Record:
    """Formats 1 and 2 do not say what was fitted. If such a result has its data, the test is fitted again."""
    if result.facts.fit is not None or not (result.plan and result.plan.test.method):
        return result
    try:
        account = fitted_test(result.plan, result.opened().dataset, thread_count(None)).account()
    except InputError:
        return result
    details = replace(result.details, by_products=account.arrays | result.details.by_products)
    return replace(result, facts=replace(result.facts, fit=list(account.methods)), details=details)


def problem_of(result: Record, threads: int | None = None) -> Problem:
    return _problem(result, result.opened(), _changed_settings(result, {}), threads)


class _Witnessed:
    """A `TileSource` that finds the maxima of the tiles that it passes on."""

    def __init__(self, source: TileSource, problem: Problem) -> None:
        self.source, self.height, self.family = source, source.height, problem.family
        self._by_thread: dict[int, Summary] = {}

    def tile(self, rows: Ints) -> Tile:
        tile = self.source.tile(rows)
        _MAXIMA.add(self._by_thread.setdefault(get_ident(), _MAXIMA.start(self.family)), tile, self.family)
        return tile

    def maxima(self) -> Floats:
        return reduce(_MAXIMA.merge, self._by_thread.values())["maxima"]


def _kept_sets(sets: Sets, changes: SetSettings) -> Sets:
    if changes.set_size:
        raise InputError("A result keeps only the sets that were tested. To change `set_size`, give `sets` again.")
    is_changed = "set_null" in changes.model_fields_set
    return replace(sets, is_competitive=changes.set_null == "competitive") if is_changed else sets


def updated(result: Record, changes: Mapping[str, Any], threads: int | None, sets: Any = None) -> Record:
    """Arrays can change in place, so the null's maxima must come out as they did, in the summaries and in each pass."""
    kept, changes = result.opened(), dict(changes)
    of_sets = SetSettings.taken_from(changes)
    problem = _problem(result, kept, _changed_settings(result, changes), threads)
    matched = (
        _kept_sets(result.of_sets.sets, of_sets)
        if result.of_sets and sets is None
        else read_sets(problem, sets, of_sets)
    )
    maxima = np.empty(0) if result.details.maxima is None else result.details.maxima
    # Edited code may give the same statistics and yet another null, so it must give the null again.
    suspect = _suspect(result, problem.settings)
    matrix = kept.matrix if problem.plan.scheme.resamples and not suspect else None
    if matrix and matrix.values.shape != (len(problem.hypotheses), problem.resamples.count):
        raise _changed(result, "stored null has")
    fitting = _MAXIMA.key in kept.summaries and _same(kept.summaries[_MAXIMA.key]["maxima"], maxima)
    witnesses: list[_Witnessed] = []

    def null() -> TileSource:
        # A null that was too large to keep is computed again from the seed: the same resamples.
        witnesses.append(_Witnessed(problem.stored_null(matrix) if matrix else problem.computed_null(), problem))
        return witnesses[-1]

    new = conclude(problem, null, kept.recent_summaries() if fitting and not suspect else {})
    if not all(_same(witness.maxima(), maxima) for witness in witnesses):
        raise _changed(result, suspect or "data, or the null, have")
    assert isinstance(new.kept, Kept)
    new.kept.matrix = matrix or new.kept.matrix
    new.of_sets = tested_sets(problem, matched, new.table) if matched else None
    new.provenance = replace(result.provenance, versions={})
    return new if result.details.rows is None else new.take(result.details.rows)
