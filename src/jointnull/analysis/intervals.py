"""The cut-offs of single-step maxT, and confidence intervals: each estimate's own, and simultaneous ones."""

from dataclasses import dataclass

import numpy as np

from jointnull._util.arrays import Bools, Floats
from jointnull.errors import InputError
from jointnull.null.tile import Tile
from jointnull.plan import Plan
from jointnull.problem import Problem
from jointnull.procedures.family import Family
from jointnull.procedures.joint.fwer import Maxima
from jointnull.procedures.joint.raw import sweep
from jointnull.procedures.passes import Evidence, Summary


@dataclass(frozen=True)
class PivotMaxima(Maxima):
    """Each resample's largest pivot. The shifted null won't do: a real effect distorts the spread of its t."""

    @property
    def key(self) -> str:
        return "maxima-pivots"

    def add(self, summary: Summary, tile: Tile, family: Family) -> None:
        assert tile.pivots
        judged = family.judged[tile.rows]
        maxima = sweep(tile.pivots()[judged], family.sides, family.thresholds[tile.rows][judged]).maxima
        np.fmax(summary["maxima"], maxima, out=summary["maxima"])


def pivot_maxima(evidence: Evidence) -> Floats:
    return evidence.read(PivotMaxima("statistic"))[0]["maxima"]


def needs_pivots(plan: Plan) -> bool:
    """A null that is drawn about the estimates from a model has no effects in it."""
    return plan.settings.intervals and not (plan.scheme.from_model and plan.scheme.about_estimates)


def has_intervals(problem: Problem) -> Bools:
    """Returns the members of the family whose statistic is an estimate over its standard error, or just that
    estimate."""
    observed, rows = problem.observed, problem.members
    units = np.where(np.isnan(observed.se[rows]), 1.0, observed.se[rows])
    with np.errstate(all="ignore"):
        implied = (observed.estimate[rows] - problem.settings.null_value) / units
    scaled = np.isclose(implied, observed.statistic[rows], rtol=1e-6, atol=1e-6 * ~np.isnan(observed.se[rows]))
    if problem.settings.min_effect:
        raise InputError("`intervals` don't go with `min_effect`. Remove one; `ci_low` and `ci_high` are always given.")
    if not scaled.any() or problem.statistic.null_mean != 0:
        raise InputError(
            f"`intervals` need a statistic that is an estimate over its standard error, and with these options that of "
            f"`{problem.plan.test.name}` is not. Use `cutoffs` instead."
        )
    return scaled & problem.family.judged


def own_intervals(problem: Problem) -> dict[str, Floats]:
    """Returns each estimate's own two-sided interval at the first level, if the test has errors."""
    observed, tail = problem.observed, problem.settings.alpha[0] / 2
    known = np.isfinite(observed.se) & np.isfinite(observed.estimate)
    if not known.any():
        return {}
    low, high = problem.statistic.own_bounds(observed, tail)
    return {"ci_low": np.where(known, low, np.nan), "ci_high": np.where(known, high, np.nan)}


def region_columns(problem: Problem, maxima: Floats, pivots: Floats | None) -> dict[str, Floats]:
    family, settings = problem.family, problem.settings
    if not (settings.cutoffs or settings.intervals):
        return {}
    columns = {}
    with np.errstate(all="ignore"):  # a statistic may be judged on another scale than its own
        stretch = np.nan_to_num(problem.observed.statistic[problem.members] / family.statistics, nan=1.0)
    for alpha in settings.alpha:
        cutoff = family.cutoff(maxima, alpha)
        signed = -cutoff if family.alternative == "less" else cutoff
        columns[f"cutoff_{alpha:g}"] = np.where(family.judged, signed * stretch, np.nan)
        if settings.intervals:
            margin = cutoff if pivots is None else family.cutoff(pivots, alpha)
            columns[f"ci_low_{alpha:g}"], columns[f"ci_high_{alpha:g}"] = _bounds(problem, margin, pivots is not None)
    return columns


def _bounds(problem: Problem, margin: float, of_pivots: bool) -> tuple[Floats, Floats]:
    observed, alternative = problem.observed.take(problem.members), problem.family.alternative
    if not of_pivots and not problem.settings.standardize:  # the margin is then in the estimate's own units
        observed.unit = np.ones(len(observed.n))
    with np.errstate(invalid="ignore"):
        lowest, highest = problem.statistic.bounds(observed, np.inf)
        low, high = problem.statistic.bounds(observed, margin)
        if not of_pivots and np.isfinite(lowest).any():  # a bounded estimate, whose own scale needs pivots
            error = observed.se if observed.unit is None else observed.unit
            low = np.maximum(observed.estimate - margin * error, lowest)
            high = np.minimum(observed.estimate + margin * error, highest)
    known = has_intervals(problem)
    return (
        np.where(known, lowest if alternative == "less" else low, np.nan),
        np.where(known, highest if alternative == "greater" else high, np.nan),
    )
