import numpy as np
import pytest

import jointnull as jn


def warnings_of(*data, **settings):
    return " ".join(jn.analyze(*data, **{"resamples": 200} | settings).warnings)


def codes_of(*data, **settings):
    return {given.code for given in jn.analyze(*data, **{"resamples": 200} | settings).warnings}


@pytest.mark.parametrize(("transform", "warned"), [(None, True), ("log", False)])
def test_skewed_outcome(transform, warned):
    random = np.random.default_rng(0)
    data = random.random((200, 30)) < 0.05, random.lognormal(size=200)
    assert ("skewed" in warnings_of(*data, procedures=["holm", "eb_tppfp"], transform=transform)) == warned
    assert "skewed" not in warnings_of(*data, procedures=["ss_maxt"], transform=transform)


@pytest.mark.parametrize(("ratio", "warned"), [(2, True), (1, False)])
def test_unbalanced_groups_with_unequal_spread(ratio, warned):
    groups = np.repeat([0, 1], [5, 15])
    x = np.random.default_rng(0).normal(size=(20, 200)) * np.where(groups, 1, ratio)[:, None]
    assert ("unequal-spread" in codes_of(x, groups, resampling="permutation")) == warned


@pytest.mark.parametrize(("distribution", "warned"), [("exponential", True), ("normal", False)])
def test_skew_under_sign_flips(distribution, warned):
    x = getattr(np.random.default_rng(0), distribution)(size=(20, 200))
    assert ("skewed-features" in codes_of(x, resampling="permutation")) == warned


def test_small_groups_are_pointed_to_permutation_and_few_resamples_are_named():
    text = warnings_of(np.random.default_rng(0).normal(size=(10, 3)), np.arange(10) % 2, resamples=10)
    assert "resampling: permutation" in text
    assert "at least 19" in text


@pytest.mark.parametrize(
    ("test", "outcome"),
    [
        ("t_one_sample", None),
        ("t_welch", np.arange(60) < 15),
        ("f", np.minimum(np.arange(60) // 15, 2)),
        ("lm_feature", np.arange(60.0) ** 5),
        ("correlation", None),
    ],
)
@pytest.mark.parametrize(("distribution", "warned"), [("lognormal", True), ("normal", False)])
def test_skewed_features_distort_parametric_pvalues_only(test, outcome, distribution, warned):
    x = getattr(np.random.default_rng(0), distribution)(size=(60, 20))
    assert ("skewed-features" in codes_of(x, outcome, test=test, procedures="holm")) == warned
    assert "skewed-features" not in codes_of(x, outcome, test=test)


@pytest.mark.parametrize(("ratio", "warned"), [(2, True), (1, False)])
def test_unequal_spread_in_balanced_blocks(ratio, warned):
    groups = np.arange(24) % 3
    x = np.random.default_rng(0).normal(size=(24, 100)) * np.where(groups == 1, ratio, 1)[:, None]
    assert ("differ in spread" in warnings_of(x, groups, test="f_block", blocks=np.arange(24) // 3)) == warned
