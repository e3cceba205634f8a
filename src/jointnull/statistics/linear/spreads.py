"""A variance for each group, which borrows from the other groups and from all features.

Over all features, each group has a typical share of the variance, which follows the features' mean, and the features'
own shares scatter about it. Without scatter a group's variance is its share of the pooled one. With much, it is its
own, as in Welch's test.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from jointnull._util.arrays import Bools, Floats, Ints, RowSource, row_blocks
from jointnull.data.rows import MOST_FITTED_CELLS, many_rows
from jointnull.data.splines import spline_basis, spline_knots
from jointnull.kernels.random import stream_key, uniforms
from jointnull.statistics.linear.model import REDUNDANT, LinearModel
from jointnull.statistics.linear.prior import Prior, fitted_prior, log_bias

SHUFFLED_ROWS = 2000  # that show what chance alone does to the shares
FEWEST_FOR_TREND = 200
LEAST_SHARE = 0.01  # of a feature's pooled variance, so that a group without spread has a logarithm
LEAST_DF = 0.2


class Shares(NamedTuple):
    share_knots: Floats
    share_trends: Floats  # knots by groups: a spline for the log of each group's typical share
    scatter: Floats  # for each group, the variance of the features' own log shares beyond chance
    floor: Floats  # from 0 for normal data to 1: the least variance, as a multiple of the one at the typical shares

    def at(self, means: Floats) -> Floats:
        """Returns the typical shares, features by groups. Beyond the fitted means they stay as they are."""
        within = means.clip(*self.share_knots[[0, -1]]) if len(self.share_knots) else means
        return np.exp(np.einsum("jk,kg->jg", spline_basis(within, self.share_knots), self.share_trends))


class _Parts(NamedTuple):
    """A model's fit to some features. Values are multiplied by the roots of any weights."""

    means: Floats
    variances: Floats  # features by groups; 0 without degrees of freedom
    df: Floats  # features by groups
    residuals: Floats  # features by samples, each with the variance of its error; NaN where it has none
    effects: Floats  # features by tested directions
    loads: Floats  # features by groups by directions by directions: what a group's variance adds to their covariance


class GroupSpreads:
    """The last `tested` columns of the model's basis are tested."""

    def __init__(self, model: LinearModel, tested: int, groups: Ints) -> None:
        self.root, self.groups, self.members = model.root, groups, np.eye(groups.max() + 1)[groups]
        absorbed = (
            (model.blocks == np.unique(model.blocks)[:, None]) * model.root if len(model.blocks) else model.basis[:0]
        )
        self.nuisance, self.targets = np.vstack([absorbed, model.basis[:-tested]]), model.basis[-tested:]

    def _spans(self, present: Bools) -> tuple[Floats, Floats]:
        """Returns orthonormal rows for the nuisance, and for the targets given it: patterns by rows by samples."""
        nuisance = _orthonormal(self.nuisance * present[:, None])
        targets = self.targets * present[:, None]
        return nuisance, _orthonormal(targets - targets @ nuisance.swapaxes(1, 2) @ nuisance)

    def parts(self, x: Floats) -> _Parts:
        blocks = row_blocks(len(x), x.shape[1] * (len(self.nuisance) + len(self.targets)), 1 << 21)
        return _Parts(
            *map(np.concatenate, zip(*(self._parts(x[rows]) for rows in blocks or [np.arange(0)]), strict=True))
        )

    def _parts(self, x: Floats) -> _Parts:
        present = ~np.isnan(x)
        means = np.where(present, x, 0.0).sum(axis=1) / present.sum(axis=1).clip(1)
        y, gappy = np.where(present, x - means[:, None], 0.0) * self.root, ~present.all(axis=1)
        patterns = np.vstack([np.ones(x.shape[1], dtype=bool), present[gappy]])
        nuisance, targets = self._spans(patterns)
        own = np.cumsum(gappy) * gappy
        whole = np.concatenate([nuisance, targets], axis=1)
        freedom = np.maximum(patterns - np.einsum("pai,pai->pi", whole, whole), 0.0)[own]
        loads = np.einsum("pai,pbi,ig->pgab", targets, targets, self.members)[own]
        whole = whole[own]
        amounts = np.einsum("jai,ji->ja", whole, y)
        y -= np.einsum("ja,jai->ji", amounts, whole)
        df, squares = (np.einsum("ji,ig->jg", values, self.members) for values in (freedom, y * y))
        df = np.where(df > LEAST_DF, df, 0.0)
        residuals = y / np.sqrt(np.where(freedom > 1e-6, freedom, np.nan))
        variances = np.where(df > 0, squares / df.clip(LEAST_DF), 0.0)
        return _Parts(means, variances, df, residuals, amounts[:, -len(self.targets) :], loads)

    def fit(self, features: RowSource, trend: bool) -> tuple[Shares, Prior]:
        """Returns the shares, and the prior of the variances that are left once each group's share is divided out."""
        parts = self.parts(many_rows(features))
        varies = (parts.variances > 0).any(axis=1)
        means, variances, df, residuals = (values[varies] for values in parts[:4])
        follows = trend and len(means) >= FEWEST_FOR_TREND and np.ptp(means) > 1e-6 * np.sqrt(np.median(variances))
        knots = spline_knots(means) if follows else np.empty(0)
        basis = spline_basis(means, knots)
        shares = Shares(knots, _trends(basis, variances, df), np.zeros(df.shape[1]), np.zeros(()))
        # Skew and heavy tails make a small group's variance look smaller and more erratic. Shuffles show by how much.
        shuffled = self._shuffled(residuals / np.sqrt(shares.at(means))[:, self.groups])
        bias = _trends(np.ones((len(shuffled[0]), 1)), *shuffled)[0]
        excess, noise = _scatter(variances / shares.at(means), df)
        of_tails = _scatter(*shuffled)[0]
        scatter = np.maximum(excess - of_tails, 0.0) + noise * basis.shape[1]
        kurtosis = np.mean(of_tails * shuffled[1].mean(axis=0))  # in excess, about
        shares.share_trends[0] += self._unmixing(np.exp(np.log(shares.at(means)).mean(axis=0))) - bias
        shares = shares._replace(scatter=scatter, floor=np.array(np.clip(2 * kurtosis, 0.0, 1.0)))
        pooled = np.sum(df * variances / shares.at(means), axis=1) / df.sum(axis=1)
        return shares, fitted_prior(pooled, df.sum(axis=1), means, trend)

    def _shuffled(self, residuals: Floats) -> tuple[Floats, Floats]:
        """Returns the groups' variances and their degrees of freedom, when each row's samples are shuffled."""
        count = min(max(SHUFFLED_ROWS, len(residuals)), MOST_FITTED_CELLS // residuals.shape[1])
        rows = residuals[np.arange(count) * len(residuals) // count]
        order = np.argsort(uniforms(stream_key(0, "shares"), 0, count, rows.shape[1]), axis=1)
        rows = np.take_along_axis(rows, order, axis=1)
        present = ~np.isnan(rows)
        rows = np.where(present, rows, 0.0)
        n, sums, squares = (np.einsum("ji,ig->jg", own, self.members) for own in (present, rows, rows * rows))
        df = (n - 1).clip(0)
        return np.where(df > 0, (squares - sums**2 / n.clip(1)) / df.clip(1), 0.0), df

    def _unmixing(self, seen: Floats) -> Floats:
        """Covariates carry some of each group's noise into the others' residuals. Returns the logs that undo it."""
        whole = np.concatenate(self._spans(np.ones((1, len(self.groups)), dtype=bool)), axis=1)[0]
        grams = np.array([whole[:, own] @ whole[:, own].T for own in self.members.T > 0])
        mixing = np.diag(self.members.sum(axis=0) - 2 * np.einsum("gaa->g", grams)) + np.einsum(
            "gab,hab->gh", grams, grams
        )
        df = mixing.sum(axis=1)
        expected = np.where(df > LEAST_DF, mixing @ seen / df.clip(LEAST_DF), seen)
        return np.log(seen / expected)

    def errors(self, x: Floats, shares: Shares, prior: Prior) -> tuple[Floats, Floats]:
        """Returns each feature's variance for the tested directions, and its degrees of freedom."""
        means, variances, df, _, effects, loads = self.parts(x)
        typical = shares.at(means)
        squares = df * variances / typical
        # What the prior and the other groups say of a group's variance, and how many degrees of freedom that is worth.
        others_df = prior.df + df.sum(axis=1, keepdims=True) - df
        others = (prior.df * prior.variance(means)[:, None] + squares.sum(axis=1, keepdims=True) - squares) / others_df
        worth = 1 / (1 / others_df + shares.scatter / 2)
        own = (worth * others * np.exp(log_bias(worth) - log_bias(others_df)) + squares) / (worth + df)
        variance, weights = _along(effects, loads, own * typical)
        # Satterthwaite's rule, over the independent parts: each group's squares, the prior, and the shares' scatter.
        borrowed = weights * worth / (worth + df)
        lent = np.sum(borrowed / others_df, axis=1, keepdims=True)
        of_groups = df * (weights / (worth + df) + lent - borrowed / others_df) ** 2
        noise = np.sum(of_groups + borrowed**2 * shares.scatter / 2, axis=1) + prior.df * lent[:, 0] ** 2
        own_df = np.minimum(1 / noise.clip(1e-18), prior.pooled_df)
        # A skewed group whose mean is low by chance has a low variance too. So its own may lower the p-value little.
        pooled = (others_df * others + squares)[:, :1] / (others_df + df)[:, :1]
        least, pooled_df = shares.floor * _along(effects, loads, pooled * typical)[0], prior.total_df(df.sum(axis=1))
        tested, mean_square = effects.shape[1], np.mean(effects**2, axis=1)
        with np.errstate(all="ignore"):
            binds = special.fdtrc(tested, pooled_df, mean_square / least) > special.fdtrc(
                tested, own_df, mean_square / variance
            )
        return np.where(binds, least, variance), np.where(binds, pooled_df, own_df)


def _along(effects: Floats, loads: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """Returns the variance that turns the effects' sum of squares into their Wald statistic, and the groups' parts."""
    parts = loads * variances[:, :, None, None]
    precision = np.linalg.pinv(parts.sum(axis=1), rcond=1e-12, hermitian=True)
    effects = np.where(effects.any(axis=1, keepdims=True), effects, np.einsum("jgaa->ja", loads))
    weights = np.einsum("jab,jgab->jg", precision, parts)
    with np.errstate(all="ignore"):
        variance = np.einsum("ja,ja->j", effects, effects) / np.einsum("ja,jab,jb->j", effects, precision, effects)
        return variance, np.nan_to_num(weights / weights.sum(axis=1, keepdims=True))


def _orthonormal(rows: Floats) -> Floats:
    """Returns rows that span the same, for each of a stack of matrices. Those that are not needed are 0."""
    _, sizes, directions = np.linalg.svd(rows, full_matrices=False)
    return directions * (sizes**2 > REDUNDANT)[:, :, None]


def _logs(variances: Floats, df: Floats) -> Floats:
    """Returns the logs of the variances less their bias in normal data, or NaN without degrees of freedom."""
    pooled = np.sum(df * variances, axis=1, keepdims=True) / df.sum(axis=1, keepdims=True).clip(LEAST_DF)
    known = (df > 0) & (pooled > 0)
    return np.log(np.where(known, np.maximum(variances, LEAST_SHARE * pooled), np.nan)) - log_bias(df.clip(LEAST_DF))


def _trends(basis: Floats, variances: Floats, df: Floats) -> Floats:
    """Fits each group's log variance less that of the group with most degrees of freedom, and centres the fits."""
    logs, sizes = _logs(variances, df), df.mean(axis=0)
    trends = np.zeros((basis.shape[1], len(sizes)))
    for group, ratios in enumerate((logs - logs[:, [np.argmax(sizes)]]).T):
        if (known := ~np.isnan(ratios)).any():
            columns = basis.shape[1] if known.sum() >= FEWEST_FOR_TREND // 2 else 1
            trends[:columns, group] = np.linalg.lstsq(basis[known, :columns], ratios[known])[0]
    return trends - (trends @ sizes / sizes.sum())[:, None]


def _scatter(variances: Floats, df: Floats) -> tuple[Floats, Floats]:
    """Returns how much more each group's log variance over the others' varies than normal data would have it, and
    the variance of its mean."""
    excess, noise = np.zeros((2, df.shape[1]))
    for group in range(df.shape[1]):
        rest = df.sum(axis=1) - df[:, group]
        others = (np.sum(df * variances, axis=1) - (df * variances)[:, group]) / rest.clip(LEAST_DF)
        both = np.column_stack([df[:, group], rest * (rest > LEAST_DF)])
        ratios = np.subtract(*_logs(np.column_stack([variances[:, group], others]), both).T)
        if (known := ~np.isnan(ratios)).sum() > 1:
            distinct, counts = np.unique(both[known], return_counts=True)
            variance = ratios[known].var(ddof=1)
            excess[group] = variance - special.polygamma(1, distinct / 2) @ counts / known.sum()
            noise[group] = variance / known.sum()
    return excess, noise
