"""The product of genotypes with 0/1 weights, as counts of bits: 64 samples at a time, and exact."""

from typing import Any, NamedTuple

import numpy as np

from jointnull._util.arrays import Array, Bools, Floats
from jointnull.kernels.jit import inline, intrinsic, kernel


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


@inline
def _count(first: Array, second: Array, filled: Array, members: Array, counts: Array) -> None:
    """Counts one variant's copies among each resample's members. The high half of a count is that of `filled`."""
    counts[:] = 0
    for w in range(len(members)):
        one, two, inside = first[w], second[w], members[w]
        if gaps := (filled[w] if len(filled) else np.uint64(0)):
            for b in range(len(counts)):
                counts[b] += (
                    _ones(one & inside[b]) + _ones(two & inside[b]) + (_ones(gaps & inside[b]) << np.uint64(32))
                )
        else:
            for b in range(len(counts)):
                counts[b] += _ones(one & inside[b]) + _ones(two & inside[b])


@kernel
def bit_product(first: Array, second: Array, members: Array) -> Floats:
    out, counts = np.empty((len(first), members.shape[1])), np.empty(members.shape[1], dtype=np.uint64)
    for j in range(len(first)):
        _count(first[j], second[j], first[j, :0], members, counts)
        for b in range(len(counts)):
            out[j, b] = counts[b]
    return out


class Labelled(NamedTuple):
    """Says of a screen that each column is `step` times labels of 0 and 1, less `offset`. Each row is a positive
    multiple of its feature, plus something in the span of the orthonormal `basis`."""

    step: float
    offset: Floats
    basis: Floats

    def columns(self, columns: Floats) -> tuple[Array, Floats]:
        labels = np.round((columns + self.offset) / self.step)
        return member_bits(labels.T), np.vstack([self.basis @ columns.T, np.ones(len(columns))])

    def rows(self, x: Floats, values: Floats, is_used: Bools) -> tuple[Array, Floats, Floats] | None:
        """Takes apart the screen's `values` of `x`, if these are genotypes with one value in their gaps."""
        planes, fills = _planes(x)
        of_x, of_values, whole = x @ self.basis.T, values @ self.basis.T, np.einsum("ji,ji->j", x, x)
        left = np.array([1 - np.sum(of_values**2, axis=1), whole - np.sum(of_x**2, axis=1)])
        if not np.all(np.isfinite(fills) & (left[0] > 1e-5) & (left[1] > 1e-5 * whole) | ~is_used):
            return None
        gains = np.sqrt(np.divide(left[0], left[1], out=np.zeros(len(x)), where=is_used))
        rest = np.column_stack([of_values - gains[:, None] * of_x, -gains * (x @ self.offset)])
        return planes, np.nan_to_num(self.step * gains[:, None] * np.column_stack([np.ones(len(x)), fills])), rest


@kernel
def _planes(x: Floats) -> tuple[Array, Floats]:
    """Returns the bits of a first copy, a second, and any other value, in the order of `_words`. Then each row's other
    value, which is NaN if it has several."""
    planes, fills = np.zeros((len(x), 3, -(-x.shape[1] // 64) * 8), dtype=np.uint8), np.zeros(len(x))
    for j in range(len(x)):
        for i in range(x.shape[1]):
            value, place = x[j, i], 7 - (i & 7)
            planes[j, 0, i >> 3] |= ((value == 1) | (value == 2)) << place
            planes[j, 1, i >> 3] |= (value == 2) << place
            if (value != 0) & (value != 1) & (value != 2):
                planes[j, 2, i >> 3] |= 1 << place
                fills[j] = value if fills[j] == 0 or fills[j] == value else np.nan
    return planes.view(np.uint64), fills


@kernel
def labelled_product(planes: Array, weights: Floats, rest: Floats, members: Array) -> Array:
    """Returns the screen's product in float32, from the parts of `Labelled`. `rest` is the product of their last."""
    out, counts = np.empty(rest.shape, dtype=np.float32), np.empty(members.shape[1], dtype=np.uint64)
    for j in range(len(planes)):
        _count(planes[j, 0], planes[j, 1], planes[j, 2], members, counts)
        copy, fill, own, target = weights[j, 0], weights[j, 1], rest[j], out[j]
        for b in range(len(counts)):
            target[b] = own[b] + copy * np.int32(counts[b]) + fill * np.int32(counts[b] >> np.uint64(32))
    return out
