"""Counter-based random numbers: a value depends only on its key and its position.

SplitMix64's finaliser is spelled out here because NumPy does not promise that its distributions' streams stay
the same between releases, and a stored seed must keep giving the same resamples.
"""

import hashlib

import numpy as np
from scipy import special

from jointnull._util.arrays import Array, Floats
from jointnull.kernels.jit import inline, kernel


def stream_key(seed: int, purpose: str) -> np.uint64:
    """Independent keys for the different uses of one seed."""
    digest = hashlib.blake2b(f"{seed}/{purpose}".encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


@inline
def bits(key: np.uint64, position: int) -> np.uint64:
    """Returns 64 random bits, which can also serve as the key of a sub-stream."""
    z = np.uint64(key) + (np.uint64(position) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline
def uniform(key: np.uint64, position: int) -> float:
    """Uniform on (0, 1), ends excluded."""
    return (float(np.int64(bits(key, position) >> np.uint64(12))) + 0.5) * 2.0**-52


@kernel
def uniforms(key: np.uint64, start: int, stop: int, width: int) -> Floats:
    """Returns one row of uniforms for each sub-stream from `start` to `stop`."""
    out = np.empty((stop - start, width))
    for row in range(stop - start):
        row_key = bits(key, start + row)
        for position in range(width):
            out[row, position] = uniform(row_key, position)
    return out


@kernel
def keys_of(keys: Array, position: int) -> Array:
    """Returns the key of one sub-stream of each key. These lie apart from the positions that values are drawn at."""
    out = np.empty_like(keys)
    for b in range(len(keys)):
        out[b] = bits(keys[b], (1 << 62) + position)
    return out


def normals(keys: Array, count: int, start: int = 0) -> Floats:
    """Returns a row of standard normals for each key, from this position on."""
    values = _keyed_uniforms(keys, count, start)
    return special.ndtri(values, out=values)


@kernel
def _keyed_uniforms(keys: Array, count: int, start: int) -> Floats:
    out = np.empty((len(keys), count))
    for b in range(len(keys)):
        for position in range(count):
            out[b, position] = uniform(keys[b], start + position)
    return out
