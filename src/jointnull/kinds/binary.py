"""Features of 0 and 1, such as the presence of a gene, a k-mer or a mutation."""

import numpy as np
import pandas as pd

from jointnull._util.arrays import Array, Bools, Floats, row_blocks
from jointnull.data.dataset import Dataset
from jointnull.kinds.base import Glance, Kind
from jointnull.kinds.candidates import Candidate, for_design, is_plain_number, tried
from jointnull.kinds.genotypes import Genotypes, with_own_frequencies
from jointnull.notices import Notice
from jointnull.preparation.kinship import POOL_STRUCTURE
from jointnull.preparation.steps import LATER_STEPS, joined_and_scaled
from jointnull.preparation.structure import FEWEST_FOR_KINSHIP, structure_in
from jointnull.problem import Problem
from jointnull.settings.choices import Choice
from jointnull.settings.inputs import Preparation
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.base import Account, AllowsForStructure

CARRIERS = "carriers"  # the column of the results


def _frequencies_for_min_maf(data: Dataset, settings: Preparation) -> Dataset:
    return with_own_frequencies(data, settings) if settings.min_maf else data


def _of_unrelated(data: Dataset, settings: StatisticSettings) -> list[Candidate]:
    reason = "The outcome is a number and the features are 0 or 1, so carriers are compared with the rest."
    own = tried("t_carriers", reason, "permutation") if is_plain_number(data, settings) else []
    return own + for_design(data, settings)


def _has_lineages(data: Dataset) -> bool:
    """The components that were added for them may have taken the structure away."""
    if any(choice.key == "principal_components" for choice in data.choices):
        return True
    if len(data.feature_ids) < FEWEST_FOR_KINSHIP and POOL_STRUCTURE not in data.arrays:
        return False
    # Unlike variants, many such features may really have effects, so inflation alone proves nothing.
    found = structure_in(data)
    return found.is_evident or (found.inflates and found.is_hinted)


class Binary(Genotypes):
    """They are haploid genotypes, and are analysed as such once they show that the samples are related."""

    steps = (_frequencies_for_min_maf, *Genotypes.steps[1:])
    allowed = "0 or 1"

    def recognises(self, glance: Glance) -> bool:
        return glance.are_codes(1)

    def allows(self, x: Floats) -> Bools:
        return (x == 0) | (x == 1)

    def choices(self, data: Dataset, glance: Glance, settings: Preparation) -> list[Choice]:
        return super().choices(data, glance, settings) if _has_lineages(data) else []

    def checks(self, data: Dataset, glance: Glance, settings: Preparation) -> list[Notice]:
        return []

    def candidates(self, data: Dataset, settings: StatisticSettings) -> list[Candidate]:
        return (super().candidates(data, settings) if _has_lineages(data) else []) + _of_unrelated(data, settings)

    def account(self, problem: Problem, maxima: Floats | None) -> Account:
        return (
            super().account(problem, maxima)
            if isinstance(problem.statistic.of_one_outcome, AllowsForStructure)
            else Account()
        )

    def columns(self, problem: Problem, table: pd.DataFrame) -> dict[str, Array]:
        return (
            super().columns(problem, table) if isinstance(problem.statistic.of_one_outcome, AllowsForStructure) else {}
        )


class Codons(Kind):
    """Amino acid calls, which their reader has coded as 0 and 1. The values alone don't show that. Mutations of one
    gene go together because they are selected together, so that is not taken for ancestry."""

    steps = (_frequencies_for_min_maf, joined_and_scaled, *LATER_STEPS)
    allowed = Binary.allowed

    def allows(self, x: Floats) -> Bools:
        return Binary().allows(x)

    def recognises(self, glance: Glance) -> bool:
        return False

    def candidates(self, data: Dataset, settings: StatisticSettings) -> list[Candidate]:
        return _of_unrelated(data, settings)

    def columns(self, problem: Problem, table: pd.DataFrame) -> dict[str, Array]:
        if not problem.hypotheses.about_one_feature or problem.settings.feature_transform:
            return {}
        rows, outcomes = problem.dataset.unfilled_rows, problem.dataset.outcomes
        counted = ~np.isnan(outcomes.values.T) if outcomes else np.ones((rows.shape[1], 1), dtype=bool)
        counts = np.vstack([(rows.take(block) > 0) @ counted.astype(np.int64) for block in row_blocks(*rows.shape)])
        keys = problem.hypotheses.at(np.arange(len(table)))
        return {CARRIERS: counts[keys.feature, keys.outcome]}
