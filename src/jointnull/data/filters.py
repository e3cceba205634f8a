"""Transforms, and choosing and filtering features, a block at a time."""

from dataclasses import replace
from functools import partial

import numpy as np

from jointnull._util.arrays import Bools, Floats, row_blocks
from jointnull.data.features import FeatureSet
from jointnull.data.rows import TransformedRows
from jointnull.errors import InputError, counted, listing, unknown
from jointnull.notices import Notice, notice
from jointnull.settings.inputs import PreparationSettings


def has_no_logarithm(values: Floats, name: str | None) -> Bools:
    if name in (None, "rank"):
        return np.zeros(values.shape, dtype=bool)
    return values <= (-1 if name == "log1p" else 0)


def transformed(values: Floats, name: str) -> Floats:
    """Along the last axis. Values that have no logarithm become missing."""
    if name == "rank":
        return _mean_ranks(np.atleast_2d(values)).reshape(values.shape)
    result: Floats = getattr(np, name)(np.where(has_no_logarithm(values, name), np.nan, values))
    return result


def runs(ordered: Floats) -> tuple[Floats, Floats]:
    """For each value of sorted rows, the first and last position of its run of equal values."""
    steps = np.arange(ordered.shape[1], dtype=np.float64)
    starts = np.ones(ordered.shape, dtype=bool)
    starts[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    first = np.maximum.accumulate(np.where(starts, steps, 0), axis=1)
    last = np.minimum.accumulate(np.where(np.roll(starts, -1, axis=1), steps, np.inf)[:, ::-1], axis=1)[:, ::-1]
    return first, last


def _mean_ranks(values: Floats) -> Floats:
    order = np.argsort(values, axis=1)
    first, last = runs(np.take_along_axis(values, order, axis=1))
    ranks = np.empty(values.shape)
    np.put_along_axis(ranks, order, (first + last) / 2 + 1, axis=1)
    return np.where(np.isnan(values), np.nan, ranks)


def prepared_features(
    features: FeatureSet, settings: PreparationSettings, notices: list[Notice], dropped: dict[str, int]
) -> FeatureSet:
    if settings.select is not None:
        features = _selected(features, settings.select, dropped)
    name = settings.feature_transform
    if name not in (None, "rank") or settings.max_missing < 1 or settings.min_variance or settings.min_carriers:
        features = _filtered(features, settings, notices, dropped)
    return replace(features, rows=TransformedRows(features.rows, partial(transformed, name=name))) if name else features


def _selected(features: FeatureSet, names: list[str], dropped: dict[str, int]) -> FeatureSet:
    row_of = {name: row for row, name in enumerate(features.feature_ids)}
    if not names:
        raise InputError("`select` is empty. Name some features, or remove it.")
    for name in names:
        if name not in row_of:
            raise InputError(f"`select`: {unknown('feature', name, features.feature_ids[:5000])}")
    rows = np.unique([row_of[name] for name in names])
    dropped["features that `select` does not name"] = len(row_of) - len(rows)
    return features.only(rows)


def _filtered(
    features: FeatureSet, settings: PreparationSettings, notices: list[Notice], dropped: dict[str, int]
) -> FeatureSet:
    keep = np.ones(len(features.feature_ids), dtype=bool)
    without_log = np.zeros(len(keep), dtype=np.int64)
    counts: dict[str, int] = {}
    for rows in row_blocks(*features.rows.shape):
        values = features.rows.take(rows)
        if settings.feature_transform:
            without_log[rows] = has_no_logarithm(values, settings.feature_transform).sum(axis=1)
            values = transformed(values, settings.feature_transform)
        for reason, fails in _failures(values, settings).items():
            counts[reason] = counts.get(reason, 0) + int((fails & keep[rows]).sum())
            keep[rows] &= ~fails
    if total := int(without_log.sum()):
        names = [features.feature_ids[row] for row in np.flatnonzero(without_log)]
        dropped["values that have no logarithm"] = total
        hint = "" if settings.feature_transform == "log1p" else " For counts with zeros, use `log1p`."
        notices.append(
            notice(
                "no-logarithm",
                f"Made {counted(total, 'value')} missing for want of a logarithm, in {counted(len(names), 'feature')}: "
                f"{listing(names)}.{hint}",
            )
        )
    dropped |= counts
    if not keep.any():
        reasons = "; ".join(f"{count:,} {reason}" for reason, count in counts.items())
        raise InputError(
            f"The filters leave no feature ({reasons}). Relax `max_missing`, `min_variance` or `min_carriers`."
        )
    return features.only(np.flatnonzero(keep))


def _failures(values: Floats, settings: PreparationSettings) -> dict[str, Bools]:
    missing, failures = np.isnan(values), {}
    present = values.shape[1] - missing.sum(axis=1)
    if settings.max_missing < 1:
        share = missing.sum(axis=1) / values.shape[1]
        failures[f"features missing in more than {100 * settings.max_missing:g}% of samples"] = (
            share > settings.max_missing
        )
    if settings.min_variance:
        centred = values - (np.nansum(values, axis=1) / np.maximum(present, 1))[:, None]
        variance = np.nansum(centred**2, axis=1) / np.maximum(present - 1, 1)
        failures[f"features with a variance below {settings.min_variance:g}"] = variance < settings.min_variance * (
            1 - 1e-12
        )
    if settings.min_carriers:
        failures[f"features with fewer than {settings.min_carriers} carriers"] = (
            present - _most_common_count(values, present) < settings.min_carriers
        )
    return failures


def _most_common_count(values: Floats, present: Floats) -> Floats:
    genotypes = np.array([(values == code).sum(axis=1) for code in (0, 1, 2)])
    if (genotypes.sum(axis=0) == present).all():
        return genotypes.max(axis=0)
    first, last = runs(np.sort(values, axis=1))
    return np.minimum((last - first + 1).max(axis=1), present)
