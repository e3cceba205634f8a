"""What a test must provide, and the draws that it gets: weights, labels or signs, never a copy of the data."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Protocol, Self, runtime_checkable

import numpy as np
from scipy import special

from jointnull._util.arrays import Array, Bools, Floats, Ints, RowSource
from jointnull.data.dataset import Dataset
from jointnull.data.design import Design
from jointnull.data.hypotheses import Hypotheses, Keyed, Keys
from jointnull.data.rows import DerivedRows
from jointnull.errors import InputError
from jointnull.kernels.bit_counts import Labelled
from jointnull.kernels.jit import kernel
from jointnull.kernels.screening import Form, Rows
from jointnull.notices import Notice, Remedy
from jointnull.settings.statistic import Alternative, StatisticSettings
from jointnull.statistics.diagnostics import Flaw
from jointnull.statistics.observed import Observed
from jointnull.statistics.options import ranked, tidied
from jointnull.statistics.traits import Shape

Fitted = dict[str, Array]
Loaded = Any  # what a test's own `gather` returns: an array, or `Keyed`
DrawKind = Literal["weights", "permutation", "replacement", "signs", "normals", "rotation", "outcomes"]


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
    first: int = 0  # the number of the first of these resamples

    def spread(self, values: Floats, power: int = 1) -> Floats:
        """Returns the matrix W, samples by resamples, for which `x**power @ W` is each resample's sum of `values *
        x**power`."""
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


class Screen(NamedTuple):
    """See `kernels.screening`, and `statistics.screens` for the parts."""

    columns: Callable[[Draws], Floats]  # resamples by columns by samples, each of length at most 1; NaN if that fails
    rows: Callable[[Loaded], Rows]  # of loaded hypotheses, which it may overwrite
    form: Form = Form()
    lengths: Callable[[Floats], Floats] = lambda columns: np.ones((1, len(columns)))  # those of a `Block`
    rows_at_once: int = 256  # that `rows` is given, at most
    labelled: Labelled | None = None  # if its products with genotypes are counts of bits


class Resampler(ABC):
    """Computes a block of hypotheses under a block of resamples. Called from several threads at once."""

    screen: "Screen | None" = None  # the same statistics, in a form that maxT can compare faster

    @abstractmethod
    def operands(self, draws: Draws) -> Any:
        """Returns what depends on the resamples alone, for all blocks of hypotheses: an array, or a named tuple of
        them."""

    @abstractmethod
    def prepare(self, x: Loaded) -> Any:
        """Returns what depends on the hypotheses alone. `x` comes from `Statistic.load`, and may be overwritten."""

    @abstractmethod
    def compute(self, prepared: Any, operands: Any) -> Floats:
        """Returns signed statistics, hypotheses by resamples; NaN where undefined."""

    def pvalues(self, prepared: Any, operands: Any) -> Floats:
        """Returns the test's own p-value in each resample, shaped as `compute`, for `minp: parametric`."""
        raise InputError("This test gives no p-values of its resamples. Use `minp: resampled`.")


class GaussianFit(NamedTuple):
    """A Gaussian model of loaded hypotheses, in units of their standard errors."""

    effects: Floats  # hypotheses by orthogonal contrasts; NaN for one that can't be estimated
    # One set for each variance that is estimated, on samples of its own. A row's squares add up to that variance's
    # share of the squared standard error.
    residuals: Floats
    df: Floats  # of each set, by hypotheses


@dataclass(frozen=True)
class Account:
    """A fit, as people are told of it."""

    methods: tuple[str, ...] = ()  # sentences for a methods section
    remarks: tuple[str, ...] = ()  # sentences on the study as a whole, which are shown beside the findings
    arrays: dict[str, dict[str, Array]] = field(default_factory=dict)  # for the result's details, by topic

    def joined(self, other: "Account") -> "Account":
        arrays = {
            topic: self.arrays.get(topic, {}) | other.arrays.get(topic, {}) for topic in self.arrays | other.arrays
        }
        return Account(self.methods + other.methods, self.remarks + other.remarks, arrays)


@runtime_checkable
class AllowsForStructure(Protocol):
    """A test that models the samples' relatedness, and so has its own account of inflated statistics."""

    def why_inflated(self) -> tuple[str, ...]:
        """Returns remarks on any harmless cause."""

    def despite_structure(self, finding: str) -> str:
        """Continues this sentence to a warning, or returns nothing if the structure is surely allowed for."""


def shape_of(dataset: Dataset) -> Shape:
    sizes = Counter(dataset.regions)
    outside = len(dataset.regions) - max(sizes.values(), default=0)
    outcomes = len(dataset.outcomes or ()) or 1
    return Shape(*dataset.rows.shape, len(sizes), dataset.on_genome, tuple(dataset.arrays), outside, outcomes)


class Statistic(ABC):
    """A test, bound to the samples' design. The constructor raises `InputError` if it can't use that design."""

    null_mean = 0.0
    null_variance = 1.0
    standard_normal = True  # whether N(0, 1) is a fair null density
    enumerable = True  # whether the observed data are among the permutations
    is_f = False  # whether the statistic is an F ratio
    # The relative error of a resampled statistic t grows as this times t squared, because sums of squares cancel.
    cancellation = 1e-13
    drawn_together: Ints | None = None  # numbers the sets of samples that a bootstrap draws as one
    borrows_strength = False  # whether each feature's error rests on the other features too
    has_exact_tail = False  # whether its own p-values hold far in the tail without normal values
    models_subjects = False  # whether it takes several samples of one subject as such
    hypotheses: Hypotheses

    def __init__(self, design: Design, settings: StatisticSettings) -> None:
        if design.columns("subjects") and not self.models_subjects:
            raise InputError(f"`{settings.test}` needs one sample of each subject. Use `test: auto`.")
        self.design = design
        self.null_values: Floats | None = None  # by feature
        self.settings = settings
        self.fitted: Fitted = {}
        if not settings.standardize:
            self.standard_normal, self.cancellation = False, 0.0

    @property
    def alternative(self) -> Alternative:
        """Says which values of the statistic are extreme."""
        return "greater" if self.is_f else self.settings.alternative

    @property
    def of_one_outcome(self) -> "Statistic":
        """Returns the test itself, or one of those that it is made of."""
        return self

    def bind(self, dataset: Dataset) -> None:
        """Hears what is known of the features and samples, and makes the `hypotheses`. It is called once, first."""
        self.hypotheses = Hypotheses(dataset.feature_ids)

    def fit(self, features: RowSource, threads: int) -> Fitted:
        """Returns what all features together determine before any is tested, such as a prior, a null model or a
        kinship. It is computed once and stored, so that every job that resamples finds it in `fitted`."""
        return {}

    def adopt(self, fitted: Fitted) -> None:
        """Hears what `fit` returned, before anything is observed or resampled."""
        self.fitted = fitted

    def account(self) -> Account:
        """Says what was fitted. A result stores this, and its report reads it."""
        return Account()

    def changed(self, **settings: Any) -> Self:
        """Returns the same test of the same loaded data, with options that only shape the statistic."""
        other = copy(self)
        other.settings = self.settings.model_copy(update=settings)
        return other

    def unit_names(self, samples: Sequence[str]) -> Sequence[str]:
        """Returns the names of what is resampled: the samples, unless the test joins them."""
        return samples

    def load(self, features: RowSource, hypotheses: Ints) -> Loaded:
        """Returns the data of these hypotheses, which may come in any order and may repeat."""
        if self.null_values is not None:
            features = _Shifted(features, self.null_values, self.unit_effect())
        return self.gather(features, self.hypotheses.at(hypotheses))

    def unit_effect(self) -> Floats:
        """Returns what adds 1 to a feature's estimate, for a test that takes `null_values`."""
        outcome = self.design.columns("outcome")
        return outcome[0].groups()[0].astype(np.float64) if outcome else np.ones(self.design.size)

    def gather(self, features: RowSource, keys: Keys) -> Loaded:
        """Reads the values of the hypotheses with these keys, hypotheses by samples, as the test needs them."""
        x = features.take(keys.feature)
        return ranked(x) if self.settings.ranks else x

    def varies(self, x: Loaded) -> Bools:
        """Says of each loaded hypothesis whether its values differ at all."""
        values = x.values if isinstance(x, Keyed) else x
        return np.fmin.reduce(values, axis=1) < np.fmax.reduce(values, axis=1)

    @abstractmethod
    def observe(self, x: Loaded) -> Observed:
        """Returns the observed statistics of loaded hypotheses. A row's values must not depend on the other rows."""

    @abstractmethod
    def resampler(self, kind: DrawKind, complete: bool) -> Resampler:
        """`complete` says that no testable hypothesis has a missing value."""

    def review(self, observed: Observed) -> None:  # noqa: B027
        """May amend the observed values, once those of all hypotheses are known."""

    def studentized(self, complete: bool) -> Resampler:
        """(estimate* - estimate) / se* under weights: a bootstrap null that real effects do not distort."""
        return Studentized(self, complete)

    def pivots(self, complete: bool) -> Resampler:
        """Returns what the intervals' margin is a quantile of, under weights."""
        return self.studentized(complete)

    def bounds(self, observed: Observed, margin: float) -> tuple[Floats, Floats]:
        """Returns the intervals that go with that margin."""
        error = observed.se if observed.unit is None else observed.unit
        return observed.estimate - margin * error, observed.estimate + margin * error

    def own_bounds(self, observed: Observed, tail: float) -> tuple[Floats, Floats]:
        """Returns intervals that each miss by this chance on either side."""
        df = np.inf if observed.df is None else np.where(np.isnan(observed.df), np.inf, observed.df)
        reach = -special.stdtrit(np.minimum(df, 1e15), tail) * observed.se
        return observed.estimate - reach, observed.estimate + reach

    def influence(self, x: Floats) -> Floats:
        """Returns each sample's influence on each estimate, up to a factor for each row; 0 for a missing value."""
        raise InputError(f"`{self.settings.test}` has no influence curve. Use `resampling: bootstrap`.")

    def gaussian_fit(self, x: Floats) -> GaussianFit:
        raise InputError(f"`{self.settings.test}` has no Gaussian model to draw from. Use `resampling: bootstrap`.")

    def with_options(self, observed: Observed) -> Observed:
        """Returns a t test as `ranks` and `standardize` have it. `se` stays only if the statistic is still a ratio to
        it."""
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

    def attainable(self, x: Loaded) -> list[Floats | None]:
        """Returns, for each loaded hypothesis with an exact test, every p-value that it could have given, ascending."""
        return [None] * len(x)

    def table(self, kind: str, x: Loaded) -> Iterator[tuple[Ints, dict[str, Any]]]:
        """Yields rows of one of its entry's `tables`: for each its position among the loaded hypotheses, and the
        columns."""
        raise NotImplementedError(kind)

    def notices(self, observed: Observed, resampling: str) -> list[Notice]:
        """Warns of how the test understood its input, or why it may find little."""
        return []

    def flaws(self, observed: Observed, x: Loaded) -> list[Flaw]:
        """Returns what could give too many false findings. `x` is a sample of the tested hypotheses, and may be
        overwritten."""
        return []

    def unpooled(self) -> Remedy:
        """Returns the settings under which each group has a variance of its own, if this test pools them."""
        return {}

    def effective_size(self) -> int:
        """Returns the count that large-sample theory rests on: of samples, of the smallest group, or of events."""
        return self.design.size


@dataclass(frozen=True)
class _Shifted(DerivedRows):
    amounts: Floats
    direction: Floats

    def take(self, rows: Ints) -> Floats:
        x = self.source.take(rows)
        return tidied(x - self.amounts[rows, None] * self.direction, x)


class _Twins(NamedTuple):
    ratio: Any
    difference: Any


class Studentized(Resampler):
    """A resample's standard error is its plain difference over its t, so any test that has both can be studentized."""

    def __init__(self, test: Statistic, complete: bool) -> None:
        self.plain = test.changed(standardize=False, fisher_z=False)
        self.ratio = test.changed(standardize=True, fisher_z=False).resampler("weights", complete)
        self.difference = self.plain.resampler("weights", complete)

    def operands(self, draws: Draws) -> _Twins:
        return _Twins(self.ratio.operands(draws), self.difference.operands(draws))

    def prepare(self, x: Floats) -> tuple[Observed, _Twins]:
        return self.plain.observe(x.copy()), _Twins(self.ratio.prepare(x.copy()), self.difference.prepare(x))

    def compute(self, prepared: tuple[Observed, _Twins], operands: _Twins) -> Floats:
        observed, twins = prepared
        assert observed.unit is not None
        t, difference = (
            self.ratio.compute(twins.ratio, operands.ratio),
            self.difference.compute(twins.difference, operands.difference),
        )
        with np.errstate(all="ignore"):
            error = np.where(np.abs(t) < 1e-6, observed.unit[:, None], difference / t)
            return (difference - observed.statistic[:, None]) / error


class Through(Resampler):
    """Another resampler, with a step before it or after it. `after` also gets what `first` makes of the hypotheses."""

    def __init__(
        self,
        inner: Resampler,
        before: Callable[[Floats], Floats] = lambda x: x,
        first: Callable[[Floats], Any] = lambda x: None,
        after: Callable[[Floats, Any], Floats] = lambda values, first: values,
    ) -> None:
        self.inner, self.before, self.first, self.after = inner, before, first, after

    def operands(self, draws: Draws) -> Any:
        return self.inner.operands(draws)

    def prepare(self, x: Floats) -> tuple[Any, Any]:
        return self.first(x.copy()), self.inner.prepare(np.ascontiguousarray(self.before(x)))

    def compute(self, prepared: tuple[Any, Any], operands: Any) -> Floats:
        first, inner = prepared
        with np.errstate(all="ignore"):
            return self.after(self.inner.compute(inner, operands), first)

    def pvalues(self, prepared: tuple[Any, Any], operands: Any) -> Floats:
        return self.inner.pvalues(prepared[1], operands)


def expect(kind: DrawKind, *kinds: DrawKind) -> None:
    """Other draws than a resampler was written for would give wrong numbers without any error."""
    if kind not in kinds:
        raise InputError(f"This test can't be resampled by draws of {kind}. Choose another `resampling`.")


def indicator(mask: Array) -> Floats:
    return mask.astype(np.float64)
