"""Fisher's exact test of the groups scored 1 against those scored -1."""

from collections.abc import Iterable, Iterator

import numpy as np

from jointnull._util.arrays import Array, Floats, Ints
from jointnull.errors import InputError
from jointnull.statistics.contrasts.base import ContrastRows, constant, counts_observed
from jointnull.statistics.contrasts.exact import Tables, Tail
from jointnull.statistics.contrasts.strata import Summands, Sums, over_groups, per_row, ratio
from jointnull.statistics.contrasts.trend import Trend
from jointnull.statistics.observed import Observed


class Fisher(Trend):
    """An exact trend test on two merged groups. Its statistic, for maxT, is the standardised count."""

    def default_contrasts(self) -> dict[str, list[float]]:
        control, *others = names = self.layout.group_names
        return {f"{other} vs {control}": [(name == other) - (name == control) for name in names] for other in others}

    def exact_tables(self) -> Tables:
        if self.layout.design.columns("blocks"):
            raise InputError("`fisher` takes no strata. Use `cochran_armitage` with `exact: true`, which does.")
        for label, row in zip(self.contrast_names, self.coefficients.tolist(), strict=True):
            if set(row) - {0} != {-1, 1}:
                raise InputError(
                    f"`contrasts`: {label!r} does not suit `fisher`. Give 1 and -1 to the groups to compare, and 0 to "
                    "any that are left out."
                )
        count = len(self.coefficients)
        self.scores, self.origins = np.tile([0.0, 1.0], (count, 1)), np.zeros(count)
        self.continuity, self.binomial = np.zeros(count), False
        alternative = self.settings.alternative
        tail: Tail = self.settings.fisher_two_sided if alternative == "two-sided" else alternative
        return Tables(self.scores.astype(np.int64), tail, np.inf, self.continuity, self.binomial)

    def _merged(self, strata: Iterator[Sums], contrast: Ints) -> Iterator[Sums]:
        (sums,) = strata
        if self.coefficients.tolist() == [[-1, 1]]:
            yield sums
            return
        sides = [per_row(self.coefficients, contrast) == sign for sign in (-1, 1)]
        n, values = (np.stack([over_groups(side * counts) for side in sides]) for counts in (sums.n, sums.values))
        size, total = (sums.size, sums.total) if self.coefficients.all() else (over_groups(n), over_groups(values))
        yield Sums(n, values, size, total, total)

    def observed_sums(self, rows: ContrastRows) -> Iterator[Sums]:
        return self._merged(super().observed_sums(rows), rows.contrast)

    def resampled_sums(self, summands: Summands, contrast: Ints, operand: Array, permuted: bool) -> Iterator[Sums]:
        return self._merged(summands.sums(operand, permuted), contrast)

    def standardized(self, strata: Iterable[Sums], contrast: Ints) -> tuple[Floats, Floats]:
        """Two groups without an event differ by 0. Dropping such a contrast would let the labels pick the family."""
        (sums,) = strata
        z, se = super().standardized([sums], contrast)
        level = (se == 0) & (sums.n[0] * sums.n[1] > 0)
        return (np.where(level, 0.0, z) if level.any() else z), se

    def observe_rows(self, rows: ContrastRows) -> Observed:
        (sums,) = self.observed_sums(rows)
        z, se = self.standardized([sums], rows.contrast)
        z[constant(rows.x)] = np.nan
        proportions = sums.values / np.where(sums.n > 0, sums.n, np.nan)
        se = se * ratio(sums.size, sums.n[0] * sums.n[1])
        p = self.pvalues_of([sums], rows.contrast)
        n = np.broadcast_to(sums.size, z.shape)
        return counts_observed(rows.x, n[:, 0], (proportions[1] - proportions[0])[:, 0], se[:, 0], z[:, 0], p[:, 0])
