"""Means that pass over missing values."""

import numpy as np

from jointnull._util.arrays import Floats
from jointnull.kernels.jit import summing_kernel


@summing_kernel
def row_means(x: Floats) -> Floats:
    means = np.empty(len(x))
    for j in range(len(x)):
        row, total, count = x[j], 0.0, 0.0
        for i in range(len(row)):
            total += row[i] if row[i] == row[i] else 0.0
            count += 1.0 if row[i] == row[i] else 0.0
        means[j] = total / count
    return means


@summing_kernel
def row_deviations(x: Floats) -> Floats:
    out = np.empty(x.shape)
    for j in range(len(x)):
        row, target, mean, varying = x[j], out[j], row_means(x[j : j + 1])[0], 0
        for i in range(len(row)):
            target[i] = row[i] - mean if row[i] == row[i] else 0.0
            varying += abs(target[i]) > 1e-13 * abs(mean)
        if not varying:
            target[:] = 0.0
    return out
