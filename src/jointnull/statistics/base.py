"""What a test must provide, and the draws that it gets: weights, labels or signs, never a copy of the data."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from jointnull._util.arrays import Array, Floats, Ints, RowSource
from jointnull.data.design import Design
from jointnull.errors import InputError
from jointnull.kernels.jit import kernel
from jointnull.notices import Notice
from jointnull.settings.statistic import Alternative, StatisticSettings
from jointnull.statistics.diagnostics import Distortion
from jointnull.statistics.observed import Observed

Fitted = dict[str, Array]
DrawKind = Literal["weights", "permutation", "replacement", "signs", "normals"]


@dataclass(frozen=True)
class Draws:
    """Each array is resamples by samples, and one of them is set.

    weights: how much each sample counts, its features and outcome together.
    source: position i keeps its outcome and takes the features of sample `source[b, i]`.
    signs: the factor, 1 or -1, on each sample's features.
    keys: for a null that is drawn from a model, only the key of each resample's stream of random numbers.

    Weights are `whole` when they count copies of a sample.
    """

    weights: Floats | None = None
    source: Ints | None = None
    signs: Floats | None = None
    keys: Array | None = None
    whole: bool = True

    def spread(self, values: Floats, power: int = 1) -> Floats:
        """The matrix W, samples by resamples, for which `x**power @ W` is each resample's sum of
        `values * x**power`."""
        if self.source is not None:
            return _scatter(np.ascontiguousarray(values, dtype=np.float64), self.source)
        factors = self.weights if self.signs is None else self.signs**power
        if factors is None:
            raise TypeError("Draws from a model are not sums over the samples.")
        return np.ascontiguousarray((factors * values).T)


@kernel
def _scatter(values: Floats, source: Ints) -> Floats:
    resamples, samples = source.shape
    out = np.zeros((samples, resamples))
    for b in range(resamples):
        for i in range(samples):
            out[source[b, i], b] += values[i]
    return out


class Resampler(ABC):
    """Computes a block of hypotheses under a block of resamples. Called from several threads at once."""

    @abstractmethod
    def operands(self, draws: Draws) -> Any:
        """What depends on the resamples alone, for all blocks of hypotheses: an array, or a named tuple of them."""

    @abstractmethod
    def prepare(self, x: Floats) -> Any:
        """What depends on the hypotheses alone. `x` comes from `Statistic.load`, and may be overwritten."""

    @abstractmethod
    def compute(self, prepared: Any, operands: Any) -> Floats:
        """Signed statistics, hypotheses by resamples; NaN where undefined."""

    def pvalues(self, prepared: Any, operands: Any) -> Floats:
        """The test's own p-value in each resample, shaped as `compute`, for `minp: parametric`."""
        raise InputError("This test gives no p-values of its resamples. Use `minp: resampled`.")


class GaussianFit(NamedTuple):
    """A Gaussian model of loaded hypotheses, in units of their standard errors."""

    effects: Floats  # hypotheses by orthogonal contrasts; NaN for one that can't be estimated
    # One set for each variance that is estimated, on samples of its own. A row's squares add up to that variance's
    # share of the squared standard error.
    residuals: Floats
    df: Floats  # of each set, by hypotheses


class Statistic(ABC):
    """A test, bound to the samples' design. The constructor raises `InputError` if it can't use that design."""

    null_mean = 0.0
    null_variance = 1.0
    standard_normal = True  # whether N(0, 1) is a fair null density
    enumerable = True  # whether the observed data are among the permutations
    is_f = False  # whether the statistic is an F ratio
    # The relative error of a resampled statistic t grows as this times t squared, because sums of squares cancel.
    cancellation = 1e-13

    def __init__(self, design: Design, settings: StatisticSettings) -> None:
        self.design = design
        self.settings = settings
        self.fitted: Fitted = {}  # what `fit` returned, set before anything is observed or resampled
        if not settings.standardize:
            self.standard_normal, self.cancellation = False, 0.0

    @property
    def alternative(self) -> Alternative:
        """Which values of the statistic are extreme."""
        return self.settings.alternative

    def bind(self, features: Sequence[str]) -> None:  # noqa: B027
        """Hears the features' IDs once, before any other method is called."""

    def fit(self, features: RowSource, threads: int) -> Fitted:
        """What all features together determine before any is tested, such as a prior, a null model or a kinship.

        It is computed once and stored, so that every job that resamples finds it in `fitted`.
        """
        return {}

    def count(self, features: int) -> int:
        """The number of hypotheses."""
        return features

    def labels(self, features: Sequence[str]) -> dict[str, Sequence[str]]:
        """The table's leading columns: a unique `id` for each hypothesis, then any parts that it joins."""
        return {"id": features}

    def unit_names(self, samples: Sequence[str]) -> Sequence[str]:
        """The names of what is resampled: the samples, unless the test joins them."""
        return samples

    def load(self, features: RowSource, hypotheses: Ints) -> Floats:
        """The data of these hypotheses, which may come in any order and may repeat."""
        return features.take(hypotheses)

    @abstractmethod
    def observe(self, x: Floats) -> Observed:
        """The observed statistics of loaded hypotheses. A row's values must not depend on the other rows."""

    @abstractmethod
    def resampler(self, kind: DrawKind, complete: bool) -> Resampler:
        """`complete` says that no testable hypothesis has a missing value."""

    def influence(self, x: Floats) -> Floats:
        """Each sample's influence on each estimate, up to a factor for each row; 0 for a missing value."""
        raise InputError(f"`{self.settings.test}` has no influence curve. Use `resampling: bootstrap`.")

    def gaussian_fit(self, x: Floats) -> GaussianFit:
        raise InputError(f"`{self.settings.test}` has no Gaussian model to draw from. Use `resampling: bootstrap`.")

    def with_options(self, observed: Observed) -> Observed:
        """A t test as `ranks` and `standardize` have it. `se` stays only if the statistic is still a ratio to it."""
        null_value = self.settings.null_value
        difference = observed.estimate - null_value
        if not self.settings.standardize:
            observed.unit = observed.se
            observed.tolerance = observed.tolerance * (observed.se + np.abs(difference))
            observed.statistic = np.where(observed.testable, difference, np.nan)
            observed.se = np.full(len(difference), np.nan)
        if self.settings.ranks and null_value:
            observed.estimate, observed.se = difference, np.full(len(difference), np.nan)
        return observed

    def bootstrap_strata(self) -> Ints:
        """Samples are drawn within these."""
        return self.design.cells("blocks")

    def permutation_labels(self) -> Ints:
        """Swapping two samples with the same label changes nothing."""
        return self.design.cells(*(role for role in self.design.roles if role != "blocks"))

    def attainable(self, x: Floats) -> list[Floats | None]:
        """For each loaded hypothesis with an exact test, every p-value that it could have given, ascending."""
        return [None] * len(x)

    def table(self, kind: str, x: Floats) -> Iterator[tuple[Ints, dict[str, Any]]]:
        """Rows of one of its entry's `tables`: for each its position among the loaded hypotheses, and the columns."""
        raise NotImplementedError(kind)

    def notices(self, observed: Observed, resampling: str) -> list[Notice]:
        """Of data on which this test, so resampled, misses its level or finds little."""
        return []

    def distortions(self, observed: Observed) -> list[Distortion]:
        """Why each feature's own p-value can't be trusted on these data."""
        return []

    def effective_size(self) -> int:
        """The count that large-sample theory rests on: of samples, of the smallest group, or of events."""
        return self.design.size


def expect(kind: DrawKind, *kinds: DrawKind) -> None:
    """Other draws than a resampler was written for would give wrong numbers without any error."""
    if kind not in kinds:
        raise InputError(f"This test can't be resampled by draws of {kind}. Choose another `resampling`.")


def indicator(mask: Array) -> Floats:
    return mask.astype(np.float64)
