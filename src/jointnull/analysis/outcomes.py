"""A row for each of several outcomes: its best feature, and whether anything goes with it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jointnull._util.arrays import Floats
from jointnull.notices import Notice
from jointnull.null.tile import Extremes, Tile
from jointnull.problem import Problem
from jointnull.procedures.family import Family
from jointnull.procedures.joint.fwer import Maxima
from jointnull.procedures.joint.scales import tile_maxima
from jointnull.procedures.marginal.ranked import Ranking
from jointnull.procedures.passes import Evidence, Summary
from jointnull.procedures.registry import LISTS, MARGINAL_LISTS, PROCEDURES, shown_names
from jointnull.settings.procedures import ProcedureSettings


@dataclass(frozen=True)
class MaximaOfParts(Maxima):
    """Each resample's largest score within each part of the family."""

    @property
    def key(self) -> str:
        return "maxima-of-parts"

    def start(self, family: Family) -> Summary:
        assert family.parts is not None
        return {"maxima": np.full((family.parts.max() + 1, family.resamples), np.nan)}

    def add(self, summary: Summary, tile: Tile, family: Family) -> None:
        assert family.parts is not None
        own = summary["maxima"][family.parts[tile.rows[0]]]
        np.fmax(own, tile_maxima(tile, family, self.scale), out=own)

    def of_extremes(self, extremes: Extremes, family: Family) -> Summary:
        assert family.parts is not None
        summary, places = self.start(family), (family.parts[extremes.record_rows], extremes.record_resamples)
        np.fmax.at(summary["maxima"], places, extremes.record_scores)
        return summary


def maxima_of_outcomes(evidence: Evidence) -> Floats:
    return evidence.read(MaximaOfParts("statistic"))[0]["maxima"]


def adjusted_over_outcomes(p: Floats, name: str, settings: ProcedureSettings, notices: list[Notice]) -> Floats:
    return Ranking(p).adjusted(PROCEDURES[name].load(), settings, notices, None)


def lists_of_outcomes(p: Floats, settings: ProcedureSettings, fwer: Floats | None = None) -> dict[str, Floats]:
    """Returns the three nested lists from each outcome's own p-value. A joint `fwer` takes the first one's place."""
    names = MARGINAL_LISTS if fwer is not None else settings.lists or MARGINAL_LISTS
    own = [adjusted_over_outcomes(p, name, settings, []) for name in names]
    first = own[0] if fwer is None else fwer
    return {f"p_{name}": np.fmin(values, first) for name, values in zip(LISTS, [first, *own[1:]], strict=True)}


def outcome_table(problem: Problem, table: pd.DataFrame, maxima: Floats) -> pd.DataFrame:
    """`table` has the pairs, and `maxima` each outcome's largest score in each resample."""
    outcomes, family, settings = problem.dataset.outcomes, problem.family, problem.settings
    assert outcomes
    count = len(outcomes)
    thresholds = np.full((len(table) // count, count), -np.inf)
    thresholds.flat[problem.members] = family.thresholds
    highest, best = thresholds.max(axis=0), table.iloc[thresholds.argmax(axis=0) * count + np.arange(count)]
    is_tested = highest > -np.inf
    maxima = np.vstack([maxima, np.full((count - len(maxima), family.resamples), np.nan)])
    raw = np.where(is_tested, family.probability(np.sum(maxima >= highest[:, None], axis=1)), np.nan)
    # Step-down maxT over the outcomes.
    order, fwer = np.argsort(highest, kind="stable"), np.empty(count)
    steps = family.probability(np.sum(np.fmax.accumulate(maxima[order]) >= highest[order, None], axis=1))
    fwer[order] = np.maximum.accumulate(steps[::-1])[::-1]
    listed = table[f"p_{shown_names(settings)[0]}"].to_numpy().reshape(-1, count)
    if settings.lists:  # a cap may have admitted a pair
        fwer = np.fmin(fwer, np.fmin.reduce(listed, axis=0))
    findings = np.sum(listed <= settings.alpha[0], axis=0)
    columns = {
        "n": np.sum(~np.isnan(outcomes.values), axis=1),
        "tested": problem.observed.testable.reshape(-1, count).sum(axis=0),
        "feature": np.where(is_tested, best["feature"], ""),
        **{name: np.where(is_tested, best[name], np.nan) for name in ("estimate", "se", "statistic", "p_parametric")},
        "p_raw": raw,
        **lists_of_outcomes(raw, settings, np.where(is_tested, fwer, np.nan)),
        "findings": findings,
        "has_finding": findings > 0,
        "note": [
            "no feature can be tested" if not tested else f"{own[1]} against {own[0]}" if own else ""
            for own, tested in zip(outcomes.levels, is_tested, strict=True)
        ],
    }
    return pd.DataFrame(columns, pd.Index(outcomes.names, name="outcome"))
