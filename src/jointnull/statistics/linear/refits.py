"""A linear model refitted in every resample, from products of the features with the resampled design.

A resample's Gram matrix and its Cholesky factor serve all complete features. A feature with missing values takes
its absent samples out of that Gram matrix, and gets a factor of its own.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jointnull._util.arrays import Array, Bools, Floats, Ints
from jointnull.kernels.jit import kernel, summing_kernel
from jointnull.kernels.screening import WELL_POSED, Form, Rows
from jointnull.settings.statistic import Alternative
from jointnull.statistics.base import DrawKind, Draws, Resampler, Screen, indicator
from jointnull.statistics.linear.model import REDUNDANT, LinearModel
from jointnull.statistics.moments import NOISE, origins_and_units, powers
from jointnull.statistics.observed import f_pvalues, symmetric_pvalues
from jointnull.statistics.screens import permuted, rows_of


class Features(NamedTuple):
    values: Array
    squares: Floats  # under permutation, only each row's sum
    absent: Bools
    unit: Floats
    shift: Floats | float = 0.0  # with `factor`, what turns sums of `values` into products with the basis
    factor: Floats | float = 1.0
    df: Floats | float = np.nan  # without the targets
    prior: Floats | None = None  # for each row, what is added to its residual sum of squares, above what to its df
    columns: Ints | None = None  # for each row, how many of the basis columns are fitted, if not all


class Refits(NamedTuple):
    """The parts of a `Fit` in every resample. Each array is hypotheses by resamples."""

    statistic: Floats
    effect: Floats  # of the last target
    rss: Floats
    df: Floats
    pivot: Floats
    targets: Floats  # how many are not redundant


class Designs(NamedTuple):
    """The design in each resample, which is the last axis. What no feature needs is left empty."""

    moved: Floats  # basis columns by samples
    counts: Floats  # how often each sample is drawn
    gram: Floats
    factor: Floats  # its Cholesky factor
    sizes: Floats  # the number of samples, above the degrees of freedom
    narrow: Array | None = None  # `moved` in float32


class Refitter:
    """Permutation is Freedman and Lane's: it moves the residuals of the model without the targets.

    If `outcome_moves`, those are the outcome's residuals, and the covariates stay with the features. Otherwise they
    are the features' residuals, and the first `fixed` basis columns are ones that no permutation changes.

    To rotate the residuals is the same as to put random directions in place of the targets.
    """

    def __init__(
        self, model: LinearModel, kind: DrawKind, complete: bool, *, outcome_moves: bool, fixed: int, is_f: bool
    ) -> None:
        self.model, self.complete, self.is_f = model, complete, is_f
        self.rotates, self.permutes = kind == "rotation", kind in ("permutation", "rotation")
        # The residuals are orthogonal to the columns that stay with them, so those need no product.
        self.fixed = 0 if not self.permutes else model.nuisance if outcome_moves or self.rotates else fixed
        self.outcome_moves = outcome_moves
        if len(model.blocks):  # which have absorbed the intercept
            self.fixed = max(self.fixed, 1)
        # The samples by absorbed block, and where each starts.
        self.members = np.argsort(model.blocks, kind="stable")
        self.edges = np.append(0, np.cumsum(np.bincount(model.blocks)))

    def operands(self, draws: Draws) -> Designs:
        moved, counts = self._rotated(draws) if self.rotates else self._resampled(draws)
        gram, factor, sizes = _shared_factor(moved, counts)
        sizes[1] -= max(0, len(self.edges) - 2)
        if not self.complete:
            return Designs(moved, counts, gram, factor, sizes)
        if self.permutes:
            counts = counts[:0].copy()
        return Designs(moved[self.fixed :].copy(), counts, gram[:0], factor, sizes)

    def _resampled(self, draws: Draws) -> tuple[Floats, Floats]:
        basis = self.model.basis
        counts = draws.spread(np.ones(basis.shape[1]))
        moved = np.empty((len(basis), *counts.shape))
        for a, column in enumerate(basis):
            moved[a] = column[:, None] if a < self.fixed else draws.spread(column)
        if len(self.model.blocks) and self.model.weighted:
            self._centre_in_blocks(moved, draws)
        return moved, counts

    def _rotated(self, draws: Draws) -> tuple[Floats, Floats]:
        assert draws.keys is not None
        moved = np.repeat(self.model.basis[..., None], len(draws.keys), axis=2)
        moved[self.model.nuisance :] = self.model.rotated_targets(draws.keys)
        return moved, np.ones(moved.shape[1:])

    def _centre_in_blocks(self, moved: Floats, draws: Draws) -> None:
        """Weights keep a permuted column from staying centred. A feature's weights stay with its values."""
        model = self.model
        for a in range(self.fixed, len(moved)):
            column = moved[a].T if self.outcome_moves else draws.spread(model.basis[a] / model.root).T * model.root
            moved[a] = model.within_blocks(column).T

    def prepare(self, x: Floats) -> Features:
        if self.permutes:
            return self.residuals(x)
        origins, units = origins_and_units(x)
        values = powers(x, origins, units, False)[: len(x)] * self.model.root
        return Features(values, values * values, self._absent(x), units)

    def _absent(self, x: Floats) -> Bools:
        return np.zeros((len(x), 0), dtype=bool) if self.complete else np.isnan(x)

    def residuals(self, x: Floats) -> Features:
        absent, columns = self._absent(x), None
        tests_all = self.model.tested == len(self.model.basis) - self.model.nuisance
        if (
            self.rotates and self.is_f and tests_all and not self.complete
        ):  # a feature that lacks a group has a target fewer
            columns = self.model.nuisance + np.maximum((~np.isnan(self.model.fit(x.copy()).effects)).sum(axis=1), 1)
        fit = self.model.reduce(x)
        return Features(x, fit.rss[:, None], absent, fit.unit, df=fit.df, columns=columns)

    def screen(self, prepare: Callable[[Floats], Features]) -> Screen | None:
        """`prepare` is `residuals`, with anything that a test adds. Missing values need a single moving column."""
        model, moving = self.model, len(self.model.basis) - self.fixed
        if not self.permutes or (len(model.blocks) and (model.weighted or not self.complete)):
            return None
        if not self.complete and (moving > 1 or self.fixed < model.nuisance):
            return None
        targets = len(model.basis) - model.nuisance
        if self.is_f and model.tested < targets:
            return None

        def rows(x: Floats) -> Rows:
            features = prepare(x)
            total, df = features.squares[:, 0], features.df - targets
            prior_squares, prior_df = (0.0, 0.0) if features.prior is None else features.prior
            with np.errstate(all="ignore"):
                fitted = total / (total + prior_squares)
                scale = np.sqrt(np.where(df > 0, df + prior_df, np.nan) * fitted / (targets if self.is_f else 1))
            return rows_of(features.values, scale, fitted, features.absent, model.basis[: model.nuisance])

        return Screen(self._orthonormal, rows, Form(summed=targets if self.is_f else 0))

    def _orthonormal(self, draws: Draws) -> Floats:
        """Returns the columns that move, given those that don't and the earlier ones."""
        if draws.source is None:
            columns = np.ascontiguousarray(self._rotated(draws)[0][self.fixed :].transpose(2, 0, 1))
        else:
            columns = permuted(self.model.basis[self.fixed :], draws.source)
        _orthonormalize(columns, self.model.basis[: self.fixed])
        return columns

    def sums(self, features: Features, operands: Designs) -> Floats:
        return features.values @ (operands.moved if self.complete else operands.moved[self.fixed :])

    def solve(self, features: Features, operands: Designs, detailed: bool) -> Floats:
        """Returns the statistics, and if `detailed` the rest of `Refits` below them."""
        moved, counts, gram, factor, sizes, _ = operands
        sums = self.sums(features, operands)
        raw = features.squares if self.permutes else features.squares @ counts
        out = np.empty((len(Refits._fields), *sums.shape[1:])) if detailed else sums[-1:]
        rows, columns = len(raw), len(factor)
        design = (moved, counts, gram, factor, sizes, self.fixed, columns - (self.model.tested if self.is_f else 1))
        _solve(
            sums,
            raw,
            None if self.complete else features.absent,
            np.zeros((2, rows)) if features.prior is None else features.prior,
            np.full(rows, columns) if features.columns is None else features.columns,
            design,
            (self.members, self.edges, self.model.root) if len(self.members) and not self.complete else None,
            self.is_f,
            NOISE * len(self.model.root),
            (np.empty_like(factor), np.empty((6, factor.shape[2]))),
            out,
        )
        return out


class Ratios(Resampler):
    """The t of the last target, or the F of all."""

    def __init__(self, refitter: Refitter, alternative: Alternative = "greater") -> None:
        self.refitter, self.alternative = refitter, alternative
        self.screen = refitter.screen(self.prepare)

    def operands(self, draws: Draws) -> Designs:
        return self.refitter.operands(draws)

    def prepare(self, x: Floats) -> Features:
        return self.refitter.prepare(x)

    def compute(self, prepared: Features, operands: Designs) -> Floats:
        return self.refitter.solve(prepared, operands, detailed=False)[0]

    def pvalues(self, prepared: Features, operands: Designs) -> Floats:
        fits = Refits(*self.refitter.solve(prepared, operands, detailed=True))
        if self.refitter.is_f:
            return f_pvalues(fits.statistic, fits.targets, self.total_df(fits.df))
        return symmetric_pvalues(fits.statistic, self.alternative, self.total_df(fits.df))

    def total_df(self, df: Floats) -> Floats:
        return df


class TwoValuedRefitter(Refitter):
    """Permutation of an outcome with two values and no covariates, on complete data.

    The products only add up features. For small whole numbers, such as genotypes, float32 does that exactly, so a
    row's result does not depend on which precision its tile allows.
    """

    def __init__(self, model: LinearModel) -> None:
        super().__init__(model, "permutation", True, outcome_moves=True, fixed=1, is_f=False)
        self.high = indicator(model.basis[1] > 0)
        self.step, self.size = float(np.ptp(model.basis[1])), self.high.sum()

    def operands(self, draws: Draws) -> Designs:
        high = draws.spread(self.high)
        return super().operands(draws)._replace(moved=high[None], narrow=high.astype(np.float32))

    def prepare(self, x: Floats) -> Features:
        narrow, whole = np.empty(x.shape, dtype=np.float32), np.empty(len(x), dtype=bool)
        _narrowed(x, narrow, whole)
        features = super().prepare(x)
        means = narrow.sum(axis=1).astype(np.float64) / x.shape[1]
        if not whole.all():
            x[whole] = narrow[whole]
        shift, factor = np.where(whole, means * self.size, 0.0), self.step / np.where(whole, features.unit, 1.0)
        return features._replace(values=narrow if whole.all() else x, shift=shift[:, None], factor=factor[:, None])

    def sums(self, features: Features, operands: Designs) -> Floats:
        high = operands.narrow if features.values.dtype == np.float32 else operands.moved[0]
        sums = features.values @ high - features.shift
        sums *= features.factor
        return sums[None]


@summing_kernel
def _orthonormalize(columns: Floats, fixed: Floats) -> None:
    """Makes each resample's columns orthonormal, in place. One that is nearly redundant becomes NaN."""
    for own in columns:
        for a in range(len(own)):
            column, squares = own[a], 0.0
            for c in range(len(fixed) + a):
                other, amount = fixed[c] if c < len(fixed) else own[c - len(fixed)], 0.0
                for i in range(len(column)):
                    amount += column[i] * other[i]
                for i in range(len(column)):
                    column[i] -= amount * other[i]
            for i in range(len(column)):
                squares += column[i] * column[i]
            factor = 1 / math.sqrt(squares) if squares > WELL_POSED else np.nan
            for i in range(len(column)):
                column[i] *= factor


@kernel
def _narrowed(x: Floats, narrow: Array, whole: Bools) -> None:
    """Returns each row minus its first value. `whole` marks the rows of which float32 holds every partial sum
    exactly."""
    largest = 2.0**24 / x.shape[1]
    for j in range(len(x)):
        row, target, first, faults = x[j], narrow[j], x[j, 0], 0
        for i in range(len(row)):
            value = row[i] - first
            fits = (value == np.floor(value)) & (abs(value) <= largest)
            target[i] = value if fits else 0.0
            faults += not fits
        whole[j] = faults == 0


@kernel
def _add_sample(gram: Floats, moved: Floats, counts: Floats, i: int, sign: float, scaled: Floats) -> None:
    count = counts[i]
    for a in range(len(moved)):
        first = moved[a, i]
        for r in range(len(count)):
            scaled[r] = sign * first[r] / count[r] if count[r] > 0 else 0.0
        for b in range(a + 1):
            target, second = gram[a, b], moved[b, i]
            for r in range(len(count)):
                target[r] += scaled[r] * second[r]


@kernel
def _factorize(gram: Floats, df: Floats) -> None:
    """Cholesky in place, with reciprocals on the diagonal (0 for a redundant column). `df` loses the rank."""
    for a in range(len(gram)):
        for b in range(a + 1):
            target = gram[a, b]
            for c in range(b):
                first, second = gram[a, c], gram[b, c]
                for r in range(len(df)):
                    target[r] -= first[r] * second[r]
            if b < a:
                reciprocal = gram[b, b]
                for r in range(len(df)):
                    target[r] *= reciprocal[r]
            else:
                for r in range(len(df)):
                    df[r] -= 1.0 if target[r] > REDUNDANT else 0.0
                    target[r] = 1.0 / math.sqrt(target[r]) if target[r] > REDUNDANT else 0.0


def _shared_factor(moved: Floats, counts: Floats) -> tuple[Floats, Floats, Floats]:
    """Returns the Gram matrices and their factors, columns by columns by resamples, and the `sizes` of `Designs`.
    `moved` is columns by samples by resamples, and `counts` is samples by resamples."""
    columns, _, width = moved.shape
    gram, df = np.zeros((columns, columns, width)), np.array([counts.sum(axis=0)] * 2)
    _add_samples(gram, moved, counts, np.empty(width))
    factor = gram.copy()
    _factorize(factor, df[1])
    return gram, factor, df


@kernel
def _add_samples(gram: Floats, moved: Floats, counts: Floats, scratch: Floats) -> None:
    for i in range(len(counts)):
        _add_sample(gram, moved, counts, i, 1.0, scratch)


@kernel
def _own_gram(absent: Bools, moved: Floats, counts: Floats, gram: Floats, n: Floats, out: Floats, df: Floats) -> None:
    """Takes the absent samples out, or if they are the many, adds up the others."""
    subtract, scratch = 2 * absent.sum() <= len(absent), np.empty(len(df))
    keep, sign = (1.0, -1.0) if subtract else (0.0, 1.0)
    source, target = gram.reshape(-1), out.reshape(-1)
    for cell in range(len(source)):
        target[cell] = keep * source[cell]
    for r in range(len(df)):
        df[r] = keep * n[r]
    for i in range(len(absent)):
        if absent[i] == subtract:
            _add_sample(out, moved, counts, i, sign, scratch)
            for r in range(len(df)):
                df[r] += sign * counts[i, r]


@kernel
def _absorb_blocks(absent: Bools, moved: Floats, blocks: tuple[Ints, Ints, Floats], gram: Floats, df: Floats) -> None:
    """Centres the columns again in each block that has lost samples. The intercept gives way to the blocks."""
    (members, edges, root), (columns, _, width) = blocks, moved.shape
    lost = np.empty((columns, width))
    gram[:, 0] = 0.0
    for block in range(len(edges) - 1):
        own = members[edges[block] : edges[block + 1]]
        present = len(own) - absent[own].sum()
        df -= min(present, 1)
        if 0 < present < len(own):
            lost[:], weight = 0.0, np.sum(root[own[~absent[own]]] ** 2)
            for i in own[absent[own]]:
                for a in range(1, columns):
                    for r in range(width):
                        lost[a, r] += root[i] * moved[a, i, r]
            for a in range(1, columns):
                for b in range(1, a + 1):
                    for r in range(width):
                        gram[a, b, r] -= lost[a, r] * lost[b, r] / weight


@kernel
def _solve(
    sums: Floats,
    raw: Floats,
    absent: Bools | None,
    prior: Floats,
    fitted: Ints,
    design: tuple[Floats, Floats, Floats, Floats, Floats, int, int],
    blocks: tuple[Ints, Ints, Floats] | None,
    is_f: bool,
    noise: float,
    room: tuple[Floats, Floats],
    out: Floats,
) -> None:
    """Fits each feature in each resample from its products with the basis, and writes the t or F to `out[0]`.

    sums: the products, moving columns by features by resamples. They are overwritten by the effects.
    raw: the sums of squares, features by resamples; one column if no resample changes them.
    absent: the missing values, features by samples. A feature with some gets a Cholesky factor of its own.
    prior: 2 by features: what is added to the residual sum of squares, and to its degrees of freedom.
    fitted: how many basis columns each feature is fitted to.
    design: the first five fields of `Designs`, then the numbers of fixed columns and of nuisance columns.
    blocks: the samples by absorbed block, where each block starts, and the roots of the weights.
    noise: the share of a sum of squares below which a residual is rounding error.
    room: to work in.
    out: 1, or the 6 fields of `Refits`, by features by resamples.
    """
    moved, counts, gram, shared_factor, sizes, fixed, nuisance = design
    width = shared_factor.shape[2]
    own_factor, rows = room
    own_df, total, rss, explained, targets, statistic = rows[0], rows[1], rows[2], rows[3], rows[4], rows[5]
    for j in range(sums.shape[1]):
        factor, df, columns = shared_factor, sizes[1], fitted[j]
        if absent is not None:  # noqa: SIM102 (only a test by itself is settled when compiling)
            if absent[j].any():
                factor, df = own_factor, own_df
                _own_gram(absent[j], moved, counts, gram, sizes[0], factor, df)
                if blocks is not None:
                    _absorb_blocks(absent[j], moved, blocks, factor, df)
                _factorize(factor[:columns], df)
        if raw.shape[1] > 1:
            total = raw[j]
        else:
            for r in range(width):
                total[r] = raw[j, 0]
        for r in range(width):
            rss[r], explained[r], targets[r] = total[r], 0.0, 0.0
        for a in range(fixed, columns):
            effect, reciprocal = sums[a - fixed, j], factor[a, a]
            for b in range(fixed, a):
                earlier, entry = sums[b - fixed, j], factor[a, b]
                for r in range(width):
                    effect[r] -= entry[r] * earlier[r]
            for r in range(width):
                effect[r] *= reciprocal[r]
                rss[r] -= effect[r] * effect[r]
            if a >= nuisance:
                for r in range(width):
                    explained[r] += effect[r] * effect[r]
                    targets[r] += 1.0 if reciprocal[r] > 0 else 0.0
        effect, prior_squares, prior_df = sums[columns - 1 - fixed, j], prior[0, j], prior[1, j]
        for r in range(width):
            exact = rss[r] <= noise * total[r]
            rss[r] = 0.0 if exact else rss[r]
            ratio = explained[r] * (df[r] + prior_df) / ((rss[r] + prior_squares) * targets[r])
            undefined = (df[r] <= 0) | (exact & (explained[r] <= noise * total[r]))
            statistic[r] = np.nan if undefined else ratio
        if not is_f:
            for r in range(width):
                statistic[r] = math.copysign(math.sqrt(statistic[r]), effect[r])
        if len(out) > 1:
            for r in range(width):
                out[1, j, r], out[2, j, r], out[3, j, r] = effect[r], rss[r], df[r]
                out[4, j, r], out[5, j, r] = 1.0 / factor[columns - 1, columns - 1, r], targets[r]
        target = out[0, j]
        for r in range(width):
            target[r] = statistic[r]
