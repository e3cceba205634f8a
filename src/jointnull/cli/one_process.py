"""The work of `jointnull analyze`: an analysis of a config from its files to its report, without the workflow."""

import re
import shlex
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from jointnull._util.files import write_text
from jointnull._util.user_functions import FUNCTION_KEYS, function_file
from jointnull.analysis import driver
from jointnull.analysis.exports import write_export
from jointnull.calibration.runs import calibrate
from jointnull.cli.findings import show_choices, show_data, show_findings, show_outcomes, show_sets, show_warnings
from jointnull.cli.given_files import local_files, shown_name
from jointnull.cli.out_folder import replacing
from jointnull.cli.terminal import heading, progress_bar, say, table
from jointnull.data.outcomes import OUTCOMES_FILE
from jointnull.data.sets import SET_FILES
from jointnull.errors import InputError, counted, listing
from jointnull.io.download import is_url
from jointnull.io.inputs import load_sheet
from jointnull.io.tables import write_table
from jointnull.notices import EACH_LEVEL, Notice
from jointnull.plan import check_export, preparation_for
from jointnull.report.analysis import Extras, read_truth
from jointnull.report.exports import FIGURE_NAMES, publish
from jointnull.report.gallery import Gallery
from jointnull.report.packing import plotting_library
from jointnull.report.page import write_report
from jointnull.report.studies import calibration_part
from jointnull.result.folder import SAVED, save_result
from jointnull.result.record import Record
from jointnull.result.store import STORE_FILES, Kept
from jointnull.settings.analysis import RESULT_EXPORTS, Settings, export_file
from jointnull.settings.choices import AUTO, OUTCOMES
from jointnull.settings.config import RESERVED_NAMES, AnalysisConfig, SetKeys
from jointnull.settings.inputs import outcomes_file
from jointnull.workflow.config import Inputs
from jointnull.workflow.resources import RESULT_FILES

CONFIG, REPORT, CALIBRATION = "config.yaml", "report.html", "calibration.tsv"
ROWS = {
    "results.tsv": "a row for each feature",
    SET_FILES[0]: "a row for each set",
    OUTCOMES_FILE: "a row for each outcome",
    "results.xlsx": "the findings, all results and the methods",
}
MOST_DATA_BYTES, MOST_FIT_BYTES = 4 << 30, 64 << 20  # that are kept with a result. A larger fit is made again


def analyze_files(keys: dict[str, Any], out: Path, threads: int, overwrite: bool) -> None:
    chosen = bool(keys.keys() & {"test", "function", "pvalues"})
    keys = keys if chosen else keys | {"test": AUTO}
    given = AnalysisConfig.parse(keys)
    name = _name_for(given)
    with local_files(name, keys) as (config, inputs):
        analyses = config.analyses
        if not chosen and not (given.outcome or given.outcomes or given.formula):
            raise _no_outcome(given, next(iter(inputs.data.values())))
        folders = {part: Path(part.removeprefix(name).removeprefix(".")) for part in analyses}
        written = [(folder / file).as_posix() for folder in folders.values() for file in _files_of(given)]
        read = [path for paths in inputs.all_paths() for path in paths.values()]
        with replacing(out, [CONFIG, *written], read, overwrite) as aside:

            def run(part: str) -> None:
                _run(part, analyses[part], inputs, aside / folders[part], threads)

            if not given.by:
                run(name)
            elif len(levels := _run_levels(analyses, given.by, run, inputs.left_out)) < len(analyses):
                keys = keys | {"subset": (given.subset or {}) | {given.by: list(levels.values())}}
                folders = {part: folders[part] for part in levels}
                written = [(folder / file).as_posix() for folder in folders.values() for file in _files_of(given)]
            write_text(aside / CONFIG, config_text(name, keys))
    heading("Written")
    tables = [file for file in written if file.endswith((".tsv", ".xlsx"))]
    rows = [[str(out / file), "the report: open it in a browser"] for file in written if file.endswith(REPORT)]
    about = ROWS | ({"results.tsv": "a row for each pair"} if given.outcomes else {})
    about |= {} if given.window is None else {"results.tsv": "the pairs that pass their outcome's threshold"}
    rows += [[str(out / file), about.get(Path(file).name, "")] for file in tables]
    rows += [[str(out / own / "figures"), "as PDF and SVG"] for own in folders.values() if "figures" in given.exports]
    stores = (out / folder / SAVED[0] for folder in folders.values())
    rows += [
        [str(store), "the samples' data: leave it out when you pass the results on"]
        for store in stores
        if store.exists()
    ]
    table([*rows, [str(out / CONFIG), f"to repeat this: jointnull run {shlex.quote(str(out / CONFIG))}"]])


def _name_for(analysis: AnalysisConfig) -> str:
    """It heads the report, and names the workflow's folder."""
    name = re.sub(r"\W+", "_", " ".join(analysis.outcome or analysis.terms or ())).strip("_")[:40]
    return name if name and name.lower() not in RESERVED_NAMES else "analysis"


def _files_of(analysis: AnalysisConfig) -> list[str]:
    tables = [export_file(kind) for kind in analysis.exports if kind != "figures"]
    tables += [f"figures/{name}" for name in FIGURE_NAMES if "figures" in analysis.exports]
    store = [] if analysis.pvalues or analysis.window is not None else [f"{SAVED[0]}/{name}" for name in STORE_FILES]
    return [
        REPORT,
        *RESULT_FILES,
        *store,
        *(SET_FILES if analysis.sets else ()),
        *([OUTCOMES_FILE] if analysis.outcomes else []),
        *tables,
        *([CALIBRATION] if analysis.calibration else []),
    ]


def _no_outcome(analysis: AnalysisConfig, paths: Mapping[str, str]) -> InputError:
    """A forgotten outcome must not turn into a test of whether the means are 0."""
    try:
        sheet = load_sheet(paths, analysis, [], [])
        columns = f" {sheet.source} has {listing([*sheet.frame.columns, *sheet.skipped], 12)}."
    except InputError:
        columns = ""
    return InputError(
        f"Name the column that the features are tested against, with `--outcome`.{columns} To test whether each "
        "feature's mean is 0, add `--test auto` instead."
    )


def _run_levels(
    analyses: Mapping[str, AnalysisConfig], by: str, run: Callable[[str], None], left_out: list[Notice]
) -> dict[str, str]:
    """Returns the level of each analysis that could be done."""
    parts = {(analysis.subset or {})[by][0]: part for part, analysis in analyses.items()}

    def run_level(level: str) -> None:
        heading(f"=== {by}: {level} ===")
        run(parts[level])

    done, refused = driver.for_each_level(parts, run_level)
    show_warnings([*left_out, *refused, EACH_LEVEL], "Levels")
    return {parts[level]: level for level in done}


def _run(name: str, analysis: AnalysisConfig, inputs: Inputs, folder: Path, threads: int) -> None:
    paths, truth = inputs.data[name], inputs.truths.get(name)
    plotting_library()  # while reading, which takes one core
    if analysis.pvalues:
        with progress_bar("Reading"):
            record = driver.adjust_file(paths["pvalues"], analysis, Settings.parse(analysis.only(Settings)))
        heading("Read")
        say(f"{shown_name(analysis.pvalues)}: {counted(record.facts.tested, 'p-value')}.")
    else:
        record = _from_data(analysis, paths, list(inputs.sets[name].values()) or analysis.sets, folder, threads)
    with progress_bar("Writing the report"):
        _save(record, folder)
        calibration = (
            calibration_part(folder / CALIBRATION, Gallery(synthetic=bool(truth))) if analysis.calibration else None
        )
        known = read_truth(truth, record.of_family().table.index) if truth else None
        write_report(record, folder / REPORT, name, Extras(analysis, known, calibration))
        for kind in RESULT_EXPORTS.keys() & analysis.exports:
            publish(record, kind, folder / export_file(kind), analysis.citation, bool(truth))
    show_choices(record)
    show_warnings([*record.warnings, *(calibration["warnings"] if calibration else ())])
    show_findings(record.of_family())
    show_outcomes(record)
    show_sets(record)


def _save(record: Record, folder: Path) -> None:
    """Keeps the data with the result, but not what follows from them and is large."""
    if not isinstance(kept := record.kept, Kept) or record.facts.family == OUTCOMES:
        save_result(record, folder, data=False)
        return
    if not (fits := kept.dataset.stored_bytes <= MOST_DATA_BYTES):
        say("The data are too large to copy into the results. To add procedures later, use `jointnull run`.")
    fitted = kept.fitted if sum(part.nbytes for part in (kept.fitted or {}).values()) <= MOST_FIT_BYTES else None
    save_result(replace(record, kept=Kept(kept.dataset, fitted)), folder, data=fits)


def _from_data(
    analysis: AnalysisConfig, paths: Mapping[str, str], given_sets: Any, folder: Path, threads: int
) -> Record:
    with progress_bar("Reading"):
        dataset, origin = driver.read(paths, analysis, preparation_for(analysis, analysis.roles()), analysis.function)
    heading("Read")
    say(f"From {' and '.join(map(shown_name, analysis.sources().values()))}:")
    show_data(dataset)
    settings = Settings.parse(analysis.only(Settings))
    with progress_bar("Testing"):
        if settings.window is not None:
            return driver.map_windows(dataset, origin, settings, threads)
        problem = driver.settle(dataset, origin, settings, threads)
        for kind in analysis.exports:
            check_export(kind, problem.plan, dataset.annotation, analysis.coding)
        sets = driver.read_sets(problem, given_sets, analysis)
        record = driver.finish(problem, sets)
        for kind in analysis.exports - RESULT_EXPORTS.keys():
            write_export(problem, kind, folder / export_file(kind))
        if analysis.calibration:
            write_table(folder / CALIBRATION, calibrate(problem, analysis.calibration_runs(), sets))
    return record


class _Dumper(yaml.SafeDumper):
    """Text is quoted unless every YAML reader takes it for text, and a list stays on its line."""


def _text(dumper: yaml.SafeDumper, text: str) -> yaml.ScalarNode:
    plain = re.fullmatch(r"[A-Za-z_/][\w./-]*", text)
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, None if plain else '"')


_Dumper.add_representer(str, _text)
_Dumper.add_representer(list, lambda dumper, items: dumper.represent_sequence("tag:yaml.org,2002:seq", items, True))


def config_text(name: str, keys: Mapping[str, Any]) -> str:
    """Paths are made absolute, so that it runs from any folder."""
    files = {key: _absolute(keys[key]) for key in ("features", "pvalues", "samples", "kinship", "truth") if key in keys}
    if SetKeys.parse({"sets": keys.get("sets")}).set_files():
        files["sets"] = _absolute(keys["sets"])
    if outcomes := outcomes_file(keys.get(OUTCOMES)):
        files[OUTCOMES] = _absolute(outcomes)
    code = {
        key: f"{file.absolute()}:{keys[key].rpartition(':')[2]}"
        for key in ("test", *FUNCTION_KEYS)
        if (file := function_file(keys.get(key, "")))
    }
    analysis = files | {key: value for key, value in keys.items() if key not in files} | code
    text = yaml.dump({"analyses": {name: analysis}}, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=10**6)
    return f"# Written by `jointnull analyze`. `jointnull run` on this file gives the same numbers.\n{text}"


def _absolute(source: Any) -> Any:
    if isinstance(source, dict):
        return {gene: _absolute(file) for gene, file in source.items()}
    if isinstance(source, list):
        return list(map(_absolute, source))
    return source if is_url(str(source)) else str(Path(str(source)).expanduser().absolute())
