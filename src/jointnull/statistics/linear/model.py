"""Least squares of many features on one design, each on the samples where it has a value."""

import math
from typing import NamedTuple

import numpy as np

from jointnull._util.arrays import Array, Bools, Floats, Ints
from jointnull.data.design import Design
from jointnull.errors import InputError
from jointnull.kernels.jit import dot, inline, kernel, summing_kernel
from jointnull.kernels.random import normals
from jointnull.statistics.moments import centred, centred_within, unit_rows

# A column of which no more than this share of the sum of squares is left, given the earlier ones, is redundant.
REDUNDANT = 1e-10
EPS = 2.0**-52


class Fit(NamedTuple):
    """One entry per feature. Effects and sums of squares are in `unit`s of the feature."""

    n: Floats
    offset: Floats
    unit: Floats
    rss: Floats
    df: Floats
    pivot: Floats  # the length of the last basis column on the feature's samples, given the earlier ones
    effects: Floats  # features by target columns, made orthonormal; NaN for a redundant one


def dummies(codes: Ints) -> Floats:
    """Returns a row of indicators for each level but the first."""
    return (codes == np.arange(1, codes.max() + 1)[:, None]).astype(np.float64)


def covariate_rows(design: Design) -> Floats:
    """Numbers as they are, and text as a factor."""
    rows = [np.empty((0, design.size))]
    for column in design.columns("covariates"):
        codes, levels = column.groups()
        if column.levels is not None and len(levels) > design.size / 2 + 1:
            raise InputError(
                f"The covariate {column.name!r} holds text, with {len(levels)} different values in {design.size} "
                "samples, which is too many for a factor. Correct it if it should hold numbers, or leave it out."
            )
        rows.append(column.numbers()[None] if column.levels is None else dummies(codes))
    return np.vstack(rows)


class LinearModel:
    """`basis` has orthonormal rows: the intercept, the nuisance columns that are not redundant, then the targets.

    Weights are those of weighted least squares. The basis and all residuals are multiplied by their roots.
    `blocks` are absorbed: all is centred within them, so that their number costs nothing.
    """

    def __init__(self, nuisance: Floats, targets: Floats, weights: Floats | None, blocks: Ints | None = None) -> None:
        self.blocks = np.zeros(0, dtype=np.int64) if blocks is None else blocks
        self.weighted = weights is not None
        self.root = np.ones(nuisance.shape[1]) if weights is None else np.sqrt(weights)
        self.basis = unit_rows(self.root[None])
        for column in nuisance:
            self._add(column)
        self.nuisance = len(self.basis)
        self.lengths = [self._add(column) for column in targets]  # in the targets' own units; 0 if redundant
        self.tested = len(self.basis) - self.nuisance  # how many of the last columns an F test is about
        self.turn = np.eye(len(self.basis) - self.nuisance)

    def _add(self, column: Floats) -> float:
        centred = (column - np.median(column)) * self.root
        start = left = unit_rows(centred)
        if len(self.blocks):
            left = self.within_blocks(left[None])[0]
        for _ in range(2):  # the second pass removes the rounding error of the first
            left = left - (self.basis * (self.basis * left).sum(axis=1, keepdims=True)).sum(axis=0)
        share = float((left * left).sum())
        if share <= REDUNDANT:
            return 0.0
        self.basis = np.vstack([self.basis, left / math.sqrt(share)])
        return float((centred * start).sum()) * math.sqrt(share)

    def within_blocks(self, rows: Floats) -> Floats:
        return centred_within(rows / self.root, self.blocks, self.root**2) * self.root

    def rotated_targets(self, keys: Array) -> Floats:
        """Targets by samples by resamples: orthonormal, and uniform in the space that the nuisance leaves."""
        nuisance, size = self.basis[: self.nuisance], len(self.root)
        drawn = normals(keys, (len(self.basis) - self.nuisance) * size).reshape(-1, size)
        if len(self.blocks):
            drawn = self.within_blocks(drawn)
        left = (drawn - drawn @ nuisance.T @ nuisance).reshape(len(keys), -1, size)
        frames, triangles = np.linalg.qr(left.transpose(0, 2, 1))
        frames *= np.sign(np.diagonal(triangles, axis1=1, axis2=2))[:, None]
        return np.einsum("ab,rib->air", self.turn, frames)

    def aligned_with(self, other: "LinearModel") -> None:
        """Aligns the rotations with the other model's. It is for a model with the same span of targets, so that a key
        rotates both alike."""
        self.turn = self.basis[self.nuisance :] @ other.basis[other.nuisance :].T

    def fit(self, x: Floats) -> Fit:
        """Overwrites `x` with the residuals, in the fit's units and with 0 for a missing value."""
        return self._fitted(x, self.basis)

    def residuals(self, x: Floats) -> Floats:
        """Returns the residuals, features by samples, in the features' own units, and missing where they are."""
        residuals = np.array(x, order="C")
        unit = self.fit(residuals).unit
        return np.where(np.isnan(x), np.nan, residuals * unit[:, None] / self.root)

    def reduce(self, x: Floats) -> Fit:
        """Works as `fit`, without the targets."""
        return self._fitted(x, self.basis[: self.nuisance])

    def _fitted(self, x: Floats, basis: Floats) -> Fit:
        """The kernel's code for gaps, or for blocks, is compiled only for those who have some."""
        out, effects = np.empty((6, len(x))), np.full((len(x), len(basis) - self.nuisance), np.nan)
        masked = np.empty_like(basis) if np.isnan(x).any() else None
        blocks, lengths = self.blocks if len(self.blocks) else None, np.ones((2, len(basis)))
        _fit(x, basis, self.root, blocks, masked, lengths, np.empty(x.shape[1], dtype=bool), out, effects)
        n, offset, unit, rss, df, pivot = out
        return Fit(n, offset, unit, rss, df, pivot, effects)


@inline
def _remove(row: Floats, direction: Floats, amount: float) -> None:
    for i in range(len(row)):
        row[i] -= amount * direction[i]


@kernel
def _absorb(values: Floats, present: Bools, blocks: Ints, root: Floats) -> int:
    """Centres the values that are present within their blocks. Returns how many blocks have any."""
    sums, counts = np.zeros(len(blocks)), np.zeros(len(blocks))
    for i in range(len(blocks)):
        sums[blocks[i]] += values[i] * root[i]
        counts[blocks[i]] += present[i] * root[i] * root[i]
    for i in range(len(blocks)):
        values[i] -= root[i] * sums[blocks[i]] / counts[blocks[i]] if present[i] else 0.0
    filled = 0
    for count in counts:
        filled += 1 if count > 0 else 0
    return filled


@summing_kernel
def _masked_basis(
    present: Bools, basis: Floats, own: Floats, lengths: Floats, blocks: Ints | None, root: Floats
) -> None:
    """Gram-Schmidt on the samples that have a value. A redundant column gets length 0."""
    for a in range(len(basis)):
        column, source = own[a], basis[a]
        for i in range(len(present)):
            column[i] = source[i] if present[i] else 0.0
        if blocks is not None:
            _absorb(column, present, blocks, root)
        for b in range(a):
            _remove(column, own[b], dot(column, own[b]))
        squares = dot(column, column)
        lengths[a] = math.sqrt(squares) if squares > REDUNDANT else 0.0
        factor = 1.0 / lengths[a] if lengths[a] else 0.0
        for i in range(len(present)):
            column[i] *= factor


@summing_kernel
def _fit(
    x: Floats,
    basis: Floats,
    root: Floats,
    blocks: Ints | None,
    masked: Floats | None,
    both_lengths: Floats,
    present: Bools,
    out: Floats,
    effects: Floats,
) -> None:
    """Fills `out` with the first six fields of `Fit`, and `effects`. The three arrays before those are room to work."""
    (rows, samples), columns = x.shape, len(basis)
    nuisance = columns - effects.shape[1]
    for j in range(rows):
        row = x[j]
        n = total = size = 0.0
        for i in range(samples):
            present[i] = row[i] == row[i]
        for i in range(samples):
            n += 1.0 if row[i] == row[i] else 0.0
            total += row[i] if row[i] == row[i] else 0.0
        own, lengths = basis, both_lengths[0]
        if masked is not None:  # noqa: SIM102 (only a test by itself is settled when compiling)
            if n < samples:
                own, lengths = masked, both_lengths[1]
                _masked_basis(present, basis, own, lengths, blocks, root)
        mean = total / n
        for i in range(samples):
            row[i] = row[i] - mean if row[i] == row[i] else 0.0
            size += abs(row[i])
        unit = math.ldexp(1.0, max(-1000, math.frexp(size)[1]))
        per_unit = 1.0 / unit
        for i in range(samples):
            row[i] *= root[i] * per_unit
        noise, rank, explained = 1e-26 * dot(row, row) + n * (EPS * mean * per_unit) ** 2, 0, 0.0
        if blocks is not None:  # in a masked basis they have made the intercept redundant
            rank = _absorb(row, present, blocks, root) - (n == samples)
        for a in range(columns):
            if lengths[a]:
                amount, rank = dot(row, own[a]), rank + 1
                _remove(row, own[a], amount)
                if a >= nuisance:
                    effects[j, a - nuisance], explained = amount, explained + amount * amount
        rss = dot(row, row)
        if rss <= noise:
            rss = 0.0
            for i in range(samples):
                row[i] = 0.0
            for a in range(effects.shape[1] if explained <= noise else 0):
                effects[j, a] *= 0.0
        out[0, j], out[1, j], out[2, j], out[3, j], out[4, j], out[5, j] = n, mean, unit, rss, n - rank, lengths[-1]


def column_basis(design: Design, roles: tuple[str, ...], grouping: tuple[str, ...] = ()) -> Floats:
    """Orthonormal columns that span these roles' centred columns. Text, and the roles in `grouping`, are groups."""
    coded = [np.zeros((design.size, 1))]
    for role in roles:
        for column in design.columns(role):
            numeric = column.levels is None and role not in grouping
            coded.append(column.values[:, None] if numeric else column.values[:, None] == np.unique(column.values))
    matrix = centred(np.hstack(coded).T.astype(np.float64), np.ones(design.size)).T
    lengths = np.linalg.norm(matrix, axis=0)
    basis, sizes, _ = np.linalg.svd(matrix / np.where(lengths > 0, lengths, 1.0), full_matrices=False)
    return basis[:, sizes > 1e-10]
