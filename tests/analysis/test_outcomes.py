"""Several outcomes as one family, and features given others."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support.qtl import followed, permutations
from support.running import jointnull, results_of, run_workflow

import jointnull as jn
from jointnull.analysis.update import problem_of
from jointnull.null.schemes import among

OWN = ["n", "estimate", "se", "statistic", "p_parametric", "ci_low", "ci_high"]


def study(seed=0, size=60, features=30, correlation=0.8):
    random = np.random.default_rng(seed)
    ids = [f"s{i}" for i in range(size)]
    x = pd.DataFrame(random.binomial(2, 0.3, (size, features)), ids, [f"v{j}" for j in range(features)])
    y = np.sqrt(correlation) * random.normal(size=(size, 1)) + np.sqrt(1 - correlation) * random.normal(size=(size, 3))
    y = pd.DataFrame(y, ids, ["a", "b", "c"]).mask(random.random((size, 3)) < [0, 0.15, 0.3])
    return x, y.assign(a=y["a"] + 1.5 * x["v0"]), pd.Series(random.normal(size=size), ids, name="age")


def null_of(result):
    problem = problem_of(result)
    null = np.full((len(result.table), problem.resamples.count), np.nan)
    null[problem.members] = problem.computed_null().statistics(
        np.arange(len(problem.members)), range(-(-null.shape[1] // 256))
    )
    return pd.DataFrame(null, result.table.index)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.lists(st.booleans(), min_size=2, max_size=12).filter(any))
def test_a_permutation_is_restricted_by_following_it(present):
    kept, source = np.flatnonzero(present), permutations(len(present), 5)
    assert among(source, kept).tolist() == [followed(own, kept.tolist()) for own in source]


def test_restricted_permutations_are_uniform():
    counts = np.unique(among(permutations(7, 12_000), np.array([1, 2, 4, 6])), axis=0, return_counts=True)[1]
    assert len(counts) == 24 and stats.chisquare(counts).pvalue > 0.01


@pytest.mark.parametrize("test", ["lm_outcome", "lm_feature", "correlation", "t_moderated", "mixed", "logistic"])
def test_each_pair_has_the_numbers_of_its_outcome_alone(test):
    x, y, age = study()
    x = x.mask(np.random.default_rng(1).random(x.shape) < 0.03)
    y = (y > 0).astype(float).mask(y.isna()) if test == "logistic" else y
    keys = {"test": test, "covariates": age, "resamples": 50, "min_carriers": 22}
    together = jn.analyze(x, outcomes=y, **keys).table
    assert together["note"].str.contains("fails the filters").any()
    for name in y:
        alone = jn.analyze(x, y[name], **keys).table
        own = together.query("outcome == @name").set_index("feature").dropna(subset="statistic")
        pd.testing.assert_frame_equal(own[OWN], alone[OWN], check_names=False, rtol=1e-7)


def test_the_null_and_the_outcomes_table_follow_their_definitions():
    x, y, _ = study(features=6)
    result = jn.analyze(x, outcomes=y, resamples=99, test="lm_outcome", procedures=["sd_maxt"])
    expected = pd.DataFrame(np.nan, result.table.index, range(99))
    for name in y:
        kept = np.flatnonzero(y[name].notna()).tolist()
        for b, permutation in enumerate(permutations(len(x), 99)):
            moved = x.iloc[kept].iloc[followed(permutation, kept)].to_numpy()
            r = stats.pearsonr(moved, y[name].dropna().to_numpy()[:, None]).statistic
            expected.loc[x.columns + f":{name}", b] = r * np.sqrt((len(kept) - 2) / (1 - r * r))
    np.testing.assert_allclose(null_of(result), expected, atol=1e-9)
    sizes = result.table["statistic"].abs()
    adjusted = jn.adjust_joint(result.table["statistic"], expected, "sd_maxt")
    np.testing.assert_allclose(result.table["p_sd_maxt"], adjusted)
    best, maxima = (own.groupby(result.table["outcome"]).max() for own in (sizes, expected.abs()))
    table = result.outcomes
    np.testing.assert_allclose(table["p_raw"], (maxima.ge(best, axis=0).sum(axis=1) + 1) / 100)
    np.testing.assert_allclose(table["p_fwer"], jn.adjust_joint(best, maxima, "sd_maxt"))
    np.testing.assert_allclose(table["p_fdr"], np.minimum(jn.adjust(table["p_raw"], "bh"), table["p_fwer"]))
    assert (table.loc["a", "feature"], table["has_finding"].tolist()) == ("v0", [True, False, False])
    assert table["n"].tolist() == y.count().tolist()


@pytest.mark.parametrize("test", ["lm_outcome", "logistic"])
@pytest.mark.parametrize("correlation", [0.0, 0.9])
def test_the_null_keeps_the_outcomes_correlation_in_the_share_of_samples_that_have_both(test, correlation):
    x, y, age = study(size=300, features=5, correlation=correlation)
    y = y[["b", "c"]]
    y = (y > 0).astype(float).mask(y.isna()) if test == "logistic" else y
    null = null_of(jn.analyze(x, outcomes=y, covariates=age, test=test, resamples=1000))
    found = np.mean([null.loc[f"{name}:b"].corr(null.loc[f"{name}:c"]) for name in x])
    real = y["b"].corr(y["c"]) * len(y.dropna()) / np.sqrt(y.count().prod())
    assert found == pytest.approx(real * len(y.dropna()) / len(y), abs=0.05)


def test_screening_and_threads_change_nothing():
    x, y, age = study(features=300)
    keys = {"outcomes": y, "covariates": age, "test": "lm_outcome", "resamples": 5000}
    screened, tiled = (
        jn.analyze(x, **keys, threads=2),
        jn.analyze(x, **keys, procedures=["sd_maxt", "ss_pcer"], threads=1),
    )
    pd.testing.assert_frame_equal(screened.table, tiled.table.drop(columns="p_ss_pcer"))
    pd.testing.assert_frame_equal(screened.outcomes, tiled.outcomes)


def test_groups_and_numbers_share_a_family_and_a_stored_result_takes_more(tmp_path):
    random, (_, y, _) = np.random.default_rng(2), study()
    x = pd.DataFrame(random.normal(size=(60, 80)), y.index)
    sheet = y.assign(arm=np.where(np.arange(60) < 15, "drug", "placebo"), same=1.0)
    result = jn.analyze(x, sheet, outcomes=["b", "arm", "s*"], resamples=200)
    assert (result.settings.test, result.settings.spread) == ("t_moderated", "by-group")
    assert result.outcomes["note"].to_dict() == {"b": "", "arm": "placebo against drug"}
    assert "outcomes-left-out" in [own.code for own in result.warnings]
    result.save(tmp_path)
    again = jn.load_result(tmp_path).update(procedures="holm")
    pd.testing.assert_frame_equal(again.outcomes, result.outcomes)
    assert len(again.calibrate(20)) == 4
    again.report(tmp_path / "report.html")
    assert "Features by outcomes" in (tmp_path / "report.html").read_text()


def test_depth_that_goes_with_one_outcome_is_named():
    random = np.random.default_rng(0)
    y = pd.DataFrame({"dose": random.normal(size=30), "site": np.arange(30) % 2})
    counts = random.poisson(np.exp(random.normal(3, 1.5, 600)) * (1 + 3 * y[["site"]].to_numpy()))
    (found,) = [
        own for own in jn.analyze(counts, outcomes=y, resamples=50).warnings if own.code == "shared-preparation"
    ]
    assert "'site' would get `thin`" in found


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"outcome": np.arange(60)}, "takes the place of `outcome`"),
        ({"test": "cox"}, "`cox` takes one `outcome`"),
        ({"test": "lm_outcome", "resampling": "bootstrap"}, "no joint null under `bootstrap`"),
        ({"subjects": np.arange(60)}, "`subjects` can't be used"),
        ({"sets": {"a": ["v1", "v2"]}}, "`sets` can't be used"),
        ({"window": 1000}, "position of each"),
        ({"given": "v99"}, "Unknown feature 'v99'"),
        ({"given": ["all", "v1"]}, "takes in every feature"),
        ({"given": "all", "test": "mixed"}, "`mixed` can't use `given: all`"),
        ({"given": "all"}, "'c'.*30 features for.*`min_carriers`"),
        ({"outcomes": pd.DataFrame({"site": list("abc") * 20}, [f"s{i}" for i in range(60)])}, "numbers or two groups"),
    ],
)
def test_refusals_name_the_remedy(keys, message):
    x, y, _ = study()
    with pytest.raises(jn.InputError, match=message):
        jn.analyze(x, **{"outcomes": y} | keys)


@pytest.mark.parametrize("header", ["FID IID PHENO1 PHENO2\n", ""])
def test_plinks_phenotypes_are_outcomes_and_its_families_are_not(tmp_path, header):
    x, y, _ = study()
    rows = (f"{number} {name} {a} {b}\n" for number, (name, a, b, _) in enumerate(y.fillna(-9).itertuples()))
    (tmp_path / "traits.pheno").write_text(header + "".join(rows))
    found = jn.analyze(x, outcomes=tmp_path / "traits.pheno", resamples=20).outcomes
    assert found["n"].to_dict() == {"PHENO1": y["a"].count(), "PHENO2": y["b"].count()}


def test_each_series_keeps_its_samples_and_levels_leave_numbers_alone():
    x, y, _ = study()
    ill = pd.Series(np.where(y["a"] > 0, "case", "control"), y.index)
    result = jn.analyze(x, outcomes={"b": y["b"].dropna(), "ill": ill}, levels=["control", "case"], resamples=20)
    assert result.outcomes[["n", "note"]].to_numpy().tolist() == [[y["b"].count(), ""], [60, "case against control"]]


def test_an_inflated_outcome_is_noticed_beside_another(real_data):
    folder = real_data / "arabidopsis-plink"
    y = jn.read_samples(folder / "pheno.txt").assign(noise=lambda own: np.random.default_rng(0).normal(size=len(own)))
    result = jn.analyze(folder / "chr1.bed", y, outcomes="*", resamples=20, test="lm_outcome")
    assert list(result.outcomes.index) == ["FT10", "noise"]
    assert "population-structure" in [own.code for own in result.warnings]


def test_a_mutation_is_given_by_its_own_name_only(real_data):
    path = real_data / "hivdb-2006" / "PI.txt"
    keys = {"outcome": jn.read_samples(path)["NFV"], "resamples": 20}
    assert "P90" not in jn.analyze(path, given="L90M", **keys).table.index
    with pytest.raises(jn.InputError, match="set `per_mutation`"):
        jn.analyze(path, given="L90W", **keys)


def test_three_columns_as_one_outcome_point_to_outcomes():
    x, y, _ = study()
    with pytest.raises(jn.InputError, match="give them as `outcomes`"):
        jn.analyze(x, y)


def test_a_given_feature_is_a_covariate_though_it_is_not_selected():
    x, y, age = study()
    result = jn.analyze(x, y["a"], covariates=age, given="v0", select=["v1", "v2"], test="lm_outcome", resamples=50)
    plain = jn.analyze(x[["v1", "v2"]], y["a"], covariates=[age, x["v0"]], test="lm_outcome", resamples=50)
    pd.testing.assert_frame_equal(result.table, plain.table)


def beside(x, y):
    fit = sm.OLS(y, sm.add_constant(x)).fit()
    return fit, fit.params / np.maximum(fit.bse, fit.HC2_se)


def test_given_all_is_one_regression_with_flipped_residuals():
    x, y, age = study(features=8)
    result = jn.analyze(x, y["a"], covariates=age, given="all", resamples=40)
    fit, t = beside(x.assign(age=age), y["a"])
    np.testing.assert_allclose(result.table["estimate"], fit.params[x.columns])
    np.testing.assert_allclose(result.table["statistic"], t[x.columns])
    residuals = fit.resid / np.sqrt(1 - fit.get_influence().hat_matrix_diag)
    signs = problem_of(result).resamples.draw(0, 40).signs
    expected = [beside(x.assign(age=age), residuals * own)[1][x.columns] for own in signs]
    np.testing.assert_allclose(null_of(result), np.transpose(expected), atol=1e-9)


def test_features_that_cannot_be_told_apart_are_tested_together():
    x, y, _ = study(features=6)
    wide = x.assign(twin=x["v0"], opposite=2 - x["v0"], both=x["v1"] - x["v2"], flat=1)
    table = jn.analyze(wide, y["a"], given="all", resamples=200, data_kind="values").table
    fit, t = beside(x, y["a"])
    np.testing.assert_allclose(
        table.loc[["v0", "twin", "opposite", "v3"], "statistic"], [*t["v0"] * np.array([1, 1, -1]), t["v3"]]
    )
    assert table.loc["twin", "note"] == "tested together: 'v0', 'twin', 'opposite' can't be told apart"
    assert table.loc[["v0", "twin", "opposite"], "p_fwer"].tolist() == [1 / 201] * 3
    both = "v1 = 0, v2 = 0"
    f = min(fit.f_test(both).fvalue, fit.f_test(both, cov_p=fit.cov_HC2).fvalue)
    np.testing.assert_allclose(table.loc[["v1", "v2", "both"], "p_parametric"], stats.f.sf(f, 2, fit.df_resid))
    assert table.loc["both", ["estimate", "se"]].isna().all() and "constant" in table.loc["flat", "note"]


@pytest.mark.workflow
def test_the_command_and_any_shards_give_the_same_tables(tmp_path):
    x, y, age = study()
    x.to_csv(tmp_path / "x.csv", index_label="sample")
    y.assign(age=age).to_csv(tmp_path / "sheet.csv", index_label="sample")
    y.T.to_csv(tmp_path / "traits.csv", index_label="trait")
    age.to_csv(tmp_path / "age.csv", index_label="sample")
    jointnull("analyze", "x.csv", "sheet.csv", "--outcomes", "?", "--covariates", "*", "--out", "one", folder=tmp_path)
    keys = {"features": "x.csv", "samples": "age.csv", "outcomes": "traits.csv", "covariates": "age", "shards": 2}
    run_workflow(tmp_path, {"stored": keys, "passes": keys | {"null_limit_mb": 0}})
    for name in ("stored", "passes"):
        for file in ("results.tsv", "outcomes.tsv"):
            assert (tmp_path / "results" / name / file).read_text() == (tmp_path / "one" / file).read_text()
    assert results_of(tmp_path, "stored").loc["v0:a", "p_fwer"] < 0.001
