"""The tables that a reader can search, filter and plot: hypotheses, sets, outcomes, and the pairs of cis-QTL."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from jointnull._util.arrays import Bools, Ints
from jointnull.errors import counted
from jointnull.plots import features
from jointnull.plots.chart import Chart, RowDots, Scale
from jointnull.plots.view import View
from jointnull.procedures.registry import LISTS, shown_names
from jointnull.report import plots
from jointnull.report.findings import MOST_LOCI, could_flip, describe, error_of, offered_levels
from jointnull.report.packing import packed
from jointnull.report.plots import Plot
from jointnull.report.table import ROWS_AT_ONCE, Excerpt, excerpt, rows_within
from jointnull.report.values import left_out, values_part
from jointnull.report.wording import standing
from jointnull.result.record import Details, Record
from jointnull.result.summary import rate_words
from jointnull.settings.choices import OUTCOMES

PLACES = 200  # along a set's strip, from the feature that falls most to the one that rises most
BYTES_OF_MEMBER = 2
SHARE_OF_SETS = 0.25  # of the budget, for their rows, and again for their members


@dataclass(frozen=True)
class Explorer:
    role: str
    noun: str  # for its rows, in file names
    held: Excerpt
    procedures: dict[str, Any]  # the leading one first
    level: str
    plots: list[Plot]
    more: dict[str, Any]  # for the script
    remarks: str = ""

    @property
    def primary(self) -> str:
        return next(iter(self.procedures), "")

    @property
    def opening(self) -> dict[str, Any]:
        return self.procedures[self.primary]["levels"][self.level] if self.procedures else {}

    @property
    def found(self) -> Bools:
        """Says which of the first rows are findings."""
        rows = self.held.rows[:ROWS_AT_ONCE]
        return (
            (rows[f"p_{self.primary}"] <= float(self.level)).to_numpy() if self.primary else np.zeros(len(rows), bool)
        )

    def data(self, study: str) -> dict[str, str]:
        def charts(plot: Plot) -> dict[str, Any]:
            own = plot.variants or ({"": plot.chart} if plot.chart else {})
            return {key: plots.for_script(chart, self.held) for key, chart in own.items()}

        content = {"study": study, "noun": self.noun, "procedures": self.procedures}
        drawn = {plot.kind: charts(plot) for plot in self.plots}
        return packed(content | self.held.for_script() | self.more | {"plots": drawn})


def _procedure(view: View, held: Excerpt, truth: pd.Series | None) -> dict[str, Any]:
    name, result = view.source, view.result
    truths = {} if truth is None else {kind: (truth == kind).to_numpy() for kind in truth.cat.categories if kind}
    error, levels = error_of(view), {}
    for level in offered_levels(result):
        at_level = replace(view, alpha=level)
        borderline = could_flip(at_level, error)
        levels[f"{level:g}"] = asdict(describe(at_level, borderline, truths)) | {
            "level": level,
            "borderline": np.flatnonzero(borderline[held.positions]).tolist(),
        }
    return {
        "title": view.title,
        "rate": rate_words(name, result.settings).label,
        "meaning": rate_words(name, result.settings).meaning.rstrip(","),
        "standing": standing(name, result),
        "levels": levels,
    }


def _held(view: View, table: pd.DataFrame, ranking: Ints, charts: list[Chart], budget: int) -> Excerpt:
    """Takes the first rows of `ranking` that fit, and those that the plots show, in the view's order."""
    leading, is_held = rows_within(table, ranking, budget), np.zeros(len(table), dtype=bool)
    is_held[ranking[:leading]] = True
    if leading < len(table):
        is_held[plots.rows_drawn(charts, is_held)] = True
    return excerpt(table, view.ranking[is_held[view.ranking]], leading, f"p_{view.unadjusted}")


def _charts(drawn: list[Plot]) -> list[Chart]:
    return [chart for plot in drawn for chart in (plot.chart, *plot.variants.values()) if chart]


def of_hypotheses(view: View, truth: pd.Series | None, budget: int, with_values: bool) -> Explorer:
    result, drawn, names = view.result, plots.plots_of(view), shown_names(view.result.settings)
    table = result.table if truth is None else pd.concat([truth.rename("truth"), result.table], axis=1)
    # By their best p-value, so that every procedure's findings come before any other row.
    best = np.fmin.reduce([view.column(f"p_{name}") for name in names])
    ranking = view.ranking[np.argsort(best[view.ranking], kind="stable")]
    leads = view.leads[:MOST_LOCI] if view.locations else ()
    regions = {table.index[lead]: features.region(view, lead, features.around_locus(view, lead)) for lead in leads}
    held = _held(view, table.rename_axis("id"), ranking, [*_charts(drawn), *regions.values()], budget)
    values, remarks = None, ""
    if with_values:
        values, remarks = values_part(view, held, ranking[: held.leading], int(np.sum(best <= view.alpha)), budget // 2)
    whole = np.arange(len(table)) if result.details.rows is None else result.details.rows
    more = {
        "values": values,
        "leftOut": left_out(view),
        "regions": [(name, plots.for_script(chart, held)) for name, chart in regions.items()],
        "directions": directions(view)[held.positions],
        "locations": _locations(view, held),
        "level": view.alpha,
        "nullValue": result.settings.null_value,
    }
    if result.of_sets:
        more["features"] = whole[held.positions] // (result.facts.hypotheses // len(result.of_sets.scores))
    procedures = {name: _procedure(replace(view, procedure=name), held, truth) for name in names}
    noun = OUTCOMES if result.facts.family == OUTCOMES else "results"
    return Explorer("main", noun, held, procedures, f"{view.alpha:g}", drawn, more, remarks)


def _locations(view: View, held: Excerpt) -> list[Any] | None:
    if not view.locations:
        return None
    regions, positions = (own[held.positions] for own in view.locations)
    return [list(map(str, regions)), positions.astype(np.float64)]


def directions(view: View) -> Ints:
    """Returns 1 for a row whose effect is above its null value, -1 for one below, and 0 where there is no direction."""
    if not (view.result.plan and view.result.plan.test.signed):
        return np.zeros(len(view.adjusted), dtype=np.int64)
    nulls = view.column("null_value") if view.has("null_value") else view.result.settings.null_value
    effects = view.column("estimate") - nulls
    return np.sign(np.nan_to_num(np.where(np.isnan(effects), view.column("statistic"), effects))).astype(np.int64)


def _lists(view: View, noun: str, order: list[str]) -> dict[str, Any]:
    """Counts the findings of a further table, whose guarantees the text beside it states."""
    procedures, total = {}, counted(len(view.adjusted), noun)
    for name in order:
        title, levels = f"the {LISTS[name]} list", {}
        for level in offered_levels(view.result):
            found = counted(int(np.sum(view.column(f"p_{name}") <= level)), "finding")
            words = {
                "headline": f"{found} among {total}, by {title} at level {level:g}.",
                "guarantee": "",
                "remarks": "",
            }
            levels[f"{level:g}"] = words | {"level": level, "borderline": []}
        procedures[name] = {"title": title, "levels": levels}
    return procedures


def _view_of(view: View, table: pd.DataFrame, procedure: str) -> View:
    return View(replace(view.result, table=table, details=Details(), kept=None), procedure, view.alpha)


def of_sets(view: View, budget: int) -> Explorer:
    """Puts the findings first, each lead before the sets that it leads."""
    found = view.result.of_sets
    assert found
    table, count, own = found.table, found.scores.shape[1], _view_of(view, found.table, "fdr")
    chart = Chart(
        Scale("Mean effect of the set's features"),
        features.EVIDENCE,
        [RowDots(own.column("estimate"), own.evidence)],
        True,
        2.8,
    )
    ranking = np.lexsort((-own.evidence, ~own.found))
    held = _held(own, table, ranking, [chart], int(SHARE_OF_SETS * budget))
    rows = ranking[held.places(ranking) >= 0]
    names = table.get("set", table.index.to_series()).iloc[rows]
    families = table["lead"].iloc[rows].where(table["lead"].iloc[rows] != "", names)
    order = table.iloc[rows].groupby([families, rows % count, "direction"], sort=False).ngroup()
    held = excerpt(table, rows[np.argsort(order.to_numpy(), kind="stable")], held.leading)
    sets = pd.unique(rows // count)
    sets = sets[BYTES_OF_MEMBER * np.cumsum(found.sets.sizes[sets]) <= SHARE_OF_SETS * budget]
    members = [np.diff(np.sort(found.sets.of(number)), prepend=0) for number in sets]
    ranks = np.argsort(np.argsort(found.scores, axis=0, kind="stable"), axis=0)
    more = {
        "grouped": True,
        "directions": np.sign(np.nan_to_num(own.column("estimate")))[held.positions].astype(np.int64),
        "setOf": pd.Index(sets).get_indexer(held.positions // count),
        "contrastOf": held.positions % count,
        "sizes": found.sets.sizes[sets],
        "steps": np.concatenate([np.zeros(0, dtype=np.int64), *members]),
        "places": list(
            np.where(np.isnan(found.scores), -1, ranks * PLACES // (~np.isnan(found.scores)).sum(axis=0).clip(1)).T
        ),
        "width": PLACES,
    }
    remarks = "" if len(sets) == len(found.sets) else f"The page knows the members of the strongest {len(sets):,} sets."
    volcano = Plot("sets", "Volcano of the sets", "Diamonds are the findings of the list chosen for the sets.", chart)
    procedures = _lists(own, "set", list(reversed(LISTS)))
    return Explorer("sets", "sets", held, procedures, f"{view.alpha:g}", [volcano], more, remarks)


def of_outcomes(view: View, budget: int) -> Explorer:
    table = view.result.outcomes
    assert table is not None
    own = _view_of(view, table, "fwer")
    held = _held(own, table, own.ranking, [], budget)
    return Explorer(OUTCOMES, OUTCOMES, held, _lists(own, "outcome", list(LISTS)), f"{view.alpha:g}", [], {})


def of_pairs(view: View, result: Record, budget: int) -> Explorer:
    """Holds the pairs of cis-QTL, with a regional plot for each of the leading outcomes of `view`."""
    own, table, regions = view.changed(result=result), result.table, {}
    for outcome, lead in view.result.table["feature"].iloc[view.ranking[:MOST_LOCI]].items():
        rows = np.flatnonzero(table["outcome"].to_numpy() == outcome)
        if own.locations and len(leads := rows[table["feature"].to_numpy()[rows] == lead]):
            regions[outcome] = features.region(own, leads[0], rows)
    held = _held(own, table, own.ranking, list(regions.values()), budget)
    more = {
        "regions": [(name, plots.for_script(chart, held)) for name, chart in regions.items()],
        "directions": directions(own)[held.positions],
        "locations": _locations(own, held),
    }
    return Explorer("pairs", "pairs", held, {}, "", [], more)
