"""Small inputs that other tools get wrong."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import jointnull as jn
from jointnull.statistics.observed import symmetric_pvalues

RANDOM = np.random.default_rng(0)
X = pd.DataFrame(RANDOM.normal(size=(30, 40)), index=[f"s{i}" for i in range(30)]).add_prefix("g")
GROUPS = pd.Series(np.arange(30) % 2, X.index)


def raw_p(values, outcome=None, **settings):
    return jn.analyze(np.array(values)[:, None], outcome, resampling="permutation", **settings).table["p_raw"].item()


def test_missing_pvalues():
    np.testing.assert_array_equal(jn.adjust([0.01, 0.04, np.nan], "bh"), [0.02, 0.04, np.nan])


@pytest.mark.parametrize("resampling", ["bootstrap", "permutation"])
def test_untestable_features(resampling):
    settings = {"resampling": resampling, "resamples": 500, "procedures": ["sd_maxt", "sd_minp", "eb_tppfp", "holm"]}
    padded = pd.concat([pd.DataFrame({"constant": 0.1, "missing": np.nan}, X.index), X], axis=1)
    table = jn.analyze(padded, GROUPS, **settings).table
    assert table.iloc[:2].filter(like="p_").isna().all(axis=None)
    assert list(table["note"][:2]) == ["not tested: constant", "not tested: all values are missing"]
    pd.testing.assert_frame_equal(table.iloc[2:], jn.analyze(X, GROUPS, **settings).table, check_exact=True)


def test_a_lone_carrier():
    codons = np.column_stack([np.arange(80) == 0, np.arange(80) % 2])
    outcome = np.random.default_rng(1).normal(size=80)
    table = jn.analyze(codons, outcome, test="t_carriers", resampling="bootstrap", procedures=["ss_maxt"]).table
    assert list(table["p_raw"].isna()) == [True, False]
    assert "fewer than 10" in table["note"].iloc[0]
    assert table["p_ss_maxt"].notna().all()
    for settings in ({"procedures": ["ss_minp"]}, {"procedures": ["aug_tppfp"], "augment_from": "sd_minp"}):
        with pytest.raises(jn.InputError, match=r"permutation.*min_carriers"):
            jn.analyze(codons, outcome, test="t_carriers", resampling="bootstrap", **settings)
        assert len(jn.analyze(codons, outcome, resampling="bootstrap", min_carriers=30, **settings).table) == 1


def test_zero_variance_within_groups():
    assert raw_p([0, 0, 0, 1, 1, 1], list("aaabbb"), test="t_pooled") == 2 / 20


@pytest.mark.parametrize("offset", [0, 1e3, 1e6, 1e8])
def test_ties_in_floating_point(offset):
    assert raw_p(offset + np.array([0.1, 0.2, 0.7, 0.3, 0.5, 0.9]), list("aaabbb"), test="t_pooled") == 10 / 20


def test_sign_flips():
    assert raw_p([1, 2, 3, 4], test="t_one_sample", alternative="greater") == 1 / 16


def test_null_value():
    row = jn.analyze(np.c_[[10.1, 10.9, 11.4, 10.6, 11.2, 10.8, 11.5, 10.3]], null_value=10).table.iloc[0]
    assert row["statistic"] == pytest.approx(4.7676, abs=5e-5)
    assert row["estimate"] == pytest.approx(10.85)


def test_pvalues_are_never_zero():
    assert raw_p(X["g0"] + 100 * GROUPS, GROUPS, resamples=999) == 1 / 1000


def test_far_tails():
    assert symmetric_pvalues(np.array([9.0]), "greater")[0] == pytest.approx(1.1286e-19, rel=1e-4, abs=0)


def test_exchangeability():
    values, blocks = [1, 2, 3, 4, 11, 12, 13, 14.5], list("xxxxyyyy")
    assert raw_p(values, list("aabbaabb"), blocks=blocks, test="t_pooled", alternative="greater") == 1 / 36


def test_rounding_in_ranks():
    assert jn.augment(np.arange(1, 11) / 100, "aug_tppfp", q=0.7)[9] == 0.03


def test_sample_order():
    expected = jn.analyze(X, GROUPS, resamples=200).table
    shuffled = pd.concat([GROUPS, pd.Series({"stranger": 1})]).sample(frac=1, random_state=0)
    with pytest.warns(jn.AnalysisWarning, match="stranger"):
        pd.testing.assert_frame_equal(jn.analyze(X, shuffled, resamples=200).table, expected, check_exact=True)


def test_labels_are_text(tmp_path):
    (tmp_path / "x.tsv").write_text("sample\tNA\t001\t1e5\tSEPT2\t2-Sep\n001\t1\t2\t3\t4\t5\n1\t5\t6\t7\t8\t9\n")
    with pytest.warns(jn.AnalysisWarning, match="2-Sep.*spreadsheet"):
        x = jn.read_features(tmp_path / "x.tsv", samples=["001", "1"])
    assert list(x.columns) == ["NA", "001", "1e5", "SEPT2", "2-Sep"]
    assert list(x.index) == ["001", "1"]


def test_memory_does_not_grow_with_hypotheses_times_resamples():
    def peak(features):
        x = np.random.default_rng(0).normal(size=(12, features))
        tracemalloc.start()
        jn.analyze(x, np.arange(12) % 2, resamples=2000, procedures=["sd_maxt", "sd_minp", "eb_tppfp"], threads=1)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    peak(10)  # compiles
    assert peak(12_000) - peak(3000) < 0.1 * 9000 * 2000 * 8


def test_closed_testing():
    assert list(jn.adjust([0.01, 0.02, 0.03, 0.5], "hommel")) == pytest.approx([0.04, 0.045, 0.06, 0.5])


def test_truncated_pvalues():
    pvalues = np.linspace(0.001, 0.29, 200)
    with pytest.warns(jn.AnalysisWarning, match="(?i)truncated|filtered"):
        np.testing.assert_allclose(jn.adjust(pvalues, "qvalue"), jn.adjust(pvalues, "bh"))
