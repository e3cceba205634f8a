"""Plots of calibrations and simulations."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from jointnull.plots.chart import BLUE, HEIGHT, INK, ORANGE, PALE, WIDE
from jointnull.plots.style import (
    TEXT,
    add_legend,
    canvas,
    guide,
    label_axes,
    line_style,
    literal,
    panels,
    point_style,
)
from jointnull.plots.view import procedure_title
from jointnull.procedures.registry import PROCEDURES, controlled_rate


def calibration(table: pd.DataFrame) -> Figure:
    """Draws each procedure's rate of error, as in calibration.tsv, with a band of rows for each procedure."""
    names, levels = list(table["procedure"].unique()), sorted(table["alpha"].unique())
    height = max(HEIGHT, 1.1 + len(names) * max(0.32, 0.13 * len(levels)))
    figure, axes = canvas("Rate of error without any effect", "Procedure", height=height)
    step = 0.7 / len(levels)
    y = table["procedure"].map(names.index) + (table["alpha"].map(levels.index) - (len(levels) - 1) / 2) * step
    above = table["verdict"] == "above level"
    for rows, colour, marker, label in ((~above, BLUE, "o", "consistent"), (above, ORANGE, "D", "above level")):
        if rows.any():
            axes.hlines(y[rows], table["low"][rows], table["high"][rows], color=colour, linewidth=1.2)
            axes.plot(table["rate"][rows], y[rows], marker, color=colour, markersize=4, label=label, clip_on=False)
    axes.plot(table["alpha"], y, "|", color=INK, markersize=9, markeredgewidth=1.4, label="level")
    axes.set_yticks(range(len(names)), [textwrap.fill(procedure_title(name), 22) for name in names])
    axes.set(ylim=(len(names) - 0.5, -0.5), xlim=(0, None))
    add_legend(figure, 3)
    return figure


def against_published(table: pd.DataFrame, measure: str, label: str) -> Figure:
    """`measure` is `power` or `type1`, of paper_tables.tsv."""
    figure, axes = canvas(f"{label}, as published", f"{label}, as simulated here", height=3.9)
    largest = table[[measure, f"published_{measure}"]].max(axis=None)
    axes.plot([0, largest], [0, largest], **guide())
    designs = (("stated", "design as stated", "white"), ("equicorrelated", "equal correlation", None))
    for design, title, face in designs:
        rows = table[table["design"] == design]
        x, y, error = rows[f"published_{measure}"], rows[measure], 2 * rows[f"{measure}_se"]
        axes.vlines(x, y - error, y + error, color=PALE, linewidth=0.8)
        style: dict[str, Any] = point_style(int(design != "stated")) | {"markerfacecolor": face, "markersize": 4}
        axes.plot(x, y, linestyle="", label=title, **style)
    add_legend(figure)
    return figure


def simulation_curves(table: pd.DataFrame, across: str, heading: str) -> Figure:
    """Error and power along one key of the grid. `table` has one row for each procedure and value of that key."""
    figure, (errors, powers) = panels(1, 2, WIDE, HEIGHT, sharex=True)
    title = across.replace("_", " ").capitalize()
    label_axes(errors, title, "The error rate that each controls")
    label_axes(powers, title, "Power")
    errors.set_title(textwrap.fill(heading, 70), loc="left", fontsize=TEXT, color=INK)
    numeric = pd.api.types.is_numeric_dtype(table[across])
    values = sorted(table[across].dropna().unique()) if numeric else list(table[across].dropna().unique())
    # Values that span orders of magnitude are spaced evenly, as categories are.
    even = not numeric or len(values) == 1 or (values[0] > 0 and values[-1] > 20 * values[0])
    place = dict(zip(values, range(len(values)) if even else values, strict=True))
    table = table.assign(place=table[across].map(place)).sort_values("place", kind="stable")
    groups = table.groupby("procedure", sort=False)
    dodge = 0.012 * (np.ptp(list(place.values())) or 4)
    for index, (name, rows) in enumerate(groups):
        x = rows["place"] + (index - (len(groups) - 1) / 2) * dodge / max(1, len(groups) / 5)
        style: dict[str, Any] = {**line_style(index), **point_style(index), "elinewidth": 0.7}
        if not numeric:
            style["linestyle"] = ""
        label = f"{procedure_title(name)} ({PROCEDURES[name].rate})"
        powers.errorbar(x, rows["power"], 2 * rows["power_se"], label=label, **style)
        if rate := controlled_rate(name):
            errors.errorbar(x, rows[rate], 2 * rows[f"{rate}_se"], **style)
    if across == "alpha" and len(values) > 1:
        errors.plot(list(place.values()), values, **guide("level"))
    else:
        errors.axhline(table["alpha"].iloc[0], **guide("level"))
    if even:
        errors.set_xticks(range(len(values)), [f"{v:g}" if numeric else literal(v) for v in values])
        errors.set_xlim(-0.5, len(values) - 0.5)
    errors.set_ylim(bottom=0)
    powers.set_ylim(0, 1.03)
    if table["power"].isna().all():
        powers.text(0.5, 0.5, "no effects to find", ha="center", color=INK, transform=powers.transAxes)
    add_legend(figure, 3)
    return figure
