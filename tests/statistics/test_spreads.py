"""`spread: by-group` against its plain definition, and between the pooled test and Welch's."""

import numpy as np
import pytest
from scipy import special, stats

import jointnull as jn
from jointnull.statistics.linear.prior import Prior
from jointnull.statistics.linear.spreads import Shares

pytestmark = pytest.mark.filterwarnings("ignore::jointnull.AnalysisWarning")

GROUPS = np.repeat([0, 1], [10, 30])
BY_GROUP = {"test": "t_moderated", "spread": "by-group", "resampling": "permutation", "resamples": 99}


def values(scatter, ratio=1.0):
    random = np.random.default_rng(0)
    x = random.normal(size=(40, 1000)) * np.exp(0.4 * random.normal(size=1000))
    x[:10] *= ratio * np.exp(scatter * random.normal(size=1000))
    return x


def plain_p(values, shares, prior):
    """Two groups and nothing else."""
    own = [values[(group == GROUPS) & ~np.isnan(values)] for group in (0, 1)]
    mean = np.array([np.nanmean(values)])
    typical, prior_squares = shares.at(mean)[0], prior.df * prior.variance(mean)[0]
    n = np.array([len(part) for part in own])
    df, squares = n - 1, (n - 1) * np.array([part.var(ddof=1) for part in own]) / typical
    others_df = prior.df + df[::-1]
    worth = 1 / (1 / others_df + shares.scatter / 2)
    bias = [special.digamma(d / 2) - np.log(d / 2) for d in (worth, others_df)]
    others = (prior_squares + squares[::-1]) / others_df * np.exp(bias[0] - bias[1])
    parts = (worth * others + squares) / (worth + df) * typical / n
    weights, borrowed = parts / parts.sum(), worth / (worth + df)
    lent = weights * borrowed / others_df
    noise = np.sum(df * (weights * (1 - borrowed) / df + lent[::-1]) ** 2) + prior.df * lent.sum() ** 2
    noise += np.sum((weights * borrowed) ** 2 * shares.scatter / 2)
    gap = abs(own[1].mean() - own[0].mean())
    least = shares.floor * (prior_squares + squares.sum()) / (prior.df + df.sum()) * np.sum(typical / n)
    floor = stats.t.sf(gap / np.sqrt(least), prior.df + df.sum()) if least else 0
    return 2 * max(stats.t.sf(gap / np.sqrt(parts.sum()), 1 / noise), floor)


@pytest.mark.parametrize(("scatter", "missing"), [(0, 0), (0.4, 0), (0.2, 0.1)])
def test_p_values_equal_the_plain_definition(scatter, missing):
    x = values(scatter, 1.5)
    x[np.random.default_rng(1).random(x.shape) < missing] = np.nan
    result = jn.analyze(x, GROUPS, **BY_GROUP)
    shares, prior = (kind(*(result.kept.fitted[name] for name in kind._fields)) for kind in (Shares, Prior))
    expected = [plain_p(column, shares, prior) for column in x.T[:60]]
    np.testing.assert_allclose(result.table["p_parametric"][:60], expected, rtol=1e-6)
    by_f = jn.analyze(x, GROUPS, **BY_GROUP | {"test": "f_moderated"}).table
    np.testing.assert_allclose(by_f["p_parametric"], result.table["p_parametric"], rtol=1e-6)


def test_with_one_spread_it_is_nearly_the_pooled_test():
    own, pooled = (jn.analyze(values(0), GROUPS, **BY_GROUP | {"spread": s}).table for s in ("by-group", "pooled"))
    np.testing.assert_allclose(own["statistic"], pooled["statistic"], rtol=0.1)


def test_the_typical_ratio_is_learnt_and_threads_change_nothing():
    one, two = (jn.analyze(values(0, 2), GROUPS, threads=threads, **BY_GROUP) for threads in (1, 2))
    shares = Shares(*(one.kept.fitted[name] for name in Shares._fields)).at(np.zeros(1))[0]
    assert shares[0] / shares[1] == pytest.approx(4, rel=0.1)
    assert stats.kstest(one.table["p_parametric"], "uniform").pvalue > 0.01
    assert one.table.equals(two.table)


def test_it_needs_groups():
    with pytest.raises(jn.InputError, match="needs groups"):
        jn.analyze(values(0), np.arange(40.0), **BY_GROUP)
