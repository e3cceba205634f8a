"""Positive amounts over orders of magnitude, such as TPM or the intensities of proteins."""

from jointnull.data.dataset import Dataset
from jointnull.kinds.base import Glance, Kind
from jointnull.notices import Notice
from jointnull.preparation.normalization import depth_notices, depth_ratio
from jointnull.settings.choices import Choice
from jointnull.settings.inputs import Preparation

FEWEST_TO_SCALE = 500  # features. In a smaller panel, most may really change together


class Intensities(Kind):
    def recognises(self, glance: Glance) -> bool:
        return glance.span_magnitudes

    def choices(self, data: Dataset, glance: Glance, settings: Preparation) -> list[Choice]:
        if not settings.leaves_scale_open or glance.may_be_logarithms:  # if `data_kind` has named them
            return []
        if len(data.feature_ids) >= FEWEST_TO_SCALE and data.design.columns("outcome") and depth_ratio(glance.x) > 1:
            reason = (
                "Some samples are higher than others in most features, so all are scaled by TMM, and made logarithms. "
                "If most features really change in one direction, set `normalize: false` and `feature_transform: log2`."
            )
            return [Choice("normalize", "tmm", reason)]
        reason = "The features are positive amounts that span orders of magnitude, so their logarithms are tested."
        return [Choice("feature_transform", "log1p" if (glance.x == 0).any() else "log2", reason)]

    def checks(self, data: Dataset, glance: Glance, settings: Preparation) -> list[Notice]:
        if settings.normalize is None and not glance.may_be_logarithms:
            return depth_notices(glance.x)
        return super().checks(data, glance, settings)
