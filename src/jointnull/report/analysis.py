"""All that the page says about one analysis."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jointnull.errors import InputError, counted, listing
from jointnull.io.inputs import open_sheet
from jointnull.io.reader import Source
from jointnull.parsing.annotation import POSITION
from jointnull.plots.features import thresholds
from jointnull.plots.kinds import KINDS
from jointnull.plots.style import THINNED_ABOVE
from jointnull.plots.view import View
from jointnull.procedures.registry import LISTS, shown_names
from jointnull.report.checks import check_captions, heatmap_caption, outlier_note
from jointnull.report.findings import could_flip, describe, error_of, loci_table, offered_levels
from jointnull.report.gallery import Gallery, Picture
from jointnull.report.methods import Bibliography, methods_paragraph, provenance
from jointnull.report.sets import sets_part
from jointnull.report.studies import calibration_part
from jointnull.report.table import ROWS_AT_ONCE, Excerpt, excerpt
from jointnull.report.wording import is_resampled, overview, standing
from jointnull.result.folder import read_result
from jointnull.result.record import Record
from jointnull.result.summary import (
    association_lines,
    contrast_lines,
    estimate_meaning,
    outcome_lines,
    percent,
    rate_words,
    spelled,
)
from jointnull.settings.choices import OUTCOMES, as_settings
from jointnull.settings.config import AnalysisConfig

SYNTHETIC_FOLDER = "results/synthetic/"
MOST_NAMED = 12
MOST_REASONS = 6
MOST_OUTCOMES = 200
OF_WHOLE_FAMILY = ("qq", "null", "true_nulls")  # chosen rows would mislead beside what chance gives for all


class Extras(NamedTuple):
    description: str | None = None
    citation: str | None = None
    truth: pd.Series | None = None
    calibration: dict[str, Any] | None = None


NO_EXTRAS = Extras()


def stored_section(
    folder: Path, config: AnalysisConfig, truth_file: str | None, budget: int, sources: Bibliography
) -> dict[str, Any]:
    """Makes the section of a result of the workflow, with what its config adds."""
    result = read_result(folder, with_sets=bool(config.sets)).of_family()
    truth = read_truth(truth_file, result.table.index) if truth_file else None
    synthetic = truth is not None or any(SYNTHETIC_FOLDER in source for source in config.sources().values())
    gallery = Gallery(folder.parent / "figures" / folder.name, synthetic)
    calibration = calibration_part(folder / "calibration.tsv", gallery) if config.calibration else None
    extras = Extras(config.description, config.citation, truth, calibration)
    return analysis_section(result, folder.name, gallery, budget, sources, extras)


def analysis_section(
    result: Record, title: str, gallery: Gallery, budget: int, sources: Bibliography, extras: Extras = NO_EXTRAS
) -> dict[str, Any]:
    """`budget` is the number of bytes that the table's rows may take."""
    settings, (description, citation, truth, calibration) = result.settings, extras
    view = View(result, shown_names(settings)[0], settings.alpha[0], top=20)
    rows, choices = excerpt(view, truth, budget), result.plan.choices if result.plan else ()
    procedures = {name: _procedure(replace(view, procedure=name), rows, truth) for name in shown_names(settings)}
    methods = methods_paragraph(result, citation, gallery.synthetic, sources)
    sets = sets_part(result.of_sets, settings.alpha[0]) if result.of_sets else None
    methods += f" {sets['lines'][0]} {sets['method'].replace('`', '')}" if sets else ""
    return {
        "name": title,
        "description": description,
        "citation": citation,
        "synthetic": gallery.synthetic,
        "overview": overview(result),
        "choices": [(spelled({choice.key: choice.value})[0], choice.reason) for choice in choices],
        "repeat": spelled(as_settings(choices)),
        "estimates": estimate_meaning(result),
        "association": " ".join([*association_lines(result), *contrast_lines(result)]),
        "loci": loci_table(view),
        "sets": sets,
        "outcomes": _outcomes(result),
        "resampled": is_resampled(result),
        "facts": result.facts,
        "untested": _untested(view),
        "alphas": [f"{alpha:g}" for alpha in settings.alpha],
        "primary": view.procedure,
        "opening": procedures[view.procedure]["levels"][f"{view.alpha:g}"],
        "leading": view.names(view.ranking[view.found[view.ranking]][:MOST_NAMED]),
        "warnings": [*result.warnings, *(calibration["warnings"] if calibration else ())],
        "found": view.found[rows.positions[:ROWS_AT_ONCE]],
        "data": {
            "name": title,
            "total": len(result.table),
            "atOnce": ROWS_AT_ONCE,
            "columns": [asdict(column) for column in rows.columns],
            "rows": rows.rows,
            "escapes": rows.escapes(),
            "procedures": procedures,
        },
        "pictures": analysis_pictures(view, gallery),
        "checks": _pictures(view, gallery, check_captions(view)),
        "outliers": outlier_note(view),
        "calibration": calibration,
        "methods": f"{methods} {calibration['methods']}" if calibration else methods,
        "provenance": provenance(result),
    }


def _outcomes(result: Record) -> dict[str, Any] | None:
    """Returns the strongest of several outcomes, unless they are the rows of the main table."""
    if (table := result.outcomes) is None or result.facts.family == OUTCOMES:
        return None
    shown = table.sort_values(["p_raw", "p_parametric"])[:MOST_OUTCOMES].reset_index()
    rows = shown.astype(object).where(shown.notna(), "").to_dict("records")
    return {"lines": outcome_lines(result), "rows": rows, "total": len(table), "lists": LISTS}


def _untested(view: View) -> dict[str, int]:
    """Returns the commonest reasons why hypotheses have no p-value."""
    table = view.result.table
    notes = table["note"][np.isnan(view.adjusted)] if "note" in table else pd.Series()
    return notes[notes != ""].value_counts().head(MOST_REASONS).to_dict()


def _procedure(view: View, rows: Excerpt, truth: pd.Series | None) -> dict[str, Any]:
    name, result = view.source, view.result
    truths = {} if truth is None else {kind: (truth == kind).to_numpy() for kind in truth.cat.categories if kind}
    error, levels = error_of(view), {}
    for level in offered_levels(result):
        at_level = replace(view, alpha=level)
        borderline = could_flip(at_level, error)
        levels[f"{level:g}"] = asdict(describe(at_level, borderline, truths)) | {
            "level": level,
            "borderline": np.flatnonzero(borderline[rows.positions]).tolist(),
        }
    return {
        "title": view.title,
        "rate": rate_words(name, result.settings).label,
        "meaning": rate_words(name, result.settings).meaning.rstrip(","),
        "standing": standing(name, result),
        "levels": levels,
    }


def analysis_pictures(view: View, gallery: Gallery) -> list[Picture]:
    left_out = () if view.result.details.rows is None else OF_WHOLE_FAMILY
    captions = {kind: words for kind, words in _captions(view).items() if kind not in left_out}
    captions = {kind: words for kind, words in captions.items() if KINDS[kind].possible(view)}
    pictures, table = _pictures(view, gallery, captions), view.result.in_order().table
    names = table["contrast"].unique() if "contrast" in table and "volcano" in captions else []
    for number, name in enumerate(names[:MOST_NAMED], 1):
        own = replace(view, result=view.result.take(np.flatnonzero(table["contrast"] == name)))
        if KINDS["volcano"].possible(own):
            title, caption = _captions(own)["volcano"]
            pictures.append(gallery.add(f"volcano_{number}", KINDS["volcano"].draw(own), f"{title}: {name}", caption))
    return pictures


def _pictures(view: View, gallery: Gallery, captions: dict[str, tuple[str, str]]) -> list[Picture]:
    return [gallery.add(kind, KINDS[kind].draw(view), title, caption) for kind, (title, caption) in captions.items()]


def _captions(view: View) -> dict[str, tuple[str, str]]:
    rule = f"{view.title} at level {view.alpha:g}"
    marked = f"Diamonds are the findings of {rule}." if view.found.any() else f"There are no findings by {rule}."
    thinned = " Of points that overlap, only one is drawn." if len(view.adjusted) > THINNED_ABOVE else ""
    across = "estimated effect" if view.has("estimate") else "test statistic"
    return {
        "outcomes": (
            "Features by outcomes",
            "The features of the strongest pairs. Red rises with the outcome, and blue falls. Dots are the findings "
            f"of {rule}, and grey pairs were not tested.",
        ),
        "genome": (
            "Manhattan plot" if thresholds(view) else "Along the gene or genome",
            f"Higher points have stronger evidence. {marked}{_genome_remarks(view)}{thinned}",
        ),
        "volcano": ("Volcano", f"Each hypothesis's {across}, and the strength of its evidence. {marked}{thinned}"),
        "null": (
            "Observed statistics against the null",
            "The outline shows how large the largest of all statistics gets by chance alone; its last bin takes in "
            f"the top 0.5%. Observed statistics to the right of it are hard to put down to chance. {marked}",
        ),
        "qq": (
            "Observed p-values against the null",
            f"Without any effects, the points would lie near the dashed line, though correlation moves them "
            f"together. {marked}{thinned}",
        ),
        "rejections": (
            "Findings against the level",
            f"How many findings each procedure makes as the level rises; the dashed upright marks {view.alpha:g}. "
            "A procedure that finds more may do so by promising less.",
        ),
        "intervals": (
            "Simultaneous intervals",
            "The leading estimates. The intervals are made to cover the true values of all hypotheses at once, "
            f"with a chance of about {percent(1 - view.alpha)}. They are single-step, so a finding of a more "
            "powerful procedure may have one that includes the null value.",
        ),
        "empirical_bayes": (
            "Empirical Bayes densities",
            "Where the density of all statistics rises above that of the null, empirical Bayes guesses that "
            "effects are real.",
        ),
        "heatmap": ("Heat map", heatmap_caption(view)),
        "true_nulls": (
            "The number of true nulls",
            "The p-values of true nulls are spread evenly, so the flat part of their histogram shows the share of "
            "hypotheses without an effect. Adaptive procedures gain power by estimating it.",
        ),
    }


def _genome_remarks(view: View) -> str:
    text = ""
    if "threshold" in thresholds(view):
        text += (
            " The solid line is the study's own threshold, that of single-step maxT for a typical variant. Findings "
            "go by their adjusted p-values, so some may lie on its other side."
        )
    if unplaced := int(np.sum(view.column(POSITION) <= 0)):
        text += f" Without a position, and so drawn at the start of the chromosome: {counted(unplaced, 'feature')}."
    return text


def read_truth(path: str, ids: pd.Index) -> pd.Series:
    """Returns each hypothesis's truth; empty where the file does not name it."""
    sheet = open_sheet(Source(path, [])).frame
    columns = {str(name).lower(): name for name in sheet}
    if "truth" not in columns:
        raise InputError(f"{path}: a truth file needs the columns `id` and `truth`. Add them, or remove `truth:`.")
    if not ids.isin(sheet.index).any():
        raise InputError(f"{path}: none of its IDs is that of a hypothesis ({listing(ids[:3])}, ...). Correct them.")
    return sheet[columns["truth"]].reindex(ids).fillna("").astype(str).astype("category")
