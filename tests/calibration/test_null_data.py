"""The null data sets: their nulls are true, and they keep what they should of the data."""

import numpy as np
import pytest
from support.problems import problem_of

from jointnull.analysis.run import conclude
from jointnull.calibration.null_data import null_data
from jointnull.calibration.runs import Calibration
from jointnull.problem import Problem
from jointnull.statistics.registry import TESTS

N, M = 120, 6
RANDOM = np.random.default_rng(0)
GROUPS, THREE, BLOCKS = np.arange(N) % 2, np.arange(N) % 3, np.arange(N) // 40
AGE = RANDOM.normal(size=N)
Y = AGE + RANDOM.normal(size=N)
NOISE = RANDOM.normal(size=(N, M))
NUMERIC = NOISE + (GROUPS + THREE + Y)[:, None]
BINARY = (np.median(NUMERIC) < NUMERIC).astype(float)
GAPPY = np.where(RANDOM.random((N, M)) < 0.1, np.nan, NUMERIC)
WEIGHTS = RANDOM.uniform(0.8, 1.2, N)
SURVIVAL = np.column_stack([np.exp(-Y), RANDOM.random(N) < 0.8])

# Every feature has a strong effect in each of these.
DESIGNS = {
    "t_carriers": (BINARY, {"outcome": Y, "blocks": BLOCKS}, {}),
    "t_welch": (GAPPY, {"outcome": GROUPS, "blocks": BLOCKS}, {"null_value": -3}),
    "t_pooled": (NUMERIC, {"outcome": GROUPS, "weights": WEIGHTS}, {"null_value": 4}),
    "t_one_sample": (GAPPY, {}, {"null_value": 10}),
    "t_paired": (GAPPY, {"outcome": GROUPS, "blocks": np.arange(N) // 2}, {"null_value": -2}),
    "f": (NUMERIC, {"outcome": THREE}, {"resampling": "bootstrap"}),
    "f_block": (NUMERIC, {"outcome": THREE, "blocks": np.arange(N) // 3}, {}),
    "lm_feature": (GAPPY, {"outcome": Y, "covariates": AGE}, {}),
    "lm_outcome": (NUMERIC, {"outcome": Y, "covariates": AGE}, {}),
    "cox": (NUMERIC, {"outcome": SURVIVAL, "covariates": AGE}, {}),
    "correlation": (NUMERIC[:, :4], {}, {}),
    "t_moderated": (GAPPY, {"outcome": GROUPS, "covariates": AGE}, {"trend": False}),
    "f_moderated": (NUMERIC, {"outcome": THREE}, {"trend": False}),
    "logistic": (NUMERIC, {"outcome": GROUPS, "covariates": AGE}, {}),
    "t_contrast": (NUMERIC, {"outcome": THREE, "blocks": BLOCKS}, {}),
    "cochran_armitage": (BINARY, {"outcome": THREE, "blocks": BLOCKS}, {"resampling": "pooled_bootstrap"}),
    "freeman_tukey": (BINARY, {"outcome": THREE}, {"resampling": "pooled_bootstrap"}),
    "peto": (BINARY * (1 + (NOISE > 1)), {"outcome": THREE, "time": np.arange(N) % 5 + 1}, {}),
    "fisher": (BINARY, {"outcome": THREE == 2}, {"resampling": "pooled_bootstrap"}),
}


def problem_for(test, **more):
    x, roles, settings = DESIGNS[test]
    return problem_of(x, roles, test=test, **{"procedures": "bonferroni", **settings, **more})


def rows(dataset):
    return dataset.rows.take(np.arange(dataset.rows.shape[0]))


def test_every_test_has_a_design_here():
    assert set(TESTS) - set(DESIGNS) == {"function", "mixed"}  # no null data keep a kinship


@pytest.mark.parametrize("test", DESIGNS)
def test_the_nulls_are_true(test):
    problem = problem_for(test)
    data = null_data(problem)
    p = np.array([Problem(data.dataset(run), problem.plan, 1).family.p_parametric for run in range(50)])
    assert np.median(problem.family.p_parametric) < 0.05
    # Even if a run's features moved as one, the mean of 50 uniform p-values has a standard error of 0.04.
    assert 0.34 < p.mean() < 0.66 + 0.1 * problem.plan.test.discrete


@pytest.mark.parametrize("test", ["t_carriers", "t_welch", "t_pooled", "t_paired", "lm_feature", "cochran_armitage"])
def test_a_run_finds_what_the_whole_analysis_finds_in_its_data(test):
    levels = np.arange(1, 50) / 50
    problem = problem_for(test, procedures=["sd_maxt", "eb_tppfp"], resamples=300, alpha=levels)
    findings = Calibration(problem).findings(range(3))
    alone = Problem(null_data(problem).dataset(2), problem.plan, 1)
    table = conclude(alone, alone.computed_null).table
    expected = [[np.sum(table[f"p_{name}"] <= alpha) for alpha in levels] for name in problem.settings.procedures]
    np.testing.assert_array_equal(findings[2, 0], expected)


def test_shuffling_keeps_samples_whole_and_in_their_blocks():
    x = np.column_stack([np.arange(N), NUMERIC])
    moved = rows(null_data(problem_of(x, {"outcome": Y, "blocks": BLOCKS}, test="lm_outcome")).dataset(0)).T
    source = moved[:, 0].astype(int)
    np.testing.assert_array_equal(moved, x[source])
    np.testing.assert_array_equal(BLOCKS[source], BLOCKS)
    assert sorted(source) == list(range(N)) != list(source)


def test_features_keep_their_fit_to_the_covariates():
    problem = problem_of(NOISE + 10 * AGE[:, None], {"outcome": Y, "covariates": AGE}, test="lm_feature")
    assert np.corrcoef(rows(null_data(problem).dataset(0)), AGE)[-1].min() > 0.98


def test_times_of_death_move_with_the_tumours():
    problem = problem_for("peto")
    pairs = [
        sorted(zip(dataset.design.column("time").values, *rows(dataset), strict=True))
        for dataset in (problem.dataset, null_data(problem).dataset(0))
    ]
    assert pairs[0] == pairs[1]


def test_drawing_takes_centred_samples_of_the_same_group():
    drawn = rows(null_data(problem_of(NUMERIC, {"outcome": THREE}, test="f")).dataset(0)).T
    for group in range(3):
        pool = NUMERIC[group == THREE] - NUMERIC[group == THREE].mean(axis=0)
        assert np.abs(drawn[group == THREE, None] - pool).max(axis=2).min(axis=1).max() < 1e-12


def test_centring_makes_no_effect_out_of_constant_groups():
    x = np.column_stack([np.where(GROUPS, 0.1, 0.7), NUMERIC])
    assert not rows(null_data(problem_of(x, {"outcome": GROUPS})).dataset(0))[0].any()
