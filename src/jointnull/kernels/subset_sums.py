"""The product of a matrix with small whole-number weights, from tables (the method of the Four Russians).

Four samples have only sixteen subsets. With their sums at hand, a resample costs one addition for every four
samples, where a general product costs four multiplications and four additions.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types

from jointnull._util.arrays import Array, Floats
from jointnull.kernels.jit import intrinsic, kernel

MOST_SAMPLES = 256  # beyond this the tables outgrow the cache, and BLAS is faster
QUARTET, SUBSETS = 4, 16
LANES = 16  # rows that are added as one vector
BATCH = 8  # resamples whose sums are turned into rows together: one cache line of each
LINE = 8  # float64s in a cache line


def subset_codes(counts: Floats) -> Array:
    """Converts from whole-number weights, samples by resamples, to each resample's entries in the tables.

    A quartet gives the subset that is drawn at least once, then that drawn at least twice, and so on. Each list starts
    with its length.
    """
    padded = np.pad(counts.T, ((0, -counts.shape[1] % BATCH), (0, -len(counts) % QUARTET)))
    return _codes(np.ascontiguousarray(padded, dtype=np.int64))


def subset_tables(x: Floats) -> Floats:
    """Returns, for each band of `LANES` rows, the sums of every subset of every quartet, aligned with the cache
    lines."""
    padded = np.pad(x, ((0, -len(x) % LANES), (0, -x.shape[1] % QUARTET)))
    shape = (len(padded) // LANES, padded.shape[1] // QUARTET * SUBSETS, LANES)
    room = np.empty(int(np.prod(shape)) + LINE)
    tables = room[-room.ctypes.data // 8 % LINE :][: len(room) - LINE].reshape(shape)
    _fill(np.ascontiguousarray(padded), tables)
    return tables


def subset_product(tables: Floats, codes: Array, rows: int, resamples: int) -> Floats:
    """`x @ counts`, of which the tables and the codes were made."""
    return np.ascontiguousarray(_product(tables, codes)[:rows, :resamples])


@kernel
def _codes(counts: Array) -> Array:
    codes, longest = np.zeros((len(counts), counts.sum(axis=1).max() + 1), dtype=np.uint16), 0
    for b in range(len(counts)):
        used = 0
        for first in range(0, counts.shape[1], QUARTET):
            for times in range(counts[b, first : first + QUARTET].max()):
                subset = 0
                for bit in range(QUARTET):
                    subset += (counts[b, first + bit] > times) << bit
                used += 1
                codes[b, used] = first // QUARTET * SUBSETS + subset
        codes[b, 0], longest = used, max(longest, used)
    return np.ascontiguousarray(codes[:, : longest + 1])


@kernel
def _fill(x: Floats, tables: Floats) -> None:
    for band in range(len(tables)):
        for first in range(0, tables.shape[1], SUBSETS):
            table = tables[band, first : first + SUBSETS]
            table[0] = 0.0
            for bit in range(QUARTET):
                sample = first // SUBSETS * QUARTET + bit
                for lane in range(LANES):
                    value = x[band * LANES + lane, sample]
                    for subset in range(1 << bit):
                        table[subset + (1 << bit), lane] = table[subset, lane] + value


@intrinsic
def _add_entries(typing_context: Any, table: Any, codes: Any, resample: Any, out: Any, place: Any) -> Any:
    """`out[place]` becomes the sum of the resample's entries. Numba would not keep it in vector registers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        entries, chosen, target = (
            context.make_array(signature.args[i])(context, builder, arguments[i]) for i in (0, 1, 3)
        )
        vector = ir.VectorType(ir.DoubleType(), LANES)

        def row(array: Any, number: Any) -> Any:
            start = builder.gep(array.data, [builder.mul(number, number.type(LANES))])
            return builder.bitcast(start, vector.as_pointer())

        quartets = builder.extract_value(chosen.shape, 1)
        own = builder.gep(chosen.data, [builder.mul(arguments[2], quartets)])
        total = cgutils.alloca_once_value(builder, ir.Constant(vector, [0.0] * LANES))
        listed = builder.gep(own, [quartets.type(1)])
        with cgutils.for_range(builder, builder.zext(builder.load(own), quartets.type)) as loop:
            code = builder.zext(builder.load(builder.gep(listed, [loop.index])), quartets.type)
            builder.store(builder.fadd(builder.load(total), builder.load(row(entries, code), align=8)), total)
        builder.store(builder.load(total), row(target, arguments[4]), align=8)

    return types.void(table, codes, types.intp, out, types.intp), generate


@kernel
def _product(tables: Floats, codes: Array) -> Floats:
    out, sums = np.empty((len(tables) * LANES, len(codes))), np.empty((BATCH, LANES))
    for band in range(len(tables)):
        table = tables[band]
        for first in range(0, len(codes), BATCH):
            for b in range(BATCH):
                _add_entries(table, codes, first + b, sums, b)
            for lane in range(LANES):
                for b in range(BATCH):
                    out[np.uint64(band * LANES + lane), np.uint64(first + b)] = sums[b, lane]
    return out
