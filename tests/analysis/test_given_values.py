"""Masks and labels on p-values, statistics and a null that were made elsewhere."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import jointnull as jn

MASKED = np.ma.array([0.01, 0.04, 0, 0], mask=[0, 0, 1, 1])
NAMES = list("abcd")
STATISTICS = pd.Series([3.0, 0.5, -2.0, 1.0], NAMES)
NULL = pd.DataFrame(np.random.default_rng(0).normal(size=(4, 199)) * [[3], [0.1], [1], [0.5]], NAMES)


@pytest.mark.parametrize(
    "p",
    [MASKED, pd.Series([0.01, 0.04, pd.NA, None]), pd.Series([0.01, 0.04, None, None], dtype="Float64")],
)
def test_masked_pvalues_are_missing(p):
    assert_allclose(jn.adjust(p, "bh"), [0.02, 0.04, np.nan, np.nan])
    assert_allclose(jn.augment(p, "aug_gfwer", k=1), [0, 0.01, np.nan, np.nan])


def test_masked_statistics_and_rows_of_the_null_are_missing():
    statistics, null = STATISTICS.to_numpy(), NULL.to_numpy()
    expected = [np.nan, *jn.adjust_joint(statistics[1:], null[1:], "sd_maxt")]
    assert_array_equal(jn.adjust_joint(np.ma.masked_equal(statistics, 3), null, "sd_maxt"), expected)
    masked = np.ma.array(null)
    masked[0] = np.ma.masked
    for given in (masked, list(masked)):
        assert_array_equal(jn.adjust_joint(statistics, given, "sd_maxt"), expected)


@pytest.mark.parametrize("labels", [NAMES, range(4)])
def test_a_null_is_matched_by_label(labels):
    statistics, null = STATISTICS.set_axis(labels), NULL.set_axis(labels)
    expected = jn.adjust_joint(statistics.to_numpy(), null.to_numpy(), "sd_minp")
    assert_array_equal(jn.adjust_joint(statistics, null[::-1], "sd_minp"), expected)
    assert_array_equal(jn.adjust_joint(statistics[::-1], null, "sd_minp"), expected[::-1])


def test_rows_without_names_go_by_position():
    expected = jn.adjust_joint(STATISTICS, NULL, "sd_minp")
    assert_array_equal(jn.adjust_joint(STATISTICS, NULL.reset_index(drop=True), "sd_minp"), expected)


def test_statistics_are_matched_by_label():
    found = jn.augment(pd.Series(0.2, NAMES), "aug_gfwer", k=1, statistics=STATISTICS[::-1])
    assert found.tolist() == [0, 0.2, 0.2, 0.2]


@pytest.mark.parametrize("kind", [dict, pd.Series, lambda rows: pd.DataFrame.from_dict(rows, orient="index")])
def test_attainable_values_are_matched_by_label(kind):
    attainable = kind({"b": [0.1, 0.5, 1], "a": [0.02, 0.3, 0.4, 1]})
    assert_allclose(jn.adjust(pd.Series({"a": 0.02, "b": 0.5}), "bonferroni", attainable=attainable), [0.02, 0.9])


@pytest.mark.parametrize(("labels", "message"), [("abcx", "no row for the statistics of 'd'"), ("aabc", "repeat")])
def test_labels_that_do_not_match_are_refused(labels, message):
    with pytest.raises(jn.InputError, match=message):
        jn.adjust_joint(STATISTICS, NULL.set_axis(list(labels)), "sd_maxt")


def test_a_series_of_adjusted_values_is_noticed():
    with pytest.warns(jn.AnalysisWarning, match="'padj' holds p-values that are adjusted"):
        jn.adjust(pd.Series([0.1, 0.9], name="padj"), "bh")
