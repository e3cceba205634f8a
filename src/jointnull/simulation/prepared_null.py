"""One null, prepared for many observed vectors: what simulations need to be fast."""

from collections.abc import Sequence

import numpy as np

from jointnull._util.arrays import Array, Floats, Ints
from jointnull.kernels.jit import kernel
from jointnull.kernels.random import bits, stream_key, uniform
from jointnull.null.tile import Tile, tile_height
from jointnull.procedures.family import SIDES, Family
from jointnull.procedures.joint.empirical_bayes import GuessedCounts
from jointnull.procedures.joint.fwer import Maxima
from jointnull.procedures.passes import Reducer, Summary, summarize
from jointnull.settings.statistic import Alternative


class PreparedNull:
    """A finite, centred null, hypotheses by resamples.

    The maxima are kept. With `cutoffs`, so is an index of the few values that reach one, from which the guessed
    counts of empirical Bayes follow. Then `guessed_sets` can have runs of consecutive resamples share a guess, as
    the paper's simulations do. Any other summary comes from the tiles, as in an analysis.
    """

    def __init__(
        self, values: Floats, alternative: Alternative, cutoffs: Floats | None = None, guessed_sets: int | None = None
    ) -> None:
        self.values, self.cutoffs = values, cutoffs
        first, second = SIDES[alternative]
        scores = np.maximum(first * values, second * values)
        self.maxima = scores.max(axis=0)
        if cutoffs is not None:
            resamples = values.shape[1]
            sets = min(guessed_sets or resamples, resamples)
            columns, rows = np.nonzero(cutoffs[0] <= scores.T)
            places = np.searchsorted(cutoffs, scores[rows, columns], side="right")
            self._edges = np.arange(sets + 1) * resamples // sets
            self._starts = np.searchsorted(columns, self._edges)
            self._rows, self._cells = rows.astype(np.uint32), (places * resamples + columns).astype(np.uint32)

    def summarize(self, reducers: Sequence[Reducer], family: Family) -> dict[str, Summary]:
        """Returns what a pass over the tiles would give, but for the false positives that reach no cut-off, which go
        unread."""
        ready = {reducer.key: summary for reducer in reducers if (summary := self._ready(reducer, family))}
        rest = [reducer for reducer in reducers if reducer.key not in ready]
        return ready | (summarize(rest, family, _Tiles(self.values, family), 1) if rest else {})

    def _ready(self, reducer: Reducer, family: Family) -> Summary | None:
        if reducer == Maxima("statistic"):
            return {"maxima": self.maxima}
        if type(reducer) is not GuessedCounts or self.cutoffs is None:
            return None
        if not np.array_equal(reducer.cutoffs, self.cutoffs):
            return None
        false, true = np.empty((2, len(self.cutoffs) + 1, family.resamples), dtype=np.int32)
        _guess_sparsely(
            reducer.posterior,
            np.searchsorted(self.cutoffs, family.thresholds, side="right"),
            stream_key(family.seed, "guessed nulls"),
            (self._edges, self._starts, self._rows, self._cells),
            false,
            true,
        )
        return {"false": false, "true": true}


class _Tiles:
    """A `TileSource`. In a shifted family the uncentred statistics are the null moved to the observed ones."""

    def __init__(self, values: Floats, family: Family) -> None:
        self.values, self.height = values, tile_height(*values.shape)
        self.shift = -family.statistics if family.shifted else np.zeros(len(family))

    def tile(self, rows: Ints) -> Tile:
        return Tile(rows, self.values[rows], self.shift[rows], np.ones(len(rows)))


@kernel
def _guess_sparsely(
    posterior: Floats,
    observed_place: Ints,
    key: np.uint64,
    index: tuple[Ints, Ints, Array, Array],
    false: Array,
    true: Array,
) -> None:
    edges, starts, rows, cells = index
    flat = false.reshape(-1)
    guessed_null, found = np.empty(len(posterior), dtype=np.int32), np.empty(len(true), dtype=np.int32)
    for guess in range(len(edges) - 1):
        found[:] = 0
        for j in range(len(posterior)):
            guessed_null[j] = posterior[j] >= 1.0 or uniform(bits(key, j), guess) < posterior[j]
            found[observed_place[j]] += 1 - guessed_null[j]
        for place in range(len(true)):
            true[place, edges[guess] : edges[guess + 1]] = found[place]
            false[place, edges[guess] : edges[guess + 1]] = 0
        own_rows, own_cells = rows[starts[guess] : starts[guess + 1]], cells[starts[guess] : starts[guess + 1]]
        for i in range(len(own_rows)):
            flat[own_cells[i]] += guessed_null[own_rows[i]]
