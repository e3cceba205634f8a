"""The one-sample t test, and the paired one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jointnull._util.arrays import Array, Floats, RowSource
from jointnull.data.design import Column, Design
from jointnull.data.hypotheses import Keys
from jointnull.errors import InputError, counted, listing
from jointnull.kernels.jit import kernel
from jointnull.kernels.random import normals
from jointnull.kernels.screening import Rows
from jointnull.notices import Notice, notice
from jointnull.settings.statistic import Alternative, StatisticSettings
from jointnull.statistics.base import (
    DrawKind,
    Draws,
    GaussianFit,
    Resampler,
    Screen,
    Statistic,
    Through,
    expect,
    indicator,
)
from jointnull.statistics.diagnostics import MARGINALS, TRANSFORM, Flaw, Reliance, skew_flaws, typical_skew
from jointnull.statistics.group_sums import GroupSums
from jointnull.statistics.moments import (
    NOISE,
    centred_within,
    deviations,
    moments,
    origins_and_units,
    powers,
    studentized,
    unit_rows,
)
from jointnull.statistics.observed import Observed, symmetric_pvalues, t_observed
from jointnull.statistics.options import sample_weights, signed_ranks, tidied, two_groups
from jointnull.statistics.screens import rows_of


class OneSample(Statistic):
    _error_without_spread = np.nan  # a constant feature is not tested

    def __init__(self, design: Design, settings: StatisticSettings) -> None:
        super().__init__(design, settings)
        self.weights = sample_weights(design)

    def _values(self, x: Floats) -> Floats:
        return x

    def gather(self, features: RowSource, keys: Keys) -> Floats:
        x = features.take(keys.feature)
        values = self._values(x)
        if values is not x or self.settings.null_value:
            values = tidied(values - self.settings.null_value, x)
        return signed_ranks(values) if self.settings.ranks else values

    def observe(self, x: Floats) -> Observed:
        row = moments(x, self.weights)
        with np.errstate(all="ignore"):
            se = row.spread / np.sqrt(row.weight * (row.n - 1))
        observed = t_observed(
            n=row.n,
            difference=row.mean,
            se=np.where(row.spread > 0, se, self._error_without_spread),
            df=row.n - 1,
            offset=np.abs(row.origin) + abs(self.settings.null_value),
            null_value=self.settings.null_value,
            alternative=self.alternative,
            too_few=row.n < 2,
        )
        observed.skew = row.skew
        return self.with_options(observed)

    def influence(self, x: Floats) -> Floats:
        return deviations(x, moments(x, self.weights)) * (1.0 if self.weights is None else self.weights)

    def gaussian_fit(self, x: Floats) -> GaussianFit:
        row = moments(x, self.weights)
        residuals = deviations(x, row) * (1.0 if self.weights is None else np.sqrt(self.weights))
        effects = row.mean / row.spread * np.sqrt(row.weight * (row.n - 1))
        return GaussianFit(effects[:, None], unit_rows(residuals)[None], row.n[None] - 1)

    def resampler(self, kind: DrawKind, complete: bool) -> Resampler:
        expect(kind, "weights", "signs", "rotation")
        if kind == "rotation":
            return _Rotated(self.alternative, np.ones(self.design.size) if self.weights is None else self.weights)
        if self.weights is None and self.settings.standardize:
            return _Flipped(self.alternative) if kind == "signs" else _ReweightedMeans(complete)
        return GroupSums(self, np.zeros(self.design.size, dtype=np.int64), self.weights, "mean", kind, complete)

    def studentized(self, complete: bool) -> Resampler:
        inner = self.changed(standardize=True).resampler("weights", complete)
        return Through(inner, lambda x: centred_within(x, np.zeros(x.shape[1], dtype=np.int64), self.weights))

    def flaws(self, observed: Observed, x: Floats) -> list[Flaw]:
        """Sign flips assume symmetry."""
        spoils: tuple[Reliance, ...] = (*MARGINALS, "exchangeability")
        found, typical = skew_flaws(observed, 2.0, spoils), typical_skew(observed)
        if found or not typical:
            return found
        return [Flaw("skewed-features", f"The features are skewed (typical skewness {typical:.1f})", spoils, TRANSFORM)]


class Paired(OneSample):
    """Each pair's second level minus its first. The pairs are this test's samples, so `design` has one row each."""

    _error_without_spread = 0.0  # the same difference in every pair separates the groups perfectly

    def __init__(self, design: Design, settings: StatisticSettings) -> None:
        groups, blocks = two_groups(design, settings.test), design.cells("blocks")
        members = np.full((2, blocks.max() + 1), -1)
        members[groups, blocks] = np.arange(design.size)
        crowded = members[groups, blocks] != np.arange(design.size)
        if crowded.any():
            raise InputError(
                f"A pair holds one sample of each group, but {listing(_block_names(design, crowded))} of `blocks` "
                "has more. Correct `blocks`, or use `f_block`."
            )
        whole = members.min(axis=0) >= 0
        self.unpaired = _block_names(design, ~whole[blocks])
        if whole.sum() < 2:
            raise InputError("`t_paired` needs at least two pairs. In `blocks`, give both samples of a pair one name.")
        self.first, self.second = members[:, whole]
        roles: dict[str, tuple[Column, ...]] = {}
        for weights in design.columns("weights"):
            if not np.array_equal(weights.values[self.first], weights.values[self.second]):
                raise InputError(f"The weights {weights.name!r} differ within a pair. Give each pair one weight.")
            roles["weights"] = (weights.take(self.first),)
        super().__init__(Design(len(self.first), roles), settings)

    def _values(self, x: Floats) -> Floats:
        return np.ascontiguousarray(x[:, self.second] - x[:, self.first])

    def unit_names(self, samples: Sequence[str]) -> Sequence[str]:
        return [f"{samples[second]} - {samples[first]}" for first, second in zip(self.first, self.second, strict=True)]

    def notices(self, observed: Observed, resampling: str) -> list[Notice]:
        found = super().notices(observed, resampling)
        if self.unpaired:
            text = f"Left out {counted(len(self.unpaired), 'pair')} with only one sample: {listing(self.unpaired)}."
            found.append(notice("samples-left-out", text))
        return found


def _block_names(design: Design, samples: Array) -> list[str]:
    parts = [np.array(names)[codes[samples]] for codes, names in (c.groups() for c in design.columns("blocks"))]
    return list(dict.fromkeys("/".join(names) for names in zip(*parts, strict=True)))


class _MeanSums(NamedTuple):
    values: Floats
    squares: Floats  # each row's sum of them
    n: Floats


class _Flipped(Resampler):
    """Flipping signs leaves the raw sum of squares alone, so one product is enough."""

    def __init__(self, alternative: Alternative) -> None:
        self.alternative = alternative
        self.screen = Screen(self._columns, self._rows)

    def _columns(self, draws: Draws) -> Floats:
        assert draws.signs is not None
        return draws.signs[:, None] / np.sqrt(draws.signs.shape[1])

    def _rows(self, x: Floats) -> Rows:
        values, _, n = self.prepare(x)
        return rows_of(values, np.sqrt(np.maximum(n - 1, 0)), 1.0, np.isnan(x), np.empty((0, x.shape[1])))

    def operands(self, draws: Draws) -> Floats:
        assert draws.signs is not None
        return np.ascontiguousarray(draws.signs.T)

    def prepare(self, x: Floats) -> _MeanSums:
        values, squares, present = np.split(powers(x, np.zeros(len(x)), origins_and_units(x)[1], True), 3)
        return _MeanSums(values, squares.sum(axis=1), present.sum(axis=1))

    def compute(self, prepared: _MeanSums, operands: Floats) -> Floats:
        return _flipped(prepared.values @ operands, prepared.squares, prepared.n)

    def pvalues(self, prepared: _MeanSums, operands: Floats) -> Floats:
        return symmetric_pvalues(self.compute(prepared, operands), self.alternative, prepared.n[:, None] - 1)


class _Rotated(Resampler):
    """A random direction takes the place of the constant one, whose length is the root of a row's count."""

    def __init__(self, alternative: Alternative, weights: Floats) -> None:
        self.flipped, self.root = _Flipped(alternative), np.sqrt(weights)

    def operands(self, draws: Draws) -> Floats:
        assert draws.keys is not None
        return np.ascontiguousarray(normals(draws.keys, len(self.root)).T)

    def prepare(self, x: Floats) -> tuple[_MeanSums, Floats]:
        return self.flipped.prepare(x * self.root), indicator(~np.isnan(x))

    def compute(self, prepared: tuple[_MeanSums, Floats], operands: Floats) -> Floats:
        rows, present = prepared
        with np.errstate(all="ignore"):
            sums = rows.values @ operands * np.sqrt(rows.n[:, None] / (present @ operands**2))
        return _flipped(sums, rows.squares, rows.n)

    def pvalues(self, prepared: tuple[_MeanSums, Floats], operands: Floats) -> Floats:
        df = prepared[0].n[:, None] - 1
        return symmetric_pvalues(self.compute(prepared, operands), self.flipped.alternative, df)


class _SampleWeights(NamedTuple):
    weights: Floats  # samples by resamples
    totals: Floats


class _ReweightedMeans(Resampler):
    def __init__(self, complete: bool) -> None:
        self.complete = complete

    def operands(self, draws: Draws) -> _SampleWeights:
        assert draws.weights is not None
        return _SampleWeights(np.ascontiguousarray(draws.weights.T), draws.weights.sum(axis=1))

    def prepare(self, x: Floats) -> tuple[Floats, Floats]:
        origins, units = origins_and_units(x)
        return powers(x, origins, units, not self.complete), origins / units

    def compute(self, prepared: tuple[Floats, Floats], operands: _SampleWeights) -> Floats:
        stacked, origins = prepared
        return _reweighted(stacked @ operands.weights, operands.totals, origins)


@kernel
def _flipped(sums: Floats, raw: Floats, n: Floats) -> Floats:
    for j in range(len(sums)):
        row, per_sample, squares = sums[j], 1.0 / n[j], raw[j]
        factor = per_sample / (n[j] - 1)
        noise = NOISE * n[j] * squares * factor
        for b in range(len(row)):
            mean = row[b] * per_sample
            row[b] = studentized(mean, (squares - row[b] * mean) * factor, noise)
    return sums


@kernel
def _reweighted(sums: Floats, n: Floats, origins: Floats) -> Floats:
    rows = len(origins)
    for j in range(rows):
        if len(sums) == 3 * rows:
            n = sums[2 * rows + j]
        row, raw, origin = sums[j], sums[rows + j], origins[j]
        for b in range(len(row)):
            mean, factor = row[b] / n[b], 1.0 / (n[b] * (n[b] - 1))
            row[b] = studentized(origin + mean, (raw[b] - row[b] * mean) * factor, NOISE * n[b] * raw[b] * factor)
    return sums[:rows]
