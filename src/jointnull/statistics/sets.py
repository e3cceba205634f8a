"""A set of features as one feature: the mean of its standardized members.

Members vary together, which the set's own residuals show. Real effects that fall on features at random also move a
set's mean, and no residual shows that, so a competitive test adds their scatter to the variance.
"""

from copy import deepcopy
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
from scipy import special

from jointnull._util.arrays import Array, Bools, Floats, RowSource, row_blocks
from jointnull.data.dataset import Dataset
from jointnull.data.design import Design
from jointnull.data.hypotheses import Keys
from jointnull.kernels.random import normals, stream_key, uniforms
from jointnull.preparation.slopes import LINES
from jointnull.settings.analysis import Settings
from jointnull.statistics.base import DrawKind, Draws, Fitted, Loaded, Resampler, Statistic
from jointnull.statistics.observed import Observed, symmetric_pvalues
from jointnull.statistics.registry import entry_for

# Keys in `Dataset.arrays`, each sets by contrasts: the variance that scatter adds, half the variance of that, and
# the effect of the typical set.
ADDED, UNSURE, TYPICAL = "sets/added", "sets/unsure", "sets/typical"
FEWEST_TO_MODERATE = 20  # sets
LEAST_TAIL, MOST_DF = 1e-100, 1e9


@runtime_checkable
class ServesSets(Protocol):
    """A t test of a linear model, which takes a mean of features as it takes a feature."""

    def standardized(self, x: Floats) -> Floats:
        """Returns the features over spreads that no resample changes. `x` may be overwritten."""

    def without_prior(self, fitted: Fitted) -> Fitted:
        """Returns a fit under which each feature's variance is its own, and unbiased."""

    def resampled_df(self, observed: Observed) -> Floats:
        """Returns the degrees of freedom of each hypothesis's t in the resamples."""


def set_means(rows: RowSource, matrix: Any) -> Floats:
    """Returns sets by samples: the mean of the members that have a value. `matrix` is sets by features."""
    sums, counts, by_feature = *np.zeros((2, matrix.shape[0], rows.shape[1])), matrix.tocsc()
    for block in row_blocks(*rows.shape):
        x, own = rows.take(block), by_feature[:, block[0] : block[-1] + 1]
        sums += own @ np.nan_to_num(x)
        counts += own @ (~np.isnan(x) * 1.0)
    return sums / np.where(counts > 0, counts, np.nan)


class Scatter(NamedTuple):
    """The real effects of single features, apart from those that a whole set shares."""

    variance: float
    cumulant: float  # the fourth: a few large effects give a small set's mean heavy tails
    error: float  # half the variance of `variance` as an estimate
    typical: float  # the median, over the features, of the mean effect of the sets that each is in


def scatter_within(matrix: Any, of_features: Floats, of_sets: Floats) -> Scatter:
    """Compares the effects within sets with their noise. Each array has a row of estimates and one of their squared
    errors. Every feature must be in some set, and has the same weight however many it is in."""
    is_known = ~np.isnan(of_features.sum(axis=0))
    sets, members = matrix.nonzero()
    sizes = np.bincount(sets, is_known[members], matrix.shape[0])
    used = is_known[members] & ((sizes > 1) & ~np.isnan(of_sets).any(axis=0))[sets]
    if not used.any():
        return Scatter(0.0, 0.0, 0.0, 0.0)
    sets, members = sets[used], members[used]
    n, (effects, noise) = sizes[sets], of_features[:, members]
    covers = np.bincount(members)
    weights, means = (np.bincount(sets, own)[sets] / n for own in (1 / covers[members], effects))
    squares = (effects - means) ** 2
    around = np.bincount(members, means)[covers > 0] / covers[covers > 0]
    typical = np.clip(0, *np.quantile(around, [0.49, 0.51]))  # where two halves meet, the nearer to the mean of all
    df = np.sum(weights * (n - 1) / n)
    total = np.sum(weights * squares) / df
    variance = max(total - np.sum(weights * (noise - of_sets[1, sets])) / df, 0.0)
    excess = np.sum(weights * (squares**2 - 3 * (total * (n - 1) / n) ** 2))
    cumulant = excess / np.sum(weights * ((n - 1) ** 4 + n - 1) / n**4)
    cumulant = float(np.clip(cumulant, 0, variance * np.max(effects**2)))
    return Scatter(variance, cumulant, total**2 / df, float(typical))


class _KeyedSets(NamedTuple):
    values: Loaded  # as the inner test has loaded them
    keys: Keys


class SetTest(Statistic):
    """The settings' own test, on the sets' means. Each row's level is the log of its size, for the prior to follow."""

    models_subjects = True
    enumerable = False

    def __init__(self, design: Design, settings: Settings) -> None:
        super().__init__(design, settings)
        self.inner = entry_for(settings, design.roles, design.has_numeric_outcome).load()(design, settings)
        self.cancellation, self.seed = self.inner.cancellation, settings.seed

    def bind(self, dataset: Dataset) -> None:
        self.inner.bind(dataset)
        self.hypotheses = self.inner.hypotheses
        self.added, self.unsure, self.typical = (dataset.arrays[name] for name in (ADDED, UNSURE, TYPICAL))
        self.is_moderated = len(dataset.feature_ids) >= FEWEST_TO_MODERATE and not dataset.took(LINES)

    def fit(self, features: RowSource, threads: int) -> Fitted:
        if self.is_moderated or not self.inner.borrows_strength:
            return self.inner.fit(features, threads)
        return self.inner.without_prior({})

    def adopt(self, fitted: Fitted) -> None:
        super().adopt(fitted)
        self.inner.adopt(fitted)

    def gather(self, features: RowSource, keys: Keys) -> _KeyedSets:
        return _KeyedSets(self.inner.gather(features, keys), keys)

    def varies(self, x: _KeyedSets) -> Bools:
        return self.inner.varies(x.values)

    def observe(self, x: _KeyedSets) -> Observed:
        observed, where = self.inner.observe(x.values), (x.keys.feature, x.keys.contrast)
        with np.errstate(all="ignore"):
            variance = observed.se**2 + self.added[where]
            own_share = observed.se**2 / variance
            df = 1 / (own_share**2 / observed.df + self.unsure[where] / variance**2).clip(1 / MOST_DF)  # Satterthwaite
            of_resamples = np.minimum(self.inner.resampled_df(observed) / own_share**2, MOST_DF)
            # Many sets that move one way drag the mean along. A finding must differ from the typical set too.
            usual = np.clip(observed.estimate, self.typical[where].clip(max=0), self.typical[where].clip(min=0))
            t = np.where(observed.testable, (observed.estimate - usual) / np.sqrt(variance), np.nan)
        observed.statistic, observed.se, observed.df = t, np.sqrt(variance), df
        observed.p_parametric = symmetric_pvalues(t, self.alternative, df)
        observed.judged = -np.sign(t) * special.stdtrit(of_resamples, special.stdtr(df, -np.abs(t)).clip(LEAST_TAIL))
        return observed

    def resampler(self, kind: DrawKind, complete: bool) -> Resampler:
        return _WithScatter(self.inner.resampler(kind, complete), self)


class _WithScatter(Resampler):
    """Sets share their noise, but hardly their scatter, so each gets normal numbers of its own for that part."""

    def __init__(self, inner: Resampler, test: SetTest) -> None:
        self.inner, self.test = inner, test
        chances = uniforms(stream_key(test.seed, "scatter"), 0, *test.added.shape)
        self.keys = (chances * 2.0**63).astype(np.uint64)

    def operands(self, draws: Draws) -> tuple[int, Any]:
        return draws.first, self.inner.operands(draws)

    def prepare(self, x: _KeyedSets) -> tuple[Floats, Array, Any]:
        where, copied = (x.keys.feature, x.keys.contrast), deepcopy(x)
        shares = np.nan_to_num(self.test.added[where] / self.test.observe(copied).se ** 2)
        return shares[:, None].clip(0, 1), self.keys[where], self.inner.prepare(x.values)

    def compute(self, prepared: tuple[Floats, Array, Any], operands: tuple[int, Any]) -> Floats:
        (shares, keys, own), (first, inner) = prepared, operands
        values = self.inner.compute(own, inner)
        if not shares.any():
            return values
        return np.sqrt(1 - shares) * values + np.sqrt(shares) * normals(keys, values.shape[1], first)
