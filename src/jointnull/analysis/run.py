"""From a problem and its null to the result, with its cut-offs, intervals and Monte Carlo errors."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from jointnull._util.arrays import Array, Floats, Ints, MatrixRows
from jointnull.analysis.assumptions import FEWEST_CARRIERS_FOR_RAW, doubts, refuse_invalid, too_rare
from jointnull.analysis.intervals import has_intervals, needs_pivots, own_intervals, pivot_maxima, region_columns
from jointnull.analysis.outcomes import maxima_of_outcomes, outcome_table
from jointnull.analysis.samples import sample_notices
from jointnull.kinds.base import kind_of
from jointnull.notices import Notice, notice, without_repeats
from jointnull.null.tile import Tile, TileSource
from jointnull.plan import Plan
from jointnull.problem import Problem
from jointnull.procedures.dispatch import chosen_procedures, nested_lists
from jointnull.procedures.joint.fwer import Maxima
from jointnull.procedures.joint.raw import Exceedances, raw_pvalues, reported_raw, smoothed, undefined
from jointnull.procedures.passes import CAP, Evidence, Procedure, Summary, passes_over, solve
from jointnull.procedures.registry import LISTS, PROCEDURES, idle_options, starting_entry
from jointnull.result.record import (
    BY_HYPOTHESIS,
    Details,
    Facts,
    Record,
    annotation,
    as_details,
    facts_of,
    result_table,
)
from jointnull.result.store import Kept, Matrix
from jointnull.result.summary import monte_carlo_error, share_error
from jointnull.settings.choices import OUTCOMES
from jointnull.statistics.base import Account

SMALL_NULL_CELLS = 1 << 22
FEW = 10  # findings, too few to tell what was meant
RAW, MAXIMA, PIVOTS, NESTED, BY_OUTCOME = "raw", "null maxima", "pivot maxima", "nested lists", "outcomes' maxima"


def conclude(problem: Problem, null: Callable[[], TileSource], summaries: dict[str, Summary] | None = None) -> Record:
    """`null` is called only if the `summaries` at hand are not enough."""
    dataset, settings = problem.dataset, problem.settings
    evidence = Evidence(problem.family, settings, dict(summaries or {}))
    kept = Kept(dataset, problem.statistic.fitted, evidence.summaries, threads=problem.threads)
    if len(problem.hypotheses) * problem.resamples.count <= SMALL_NULL_CELLS:
        null = partial(_Recording, null, problem, kept)
    pvalues = adjusted_pvalues(problem, evidence, null)
    maxima, pivots, by_outcome = (pvalues.pop(key, None) for key in (MAXIMA, PIVOTS, BY_OUTCOME))
    lists = {
        f"p_{name}": _for_every_row(problem, own) for name, own in zip(LISTS, pvalues.pop(NESTED, ()), strict=False)
    }
    account = problem.statistic.account().joined(kind_of(dataset).account(problem, maxima))
    if settings.min_effect:
        account = account.joined(Account(remarks=(f"A finding's effect lies beyond {settings.min_effect:g}.",)))
    facts = _facts(problem, account)
    columns = {f"p_{name}": values for name, values in pvalues.items()}
    if maxima is not None:
        columns |= error_columns(evidence, facts, pvalues) | region_columns(problem, maxima, pivots)
    table = _about_null_values(problem, _table(problem, evidence, columns).assign(**lists, **own_intervals(problem)))
    if by_outcome is not None:
        account = account.joined(Account(arrays=as_details(outcome_table(problem, table, by_outcome))))
    return Record(
        table=table,
        settings=settings,
        warnings=all_notices(problem, evidence) + _unchanged_findings(problem, table),
        plan=problem.plan,
        facts=facts,
        details=_details(problem, evidence, maxima, account),
        provenance=problem.provenance,
        kept=kept,
    )


def _about_null_values(problem: Problem, table: pd.DataFrame) -> pd.DataFrame:
    """The test has seen each feature less its own null value."""
    if (values := problem.statistic.null_values) is None or problem.settings.ranks:
        return table
    moved = [name for name in table if name == "estimate" or name.startswith("ci_")]
    return table.assign(**{name: table[name] + values for name in moved}, null_value=values)


def _unchanged_findings(problem: Problem, table: pd.DataFrame) -> list[Notice]:
    settings = problem.settings
    if settings.alternative != "two-sided" or not settings.null_value or settings.ranks:
        return []
    found = table["estimate"][table[f"p_{settings.procedures[0]}"] <= settings.alpha[0]]
    if 2 * (nearer := int(np.sum(found.abs() < abs(settings.null_value) / 2))) <= max(len(found), FEW):
        return []
    text = (
        f"{nearer:,} of the {len(found):,} findings differ from `null_value` by lying near 0. To find effects beyond a "
        f"threshold, use `min_effect: {abs(settings.null_value):g}` in its place."
    )
    return [notice("near-zero", text, remedy={"null_value": 0, "min_effect": abs(settings.null_value)})]


def wanted(plan: Plan) -> dict[str, Procedure]:
    """Returns all that a result needs."""
    procedures = chosen_procedures(plan.settings)
    if plan.settings.lists:
        procedures[NESTED] = nested_lists
    if OUTCOMES in plan.roles:
        procedures[BY_OUTCOME] = maxima_of_outcomes
    if needs_pivots(plan):
        procedures[PIVOTS] = pivot_maxima
    return {RAW: reported_raw, **procedures, MAXIMA: _null_maxima} if plan.scheme.resamples else procedures


def _null_maxima(evidence: Evidence) -> Floats:
    return evidence.read(Maxima("statistic"))[0]["maxima"]


def adjusted_pvalues(problem: Problem, evidence: Evidence, null: Callable[[], TileSource]) -> dict[str, Floats]:
    """Returns the values of `wanted`, over the family, for the procedures of `evidence`."""
    settings = evidence.settings
    plan = problem.plan.changed(procedures=settings.procedures, lists=settings.lists)
    refuse_invalid(problem, plan)
    if settings.intervals:
        has_intervals(problem)  # refuses before the null is read
    values = solve(wanted(plan), evidence, passes_over(null, problem.family, problem.threads))
    for name in settings.procedures:
        if starting_entry(name, settings).kind != "marginal":
            values[name] = np.where(undefined(evidence), np.nan, values[name])
    return values


def all_notices(problem: Problem, evidence: Evidence) -> list[Notice]:
    procedures = problem.settings.procedures
    # Sorted, here and in the details: the order in which procedures finish depends on the summaries at hand.
    own = sorted(evidence.notices, key=lambda given: (given, procedures.index(given.procedures[0])))
    of_inputs = [given.affecting(procedures) for given in problem.dataset.notices]
    of_data = [*kind_of(problem.dataset).notices(problem), *doubts(problem, evidence), *sample_notices(problem)]
    return without_repeats([*of_inputs, *of_data, *own, *idle_options(problem.settings)])


class _Recording:
    """A `TileSource` that copies another's tiles into a matrix to keep, which is whole after one pass."""

    def __init__(self, null: Callable[[], TileSource], problem: Problem, kept: Kept) -> None:
        self.source, self.members = null(), problem.members
        self.height, count = self.source.height, len(problem.hypotheses)
        self._values = np.empty((count, problem.resamples.count))
        self._values[~problem.observed.testable] = np.nan
        self.matrix = kept.matrix = Matrix(MatrixRows(self._values), np.full(count, np.nan), np.full(count, np.nan))

    def tile(self, rows: Ints) -> Tile:
        tile, stored = self.source.tile(rows), self.members[rows]
        self._values[stored], self.matrix.shift[stored], self.matrix.scale[stored] = tile.values, tile.shift, tile.scale
        return tile


def _for_every_row(problem: Problem, values: Array) -> Floats:
    column = np.full(len(problem.hypotheses), np.nan)
    column[problem.members] = values
    return column


def _facts(problem: Problem, account: Account) -> Facts:
    dataset, outcome = problem.dataset, problem.dataset.design.columns("outcome")
    return Facts(
        hypotheses=len(problem.hypotheses),
        tested=len(problem.tested),
        resamples=problem.family.resamples,
        enumerated=problem.family.exhaustive,
        groups=list(outcome[0].groups()[1]) if outcome and problem.plan.test.has_groups else [],
        family=problem.hypotheses.family,
        **facts_of(dataset),
        fit=list(account.methods),
        remarks=list(account.remarks),
    )


def _details(problem: Problem, evidence: Evidence, maxima: Floats | None, account: Account) -> Details:
    dataset, by_products = problem.dataset, dict(sorted(evidence.details.items()))
    for arrays in by_products.values():
        if BY_HYPOTHESIS in arrays:
            arrays[BY_HYPOTHESIS] = _for_every_row(
                problem, np.where(undefined(evidence), np.nan, arrays[BY_HYPOTHESIS])
            )
    details = Details(maxima, by_products=by_products | account.arrays)
    if not (dataset.positions and (problem.hypotheses.one_per_feature or dataset.outcomes)):
        return details
    regions, positions = (
        np.repeat(own, len(problem.hypotheses.outcomes)) for own in (dataset.regions, dataset.positions)
    )
    return replace(details, regions=regions, positions=positions)


def _table(problem: Problem, evidence: Evidence, of_family: dict[str, Floats]) -> pd.DataFrame:
    observed = replace(problem.observed, note=problem.observed.note.copy())
    columns = {name: getattr(observed, name) for name in ("n", "estimate", "se", "statistic", "p_parametric")}
    columns |= {name: _for_every_row(problem, values) for name, values in of_family.items()}
    observed.annotate(problem.set_aside, "no resampling p-values: too few values for this null")
    rare = too_rare(problem, FEWEST_CARRIERS_FOR_RAW)
    for name in {"p_raw", "mcse_raw"} & set(columns):
        columns[name][rare] = np.nan
    observed.annotate(rare, f"no bootstrap p_raw: fewer than {FEWEST_CARRIERS_FOR_RAW} in the smaller group")
    observed.annotate(~rare & (_for_every_row(problem, smoothed(evidence)) > 0), "p_raw is from a smoothed tail")
    if problem.plan.scheme.resamples:
        lost = _for_every_row(problem, undefined(evidence) & problem.family.judged) == 1
        observed.annotate(lost, "no resampling p-values: the statistic is undefined in every resample")
    table = result_table(problem.hypotheses.labels(), columns, observed.note)
    if problem.hypotheses.about_one_feature:
        table = table.assign(**annotation(problem.dataset, problem.hypotheses.at(np.arange(len(table))).feature))
    return table.assign(**kind_of(problem.dataset).columns(problem, table))


def error_columns(evidence: Evidence, facts: Facts, pvalues: dict[str, Floats]) -> dict[str, Floats]:
    """Returns Monte Carlo errors for the p-values that are shares of the resamples, or means of proportions."""
    settings = evidence.settings
    if not settings.mcse:
        return {}
    defined = np.maximum(evidence.read(Exceedances())[0]["defined"], 1)
    raw_error = 0.0 * pvalues[RAW] if facts.enumerated else share_error(pvalues[RAW], defined)
    columns = {"mcse_raw": np.where(np.isnan(smoothed(evidence)), raw_error, np.nan)}
    for name in settings.procedures:
        entry, start = PROCEDURES[name], starting_entry(name, settings)
        ranked = start.minp and settings.minp != "parametric"
        is_share = start.kind != "marginal" and entry.rate != "loss" and (entry is start or entry.rate != "FDR")
        if is_share and (not ranked or entry.rate == "FWER"):
            raw = raw_pvalues(evidence)
            columns[f"mcse_{name}"] = monte_carlo_error(name, settings, facts, pvalues[name], raw, raw_error)
            if cap := evidence.details.get(CAP + name):
                columns[f"mcse_{name}"] *= cap[BY_HYPOTHESIS] > pvalues[name]
    return columns
