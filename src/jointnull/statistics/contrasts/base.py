"""What the tests of contrasts share. A hypothesis is a feature under one contrast."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from jointnull._util.arrays import Array, Floats, Ints, RowSource
from jointnull.data.dataset import Dataset
from jointnull.data.design import Design
from jointnull.data.hypotheses import Hypotheses, Keyed, Keys, with_ids
from jointnull.errors import InputError, counted, listing
from jointnull.kernels.jit import kernel
from jointnull.notices import Notice, notice
from jointnull.parsing.contrasts import coefficients
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.base import DrawKind, Draws, Resampler, Statistic, expect
from jointnull.statistics.contrasts.exact import Law
from jointnull.statistics.contrasts.strata import (
    Squares,
    Strata,
    Summands,
    Sums,
    group_weights,
    over_groups,
    per_row,
    ratio,
)
from jointnull.statistics.diagnostics import (
    POOLING,
    THEORY,
    Flaw,
    allow_for_uneven_missing,
    follows_outcome,
    group_flaws,
)
from jointnull.statistics.observed import Observed, no_notes
from jointnull.statistics.options import contrast_rows

FEWEST_EVENTS = 10  # for the normal approximation


class ContrastRows(NamedTuple):
    """Hypotheses: their data, with the samples ordered by stratum, and the number of each one's contrast."""

    x: Floats
    contrast: Ints


class Share(NamedTuple):
    """What one stratum adds to a test's numerator, for each hypothesis."""

    n: Floats
    observed: Floats
    expected: Floats
    variance: Floats


class ContrastTest(Statistic):
    """A test of contrasts. In its methods, `permuted` says that the resamples are drawn without replacement."""

    largest: float | None = 1.0  # values run from 0 to this; None allows any number
    whole = True
    coding = "0 or 1"
    squares: Squares = "binary"
    tables_on_request = False  # whether it honours `exact`

    def __init__(self, design: Design, settings: StatisticSettings) -> None:
        super().__init__(design, settings)
        self.layout = layout = Strata(design)
        self.enumerable = not settings.centre  # permuted residuals do not include the observed data
        contrasts = coefficients(settings.contrasts or self.default_contrasts(), layout.group_names)
        self.contrast_names = list(contrasts)
        self.coefficients = contrast_rows(contrasts, layout.group_names)

    def default_contrasts(self) -> dict[str, list[float]]:
        return {"trend": list(range(len(self.layout.group_names)))}

    def bind(self, dataset: Dataset) -> None:
        features = dataset.feature_ids
        test_of = np.zeros(len(features), dtype=np.int64)
        self.hypotheses = ByTest(features, [self], test_of) if len(self.contrast_names) > 1 else Hypotheses(features)

    def gather(self, features: RowSource, keys: Keys) -> Keyed:
        x = features.take(keys.feature)
        if self.largest is not None:
            row, sample = _first_miscoded(x, self.largest, self.whole)
            if row >= 0:
                raise InputError(
                    f"`{self.settings.test}` needs values that are {self.coding}, but the feature "
                    f"{self.hypotheses.features[keys.feature[row]]!r} has {x[row, sample]:g}. Recode it, make that "
                    "value missing, or give it another test with `feature_tests`."
                )
        return Keyed(x, keys)

    def rows(self, x: Keyed) -> ContrastRows:
        return ContrastRows(self.layout.by_stratum(x.values), x.keys.contrast)

    def observe(self, x: Keyed) -> Observed:
        return self.observe_rows(self.rows(x))

    def review(self, observed: Observed) -> None:
        if self.settings.t_variance != "pooled" and observed.group_sizes is not None:
            allow_for_uneven_missing(observed, self.layout.sizes.sum(axis=1), self.alternative)

    def attainable(self, x: Keyed) -> list[Floats | None]:
        return [law.attainable if law else None for law in self.laws(self.rows(x))]

    def resampler(self, kind: DrawKind, complete: bool) -> Resampler:
        expect(kind, "permutation", "replacement")
        return _ContrastResampler(self, permuted=kind == "permutation")

    def table(self, kind: str, x: Keyed) -> Iterator[tuple[Ints, dict[str, Any]]]:
        return {"strata": self._strata, "distributions": self._distributions}[kind](self.rows(x))

    def _strata(self, rows: ContrastRows) -> Iterator[tuple[Ints, dict[str, Any]]]:
        for (name, kind), share in zip(self.stratum_labels(), self.shares(rows), strict=True):
            n, observed, expected, variance = (np.broadcast_to(part[:, 0], len(rows.x)) for part in share)
            columns = {"n": n.astype(np.int64), "observed": observed, "expected": expected, "se": np.sqrt(variance)}
            yield np.arange(len(rows.x)), {"stratum": name, "kind": kind, **columns}

    def _distributions(self, rows: ContrastRows) -> Iterator[tuple[Ints, dict[str, Any]]]:
        names, none = ("value", "probability", "upper_p", "p_parametric"), np.zeros(0, dtype=np.int64)
        yield none, dict.fromkeys(names, np.zeros(0)) | {"value": none}  # the columns, even if no law is exact
        for position, (law, origin, step) in enumerate(zip(self.laws(rows), *self.score_scale(rows), strict=True)):
            if law:
                at = np.flatnonzero(law.mass)
                value = (origin + step * (law.first + at)).astype(np.int64)
                columns = value, law.mass[at], law.upper(at.astype(np.float64)), law.table[at]
                yield np.full(len(at), position), dict(zip(names, columns, strict=True))

    def notices(self, observed: Observed, resampling: str) -> list[Notice]:
        found = []
        names = self.layout.group_names
        is_sorted_text = self.design.column("outcome").levels is not None and list(names) == sorted(names)
        if len(names) > 2 and is_sorted_text and not getattr(self.settings, "levels", None):
            text = f"The contrasts take the groups in the order {listing(names)}. Set `levels` to confirm or change it."
            found.append(notice("guessed-order", text))
        return found

    def flaws(self, observed: Observed, x: Keyed) -> list[Flaw]:
        found, sizes = [], self.layout.sizes.sum(axis=1)
        exact = {"exact": True} if self.tables_on_request else None
        rare = 0 if observed.events is None else int(((observed.events < FEWEST_EVENTS) & observed.testable).sum())
        if rare:
            cause = (
                f"The normal approximation is poor for {counted(rare, 'hypothesis', 'hypotheses')} with fewer than "
                f"{FEWEST_EVENTS} events or non-events"
            )
            found.append(Flaw("few-events", cause, THEORY, otherwise=exact))
        if observed.group_sizes is not None:
            unpooled = {"t_variance": "satterthwaite", "procedures": ["holm"]}
            has_lone_values = (self.layout.sizes == 1).any()  # which have no variance of their own
            pooled = self.settings.t_variance == "pooled"
            found += group_flaws(observed, sizes, pooled, None if has_lone_values else unpooled)
        if self.largest is not None and follows_outcome(
            np.isnan(x.values), self.layout.group_by_sample.astype(np.float64)
        ):
            cause = "Some features lack far more values in one group, which a permutation does not repeat"
            found.append(Flaw("uneven-missing", cause, POOLING, otherwise=(exact or {}) | {"procedures": ["holm"]}))
        return found

    @abstractmethod
    def observe_rows(self, rows: ContrastRows) -> Observed: ...

    @abstractmethod
    def shares(self, rows: ContrastRows) -> Iterator[Share]:
        """Returns one for each of `stratum_labels`."""

    @abstractmethod
    def statistics(self, prepared: Any, operand: Array, permuted: bool) -> Floats: ...

    @abstractmethod
    def pvalues(self, prepared: Any, operand: Array, permuted: bool) -> Floats:
        """Returns each resample's p-value, or 1 where the statistic is undefined."""

    def operand(self, draws: Draws, permuted: bool) -> Array:
        return group_weights(self.layout, draws, np.float64 if self.largest is None else np.float32)

    def prepare(self, rows: ContrastRows, permuted: bool) -> Any:
        return self.summands(rows.x), rows.contrast

    def summands(self, x: Floats) -> Summands:
        return Summands(self.layout, x, self.squares, counts=self.largest is not None)

    def observed_sums(self, rows: ContrastRows) -> Iterator[Sums]:
        return self.summands(rows.x).observed()

    def stratum_labels(self) -> list[tuple[str, str]]:
        """Returns each stratum's name and its kind."""
        return [(name, "") for name in self.layout.stratum_names()]

    def laws(self, rows: ContrastRows) -> list[Law | None]:
        """Returns the null distribution of each hypothesis's score, where all of it is exact."""
        return [None] * len(rows.x)

    def score_scale(self, rows: ContrastRows) -> tuple[Floats, Floats]:
        """Returns the origin and the step that take the scores of `laws` back to the user's coefficients."""
        return np.zeros(len(rows.x)), np.ones(len(rows.x))


class _ContrastResampler(Resampler):
    def __init__(self, test: ContrastTest, permuted: bool) -> None:
        self.test, self.permuted = test, permuted

    def operands(self, draws: Draws) -> Any:
        return self.test.operand(draws, self.permuted)

    def prepare(self, x: Keyed) -> Any:
        return self.test.prepare(self.test.rows(x), self.permuted)

    def compute(self, prepared: Any, operands: Any) -> Floats:
        return self.test.statistics(prepared, operands, self.permuted)

    def pvalues(self, prepared: Any, operands: Any) -> Floats:
        return self.test.pvalues(prepared, operands, self.permuted)


class ByTest(Hypotheses):
    """Each feature under the contrasts of its own test. `test_of` gives that test's position in `tests`."""

    def __init__(self, features: Sequence[str], tests: Sequence[ContrastTest], test_of: Ints) -> None:
        super().__init__(features)
        self.tests, self.test_of = tests, test_of
        self.counts = np.array([len(test.contrast_names) for test in tests])[test_of]
        self.starts = np.concatenate([[0], np.cumsum(self.counts)])

    def __len__(self) -> int:
        return int(self.starts[-1])

    def at(self, rows: Ints) -> Keys:
        features = np.searchsorted(self.starts, rows, side="right") - 1
        return Keys(features, rows - self.starts[features], np.zeros_like(rows))

    @property
    def one_per_feature(self) -> bool:
        return bool((self.counts == 1).all())

    def labels(self) -> dict[str, Sequence[str]]:
        keys = self.at(np.arange(len(self)))
        tests = [self.tests[number] for number in self.test_of[keys.feature]]
        features = [self.features[row] for row in keys.feature]
        contrasts = [test.contrast_names[number] for test, number in zip(tests, keys.contrast, strict=True)]
        names = [str(test.settings.test) for test in tests]
        if self.one_per_feature:
            return {"id": features, "contrast": contrasts, "test": names}
        return with_ids({"feature": features, "contrast": contrasts}) | {"test": names}


def counts_observed(x: Floats, n: Array, estimate: Floats, se: Floats, statistic: Floats, p: Floats) -> Observed:
    """Returns the result of a test of counts. An undefined statistic is given its reason."""
    observed = Observed(n.astype(np.int64), estimate, se, statistic, p, np.full(len(x), 1e-10), no_notes(len(x)))
    undefined = np.isnan(statistic)
    if undefined.any():
        observed.exclude(observed.n == 0, "not tested: all values are missing")
        observed.exclude(undefined & constant(x), "not tested: constant")
        observed.exclude(undefined, "not tested: no stratum has both differing values and groups to compare")
    return observed


def constant(x: Floats) -> Array:
    return ~(np.fmin.reduce(x, axis=1) < np.fmax.reduce(x, axis=1))


class CentredContrast(ContrastTest):
    def weighted(self, sums: Sums, contrast: Ints) -> tuple[Floats, Floats]:
        """Returns the coefficients, centred over the groups that have values, times the stratum's weight; and that
        weight."""
        coefficients = per_row(self.coefficients - self.coefficients.min(axis=1, keepdims=True), contrast)
        present = (sums.n > 0).astype(np.float64)
        groups = over_groups(present)
        centred = (coefficients - ratio(over_groups(coefficients * present), groups)) * present
        centred[np.abs(centred) < 1e-14 * coefficients] = 0.0
        if not self.settings.contrasts:  # so that the estimate is a slope, and for two groups their difference
            centred /= len(present) * self.coefficients.var()
        if self.settings.strata_weights == "harmonic":
            weight = ratio(groups, over_groups(ratio(present, sums.n)))
        else:
            weight = sums.size if self.settings.strata_weights == "size" else np.ones((1, 1))
        weight = weight * centred.any(axis=0)
        return weight * centred, weight

    @staticmethod
    def note_empty_groups(observed: Observed, strata: list[Sums]) -> None:
        empty = np.zeros(len(observed.n), dtype=bool)
        for sums in strata:
            empty |= ((sums.n == 0).any(axis=0) & (sums.size > 0))[:, 0]
        observed.annotate(empty & observed.testable, "contrast centred again where a group has no values")


@kernel
def _first_miscoded(x: Floats, largest: float, whole: bool) -> tuple[int, int]:
    for j in range(len(x)):
        row, first = x[j], x.shape[1]
        for i in range(len(row)):  # without a branch, so that it vectorises
            wrong = (row[i] < 0) | (row[i] > largest) | (whole & (row[i] > np.floor(row[i])))
            first = min(first, i if wrong else len(row))
        if first < len(row):
            return j, first
    return -1, -1
