"""Natural cubic splines."""

import numpy as np

from jointnull._util.arrays import Floats


def spline_knots(means: Floats) -> Floats:
    """Returns the spline's knots: at most four, at evenly spaced quantiles. Few features get fewer."""
    count = 1 + int(np.searchsorted([3, 6, 30], len(means), side="right"))
    knots = np.unique(np.quantile(means, np.linspace(0, 1, count)))
    return knots if len(knots) > 1 else np.empty(0)


def spline_basis(x: Floats, knots: Floats) -> Floats:
    """Returns a column for each knot, the first of them constant."""
    if not len(knots):
        return np.ones((len(x), 1))
    x, knots = ((values - knots[0]) / np.ptp(knots) for values in (x, knots))
    cubes = np.maximum(x[:, None] - knots, 0.0) ** 3
    slopes = (cubes[:, :-1] - cubes[:, -1:]) / (1 - knots[:-1])
    return np.column_stack([np.ones(len(x)), x, slopes[:, :-1] - slopes[:, -1:]])
