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
