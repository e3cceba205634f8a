"""Fractions or percentages that stand each for itself, such as the methylation of a site."""

import re

import numpy as np
import pandas as pd
from scipy import special

from jointnull._util.arrays import Array, Bools, Floats, row_blocks
from jointnull._util.parallel import each
from jointnull.data.dataset import Dataset
from jointnull.data.rows import TransformedRows
from jointnull.kinds.base import Glance, Kind
from jointnull.preparation.depth import CHANCE
from jointnull.preparation.filters import NEARLY_ONE
from jointnull.preparation.shifts import outcome_fit
from jointnull.problem import Problem
from jointnull.settings.choices import Choice
from jointnull.settings.inputs import Preparation

DIFFERENCE = "difference"  # the column of the results
AT_AN_END = 0.05  # the least share of the features near each end of the scale
HARMFUL_ENDS = 0.1  # a difference in the share of values at an end, times the root of the effective sample size
_PROBE = re.compile(r"(cg|ch\.)\d+.*")


def _name_probes(glance: Glance) -> bool:
    return all(map(_PROBE.fullmatch, glance.data.feature_ids[:20]))


def _whole(glance: Glance) -> int:
    return 1 if glance.values.max() <= NEARLY_ONE else 100


def _ends_follow_outcome(glance: Glance) -> bool:
    at_an_end = np.mean((glance.x == 0) | (glance.x == _whole(glance)), axis=0)
    fit = outcome_fit(at_an_end[None], glance.data.design)
    return fit is not None and bool(np.linalg.norm(fit.effects) > HARMFUL_ENDS and fit.pvalue(0) < CHANCE)


class Fractions(Kind):
    allowed = "from 0 to 1, or to 100"

    def recognises(self, glance: Glance) -> bool:
        """Counts vary more the larger they are, but fractions vary less near their top."""
        if not (glance.for_auto and glance.are_amounts) or glance.values.max() > 100 or glance.are_codes(2):
            return False
        if _name_probes(glance) and (_whole(glance) == 1 or glance.values.max() > 50):
            return True
        means, spreads = glance.profile
        means = means / _whole(glance)
        low, middle, high = means < 0.3, (means >= 0.3) & (means <= 0.75), means > 0.75
        if not glance.have_own_levels or min(low.mean(), high.mean()) < AT_AN_END:
            return False
        return not middle.any() or bool(np.median(spreads[high]) < np.median(spreads[middle]))

    def doubt(self, glance: Glance) -> str:
        if _name_probes(glance) or _whole(glance) == 1:
            return ""
        return "counts of reads (`counts`), or scores (`values`)" if glance.whole_share == 1 else "scores (`values`)"

    def allows(self, x: Floats) -> Bools:
        return (x >= 0) & (x <= 100)

    def choices(self, data: Dataset, glance: Glance, settings: Preparation) -> list[Choice]:
        if not (settings.leaves_scale_open and data.design.columns("outcome")):
            return []
        if _ends_follow_outcome(glance):
            reason = (
                "Values of exactly 0 or 1 are commoner with the outcome, as with fewer reads. That would bias their "
                "logits, so the fractions themselves are tested."
            )
            return [Choice("normalize", False, reason)]
        reason = "The features look like fractions, which vary less near their ends, so their logits are tested."
        named = (
            []
            if settings.data_kind
            else [Choice("data_kind", data.kind.name, "The difference in fractions is given too.")]
        )
        return [Choice("feature_transform", "logit", reason), *named]

    def columns(self, problem: Problem, table: pd.DataFrame) -> dict[str, Array]:
        """Returns the same test's estimate for the fractions themselves."""
        settings, test = problem.settings, problem.statistic
        is_of_means = problem.plan.test.response == "feature" and not settings.ranks and table["estimate"].notna().any()
        if settings.feature_transform != "logit" or not is_of_means:
            return {}
        fractions = TransformedRows(problem.dataset.rows, special.expit)
        blocks = row_blocks(len(table), problem.dataset.design.size)
        parts = each(lambda rows: test.observe(test.load(fractions, rows)).estimate, blocks, problem.threads)
        return {DIFFERENCE: np.concatenate(parts)}
