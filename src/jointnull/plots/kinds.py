"""The plots of one result, by name."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np

from jointnull._util.arrays import Ints
from jointnull.data.features import SYMBOL
from jointnull.data.rows import FEWEST_FOR_COUNTS
from jointnull.errors import InputError, listing, unknown
from jointnull.plots import features, pvalues, samples
from jointnull.plots.chart import Chart, RowDots
from jointnull.plots.view import View
from jointnull.procedures.registry import shown_names
from jointnull.result.record import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class PlotKind:
    chart: Callable[[View], Chart] | None  # None for the one plot that has several panels
    possible: Callable[[View], bool] = lambda view: view.has(f"p_{view.procedure}")
    needs: str = "at least one tested hypothesis"


def _has_unadjusted(view: View) -> bool:
    return view.has(f"p_{view.unadjusted}")


_STATISTICS = "test statistics, which a table of p-values lacks"
_INTERVALS = "an analysis with `intervals=True`, at one of its levels"
_KEPT = "in a result that holds its data"
_AMOUNTS = f"at least {FEWEST_FOR_COUNTS} features that are measurements or counts, {_KEPT}"

# The first six are those of R's multtest, in its order.
KINDS = {
    "rejections": PlotKind(pvalues.rejections),
    "ordered": PlotKind(pvalues.ordered),
    "statistics": PlotKind(pvalues.against_statistics, lambda view: view.has("statistic"), _STATISTICS),
    "unordered": PlotKind(pvalues.unordered),
    "intervals": PlotKind(features.intervals, lambda view: view.has(f"ci_low_{view.alpha:g}"), _INTERVALS),
    "cutoffs": PlotKind(features.cutoffs, lambda view: view.has(f"cutoff_{view.alpha:g}"), _INTERVALS),
    "genome": PlotKind(
        features.genome,
        lambda view: features.has_positions(view) and _has_unadjusted(view),
        "features with positions, such as codons or variants; `unordered` plots any features in input order",
    ),
    "volcano": PlotKind(features.volcano, lambda view: view.has("statistic") and _has_unadjusted(view), _STATISTICS),
    "qq": PlotKind(pvalues.quantiles, _has_unadjusted, "unadjusted p-values"),
    "null": PlotKind(pvalues.against_null, pvalues.has_null, "a resampled null"),
    "empirical_bayes": PlotKind(
        pvalues.empirical_bayes,
        lambda view: bool(view.details("empirical_bayes")),
        "an empirical Bayes procedure, such as `eb_tppfp`",
    ),
    "true_nulls": PlotKind(
        None,
        lambda view: bool(view.details("true_nulls")) and _has_unadjusted(view),
        "a procedure that estimates the number of true nulls, such as `adaptive_bh` or `qvalue`",
    ),
    "outcomes": PlotKind(
        features.outcome_map, lambda view: len(features.mapped_pairs(view)[0]) > 0, "`outcomes`, without a `window`"
    ),
    "libraries": PlotKind(samples.libraries, samples.has_libraries, f"counts analysed with `normalize`, {_KEPT}"),
    "components": PlotKind(samples.components, samples.has_components, _AMOUNTS),
    "mean_variance": PlotKind(samples.mean_variance, samples.has_spreads, _AMOUNTS),
    "heatmap": PlotKind(
        samples.heatmap,
        lambda view: bool(len(samples.mapped_rows(view))),
        f"findings among features that are measurements or counts, {_KEPT}",
    ),
}


def figure_of(kind: str, view: View, axes: "Axes | None" = None, labelled: Ints | None = None) -> "Figure":
    from jointnull.plots import drawing, true_nulls  # matplotlib is slow to import

    if chart := KINDS[kind].chart:
        return drawing.drawn(chart(view), view, axes, labelled)
    return true_nulls.diagnostics(view)


def plot(
    result: Record,
    kind: str = "rejections",
    *,
    procedure: str | None = None,
    alpha: float | None = None,
    top: int = 10,
    logscale: bool = True,
    ax: "Axes | None" = None,
    label: Any = None,
) -> "Figure":
    """Takes the arguments of `Result.plot`."""
    settings = result.settings
    if kind not in KINDS:
        raise InputError(unknown("plot", kind, KINDS))
    if procedure is not None and procedure not in shown_names(settings):
        raise InputError(f"This result has no procedure {procedure!r}. It has {listing(shown_names(settings), 40)}.")
    if alpha is not None and not (isinstance(alpha, Real) and 0 < alpha < 1):
        raise InputError(f"`alpha` should be a number between 0 and 1, but is {alpha!r}.")
    if not isinstance(top, Integral) or top < 1:
        raise InputError(f"`top` should be a whole number from 1 up, but is {top!r}.")
    if ax is not None and not hasattr(ax, "set_xlabel"):
        raise InputError(f"`ax` should be one matplotlib Axes, but is of the type {type(ax).__name__}.")
    view, chart = (
        View(result, procedure or shown_names(settings)[0], alpha or settings.alpha[0], top, logscale),
        KINDS[kind].chart,
    )
    if not KINDS[kind].possible(view):
        raise InputError(f"The plot {kind!r} needs {KINDS[kind].needs}.")
    if ax is not None and not chart:
        raise InputError(f"The plot {kind!r} has several panels, so it can't be drawn into `ax`. Remove that.")
    if label is None:
        return figure_of(kind, view, ax)
    if not (points := [layer for layer in (chart(view).layers if chart else ()) if isinstance(layer, RowDots)]):
        raise InputError(f"The plot {kind!r} has no point for each feature to `label`. Use 'volcano' or 'genome'.")
    rows = _rows_named(result, label)
    if len(absent := rows[np.isnan(points[0].x[rows] + points[0].y[rows])]):
        raise InputError(
            f"`label`: the plot {kind!r} has no point for {listing(result.table.index[absent])}. Leave out what was "
            "not tested, and raise `top` for a plot of the leading rows."
        )
    return figure_of(kind, view, ax, rows)


def _rows_named(result: Record, given: Any) -> Ints:
    """Finds rows by their IDs, their features or their symbols."""
    table = result.table
    names = list(map(str, given)) if isinstance(given, Iterable) and not isinstance(given, str) else [str(given)]
    columns = [table.index.to_series(), *(table[name] for name in ("feature", SYMBOL) if name in table)]
    if lacking := [name for name in names if not any((column == name).any() for column in columns)]:
        raise InputError(f"`label`: this result has no feature {listing(lacking)}. Use its table's IDs or symbols.")
    return np.flatnonzero(np.any([column.isin(names) for column in columns], axis=0))
