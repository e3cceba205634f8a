"""Features of 0 and 1, such as the presence of a mutation."""

from functools import partial

from jointnull._util.arrays import Bools, Floats
from jointnull.data.dataset import Dataset
from jointnull.kinds.base import Glance, Kind
from jointnull.kinds.candidates import Candidate, is_plain_number, tried
from jointnull.preparation.steps import LATER_STEPS, by_subject, frequencies_for_min_maf
from jointnull.settings.statistic import StatisticSettings


class Binary(Kind):
    steps = (partial(frequencies_for_min_maf, ploidy=1), by_subject, *LATER_STEPS)
    allowed = "0 or 1"

    def recognises(self, glance: Glance) -> bool:
        return glance.are_codes(1)

    def allows(self, x: Floats) -> Bools:
        return (x == 0) | (x == 1)

    def candidates(self, data: Dataset, settings: StatisticSettings) -> list[Candidate]:
        reason = "The outcome is a number and the features are 0 or 1, so carriers are compared with the rest."
        own = tried("t_carriers", reason, "permutation") if is_plain_number(data, settings) else []
        return own + super().candidates(data, settings)


class Codons(Binary):
    """Amino acid calls, which their reader has coded as 0 and 1. The values alone don't show that."""

    def recognises(self, glance: Glance) -> bool:
        return False
