"""The score test of logistic regression. The outcome is fitted to the covariates once, for all features."""

import re
from functools import cached_property

import numpy as np
from scipy import special

from jointnull._util.arrays import Array, Floats, Ints, RowSource
from jointnull._util.parallel import each
from jointnull.data.dataset import Dataset
from jointnull.data.design import Design
from jointnull.errors import InputError, counted
from jointnull.kernels.bit_counts import Labelled
from jointnull.kernels.jit import kernel
from jointnull.kernels.random import stream_key, uniforms
from jointnull.kernels.screening import Rows
from jointnull.notices import Notice, notice
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.base import DrawKind, Draws, Fitted, Resampler, Screen, Statistic, expect
from jointnull.statistics.diagnostics import POOLING, Flaw, describe_groups, follows_outcome, group_flaws
from jointnull.statistics.genetics.entries import ALL_FOR_COVARIATE, LogisticOptions
from jointnull.statistics.genetics.firth import firth_slopes
from jointnull.statistics.genetics.saddlepoint import saddlepoint_pvalues
from jointnull.statistics.linear.model import LinearModel, covariate_rows
from jointnull.statistics.linear.regression import count_carriers
from jointnull.statistics.observed import (
    Observed,
    no_notes,
    rounding_tolerance,
    symmetric_pvalues,
    with_untestable_noted,
)
from jointnull.statistics.options import two_groups
from jointnull.statistics.screens import rows_of

NORMAL_WITHIN = 2.0  # a score this small needs no saddlepoint
FEWEST_IN_STRATUM = 20  # on average
FEWEST_FOR_COVARIATE = 5  # of the smaller group
CONTROL = re.compile(r"controls?|ctrl|healthy|normal|unaffected", re.IGNORECASE)
MOST_STEPS = 200
CERTAIN = 30.0  # log odds. Covariates that separate some samples would drive theirs to infinity


@kernel
def _steps(x: Floats) -> Floats:
    """Returns the distance between each row's calls, or 0 unless most values are its least, largest or midway."""
    steps = np.zeros(len(x))
    for j in range(len(x)):
        low, high = np.inf, -np.inf
        for value in x[j]:
            low, high = value if value < low else low, value if value > high else high
        ends = midway = present = 0
        for value in x[j]:
            ends += (value == low) | (value == high)
            midway += abs(2 * value - low - high) < 1e-6 * (high - low)
            present += value == value
        if 2 * (ends + midway) > present:
            steps[j] = (high - low) / (2 if midway else 1)
    return steps


class Logistic(Statistic):
    cancellation = 0.0
    has_exact_tail = True

    def __init__(self, design: Design, settings: StatisticSettings) -> None:
        super().__init__(design, settings)
        self.y = two_groups(design, settings.test).astype(np.float64)
        self.basis = LinearModel(covariate_rows(design), np.empty((0, design.size)), None).basis
        self.counts_df = bool(LogisticOptions.of(settings).covariate_df)

    def shrinkage(self, fitted: int) -> float:
        """A fit of so many parameters lies too near the outcomes, so the variance that it gives a score is too
        small."""
        return float(np.sqrt(max(len(self.y) - fitted, 1) / (len(self.y) - 1))) if self.counts_df else 1.0

    def bind(self, dataset: Dataset) -> None:
        super().bind(dataset)
        self.has_calls = dataset.kind.calls

    def fit(self, features: RowSource, threads: int) -> Fitted:
        (log_odds,) = each(lambda y: fitted_log_odds(self.basis, y), [self.y], 1)  # for its single BLAS thread
        if np.abs(self.y - special.expit(log_odds)).max() < 1e-3:
            raise InputError(
                f"The covariates determine the outcome {self.design.column('outcome').name!r}, so nothing is left to "
                "test. Remove the covariate that repeats it, or use fewer."
            )
        return {"log_odds": log_odds}

    def adopt(self, fitted: Fitted) -> None:
        super().adopt(fitted)
        self.log_odds = fitted["log_odds"]
        self.mu = special.expit(self.log_odds)
        self.model = LinearModel(self.basis[1:], self.basis[:0], self.mu * special.expit(-self.log_odds))

    def adjusted(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """Returns the features less their fit to the covariates, scaled so that each score has variance 1; the scores'
        standard deviations before that; and the features' means. `x` is overwritten."""
        fit = self.model.reduce(x)
        length = np.sqrt(np.where(fit.rss > 0, fit.rss, np.nan))
        # A feature that varies only among samples whose outcome the covariates settle has nothing to say.
        length[np.einsum("ji,ji,i->j", x, x, self.model.root**-2) * 1e-8 > fit.rss] = np.nan
        x /= self.model.root
        x /= length[:, None]
        return x, length * fit.unit, fit.offset

    def observe(self, x: Floats) -> Observed:
        present = ~np.isnan(x)
        n, cases = present.sum(axis=1), present[:, self.y == 1].sum(axis=1)
        steps = _steps(x)
        x, spread, means = self.adjusted(x)
        too_few = (np.minimum(cases, n - cases) == 0) | (n <= len(self.basis) + 1)
        z = np.where(too_few, np.nan, np.einsum("ji,i->j", x, self.y - self.mu)) * self.shrinkage(len(self.basis))
        p, far = symmetric_pvalues(z, self.alternative), np.abs(z) > NORMAL_WITHIN
        p[far] = saddlepoint_pvalues(x[far], z[far], steps[far] / spread[far], self.log_odds, self.alternative)
        # The first Newton step from 0 is close to the whole fit for a small effect of a common feature.
        slopes, errors = z.copy(), np.ones(len(z))
        refitted = np.flatnonzero(far | ((np.abs(x).max(axis=1) > 1) & ~too_few))
        slopes[refitted], errors[refitted] = firth_slopes(x[refitted], present[refitted], self.basis, self.y)
        tolerance = 1e-9 + rounding_tolerance(means, spread / len(self.y))
        observed = Observed(n, slopes / spread, errors / spread, z, p, tolerance, no_notes(len(z)))
        return with_untestable_noted(observed, too_few, "the covariates" if len(self.basis) > 1 else "")

    def resampler(self, kind: DrawKind, complete: bool) -> Resampler:
        expect(kind, "outcomes", "permutation")
        return _ScoreResampler(self)

    def strata(self) -> Ints:
        """Returns samples with equal covariates, if there are few such sets. Otherwise all samples are one stratum."""
        cells = self.design.cells("covariates")
        return cells if (cells.max() + 1) * FEWEST_IN_STRATUM <= len(cells) else np.zeros_like(cells)

    @cached_property
    def _ranks(self) -> Ints:
        """Ranks the samples by noise that would have made them the cases and controls that they are."""
        (chances,) = uniforms(stream_key(0, self.design.column("outcome").name), 0, 1, len(self.y))
        return np.argsort(np.argsort(np.where(self.y == 1, 1 - self.mu * chances, (1 - self.mu) * chances)))

    def drawn_outcomes(self, keys: Array, source: Ints | None = None) -> Floats:
        """Draws outcomes, resamples by samples.

        Each stratum keeps its number of cases, or a rare variant's scores would not tie.

        The cases are those whose log odds, plus logistic noise, are highest (Pareto sampling).
        With a permutation as `source`, the noise is dealt out in the order of the permuted residuals. It is then as
        random as before, but outcomes that share the permutation are correlated as the real ones are.
        """
        chances = np.vstack([uniforms(key, 0, 1, len(self.y)) for key in keys])
        if source is not None:
            np.put_along_axis(chances, source, np.sort(chances, axis=1)[:, self._ranks], axis=1)
        liability = self.log_odds + special.logit(chances)
        outcomes, strata = np.zeros(liability.shape), self.strata()
        for stratum in range(strata.max() + 1):
            members = np.flatnonzero(strata == stratum)
            if cases := int(self.y[members].sum()):
                highest = np.argpartition(liability[:, members], -cases, axis=1)[:, -cases:]
                np.put_along_axis(outcomes, members[highest], 1.0, axis=1)
        return outcomes

    def notices(self, observed: Observed, resampling: str) -> list[Notice]:
        first, second = self.design.column("outcome").groups()[1]
        if not CONTROL.fullmatch(second) or getattr(self.settings, "levels", None):
            return []
        text = (
            f"The second level counts as the case, so the odds ratios are those of {second!r} against {first!r}. "
            f"For the reverse, set `levels: [{second}, {first}]`."
        )
        return [notice("guessed-order", text, remedy={"levels": [second, first]})]

    def effective_size(self) -> int:
        return int(min(self.y.sum(), (1 - self.y).sum()))

    def flaws(self, observed: Observed, x: Floats) -> list[Flaw]:
        found, fewer, covariates = [], self.effective_size(), len(self.basis) - 1
        if fewer < FEWEST_FOR_COVARIATE * covariates:
            cause = f"The smaller group has only {counted(fewer, 'sample')} for {counted(covariates, 'covariate')}"
            found.append(Flaw("small-group", cause, POOLING, "Fewer covariates may help."))
        elif len(self.y) < ALL_FOR_COVARIATE * covariates and not self.counts_df:
            cause = f"There are only {len(self.y):,} samples for {counted(covariates, 'covariate')}"
            found.append(Flaw("small-group", cause, POOLING, otherwise={"covariate_df": True}))
        return found + missing_flaws(x, self.y) + ([] if self.has_calls else self._spread_flaws(x))

    def _spread_flaws(self, x: Floats) -> list[Flaw]:
        """Returns the flaws of spread of measurements. The spread of calls follows from their mean."""
        x, groups = x[np.isinf(count_carriers(x))], self.y.astype(np.int64)
        if not len(x):
            return []
        own = self.observe(x.copy())
        describe_groups(own, self.model.residuals(x), groups)
        found = group_flaws(own, np.sort(np.bincount(groups)), pooled=True)
        return [flaw for flaw in found if flaw.code == "unequal-spread"]


def missing_flaws(x: Floats, y: Floats) -> list[Flaw]:
    if not follows_outcome(np.isnan(x), y):
        return []
    cause = "Whether a value is missing depends on the outcome"
    return [Flaw("uneven-missing", cause, POOLING, "`max_missing` leaves out the features with most gaps.")]


class _ScoreResampler(Resampler):
    def __init__(self, test: Logistic) -> None:
        self.test = test
        self.longest = float(np.linalg.norm(np.maximum(test.mu, 1 - test.mu)))  # of any outcomes' residuals
        self.shrinkage = test.shrinkage(int(test.strata().max()) + 1)  # each stratum keeps its number of cases
        labelled = Labelled(1 / self.longest, test.mu / self.longest, test.basis) if test.has_calls else None
        self.screen = Screen(self._columns, self._rows, labelled=labelled)

    def _columns(self, draws: Draws) -> Floats:
        return np.ascontiguousarray(self.operands(draws).T[:, None] / self.longest)

    def _rows(self, x: Floats) -> Rows:
        values = self.prepare(x)
        return rows_of(values, self.longest * np.sqrt(np.einsum("ji,ji->j", values, values)), 0.0)

    def operands(self, draws: Draws) -> Floats:
        if draws.keys is None:
            return draws.spread(self.test.y - self.test.mu)
        return np.ascontiguousarray((self.test.drawn_outcomes(draws.keys, draws.source) - self.test.mu).T)

    def prepare(self, x: Floats) -> Floats:
        return self.test.adjusted(x)[0] * self.shrinkage

    def compute(self, prepared: Floats, operands: Floats) -> Floats:
        return prepared @ operands


def fitted_log_odds(basis: Floats, y: Floats) -> Floats:
    """Fits the log odds by maximum likelihood, on the rows of `basis`."""

    def deviance(log_odds: Floats) -> float:
        return float(np.logaddexp(0.0, (1 - 2 * y) * log_odds).sum())

    log_odds = np.full(len(y), special.logit(y.mean()))
    for _ in range(MOST_STEPS):
        bounded = np.clip(log_odds, -CERTAIN, CERTAIN)
        mu, rest = special.expit(bounded), special.expit(-bounded)
        root, residuals = np.sqrt(mu * rest), np.where(y == 1, rest, -mu)
        step = np.linalg.lstsq((basis * root).T, residuals / root, rcond=None)[0] @ basis
        before, gain = deviance(log_odds), float(step @ residuals)
        while deviance(log_odds + step) > before + 1e-9 and np.abs(step).max() > 1e-9:
            step /= 2
        log_odds = log_odds + step
        if gain < 1e-11:
            break
    return np.clip(log_odds, -CERTAIN, CERTAIN)
