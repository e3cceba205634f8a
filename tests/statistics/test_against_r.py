"""Against results recorded from R, survival and multtest (tests/fixtures/models/record.R)."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jointnull as jn

R = json.loads((Path(__file__).parents[1] / "fixtures/models/recorded.json").read_text())
S, X, GAPS = pd.DataFrame(R["samples"]), np.array(R["x"]), np.array(R["gaps"], dtype=float)
SURVIVAL, BOTH = ["time", "event"], ["age", "site"]


def table(x, test, outcome=None, **settings):
    samples = S[: len(x)]
    for role in {"covariates", "blocks", "weights"} & settings.keys():
        settings[role] = samples[settings[role]]
    return jn.analyze(x, samples[outcome] if outcome else None, test=test, **{"resamples": 1} | settings).table


@pytest.mark.parametrize(
    ("name", "test", "outcome", "settings"),
    [
        ("welch", "t_welch", "two", {"null_value": 0.3}),
        ("paired", "t_paired", "two", {"blocks": "pair", "null_value": 0.2}),
        ("one_weighted", "t_one_sample", None, {"weights": "w"}),
        ("pooled_weighted", "t_pooled", "two", {"weights": "w"}),
        ("f", "f", "three", {}),
        ("f_adjusted", "f", "three", {"covariates": BOTH, "weights": "w"}),
        ("f_block", "f_block", "three", {"blocks": "block"}),
        ("lm_feature", "lm_feature", "y", {"covariates": BOTH}),
        ("lm_feature_shifted", "lm_feature", "y", {"covariates": "age", "weights": "w", "null_value": 0.25}),
        ("lm_outcome", "lm_outcome", "y", {"covariates": BOTH, "weights": "w"}),
        ("lm_outcome_shifted", "lm_outcome", "y", {"covariates": "age", "null_value": 0.25}),
        ("pearson", "correlation", "y", {}),
        ("cox", "cox", SURVIVAL, {}),
        ("cox_adjusted", "cox", SURVIVAL, {"covariates": BOTH, "blocks": "two"}),
        ("cox_weighted", "cox", SURVIVAL, {"covariates": "age", "weights": "w"}),
    ],
)
def test_statistics_with_missing_values(name, test, outcome, settings):
    expected = np.array(R["statistics"][name])
    found = table(GAPS, test, outcome, **settings)[["statistic", "p_parametric", "estimate", "se"]]
    np.testing.assert_allclose(found.iloc[:, : expected.shape[1]], expected, rtol=1e-8)


MULTTEST = {
    "t": {"test": "t_welch", "outcome": "two"},
    "t.equalvar": {"test": "t_pooled", "outcome": "two"},
    "pairt": {"test": "t_paired", "outcome": "two", "blocks": "pair"},
    "f": {"test": "f", "outcome": "three"},
    "blockf": {"test": "f_block", "outcome": "three", "blocks": "block"},
}


@pytest.mark.parametrize(("kind", "name"), [(kind, name) for kind in ("teststat", "ranked") for name in R[kind]])
def test_mt_teststat(kind, name):
    found = table(X, **MULTTEST[name], ranks=kind == "ranked")
    np.testing.assert_allclose(found["statistic"], R[kind][name], rtol=1e-8)


@pytest.mark.parametrize(("name", "side"), [(name, side) for name in MULTTEST for side in R["enumerated"][name]])
def test_enumerated_permutations_equal_mt_maxt_and_mt_minp(name, side):
    settings = {"resampling": "permutation", "resamples": 10_000, "procedures": ["sd_maxt", "sd_minp"]}
    alternative = {"abs": "two-sided", "upper": "greater"}[side]
    found = table(X[: R["sizes"][name]], **MULTTEST[name], **settings, alternative=alternative)
    for procedure, expected in R["enumerated"][name][side].items():
        np.testing.assert_allclose(found[f"p_{procedure}"], expected, rtol=1e-10)


@pytest.mark.parametrize(
    ("name", "test", "outcome", "settings"),
    [
        ("welch_shifted", "t_welch", "two", {}),
        ("welch_scaled", "t_welch", "two", {"scale": True}),
        ("pooled_quantiles", "t_pooled", "two", {"quantile_transform": True}),
        ("welch_gaussian", "t_welch", "two", {"resampling": "gaussian"}),
        ("paired", "t_paired", "two", {"scale": True, "blocks": "pair"}),
        ("f_scaled", "f", "three", {"scale": True}),
        ("f_quantiles", "f", "three", {"quantile_transform": True}),
        ("lm_feature", "lm_feature", "y", {"scale": True, "covariates": "age"}),
        ("lm_outcome", "lm_outcome", "y", {"scale": True, "covariates": "age"}),
        ("cox", "cox", SURVIVAL, {"scale": True}),
        ("pairs_gaussian", "correlation", None, {"resampling": "gaussian"}),
    ],
)
def test_resampled_pvalues_agree_with_mtp_within_monte_carlo_error(name, test, outcome, settings):
    ours, recorded = 10_000, R["bootstrap"][name]
    found = table(X, test, outcome, **{"resampling": "bootstrap", "resamples": ours} | settings)
    np.testing.assert_allclose(found["statistic"], recorded["statistic"], rtol=1e-6)
    for column, expected in (("p_raw", recorded["raw"]), ("p_sd_maxt", recorded["adjusted"])):
        p = (found[column] + expected) / 2
        error = np.sqrt(p * (1 - p) * (1 / ours + 1 / R["resamples"]))
        np.testing.assert_array_less(np.abs(found[column] - expected), 4 * error + 1 / ours)


def test_mtp_s_rank_sum_statistic_follows_from_the_pooled_t_of_ranks():
    t, n = table(X, "t_pooled", "two", ranks=True)["statistic"], len(X)
    ties = np.array([stats.tiecorrect(stats.rankdata(column)) for column in X.T])  # MTP does not correct for them
    z = t * np.sqrt(ties * (n - 1) / (n - 2 + t**2))
    np.testing.assert_allclose(z, R["bootstrap"]["welch_ranks"]["statistic"], rtol=1e-8)
