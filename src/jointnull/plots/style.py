"""The look that all figures share, the drawing of many points, and their SVG form."""

import io
import re
import textwrap
import warnings
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from jointnull._util.arrays import Bools, Floats, Ints
from jointnull.plots.view import View

# Okabe and Ito's palette. Colour is never the only cue: lines also differ in dashes, and points in shape.
BLUE, ORANGE, GREEN, PINK, SKY, AMBER = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#E69F00"
INK, GREY, PALE, RULE = "#1d2733", "#7d8793", "#b9c0c8", "#e6e9ed"
COLOURS = (ORANGE, BLUE, GREEN, PINK, AMBER, SKY, INK)
DASHES = ("-", (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1, 1, 1)), (0, (2, 2)), (0, (7, 2)))
MARKERS = "os^Dv<>PX"
HALF, WIDE = 5.0, 10.3  # widths in inches; the report sets two half figures side by side
HEIGHT = 3.3
TEXT, SMALL = 9.5, 8.5
LONGEST_LABEL = 26
IMAGE_DPI = 170  # of the layers with too many points for vectors

_NOT_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
_SVG: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "jointnull",  # the same figure gives the same bytes
    "svg.image_inline": True,
    "font.sans-serif": ["Arial", "Liberation Sans", "Helvetica", "DejaVu Sans"],
}
MOST_VECTOR_POINTS = 600
THINNED_ABOVE = 5000
CELLS = (320, 160)  # finer than a marker, so that thinning leaves the picture as it was
MOST_NAMES = 10
RING: dict[str, Any] = {"markersize": 9, "markerfacecolor": "none", "markeredgewidth": 0.7, "color": INK}


class Chart(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_svg_(self) -> str:
        return svg(self)


def svg(figure: Figure) -> str:
    """Writes a figure as SVG, but not by `savefig`, which draws everything twice."""
    text, canvas, dpi = io.StringIO(), figure.canvas, figure.dpi
    with matplotlib.rc_context(_SVG), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the viewer's fonts draw the text, not ours
        try:
            figure.dpi = IMAGE_DPI
            FigureCanvasSVG(figure).print_svg(text, metadata={"Date": None, "Creator": None})
        finally:
            figure.dpi = dpi
            figure.set_canvas(canvas)
    return text.getvalue()


def literal(label: object, longest: int = LONGEST_LABEL) -> str:
    """Returns a user's label as it was typed, shortened to fit: never mathtext, and always valid XML."""
    text = _NOT_XML.sub(" ", str(label))
    return (text if len(text) <= longest else text[: longest - 1] + "…").replace("$", r"\$")


def panels(rows: int, columns: int, width: float, height: float, **sharing: Any) -> tuple[Figure, list[Axes]]:
    figure = Chart(figsize=(width, height), layout="constrained")
    every = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for axes in every:
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(GREY)
        axes.tick_params(labelsize=SMALL, color=GREY, labelcolor=INK, length=3)
        axes.locator_params(nbins=5)
    return figure, every


def label_axes(axes: Axes, x: str, y: str) -> None:
    axes.set_xlabel(x, fontsize=TEXT, color=INK)
    axes.set_ylabel(y, fontsize=TEXT, color=INK)


def canvas(x: str, y: str, width: float = HALF, height: float = HEIGHT) -> tuple[Figure, Axes]:
    figure, (axes,) = panels(1, 1, width, height)
    label_axes(axes, x, y)
    return figure, axes


def line_style(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)], "linewidth": 1.6}


def point_style(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)], "markersize": 4.5}


def guide(label: str = "") -> dict[str, Any]:
    """Draws a reference line, such as the level."""
    return {"color": INK, "linewidth": 0.8, "linestyle": (0, (4, 3)), "label": label or None}


def add_legend(figure: Figure, columns: int = 2) -> None:
    """Adds one legend below all panels. The figure grows to hold a long one."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if not entries:
        return
    letters = int(14 * figure.get_figwidth() / min(columns, len(entries))) - 3
    labels = [textwrap.fill(label, letters) for label in entries]
    lines = sum(label.count("\n") + 1 for label in labels)
    figure.set_figheight(figure.get_figheight() + 0.19 * (-(-lines // columns) - 1))
    options: dict[str, Any] = {"frameon": False, "fontsize": SMALL, "labelcolor": INK, "columnspacing": 1.2}
    options["loc"] = "outside lower center"
    figure.legend(entries.values(), labels, ncols=columns, handlelength=2.4, **options)


def add_remark(figure: Figure, text: str) -> None:
    """Adds a remark that must stay with a figure when it is used alone."""
    figure.suptitle(text, x=0.99, ha="right", fontsize=SMALL, color=GREY, style="italic")


def thinned(x: Floats, y: Floats) -> Ints:
    """Returns the points to draw: all of a few, and of many one in each occupied cell of a grid, so that outliers
    stay."""
    if len(x) <= THINNED_ABOVE:
        return np.arange(len(x))
    column, row = ((_unit(values) * (cells - 1)).astype(int) for values, cells in zip((x, y), CELLS, strict=True))
    holder = np.full(CELLS, -1)
    holder[column, row] = np.arange(len(x))
    return np.sort(holder[holder >= 0])


def _unit(values: Floats) -> Floats:
    return (values - values.min()) / (np.ptp(values) or 1.0)


def on_scale(values: Floats) -> Floats:
    """Infinite values moved to just beyond the finite ones."""
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 0.0)
    margin = 0.1 * (high - low) or 1.0
    return np.clip(values, low - margin, high + margin)


def dots(axes: Axes, x: Floats, y: Floats, **style: Any) -> None:
    if len(x):
        kept = thinned(x, y)
        style = {"marker": "o", "markersize": 3.2, "markeredgewidth": 0, **style}
        axes.plot(x[kept], y[kept], linestyle="", rasterized=len(kept) > MOST_VECTOR_POINTS, **style)


def scatter_findings(axes: Axes, view: View, x: Floats, y: Floats, shaded: Bools | None = None) -> None:
    """Every hypothesis, with the findings marked and the best of them named. `shaded` ones are drawn paler."""
    infinite, known = np.isinf(x) | np.isinf(y), ~(np.isnan(x) | np.isnan(y))
    x, y = on_scale(x), on_scale(y)
    found, rest = known & view.found, known & ~view.found
    pale = np.zeros(len(x), dtype=bool) if shaded is None else shaded
    dots(axes, x[rest & ~pale], y[rest & ~pale], color=GREY, label="not a finding")
    dots(axes, x[rest & pale], y[rest & pale], color=PALE)
    dots(axes, x[found], y[found], color=ORANGE, marker="D", markersize=4.4, label=f"finding at {view.alpha:g}")
    dots(axes, x[known & infinite], y[known & infinite], label="beyond the scale", **RING)
    axes.margins(x=0.03, y=0.09)
    if len(leads := view.leads[found[view.leads]][:MOST_NAMES]):  # one name for a locus, where there is room
        rows = np.r_[leads, np.flatnonzero(found)[thinned(x[found], y[found])]]
        name_points(axes, x[rows], y[rows], view.names(leads), gap=5, may_cover=False)
    else:
        rows = view.ranking[found[view.ranking]][: 2 * MOST_NAMES]
        name_points(axes, x[rows], y[rows], view.names(rows)[:MOST_NAMES])


def name_points(axes: Axes, x: Floats, y: Floats, names: list[str], gap: float = 4, may_cover: bool = True) -> None:
    """The first points get the names, each on a side where it covers no other name, and none of the first points. Of
    two such sides, it takes the one where it covers fewer of the rest."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    points = 72 / axes.figure.dpi
    width, height = points * axes.figure.bbox.width - 50, points * axes.figure.bbox.height - 72  # less the margins
    across, up = (x - left) / (right - left) * width, (y - bottom) / (top - bottom) * height
    taken = [(a - 2, a + 2, u) for a, u in zip(across[: 2 * MOST_NAMES], up, strict=False)]
    for row, (label, a, u) in enumerate(zip(names, across, up, strict=False)):
        text = literal(label, 18)
        length = 0.58 * SMALL * len(text)
        beside = across[np.abs(up - u) < SMALL]
        sides = [(a + gap, gap, "left"), (a - gap - length, -gap, "right")]
        covered = [np.sum((start < beside) & (beside < start + length)) for start, _, _ in sides]
        for choice in np.argsort(covered, kind="stable"):
            start, offset, side = sides[choice]
            clear = all(start > end or start + length < begin or abs(u - level) > SMALL for begin, end, level in taken)
            if clear and (may_cover or not covered[choice]) and 0 < start < width - length:
                place: dict[str, Any] = {"textcoords": "offset points", "ha": side, "va": "center"}
                name = axes.annotate(text, (x[row], y[row]), (offset, 0), fontsize=SMALL, color=INK, **place)
                name.set_in_layout(False)
                taken.append((start, start + length, u))
                break
