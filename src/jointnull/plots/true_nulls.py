"""The four diagnostics of the estimated number of true nulls."""

import numpy as np
from matplotlib.figure import Figure

from jointnull.plots.chart import BLUE, GREY, PALE, WIDE
from jointnull.plots.style import add_legend, dots, guide, label_axes, line_style, panels
from jointnull.plots.view import View, procedure_title


def diagnostics(view: View) -> Figure:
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
