from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import optimize, special, stats
from support.resampled import problem_of, uncentred_null

import jointnull as jn
from jointnull.statistics.genetics.saddlepoint import saddlepoint_pvalues

RECORDED = Path(__file__).parents[1] / "fixtures" / "association"
QUICK = {"test": "logistic", "resamples": 99}


def study(seed=0, n=150, m=12, frequency=0.3):
    random = np.random.default_rng(seed)
    covariates = random.normal(size=(n, 2))
    x = random.binomial(2, frequency, (n, m)).astype(float)
    return x, (covariates[:, 0] + x[:, 0] - 1.5 + random.logistic(size=n) > 0) * 1.0, covariates


def plain_scores(x, y, covariates, drawn=None):
    design = np.column_stack([np.ones(len(y)), covariates])
    mu = special.expit(
        design @ optimize.root(lambda b: design.T @ (y - special.expit(design @ b)), [0] * 3, tol=1e-13).x
    )
    scores = []
    for feature in x.T:
        own = ~np.isnan(feature)
        z, w = design[own], (mu * (1 - mu))[own]
        left = feature[own] - z @ np.linalg.solve(z.T * w @ z, z.T * w @ feature[own])
        scores.append(((y if drawn is None else drawn) - mu)[..., own] @ left / np.sqrt(w @ left**2))
    return np.array(scores), mu


def test_the_statistic_is_rs_rao_test():
    sheet, answers = jn.read_samples(RECORDED / "samples.csv"), pd.read_csv(RECORDED / "answers.csv", index_col=0)
    table = jn.analyze(RECORDED / "study.bed", sheet["case"], covariates=sheet[["age", "site"]], **QUICK).table
    assert_allclose(table["statistic"] ** 2, answers["rao"], rtol=1e-5, atol=1e-8)


def test_resamples_are_the_scores_of_outcomes_drawn_from_the_model():
    x, y, covariates = study()
    x[::7, 1] = np.nan
    problem = problem_of(x, y, covariates=covariates, test="logistic", impute=False, resamples=2000)
    drawn = problem.statistic.drawn_outcomes(problem.resamples.draw(0, 2000).keys)
    expected, mu = plain_scores(x, y, covariates, drawn)
    assert_allclose(problem.observed.statistic, plain_scores(x, y, covariates)[0], atol=1e-8)
    assert_allclose(uncentred_null(problem), expected, atol=1e-8)
    assert set(drawn.sum(axis=1)) == {y.sum()}
    assert np.all(np.abs(drawn.mean(axis=0) - mu) < 4.5 * np.sqrt(mu * (1 - mu) / 2000))


@pytest.mark.parametrize("resampling", ["parametric_bootstrap", "permutation"])
def test_without_covariates_a_rare_variants_ties_count_as_in_fishers_test(resampling):
    x, y = np.arange(60) < 2, (np.arange(60) % 4 == 1) * 1
    table = jn.analyze(x * 1.0, y, test="logistic", resampling=resampling, alternative="greater").table
    assert table["p_raw"].item() == pytest.approx(stats.hypergeom.sf(0, 60, 15, 2), abs=0.02)


def test_a_few_kinds_of_samples_each_keep_their_cases():
    x, y, covariates = study()
    sex = covariates[:, 0] > 0
    problem = problem_of(x, y, covariates=sex * 1, **QUICK)
    drawn = problem.statistic.drawn_outcomes(problem.resamples.draw(0, 50).keys)
    assert set(drawn[:, sex].sum(axis=1)) == {y[sex].sum()}


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_the_saddlepoint_is_near_the_exact_tail_where_the_normal_is_not(alternative):
    random = np.random.default_rng(0)
    mu, x = random.uniform(0.02, 0.1, 16), random.uniform(0.3, 2, 16)
    x /= np.sqrt(x**2 @ (mu * (1 - mu)))
    outcomes = np.array(list(product([0, 1], repeat=16)))
    chances, scores = np.prod(np.where(outcomes, mu, 1 - mu), axis=1), (outcomes - mu) @ x
    for score in (3.0, 5.0, 8.0, scores.max()):
        sign = -1 if alternative == "less" else 1
        (p,) = saddlepoint_pvalues(
            sign * x[None], np.array([sign * score]), np.zeros(1), special.logit(mu), alternative
        )
        assert p == pytest.approx(chances[scores >= score - 1e-9].sum(), rel=0.15)
        assert p > 3 * stats.norm.sf(score)


def test_the_saddlepoint_adds_both_tails():
    x, score = np.resize([1.0, -1.0], (1, 4000)) / np.sqrt(1000), np.array([3.0])
    assert saddlepoint_pvalues(x, score, np.zeros(1), np.zeros(4000), "two-sided") == pytest.approx(
        2 * stats.norm.sf(3), rel=0.01
    )
    assert saddlepoint_pvalues(x, score, np.zeros(1), np.zeros(4000), "less") == pytest.approx(
        stats.norm.cdf(3), rel=1e-4
    )


@pytest.mark.parametrize("counts", [(5, 0, 15, 80), (1, 0, 19, 80), (20, 0, 0, 80), (0, 30, 20, 50)])
def test_under_separation_the_odds_ratio_adds_a_half_to_each_count(counts):
    x, y = np.repeat([1.0, 1, 0, 0], counts), np.repeat([1, 0, 1, 0], counts)
    row = jn.analyze(x, y, **QUICK).table.iloc[0]
    assert row["estimate"] == pytest.approx(np.log(np.add(counts, 0.5)) @ [1, -1, -1, 1], abs=1e-4)
    assert 0 < row["p_parametric"] < 0.25


def test_estimates_maximize_firths_likelihood_or_are_close_to_it():
    x, y, covariates = study(m=6)
    x[:, 0], x[:, 1] = x[:, 0] + y, np.arange(len(y)) < 3
    table = jn.analyze(x, y, covariates=covariates, **QUICK).table

    def penalized(slopes, design):
        mu = special.expit(design @ slopes)
        information = design.T * (mu * (1 - mu)) @ design
        return -stats.bernoulli.logpmf(y, mu).sum() - np.linalg.slogdet(information)[1] / 2

    designs = [np.column_stack([np.ones(len(y)), covariates, feature]) for feature in x.T]
    expected = np.array([optimize.minimize(penalized, np.zeros(4), (design,)).x[-1] for design in designs])
    assert_allclose(table["estimate"][:2], expected[:2], atol=1e-4)
    assert np.all(np.abs(table["estimate"] - expected) < 0.2 * table["se"])


def test_a_batch_of_controls_alone_adds_nothing():
    x, y, _ = study()
    batch = (y == 0) & (np.arange(len(y)) < 50)
    x[~batch, 1] = 0
    table, expected = jn.analyze(x, y, covariates=batch * 1, **QUICK).table, jn.analyze(x[~batch], y[~batch], **QUICK)
    assert_allclose(table["statistic"], expected.table["statistic"], atol=1e-6)
    assert_allclose(table["p_parametric"], expected.table["p_parametric"], rtol=1e-4)
    assert table["note"].iloc[1] == "not tested: constant, given the covariates"


@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from([0.02, 0.3]), st.sampled_from([1e-6, -1.0, 1e5]))
def test_units_and_the_choice_of_cases_change_only_scale_and_sign(seed, frequency, factor):
    x, y, covariates = study(seed, 80, 5, frequency)
    first = jn.analyze(x, y, covariates=covariates, **QUICK).table
    second = jn.analyze(factor * (x + 3), 1 - y, covariates=1e3 * covariates + 7, **QUICK).table
    assert_allclose(second["p_parametric"], first["p_parametric"], rtol=1e-5)
    assert_allclose(-factor * second["estimate"], first["estimate"], atol=1e-4)


def test_threads_change_nothing_and_calibration_runs():
    x, y, covariates = study(m=100)
    one, three = (jn.analyze(x, y, covariates=covariates, threads=threads, **QUICK) for threads in (1, 3))
    assert_frame_equal(one.table, three.table, check_exact=True)
    assert set(one.calibrate(20)["verdict"]) == {"consistent"}


def test_what_it_refuses_and_warns_of():
    x, y, covariates = study()
    with pytest.raises(jn.InputError, match="covariates determine the outcome"):
        jn.analyze(x, y, covariates=y + 0.1 * covariates[:, 0], **QUICK)
    with pytest.raises(jn.InputError, match="differ in their chance"):
        jn.analyze(x, y, covariates=covariates, resampling="permutation", **QUICK)
    assert not jn.analyze(x, y, covariates=covariates, **QUICK).warnings
    assert [n.code for n in jn.analyze(x[:22], y[:22], covariates=covariates[:22], **QUICK).warnings] == ["small-group"]
    x[np.flatnonzero(y)[:25], 3] = np.nan
    for impute in ("mean", False):
        assert [notice.code for notice in jn.analyze(x, y, impute=impute, **QUICK).warnings] == ["uneven-missing"]


def test_the_covariates_degrees_of_freedom_shrink_the_scores():
    random = np.random.default_rng(3)
    x, y, given = random.binomial(2, 0.3, (120, 60)), np.arange(120) % 2, random.normal(size=(120, 9))
    with pytest.warns(jn.AnalysisWarning, match="covariate_df"):
        plain = jn.analyze(x, y, covariates=given, test="logistic", resamples=200).table
    chosen = jn.analyze(x, y, covariates=given, test="auto", resamples=200)
    assert chosen.settings.covariate_df
    np.testing.assert_allclose(chosen.table["statistic"], plain["statistic"] * np.sqrt(110 / 119))
    assert (chosen.table["p_raw"] >= plain["p_raw"]).all()
