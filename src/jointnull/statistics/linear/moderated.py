"""Moderated t and F tests (Smyth 2004): each feature's variance is shrunk towards what all features suggest.

The prior is fitted once, and stays as it is in the resamples.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
from scipy import special

from jointnull._util.arrays import Bools, Floats, Ints, RowSource, row_blocks
from jointnull._util.parallel import each
from jointnull.data.dataset import Dataset
from jointnull.data.design import Design
from jointnull.data.hypotheses import Hypotheses, Keyed, Keys
from jointnull.data.rows import many_rows
from jointnull.errors import InputError, counted, listing
from jointnull.notices import Notice, Remedy, notice
from jointnull.parsing.contrasts import coefficients
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.base import Account, DrawKind, Draws, Fitted, Loaded, Resampler, Statistic, expect
from jointnull.statistics.blocks import blocks_of
from jointnull.statistics.diagnostics import (
    LEVEL,
    Flaw,
    borrowing_flaws,
    compared_groups,
    describe_groups,
    group_flaws,
    slope_flaws,
    typical_skew,
)
from jointnull.statistics.linear.anova import f_observed
from jointnull.statistics.linear.model import Fit, LinearModel, covariate_rows
from jointnull.statistics.linear.presence import (
    Dropouts,
    are_on_off,
    fitted_dropouts,
    found_in_groups,
    presence_pvalues,
)
from jointnull.statistics.linear.prior import UNBOUNDED_DF, VARIANCE_PRIOR, Prior, fitted_prior
from jointnull.statistics.linear.refits import Designs, Features, Ratios, Refitter
from jointnull.statistics.linear.spreads import GroupSpreads, Shares
from jointnull.statistics.linear.thresholds import beyond, on_threshold
from jointnull.statistics.moments import moments
from jointnull.statistics.observed import Observed, rounding_tolerance, symmetric_pvalues, t_observed
from jointnull.statistics.options import contrast_rows, sample_weights
from jointnull.statistics.registry import ModeratedOptions

FEWEST_FEATURES, FEWEST_AMOUNTS = 3, 4
MUCH_SCATTER = 0.15  # the variance of the features' own log ratios of variances
LARGEST_RESAMPLED = 8.0  # an effect, in standard errors
POOLED_TOO_OFTEN = 1.2  # how much more often than it should a pooled statistic may pass Bonferroni's cut-off
LEAST_TAIL, NO_DF = 1e-100, 1e-12
PRESENCE_WEIGHT = 0.25  # a feature's second test adds at most this share of the level to its chance of an error


def _f_with_tail(tail: Floats | float, tested: Floats | int, df: Floats | float) -> Floats:
    """Returns the F ratio that has this p-value."""
    return df / tested * (1 / special.betaincinv(df / 2, tested / 2, tail).clip(1e-300) - 1)


def in_order(parts: list[Observed], keys: Keys) -> Observed:
    """Joins what was observed question by question."""
    return Observed.join(parts).take(np.argsort(np.argsort(keys.contrast, kind="stable")))


class Moderated(Statistic):
    """`models` has one for each hypothesis about a feature. All fit the same, and differ in what they test."""

    cancellation = 0.0  # the prior keeps a variance from cancelling
    borrows_strength = True
    models: list[LinearModel]

    def __init__(self, design: Design, settings: StatisticSettings) -> None:
        super().__init__(design, settings)
        self.outcome, self.blocks = design.column("outcome"), blocks_of(design)

    def model_of(self, targets: Floats, nuisance: Floats | None = None) -> LinearModel:
        given = covariate_rows(self.design)
        given = given if nuisance is None else np.vstack([given, nuisance])
        model = LinearModel(given, targets, sample_weights(self.design), self.blocks)
        if not (any(model.lengths) if self.is_f else model.lengths[-1]):
            raise InputError(
                f"The blocks and covariates determine the outcome {self.outcome.name!r}, or a contrast of it, so "
                "nothing is left to test. Remove the column that repeats it."
            )
        return model

    def fit(self, features: RowSource, threads: int) -> Fitted:
        def of_block(rows: Ints) -> Floats:
            fit = self.models[0].fit(features.take(rows))
            return np.column_stack([fit.rss * fit.unit**2 / np.maximum(fit.df, 1), fit.df, fit.offset])[fit.df >= 1]

        variances, df, means = np.vstack(each(of_block, row_blocks(*features.shape), threads)).T
        varying = int(np.count_nonzero(variances))
        if varying < FEWEST_FEATURES:
            raise InputError(
                f"`{self.settings.test}` learns from the variances of many features, and only "
                f"{counted(varying, 'feature has', 'features have')} one. If there are too few "
                "features, use `lm_feature` or `f`. If there are no replicates, nothing can be tested."
            )
        options = ModeratedOptions.of(self.settings)  # where features are on and off, many have few values
        return fitted_prior(variances, df, means, options.trend, bool(options.presence))._asdict()

    @property
    def prior(self) -> Prior:
        return Prior(*(self.fitted[name] for name in Prior._fields))

    def account(self) -> Account:
        prior = self.prior
        df = "infinite" if prior.df >= UNBOUNDED_DF else f"{float(prior.df):,.1f}"
        scale = "a variance that followed the features' means" if len(prior.knots) else "one variance for all features"
        methods = (f"The prior had {df} degrees of freedom, and {scale}.", "It stayed as fitted in the resamples.")
        return Account(methods, arrays={VARIANCE_PRIOR: prior._asdict()})

    def shrunken_variance(self, fit: Fit) -> Floats:
        """Returns each feature's moderated variance, in the fit's units. It is 0 for a constant feature, which is then
        not tested."""
        prior, varies = self.prior, (fit.rss > 0) | np.any(np.abs(fit.effects) > 0, axis=1)
        return varies * (fit.rss + prior.df * prior.variance(fit.offset) / fit.unit**2) / (fit.df + prior.df)

    def error(self, model: LinearModel, x: Floats) -> tuple[Fit, Floats, Floats]:
        """Returns the fit, the variance in its units, and the degrees of freedom. `x` becomes the residuals."""
        absent, fit = np.isnan(x), model.fit(x)
        x[absent] = np.nan
        with np.errstate(all="ignore"):
            return fit, self.shrunken_variance(fit), self.prior.total_df(fit.df)

    def resampled(self, x: Floats) -> Floats:
        """Returns the values that stand for a feature in the resamples."""
        return x

    def exchangeable(self, x: Floats) -> Floats:
        """Returns the values as the resamples move them."""
        return x

    def standardized(self, x: Floats) -> Floats:
        absent, fit = np.isnan(x), self.models[0].reduce(x)
        with np.errstate(all="ignore"):
            x /= self.models[0].root * np.sqrt(self.shrunken_variance(fit))[:, None]
        return np.where(absent | ~(fit.rss > 0)[:, None], np.nan, x)

    def without_prior(self, fitted: Fitted) -> Fitted:
        return Prior(np.array(NO_DF), np.array(np.inf), np.empty(0), np.zeros(1))._asdict()

    def resampled_df(self, observed: Observed) -> Floats:
        return np.asarray(observed.df)

    def t_test(self, model: LinearModel, x: Floats) -> Observed:
        """Makes the t test of the last target. `x` becomes the residuals."""
        fit, variance, df = self.error(model, x)
        with np.errstate(all="ignore"):
            per_effect, spread = fit.unit / (fit.pivot * model.lengths[-1]), np.sqrt(variance)
            difference, se = fit.effects[:, -1] * per_effect, spread * per_effect
            tolerance = rounding_tolerance(fit.offset, fit.unit * spread / np.sqrt(fit.n))
        observed = t_observed(
            n=fit.n,
            difference=difference,
            se=se,
            df=df,
            offset=np.zeros(len(x)),
            null_value=0.0,
            alternative=self.alternative,
            too_few=(fit.df < 1) | (fit.pivot == 0),
        )
        observed.tolerance = tolerance
        return self.judged(beyond(observed, self.settings.min_effect, self.alternative), fit)

    def judged(self, observed: Observed, fit: Fit) -> Observed:
        return observed

    def resampler(self, kind: DrawKind, complete: bool) -> Resampler:
        expect(kind, "rotation", "permutation")
        return on_threshold(self.plain_resampler(kind, complete), self)

    def plain_resampler(self, kind: DrawKind, complete: bool) -> Resampler:
        parts = [_Shrunken(self, model, kind, complete) for model in self.models]
        return parts[0] if len(parts) == 1 else _ByContrast(parts)

    def pivots(self, complete: bool) -> Resampler:
        """Resamples the residuals alone, since effects that many features share would pass for correlation."""
        kind: DrawKind = "rotation" if getattr(self.settings, "resampling", "") == "rotation" else "permutation"
        return _OfResiduals(self.plain_resampler(kind, complete), self.models[0])


class ModeratedSlope(Moderated):
    def __init__(self, design: Design, settings: StatisticSettings) -> None:
        super().__init__(design, settings)
        if ModeratedOptions.of(settings).spread == "by-group":
            raise InputError(f"`spread: by-group` needs groups, and {self.outcome.name!r} is a number. Set `levels`.")
        if ModeratedOptions.of(settings).presence:
            raise InputError(f"`presence` needs groups, and {self.outcome.name!r} is a number. Set `levels`.")
        self.models = [self.model_of(self.outcome.numbers()[None])]

    def observe(self, x: Floats) -> Observed:
        observed = self.t_test(self.models[0], x)
        observed.skew = moments(x).skew
        return observed

    def flaws(self, observed: Observed, x: Floats) -> list[Flaw]:
        (model,) = self.models
        residuals = model.residuals(x) * model.root
        found = slope_flaws(observed, x, residuals, model.basis[-1])
        return found or borrowing_flaws(residuals, self.outcome.numbers())


class OfGroups(Moderated):
    def __init__(self, design: Design, settings: StatisticSettings) -> None:
        super().__init__(design, settings)
        self.groups, names = self.outcome.groups()
        if not 2 <= len(names) < design.size:
            raise InputError(
                f"`{settings.test}` compares groups of replicates, but {self.outcome.name!r} has "
                f"{counted(len(names), 'value')} in {design.size} samples: {listing(names)}. Choose another column."
            )
        versus_first = np.eye(len(names))[1:] - np.eye(len(names))[0]
        usual = {f"{name} - {names[0]}": row.tolist() for name, row in zip(names[1:], versus_first, strict=True)}
        contrasts = coefficients(settings.contrasts or usual, names)
        self.contrast_names, rows = list(contrasts), contrast_rows(contrasts, names)
        self.contrasts = rows - rows.mean(axis=1, keepdims=True)
        self.by_group = ModeratedOptions.of(settings).spread == "by-group"
        self.names, self.tests_presence = names, bool(ModeratedOptions.of(settings).presence)
        self.enumerable = not (self.by_group or self.tests_presence)

    def spreads(self, model: LinearModel) -> GroupSpreads:
        return GroupSpreads(model, model.tested if self.is_f else 1, self.groups)

    @property
    def shares(self) -> Shares:
        return Shares(*(self.fitted[name] for name in Shares._fields))

    def fit(self, features: RowSource, threads: int) -> Fitted:
        pooled, trend = super().fit(features, threads), ModeratedOptions.of(self.settings).trend
        # One BLAS thread, so that these round the same on any number of cores.
        if self.tests_presence:
            pooled |= each(lambda x: fitted_dropouts(x, self.groups), [many_rows(features)], 1)[0]._asdict()
        if not self.by_group:
            return pooled
        ((shares, prior),) = each(lambda own: own.fit(features, trend), [self.spreads(self.models[0])], 1)
        return pooled | shares._asdict() | prior._asdict()

    def without_prior(self, fitted: Fitted) -> Fitted:
        groups = self.groups.max() + 1  # with a vast scatter, none borrows from another
        shares = Shares(np.empty(0), np.zeros((1, groups)), np.full(groups, 1e4), np.zeros(()))
        return super().without_prior(fitted) | shares._asdict()

    def resampled_df(self, observed: Observed) -> Floats:
        if not self.by_group:
            return super().resampled_df(observed)
        return self.prior.total_df(observed.n.astype(float) - len(self.groups) + self.complete_df)

    def account(self) -> Account:
        own = "Each group had a variance of its own, shrunk towards its typical share of the others'."
        presence = (
            "A feature that was found in most of one group and hardly in another was tested for that, by the chance "
            "that a feature of its intensity is lost so, which was fitted to the others."
        )
        return super().account().joined(Account((own,) * self.by_group + (presence,) * self.tests_presence))

    def with_presence(self, observed: Observed, x: Floats, model: LinearModel, contrasts: Floats) -> Observed:
        """Gives a feature that is on and off along one of the contrasts the statistic that has the p-value of that,
        unless its amounts say more. Its resamples stay those of its amounts."""
        if not self.tests_presence:
            return observed
        # In real data, the prior is too narrow for a feature that is hardly ever found.
        is_scarce = (observed.n < min(FEWEST_AMOUNTS, len(self.groups))) & observed.testable
        observed.exclude(is_scarce, "not tested: too few values")
        dropouts = Dropouts(*(self.fitted[name] for name in Dropouts._fields))
        signs, p = np.transpose([presence_pvalues(x, self.groups, row, dropouts) for row in contrasts], (1, 0, 2))
        rows = np.flatnonzero(signs.any(axis=0))
        best = np.argmin(p[:, rows], axis=0)
        sign, tail, x = signs[best, rows], np.minimum(p[best, rows] * len(contrasts) / PRESENCE_WEIGHT, 0.5), x[rows]
        # A batch that lacks a feature must not pass for a group that does.
        pattern = model.fit(np.isnan(x) * 1.0)
        with np.errstate(all="ignore"):
            ratio = np.nanmean(pattern.effects**2, axis=1) * pattern.df / pattern.rss if len(rows) else tail
            of_design = np.nan_to_num(special.fdtrc(pattern.effects.shape[1], pattern.df, ratio) / 2, nan=0.5)
        if model.nuisance > 1 or self.blocks is not None:
            tail = np.maximum(tail, of_design)
        tail, fit = np.maximum(tail, LEAST_TAIL), model.reduce(x.copy())
        tested = model.tested if self.is_f else 1
        # Its p-value is one among all features of its intensity, so it is ranked as those without gaps are.
        df = self.prior.total_df(np.full(len(rows), self.complete_df))
        if self.is_f:
            tested = np.maximum((~np.isnan(model.fit(x.copy()).effects[:, -tested:])).sum(axis=1), 1)
            statistic, p = _f_with_tail(2 * tail, tested, df), 2 * tail
        else:
            statistic = -sign * special.stdtrit(df, tail)
            p = symmetric_pvalues(statistic, self.alternative, df)
        wins = ~(observed.p_parametric[rows] <= p) & (tail < 0.5)
        rows, found = rows[wins], found_in_groups(x[wins], self.groups).astype(int)
        for values in (observed.statistic, *([] if observed.judged is None else [observed.judged])):
            values[rows] = statistic[wins]
        observed.p_parametric[rows], observed.se[rows], observed.tolerance[rows] = p[wins], np.nan, 1e-11
        assert observed.df is not None
        observed.df[rows], sizes = df[wins], np.bincount(self.groups)
        if observed.numerator_df is None:
            above = np.maximum(fit.offset - dropouts.detection_limit, 0.0)
            observed.estimate[rows] = (sign * above * np.abs(contrasts[best]).sum(axis=1) / 2)[wins]
        else:
            observed.numerator_df[rows] = np.broadcast_to(tested, len(wins))[wins]
        for row, counts in zip(rows, found, strict=True):
            parts = (f"{count} of {size} {name}" for count, size, name in zip(counts, sizes, self.names, strict=True))
            observed.note[row] = f"tested for presence: found in {', '.join(parts)}"
        return observed

    def error(self, model: LinearModel, x: Floats) -> tuple[Fit, Floats, Floats]:
        if not self.by_group:
            return super().error(model, x)
        variance, df = self.spreads(model).errors(x, self.shares, self.prior)
        fit, pooled, _ = super().error(model, x)
        return fit, np.where(pooled > 0, variance / fit.unit**2, pooled), df

    @property
    def complete_df(self) -> float:
        return float(self.models[0].fit(np.zeros((1, len(self.groups)))).df[0])

    def resampled(self, x: Floats) -> Floats:
        """A feature that is on and off may have no error left to resample, as in pairs. Its mean fills its gaps."""
        if not self.tests_presence:
            return x
        fit, targets = self.models[0].reduce(x.copy()), len(self.models[0].basis) - self.models[0].nuisance
        is_stranded = (fit.df <= targets) & are_on_off(found_in_groups(x, self.groups), np.bincount(self.groups))
        return np.where(is_stranded[:, None] & np.isnan(x), fit.offset[:, None], x)

    def _lacks_replicates(self, x: Floats) -> Bools:
        """Says of each feature whether its gaps leave a group with fewer than three values."""
        return np.any(found_in_groups(x, self.groups) < np.minimum(np.bincount(self.groups), 3), axis=1)

    def exchangeable(self, x: Floats) -> Floats:
        if not self.by_group:
            return x
        means, residuals, model = moments(x).mean, x.copy(), self.models[0]
        unit = model.reduce(residuals).unit
        residuals *= unit[:, None] / model.root
        # With the prior's variance, a huge effect would make huge statistics in the resamples, so it is cut down.
        effects = residuals - (left := np.nan_to_num(model.residuals(x)))
        sizes, noise = (np.sum((part * model.root) ** 2, axis=1) for part in (effects, left))
        most = LARGEST_RESAMPLED**2 * (len(model.basis) - model.nuisance) * noise / x.shape[1]
        is_huge = (sizes > most) & (noise > 0) & ~self._lacks_replicates(x)  # which may be one outlier
        residuals[is_huge] = left[is_huge] + effects[is_huge] * np.sqrt(most[is_huge] / sizes[is_huge])[:, None]
        spreads = np.sqrt(self.shares.at(means))[:, self.groups]
        return np.where(np.isnan(x), np.nan, means[:, None] + residuals / spreads)

    def judged(self, observed: Observed, fit: Fit) -> Observed:
        """The resamples have one variance, so they are compared with the pooled statistic of the same p-value."""
        if not self.by_group:
            return observed
        statistic, df, tested = observed.statistic, self.prior.total_df(fit.df), observed.numerator_df
        if tested is None:
            tail = np.maximum(special.stdtr(observed.df, -np.abs(statistic)), LEAST_TAIL)
            observed.judged = -np.sign(statistic) * special.stdtrit(df, tail)
        else:
            observed.judged = _f_with_tail(np.maximum(observed.p_parametric, LEAST_TAIL), tested, df)
        return observed

    def bounds(self, observed: Observed, margin: float) -> tuple[Floats, Floats]:
        """A margin from the resamples is on the scale of the pooled statistic."""
        if not self.by_group or not np.isfinite(margin):
            return super().bounds(observed, margin)
        reach = -special.stdtrit(observed.df, special.stdtr(self.resampled_df(observed), -margin)) * observed.se
        return observed.estimate - reach, observed.estimate + reach

    def notices(self, observed: Observed, resampling: str) -> list[Notice]:
        """These are no flaws, because no other null can see a part of a distribution that a small group missed."""
        if self.tests_presence and resampling == "rotation" and self.effective_size() == FEWEST_AMOUNTS:
            text = (
                "Intensities with gaps are far from normal, which four samples a group can't make up for. Expect false "
                "findings up to twice as often as the level says. Only more samples can help."
            )
            return [notice("small-group", text)]
        if not (self.by_group and self.shares.scatter.max() > MUCH_SCATTER and typical_skew(observed)):
            return []
        text = (
            "The features are skewed, and differ between the groups in spread, each in its own way. A small group may "
            "then lack the rare values that make up its mean. A finding shows that the groups differ, but as a claim "
            "about their means it is false about twice as often as the level says."
        )
        return [notice("unequal-spread", text)]

    def unpooled(self) -> Remedy:
        return {} if self.by_group else {"spread": "by-group"}

    def untested(self, contrasts: Floats) -> Floats:
        """Returns rows over the samples that span the differences between groups which leave these contrasts at 0."""
        spanned = np.vstack([np.ones(contrasts.shape[1]), contrasts / np.abs(contrasts).max(axis=1, keepdims=True)])
        return np.linalg.svd(spanned)[2][np.linalg.matrix_rank(spanned) :][:, self.groups]

    def effective_size(self) -> int:
        return int(np.bincount(self.groups).min())

    def _pooling_errs(self, observed: Observed) -> bool:
        """In groups of one size, unequal spreads largely cancel, and a variance for each would cost most of the
        few degrees of freedom of a small study."""
        sizes, logs = np.bincount(self.groups), observed.log_spreads
        if logs is None or np.ptp(sizes) or logs.shape[1] < len(sizes):
            return True
        logs = logs[np.isfinite(logs).all(axis=1)]
        variances = np.exp(2 * np.median(logs - logs.mean(axis=1, keepdims=True), axis=0))[self.groups]
        variances /= variances.mean()
        df, tail = float(np.nanmedian(np.asarray(observed.df))), LEVEL / observed.testable.sum()
        for model in self.models:
            tested = model.tested if self.is_f else 1
            targets = model.basis[-tested:]
            loads = np.linalg.eigvalsh(targets * variances @ targets.T)
            cutoff = _f_with_tail(tail, tested, df)
            own_df = df - self.complete_df * (1 - 1 / np.mean(variances**2))
            if (
                special.fdtrc(loads.sum() ** 2 / np.sum(loads**2), own_df, cutoff / loads.mean())
                > POOLED_TOO_OFTEN * tail
            ):
                return True
        return False

    def flaws(self, observed: Observed, x: Loaded) -> list[Flaw]:
        sizes = np.bincount(self.groups)[compared_groups(self.groups)]
        if self.by_group:  # their spreads are allowed for
            return group_flaws(replace(observed, log_spreads=None), sizes, pooled=True)
        found = group_flaws(observed, sizes, True, self.unpooled())
        is_rotated = getattr(self.settings, "resampling", "") == "rotation"
        if is_rotated and [flaw.code for flaw in found] == ["unequal-spread"] and not self._pooling_errs(observed):
            return []
        return found


class ModeratedT(OfGroups):
    """Each contrast of each feature is a hypothesis.

    The resamples move all differences between the groups, so that the contrasts keep their correlation.
    """

    def __init__(self, design: Design, settings: StatisticSettings) -> None:
        super().__init__(design, settings)
        self.models = [
            self.model_of(np.vstack([self.untested(row[None]), row[self.groups] / (row @ row)]))
            for row in self.contrasts
        ]
        for model in self.models[1:]:
            model.aligned_with(self.models[0])

    def bind(self, dataset: Dataset) -> None:
        self.hypotheses = Hypotheses(dataset.feature_ids, self.contrast_names)

    def gather(self, features: RowSource, keys: Keys) -> Keyed:
        return Keyed(features.take(keys.feature), keys)

    def observe(self, x: Keyed) -> Observed:
        parts = []
        for number, model in enumerate(self.models):
            own = x.values[x.keys.contrast == number]
            given = own.copy() if self.tests_presence else own
            parts.append(self.with_presence(self.t_test(model, own), given, model, self.contrasts[[number]]))
            describe_groups(parts[-1], own, self.groups)
        return in_order(parts, x.keys)


class ModeratedF(OfGroups):
    """Whether any of the contrasts differs from 0."""

    is_f = True
    null_mean = 1.0
    standard_normal = False

    def __init__(self, design: Design, settings: StatisticSettings) -> None:
        super().__init__(design, settings)
        self.models = [self.model_of(self.contrasts[:, self.groups], self.untested(self.contrasts))]

    def observe(self, x: Floats) -> Observed:
        given = x.copy() if self.tests_presence else x
        fit, variance, df = self.error(self.models[0], x)
        observed = f_observed(fit, variance, df)
        describe_groups(observed, x, self.groups)
        if not self.tests_presence:
            return self.judged(observed, fit)
        levels = np.eye(len(self.names))
        pairs = np.array([first - second for first, second in combinations(levels, 2)])
        contrasts = self.contrasts if self.settings.contrasts else pairs
        return self.with_presence(self.judged(observed, fit), given, self.models[0], contrasts)


class _Shrunken(Ratios):
    def __init__(self, test: Moderated, model: LinearModel, kind: DrawKind, complete: bool) -> None:
        refitter = Refitter(model, kind, complete, outcome_moves=False, fixed=int(not model.weighted), is_f=test.is_f)
        super().__init__(refitter, test.alternative)
        self.prior, self.exchangeable, self.resampled = test.prior, test.exchangeable, test.resampled

    def prepare(self, x: Loaded) -> Features:
        x = self.resampled(x.values if isinstance(x, Keyed) else x)
        variances = self.prior.variance(moments(x).mean)
        features = super().prepare(self.exchangeable(x))
        squares = self.prior.df * variances / features.unit**2
        return features._replace(prior=np.array([squares, np.full(len(x), self.prior.df)]))

    def total_df(self, df: Floats) -> Floats:
        return self.prior.total_df(df)


class _OfResiduals(Resampler):
    def __init__(self, inner: Resampler, model: LinearModel) -> None:
        self.inner, self.model = inner, model

    def operands(self, draws: Draws) -> Any:
        return self.inner.operands(draws)

    def prepare(self, x: Loaded) -> Any:
        """The residuals are spread over the tested directions too, so they are scaled up to keep their variance."""
        values = x.values if isinstance(x, Keyed) else x
        fit = self.model.fit(values.copy())
        scale = np.sqrt(1 + (len(self.model.basis) - self.model.nuisance) / fit.df.clip(1))
        values = fit.offset[:, None] + scale[:, None] * self.model.residuals(values)
        return self.inner.prepare(Keyed(values, x.keys) if isinstance(x, Keyed) else values)

    def compute(self, prepared: Any, operands: Any) -> Floats:
        return self.inner.compute(prepared, operands)


class _ByContrast(Resampler):
    """Every row is computed under each contrast, so that the products keep their shape, and then takes its own."""

    def __init__(self, parts: list[_Shrunken]) -> None:
        self.parts = parts

    def operands(self, draws: Draws) -> tuple[Designs, ...]:
        return tuple(part.operands(draws) for part in self.parts)

    def prepare(self, x: Keyed) -> tuple[Features, Ints]:
        return self.parts[0].prepare(x), x.keys.contrast

    def compute(self, prepared: tuple[Features, Ints], operands: tuple[Designs, ...]) -> Floats:
        return self._own([part.compute for part in self.parts], prepared, operands)

    def pvalues(self, prepared: tuple[Features, Ints], operands: tuple[Designs, ...]) -> Floats:
        return self._own([part.pvalues for part in self.parts], prepared, operands)

    @staticmethod
    def _own(
        methods: list[Callable[..., Floats]], prepared: tuple[Features, Ints], operands: tuple[Designs, ...]
    ) -> Floats:
        features, contrasts = prepared
        out = np.empty((len(contrasts), operands[0].sizes.shape[1]))
        for number in np.unique(contrasts):
            out[contrasts == number] = methods[number](features, operands[number])[contrasts == number]
        return out
