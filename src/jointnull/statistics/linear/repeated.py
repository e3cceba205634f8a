"""Repeated measures that keep their samples. Only the subjects are taken to be independent.

For a term that varies within subjects, the samples are whitened by one correlation within subjects, and one variance of
the subjects' own effects. The model is fitted without the term, each subject's scores are added up, and the signs of
those sums are flipped. Any other term is tested on the subjects' means, which are permuted, since flips go wrong on
skewed values in groups of unequal size.
"""

from collections.abc import Iterator
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from jointnull._util.arrays import Bools, Floats, Ints, RowSource
from jointnull.data.dataset import Dataset
from jointnull.data.design import Design
from jointnull.data.hypotheses import Hypotheses, Keyed, Keys
from jointnull.data.rows import many_rows
from jointnull.errors import InputError
from jointnull.notices import Notice, notice
from jointnull.preparation.subjects import FEWEST_TO_FLIP, subject_means, subject_sums, subjects_that_vary
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.base import Account, DrawKind, Draws, Fitted, Resampler, Statistic, expect
from jointnull.statistics.diagnostics import Flaw, spread_flaws
from jointnull.statistics.linear.anova import f_observed
from jointnull.statistics.linear.model import Fit, LinearModel, covariate_rows, dummies
from jointnull.statistics.linear.moderated import in_order
from jointnull.statistics.linear.refits import Ratios, Refitter
from jointnull.statistics.linear.terms import Question, asked, meanings, normal_scores
from jointnull.statistics.linear.thresholds import beyond, on_threshold
from jointnull.statistics.moments import centred_within
from jointnull.statistics.observed import Observed, t_observed

CORRELATIONS = 0.05, 0.999  # the range of that within subjects, so that no subject outweighs the others without bound
UNEVENNESS = np.append(0, 2.0 ** np.arange(-4, 3.1, 0.5))  # the ratios that are tried, for a typical subject
MOSTLY_WITHIN = 0.5  # the share of a term's information. With less, the differences between subjects are not used


class SubjectScores(NamedTuple):
    units: Floats  # columns by features by subjects. Each feature's rows are orthonormal
    subjects: Floats  # for each feature, how many have a score


class Overlap(NamedTuple):
    """Scores come from residuals, so they can't point along the other columns. Flipped ones can, and then shrink. Each
    is therefore divided by the spread that is left to it."""

    others: Floats  # each subject's part of the targets, as amounts of the other columns: pairs of those by subjects
    own: Floats  # the squared length of each subject's part

    @property
    def lost(self) -> float:
        """The degrees of freedom that the other columns take from the subjects."""
        return float(np.sum(self.own > 1e-12) * np.sum(self.others**2) / self.own.sum())

    @property
    def effective(self) -> float:
        """The number of equal subjects that would say as much."""
        return float(self.own.sum() ** 2 / np.sum(self.own**2))

    def stretch(self, signs: Floats) -> Floats:
        shares = np.sum(np.einsum("as,sr->ar", self.others, signs) ** 2, axis=0) / np.einsum(
            "s,sr->r", self.own, signs**2
        )
        return 1 / np.sqrt(1 - shares.clip(max=1 - 1e-6))


class Repeated(Statistic):
    models_subjects = True
    enumerable = False

    def __init__(self, design: Design, settings: StatisticSettings) -> None:
        super().__init__(design, settings)
        if not design.columns("subjects"):
            raise InputError("`sign_flip` needs `subjects` whose features differ between their samples. Remove it.")
        self.subjects = design.cells("subjects")
        self.sizes = np.bincount(self.subjects)
        self.given = np.vstack([covariate_rows(design), dummies(design.cells("blocks"))])

    def _sums(self, x: Floats) -> Floats:
        return subject_sums(x, self.subjects)

    def means(self, x: Floats) -> Floats:
        return np.ascontiguousarray(subject_means(x, self.subjects))

    def bind(self, dataset: Dataset) -> None:
        self.asked = asked(dataset, self.settings, self.is_f)
        self.hypotheses = Hypotheses(dataset.feature_ids, [question.name for question in self.asked.questions])
        self.tested = np.array([len(question.rows) for question in self.asked.questions])

    def fit(self, features: RowSource, threads: int) -> Fitted:
        """The typical correlation within subjects says how much more the mean of many samples is worth."""
        x = many_rows(features)
        subjects = np.sum(~np.isnan(self.means(x)), axis=1)
        x = x[subjects > 1]
        df = np.sum(~np.isnan(x), axis=1) - subjects[subjects > 1]
        within, total = (
            np.nansum(centred_within(x, self.subjects) ** 2, axis=1) / df.clip(1),
            np.nanvar(x, axis=1, ddof=1),
        )
        shares = 1 - within[total > 0] / total[total > 0]
        fitted = {"correlation": np.array(np.clip(np.median(shares) if len(shares) else 1, *CORRELATIONS))}
        even = copy(self)
        even.adopt(fitted | {"unevenness": np.zeros(len(self.tested))})
        whole = x[~np.isnan(x).any(axis=1)]
        return fitted | {
            "unevenness": np.array([even._unevenness(number, whole) for number in range(len(self.tested))])
        }

    def _unevenness(self, number: int, x: Floats) -> float:
        """Returns the variance of the subjects' own effects over that of the noise: the likeliest for all features.
        It rests on squared scores, which no flip changes."""
        if self.whitened_models[number] is None:
            return 0.0
        said = self.overlaps[number].own
        squares = np.sum(self.scores(number, x).units ** 2, axis=0)[:, said > 1e-6 * said.max()]
        said, squares = said[said > 1e-6 * said.max()], squares[~np.isnan(squares).any(axis=1)]

        def loss(ratio: float) -> float:
            variances = said + ratio * said**2
            fits = len(said) * np.log(np.mean(squares / variances, axis=1)).sum()
            return round(float(fits + len(squares) * np.log(variances).sum()), 6)

        return min(UNEVENNESS / said.mean(), key=loss)

    def adopt(self, fitted: Fitted) -> None:
        super().adopt(fitted)
        self.models = [self._within(question) or self._between(question) for question in self.asked.questions]
        self.is_within = [bool(len(model.blocks)) for model in self.models]
        self.whitened_models = [self._whitened(number) if own else None for number, own in enumerate(self.is_within)]
        self.overlaps = {
            number: self._overlap(self.whitened_models[number] or model)
            for number, model in enumerate(self.models)
            if self.is_within[number]
        }

    def _overlap(self, model: LinearModel) -> Overlap:
        others, targets = model.basis[: model.nuisance], model.basis[model.nuisance :]
        if len(model.blocks):  # the subjects' own levels are the intercept
            others = others[1:]
        amounts = self._sums(targets[:, None] * others).reshape(-1, len(self.sizes))
        return Overlap(amounts, self._sums(targets**2).sum(axis=0))

    def _weights(self) -> Floats:
        correlation = self.fitted["correlation"]
        return ((1 - correlation) / (1 - correlation + self.sizes * correlation))[self.subjects]

    def whitened(self, x: Floats, number: int | None = None) -> Floats:
        """Returns values that are uncorrelated, with equal variances, once they are given `_weights`. A constant stays
        as it is, so the model's own intercept serves."""
        means = self.means(x)[:, self.subjects]
        within = x - means if number is None else self._evened(x - means, number)
        return np.ascontiguousarray(means + within / np.sqrt(self._weights()))

    def _evened(self, x: Floats, number: int) -> Floats:
        """If each subject has an effect of its own, many samples of one say little more than a few. So a subject's
        values shrink along the tested directions."""
        if not (ratio := self.fitted["unevenness"][number]):
            return x
        targets = self.models[number].basis[self.models[number].nuisance :]
        said, turns = np.linalg.eigh(np.moveaxis(self._sums(targets[:, None] * targets), -1, 0))
        directions = np.einsum("iab,ai->bi", turns[self.subjects], targets)
        factors = (1 - 1 / np.sqrt(1 + ratio * said.clip(0))) / said.clip(1e-15)
        for direction, factor in zip(directions, factors.T, strict=True):
            x = x - (self._sums(x * direction) * factor)[:, self.subjects] * direction
        return x

    def _whitened(self, number: int) -> LinearModel | None:
        question, weights = self.asked.questions[number], self._weights()
        others = np.vstack([self.given, self.asked.apart_from(question.rows)])
        targets = question.targets(self.asked.columns)
        plain = LinearModel(self.whitened(others), self.whitened(targets), weights)
        is_mostly_within = np.all(np.square(self.models[number].lengths) >= MOSTLY_WITHIN * np.square(plain.lengths))
        if not (all(plain.lengths) and is_mostly_within):
            return None
        return LinearModel(self.whitened(others, number), self.whitened(targets, number), weights)

    def parts(self, number: int, x: Floats) -> Iterator[tuple[Bools, LinearModel, Floats]]:
        """Yields the rows that share a model of a term within subjects, that model, and their values for it. The
        whitening would differ for a feature with gaps, so it has each subject's own level in its place."""
        model = self.whitened_models[number]
        whole = np.asarray(~np.isnan(x).any(axis=1) & (model is not None))
        yield ~whole, self.models[number], np.array(x[~whole], order="C")
        if model is not None:
            yield whole, model, self.whitened(x[whole], number)

    def _within(self, question: Question) -> LinearModel | None:
        targets, others = question.targets(self.asked.columns), self.asked.apart_from(question.rows)
        model = LinearModel(np.vstack([self.given, others]), targets, None, self.subjects)
        enough = min(FEWEST_TO_FLIP, len(self.sizes) // 2 + 1)
        return model if all(model.lengths) and subjects_that_vary(targets, self.subjects, others) >= enough else None

    def _between(self, question: Question) -> LinearModel:
        """The subjects' means can't tell a term from the wider ones that vary within them, so those are left out."""
        columns, correlation = self.means(self.asked.columns), self.fitted["correlation"]
        if question.wider is not None:
            columns[question.wider & (np.abs(columns[:, self.subjects] - self.asked.columns) > 1e-9).any(axis=1)] = 0.0
        columns[np.ptp(columns, axis=1) < 1e-9] = 0.0
        given = self.means(self.given)[np.ptp(self.means(self.given), axis=1) > 1e-9 * np.ptp(self.given, axis=1)]
        others = self.asked._replace(columns=columns).apart_from(question.rows)
        others = others[np.ptp(others, axis=1) > 1e-9]  # what the means leave of them may be rounding error
        weights = 1 / (correlation + (1 - correlation) / self.sizes)
        model = LinearModel(np.vstack([given, others]), question.targets(columns), weights if np.ptp(weights) else None)
        if not all(model.lengths) or len(model.basis) >= len(self.sizes):
            raise InputError(
                f"{question.name!r} can be tested neither within the subjects nor between them: the other columns "
                "determine it, or there are too few subjects. Remove a covariate. To compare groups at one visit, "
                "choose it with `subset`."
            )
        return model

    def account(self) -> Account:
        ways = {
            True: "{} varied within subjects, and was tested by the sum of their scores over its own spread.",
            False: "{} was tested between subjects, on the means of their samples, over any wider terms.",
        }
        questions = self.asked.questions
        lines = [ways[own].format(question.name) for question, own in zip(questions, self.is_within, strict=True)]
        own = [q if is_within else q.averaged() for q, is_within in zip(questions, self.is_within, strict=True)]
        return Account(tuple(lines)).joined(meanings(own))

    def notices(self, observed: Observed, resampling: str) -> list[Notice]:
        return [
            notice(
                "few-permutations",
                f"{self.asked.questions[number].name!r} rests on about {own.effective:.0f} of the {len(self.sizes)} "
                "subjects, whose signs have so few patterns that little can be found. To compare the trends of unequal "
                "arms, test that term alone, with time as a number.",
            )
            for number, own in self.overlaps.items()
            if own.effective < min(FEWEST_TO_FLIP, 0.75 * len(self.sizes))
        ]

    def flaws(self, observed: Observed, x: Keyed) -> list[Flaw]:
        """Whole subjects are permuted as if their means had one spread."""
        found = []
        for number, model in enumerate(self.models):
            if not self.is_within[number] and len(means := self.means(x.values[x.keys.contrast == number])):
                found += spread_flaws(model.residuals(means) * model.root, model.basis[-1])
        return found

    def gather(self, features: RowSource, keys: Keys) -> Keyed:
        return Keyed(features.take(keys.feature), keys)

    def within_fit(self, number: int, x: Floats) -> tuple[Fit, Floats]:
        """Returns the fit, and the last target's length."""
        parts = [
            (rows, model.fit(own), np.full(len(own), model.lengths[-1])) for rows, model, own in self.parts(number, x)
        ]
        order = np.argsort(np.concatenate([np.flatnonzero(rows) for rows, _, _ in parts]))
        fit = Fit(*(np.concatenate(own)[order] for own in zip(*(fit for _, fit, _ in parts), strict=True)))
        return fit, np.concatenate([lengths for _, _, lengths in parts])[order]

    def scores(self, number: int, x: Floats) -> SubjectScores:
        units = np.empty((self.tested[number], len(x), len(self.sizes)))
        for rows, model, own in self.parts(number, x):
            units[:, rows] = self._unit_scores(model, own)
        scored = np.sum(np.any(np.abs(units) > 0, axis=0), axis=1) * 1.0
        return SubjectScores(units, scored)

    def _unit_scores(self, model: LinearModel, x: Floats) -> Floats:
        absent, residuals = np.isnan(x), np.array(x, order="C")
        model.reduce(residuals)
        units: list[Floats] = []
        for target in model.basis[model.nuisance :]:
            own = np.where(absent, np.nan, target / model.root)
            model.reduce(own)  # on each feature's own samples
            sums = self._sums(own * residuals)
            sums[np.abs(sums) < 1e-10 * np.abs(own * residuals).max(axis=1, initial=0, keepdims=True)] = 0.0
            before = np.linalg.norm(sums, axis=1, keepdims=True)
            for earlier in units:
                sums -= np.sum(sums * earlier, axis=1, keepdims=True) * earlier
            lengths = np.linalg.norm(sums, axis=1, keepdims=True)
            units.append(sums / np.where(lengths > 1e-6 * before, lengths, np.nan))
        return np.array(units)

    def error_df(self, number: int, subjects: Floats) -> Floats:
        return np.round(subjects - self.tested[number] - self.overlaps[number].lost, 9)

    def ratios(self, number: int, totals: Floats, subjects: Floats) -> Floats:
        """Turns totals of unit scores, with the columns first, into the t or Hotelling's F of the subjects' scores."""
        squares, tested = np.sum(totals**2, axis=0), len(totals)
        df = self.error_df(number, subjects)
        with np.errstate(all="ignore"):
            f = np.where(df > 1, squares / tested * df, np.nan) / (subjects - squares).clip(1e-9)
        return f if self.is_f else np.sign(totals[0]) * np.sqrt(f)

    def observe(self, x: Keyed) -> Observed:
        parts = []
        for number, model in enumerate(self.models):
            own = x.values[x.keys.contrast == number]
            between = None if self.is_within[number] else (model.fit(self.means(own)), np.array(model.lengths[-1]))
            fit, length = between or self.within_fit(number, own)
            with np.errstate(all="ignore"):
                per_effect, variance, df = fit.unit / (fit.pivot * length), fit.rss / fit.df, fit.df
                if self.is_within[number]:  # the variance that gives the fit's effects the statistic of the scores
                    units, subjects = self.scores(number, own)
                    ratios, df = self.ratios(number, units.sum(axis=2), subjects), self.error_df(number, subjects)
                    variance = np.mean(fit.effects**2, axis=1) / (ratios if self.is_f else ratios**2)
                observed = t_observed(
                    n=fit.n,
                    difference=fit.effects[:, -1] * per_effect,
                    se=np.sqrt(variance) * per_effect,
                    df=df,
                    offset=np.zeros(len(own)),
                    null_value=0.0,
                    alternative=self.alternative,
                    too_few=(df < 2) | (fit.pivot == 0),
                )
            observed = beyond(observed, self.settings.min_effect, self.alternative)
            if self.is_f:
                single, observed = observed, f_observed(fit._replace(df=df - 1), variance, df)
                observed.judged = normal_scores(observed.statistic, np.array(model.tested), df)
                if model.tested == 1:
                    observed.estimate, observed.se = single.estimate, single.se
            observed.n, observed.tolerance = np.sum(~np.isnan(own), axis=1), np.full(len(own), 1e-8)
            parts.append(observed)
        return in_order(parts, x.keys)

    def resampler(self, kind: DrawKind, complete: bool) -> Resampler:
        expect(kind, "signs")
        return on_threshold(_WholeSubjects(self, complete), self)

    def standardized(self, x: Floats) -> Floats:
        centred = centred_within(x, self.subjects if all(self.is_within) else np.zeros_like(self.subjects))
        squares, counts = np.nansum(centred**2, axis=1), np.sum(~np.isnan(x), axis=1).clip(1)
        spreads = np.sqrt(np.where(squares > 1e-24 * np.nansum(x**2, axis=1), squares, np.nan) / counts)
        return (x - (np.nansum(x, axis=1) / counts)[:, None]) / spreads[:, None]

    def without_prior(self, fitted: Fitted) -> Fitted:
        return fitted

    def resampled_df(self, observed: Observed) -> Floats:
        return np.asarray(observed.df)

    def effective_size(self) -> int:
        return len(self.sizes)


class RepeatedF(Repeated):
    is_f = True
    null_mean = 1.0
    standard_normal = False


class _WholeSubjects(Resampler):
    """Every row is computed for each question, so that the products keep their shape, and then takes its own."""

    def __init__(self, test: Repeated, complete: bool) -> None:
        self.test, self.between = test, {}
        for number, model in enumerate(test.models):
            if not test.is_within[number]:
                fixed = int(not model.weighted)
                refitter = Refitter(model, "permutation", complete, outcome_moves=False, fixed=fixed, is_f=test.is_f)
                self.between[number] = Ratios(refitter)

    def operands(self, draws: Draws) -> tuple[Any, ...]:
        assert draws.signs is not None
        signs, shuffles = np.ascontiguousarray(draws.signs.T), Draws(source=draws.source)
        return signs, *(own.operands(shuffles) for own in self.between.values())

    def prepare(self, x: Keyed) -> tuple[Ints, dict[int, Any]]:
        prepared: dict[int, Any] = {}
        for number in np.unique(x.keys.contrast).tolist():
            if number in self.between:
                prepared[number] = self.between[number].prepare(self.test.means(x.values))
            else:
                prepared[number] = self.test.scores(number, x.values)
        return x.keys.contrast, prepared

    def compute(self, prepared: tuple[Ints, dict[int, Any]], operands: tuple[Any, ...]) -> Floats:
        (questions, parts), (signs, *designs) = prepared, operands
        out = np.empty((len(questions), signs.shape[1]))
        for number, own in parts.items():
            if number in self.between:
                values = self.between[number].compute(own, designs[list(self.between).index(number)])
                df = (own.df - self.test.tested[number])[:, None]
            else:
                totals, count = own.units @ signs * self.test.overlaps[number].stretch(signs), own.subjects[:, None]
                if len(signs) < FEWEST_TO_FLIP:  # a rotation of those subjects that have a score
                    totals *= np.sqrt(count / (np.any(np.abs(own.units) > 0, axis=0) @ signs**2).clip(1e-300))
                values, df = self.test.ratios(number, totals, count), self.test.error_df(number, count)
            if self.test.is_f:
                values = normal_scores(values, self.test.tested[number], df)
            out[questions == number] = values[questions == number]
        return out
