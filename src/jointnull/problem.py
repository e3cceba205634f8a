"""A data set with its plan, its test, its observed statistics and its resamples."""

from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from jointnull._util.arrays import Bools, Floats, Ints, row_blocks
from jointnull._util.parallel import each
from jointnull.data.dataset import Dataset
from jointnull.errors import InputError, listing
from jointnull.null.centring import Centring, Marginals
from jointnull.null.outcomes import NullOfOutcomes
from jointnull.null.schemes import Resamples
from jointnull.null.sources import ComputedNull, StoredNull, block_count
from jointnull.plan import Plan, check_design
from jointnull.procedures.family import Family
from jointnull.result.record import Provenance
from jointnull.result.store import Matrix
from jointnull.statistics.base import Fitted, Statistic
from jointnull.statistics.observed import Observed
from jointnull.statistics.outcomes import EachOutcome, OutcomePart, fit_of, passing
from jointnull.statistics.registry import OF_GROUPS

FEWEST_IN_GROUP, FEWEST_VALUES = 8, 14  # for a bootstrap of a feature among others with twice as many
ANY_TOLERANCE = 1e-5  # for ties among the resamples of a feature that has no observed standard error


Computed = ComputedNull | NullOfOutcomes


def fitted_test(plan: Plan, dataset: Dataset, threads: int, fitted: Fitted | None = None) -> Statistic:
    """Binds the test to the data. The fit is computed unless it is given."""
    check_design(plan)
    if dataset.outcomes:
        parts = [_part(plan, dataset, outcome, threads, fitted) for outcome in range(len(dataset.outcomes))]
        return EachOutcome(dataset, parts)
    statistic: Statistic = plan.test.load()(dataset.design, plan.settings)
    statistic.bind(dataset)
    if values := plan.settings.null_values:
        if lacking := [name for name in dataset.feature_ids if name not in values]:
            raise InputError(f"`null_value` has none for {listing(lacking, 4)}. Give one for each feature.")
        statistic.null_values = np.array([values[name] for name in dataset.feature_ids])
    statistic.adopt(statistic.fit(dataset.rows, threads) if fitted is None else fitted)
    return statistic


def _part(plan: Plan, dataset: Dataset, outcome: int, threads: int, fitted: Fitted | None) -> OutcomePart:
    """Fits one of several outcomes as if it were alone."""
    assert dataset.outcomes
    data, samples = dataset.for_outcome(outcome), dataset.outcomes.samples_of(outcome)
    features = np.arange(len(data.feature_ids)) if len(samples) == dataset.design.size else passing(data, plan.settings)
    is_number = data.design.has_numeric_outcome
    settings = plan.settings.model_copy(update=dict.fromkeys(OF_GROUPS if is_number and not plan.numeric else ()))
    try:
        if not len(features):
            raise InputError("The filters leave no feature among its samples. Relax them, or leave it out.")
        data, own = data.only(features), Plan.of(settings, data.design.roles, is_number)
        test = fitted_test(own, data, threads, None if fitted is None else fit_of(fitted, outcome))
    except InputError as error:
        raise InputError(f"`outcomes`: {dataset.outcomes.names[outcome]!r}: {error}") from None
    return OutcomePart(test, data, samples, features)


def observe(statistic: Statistic, dataset: Dataset, threads: int) -> Observed:
    if isinstance(statistic, EachOutcome):
        return statistic.joined([observe(part.test, part.data, threads) for part in statistic.parts])

    def of_block(rows: Ints) -> Observed:
        observed = statistic.observe(statistic.load(dataset.rows, rows))
        observed.varies = ~observed.testable & (observed.n > 2)
        if observed.varies.any():
            observed.varies[observed.varies] = statistic.varies(statistic.load(dataset.rows, rows[observed.varies]))
        return observed

    blocks = row_blocks(len(statistic.hypotheses), dataset.design.size)
    observed = Observed.join(each(of_block, blocks, threads, "Testing"))
    statistic.review(observed)
    return observed


class Problem:
    """A test that is ready for its null. `fitted` and `observed` are computed unless they are given.

    `tested` are the hypotheses that can be tested, and `members` those that the null is computed for.
    """

    def __init__(
        self, dataset: Dataset, plan: Plan, threads: int, fitted: Fitted | None = None, observed: Observed | None = None
    ) -> None:
        self.dataset, self.plan, self.settings, self.threads = dataset, plan, plan.settings, threads
        self.statistic = fitted_test(plan, dataset, threads, fitted)
        self.resamples: Resamples = plan.scheme.load()(self.statistic, plan.settings)
        self.hypotheses, self.provenance = self.statistic.hypotheses, Provenance()
        self.observed = observed.copy() if observed else observe(self.statistic, dataset, threads)
        if plan.scheme.about_estimates:
            # Every resample of such a feature is infinite too, and would outrank all real findings.
            infinite = np.isinf(self.observed.statistic)
            self.observed.note[infinite] = ""
            self.observed.exclude(infinite, "not tested: no spread within groups to bootstrap; use permutation")
        self.tested = np.flatnonzero(self.observed.testable)
        if not len(self.tested):
            raise InputError(f"No feature can be tested ({listing(set(self.observed.note))}). Check the data.")
        # Leaving out what only the observed labels make untestable would let those labels choose the family.
        varies = self.observed.varies if plan.scheme.under_null else None
        self.members = self.tested if varies is None else np.append(self.tested, np.flatnonzero(varies))
        if dataset.outcomes:  # so that a shard has few of them
            self.members = self.members[np.argsort(self.hypotheses.at(self.members).outcome, kind="stable")]
        self.set_aside = self.sparse & plan.scheme.about_estimates

    def under(self, plan: Plan) -> "Problem":
        """Keeps the fit and the statistics for a plan with the same test and scheme."""
        return Problem(self.dataset, plan, self.threads, self.statistic.fitted, self.observed)

    @cached_property
    def sparse(self) -> Bools:
        """Returns a minority of features with far fewer values than the rest, whose heavy tails would rule the
        maximum."""
        sizes, tested = self.observed.own_size, self.observed.testable
        fewest = FEWEST_VALUES if self.observed.group_sizes is None else FEWEST_IN_GROUP
        return tested & (sizes < fewest) & (sizes <= np.median(sizes[tested]) / 2)

    @cached_property
    def family(self) -> Family:
        judged = self.observed.statistic if self.observed.judged is None else self.observed.judged
        return Family(
            statistics=np.where(self.observed.testable & ~self.set_aside, judged, np.nan)[self.members],
            alternative=self.statistic.alternative,
            resamples=self.resamples.count,
            tolerance=np.where(self.observed.testable, self.observed.tolerance, ANY_TOLERANCE)[self.members],
            cancellation=self.statistic.cancellation,
            exhaustive=self.resamples.exhaustive,
            shifted=self.plan.scheme.shifted and not self.settings.quantile_transform,
            standard_normal=self.statistic.standard_normal,
            p_parametric=self.observed.p_parametric[self.members],
            seed=self.settings.seed,
            samples=self.statistic.design.size,
            attainable=self._attainable if self.plan.test.discrete else None,
            parts=self.hypotheses.at(self.members).outcome if self.dataset.outcomes else None,
        )

    def _attainable(self) -> list[Floats | None]:
        blocks = row_blocks(len(self.members), self.dataset.design.size)
        loaded = (self.statistic.load(self.dataset.rows, self.members[rows]) for rows in blocks)
        return [pvalues for x in loaded for pvalues in self.statistic.attainable(x)]

    @property
    def centring(self) -> Centring:
        centring = Centring(set_aside=self.set_aside if self.set_aside.any() else None)
        if self.settings.quantile_transform is True:
            return replace(centring, marginals=Marginals(self.observed.df, self.observed.numerator_df))
        if self.settings.quantile_transform:
            return replace(centring, marginals=Marginals())
        if not self.plan.scheme.shifted:
            return centring
        variance = self.statistic.null_variance if self.settings.scale else None
        return replace(centring, mean=self.statistic.null_mean, variance=variance)

    @property
    def complete(self) -> bool:
        """Says whether no testable hypothesis has a missing value."""
        return bool(np.all(self.observed.n[self.members] == self.statistic.design.size))

    def computed_null(self, blocks: range | None = None, like: Computed | None = None) -> Computed:
        """Tiles on demand, ready for these blocks of resamples (all by default), or with the operands of `like`."""
        if self.dataset.outcomes:
            wanted = range(block_count(self.resamples.count)) if blocks is None else blocks
            sizes = self.observed.n[self.members]
            return NullOfOutcomes(self.resamples, self.settings, self.members, sizes, wanted, self.threads)
        null = ComputedNull(self.resamples, self.dataset.rows, self.members, self.complete, self.centring)
        if isinstance(like, ComputedNull):
            null.borrow_operands(like)
        else:
            null.keep_operands(null.blocks if blocks is None else blocks, self.threads)
        return null

    def stored_null(self, matrix: Matrix) -> StoredNull:
        return StoredNull(matrix.values, self.members, matrix.shift, matrix.scale, cache(self.computed_null))
