"""The difference of two groups within blocks, and its t under permutation.

The estimate is that of a linear model with a level for each block: the blocks' differences, weighted by half the
harmonic mean of their groups' sizes. The pooled t is that model's. Welch's estimates a variance for each group from
the spread within its blocks or, where the blocks are too small for that, from the spread of the differences. So it is
the usual Welch's t for one block, and the paired t for pairs.
"""

from typing import NamedTuple

import numpy as np

from jointnull._util.arrays import Bools, Floats, Ints
from jointnull.kernels.jit import kernel
from jointnull.statistics.base import Draws, Resampler, Statistic, indicator
from jointnull.statistics.moments import NOISE, centred_within, origins_and_units
from jointnull.statistics.observed import symmetric_pvalues


class _StratifiedRows(NamedTuple):
    x: Floats  # by block, about its block's mean, in `units`
    units: Floats


class Stratified(Resampler):
    """A sample's weight goes wherever its features go."""

    def __init__(self, test: Statistic, second: Bools, blocks: Ints, weights: Floats | None, pooled: bool) -> None:
        self.test, self.second, self.blocks, self.pooled = test, second, blocks, pooled
        self.order, self.edges = np.argsort(blocks, kind="stable"), np.append(0, np.cumsum(np.bincount(blocks)))
        self.weights = np.ones(len(blocks)) if weights is None else weights[self.order]

    def operands(self, draws: Draws) -> Floats:
        return np.ascontiguousarray(draws.spread(indicator(self.second))[self.order])

    def prepare(self, x: Floats) -> _StratifiedRows:
        x = centred_within(x, self.blocks)
        units = origins_and_units(x)[1]
        return _StratifiedRows(np.ascontiguousarray(x[:, self.order] / units[:, None]), units)

    def _fits(self, rows: _StratifiedRows, members: Floats) -> Floats:
        fits = _fit(rows.x, members, self.weights, self.edges, self.pooled, NOISE * len(self.order))
        fits[:2] *= rows.units[:, None]
        return fits

    def observed(self, x: Floats) -> Floats:
        """Returns the differences, above their standard errors and degrees of freedom."""
        return self._fits(self.prepare(x), indicator(self.second[self.order, None]))[..., 0]

    def compute(self, prepared: _StratifiedRows, operands: Floats) -> Floats:
        difference, se, _ = self._fits(prepared, operands)
        with np.errstate(all="ignore"):
            return difference / se if self.test.settings.standardize else np.where(np.isnan(se), np.nan, difference)

    def pvalues(self, prepared: _StratifiedRows, operands: Floats) -> Floats:
        difference, se, df = self._fits(prepared, operands)
        with np.errstate(all="ignore"):
            return symmetric_pvalues(difference / se, self.test.alternative, df)


@kernel
def _fit(x: Floats, members: Floats, weights: Floats, edges: Ints, pooled: bool, noise: float) -> Floats:
    """With h a block's weight and d its difference, the sums over the blocks are named by their terms."""
    width = members.shape[1]
    out, sums, second = np.empty((3, len(x), width)), np.empty((12, width)), np.empty((4, width))
    h1, hd, hdd, hh, hhd, hhdd = sums[0], sums[1], sums[2], sums[3], sums[4], sums[5]
    within_a, within_b, df_a, df_b, factor_a, factor_b = sums[6], sums[7], sums[8], sums[9], sums[10], sums[11]
    count, weight, total, squares = second[0], second[1], second[2], second[3]
    for j in range(len(x)):
        sums[:] = 0.0
        free, raw = -1.0, 0.0
        for block in range(len(edges) - 1):
            second[:] = 0.0
            n = all_weight = all_total = all_squares = 0.0
            for i in range(edges[block], edges[block + 1]):
                value, w, inside = x[j, i], weights[i], members[i]
                if value == value:
                    n, all_weight = n + 1, all_weight + w
                    all_total, all_squares = all_total + w * value, all_squares + w * value * value
                    for b in range(width):
                        count[b] += inside[b]
                        weight[b] += inside[b] * w
                    for b in range(width):
                        total[b] += inside[b] * (w * value)
                        squares[b] += inside[b] * (w * value * value)
            if n < 2:
                continue
            free, raw = free + n - 1, raw + all_squares
            for b in range(width):
                has_a, has_b = count[b] < n, count[b] > 0
                per_a = 1.0 / (all_weight - weight[b]) if has_a else 0.0
                per_b = 1.0 / weight[b] if has_b else 0.0
                mean_a, mean_b = (all_total - total[b]) * per_a, total[b] * per_b
                h = weight[b] * (all_weight - weight[b]) / all_weight if has_a and has_b else 0.0
                part = h * (mean_b - mean_a)
                h1[b], hd[b], hdd[b] = h1[b] + h, hd[b] + part, hdd[b] + part * (mean_b - mean_a)
                hh[b], hhd[b], hhdd[b] = hh[b] + h * h, hhd[b] + h * part, hhdd[b] + part * part
                within_a[b] += all_squares - squares[b] - (all_total - total[b]) * mean_a
                within_b[b] += squares[b] - total[b] * mean_b
                df_a[b], df_b[b] = df_a[b] + max(n - count[b] - 1, 0.0), df_b[b] + max(count[b] - 1, 0.0)
                factor_a[b], factor_b[b] = factor_a[b] + h * h * per_a, factor_b[b] + h * h * per_b
        for b in range(width):
            difference, per_h = hd[b] / h1[b], 1.0 / h1[b]
            among_blocks = h1[b] * h1[b] / hh[b] - 1
            if pooled:
                df, scale = free, per_h / free
                variance = (within_a[b] + within_b[b] + hdd[b] - difference * hd[b]) * scale
            elif min(df_a[b], df_b[b]) >= among_blocks - 1e-9:
                first, last = factor_a[b] * per_h * per_h / df_a[b], factor_b[b] * per_h * per_h / df_b[b]
                variance, scale = within_a[b] * first + within_b[b] * last, max(first, last)
                share = within_a[b] * first / variance if variance > noise * raw * scale else 0.5
                df = 1.0 / (share * share / df_a[b] + (1 - share) * (1 - share) / df_b[b])
            else:
                df, scale = among_blocks, per_h * (1 + 1 / among_blocks)
                variance = (hhdd[b] - 2 * difference * hhd[b] + difference * difference * hh[b]) * per_h * scale
            floor = noise * raw * scale
            if not (h1[b] > 0 and df > 0):
                difference = variance = df = np.nan
            elif variance <= floor:
                difference, variance = difference if difference * difference > floor else 0.0, 0.0
            out[0, j, b], out[1, j, b], out[2, j, b] = difference, np.sqrt(variance), df
    return out
