"""The Cochran-Armitage test of a trend in proportions, or in genotypes, across groups."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from jointnull._util.arrays import Array, Floats, Ints
from jointnull.data.design import Design
from jointnull.kernels.bit_counts import bit_product, genotype_bits, member_bits
from jointnull.kernels.jit import kernel, summing_kernel
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.base import Draws
from jointnull.statistics.contrasts.base import ContrastRows, counts_observed
from jointnull.statistics.contrasts.strata import Strata, product
from jointnull.statistics.contrasts.trend import CANCELLED, Trend
from jointnull.statistics.observed import Observed


class CochranArmitage(Trend):
    largest = 2.0
    tables_on_request = True
    squares = "total"

    def __init__(self, design: Design, settings: StatisticSettings) -> None:
        super().__init__(design, settings)
        self.sample_scores = SampleScores(self.layout, self.scores, self.binomial)
        self.whole = self.tables is not None
        self.coding = "0, 1 or 2 for exact p-values" if self.whole else "0 or 1, or genotypes from 0 to 2"

    def observe_rows(self, rows: ContrastRows) -> Observed:
        trend = PermutedTrend(self.sample_scores, rows)
        z, se = trend.standardized(self.sample_scores.unpermuted, with_se=True)
        if self.tables:
            p = self.pvalues_of(self.observed_sums(rows), rows.contrast)
        else:
            p = self.normal_pvalues(z, se, rows.contrast)
        n, total, squares = trend.margins.sum(axis=1).T
        observed = counts_observed(rows.x, n, (z * se)[:, 0], se[:, 0], z[:, 0], p[:, 0])
        if self.tables is None:
            observed.events = np.minimum(total, np.where(squares > total, 2 * n, n) - total)
        return observed

    def _one_product(self, permuted: bool) -> bool:
        """Exact p-values need each group's own count."""
        return permuted and self.tables is None

    def operand(self, draws: Draws, permuted: bool) -> Any:
        return self.sample_scores.permuted(draws) if self._one_product(permuted) else super().operand(draws, permuted)

    def prepare(self, rows: ContrastRows, permuted: bool) -> Any:
        if self._one_product(permuted):
            return PermutedTrend(self.sample_scores, rows)
        return super().prepare(rows, permuted)

    def statistics(self, prepared: Any, operand: Any, permuted: bool) -> Floats:
        if self._one_product(permuted):
            return prepared.standardized(operand)[0]
        return super().statistics(prepared, operand, permuted)

    def pvalues(self, prepared: Any, operand: Any, permuted: bool) -> Floats:
        if self._one_product(permuted):
            z, se = prepared.standardized(operand, with_se=bool(self.continuity.any()))
            return self.normal_pvalues(z, se, prepared.rows.contrast)
        return super().pvalues(prepared, operand, permuted)


class TrendWeights(NamedTuple):
    """Each sample's coefficient in each resample."""

    scores: Array  # contrasts by samples by resamples
    bits: Array | None = None  # the same as bits, for cases against controls


class SampleScores:
    """Each sample's coefficient in each contrast. float32 sums whole numbers below 2**24 exactly."""

    def __init__(self, layout: Strata, scores: Floats, binomial: bool) -> None:
        self.layout, self.binomial = layout, binomial
        self.by_sample = scores[:, layout.group_by_sample]
        ordered = scores[:, layout.groups]
        small = (scores == np.rint(scores)).all() and 2 * ordered.sum(axis=1).max() < 1 << 24
        self.dtype = np.float32 if small else np.float64
        self.binary = len(scores) == 1 and bool(np.isin(scores, (0, 1)).all())
        self.unpermuted = TrendWeights(np.ascontiguousarray(ordered[:, :, None], dtype=self.dtype))
        self.sums = np.ascontiguousarray(np.add.reduceat(ordered, layout.edges[:-1], axis=1))
        self.squares = np.ascontiguousarray(np.add.reduceat(ordered**2, layout.edges[:-1], axis=1))

    def permuted(self, draws: Draws) -> TrendWeights:
        scores = np.stack([draws.spread(own).astype(self.dtype)[self.layout.order] for own in self.by_sample])
        return TrendWeights(scores, member_bits(scores[0]) if self.binary else None)


class PermutedTrend:
    """A block of hypotheses, with the margins that no permutation changes."""

    def __init__(self, scores: SampleScores, rows: ContrastRows) -> None:
        self.scores, self.rows = scores, rows
        compact, self.margins, self.whole = _margins(rows.x, scores.layout.edges)
        self.exact = self.whole and scores.dtype == np.float32
        self.filled: Array = compact if self.exact else np.nan_to_num(rows.x)

    @cached_property
    def _bits(self) -> tuple[Array, Array]:
        return genotype_bits(self.filled)

    def standardized(self, given: TrendWeights, with_se: bool = False) -> tuple[Floats, Floats]:
        """z, and its standard error if that is asked for."""
        x, contrast = self.rows
        weights = given.scores
        if self.exact and given.bits is not None:
            z = bit_product(*self._bits, given.bits)
        elif len(weights) == 1:
            z = product(self.filled, weights[0])
        else:
            z = np.empty((len(x), weights.shape[2]))
            for number in np.unique(contrast):
                own = contrast == number
                # Products that round keep their full shape, so that a row's value never depends on its neighbours.
                factor = weights[number]
                z[own] = product(self.filled[own], factor) if self.exact else product(self.filled, factor)[own]
        se = np.empty(z.shape if with_se else (0, 0))
        scores, lost = self.scores, 0.0 if self.scores.binomial else 1.0
        _standardize(z, se, x, contrast, self.margins, weights, scores.layout.edges, scores.sums, scores.squares, lost)
        return z, se


@summing_kernel
def _margins(x: Floats, edges: Ints) -> tuple[Array, Floats, bool]:
    """Returns the values in float32 with 0 for missing ones; each stratum's count, sum and squares; whether all are
    whole."""
    compact = np.empty(x.shape, dtype=np.float32)
    margins = np.empty((len(x), len(edges) - 1, 3))
    fractions = 0.0
    for j in range(len(x)):
        for s in range(len(edges) - 1):
            row, target = x[j, edges[s] : edges[s + 1]], compact[j, edges[s] : edges[s + 1]]
            n = total = squares = 0.0
            for i in range(len(row)):
                present = row[i] == row[i]
                value = row[i] if present else 0.0
                target[i] = value
                n += 1.0 if present else 0.0
                total += value
                squares += value * value
                fractions += value - np.floor(value)
            margins[j, s, 0], margins[j, s, 1], margins[j, s, 2] = n, total, squares
    return compact, margins, fractions == 0


@kernel
def _standardize(
    z: Floats,
    se: Floats,
    x: Floats,
    contrast: Ints,
    margins: Floats,
    weights: Array,
    edges: Ints,
    score_sums: Floats,
    score_squares: Floats,
    lost: float,
) -> None:
    """Turn trend scores into z, in place. The coefficients that fall on missing values leave their stratum's sums."""
    width = z.shape[1]
    sums, squares, variance = np.empty(width), np.empty(width), np.empty(width)
    for j in range(len(z)):
        row, c = z[j], contrast[j]
        fixed_mean = fixed_variance = 0.0
        varies = False
        for s in range(len(edges) - 1):
            n, total = margins[j, s, 0], margins[j, s, 1]
            if n == 0:
                continue
            mean, spread = total / n, n * margins[j, s, 2] - total * total
            factor = spread / (n * n * (n - lost)) if spread > CANCELLED * total * total else 0.0
            all_sum, all_squares = score_sums[c, s], score_squares[c, s]
            floor = CANCELLED * n * all_squares
            if n == edges[s + 1] - edges[s]:
                score_spread = n * all_squares - all_sum * all_sum
                fixed_mean += mean * all_sum
                fixed_variance += factor * score_spread if score_spread > floor else 0.0
                continue
            for b in range(width):
                sums[b], squares[b] = all_sum, all_squares
                variance[b] = variance[b] if varies else 0.0
            varies = True
            for i in range(edges[s], edges[s + 1]):
                if x[j, i] != x[j, i]:
                    fallen = weights[c, i]
                    for b in range(width):
                        score = np.float64(fallen[b])
                        sums[b] -= score
                        squares[b] -= score * score
            for b in range(width):
                score_spread = n * squares[b] - sums[b] * sums[b]
                row[b] -= mean * sums[b]
                variance[b] += factor * score_spread if score_spread > floor else 0.0
        if varies:
            for b in range(width):
                total_variance = fixed_variance + variance[b]
                row[b] = (row[b] - fixed_mean) / math.sqrt(total_variance) if total_variance > 0 else np.nan
        else:
            inverse = 1 / math.sqrt(fixed_variance) if fixed_variance > 0 else np.nan
            for b in range(width):
                row[b] = (row[b] - fixed_mean) * inverse
        for b in range(se.shape[1]):
            se[j, b] = math.sqrt(fixed_variance + (variance[b] if varies else 0.0))
