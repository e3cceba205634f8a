"""t and F statistics of fixed groups from each group's own sums: any draws, weights and options.

The plain t tests have faster resamplers of their own.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from jointnull._util.arrays import Floats, Ints
from jointnull.kernels.jit import kernel
from jointnull.statistics.base import DrawKind, Draws, Resampler, Statistic, indicator
from jointnull.statistics.moments import NOISE, moments, origins_and_units, powers, studentized
from jointnull.statistics.observed import f_pvalues, symmetric_pvalues

Form = Literal["mean", "welch", "pooled", "f"]
MEAN, WELCH, POOLED, F = range(4)
FORMS = {"mean": MEAN, "welch": WELCH, "pooled": POOLED, "f": F}
SUM, SQUARES, WEIGHT, COUNT = range(4)


class _Prepared(NamedTuple):
    terms: Floats  # SUM and SQUARES, and with missing values WEIGHT and COUNT; each is hypotheses by samples
    origins: Floats
    units: Floats


class _Operands(NamedTuple):
    sizes: Floats  # each group's weight and count in each resample
    members: tuple[Floats, ...]  # for each group, samples by resamples
    signs: Floats | None


class GroupSums(Resampler):
    """A sample's weight goes wherever its features go."""

    def __init__(
        self, test: Statistic, groups: Ints, weights: Floats | None, form: Form, kind: DrawKind, complete: bool
    ) -> None:
        self.test, self.groups, self.form, self.kind, self.complete = test, groups, form, kind, complete
        self.weights = np.ones(len(groups)) if weights is None else weights
        # Under the bootstrap a group draws from its own samples only, so its product can skip the others.
        self.samples: list[Ints | slice] = [
            np.flatnonzero(groups == group) if kind == "weights" else slice(None) for group in range(groups.max() + 1)
        ]

    def operands(self, draws: Draws) -> _Operands:
        even = [draws.spread(indicator(self.groups == group), 2) for group in range(len(self.samples))]
        sizes = np.array([[self.weights @ matrix, matrix.sum(axis=0)] for matrix in even])[:, :, None]
        signs = draws.spread(np.ones(len(self.groups))) if self.kind == "signs" else None
        members = tuple(matrix[samples] for matrix, samples in zip(even, self.samples, strict=True))
        return _Operands(sizes, members, signs)

    def prepare(self, x: Floats) -> list[_Prepared]:
        if self.kind == "replacement":
            self._centre_cells(x)
        origins, units = origins_and_units(x)
        if self.kind == "signs":
            origins[:] = 0.0
        terms = powers(x, origins, units, not self.complete).reshape(-1, *x.shape)
        terms = terms * self.weights if self.complete else np.concatenate([terms * self.weights, terms[-1:]])
        return [_Prepared(np.ascontiguousarray(terms[..., own]), origins / units, units) for own in self.samples]

    def _centre_cells(self, x: Floats) -> None:
        """Westfall and Young pool the residuals, so that real effects stay out of the null."""
        cells = self.test.design.cells("outcome", "blocks")
        for cell in range(cells.max() + 1):
            own = moments(x[:, cells == cell], self.weights[cells == cell])
            x[:, cells == cell] = (x[:, cells == cell] - own.origin[:, None]) - own.centre[:, None]

    def _parts(self, prepared: list[_Prepared], operands: _Operands) -> Floats:
        terms, origins, units = prepared[0]
        sums = np.empty((len(prepared), *terms.shape[:2], operands.sizes.shape[-1]))
        for group, own in enumerate(prepared):
            np.matmul(own.terms, operands.members[group], out=sums[group])
        if operands.signs is not None:
            np.matmul(terms[SUM], operands.signs, out=sums[0, SUM])
        sizes = operands.sizes if self.complete else np.ascontiguousarray(sums[:, WEIGHT:])
        noise = NOISE * len(self.groups)
        if self.form == "f":
            return _f(sums, sizes, noise)
        return _t(sums, sizes, origins, units, FORMS[self.form], self.test.settings.standardize, noise)

    def compute(self, prepared: list[_Prepared], operands: _Operands) -> Floats:
        return self._parts(prepared, operands)[0]

    def pvalues(self, prepared: list[_Prepared], operands: _Operands) -> Floats:
        parts = self._parts(prepared, operands)
        if self.form == "f":
            return f_pvalues(parts[0], parts[2], parts[1])
        return symmetric_pvalues(parts[0], self.test.alternative, parts[1])


@kernel
def _t(
    sums: Floats, sizes: Floats, origins: Floats, units: Floats, form: int, standardize: bool, noise: float
) -> Floats:
    """Statistics above their degrees of freedom. The last group is compared with the first, or with 0."""
    last, rows, width = len(sums) - 1, sums.shape[2], sums.shape[3]
    out = np.empty((2, rows, width))
    for j in range(rows):
        own = j if sizes.shape[2] > 1 else 0
        for r in range(width):
            n_a, n_b = sizes[0, 1, own, r], sizes[last, 1, own, r]
            per_a, per_b = 1.0 / sizes[0, 0, own, r], 1.0 / sizes[last, 0, own, r]
            mean_a, mean_b = sums[0, SUM, j, r] * per_a, sums[last, SUM, j, r] * per_b
            raw_a, raw_b = sums[0, SQUARES, j, r], sums[last, SQUARES, j, r]
            within_a, within_b = raw_a - sums[0, SUM, j, r] * mean_a, raw_b - sums[last, SUM, j, r] * mean_b
            difference, df = mean_b - mean_a, n_a + n_b - 2
            factor_a, factor_b = per_a / (n_a - 1), per_b / (n_b - 1)
            if form == MEAN:
                difference, df, factor_a = origins[j] + mean_b, n_b - 1, 0.0
            elif form == POOLED:
                factor_a = factor_b = (per_a + per_b) / df
            variance = within_a * factor_a + within_b * factor_b
            if form == WELCH:
                share = within_a * factor_a / variance if variance > 0 else 0.5
                df = 1.0 / (share * share / (n_a - 1) + (1 - share) * (1 - share) / (n_b - 1))
            t = studentized(difference, variance, noise * (raw_a + raw_b) * max(factor_a, factor_b))
            enough = df > 0 and min(factor_a, factor_b) >= 0
            out[0, j, r] = (t if enough else np.nan) if standardize else difference * units[j]
            out[1, j, r] = df
    return out


@kernel
def _f(sums: Floats, sizes: Floats, noise: float) -> Floats:
    """Statistics, above the degrees of freedom of their denominators and numerators."""
    groups, _, rows, width = sums.shape
    out = np.empty((3, rows, width))
    raw, fitted, total, weight = np.empty(width), np.empty(width), np.empty(width), np.empty(width)
    for j in range(rows):
        own = j if sizes.shape[2] > 1 else 0
        f, df, numerator = out[0, j], out[1, j], out[2, j]
        for r in range(width):
            raw[r] = fitted[r] = total[r] = weight[r] = df[r] = 0.0
            numerator[r] = -1.0
        for g in range(groups):
            first, second, w, n = sums[g, SUM, j], sums[g, SQUARES, j], sizes[g, 0, own], sizes[g, 1, own]
            for r in range(width):
                fitted[r] += first[r] * first[r] / w[r] if n[r] > 0 else 0.0
                numerator[r] += 1.0 if n[r] > 0 else 0.0
            for r in range(width):
                raw[r] += second[r]
                total[r] += first[r]
            for r in range(width):
                weight[r] += w[r]
                df[r] += n[r]
        for r in range(width):
            df[r] -= numerator[r] + 1
            between, within = max(fitted[r] - total[r] * total[r] / weight[r], 0.0), raw[r] - fitted[r]
            separated = math.inf if between > noise * raw[r] else np.nan
            ratio = between * df[r] / (within * numerator[r]) if within > noise * raw[r] else separated
            f[r] = ratio if min(df[r], numerator[r]) > 0 else np.nan
    return out
