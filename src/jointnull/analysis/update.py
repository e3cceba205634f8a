"""Going back from a result to its data and its null, with proof that they are still the same."""

from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from pathlib import Path
from threading import get_ident
from typing import Any

import numpy as np

from jointnull._util.arrays import Array, Floats, Ints
from jointnull._util.parallel import thread_count
from jointnull._util.user_functions import FUNCTION_KEYS
from jointnull.analysis.problem import Problem
from jointnull.analysis.run import conclude
from jointnull.errors import InputError
from jointnull.null.tile import Tile, TileSource
from jointnull.procedures.joint.fwer import Maxima
from jointnull.procedures.passes import Summary
from jointnull.result.record import Result
from jointnull.result.store import Kept, read_kept
from jointnull.settings.analysis import Settings
from jointnull.settings.procedures import ProcedureSettings
from jointnull.version import __version__

MAXIMA = Maxima("statistic")


def kept_by(result: Result) -> Kept:
    if result._kept is None:
        raise InputError(
            "This result holds no data: it was made from p-values alone, or saved with `data=False`. Run the analysis "
            "again, or use `adjust` or `augment` on a column of its table."
        )
    if isinstance(result._kept, Path):
        return read_kept(result._kept, result._provenance.get("versions", {}).get("jointnull") == __version__)
    return result._kept


def _same(first: Array, second: Array) -> bool:
    """Up to the rounding of another machine."""
    finite = np.abs(second[np.isfinite(second)])
    size = float(np.median(finite)) if len(finite) else 0.0
    return first.shape == second.shape and np.allclose(first, second, rtol=1e-6, atol=1e-9 * size, equal_nan=True)


def _changed(result: Result, what: str) -> InputError:
    place = f"{result._kept.parent}: " if isinstance(result._kept, Path) else ""
    return InputError(f"{place}The {what} changed since this result was made. Run the analysis again.")


def _changed_settings(result: Result, changes: Mapping[str, Any]) -> Settings:
    for key in changes:
        if key in Settings.model_fields and key not in (*ProcedureSettings.model_fields, *FUNCTION_KEYS):
            raise InputError(f"`{key}` changes the statistics or their null. Run the analysis again with it.")
    for key in FUNCTION_KEYS if isinstance(result._kept, Path) else ():
        if getattr(result.settings, key, None) and key not in changes:
            raise InputError(
                f"This result names the function {getattr(result.settings, key)}, and code that a file names is never "
                f"run unasked. Give it again, as in `result.update({key}=...)`."
            )
    settings = Settings.parse(result.settings.only(Settings) | dict(changes))
    names = dict.fromkeys([*result.settings.procedures, *settings.procedures])
    return settings.model_copy(update={"procedures": list(names)})


def _problem(result: Result, kept: Kept, settings: Settings, threads: int | None) -> Problem:
    problem = Problem(kept.dataset, settings, thread_count(kept.threads if threads is None else threads))
    statistics, rows = problem.observed.statistic, result._details.get("subset", {}).get("rows", slice(None))
    if len(statistics) != result._facts["hypotheses"] or not _same(statistics[rows], _own(result, "statistic")):
        raise _changed(result, "data, or the table, have")
    return problem


def _own(result: Result, column: str) -> Floats:
    return result.table[column].to_numpy(float) if column in result.table else np.empty(0)


def problem_of(result: Result, threads: int | None = None) -> Problem:
    return _problem(result, kept_by(result), _changed_settings(result, {}), threads)


class _Witnessed:
    """A `TileSource` that finds the maxima of the tiles that it passes on."""

    def __init__(self, source: TileSource, problem: Problem) -> None:
        self.source, self.height, self.family = source, source.height, problem.family
        self._by_thread: dict[int, Summary] = {}

    def tile(self, rows: Ints) -> Tile:
        tile = self.source.tile(rows)
        MAXIMA.add(self._by_thread.setdefault(get_ident(), MAXIMA.start(self.family)), tile, self.family)
        return tile

    def maxima(self) -> Floats:
        return reduce(MAXIMA.merge, self._by_thread.values())["maxima"]


def updated(result: Result, changes: Mapping[str, Any], threads: int | None) -> Result:
    """The null's maxima serve as its fingerprint, for the summaries and for every new pass."""
    kept = kept_by(result)
    problem = _problem(result, kept, _changed_settings(result, changes), threads)
    maxima = result._details.get("null", {}).get("maxima", np.full(problem.plan.count, np.nan))
    if kept.matrix and kept.matrix.values.shape != (len(problem.observed.n), problem.plan.count):
        raise _changed(result, "stored null has")
    fitting = MAXIMA.key in kept.summaries and _same(kept.summaries[MAXIMA.key]["maxima"], maxima)
    witnesses: list[_Witnessed] = []

    def null() -> TileSource:
        witnesses.append(_Witnessed(kept.null(problem)(), problem))
        return witnesses[-1]

    new = conclude(problem, null, kept.recent_summaries() if fitting else {})
    if not all(_same(witness.maxima(), maxima) for witness in witnesses):
        raise _changed(result, "data, or the null, have")
    assert isinstance(new._kept, Kept)
    new._kept.matrix = kept.matrix or new._kept.matrix
    new = replace(new, _provenance={key: value for key, value in result._provenance.items() if key != "versions"})
    return new._rows(result._details["subset"]["rows"]) if "subset" in result._details else new
