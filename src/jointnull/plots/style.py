"""The look that all matplotlib figures share, and their SVG and PDF forms."""

import io
import re
import textwrap
import warnings
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from jointnull._util.arrays import Floats
from jointnull.plots.chart import COLOURS, DASHED, DASHES, GREY, HALF, HEIGHT, INK, MARKERS, shortened, thinned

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


class NotebookFigure(Figure):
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


def pdf(figure: Figure) -> bytes:
    """Writes a figure as PDF, with text that a drawing program can edit."""
    content = io.BytesIO()
    with matplotlib.rc_context({"pdf.fonttype": 42}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(content, format="pdf", dpi=2 * IMAGE_DPI, metadata={"CreationDate": None})
    return content.getvalue()


def literal(label: object, longest: int = LONGEST_LABEL) -> str:
    """Returns a user's label as it was typed, shortened to fit: never mathtext, and always valid XML."""
    return shortened(_NOT_XML.sub(" ", str(label)), longest).replace("$", r"\$")


def panels(rows: int, columns: int, width: float, height: float, **sharing: Any) -> tuple[Figure, list[Axes]]:
    figure = NotebookFigure(figsize=(width, height), layout="constrained")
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


def linestyle(dashes: tuple[float, ...]) -> Any:
    return (0, dashes) if dashes else "-"


def line_style(index: int) -> dict[str, Any]:
    dashes = linestyle(DASHES[index % len(DASHES)])
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": dashes, "linewidth": 1.6}


def point_style(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)], "markersize": 4.5}


def guide(label: str = "") -> dict[str, Any]:
    """Draws a reference line, such as the level."""
    return {"color": INK, "linewidth": 0.8, "linestyle": linestyle(DASHED), "label": label or None}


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


def add_heading(figure: Figure, text: str) -> Figure:
    figure.axes[0].set_title(literal(text, 70), loc="left", fontsize=TEXT, color=INK)
    return figure


def add_remark(figure: Figure, text: str) -> None:
    """Adds a remark that must stay with a figure when it is used alone."""
    figure.suptitle(text, x=0.99, ha="right", fontsize=SMALL, color=GREY, style="italic")


def dots(axes: Axes, x: Floats, y: Floats, **style: Any) -> None:
    if len(x):
        kept = thinned(x, y)
        style = {"marker": "o", "markersize": 3.2, "markeredgewidth": 0, **style}
        axes.plot(x[kept], y[kept], linestyle="", rasterized=len(kept) > MOST_VECTOR_POINTS, **style)
