import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import plain

import jointnull as jn
from jointnull.procedures.family import Family
from jointnull.procedures.joint import envelope


def rounded_pvalues(scores, levels, alternative):
    p = stats.norm.sf(scores) * (2 if alternative == "two-sided" else 1)
    return np.where(np.isnan(p), np.inf, levels[::-1][np.searchsorted(levels[::-1], np.nan_to_num(p))])


def case(seed, m):
    random = np.random.default_rng(seed)
    t = (random.normal(size=m) + 3 * (random.random(m) < 0.6)).round(1)
    null = (0.6 * random.normal(size=99) + 0.8 * random.normal(size=(m, 99))).round(1)
    null[random.random(null.shape) < 0.02] = np.nan
    return t, null


@given(
    st.integers(0, 10**6),
    st.integers(1, 30),
    st.sampled_from(["two-sided", "greater"]),
    st.integers(0, 6),
    st.booleans(),
)
def test_equals_the_step_down_at_each_level(seed, m, alternative, tenths, exhaustive):
    t, null = case(seed, m)
    if exhaustive:
        null[:, 0] = t
    levels, scores = envelope.ladder(Family(t, alternative, 99, t)), plain.scores(t, alternative)
    p, null_p = (rounded_pvalues(plain.scores(values, alternative), levels, alternative) for values in (t, null))
    found = jn.adjust_joint(t, null, "envelope_tppfp", q=tenths / 10, alternative=alternative, exhaustive=exhaustive)
    for percent in (1, 5, 20, 60):
        slope = plain.envelope_slope(p, null_p, Fraction(percent, 100), int(not exhaustive))
        expected = plain.envelope_rejections(scores, p, slope, Fraction(tenths, 10))
        np.testing.assert_array_equal(found <= percent / 100, expected)


@pytest.mark.parametrize("limit", ["MOST_REMOVED", "MOST_STEPS"])
def test_a_shortened_step_down_only_loses_power(monkeypatch, limit):
    t, null = case(0, 30)
    full = jn.adjust_joint(t, null, "envelope_tppfp")
    monkeypatch.setattr(envelope, limit, 2)
    short = jn.adjust_joint(t, null, "envelope_tppfp")
    assert (short >= full).all()
    assert (short > full).any()


@pytest.mark.parametrize("minp", ["resampled", "parametric"])
def test_agrees_with_sanssouci(minp):
    record = json.loads((Path(__file__).parents[2] / "fixtures/joint/sanssouci.json").read_text())
    groups = np.arange(len(record["x"])) < record["treated"]
    options = {"test": "t_pooled", "resampling": "permutation", "minp": minp, "alpha": record["alpha"]}
    result = jn.analyze(record["x"], groups, procedures="envelope_tppfp", **options)
    slopes = result.details.by_products["envelope"]["slopes"]
    assert slopes[int(record["alpha"] * len(slopes))] == pytest.approx(record["slopes"][-1], rel=0.015)  # one rung
    assert [result.false_positive_bound(result.table.index[rows]) for rows in record["sets"]] == record["step_down"]
    assert record["step_down"] != record["single_step"]


def test_the_guarantee_is_exact_over_the_orbit():
    """Every resample of the true nulls takes its turn as the observed one; at most alpha of them may fail."""
    random = np.random.default_rng(0)
    orbit = 0.6 * random.normal(size=100) + 0.8 * random.normal(size=(12, 100))
    effects, failures = random.normal(size=(8, 100)), 0
    for b in range(100):
        t, null = np.append(orbit[:, b], np.linspace(3, 6, 8)), np.delete(np.vstack([orbit, effects]), b, axis=1)
        rejected = jn.adjust_joint(t, null, "envelope_tppfp", q=0.1) <= 0.2
        failures += rejected[:12].sum() > 0.1 * rejected.sum()
    assert 10 <= failures <= 20


@pytest.fixture(scope="module")
def x():
    values = np.random.default_rng(0).normal(size=(24, 40)) + 1.5 * (np.arange(40) < 10)
    values[:, -1] = np.nan
    return values


def test_bounds_come_on_demand_and_survive_subsetting(x):
    result = jn.analyze(x, resampling="permutation", resamples=500)
    ids = result.table.index
    assert result.false_positive_bound(ids[:10]) == result.false_positive_bound([]) == 0
    assert result.false_positive_bound([ids[0], ids[-1], ids[-1]]) == 1  # an untested one may be a true null
    assert result.false_positive_bound(ids[:10], alpha=0.001) == 10  # beyond the resamples' reach
    assert result.subset(ids[:4:-1]).false_positive_bound(ids[5:15]) == result.false_positive_bound(ids[5:15]) == 5
    assert "p_envelope_tppfp" not in result.table


def test_f_statistics_are_compared_by_rank(x):
    groups = np.arange(24) % 3
    shifted = x[:, 10:30] + 3.0 * groups[:, None] * (np.arange(20) < 8)
    table = jn.analyze(
        shifted, groups, test="f", resampling="permutation", resamples=999, procedures="envelope_tppfp"
    ).table
    assert (table["p_envelope_tppfp"] <= 0.05).tolist() == [True] * 8 + [False] * 12


def test_nulls_without_a_guarantee_are_refused(x):
    with pytest.raises(jn.InputError, match="no guarantee with `resampling: bootstrap`"):
        jn.analyze(x, procedures="envelope_tppfp")
    with pytest.raises(jn.InputError, match="resampling: permutation"):
        jn.analyze(x, resamples=50).false_positive_bound([])
    options = {"test": "lm_feature", "resampling": "permutation", "procedures": "envelope_tppfp"}
    with pytest.raises(jn.InputError, match="covariates"):
        jn.analyze(x[:, 2:], x[:, 0], covariates=x[:, 1], **options)
