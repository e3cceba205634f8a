"""Spearman's and Wilcoxon's tests with missing values: the outcome is ranked among each feature's own samples."""

import numpy as np

from jointnull._util.arrays import Bools, Floats, Ints
from jointnull.kernels.jit import kernel
from jointnull.settings.statistic import Alternative
from jointnull.statistics.base import Draws, Resampler
from jointnull.statistics.moments import deviations, moments, unit_rows
from jointnull.statistics.observed import symmetric_pvalues


class RerankedOutcome(Resampler):
    """A permutation changes which outcomes a feature has, so they are ranked again in each."""

    def __init__(self, y: Floats, alternative: Alternative = "two-sided", fisher_z: bool = False) -> None:
        self.order, self.alternative, self.fisher_z = np.argsort(y, kind="stable"), alternative, fisher_z
        self.ends_tie = np.append(np.diff(y[self.order]) != 0, True)

    def operands(self, draws: Draws) -> Ints:
        assert draws.source is not None
        return np.ascontiguousarray(draws.source[:, self.order])

    def prepare(self, x: Floats) -> Floats:
        """Returns the features as samples by features, centred and with length 1."""
        return np.ascontiguousarray(np.where(np.isnan(x), np.nan, unit_rows(deviations(x, moments(x)))).T)

    def observed(self, x: Floats) -> Floats:
        """Returns the correlations, above the root of the ranks' sum of squares."""
        return _correlations(self.prepare(x), self.order[None], self.ends_tie)[:, 0]

    def compute(self, prepared: Floats, operands: Ints) -> Floats:
        r, df = _correlations(prepared, operands, self.ends_tie)[0].T, self._df(prepared)
        with np.errstate(all="ignore"):
            return np.arctanh(r) * np.sqrt(df - 1) if self.fisher_z else r * np.sqrt(df / (1 - r * r))

    def pvalues(self, prepared: Floats, operands: Ints) -> Floats:
        df = None if self.fisher_z else self._df(prepared)
        return symmetric_pvalues(self.compute(prepared, operands), self.alternative, df)

    def _df(self, prepared: Floats) -> Floats:
        df = np.sum(~np.isnan(prepared), axis=0)[:, None] - 2.0
        return np.where(df > self.fisher_z, df, np.nan)


@kernel
def _correlations(x: Floats, source: Ints, ends_tie: Bools) -> Floats:
    """The inner loops run over the features, so that they vectorise."""
    lanes = x.shape[1]
    out, sums = np.empty((2, len(source), lanes)), np.empty((5, lanes))
    seen, tied, total, products, squares = sums[0], sums[1], sums[2], sums[3], sums[4]
    for b in range(len(source)):
        sums[:] = 0.0
        for i in range(len(ends_tie)):
            values = x[source[b, i]]
            for k in range(lanes):
                tied[k] += 1.0 if values[k] == values[k] else 0.0
                total[k] += values[k] if values[k] == values[k] else 0.0
            if ends_tie[i]:
                for k in range(lanes):
                    rank = seen[k] + (tied[k] + 1) / 2
                    products[k] += rank * total[k]
                    squares[k] += rank * rank * tied[k]
                    seen[k], tied[k], total[k] = seen[k] + tied[k], 0.0, 0.0
        for k in range(lanes):
            length = np.sqrt(squares[k] - seen[k] * (seen[k] + 1) ** 2 / 4)
            r = products[k] / length if length > 0 else np.nan
            out[0, b, k], out[1, b, k] = np.sign(r) if abs(r) > 1 - 1e-14 else r, length
    return out
