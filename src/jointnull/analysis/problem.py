"""A data set with its plan, its test, its observed statistics and its resamples."""

from copy import deepcopy
from functools import cache, cached_property

import numpy as np

from jointnull._util.arrays import Floats, row_blocks
from jointnull._util.parallel import each
from jointnull.data.dataset import Dataset
from jointnull.errors import InputError, listing
from jointnull.null.centring import Centring, Marginals
from jointnull.null.schemes import Resamples
from jointnull.null.sources import ComputedNull, StoredNull
from jointnull.plan import Plan, check_design
from jointnull.procedures.family import Family
from jointnull.result.store import Matrix
from jointnull.settings.analysis import Settings
from jointnull.statistics.base import Fitted, Statistic
from jointnull.statistics.observed import Observed
from jointnull.statistics.registry import DEFAULT_TESTS


def plan_for(settings: Settings, dataset: Dataset) -> Plan:
    """The test is filled in where the data leave no doubt."""
    if not dataset.feature_ids:
        raise InputError("There are no features to test. Check the features, and any filters on them.")
    if not settings.test:
        settings = settings.model_copy(update={"test": DEFAULT_TESTS[_obvious_outcome(dataset)].name})
    return Plan.of(settings, dataset.design.roles)


def _obvious_outcome(dataset: Dataset) -> str:
    outcome = dataset.design.columns("outcome")
    if not outcome:
        return "none"
    if len(outcome) == 1 and len(outcome[0].groups()[1]) == 2:
        return "two groups"
    first = dataset.features.take(row_blocks(*dataset.features.shape)[0])
    if len(outcome) == 1 and outcome[0].levels is None and np.isin(first[~np.isnan(first)], (0, 1)).all():
        return "numeric"
    raise InputError(
        "The data do not settle which test to use. Set `test`: `f` for several groups, `lm_feature` for a numeric "
        "outcome, `cox` for survival."
    )


def fitted_test(plan: Plan, dataset: Dataset, threads: int, fitted: Fitted | None = None) -> Statistic:
    """The fit is computed unless it is given."""
    check_design(plan)
    statistic: Statistic = plan.test.load()(dataset.design, plan.settings)
    statistic.bind(dataset.feature_ids)
    statistic.fitted = statistic.fit(dataset.features, threads) if fitted is None else fitted
    return statistic


def observe(statistic: Statistic, dataset: Dataset, threads: int) -> Observed:
    blocks = row_blocks(statistic.count(len(dataset.feature_ids)), dataset.design.size)
    return Observed.join(each(lambda rows: statistic.observe(statistic.load(dataset.features, rows)), blocks, threads))


class Problem:
    """`fitted` and `observed` are computed unless they are given."""

    def __init__(
        self, dataset: Dataset, plan: Plan, threads: int, fitted: Fitted | None = None, observed: Observed | None = None
    ) -> None:
        self.dataset, self.plan, self.settings, self.threads = dataset, plan, plan.settings, threads
        self.statistic = fitted_test(plan, dataset, threads, fitted)
        self.resamples: Resamples = plan.scheme.load()(self.statistic, plan.settings)
        self.observed = observe(self.statistic, dataset, threads) if observed is None else deepcopy(observed)
        if plan.scheme.about_estimates:
            # Every resample of such a feature is infinite too, and would outrank all real findings.
            infinite = np.isinf(self.observed.statistic)
            self.observed.note[infinite] = ""
            self.observed.exclude(infinite, "not tested: no spread within groups to bootstrap; use permutation")
        self.hypotheses = np.flatnonzero(self.observed.testable)
        if not len(self.hypotheses):
            raise InputError(f"No feature can be tested ({listing(set(self.observed.note))}). Check the data.")

    @cached_property
    def family(self) -> Family:
        return Family(
            statistics=self.observed.statistic[self.hypotheses],
            alternative=self.statistic.alternative,
            resamples=self.resamples.count,
            tolerance=self.observed.tolerance[self.hypotheses],
            cancellation=self.statistic.cancellation,
            exhaustive=self.resamples.exhaustive,
            shifted=self.plan.scheme.shifted and not self.settings.quantile_transform,
            standard_normal=self.statistic.standard_normal,
            p_parametric=self.observed.p_parametric[self.hypotheses],
            seed=self.settings.seed,
            samples=self.statistic.design.size,
            attainable=self._attainable if self.plan.test.discrete else None,
        )

    def _attainable(self) -> list[Floats | None]:
        blocks = row_blocks(len(self.hypotheses), self.dataset.design.size)
        loaded = (self.statistic.load(self.dataset.features, self.hypotheses[rows]) for rows in blocks)
        return [pvalues for x in loaded for pvalues in self.statistic.attainable(x)]

    @property
    def centring(self) -> Centring:
        if self.settings.quantile_transform is True:
            return Centring(marginals=Marginals(self.observed.df, self.observed.numerator_df))
        if self.settings.quantile_transform:
            return Centring(marginals=Marginals())
        if not self.plan.scheme.shifted:
            return Centring()
        return Centring(self.statistic.null_mean, self.statistic.null_variance if self.settings.scale else None)

    @property
    def complete(self) -> bool:
        """Whether no testable hypothesis has a missing value."""
        return bool(np.all(self.observed.n[self.hypotheses] == self.statistic.design.size))

    def computed_null(self, blocks: range | None = None, like: ComputedNull | None = None) -> ComputedNull:
        """Tiles on demand, ready for these blocks of resamples (all by default), or with the operands of `like`."""
        null = ComputedNull(self.resamples, self.dataset.features, self.hypotheses, self.complete, self.centring)
        if like:
            null.borrow_operands(like)
        else:
            null.keep_operands(null.blocks if blocks is None else blocks, self.threads)
        return null

    def stored_null(self, matrix: Matrix) -> StoredNull:
        computed = cache(self.computed_null)  # for the resamples' own p-values, which are never stored
        return StoredNull(
            matrix.values, self.hypotheses, matrix.shift, matrix.scale, lambda rows: computed().pvalues(rows)
        )
