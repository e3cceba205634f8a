"""What a kind of data says of itself. The defaults are those of `values`: measurements on a scale of their own."""

from functools import cached_property

import numpy as np
import pandas as pd

from jointnull._util.arrays import Array, Bools, Floats, RowSource
from jointnull.data.dataset import Dataset
from jointnull.data.rows import FEWEST_FOR_COUNTS, MOST_LOGARITHM, some_rows
from jointnull.kinds.candidates import Candidate, for_design
from jointnull.notices import Notice, notice
from jointnull.parsing.decimals import has_fractions
from jointnull.preparation.normalization import depth_notices
from jointnull.preparation.steps import LATER_STEPS, StepFunction, by_subject, frequencies_for_min_maf
from jointnull.problem import Problem
from jointnull.settings.choices import Choice
from jointnull.settings.inputs import Preparation
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.base import Account


class Glance:
    """Rows from all over the matrix, as they were given. The kind is judged from them, without the outcome."""

    def __init__(self, rows: RowSource) -> None:
        self.x = some_rows(rows)  # features by samples
        self.values = self.x[~np.isnan(self.x)]
        self.positive = self.values[self.values > 0]
        self.are_amounts = len(self.values) > 0 and self.values.min() >= 0
        self.whole_share = np.mean(self.positive == np.floor(self.positive)) if len(self.positive) else 1.0

    def are_codes(self, most: int) -> bool:
        return bool(self.are_amounts and self.whole_share == 1 and self.values.max() <= most)

    @cached_property
    def span_magnitudes(self) -> bool:
        """Says whether there are many features, with amounts over orders of magnitude."""
        if not (self.are_amounts and len(self.positive)) or len(self.x) < FEWEST_FOR_COUNTS:
            return False
        low, high = np.quantile(self.positive, [0.05, 0.99])
        return bool(high >= 100 and high >= 50 * low)

    @property
    def may_be_logarithms(self) -> bool:
        return has_fractions(self.x) and not (self.x > MOST_LOGARITHM).any()


class Kind:
    steps: tuple[StepFunction, ...] = (frequencies_for_min_maf, by_subject, *LATER_STEPS)
    allowed = "numbers"  # what `allows` asks for, in words

    def recognises(self, glance: Glance) -> bool:
        return True

    def allows(self, x: Floats) -> Bools:
        """Says which values such data can have, for when `data_kind` names the kind."""
        return np.ones(x.shape, dtype=bool)

    def choices(self, data: Dataset, glance: Glance, settings: Preparation) -> list[Choice]:
        """Returns what `auto` takes for the keys of the preparation that were left out."""
        return []

    def checks(self, data: Dataset, glance: Glance, settings: Preparation) -> list[Notice]:
        """Returns notices about the values as they were given, and what the settings will do to them."""
        x = glance.x
        if settings.normalize and glance.may_be_logarithms:
            text = (
                f"No value is above {MOST_LOGARITHM}, and some are fractions, so they may be logarithms already. "
                "`normalize` takes their logarithms again, which makes the estimates wrong. Give the raw counts, or "
                "remove `normalize`."
            )
            return [notice("logged-twice", text)]
        is_panel_of_counts = len(x) < FEWEST_FOR_COUNTS and glance.are_amounts and glance.whole_share == 1
        return depth_notices(x) if settings.normalize is None and is_panel_of_counts and (x > 100).any() else []

    def candidates(self, data: Dataset, settings: StatisticSettings) -> list[Candidate]:
        """Returns the analyses that `auto` tries on the prepared data, the most powerful first."""
        return for_design(data, settings)

    def notices(self, problem: Problem) -> list[Notice]:
        """Returns what the observed statistics show of such data."""
        return []

    def account(self, problem: Problem, maxima: Floats | None) -> Account:
        """Says what its field takes from a study as a whole. `maxima` has each resample's largest score."""
        return Account()

    def columns(self, problem: Problem, table: pd.DataFrame) -> dict[str, Array]:
        """Returns further columns for the table of results."""
        return {}


def kind_of(data: Dataset) -> Kind:
    return data.kind.load()()
