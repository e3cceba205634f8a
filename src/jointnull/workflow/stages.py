"""The stages that one job does: reading, observing, exporting, and adjusting given p-values."""

import io
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from jointnull._util.files import atomic, checksum, read_arrays, read_json, write_arrays, write_json
from jointnull.analysis.adjustment import record_of
from jointnull.analysis.exports import export_blocks
from jointnull.analysis.problem import Problem, fitted_test, observe, plan_for
from jointnull.data.dataset import Dataset
from jointnull.io.pvalues import read_pvalues
from jointnull.io.tables import dump_table
from jointnull.plan import Plan
from jointnull.result.folder import write_result
from jointnull.result.record import Provenance
from jointnull.result.store import FIT_FILE
from jointnull.settings.analysis import Settings
from jointnull.settings.inputs import PreparationSettings, SourceSettings
from jointnull.statistics.observed import Observed
from jointnull.workflow.job import log

ORIGIN_FILE, OBSERVED_FILE, PLAN_FILE = "inputs.json", "observed.npz", "plan.json"


def read_inputs(
    paths: Mapping[str, str], source: Mapping[str, Any], preparation: Mapping[str, Any], work: Path
) -> None:
    from jointnull.io.inputs import load_dataset  # only this stage pays for the readers

    settings = SourceSettings.parse(source)
    dataset = load_dataset(paths, settings, PreparationSettings.parse(preparation))
    dataset.save(work)
    write_json(work / ORIGIN_FILE, asdict(Provenance(described(paths, settings.sources()), dict(source))))
    log.info("%d features by %d samples", *dataset.features.shape)
    for message in dataset.notices:
        log.info(message)


def described(paths: Mapping[str, str], sources: Mapping[str, str]) -> dict[str, dict[str, str]]:
    return {key: {"source": sources.get(key, Path(path).name), "sha256": checksum(path)} for key, path in paths.items()}


def observe_statistics(settings: Mapping[str, Any], work: Path, threads: int) -> None:
    """Settles the plan, fits the test to all features, and observes them: once, for all later jobs."""
    dataset = Dataset.load(work)
    plan = plan_for(Settings.parse(settings), dataset)
    statistic = fitted_test(plan, dataset, threads)
    observed, mark = observe(statistic, dataset, threads), provenance_in(work).fit_stamp(plan)
    write_arrays(work / FIT_FILE, statistic.fitted, mark)
    write_arrays(work / OBSERVED_FILE, observed.to_arrays(), mark)
    write_json(work / PLAN_FILE, plan.to_json() | {"hypotheses": len(observed.n), "samples": dataset.design.size})
    log.info("%d of %d hypotheses can be tested", observed.testable.sum(), len(observed.n))


def provenance_in(work: Path) -> Provenance:
    return Provenance(**read_json(work / ORIGIN_FILE))


def open_problem(settings: Mapping[str, Any], work: Path, threads: int) -> Problem:
    plan = Plan.from_json(read_json(work / PLAN_FILE), Settings.parse(settings))
    mark = provenance_in(work).fit_stamp(plan)
    fitted, observed = read_arrays(work / FIT_FILE, mark), read_arrays(work / OBSERVED_FILE, mark)
    return Problem(Dataset.load(work), plan, threads, fitted, Observed.from_arrays(observed))


def null_stamp(problem: Problem, work: Path, *part: object) -> str:
    return provenance_in(work).null_stamp(problem.plan, *part)


def adjust_table(path: str, source: Mapping[str, Any], settings: Mapping[str, Any], folder: Path) -> None:
    record = record_of(read_pvalues(path, source["column"], source["neglog10"]), Settings.parse(settings))
    record.provenance = Provenance(described({"pvalues": path}, {"pvalues": source["pvalues"]}), dict(source))
    write_result(record, folder)


def write_export(problem: Problem, kind: str, path: Path) -> None:
    with atomic(path) as file:
        header = b""
        for table in export_blocks(problem, kind):
            block = io.BytesIO()
            if not header:
                dump_table(table.iloc[:0], block)
                header, block = block.getvalue(), io.BytesIO()
                file.write(header)
            dump_table(table, block)
            file.write(block.getvalue()[len(header) :])
