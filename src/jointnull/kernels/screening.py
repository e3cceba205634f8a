"""Deciding most comparisons of resampled statistics in float32, and computing in float64 only those in doubt.

Rows and columns have a length of at most 1, so a float32 product is off by at most its number of terms times 2**-24,
in any order of summation. No square root or division is needed to compare s / sqrt(d) with a threshold.
"""

import math
from typing import NamedTuple

import numpy as np

from jointnull._util.arrays import Array, Bools, Floats, Ints
from jointnull.kernels.jit import bounded_kernel, dot, kernel, summing_kernel

UNIT = 2.0**-24  # of rounding, in float32
CHUNK = 1024  # samples in one product. Longer sums are added up in such pieces, which keeps their bound small
WELL_POSED = 1e-4  # the least denominator that is safe to compute as a difference
MOST_TIES = 0.125  # of a row's resamples. With more, one product in float64 is faster than so many sums
SURE, IN_DOUBT, ILL_POSED = 1, 2, 4
EACH_BYTE = 0x0101010101010101


class Rows(NamedTuple):
    """With s the products of `values` with a resample's columns, a statistic is `scale * top / sqrt(bottom)`.

    `top` is the last s, or the length of the last few, and then the statistic is squared to give an F.
    `bottom` is `length - fitted * sum(s**2) + linear * q`, where q is the last column's product with `values**2`.
    `length` is the resample's for the row's `kind`, and usually 1. If the row lacks samples, the one column loses
    sum(c**2) + sum((c @ leverages)**2) of it, where c are its values at those samples.
    """

    values: Floats
    scale: Floats  # NaN for a row that can't be screened
    fitted: Floats
    kinds: Ints
    starts: Ints  # where each row's part of the next two starts, with the end appended
    absent: Ints
    leverages: Floats

    def part(self, rows: slice) -> "Rows":
        starts = self.starts[rows.start : rows.stop + 1]
        return Rows(self.values[rows], self.scale[rows], self.fitted[rows], self.kinds[rows], starts, *self[-2:])


class Form(NamedTuple):
    summed: int = 0  # how many columns make up the top of an F
    linear: float = 0.0


class Block(NamedTuple):
    """Some resamples."""

    narrow: Array  # samples by columns and resamples, in float32
    wide: Floats  # resamples by columns by samples
    lengths: Floats  # kinds of rows by resamples


def product(rows: Array, columns: Array) -> tuple[Array, float]:
    """Multiplies two matrices in float32, with a bound on its distance from the product of the float64 values that were
    rounded to these."""
    samples = len(columns)
    step = min(samples, CHUNK)
    sums = rows[:, :step] @ columns[:step]
    for first in range(step, samples, step):
        sums += rows[:, first : first + step] @ columns[first : first + step]
    return sums, 1.01 * (step + samples // step + 3) * UNIT


@kernel
def leverages_of(absent: Bools, nuisance: Floats) -> tuple[Ints, Ints, Floats, Bools]:
    """Returns the last three fields of `Rows`, and which rows' own samples leave the orthonormal `nuisance` well
    posed."""
    size, count = len(nuisance), 0
    starts, samples = np.zeros(len(absent) + 1, dtype=np.int64), np.empty(absent.sum(), dtype=np.int64)
    leverages, sound, factor = np.empty((len(samples), size)), np.ones(len(absent), np.bool_), np.empty((size, size))
    for j in range(len(absent)):
        for i in range(absent.shape[1]):
            if absent[j, i]:
                samples[count], leverages[count] = i, nuisance[:, i]
                count += 1
        starts[j + 1], own = count, leverages[starts[j] : count]
        for a in range(size):  # Cholesky of the Gram matrix on the row's own samples
            for b in range(a + 1):
                value = 1.0 if a == b else 0.0
                for i in range(len(own)):
                    value -= own[i, a] * own[i, b]
                for c in range(b):
                    value -= factor[a, c] * factor[b, c]
                sound[j] &= a != b or value > 100 * WELL_POSED
                factor[a, b] = math.sqrt(max(value, WELL_POSED)) if a == b else value / factor[b, b]
        for i in range(len(own)):
            for a in range(size):
                for b in range(a):
                    own[i, a] -= factor[a, b] * own[i, b]
                own[i, a] /= factor[a, a]
    return starts, samples, leverages, sound


@summing_kernel
def _exact(rows: Rows, j: int, form: Form, block: Block, b: int, sides: tuple[float, float]) -> float:
    """Returns one score. For an F, its root."""
    values, columns, last = rows.values[j], block.wide[b], block.wide[b, -1]
    top, bottom = 0.0, block.lengths[rows.kinds[j], b]
    for i in range(rows.starts[j], rows.starts[j + 1]):
        bottom -= last[rows.absent[i]] ** 2
    for a in range(rows.leverages.shape[1]):
        lost = 0.0
        for i in range(rows.starts[j], rows.starts[j + 1]):
            lost += last[rows.absent[i]] * rows.leverages[i, a]
        bottom -= lost * lost
    for a in range(len(columns)):
        s = dot(values, columns[a])
        bottom -= rows.fitted[j] * s * s
        if not form.summed:
            top = max(sides[0] * s, sides[1] * s)
        elif a >= len(columns) - form.summed:
            top = math.hypot(top, s)
    if form.linear:
        squares = 0.0
        for i in range(len(values)):
            squares += values[i] * values[i] * last[i]
        bottom += form.linear * squares
    return rows.scale[j] * top / math.sqrt(bottom)


@bounded_kernel
def _lengths(rows: Rows, j: int, block: Block, whole: Array, lost: Array, out: Array) -> float:
    """Computes a row's lengths in every resample, from the `whole` ones. Returns a bound on their error."""
    first, end, size = rows.starts[j], rows.starts[j + 1], 1.0
    columns, count = block.narrow, rows.leverages.shape[1]
    on, by = np.empty(4, np.float32), np.empty(4, np.float32)
    for b in range(len(out)):
        out[b] = whole[b]
    for a in range(max(count, 1) if end > first else 0):
        for b in range(len(out)):
            lost[b] = 0.0
        for i in range(first, end, 4):  # four at a time save most of the stores
            for k in range(4):
                on[k], by[k] = i + k < end, rows.leverages[i + k, a] if i + k < end and count else 0.0
                size += float(by[k] * by[k])
            p, q = columns[rows.absent[i]], columns[rows.absent[min(i + 1, end - 1)]]
            r, s = columns[rows.absent[min(i + 2, end - 1)]], columns[rows.absent[min(i + 3, end - 1)]]
            (by_p, by_q, by_r, by_s), (_, on_q, on_r, on_s) = by, on
            for b in range(len(out)):
                lost[b] += by_p * p[b] + by_q * q[b] + by_r * r[b] + by_s * s[b]
            for b in range(0 if a else len(out)):
                out[b] -= p[b] * p[b] + on_q * q[b] * q[b] + on_r * r[b] * r[b] + on_s * s[b] * s[b]
        for b in range(len(out)):
            out[b] -= lost[b] * lost[b]
    return 3 * (end - first + count + 4) * UNIT * size


@bounded_kernel
def _of_columns(sums: Array, fitted: float, summed: int, top: Array, bottom: Array) -> None:
    """Takes the columns that are not in the top from `bottom`, and finds the top of an F."""
    weight, untested = np.float32(fitted), len(sums) - max(summed, 1)
    for a in range(untested):
        s = sums[a]
        for b in range(len(top)):
            bottom[b] -= weight * s[b] * s[b]
    if summed:
        for b in range(len(top)):
            top[b] = 0.0
        for a in range(untested, len(sums)):
            s = sums[a]
            for b in range(len(top)):
                top[b] += s[b] * s[b]
        for b in range(len(top)):
            top[b] = np.sqrt(top[b])


@bounded_kernel
def _compare(top: Array, bottom: Array, squares: Array, bars: Array, constants: Array, flags: Array) -> None:
    """Compares values with their thresholds, all on the scale of signed squares. A value is in doubt near the
    threshold, above its bar, or if ill posed."""
    first, second, error, least, slack, threshold, margin, squared_scale, fitted, linear = constants
    for b in range(len(flags)):
        value, d = max(first * top[b], second * top[b]), bottom[b] - fitted * top[b] * top[b] + linear * squares[b]
        low, high = (value - error) * abs(value - error), (value + error) * abs(value + error)
        sure = low - threshold * d > margin
        doubt = (high - threshold * d >= -margin) & ~sure | (high * squared_scale >= bars[b] * (d - slack))
        flags[b] = (SURE if sure else 0) | (IN_DOUBT if doubt else 0) | (0 if d > least else IN_DOUBT | ILL_POSED)


@kernel
def screen_block(
    rows: Rows,
    form: Form,
    products: tuple[Array, float],
    block: Block,
    thresholds: Floats,
    sides: tuple[float, float],
    best: tuple[Floats, Array],
    floor: float,
    reached: Ints,
) -> Floats:
    """Adds to `reached` the resamples that reach each row's threshold, or makes it negative if the row is given up.

    The `products` are (values, then any squares) by rows by columns by resamples, with a bound on their error.
    `best` has each resample's highest score so far, and a bar just below its square. Returns the scores that raised
    it or that reach the positive `floor`, each after its row and resample, and before a 1 if it raised it.
    """
    (sums, error), (highest, bars) = products, best
    count, width, used = block.wide.shape[1], len(block.wide), 0
    top, bottom, lost = np.empty(width, np.float32), np.empty(width, np.float32), np.empty(width, np.float32)
    flags, found = np.zeros(-(-width // 8) * 8, dtype=np.uint8), np.empty((4 * width, 4))
    words, constants = flags.view(np.uint64), np.empty(10, dtype=np.float32)
    lengths = block.lengths.astype(np.float32)
    lowest = (floor if form.summed else floor * floor) * (1 - 8 * UNIT)
    for j in range(len(thresholds)):
        scale, fitted = rows.scale[j], rows.fitted[j]
        if reached[j] < 0 or not scale > 0:
            reached[j] = -1
            continue
        own, left = sums[0, j, count - 1], lengths[rows.kinds[j]]
        slack = 32 * UNIT * (1 + fitted * count + abs(form.linear)) + error * (2.01 * fitted * count + abs(form.linear))
        if count > 1 or form.summed or rows.starts[j + 1] > rows.starts[j]:
            slack += _lengths(rows, j, block, left, lost, bottom)
            _of_columns(sums[0, j], fitted, form.summed, top, bottom)
            own, left = top if form.summed else own, bottom
        limit = math.sqrt(max(thresholds[j], 0.0)) if form.summed else thresholds[j]
        squared = min(max(limit * abs(limit) / scale**2, -1e30), 1e30)
        constants[0], constants[1], constants[2] = sides[0], sides[1], (error + 8 * UNIT) * math.sqrt(count)
        constants[3], constants[4], constants[5] = WELL_POSED + slack, slack, squared
        constants[6], constants[7] = abs(squared) * slack, scale**2
        constants[8], constants[9] = fitted, form.linear
        _compare(own, left, sums[-1, j, count - 1], bars, constants, flags[:width])
        if len(found) - used < width:
            found = np.concatenate((found, found))
        total = ties = 0
        for w in range(len(words)):
            total += int((words[w] & np.uint64(EACH_BYTE * SURE)) * np.uint64(EACH_BYTE) >> np.uint64(56))
            if not words[w] & np.uint64(EACH_BYTE * IN_DOUBT):
                continue
            for b in range(8 * w, 8 * w + 8):
                if flags[b] < IN_DOUBT or ties < 0:
                    continue
                if flags[b] & ILL_POSED:
                    ties = -1
                    continue
                score = _exact(rows, j, form, block, b, sides)
                total += (score >= limit) - (flags[b] & SURE)
                ties += abs(score - limit) <= 1e-8 * (1 + abs(limit))
                is_record, value = not score <= highest[b], score * score if form.summed else score
                if is_record:
                    highest[b], bars[b] = score, min(score * score * (1 - 8 * UNIT), lowest) if score > 0 else -np.inf
                if is_record or value >= floor:
                    found[used, 0], found[used, 1], found[used, 2], found[used, 3] = j, b, value, is_record
                    used += 1
        reached[j] = reached[j] + total if 0 <= ties <= max(16, MOST_TIES * width) else -1
    return found[:used]
