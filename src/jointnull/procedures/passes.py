"""How procedures read the null: they ask for summaries, and one pass over the tiles serves them all.

A procedure is a plain function of `Evidence`. When it asks for a summary that is not there yet, it is
interrupted, and called again after the next pass. So a pass can run here, or be split over cluster jobs.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, reduce, wraps
from typing import cast

import numpy as np

from jointnull._util.arrays import Array, Floats, Ints
from jointnull._util.parallel import share
from jointnull._util.progress import Progress
from jointnull.notices import Notice
from jointnull.null.tile import Extremes, Screened, Tile, TileSource
from jointnull.procedures.family import Family
from jointnull.settings.procedures import ProcedureSettings

CAP = "cap of "  # before a procedure's name: the topic of the part of its p-values that no resample bears on

Summary = dict[str, Array]


class Reducer(ABC):
    """Reduces tiles to a small summary. The outcome must not depend on how the rows are tiled or ordered."""

    @property
    @abstractmethod
    def key(self) -> str:
        """Equal keys mean equal summaries, within one family and null."""

    @abstractmethod
    def start(self, family: Family) -> Summary: ...

    @abstractmethod
    def add(self, summary: Summary, tile: Tile, family: Family) -> None: ...

    @property
    def reads_extremes(self) -> bool:
        """Says whether `of_extremes` can take the place of the tiles."""
        return False

    @property
    def counted_cutoffs(self) -> Floats:
        """Returns the cut-offs at which `of_extremes` needs the scores counted."""
        return np.empty(0)

    def of_extremes(self, extremes: Extremes, family: Family) -> Summary:
        raise NotImplementedError

    def merge(self, first: Summary, second: Summary) -> Summary:
        """Summaries of different rows, joined. Counts add up."""
        return {name: first[name] + second[name] for name in first}

    def trimmed(self, summary: Summary) -> Summary:
        """Returns the summary without any room that was held for more tiles."""
        return summary


class PassNeeded(Exception):
    def __init__(self, reducers: Sequence[Reducer]) -> None:
        self.reducers = reducers


@dataclass
class Evidence:
    family: Family
    settings: ProcedureSettings
    summaries: dict[str, Summary] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    details: dict[str, dict[str, Array]] = field(default_factory=dict)  # by-products, by topic
    # Simulations can give empirical Bayes the true density of all statistics, and fixed ascending cut-offs.
    mixture: Callable[[Floats], Floats] | None = None
    cutoffs: Floats | None = None
    augments: bool = True  # whether a capped TPPFP procedure extends the FWER findings that it takes in
    known: dict[str, Floats] = field(default_factory=dict, init=False)  # the values of procedures that run `once`

    def read(self, *reducers: Reducer) -> list[Summary]:
        """Summaries of the whole null. Ask at once for all that don't depend on each other."""
        missing = [reducer for reducer in reducers if reducer.key not in self.summaries]
        if missing:
            raise PassNeeded(missing)
        return [self.summaries[reducer.key] for reducer in reducers]


Procedure = Callable[[Evidence], Floats]
Pass = Callable[[Sequence[Reducer]], dict[str, Summary]]


def attempt(procedures: dict[str, Procedure], evidence: Evidence) -> tuple[dict[str, Floats], list[Reducer]]:
    """Returns the procedures that can finish with the summaries at hand, and what the others need next."""
    finished: dict[str, Floats] = {}
    needed: dict[str, Reducer] = {}
    for name, procedure in procedures.items():
        try:
            finished[name] = procedure(evidence)
        except PassNeeded as need:
            needed |= {reducer.key: reducer for reducer in need.reducers}
    return finished, list(needed.values())


def summarize(
    reducers: Sequence[Reducer], family: Family, source: TileSource, threads: int, rows: range | None = None
) -> dict[str, Summary]:
    """Makes one pass over the tiles of these rows (all by default)."""
    # Least significant first: step-down records are then rare.
    order = family.ascending
    if rows is not None:
        order = order[(order >= rows.start) & (order < rows.stop)]
    found: list[dict[str, Summary]] = []
    left: list[Ints] = []
    is_screened = isinstance(source, Screened) and all(reducer.reads_extremes for reducer in reducers)
    cutoffs = np.unique(np.concatenate([np.empty(0), *(reducer.counted_cutoffs for reducer in reducers)]))
    for own in family.by_part(order):
        asked = own, family.thresholds, family.sides, cutoffs, threads
        if is_screened and (extremes := cast(Screened, source).extremes(*asked)):
            found = [merged(reducers, [*found, {r.key: r.of_extremes(extremes, family) for r in reducers}])]
            own = extremes.undecided
        left += [own] if len(own) else []
    progress = Progress("Resampling", sum(map(len, left)))

    def work(groups: Iterator[Ints]) -> dict[str, Summary]:
        summaries = {reducer.key: reducer.start(family) for reducer in reducers}
        for group in groups:
            tile = source.tile(group)
            for reducer in reducers:
                reducer.add(summaries[reducer.key], tile, family)
            progress(len(group))
        return {reducer.key: reducer.trimmed(summaries[reducer.key]) for reducer in reducers}

    groups = [group for own in left for group in np.split(own, np.arange(source.height, len(own), source.height))]
    return merged(reducers, found + (share(work, groups, threads) if groups or not found else []))


def merged(reducers: Sequence[Reducer], parts: Iterable[dict[str, Summary]]) -> dict[str, Summary]:
    return reduce(lambda a, b: {r.key: r.merge(a[r.key], b[r.key]) for r in reducers}, parts)


def passes_over(null: Callable[[], TileSource], family: Family, threads: int) -> Pass:
    """`null` is called once, and only if a pass is needed."""
    source = cache(null)
    return lambda reducers: summarize(reducers, family, source(), threads)


def once(procedure: Procedure) -> Procedure:
    """Keeps the values of a procedure on which others build."""

    @wraps(procedure)
    def remembering(evidence: Evidence) -> Floats:
        if procedure.__name__ not in evidence.known:
            evidence.known[procedure.__name__] = procedure(evidence)
        return evidence.known[procedure.__name__].copy()

    return remembering


def together(evidence: Evidence, *procedures: Procedure) -> list[Floats]:
    """Runs procedures within another, so that they share their passes."""
    finished, needed = attempt({str(number): own for number, own in enumerate(procedures)}, evidence)
    if needed:
        raise PassNeeded(needed)
    return list(finished.values())


def solve(procedures: dict[str, Procedure], evidence: Evidence, run_pass: Pass) -> dict[str, Floats]:
    """Every procedure's values, after as few passes as they allow."""
    values: dict[str, Floats] = {}
    while len(values) < len(procedures):
        finished, needed = attempt({n: p for n, p in procedures.items() if n not in values}, evidence)
        values |= finished
        if needed:
            evidence.summaries |= run_pass(needed)
    return {name: values[name] for name in procedures}
