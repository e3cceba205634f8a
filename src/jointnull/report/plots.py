"""The plots of a page, with their captions, in the form that report/plots.js draws."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from jointnull._util.arrays import Ints
from jointnull.errors import counted
from jointnull.parsing.annotation import POSITION
from jointnull.plots.chart import Cells, Chart, Dots, Layer, RowDots, on_scale, thinned
from jointnull.plots.features import thresholds
from jointnull.plots.kinds import KINDS
from jointnull.plots.pvalues import has_null, null_cutoff
from jointnull.plots.view import View, procedure_title
from jointnull.procedures.passes import CAP
from jointnull.procedures.registry import LISTS, shown_names, starting_entry
from jointnull.report.checks import check_captions, heatmap_caption
from jointnull.report.packing import rounded
from jointnull.report.table import Excerpt
from jointnull.result.record import BY_HYPOTHESIS
from jointnull.result.summary import percent

BESIDE_TABLE = ("outcomes", "genome", "volcano", "qq")
OF_WHOLE_FAMILY = ("qq", "null", "true_nulls")  # chosen rows would mislead beside what chance gives for all
OF_LEADING_ROWS = ("heatmap", "intervals")  # which change with the list, the contrast and the outcome
MOST_PARTS = 12
COARSE_CELLS = (240, 80)  # of which each has a row in the page, if the page can't hold all


@dataclass(frozen=True)
class Plot:
    kind: str
    title: str
    caption: str
    chart: Chart | None
    variants: dict[str, Chart] = field(default_factory=dict)  # by the list and the part, joined by a colon


def shown_kinds(view: View) -> dict[str, tuple[str, str]]:
    """Returns the titles and captions of the plots that a page has if it can."""
    left_out = () if view.result.details.rows is None else OF_WHOLE_FAMILY
    return {kind: words for kind, words in _captions(view).items() if kind not in left_out} | check_captions(view)


def plots_of(view: View) -> list[Plot]:
    plots = []
    for kind, (title, caption) in shown_kinds(view).items():
        chart, possible = KINDS[kind].chart, KINDS[kind].possible
        views = _other_views(view) if kind in OF_LEADING_ROWS else ()
        variants = {key: chart(own) for key, own in views if chart and possible(own)}
        if possible(view) or variants:
            plots.append(Plot(kind, title, caption, chart(view) if chart and possible(view) else None, variants))
    return plots


def parts_of(view: View) -> Iterator[tuple[str, View]]:
    """Yields the first contrasts or outcomes, each with a view of its rows."""
    for column in view.parts[:1]:
        names = view.result.table[column]
        for name in names.unique()[:MOST_PARTS]:
            yield name, view.changed(among=(names == name).to_numpy())


def _other_views(view: View) -> Iterator[tuple[str, View]]:
    for name in shown_names(view.result.settings)[: len(LISTS)]:
        own = view if name == view.procedure else view.changed(procedure=name)
        yield f"{name}:", own
        yield from ((f"{name}:{part}", of_part) for part, of_part in parts_of(own))


def _captions(view: View) -> dict[str, tuple[str, str]]:
    marked = "Diamonds are the findings of the chosen list."
    across = "estimated effect" if view.has("estimate") else "test statistic"
    return {
        "outcomes": (
            "Features by outcomes",
            "The features of the strongest pairs. Red rises with the outcome, and blue falls. Dots are the findings "
            "of the chosen list, and grey pairs were not tested.",
        ),
        "genome": (
            "Manhattan plot" if thresholds(view) else "Along the gene or genome",
            f"Higher points have stronger evidence. {marked}{_genome_remarks(view)}",
        ),
        "volcano": ("Volcano", f"Each hypothesis's {across}, and the strength of its evidence. {marked}"),
        "qq": (
            "Observed p-values against the null",
            "Without any effects, the points would lie near the dashed line, though correlation moves them together.",
        ),
        "heatmap": ("Heat map", heatmap_caption(view)),
        "null": (
            "Observed statistics against the null",
            "The outline shows how large the largest of all statistics gets by chance alone; its last bin takes in "
            f"the top 0.5%. {marked}{_below_cutoff(view)}",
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
        "true_nulls": (
            "The number of true nulls",
            "The p-values of true nulls are spread evenly, so the flat part of their histogram shows the share of "
            "hypotheses without an effect. Adaptive procedures gain power by estimating it.",
        ),
    }


def _below_cutoff(view: View) -> str:
    """Says why findings can lie on the wrong side of the dashed line."""
    if not has_null(view):
        return ""
    text = " The dashed line is the cut-off of single-step maxT. Other procedures can find statistics to its left."
    entry, below = starting_entry(view.source, view.result.settings), view.found & (view.scores < null_cutoff(view))
    cap = view.details(CAP + entry.name).get(BY_HYPOTHESIS)
    if cap is None or not (admitted := int(np.sum(below & (cap <= view.alpha)))):
        return text
    return (
        f"{text} Of the {counted(int(view.found.sum()), 'finding')} of {view.title}, {below.sum():,} lie there, and "
        f"the cap admits {admitted:,} of those: {procedure_title(entry.name)} also keeps what the test's own p-values "
        "find at the same error rate, which matters where the resampled null is wide."
    )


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


def _sparse(layer: Layer) -> Layer:
    """Keeps one of the points that overlap."""
    if not isinstance(layer, Dots) or len(kept := thinned(layer.x, layer.y, COARSE_CELLS)) == len(layer.x):
        return layer
    arrays: dict[str, Any] = {name: getattr(layer, name) for name in ("x", "y", "rows", "shades")}
    arrays = {name: None if own is None else own[kept] for name, own in arrays.items()}
    return replace(layer, names=layer.names and [layer.names[i] for i in kept], printed=0, **arrays)


def rows_drawn(charts: list[Chart], is_held: np.ndarray) -> Ints:
    """Returns the further rows that the page must hold, so that each of its points has one."""
    rows = [np.zeros(0, dtype=np.int64)]
    for layer in (_sparse(layer) for chart in charts for layer in chart.layers):
        if isinstance(layer, RowDots) and layer.shows != "findings":
            rest = np.flatnonzero(~(is_held | np.isnan(layer.x) | np.isnan(layer.y)))
            rows.append(rest[thinned(on_scale(layer.x)[rest], on_scale(layer.y)[rest], COARSE_CELLS)])
        elif isinstance(layer, Dots | Cells) and layer.rows is not None:
            rows.append(layer.rows[layer.rows >= 0])
    further = pd.unique(np.concatenate(rows))
    return further[~is_held[further]]


def for_script(chart: Chart, held: Excerpt) -> dict[str, Any]:
    layers = [_layer(_sparse(layer), held) for layer in chart.layers]
    return {"x": vars(chart.x), "y": vars(chart.y), "layers": layers, "height": chart.height}


def _layer(layer: Layer, held: Excerpt) -> dict[str, Any]:
    content = {own.name: getattr(layer, own.name) for own in fields(layer)}
    if isinstance(layer, RowDots):
        content |= {"x": on_scale(layer.x), "y": on_scale(layer.y), "beyond": np.isinf(layer.x) | np.isinf(layer.y)}
        content = {key: own[held.positions] if isinstance(own, np.ndarray) else own for key, own in content.items()}
    if content.get("rows") is not None:
        content["rows"] = held.places(content["rows"])
    floats = {key: rounded(own) for key, own in content.items() if getattr(own, "ndim", 0) and own.dtype == np.float64}
    return content | floats | {"type": type(layer).__name__}
