"""Intensities and abundances: zeros that mean "not detected", and one scale for all samples."""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np

from jointnull._util.arrays import Floats, row_blocks
from jointnull.data.dataset import Dataset
from jointnull.data.design import Design
from jointnull.data.features import Step
from jointnull.data.rows import MOST_LOGARITHM, TransformedRows, many_rows
from jointnull.errors import InputError, counted, listing
from jointnull.preparation.shifts import MOST_CHANGED, UNCHANGED, outcome_fit
from jointnull.settings.inputs import Preparation

ROUNDS = 20
FEWEST_COMPLETE = 50  # features. With fewer, those with gaps help to scale the samples
BIWEIGHT = 7.0  # median absolute deviations, beyond which a feature has no say in a sample's level
LEAST_SHARE_TO_SCALE = 0.1  # of the samples, in which a taxon must be found to have a typical value


def are_logarithms(x: Floats) -> bool:
    """Amounts below 40 span orders of magnitude, which their logarithms don't."""
    positive = x[x > 0]
    if not len(positive) or positive.max() > MOST_LOGARITHM:
        return False
    low, high = np.quantile(positive, [0.25, 0.99])
    return bool(np.mean(x < 0) > 0.01 or high < 20 * low)


def without_undetected(data: Dataset, are_logs: bool) -> Dataset:
    """Makes zeros missing, and negative amounts too."""

    def detected(x: Floats) -> Floats:
        return np.where(x == 0 if are_logs else x <= 0, np.nan, x)

    blocks = map(data.rows.take, row_blocks(*data.rows.shape))
    given, found = np.sum([[np.sum(~np.isnan(own), axis=0) for own in (x, detected(x))] for x in blocks], axis=0)
    if len(data.feature_ids) >= FEWEST_COMPLETE // 2 and not found.all():
        empty = [data.sample_ids[sample] for sample in np.flatnonzero(found == 0)]
        raise InputError(f"Nothing was detected in {listing(empty)}. Leave such samples out with `exclude`.")
    if not (lost := int(np.sum(given - found))):
        return data
    what = f"{counted(lost, 'value')} of 0{'' if are_logs else ' or less'} became missing."
    step = Step("undetected", what, "An intensity of 0 means that nothing was detected.", recodes=True)
    return replace(data, rows=TransformedRows(data.rows, detected)).after(step)


def _logs(x: Floats) -> Floats:
    return np.log2(np.where(x > 0, x, np.nan))


def sample_levels(logs: Floats) -> Floats:
    """Returns each sample's median deviation from the features' own means, which are found in turn. It is NaN for a
    sample without values."""
    levels = np.zeros(logs.shape[1])
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        for _ in range(ROUNDS):
            steps = np.nanmedian(logs - levels - np.nanmean(logs - levels, axis=1, keepdims=True), axis=0)
            levels += (steps := steps - np.nanmean(steps))
            if not np.nanmax(np.abs(steps), initial=0) > 1e-3:
                break
    return levels


def _biweight_levels(logs: Floats) -> Floats:
    """Refines the medians, which a few features that change one way would pull along."""
    levels = sample_levels(logs)
    if np.isnan(levels).any():
        return levels
    for _ in range(3):
        left = logs - levels - np.nanmean(logs - levels, axis=1, keepdims=True)
        reach = BIWEIGHT * max(float(np.nanmedian(np.abs(left))), 1e-12)
        weights = np.nan_to_num(1 - (left / reach) ** 2).clip(0) ** 2
        levels += np.sum(weights * np.nan_to_num(left), axis=0) / weights.sum(axis=0).clip(1e-12)
    return levels - levels.mean()


def _checked(levels: Floats, data: Dataset) -> Floats:
    if np.isnan(levels).any():
        empty = [data.sample_ids[sample] for sample in np.flatnonzero(np.isnan(levels))]
        raise InputError(
            f"`normalize`: {listing(empty)} have no values to be scaled by. Leave them out with `exclude`."
        )
    return levels


def by_median(data: Dataset) -> Dataset:
    """Weak features are lost first in a weak sample, so those without gaps are used if there are enough."""
    x = many_rows((data.controls or data).rows)
    are_logs = are_logarithms(many_rows(data.rows))
    logs = x if are_logs else _logs(x)
    present = np.sum(~np.isnan(logs), axis=1)
    enough = np.sort(present)[-min(FEWEST_COMPLETE, len(present))]
    levels = _checked(_biweight_levels(logs[present >= max(enough, 2)]), data)
    rows = TransformedRows(data.rows, lambda x: (x if are_logs else _logs(x)) - levels)
    what = "Log2 was taken. " * (not are_logs) + "Each sample's typical deviation from the features was taken off."
    return replace(data, rows=rows).after(Step("normalize", what, recodes=True))


def composition_levels(x: Floats, design: Design) -> Floats:
    """Returns the log2 of each sample's median ratio, over the taxa that it has, to their typical values. Those that
    clearly change have no say, since a shallow sample has so few that a handful would move the median."""
    common = np.mean(x > 0, axis=1) >= LEAST_SHARE_TO_SCALE
    logs = _logs(x[common] if common.any() else x)
    levels = sample_levels(logs)
    if (fit := outcome_fit(logs - levels, design)) is not None:
        changed = np.sqrt(np.mean(fit.effects**2, axis=1)) > UNCHANGED * fit.errors
        if 0 < changed.mean() < MOST_CHANGED and not np.isnan(others := sample_levels(logs[~changed])).any():
            levels = others
    totals = _logs(np.nansum(x, axis=0))  # for a sample with none of the common taxa
    return np.where(np.isnan(levels), totals - np.nanmean(totals), levels) if np.isnan(levels).any() else levels


def _filled_logs(x: Floats, levels: Floats) -> Floats:
    logs = _logs(x) - levels
    return np.where(x == 0, np.nan_to_num(np.fmin.reduce(logs, axis=1, keepdims=True)) - 1, logs)


def by_composition(data: Dataset) -> Dataset:
    """The zeros are filled only after scaling, or they would carry each sample's factor into the rare taxa."""
    levels = _checked(composition_levels(many_rows((data.controls or data).rows), data.design), data)
    what = (
        "Each sample was divided by the median ratio of the features that it has to their typical values. Zeros then "
        "became half the feature's least value, and log2 was taken."
    )
    rows = TransformedRows(data.rows, partial(_filled_logs, levels=levels))
    return replace(data, rows=rows).after(Step("normalize", what, recodes=True))


def prevalent(data: Dataset, settings: Preparation) -> Dataset:
    if not (least := settings.min_prevalence):
        return data
    blocks = map(data.rows.take, row_blocks(*data.rows.shape))
    keep = np.concatenate([np.mean(x > 0, axis=1) >= least * (1 - 1e-12) for x in blocks])
    if not keep.any():
        raise InputError(f"No feature is above 0 in {100 * least:g}% of the samples. Lower `min_prevalence`.")
    rare = f"features found in under {100 * least:g}% of the samples"
    step = Step("min_prevalence", f"We left out {rare}.")
    return data.without({rare: ~keep}).after(step)
