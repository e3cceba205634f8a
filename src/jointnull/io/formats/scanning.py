"""A compiled scan of a block of clean lines of numbers. It gives exactly what `float` gives, or gives up."""

from fractions import Fraction

import numpy as np

from jointnull._util.arrays import Array, Floats, Ints
from jointnull.kernels.jit import inline, kernel

LABEL, SKIPPED = -1, -2  # in `targets`; a column of numbers has its place in the output
_REACH = 200  # powers of ten beyond this are left to `float`
_HIGH = np.array([float(Fraction(10) ** power) for power in range(-_REACH, _REACH + 1)])
_LOW = np.array([float(Fraction(10) ** (i - _REACH) - Fraction(high)) for i, high in enumerate(_HIGH.tolist())])
_NEWLINE, _QUOTE, _MINUS, _PLUS, _ZERO, _SPACE, _HASH, _LOWER = 10, 34, 45, 43, 48, 32, 35, 32
_A, _E, _N = 97, 101, 110


def scan_block(block: bytes, delimiter: str, decimal: str, targets: Ints) -> tuple[Floats, list[str]] | None:
    """The numbers and each line's label. None if any line needs a closer look."""
    text = np.frombuffer(block, np.uint8)
    lines, width = block.count(b"\n"), int(targets.max()) + 1
    if lines * len(targets) > len(block):
        return None
    values, spans = np.empty((lines, width)), np.zeros((lines, 2), np.int64)
    if not _scan(text, ord(delimiter), ord(decimal), targets, _HIGH, _LOW, values, spans):
        return None
    return values, [block[start:end].decode().strip() for start, end in spans.tolist()]


@inline
def _halves(x: float) -> tuple[float, float]:
    scaled = 134217729.0 * x
    high = scaled - (scaled - x)
    return high, x - high


@inline
def _scaled(digits: np.uint64, power: int, highs: Floats, lows: Floats) -> float:
    """digits * 10**power, rounded correctly. NaN if twice a float's precision can't settle the rounding."""
    a = float(digits)
    if a < 2.0**53 and abs(power) <= 22:  # both are exact
        return a * highs[_REACH + power] if power >= 0 else a / highs[_REACH - power]
    if abs(power) > _REACH:
        return np.nan
    b = highs[_REACH + power]
    product = a * b
    (a1, a2), (b1, b2) = _halves(a), _halves(b)
    error = ((a1 * b1 - product) + a1 * b2 + a2 * b1) + a2 * b2
    error += a * lows[_REACH + power] + float(np.int64(digits - np.uint64(a))) * b
    doubt = product * 2.0**-90
    return product + error if product + (error + doubt) == product + (error - doubt) else np.nan


@kernel
def _scan(
    text: Array, delimiter: int, decimal: int, targets: Ints, highs: Floats, lows: Floats, values: Floats, spans: Ints
) -> bool:
    at = 0
    for row in range(len(values)):
        if text[at] == _HASH:
            return False
        for column in range(len(targets)):
            target, ending = targets[column], delimiter if column + 1 < len(targets) else _NEWLINE
            while text[at] == _SPACE and delimiter != _SPACE:
                at += 1
            quoted = text[at] == _QUOTE
            at += quoted
            start = at
            if target < 0:
                while text[at] != _NEWLINE and text[at] != (_QUOTE if quoted else delimiter):
                    at += 1
                if target == LABEL:
                    spans[row, 0], spans[row, 1] = start, at
                    if at == start:
                        return False
            elif text[at] | _LOWER == _N and text[at + 1] | _LOWER == _A:  # NA or NaN
                at += 3 if text[at + 2] | _LOWER == _N else 2
                values[row, target] = np.nan
            elif text[at] == (_QUOTE if quoted else ending) and delimiter != _SPACE:
                values[row, target] = np.nan
            else:
                negative = text[at] == _MINUS
                at += negative or text[at] == _PLUS
                digits, count, power, in_fraction = np.uint64(0), 0, 0, False
                while True:
                    if _ZERO <= text[at] <= _ZERO + 9:
                        if digits >= np.uint64(10**18):
                            return False
                        digits = digits * np.uint64(10) + np.uint64(text[at] - _ZERO)
                        count += 1
                        power -= in_fraction
                    elif text[at] == decimal and not in_fraction and decimal != delimiter:
                        in_fraction = True
                    else:
                        break
                    at += 1
                if text[at] | _LOWER == _E:
                    sign = -1 if text[at + 1] == _MINUS else 1
                    at += 2 if text[at + 1] == _MINUS or text[at + 1] == _PLUS else 1
                    exponent, first = 0, at
                    while _ZERO <= text[at] <= _ZERO + 9 and at < first + 4:
                        exponent = 10 * exponent + text[at] - _ZERO
                        at += 1
                    count *= at > first
                    power += sign * exponent
                value = _scaled(digits, power, highs, lows)
                if count == 0 or np.isnan(value):
                    return False
                values[row, target] = -value if negative else value
            if quoted:
                if text[at] != _QUOTE:
                    return False
                at += 1
            if text[at] != ending:
                return False
            at += 1
    return True
