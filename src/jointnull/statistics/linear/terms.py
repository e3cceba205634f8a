"""Terms and contrasts of any linear model, each a hypothesis, by moderated or by ordinary t and F tests."""

import re
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from jointnull._util.arrays import Bools, Floats, RowSource
from jointnull.data.dataset import Dataset
from jointnull.data.design import Design
from jointnull.data.hypotheses import Hypotheses, Keyed, Keys
from jointnull.errors import InputError
from jointnull.parsing.contrasts import coefficients
from jointnull.parsing.formulas import CELLS, NAMES, OWN, WIDER, WORDS
from jointnull.settings.choices import MODEL
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.base import Account, DrawKind, Draws, Fitted, Resampler
from jointnull.statistics.diagnostics import Flaw, describe_groups, slope_flaws
from jointnull.statistics.linear.anova import f_observed
from jointnull.statistics.linear.model import Fit, LinearModel, dummies
from jointnull.statistics.linear.moderated import Moderated, OfGroups, in_order
from jointnull.statistics.linear.prior import Prior
from jointnull.statistics.moments import moments
from jointnull.statistics.observed import Observed
from jointnull.statistics.options import contrast_rows
from jointnull.statistics.registry import ModeratedOptions


class Question(NamedTuple):
    """The hypothesis that these combinations of the model's coefficients are all 0."""

    name: str
    rows: Floats  # combinations by columns
    words: str = ""
    wider: Bools | None = None  # the columns of the terms that contain this one

    def averaged(self) -> "Question":
        """Returns it in the words that hold once the wider terms are left out."""
        return self._replace(words=re.sub(r", where .*?(?=: |\.$)", ", on average over the wider terms", self.words))

    def targets(self, columns: Floats) -> Floats:
        """Returns rows over the samples whose coefficients are the combinations themselves."""
        return np.linalg.pinv(self.rows).T @ columns


class Asked(NamedTuple):
    columns: Floats  # the model matrix without its intercept: columns by samples, each of unit spread
    cells: Floats  # the columns' means in each group of the outcome
    questions: list[Question]

    def apart_from(self, rows: Floats, within: Floats | None = None) -> Floats:
        """Returns rows over the samples for the coefficients that leave these combinations at 0, of all or of those
        that lie in the span of `within`."""
        basis = np.eye(len(self.columns)) if within is None else linalg.orth(within.T, rcond=1e-9)
        return (basis @ linalg.null_space(rows @ basis, rcond=1e-9)).T @ self.columns


def asked(dataset: Dataset, settings: StatisticSettings, is_f: bool) -> Asked:
    """Makes the model matrix and its hypotheses, from a formula or from the outcome alone."""
    design, arrays, outcome = dataset.design, dataset.arrays, dataset.design.column("outcome")
    codes, names = outcome.groups()
    if MODEL in design.roles:
        columns, cells = np.array([column.values for column in design.columns(MODEL)]), arrays[CELLS]
        parts = zip(arrays[NAMES].tolist(), arrays[OWN], arrays[WORDS].tolist(), arrays[WIDER], strict=True)
        questions = [Question(name, np.eye(len(own))[own], words, wider) for name, own, words, wider in parts]
    elif outcome.levels is None and not (settings.contrasts or is_f):
        columns, cells = outcome.numbers()[None], np.empty((0, 1))
        questions = [
            Question(outcome.name, np.ones((1, 1)), f"An estimate is the change for each unit of {outcome.name}.")
        ]
    else:
        columns, cells = dummies(codes), np.eye(len(names))[:, 1:]
        words = f"An estimate is “{names[-1]}” minus “{names[0]}”." if len(names) == 2 else ""
        questions = [
            Question(f"{name} - {names[0]}", row[None], words) for name, row in zip(names[1:], cells[1:], strict=True)
        ]
        questions = [Question(outcome.name, cells[1:])] if is_f and questions else questions
    if settings.contrasts:
        if not len(cells):
            raise InputError("`contrasts` compare groups, and the tested terms have none. Name a factor as `terms`.")
        given = coefficients(settings.contrasts, names)
        rows = contrast_rows(given, names)
        rows = (rows - rows.mean(axis=1, keepdims=True)) @ cells
        words = f"An estimate is a contrast of the means of {outcome.name}, each averaged over the model's other terms."
        rows, words = np.where(np.abs(rows) > 1e-12, rows, 0), words if MODEL in design.roles else ""
        questions = [Question(name, row[None], words) for name, row in zip(given, rows, strict=True)]
        if idle := [question.name for question in questions if not question.rows.any()]:
            raise InputError(f"`contrasts`: {idle[0]!r} is always 0 in this model. Add the interaction to `formula`.")
        questions = [Question(outcome.name, linalg.orth(rows.T, rcond=1e-9).T)] if is_f else questions
    if not questions or not np.ptp(columns, axis=1).any():
        raise InputError(f"The outcome {outcome.name!r} is the same in every sample. Choose one that varies.")
    if not is_f and (wide := [question.name for question in questions if len(question.rows) > 1]):
        raise InputError(
            f"{wide[0]!r} has several columns, so it needs an F test. Use `f_moderated`, `f` or `contrasts`."
        )
    spreads = np.where(np.ptp(columns, axis=1) > 1e-12 * np.abs(columns).max(axis=1), columns.std(axis=1), np.inf)
    units = np.where(np.isfinite(spreads), spreads, 1.0)
    scaled = [question._replace(rows=question.rows / units) for question in questions]
    return Asked((columns - columns.mean(axis=1, keepdims=True)) / spreads[:, None], cells / units, scaled)


def normal_scores(f: Floats, tested: Floats, df: Floats) -> Floats:
    """Paulson's approximation puts F ratios with different degrees of freedom on one scale. The observed and the
    resampled ones get the same increasing function, so its error can cost only balance."""
    own, other, root = 2 / (9 * tested), 2 / (9 * np.maximum(df, 1)), np.cbrt(np.minimum(f, 1e100))
    return ((1 - other) * root - (1 - own)) / np.sqrt(own + other * root**2)


def meanings(questions: list[Question]) -> Account:
    return Account(remarks=tuple(dict.fromkeys(question.words for question in questions if question.words)))


class Terms(OfGroups):
    """The resamples move all that is tested together, so that the hypotheses keep their correlation."""

    def __init__(self, design: Design, settings: StatisticSettings) -> None:
        Moderated.__init__(self, design, settings)
        options, self.has_groups = (
            ModeratedOptions.of(settings),
            self.outcome.levels is not None or bool(settings.contrasts),
        )
        self.groups, self.names = self.outcome.groups() if self.has_groups else (np.zeros(design.size, np.int64), ("",))
        self.by_group, self.tests_presence = options.spread == "by-group", bool(options.presence)
        self.enumerable = not (self.by_group or self.tests_presence)
        if not (self.enumerable or self.has_groups):
            raise InputError("`spread: by-group` and `presence` need groups among the tested terms. Remove them.")

    def bind(self, dataset: Dataset) -> None:
        self.asked = own = asked(dataset, self.settings, self.is_f)
        if dataset.took("subjects") and self.blocks is None:
            # The subjects' means can't tell a term from the wider ones that contain it.
            wider = [question.wider for question in own.questions if question.wider is not None]
            tested = np.any([question.rows.any(axis=0) for question in own.questions], axis=0)
            if np.linalg.matrix_rank(own.columns) < len(own.columns):
                own.columns[np.any(wider, axis=0) & ~tested] = 0.0
                own.questions[:] = [question.averaged() for question in own.questions]
        every = np.vstack([question.rows for question in own.questions])
        self.models = []
        for question in own.questions:
            targets = np.vstack([own.apart_from(question.rows, every), question.targets(own.columns)])
            model = self.model_of(targets, own.apart_from(every))
            if not all(model.lengths[-len(question.rows) :]):
                raise InputError(
                    f"The blocks and covariates determine a part of {question.name!r}. Remove the one that does."
                )
            model.tested = len(question.rows)
            model.aligned_with(self.models[0] if self.models else model)
            self.models.append(model)
        self.hypotheses = Hypotheses(dataset.feature_ids, [question.name for question in own.questions])
        self.is_mixed = len({model.tested for model in self.models}) > 1

    def gather(self, features: RowSource, keys: Keys) -> Keyed:
        return Keyed(features.take(keys.feature), keys)

    def account(self) -> Account:
        return super().account().joined(meanings(self.asked.questions))

    def _between_groups(self, question: Question) -> Floats:
        """Returns the question as contrasts of the groups, if it is only about those."""
        cells = self.asked.cells - self.asked.cells.mean(axis=0)
        contrasts = question.rows @ np.linalg.pinv(cells, rcond=1e-9)
        return contrasts if np.allclose(contrasts @ cells, question.rows) else contrasts[:0]

    def observe(self, x: Keyed) -> Observed:
        parts = []
        for number, (model, question) in enumerate(zip(self.models, self.asked.questions, strict=True)):
            given = x.values[x.keys.contrast == number]
            left = given.copy()
            observed = self._f_test(model, left) if self.is_f else self.t_test(model, left)
            if self.tests_presence and len(contrasts := self._between_groups(question)):
                observed = self.with_presence(observed, given, model, contrasts)
            if self.is_mixed:
                pooled = observed.statistic if observed.judged is None else observed.judged
                observed.judged = normal_scores(pooled, np.array(model.tested), self.total_df(given))
            if self.has_groups:
                describe_groups(observed, left, self.groups)
            else:
                observed.skew = moments(left).skew
            parts.append(observed)
        return in_order(parts, x.keys)

    def total_df(self, x: Floats) -> Floats:
        return self.prior.total_df(self.models[0].fit(x.copy()).df)

    def _f_test(self, model: LinearModel, x: Floats) -> Observed:
        single = self.t_test(model, x.copy()) if model.tested == 1 else None
        fit, variance, df = self.error(model, x)
        fit = fit._replace(effects=fit.effects[:, -model.tested :])
        observed = self.judged(f_observed(fit, variance, df), fit)
        if single is not None:
            observed.estimate, observed.se = single.estimate, single.se
        return observed

    def plain_resampler(self, kind: DrawKind, complete: bool) -> Resampler:
        plain = super().plain_resampler(kind, complete)
        return _OnOneScale(plain, self) if self.is_mixed else plain

    def effective_size(self) -> int:
        """Large-sample theory rests on the error's degrees of freedom, which groups of like size share."""
        if (sizes := np.bincount(self.groups)).max() >= 2 * sizes.min():
            return int(sizes.min())
        return max(super().effective_size(), (self.design.size - len(self.models[0].basis)) // 2 + 1)

    def flaws(self, observed: Observed, x: Keyed) -> list[Flaw]:
        if self.has_groups:
            return super().flaws(observed, x)
        model = self.models[0]
        return slope_flaws(observed, x.values, model.residuals(x.values) * model.root, model.basis[-1])


class _OnOneScale(Resampler):
    def __init__(self, inner: Resampler, test: Terms) -> None:
        self.inner, self.test, self.tested = inner, test, np.array([model.tested for model in test.models])

    def operands(self, draws: Draws) -> Any:
        return self.inner.operands(draws)

    def prepare(self, x: Keyed) -> tuple[Floats, Floats, Any]:
        return self.tested[x.keys.contrast, None], self.test.total_df(x.values)[:, None], self.inner.prepare(x)

    def compute(self, prepared: tuple[Floats, Floats, Any], operands: Any) -> Floats:
        tested, df, inner = prepared
        return normal_scores(self.inner.compute(inner, operands), tested, df)

    def pvalues(self, prepared: tuple[Floats, Floats, Any], operands: Any) -> Floats:
        return self.inner.pvalues(prepared[2], operands)


class TermsF(Terms):
    is_f = True
    null_mean = 1.0
    standard_normal = False


class OrdinaryTerms(Terms):
    """A prior without degrees of freedom leaves each feature its own variance."""

    borrows_strength = False
    cancellation = 1e-13

    def fit(self, features: RowSource, threads: int) -> Fitted:
        return Prior(np.array(0.0), np.array(np.inf), np.empty(0), np.zeros(1))._asdict()

    def shrunken_variance(self, fit: Fit) -> Floats:
        return fit.rss / fit.df

    def account(self) -> Account:
        return meanings(self.asked.questions)


class OrdinaryTermsF(OrdinaryTerms, TermsF):
    pass
