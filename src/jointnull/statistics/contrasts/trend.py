"""What the tests of a trend score share: its moments, and its normal and exact p-values."""

from collections.abc import Iterable, Iterator

import numpy as np

from jointnull._util.arrays import Array, Floats, Ints
from jointnull.data.design import Design
from jointnull.errors import InputError
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.contrasts.base import ContrastRows, ContrastTest, Share
from jointnull.statistics.contrasts.exact import Law, Tables, Tail
from jointnull.statistics.contrasts.strata import Summands, Sums, over_groups, per_row, ratio
from jointnull.statistics.observed import symmetric_pvalues

CANCELLED = 1e-13  # a spread this small beside its sum of squares is rounding error
MOST_MARGINS = 1 << 22  # held at once while exact p-values are looked up


def trend_share(sums: Sums, scores: Floats, binomial: bool) -> Share:
    """With 0/1 values this is Cochran's and Armitage's formula, and with 0/1/2 the trend test of genotypes."""
    size = sums.size
    score_sum = over_groups(scores * sums.n)
    spreads = _spread(size, sums.total, sums.squares) * _spread(size, score_sum, over_groups(scores**2 * sums.n))
    variance = ratio(spreads, size**2 * (size if binomial else size - 1))
    return Share(size, over_groups(scores * sums.values), ratio(score_sum * sums.total, size), variance)


def _spread(size: Floats, total: Floats, squares: Floats) -> Floats:
    spread = size * squares - total**2
    return np.where(spread > CANCELLED * total**2, spread, 0.0)


class Trend(ContrastTest):
    """`scores` are the coefficients moved to start at 0, which changes no test and keeps sums small."""

    def __init__(self, design: Design, settings: StatisticSettings) -> None:
        super().__init__(design, settings)
        self.origins = self.coefficients.min(axis=1)
        self.scores = self.coefficients - self.origins[:, None]
        self.steps = np.ones(len(self.scores))
        self.continuity = np.full(len(self.scores), settings.continuity or 0.0)
        self.binomial = settings.trend_variance == "binomial"
        self.tables = self.exact_tables()

    def exact_tables(self) -> Tables | None:
        settings = self.settings
        if settings.exact is None:
            return None
        if settings.exact is True and (settings.continuity or self.binomial):
            raise InputError(
                "`continuity` and `trend_variance` belong to the normal approximation, which `exact: true` never "
                "uses. Remove them, or set `exact` to a number."
            )
        if (self.coefficients != np.rint(self.coefficients)).any() or self.scores.max() > 1e9:
            raise InputError("`exact` needs whole numbers, of modest size, in `contrasts`. Rescale them.")
        whole = self.scores.astype(np.int64)
        steps = np.gcd.reduce(whole, axis=1)
        self.steps = steps.astype(np.float64)
        if settings.continuity is None and len(self.layout.strata) == 1:
            self.continuity = self.steps / 2
        tail: Tail = "reflected" if settings.alternative == "two-sided" else settings.alternative
        threshold = np.inf if settings.exact is True else settings.exact
        return Tables(whole // steps[:, None], tail, threshold, self.continuity / self.steps, self.binomial)

    def shares(self, rows: ContrastRows) -> Iterator[Share]:
        origins = self.origins[rows.contrast, None]
        for sums in self.observed_sums(rows):
            share, moved = trend_share(sums, per_row(self.scores, rows.contrast), self.binomial), origins * sums.total
            yield share._replace(observed=share.observed + moved, expected=share.expected + moved)

    def laws(self, rows: ContrastRows) -> list[Law | None]:
        if self.tables is None:
            return super().laws(rows)
        return self.tables.observed_laws(list(self.observed_sums(rows)), rows.contrast)

    def score_scale(self, rows: ContrastRows) -> tuple[Floats, Floats]:
        events = sum(sums.total[:, 0] for sums in self.observed_sums(rows))
        return self.origins[rows.contrast] * events, self.steps[rows.contrast]

    def standardized(self, strata: Iterable[Sums], contrast: Ints) -> tuple[Floats, Floats]:
        """z and its standard error."""
        excess = variance = np.zeros((len(contrast), 1))
        for sums in strata:
            share = trend_share(sums, per_row(self.scores, contrast), self.binomial)
            excess, variance = excess + (share.observed - share.expected), variance + share.variance
        se = np.sqrt(variance)
        return excess / np.where(se > 0, se, np.nan), se

    def normal_pvalues(self, z: Floats, se: Floats, contrast: Ints) -> Floats:
        alternative = self.settings.alternative
        if self.continuity.any():
            correction = ratio(self.continuity[contrast, None], se)
            if alternative == "two-sided":
                z = np.maximum(np.abs(z) - correction, 0.0)
            else:
                z = z - correction if alternative == "greater" else z + correction
        return np.nan_to_num(symmetric_pvalues(z, alternative), copy=False, nan=1.0)

    def pvalues_of(self, strata: Iterable[Sums], contrast: Ints) -> Floats:
        if self.tables is None:
            return self.normal_pvalues(*self.standardized(strata, contrast), contrast)
        strata = list(strata)
        if self.tables.threshold == np.inf:
            p = np.empty(strata[0].values.shape[1:])
        else:
            p = self.normal_pvalues(*self.standardized(strata, contrast), contrast)
        return self.tables.overwrite(p, strata, contrast)

    def resampled_sums(self, summands: Summands, contrast: Ints, operand: Array, permuted: bool) -> Iterator[Sums]:
        return summands.sums(operand, permuted)

    def statistics(self, prepared: tuple[Summands, Ints], operand: Array, permuted: bool) -> Floats:
        return self.standardized(self.resampled_sums(*prepared, operand, permuted), prepared[1])[0]

    def pvalues(self, prepared: tuple[Summands, Ints], operand: Array, permuted: bool) -> Floats:
        contrast, width = prepared[1], operand.shape[2]
        step = max(1, MOST_MARGINS // (self.layout.sizes.size * len(contrast))) if self.tables else width
        parts = (operand[:, :, first : first + step] for first in range(0, width, step))
        return np.hstack([self.pvalues_of(self.resampled_sums(*prepared, part, permuted), contrast) for part in parts])
