"""Designs on which 0.1.0 found effects in noise, or none where there were many. All data are synthetic."""

import numpy as np
import pytest
from scipy import stats

import jointnull as jn

RUNS = 100


def results(study, runs=RUNS, **settings):
    for seed in range(runs):
        x, outcome, columns = study(np.random.default_rng(seed))
        yield jn.analyze(x, outcome, **{"resamples": 199, "seed": seed, "threads": 1} | columns | settings)


def found(result, procedure="sd_maxt"):
    return (result.table[f"p_{procedure}"] <= 0.05).to_numpy()


def codes(result, procedure="sd_maxt"):
    return {given.code for given in result.warnings if procedure in given.procedures}


def assert_level(errors):
    assert sum(errors) <= stats.binom.ppf(0.999, len(errors), 0.05)


def assert_level_or_notice(study, procedure, code, **settings):
    done = results(study, procedures=procedure, **settings)
    assert_level([found(result, procedure).any() and code not in codes(result, procedure) for result in done])


def survival(random, n, events=1.0):
    return np.column_stack([random.exponential(size=n), np.arange(n) < events * n])


@pytest.mark.parametrize(("test", "size"), [("t_welch", 4), ("t_pooled", 6), ("lm_feature", 2), ("cox", 3)])
def test_small_blocks_keep_the_level_under_the_bootstrap(test, size):
    n = size * (10 if test.startswith("t_") else 30)

    def study(random):
        outcome = {"lm_feature": random.normal(size=n), "cox": survival(random, n)}.get(test, np.arange(n) % 2)
        return random.normal(size=(n, 10 if test == "cox" else 50)), outcome, {"blocks": np.arange(n) // size}

    assert_level([found(result).any() for result in results(study, test=test)])


def two_batches(random, effects=0):
    batch, group = np.repeat([0, 1], 20), np.repeat([0, 1, 0, 1], [16, 4, 4, 16])
    x = random.normal(size=(40, 200)) + 4 * batch[:, None]
    x[:, :effects] -= 3 * group[:, None]
    return x, group, {"blocks": batch}


@pytest.mark.parametrize("test", ["t_welch", "t_pooled", "lm_feature", "correlation"])
@pytest.mark.parametrize("resampling", ["bootstrap", "permutation"])
def test_blocks_are_not_taken_for_effects(test, resampling):
    names = ["sd_maxt", "bh", "eb_tppfp"]
    done = list(results(two_batches, 20, test=test, resampling=resampling, procedures=names))
    for name in names:
        assert_level([found(result, name).any() for result in done])


@pytest.mark.parametrize("resampling", ["bootstrap", "permutation"])
def test_effects_against_the_batches_direction_are_found(resampling):
    (result,) = results(lambda random: two_batches(random, 10), 1, resampling=resampling, resamples=999)
    assert list(np.flatnonzero(found(result))) == list(range(10))
    assert result.table["estimate"][:10].mean() == pytest.approx(-3, abs=0.4)


@pytest.mark.parametrize("test", ["t_welch", "lm_feature", "f"])
def test_repeated_measures_are_refused(test):
    donor = np.arange(120) // 6
    with pytest.raises(jn.InputError, match="subjects"):
        jn.analyze(np.random.default_rng(0).normal(size=(120, 5)), donor % 2, test=test, blocks=donor)


def test_the_labels_do_not_choose_the_family_of_a_t_test():
    def study(random):
        x = np.where(random.random((100, 100)) < 0.9, np.nan, random.normal(size=(100, 100)))
        return x, np.arange(100) < 10, {}

    assert_level([found(result).any() for result in results(study, 200, resampling="permutation")])


def test_the_labels_do_not_choose_the_family_of_a_cox_model():
    def study(random):
        x = random.permuted(np.tile(np.arange(100) < 3, (20, 1)), axis=1).T
        return x, survival(random, 100, 0.1), {}

    done = results(study, test="cox", resampling="permutation", resamples=39)
    assert_level([found(result).any() for result in done])


def test_values_missing_in_one_group():
    def study(random):
        x = random.normal(size=(40, 200))
        x[:20, :40][random.random((20, 40)) < 0.85] = np.nan
        return x, np.arange(40) < 20, {}

    done = list(results(study, resampling="permutation", procedures=["sd_maxt", "holm"]))
    assert_level([found(result).any() for result in done])
    assert_level([found(result, "holm").any() for result in done])


@pytest.mark.parametrize(("test", "frequency"), [("lm_outcome", 0.01), ("cox", 0.03)])
def test_parametric_pvalues_of_rare_features(test, frequency):
    def study(random):
        outcome = survival(random, 300, 0.3) if test == "cox" else (np.arange(1000) < 50) * 1.0
        return random.binomial(1 if test == "cox" else 2, frequency, (len(outcome), 100)), outcome, {}

    assert_level_or_notice(study, "holm", "rare-features", test=test, runs=30, resamples=2)


@pytest.mark.parametrize(
    "settings", [{"resampling": "gaussian"}, {"quantile_transform": True}, {"resampling": "permutation"}]
)
def test_spread_that_follows_the_outcome(settings):
    def study(random):
        y = random.normal(size=1000)
        return random.normal(size=(1000, 30)) * np.exp(0.35 * y)[:, None], y, {}

    assert_level_or_notice(study, "sd_maxt", "unequal-spread", test="lm_feature", runs=40, **settings)


def test_all_pairs_with_a_scale_for_each_sample():
    def study(random):
        return random.normal(size=(1000, 10)) * np.exp(0.35 * random.normal(size=(1000, 1))), None, {}

    assert_level_or_notice(study, "sd_maxt", "unequal-spread", test="correlation", resampling="gaussian", runs=40)


@pytest.mark.parametrize(
    ("size", "procedure", "code", "settings"),
    [
        (20, "holm", "smoothed-tails", {"smooth_tails": True, "marginal": "raw", "resamples": 499}),
        (3, "sd_maxt", "unstandardized", {"standardize": False}),
    ],
)
def test_approximate_options(size, procedure, code, settings):
    def study(random):
        return random.normal(size=(2 * size, 100)), np.arange(2 * size) < size, {}

    assert_level_or_notice(study, procedure, code, **settings)


@pytest.mark.parametrize("n", [100, 2000])
def test_intervals_cover_skewed_means_that_are_not_0(n):
    done = results(lambda random: (random.exponential(0.5, (n, 20)), None, {}), intervals=True)
    assert_level([((r.table["ci_low_0.05"] > 0.5) | (r.table["ci_high_0.05"] < 0.5)).any() for r in done])


@pytest.mark.parametrize("resampling", ["bootstrap", "gaussian"])
def test_a_correlations_interval_stays_within_1(resampling):
    random = np.random.default_rng(0)
    y = random.normal(size=12)
    x = np.outer(y, [1, -1] * 10) + 0.3 * random.normal(size=(12, 20))
    table = jn.analyze(x, y, test="correlation", intervals=True, resampling=resampling, resamples=499).table
    assert table["ci_low_0.05"].between(-1, table["estimate"]).all()
    assert table["ci_high_0.05"].between(table["estimate"], 1).all()


def test_a_few_nearly_empty_features_cost_the_others_nothing():
    random, group = np.random.default_rng(0), np.arange(40) < 20
    x = random.normal(size=(40, 1000))
    x[group, :50] += 2
    complete = jn.analyze(x, group, resamples=999)
    x[:, -20:][random.random((40, 20)) < 0.8] = np.nan
    gappy = jn.analyze(x, group, resamples=999)
    assert found(gappy).sum() >= found(complete).sum() >= 40
    (given,) = (given for given in gappy.warnings if given.code == "sparse-features")
    assert "max_missing" in given
    assert not jn.analyze(x, group, resamples=99, **given.remedy).table["n"].lt(14).any()


@pytest.mark.parametrize(
    ("resampling", "code"), [("permutation", "few-permutations"), ("bootstrap", "small-bootstrap")]
)
def test_three_against_three_gets_advice_that_works(resampling, code):
    x, group = np.random.default_rng(0).normal(size=(6, 20)), np.arange(6) < 3
    x[group, 0] += 20
    (given,) = (given for given in jn.analyze(x, group, resampling=resampling).warnings if given.code == code)
    assert found(jn.analyze(x, group, resampling=resampling, **given.remedy), "holm")[0]
    assert ("0.1" in given) == (resampling == "permutation")


def difference(x, y):
    return x[..., y == 1].mean(axis=-1) - x[..., y == 0].mean(axis=-1)


def test_a_function_with_a_null_value_is_not_permuted():
    x, group = np.random.default_rng(0).normal(size=(40, 3)), np.arange(40) % 2
    x[group == 1] += 1 - difference(x.T, group)
    settings = {"test": difference, "null_value": 1, "alternative": "greater", "resamples": 999}
    with pytest.raises(jn.InputError, match="null_value"):
        jn.analyze(x, group, resampling="permutation", **settings)
    assert jn.analyze(x, group, **settings).table["p_raw"].between(0.4, 0.6).all()


def test_a_function_that_pools_features_is_refused():
    def moderated(x, y):
        return difference(x, y) / (x.std(axis=-1) + np.median(x.std(axis=-1)))

    with pytest.raises(jn.InputError, match="other features"):
        jn.analyze(np.random.default_rng(0).normal(size=(20, 600)), np.arange(20) % 2, test=moderated, vectorized=True)
