import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support.resampled import problem_of, resampled_data, uncentred_null

import jointnull as jn
from jointnull.kernels.subset_sums import MOST_SAMPLES, subset_codes, subset_product, subset_tables

TESTS = ["t_welch", "t_pooled", "t_one_sample", "t_carriers"]


def scipy_test(test, x, y, **options):
    present = ~np.isnan(x)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if test == "t_one_sample":
            return stats.ttest_1samp(x[present], 0, **options)
        values, groups = (y[present], x[present]) if test == "t_carriers" else (x[present], y[present])
        return stats.ttest_ind(values[groups == 1], values[groups == 0], equal_var=test != "t_welch", **options)


def example(test, seed, missing, n=24, m=4):
    random = np.random.default_rng(seed)
    carriers = test == "t_carriers"
    x = (random.random((n, m)) < 0.3).astype(float) if carriers else random.normal(size=(n, m))
    x[:2] = [[0], [1]]
    x[2:][random.random((n - 2, m)) < missing] = np.nan
    return x, random.normal(size=n) if carriers else None if test == "t_one_sample" else np.arange(n) % 3 // 2


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_observed_statistics_match_scipy(test, alternative):
    x, y = example(test, 0, 0.1)
    table = jn.analyze(x, y, test=test, alternative=alternative, resamples=10).table
    expected = [scipy_test(test, column, y, alternative=alternative) for column in x.T]
    np.testing.assert_allclose(table["statistic"], [e.statistic for e in expected], rtol=1e-12)
    np.testing.assert_allclose(table["p_parametric"], [e.pvalue for e in expected], rtol=1e-10)
    np.testing.assert_allclose(table["estimate"] / table["se"], table["statistic"], rtol=1e-12)
    assert list(table["n"]) == list((~np.isnan(x)).sum(axis=0))


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("resampling", ["bootstrap", "permutation"])
@pytest.mark.parametrize("missing", [0, 0.15])
def test_products_match_the_test_of_each_resampled_data_set(test, resampling, missing):
    x, y = example(test, 1, missing)
    problem = problem_of(x, y, test=test, resampling=resampling, resamples=30)
    expected = [
        [scipy_test(test, column, None if y is None else y[drawn]).statistic for column in features.T]
        for features, drawn in resampled_data(problem, x)
    ]
    np.testing.assert_allclose(uncentred_null(problem), np.transpose(expected), rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("resampling", ["bootstrap", "permutation"])
@given(st.integers(0, 1000), st.sampled_from([(1e9, 1), (0, 1e-170), (0, 1e170), (1, 2.0**-40), (1e6, 0.1)]))
def test_offsets_and_units_change_no_pvalue(resampling, seed, change):
    x, y = np.random.default_rng(seed).integers(0, 9, (12, 6)).astype(float), np.arange(12) // 7
    settings = {"resampling": resampling, "resamples": 300, "procedures": ["sd_maxt", "sd_minp"]}
    columns = ["p_raw", "p_sd_maxt", "p_sd_minp"]
    moved = jn.analyze(change[0] + change[1] * x, y, **settings).table
    np.testing.assert_array_equal(moved[columns], jn.analyze(x, y, **settings).table[columns])


@pytest.mark.parametrize("noise", 10.0 ** -np.arange(2, 13))
def test_a_huge_statistic_still_ties_with_its_own_permutation(noise):
    x = np.repeat([0.0, 1.0], 4)[:, None] + noise * np.random.default_rng(3).normal(size=(8, 20))
    table = jn.analyze(x, np.repeat([0, 1], 4), resampling="permutation").table
    assert set(table["p_raw"]) == {2 / 70}


@given(st.integers(0, 1000), st.integers(1, 40), st.integers(1, 70), st.integers(1, 20))
def test_subset_tables_give_the_product(seed, rows, samples, resamples):
    random = np.random.default_rng(seed)
    x, members = (
        random.integers(-99, 99, (rows, samples)) / 8,
        random.integers(0, 1 + seed % 6, (samples, resamples)) * 1.0,
    )
    np.testing.assert_array_equal(subset_product(subset_tables(x), subset_codes(members), rows, resamples), x @ members)


@pytest.mark.parametrize("missing", [0, 0.1])
@pytest.mark.parametrize("resampling", ["bootstrap", "permutation"])
def test_more_samples_than_the_tables_take(missing, resampling):
    x, y = example("t_welch", 5, missing, n=MOST_SAMPLES + 1, m=2)
    problem = problem_of(x, y, resampling=resampling, resamples=10)
    expected = [[scipy_test("t_welch", c, y[drawn]).statistic for c in f.T] for f, drawn in resampled_data(problem, x)]
    np.testing.assert_allclose(uncentred_null(problem), np.transpose(expected), rtol=1e-9)


def test_an_outlier_leaves_the_other_resamples_precise():
    x, y = example("t_welch", 4, 0, m=1)
    x[5] = 1e9
    problem = problem_of(x, y, resamples=50)
    expected = [scipy_test("t_welch", f[:, 0], y[drawn]).statistic for f, drawn in resampled_data(problem, x)]
    np.testing.assert_allclose(uncentred_null(problem)[0], expected, rtol=1e-8)


def test_the_estimate_follows_the_order_of_levels():
    x, y = np.array([[1.0], [2], [4], [7], [9], [0]]), ["b", "b", "a", "a", "a", "c"]
    assert jn.analyze(x, y, levels=["a", "b"]).table["estimate"].item() == pytest.approx(1.5 - 20 / 3)
    assert jn.analyze(x, y, levels=["b", "a"]).table["estimate"].item() == pytest.approx(20 / 3 - 1.5)
    with pytest.raises(jn.InputError, match="compares two groups"):
        jn.analyze(x, y, test="t_welch")


def test_carriers_need_binary_features():
    with pytest.raises(jn.InputError, match="coded 0 and 1"):
        jn.analyze([[0], [1], [2], [1]], [1.0, 2, 3, 4], test="t_carriers")
