"""Tail probabilities of a sum of weighted Bernoulli variables, by the saddlepoint (Dey et al. 2017)."""

import math

import numpy as np
from scipy import special

from jointnull._util.arrays import Floats
from jointnull.kernels.jit import kernel
from jointnull.settings.statistic import Alternative
from jointnull.statistics.observed import SMALLEST_P

MOST_STEPS = 100


def saddlepoint_pvalues(x: Floats, scores: Floats, steps: Floats, log_odds: Floats, alternative: Alternative) -> Floats:
    """Returns the p-value of each row's score, x·(y - mu), which has variance 1 and must be well away from 0.

    `steps` has the distance between the values that a score can take, or 0 if they are continuous.
    """
    size, toward = np.abs(scores), x * np.sign(scores)[:, None]
    inner = np.maximum(size - steps / 2, size / 4)
    if alternative == "two-sided":
        tail = _upper_tail(toward, inner, steps, log_odds) + _upper_tail(-toward, inner, steps, log_odds)
    else:
        is_extreme = (scores > 0) == (alternative == "greater")
        tail = _upper_tail(toward, np.where(is_extreme, inner, size + steps / 2), steps, log_odds)
        tail = np.where(is_extreme, tail, 1 - tail)
    return np.clip(tail, SMALLEST_P, 1.0)


def _upper_tail(x: Floats, scores: Floats, steps: Floats, log_odds: Floats) -> Floats:
    exponent, curvature = _saddles(x, scores, steps, log_odds, special.expit(log_odds))
    with np.errstate(all="ignore"):
        root = np.sqrt(2 * exponent)
        tail = special.ndtr(-(root + np.log(curvature / root) / root))
    # At the largest possible score the formula fails, and Chernoff's bound is exact.
    return np.fmin(tail, np.exp(-exponent))


@kernel
def _saddles(x: Floats, scores: Floats, steps: Floats, log_odds: Floats, mu: Floats) -> tuple[Floats, Floats]:
    """Returns t s - K(t) and t sqrt(K''(t)), where K is the cumulant generating function and K'(t) = s.

    For a score with steps, the second has Daniels's (1987) second continuity correction.
    """
    exponent, curvature = np.full(len(x), np.inf), np.zeros(len(x))
    for j in range(len(x)):
        row, score = x[j], scores[j]
        mean = largest = 0.0
        for i in range(len(row)):
            mean += row[i] * mu[i]
            largest += max(row[i], 0.0)
        if score > (largest - mean) * (1 + 1e-9):
            continue
        t, low, high, second = score, 0.0, np.inf, 1.0
        for _ in range(MOST_STEPS):
            gap, second = mean + score, 0.0
            for i in range(len(row)):
                tilted = 1.0 / (1.0 + math.exp(-log_odds[i] - t * row[i]))
                gap -= row[i] * tilted
                second += row[i] * row[i] * tilted * (1.0 - tilted)
            if abs(gap) <= 2e-9 * score:
                break
            low, high = (t, high) if gap > 0 else (low, t)
            newton = t + gap / second
            t = newton if low < newton < min(high, 4 * t) else min((low + high) / 2, 4 * t)
        total = t * (mean + score)
        for i in range(len(row)):
            after, before = log_odds[i] + t * row[i], log_odds[i]
            total -= max(after, 0.0) - max(before, 0.0)
            total -= math.log((1.0 + math.exp(-abs(after))) / (1.0 + math.exp(-abs(before))))
        tilt = 2 * math.sinh(min(t * steps[j] / 2, 50.0)) / steps[j] if steps[j] else t
        exponent[j], curvature[j] = total, tilt * math.sqrt(second)
    return exponent, curvature
