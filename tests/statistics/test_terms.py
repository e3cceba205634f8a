"""Formulas, contrasts by name, thresholds, intervals and repeated measures, against limma and plain least squares."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support.pages import packed_text
from support.resampled import uncentred_null

import jointnull as jn
from jointnull.analysis.update import problem_of
from jointnull.parsing.contrasts import coefficients
from jointnull.settings.choices import as_settings

pytestmark = pytest.mark.filterwarnings("ignore::jointnull.AnalysisWarning")

FOLDER = Path(__file__).parents[1] / "fixtures" / "expression"
S, LIMMA = pd.read_csv(FOLDER / "samples.csv"), pd.read_csv(FOLDER / "limma_terms.csv")
GAPPY = pd.read_csv(FOLDER / "values.csv").to_numpy().T
X = GAPPY[:, ~np.isnan(GAPPY).any(axis=0)]


def table(formula, test="f_moderated", x=X, **keys):
    return jn.analyze(x, S, formula=formula, test=test, **{"resamples": 1, **keys}).table


def test_an_interaction_and_its_intervals_equal_limmas():
    ours = table("~ factor(two) * age", "t_moderated").rename(columns={"p_parametric": "p"})
    names = ["estimate", "statistic", "p", "ci_low", "ci_high"]
    np.testing.assert_allclose(ours[names], LIMMA[names], rtol=1e-6)


@pytest.mark.parametrize(
    ("formula", "name"),
    [
        ("~ C(three) * age", "interaction"),
        ("~ two + ns(age, df=3)", "ns"),
        ("~ bs(age, 4)", "bs"),
        ("~ log(w) + poly(age, 2)", "poly"),
    ],
)
def test_terms_of_several_columns_equal_limmas(formula, name):
    np.testing.assert_allclose(table(formula)["p_parametric"], LIMMA[name], rtol=1e-6)


def test_several_terms_are_one_family():
    ours = table("~ C(three) * age", terms=["age", "age:C(three)"], resamples=99)
    np.testing.assert_allclose(
        ours["p_parametric"].to_numpy().reshape(-1, 2), LIMMA[["main", "interaction"]], rtol=1e-6
    )
    assert ours["estimate"].notna().tolist()[:2] == [True, False]


def test_a_threshold_equals_limmas_treat():
    for ours in (
        table("~ age + C(two)", "t_moderated", min_effect=0.3),
        jn.analyze(X, S.two, covariates=S.age, test="t_moderated", min_effect=0.3, resamples=1).table,
    ):
        np.testing.assert_allclose(
            ours[["statistic", "p_parametric"]], LIMMA[["treat_t", "treat_p"]], rtol=1e-6, atol=1e-12
        )


@pytest.mark.parametrize("test", ["t_moderated", "lm_feature"])
@pytest.mark.parametrize("resampling", ["rotation", "permutation"])
def test_outcome_with_covariates_is_the_same_model(test, resampling):
    keys = {"test": test, "resampling": resampling, "resamples": 99, "blocks": S.block, "weights": S.w}
    short = jn.analyze(GAPPY, S.two, covariates=S.age, **keys).table
    names = ["n", "estimate", "se", "p_parametric", "p_raw", "p_sd_maxt"]
    pd.testing.assert_frame_equal(table("~ age + C(two)", x=GAPPY, **keys)[names], short[names], rtol=1e-6)


def plain_f(y, full, dropped):
    rss = [np.sum((y - own @ np.linalg.lstsq(own, y)[0]) ** 2, axis=0) for own in (full, np.delete(full, dropped, 1))]
    return (rss[1] - rss[0]) / len(dropped) / (rss[0] / (len(y) - full.shape[1]))


def test_resamples_of_several_terms_are_those_of_permuted_residuals():
    result = jn.analyze(
        X[:, :5],
        S,
        formula="~ w + C(three) * age",
        terms=["C(three)", "C(three):age"],
        test="f",
        resampling="permutation",
        resamples=20,
    )
    problem, groups = problem_of(result), pd.get_dummies(S.three, drop_first=True).to_numpy(float)
    full = np.column_stack([np.ones(len(S)), S.w, S.age, groups, groups * S.age.to_numpy()[:, None]])
    residuals = X[:, :5] - full[:, :3] @ np.linalg.lstsq(full[:, :3], X[:, :5])[0]
    for source, ours in zip(problem.resamples.draw(0, 20).source, uncentred_null(problem).T, strict=True):
        expected = [plain_f(residuals[source], full, own) for own in ([3, 4], [5, 6])]
        np.testing.assert_allclose(ours, np.transpose(expected).ravel(), rtol=1e-7)


def test_the_null_of_a_threshold_lies_on_it():
    keys = {"test": "t_moderated", "resamples": 30}
    plain, result = jn.analyze(X, S.two, **keys), jn.analyze(X, S.two, min_effect=0.2, **keys)
    shifts = (0.2 / plain.table["se"] * np.sign(plain.table["estimate"])).to_numpy()[:, None]
    expected = (np.abs(uncentred_null(problem_of(plain)) + shifts) - np.abs(shifts)).clip(0)
    np.testing.assert_allclose(np.abs(uncentred_null(problem_of(result))), expected, atol=1e-9)
    greater = jn.analyze(X, S.two, min_effect=0.2, alternative="greater", **keys).table
    np.testing.assert_allclose(greater["statistic"], (plain.table["estimate"] - 0.2) / plain.table["se"])


def test_a_null_value_that_was_meant_as_a_threshold():
    x = np.random.default_rng(0).normal(0, 0.1, (40, 60))
    result = jn.analyze(x, np.arange(40) % 2, null_value=0.585, resamples=99)
    assert {given.code: given.remedy for given in result.warnings}["near-zero"]["min_effect"] == 0.585


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("~ __import__('os').getcwd()", "`formula`"),
        ("~ open('x')", "not allowed"),
        ("~ I(age.__class__)", "age.__class__"),
        ("~ I([age for age in w])", "not allowed"),
        ("~ {print(age)}", "not allowed"),
        ("y ~ age", "starts with `~`"),
        ("~ age + (1 | block)", "`subjects`"),
        ("~ age +", "can't be read"),
        ("~ agee", "Did you mean 'age'"),
        ("~ age + I(2 * age)", r"'I\(2 \* age\)' can't be estimated: it follows from 'age'"),
        ("~ log(age - 1000)", "not a finite number"),
        ("~ ns(age, 9**9**9)", "`formula`"),
        ("~ ns(age, knots=2)", "can't be computed"),
    ],
)
def test_a_formula_is_text_and_its_faults_are_named(formula, message):
    with pytest.raises(jn.InputError, match=message):
        table(formula)


def test_the_result_says_what_each_estimate_is(tmp_path):
    sheet = pd.DataFrame({"cell type": np.repeat(["b", "l"], 8), "x.y": np.tile(["u", "v"], 8)})
    x = np.random.default_rng(1).normal(size=(16, 60))
    keys = {"formula": "~ `cell type` * relevel(x.y, 'v')", "terms": ["cell type", "x.y"], "resamples": 99}
    result = jn.analyze(x, sheet, **keys)
    assert "cell type is “l” minus “b” of cell type, where relevel(x.y, 'v') is “v”" in repr(result)
    np.testing.assert_allclose(result.table["estimate"][::2], x[9::2].mean(axis=0) - x[1:8:2].mean(axis=0))
    pd.testing.assert_frame_equal(jn.analyze(x, sheet, **keys, **as_settings(result.choices)).table, result.table)
    result.save(tmp_path / "saved")
    loaded = jn.load_result(tmp_path / "saved")
    assert "p_holm" in loaded.update(procedures="holm").table
    loaded.report(tmp_path / "report.html")
    assert '"cell type"' in packed_text((tmp_path / "report.html").read_text())
    assert loaded.calibrate(20)["runs"].max() == 20


@pytest.mark.parametrize(
    ("text", "groups", "expected"),
    [
        ("treated - control", ["control", "treated"], [-1, 1]),
        ("(a + b)/2 - c", "abc", [0.5, 0.5, -1]),
        ("-2*a + b + c", "abc", [-2, 1, 1]),
        ("BCR/ABL - NEG", ["BCR/ABL", "NEG"], [1, -1]),
        ("day-1-day-10", ["day-1", "day-10"], [1, -1]),
        ("(1 + 2)/2 - 3", "123", [0.5, 0.5, -1]),
        ("2*2 - 1 - 3", "123", [-1, 2, -1]),
    ],
)
def test_contrasts_as_text(text, groups, expected):
    assert coefficients({"c": text}, list(groups)) == {"c": expected}


@settings(max_examples=300, derandomize=True)
@given(st.text("ab2 +-*/().`", max_size=12))
def test_any_text_is_a_contrast_or_a_clear_error(text):
    try:
        row = coefficients({"c": text}, ["a", "b", "2"])["c"]
    except jn.InputError:
        return
    assert sum(row) == pytest.approx(0, abs=1e-6 * max(map(abs, row)))


@pytest.mark.parametrize("test", ["t_moderated", "t_contrast"])
def test_pairwise(test):
    a, b, c = map(str, sorted(set(S.three)))
    rows = {f"{b} - {a}": [-1, 1, 0], f"{c} - {a}": [-1, 0, 1], f"{c} - {b}": [0, -1, 1]}
    result = jn.analyze(X, S.three, test=test, contrasts="pairwise", resamples=99)
    pd.testing.assert_frame_equal(result.table, jn.analyze(X, S.three, test=test, contrasts=rows, resamples=99).table)
    assert f"{c} - {b}: " in repr(result)


def test_contrasts_that_share_a_group_are_correlated_in_the_null():
    groups = np.repeat(list("abc"), 6)
    x = np.random.default_rng(2).normal(size=(18, 5))
    for keys in ({"outcome": groups}, {"outcome": {"g": groups}, "formula": "~ g"}):
        null = uncentred_null(
            problem_of(jn.analyze(x, test="t_moderated", contrasts="pairwise", resamples=2000, **keys))
        )
        assert np.corrcoef(null[:3])[np.triu_indices(3, 1)] == pytest.approx([0.5, -0.5, 0.5], abs=0.06)


def test_own_intervals_equal_scipys():
    a, b = X[S.two == S.two.min()], X[S.two != S.two.min()]
    ours = jn.analyze(X, S.two, test="t_welch", alpha=0.1, resamples=1).table
    np.testing.assert_allclose(
        ours[["ci_low", "ci_high"]].T, stats.ttest_ind(b, a, equal_var=False).confidence_interval(0.9)
    )
    ours = jn.analyze(X[:, :1], S.age, test="correlation", resamples=1).table
    np.testing.assert_allclose(
        ours[["ci_low", "ci_high"]].iloc[0], stats.pearsonr(X[:, 0], S.age).confidence_interval()
    )


def test_simultaneous_intervals_ignore_the_effects():
    x, groups = np.random.default_rng(3).normal(size=(8, 200)), np.arange(8) % 2
    widths = []
    for effect in (0, 30):
        ours = jn.analyze(x + effect * groups[:, None], groups, test="t_moderated", trend=False, intervals=True).table
        widths.append((ours["ci_high_0.05"] - ours["estimate"]) / ours["se"])
    np.testing.assert_allclose(*widths)
    assert stats.norm.isf(0.025 / 200) * 0.9 < widths[0].iloc[0] < stats.t.isf(0.025 / 200, 6)


@pytest.mark.parametrize(("test", "outcome"), [("t_one_sample", None), ("t_welch", S.two), ("lm_feature", S.age)])
def test_a_null_value_for_each_feature(test, outcome):
    x, values = X[:, :3], [0.5, -1, 0]
    ours = jn.analyze(x, outcome, test=test, null_value=values, resampling="permutation", resamples=99).table
    for j, value in enumerate(values):
        alone = jn.analyze(
            x[:, [j]], outcome, test=test, null_value=value, resampling="permutation", resamples=99
        ).table
        names = ["estimate", "statistic", "p_raw", "ci_low"]
        np.testing.assert_allclose(ours[names].iloc[j], alone[names].iloc[0])
    with pytest.raises(jn.InputError, match="none for '2'"):
        jn.analyze(x, outcome, test=test, null_value={"0": 1, "1": 2})


@settings(max_examples=100, derandomize=True)
@given(st.lists(st.floats(0, 1), min_size=1, max_size=30), st.integers(0, 3), st.sampled_from([0.1, 0.25, 0.5]))
def test_augmenting_a_gfwer_procedure(p, start_k, q):
    p = np.sort(p)
    ours = jn.augment(p, "aug_tppfp", q=q, start_k=start_k)
    for alpha in p[p < 1]:
        found = int(np.sum(p <= alpha))
        allowed = [j for j in range(1, len(p) + 1) if start_k + max(j - found, 0) <= q * j + 1e-9]
        assert np.sum(ours <= alpha) == max(allowed, default=0)
    np.testing.assert_array_equal(jn.augment(p, "aug_gfwer", k=start_k + 1, start_k=start_k), np.r_[0, p[:-1]])


def test_an_analysis_augments_its_gfwer_procedure():
    keys = {"test": "t_moderated", "resamples": 199, "q": 0.3}
    start = jn.analyze(X, S.two, procedures="ss_gfwer_t", k=1, **keys).table
    ours = jn.analyze(
        X, S.two, procedures=["ss_gfwer_t", "aug_tppfp"], augment_from="ss_gfwer_t", start_k=1, k=4, **keys
    )
    expected = jn.augment(start["p_ss_gfwer_t"], "aug_tppfp", q=0.3, start_k=1, statistics=start["statistic"])
    np.testing.assert_array_equal(ours.table["p_aug_tppfp"], expected)


def visits(people, seed=4, features=30, slopes=0.0):
    random = np.random.default_rng(seed)
    subject = np.repeat(np.arange(people), random.integers(3, 6, people))
    time = pd.Series(subject).groupby(subject).cumcount().to_numpy()
    sheet = pd.DataFrame(
        {"time": time, "arm": np.where(subject % 3, "a", "b"), "drug": random.choice(["n", "y"], len(time))}
    )
    own = random.normal(size=(2, people, features))[:, subject]
    return own[0] + slopes * time[:, None] * own[1] + random.normal(size=(len(time), features)), sheet, subject


def test_sign_flips_are_their_definition():
    x, sheet, subject = visits(12)
    x[3, 0] = np.nan
    result = jn.analyze(x, sheet.time, covariates=sheet[["drug", "arm"]], subjects=subject, test="auto", resamples=20)
    problem, members = problem_of(result), np.eye(12)[subject]
    correlation, ratio = (problem.statistic.fitted[name].item() for name in ("correlation", "unevenness"))
    assert ratio > 0
    within = np.column_stack([members, sheet.drug == "y"])
    steps = sheet.time.to_numpy() - within @ np.linalg.lstsq(within, sheet.time)[0]
    own_effects = ratio * np.outer(steps, steps) / (steps @ steps) * (members @ members.T)
    covariance = correlation * members @ members.T + (1 - correlation) * (np.eye(len(x)) + own_effects)
    values, vectors = np.linalg.eigh(covariance)
    others, whitener = (
        np.column_stack([np.ones(len(x)), sheet.drug == "y", sheet.arm == "b"]),
        vectors / np.sqrt(values) @ vectors.T,
    )
    # What is left of a flipped target once the other columns are fitted to it, and what they take on average.
    signs, fitted = problem.resamples.draw(0, 20).signs, whitener @ others @ np.linalg.pinv(whitener @ others)
    target = whitener @ sheet.time - fitted @ whitener @ sheet.time
    left = 1 - np.sum((signs[:, subject] * target @ fitted) ** 2, axis=1) / (target @ target)
    lost = 12 * np.sum((members.T * target @ fitted) ** 2) / (target @ target)
    for j in range(3):
        known = ~np.isnan(x[:, j])
        turn, nuisance = (whitener, others) if j else (np.eye(len(x))[known], np.column_stack([others, members]))
        y, z = (
            turn @ own - turn @ nuisance @ np.linalg.lstsq(turn @ nuisance, turn @ own)[0]
            for own in (np.nan_to_num(x[:, j]), sheet.time)
        )
        scores = (y * z) @ members[known]
        r = np.r_[scores.sum(), signs @ scores / np.sqrt(left)] / np.sqrt(12 * scores @ scores)
        t = r * np.sqrt((11 - lost) / (1 - r**2))
        assert result.table[["estimate", "statistic"]].iloc[j].tolist() == pytest.approx([y @ z / (z @ z), t[0]])
        np.testing.assert_allclose(uncentred_null(problem)[j], t[1:])


@pytest.mark.parametrize("size", [4, 6, 12])
def test_the_trends_of_equal_arms_get_the_t_test_of_their_slopes(size):
    random, subject, time = np.random.default_rng(0), np.repeat(range(2 * size), 4), np.tile(np.arange(4.0), 2 * size)
    x = random.normal(size=(len(time), 100)) + time[:, None] * random.normal(size=(2 * size, 100))[subject]
    sheet = pd.DataFrame({"arm": np.where(subject < size, "a", "b"), "time": time})
    table = jn.analyze(x, sheet, formula="~ arm * time", subjects=subject, resampling="sign_flip", resamples=19).table
    slopes = np.array([np.polyfit(range(4), x[subject == own], 1)[0] for own in range(2 * size)])
    np.testing.assert_allclose(table[["statistic", "p_parametric"]].T, stats.ttest_ind(slopes[size:], slopes[:size]))
    between = jn.analyze(x, sheet, formula="~ arm * time", terms="arm", subjects=subject, resamples=19)
    assert "of arm, on average over the wider terms." in str(between)


@pytest.mark.parametrize(("first", "spread", "codes"), [(15, 1, []), (6, 3, ["few-permutations", "unequal-spread"])])
def test_a_small_arm_of_repeated_measures_draws_notices(first, spread, codes):
    random, subject = np.random.default_rng(0), np.repeat(range(30), 4)
    sheet = pd.DataFrame({"arm": np.where(subject < first, "a", "b"), "time": np.tile(np.arange(4.0), 30)})
    levels = random.normal(size=(30, 100))[subject] * np.where(subject < first, spread, 1)[:, None]
    keys = {"formula": "~ arm * time", "terms": ["arm", "arm:time"], "subjects": subject, "resamples": 199}
    assert (
        sorted({own.code for own in jn.analyze(levels + random.normal(size=(120, 100)), sheet, **keys).warnings})
        == codes
    )


def test_simultaneous_intervals_within_blocks_need_rotation():
    x, keys = np.random.default_rng(0).normal(size=(24, 30)), {"blocks": np.arange(24) // 2, "intervals": True}
    with pytest.raises(jn.InputError, match="Use `resampling: rotation`"):
        jn.analyze(x, np.arange(24) % 2, test="auto", **keys)
    table = jn.analyze(x, np.arange(24) % 2, test="auto", resampling="rotation", resamples=99, **keys).table
    assert (table["ci_low_0.05"] < table["ci_low"]).all()


def test_the_threshold_is_stated_beside_the_findings():
    assert "effect lies beyond 0.5." in str(jn.analyze(X, S.two, min_effect=0.5, test="auto", resamples=19))
    with pytest.raises(jn.InputError, match="has no terms"):
        jn.analyze(X, S, formula="~ I(2)")


def test_a_mean_for_each_cell_is_the_model_with_all_terms():
    x, sheet, _ = visits(12)
    keys = {"contrasts": "b:y - a:n", "resamples": 99}
    cells, crossed = (jn.analyze(x, sheet, formula=text, **keys) for text in ("~ 0 + arm:drug", "~ arm * drug"))
    np.testing.assert_allclose(cells.table["statistic"], crossed.table["statistic"])
    assert "a contrast of the means of arm:drug" in str(cells)


def test_terms_within_and_between_subjects_at_once():
    x, sheet, subject = visits(30)
    x[:, 0] += 4 * (sheet.arm == "b")
    x[:, 1] += 2 * (sheet.drug == "y")
    x[:, 2] += 2 * (sheet.arm == "b") * (sheet.time - sheet.groupby(subject).time.transform("mean"))
    keys = {
        "formula": "~ drug + arm * time",
        "terms": ["arm", "drug", "arm:time"],
        "subjects": subject,
        "resamples": 999,
    }
    result = jn.analyze(x, sheet, threads=1, **keys)
    assert set(result.table.index[result.table["p_fwer"] <= 0.05]) == {"0:arm", "1:drug", "2:arm:time"}
    pd.testing.assert_frame_equal(
        jn.analyze(x, sheet, threads=2, **keys, **as_settings(result.choices)).table, result.table
    )


@pytest.mark.parametrize("people", [6, 20])
def test_slopes_that_differ_by_subject_give_no_findings(people):
    x, sheet, subject = visits(people, slopes=3, features=60)
    result = jn.analyze(x, sheet.time, subjects=subject, test="auto", resamples=499)
    assert "own slope" in result.facts.coding or result.settings.resampling == "sign_flip"
    assert result.table["p_fwer"].min() > 0.01
    assert (
        jn.analyze(x, sheet.time, subjects=subject, test="t_moderated", resamples=499).table["p_sd_maxt"].min() < 0.01
    )


def test_a_covariate_that_varies_within_a_few_subjects_is_averaged():
    x, sheet, subject = visits(9)
    ours = jn.analyze(x, sheet.arm, covariates=sheet.drug, subjects=subject, test="lm_feature", resamples=9).table
    means = pd.DataFrame(x).groupby(subject).mean()
    shares = (sheet.drug == "y").groupby(subject).mean()
    expected = jn.analyze(means, sheet.arm.groupby(subject).first(), covariates=shares, test="lm_feature", resamples=9)
    np.testing.assert_allclose(ours["statistic"], expected.table["statistic"])
