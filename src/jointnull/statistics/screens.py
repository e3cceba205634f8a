"""The rows and columns of a `Screen`."""

import numpy as np

from jointnull._util.arrays import Bools, Floats, Ints
from jointnull.kernels.jit import kernel
from jointnull.kernels.screening import Rows, leverages_of


def rows_of(
    values: Floats,
    scale: Floats | float,
    fitted: Floats | float,
    absent: Bools | None = None,
    nuisance: Floats | None = None,
) -> Rows:
    """`values` are 0 where `absent`, and are brought to length 1 in place."""
    lengths = np.sqrt(np.einsum("ji,ji->j", values, values))
    sound = (lengths > 1e-100) & (lengths < 1e100)
    values /= np.where(sound, lengths, np.inf)[:, None]
    absent = np.zeros((len(values), 0), dtype=bool) if absent is None else absent
    starts, samples, leverages, well_posed = leverages_of(absent, np.empty((0, 0)) if nuisance is None else nuisance)
    fitted, kinds = np.full(len(values), fitted), np.zeros(len(values), dtype=np.int64)
    return Rows(values, np.where(sound & well_posed, scale, np.nan), fitted, kinds, starts, samples, leverages)


def permuted(columns: Floats, source: Ints) -> Floats:
    """Returns resamples by columns by samples: what `Draws.spread` gives of each, turned."""
    return _scatter(columns, source, np.empty((len(source), *columns.shape)))  # NumPy's memory is in huge pages


@kernel
def _scatter(columns: Floats, source: Ints, out: Floats) -> Floats:
    for b in range(len(source)):
        for a in range(len(columns)):
            for i in range(source.shape[1]):
                out[b, a, source[b, i]] = columns[a, i]
    return out
