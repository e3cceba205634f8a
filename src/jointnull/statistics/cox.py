"""The Wald test of each feature's log hazard ratio, with covariates, and a baseline hazard for each block."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import special

from jointnull._util.arrays import Array, Bools, Floats, Ints
from jointnull.data.design import Design
from jointnull.errors import InputError, counted, listing
from jointnull.kernels.partial_likelihood import OBSERVED_PRECISION, RESAMPLED_PRECISION, fit_lanes, score_lanes
from jointnull.notices import Notice, notice
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.base import DrawKind, Draws, Resampler, Statistic, Through, expect, indicator
from jointnull.statistics.blocks import LARGE_CELL
from jointnull.statistics.diagnostics import INFLATED, MARGINALS, THEORY, Flaw, skew_flaws
from jointnull.statistics.linear.model import LinearModel, covariate_rows
from jointnull.statistics.linear.regression import count_carriers
from jointnull.statistics.moments import centred_within, moments
from jointnull.statistics.observed import Observed, no_notes, symmetric_pvalues
from jointnull.statistics.options import merged_times, sample_weights

FEW_EVENTS = 30
FEW_COMPARED = 15  # events. With fewer, most resamples have no finite estimate, and the null is too narrow
FEW_STRATA = 15
FEW_TO_SEPARATE = 10  # carriers or events: with fewer, a feature can separate the events by chance
SKEW_OF_RISK = 1.5  # about that of the martingale residuals, when all samples have an event


class _Fits(NamedTuple):
    x: Floats  # sorted samples by features: residuals given the strata and covariates, with unit spread
    unit: Floats
    coefficients: Floats
    errors: Floats
    scores: Floats  # the score test's z where the estimate is infinite, else NaN
    limits: Floats  # of that z, in absolute value


class Cox(Statistic):
    cancellation = 0.0

    def __init__(self, design: Design, settings: StatisticSettings) -> None:
        super().__init__(design, settings)
        time, died = _survival(design)
        strata = design.cells("blocks")
        # Drawing within a small stratum loses variance and often every comparison, so many such are drawn whole.
        many_small = strata.max() + 1 > max(FEW_STRATA, design.size / LARGE_CELL)
        self.drawn_together = strata if many_small else None
        self.order = np.lexsort((-time, strata))
        strata, time, self.died = strata[self.order], time[self.order], died[self.order]
        opens = np.append(True, np.diff(strata) != 0)
        self.events = (self.died, opens, np.append(opens[1:] | (np.diff(time) != 0), True))
        self.strata, self.starts = strata, np.flatnonzero(opens)
        weights = sample_weights(design, rescaled=False)
        self.weights = np.ones(design.size) if weights is None else weights[self.order]
        covariates = self._centred(covariate_rows(design)[:, self.order])
        self.model = LinearModel(covariates, np.empty((0, design.size)), None)
        self.z = np.ascontiguousarray(self.model.basis[1:].T) * np.sqrt(design.size)

    def _centred(self, x: Floats) -> Floats:
        """Centres the features within strata, whose own baseline hazards absorb the difference."""
        return centred_within(x, self.strata)

    def fit_each(self, x: Floats) -> _Fits:
        """Taking the covariates out of a feature leaves its coefficient as it is, and is what permutation needs."""
        limits = self._score_limits(x[:, self.order])
        x = self._centred(x[:, self.order])
        absent = np.isnan(x)
        fit = self.model.reduce(x)
        spread = np.sqrt(np.where(fit.rss > 0, fit.rss, np.nan) / np.maximum(fit.n, 1))
        lanes = np.ascontiguousarray(np.where(absent, np.nan, x / spread[:, None]).T)
        start, samples = np.zeros((self.z.shape[1] + 1, len(x))), np.arange(self.design.size)
        ones = np.ones(self.design.size)
        coefficients, errors = fit_lanes(
            lanes, samples, self.z, self.weights, ones, self.events, start, OBSERVED_PRECISION
        )
        fits = _Fits(lanes, fit.unit * spread, coefficients, errors, np.full(len(x), np.nan), limits)
        separated = np.isnan(errors) & ~np.isnan(spread) & self.settings.standardize
        if separated.any():
            fits.scores[separated], coefficients[:, separated] = self.score_test(
                fits, separated, samples, self.weights, ones
            )
        return fits

    def _score_limits(self, x: Floats) -> Floats:
        """A lone carrier who dies first has a z of the root of n, yet that happens once in n times. So a z may claim no
        less than the chance that the carriers come first, or that they have all the events."""
        present, events = ~np.isnan(x), int(self.died.sum())
        middle = np.take_along_axis(np.sort(x, axis=1), present.sum(axis=1, keepdims=True) // 2, axis=1)
        n, k = (np.add.reduceat(own * 1.0, self.starts, axis=1) for own in (present, present & (x != middle)))
        coming_first = np.sum(special.gammaln(k + 1) + special.gammaln(n - k + 1) - special.gammaln(n + 1), axis=1)
        share = np.maximum(k.sum(axis=1), 1) / np.maximum(n.sum(axis=1), 1)
        chance = np.minimum(np.exp(np.maximum(coming_first, events * np.log(share))), 0.5)
        few = (np.minimum(k.sum(axis=1), events) < FEW_TO_SEPARATE) & (share <= 0.5)
        return np.where(few, -special.ndtri(chance), np.inf)

    def score_test(
        self, fits: _Fits, chosen: Bools, source: Ints, weights: Floats, counts: Floats
    ) -> tuple[Floats, Floats]:
        """z, and the coefficients under the null. It exists where a feature separates the events, unlike Wald's."""
        beta = np.zeros((len(fits.coefficients), chosen.sum()))
        beta[-1] = self.settings.null_value * fits.unit[chosen]
        x = np.ascontiguousarray(fits.x[:, chosen])
        scores = score_lanes(x, source, self.z, weights, counts, self.events, beta)
        return np.clip(scores, -fits.limits[chosen], fits.limits[chosen]), beta

    def observe(self, x: Floats) -> Observed:
        fit, present = self.fit_each(x), ~np.isnan(x)
        estimate = np.where(np.isnan(fit.errors), np.nan, fit.coefficients[-1] / fit.unit)
        se = fit.errors / fit.unit
        statistic = np.where(np.isnan(se), fit.scores, (estimate - self.settings.null_value) / se)
        observed = Observed(
            n=present.sum(axis=1),
            estimate=estimate,
            se=se,
            statistic=statistic,
            p_parametric=symmetric_pvalues(statistic, self.alternative),
            tolerance=10 * RESAMPLED_PRECISION * (1 + np.abs(statistic)),
            note=no_notes(len(x)),
            carriers=count_carriers(x),
            events=present[:, self.order[self.died]].sum(axis=1).astype(np.float64),
            skew=moments(fit.x.T).skew,
        )
        observed.exclude(observed.n == 0, "not tested: all values are missing")
        observed.exclude(present[:, self.order[self.died]].sum(axis=1) == 0, "not tested: no events")
        given = ", given the strata and covariates" if self.z.size or len(self.starts) > 1 else ""
        observed.exclude(np.isnan(fit.unit), f"not tested: constant{given}")
        observed.exclude(
            np.isnan(statistic), "not tested: the fit did not converge; the hazard ratio may be 0 or infinite"
        )
        observed.annotate(~np.isnan(fit.scores), "score test: the hazard ratio is estimated as 0 or infinite")
        return self.with_options(observed)

    def influence(self, x: Floats) -> Floats:
        """Score residuals, in Breslow's form, times the feature's row of the inverse information."""
        fit = self.fit_each(x)
        present = ~np.isnan(fit.x.T)
        variables = np.concatenate([np.broadcast_to(self.z, (len(x), *self.z.shape)), fit.x.T[..., None]], axis=2)
        variables = np.nan_to_num(variables)
        predictor = (variables * fit.coefficients.T[:, None]).sum(axis=2)
        risk = present * self.weights * np.exp(np.clip(predictor, -300, 300))
        dead = present * self.weights * self.died
        residuals, information = np.zeros_like(variables), np.zeros((len(x), *[variables.shape[2]] * 2))
        closes = np.flatnonzero(self.events[2])
        for first, end in pairwise([*self.starts, self.design.size]):
            v, r, d = variables[:, first:end], risk[:, first:end, None], dead[:, first:end, None]
            last = closes[np.searchsorted(closes, np.arange(first, end))] - first  # of those tied with each sample
            total = np.maximum(np.cumsum(r, axis=1)[:, last], 1e-300)
            mean, hazard = np.cumsum(r * v, axis=1)[:, last] / total, d / total
            tied_from = np.searchsorted(last, last)
            exposure, drift = (np.cumsum(h[:, ::-1], axis=1)[:, ::-1][:, tied_from] for h in (hazard, hazard * mean))
            residuals[:, first:end] = d * (v - mean) - r * (v * exposure - drift)
            information += np.einsum("jia,jib->jab", r * exposure * v, v) - np.einsum("jia,jib->jab", d * mean, mean)
        direction = np.linalg.pinv(information, rcond=1e-9, hermitian=True)[:, -1]
        out = np.empty(x.shape)
        out[:, self.order] = (residuals * direction[:, None]).sum(axis=2)
        return out

    def effective_size(self) -> int:
        return int(self.died.sum())

    def flaws(self, observed: Observed, x: Floats) -> list[Flaw]:
        assert observed.events is not None
        found = skew_flaws(observed, SKEW_OF_RISK * np.sqrt(observed.n / np.maximum(observed.events, 1)))
        events = int(np.quantile(observed.events[observed.testable], 0.1))
        if (self.lost_share or self.drawn_together is not None) and (compared := self._compared(x)) < FEW_COMPARED:
            cause = f"Within the small blocks, some features can compare only {counted(compared, 'event')} with others"
            found.append(Flaw("few-events", cause, (*MARGINALS, "the bootstrap maximum")))
        elif events < FEW_EVENTS:
            cause = f"With {counted(events, 'event')} the Wald statistics are far from normal"
            found.append(Flaw("few-events", cause, MARGINALS))
        if np.sum(self.weights**2) > INFLATED * self.weights.sum():
            cause = "The standard errors count each weight as so many samples, and are too small unless that is so"
            found.append(Flaw("case-weights", cause, THEORY))
        return found

    def _compared(self, x: Floats) -> int:
        """Returns the events at which another sample of the stratum is at risk, for the features that have fewest."""
        present = ~np.isnan(x[:, self.order])
        before = np.cumsum(present, axis=1) - present
        at_risk = before - before[:, self.starts[np.cumsum(self.events[1]) - 1]]
        return int(np.quantile(np.sum(present & self.died & (at_risk > 0), axis=1), 0.1))

    def notices(self, observed: Observed, resampling: str) -> list[Notice]:
        time = self.design.columns("outcome")[0]
        negative = int(np.sum(time.numbers() < 0))
        text = (
            f"The time {time.name!r} is negative for {counted(negative, 'sample')}. Only the order of the times "
            "counts, so they come first. If such a value means missing, write NA."
        )
        return [notice("negative-time", text)] if negative else []

    def resampler(self, kind: DrawKind, complete: bool) -> Resampler:
        expect(kind, "weights", "permutation")
        refitted = _Refitted(self, kind == "permutation")
        if kind == "permutation" or self.lost_share == 0:
            return refitted

        def widened(values: Floats, observed: Observed) -> Floats:
            centre = observed.statistic[:, None]
            return centre + (values - centre) / np.sqrt(1 - self.lost_share)

        return Through(refitted, first=self.observe, after=widened)

    @property
    def lost_share(self) -> float:
        """Drawing k of k in small strata keeps only (k - 1) / k of the variance, which the resamples get back."""
        share = len(self.starts) / self.design.size
        return share if self.drawn_together is None and len(self.starts) > 1 and share > 1 / LARGE_CELL else 0.0

    def bootstrap_strata(self) -> Ints:
        return super().bootstrap_strata() if self.drawn_together is None else np.zeros_like(self.drawn_together)


def _survival(design: Design) -> tuple[Floats, Array]:
    columns = design.columns("outcome")
    if len(columns) != 2:
        raise InputError(
            f"`cox` needs two columns as `outcome`, the time and the event, but got {len(columns)}."
            + " To test each as an outcome of its own, give them as `outcomes`." * (len(columns) > 2)
        )
    time, event = columns
    codes, names = event.groups()
    meanings = {"0": False, "1": True, "false": False, "true": True}
    codes_as_text = [name.partition(":")[0].lower() for name in names]  # cBioPortal writes 1:DECEASED
    if not all(code in meanings for code in codes_as_text):
        raise InputError(
            f"The event {event.name!r} must be 1 for an event and 0 for a censored time, but holds {listing(names)}. "
            "Recode it, and give the time first: `outcome: [time, event]`."
        )
    died = np.array([meanings[code] for code in codes_as_text])[codes]
    if not died.any():
        raise InputError(f"There is no event in {event.name!r}: all times are censored. Check the outcome.")
    return merged_times(time.numbers()), died


class _CoxDraws(NamedTuple):
    """The arguments of `fit_lanes` that differ between resamples. Each is resamples by sorted samples."""

    source: Ints | None = None
    weights: Floats | None = None
    counts: Floats | None = None


class _Refitted(Resampler):
    """Each fit starts from the observed one; under permutation, with the feature's coefficient at 0."""

    def __init__(self, test: Cox, permutes: bool) -> None:
        self.test, self.permutes = test, permutes

    def operands(self, draws: Draws) -> _CoxDraws:
        order = self.test.order
        if draws.source is not None:
            return _CoxDraws(source=np.ascontiguousarray(np.argsort(order)[draws.source[:, order]]))
        assert draws.weights is not None
        drawn = np.ascontiguousarray(draws.weights[:, order])
        # Copies of a sample tie with each other. Copies of a stratum are strata of their own.
        tied = draws.whole and self.test.drawn_together is None
        return _CoxDraws(weights=drawn * self.test.weights, counts=drawn if tied else indicator(drawn > 0))

    def prepare(self, x: Floats) -> _Fits:
        fit = self.test.fit_each(x)
        if self.permutes:
            fit.coefficients[-1] = 0.0
        return fit

    def compute(self, prepared: _Fits, operands: _CoxDraws) -> Floats:
        test, (x, unit, start, _, observed_scores, _) = self.test, prepared
        source, weights, counts = np.arange(len(x)), test.weights, np.ones(len(x))
        width = max(len(part) for part in operands if part is not None)
        estimates, errors = np.empty((2, width, x.shape[1]))
        scores = np.full(errors.shape, np.nan)
        for b in range(width):
            if operands.source is not None:
                source = operands.source[b]
            if operands.weights is not None and operands.counts is not None:
                weights, counts = operands.weights[b], operands.counts[b]
            beta, errors[b] = fit_lanes(x, source, test.z, weights, counts, test.events, start, RESAMPLED_PRECISION)
            estimates[b] = beta[-1]
            # A permutation must treat a resample as it did the data. A bootstrap keeps to each feature's own test.
            by_score = np.isnan(errors[b]) if self.permutes else ~np.isnan(observed_scores)
            by_score &= ~np.isnan(unit) & test.settings.standardize
            if by_score.any():
                scores[b, by_score] = test.score_test(prepared, by_score, source, weights, counts)[0]
        difference = np.where(np.isnan(errors), np.nan, estimates - test.settings.null_value * unit)
        return np.where(np.isnan(scores), difference / (errors if test.settings.standardize else unit), scores).T

    def pvalues(self, prepared: _Fits, operands: _CoxDraws) -> Floats:
        return symmetric_pvalues(self.compute(prepared, operands), self.test.alternative)
