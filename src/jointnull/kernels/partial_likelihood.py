"""Newton's method for Efron's partial likelihood, for many features side by side.

The inner loops run over the features ("lanes"), so that they vectorise. No lane's arithmetic depends on another's.
Samples come sorted by stratum, and then from the latest time to the earliest.
"""

import math

import numpy as np

from jointnull._util.arrays import Bools, Floats, Ints
from jointnull.kernels.jit import inline, kernel

# Newton's method stops at a step of this many standard errors.
OBSERVED_PRECISION = 1e-9
RESAMPLED_PRECISION = 1e-6
MOST_STEPS = 50
FLAT = 1e-11  # information below this share of the events' weight is none; all variables have unit spread
Events = tuple[Bools, Bools, Bools]  # for each sample: died, is its stratum's first, is the last at its time
_TAYLOR = tuple(1.0 / math.factorial(power) for power in range(13))


@inline
def _exp(value: float) -> float:
    """Unlike the library's, this vectorises. It is held within a range whose sums can't overflow."""
    value = min(max(value, -600.0), 600.0)
    twos = np.floor(value * 1.4426950408889634 + 0.5)
    x = (value - twos * 0.6931471803691238) - twos * 1.9082149292705877e-10
    c, square = _TAYLOR, x * x
    even = c[0] + square * (
        c[2] + square * (c[4] + square * (c[6] + square * (c[8] + square * (c[10] + square * c[12]))))
    )
    odd = c[1] + square * (c[3] + square * (c[5] + square * (c[7] + square * (c[9] + square * c[11]))))
    return (even + x * odd) * np.int64((np.int64(twos) + 1023) << 52).view(np.float64)


@kernel
def _derivatives(
    x: Floats, source: Ints, z: Floats, weights: Floats, counts: Floats, events: Events, beta: Floats, lanes: int
) -> tuple[Floats, Floats]:
    """Returns the score and the information's lower triangle. The feature is the last variable."""
    died, opens_stratum, closes_time = events
    size, width = beta.shape
    score, information = np.zeros((size, width)), np.zeros((size, size, width))
    # Risk-weighted products of 1 and the variables: for those who outlive this time, and for those who die at it.
    living, dying = np.zeros((size + 1, size + 1, width)), np.zeros((size + 1, size + 1, width))
    values, means = np.ones((size + 1, width)), np.empty((size + 1, width))
    risk, deaths, dead_weight = np.empty(width), np.zeros(width), np.zeros(width)
    left, share, per_risk = np.empty(width), np.empty(width), np.empty(width)
    most_deaths = 0
    for i in range(len(source)):
        if opens_stratum[i]:
            living[:] = 0.0
        if counts[i] > 0:
            row, weight, count = source[i], weights[i], counts[i]
            for k in range(lanes):
                values[size, k] = x[row, k] if x[row, k] == x[row, k] else 0.0
            for k in range(lanes):
                risk[k] = beta[size - 1, k] * values[size, k]
            for a in range(size - 1):
                covariate = z[i, a]
                for k in range(lanes):
                    values[a + 1, k] = covariate
                    risk[k] += beta[a, k] * covariate
            for k in range(lanes):
                share[k] = weight if x[row, k] == x[row, k] else 0.0
            for k in range(lanes):
                risk[k] = share[k] * _exp(risk[k])
            sums = dying if died[i] else living
            for a in range(size + 1):
                for b in range(a + 1):
                    for k in range(lanes):
                        sums[a, b, k] += risk[k] * values[a, k] * values[b, k]
            if died[i]:
                most_deaths += int(count)
                for k in range(lanes):
                    deaths[k] += count if share[k] > 0 else 0.0
                    dead_weight[k] += share[k]
                for a in range(size):
                    for k in range(lanes):
                        score[a, k] += share[k] * values[a + 1, k]
        if not (closes_time[i] and most_deaths):
            continue
        for death in range(most_deaths):
            for k in range(lanes):
                per_death = 1.0 / deaths[k] if death < deaths[k] else 0.0
                left[k], share[k] = 1.0 - death * per_death, dead_weight[k] * per_death
            for k in range(lanes):
                per_risk[k] = 1.0 / (living[0, 0, k] + left[k] * dying[0, 0, k]) if share[k] > 0 else 0.0
            for a in range(1, size + 1):
                for k in range(lanes):
                    means[a, k] = (living[a, 0, k] + left[k] * dying[a, 0, k]) * per_risk[k]
                for k in range(lanes):
                    score[a - 1, k] -= share[k] * means[a, k]
                for b in range(1, a + 1):
                    for k in range(lanes):
                        moment = (living[a, b, k] + left[k] * dying[a, b, k]) * per_risk[k]
                        information[a - 1, b - 1, k] += share[k] * (moment - means[a, k] * means[b, k])
        for a in range(size + 1):
            for b in range(a + 1):
                for k in range(lanes):
                    living[a, b, k] += dying[a, b, k]
                    dying[a, b, k] = 0.0
        for k in range(lanes):
            deaths[k] = dead_weight[k] = 0.0
        most_deaths = 0
    return score, information


@inline
def _newton_step(score: Floats, information: Floats, k: int, flat: float, step: Floats) -> float:
    """Solves lane k by Cholesky in place, leaving flat directions alone. Returns the score times the step."""
    size, decrement = len(step), 0.0
    for a in range(size):
        for b in range(a + 1):
            value = information[a, b, k]
            for c in range(b):
                value -= information[a, c, k] * information[b, c, k]
            reciprocal = 1.0 / math.sqrt(value) if b == a and value > flat else 0.0
            information[a, b, k] = reciprocal if b == a else value * information[b, b, k]
        value = score[a, k]
        for b in range(a):
            value -= information[a, b, k] * step[b]
        step[a] = value * information[a, a, k]
        decrement += step[a] * step[a]
    for a in range(size - 1, -1, -1):
        for b in range(a + 1, size):
            step[a] -= information[b, a, k] * step[b]
        step[a] *= information[a, a, k]
    return decrement


@kernel
def fit_lanes(
    x: Floats, source: Ints, z: Floats, weights: Floats, counts: Floats, events: Events, start: Floats, precision: float
) -> tuple[Floats, Floats]:
    """Returns the coefficients (variables by lanes) and the feature's standard errors, which are NaN without
    convergence.

    `x` is samples by lanes, and sample i takes its row `source[i]`. A sample stands for `counts` tied ones, whose
    weights add up to `weights`. A covariate's coefficient may run off to infinity without harm to the feature's.
    """
    size, width = start.shape
    coefficients, errors = start.copy(), np.full(width, np.nan)
    beta, taken, slope, step = start.copy(), np.zeros((size, width)), np.zeros(width), np.empty(size)
    active, lanes, own = np.arange(width), width, x
    flat = FLAT * (weights * events[0]).sum()
    for _ in range(MOST_STEPS):
        score, information = _derivatives(own, source, z, weights, counts, events, beta, lanes)
        kept = 0
        for k in range(lanes):
            lane, along, largest, reach = active[k], 0.0, 0.0, 2.0
            for a in range(size):
                along += score[a, k] * taken[a, lane]
                reach = max(reach, abs(coefficients[a, lane]))
            if along < -0.5 * slope[lane] - precision * precision:  # far past the maximum: go half the way back
                slope[lane] *= 0.5
                for a in range(size):
                    taken[a, lane] *= 0.5
                    coefficients[a, lane] -= taken[a, lane]
            else:
                decrement = _newton_step(score, information, k, flat, step)
                if not information[size - 1, size - 1, k] > 0:
                    continue
                for a in range(size):
                    largest = max(largest, abs(step[a]))
                damping = min(1.0, reach / largest)
                slope[lane] = damping * decrement
                for a in range(size):
                    taken[a, lane] = damping * step[a]
                    coefficients[a, lane] += taken[a, lane]
                if decrement < precision * precision and abs(step[size - 1]) < 1e-4 * reach:
                    errors[lane] = information[size - 1, size - 1, k]
                    continue
            active[kept] = lane
            for a in range(size):
                beta[a, kept] = coefficients[a, lane]
            kept += 1
        if kept == 0:
            break
        if kept < lanes:
            own, lanes = np.empty((len(x), kept)), kept
            for i in range(len(x)):
                for k in range(kept):
                    own[i, k] = x[i, active[k]]
    return coefficients, errors


@kernel
def score_lanes(
    x: Floats, source: Ints, z: Floats, weights: Floats, counts: Floats, events: Events, beta: Floats
) -> Floats:
    """Returns the feature's score statistic at the coefficient that `beta` gives it. The covariates' are fitted, in
    place."""
    size, width = beta.shape
    out, step, flat = np.full(width, np.nan), np.empty(size), FLAT * (weights * events[0]).sum()
    for _ in range(MOST_STEPS if size > 1 else 0):
        score, information = _derivatives(x, source, z, weights, counts, events, beta, width)
        moving = False
        for k in range(width):
            if _newton_step(score, information, k, flat, step[:-1]) > OBSERVED_PRECISION**2:
                beta[:-1, k] += step[:-1] * min(1.0, 1.0 / np.abs(step[:-1]).max())
                moving = True
        if not moving:
            break
    score, information = _derivatives(x, source, z, weights, counts, events, beta, width)
    for k in range(width):
        _newton_step(score, information, k, flat, step)
        if information[size - 1, size - 1, k] > 0:
            out[k] = step[size - 1] / information[size - 1, size - 1, k]
    return out
