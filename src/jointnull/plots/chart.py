"""What a plot shows, apart from what draws it: matplotlib for files, and plotly.js in the report."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from jointnull._util.arrays import Bools, Floats, Ints

# Okabe and Ito's palette. Colour is never the only cue: lines also differ in dashes, and points in shape.
BLUE, ORANGE, GREEN, PINK, SKY, AMBER = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#E69F00"
INK, GREY, PALE = "#1d2733", "#7d8793", "#b9c0c8"
COLOURS = (ORANGE, BLUE, GREEN, PINK, AMBER, SKY, INK)
DASHES = ((), (4, 1.5), (1, 1), (5, 1, 1, 1), (2, 2), (7, 2))  # lengths on and off, in widths of the line
DASHED = (4, 3)
MARKERS = "os^Dv<>PX"  # as matplotlib names them
HALF, WIDE, HEIGHT = 5.0, 10.3, 3.3  # inches. The report sets two half figures side by side
THINNED_ABOVE = 5000
CELLS = (320, 160)  # finer than a marker, so that thinning leaves the picture as it was

Named = Sequence[tuple[float, str]]  # places on an axis, with their names


@dataclass(frozen=True)
class Scale:
    """One axis."""

    title: str
    limits: tuple[float, float] | None = None
    ticks: Named | None = None
    tilted: bool = False
    headings: Named = ()  # of stretches of it
    numbers: Literal["plain", "whole", "large", "bases"] = "plain"


@dataclass(frozen=True)
class Dots:
    """Points. Their `names` show on hovering, and the first `printed` of them are also written where there is room."""

    x: Floats
    y: Floats
    label: str = ""
    colour: str = GREY
    marker: str = "o"
    size: float = 3.2
    hollow: bool = False
    names: Sequence[str] = ()
    printed: int = 0
    rows: Ints | None = None  # of the table, or -1
    shades: Floats | None = None  # from 0 to 1, in place of the colour. The label says of what


@dataclass(frozen=True)
class RowDots:
    """A point for each row of the table, marked if it is a finding. A row with NaN has none."""

    x: Floats
    y: Floats
    pale: Bools | None = None
    shows: Literal["all", "findings", "marks on cells"] = "all"
    named: bool = True  # the leading findings


@dataclass(frozen=True)
class Line:
    x: Floats
    y: Floats
    label: str = ""
    colour: str = INK
    dashes: tuple[float, ...] = ()
    width: float = 1.6
    steps: Literal["", "post", "mid"] = ""
    filled: bool = False


@dataclass(frozen=True)
class Guide:
    """A line across the whole plot."""

    at: float
    label: str = ""
    upright: bool = False
    colour: str = INK
    dashes: tuple[float, ...] = DASHED


@dataclass(frozen=True)
class Strokes:
    ends: Floats  # strokes, by their two ends, by x and y
    colour: str
    width: float = 1.4


@dataclass(frozen=True)
class Cells:
    """A heat map from `-reach` to `reach`. Its lines lie at 0, 1, ..., and its columns share `width` such places."""

    values: Floats
    label: str
    reach: float
    width: int
    lines: Sequence[str]
    columns: Sequence[str]
    rows: Ints  # of the table, for each cell or for each line, or -1


Layer = Dots | RowDots | Line | Guide | Strokes | Cells


@dataclass(frozen=True)
class Chart:
    x: Scale
    y: Scale
    layers: Sequence[Layer]
    wide: bool = False
    height: float = HEIGHT
    legend_columns: int = 3


def series(index: int, x: Floats, y: Floats, label: str, steps: Literal["", "post", "mid"] = "") -> Line:
    """Returns one of several lines, each with a look of its own."""
    return Line(x, y, label, COLOURS[index % len(COLOURS)], DASHES[index % len(DASHES)], steps=steps)


def strokes(x0: Floats, y0: Floats, x1: Floats, y1: Floats, colour: str, width: float = 1.4) -> Strokes:
    return Strokes(np.stack([x0, y0, x1, y1], axis=1).reshape(-1, 2, 2), colour, width)


def thinned(x: Floats, y: Floats, grid: tuple[int, int] = CELLS) -> Ints:
    """Returns the points to draw: all of a few, and of many one in each occupied cell of a grid, so that outliers
    stay."""
    if len(x) <= THINNED_ABOVE:
        return np.arange(len(x))
    column, row = ((_unit(values) * (cells - 1)).astype(int) for values, cells in zip((x, y), grid, strict=True))
    holder = np.full(grid, -1)
    holder[column, row] = np.arange(len(x))
    return np.sort(holder[holder >= 0])


def _unit(values: Floats) -> Floats:
    return (values - values.min()) / (np.ptp(values) or 1.0)


def on_scale(values: Floats) -> Floats:
    """Moves infinite values to just beyond the finite ones."""
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 0.0)
    margin = 0.1 * (high - low) or 1.0
    return np.clip(values, low - margin, high + margin)


def shortened(label: object, longest: int = 26) -> str:
    text = str(label)
    return text if len(text) <= longest else text[: longest - 1] + "…"


def position_text(value: float, _: object = None) -> str:
    return f"{value / 1e6:.9g} Mb" if abs(value) >= 1e6 else f"{value:,.0f}"
