"""A new test, as one module and one entry: each feature's mean, over an error that all features share."""

import numpy as np

from jointnull.statistics.base import Resampler, Statistic, expect
from jointnull.statistics.observed import t_observed
from jointnull.statistics.schemes import named
from jointnull.statistics.traits import PRODUCT, StatisticEntry

ENTRY = StatisticEntry(
    "shared_error",
    "support.toy_statistic:SharedError",
    "the test of a mean with a shared error",
    outcome="none",
    features="numeric",
    roles=(),
    options=(),
    required=(),
    refusals=(),
    response="feature",
    signed=True,
    models_blocks=False,
    schemes=named("permutation", "bootstrap", flipping=True),
    null_data=".calibration.null_data:about_null_value",
    pvalues="approximate",
    discrete=False,
    cost=PRODUCT,
)


class SharedError(Statistic):
    def fit(self, features, threads):
        x = features.take(np.arange(features.shape[0]))
        return {"se": np.sqrt(np.nanvar(x, axis=1, ddof=1).mean() / x.shape[1])}

    def observe(self, x):
        n = (~np.isnan(x)).sum(axis=1)
        return t_observed(
            n=n,
            difference=np.nansum(x, axis=1) / x.shape[1],
            se=np.full(len(x), self.fitted["se"]),
            df=n - 1.0,
            offset=np.zeros(len(x)),
            null_value=0.0,
            alternative=self.alternative,
            too_few=n < 2,
        )

    def resampler(self, kind, complete):
        expect(kind, "signs", "weights")
        return Means(self.design.size, self.fitted["se"])


class Means(Resampler):
    def __init__(self, samples, se):
        self.factors = np.full(samples, 1 / (samples * se))

    def operands(self, draws):
        return draws.spread(self.factors)

    def prepare(self, x):
        return np.nan_to_num(x)

    def compute(self, prepared, operands):
        return prepared @ operands
