"""Peto's test: a trend in the prevalence of incidental tumours and in the mortality from fatal ones."""

from collections.abc import Iterator

import numpy as np

from jointnull._util.arrays import Array, Bools, Floats
from jointnull.data.design import Design
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.contrasts.base import ContrastRows, counts_observed
from jointnull.statistics.contrasts.strata import Sums, over_groups
from jointnull.statistics.contrasts.trend import Trend
from jointnull.statistics.observed import Observed
from jointnull.statistics.options import merged_times

INCIDENTAL, FATAL = 1, 2


class Peto(Trend):
    largest = 2.0
    tables_on_request = True
    coding = "0 (no tumour), 1 (incidental) or 2 (fatal)"

    def __init__(self, design: Design, settings: StatisticSettings) -> None:
        super().__init__(design, settings)
        times = design.column("time").numbers() if design.columns("time") else np.ones(design.size)
        self.times, self.deaths = np.unique(merged_times(times)[self.layout.order], return_inverse=True)

    def stratum_labels(self) -> list[tuple[str, str]]:
        prevalence = [(name, "prevalence") for name in self.layout.stratum_names()]
        return prevalence + [(f"{time:.15g}", "mortality") for time in self.times]

    def observed_sums(self, rows: ContrastRows) -> Iterator[Sums]:
        """A fatal tumour leaves its prevalence stratum. All that die at a time or later are at risk then."""
        x, strata = rows.x, np.repeat(np.arange(len(self.layout.strata)), np.diff(self.layout.edges))
        at_risk = np.cumsum(self._counts(~np.isnan(x), self.deaths)[::-1], axis=0)[::-1]
        sizes = [*self._counts(x < FATAL, strata), *at_risk]
        events = [*self._counts(x == INCIDENTAL, strata), *self._counts(x == FATAL, self.deaths)]
        for n, values in zip(sizes, events, strict=True):
            total = over_groups(values)
            yield Sums(n, values, over_groups(n), total, total)

    def _counts(self, marked: Bools, strata: Array) -> Floats:
        """Strata by groups by hypotheses by 1."""
        shape = (int(strata.max()) + 1, len(self.layout.group_names), len(marked))
        hypotheses, samples = np.nonzero(marked)
        cells = np.ravel_multi_index((strata[samples], self.layout.groups[samples], hypotheses), shape)
        return np.bincount(cells, minlength=int(np.prod(shape))).reshape(*shape, 1).astype(np.float64)

    def observe_rows(self, rows: ContrastRows) -> Observed:
        strata = list(self.observed_sums(rows))
        z, se = self.standardized(strata, rows.contrast)
        p = self.pvalues_of(strata, rows.contrast)
        n = (~np.isnan(rows.x)).sum(axis=1)
        observed = counts_observed(rows.x, n, (z * se)[:, 0], se[:, 0], z[:, 0], p[:, 0])
        if self.tables is None:
            observed.events = (rows.x > 0).sum(axis=1).astype(np.float64)
        observed.annotate(observed.testable, "no p_raw: Peto's test can't be resampled")
        return observed
