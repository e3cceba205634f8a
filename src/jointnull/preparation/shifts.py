"""What moves all features at once: a shift that goes with the outcome, and control features that show it."""

from dataclasses import replace
from fnmatch import fnmatchcase
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from jointnull._util.arrays import Bools, Floats, Ints
from jointnull.data.dataset import Dataset
from jointnull.data.design import Design
from jointnull.data.features import Step
from jointnull.data.rows import FEWEST_FOR_COUNTS, MOST_LOGARITHM, TransformedRows, many_rows
from jointnull.errors import InputError, counted, unknown
from jointnull.notices import notice
from jointnull.preparation.filters import background, with_transform
from jointnull.preparation.kinship import comparable, deviations
from jointnull.preparation.structure import nuisance_rows
from jointnull.settings.choices import Choice
from jointnull.settings.inputs import COMPOSITION, Preparation

UNCHANGED = 3.0  # standard errors, within which an effect looks null
STEPS, SETTLED = 50, 1e-9  # the most rounds, and a change in standard errors
HARMFUL = 0.1  # a shift, in typical standard errors
LOPSIDED = 3.0  # standard errors by which the clear changes of one direction outnumber the others
FEWEST_TO_RECENTRE = 200  # features, for `auto`
MOST_CHANGED = 0.5
STAYING = 0.1  # a share of the features
SHIFT_ERRORS, SHIFT_CHANCE = 5.0, 0.02  # a common shift is this many of its own errors, and has such a p-value


class OutcomeFit(NamedTuple):
    effects: Floats  # rows by directions
    errors: Floats  # for each row
    directions: Floats  # by samples: orthonormal, and spanning what the outcome adds to the covariates and blocks
    df: int

    def moderated(self) -> tuple[Floats, Floats]:
        """Returns the effects of the rows that vary, and errors of which none is tiny by chance."""
        effects, errors = self.effects[self.errors > 0], self.errors[self.errors > 0]
        return effects, np.sqrt((self.df * errors**2 + 4 * np.median(errors) ** 2) / (self.df + 4))

    def pvalue(self, row: int) -> float:
        tested = len(self.directions)
        ratio = np.sum(self.effects[row] ** 2) / tested / max(self.errors[row] ** 2, 1e-12)
        return float(special.fdtrc(tested, self.df, ratio))


def span(rows: Floats) -> Floats:
    """Returns orthonormal rows with the same span as these, which are of about unit size."""
    _, sizes, directions = np.linalg.svd(rows, full_matrices=False)
    return directions[sizes > 1e-8]


def outcome_fit(x: Floats, design: Design) -> OutcomeFit | None:
    """Regresses each row on the outcome, with its mean for a missing value. Returns None if there is no such fit."""
    if len(design.columns("outcome")) != 1:
        return None
    outcome, nuisance = design.column("outcome"), span(comparable(nuisance_rows(design)))
    codes, names = outcome.groups()
    targets = comparable(outcome.values[None] if outcome.levels is None else np.eye(len(names))[:, codes])
    directions = span(targets - targets @ nuisance.T @ nuisance)
    if not len(directions) or (df := design.size - 1 - len(nuisance) - len(directions)) < 1:
        return None
    x, whole = deviations(x), np.vstack([nuisance, directions])
    amounts = np.einsum("ji,ai->ja", x, whole)  # without BLAS, which rounds by the number of cores
    left = x - np.einsum("ja,ai->ji", amounts, whole)
    return OutcomeFit(amounts[:, len(nuisance) :], np.sqrt(np.sum(left**2, axis=1) / df), directions, df)


def control_rows(data: Dataset, settings: Preparation) -> Ints:
    """Returns the features that `controls` names, by their IDs or by patterns."""
    row_of, rows = {name: row for row, name in enumerate(data.feature_ids)}, []
    for name in settings.controls or ():
        own = [row_of[name]] if name in row_of else [row for id_, row in row_of.items() if fnmatchcase(id_, name)]
        if not own:
            raise InputError(f"`controls`: {unknown('feature', name, data.feature_ids[:5000])}")
        rows += own
    return np.unique(np.array(rows, dtype=np.int64))


def with_controls_apart(data: Dataset, settings: Preparation) -> Dataset:
    """Takes the controls out of the features, before any filter can lose them."""
    if not settings.controls:
        return data
    rows = control_rows(data, settings)
    if data.kind.calls or len(rows) == len(data.feature_ids) or not data.design.columns("outcome"):
        raise InputError("`controls` needs counts or measurements, an outcome, and other features to test. Remove it.")
    if not len(whole := rows[~np.isnan(data.rows.take(rows)).any(axis=1)]):  # a gap would pass for a change in scale
        raise InputError("`controls` needs a control that has a value in every sample. Name others.")
    others = data.without({"controls": np.isin(np.arange(len(data.feature_ids)), rows)})
    what = f"The samples were put on one scale by {counted(len(whole), 'control')} without missing values."
    step = Step("controls", what, recodes=True)
    return replace(others, controls=data.only(whole)).after(step)


def against_controls(data: Dataset, settings: Preparation) -> Dataset:
    """Takes each sample's level in the controls off its logarithms. `normalize` has its own use for them."""
    if data.controls is None or settings.normalize:
        return data
    controls = with_transform(data.controls, settings).rows
    x = controls.take(np.arange(controls.shape[0]))
    x = x[~np.isnan(x).any(axis=1)]
    if not len(x) or settings.feature_transform == "rank":
        raise InputError("`controls` needs a control that has a logarithm in every sample, and no ranks. Name others.")
    if not settings.feature_transform and x.min() > 0 and x.max() > MOST_LOGARITHM:
        raise InputError("`controls` are subtracted, which suits logarithms. Add `feature_transform: log2`.")
    return _less(data, deviations(x).mean(axis=0))


def _less(data: Dataset, shifts: Floats) -> Dataset:
    return replace(data, rows=TransformedRows(data.rows, partial(np.add, -shifts)))


def null_centre(effects: Floats, errors: Floats) -> Floats:
    """Returns Tukey's biweight of the effects, features by directions: the centre of those that look unchanged."""
    centre = np.median(effects, axis=0)
    for _ in range(STEPS):
        distances = np.mean((effects - centre) ** 2, axis=1) / (UNCHANGED * errors) ** 2
        if not (weights := (1 - distances).clip(0) ** 2 / errors**2).any():
            break
        centre, before = np.sum(weights[:, None] * effects, axis=0) / weights.sum(), centre
        if np.abs(centre - before).max() <= SETTLED * errors.min():
            break
    return centre


def common_shift(x: Floats, design: Design) -> float:
    """Returns how far the features that look unchanged move with the outcome, in typical standard errors. It is 0 if
    the samples' own levels differ by enough to explain that, since then any relabelling would show the like."""
    fit = outcome_fit(x, design)
    if fit is None or np.sum(fit.errors > 0) < FEWEST_FOR_COUNTS:
        return 0.0
    effects, errors = fit.moderated()
    centre = null_centre(effects, errors)
    shift = float(np.linalg.norm(centre) / np.median(errors))
    if shift < SHIFT_ERRORS * np.sqrt(len(centre) / len(errors)):
        return 0.0
    # If many features stay where they were, the others have really changed.
    distances = np.linalg.norm(centre) / errors
    expected = special.chndtr(len(centre), len(centre), distances**2).mean()
    if np.mean(np.sum(effects**2, axis=1) < len(centre) * errors**2) > expected + STAYING:
        return 0.0
    levels = outcome_fit(np.median(deviations(x[fit.errors > 0]), axis=0)[None], design)
    return shift if levels is not None and levels.pvalue(0) < SHIFT_CHANCE else 0.0


def recentred(data: Dataset, settings: Preparation) -> Dataset:
    """Scaling by all features shifts the unchanged ones, if the others change mostly one way. This undoes that."""
    is_open = settings.recentre is None and settings.automatic and settings.normalize and not settings.controls
    is_open = is_open and settings.normalize != COMPOSITION  # the effects of features that are mostly 0 have no centre
    if not (settings.recentre or is_open):
        return data
    x = many_rows(background(data, settings).rows)
    fit = None if data.kind.calls or settings.feature_transform == "rank" else outcome_fit(x, data.design)
    if fit is None or np.sum(fit.errors > 0) < (FEWEST_TO_RECENTRE if is_open else FEWEST_FOR_COUNTS):
        if is_open:
            return data
        raise InputError(
            f"`recentre` needs one outcome, replicates, and {FEWEST_FOR_COUNTS} or more features that are counts or "
            "measurements. Remove it, or name `controls`."
        )
    effects, errors = fit.moderated()
    centre = null_centre(effects, errors)
    changed = np.sqrt(np.mean((effects - centre) ** 2, axis=1)) > UNCHANGED * errors
    if changed.mean() > MOST_CHANGED:
        text = (
            f"{changed.mean():.0%} of the features change clearly, so they can't show what no change looks like. "
            "Each estimate is relative to the typical feature. For changes in amount, name spike-ins or housekeeping "
            "genes as `controls`."
        )
        data = data.noting(notice("most-change", text))
    why = "The changes go mostly one way, which shifts the features that don't change."
    if is_open:
        if changed.mean() > MOST_CHANGED or not _is_harmful(centre, effects, errors, changed):
            return data
        data = replace(data, choices=[*data.choices, Choice("recentre", True, why)])
    what = "The centre of the effects that looked null (Tukey's biweight) was taken off all effects."
    shifts = np.einsum("a,ai->i", centre, fit.directions)
    return _less(data, shifts).after(Step("recentre", what, why if is_open else "", recodes=True))


def _is_harmful(centre: Floats, effects: Floats, errors: Floats, changed: Bools) -> bool:
    """Says whether the shift is large enough to be found, and is what one-sided changes would leave behind."""
    against = np.sign(np.einsum("ja,a->j", centre - effects[changed], centre))
    return bool(np.linalg.norm(centre) > HARMFUL * np.median(errors) and against.sum() > LOPSIDED * len(against) ** 0.5)
