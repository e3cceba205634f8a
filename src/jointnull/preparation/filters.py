"""Transforms, and choosing and filtering features, a block at a time."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from jointnull._util.arrays import Bools, Floats, row_blocks
from jointnull.data.dataset import Dataset
from jointnull.data.features import Step
from jointnull.data.rows import TransformedRows
from jointnull.data.transforms import has_no_logarithm, runs, transformed
from jointnull.errors import InputError, counted, listing, unknown
from jointnull.notices import notice
from jointnull.preparation.variants import common
from jointnull.settings.inputs import Preparation, PreparationSettings

LOGIT_EDGES = 0.001, 0.01
NEARLY_ONE = 1.1  # corrected fractions may lie a little above 1


def selected(data: Dataset, settings: Preparation) -> Dataset:
    if (names := settings.select) is None:
        return data
    row_of = {name: row for row, name in enumerate(data.feature_ids)}
    if not names:
        raise InputError("`select` is empty. Name some features, or remove it.")
    for name in names:
        if data.controls and name in data.controls.feature_ids:
            raise InputError(f"`select`: {name!r} is among the `controls`, which are not tested. Remove it from one.")
        if name not in row_of:
            raise InputError(f"`select`: {unknown('feature', name, data.feature_ids[:5000])}")
    rows = np.unique([row_of[name] for name in names])
    step = Step("select", f"Only the {counted(len(rows), 'feature')} named were kept.")
    others = {"features that `select` does not name": ~np.isin(np.arange(len(row_of)), rows)}
    return replace(data.without(others), unselected=data).after(step)


def with_transform(data: Dataset, settings: Preparation) -> Dataset:
    if not (name := settings.feature_transform):
        return data
    if name == "logit":
        return _as_logits(data)
    step = Step("feature_transform", f"The features' values were replaced by their {name}.", recodes=True)
    new = replace(data, rows=TransformedRows(data.rows, partial(transformed, name=name)))
    blocks = () if name == "rank" else map(data.rows.take, row_blocks(*data.rows.shape))
    lost = np.concatenate([np.zeros(0, dtype=np.int64), *(has_no_logarithm(x, name).sum(axis=1) for x in blocks)])
    if not (total := int(lost.sum())):
        return new.after(step)
    names = [data.feature_ids[row] for row in np.flatnonzero(lost)]
    text = (
        f"Made {counted(total, 'value')} missing for want of a logarithm, in {counted(len(names), 'feature')}: "
        f"{listing(names)}.{'' if name == 'log1p' else ' For counts with zeros, use `log1p`.'}"
    )
    return new.after(step, {"values that have no logarithm": total}).noting(notice("no-logarithm", text))


def _as_logits(data: Dataset) -> Dataset:
    """0 and 1 have no logit, so they move inwards by half the least step that the values take from an end."""
    low, high, nearest = np.inf, -np.inf, np.full(2, np.inf)
    for x in map(data.rows.take, row_blocks(*data.rows.shape)):
        low, high = np.nanmin(x, initial=low), np.nanmax(x, initial=high)
        distances = (np.minimum(x, whole - x) / whole for whole in (1, 100))
        nearest = np.minimum(nearest, [own[own > 0].min(initial=np.inf) for own in distances])
    if low < 0 or high > 100:
        raise InputError(
            f"`feature_transform: logit` needs fractions or percentages, and the values go from {low:g} to {high:g}. "
            "Choose another transform."
        )
    whole, edge = 1 if high <= NEARLY_ONE else 100, float(np.clip(nearest[int(high > NEARLY_ONE)] / 2, *LOGIT_EDGES))
    what = f"The values were kept {whole * edge:.2g} away from 0 and {whole}, and replaced by their logits."
    rows = TransformedRows(data.rows, lambda x: special.logit((x / whole).clip(edge, 1 - edge)))
    return replace(data, rows=rows).after(Step("feature_transform", what, recodes=True))


def filtered(data: Dataset, settings: Preparation) -> Dataset:
    if not settings.has_filters:
        return data
    blocks = [failures_of(data.rows.take(rows), settings) for rows in row_blocks(*data.rows.shape)]
    failures = {reason: np.concatenate([block[reason] for block in blocks]) for reason in blocks[0]}
    if not (kept := data.without(failures)).feature_ids:
        reasons = "; ".join(f"{kept.dropped[reason]:,} {reason}" for reason in failures)
        raise InputError(
            f"The filters leave no feature ({reasons}). Relax `max_missing`, `min_variance` or `min_carriers`."
        )
    step = Step("filters", f"We left out {' and '.join(failures)}.", "The settings ask for these filters.")
    return kept.after(step)


FILTERS = (with_transform, filtered, common)


def background(data: Dataset, settings: Preparation) -> Dataset:
    """Returns the data as they would be without `select`, since a few features can't show the samples' ancestry."""
    if data.unselected is None:
        return data
    whole = data.unselected
    for step in FILTERS:
        whole = step(whole, settings)
    return whole


def failures_of(values: Floats, settings: PreparationSettings) -> dict[str, Bools]:
    """Says which rows fail each of the filters that are set."""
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
