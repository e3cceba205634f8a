"""One test of each of several outcomes, as one family."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jointnull._util.arrays import Floats, Ints, RowSource, row_blocks
from jointnull.data.dataset import Dataset
from jointnull.data.hypotheses import Hypotheses, Keys
from jointnull.data.rows import evenly_spaced
from jointnull.errors import listing
from jointnull.notices import Notice
from jointnull.preparation.filters import failures_of
from jointnull.settings.inputs import PreparationSettings
from jointnull.statistics.base import Account, DrawKind, Fitted, Loaded, Resampler, Statistic
from jointnull.statistics.diagnostics import SAMPLED, Flaw
from jointnull.statistics.observed import Observed

MOST_DESCRIBED = 12  # outcomes whose fits are each put into words


class OutcomePart(NamedTuple):
    """The analysis that one outcome would have alone."""

    test: Statistic
    data: Dataset
    samples: Ints  # among those of the whole data set
    features: Ints  # likewise: those that pass the filters on these samples


def passing(data: Dataset, settings: PreparationSettings) -> Ints:
    """Returns the features that pass the filters."""
    keep = np.ones(len(data.feature_ids), dtype=bool)
    for rows in row_blocks(*data.rows.shape) if settings.has_filters else ():
        keep[rows] = ~np.any(list(failures_of(data.unfilled_rows.take(rows), settings).values()), axis=0)
    return np.flatnonzero(keep)


def fit_of(fitted: Fitted, outcome: int) -> Fitted:
    prefix = f"{outcome}/"
    return {key.removeprefix(prefix): own for key, own in fitted.items() if key.startswith(prefix)}


class EachOutcome(Statistic):
    """Its parts are bound and fitted already. `null.outcomes` resamples them together."""

    enumerable = False

    def __init__(self, data: Dataset, parts: Sequence[OutcomePart]) -> None:
        assert data.outcomes
        super().__init__(data.design, parts[0].test.settings)
        self.parts, self.names = parts, data.outcomes.names
        self.hypotheses = Hypotheses(data.feature_ids, outcomes=self.names)
        self.fitted = {f"{i}/{key}": own for i, part in enumerate(parts) for key, own in part.test.fitted.items()}
        tests = [part.test for part in parts]
        self.cancellation = max(test.cancellation for test in tests)
        self.standard_normal = all(test.standard_normal for test in tests)
        self.has_exact_tail = all(test.has_exact_tail for test in tests)
        self.borrows_strength = all(test.borrows_strength for test in tests)

    @property
    def of_one_outcome(self) -> Statistic:
        return self.parts[0].test

    def rows_of(self, outcome: int) -> Ints:
        """Returns where a part's hypotheses stand among all."""
        return self.parts[outcome].features * len(self.parts) + outcome

    def joined(self, parts: Sequence[Observed]) -> Observed:
        if any(own.judged is not None for own in parts):
            parts = [own if own.judged is not None else replace(own, judged=own.statistic) for own in parts]
        filtered = parts[0].take(np.zeros(1, dtype=np.int64))
        filtered.note[:], filtered.estimate[:], filtered.n[:], filtered.varies = "", np.nan, 0, np.zeros(1, dtype=bool)
        filtered.exclude(np.ones(1, dtype=bool), "not tested: fails the filters among the samples with this outcome")
        rows = np.concatenate(list(map(self.rows_of, range(len(parts)))))
        source = np.full(len(self.hypotheses), len(rows))
        source[rows] = np.arange(len(rows))
        return Observed.join([*parts, filtered]).take(source)

    def gather(self, features: RowSource, keys: Keys) -> Keys:
        return keys  # each part loads its own

    def observe(self, x: Loaded) -> Observed:
        raise NotImplementedError("Each part is observed by itself.")

    def resampler(self, kind: DrawKind, complete: bool) -> Resampler:
        raise NotImplementedError("Each part is resampled by itself.")

    def permutation_labels(self) -> Ints:
        return np.arange(self.design.size)

    def effective_size(self) -> int:
        return min(part.test.effective_size() for part in self.parts)

    def own_bounds(self, observed: Observed, tail: float) -> tuple[Floats, Floats]:
        bounds = np.full((2, len(observed.n)), np.nan)
        for outcome, part in enumerate(self.parts):
            bounds[:, self.rows_of(outcome)] = part.test.own_bounds(self._share(observed, outcome), tail)
        return bounds[0], bounds[1]

    def _share(self, observed: Observed, outcome: int) -> Observed:
        """Returns a part's own values, without the fields that only other parts have."""
        own = observed.take(self.rows_of(outcome))
        has_groups = own.group_sizes is not None and not np.isnan(own.group_sizes).all()
        return own if has_groups else replace(own, group_sizes=None, log_spreads=None)

    def _tested(self, observed: Observed) -> list[tuple[str, OutcomePart, Observed]]:
        shares = (self._share(observed, outcome) for outcome in range(len(self.parts)))
        return [own for own in zip(self.names, self.parts, shares, strict=True) if own[2].testable.any()]

    def flaws(self, observed: Observed, x: Loaded) -> list[Flaw]:
        """Says each kind of flaw once, in the words of the first outcome that has it."""
        found: dict[object, tuple[Flaw, list[str]]] = {}
        for name, part, own in self._tested(observed):
            tested = np.flatnonzero(own.testable)
            loaded = part.test.load(part.data.rows, tested[evenly_spaced(len(tested), SAMPLED)])
            for flaw in part.test.flaws(own, loaded):
                found.setdefault((flaw.code, flaw.spoils), (flaw, []))[1].append(name)
        return [flaw._replace(cause=_about(names) + flaw.cause) for flaw, names in found.values()]

    def notices(self, observed: Observed, resampling: str) -> list[Notice]:
        found: dict[str, tuple[Notice, list[str]]] = {}
        for name, part, own in self._tested(observed):
            for given in part.test.notices(own, resampling):
                found.setdefault(given.code, (given, []))[1].append(name)
        return [given.prefixed(_about(names)) for given, names in found.values()]

    def account(self) -> Account:
        accounts = [part.test.account() for part in self.parts]
        shared = "Each outcome was tested on the samples that have it, and all pairs of feature and outcome were one "
        shared += "family, whose resamples moved the samples alike for all outcomes."
        methods = [text for text in accounts[0].methods if all(text in own.methods for own in accounts)]
        described = zip(self.names[:MOST_DESCRIBED], accounts, strict=False)
        return Account((shared, *methods), tuple(f"{name}: {text}" for name, own in described for text in own.remarks))


def _about(names: list[str]) -> str:
    return f"For {names[0]!r}{f', and likewise for {listing(names[1:], 4)}' if names[1:] else ''}: "
