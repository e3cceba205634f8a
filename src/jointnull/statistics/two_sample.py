"""Welch's t test and the pooled one, resampled in as few products as they allow."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from jointnull._util.arrays import Array, Bools, Floats, Ints, RowSource
from jointnull.data.design import Design
from jointnull.data.hypotheses import Keys
from jointnull.kernels.jit import inline, kernel
from jointnull.kernels.screening import Form, Rows
from jointnull.kernels.subset_sums import MOST_SAMPLES, subset_codes, subset_product, subset_tables
from jointnull.notices import Remedy
from jointnull.settings.statistic import Alternative, StatisticSettings
from jointnull.statistics.base import DrawKind, Draws, GaussianFit, Resampler, Screen, Through, expect, indicator
from jointnull.statistics.blocks import BlockAdjusted
from jointnull.statistics.diagnostics import Flaw, allow_for_uneven_missing, group_flaws, log_spread
from jointnull.statistics.group_sums import GroupSums
from jointnull.statistics.linear.model import LinearModel
from jointnull.statistics.linear.refits import Ratios, Refitter
from jointnull.statistics.moments import (
    NOISE,
    Moments,
    centred_within,
    deviations,
    moments,
    origins_and_units,
    powers,
    studentized,
    unit_rows,
)
from jointnull.statistics.observed import Observed, symmetric_pvalues, t_observed
from jointnull.statistics.options import ranked, tidied, two_groups
from jointnull.statistics.screens import permuted, rows_of
from jointnull.statistics.stratified import Stratified

# One over each group's size, and what turns its sum of squares into its part of the squared standard error.
Factors = tuple[float, float, float, float]


class Welch(BlockAdjusted):
    pooled = False

    def __init__(self, design: Design, settings: StatisticSettings) -> None:
        super().__init__(design, settings)
        self.groups = two_groups(design, settings.test)
        self.second = self.groups == 1
        self.sizes = np.bincount(self.groups)

    def gather(self, features: RowSource, keys: Keys) -> Floats:
        x = features.take(keys.feature)
        if self.settings.null_value:
            x = tidied(x - self.settings.null_value * self.second, x)
        return ranked(x) if self.settings.ranks else x

    def _moments(self, x: Floats) -> list[Moments]:
        weights = self.weights
        return [moments(x[:, own], None if weights is None else weights[own]) for own in (~self.second, self.second)]

    def _error(self, a: Moments, b: Moments) -> tuple[Floats, Floats, Floats]:
        """Returns the standard error, its degrees of freedom, and the first group's share of its square."""
        with np.errstate(all="ignore"):
            if self.pooled:
                df = a.n + b.n - 2
                se = np.hypot(a.spread, b.spread) * np.sqrt((1 / a.weight + 1 / b.weight) / df)
                return se, df, b.weight / (a.weight + b.weight)
            se_a, se_b = (own.spread / np.sqrt((own.n - 1) * own.weight) for own in (a, b))
            se = np.hypot(se_a, se_b)
            share = (se_a / se) ** 2
            return se, 1 / (share**2 / (a.n - 1) + (1 - share) ** 2 / (b.n - 1)), share

    def observe(self, x: Floats) -> Observed:
        a, b = self._moments(x)
        offset, too_few = a.origin, (np.minimum(a.n, b.n) < (1 if self.pooled else 2)) | (a.n + b.n < 3)
        if self.blocks is None:
            difference, (se, df, _) = b.minus(a), self._error(a, b)
        else:
            difference, se, df = self._stratified().observed(x)
            too_few |= ~(df > 0)
            a, b = self._moments(self.without_blocks(x))
        observed = t_observed(
            n=a.n + b.n,
            difference=difference,
            se=se,
            df=df,
            offset=offset,
            null_value=self.settings.null_value,
            alternative=self.alternative,
            too_few=too_few,
        )
        observed.group_sizes = np.column_stack([a.n, b.n])
        observed.log_spreads = np.column_stack([log_spread(a), log_spread(b)])
        observed.skew = np.where(a.n >= b.n, a.skew, b.skew)
        return self.with_options(observed)

    def _residuals(self, x: Floats, a: Moments, b: Moments) -> Floats:
        """Returns each group's residuals, with zeros for the other group's samples."""
        return np.stack([deviations(x, a) * ~self.second, deviations(x, b) * self.second])

    def influence(self, x: Floats) -> Floats:
        a, b = self._moments(x)
        first, second = self._residuals(x, a, b) * (1.0 if self.weights is None else self.weights)
        return second / b.weight[:, None] - first / a.weight[:, None]

    def gaussian_fit(self, x: Floats) -> GaussianFit:
        a, b = self._moments(x)
        se, df, share = self._error(a, b)
        effects = (b.minus(a) / se)[:, None]
        residuals = self._residuals(x, a, b) * (1.0 if self.weights is None else np.sqrt(self.weights))
        if self.pooled:
            return GaussianFit(effects, unit_rows(residuals.sum(axis=0))[None], df[None])
        shares = np.stack([share, np.maximum(1 - share, 0.0)])
        return GaussianFit(effects, unit_rows(residuals) * np.sqrt(shares)[..., None], np.stack([a.n, b.n]) - 1)

    def permutation_labels(self) -> Ints:
        return self.groups

    def outcome_rows(self) -> Floats:
        return indicator(self.second)[None]

    def _stratified(self) -> Stratified:
        assert self.blocks is not None
        return Stratified(self, self.second, self.blocks, self.weights, self.pooled)

    def unblocked(self) -> Self:
        return self._copy_without_blocks()

    def without_blocks(self, x: Floats) -> Floats:
        assert self.blocks is not None
        effects = np.nan_to_num(self._stratified().observed(x)[0])
        return centred_within(x - effects[:, None] * self.second, self.blocks, self.weights)

    def studentized(self, complete: bool) -> Resampler:
        inner = self.changed(standardize=True).plain_resampler("weights", complete)
        return Through(inner, lambda x: centred_within(x, self.groups, self.weights))

    def review(self, observed: Observed) -> None:
        if not self.pooled:
            allow_for_uneven_missing(observed, self.sizes, self.alternative)

    def plain_resampler(self, kind: DrawKind, complete: bool) -> Resampler:
        if self.blocks is not None:
            return self._stratified()
        if self.weights is None and self.settings.standardize and kind in ("weights", "permutation"):
            if kind == "weights":
                return Reweighted(self.second, self.pooled, complete)
            return Relabelled(self.second, self.pooled, complete, self.alternative)
        expect(kind, "weights", "permutation", "replacement")
        return GroupSums(self, self.groups, self.weights, "pooled" if self.pooled else "welch", kind, complete)

    def effective_size(self) -> int:
        return int(self.sizes.min())

    def flaws(self, observed: Observed, x: Floats) -> list[Flaw]:
        return group_flaws(observed, self.sizes, self.pooled)


class Pooled(Welch):
    pooled = True

    def unpooled(self) -> Remedy:
        return {"test": "t_welch"}

    def plain_resampler(self, kind: DrawKind, complete: bool) -> Resampler:
        if kind != "rotation":
            return super().plain_resampler(kind, complete)
        model = LinearModel(np.empty((0, self.design.size)), self.outcome_rows(), self.weights, self.blocks)
        return Ratios(Refitter(model, kind, complete, outcome_moves=False, fixed=1, is_f=False), self.alternative)


class _TwoGroupRows(NamedTuple):
    stacked: Floats  # the values above their squares
    totals: Floats
    absent: Bools
    summands: Floats  # what is summed in each resample, or its tables


class _Members(NamedTuple):
    """The second group in each resample."""

    factor: Array  # what the summands are multiplied by: 0/1 weights, or codes in their tables
    flags: Array  # samples by resamples


class _Groups(NamedTuple):
    powers: tuple[Floats, Floats]
    tables: Callable[[], list[Floats]]
    gap: Floats  # between the groups' origins


class _GroupWeights(NamedTuple):
    weights: tuple[Floats, Floats]  # for each group, its samples by resamples
    codes: tuple[Array, ...]  # the same as codes in tables, where the weights are counts of few samples


class Relabelled(Resampler):
    """Under permutation the totals are fixed, so the second group's sums give the first's."""

    def __init__(self, second: Bools, pooled: bool, complete: bool, alternative: Alternative) -> None:
        self.second, self.pooled, self.complete, self.alternative = second, pooled, complete, alternative
        self.n_a, self.n_b = np.bincount(second).astype(np.float64)
        self.noise = NOISE * len(second)
        # If both groups' squares get the same factor, it does not matter how they are divided between them.
        self.needs_squares = not (pooled or (complete and self.n_a == self.n_b))
        self.by_tables = len(second) <= MOST_SAMPLES
        self.screen = self._screen() if complete and min(self.n_a, self.n_b) > 1 else None

    def _screen(self) -> Screen:
        """A row is centred with length 1, and the column is the second group's members, with length 1 too."""
        n_a, n_b, root = self.n_a, self.n_b, np.sqrt(self.n_b)
        per_a, per_b, factor_a, factor_b = _factors(n_a, n_b, self.pooled)
        ratio = factor_b / factor_a

        def columns(draws: Draws) -> Floats:
            assert draws.source is not None
            return permuted(self.second[None] / root, draws.source)

        def rows(x: Floats) -> Rows:
            values = powers(x, *origins_and_units(x), False)[: len(x)]
            values -= values.mean(axis=1, keepdims=True)
            return rows_of(values, (per_a + per_b) * root / np.sqrt(factor_a), n_b * (per_a + ratio * per_b))

        return Screen(columns, rows, Form(linear=float((ratio - 1) * root) if self.needs_squares else 0.0))

    def operands(self, draws: Draws) -> _Members:
        members = draws.spread(indicator(self.second))
        return _Members(subset_codes(members) if self.by_tables else members, members.astype(np.uint8))

    def prepare(self, x: Floats) -> _TwoGroupRows:
        stacked = powers(x, *origins_and_units(x), False)
        summands = stacked if self.needs_squares else stacked[: len(x)]
        return _TwoGroupRows(
            stacked, stacked.sum(axis=1), np.isnan(x), subset_tables(summands) if self.by_tables else summands
        )

    def compute(self, prepared: _TwoGroupRows, operands: _Members) -> Floats:
        stacked, totals, absent, summands = prepared
        if self.by_tables:
            rows = len(stacked if self.needs_squares else absent)
            sums = subset_product(summands, operands.factor, rows, operands.flags.shape[1])
        else:
            sums = summands @ operands.factor
        if self.complete:
            return _relabelled_complete(sums, totals, self.n_a, self.n_b, self.pooled, self.noise)
        return _relabelled(sums, totals, absent, operands.flags, self.n_b, self.pooled, self.noise)

    def pvalues(self, prepared: _TwoGroupRows, operands: _Members) -> Floats:
        stacked, totals, absent, _ = prepared
        n = (~absent).sum(axis=1, keepdims=True)
        df = n - 2.0
        if not self.pooled:
            b = (stacked @ operands.flags).reshape(2, len(absent), -1)
            a, n_b = totals.reshape(2, -1, 1) - b, indicator(~absent) @ operands.flags
            with np.errstate(all="ignore"):
                var_a, var_b = ((own[1] - own[0] ** 2 / k) / (k * (k - 1)) for own, k in ((a, n - n_b), (b, n_b)))
                share = np.clip(np.nan_to_num(var_a / (var_a + var_b)), 0.0, 1.0)
                df = 1 / (share**2 / (n - n_b - 1) + (1 - share) ** 2 / (n_b - 1))
        return symmetric_pvalues(self.compute(prepared, operands), self.alternative, df)


class Reweighted(Resampler):
    """Each group is centred on its own, so a huge effect costs no precision."""

    def __init__(self, second: Bools, pooled: bool, complete: bool) -> None:
        self.second, self.pooled, self.complete = second, pooled, complete
        self.n_a, self.n_b = np.bincount(second).astype(np.float64)  # the bootstrap keeps them
        self.noise = NOISE * len(second)

    def operands(self, draws: Draws) -> _GroupWeights:
        weights = draws.spread(np.ones(len(self.second)))
        groups = weights[~self.second], weights[self.second]
        counts = len(weights) <= MOST_SAMPLES and (weights == np.rint(weights)).all()
        return _GroupWeights(groups, tuple(map(subset_codes, groups)) if counts else ())

    def prepare(self, x: Floats) -> _Groups:
        units = origins_and_units(x)[1]
        a, b = np.ascontiguousarray(x[:, ~self.second]), np.ascontiguousarray(x[:, self.second])
        origin_a, origin_b = origins_and_units(a)[0], origins_and_units(b)[0]
        counts = not self.complete
        groups = powers(a, origin_a, units, counts), powers(b, origin_b, units, counts)
        return _Groups(groups, cache(lambda: [subset_tables(group) for group in groups]), (origin_b - origin_a) / units)

    def compute(self, prepared: _Groups, operands: _GroupWeights) -> Floats:
        groups, tables, gap = prepared
        weights, codes = operands
        if codes:
            a, b = (subset_product(tables()[g], codes[g], len(groups[g]), weights[g].shape[1]) for g in range(2))
        else:
            a, b = (groups[g] @ weights[g] for g in range(2))
        return _reweighted(a, b, self.n_a, self.n_b, gap, self.pooled, self.noise)


@inline
def _factors(n_a: float, n_b: float, pooled: bool) -> Factors:
    """Returns the factors of the t statistic with one division, since that is the slow step, or NaN if a group is too
    small."""
    df_a, df_b = (n_a + n_b - 2, 1.0) if pooled else (n_a - 1, n_b - 1)
    df, sizes = df_a * df_b, n_a * n_b
    inverse = 1.0 / (df * sizes) if min(df_a, df_b) > 0 and sizes > 0 else np.nan
    per_a, per_b = inverse * (df * n_b), inverse * (df * n_a)
    if pooled:
        return per_a, per_b, inverse * (n_a + n_b), inverse * (n_a + n_b)
    return per_a, per_b, inverse * (n_b * df_b), inverse * (n_a * df_a)


@inline
def _t(sum_a: float, raw_a: float, sum_b: float, raw_b: float, gap: float, factors: Factors, noise: float) -> float:
    """Returns the t statistic from each group's sum and raw sum of squares. `gap` is the distance between their
    origins."""
    per_a, per_b, factor_a, factor_b = factors
    mean_a, mean_b = sum_a * per_a, sum_b * per_b
    variance = (raw_a - sum_a * mean_a) * factor_a + (raw_b - sum_b * mean_b) * factor_b
    return studentized(gap + mean_b - mean_a, variance, (raw_a + raw_b) * (noise * max(factor_a, factor_b)))


@kernel
def _relabelled_complete(sums: Floats, totals: Floats, n_a: float, n_b: float, pooled: bool, noise: float) -> Floats:
    rows, factors, zeros = len(totals) // 2, _factors(n_a, n_b, pooled), np.zeros(sums.shape[1])
    for j in range(rows):
        first, raw = sums[j], sums[rows + j] if len(sums) > rows else zeros
        total, raw_total = totals[j], totals[rows + j]
        for b in range(len(first)):
            first[b] = _t(total - first[b], raw_total - raw[b], first[b], raw[b], 0.0, factors, noise)
    return sums[:rows]


@kernel
def _relabelled(
    sums: Floats, totals: Floats, absent: Bools, members: Array, size_b: float, pooled: bool, noise: float
) -> Floats:
    """Counting the few missing values that fall in the second group is cheaper than one more product."""
    (rows, samples), width = absent.shape, sums.shape[1]
    lost, zeros = np.empty(width, dtype=np.int32), np.zeros(width)
    for j in range(rows):
        n = float(samples)
        for b in range(width):
            lost[b] = 0
        for i in range(samples):
            if absent[j, i]:
                n -= 1
                for b in range(width):
                    lost[b] += members[i, b]
        first, raw = sums[j], sums[rows + j] if len(sums) > rows else zeros
        total, raw_total = totals[j], totals[rows + j]
        for b in range(width):
            n_b = size_b - lost[b]
            factors = _factors(n - n_b, n_b, pooled)
            first[b] = _t(total - first[b], raw_total - raw[b], first[b], raw[b], 0.0, factors, noise)
    return sums[:rows]


@kernel
def _reweighted(a: Floats, b: Floats, size_a: float, size_b: float, gap: Floats, pooled: bool, noise: float) -> Floats:
    rows, shared = len(gap), _factors(size_a, size_b, pooled)
    for j in range(rows):
        sum_a, raw_a, sum_b, raw_b, row_gap = a[j], a[rows + j], b[j], b[rows + j], gap[j]
        if len(a) == 2 * rows:
            for r in range(len(sum_a)):
                sum_a[r] = _t(sum_a[r], raw_a[r], sum_b[r], raw_b[r], row_gap, shared, noise)
        else:
            n_a, n_b = a[2 * rows + j], b[2 * rows + j]
            for r in range(len(sum_a)):
                sum_a[r] = _t(sum_a[r], raw_a[r], sum_b[r], raw_b[r], row_gap, _factors(n_a[r], n_b[r], pooled), noise)
    return a[:rows]
