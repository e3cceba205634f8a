"""Counts of reads, as from RNA-seq."""

from functools import partial

import numpy as np

from jointnull._util.arrays import Bools, Floats
from jointnull.data.dataset import Dataset
from jointnull.errors import InputError
from jointnull.kinds.base import BEYOND_COUNTS, SPARSE, Glance, Kind
from jointnull.kinds.candidates import Candidate
from jointnull.notices import Notice, notice
from jointnull.preparation.normalization import FEWEST_FOR_ON_OFF, enough_samples
from jointnull.preparation.steps import LATER_STEPS, frequencies_for_min_maf, joined_and_scaled
from jointnull.settings.choices import Choice
from jointnull.settings.inputs import Preparation
from jointnull.settings.statistic import StatisticSettings

USUAL_MIN_COUNT = 10


class Counts(Kind):
    steps = (frequencies_for_min_maf, partial(joined_and_scaled, summed=True), *LATER_STEPS)
    allowed = "0 or more"

    def recognises(self, glance: Glance) -> bool:
        return glance.look_like_counts

    def doubt(self, glance: Glance) -> str:
        if glance.values.max() <= 100 and glance.zero_share < SPARSE:
            return "percentages (`fractions`), or scores (`values`)"
        if np.quantile(glance.positive, 0.05) >= BEYOND_COUNTS:
            return "areas of peaks (`intensities`)"
        is_sparse = glance.zero_share > 0.7 and not glance.may_be_cells
        return "counts of taxa (`abundances`)" if is_sparse else ""

    def allows(self, x: Floats) -> Bools:
        return x >= 0

    def choices(self, data: Dataset, glance: Glance, settings: Preparation) -> list[Choice]:
        found = []
        if settings.leaves_scale_open:
            reason = "The features look like raw counts, so they are scaled by TMM and made log2 counts per million."
            found.append(Choice("normalize", "tmm", reason))
        if settings.min_count is None and (found or settings.normalize):
            reason = f"Features with fewer than {USUAL_MIN_COUNT} reads in most samples say too little to test."
            found.append(Choice("min_count", USUAL_MIN_COUNT, reason))
            if settings.keep_on_off is None and enough_samples(data.design) >= FEWEST_FOR_ON_OFF:
                found.append(Choice("keep_on_off", True, "A feature that is on in most of one group is still tested."))
        return found

    def checks(self, data: Dataset, glance: Glance, settings: Preparation) -> list[Notice]:
        if settings.normalize is not None:
            return super().checks(data, glance, settings)
        text = (
            "The features look like raw counts, and were not normalized. Differences in sequencing depth then hide "
            "real effects, or pass for them. Use `test: auto`, or `normalize: tmm` with `min_count: 10`."
        )
        return [notice("raw-counts", text, remedy={"normalize": "tmm", "min_count": USUAL_MIN_COUNT})]

    def candidates(self, data: Dataset, settings: StatisticSettings) -> list[Candidate]:
        if not data.design.columns("outcome") and not settings.null_value:
            raise InputError("The features look like counts, whose means all differ from 0. Give an `outcome` to test.")
        return super().candidates(data, settings)
