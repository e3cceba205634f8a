"""Correlation, partial if there are covariates: of each feature with the outcome, or of all pairs of features."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from jointnull._util.arrays import Floats, Ints, RowSource
from jointnull.data.dataset import Dataset
from jointnull.data.design import Design
from jointnull.data.hypotheses import Hypotheses, Keys
from jointnull.errors import InputError
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.base import DrawKind, Draws, Resampler, Statistic, Through, expect, indicator
from jointnull.statistics.blocks import BlockAdjusted
from jointnull.statistics.diagnostics import Flaw, pair_tail_flaws, shared_scale_flaws, skew_flaws, typical_skew
from jointnull.statistics.linear.model import LinearModel, covariate_rows
from jointnull.statistics.linear.regression import Slope
from jointnull.statistics.moments import NOISE, moments, unit_rows
from jointnull.statistics.observed import Observed, symmetric_pvalues, t_observed
from jointnull.statistics.options import ranked

MOST_PAIRS = 50_000_000  # each is a row of the table


def _check_null_value(settings: StatisticSettings) -> None:
    if abs(settings.null_value) >= 1:
        raise InputError(f"A correlation lies between -1 and 1, but `null_value` is {settings.null_value:g}.")


def _statistic(difference: Floats, se: Floats, df: Floats, settings: StatisticSettings) -> Floats:
    if not settings.standardize:
        return difference
    if settings.fisher_z:
        r = np.clip(difference + settings.null_value, -1.0, 1.0)
        return (np.arctanh(r) - np.arctanh(settings.null_value)) * np.sqrt(np.where(df > 1, df - 1, np.nan))
    return difference / se


def _reported(observed: Observed, test: Statistic) -> Observed:
    """t has Student's distribution only at a correlation of 0. Elsewhere the p-value is that of Fisher's z."""
    assert observed.df is not None
    settings, df, r = test.settings, observed.df, observed.estimate.copy()
    if settings.fisher_z or settings.null_value:
        observed.exclude(df < 2, "not tested: too few values")
        with np.errstate(all="ignore"):
            as_z = settings.model_copy(update={"fisher_z": True, "standardize": True})
            z = np.where(observed.testable, _statistic(r - settings.null_value, observed.se, df, as_z), np.nan)
        observed.p_parametric = np.where(np.isinf(z), np.nan, symmetric_pvalues(z, test.alternative))
        if settings.fisher_z:
            observed.statistic, observed.se = z, np.full(len(z), np.nan)
            observed.df = None
    observed = test.with_options(observed)
    observed.estimate = r
    return observed


def _influence(a: Floats, b: Floats) -> Floats:
    """Returns the influence curve of the correlation of two sets of residuals with length 1."""
    return a * b - (a * b).sum(axis=1, keepdims=True) * (a * a + b * b) / 2


class _Correlation(BlockAdjusted):
    """Intervals are made on the scale of Fisher's z, so they stay within -1 and 1."""

    def plain_pivots(self, complete: bool) -> Resampler:
        plain = self.changed(standardize=False, fisher_z=False, null_value=0.0)

        def after(r: Floats, observed: Observed) -> Floats:
            distance = np.arctanh(np.clip(r, -1, 1)) - np.arctanh(observed.estimate[:, None])
            return distance / _z_error(observed)[:, None]

        return Through(plain.plain_resampler("weights", complete), first=plain.observe, after=after)

    def bounds(self, observed: Observed, margin: float) -> tuple[Floats, Floats]:
        with np.errstate(all="ignore"):
            z, reach = np.arctanh(observed.estimate), margin * _z_error(observed)
            return np.tanh(z - reach), np.tanh(z + reach)

    def own_bounds(self, observed: Observed, tail: float) -> tuple[Floats, Floats]:
        return self.bounds(observed, -special.ndtri(tail))


def _z_error(observed: Observed) -> Floats:
    assert observed.df is not None
    return 1 / np.sqrt(observed.df - 1)


class WithOutcome(_Correlation, Slope):
    def __init__(self, design: Design, settings: StatisticSettings) -> None:
        _check_null_value(settings)
        super().__init__(design, settings)

    @property
    def is_plain_t(self) -> bool:
        return super().is_plain_t and not self.settings.fisher_z

    def estimated(self, effect: Floats, rss: Floats, df: Floats, length: Floats, unit: Floats) -> tuple[Floats, Floats]:
        total = effect * effect + rss
        return effect / np.sqrt(total) - self.settings.null_value, np.sqrt(rss / total / df)

    def statistic_of(self, difference: Floats, se: Floats, df: Floats) -> Floats:
        return _statistic(difference, se, df, self.settings)

    def observe(self, x: Floats) -> Observed:
        return _reported(self.t_test(x), self)

    def influence(self, x: Floats) -> Floats:
        x, y, _ = self.partial_residuals(x)
        return _influence(x, y)


class Pairs(Hypotheses):
    """All pairs of features, in the order (0, 1), (0, 2), ..., (1, 2), ..."""

    family = "pairs of features"
    about_one_feature = one_per_feature = False

    def __init__(self, features: Sequence[str]) -> None:
        super().__init__(features)
        self.starts = np.concatenate([[0], np.cumsum(np.arange(len(features) - 1, 0, -1))])

    def __len__(self) -> int:
        return int(self.starts[-1])

    def at(self, rows: Ints) -> Keys:
        return super().at(self.members(rows)[0])

    def members(self, rows: Ints) -> tuple[Ints, Ints]:
        first = np.searchsorted(self.starts, rows, side="right") - 1
        return first, first + 1 + rows - self.starts[first]

    def labels(self) -> dict[str, Sequence[str]]:
        names, text = np.array(self.features, dtype=object), "".join(self.features)
        first, second = (names[members] for members in self.members(np.arange(len(self))))
        joint = next(mark for mark in (":", "|", "~", *map(chr, range(0x2190, 0xD000))) if mark not in text)
        return {"id": list(first + joint + second), "feature_1": list(first), "feature_2": list(second)}


class AllPairs(_Correlation):
    """The correlation within each pair. A loaded row holds both features' values, side by side."""

    def __init__(self, design: Design, settings: StatisticSettings) -> None:
        _check_null_value(settings)
        super().__init__(design, settings)
        self.model = LinearModel(covariate_rows(design), np.empty((0, design.size)), self.weights, self.blocks)

    def cells_of_bootstrap(self) -> Ints:
        return self.design.cells("blocks")

    def unblocked(self) -> Self:
        other = self._copy_without_blocks()
        other.model = LinearModel(np.empty((0, self.design.size)), self.outcome_rows(), self.weights)
        return other

    def without_blocks(self, x: Floats) -> Floats:
        return self.model.residuals(x.reshape(-1, self.design.size)).reshape(x.shape)

    def bind(self, dataset: Dataset) -> None:
        self.hypotheses = self.pairs = Pairs(dataset.feature_ids)
        if not 1 <= len(self.pairs) <= MOST_PAIRS:
            raise InputError(
                f"`correlation` without an outcome tests all pairs of features, from 1 to {MOST_PAIRS:,} of them, "
                f"but these features make {len(self.pairs):,}. Give an `outcome`, or another set of features."
            )

    def load(self, features: RowSource, hypotheses: Ints) -> Floats:
        needed, places = np.unique(np.stack(self.pairs.members(hypotheses), axis=1), return_inverse=True)
        x = features.take(needed)[places.reshape(-1, 2)]
        absent = np.isnan(x).any(axis=1, keepdims=True)
        x = np.where(absent, np.nan, x).reshape(-1, self.design.size)
        return (ranked(x) if self.settings.ranks else x).reshape(len(hypotheses), -1)

    def residuals(self, x: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Returns both features' residuals with length 1, the number of samples, and the degrees of freedom."""
        rows = x.reshape(-1, self.design.size)
        fit = self.model.reduce(rows)
        rows = unit_rows(rows)
        return rows[0::2], rows[1::2], fit.n[0::2], fit.df[0::2] - 1

    def observe(self, x: Floats) -> Observed:
        a, b, n, df = self.residuals(x.copy())
        r = np.where(a.any(axis=1) & b.any(axis=1), np.clip((a * b).sum(axis=1), -1.0, 1.0), np.nan)
        left = ((b - r[:, None] * a) ** 2).sum(axis=1)
        exact = left <= NOISE * n
        with np.errstate(all="ignore"):
            se = np.sqrt(np.where(exact, 0.0, left) / df)
        null_value = self.settings.null_value
        observed = t_observed(
            n=n,
            difference=np.where(exact, np.sign(r), r) - null_value,
            se=se,
            df=df,
            offset=np.ones(len(r)),
            null_value=null_value,
            alternative=self.alternative,
            too_few=df < 1,
        )
        observed.skew = moments(np.where(np.isnan(x[:, : self.design.size]), np.nan, a)).skew
        return _reported(observed, self)

    def flaws(self, observed: Observed, x: Floats) -> list[Flaw]:
        features = x.reshape(-1, self.design.size)
        residuals = self.model.residuals(features) * self.model.root
        first, second = residuals[0::2], residuals[1::2]
        low, high = (end.reduce(features, axis=1, keepdims=True) for end in (np.fmin, np.fmax))
        binary = bool(((low < high)[:, 0] & ~((low < features) & (features < high)).any(axis=1)).any())
        tails = pair_tail_flaws(first, second, binary) or skew_flaws(observed, typical_skew(observed))
        return tails + shared_scale_flaws(first, second)

    def influence(self, x: Floats) -> Floats:
        return _influence(*self.residuals(x)[:2])

    def plain_resampler(self, kind: DrawKind, complete: bool) -> Resampler:
        expect(kind, "weights")
        return _PairSums(self, complete)


class _Multiplicities(NamedTuple):
    counts: Floats  # samples by resamples
    totals: Floats  # their weight, above their number


class _PairSums(Resampler):
    """The covariates' slopes are not estimated again: to first order they do not move a partial correlation."""

    def __init__(self, test: AllPairs, complete: bool) -> None:
        self.test, self.complete, self.root = test, complete, test.model.root

    def operands(self, draws: Draws) -> _Multiplicities:
        counts = draws.spread(np.ones(len(self.root)))
        return _Multiplicities(counts, np.stack([self.root**2 @ counts, counts.sum(axis=0)]))

    def prepare(self, x: Floats) -> tuple[Floats, Floats]:
        present = indicator(~np.isnan(x[:, : len(self.root)]))
        a, b, n, df = self.test.residuals(x)
        sizes = [] if self.complete else [present * self.root**2, present]
        return np.stack([a * self.root, b * self.root, a * a, b * b, a * b, *sizes]), (n - df)[:, None]

    def compute(self, prepared: tuple[Floats, Floats], operands: _Multiplicities) -> Floats:
        terms, lost_df = prepared
        a, b, aa, bb, ab, *sizes = terms @ operands.counts
        weight, n = sizes or operands.totals
        noise, df, settings = NOISE * len(self.root), n - lost_df, self.test.settings
        with np.errstate(all="ignore"):
            spread_a, spread_b = aa - a * a / weight, bb - b * b / weight
            r = (ab - a * b / weight) / np.sqrt(spread_a * spread_b)
            r[(spread_a <= noise * aa) | (spread_b <= noise * bb) | (df <= 0)] = np.nan
            exact = 1 - r * r <= noise
            r[exact] = np.sign(r[exact])
            return _statistic(r - settings.null_value, np.sqrt((1 - r * r) / df), df, settings)
