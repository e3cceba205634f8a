"""The stages that one job does: reading, observing, and adjusting given p-values."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from jointnull._util.files import read_arrays, read_json, write_arrays, write_json
from jointnull._util.user_functions import is_edited
from jointnull.analysis import driver
from jointnull.analysis.auto import possible
from jointnull.analysis.sets import tested_sets
from jointnull.data.dataset import Dataset
from jointnull.data.sets import Sets
from jointnull.errors import InputError
from jointnull.plan import Plan
from jointnull.problem import Problem
from jointnull.result.folder import read_result, write_result
from jointnull.result.record import Provenance
from jointnull.result.sets import write_sets
from jointnull.result.store import FIT_FILE
from jointnull.settings.analysis import Settings
from jointnull.settings.choices import as_settings
from jointnull.settings.config import PValueSource, SetKeys
from jointnull.settings.inputs import Preparation, SourceSettings
from jointnull.statistics.base import shape_of
from jointnull.statistics.observed import Observed
from jointnull.workflow.job import log
from jointnull.workflow.origins import ORIGIN_FILE
from jointnull.workflow.receipts import digest
from jointnull.workflow.resources import SHAPE_FILE

OBSERVED_FILE, PLAN_FILE = "observed.npz", "plan.json"


def read_inputs(
    paths: Mapping[str, str],
    source: Mapping[str, Any],
    preparation: Mapping[str, Any],
    work: Path,
    function: str | None = None,
) -> None:
    settings = Preparation.parse(preparation)
    dataset, provenance = driver.read(paths, SourceSettings.parse(source), settings, function, digest)
    dataset.save(work)
    write_json(work / ORIGIN_FILE, asdict(provenance))
    tried = [as_settings([candidate.test, *candidate.options]) for candidate in possible(dataset, settings)]
    write_json(work / SHAPE_FILE, {"shape": shape_of(dataset)._asdict(), "candidates": tried})
    log.info("%d features by %d samples", *dataset.rows.shape)
    for message in dataset.notices:
        log.info(message)


def observe_statistics(settings: Mapping[str, Any], work: Path, threads: int) -> None:
    """Settles the plan, fits the test to all features, and observes them: once, for all later jobs."""
    problem = driver.settle(Dataset.load(work), provenance_in(work), Settings.parse(settings), threads)
    plan, observed, mark = problem.plan, problem.observed, problem.provenance.fit_stamp(problem.plan)
    _require_same_code(plan, work)
    write_arrays(work / FIT_FILE, problem.statistic.fitted, mark)
    write_arrays(work / OBSERVED_FILE, observed.to_arrays(), mark)
    sizes = {"hypotheses": len(observed.n), "samples": problem.dataset.design.size}
    write_json(work / PLAN_FILE, plan.to_json() | sizes | {"fit_bytes": (work / FIT_FILE).stat().st_size})
    log.info("%d of %d hypotheses can be tested", observed.testable.sum(), len(observed.n))


def provenance_in(work: Path) -> Provenance:
    return Provenance(**read_json(work / ORIGIN_FILE))


def open_problem(settings: Mapping[str, Any], work: Path, threads: int) -> Problem:
    plan = Plan.from_json(read_json(work / PLAN_FILE), Settings.parse(settings))
    mark = provenance_in(work).fit_stamp(plan)
    fitted, observed = read_arrays(work / FIT_FILE, mark), read_arrays(work / OBSERVED_FILE, mark)
    problem = Problem(Dataset.load(work), plan, threads, fitted, Observed.from_arrays(observed))
    problem.provenance = provenance_in(work)
    _require_same_code(plan, work)
    return problem


def _require_same_code(plan: Plan, work: Path) -> None:
    """Each job loads the user's statistic anew, and it may have been edited since the run began."""
    if is_edited(plan.settings.function, provenance_in(work).inputs):
        raise InputError(f"The function {plan.settings.function} was edited during this run. Run the command again.")


def null_stamp(problem: Problem, work: Path, *part: object) -> str:
    return provenance_in(work).null_stamp(problem.plan, *part)


def sets_of(problem: Problem, keys: Mapping[str, Any]) -> Sets | None:
    given = SetKeys.parse(keys)
    return driver.read_sets(problem, given.sets, given)


def write_set_findings(problem: Problem, keys: Mapping[str, Any], result: Path, folder: Path) -> None:
    sets = sets_of(problem, keys)
    assert sets
    found = tested_sets(problem, sets, read_result(result, with_sets=False).table)
    write_sets(found, folder, result / "results.tsv")
    log.info(" ".join(found.lines(problem.settings.alpha[0])))


def adjust_table(path: str, source: Mapping[str, Any], settings: Mapping[str, Any], folder: Path) -> None:
    write_result(driver.adjust_file(path, PValueSource.parse(source), Settings.parse(settings), digest), folder)
