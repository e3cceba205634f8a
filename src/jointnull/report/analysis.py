"""All that the page says about one analysis."""

from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jointnull.errors import InputError, listing
from jointnull.io.inputs import open_sheet
from jointnull.io.reader import Source
from jointnull.notices import Notice
from jointnull.plots.kinds import figure_of
from jointnull.plots.view import View, procedure_title
from jointnull.procedures.registry import LISTS, shown_names
from jointnull.report import explorer
from jointnull.report.checks import check_captions, outlier_note
from jointnull.report.findings import loci_table
from jointnull.report.gallery import Gallery, figures_of
from jointnull.report.methods import Bibliography, methods_paragraph, provenance
from jointnull.report.plots import BESIDE_TABLE
from jointnull.report.privacy import public
from jointnull.report.studies import calibration_part
from jointnull.report.wording import is_resampled, joined, overview
from jointnull.result.folder import read_result
from jointnull.result.record import Record
from jointnull.result.summary import (
    association_lines,
    contrast_lines,
    estimate_meaning,
    outcome_lines,
    rate_words,
    set_lines,
    spelled,
)
from jointnull.settings.choices import OUTCOMES, as_settings
from jointnull.settings.config import AnalysisConfig, Presentation

SYNTHETIC_FOLDER = "results/synthetic/"
MOST_NAMED = 12
MOST_REASONS = 6


class Extras(NamedTuple):
    keys: Presentation = Presentation.parse({})
    truth: pd.Series | None = None
    calibration: dict[str, Any] | None = None


NO_EXTRAS = Extras()


def stored_section(
    folder: Path, config: AnalysisConfig, truth_file: str | None, budget: int, sources: Bibliography
) -> dict[str, Any]:
    """Makes the section of a result of the workflow, with what its config adds, and saves its figures."""
    result = read_result(folder, with_sets=bool(config.sets))
    truth = read_truth(truth_file, result.of_family().table.index) if truth_file else None
    synthetic = truth is not None or any(SYNTHETIC_FOLDER in source for source in config.sources().values())
    gallery = Gallery(folder.parent / "figures" / folder.name, synthetic)
    calibration = calibration_part(folder / "calibration.tsv", gallery) if config.calibration else None
    return analysis_section(result, folder.name, gallery, budget, sources, Extras(config, truth, calibration))


def leading_view(result: Record) -> View:
    return View(result.of_family(), shown_names(result.settings)[0], result.settings.alpha[0], top=20)


def analysis_section(
    whole: Record, name: str, gallery: Gallery, budget: int, sources: Bibliography, extras: Extras = NO_EXTRAS
) -> dict[str, Any]:
    """`budget` is the number of bytes that a table's rows may take."""
    view, (keys, truth, calibration) = leading_view(whole), extras
    result, choices = view.result, whole.plan.choices if whole.plan else ()
    main, files = explorer.of_hypotheses(view, truth, budget, keys.report_values), input_files(result)
    methods = methods_paragraph(result, keys.citation, gallery.synthetic, sources)
    warnings = [*result.warnings, *(calibration["warnings"] if calibration else ())]
    further = {}
    if result.of_sets:
        further["sets"] = explorer.of_sets(view, budget)
    if result.facts.family == OUTCOMES:
        further["pairs"] = explorer.of_pairs(view, whole, budget // 2)
    elif result.outcomes is not None:
        further[OUTCOMES] = explorer.of_outcomes(view, budget // 2)
    drawn = [plot for plot in main.plots if plot.chart or plot.variants]
    of_data = check_captions(view)
    still = [plot for plot in main.plots if not (plot.chart or plot.variants)]
    for file, figure in figures_of(view) if gallery.folder else ():
        gallery.add(file, figure)
    return {
        "name": name,
        "title": keys.title or _title(result, name),
        "description": keys.description,
        "citation": keys.citation,
        "synthetic": gallery.synthetic,
        "overview": public(overview(result), files),
        "choices": [(spelled({choice.key: choice.value})[0], choice.reason) for choice in choices],
        "repeat": spelled(as_settings(choices)),
        "estimates": estimate_meaning(result),
        "association": " ".join([*association_lines(result), *contrast_lines(result)]),
        "loci": loci_table(view),
        "sets": [public(line, files) for line in set_lines(result)],
        "outcomes": outcome_lines(result),
        "resampled": is_resampled(result),
        "facts": replace(result.facts, steps=[_public_step(step, files) for step in result.facts.steps]),
        "untested": _untested(view),
        "alphas": [f"{alpha:g}" for alpha in result.settings.alpha],
        "lists": _lists(view),
        "leading": view.names(view.ranking[view.found[view.ranking]][:MOST_NAMED]),
        "warnings": [public(own, files) for own in sorted(warnings, key=_urgency)],
        "main": main,
        "further": further,
        "beside": [plot for plot in drawn if plot.kind in BESIDE_TABLE],
        "checks": [plot for plot in drawn if plot.kind in of_data],
        "plots": [plot for plot in drawn if plot.kind not in (*BESIDE_TABLE, *of_data)],
        "pictures": [gallery.add(plot.kind, figure_of(plot.kind, view), plot.title, plot.caption) for plot in still],
        "outliers": outlier_note(view),
        "calibration": calibration,
        "methods": public(f"{methods} {calibration['methods']}" if calibration else methods, files),
        "provenance": provenance(result),
    }


def input_files(result: Record) -> list[str]:
    return [file["source"] for file in result.provenance.inputs.values()]


def _public_step(step: dict[str, Any], files: list[str]) -> dict[str, Any]:
    return step | {part: public(step[part], files) for part in ("what", "why")}


def _urgency(warning: str) -> bool:
    return not (isinstance(warning, Notice) and warning.concern == "level")


def _title(result: Record, name: str) -> str:
    """Names the question and the features' file, as far as they are known."""
    columns = result.facts.columns
    asked = columns.get(OUTCOMES) or columns.get("outcome", [])
    question = result.settings.formula or (joined(asked) if len(asked) <= 3 else f"{len(asked):,} outcomes")
    file = "".join(PureWindowsPath(public(source)).name for source in input_files(result)[:1])
    return f"{file}: {question}" if file and question else file or name


def _lists(view: View) -> list[dict[str, Any]]:
    """Counts the findings of the three lists, or of the first procedures, by their direction."""
    settings, signs, lists = view.result.settings, explorer.directions(view), []
    for name in shown_names(settings)[: len(LISTS)]:
        own = replace(view, procedure=name)
        lists.append(
            {
                "name": name,
                "title": f"{LISTS[name]} list" if name in LISTS else procedure_title(name),
                "meaning": rate_words(own.source, settings).meaning.rstrip(","),
                "count": int(own.found.sum()),
                "directions": [int(np.sum(own.found & (signs == sign))) for sign in (1, -1) if signs.any()],
            }
        )
    return lists


def _untested(view: View) -> dict[str, int]:
    """Returns the commonest reasons why hypotheses have no p-value."""
    table = view.result.table
    notes = table["note"][np.isnan(view.adjusted)] if "note" in table else pd.Series()
    return notes[notes != ""].value_counts().head(MOST_REASONS).to_dict()


def read_truth(path: str, ids: pd.Index) -> pd.Series:
    """Returns each hypothesis's truth; empty where the file does not name it."""
    sheet = open_sheet(Source(path, [])).frame
    columns = {str(name).lower(): name for name in sheet}
    if "truth" not in columns:
        raise InputError(f"{path}: a truth file needs the columns `id` and `truth`. Add them, or remove `truth:`.")
    if not ids.isin(sheet.index).any():
        raise InputError(f"{path}: none of its IDs is that of a hypothesis ({listing(ids[:3])}, ...). Correct them.")
    return sheet[columns["truth"]].reindex(ids).fillna("").astype(str).astype("category")
