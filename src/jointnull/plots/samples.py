"""Plots of the data behind a result: what users of expression data check first."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from jointnull._util.arrays import Floats, Ints
from jointnull.analysis.quality import Quality
from jointnull.plots.chart import (
    COLOURS,
    GREY,
    HEIGHT,
    MARKERS,
    PALE,
    Cells,
    Chart,
    Dots,
    Guide,
    Layer,
    Scale,
    series,
    shortened,
    strokes,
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
    return SampleGroups(codes, [shortened(name, 60) for name in names], order)


def _sample_names(quality: Quality, samples: Ints) -> list[str]:
    return [quality.dataset.sample_ids[sample] for sample in samples]


def _by_group(quality: Quality, x: Floats, y: Floats) -> list[Dots]:
    size, groups, layers = 5.5 if len(x) <= MOST_NAMED else 4 if len(x) <= 1000 else 2, _groups(quality), []
    for code, label in enumerate(groups.labels):
        own, look = np.flatnonzero(groups.codes == code), (COLOURS[code % len(COLOURS)], MARKERS[code % len(MARKERS)])
        layers.append(Dots(x[own], y[own], label, *look, size, names=_sample_names(quality, own)))
    return layers


def _names_only(quality: Quality, x: Floats, y: Floats, samples: Ints, printed: int) -> Dots:
    return Dots(x[samples], y[samples], size=0, names=_sample_names(quality, samples), printed=printed)


def has_libraries(view: View) -> bool:
    return bool(view.quality and LIBRARY_SIZES in view.quality.dataset.arrays)


def libraries(view: View) -> Chart:
    quality = _quality(view)
    sizes, order = quality.dataset.arrays[LIBRARY_SIZES], _groups(quality).order
    scaled, places = sizes * quality.dataset.arrays[FACTORS], np.argsort(order).astype(float)
    layers: list[Layer] = []
    if (scaled != sizes).any():
        size = 9 if len(sizes) <= MOST_NAMED else 3
        layers.append(Dots(places, scaled, "after scaling", GREY, "_", size, names=quality.dataset.sample_ids))
    layers += _by_group(quality, places, sizes)
    if len(sizes) <= MOST_NAMED:
        layers.insert(0, strokes(places, 0 * places, places, sizes, PALE, 0.8))
        ticks = list(enumerate(shortened(name, 14) for name in _sample_names(quality, order)))
    else:
        layers.append(_names_only(quality, places, sizes, np.array([sizes.argmin(), sizes.argmax()]), 2))
        ticks = []
    up = Scale("Reads in the features kept", (0, 1.08 * max(sizes.max(), scaled.max())), numbers="large")
    return Chart(Scale("Sample", ticks=ticks, tilted=True), up, layers)


def has_components(view: View) -> bool:
    return bool(view.quality and view.quality.is_wide and view.quality.components)


def outliers(view: View) -> Ints:
    """Returns the outliers, the farthest first."""
    quality = _quality(view)
    order = np.argsort(-quality.distances, kind="stable")
    return order[quality.outliers[order]]


def components(view: View) -> Chart:
    quality, far = _quality(view), outliers(view)
    assert quality.components
    (x, y), shares = quality.components.scores.T, quality.components.shares
    across, up = (Scale(f"PC{number} ({share:.0%} of the variance)") for number, share in enumerate(shares, 1))
    rings = Dots(x[far], y[far], "outlier", hollow=True, names=_sample_names(quality, far))
    order, printed = np.r_[far, np.flatnonzero(~quality.outliers)], len(x) if len(x) <= MOST_IN_PLOT else len(far)
    names = _names_only(quality, x, y, order, min(printed, MOST_IN_PLOT))
    return Chart(across, up, [*_by_group(quality, x, y), rings, names])


def has_spreads(view: View) -> bool:
    return bool(view.quality and view.quality.is_wide and len(view.quality.spreads.means))


def mean_variance(view: View) -> Chart:
    quality, prior = _quality(view), view.details(VARIANCE_PRIOR)
    means, spreads, features = quality.spreads.means, np.sqrt(quality.spreads.variances), quality.varying
    bins = np.array_split(np.argsort(means), np.clip(len(means) // FEWEST_IN_BIN, 1, TREND_BINS))
    middles = np.array([(np.median(means[rows]), np.median(spreads[rows])) for rows in bins])
    names = [quality.dataset.feature_ids[feature] for feature in features.tolist()]
    layers: list[Layer] = [
        Dots(means, np.sqrt(spreads), "feature", PALE, size=2.4, names=names, rows=view.first_rows(features)),
        series(1, middles[:, 0], np.sqrt(middles[:, 1]), "running median"),
    ]
    if prior:
        grid = np.linspace(means.min(), means.max(), 100)
        layers.append(series(0, grid, Prior(**prior).variance(grid) ** 0.25, "fitted prior"))
    up = Scale("Square root of the residual SD", (0, 1.05 * np.sqrt(spreads.max())))
    return Chart(Scale(", ".join(filter(None, ["Mean", view.unit]))), up, layers)


def mapped_rows(view: View) -> Ints:
    """Returns the leading findings, each feature once, with those that rise before those that fall."""
    if not (view.quality and view.found.any()):
        return np.empty(0, dtype=np.int64)
    rows = view.ranking[view.found[view.ranking]]
    features = view.feature_rows(rows)
    rows = rows[(features >= 0) & ~pd.Index(features).duplicated()][: view.top]
    return rows[np.argsort(view.column("statistic")[rows] < 0, kind="stable")]


def heatmap(view: View) -> Chart:
    quality, rows = _quality(view), mapped_rows(view)
    groups, count, names = _groups(quality), quality.dataset.design.size, view.feature_names(rows)
    values, samples = (
        quality.standardized(view.feature_rows(rows))[:, groups.order],
        _sample_names(quality, groups.order),
    )
    if count > MOST_COLUMNS:  # the mean of neighbours
        columns = np.arange(count) * MOST_COLUMNS // count
        values = pd.DataFrame(values.T).groupby(columns).mean().to_numpy().T
        samples = [f"{samples[first]} and its neighbours" for first in np.unique(columns, return_index=True)[1]]
    sizes, named = np.bincount(groups.codes), count <= 2 * MOST_NAMED
    ticks = list(enumerate(shortened(name, 14) for name in samples)) if named else []
    headings = [
        (end - size / 2 - 0.5, label) for label, size, end in zip(groups.labels, sizes, np.cumsum(sizes), strict=True)
    ]
    layers: list[Layer] = [Cells(values, "Standard deviations", SATURATED, count, names, samples, rows[:, None])]
    layers += [Guide(end - 0.5, upright=True, dashes=()) for end in np.cumsum(sizes)[:-1]]
    across = Scale("Sample", (-0.5, count - 0.5), ticks, count > 8, headings)
    up = Scale("Finding", (len(rows) - 0.5, -0.5), list(enumerate(map(shortened, names))))
    return Chart(across, up, layers, True, max(HEIGHT / 2, 1.0 + 0.15 * len(rows)) + 0.6 * named)
