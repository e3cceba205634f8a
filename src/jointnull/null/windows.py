"""Outcomes against the variants in their windows: the best variant of the data, and that of each permutation.

Every product has one shape, whatever the outcomes beside it, so no result depends on shards or threads.
"""

from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from jointnull._util.arrays import Array, Floats, Ints, row_blocks
from jointnull._util.parallel import each
from jointnull.data.dataset import Dataset
from jointnull.data.windows import BLOCK, Windows
from jointnull.kernels.jit import kernel
from jointnull.kernels.random import stream_key
from jointnull.null.schemes import among, shuffles
from jointnull.preparation.filters import failures_of
from jointnull.preparation.kinship import deviations
from jointnull.settings.inputs import PreparationSettings
from jointnull.statistics.genetics.scores import Panel
from jointnull.statistics.linear.model import REDUNDANT
from jointnull.statistics.moments import unit_rows

WIDTH, HEIGHT = 512, 16  # resamples, and outcomes, in one product
BLOCKS_FOR_THREAD = 4  # at a time
NULL_TIE = 1e-6  # the null is computed in float32, whose rounding stays well within this
DIGITS = 10  # of a correlation, beyond which variants tie


class VariantPairs(NamedTuple):
    """Outcomes of a panel, each with one variant."""

    rows: Ints  # in the panel
    variants: Ints  # in the windows' order
    tested: Floats  # the correlation that is compared with the null
    correlations: Floats  # with the scores, given the covariates
    own_correlations: Floats  # with the values
    lengths: Floats  # of the variants, given the covariates

    def take(self, chosen: Ints) -> "VariantPairs":
        return VariantPairs._make(own[chosen] for own in cast(tuple[Array, ...], self))

    @classmethod
    def join(cls, parts: list["VariantPairs"]) -> "VariantPairs":
        keys, numbers = np.zeros(0, dtype=np.int64), np.zeros(0)
        columns = zip((keys, keys, numbers, numbers, numbers, numbers), *parts, strict=True)
        return cls._make(map(np.concatenate, columns))


class Scan:
    """One panel along the genome."""

    def __init__(
        self, panel: Panel, windows: Windows, data: Dataset, filters: PreparationSettings, threads: int
    ) -> None:
        self.panel, self.windows, self.features, self.threads = panel, windows, data.unfilled_rows, threads
        self.filters = filters

    def variants(self, start: int, basis: Floats) -> tuple[Floats, Floats, Floats]:
        """Returns a block of variants with length 1 given the basis, their lengths before that, and their lengths about
        their means. The mean stands in for a missing call, and a variant that does not vary is 0."""
        rows, panel = self.windows.order[start : start + BLOCK], self.panel
        x = np.zeros((BLOCK, len(panel.samples)))
        values = self.features.take(rows)
        if values.shape[1] > x.shape[1]:
            values = values[:, panel.samples]
            for fails in failures_of(values, self.filters).values():
                values[fails] = 0.0
        x[: len(rows)] = deviations(values)
        before = np.einsum("ji,ji->j", x, x)
        x -= x @ basis.T @ basis
        squares = np.einsum("ji,ji->j", x, x)
        lengths = np.sqrt(np.where(squares > REDUNDANT * before, squares, np.inf))
        x /= lengths[:, None]
        return x, lengths, np.sqrt(before)

    def pairs(self, rows: Ints, start: int, least: Floats | None = None) -> tuple[VariantPairs, Ints, Ints]:
        """Returns, within a block, each outcome's pairs from its `least` correlation on, or else its best one. Then
        the outcomes that reach into the block, and how many of its variants each can be tested with."""
        reaching, low, high = self.windows.in_block(self.panel.outcomes[rows], start)
        own, (x, lengths, whole), places = rows[reaching], self.variants(start, self.panel.basis), np.arange(BLOCK)
        is_pair = (places >= low[:, None]) & (places < high[:, None]) & np.isfinite(lengths)
        tested = found = _correlations(self.panel.scores[own], x)
        if len(self.panel.tested_basis) < len(self.panel.basis):
            tested = found * np.divide(lengths, whole, out=np.zeros(BLOCK), where=np.isfinite(lengths))
        sizes = np.where(is_pair, np.round(np.abs(tested), DIGITS), -1.0)
        limits = sizes.max(axis=1).clip(0) if least is None else least[own]
        a, b = np.nonzero(sizes >= limits[:, None])
        on_own_scale = np.einsum("ji,ji->j", unit_rows(self.panel.values[own[a]]), x[b])
        return (
            VariantPairs(own[a], start + b, tested[a, b], found[a, b], on_own_scale, lengths[b]),
            own,
            is_pair.sum(axis=1),
        )

    def leads(self) -> tuple[VariantPairs, Ints]:
        """Returns the best pair of each outcome that has any, and each outcome's number of variants. Of variants that
        tie, the nearest leads."""
        rows, counts = np.arange(len(self.panel.outcomes)), np.zeros(len(self.panel.outcomes), dtype=np.int64)
        parts = each(
            lambda start: self.pairs(rows, start), self.windows.blocks(self.panel.outcomes), self.threads, "Testing"
        )
        for _, own, count in parts:
            counts[own] += count
        pairs = VariantPairs.join([part[0] for part in parts])
        distances = np.abs(self.windows.distances(self.panel.outcomes[pairs.rows], pairs.variants))
        order = np.lexsort((distances, -np.round(np.abs(pairs.tested), DIGITS), pairs.rows))
        return pairs.take(order[np.unique(pairs.rows[order], return_index=True)[1]]), counts

    def passing(self, least: Floats) -> VariantPairs:
        """Returns the pairs that reach their outcome's `least` correlation."""
        rows, starts = np.arange(len(least)), self.windows.blocks(self.panel.outcomes)
        return VariantPairs.join(each(lambda start: self.pairs(rows, start, least)[0], starts, self.threads))

    def operands(self, source: Ints) -> Array:
        """Returns permuted scores with length 1, given the covariates, samples by resamples."""
        moved, basis = self.panel.permuted[among(source, self.panel.samples)], self.panel.tested_basis
        moved -= moved @ basis.T @ basis
        moved /= np.sqrt(np.einsum("bi,bi->b", moved, moved)).clip(1e-300)[:, None]
        return moved.astype(np.float32).T

    def maxima(self, rows: Ints, drawn: list[Ints], resamples: int) -> Iterator[tuple[int, Floats]]:
        """Yields each of these outcomes with its largest correlation in each resample, once its window is passed."""
        windows, outcomes, step = self.windows, self.panel.outcomes[rows], BLOCKS_FOR_THREAD * self.threads
        operands, starts = each(self.operands, drawn, self.threads), windows.blocks(outcomes)
        running: dict[int, Array] = {}

        def of_block(start: int) -> tuple[Ints, Ints, Array]:
            reaching, low, high = windows.in_block(outcomes, start)
            edges, places = np.unique(np.concatenate([low, high]), return_inverse=True)
            x = self.variants(start, self.panel.tested_basis)[0].astype(np.float32)
            pieces = np.zeros((len(edges) - 1, len(operands) * WIDTH), dtype=np.float32)
            for number, columns in enumerate(operands):
                _largest_between(x @ columns, edges, pieces[:, number * WIDTH : (number + 1) * WIDTH])
            return reaching, places.reshape(2, -1).T, pieces[:, :resamples]

        for batch in row_blocks(len(starts), 1, step):
            for reaching, spans, pieces in each(of_block, starts[batch].tolist(), self.threads):
                whole = pieces.max(axis=0)
                for own, (first, stop) in zip(reaching.tolist(), spans.tolist(), strict=True):
                    largest = whole if stop - first == len(pieces) else pieces[first:stop].max(axis=0)
                    running[own] = running[own] if own in running else largest.copy()
                    np.maximum(running[own], largest, out=running[own])
            for own in [own for own in running if windows.stop[outcomes[own]] <= starts[batch[-1]] + BLOCK]:
                yield int(rows[own]), running.pop(own).astype(np.float64)


def permutations(seed: int, resamples: int, samples: int) -> list[Ints]:
    """Returns those that any test of these samples has under this seed, in blocks of one size."""
    key, members, edges = stream_key(seed, "resamples"), np.arange(samples), np.array([0, samples])
    return [shuffles(key, first, first + WIDTH, members, edges) for first in range(0, resamples, WIDTH)]


def _correlations(scores: Floats, x: Floats) -> Floats:
    padded = np.zeros((-(-len(scores) // HEIGHT), HEIGHT, x.shape[1]))
    padded.reshape(-1, x.shape[1])[: len(scores)] = unit_rows(scores)
    return (padded @ x.T).reshape(-1, len(x))[: len(scores)]


@kernel
def _largest_between(products: Array, edges: Ints, pieces: Array) -> None:
    largest = np.empty(products.shape[1], dtype=np.float32)
    for piece in range(len(edges) - 1):
        largest[:] = 0.0
        for j in range(edges[piece], edges[piece + 1]):
            row = products[j]
            for b in range(len(row)):
                size = abs(row[b])
                largest[b] = size if size > largest[b] else largest[b]
        pieces[piece] = largest
