"""The normal scores of outcomes that are mapped in cis, and which of them can share one null.

Outcomes whose residuals all differ get the same scores, only in another order. One set of permutations is then the
null of them all.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from jointnull._util.arrays import Array, Bools, Floats, Ints, row_blocks
from jointnull.data.dataset import Dataset
from jointnull.kernels.random import stream_key, uniforms
from jointnull.statistics.linear.model import REDUNDANT, LinearModel, covariate_rows
from jointnull.statistics.options import ranked

# Shares of the scores' variance that lie between tied values. The first is reached when just over half are 0, whose
# residuals would be ordered by the covariates alone. Ties that the second allows are broken at random.
MANY_TIED_VALUES, MANY_TIED_RESIDUALS = 0.28, 0.01
ROUNDS = 4  # of scoring the residuals. With fewer, a variant of one carrier passes 0.001 too often
FEWEST_DF = 3
SHARED, WITH_GAPS, WITH_TIES = "shared", "own: gaps", "own: ties"


class Panel(NamedTuple):
    """Outcomes that have the same samples and the same null."""

    outcomes: Ints
    samples: Ints
    basis: Floats  # of the covariates, on these samples
    scores: Floats  # outcomes by samples, less their fit to the covariates
    values: Floats  # the same on their own scale
    permuted: Floats  # the values whose permutations are the null
    kind: str

    @property
    def tested_basis(self) -> Floats:
        """Returns what is taken out of the variants in the test. Residuals with many ties are far from normal, and
        their permutations are an exact null only against the variants as they are."""
        return self.basis[:1] if self.kind == WITH_TIES else self.basis

    @property
    def df(self) -> int:
        return len(self.samples) - len(self.tested_basis) - 1


def normal_scores(ranks: Array) -> Floats:
    return special.ndtri((ranks - 0.5) / ranks.shape[-1])


def _tied_share(x: Floats) -> Floats:
    return 1 - np.var(normal_scores(ranked(x)), axis=1) / np.var(normal_scores(np.arange(1, x.shape[1] + 1)))


def panels(data: Dataset, outcomes: Ints, seed: int, notes: Array) -> Iterator[Panel]:
    """An outcome that can't be tested is in none, and gets its entry of `notes`. No outcome's scores depend on the
    others."""
    assert data.outcomes
    alike: dict[bytes, list[int]] = {}
    for outcome in outcomes.tolist():
        alike.setdefault(np.packbits(np.isnan(data.outcomes.values[outcome])).tobytes(), []).append(outcome)
    covariates = covariate_rows(data.design)
    for members in map(np.array, alike.values()):
        samples = data.outcomes.samples_of(members[0])
        model = LinearModel(covariates[:, samples], np.empty((0, len(samples))), None) if len(samples) else None
        if model is None or len(samples) - len(model.basis) - 1 < FEWEST_DF:
            notes[members] = "not tested: too few values"
            continue
        (chances,) = uniforms(stream_key(seed, "ties"), 0, 1, data.design.size)
        scores, values = np.empty((2, len(members), len(samples)))
        is_tied, varies = np.empty((2, len(members)), dtype=bool)
        for rows in row_blocks(*scores.shape):
            x = data.outcomes.values[np.ix_(members[rows], samples)]
            scores[rows], values[rows], is_tied[rows] = _scored(x, model, np.argsort(chances[samples]))
            varies[rows] = np.sum(values[rows] ** 2, axis=1) > REDUNDANT * len(samples) * np.var(x, axis=1)
            varies[rows] &= np.ptp(x, axis=1) > 0
        notes[members[~varies]] = "not tested: constant" + ", given the covariates" * (len(model.basis) > 1)
        for row in np.flatnonzero(varies & is_tied):
            yield Panel(members[[row]], samples, model.basis, scores[[row]], values[[row]], scores[row], WITH_TIES)
        if (keep := varies & ~is_tied).any():
            kind = SHARED if len(samples) == data.design.size else WITH_GAPS
            permuted = normal_scores(np.arange(1, len(samples) + 1))
            rows_kept = slice(None) if keep.all() else keep
            yield Panel(members[keep], samples, model.basis, scores[rows_kept], values[rows_kept], permuted, kind)


def _scored(x: Floats, model: LinearModel, shuffled: Ints) -> tuple[Floats, Floats, Bools]:
    """Returns the residuals of the scores and of the values, and which rows have many ties. Those are scored as they
    are, and equal values get equal scores.

    One outlier can drag the fit to the covariates so far that the other residuals follow the covariates. Their scores
    then lose most of their length to a second fit, and the outlier stands out as no permuted score does. So the values
    are scored first, and the residuals several times. They are ranked on the scale on which a rare variant sees them.
    """
    free = np.sqrt(np.maximum(1 - np.sum(model.basis**2, axis=0), REDUNDANT))
    tied_scores, untied = normal_scores(ranked(x)), normal_scores(np.arange(1, x.shape[1] + 1))
    scores, residuals = np.empty(x.shape), model.residuals(tied_scores)
    sizes = np.round(residuals / free, 9)  # those that differ by rounding alone are ties
    is_tied = (_tied_share(x) > MANY_TIED_VALUES) | (_tied_share(sizes) > MANY_TIED_RESIDUALS)
    order = shuffled[np.argsort(sizes[:, shuffled], axis=1, kind="stable")]
    for _ in range(ROUNDS):
        np.put_along_axis(scores, order, untied, axis=1)
        left = model.residuals(scores * (free / np.sqrt(np.mean(free**2))))
        order = np.argsort(left / free, axis=1)
    return np.where(is_tied[:, None], residuals, left), model.residuals(x), is_tied
