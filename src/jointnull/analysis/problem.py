"""A dataset with its test, its observed statistics and its resampling plan."""

from copy import deepcopy
from functools import cached_property
from typing import TypeVar

import numpy as np

from jointnull._util.arrays import Floats, row_blocks
from jointnull._util.parallel import each
from jointnull.data.dataset import Dataset
from jointnull.errors import InputError, listing
from jointnull.null.centring import Centring, Marginals
from jointnull.null.registry import SCHEMES
from jointnull.null.schemes import Plan
from jointnull.null.sources import ComputedNull
from jointnull.plan import check_settings, family_entry
from jointnull.procedures.family import Family
from jointnull.settings.analysis import Settings
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.base import Statistic
from jointnull.statistics.observed import Observed
from jointnull.statistics.registry import TESTS

S = TypeVar("S", bound=StatisticSettings)


class Problem:
    """`settings` has the test and the resampling filled in. `observed` is computed unless it is given."""

    def __init__(
        self,
        dataset: Dataset,
        settings: Settings,
        threads: int,
        observed: Observed | None = None,
        with_procedures: bool = True,
    ) -> None:
        settings = with_test(settings, dataset)
        self.test = family_entry(settings)
        self.scheme = SCHEMES[settings.resampling or self.test.resampling[0]]
        minp = settings.minp or ("parametric" if self.test.discrete and not self.scheme.shifted else "resampled")
        self.settings = settings.model_copy(update={"resampling": self.scheme.name, "minp": minp})
        check_settings(self.settings, dataset.design.roles, with_procedures)
        self.dataset, self.threads = dataset, threads
        self.statistic = bind_test(self.settings, dataset)
        self.plan: Plan = self.scheme.load()(self.statistic, self.settings)
        self.observed = observe(self.statistic, dataset, threads) if observed is None else deepcopy(observed)
        if self.scheme.shifted or self.scheme.name == "gaussian":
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
            resamples=self.plan.count,
            tolerance=self.observed.tolerance[self.hypotheses],
            cancellation=self.statistic.cancellation,
            exhaustive=self.plan.exhaustive,
            shifted=self.scheme.shifted and not self.settings.quantile_transform,
            standard_normal=self.statistic.standard_normal,
            p_parametric=self.observed.p_parametric[self.hypotheses],
            seed=self.settings.seed,
            samples=self.statistic.design.size,
            attainable=self._attainable if self.test.discrete else None,
        )

    def _attainable(self) -> list[Floats | None]:
        blocks = row_blocks(len(self.hypotheses), self.dataset.design.size)
        loaded = (self.statistic.load(self.dataset.features, self.hypotheses[rows]) for rows in blocks)
        return [pvalues for x in loaded for pvalues in self.statistic.attainable(x)]

    @property
    def centring(self) -> Centring:
        if self.settings.quantile_transform:
            known = self.observed.diagnostics if self.settings.quantile_transform is True else {}
            return Centring(marginals=Marginals(known.get("df"), known.get("numerator_df")))
        if not self.scheme.shifted:
            return Centring()
        return Centring(self.statistic.null_mean, self.statistic.null_variance if self.settings.scale else None)

    def computed_null(self, blocks: range | None = None) -> ComputedNull:
        """Tiles on demand, ready for these blocks of resamples (all by default)."""
        complete = bool(np.all(self.observed.n[self.hypotheses] == self.statistic.design.size))
        null = ComputedNull(self.plan, self.dataset.features, self.hypotheses, complete, self.centring)
        null.keep_operands(null.blocks if blocks is None else blocks, self.threads)
        return null


def with_test(settings: S, dataset: Dataset) -> S:
    """The settings with the test filled in, where the data leave no doubt."""
    if not dataset.feature_ids:
        raise InputError("There are no features to test. Check the features, and any filters on them.")
    return settings if settings.test else settings.model_copy(update={"test": _obvious_test(dataset)})


def _obvious_test(dataset: Dataset) -> str:
    outcome = dataset.design.columns("outcome")
    if not outcome:
        return "t_one_sample"
    if len(outcome) == 1 and len(outcome[0].groups()[1]) == 2:
        return "t_welch"
    first = dataset.features.take(row_blocks(*dataset.features.shape)[0])
    if len(outcome) == 1 and outcome[0].levels is None and np.isin(first[~np.isnan(first)], (0, 1)).all():
        return "t_carriers"
    raise InputError(
        "The data do not settle which test to use. Set `test`: `f` for several groups, `lm_feature` for a numeric "
        "outcome, `cox` for survival."
    )


def bind_test(settings: StatisticSettings, dataset: Dataset) -> Statistic:
    assert settings.test
    statistic: Statistic = TESTS[settings.test].load()(dataset.design, settings)
    statistic.bind(dataset.feature_ids)
    return statistic


def observe(statistic: Statistic, dataset: Dataset, threads: int) -> Observed:
    blocks = row_blocks(statistic.count(len(dataset.feature_ids)), dataset.design.size)
    return Observed.join(each(lambda rows: statistic.observe(statistic.load(dataset.features, rows)), blocks, threads))
