"""`maxt_tppfp` and `sd_maxt_capped` against their plain definitions."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import plain
from support.resampled import problem_of, uncentred_null

import jointnull as jn

pytestmark = pytest.mark.filterwarnings("ignore::jointnull.AnalysisWarning")


@given(
    seed=st.integers(0, 10**6),
    m=st.integers(1, 60),
    resamples=st.integers(1, 40),
    digits=st.sampled_from([0, 1, 9]),
    alternative=st.sampled_from(["two-sided", "greater", "less"]),
    exhaustive=st.booleans(),
    q=st.sampled_from(["0", "0.1", "0.3", "0.5"]),
)
def test_tppfp_equals_plain_definition(seed, m, resamples, digits, alternative, exhaustive, q):
    random = np.random.default_rng(seed)
    t, null = random.normal(0, 3, m).round(digits), random.normal(size=(m, resamples)).round(digits)
    null[:, 1:][random.random((m, resamples - 1)) < 0.02] = np.nan
    if exhaustive:
        null[:, 0] = t
    scores = (plain.scores(values, alternative) for values in (t, null))
    found = jn.adjust_joint(t, null, "maxt_tppfp", q=float(q), alternative=alternative, exhaustive=exhaustive)
    np.testing.assert_array_equal(found, plain.maxt_tppfp(*scores, Fraction(q), int(not exhaustive)))


def test_a_thinned_family_errs_on_the_safe_side_and_little():
    random = np.random.default_rng(0)
    t, null = random.normal(size=3000) + 4 * (np.arange(3000) < 900), random.normal(size=(3000, 39))
    exact, found = plain.maxt_tppfp(np.abs(t), np.abs(null), Fraction(1, 10)), jn.adjust_joint(t, null, "maxt_tppfp")
    assert (found >= exact).all()
    assert np.sum(found <= 0.05) >= 0.98 * np.sum(exact <= 0.05) > 500
    np.testing.assert_array_equal(jn.adjust_joint(t, null, "maxt_tppfp", q=0), jn.adjust_joint(t, null, "ss_maxt"))


@pytest.mark.parametrize("missing", [0, 0.15])
def test_capped_equals_plain_definition_and_finds_no_less(missing):
    random, groups = np.random.default_rng(0), np.repeat([0, 1], 5)
    x = random.normal(size=(10, 60)) + np.outer(groups, np.linspace(0, 8, 60))
    x[random.random(x.shape) < missing] = np.nan
    settings = {"test": "t_pooled", "resampling": "rotation", "resamples": 99}
    table = jn.analyze(x, groups, procedures=["sd_maxt_capped", "sd_maxt", "holm"], **settings).table
    null = np.abs(uncentred_null(problem_of(x, groups, **settings)))
    steps = plain.sd_maxt_capped(table["statistic"].abs().to_numpy(), null, table["p_parametric"].to_numpy())
    np.testing.assert_allclose(table["p_sd_maxt_capped"], np.minimum(steps, table["p_holm"]) if missing else steps)
    assert (table["p_sd_maxt_capped"] <= table[["p_sd_maxt", "p_holm"]].min(axis=1)).all()
    assert (table["p_sd_maxt_capped"] < table["p_sd_maxt"]).any()


def test_capped_needs_the_tests_own_pvalues():
    with pytest.raises(jn.InputError, match="own p-values"):
        jn.adjust_joint([1.0], [[0.5, 2.0]], "sd_maxt_capped")


def strong_effects(**settings):
    random, groups = np.random.default_rng(0), np.repeat([0, 1], 5)
    x = random.normal(size=(10, 80)) + np.outer(groups, np.linspace(-4, 8, 80).clip(0))
    settings = {"test": "t_pooled", "resampling": "rotation", "resamples": 99, **settings}
    return jn.analyze(x, groups, **settings), np.abs(uncentred_null(problem_of(x, groups, **settings)))


def test_capped_tppfp_is_the_least_of_its_parts():
    parts = ["maxt_tppfp", "lr_restricted", "aug_tppfp"]
    table = strong_effects(procedures=["maxt_tppfp_capped", *parts], augment_from="sd_maxt_capped")[0].table
    np.testing.assert_array_equal(table["p_maxt_tppfp_capped"], table[[f"p_{name}" for name in parts]].min(axis=1))


def test_pooled_bh_equals_plain_definition():
    result, null = strong_effects(procedures="pooled_bh")
    t = result.table["statistic"].abs().to_numpy()
    rates = np.array([(1 + np.sum(null >= value)) / 100 / np.sum(t >= value) for value in t])
    np.testing.assert_allclose(result.table["p_pooled_bh"], [min(1, rates[t <= value].min()) for value in t])


def test_the_lists_join_their_procedures_with_the_first():
    names = ["sd_maxt", "maxt_tppfp", "by"]
    table = strong_effects(lists=names, procedures=names)[0].table
    np.testing.assert_array_equal(table["p_fwer"], table["p_sd_maxt"])
    np.testing.assert_array_equal(table["p_tppfp"], table[["p_maxt_tppfp", "p_sd_maxt"]].min(axis=1))
    np.testing.assert_array_equal(table["p_fdr"], table[["p_by", "p_sd_maxt"]].min(axis=1))
    parts = ["sd_maxt_capped", "maxt_tppfp", "lr_restricted"]
    table = strong_effects(lists=["sd_maxt_capped", "maxt_tppfp_capped", "bh"], procedures=parts)[0].table
    np.testing.assert_array_equal(table["p_tppfp"], table[[f"p_{name}" for name in parts]].min(axis=1))
    with pytest.raises(jn.InputError, match="one for the TPPFP"):
        strong_effects(lists=names[::-1])


def test_no_seed_can_move_what_the_cap_has_set():
    table = strong_effects(procedures=["sd_maxt_capped", "holm"], mcse=True)[0].table
    by_cap = table["p_sd_maxt_capped"] == table["p_holm"]
    assert 0 < by_cap.sum() < len(table)
    assert ((table["mcse_sd_maxt_capped"] == 0) == by_cap).all()
