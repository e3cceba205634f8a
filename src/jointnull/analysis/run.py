"""From a problem and its null to the result, with its cut-offs, intervals and Monte Carlo errors."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from jointnull._util.arrays import Array, Floats
from jointnull.analysis.assumptions import FEWEST_CARRIERS_FOR_RAW, cautions, refuse_invalid, too_rare
from jointnull.analysis.problem import Problem
from jointnull.errors import InputError
from jointnull.null.tile import TileSource
from jointnull.plan import idle_joint_options, starting_entry
from jointnull.procedures.dispatch import procedure
from jointnull.procedures.family import Family
from jointnull.procedures.joint.fwer import Maxima
from jointnull.procedures.joint.raw import Exceedances, raw_pvalues, reported_raw, smoothed, undefined
from jointnull.procedures.passes import Evidence, Procedure, Reducer, Summary, solve, summarize
from jointnull.procedures.registry import PROCEDURES
from jointnull.result.record import Result
from jointnull.result.store import SMALL_NULL_CELLS, Kept, Recording
from jointnull.settings.base import exact
from jointnull.settings.procedures import ProcedureSettings


def wanted(settings: ProcedureSettings) -> dict[str, Procedure]:
    """All that a result needs from the null."""
    procedures = {name: procedure(name) for name in settings.procedures}
    return {"raw": reported_raw, **procedures, "null maxima": _null_maxima}


def _null_maxima(evidence: Evidence) -> Floats:
    return evidence.read(Maxima("statistic"))[0]["maxima"]


def adjusted_pvalues(problem: Problem, evidence: Evidence, null: Callable[[], TileSource]) -> dict[str, Floats]:
    """The values of `wanted`, over the family. `null` is called only if a pass is needed."""
    settings, source = evidence.settings, cache(null)
    refuse_invalid(problem, settings)
    if settings.intervals:
        interval_units(problem)  # refuses before the null is read

    def run_pass(reducers: Sequence[Reducer]) -> dict[str, Summary]:
        return summarize(reducers, problem.family, source(), problem.threads)

    values = solve(wanted(settings), evidence, run_pass)
    for name in settings.procedures:
        if starting_entry(name, settings).kind != "marginal":
            values[name] = np.where(undefined(evidence), np.nan, values[name])
    return values


def conclude(problem: Problem, null: Callable[[], TileSource], summaries: dict[str, Summary] | None = None) -> Result:
    evidence = Evidence(problem.family, problem.settings, dict(summaries or {}))
    kept = Kept(problem.dataset, evidence.summaries, threads=problem.threads)

    def recorded() -> TileSource:
        recording = Recording(null(), problem)
        kept.matrix = recording.matrix
        return recording

    small = len(problem.observed.n) * problem.plan.count <= SMALL_NULL_CELLS
    values = adjusted_pvalues(problem, evidence, recorded if small else null)
    maxima = values.pop("null maxima")
    columns = {f"p_{name}": pvalues for name, pvalues in values.items()}
    columns |= error_columns(evidence, values) | region_columns(problem, evidence, maxima)
    # Sorted, here and in the details: the order in which procedures finish depends on the summaries at hand.
    warnings = [*problem.dataset.warnings, *cautions(problem, problem.settings), *sorted(evidence.warnings)]
    warnings = list(dict.fromkeys(warnings + idle_joint_options(problem.settings)))
    table, details = _table(problem, evidence, columns), _details(problem, evidence, maxima)
    return Result(table, problem.settings, warnings, _facts(problem), details, _kept=kept)


def _resampled(problem: Problem) -> bool:
    return problem.scheme.name != "none"


def _for_every_row(problem: Problem, values: Array) -> Floats:
    column = np.full(len(problem.observed.n), np.nan)
    column[problem.hypotheses] = values
    return column


def _facts(problem: Problem) -> dict[str, Any]:
    dataset = problem.dataset
    return {
        "samples": dataset.design.size,
        "hypotheses": len(problem.observed.n),
        "tested": len(problem.family),
        "resamples": problem.family.resamples if _resampled(problem) else 0,
        "enumerated": problem.family.exhaustive,
        "columns": {role: [column.name for column in columns] for role, columns in dataset.design.roles.items()},
        "groups": list(dataset.design.column("outcome").groups()[1]) if "groups" in problem.test.outcome else [],
        "dropped": dataset.dropped,
        "coding": dataset.coding,
    }


def _details(problem: Problem, evidence: Evidence, maxima: Floats) -> dict[str, dict[str, Array]]:
    dataset, details = problem.dataset, dict(sorted(evidence.details.items()))
    if _resampled(problem):
        details["null"] = {"maxima": maxima}
    if "envelope" in details:
        pvalues = np.where(undefined(evidence), np.nan, details["envelope"]["pvalues"])
        details["envelope"] |= {"pvalues": _for_every_row(problem, pvalues)}
    of_pairs = problem.test.name == "correlation" and "outcome" not in dataset.design.roles
    if len(dataset.positions) == len(problem.observed.n) and not of_pairs:
        details["genome"] = {"regions": np.array(dataset.regions), "positions": np.array(dataset.positions)}
    return details


def _table(problem: Problem, evidence: Evidence, of_family: dict[str, Floats]) -> pd.DataFrame:
    observed = replace(problem.observed, note=problem.observed.note.copy())
    columns = {name: getattr(observed, name) for name in ("n", "estimate", "se", "statistic", "p_parametric")}
    columns |= {name: _for_every_row(problem, values) for name, values in of_family.items()}
    rare = too_rare(problem, FEWEST_CARRIERS_FOR_RAW)
    for name in {"p_raw", "mcse_raw"} & set(columns):
        columns[name][rare] = np.nan
    observed.annotate(rare, f"no bootstrap p_raw: fewer than {FEWEST_CARRIERS_FOR_RAW} in the smaller group")
    observed.annotate(~rare & (_for_every_row(problem, smoothed(evidence)) > 0), "p_raw is from a smoothed tail")
    if _resampled(problem):
        lost = _for_every_row(problem, undefined(evidence)) == 1
        observed.annotate(lost, "no resampling p-values: the statistic is undefined in every resample")
    labels = problem.statistic.labels(problem.dataset.feature_ids)
    return pd.DataFrame({**labels, **columns, "note": observed.note}).set_index("id")


def common_cutoff(family: Family, maxima: Floats, alpha: float) -> float:
    """Single-step maxT rejects the scores above this, and no others."""
    own = int(not family.exhaustive)
    allowed = math.floor(exact(alpha) * (family.resamples + own)) - own
    descending = np.sort(np.where(np.isnan(maxima), -np.inf, maxima))[::-1]
    return float(descending[allowed]) if allowed >= 0 else np.inf


def interval_units(problem: Problem) -> Floats:
    """What one unit of each statistic is worth in its estimate; NaN where it is not a scaled difference."""
    observed, rows = problem.observed, problem.hypotheses
    units = np.where(np.isnan(observed.se[rows]), 1.0, observed.se[rows])
    with np.errstate(all="ignore"):
        implied = (observed.estimate[rows] - problem.settings.null_value) / units
    scaled = np.isclose(implied, observed.statistic[rows], rtol=1e-6, atol=1e-6 * ~np.isnan(observed.se[rows]))
    if not scaled.any() or problem.statistic.null_mean != 0:
        raise InputError(
            f"`intervals` need a statistic that is an estimate over its standard error, and with these options that of "
            f"`{problem.test.name}` is not. Use `cutoffs` instead."
        )
    return np.where(scaled, units, np.nan)


def region_columns(problem: Problem, evidence: Evidence, maxima: Floats) -> dict[str, Floats]:
    family, settings = evidence.family, evidence.settings
    columns = {}
    for alpha in settings.alpha if settings.cutoffs or settings.intervals else ():
        cutoff = common_cutoff(family, maxima, alpha)
        columns[f"cutoff_{alpha:g}"] = np.full(len(family), -cutoff if family.alternative == "less" else cutoff)
        if settings.intervals:
            estimate, margin = problem.observed.estimate[problem.hypotheses], cutoff * interval_units(problem)
            unbounded = np.where(np.isnan(margin), np.nan, np.inf)
            columns[f"ci_low_{alpha:g}"] = estimate - (unbounded if family.alternative == "less" else margin)
            columns[f"ci_high_{alpha:g}"] = estimate + (unbounded if family.alternative == "greater" else margin)
    return columns


def error_columns(evidence: Evidence, pvalues: dict[str, Floats]) -> dict[str, Floats]:
    """For the p-values that are shares of the resamples; for means of proportions this is an upper bound.

    Enumeration leaves no error but that of the guesses.
    """
    family, settings = evidence.family, evidence.settings
    if not settings.mcse:
        return {}
    random, defined = not family.exhaustive, np.maximum(evidence.read(Exceedances())[0]["defined"], 1)
    raw = random * np.sqrt(pvalues["raw"] * (1 - pvalues["raw"]) / defined)
    columns = {"mcse_raw": np.where(np.isnan(smoothed(evidence)), raw, np.nan)}
    for name in settings.procedures:
        entry, source, p = PROCEDURES[name], starting_entry(name, settings), pvalues[name]
        ranked = source.minp and settings.minp != "parametric"
        is_share = source.kind != "marginal" and entry.rate != "loss" and (entry is source or entry.rate != "FDR")
        if not is_share or (ranked and entry.rate != "FWER"):
            continue
        error = np.sqrt(p * (1 - p) / family.resamples)
        if ranked:
            error = np.fmax(error, _through_ranks(p, raw_pvalues(evidence), raw))
        columns[f"mcse_{name}"] = error * (random or source.kind == "empirical Bayes")
    return columns


def _through_ranks(p: Floats, raw: Floats, raw_error: Floats) -> Floats:
    """MinP magnifies the error of the raw p-value. The slope is that of 1 - (1 - raw) ** n through this point."""
    with np.errstate(all="ignore"):
        return raw_error * np.log1p(-p) / np.log1p(-raw) * (1 - p) / (1 - raw)
