"""The product of genotypes with 0/1 weights, as counts of bits: 64 samples at a time, and exact."""

from typing import Any, NamedTuple

import numpy as np

from jointnull._util.arrays import Array, Bools, Floats, Ints
from jointnull.kernels.jit import intrinsic, kernel
from jointnull.kernels.screening import UNIT

MOST_SAMPLES = (1 << 16) - 1  # whose gaps can be counted in 16 bits


def _words(flags: Array) -> Array:
    """Returns the last axis as bits, padded with zeros to whole 64-bit words."""
    packed = np.packbits(flags, axis=-1)
    words = np.zeros((*flags.shape[:-1], -(-flags.shape[-1] // 64) * 8), dtype=np.uint8)
    words[..., : packed.shape[-1]] = packed
    return words.view(np.uint64)


def genotype_bits(copies: Array) -> tuple[Array, Array]:
    """Who has a first copy, and who a second: each is variants by words."""
    return _words(copies >= 1), _words(copies >= 2)


def member_bits(weights: Array) -> Array:
    """Packs memberships as bits, from samples by resamples to words by resamples."""
    return np.ascontiguousarray(_words(np.ascontiguousarray(weights.T != 0)).T)


@intrinsic
def _ones(context: Any, word: Any) -> Any:
    return word(word), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


@kernel
def _count(first: Array, second: Array, members: Array, counts: Array) -> None:
    """Counts one variant's copies among each resample's members."""
    for b in range(len(counts)):
        counts[b] = 0
    for w in range(len(members)):
        one, two, inside = first[w], second[w], members[w]
        for b in range(len(counts)):
            counts[b] += _ones(one & inside[b]) + _ones(two & inside[b])


@kernel
def bit_product(first: Array, second: Array, members: Array) -> Floats:
    out, counts = np.empty((len(first), members.shape[1])), np.empty(members.shape[1], dtype=np.uint64)
    for j in range(len(first)):
        _count(first[j], second[j], members, counts)
        for b in range(len(counts)):
            out[j, b] = counts[b]
    return out


class LabelColumns(NamedTuple):
    bits: Array  # words by resamples
    labels: Array  # samples by resamples
    rest: Array  # the right side of what the counts lack


class GenotypeParts(NamedTuple):
    first: Array
    second: Array
    starts: Ints  # where each row's part of `gaps` starts, with the end appended
    gaps: Ints  # the samples that have the row's one other value
    weights: Floats  # of a copy and of a gap, for each row
    rest: Array

    def times(self, columns: LabelColumns) -> tuple[Array, float]:
        """Returns the screen's product in float32, and a bound on its error."""
        sums = self.rest @ columns.rest
        _add_counts(*self[:-1], *columns[:-1], sums)
        size = np.linalg.norm(self.rest, axis=1).max() * np.linalg.norm(columns.rest, axis=0).max()
        return sums, float(1.01 * (len(columns.rest) + 3) * size + 4) * UNIT


class Labelled(NamedTuple):
    """Says of a screen that each column is `step` times labels of 0 and 1, less `offset`. Each row is a positive
    multiple of its feature, plus something in the span of the orthonormal `basis`."""

    step: float
    offset: Floats
    basis: Floats

    def columns(self, columns: Floats) -> LabelColumns:
        labels = np.ascontiguousarray((columns + self.offset > self.step / 2).T, dtype=np.uint8)
        rest = np.vstack([self.basis @ columns.T, np.ones(len(columns))])
        return LabelColumns(member_bits(labels), labels, rest.astype(np.float32))

    def rows(self, x: Floats, values: Floats, is_used: Bools) -> GenotypeParts | None:
        """Takes apart the screen's `values` of `x`, if these are genotypes with one value in their gaps."""
        second = x == 2
        first = second | (x == 1)
        rows, gaps = np.divmod(np.flatnonzero((x != 0) & ~first & is_used[:, None]), x.shape[1])
        fills, of_x, of_values = np.zeros(len(x)), x @ self.basis.T, values @ self.basis.T
        fills[rows], whole = x[rows, gaps], np.einsum("ji,ji->j", x, x)
        left = 1 - np.sum(of_values**2, axis=1), whole - np.sum(of_x**2, axis=1)
        is_well_posed = (left[0] > 1e-5) & (left[1] > 1e-5 * whole)
        if (fills[rows] != x[rows, gaps]).any() or not is_well_posed[is_used].all() or x.shape[1] > MOST_SAMPLES:
            return None
        gains = np.sqrt(np.divide(left[0], left[1], out=np.zeros(len(x)), where=is_used))
        rest = np.column_stack([of_values - gains[:, None] * of_x, -gains * (x @ self.offset)])
        return GenotypeParts(
            _words(first),
            _words(second),
            np.searchsorted(rows, np.arange(len(x) + 1)),
            gaps,
            self.step * np.column_stack([gains, gains * fills]),
            np.where(is_used[:, None], rest, 0.0).astype(np.float32),
        )


@kernel
def _add_counts(
    first: Array, second: Array, starts: Ints, gaps: Ints, weights: Floats, bits: Array, labels: Array, sums: Array
) -> None:
    copies, filled = np.empty(sums.shape[1], dtype=np.uint64), np.empty(sums.shape[1], dtype=np.uint16)
    for j in range(len(sums)):
        _count(first[j], second[j], bits, copies)
        for b in range(len(filled)):
            filled[b] = 0
        for i in range(starts[j], starts[j + 1]):
            own = labels[gaps[i]]
            for b in range(len(filled)):
                filled[b] += own[b]
        copy, fill, target = weights[j, 0], weights[j, 1], sums[j]
        for b in range(len(filled)):
            target[b] += copy * np.int32(copies[b]) + fill * np.int32(filled[b])
