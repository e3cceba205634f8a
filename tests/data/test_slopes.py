"""Each subject's slope in place of its samples, against lines fitted one by one."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jointnull as jn
from jointnull.settings.choices import as_settings

pytestmark = pytest.mark.filterwarnings("ignore::jointnull.AnalysisWarning")
KEYS = {"test": "auto", "resamples": 19, "data_kind": "values"}


def course(people, first, features=60, seed=0):
    random = np.random.default_rng(seed)
    subject, time = np.repeat(range(people), 4), np.tile([0.0, 7, 14, 28], people)
    x = random.normal(size=(len(time), features)) + time[:, None] * random.normal(size=(people, features))[subject]
    return x, pd.DataFrame({"arm": np.where(subject < first, "a", "b"), "time": time, "who": subject})


def slopes(x, sheet):
    def line(y, time):
        return np.polyfit(time[~np.isnan(y)], y[~np.isnan(y)], 1)[0] if np.sum(~np.isnan(y)) > 1 else np.nan

    return np.array([[line(y, own["time"].to_numpy()) for y in x[own.index].T] for _, own in sheet.groupby("who")])


@pytest.mark.parametrize(("people", "first"), [(8, 4), (20, 5)])
def test_the_trends_of_arms_are_the_moderated_test_of_the_subjects_slopes(people, first):
    x, sheet = course(people, first)
    x[[0, 5, 6, 7], [0, 1, 1, 1]] = np.nan
    result = jn.analyze(x, sheet, formula="~ arm * time", subjects=sheet["who"], trend=False, **KEYS)
    keys = {"test": "t_moderated", "spread": result.settings.spread, "trend": False}
    plain = jn.analyze(slopes(x, sheet), np.arange(people) >= first, **keys)
    columns = ["n", "estimate", "se", "p_parametric"]
    np.testing.assert_allclose(result.table[columns], plain.table[columns], rtol=1e-6)
    assert result.settings.spread == ("by-group" if first == 5 else None)


def test_before_and_after_in_two_arms_is_the_difference_of_the_changes():
    x, sheet = course(24, 6)
    x, sheet = x[sheet["time"] < 10], sheet[sheet["time"] < 10].assign(visit=["early", "late"] * 24)
    result = jn.analyze(x, sheet, formula="~ arm * visit", subjects=sheet["who"], **KEYS)
    changes = x[1::2] - x[::2]
    np.testing.assert_allclose(result.table["estimate"], changes[6:].mean(axis=0) - changes[:6].mean(axis=0))
    assert result.facts.samples == 24


@pytest.mark.parametrize("formula", [None, "~ time"])
def test_a_few_uneven_trends_get_the_t_test_of_their_slopes(formula):
    x, sheet = course(6, 0)
    result = jn.analyze(x, sheet if formula else sheet["time"], formula=formula, subjects=sheet["who"], **KEYS)
    own = slopes(x, sheet)
    np.testing.assert_allclose(result.table["estimate"], own.mean(axis=0))
    np.testing.assert_allclose(result.table[["statistic", "p_parametric"]].T, stats.ttest_1samp(own, 0))


def test_a_covariate_that_changes_within_subjects_is_not_taken_for_a_trend():
    x, sheet = course(16, 6)
    dose = np.random.default_rng(1).normal(size=64) + sheet["time"] * (sheet["arm"] == "a")
    x[3, 0] = np.nan

    def table(effect):
        given = x + effect * dose.to_numpy()[:, None]
        return jn.analyze(given, sheet, formula="~ arm * time", covariates=dose, subjects=sheet["who"], **KEYS).table

    np.testing.assert_allclose(table(5)["estimate"], table(0)["estimate"], atol=1e-8)


def test_a_slope_from_two_close_visits_counts_for_little():
    random, sheet = np.random.default_rng(0), course(20, 10)[1]
    sheet.loc[:3, "time"] = [0, 0.01, 0.02, 0.03]
    sheet = pd.concat([sheet, sheet[:1].assign(who=99)], ignore_index=True)
    result = jn.analyze(random.normal(size=(81, 200)), sheet, formula="~ arm * time", subjects=sheet["who"], **KEYS)
    assert result.table["estimate"].std() < 0.03  # 0.022 without that subject, and 4.5 if it counted as one
    assert "99" in result.facts.coding


def test_a_contrast_of_arms_is_that_of_their_levels():
    x, sheet = course(12, 6)
    keys = {"formula": "~ arm * time", "contrasts": "b - a", "subjects": sheet["who"]}
    result = jn.analyze(x, sheet, **keys, **KEYS)
    np.testing.assert_allclose(result.table["estimate"], x[24:].mean(axis=0) - x[:24].mean(axis=0))


def test_a_threshold_with_flipped_subjects_is_that_of_their_slopes():
    x, sheet = course(14, 0)
    result = jn.analyze(x, sheet["time"], subjects=sheet["who"], min_effect=0.2, **KEYS)
    own = slopes(x, sheet)
    size, error = np.abs(own.mean(axis=0)), stats.sem(own)
    expected = stats.t.sf((size - 0.2) / error, 13) + stats.t.sf((size + 0.2) / error, 13)
    assert result.settings.resampling == "sign_flip"
    np.testing.assert_allclose(result.table["p_parametric"], expected)


@pytest.mark.parametrize(("people", "formula"), [(16, "~ arm * time"), (6, "~ time"), (6, None)])
def test_the_choices_repeat_the_analysis(people, formula):
    x, sheet = course(people, people // 2)
    keys = {
        "outcome": sheet if formula else sheet["time"],
        "formula": formula,
        "subjects": sheet["who"],
        "resamples": 99,
    }
    chosen = jn.analyze(x, test="auto", **keys)
    assert chosen.settings.slopes
    pd.testing.assert_frame_equal(jn.analyze(x, **keys, **as_settings(chosen.choices)).table, chosen.table)


def test_weights_enter_each_subjects_line_also_with_a_named_test():
    (x, sheet), weights = course(12, 6), np.tile([1.0, 4, 2, 9], 12)
    keys = {"formula": "~ arm * time", "subjects": sheet["who"], "weights": weights, "resamples": 19}
    own = np.array([np.polyfit(sheet["time"][:4], values, 1, w=np.sqrt(weights[:4]))[0] for values in np.split(x, 12)])
    table = jn.analyze(x, sheet, test="lm_feature", **keys).table
    np.testing.assert_allclose(table[["statistic", "p_parametric"]].T, stats.ttest_ind(own[6:], own[:6]))


def test_gaps_beside_a_changing_covariate_keep_the_samples_and_a_tiny_arm_draws_a_notice():
    (x, sheet), random = course(20, 2), np.random.default_rng(1)
    keys = KEYS | {"formula": "~ arm * time", "subjects": sheet["who"]}
    assert any("2 samples in a group" in own for own in jn.analyze(x, sheet, **keys).warnings)
    x[random.random(x.shape) < 0.3] = np.nan
    assert jn.analyze(x, sheet, covariates=random.normal(size=80), **keys).settings.resampling == "sign_flip"
