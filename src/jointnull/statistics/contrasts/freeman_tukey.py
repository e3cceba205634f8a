"""The Freeman-Tukey test: a contrast of proportions after the double arcsine transform."""

from collections.abc import Iterable, Iterator

import numpy as np

from jointnull._util.arrays import Array, Floats, Ints
from jointnull.statistics.contrasts.base import CentredContrast, ContrastRows, Share, constant, counts_observed
from jointnull.statistics.contrasts.strata import Summands, Sums, over_groups, ratio
from jointnull.statistics.observed import Observed, symmetric_pvalues


class FreemanTukey(CentredContrast):
    def _share(self, sums: Sums, contrast: Ints) -> tuple[Share, Floats]:
        coefficients, weight = self.weighted(sums, contrast)
        value = over_groups(coefficients * _transformed(sums))
        return Share(sums.size, value, np.zeros((1, 1)), over_groups(coefficients**2 / (sums.n + 0.5))), weight

    def shares(self, rows: ContrastRows) -> Iterator[Share]:
        return (self._share(sums, rows.contrast)[0] for sums in self.observed_sums(rows))

    def _standardized(self, strata: Iterable[Sums], contrast: Ints) -> tuple[Floats, Floats]:
        """z, and the standard error of the strata's weighted mean."""
        value = variance = weights = np.zeros((len(contrast), 1))
        for sums in strata:
            share, weight = self._share(sums, contrast)
            value, variance, weights = value + share.observed, variance + share.variance, weights + weight
        se = np.sqrt(variance)
        return value / np.where(se > 0, se, np.nan), ratio(se, weights)

    def observe_rows(self, rows: ContrastRows) -> Observed:
        strata = list(self.observed_sums(rows))
        z, se = (values[:, 0] for values in self._standardized(strata, rows.contrast))
        z[constant(rows.x)] = np.nan
        n, events = (~np.isnan(rows.x)).sum(axis=1), np.nansum(rows.x, axis=1)
        observed = counts_observed(rows.x, n, z * se, se, z, symmetric_pvalues(z, self.settings.alternative))
        observed.events = np.minimum(events, n - events)
        self.note_empty_groups(observed, strata)
        return observed

    def statistics(self, prepared: tuple[Summands, Ints], operand: Array, permuted: bool) -> Floats:
        summands, contrast = prepared
        return self._standardized(summands.sums(operand, permuted), contrast)[0]

    def pvalues(self, prepared: tuple[Summands, Ints], operand: Array, permuted: bool) -> Floats:
        p = symmetric_pvalues(self.statistics(prepared, operand, permuted), self.settings.alternative)
        return np.nan_to_num(p, copy=False, nan=1.0)


def _transformed(sums: Sums) -> Floats:
    """Returns the transformed counts, from a table for each group, where its size is fixed."""
    if sums.n.size > len(sums.n):
        return _double_arcsine(sums.values, sums.n)
    tables = (_double_arcsine(np.arange(size + 1), size) for size in sums.n.ravel())
    return np.stack([table[counts.astype(np.int64)] for table, counts in zip(tables, sums.values, strict=True)])


def _double_arcsine(count: Floats, size: Floats | float) -> Floats:
    return np.arcsin(np.sqrt(count / (size + 1))) + np.arcsin(np.sqrt((count + 1) / (size + 1)))
