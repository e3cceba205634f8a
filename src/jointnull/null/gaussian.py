"""Nulls drawn from a normal distribution: of the statistics themselves, or of the data.

Neither forms a covariance matrix. If the rows of R are residuals and g is standard normal, R g has covariance R R'.
"""

from typing import NamedTuple

import numpy as np

from jointnull._util.arrays import Array, Floats
from jointnull.kernels.jit import kernel, summing_kernel
from jointnull.kernels.random import bits, normals
from jointnull.null.schemes import Resamples
from jointnull.statistics.base import DrawKind, Draws, GaussianFit, Resampler, Statistic
from jointnull.statistics.moments import unit_rows

KEPT_NORMALS = 1 << 23  # a block's normals beyond this are drawn again for each tile
PRODUCT_COLUMNS = 1024


class _Normals(Resamples):
    kind: DrawKind = "normals"

    def draw(self, start: int, stop: int) -> Draws:
        return Draws(keys=_keys(self.key, start, stop))


class InfluenceCurves(_Normals):
    def resampler(self, complete: bool) -> Resampler:
        return _Multiplied(self.statistic)


class ParametricBootstrap(_Normals):
    def resampler(self, complete: bool) -> Resampler:
        return _Simulated(self.statistic)


class Rotations(_Normals):
    """The test turns each key into a random direction in the space that its nuisance terms leave."""

    kind = "rotation"


class DrawnOutcomes(_Normals):
    """The test turns each key into cases and controls, drawn from its model without the features."""

    kind = "outcomes"


def _errors(statistic: Statistic, x: Floats) -> Floats:
    """Returns what turns a standardized statistic into the one that is asked for."""
    unit = None if statistic.settings.standardize else statistic.observe(x.copy()).unit
    return np.ones(len(x)) if unit is None else unit


class _Multiplied(Resampler):
    """Normal statistics, correlated as the estimates' influence curves are."""

    def __init__(self, statistic: Statistic) -> None:
        self.statistic = statistic

    def operands(self, draws: Draws) -> Floats:
        assert draws.keys is not None
        return np.ascontiguousarray(normals(draws.keys, self.statistic.design.size).T)

    def prepare(self, x: Floats) -> Floats:
        errors, curves = _errors(self.statistic, x), unit_rows(self.statistic.influence(x))
        return curves * np.where(curves.any(axis=1), errors, np.nan)[:, None]

    def compute(self, prepared: Floats, operands: Floats) -> Floats:
        return prepared @ operands


class _Noise(NamedTuple):
    keys: Array
    normals: Floats | None  # None where they are too many to keep


class _Simulated(Resampler):
    """New samples from the fitted model, in orthonormal coordinates: first the contrasts, then the residuals."""

    def __init__(self, statistic: Statistic) -> None:
        self.statistic, self.samples = statistic, statistic.design.size
        self.step = max(1, PRODUCT_COLUMNS // self.samples)

    def operands(self, draws: Draws) -> _Noise:
        assert draws.keys is not None
        kept = len(draws.keys) * self.samples**2 <= KEPT_NORMALS
        return _Noise(draws.keys, normals(draws.keys, self.samples**2) if kept else None)

    def prepare(self, x: Floats) -> tuple[Floats, GaussianFit]:
        errors = _errors(self.statistic, x)
        effects, residuals, df = map(np.ascontiguousarray, self.statistic.gaussian_fit(x))
        return errors, GaussianFit(effects, residuals, df)

    def compute(self, prepared: tuple[Floats, GaussianFit], operands: _Noise) -> Floats:
        (errors, fit), keys, n = prepared, operands.keys, self.samples
        out = np.empty((len(errors), len(keys)))
        for first in range(0, len(keys), self.step):
            own = slice(first, first + self.step)
            drawn = normals(keys[own], n * n) if operands.normals is None else operands.normals[own]
            noise = (fit.residuals @ drawn.reshape(-1, n).T).reshape(*fit.df.shape, -1, n)
            numerator, variance = _ratio_parts(noise, fit.effects, fit.df, self.statistic.is_f)
            if not self.statistic.settings.standardize:
                out[:, own] = numerator * errors[:, None]
            else:
                out[:, own] = numerator / (variance if self.statistic.is_f else np.sqrt(variance))
        return out


@kernel
def _keys(key: np.uint64, start: int, stop: int) -> Array:
    keys = np.empty(stop - start, dtype=np.uint64)
    for b in range(len(keys)):
        keys[b] = bits(key, start + b)
    return keys


@summing_kernel
def _ratio_parts(noise: Floats, effects: Floats, df: Floats, is_f: bool) -> tuple[Floats, Floats]:
    sets, rows, width, _ = noise.shape
    contrasts = effects.shape[1]
    numerator, variance = np.zeros((rows, width)), np.zeros((rows, width))
    for j in range(rows):
        used = contrasts - np.isnan(effects[j]).sum()
        for b in range(width):
            for c in range(contrasts):
                value = effects[j, c]
                for s in range(sets):
                    value += noise[s, j, b, c]
                if value == value:
                    numerator[j, b] += value * value / used if is_f else value
            for s in range(sets):
                residuals, squares = noise[s, j, b, contrasts : contrasts + int(df[s, j])], 0.0
                for i in range(len(residuals)):
                    squares += residuals[i] * residuals[i]
                variance[j, b] += squares / len(residuals)
    return numerator, variance
