"""Plots of p-values, and of the distributions that the procedures rest on."""

import numpy as np

from jointnull._util.arrays import Floats
from jointnull.plots.chart import (
    BLUE,
    DASHED,
    PALE,
    THINNED_ABOVE,
    Chart,
    Guide,
    Layer,
    Line,
    RowDots,
    Scale,
    on_scale,
    series,
)
from jointnull.plots.view import View, procedure_title

SCORE = {"two-sided": "Absolute test statistic", "greater": "Test statistic", "less": "Test statistic, negated"}
WILDEST = 0.005  # of the resamples, which would squeeze all else into one bin


def rejections(view: View) -> Chart:
    settings = view.result.settings
    levels = np.linspace(0, min(1.0, max(0.2, 1.25 * max(view.alpha, *settings.alpha))), 401)
    counts = [np.searchsorted(np.sort(view.column(f"p_{name}")), levels, "right") for name in settings.procedures]
    titles, most = map(procedure_title, settings.procedures), 1.05 * max(1, int(np.max(counts)))
    lines = [series(index, levels, counts[index].astype(float), title, "post") for index, title in enumerate(titles)]
    across, up = Scale("Level (alpha)", (0, levels[-1])), Scale("Findings", (-0.02 * most, most), numbers="whole")
    return Chart(across, up, [*lines, Guide(view.alpha, upright=True)], legend_columns=2)


def ordered(view: View) -> Chart:
    lines: list[Layer] = []
    for index, name in enumerate(view.result.settings.procedures):
        values = _adjusted(view, name)
        values = np.sort(on_scale(values[~np.isnan(values)]))[:: -1 if view.logscale else 1]
        ranks = np.arange(1, len(values) + 1)
        if len(values) > THINNED_ABOVE:
            ranks = np.unique(np.geomspace(1, len(values), THINNED_ABOVE).round().astype(int))
        lines.append(series(index, ranks.astype(float), values[ranks - 1], procedure_title(name), "mid"))
    return _of_adjusted(view, "Rank", lines)


def against_statistics(view: View) -> Chart:
    return _of_adjusted(view, "Test statistic", [RowDots(view.column("statistic"), _adjusted(view, view.procedure))])


def unordered(view: View) -> Chart:
    points = RowDots(np.arange(1.0, len(view.adjusted) + 1), _adjusted(view, view.procedure))
    return _of_adjusted(view, "Hypothesis, in input order", [points])


def quantiles(view: View) -> Chart:
    observed = view.evidence
    count = int((~np.isnan(observed)).sum())
    expected = np.full(len(observed), np.nan)
    expected[np.argsort(-observed, kind="stable")[:count]] = -np.log10((np.arange(count) + 0.5) / count)
    ends = np.array([0, np.nanmax(expected)])
    layers: list[Layer] = [Line(ends, ends, "no effects", dashes=DASHED, width=0.8), RowDots(expected, observed)]
    return Chart(Scale("Expected −log10 p, with no effects"), Scale("Observed −log10 p, unadjusted"), layers)


def _adjusted(view: View, name: str) -> Floats:
    return view.neglog10(name) if view.logscale else view.column(f"p_{name}")


def _of_adjusted(view: View, across: str, layers: list[Layer]) -> Chart:
    level = Guide(-np.log10(view.alpha) if view.logscale else view.alpha, f"level {view.alpha:g}")
    up = Scale("−log10 adjusted p" if view.logscale else "Adjusted p")
    return Chart(Scale(across), up, [level, *layers], legend_columns=2)


def has_null(view: View) -> bool:
    maxima = view.result.details.maxima
    return view.has("statistic") and maxima is not None and not np.isnan(maxima).all()


def _sorted_maxima(view: View) -> Floats:
    maxima = view.result.details.maxima
    assert maxima is not None
    return np.sort(maxima[~np.isnan(maxima)])


def null_cutoff(view: View) -> float:
    """Returns the score that the level's share of the resamples' maxima pass."""
    maxima = _sorted_maxima(view)
    return float(maxima[min(len(maxima) - 1, int((1 - view.alpha) * len(maxima)))])


def against_null(view: View) -> Chart:
    maxima = _sorted_maxima(view)
    reach = maxima[int((1 - WILDEST) * (len(maxima) - 1))]
    both = on_scale(np.concatenate([view.scores, np.minimum(maxima, reach)]))
    scores, drawn = both[: len(view.scores)], both[len(view.scores) :]
    edges = np.histogram_bin_edges(both[~np.isnan(both)], 50)
    observed, null = (np.histogram(v[~np.isnan(v)], edges)[0] / (~np.isnan(v)).sum() for v in (scores, drawn))
    layers: list[Layer] = [
        Line(edges, np.r_[observed, 0], "observed statistics", PALE, steps="post", filled=True),
        Line(np.r_[edges[0], edges], np.r_[0, null, 0], "largest statistic of each resample", BLUE, steps="post"),
    ]
    if view.alpha >= WILDEST:
        layers.append(Guide(min(null_cutoff(view), drawn[-1]), f"passed by {100 * view.alpha:g}% of resamples", True))
    below = np.full(len(scores), -0.04 * max(observed.max(), null.max()))
    layers.append(RowDots(scores, below, shows="findings", named=False))
    return Chart(Scale(SCORE[view.result.settings.alternative]), Scale("Share in each bin"), layers, legend_columns=2)


def empirical_bayes(view: View) -> Chart:
    grid, null, density = (view.details("empirical_bayes")[key] for key in ("grid", "null_density", "density"))
    lines = [series(0, grid, density, "all statistics, f"), series(1, grid, null, "null statistics, f0")]
    return Chart(Scale("Test statistic"), Scale("Density", (0, 1.05 * np.nanmax([null, density]))), lines)
