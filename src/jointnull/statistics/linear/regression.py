"""One slope, adjusted for covariates: of the feature on the outcome, or of the outcome on the feature.

Without a null value both have the same t. They differ in the estimate, and in whose residuals are permuted.
"""

from abc import abstractmethod
from typing import Any, NamedTuple, Self

import numpy as np

from jointnull._util.arrays import Floats, Ints, RowSource
from jointnull.data.design import Design
from jointnull.data.hypotheses import Keys
from jointnull.errors import InputError
from jointnull.kernels.jit import kernel
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.base import DrawKind, Draws, GaussianFit, Resampler, expect, indicator
from jointnull.statistics.blocks import BlockAdjusted
from jointnull.statistics.diagnostics import MARGINALS, SKEWED, Flaw, outcome_spread_flaws, skewness, slope_flaws
from jointnull.statistics.linear.model import LinearModel, covariate_rows
from jointnull.statistics.linear.refits import Designs, Features, Refits, Refitter, TwoValuedRefitter
from jointnull.statistics.linear.reranking import RerankedOutcome
from jointnull.statistics.moments import (
    NOISE,
    centred_within,
    origins_and_units,
    residual_skews,
    studentized,
    unit_rows,
)
from jointnull.statistics.observed import Observed, rounding_tolerance, symmetric_pvalues, t_observed
from jointnull.statistics.options import ranked, tidied

FEWEST_DF_FOR_NULL_VALUE = 20


class Slope(BlockAdjusted):
    outcome_moves = True  # whether permutation moves the outcome's residuals, or the features'
    ranks_outcome = True
    has_carriers = True
    is_centred = False  # within blocks, as the stand-in of a test with blocks is

    def __init__(self, design: Design, settings: StatisticSettings) -> None:
        super().__init__(design, settings)
        outcome = design.column("outcome")
        codes, levels = outcome.groups()
        if len(levels) < 2:
            raise InputError(f"The outcome {outcome.name!r} is the same in every sample. Choose one that varies.")
        self.two_valued = len(levels) == 2
        self.y = codes.astype(np.float64) if self.two_valued and outcome.levels else outcome.numbers()
        if settings.ranks and self.ranks_outcome:
            self.y = ranked(self.y[None])[0]
        # Otherwise the outcome's ranks are those among all samples, and are the same for every feature.
        self.reranks = settings.ranks and self.ranks_outcome and settings.standardize and not self.two_valued
        self.reranks &= design.roles.keys() == {"outcome"}
        self.build()
        if not self.model.lengths[0]:
            raise InputError(
                f"The covariates and blocks determine the outcome {outcome.name!r}, so nothing is left to test. Remove "
                "the covariate that repeats it."
            )

    def build(self) -> None:
        self.model = LinearModel(covariate_rows(self.design), self.y[None], self.weights, self.blocks)
        self.middle = np.array(np.median(self.y))

    def outcome_rows(self) -> Floats:
        return self.y[None]

    def cells_of_bootstrap(self) -> Ints:
        return self.design.cells("blocks")

    def unblocked(self) -> Self:
        other = self._copy_without_blocks()
        other.is_centred, other.y = True, self.without_blocks(self.y[None])[0]
        other.model = LinearModel(self.without_blocks(covariate_rows(self.design)), other.y[None], self.weights)
        other.middle = np.array(np.median(other.y))
        return other

    def without_blocks(self, x: Floats) -> Floats:
        assert self.blocks is not None
        return centred_within(x, self.blocks, self.weights)

    def changed(self, **settings: Any) -> Self:
        other = super().changed(**settings)
        other.reranks = False  # as in the bootstrap, for which such twins are made
        return other

    @abstractmethod
    def estimated(self, effect: Floats, rss: Floats, df: Floats, length: Floats, unit: Floats) -> tuple[Floats, Floats]:
        """Returns the estimate minus the null value, and its standard error, from the feature's `Fit` on the outcome.
        `length` is the root of the outcome's sum of squares, given the covariates."""

    @property
    def is_plain_t(self) -> bool:
        """Says whether the statistic is the t of a zero slope in the loaded data."""
        return self.settings.standardize and not self.settings.null_value

    def statistic_of(self, difference: Floats, se: Floats, df: Floats) -> Floats:
        return difference / se if self.settings.standardize else difference

    def observe(self, x: Floats) -> Observed:
        return self.with_options(self.t_test(x))

    def flaws(self, observed: Observed, x: Floats) -> list[Flaw]:
        return slope_flaws(observed, x, self.model.residuals(x) * self.model.root, self.model.basis[-1])

    def t_test(self, x: Floats) -> Observed:
        carriers = count_carriers(x)
        gappy = np.isnan(x).any(axis=1) if self.reranks else np.zeros(len(x), dtype=bool)
        reranked = RerankedOutcome(self.y).observed(x[gappy]) if gappy.any() else None
        fit = self.model.fit(x)
        length = fit.pivot * self.model.lengths[0]
        if reranked is not None:
            (r, length[gappy]), total = reranked, (fit.effects[:, 0] ** 2 + fit.rss)[gappy]
            fit.effects[gappy, 0], fit.rss[gappy] = r * np.sqrt(total), (1 - r * r) * total
        with np.errstate(all="ignore"):
            difference, se = self.estimated(fit.effects[:, 0], fit.rss, fit.df, length, fit.unit)
            error = fit.unit * np.sqrt(fit.rss / fit.df / fit.n)
        observed = t_observed(
            n=fit.n,
            difference=difference,
            se=se,
            df=fit.df,
            offset=np.zeros(len(se)),
            null_value=self.settings.null_value,
            alternative=self.alternative,
            too_few=fit.df < 1,
            given="the covariates" * (self.model.nuisance > 1) if self.blocks is None else "the blocks and covariates",
        )
        observed.tolerance = rounding_tolerance(fit.offset, error) + self._outcome_tolerance
        observed.skew = residual_skews(x, fit.n)
        observed.carriers = carriers if self.has_carriers else None
        return observed

    @property
    def _outcome_tolerance(self) -> Floats:
        return rounding_tolerance(self.middle, np.array(self.model.lengths[0] / len(self.y)))

    def partial_residuals(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """Returns the residuals of the features and the outcome given the covariates, with length 1, and their
        correlation."""
        y = np.where(np.isnan(x), np.nan, self.y)
        self.model.reduce(x)
        self.model.reduce(y)
        x, y = unit_rows(x), unit_rows(y)
        return x, y, (x * y).sum(axis=1, keepdims=True)

    def gaussian_fit(self, x: Floats) -> GaussianFit:
        fit = self.model.fit(x)
        return GaussianFit(fit.effects / np.sqrt(fit.rss / fit.df)[:, None], unit_rows(x)[None], fit.df[None])

    def plain_resampler(self, kind: DrawKind, complete: bool) -> Resampler:
        expect(kind, "weights", "permutation", "rotation")
        model = self.model
        if kind == "permutation" and self.reranks and not complete:
            return RerankedOutcome(self.y, self.alternative, self.settings.fisher_z)
        plain = model.nuisance == 1 and not model.weighted and self.blocks is None
        if kind == "permutation" and complete and self.two_valued and plain:
            return _Slopes(self, TwoValuedRefitter(model))
        fixed = int(not model.weighted)
        return _Slopes(self, Refitter(model, kind, complete, outcome_moves=self.outcome_moves, fixed=fixed, is_f=False))


class FeatureOnOutcome(Slope):
    has_carriers = False
    outcome_moves = False
    ranks_outcome = False

    def unit_effect(self) -> Floats:
        return self.y

    def gather(self, features: RowSource, keys: Keys) -> Floats:
        x = features.take(keys.feature)
        if self.settings.null_value:
            x = tidied(x - self.settings.null_value * self.y, x)
        return ranked(x) if self.settings.ranks else x

    @property
    def is_plain_t(self) -> bool:
        return self.settings.standardize

    def estimated(self, effect: Floats, rss: Floats, df: Floats, length: Floats, unit: Floats) -> tuple[Floats, Floats]:
        return effect * (unit / length), np.sqrt(rss / df) * (unit / length)

    def influence(self, x: Floats) -> Floats:
        x, y, r = self.partial_residuals(x)
        return y * (x - r * y)


class OutcomeOnFeature(Slope):
    def estimated(self, effect: Floats, rss: Floats, df: Floats, length: Floats, unit: Floats) -> tuple[Floats, Floats]:
        factor = length / unit / (effect * effect + rss)
        return effect * factor - self.settings.null_value, np.sqrt(rss / df) * factor

    def influence(self, x: Floats) -> Floats:
        """Residuals are taken under the null where possible: a lone carrier's fitted one is always 0."""
        x, y, r = self.partial_residuals(x)
        return x * (y - r * x if self.settings.null_value else y)

    def flaws(self, observed: Observed, x: Floats) -> list[Flaw]:
        found, skew = super().flaws(observed, x), skewness(self.model.basis[-1])
        if self.settings.null_value and self.blocks is not None:  # the bootstrap of such residuals is too narrow too
            found = [flaw._replace(spoils=(*flaw.spoils, "the bootstrap maximum")) for flaw in found]
        assert observed.df is not None
        if not self.two_valued:
            features, covariates = np.nan_to_num(self.model.residuals(x)), self.model.basis[1:-1]
            found += outcome_spread_flaws(observed, features, self.model.basis[-1], covariates)
        df = np.median(observed.df[observed.testable])
        if self.settings.null_value and df < FEWEST_DF_FOR_NULL_VALUE:
            cause = f"With {df:.0f} degrees of freedom, a slope other than 0 can be tested only on normal data"
            found.append(Flaw("small-group", cause, (*MARGINALS, "the bootstrap maximum")))
        if self.two_valued or not abs(skew) >= max(SKEWED, 2.5 * np.sqrt(6 / self.design.size)):
            return found
        cause = f"The outcome is skewed (skewness {skew:.1f})"
        return [Flaw("skewed-outcome", cause, MARGINALS, "A transform, such as `transform: log`, may help."), *found]


class _Slopes(Resampler):
    def __init__(self, test: Slope, refitter: Refitter) -> None:
        self.test, self.refitter = test, refitter
        self.screen = refitter.screen(refitter.residuals) if test.is_plain_t else None

    def operands(self, draws: Draws) -> Designs:
        return self.refitter.operands(draws)

    def prepare(self, x: Floats) -> Features:
        return self.refitter.prepare(x)

    def compute(self, prepared: Features, operands: Designs) -> Floats:
        if self.test.is_plain_t:
            return self.refitter.solve(prepared, operands, detailed=False)[0]
        fits = Refits(*self.refitter.solve(prepared, operands, detailed=True))
        with np.errstate(all="ignore"):
            length, unit = fits.pivot * self.test.model.lengths[0], prepared.unit[:, None]
            statistic = self.test.statistic_of(
                *self.test.estimated(fits.effect, fits.rss, fits.df, length, unit), fits.df
            )
        return np.where(np.isnan(fits.statistic), np.nan, statistic)

    def pvalues(self, prepared: Features, operands: Designs) -> Floats:
        if self.test.settings.fisher_z:
            return symmetric_pvalues(self.compute(prepared, operands), self.test.alternative)
        fits = Refits(*self.refitter.solve(prepared, operands, detailed=True))
        return symmetric_pvalues(fits.statistic, self.test.alternative, fits.df)


@kernel
def count_carriers(x: Floats) -> Floats:
    """Counts, for rows in which at least half the values are one of 0, 1 and 2, how many differ from it, and gives
    infinity for the others."""
    out = np.full(len(x), np.inf)
    for j in range(len(x)):
        row = x[j]
        n = zeros = ones = twos = 0
        for i in range(len(row)):
            n += row[i] == row[i]
            zeros += row[i] == 0
            ones += row[i] == 1
            twos += row[i] == 2
        if 2 * max(zeros, ones, twos) >= n:
            out[j] = n - max(zeros, ones, twos)
    return out


class Carriers(OutcomeOnFeature):
    """The regression on a 0/1 feature is this test. Its bootstrap needs one product fewer."""

    def observe(self, x: Floats) -> Observed:
        other = x[(x != 0) & (x != 1) & ~np.isnan(x)]
        if other.size and not self.is_centred:
            raise InputError(
                f"`t_carriers` needs features coded 0 and 1, but one has the value {other[0]:g}. Recode the "
                "features, or choose a test for numeric ones: `lm_outcome`, or `t_welch` for two groups."
            )
        return super().observe(x)

    def plain_resampler(self, kind: DrawKind, complete: bool) -> Resampler:
        if kind == "weights" and self.settings.standardize and not (self.model.weighted or self.is_centred):
            return _CarrierSums(self.y, self.settings.null_value, complete)
        return super().plain_resampler(kind, complete)


class _OutcomeTerms(NamedTuple):
    """Powers of the outcome, from the 0th, by samples by resamples."""

    of_carriers: Floats  # the first two
    of_all: Floats  # all three; summed over the samples if no value is missing


class _CarrierSums(Resampler):
    """The carriers' weight and outcome sum, with the totals, give the pooled t."""

    def __init__(self, y: Floats, null_value: float, complete: bool) -> None:
        (origin,), (unit,) = origins_and_units(y[None].copy())
        self.y, self.null_value, self.complete = (y - origin) / unit, null_value / unit, complete

    def operands(self, draws: Draws) -> _OutcomeTerms:
        terms = np.stack([draws.spread(self.y**power) for power in range(3)])
        if self.complete:
            return _OutcomeTerms(terms[:2].copy(), terms.sum(axis=1, keepdims=True))
        return _OutcomeTerms(terms[:2], terms)

    def prepare(self, x: Floats) -> tuple[Floats, Floats]:
        return indicator(x == 1), indicator(~np.isnan(x))

    def compute(self, prepared: tuple[Floats, Floats], operands: _OutcomeTerms) -> Floats:
        carriers, present = prepared
        totals = operands.of_all if self.complete else present @ operands.of_all
        return _carrier_t(carriers @ operands.of_carriers, totals, self.null_value, NOISE * len(self.y))


@kernel
def _carrier_t(sums: Floats, totals: Floats, null_value: float, noise: float) -> Floats:
    for j in range(sums.shape[1]):
        own = j if totals.shape[1] > 1 else 0
        n_b, sum_b, n, total, raw = sums[0, j], sums[1, j], totals[0, own], totals[1, own], totals[2, own]
        for r in range(len(n_b)):
            n_a, sum_a = n[r] - n_b[r], total[r] - sum_b[r]
            per_a, per_b = 1.0 / n_a, 1.0 / n_b[r]
            mean_a, mean_b = sum_a * per_a, sum_b[r] * per_b
            factor = (per_a + per_b) / (n[r] - 2)
            variance = (raw[r] - sum_a * mean_a - sum_b[r] * mean_b) * factor
            t = studentized(mean_b - mean_a - null_value, variance, noise * raw[r] * factor)
            n_b[r] = t if min(n_a, n_b[r]) > noise else np.nan
    return sums[0]
