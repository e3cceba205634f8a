"""The distribution of the features' variances, fitted by the moments of their logarithms (Smyth 2004)."""

from typing import NamedTuple

import numpy as np
from scipy import special

from jointnull._util.arrays import Floats
from jointnull.data.splines import spline_basis, spline_knots

VARIANCE_PRIOR = "variance_prior"  # its topic among a result's details
UNBOUNDED_DF = 1e12  # stands for infinity, where the variances differ no more than chance makes them
LEAST_VARIANCE = 1e-5  # of the median, so that a variance of 0 has a logarithm


class Prior(NamedTuple):
    """A scaled inverse chi-square. The log of its scale is a natural cubic spline in a feature's mean."""

    df: Floats
    pooled_df: Floats  # of all features together, which no single one can exceed
    knots: Floats  # none without a trend
    coefficients: Floats

    def variance(self, means: Floats) -> Floats:
        return np.exp((spline_basis(means, self.knots) * self.coefficients).sum(axis=1))

    def total_df(self, df: Floats) -> Floats:
        return np.minimum(df + self.df, self.pooled_df)


def fitted_prior(variances: Floats, df: Floats, means: Floats, trend: bool, weighted: bool = False) -> Prior:
    """If `weighted`, a variance with few degrees of freedom has less say. Otherwise all have the same, as in limma."""
    floor = LEAST_VARIANCE * np.median(variances if np.median(variances) > 0 else variances[variances > 0])
    variances = np.maximum(variances, floor)
    logs = np.log(variances) - log_bias(df)
    # Features that were centred differ in their means by rounding alone.
    knots = spline_knots(means) if trend and np.ptp(means) > 1e-6 * np.sqrt(np.median(variances)) else np.empty(0)
    basis = spline_basis(means, knots)
    coefficients, _, rank, _ = np.linalg.lstsq(basis, logs)
    excess = np.sum((logs - basis @ coefficients) ** 2) / (len(logs) - rank) - special.polygamma(1, df / 2).mean()
    noise = special.polygamma(1, df / 2)
    for _ in range(3 * weighted):
        weights = 1 / (noise + max(excess, 0.0))
        coefficients = np.linalg.lstsq(basis * np.sqrt(weights)[:, None], logs * np.sqrt(weights))[0]
        squares = (logs - basis @ coefficients) ** 2 * len(logs) / (len(logs) - rank)
        excess = np.average(squares - noise, weights=weights**2)
    prior_df = min(2 * _inverse_trigamma(excess), UNBOUNDED_DF) if excess > 0 else UNBOUNDED_DF
    if excess > 0:
        coefficients[0] += log_bias(np.array(prior_df))
    elif not len(knots):  # one variance for all, which their mean estimates best
        coefficients[0] = np.log(variances.mean())
    return Prior(np.array(prior_df), np.array(df.sum()), knots, coefficients.astype(np.float64))


def log_bias(df: Floats) -> Floats:
    """Returns the mean log of a chi-square over its degrees of freedom."""
    return special.digamma(df / 2) - np.log(df / 2)


def _inverse_trigamma(value: float) -> float:
    """Inverts the trigamma function by Newton's method on the reciprocal, which is nearly linear."""
    x = 0.5 + 1 / value
    for _ in range(100):
        trigamma = special.polygamma(1, x)
        step = float(trigamma * (1 - trigamma / value) / special.polygamma(2, x))
        x += step
        if abs(step) < 1e-12 * x:
            break
    return x
