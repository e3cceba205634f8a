"""Data and the plotting library, compressed for the page. report/unpack.js reads them."""

import json
import zlib
from base64 import b64encode
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from jointnull._util.arrays import Array, Floats

LARGEST_SINGLE, SMALLEST_SINGLE = 1e37, 1e-37


def _text(content: bytes, level: int = 1) -> str:
    return b64encode(zlib.compress(content, level)).decode()


def packed(content: Any) -> dict[str, str]:
    """Returns JSON, and apart from it the bytes of its arrays. Equal arrays are stored once."""
    offsets: dict[bytes, int] = {}
    size = 0

    def reference(values: Array | np.generic) -> Any:
        nonlocal size
        if isinstance(values, np.generic):
            return values.item()
        kind = {"float64": "f8", "float32": "f4"}.get(values.dtype.name, "i4")
        flat = np.ascontiguousarray(values, f"<{kind}").reshape(-1)
        # All first bytes, then all second ones: signs and exponents then repeat, and compress well.
        planes = flat.view(np.uint8).reshape(-1, flat.itemsize).T.tobytes()
        if planes not in offsets:
            offsets[planes], size = size, size + len(planes)
        return {"$array": [kind, offsets[planes], len(flat)]}

    text = json.dumps(content, default=reference, separators=(",", ":"), allow_nan=False)
    return {"json": _text(text.encode()), "arrays": _text(b"".join(offsets))}


def rounded(values: Floats, digits: int = 7) -> Array:
    """Returns values that take less room, with about seven or five significant digits."""
    largest = np.abs(values[np.isfinite(values)]).max(initial=0.0)
    if largest and not SMALLEST_SINGLE < largest < LARGEST_SINGLE:
        return values
    singles = values.astype(np.float32)
    return singles if digits > 5 else ((singles.view(np.uint32) + 0x80) & 0xFFFFFF00).view(np.float32)


@cache
def plotting_library() -> Future[str]:
    """Starts to compress plotly.js, which its Python package carries, while the rest of the page is made."""
    package = find_spec("plotly")
    assert package and package.origin
    script = Path(package.origin).with_name("package_data") / "plotly.min.js"
    return ThreadPoolExecutor(1).submit(lambda: _text(script.read_bytes(), 5))
