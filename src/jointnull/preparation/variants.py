"""Variants among the samples analysed: allele frequencies, `min_maf`, and missing values."""

from dataclasses import replace

import numpy as np
from scipy import special

from jointnull._util.arrays import Floats, row_blocks
from jointnull.data.dataset import Dataset
from jointnull.data.features import Step
from jointnull.data.rows import FilledRows
from jointnull.data.transforms import transformed
from jointnull.errors import InputError, counted, listing
from jointnull.kernels.means import row_means
from jointnull.notices import notice
from jointnull.parsing.annotation import FREQUENCY
from jointnull.parsing.genotypes import MOST_COPIES
from jointnull.settings.inputs import Preparation

CHANCE = 0.005  # of a notice about values that are missing at random


def with_frequencies(data: Dataset, none: float, only: float) -> Dataset:
    """Measures the frequency of each counted allele, from the codes for samples with `none` of it and with `only` it.
    Values beyond those are no copies of an allele."""
    if not (data.copies or data.additive):
        return data
    rows, found = data.copies or data.rows, np.empty(len(data.feature_ids))
    for block in row_blocks(*rows.shape):
        x = rows.take(block)
        if np.fmin.reduce(x, axis=None) < none or np.fmax.reduce(x, axis=None) > MOST_COPIES * only / 2:
            return data
        found[block] = np.minimum((row_means(x) - none) / (only - none), 1.0)
    step = Step("frequencies", "Allele frequencies were measured in the samples analysed.", "The values are copies.")
    return replace(data, measures=data.measures | {FREQUENCY: found}).after(step)


def common(data: Dataset, settings: Preparation) -> Dataset:
    if not (least := settings.min_maf):
        return data
    if (found := data.measures.get(FREQUENCY)) is None:
        raise InputError(
            "`min_maf` needs copies of an allele, and the features hold other values. Set `data_kind: genotypes`, "
            "or use `min_carriers`."
        )
    keep = np.minimum(found, 1 - found) >= least * (1 - 1e-12)
    if not keep.any():
        raise InputError(f"No variant has a minor allele frequency of {least:g} or more. Lower `min_maf`.")
    rare = f"variants with a minor allele frequency below {least:g}"
    return data.without({rare: ~keep}).after(Step("min_maf", f"We left out {rare}."))


def imputed(data: Dataset, settings: Preparation) -> Dataset:
    """Fills the gaps. No test can see them afterwards, so whether they follow the outcome is checked here."""
    if not settings.impute:
        return data
    size, outcomes = data.design.size, [column.values for column in data.design.columns("outcome")[:1]]
    outcomes += list(data.outcomes.values) if data.outcomes and settings.window is None else []
    scores = np.array(list(map(_rank_scores, outcomes))).reshape(-1, size)
    gaps, bounds = np.zeros(len(data.feature_ids)), np.ones(len(data.feature_ids))
    for block in row_blocks(*data.rows.shape):
        absent = np.isnan(data.rows.take(block))
        gaps[block] = absent.sum(axis=1)
        own = (gaps[block] > 0) & (gaps[block] < size)
        for row in scores:
            bound = _tail_bounds(gaps[block[own]], np.einsum("ji,i->j", absent[own], row), row)
            bounds[block[own]] = np.minimum(bounds[block[own]], len(scores) * bound)
    gappy = np.flatnonzero((gaps > 0) & (gaps < size))
    if not len(gappy):
        return data
    uneven = gappy[bounds[gappy] * len(gappy) < CHANCE]
    if len(uneven):
        text = (
            f"Whether a value is missing depends on the outcome for {counted(len(uneven), 'feature')}: "
            f"{listing([data.feature_ids[row] for row in uneven], 5)}. With means in their place, such features "
            "may be false findings. `max_missing` leaves out the features with most gaps."
        )
        data = data.noting(notice("uneven-missing", text))
    what = f"Each feature's mean took the place of its missing values, {int(gaps[gappy].sum()):,} in all."
    return replace(data, rows=FilledRows(data.rows)).after(Step("impute", what, recodes=True))


def _rank_scores(values: Floats) -> Floats:
    """Returns rank scores with mean 0 and variance 1, unless all are equal. A gap scores 0."""
    ranks = transformed(values.astype(np.float64), "rank")
    return np.nan_to_num((ranks - np.nanmean(ranks)) / (np.nanstd(ranks) or 1.0))


def _tail_bounds(gaps: Floats, sums: Floats, scores: Floats) -> Floats:
    """Bennett's bound on the chance of such sums. A normal tail would be far too thin for few gaps and few cases."""
    reach = np.maximum(np.where(sums > 0, scores.max(), -scores.min()), 1e-9)
    variances = np.minimum(gaps, len(scores) - gaps)
    ratios = np.abs(sums) * reach / variances
    return np.exp(-variances / reach**2 * (special.xlog1py(1 + ratios, ratios) - ratios))
