"""Features that are found in some groups and not in others.

Weak features go missing by chance, and strong ones don't. So all other features show how likely it is that one of
this intensity would be lost in just these samples. The chance to be found is logistic in a spline of the feature's
mean, with a term for each group, and one for the feature itself that has a logistic distribution. A share of the
features is erratic: their chance is uniform, whatever their intensity.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from jointnull._util.arrays import Bools, Floats, Ints, RowSource, row_blocks
from jointnull.data.splines import spline_basis, spline_knots

STRAYS, MOST = 0.2, 0.66  # a group lacks a feature up to the first share of its samples, and has it from the second
FEWEST_FOUND = 3  # values, without which a feature has no resamples
LEAST_SCATTER, MOST_SCATTER = 0.3, 5.0  # of the features' own terms
PRIOR_SPREAD = 3.0  # of each term, in logits, so that a fit exists even if nothing is missing
LIMIT = 0.01  # the quantile of the features' means that stands for the limit of detection
_OWN, _ERRATIC = np.linspace(-12, 12, 33), special.logit((np.arange(10) + 0.5) / 10)
_LOG_WEIGHTS = special.log_softmax(-_OWN - 2 * np.log1p(np.exp(-_OWN)))


class Dropouts(NamedTuple):
    dropout_knots: Floats
    dropout_terms: Floats  # of the spline, then of each group
    dropout_scatter: Floats
    erratic_logit: Floats  # of that share
    detection_limit: Floats

    def logits(self, means: Floats) -> Floats:
        """Returns the logits of being found, features by groups by the feature's own term, the erratic ones last."""
        basis, terms = _basis(means, self.dropout_knots), self.dropout_terms
        typical = np.einsum("jk,k->j", basis, terms[: basis.shape[1]])[:, None] + self.dropout_scatter * _OWN
        own = np.hstack([typical, np.tile(_ERRATIC, (len(means), 1))])
        return own[:, None] + terms[basis.shape[1] :, None]

    @property
    def log_weights(self) -> Floats:
        usual, erratic = -np.logaddexp(0, self.erratic_logit), -np.logaddexp(0, -self.erratic_logit)
        return np.r_[usual + _LOG_WEIGHTS, np.full(len(_ERRATIC), erratic - np.log(len(_ERRATIC)))]


def _basis(means: Floats, knots: Floats) -> Floats:
    """Returns the spline as columns that are 1 at one knot and 0 at the others, so that one prior suits all."""
    if not len(knots):
        return np.ones((len(means), 1))
    at_knots = np.linalg.inv(spline_basis(knots, knots))
    return np.einsum("jk,kl->jl", spline_basis(means.clip(knots[0], knots[-1]), knots), at_knots)


def found_in_groups(x: Floats, groups: Ints) -> Floats:
    return np.einsum("ji,ig->jg", ~np.isnan(x) * 1.0, np.eye(groups.max() + 1)[groups])


def _lacks(found: Floats, sizes: Ints) -> Bools:
    return (found <= np.floor(STRAYS * sizes)) & (sizes > 1)


def _has(found: Floats, sizes: Ints) -> Bools:
    return found >= MOST * sizes


def are_on_off(found: Floats, sizes: Ints) -> Bools:
    return _lacks(found, sizes).any(axis=1) & _has(found, sizes).any(axis=1) & (found.sum(axis=1) >= FEWEST_FOUND)


def has_on_off(features: RowSource, groups: Ints) -> bool:
    blocks = map(features.take, row_blocks(*features.shape))
    return any(are_on_off(found_in_groups(x, groups), np.bincount(groups)).any() for x in blocks)


def fitted_dropouts(x: Floats, groups: Ints) -> Dropouts:
    """Fits by maximum likelihood, given that a feature was found at all. Features that are on and off are left out,
    since in a pull-down they would teach that strong features are often lost."""
    from scipy import optimize  # slow to import

    sizes, found = np.bincount(groups), found_in_groups(x, groups)
    x, found = x[found.any(axis=1)], found[found.any(axis=1)]
    means = np.nanmean(x, axis=1)
    knots, limit = spline_knots(means), np.quantile(means, LIMIT)
    usual = ~are_on_off(found, sizes)
    means, found = means[usual], found[usual, :, None]
    basis = _basis(means, knots)
    count = basis.shape[1] + len(sizes)
    centre = np.r_[
        np.full(basis.shape[1], special.logit((found.sum() + 1) / (len(found) * sizes.sum() + 2))), 0 * sizes
    ]

    def loss(terms: Floats) -> tuple[float, Floats]:
        model = Dropouts(knots, terms[:count], terms[-2], terms[-1], limit)
        logits, weights = model.logits(means), model.log_weights
        lost, chances = -np.logaddexp(0, logits) * sizes[:, None], special.expit(logits) * sizes[:, None]
        own, never = np.sum(found * logits + lost, axis=1) + weights, lost.sum(axis=1) + weights
        total, ever = special.logsumexp(own, axis=1), 1 - np.exp(never).sum(axis=1).clip(0, 1 - 1e-12)
        given, unseen = np.exp(own - total[:, None]), np.exp(never) / ever[:, None]
        slopes = given[:, None] * (found - chances) - unseen[:, None] * chances
        usual, away = slopes[:, :, : len(_OWN)], (terms[:count] - centre) / PRIOR_SPREAD
        of_share = np.sum((given + unseen) * ((np.arange(len(weights)) >= len(_OWN)) - special.expit(terms[-1])))
        of_terms = np.r_[np.einsum("jk,jgq->k", basis, usual), slopes.sum(axis=(0, 2))] - away / PRIOR_SPREAD
        return np.sum(np.log(ever) - total) + away @ away / 2, -np.r_[of_terms, np.sum(usual * _OWN), of_share]

    fewest = -np.log(2 * len(x))  # half a feature, as Jeffreys's prior has it
    bounds = [*[(None, None)] * count, (LEAST_SCATTER, MOST_SCATTER), (fewest, 0.0)]
    start = np.r_[centre, 0.5, fewest / 2]
    terms = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-6}).x
    return Dropouts(knots, terms[:count], np.array(terms[-2]), np.array(terms[-1]), np.array(limit))


def presence_pvalues(x: Floats, groups: Ints, contrast: Floats, model: Dropouts) -> tuple[Floats, Floats]:
    """Returns the direction in which each feature is on and off along the contrast, or 0, and the chance of so clear
    a pattern in that direction."""
    sizes, found = np.bincount(groups), found_in_groups(x, groups)
    signs, p = np.zeros(len(x)), np.ones(len(x))
    for sign in (1, -1):
        on, off = sign * contrast > 1e-9, sign * contrast < -1e-9
        rows = (
            are_on_off(found, sizes) & _has(found, sizes)[:, on].all(axis=1) & _lacks(found, sizes)[:, off].all(axis=1)
        )
        if not rows.any():
            continue
        logits = model.logits(np.nanmean(x[rows], axis=1))
        own, trials = found[rows, :, None].astype(np.int64), sizes[:, None]
        at_least, at_most = (
            special.bdtrc(own - 1, trials, special.expit(logits)),
            special.bdtrc(trials - own - 1, trials, special.expit(-logits)),
        )
        both = at_least[:, on].prod(axis=1) * at_most[:, off].prod(axis=1)
        ever = -np.expm1(-np.sum(np.logaddexp(0, logits) * trials, axis=1))
        weights = np.exp(model.log_weights)
        signs[rows], p[rows] = sign, np.minimum(np.sum(both * weights, axis=1) / np.sum(ever * weights, axis=1), 0.5)
    return signs, p
