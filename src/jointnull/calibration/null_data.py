"""Data sets that resemble the user's, and in which every null hypothesis is true.

The features move and the design stays, which is the same as moving the outcome but lets all runs share their
resamples' operands. Data set r depends only on the seed and r.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from jointnull._util.arrays import Floats, Ints, row_blocks
from jointnull._util.registry import load_target
from jointnull.data.dataset import Dataset
from jointnull.data.design import Design, crossed
from jointnull.data.rows import evenly_spaced
from jointnull.kernels.random import stream_key, uniforms
from jointnull.problem import Problem
from jointnull.settings.choices import MODEL, OUTCOMES
from jointnull.settings.inputs import SampleColumns
from jointnull.statistics.linear.model import column_basis
from jointnull.statistics.moments import centred

FEWEST_IN_POOL = 3  # samples, or whole blocks, to draw from
LARGE_POOL = 200  # drawing from this many distorts too little to need a control
MIXED_SAMPLES = 200
WITHIN = ("blocks", "subjects")  # samples are shuffled within these


class NotTestable(Exception):
    """No null data can be made for this design. The message says why."""


@dataclass(frozen=True)
class _MadeRows:
    shape: tuple[int, int]
    take: Callable[[Ints], Floats]


class NullData(ABC):
    exchangeable: bool  # whether its samples are exchangeable by construction
    needs_control = False

    def __init__(self, problem: Problem) -> None:
        self.original, self.design = problem.dataset, problem.dataset.design
        self.seed = problem.settings.seed

    @abstractmethod
    def dataset(self, run: int, control: bool = False) -> Dataset:
        """With `control`, the same is done to normal data of the same size and correlation."""

    def _uniforms(self, purpose: str, start: int, stop: int) -> Floats:
        key = stream_key(self.seed, f"calibration/{purpose}")
        return uniforms(key, start, stop, self.design.size)

    def _dataset(self, take: Callable[[Ints], Floats], source: Ints | None = None, *following: str) -> Dataset:
        """The roles in `following` move with the features."""
        design = self.design
        moved = {role: design.columns(role) for role in following if design.columns(role)}
        if moved and source is not None:
            moved = {role: tuple(column.take(source) for column in columns) for role, columns in moved.items()}
            design = Design(design.size, design.roles | moved)
        rows = _MadeRows(self.original.rows.shape, lambda rows: np.ascontiguousarray(take(rows)))
        return replace(self.original, rows=rows, design=design)


class Shuffled(NullData):
    """The features are shuffled together, within blocks, against the outcome and any covariates."""

    exchangeable = True

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.blocks = self.design.cells(*WITHIN)
        if problem.settings.null_value:
            raise NotTestable("Shuffling removes all association, so it can't make a non-zero `null_value` true.")
        if self.design.columns("outcome") and self.design.cells(*WITHIN, "outcome", MODEL).max() == self.blocks.max():
            raise NotTestable("The outcome does not vary within any block, so there is nothing to shuffle.")
        # A test's own columns, such as the times of death, go with the features. Where those are the response, so do
        # their weights and their fit to the covariates.
        response = problem.plan.test.response == "feature"
        own = [role for group in SampleColumns.added_groups() for role in group.declared()]
        self.following = (*own, "weights") if response else own
        self.basis = column_basis(self.design, ("covariates",)) if response else np.zeros((0, 0))

    def _source(self, keys: Floats) -> Ints:
        source = np.empty(len(keys), dtype=np.int64)
        source[np.argsort(self.blocks, kind="stable")] = np.lexsort((keys, self.blocks))
        return source

    def dataset(self, run: int, control: bool = False) -> Dataset:
        source = self._source(self._uniforms("shuffle", run, run + 1)[0])

        def take(rows: Ints) -> Floats:
            x = self.original.rows.take(rows)
            if not self.basis.size:
                return x[:, source]
            fitted = np.nan_to_num(centred(x, np.ones(len(source)))) @ self.basis @ self.basis.T
            return fitted + (x - fitted)[:, source]

        return self._dataset(take, source, *self.following)


class ShuffledApart(Shuffled):
    """Each feature is shuffled by itself, for tests of pairs of features."""

    def dataset(self, run: int, control: bool = False) -> Dataset:
        def take(rows: Ints) -> Floats:
            distinct, places = np.unique(rows, return_inverse=True)
            x = self.original.rows.take(distinct)
            for values, row in zip(x, distinct.tolist(), strict=True):
                values[:] = values[self._source(self._uniforms(f"apart/{run}", row, row + 1)[0])]
            return x[places]

        return self._dataset(take)


class Drawn(NullData):
    """Samples are drawn with replacement from their own group's centred data, which keeps its spread and skew.

    Within blocks, if those hold enough of each group. Otherwise whole blocks are drawn, from those of equal make-up.
    """

    exchangeable = False

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        design, size = self.design, self.design.size
        groups = design.column("outcome").groups()[0] if design.columns("outcome") else np.zeros(size, dtype=np.int64)
        self.target = problem.settings.null_value * (groups == groups.max())
        self.weights = design.column("weights").numbers() if design.columns("weights") else np.ones(size)
        cells = design.cells("blocks", "outcome")
        self.whole_blocks = bool(design.columns("blocks")) and np.bincount(cells).min() < FEWEST_IN_POOL
        # Each pool is a table of samples. Its rows are drawn.
        if self.whole_blocks:
            self.pools = _blocks_by_make_up(design.cells("blocks"), groups)
            for number, pool in enumerate(self.pools):
                cells[pool] = number
            cells = crossed(size, cells, groups)
        else:
            self.pools = [np.flatnonzero(cells == cell)[:, None] for cell in range(cells.max() + 1)]
        self.cells = [np.flatnonzero(cells == cell) for cell in range(cells.max() + 1)]
        tolerated = 0.1 * size if self.whole_blocks else 0
        if sum(pool.size for pool in self.pools if len(pool) < FEWEST_IN_POOL) > tolerated:
            kind = "blocks of the same make-up" if self.whole_blocks else "samples in a group"
            raise NotTestable(f"There are fewer than {FEWEST_IN_POOL} {kind}, too few to draw null data from.")
        self.needs_control = min(map(len, self.pools)) < LARGE_POOL

    def _centred(self, x: Floats) -> Floats:
        if self.whole_blocks:
            # Only then do the differences within blocks average to exactly zero.
            for pool in self.pools:
                x[:, pool] = np.where(np.isnan(x[:, pool]).any(axis=2, keepdims=True), np.nan, x[:, pool])
        for cell in self.cells:
            x[:, cell] = centred(x[:, cell], self.weights[cell])
        return x

    def dataset(self, run: int, control: bool = False) -> Dataset:
        chances, size = self._uniforms("draw", run, run + 1)[0], self.design.size
        source = np.empty(size, dtype=np.int64)
        for pool in self.pools:
            source[pool] = pool[(chances[pool[:, 0]] * len(pool)).astype(np.int64)]
        # A random rotation of the samples makes the features normal, and keeps their correlation.
        mixed = evenly_spaced(size, MIXED_SAMPLES)
        rotation = _rotation(self._uniforms(f"control/{run}", 0, len(mixed))) if control else None

        def take(rows: Ints) -> Floats:
            x = self._centred(self.original.rows.take(rows))
            if rotation is not None:
                x = self._centred(np.where(np.isnan(x), np.nan, np.nan_to_num(x[:, mixed]) @ rotation))
            return x[:, source] + self.target

        return self._dataset(take, source, "weights")


def null_data(problem: Problem) -> NullData:
    """Returns the null data that the test's entry names. Raises `NotTestable` where there are none."""
    return load_target(problem.plan.test.null_data)(problem)


def for_subjects(problem: Problem) -> NullData:
    if not all(getattr(problem.statistic, "is_within", ())):
        raise NotTestable(
            "Terms that differ between subjects are tested by permuting them, which shuffled subjects would pass by "
            "construction. No pass is claimed."
        )
    return Shuffled(problem)


def for_relatives(problem: Problem) -> NullData:
    raise NotTestable(
        "Shuffling would undo the samples' kinship, and outcomes drawn from the fitted model would pass by "
        "construction. No pass is claimed."
    )


def about_null_value(problem: Problem) -> NullData:
    if problem.settings.ranks or problem.plan.test.response != "feature":
        raise NotTestable("Centring makes a mean zero, which need not make this statistic's null hypothesis true.")
    return Drawn(problem)


def for_design(problem: Problem) -> NullData:
    """Draws within groups where that keeps their spread and skew, and shuffles elsewhere."""
    test, dataset, settings = problem.plan.test, problem.dataset, problem.settings
    if problem.plan.scheme.under_null and problem.plan.scheme.from_model:  # it is their shape that is in doubt
        return Shuffled(problem)
    if not test.has_groups or test.discrete or settings.ranks or {"covariates", MODEL, OUTCOMES} & set(dataset.roles):
        return Shuffled(problem)
    # Groups of 0/1 values with equal means are equal in every respect, and centring would leave that scale.
    blocks = map(dataset.rows.take, row_blocks(*dataset.rows.shape))
    binary = all(np.all((x == 0) | (x == 1) | np.isnan(x)) for x in blocks)
    return Shuffled(problem) if binary and not settings.null_value else Drawn(problem)


def _blocks_by_make_up(blocks: Ints, groups: Ints) -> list[Ints]:
    """Lists, for each combination of groups, the blocks that hold it: one row each, with its samples in group order."""
    alike: dict[bytes, list[Ints]] = {}
    for members in np.split(np.lexsort((groups, blocks)), np.cumsum(np.bincount(blocks))[:-1]):
        alike.setdefault(groups[members].tobytes(), []).append(members)
    return [np.array(rows) for rows in alike.values()]


def _rotation(chances: Floats) -> Floats:
    """Random orthonormal rows, in the shape of these uniforms."""
    basis, triangle = np.linalg.qr(special.ndtri(chances).T)
    return (basis * np.sign(np.diag(triangle))).T
