"""What stands for a user's own statistic in the suite."""

import numpy as np

from jointnull._util.arrays import Floats


def slope_t(x: Floats, y: Floats, covariates: Floats | None = None) -> Floats:
    """The t of each row's regression on y, with at most one covariate."""
    x, y, df = x - x.mean(axis=1, keepdims=True), y - y.mean(), len(y) - 2
    if covariates is not None:
        z = covariates[:, -1] - covariates[:, -1].mean()
        x, y, df = x - np.outer(x @ z / (z @ z), z), y - z * (y @ z) / (z @ z), df - 1
    r = x @ y / np.sqrt((x * x).sum(axis=1) * (y @ y))
    return r * np.sqrt(df / (1 - r * r))
