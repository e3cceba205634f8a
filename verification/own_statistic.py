"""What stands for a user's own statistic in the suite. Both take, and ignore, weights."""

from typing import Any

import numpy as np

from jointnull._util.arrays import Floats


def _partial(x: Floats, y: Floats | None, covariates: Floats | None) -> tuple[Floats, Floats, int]:
    """The rows and the outcome given at most one covariate, and the degrees of freedom. No outcome is a constant."""
    df = x.shape[1] - 1
    if y is None:
        return x, np.ones(x.shape[1]), df
    x, y = x - x.mean(axis=1, keepdims=True), y - y.mean()
    if covariates is None:
        return x, y, df - 1
    z = covariates[:, -1] - covariates[:, -1].mean()
    return x - np.outer(x @ z / (z @ z), z), y - z * (y @ z) / (z @ z), df - 2


def slope(x: Floats, y: Floats | None = None, covariates: Floats | None = None, weights: Any = None) -> Floats:
    x, y, _ = _partial(x, y, covariates)
    return x @ y / (y @ y)


def slope_t(x: Floats, y: Floats | None = None, covariates: Floats | None = None, weights: Any = None) -> Floats:
    x, y, df = _partial(x, y, covariates)
    r = x @ y / np.sqrt((x * x).sum(axis=1) * (y @ y))
    return r * np.sqrt(df / (1 - r * r))
