"""The product of genotypes with 0/1 weights, as counts of bits: 64 samples at a time, and exact."""

from typing import Any

import numpy as np

from jointnull._util.arrays import Array, Floats
from jointnull.kernels.jit import intrinsic, kernel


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
def bit_product(first: Array, second: Array, members: Array) -> Floats:
    words, width = members.shape
    out, counts = np.empty((len(first), width)), np.empty(width, dtype=np.uint64)
    for j in range(len(first)):
        counts[:] = 0
        for w in range(words):
            one, two, inside = first[j, w], second[j, w], members[w]
            for b in range(width):
                counts[b] += _ones(one & inside[b]) + _ones(two & inside[b])
        for b in range(width):
            out[j, b] = counts[b]
    return out
