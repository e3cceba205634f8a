from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm
from support import plain
from support.resampled import problem_of, uncentred_null

import jointnull as jn
from jointnull.kernels.random import stream_key, uniforms
from jointnull.procedures.family import Family
from jointnull.procedures.joint.counts import MOST_CUTOFFS
from jointnull.procedures.joint.densities import estimated_densities, posterior_null
from jointnull.procedures.joint.empirical_bayes import choose_cutoffs
from jointnull.procedures.marginal.true_nulls import lowest_slope
from jointnull.procedures.passes import Evidence, solve, summarize
from jointnull.settings.procedures import ProcedureSettings

FIXTURES = Path(__file__).parents[2] / "fixtures" / "joint"


def silverman_density(values, at):
    spread = min(values.std(ddof=1), np.subtract(*np.percentile(values, [75, 25])) / 1.34)
    return norm.pdf(at[:, None], values, 0.9 * spread * len(values) ** -0.2).mean(axis=1)


@given(st.integers(0, 10**6), st.integers(2, 70), st.sampled_from(["two-sided", "greater"]), st.integers(0, 7))
def test_equals_plain_definition_given_the_guesses(seed, m, alternative, tenths):
    random = np.random.default_rng(seed)
    t, null = random.normal(1, 2, m).round(1), random.normal(size=(m, 100)).round(1)
    null[random.random(null.shape) < 0.02] = np.nan
    family = Family(t, alternative, 100, np.zeros(m))
    posterior = posterior_null(family, *estimated_densities(Evidence(family, ProcedureSettings())), 1.0)
    guessed = uniforms(stream_key(seed, "guessed nulls"), 0, m, 100) < posterior[:, None]
    errors = {
        "eb_fwer": lambda v, s: v > 0,
        "eb_gfwer": lambda v, s: v > tenths,
        "eb_tppfp": lambda v, s: v > 0 and Fraction(v, v + s) > Fraction(tenths, 10),
        "eb_fdr": lambda v, s: v and v / (v + s),
    }
    name = list(errors)[seed % 4]
    expected = plain.guessed_errors(
        plain.scores(t, alternative), plain.scores(null, alternative), guessed, errors[name]
    )
    found = jn.adjust_joint(t, null, name, q=tenths / 10, k=tenths, alternative=alternative, seed=seed)
    np.testing.assert_allclose(found, expected, rtol=1e-12)


@pytest.mark.parametrize("density", ["bootstrap", "normal", "observed"])
def test_binned_densities_match_unbinned_ones(density):
    random = np.random.default_rng(0)
    x = random.normal(size=(40, 60)) + np.linspace(0, 0.8, 60)
    problem = problem_of(x, resamples=400, eb_density=density, eb_null_density="kernel")
    t, null = problem.family.statistics, uncentred_null(problem)
    f0, f = solve(
        {"": estimated_densities},
        Evidence(problem.family, problem.settings),
        lambda reducers: summarize(reducers, problem.family, problem.computed_null(), 2),
    )[""]
    expected = {
        "bootstrap": silverman_density(null.ravel(), t),
        "normal": norm.pdf(t, null.mean(), null.std(ddof=1)),
        "observed": silverman_density(t, t),
    }
    np.testing.assert_allclose(f(t), expected[density], rtol=0.005)
    np.testing.assert_allclose(f0(t), silverman_density((null - null.mean(1, keepdims=True)).ravel(), t), atol=5e-4)


def test_thinning_keeps_the_most_significant_cutoffs():
    family = Family(np.arange(50_000.0), "greater", 1000, np.zeros(50_000))
    cutoffs = choose_cutoffs(family)
    assert len(cutoffs) <= MOST_CUTOFFS
    np.testing.assert_array_equal(cutoffs[-200:], family.thresholds[-200:])
    assert cutoffs[0] == family.thresholds[0]


@pytest.mark.parametrize(
    ("name", "m", "warning"),
    [("eb_tppfp", 5, "small families"), ("eb_gfwer", 50, "small families")],
)
def test_known_excesses_draw_a_warning(name, m, warning):
    with pytest.warns(jn.AnalysisWarning, match=warning):
        jn.analyze(np.random.default_rng(0).normal(size=(30, m)), procedures=name, resamples=200)


def test_eb_fdr_warns_when_its_findings_are_the_only_sign_of_an_effect():
    warned = []
    for seed in range(100):
        x = np.random.default_rng(seed).normal(size=(60, 100))
        result = jn.analyze(x, procedures=["eb_fdr", "bh"], resampling="permutation", resamples=199, threads=1)
        warned.append("liberal-procedure" in {given.code for given in result.warnings})
        assert warned[-1] == (result.table["p_eb_fdr"].min() <= 0.05 < result.table["p_bh"].min())
    assert any(warned)


@pytest.mark.parametrize("theirs", ["conservative", "ABH", "EBLQV"])
def test_agrees_with_ebmtp(theirs):
    recorded, x = pd.read_csv(FIXTURES / "ebmtp.csv"), pd.read_csv(FIXTURES / "ebmtp_data.csv")
    rates = ["fwer", "gfwer", "tppfp", "fdr"] if theirs == "conservative" else ["fdr"]
    share = recorded[f"prior_{theirs}"][0]
    prior = {"conservative": "conservative", "ABH": share, "EBLQV": "estimated"}[theirs]
    options = {"eb_multtest": True, "eb_prior": prior, "k": 2, "resamples": 16_000}
    result = jn.analyze(x, procedures=[f"eb_{rate}" for rate in rates], **options)
    np.testing.assert_allclose(result.table["statistic"], recorded["statistic"], rtol=1e-5)
    assert result.details.by_products["empirical_bayes"]["prior"] == pytest.approx(share, abs=0.01)
    for rate in rates:
        ours, expected = result.table[f"p_eb_{rate}"].to_numpy(), recorded[f"{rate}_{theirs}"].to_numpy()
        error = np.sqrt(ours * (1 - ours) * (1 / 4000 + 1 / 16_000))
        assert (np.abs(ours - expected) <= 4 * error + 1 / 4000).all()


def test_the_adaptive_prior_is_the_lowest_slope_of_the_raw_pvalues():
    x = pd.read_csv(FIXTURES / "ebmtp_data.csv")
    result = jn.analyze(x, procedures="eb_fdr", eb_prior="adaptive", resamples=1000)
    share = lowest_slope(np.sort(result.table["p_raw"])) / 40
    assert share < 0.8
    assert result.table.equals(result.update(eb_prior=share).table)
    assert (result.table["p_eb_fdr"] < result.update(eb_prior=1).table["p_eb_fdr"]).mean() > 0.5


def test_a_wrong_prior_is_named():
    with pytest.raises(jn.InputError, match="Did you mean 'adaptive'"):
        jn.adjust_joint([1.0], [[0.0]], "eb_fdr", eb_prior="adaptiv")
