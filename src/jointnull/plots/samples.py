"""Plots of the data behind a result: what users of expression data check first."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from jointnull._util.arrays import Floats, Ints
from jointnull.analysis.quality import Quality
from jointnull.parsing.annotation import SYMBOL
from jointnull.plots.style import (
    GREY,
    HEIGHT,
    INK,
    PALE,
    RING,
    SMALL,
    WIDE,
    add_legend,
    canvas,
    dots,
    line_style,
    literal,
    name_points,
    point_style,
)
from jointnull.plots.view import View
from jointnull.preparation.normalization import FACTORS, LIBRARY_SIZES
from jointnull.statistics.linear.prior import VARIANCE_PRIOR, Prior

MOST_COLOURED = 12  # groups
MOST_NAMED, MOST_IN_PLOT = 30, 12  # samples, on an axis and beside their points
MOST_COLUMNS = 400  # of a heat map
TREND_BINS, FEWEST_IN_BIN = 30, 25
SATURATED = 2.5  # standard deviations


class SampleGroups(NamedTuple):
    """How the samples are shown: `order` brings each group's together."""

    codes: Ints
    labels: list[str]
    order: Ints


def _quality(view: View) -> Quality:
    assert view.quality
    return view.quality


def _groups(quality: Quality) -> SampleGroups:
    """A numeric outcome is shown in thirds."""
    codes, numbers, names = quality.groups, quality.numbers, list(quality.group_names)
    if numbers is not None:
        codes = np.unique(np.searchsorted(np.quantile(numbers, [1 / 3, 2 / 3]), numbers), return_inverse=True)[1]
        ranges = pd.Series(numbers).groupby(codes).agg(["min", "max"]).to_numpy()
        outcome = quality.dataset.design.columns("outcome")[0].name
        names = [f"{outcome} {low:.3g}{f' to {high:.3g}' if high > low else ''}" for low, high in ranges]
    order = np.argsort(codes if numbers is None else numbers, kind="stable")
    if not 0 < len(names) <= MOST_COLOURED:
        return SampleGroups(0 * codes, [""], order)
    # A legend passes over a label that starts with an underscore.
    return SampleGroups(codes, [literal(" " * name.startswith("_") + name, 60) for name in names], order)


def _sample_names(quality: Quality, samples: Ints) -> list[str]:
    return [quality.dataset.sample_ids[sample] for sample in samples]


def _feature_names(quality: Quality, features: Ints) -> list[str]:
    ids, symbols = quality.dataset.feature_ids, quality.dataset.annotation.get(SYMBOL)
    names = [(symbols and symbols[row]) or ids[row] for row in features]
    return [
        name if names.count(name) == 1 else f"{name} ({ids[row]})" for name, row in zip(names, features, strict=True)
    ]


def _scatter_groups(figure: Figure, groups: SampleGroups, x: Floats, y: Floats) -> None:
    size = 5.5 if len(x) <= MOST_NAMED else 4 if len(x) <= 1000 else 2
    for code, label in enumerate(groups.labels):
        own = groups.codes == code
        dots(figure.axes[0], x[own], y[own], label=label, **point_style(code) | {"markersize": size})


def has_libraries(view: View) -> bool:
    return bool(view.quality and LIBRARY_SIZES in view.quality.dataset.arrays)


def libraries(view: View) -> Figure:
    quality = _quality(view)
    sizes, groups = quality.dataset.arrays[LIBRARY_SIZES], _groups(quality)
    factors, places = quality.dataset.arrays[FACTORS], np.argsort(groups.order).astype(float)
    figure, axes = canvas("Sample", "Reads in the features kept")
    if (factors != 1).any():
        dash: dict[str, Any] = {"marker": "_", "markersize": 9 if len(sizes) <= MOST_NAMED else 3, "markeredgewidth": 1}
        dots(axes, places, sizes * factors, color=GREY, label="after scaling", **dash)
    _scatter_groups(figure, groups, places, sizes)
    axes.set_ylim(0, 1.08 * max(sizes.max(), (sizes * factors).max()))
    axes.yaxis.set_major_formatter(EngFormatter())
    if len(sizes) <= MOST_NAMED:
        axes.vlines(places, 0, sizes, color=PALE, linewidth=0.8, zorder=1)
        axes.set_xticks(places, [literal(name, 14) for name in quality.dataset.sample_ids], rotation=90)
    else:
        axes.set_xticks([])
        ends = np.array([sizes.argmin(), sizes.argmax()])
        name_points(axes, places[ends], sizes[ends], _sample_names(quality, ends))
    add_legend(figure, 3)
    return figure


def has_components(view: View) -> bool:
    return bool(view.quality and view.quality.is_wide and view.quality.components)


def outliers(view: View) -> Ints:
    """Returns the outliers, the farthest first."""
    quality = _quality(view)
    order = np.argsort(-quality.distances, kind="stable")
    return order[quality.outliers[order]]


def components(view: View) -> Figure:
    quality, far = _quality(view), outliers(view)
    assert quality.components
    (x, y), shares = quality.components.scores.T, quality.components.shares
    across, up = (f"PC{number} ({share:.0%} of the variance)" for number, share in enumerate(shares, 1))
    figure, axes = canvas(across, up)
    _scatter_groups(figure, _groups(quality), x, y)
    dots(axes, x[far], y[far], label="outlier", **RING)
    axes.margins(0.08)
    order = np.r_[far, np.flatnonzero(~quality.outliers)]
    named = order if len(x) <= MOST_IN_PLOT else far[:MOST_IN_PLOT]
    name_points(axes, x[order], y[order], _sample_names(quality, named), gap=6)
    add_legend(figure, 3)
    return figure


def has_spreads(view: View) -> bool:
    return bool(view.quality and view.quality.is_wide and len(view.quality.spreads.means))


def mean_variance(view: View) -> Figure:
    quality, prior = _quality(view), view.details(VARIANCE_PRIOR)
    means, spreads = quality.spreads.means, np.sqrt(quality.spreads.variances)
    unit = ", log2 counts per million" if LIBRARY_SIZES in quality.dataset.arrays else ""
    figure, axes = canvas(f"Mean{unit}", "Square root of the residual SD")
    dots(axes, means, np.sqrt(spreads), color=PALE, markersize=2.4, label="feature")
    bins = np.array_split(np.argsort(means), np.clip(len(means) // FEWEST_IN_BIN, 1, TREND_BINS))
    middles = np.array([(np.median(means[rows]), np.median(spreads[rows])) for rows in bins])
    axes.plot(middles[:, 0], np.sqrt(middles[:, 1]), label="running median", **line_style(1))
    if prior:
        grid = np.linspace(means.min(), means.max(), 100)
        axes.plot(grid, Prior(**prior).variance(grid) ** 0.25, label="fitted prior", **line_style(0))
    axes.set_ylim(0, 1.05 * np.sqrt(spreads.max()))
    add_legend(figure, 3)
    return figure


def mapped_rows(view: View) -> Ints:
    """Returns the leading findings, each feature once, with those that rise before those that fall."""
    if not (view.quality and view.found.any()):
        return np.empty(0, dtype=np.int64)
    rows = view.ranking[view.found[view.ranking]]
    features = view.quality.feature_rows(view.result.table, rows)
    rows = rows[(features >= 0) & ~pd.Index(features).duplicated()][: view.top]
    return rows[np.argsort(view.column("statistic")[rows] < 0, kind="stable")]


def heatmap(view: View) -> Figure:
    quality, rows = _quality(view), mapped_rows(view)
    groups, count = _groups(quality), quality.dataset.design.size
    features = quality.feature_rows(view.result.table, rows)
    values = quality.standardized(features)[:, groups.order]
    if count > MOST_COLUMNS:  # the mean of neighbours
        values = pd.DataFrame(values.T).groupby(np.arange(count) * MOST_COLUMNS // count).mean().to_numpy().T
    named = count <= 2 * MOST_NAMED
    height = max(HEIGHT / 2, 1.0 + 0.15 * len(rows)) + 0.6 * named
    figure, axes = canvas("Sample", "Finding", WIDE, height)
    scale: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -SATURATED, "vmax": SATURATED}
    image = axes.imshow(values, aspect="auto", interpolation="none", extent=(0, count, len(rows), 0), **scale)
    axes.set_facecolor(PALE)  # shows where a value is missing
    axes.set_yticks(np.arange(len(rows)) + 0.5, [literal(name) for name in _feature_names(quality, features)])
    names = [literal(name, 14) for name in _sample_names(quality, groups.order)] if named else []
    axes.set_xticks(np.arange(len(names)) + 0.5, names, rotation=90 if count > 8 else 0)
    axes.tick_params(length=0)
    sizes = np.bincount(groups.codes)
    axes.vlines(np.cumsum(sizes)[:-1], 0, len(rows), color=INK, linewidth=1.2)
    for label, size, end in zip(groups.labels, sizes, np.cumsum(sizes), strict=True):
        tilt = 90 if len(label) > 100 * size / count else 0
        place: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "bottom", "rotation": tilt}
        axes.annotate(label, (end - size / 2, 0), (0, 3), fontsize=SMALL, color=INK, annotation_clip=False, **place)
    bar = figure.colorbar(image, ax=axes, pad=0.015, aspect=30, ticks=[-2, 0, 2])
    bar.set_label("Standard deviations", fontsize=SMALL, color=INK)
    bar.ax.tick_params(labelsize=SMALL, labelcolor=INK, length=0)
    return figure
