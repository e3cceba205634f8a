"""What a kind of data says of itself. The defaults are those of `values`: measurements on a scale of their own."""

from functools import cached_property

import numpy as np
import pandas as pd

from jointnull._util.arrays import Array, Bools, Floats
from jointnull.data.dataset import Dataset
from jointnull.data.rows import FEWEST_FOR_COUNTS, MOST_LOGARITHM, some_rows
from jointnull.kinds.candidates import Candidate, for_design
from jointnull.notices import Notice, notice
from jointnull.parsing.decimals import has_fractions
from jointnull.preparation.normalization import depth_notices
from jointnull.preparation.shifts import common_shift
from jointnull.preparation.steps import LATER_STEPS, StepFunction, frequencies_for_min_maf, joined_and_scaled
from jointnull.problem import Problem
from jointnull.settings.choices import Choice
from jointnull.settings.inputs import OF_AMOUNTS, Preparation
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.base import Account

USUAL_COPIES = 0.4  # a share of the values that no one count above 0 has, but the usual number of copies does
HARMFUL_SHIFT = 0.3  # standard errors. It about doubles the chance to pass a cut-off of 4
BEYOND_COUNTS = 1000  # whole numbers that are nearly all larger are no counts of reads
FEWEST_CELLS = 5  # of the average subject. Fewer samples are visits
SPARSE = 0.3  # a share of zeros


class Glance:
    """Rows from all over the matrix, as they were given. The kind is judged from them, and from the features' IDs.

    A named test takes the values as they are, so kinds that would only change their preparation need `for_auto`.
    """

    def __init__(self, data: Dataset, for_auto: bool) -> None:
        self.data, self.for_auto = data, for_auto
        self.x = some_rows(data.rows)  # features by samples
        self.values = self.x[~np.isnan(self.x)]
        self.positive = self.values[self.values > 0]
        self.are_amounts = len(self.values) > 0 and self.values.min() >= 0
        self.whole_share = np.mean(self.positive == np.floor(self.positive)) if len(self.positive) else 1.0
        self.zero_share = np.mean(self.values == 0) if len(self.values) else 0.0

    def are_codes(self, most: int) -> bool:
        return bool(self.are_amounts and self.whole_share == 1 and self.values.max() <= most)

    @cached_property
    def span_magnitudes(self) -> bool:
        """Says whether there are many features, with positive values over orders of magnitude."""
        if not len(self.positive) or len(self.x) < FEWEST_FOR_COUNTS:
            return False
        low, high = np.quantile(self.positive, [0.05, 0.99])
        return bool(high >= 100 and high >= 50 * low)

    @cached_property
    def look_like_counts(self) -> bool:
        if not (self.are_amounts and len(self.positive)) or len(self.x) < FEWEST_FOR_COUNTS:
            return False
        if self.whole_share == 1 and (self.values.max() > 10 or self.zero_share > 0.5):
            return bool(np.mean(self.values == np.median(self.positive)) < USUAL_COPIES)
        # Estimated counts, as from salmon or RSEM, are whole wherever the reads map to one gene only.
        return self.span_magnitudes and self.whole_share > 0.3

    @cached_property
    def profile(self) -> tuple[Floats, Floats]:
        """Returns the means and the spreads of the features that have several values."""
        x = self.x[np.sum(~np.isnan(self.x), axis=1) > 1] / (unit := np.abs(self.values).max(initial=1e-300))
        return (np.nanmean(x, axis=1) * unit, np.nanstd(x, axis=1) * unit) if len(x) else (np.zeros(1), np.ones(1))

    @property
    def have_own_levels(self) -> bool:
        """Says whether the features differ more from each other than between the samples."""
        means, spreads = self.profile
        return len(means) >= FEWEST_FOR_COUNTS and bool(np.ptp(np.quantile(means, [0.1, 0.9])) > 4 * np.median(spreads))

    @property
    def may_be_cells(self) -> bool:
        design = self.data.design
        return bool(design.columns("subjects")) and np.bincount(design.cells("subjects")).mean() >= FEWEST_CELLS

    @property
    def may_be_logarithms(self) -> bool:
        return has_fractions(self.x) and not (self.x > MOST_LOGARITHM).any()

    @cached_property
    def shift(self) -> float:
        """Returns how far all features move with the outcome, in typical standard errors."""
        is_usable = len(self.x) >= FEWEST_FOR_COUNTS and np.abs(self.values).max(initial=0) < 1e100
        return common_shift(self.x, self.data.design) if is_usable else 0.0


class Kind:
    steps: tuple[StepFunction, ...] = (frequencies_for_min_maf, joined_and_scaled, *LATER_STEPS)
    allowed = "numbers"  # what `allows` asks for, in words

    def recognises(self, glance: Glance) -> bool:
        return True

    def doubt(self, glance: Glance) -> str:
        """Says what else the values could be, if they leave that open, with the kind's name in backticks."""
        return ""

    def allows(self, x: Floats) -> Bools:
        """Says which values such data can have, for when `data_kind` names the kind."""
        return np.ones(x.shape, dtype=bool)

    def choices(self, data: Dataset, glance: Glance, settings: Preparation) -> list[Choice]:
        """Returns what `auto` takes for the keys of the preparation that were left out."""
        return []

    def checks(self, data: Dataset, glance: Glance, settings: Preparation) -> list[Notice]:
        """Returns notices about the values as they were given, and what the settings will do to them."""
        x = glance.x
        if settings.normalize and settings.normalize not in OF_AMOUNTS and glance.may_be_logarithms:
            text = (
                f"No value is above {MOST_LOGARITHM}, and some are fractions, so they may be logarithms already. "
                "`normalize` takes their logarithms again, which makes the estimates wrong. Give the raw counts, or "
                "remove `normalize`."
            )
            return [notice("logged-twice", text)]
        if settings.normalize is not None or settings.controls or settings.recentre or data.kind.calls:
            return []
        if len(x) < FEWEST_FOR_COUNTS and glance.are_amounts and glance.whole_share == 1 and (x > 100).any():
            return depth_notices(x)
        return _scale_notices(data, glance) if glance.for_auto else []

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


def _scale_notices(data: Dataset, glance: Glance) -> list[Notice]:
    are_logged_counts = glance.may_be_logarithms and glance.are_amounts and glance.zero_share > 0
    if are_logged_counts and glance.zero_share > SPARSE and data.design.columns("subjects"):
        text = (
            "The values look like log-normalized cells. A shallow cell has more zeros, so its mean is too low, and "
            "depth that goes with the outcome gives false findings. Give the raw counts, as with `layer: counts`."
        )
        return [notice("normalized-cells", text)]
    if glance.shift < HARMFUL_SHIFT:
        return []
    text = (
        f"Nearly all features move with the outcome, by {glance.shift:.1f} standard errors. If that is loading or "
        "depth, most findings are false: "
        + ("give the raw counts if these are their logarithms, or " if are_logged_counts else "")
        + "set `data_kind: intensities` to put the samples on one scale. If it is real, set `normalize: false`."
    )
    return [notice("common-shift", text, remedy={"data_kind": "intensities"})]


def kind_of(data: Dataset) -> Kind:
    return data.kind.load()()
