"""Plots of where the features lie, and of the size of their effects."""

import re
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from jointnull._util.arrays import Floats, Ints
from jointnull.plots.style import (
    BLUE,
    COLOURS,
    GREY,
    HEIGHT,
    INK,
    ORANGE,
    SMALL,
    WIDE,
    add_legend,
    canvas,
    guide,
    literal,
    on_scale,
    scatter_findings,
)
from jointnull.plots.view import View
from jointnull.statistics.genetics.entries import ASSOCIATION

EVIDENCE = "−log10 p, unadjusted"
MOST_REGIONS_WITH_TICKS = 4
MOST_REGION_NAMES = 30
MOST_MAPPED = 60  # features, and outcomes
THRESHOLDS: dict[str, tuple[str, dict[str, Any]]] = {
    "threshold": ("own threshold", {"color": BLUE, "linestyle": "-", "linewidth": 1.1}),
    "bonferroni": ("Bonferroni's", {}),
}


def has_positions(view: View) -> bool:
    return view.locations is not None


def genome(view: View) -> Figure:
    figure, axes = canvas("Position", EVIDENCE, WIDE, 3.1)
    assert view.locations
    (codes, names), positions = pd.factorize(view.locations[0]), view.locations[1].astype(float)
    spans = pd.Series(positions).groupby(codes).agg(["min", "max"]).iloc[_natural_order(list(names))]
    lengths = spans["max"] - spans["min"] + 1
    steps = lengths + lengths.sum() * min(0.03, 0.15 / len(names))
    spans["shift"] = steps.cumsum() - steps - spans["min"] + spans["min"].iloc[0]
    spans["odd"] = np.arange(len(spans)) % 2 == 1
    spans["name"] = [literal(names[code], 14) for code in spans.index]
    by_code = spans.sort_index()
    x = positions + by_code["shift"].to_numpy()[codes]
    lines = _mark_thresholds(axes, view)  # first, since the names are placed by the axes' limits
    scatter_findings(axes, view, x, view.evidence, by_code["odd"].to_numpy()[codes])
    _mark_regions(axes, spans)
    add_legend(figure, 4 if lines else 3)
    return figure


def thresholds(view: View) -> dict[str, float]:
    """Draws an association study's genome-wide thresholds, which are those of its first level."""
    found = view.details(ASSOCIATION) if view.alpha == view.result.settings.alpha[0] else {}
    return {key: float(found[key]) for key in THRESHOLDS if key in found and found[key] > 0}


def _mark_thresholds(axes: Axes, view: View) -> bool:
    for key, p in thresholds(view).items():
        title, style = THRESHOLDS[key]
        axes.axhline(-np.log10(p), **guide(f"{title}, p = {p:.2g}") | style)
    return bool(thresholds(view))


def _natural_order(names: list[str]) -> list[int]:
    """Numbered chromosomes in their numbers' order, and then all others as they came."""
    numbers = [re.fullmatch(r"(?:chr)?(\d{1,9})", name, re.IGNORECASE) for name in names]
    keys = [int(number[1]) if number else np.inf for number in numbers]
    return sorted(range(len(names)), key=keys.__getitem__)


def _position(value: float, _: object = None) -> str:
    return f"{value / 1e6:.9g} Mb" if abs(value) >= 1e6 else f"{value:,.0f}"


def _mark_regions(axes: Axes, spans: pd.DataFrame) -> None:
    if len(spans) == 1:
        axes.xaxis.set(major_locator=MaxNLocator(10, integer=True), major_formatter=FuncFormatter(_position))
        name = spans["name"].iloc[0]
        if name.isdigit() or len(name) > 1:  # a lone letter is only the prefix of the positions' names
            axes.xaxis.label.set_text(f"Position on {'chromosome ' if name.isdigit() else ''}{name}")
        return
    middles = (spans["min"] + spans["max"]) / 2 + spans["shift"]
    if len(spans) > MOST_REGIONS_WITH_TICKS:
        named = (spans["max"] - spans["min"]).nlargest(MOST_REGION_NAMES).index
        slanted = spans["name"][named].str.len().max() * len(named) > 80
        axes.set_xticks(middles[named], spans["name"][named], rotation=90 if slanted else 0)
        axes.xaxis.label.set_text("Position, by chromosome or gene")
        return
    ticks = {}
    total = (spans["max"] - spans["min"] + 1).sum()
    for low, high, shift in spans[["min", "max", "shift"]].to_numpy():
        for tick in MaxNLocator(max(1, round(12 * (high - low) / total)), integer=True).tick_values(low, high):
            if low <= tick <= high:
                ticks[tick + shift] = _position(tick)
    axes.set_xticks(list(ticks), list(ticks.values()))
    axes.set_xticks(middles, spans["name"], minor=True, fontweight="bold")
    axes.xaxis.remove_overlapping_locs = False
    axes.tick_params(axis="x", which="minor", length=0, pad=18, labelcolor=INK)


def volcano(view: View) -> Figure:
    """Against the statistic where the test has no estimate, as F has not."""
    column, label = ("estimate", "Estimate") if view.has("estimate") else ("statistic", "Test statistic")
    figure, axes = canvas(label, EVIDENCE)
    scatter_findings(axes, view, view.column(column), view.evidence)
    add_legend(figure, 3)
    return figure


def mapped_pairs(view: View) -> tuple[pd.Index, pd.Index]:
    """Returns the features and the outcomes of the map: those with the strongest pairs, in the table's order."""
    table = view.result.table
    if not {"feature", "outcome"} <= set(table):
        return pd.Index([]), pd.Index([])
    best = table.iloc[view.ranking[: max(int(view.found.sum()), view.top)]]
    features = best["feature"].unique()[:MOST_MAPPED]
    outcomes = table["outcome"].iloc[view.ranking].unique()[:MOST_MAPPED]
    kept = table[table["feature"].isin(features) & table["outcome"].isin(outcomes)]
    return pd.Index(kept["feature"].unique()), pd.Index(kept["outcome"].unique())


def outcome_map(view: View) -> Figure:
    (features, outcomes), table = mapped_pairs(view), view.result.table
    x, y = features.get_indexer(table["feature"]), outcomes.get_indexer(table["outcome"])
    shown, values = (x >= 0) & (y >= 0), np.full((len(outcomes), len(features)), np.nan)
    values[y[shown], x[shown]] = view.column("statistic")[shown]
    figure, axes = canvas("Feature", "Outcome", WIDE, 1.7 + 0.2 * len(outcomes))
    reach = np.quantile(np.abs(values[np.isfinite(values)]), 0.95) if np.isfinite(values).any() else 1.0
    image = axes.imshow(values.clip(-reach, reach), aspect="auto", cmap="RdBu_r", vmin=-reach, vmax=reach)
    found = shown & view.found
    axes.plot(x[found], y[found], "o", color="white", markeredgecolor=INK, markeredgewidth=0.6, markersize=3.5)
    axes.set_facecolor(GREY)
    axes.set_xticks(range(len(features)), [literal(name, 16) for name in features], rotation=90, fontsize=SMALL)
    axes.set_yticks(range(len(outcomes)), [literal(name) for name in outcomes])
    axes.tick_params(length=0)
    figure.colorbar(image, ax=axes, pad=0.015, aspect=12).set_label("Test statistic", fontsize=SMALL, color=INK)
    return figure


def _one_row_each(view: View, rows: Ints, label: str) -> tuple[Figure, Axes]:
    figure, axes = canvas(label, "Hypothesis", height=max(HEIGHT, 1.2 + 0.17 * len(rows)))
    axes.set_yticks(range(len(rows)), [literal(name) for name in view.names(rows)])
    axes.set_ylim(len(rows) - 0.4, -0.6)
    return figure, axes


def _mark_rows(axes: Axes, view: View, rows: Ints, values: Floats) -> None:
    found = view.found[rows]
    kinds = ((found, ORANGE, "D", f"finding at {view.alpha:g}"), (~found, GREY, "o", "not a finding"))
    for chosen, colour, marker, label in kinds:
        if chosen.any():
            axes.plot(values[chosen], np.flatnonzero(chosen), marker, color=colour, markersize=4.5, label=label)


def intervals(view: View) -> Figure:
    low, high = (view.column(f"ci_{end}_{view.alpha:g}") for end in ("low", "high"))
    rows = view.best(~np.isnan(low) & ~np.isnan(high))
    figure, axes = _one_row_each(view, rows, f"Estimate, with its simultaneous {100 * (1 - view.alpha):g}% interval")
    null_value = view.result.settings.null_value
    ends = np.stack([low[rows], high[rows], view.column("estimate")[rows], np.full(len(rows), null_value)])
    drawn, places = on_scale(ends), np.arange(len(rows))
    axes.hlines(places, drawn[0], drawn[1], color=BLUE, linewidth=1.4)
    for end, arrow in ((0, "<"), (1, ">")):
        unbounded = np.isinf(ends[end])
        axes.plot(drawn[end][unbounded], places[unbounded], arrow, color=BLUE, markersize=4)
    axes.axvline(null_value, **guide("null value"))
    _mark_rows(axes, view, rows, drawn[2])
    add_legend(figure, 3)
    return figure


def cutoffs(view: View) -> Figure:
    rows = view.best(~np.isnan(view.scores))
    levels = [alpha for alpha in view.result.settings.alpha if view.has(f"cutoff_{alpha:g}")]
    two_sided = view.result.settings.alternative == "two-sided"
    figure, axes = _one_row_each(view, rows, "Absolute test statistic" if two_sided else "Test statistic")
    statistics = view.scores if two_sided else view.column("statistic")
    drawn = on_scale(np.stack([statistics[rows], *(view.column(f"cutoff_{alpha:g}")[rows] for alpha in levels)]))
    for index, alpha in enumerate(levels):
        style: dict[str, Any] = {"marker": "|x+1"[index % 4], "color": COLOURS[1:][index % (len(COLOURS) - 1)]}
        axes.plot(drawn[index + 1], range(len(rows)), linestyle="", label=f"cut-off at {alpha:g}", **style)
    _mark_rows(axes, view, rows, drawn[0])
    add_legend(figure)
    return figure
