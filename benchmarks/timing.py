"""What the benchmarks share. Every figure is a ratio of two measurements from the same run."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Figure:
    """One row of the table in docs/benchmarks.md."""

    work: str
    measured: str  # such as "1.2 s"
    comparison: str  # such as "1.3 times the floor (0.9 s)"
    target: str = ""  # for the terminal, not for the page
    met: bool | None = None


def seconds(work: Callable[[], object], repeats: int = 3, warm: bool = True) -> float:
    """The best of a few runs, after one that fills the caches."""
    if warm:
        work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def in_turns(works: Mapping[str, Callable[[], object]], rounds: int = 4) -> dict[str, float]:
    """The best time of each. They take turns, so that a shared machine's changes of pace fall on all alike."""
    times = [{name: seconds(work, 1, warm=False) for name, work in works.items()} for _ in range(rounds)]
    return {name: min(one_round[name] for one_round in times) for name in works}


@dataclass(frozen=True)
class Yardstick:
    """A *product* is the time that NumPy needs for 2 m n B float64 operations in one large matrix product."""

    side: int = 3000

    def work(self) -> Callable[[], object]:
        first, second, out = np.random.default_rng(0).normal(size=(3, self.side, self.side))
        return lambda: np.matmul(first, second, out=out)

    def product(self, features: int, samples: int, resamples: int) -> float:
        """Measured now, on matrices of this side."""
        return seconds(self.work(), warm=False) * features * samples * resamples / self.side**3


def in_products(work: str, taken: float, product: float, limit: float) -> Figure:
    comparison = f"{taken / product:.2f} products"
    return Figure(work, f"{taken:.2f} s", comparison, f"at most {limit:g}", taken <= limit * product)


def at_most(work: str, taken: float, other: str, others: float, limit: float) -> Figure:
    comparison = f"{taken / others:.2f} times {other} ({others:.2f} s)"
    return Figure(work, f"{taken:.2f} s", comparison, f"at most {limit:g} times", taken <= limit * others)


def at_least(work: str, taken: float, peer: str, peers: float, factor: float) -> Figure:
    comparison = f"{peers / taken:,.1f} times as fast as {peer} ({peers:,.1f} s)"
    return Figure(work, f"{taken:.2f} s", comparison, f"at least {factor:,g} times", peers >= factor * taken)


def within(work: str, taken: float, limit: float) -> Figure:
    return Figure(work, f"{taken:.0f} s", "", f"at most {limit:g} s", taken <= limit)


def memory(work: str, peak: float, limit: float) -> Figure:
    return Figure(work, f"{peak:.2f} GiB", "", f"at most {limit:g} GiB", peak <= limit)
