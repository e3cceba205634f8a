"""Log odds ratios by Firth's penalized likelihood, which are finite even if all carriers are cases."""

import math

import numpy as np

from jointnull._util.arrays import Bools, Floats
from jointnull.kernels.jit import dot, summing_kernel

MOST_STEPS = 200
LONGEST_STEP = 4.0  # in any sample's log odds
RIDGE = 1e-12  # for a covariate that is constant on a feature's own samples


@summing_kernel
def _factor(design: Floats, weights: Floats, scratch: Floats, out: Floats) -> None:
    """Writes the Cholesky factor of the weighted Gram matrix."""
    for a in range(len(design)):
        for i in range(len(weights)):
            scratch[i] = design[a, i] * weights[i]
        for b in range(a + 1):
            value = dot(scratch, design[b])
            for c in range(b):
                value -= out[a, c] * out[b, c]
            out[a, b] = math.sqrt(max(value, 0.0) + RIDGE) if a == b else value / out[b, b]


@summing_kernel
def _forward(factor: Floats, rows: Floats, out: Floats) -> None:
    for a in range(len(rows)):
        own, reciprocal = out[a], 1 / factor[a, a]
        for i in range(len(own)):
            own[i] = rows[a, i] * reciprocal
        for b in range(a):
            earlier, amount = out[b], factor[a, b] * reciprocal
            for i in range(len(own)):
                own[i] -= amount * earlier[i]


@summing_kernel
def firth_slopes(x: Floats, present: Bools, basis: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Returns each row's coefficient beside the rows of `basis`, on the samples that are `present`, and its standard
    error."""
    size, last = len(y), len(basis)
    slopes, errors, factor, steps = (
        np.zeros(len(x)),
        np.zeros(len(x)),
        np.empty((last + 1, last + 1)),
        np.empty(last + 1),
    )
    design, solved = np.empty((last + 1, size)), np.empty((last + 1, size))
    log_odds, mu, weights, leverage, work = (
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty(size),
        np.empty(size),
    )
    cases = dot(y, y)
    for j in range(len(x)):
        for i in range(size):
            log_odds[i] = math.log(cases / (size - cases))
            for a in range(last + 1):
                design[a, i] = (x[j, i] if a == last else basis[a, i]) * present[j, i]
        for _ in range(MOST_STEPS):
            for i in range(size):
                mu[i] = 1 / (1 + math.exp(-log_odds[i]))
                weights[i], leverage[i] = mu[i] * (1 - mu[i]), 0.0
            _factor(design, weights, work, factor)
            _forward(factor, design, solved)
            errors[j] = 1 / factor[last, last]
            for a in range(last + 1):
                for i in range(size):
                    leverage[i] += weights[i] * solved[a, i] * solved[a, i]
            # The penalty adds `leverage` to each sample's count. Without that here, lone carriers oscillate.
            for i in range(size):
                weights[i], mu[i] = weights[i] * (1 + leverage[i]), y[i] - mu[i] + leverage[i] * (0.5 - mu[i])
            _factor(design, weights, work, factor)
            for a in range(last + 1):
                steps[a] = (dot(design[a], mu) - dot(factor[a, :a], steps[:a])) / factor[a, a]
            for i in range(size):
                work[i] = 0.0
            for a in range(last, -1, -1):
                for b in range(a + 1, last + 1):
                    steps[a] -= factor[b, a] * steps[b]
                steps[a] /= factor[a, a]
                for i in range(size):
                    work[i] += steps[a] * design[a, i]
            longest = 0.0
            for i in range(size):
                longest = max(longest, abs(work[i]))
            share = LONGEST_STEP / max(longest, LONGEST_STEP)
            slopes[j] += share * steps[last]
            if not longest > 1e-6:
                break
            for i in range(size):
                log_odds[i] += share * work[i]
    return slopes, errors
