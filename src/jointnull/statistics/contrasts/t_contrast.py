"""The t test of a contrast of group means, with a pooled variance or Satterthwaite's."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from jointnull._util.arrays import Array, Floats, Ints
from jointnull.data.design import Design
from jointnull.data.hypotheses import Keyed
from jointnull.errors import counted
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.contrasts.base import CentredContrast, ContrastRows, Share
from jointnull.statistics.contrasts.strata import Summands, Sums, over_groups, ratio
from jointnull.statistics.diagnostics import THEORY, Flaw, log_spread
from jointnull.statistics.linear.model import LinearModel, dummies
from jointnull.statistics.moments import moments
from jointnull.statistics.observed import Observed, rounding_tolerance, symmetric_pvalues, t_observed

# Beside the sum of squares that it came from, a spread below these is rounding error.
CANCELLED = 1e-14  # in one pass
NEGLIGIBLE = 1e-26  # in two
FEWEST_DF = 10

Stratum = tuple[Sums, Floats]  # with its squares about the groups' means: for each group, or in all if pooled


class ContrastFit(NamedTuple):
    estimate: Floats
    se: Floats
    df: Floats
    pooled_variance: Floats


class TContrast(CentredContrast):
    largest = None

    def __init__(self, design: Design, settings: StatisticSettings) -> None:
        super().__init__(design, settings)
        self.pooled = settings.t_variance == "pooled"
        self.squares = "total" if self.pooled else "groups"
        strata = np.repeat(np.arange(len(self.layout.strata)), np.diff(self.layout.edges))
        self.additive = LinearModel(dummies(self.layout.groups), np.empty((0, design.size)), None, strata)

    def _about_strata(self, x: Floats) -> Floats:
        """A centred contrast ignores each stratum's mean, and without it sums of squares do not cancel."""
        starts, present = self.layout.edges[:-1], ~np.isnan(x)
        totals = np.add.reduceat(np.where(present, x, 0.0), starts, axis=1)
        means = ratio(totals, np.add.reduceat(present, starts, axis=1, dtype=np.int64))
        return x - np.repeat(means, np.diff(self.layout.edges), axis=1)

    def _residuals(self, x: Floats, strata: list[Sums]) -> Floats:
        means = [ratio(sums.values, sums.n)[:, :, 0].T for sums in strata]
        cells = zip(means, self.layout.strata, strict=True)
        return x - np.hstack([mean[:, self.layout.groups[samples]] for mean, samples in cells])

    def _within(self, sums: Sums, floor: Floats) -> Floats:
        explained = sums.values**2 * ratio(np.ones(1), sums.n)
        within = sums.squares - over_groups(explained) if sums.group_squares is None else sums.group_squares - explained
        return np.where(within > floor, within, 0.0)

    def _observed_strata(self, x: Floats) -> list[Stratum]:
        """Spreads come from the residuals, so that a huge effect costs no precision."""
        x = self._about_strata(x)
        strata = list(self.summands(x).observed())
        residuals = self.summands(self._residuals(x, strata)).observed()
        floors = (NEGLIGIBLE * sums.squares for sums in strata)
        return [
            (sums, self._within(left, floor + CANCELLED * left.squares))
            for sums, left, floor in zip(strata, residuals, floors, strict=True)
        ]

    def _terms(self, sums: Sums, within: Floats, contrast: Ints) -> tuple[Floats, Floats, Floats]:
        """Returns the stratum's weight, its value, and each group's part of its variance (as a factor, if pooled)."""
        coefficients, weight = self.weighted(sums, contrast)
        per_value = ratio(coefficients, sums.n)
        parts = coefficients * per_value
        if not self.pooled:  # a lone value has no variance to estimate
            parts = within * np.where((sums.n == 1) & (parts > 0), np.nan, ratio(parts, sums.n - 1))
        return weight, over_groups(per_value * sums.values), parts

    def _fit(self, strata: Iterable[Stratum], contrast: Ints, with_df: bool = True) -> ContrastFit:
        weights = value = variance = spread = df = instability = squares = pooled_variance = np.zeros((1, 1))
        for sums, within in strata:
            weight, more, parts = self._terms(sums, within, contrast)
            weights, value, variance = weights + weight, value + more, variance + over_groups(parts)
            df, squares = df + (sums.size - (sums.n > 0).sum(axis=0)), squares + sums.squares
            if self.pooled:
                spread = spread + within
            elif with_df:
                instability = instability + over_groups(ratio(parts**2, sums.n - 1))
        if self.pooled:
            pooled_variance = spread / np.where(df > 0, df, np.nan)
            variance = variance * pooled_variance
        elif with_df:
            df = np.where(instability > 0, ratio(variance**2, instability), df)
        weights = np.where(weights > 0, weights, np.nan)
        estimate, se = value / weights, np.sqrt(variance) / weights
        if (se == 0).any():  # 0 / 0 must not pass for an infinite statistic
            noise = NEGLIGIBLE * squares * np.ptp(self.coefficients, axis=1)[contrast, None] ** 2
            estimate = np.where((se == 0) & (estimate**2 <= noise), 0.0, estimate)
        return ContrastFit(estimate, se, df, pooled_variance)

    def observe_rows(self, rows: ContrastRows) -> Observed:
        strata = self._observed_strata(rows.x)
        estimate, se, df = (np.array(part[:, 0]) for part in np.broadcast_arrays(*self._fit(strata, rows.contrast)[:3]))
        observed = t_observed(
            n=(~np.isnan(rows.x)).sum(axis=1),
            difference=estimate,
            se=se,
            df=df,
            offset=self._offset(rows),
            null_value=0.0,
            alternative=self.settings.alternative,
            too_few=np.isnan(se),
        )
        self.note_empty_groups(observed, [sums for sums, _ in strata])
        self._diagnose(observed, rows.x)
        return observed

    def _diagnose(self, observed: Observed, x: Floats) -> None:
        """Sets the skewness, and each group's spread, about additive means: a stratum's lone value has no other
        residual."""
        residuals = self.additive.residuals(x)
        observed.skew = moments(residuals).skew
        groups = [moments(residuals[:, self.layout.groups == group]) for group in range(len(self.layout.sizes))]
        observed.group_sizes = np.column_stack([group.n for group in groups])
        observed.log_spreads = np.column_stack([log_spread(group) for group in groups])

    def flaws(self, observed: Observed, x: Keyed) -> list[Flaw]:
        assert observed.df is not None
        found = super().flaws(observed, x)
        poor = observed.testable & (observed.df < FEWEST_DF) & (2 * observed.df < observed.n)
        if len(self.layout.strata) == 1 or poor.sum() < 0.1 * observed.testable.sum():
            return found
        cause = (
            f"For {counted(int(poor.sum()), 'hypothesis', 'hypotheses')} the variance rests on the few values that "
            "share a group and a stratum, which is enough only for normal data"
        )
        return [*found, Flaw("small-group", cause, THEORY)]

    def _offset(self, rows: ContrastRows) -> Floats:
        """Returns the size of the numbers whose rounding reaches the estimate."""
        reach = np.ptp(self.coefficients, axis=1)[rows.contrast] if self.settings.contrasts else 1.0
        return np.fmax.reduce(np.abs(rows.x), axis=1) * reach

    def shares(self, rows: ContrastRows) -> Iterator[Share]:
        strata = self._observed_strata(rows.x)
        scale = self._fit(strata, rows.contrast).pooled_variance if self.pooled else 1.0
        for sums, within in strata:
            _, value, parts = self._terms(sums, within, rows.contrast)
            yield Share(sums.size, value, np.zeros((1, 1)), scale * over_groups(parts))

    def prepare(self, rows: ContrastRows, permuted: bool) -> tuple[Summands, Ints, Floats]:
        x = self._about_strata(rows.x)
        centre = not permuted if self.settings.centre is None else self.settings.centre
        if centre:
            residuals = self._residuals(x, list(self.summands(x).observed()))
            # Centring would leave nothing to resample of a feature that has no spread within its groups.
            spread = np.nansum(residuals**2, axis=1) > NEGLIGIBLE * np.nansum(x**2, axis=1)
            x = np.where(spread[:, None], residuals, x)
        return self.summands(x), rows.contrast, self._offset(rows)

    def _resampled(
        self, summands: Summands, contrast: Ints, operand: Array, permuted: bool, with_df: bool
    ) -> ContrastFit:
        strata = ((sums, self._within(sums, CANCELLED * sums.squares)) for sums in summands.sums(operand, permuted))
        return self._fit(strata, contrast, with_df)

    def statistics(self, prepared: tuple[Summands, Ints, Floats], operand: Array, permuted: bool) -> Floats:
        fit = self._resampled(*prepared[:2], operand, permuted, with_df=False)
        with np.errstate(divide="ignore", invalid="ignore"):
            return fit.estimate / fit.se

    def pvalues(self, prepared: tuple[Summands, Ints, Floats], operand: Array, permuted: bool) -> Floats:
        """Each statistic is moved outwards by its rounding error, so that a tie with the observed one counts."""
        fit, alternative = self._resampled(*prepared[:2], operand, permuted, with_df=True), self.settings.alternative
        with np.errstate(divide="ignore", invalid="ignore"):
            t = fit.estimate / fit.se
        t = np.abs(t) if alternative == "two-sided" else t if alternative == "greater" else -t
        error = rounding_tolerance(prepared[2][:, None], fit.se) + 10 * CANCELLED * np.clip(t, 0, 1e100) ** 3
        p = symmetric_pvalues(t + error, "two-sided" if alternative == "two-sided" else "greater", fit.df)
        return np.nan_to_num(p, copy=False, nan=1.0)
