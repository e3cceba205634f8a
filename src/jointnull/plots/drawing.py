"""A chart as a matplotlib figure."""

import textwrap
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, FuncFormatter, MaxNLocator, StrMethodFormatter

from jointnull._util.arrays import Floats, Ints
from jointnull.plots.chart import (
    GREY,
    HALF,
    INK,
    ORANGE,
    PALE,
    WIDE,
    Cells,
    Chart,
    Dots,
    Guide,
    Line,
    RowDots,
    Scale,
    Strokes,
    on_scale,
    position_text,
    thinned,
)
from jointnull.plots.style import SMALL, add_legend, canvas, dots, label_axes, linestyle, literal
from jointnull.plots.view import View

MOST_NAMES = 10
LETTERS_IN_INCH = 12
RING: dict[str, Any] = {"markersize": 9, "markerfacecolor": "none", "markeredgewidth": 0.7, "color": INK}


def drawn(chart: Chart, view: View, axes: Axes | None = None, labelled: Ints | None = None) -> Figure:
    """Draws into a new figure, or into `axes`. The `labelled` rows are named in place of the leading findings."""
    is_own, width = axes is None, WIDE if chart.wide else HALF
    if axes is None:
        axes = canvas("", "", width, chart.height)[1]
    titles = (
        textwrap.fill(literal(scale.title, 200), int(LETTERS_IN_INCH * inches))
        for scale, inches in ((chart.x, width), (chart.y, chart.height))
    )
    label_axes(axes, *titles)
    for layer in chart.layers:
        _add(axes, layer, view)
    axes.margins(x=0.04, y=0.09)
    for scale, axis, limit in ((chart.x, axes.xaxis, axes.set_xlim), (chart.y, axes.yaxis, axes.set_ylim)):
        _mark(axis, scale, width)
        if scale.limits:
            limit(scale.limits)
    for layer in chart.layers:  # last, since the names are placed by the axes' limits
        if isinstance(layer, Dots) and layer.printed:
            _name_points(axes, layer.x, layer.y, list(layer.names[: layer.printed]), gap=6)
        elif isinstance(layer, RowDots):
            _name_rows(axes, layer, view, labelled)
    figure = cast(Figure, axes.figure.figure)
    if is_own:
        add_legend(figure, chart.legend_columns)
    elif axes.get_legend_handles_labels()[0]:
        axes.legend(frameon=False, fontsize=SMALL)
    return figure


def _add(axes: Axes, layer: Any, view: View) -> None:
    # A legend passes over a label that starts with an underscore.
    text = getattr(layer, "label", "")
    label = literal(" " * text.startswith("_") + text, 200) or None
    match layer:
        case Dots(shades=None):
            style = {"color": layer.colour, "marker": layer.marker, "markersize": layer.size}
            stroked = {"markeredgewidth": 1} if layer.marker in "_|x+1" else {}
            dots(axes, layer.x, layer.y, label=label, **style | stroked | (RING if layer.hollow else {}))
        case Dots():
            _key(axes, axes.scatter(layer.x, layer.y, layer.size**2, layer.shades, vmin=0, vmax=1), label)
        case RowDots():
            _add_rows(axes, layer, view)
        case Line(filled=True):
            axes.stairs(layer.y[:-1], layer.x, fill=True, color=layer.colour, label=label)
        case Line():
            steps = f"steps-{layer.steps}" if layer.steps else "default"
            look: dict[str, Any] = {"color": layer.colour, "linewidth": layer.width, "drawstyle": steps}
            axes.plot(layer.x, layer.y, label=label, linestyle=linestyle(layer.dashes), **look)
        case Guide():
            across = axes.axvline if layer.upright else axes.axhline
            across(layer.at, label=label, color=layer.colour, linestyle=linestyle(layer.dashes), linewidth=0.9)
        case Strokes():
            axes.add_collection(LineCollection(list(layer.ends), colors=layer.colour, linewidths=layer.width, zorder=1))
            axes.autoscale_view()
        case Cells():
            extent = (-0.5, layer.width - 0.5, len(layer.values) - 0.5, -0.5)
            scale: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -layer.reach, "vmax": layer.reach}
            _key(axes, axes.imshow(layer.values, aspect="auto", interpolation="none", extent=extent, **scale), label)
            axes.set_facecolor(PALE)  # shows where a value is missing
            axes.tick_params(length=0)


def _key(axes: Axes, coloured: Any, label: str | None) -> None:
    bar = axes.figure.colorbar(coloured, ax=axes, pad=0.015, aspect=24)
    bar.set_label(label or "", fontsize=SMALL, color=INK)
    bar.ax.tick_params(labelsize=SMALL, labelcolor=INK, length=0)


def _mark(axis: Any, scale: Scale, width: float) -> None:
    if scale.ticks is not None:
        places, names = [place for place, _ in scale.ticks], [literal(name) for _, name in scale.ticks]
        axis.set_ticks(places, names, rotation=90 * scale.tilted)
    elif scale.numbers == "whole":
        axis.set(major_locator=MaxNLocator(5, integer=True), major_formatter=StrMethodFormatter("{x:,.0f}"))
    elif scale.numbers == "bases":
        axis.set(major_locator=MaxNLocator(int(width), integer=True), major_formatter=FuncFormatter(position_text))
    elif scale.numbers == "large":
        axis.set_major_formatter(EngFormatter())
    if scale.headings:
        places, names = [place for place, _ in scale.headings], [literal(name, 60) for _, name in scale.headings]
        crowded = max(map(len, names)) * len(names) > LETTERS_IN_INCH * width
        axis.remove_overlapping_locs = False
        axis.set_tick_params(which="minor", length=0, labeltop=True, labelbottom=False, labelcolor=INK)
        axis.set_ticks(places, names, minor=True, fontweight="bold", fontsize=SMALL, rotation=90 * crowded)


def _add_rows(axes: Axes, layer: RowDots, view: View) -> None:
    known = ~(np.isnan(layer.x) | np.isnan(layer.y)) & view.is_shown
    x, y, found, rest = on_scale(layer.x), on_scale(layer.y), known & view.found, known & ~view.found
    if layer.shows == "all":
        pale = np.zeros(len(x), dtype=bool) if layer.pale is None else layer.pale
        dots(axes, x[rest & ~pale], y[rest & ~pale], color=GREY, label="not a finding")
        dots(axes, x[rest & pale], y[rest & pale], color=PALE)
    look: dict[str, Any] = {"color": ORANGE, "marker": "D", "markersize": 4.4}
    if layer.shows == "marks on cells":
        look = {"color": "white", "markeredgecolor": INK, "markeredgewidth": 0.6, "markersize": 3.5}
    dots(axes, x[found], y[found], label=f"finding at {view.alpha:g}", **look)
    beyond = known & (np.isinf(layer.x) | np.isinf(layer.y))
    dots(axes, x[beyond], y[beyond], label="beyond the scale", **RING)


def _name_rows(axes: Axes, layer: RowDots, view: View, labelled: Ints | None) -> None:
    x, y = on_scale(layer.x), on_scale(layer.y)
    known = ~(np.isnan(x) | np.isnan(y))
    found = known & view.found
    if labelled is not None:
        rows = labelled[known[labelled]]
        dots(axes, x[rows], y[rows], **RING)
        _name_points(axes, x[rows], y[rows], view.names(rows), gap=7, insists=True)
    elif layer.named and len(leads := view.leads[found[view.leads]][:MOST_NAMES]):  # one name for a locus
        rows = np.r_[leads, np.flatnonzero(found)[thinned(x[found], y[found])]]
        _name_points(axes, x[rows], y[rows], view.names(leads), gap=5, may_cover=False)
    elif layer.named:
        rows = view.ranking[found[view.ranking]][: 2 * MOST_NAMES]
        _name_points(axes, x[rows], y[rows], view.names(rows)[:MOST_NAMES])


def _name_points(
    axes: Axes, x: Floats, y: Floats, names: list[str], gap: float = 4, may_cover: bool = True, insists: bool = False
) -> None:
    """The first points get the names, each on a side where it covers no other name, and none of the first points. Of
    two such sides, it takes the one where it covers fewer of the rest. A name without room is left out, unless the
    caller `insists`."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    width, height = 72 / axes.figure.dpi * np.array([axes.bbox.width, axes.bbox.height])  # in points
    across, up = (x - left) / (right - left) * width, (y - bottom) / (top - bottom) * height
    taken = [(a - 2, a + 2, u) for a, u in zip(across[: 2 * MOST_NAMES], up, strict=False)]
    for row, (label, a, u) in enumerate(zip(names, across, up, strict=False)):
        text = literal(label, 40 if insists else 18)
        length = 0.58 * SMALL * len(text)
        beside = across[np.abs(up - u) < SMALL]
        sides = [(a + gap, gap, "left"), (a - gap - length, -gap, "right")]
        covered = [np.sum((start < beside) & (beside < start + length)) for start, _, _ in sides]
        free = [
            sides[choice]
            for choice in np.argsort(covered, kind="stable")
            if (may_cover or not covered[choice])
            and 0 < (start := sides[choice][0]) < width - length
            and all(start > end or start + length < begin or abs(u - level) > SMALL for begin, end, level in taken)
        ]
        if free or insists:
            start, offset, side = free[0] if free else sides[int(a > width / 2)]
            place: dict[str, Any] = {"textcoords": "offset points", "ha": side, "va": "center"}
            axes.annotate(text, (x[row], y[row]), (offset, 0), fontsize=SMALL, color=INK, **place).set_in_layout(False)
            taken.append((start, start + length, u))
