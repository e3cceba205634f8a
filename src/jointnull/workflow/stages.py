"""The stages that one job does: reading, observing, exporting, and adjusting given p-values."""

import hashlib
import io
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jointnull._util.arrays import row_blocks
from jointnull._util.files import (
    FileRows,
    atomic,
    checksum,
    read_arrays,
    read_json,
    write_arrays,
    write_json,
    write_rows,
)
from jointnull.analysis.adjustment import adjust_all
from jointnull.analysis.exports import export_blocks
from jointnull.analysis.problem import Problem, bind_test, observe, with_test
from jointnull.data.dataset import Dataset
from jointnull.data.design import Design
from jointnull.errors import InputError
from jointnull.io.pvalues import read_pvalues
from jointnull.io.tables import dump_table
from jointnull.result.folder import save_result
from jointnull.result.record import Result
from jointnull.settings.analysis import NullSettings, Settings
from jointnull.settings.inputs import PreparationSettings, SourceSettings
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.observed import SMALLEST_P, Observed
from jointnull.workflow.job import log

_PLAIN_FIELDS = ("feature_ids", "sample_ids", "warnings", "dropped", "regions", "positions", "coding")

NULL_SETTINGS = (PreparationSettings, StatisticSettings, NullSettings)


def read_inputs(
    paths: Mapping[str, str], source: Mapping[str, Any], preparation: Mapping[str, Any], work: Path
) -> None:
    from jointnull.io.inputs import load_dataset  # only this stage pays for the readers

    settings = SourceSettings.parse(source)
    dataset = load_dataset(paths, settings, PreparationSettings.parse(preparation))
    features = dataset.features
    dtype = "<f4" if getattr(features, "whole_numbers", False) else "<f8"
    write_rows(work / "features.npy", features.shape, map(features.take, row_blocks(*features.shape)), dtype)
    write_json(work / "inputs.json", {"inputs": described(paths, settings.sources()), "reading": dict(source)})
    content = {name: getattr(dataset, name) for name in _PLAIN_FIELDS}
    write_json(work / "dataset.json", content | {"design": dataset.design.to_json()})
    log.info("%d features by %d samples", *features.shape)
    for message in dataset.warnings:
        log.info(message)


def described(paths: Mapping[str, str], sources: Mapping[str, str]) -> dict[str, dict[str, str]]:
    return {key: {"source": sources.get(key, Path(path).name), "sha256": checksum(path)} for key, path in paths.items()}


def open_dataset(work: Path) -> Dataset:
    content = read_json(work / "dataset.json")
    design = Design.from_json(content.pop("design"))
    return Dataset(features=FileRows(work / "features.npy"), design=design, **content)


def observe_statistics(settings: Mapping[str, Any], work: Path, threads: int) -> None:
    dataset = open_dataset(work)
    statistic = bind_test(with_test(StatisticSettings.parse(settings), dataset), dataset)
    observed = observe(statistic, dataset, threads)
    write_arrays(work / "observed.npz", observed.to_arrays())
    write_json(work / "size.json", {"hypotheses": len(observed.n), "samples": dataset.design.size})
    log.info("%d of %d hypotheses can be tested", observed.testable.sum(), len(observed.n))


def open_problem(settings: Mapping[str, Any], work: Path, threads: int) -> Problem:
    observed = Observed.from_arrays(read_arrays(work / "observed.npz"))
    return Problem(open_dataset(work), Settings.parse(settings), threads, observed, "procedures" in settings)


def stamp(problem: Problem, work: Path, *part: object) -> str:
    """Marks a part of the null as made from these data, settings and seed."""
    origin = [read_json(work / "inputs.json"), problem.settings.only(*NULL_SETTINGS), part]
    return hashlib.sha256(json.dumps(origin, sort_keys=True).encode()).hexdigest()


@contextmanager
def discarded_if_damaged(path: Path | str) -> Iterator[None]:
    """A part of the null can be made again, so the next run should not meet the same fault."""
    try:
        yield
    except InputError as error:
        Path(path).unlink(missing_ok=True)
        cause = str(error).removesuffix(" Delete it and run again.")
        raise InputError(f"{cause} It was not used, and is removed. Run the same command again.") from None


def adjust_table(path: str, source: Mapping[str, Any], settings: Mapping[str, Any], folder: Path) -> None:
    """Where p-values reach below the smallest float, the `p_` columns stop there, and `neglog10_p_` ones go on."""
    parsed, given = Settings.parse(settings), read_pvalues(path, source["column"], source["neglog10"])
    adjusted, warnings, details = adjust_all(given.values, parsed, given.neglog10)
    pvalues = {f"p_{name}": values for name, values in {"parametric": given.values, **adjusted}.items()}
    logs = {f"neglog10_{name}": values for name, values in pvalues.items()} if given.neglog10 else {}
    if given.neglog10:
        pvalues = {name: np.maximum(10.0**-values, SMALLEST_P) for name, values in pvalues.items()}
    missing = np.isnan(given.values)
    columns = dict.fromkeys(("n", "estimate", "se", "statistic", "p_parametric", "p_raw"), np.nan) | pvalues | logs
    notes = np.array(["", "not tested: no p-value"], dtype=object)[missing.astype(int)]
    table = pd.DataFrame({"id": list(given.ids), **columns, "note": notes}).set_index("id")
    if len(given.positions):
        details["genome"] = {"regions": np.array(given.regions), "positions": np.array(given.positions)}
    facts = {"hypotheses": len(table), "tested": int((~missing).sum()), "dropped": {}}
    provenance = {"inputs": described({"pvalues": path}, {"pvalues": source["pvalues"]}), "reading": dict(source)}
    save_result(Result(table, parsed, [*given.warnings, *warnings], facts, details, provenance), folder)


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
