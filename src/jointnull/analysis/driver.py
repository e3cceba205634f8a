"""The way from inputs to a result, for `analyze`, the command and the workflow: read, settle, finish."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from jointnull._util.files import checksum
from jointnull._util.user_functions import code_inputs
from jointnull.analysis import cis
from jointnull.analysis.adjustment import record_of
from jointnull.analysis.auto import prepared, problem_for
from jointnull.analysis.run import conclude
from jointnull.analysis.sets import signed_plan, tested_sets
from jointnull.data.dataset import Dataset
from jointnull.data.sets import Sets
from jointnull.errors import InputError
from jointnull.io.pvalues import read_pvalues
from jointnull.notices import Notice
from jointnull.parsing.build import level_left_out
from jointnull.parsing.samples import unmatched_first
from jointnull.plan import check_without_sets
from jointnull.problem import Problem
from jointnull.result.record import Provenance, Record
from jointnull.settings.analysis import SetSettings, Settings
from jointnull.settings.config import PValueSource
from jointnull.settings.inputs import PreparationSettings, SourceSettings

Digest = Callable[[str], str]
T = TypeVar("T")


def assemble(
    features: Any,
    roles: Mapping[str, Any],
    settings: PreparationSettings,
    level: str | None = None,
    kinship: Any = None,
) -> Dataset:
    """Matches and prepares a caller's tables. With `level`, only the samples that have it as `by` are kept."""
    from jointnull.io.inputs import matched_tables  # later stages don't pay for the readers

    return prepared(matched_tables(features, roles, settings, level, kinship), settings.for_preparation())


def load_dataset(paths: Mapping[str, str], source: SourceSettings, settings: PreparationSettings) -> Dataset:
    """Reads, matches and prepares the files that `paths` gives for each of `source.sources()`."""
    from jointnull.io.inputs import matched_files

    return prepared(matched_files(paths, source, settings), settings.for_preparation())


def read(
    paths: Mapping[str, str],
    source: SourceSettings,
    settings: PreparationSettings,
    function: str | None = None,
    digest: Digest = checksum,
) -> tuple[Dataset, Provenance]:
    inputs = _described(paths, source.sources(), digest) | code_inputs(function)  # first, so that a later change shows
    return load_dataset(paths, source, settings), Provenance(inputs, source.only(SourceSettings))


def settle(dataset: Dataset, provenance: Provenance, settings: Settings, threads: int) -> Problem:
    """Makes every choice that is left, fits the test and observes it."""
    with unmatched_first(dataset.notices):
        problem = problem_for(settings, dataset, threads)
    problem.provenance = provenance
    return problem


def read_sets(problem: Problem, given: Any, settings: SetSettings) -> Sets | None:
    """Reads and matches any sets, once it is clear that this test can serve them."""
    if given is None:
        check_without_sets(settings)
        return None
    from jointnull.io.sets import load_sets

    signed_plan(problem)  # refuses before the features are resampled
    is_tested = problem.observed.testable.reshape(len(problem.dataset.feature_ids), -1).any(axis=1)
    return load_sets(given, problem.dataset, np.asarray(is_tested), settings)


def finish(problem: Problem, sets: Sets | None = None) -> Record:
    """Resamples and adjusts in this process. The workflow divides that over jobs, and concludes from their files."""
    record = conclude(problem, problem.computed_null)
    return replace(record, of_sets=tested_sets(problem, sets, record.table)) if sets else record


def map_windows(dataset: Dataset, provenance: Provenance, settings: Settings, threads: int) -> Record:
    """Takes the place of `settle` and `finish` where there is a `window`."""
    plan = cis.plan_of(dataset, settings)
    return cis.concluded(dataset, plan, [cis.map_outcomes(dataset, plan, threads)], provenance, threads)


def for_each_level(levels: Iterable[str], run: Callable[[str], T]) -> tuple[dict[str, T], list[Notice]]:
    """Returns what the levels of `by` give, and notices of those that can't be tested. Only if none can is that an
    error."""
    done, refusals = {}, {}
    for level in levels:
        try:
            done[level] = run(level)
        except InputError as error:
            if isinstance(error.__context__, OSError):  # a full disk is no fault of this level
                raise
            refusals[level] = error
    for level, refusal in refusals.items():
        if not done:
            raise InputError(f"`by` level {level!r}: {refusal}") from None
    return done, [level_left_out(*refusal) for refusal in refusals.items()]


def adjust_file(path: str, source: PValueSource, settings: Settings, digest: Digest = checksum) -> Record:
    """Makes a result from a table of p-values."""
    inputs = _described({"pvalues": path}, {"pvalues": str(source.pvalues)}, digest)
    record = record_of(read_pvalues(path, source.column, source.neglog10), settings, source.total_tests)
    record.provenance = Provenance(inputs, source.only(PValueSource))
    return record


def _described(paths: Mapping[str, str], sources: Mapping[str, str], digest: Digest) -> dict[str, dict[str, str]]:
    return {key: {"source": sources.get(key, Path(path).name), "sha256": digest(path)} for key, path in paths.items()}
