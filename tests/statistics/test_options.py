"""Ranks, pairs, the user's own function, and data that are hard on the arithmetic."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support.running import results_of, run_workflow

import jointnull as jn

N = 24
RANDOM = np.random.default_rng(0)
X, Y, TWO, THREE = RANDOM.normal(size=(N, 4)).round(1), RANDOM.normal(size=N), np.arange(N) % 2, np.arange(N) % 3
SURVIVAL = np.column_stack([np.arange(N) + 1, np.ones(N)])
EXACT = {"resampling": "permutation", "ranks": True, "resamples": 5000}


def test_ranks_give_the_classical_rank_tests():
    x = X[:10, :1]
    every = stats.PermutationMethod(n_resamples=np.inf)
    rank_sum = stats.mannwhitneyu(x[::2, 0], x[1::2, 0], method=every).pvalue
    assert jn.analyze(x, TWO[:10], test="t_pooled", **EXACT).table["p_raw"].item() == pytest.approx(rank_sum)
    signed = stats.wilcoxon(np.round(x[:, 0] - 0.1, 1), zero_method="pratt", method=every).pvalue
    assert jn.analyze(x, null_value=0.1, **EXACT).table["p_raw"].item() == pytest.approx(signed)
    spearman = jn.analyze(X, Y, test="correlation", **EXACT).table["estimate"]
    np.testing.assert_allclose(spearman, [stats.spearmanr(column, Y).statistic for column in X.T])
    h = stats.kruskal(*(X[group == THREE] for group in range(3))).statistic
    f = jn.analyze(X, THREE, test="f", **EXACT).table["statistic"]
    np.testing.assert_allclose(f, h / 2 * (N - 3) / (N - 1 - h))
    chi = np.array([stats.friedmanchisquare(*column.reshape(8, 3).T).statistic for column in X.T])
    f = jn.analyze(X, THREE, test="f_block", blocks=np.arange(N) // 3, **EXACT).table["statistic"]
    np.testing.assert_allclose(f, 7 * chi / (16 - chi))


def test_pairs_are_found_by_name_and_a_single_sample_is_left_out():
    order, pairs = RANDOM.permutation(N - 1), np.array([f"p{i // 2}" for i in range(N)])
    result = jn.analyze(X[order], TWO[order], blocks=pairs[order], test="t_paired", resampling="permutation")
    differences = jn.analyze(X[1:-2:2] - X[:-2:2], resampling="permutation").table
    pd.testing.assert_frame_equal(result.table, differences)
    assert "'p11'" in " ".join(result.warnings)


@pytest.mark.parametrize("ranks", [False, True])
def test_the_rounding_of_a_difference_breaks_no_tie(ranks):
    x = np.random.default_rng(1).integers(0, 6, (N, 20))
    shared = {"resampling": "permutation", "ranks": ranks, "resamples": 500}
    for design in ({"test": "t_paired", "blocks": np.arange(N) // 2}, {"test": "t_pooled"}):
        moved = jn.analyze(1e7 + 0.1 * x, TWO, null_value=0.1, **design, **shared).table
        np.testing.assert_array_equal(
            moved["p_raw"], jn.analyze(x, TWO, null_value=1, **design, **shared).table["p_raw"]
        )


@pytest.mark.parametrize("offset", [0, 1e5, 1e9])
def test_perfectly_separated_whole_numbers_tie_with_their_own_permutation(offset):
    cases = 1 * (np.arange(7) < 3)
    assert jn.analyze(offset + cases[:, None], cases, test="lm_outcome", resampling="permutation").table[
        "p_raw"
    ].item() == pytest.approx(1 / 35)


def test_all_pairs_have_distinct_ids_and_their_own_samples():
    x = pd.DataFrame(X, columns=["a", "a:b", "b:c", "c"]).mask(RANDOM.random(X.shape) < 0.1)
    table = jn.analyze(x, test="correlation", ranks=True, resamples=50).table
    assert table.index.is_unique
    expected = x.corr(method="spearman").stack()[list(zip(table["feature_1"], table["feature_2"], strict=True))]
    assert len(expected) == 6
    np.testing.assert_allclose(table["estimate"], expected)


def difference(x, y):
    return x[..., y == 1].mean(axis=-1) - x[..., y == 0].mean(axis=-1)


@pytest.mark.parametrize("resampling", ["bootstrap", "permutation"])
@pytest.mark.parametrize("vectorized", [False, True])
def test_a_function_gives_the_same_as_the_unstandardized_test(resampling, vectorized):
    x = X.copy()
    x[3, 1] = np.nan
    shared, columns = {"resampling": resampling, "resamples": 200}, ["statistic", "p_raw", "p_sd_maxt"]
    own = jn.analyze(x, TWO, test=difference, vectorized=vectorized, **shared)
    pd.testing.assert_frame_equal(own.table[columns], jn.analyze(x, TWO, standardize=False, **shared).table[columns])
    assert "difference" in json.dumps(own.settings.model_dump(mode="json"))


@pytest.mark.parametrize(("function", "message"), [(lambda x: 0, "failed"), (lambda x, y: x, "one number")])
def test_a_faulty_function_is_named(function, message):
    with pytest.raises(jn.InputError, match=message):
        jn.analyze(X, TWO, test=function)


def test_a_cox_fit_that_does_not_converge_gets_the_score_test():
    x = np.column_stack([np.arange(N) < 5, -np.arange(N), X[:, 0]]).astype(float)
    table = jn.analyze(x, SURVIVAL, test="cox", resamples=100).table
    assert list(table["note"].str.contains("score test")) == [True, True, False]
    assert list(table["estimate"].isna()) == [True, True, False]
    assert table["p_sd_maxt"].notna().all()


def test_a_covariate_with_an_infinite_hazard_ratio_does_not_stop_cox():
    survivors = np.arange(N) >= 20
    outcome = np.column_stack([SURVIVAL[:, 0], ~survivors])
    found = jn.analyze(X, outcome, covariates=1.0 * survivors, test="cox", resamples=1).table["statistic"]
    np.testing.assert_allclose(
        found, jn.analyze(X[:20], outcome[:20], test="cox", resamples=1).table["statistic"], 1e-6
    )


@pytest.mark.parametrize(("test", "y"), [("lm_feature", Y), ("lm_outcome", TWO), ("f", THREE), ("cox", SURVIVAL)])
@settings(max_examples=10)
@given(
    st.integers(0, 1000),
    st.sampled_from(["bootstrap", "permutation"]),
    st.sampled_from([(1e9, 1), (0, 1e-170), (0, 1e170), (1, 2.0**-40), (1e6, 0.1)]),
)
def test_offsets_and_units_change_no_pvalue(test, y, seed, resampling, change):
    x = np.random.default_rng(seed).integers(3, 9, (N, 4)).astype(float)
    x[0, : seed % 2] = np.nan
    moved, plain = (
        jn.analyze(values, y, test=test, resampling=resampling, resamples=200).table[["p_raw", "p_sd_maxt"]]
        for values in (change[0] + change[1] * x, x)
    )
    np.testing.assert_array_equal(moved, plain)


@pytest.mark.parametrize(("test", "ties"), [("f", 6 / 1680), ("lm_feature", 2 / 1680), ("lm_outcome", 2 / 1680)])
def test_a_nearly_perfect_fit_still_ties_with_its_own_permutation(test, ties):
    noise = np.append(10.0 ** -np.arange(2, 16), 0) * np.random.default_rng(1).normal(size=(9, 15))
    table = jn.analyze(THREE[:9, None] + noise, THREE[:9], test=test, resampling="permutation").table
    assert table["p_raw"].between(ties / 2, ties).all()


@pytest.mark.workflow
def test_the_workflow_gives_the_same_as_analyze(tmp_path):
    x = pd.DataFrame(X, columns=list("abcd"), index=[f"s{i}" for i in range(N)]).rename_axis("id")
    s = pd.DataFrame({"time": np.arange(N) + 1, "event": 1, "site": np.array(list("uvw"))[THREE], "arm": TWO}, x.index)
    x.to_csv(tmp_path / "x.tsv", sep="\t")
    s.to_csv(tmp_path / "s.tsv", sep="\t")
    (tmp_path / "own.py").write_text("def difference(x, y):\n    return x[y == 1].mean() - x[y == 0].mean()\n")
    analyses = {
        "cox": {"test": "cox", "outcome": ["time", "event"], "covariates": "site", "shards": 2},
        "pairs": {"test": "correlation", "quantile_transform": True},
        "own": {"test": "own.py:difference", "outcome": "arm", "resampling": "permutation"},
    }
    files = {"features": "x.tsv", "samples": "s.tsv", "resamples": 300}
    run_workflow(tmp_path, {name: files | own for name, own in analyses.items()}, "--cores", 1)
    expected = {
        "cox": jn.analyze(x, s[["time", "event"]], covariates=s["site"], test="cox", resamples=300),
        "pairs": jn.analyze(x, test="correlation", quantile_transform=True, resamples=300),
        "own": jn.analyze(x, s["arm"], test=difference, resampling="permutation", resamples=300),
    }
    for name, result in expected.items():
        pd.testing.assert_series_equal(results_of(tmp_path, name)["p_sd_maxt"], result.table["p_sd_maxt"])


def test_the_resamples_of_a_paired_test_are_exported_by_pair():
    x = pd.DataFrame(np.random.default_rng(0).normal(size=(6, 2)), index=["a1", "b1", "a2", "b2", "a3", "b3"])
    result = jn.analyze(x, list("ababab"), blocks=list("112233"), test="t_paired", resampling="permutation")
    table = result.export("resamples")
    assert list(table) == ["resample", "b1 - a1", "b2 - a2", "b3 - a3"]
    assert len(table.drop(columns="resample").drop_duplicates()) == 8
