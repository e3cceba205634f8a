"""All that is chosen for the user: the kind of data, its preparation, the test, the null and the procedures.

The choices follow from the design, the kind of data, and the residuals' skew and spread, but never from the findings.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jointnull._util.arrays import row_blocks
from jointnull._util.registry import load_target
from jointnull.analysis.assumptions import flaws_of, reliances
from jointnull.data.dataset import Dataset
from jointnull.data.kinds import KINDS, KindEntry
from jointnull.data.rows import evenly_spaced
from jointnull.errors import InputError, listing
from jointnull.kinds.base import Glance, kind_of
from jointnull.kinds.candidates import Candidate, for_forms, tried
from jointnull.notices import Notice, notice
from jointnull.parsing.mistakes import odd_values
from jointnull.plan import FOR_ANY_TEST, Plan, check_settings
from jointnull.preparation.steps import apply
from jointnull.problem import Problem
from jointnull.procedures.registry import CAPPED_LISTS, RESAMPLED_LISTS
from jointnull.settings.analysis import Settings
from jointnull.settings.choices import AUTO, MODEL, Choice, as_settings
from jointnull.settings.inputs import Preparation
from jointnull.settings.procedures import ProcedureSettings
from jointnull.statistics.diagnostics import Flaw, is_balanced_pair
from jointnull.statistics.registry import DEFAULT_TESTS, TESTS, entry_for
from jointnull.statistics.traits import StatisticEntry

MOST_PREPARED_ALONE = 30  # of several outcomes
FEW_GAPPY = 0.01  # the share of the features that may have lost half of a group


def prepared(data: Dataset, settings: Preparation) -> Dataset:
    """Recognises the kind of data, chooses what `auto` may, and takes the data through the steps of that kind."""
    if settings.automatic is None:
        automatic = bool(settings.adds_covariates) or _default_test(data) is None
        settings = settings.model_copy(update={"automatic": automatic})
    raw, given, glance = data, settings, Glance(data, bool(settings.automatic))
    data = replace(data, kind=_kind(data, glance, settings.data_kind))
    glance = Glance(data.typical(), bool(settings.automatic)) if data.outcomes else glance
    kind, choices = kind_of(data), []
    if settings.automatic and not (settings.data_kind or data.declared_kind) and (doubt := kind.doubt(glance)):
        text = f"The values were taken for `{data.kind.name}`. They could also be {doubt}. `data_kind` settles it."
        data = data.noting(notice("guessed-kind", text))
    if settings.automatic:
        implied = [choice for _, test in _implied(data) for choice in _left_out(test.defaults, settings)]
        choices = kind.choices(data.typical(), glance, settings) + implied
    made = [*choices, *_left_out(settings.defaults, settings)]
    settings = settings.model_copy(update=as_settings(made))
    data = replace(data, choices=choices).noting(*odd_values(glance.x), *kind.checks(data, glance, settings))
    data = apply([*kind.steps, *map(load_target, settings.steps)], data, settings, made)
    return data.noting(*_of_each_alone(raw, data, given)) if data.outcomes and not data.kind.calls else data


def _of_each_alone(raw: Dataset, shared: Dataset, settings: Preparation) -> list[Notice]:
    """Depth, or a shift of all features, may go with one outcome and not with another. No one remedy serves both."""
    assert raw.outcomes
    needs: dict[str, list[str]] = {}
    for outcome in evenly_spaced(len(raw.outcomes), MOST_PREPARED_ALONE).tolist():
        with suppress(InputError):  # its test will say what is wrong
            own = prepared(raw.for_outcome(outcome), settings)
            keys = [step.name for step in own.steps if step.recodes and not shared.took(step.name)]
            keys += [n.code for n in own.notices if n.concern == "level" and n not in shared.notices]
            for key in keys:
                needs.setdefault(key, []).append(raw.outcomes.names[outcome])
    text = (
        "Alone, {names} would get `{key}`, which several outcomes can't share. Depth or a common shift goes with it, "
        "so there may be many false findings. Analyse it as the only `outcome`."
    )
    return [notice("shared-preparation", text.format(names=listing(own), key=key)) for key, own in needs.items()]


def _kind(data: Dataset, glance: Glance, named: str | None) -> KindEntry:
    if not named:
        recognised = (entry for entry in reversed(KINDS.values()) if entry.load()().recognises(glance))
        return KINDS[data.declared_kind] if data.declared_kind else next(recognised)
    kind = KINDS[named].load()()
    for rows in row_blocks(*data.rows.shape):
        x = data.rows.take(rows)
        misfits = np.argwhere(~(kind.allows(x) | np.isnan(x)))
        if len(misfits):
            row, column = misfits[0]
            raise InputError(
                f"`data_kind: {named}` needs values that are {kind.allowed}, and feature "
                f"{data.feature_ids[rows[row]]!r} has {x[row, column]:g}. Choose another kind, or leave it out."
            )
    return KINDS[named]


def _left_out(choices: "list[Choice] | tuple[Choice, ...]", settings: Preparation | Settings) -> list[Choice]:
    return [choice for choice in choices if getattr(settings, choice.key) is None]


def _default_test(data: Dataset) -> StatisticEntry | None:
    """Returns the test for a user who names none, if one is obvious. Otherwise `auto` chooses."""
    outcome = data.design.columns("outcome")
    if data.outcomes or not any(
        set(data.design.roles) <= {*FOR_ANY_TEST, *test.roles} for test in DEFAULT_TESTS.values()
    ):
        return None
    if not outcome:
        return DEFAULT_TESTS["none"]
    if len(outcome) == 1 and len(outcome[0].groups()[1]) == 2:
        return DEFAULT_TESTS["two groups"]
    x = data.rows.take(row_blocks(*data.rows.shape)[0])
    is_for_carriers = len(outcome) == 1 and outcome[0].levels is None and np.isin(x[~np.isnan(x)], (0, 1)).all()
    return DEFAULT_TESTS["numeric"] if is_for_carriers else None


def _implied(data: Dataset) -> Iterator[tuple[str, StatisticEntry]]:
    """Yields each given role that only one test can use, such as a kinship, with that test."""
    for role in data.design.roles:
        able = [test for test in TESTS.values() if role in test.roles]
        if len(able) == 1 and able[0].schemes[0].resamples:
            yield role, able[0]


def candidates(data: Dataset, settings: Settings) -> list[Candidate]:
    """Returns the analyses that `auto` would try, in order."""
    found, data = [], data.typical()
    for role, test in _implied(data):
        found += tried(test.name, f"`{role}` is given, and only `{test.name}` can use it.", test.resampling[0])
    found += for_forms(settings) or kind_of(data).candidates(data, settings)
    # If the user has chosen the null, each test is tried once.
    once = {(candidate.test.value, candidate.pools): candidate for candidate in found}
    return list(once.values()) if settings.resampling else found


def possible(data: Dataset, settings: Preparation) -> list[Candidate]:
    """Returns what `auto` may fit to prepared data, so that a job can be sized before it does."""
    if settings.automatic is False or not (settings.automatic or data.choices or _default_test(data) is None):
        return []
    try:
        return candidates(data, Settings.parse({}))
    except InputError:  # the job that chooses says why
        return []


def problem_for(settings: Settings, data: Dataset, threads: int) -> Problem:
    """Settles the plan for prepared data, fits its test and observes it."""
    if not data.feature_ids:
        raise InputError("There are no features to test. Check the features, and any filters on them.")
    if not settings.names_test:
        needs_choice = settings.test == AUTO or data.choices or settings.min_effect or "subjects" in data.design.roles
        usual = None if needs_choice or settings.given else _default_test(data)
        if usual is None:
            return _automatic(settings, data, threads)
        settings = settings.model_copy(update={"test": usual.name})
    return Problem(data, Plan.of(settings, data.roles, data.typical().design.has_numeric_outcome), threads)


def _chosen(settings: Settings, data: Dataset, choices: list[Choice]) -> Plan:
    return Plan.chosen(settings, data.roles, data.typical().design.has_numeric_outcome, choices)


class _Tried(NamedTuple):
    problem: Problem
    flaws: list[Flaw]
    candidate: Candidate

    @property
    def plan(self) -> Plan:
        return self.problem.plan

    @property
    def doubts(self) -> list[str]:
        """Says what speaks against the test's own p-values."""
        causes = [flaw.cause for flaw in self.flaws if "normal theory" in flaw.spoils]
        return [*causes, *filter(None, [self.candidate.doubt])]

    @property
    def spoiling(self) -> list[Flaw]:
        """Returns the flaws that bear on its null."""
        return [flaw for flaw in self.flaws if reliances("sd_maxt", self.plan) & set(flaw.spoils)]


def _automatic(settings: Settings, data: Dataset, threads: int) -> Problem:
    """Takes the first candidate whose null nothing spoils, or else the very first, whose notices then say why."""
    doubtful: _Tried | None = None
    for trial in _trials(settings, data, threads):
        # It pools the samples too, even if its own checks see less.
        if doubtful and trial.plan.scheme.under_null and trial.candidate.pools:
            trial = trial._replace(flaws=trial.flaws + doubtful.flaws)
        if not trial.spoiling:
            break
        doubtful = doubtful or trial
    else:
        assert doubtful
        trial, doubtful = doubtful, None
    choices = list(trial.plan.choices)
    if doubtful and (doubtful.plan.test, doubtful.plan.scheme) != (trial.plan.test, trial.plan.scheme):
        passed, flaw = doubtful.plan, doubtful.spoiling[0]
        why = f" {flaw.cause}, which rules out `{passed.test.name}` with `{passed.scheme.name}`."
        choices = [c._replace(reason=c.reason + why) if c.key == "test" else c for c in choices]
    return trial.problem.under(_chosen(settings, data, [*choices, *_procedures(trial), _lists(trial)]))


def _trials(settings: Settings, data: Dataset, threads: int) -> Iterator[_Tried]:
    refusals, found = [], False
    for candidate in candidates(data, settings):
        test, resampling, options, *_ = candidate
        scheme = entry_for(settings.model_copy(update={"test": test.value}), data.roles).scheme(resampling)
        made = [*data.choices, test, *_left_out([Choice("resampling", resampling, scheme.reason), *options], settings)]
        # The workflow chooses before it knows the procedures, so they must have no say.
        plan = _chosen(settings, data, made).changed(**_ANY_PROCEDURES)
        try:
            check_settings(plan.settings, plan.roles)
            problem = Problem(data, plan, threads)
            trial = _Tried(problem, flaws_of(problem), candidate)
        except InputError as error:
            refusals.append(error)
            continue
        found = True
        yield trial
    if not found:
        raise InputError(f"`test: auto` found no test for these data and settings. {refusals[0]}")


_ANY_PROCEDURES = {key: field.default for key, field in ProcedureSettings.model_fields.items()}


def _lists(trial: _Tried) -> Choice:
    """A cap is only as good as the far tail of the test's own p-values, and no check can see that far. So caps need a
    reason: two groups of one size, in which skew cancels unless gaps undo that, or p-values that need no normal
    values."""
    design, outcomes = trial.problem.dataset.typical().design, trial.problem.dataset.outcomes
    asked = {own.name for own in design.columns(MODEL)} - {own.name for own in design.columns("covariates")}
    sizes, observed = np.bincount(design.cells("outcome")), trial.problem.observed
    are_whole = np.mean(observed.own_size[observed.testable] <= sizes.min() / 2) <= FEW_GAPPY
    is_pair = is_balanced_pair(sizes) and len(asked) <= 1 and are_whole
    is_pair = is_pair and (not outcomes or outcomes.are_two_valued().all())
    is_sound = not trial.doubts and (trial.problem.statistic.has_exact_tail or is_pair)
    nested = "A finding of the FWER list is in the TPPFP and FDR lists too."
    if is_sound or "normal theory" in reliances("sd_maxt", trial.plan):
        reason = f"{nested} The lists use the test's own p-values as well as the resamples."
        return Choice("lists", list(CAPPED_LISTS), reason)
    reason = f"{nested} The lists rest on the resamples alone, since the test's own p-values may be too small."
    return Choice("lists", list(RESAMPLED_LISTS), reason)


def _procedures(trial: _Tried) -> list[Choice]:
    """Chooses procedures, one each for the FWER, the TPPFP and the FDR."""
    doubts = trial.doubts
    tppfp = Choice("procedures", ["maxt_tppfp"], "For the TPPFP, maxT extends to a share of false findings.")
    # A null that rests on normal theory itself is no safer than the test's own p-values.
    if not doubts or "normal theory" in reliances("sd_maxt", trial.plan):
        fwer = "For the FWER, step-down maxT uses the features' correlation, and with its cap finds no less than Holm."
        fdr = "For the FDR, Benjamini and Hochberg's procedure adjusts the test's own p-values."
        return [Choice("procedures", ["sd_maxt_capped"], fwer), tppfp, Choice("procedures", ["bh"], fdr)]
    fwer_choice = Choice("procedures", ["sd_maxt"], "For the FWER, step-down maxT rests on the resamples alone.")
    if not trial.plan.scheme.under_null:  # each feature's own bootstrap p-value is no better
        fdr = f"{doubts[0]}, so for the FDR the findings of maxT are extended, which is safe but finds little."
        return [fwer_choice, tppfp, Choice("procedures", ["aug_fdr_restricted"], fdr)]
    return [
        fwer_choice,
        tppfp,
        Choice("procedures", ["bh"], "For the FDR, Benjamini and Hochberg's procedure is used."),
        Choice("marginal", "raw", f"{doubts[0]}, so resampled p-values take the place of the test's own."),
    ]
