"""Sequencing depth that goes with the outcome. The logarithm of a small count is too low, which no weight mends."""

from dataclasses import replace

import numpy as np
from scipy import special

from jointnull._util.arrays import Floats, MatrixRows
from jointnull.data.dataset import Dataset
from jointnull.data.features import Step
from jointnull.data.rows import Spool, some_rows
from jointnull.errors import InputError
from jointnull.kernels.random import stream_key
from jointnull.preparation.normalization import FEWEST_FOR_DEPTH, count_blocks
from jointnull.preparation.shifts import OutcomeFit, outcome_fit
from jointnull.settings.choices import Choice
from jointnull.settings.inputs import Preparation

# The depths' ratio less 1, times the root of the effective sample size. At this value, the estimate for a gene with
# ten reads is off by about an eighth of its standard error.
HARMFUL = 1.0
WELL_COUNTED = 5  # reads, in every sample
CHANCE = 0.1  # a p-value, above which depths differ as any relabelling would have them


def _log_depths(data: Dataset) -> Floats | None:
    counts = some_rows((data.controls or data).rows)
    sizes = np.nansum(counts, axis=0)
    if (counts < 0).any() or not sizes.all():  # `normalize` says what is wrong
        return None
    # The median ratio among the well counted, since a few features that change can rule the totals.
    logs = np.log(counts[(counts >= WELL_COUNTED).all(axis=1)])
    is_sparse = len(logs) < FEWEST_FOR_DEPTH
    return np.log(sizes) if is_sparse else np.median(logs - logs.mean(axis=1, keepdims=True), axis=0)


def _is_harmful(fit: OutcomeFit, spread: float) -> bool:
    length, tested = float(np.linalg.norm(fit.effects)), len(fit.directions)
    if length * np.expm1(spread) <= HARMFUL * spread:
        return False
    return bool(special.fdtrc(tested, fit.df, length**2 / tested / max(fit.errors[0] ** 2, 1e-12)) < CHANCE)


def thinned(data: Dataset, settings: Preparation) -> Dataset:
    """Keeps each read by chance, so that depth no longer follows the outcome. Other differences in depth stay."""
    if not (settings.thin or (settings.thin is None and settings.automatic and settings.normalize)):
        return data
    depths = _log_depths(data) if data.kind.reads else None
    fit = None if depths is None else outcome_fit(depths[None], data.design)
    if fit is None:
        if settings.thin:
            raise InputError(
                "`thin` needs raw counts, one outcome and replicates. Set `data_kind: counts`, or remove it."
            )
        return data
    expected = np.einsum("a,ai->i", fit.effects[0], fit.directions)
    why = f"Sequencing depth goes with the outcome, {np.exp(np.ptp(expected)):.1f}-fold, which biases small counts."
    if settings.thin is None:
        if not _is_harmful(fit, float(np.ptp(expected))):
            return data
        data = replace(data, choices=[*data.choices, Choice("thin", True, why)])
    shares = np.exp(expected.min() - expected)
    # NumPy keeps the numbers of this generator the same in all its versions.
    random = np.random.RandomState(int(stream_key(settings.seed, "thinning")) % 2**32)

    def thin(own: Dataset) -> Dataset:
        spool = Spool(len(shares))
        for counts in count_blocks(own, "thin"):
            whole = np.floor(np.nan_to_num(counts))
            spool.add(random.binomial(whole.astype(np.int64), shares) + (counts - whole) * shares)
        return replace(own, rows=MatrixRows(spool.matrix()))

    what = f"The deeper libraries were thinned binomially, to as little as {shares.min():.0%} of their reads."
    data = replace(thin(data), controls=data.controls and thin(data.controls))
    return data.after(Step("thin", what, why, recodes=True))
