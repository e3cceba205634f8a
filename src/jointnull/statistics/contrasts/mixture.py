"""A family in which some features get another test of contrasts than the rest."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from jointnull._util.arrays import Floats, Ints, RowSource
from jointnull.data.dataset import Dataset
from jointnull.data.design import Design
from jointnull.data.hypotheses import Keyed, Keys
from jointnull.errors import InputError, unknown
from jointnull.notices import Notice
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.base import DrawKind, Draws, Resampler, Statistic
from jointnull.statistics.contrasts.base import ByTest, ContrastTest
from jointnull.statistics.diagnostics import Flaw
from jointnull.statistics.observed import Observed
from jointnull.statistics.registry import TESTS


class _OfOneTest(NamedTuple):
    """The loaded hypotheses of one test."""

    number: int
    positions: Ints
    x: Keyed


class Mixture(Statistic):
    """It hands each hypothesis to the test of its feature."""

    def __init__(self, design: Design, settings: StatisticSettings) -> None:
        super().__init__(design, settings)
        self.assigned = settings.feature_tests or {}
        self.tests: list[ContrastTest] = [
            TESTS[name].load()(design, settings.model_copy(update={"test": name}))
            for name in dict.fromkeys([str(settings.test), *self.assigned])
        ]
        self.enumerable = all(test.enumerable for test in self.tests)

    def bind(self, dataset: Dataset) -> None:
        features = dataset.feature_ids
        positions, seen = {name: row for row, name in enumerate(features)}, set()
        self.test_of = np.zeros(len(features), dtype=np.int64)
        for number, test in enumerate(self.tests):
            test.bind(dataset)
            for name in self.assigned.get(str(test.settings.test), ()):
                if name not in positions:
                    raise InputError(f"`feature_tests`: {unknown('feature', name, positions)}")
                if name in seen:
                    raise InputError(f"`feature_tests` names the feature {name!r} twice. Give it one test.")
                seen.add(name)
                self.test_of[positions[name]] = number
        self.hypotheses = ByTest(features, self.tests, self.test_of) if len(self.tests) > 1 else test.hypotheses

    def gather(self, features: RowSource, keys: Keys) -> Keyed:
        x, numbers = np.empty((len(keys.feature), self.design.size)), self.test_of[keys.feature]
        for number in np.unique(numbers):
            own = np.flatnonzero(numbers == number)
            x[own] = self.tests[number].gather(features, keys.take(own)).values
        return Keyed(x, keys)

    def parts(self, x: Keyed) -> Iterator[_OfOneTest]:
        numbers = self.test_of[x.keys.feature]
        for number in np.unique(numbers):
            own = np.flatnonzero(numbers == number)
            yield _OfOneTest(number, own, x.take(own))

    def observe(self, x: Keyed) -> Observed:
        parts = list(self.parts(x))
        joined = Observed.join([self.tests[part.number].observe(part.x) for part in parts])
        return joined.take(np.argsort(np.concatenate([part.positions for part in parts])))

    def attainable(self, x: Keyed) -> list[Floats | None]:
        out: list[Floats | None] = [None] * len(x.values)
        for part in self.parts(x):
            for position, pvalues in zip(part.positions, self.tests[part.number].attainable(part.x), strict=True):
                out[position] = pvalues
        return out

    def table(self, kind: str, x: Keyed) -> Iterator[tuple[Ints, dict[str, Any]]]:
        for part in self.parts(x):
            for positions, columns in self.tests[part.number].table(kind, part.x):
                yield part.positions[positions], columns

    def resampler(self, kind: DrawKind, complete: bool) -> Resampler:
        return _MixedResampler(self, [test.resampler(kind, complete) for test in self.tests])

    def notices(self, observed: Observed, resampling: str) -> list[Notice]:
        return self.tests[0].notices(observed, resampling)

    def review(self, observed: Observed) -> None:
        self.tests[0].review(observed)

    def flaws(self, observed: Observed, x: Keyed) -> list[Flaw]:
        return self.tests[0].flaws(observed, x)


class _MixedResampler(Resampler):
    def __init__(self, mixture: Mixture, resamplers: list[Resampler]) -> None:
        self.mixture, self.resamplers = mixture, resamplers

    def operands(self, draws: Draws) -> tuple[Any, ...]:
        return tuple(resampler.operands(draws) for resampler in self.resamplers)

    def prepare(self, x: Keyed) -> list[tuple[_OfOneTest, Any]]:
        """Each test's rows are repeated to the block's height, because BLAS rounds differently by shape."""
        return [
            (part, self.resamplers[part.number].prepare(x.take(np.resize(part.positions, len(x.values)))))
            for part in self.mixture.parts(x)
        ]

    def compute(self, prepared: list[tuple[_OfOneTest, Any]], operands: tuple[Any, ...]) -> Floats:
        return _gathered([resampler.compute for resampler in self.resamplers], prepared, operands)

    def pvalues(self, prepared: list[tuple[_OfOneTest, Any]], operands: tuple[Any, ...]) -> Floats:
        return _gathered([resampler.pvalues for resampler in self.resamplers], prepared, operands)


def _gathered(
    functions: list[Callable[..., Floats]], prepared: list[tuple[_OfOneTest, Any]], operands: tuple[Any, ...]
) -> Floats:
    blocks = [(part.positions, functions[part.number](own, operands[part.number])) for part, own in prepared]
    out = np.empty_like(blocks[0][1])
    for positions, block in blocks:
        out[positions] = block[: len(positions)]
    return out
