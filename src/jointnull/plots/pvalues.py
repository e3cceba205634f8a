"""Plots of p-values, and of the distributions that the procedures rest on."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from jointnull._util.arrays import Floats
from jointnull.plots.style import (
    BLUE,
    GREY,
    ORANGE,
    PALE,
    RULE,
    THINNED_ABOVE,
    WIDE,
    add_legend,
    canvas,
    dots,
    guide,
    label_axes,
    line_style,
    on_scale,
    panels,
    scatter_findings,
)
from jointnull.plots.view import View, procedure_title

SCORE = {"two-sided": "Absolute test statistic", "greater": "Test statistic", "less": "Test statistic, negated"}


def rejections(view: View) -> Figure:
    figure, axes = canvas("Level (alpha)", "Findings")
    settings = view.result.settings
    levels = np.linspace(0, min(1.0, max(0.2, 1.25 * max(view.alpha, *settings.alpha))), 401)
    for index, name in enumerate(settings.procedures):
        counts = np.searchsorted(np.sort(view.column(f"p_{name}")), levels, side="right")
        axes.step(levels, counts, where="post", label=procedure_title(name), **line_style(index))
    axes.axvline(view.alpha, **guide())
    most = max(1.05, axes.get_ylim()[1])
    axes.set(xlim=(0, levels[-1]), ylim=(-0.02 * most, most))
    axes.yaxis.set(major_locator=MaxNLocator(5, integer=True), major_formatter=StrMethodFormatter("{x:,.0f}"))
    axes.grid(axis="y", color=RULE)
    add_legend(figure)
    return figure


def ordered(view: View) -> Figure:
    figure, axes = _adjusted_canvas(view, "Rank")
    for index, name in enumerate(view.result.settings.procedures):
        values = _adjusted(view, name)
        values = np.sort(on_scale(values[~np.isnan(values)]))[:: -1 if view.logscale else 1]
        ranks = np.arange(1, len(values) + 1)
        if len(values) > THINNED_ABOVE:
            ranks = np.unique(np.geomspace(1, len(values), THINNED_ABOVE).round().astype(int))
        axes.step(ranks, values[ranks - 1], where="mid", label=procedure_title(name), **line_style(index))
    add_legend(figure)
    return figure


def against_statistics(view: View) -> Figure:
    return _scatter_adjusted(view, "Test statistic", view.column("statistic"))


def unordered(view: View) -> Figure:
    return _scatter_adjusted(view, "Hypothesis, in input order", np.arange(1.0, len(view.adjusted) + 1))


def quantiles(view: View) -> Figure:
    figure, axes = canvas("Expected −log10 p, with no effects", "Observed −log10 p, unadjusted")
    observed = view.evidence
    count = int((~np.isnan(observed)).sum())
    expected = np.full(len(observed), np.nan)
    expected[np.argsort(-observed, kind="stable")[:count]] = -np.log10((np.arange(count) + 0.5) / count)
    axes.plot(*[[0, np.nanmax(expected)]] * 2, **guide("no effects"))
    scatter_findings(axes, view, expected, observed)
    add_legend(figure, 3)
    return figure


def _adjusted(view: View, name: str) -> Floats:
    return view.neglog10(name) if view.logscale else view.column(f"p_{name}")


def _adjusted_canvas(view: View, x: str) -> tuple[Figure, Axes]:
    figure, axes = canvas(x, "−log10 adjusted p" if view.logscale else "Adjusted p")
    axes.axhline(-np.log10(view.alpha) if view.logscale else view.alpha, **guide(f"level {view.alpha:g}"))
    return figure, axes


def _scatter_adjusted(view: View, label: str, x: Floats) -> Figure:
    figure, axes = _adjusted_canvas(view, label)
    scatter_findings(axes, view, x, _adjusted(view, view.procedure))
    add_legend(figure, 3)
    return figure


def has_null(view: View) -> bool:
    maxima = view.result.details.maxima
    return view.has("statistic") and maxima is not None and not np.isnan(maxima).all()


def against_null(view: View) -> Figure:
    figure, axes = canvas(SCORE[view.result.settings.alternative], "Share in each bin")
    maxima = view.result.details.maxima
    assert maxima is not None
    maxima = np.sort(maxima[~np.isnan(maxima)])
    # A few wild resamples would squeeze all else into one bin, so the last bin takes them in.
    reach = maxima[int(0.995 * (len(maxima) - 1))]
    both = on_scale(np.concatenate([view.scores, np.minimum(maxima, reach)]))
    scores, drawn = both[: len(view.scores)], both[len(view.scores) :]
    edges = np.histogram_bin_edges(both[~np.isnan(both)], 50)
    observed, null = (np.histogram(v[~np.isnan(v)], edges)[0] / (~np.isnan(v)).sum() for v in (scores, drawn))
    axes.stairs(observed, edges, fill=True, color=PALE, label="observed statistics")
    axes.stairs(null, edges, color=BLUE, linewidth=1.6, label="largest statistic of each resample")
    if view.alpha >= 0.005:
        cut = drawn[min(len(drawn) - 1, int((1 - view.alpha) * len(drawn)))]
        axes.axvline(cut, **guide(f"passed by {100 * view.alpha:g}% of resamples"))
    found = scores[view.found]
    below = np.full(len(found), -0.04 * max(observed.max(), null.max()))
    dots(axes, found, below, color=ORANGE, marker="D", markersize=4.4, label=f"finding at {view.alpha:g}")
    axes.use_sticky_edges = False
    add_legend(figure)
    return figure


def empirical_bayes(view: View) -> Figure:
    figure, axes = canvas("Test statistic", "Density")
    grid, null, density = (view.details("empirical_bayes")[key] for key in ("grid", "null_density", "density"))
    axes.plot(grid, density, label="all statistics, f", **line_style(0))
    axes.plot(grid, null, label="null statistics, f0", **line_style(1))
    axes.set_ylim(bottom=0)
    add_legend(figure)
    return figure


def true_nulls(view: View) -> Figure:
    """Draws the four diagnostics of the estimators of m0."""
    details, p = view.details("true_nulls"), view.column(f"p_{view.unadjusted}")
    if view.result.settings.marginal == "raw":
        p = view.column("p_raw")
    p = np.sort(p[~np.isnan(p)])
    used = float(details["used"][0])
    estimate = (
        f"m0 = {used:,.0f} of {int(details['hypotheses']):,}, as {procedure_title(details['procedures'][0])} used"
    )
    figure, (histogram, uniformity, curve, error) = panels(2, 2, WIDE, 5.2)

    label_axes(histogram, "Unadjusted p", "Density")
    histogram.stairs(*np.histogram(p, 20, (0, 1), density=True), fill=True, color=PALE)
    histogram.axhline(used / int(details["hypotheses"]), **guide(estimate))

    label_axes(uniformity, "Rank of 1 − p", "1 − p")
    dots(uniformity, np.arange(1.0, len(p) + 1), 1 - p[::-1], color=GREY)
    uniformity.plot([0, used + 1], [0, 1], **guide())

    label_axes(curve, "Cut-off (lambda)", "True nulls (m0)")
    dots(curve, details["lambdas"], details["observed"], color=BLUE, label="from the p-values above lambda")
    if "spline" in details:
        curve.plot(details["lambdas"], details["spline"], label="spline", **line_style(0))
    curve.axhline(used, **guide())

    label_axes(error, "Cut-off (lambda)", "Mean squared error of m0 / m")
    dots(error, details["lambdas"], details["mse"], color=BLUE)
    add_legend(figure, 3)
    return figure
