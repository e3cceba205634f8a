"""Positive amounts over orders of magnitude, or their logarithms: proteins, metabolites, arrays and TPM."""

import numpy as np
from scipy import special

from jointnull._util.arrays import Floats, row_blocks
from jointnull.data.dataset import Dataset
from jointnull.data.rows import FEWEST_FOR_COUNTS, some_rows
from jointnull.errors import counted, listing
from jointnull.kinds.base import BEYOND_COUNTS, HARMFUL_SHIFT, Glance, Kind
from jointnull.kinds.candidates import FEWEST_TO_MODERATE, Candidate
from jointnull.notices import Notice, notice
from jointnull.parsing.formulas import CELLS
from jointnull.preparation.amounts import are_logarithms, without_undetected
from jointnull.preparation.depth import with_common_limit
from jointnull.preparation.normalization import depth_notices, depth_ratio
from jointnull.preparation.shifts import common_shift, outcome_fit
from jointnull.preparation.steps import LATER_STEPS, frequencies_for_min_maf, joined_and_scaled
from jointnull.problem import Problem
from jointnull.settings.choices import Choice
from jointnull.settings.inputs import Preparation
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.linear.presence import FEWEST_FOUND, has_on_off

FEWEST_FOR_TMM = 500  # features
FEW_NEGATIVE = 0.1  # a share of the values, which subtracting a background may have left below 0
LEAST_DETECTED = 4.0  # if the least values above 0 are typically larger, a zero is no small amount
TYPICAL_LOG = 15  # the log2 intensities of mass spectrometry lie above this, and those of arrays below
EVIDENT_SHIFT = 1.0  # standard errors. Real changes in under half of the features don't move the others so far


def _has_undetected(glance: Glance) -> bool:
    """Says whether the zeros stand apart from the other values, unlike those of TPM or of logged counts."""
    if not len(glance.positive) or np.mean(glance.values < 0) > FEW_NEGATIVE:
        return False
    if (glance.values < 0).any():
        return not are_logarithms(glance.x)
    gappy = glance.x[(glance.x == 0).any(axis=1) & (glance.x > 0).any(axis=1)]
    least = np.where(gappy > 0, gappy, np.inf).min(axis=1)
    return bool(np.median(least if len(least) else glance.positive.min()) >= LEAST_DETECTED and glance.zero_share)


def _undetected_missing(data: Dataset, settings: Preparation) -> Dataset:
    """It goes by `data_kind`, which `auto` chooses if the values call for this, so that a named test is left alone."""
    if not settings.data_kind or settings.feature_transform in ("log1p", "rank"):
        return data
    return without_undetected(data, are_logarithms(some_rows(data.rows)))


class Intensities(Kind):
    steps = (_undetected_missing, frequencies_for_min_maf, joined_and_scaled, with_common_limit, *LATER_STEPS)

    def recognises(self, glance: Glance) -> bool:
        if len(glance.x) < FEWEST_TO_MODERATE or not len(glance.positive):
            return False
        if glance.whole_share > 0.3 and (glance.look_like_counts or not glance.span_magnitudes):
            return glance.for_auto and bool(np.quantile(glance.positive, 0.05) >= BEYOND_COUNTS) and _has_gaps(glance)
        if glance.span_magnitudes and glance.are_amounts:
            return True
        if not glance.for_auto:
            return False
        if glance.span_magnitudes or (glance.are_amounts and glance.zero_share):
            return _has_undetected(glance)
        if not (glance.may_be_logarithms and glance.have_own_levels):
            return False
        is_loaded = len(glance.data.feature_ids) >= FEWEST_FOR_TMM and glance.shift > EVIDENT_SHIFT
        return is_loaded or _loses_weak_values(glance)

    def doubt(self, glance: Glance) -> str:
        if glance.whole_share == 1:
            return "counts of reads, whose zeros are values (`counts`)"
        if glance.may_be_logarithms and not _has_gaps(glance):
            return "measurements that really move together with the outcome, and need no scaling (`values`)"
        return (
            "" if glance.span_magnitudes or not glance.zero_share else "measurements whose zeros are values (`values`)"
        )

    def choices(self, data: Dataset, glance: Glance, settings: Preparation) -> list[Choice]:
        found, are_logs = [], are_logarithms(glance.x)
        is_declared = bool(data.declared_kind and glance.zero_share)
        if not settings.data_kind and (is_declared or _has_undetected(glance)):
            reason = "The features look like intensities, in which 0 means that nothing was detected, and is missing."
            found.append(Choice("data_kind", data.kind.name, reason))
        is_sure = bool(found or settings.data_kind)
        if not settings.leaves_scale_open:
            return found
        has_zeros = bool(glance.zero_share) and not is_sure
        is_gappy = len(glance.values) < glance.x.size
        x = np.where(glance.x == 0, np.nan, glance.x) if is_sure else glance.x
        logs = x if are_logs else np.log2(np.where(x > 0, x, np.nan))
        if data.design.columns("outcome") and (
            scaling := _scaling(data, logs, are_logs, has_zeros, is_sure or is_gappy)
        ):
            reason = (
                "Some samples are higher than others in most features, so all are put on one scale of logarithms. "
                "If most features really change in one direction, set `normalize: false`"
                + ("." if are_logs else " and `feature_transform: log2`.")
            )
            return [*found, Choice("normalize", scaling, reason)]
        reason = "The features are positive amounts that span orders of magnitude, so their logarithms are tested."
        return found if are_logs else [*found, Choice("feature_transform", "log1p" if has_zeros else "log2", reason)]

    def checks(self, data: Dataset, glance: Glance, settings: Preparation) -> list[Notice]:
        if settings.normalize is None and not glance.may_be_logarithms:
            return depth_notices(glance.x)
        return super().checks(data, glance, settings)

    def notices(self, problem: Problem) -> list[Notice]:
        """Names the features whose gaps follow the outcome, if no test has taken that for a finding."""
        data, names = problem.dataset, []
        if not data.took("undetected"):
            return []
        for rows in row_blocks(*data.rows.shape):
            absent = np.isnan(data.rows.take(rows)) * 1.0
            if (fit := outcome_fit(absent, data.design)) is None:
                return []
            explained, tested = np.sum(fit.effects**2, axis=1), len(fit.directions)
            share = explained / (explained + fit.df * fit.errors**2).clip(1e-300)
            p = special.chdtrc(tested, share * (fit.df + tested)) * len(data.feature_ids)
            names += rows[(p < 0.05) | ((share > 0.99) & (np.sum(1 - absent, axis=1) >= FEWEST_FOUND))].tolist()
        done = np.flatnonzero(problem.observed.testable & np.isnan(problem.observed.se))
        done = problem.hypotheses.at(done if getattr(problem.settings, "presence", None) else done[:0]).feature
        if not (left := [data.feature_ids[row] for row in np.setdiff1d(names, done).astype(int)]):
            return []
        text = (
            f"Detection follows the outcome for {counted(len(left), 'feature')}: {listing(left, 5)}. "
            "Only their detected values were compared. To test zeros as low amounts, set `feature_transform: log1p`."
        )
        return [notice("uneven-detection", text, remedy={"feature_transform": "log1p"})]

    def candidates(self, data: Dataset, settings: StatisticSettings) -> list[Candidate]:
        found = super().candidates(data, settings)
        able = [own for own in found if "presence" in own.traits.options]
        outcome = data.design.columns("outcome")
        if not able or (len(outcome[0].groups()[1]) > 2 and outcome[0].levels is None and not settings.contrasts):
            return found
        if not len(data.arrays.get(CELLS, outcome)) or not has_on_off(data.rows, outcome[0].groups()[0]):
            return found
        option = Choice("presence", True, "Some features are found in one group and not in another, which is tested.")
        with_presence = [own._replace(options=(*own.options, option)) for own in able]
        return found if _rules_out(settings, able[0]) else with_presence


def _rules_out(settings: StatisticSettings, candidate: Candidate) -> bool:
    return not set(settings.changed(StatisticSettings)) <= {"test", "alternative", *candidate.traits.options}


def _loses_weak_values(glance: Glance) -> bool:
    """Says whether the gaps are in the weak features, and leave some on in one group and off in another."""
    outcome, present = glance.data.design.columns("outcome"), np.sum(~np.isnan(glance.x), axis=1)
    gappy, means = (present < glance.x.shape[1])[present > 1], glance.profile[0]
    if len(outcome) != 1 or not 0 < gappy.sum() < len(gappy) or np.bincount(outcome[0].groups()[0]).min() < 2:
        return False
    are_weak = np.median(means[gappy]) < np.quantile(means, 0.35) or np.median(means) > TYPICAL_LOG
    return bool(are_weak and has_on_off(glance.data.rows, outcome[0].groups()[0]))


def _has_gaps(glance: Glance) -> bool:
    return bool(glance.zero_share or len(glance.values) < glance.x.size)


def _scaling(data: Dataset, logs: Floats, are_logs: bool, has_zeros: bool, is_sure: bool) -> str:
    """Returns the `normalize` that the samples need, if any. TMM has a prior count, which real zeros need."""
    if len(data.feature_ids) < FEWEST_FOR_COUNTS:
        return ""
    are_uneven = depth_ratio(np.exp2(logs)) > 1
    if are_uneven and len(data.feature_ids) >= FEWEST_FOR_TMM and not are_logs:
        return "tmm"
    # In a small and complete panel, most features may really vary together.
    is_needed = (are_uneven and is_sure) or common_shift(logs, data.design) > HARMFUL_SHIFT
    return ("tmm" if has_zeros else "median") if is_needed else ""
