import numpy as np
import pytest
from scipy import stats
from support.resampled import problem_of, resampled_data, uncentred_null

import jointnull as jn
from jointnull._util.arrays import MatrixRows
from jointnull.analysis.run import conclude
from jointnull.null.sources import StoredNull
from jointnull.procedures.joint.raw import pareto_tail


@pytest.fixture(scope="module")
def x():
    return np.random.default_rng(0).normal(size=(40, 20)) + np.linspace(-0.9, 0.9, 20)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_cutoffs_decide_as_single_step_maxt(x, alternative):
    options = {"alternative": alternative, "null_value": 3, "resamples": 199, "procedures": "ss_maxt"}
    table = jn.analyze(x + 3, intervals=True, **options).table
    levels = [0.001, *sorted(set(table["p_ss_maxt"]) - {1.0})]  # each level is met exactly by some p-value
    table = jn.analyze(x + 3, intervals=True, alpha=levels, **options).table
    t = table["statistic"]
    for alpha in levels:
        cutoff, found = table[f"cutoff_{alpha:g}"], table["p_ss_maxt"] <= alpha
        assert found.equals({"two-sided": t.abs() > cutoff, "greater": t > cutoff, "less": t < cutoff}[alternative])


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_intervals_come_from_the_largest_studentized_error(x, alternative):
    x, options = np.exp(x), {"alternative": alternative, "resamples": 199, "intervals": True}
    drawn = np.array([values for values, _ in resampled_data(problem_of(x, **options), x)])
    pivots = (drawn.mean(axis=1) - x.mean(axis=0)) / stats.sem(drawn, axis=1)
    scores = {"two-sided": np.abs(pivots), "greater": pivots, "less": -pivots}[alternative]
    margin = np.sort(scores.max(axis=1))[-10] * stats.sem(x)
    table = jn.analyze(x, **options).table
    np.testing.assert_allclose(table["ci_low_0.05"], -np.inf if alternative == "less" else x.mean(axis=0) - margin)
    np.testing.assert_allclose(table["ci_high_0.05"], np.inf if alternative == "greater" else x.mean(axis=0) + margin)


@pytest.mark.parametrize("resampling", ["bootstrap", "gaussian"])
def test_intervals_cover_all_effects_at_once(resampling):
    random, effects, runs, covered = np.random.default_rng(0), np.linspace(0, 1, 8), 300, 0
    groups = np.repeat([0, 1], 100)
    for seed in range(runs):
        x = random.normal(size=(200, 8)) + random.normal(size=(200, 1)) + groups[:, None] * effects
        options = {"resampling": resampling, "resamples": 199, "seed": seed, "alpha": 0.2, "threads": 1}
        table = jn.analyze(x, groups, intervals=True, **options).table
        covered += ((table["ci_low_0.2"] <= effects) & (effects <= table["ci_high_0.2"])).all()
    assert covered / runs == pytest.approx(0.8, abs=3 * np.sqrt(0.16 / runs))


def test_intervals_are_refused_where_they_have_no_basis(x):
    with pytest.raises(jn.InputError, match="coverage"):
        jn.analyze(x, resampling="permutation", intervals=True)
    with pytest.raises(jn.InputError, match="Use `cutoffs`"):
        jn.analyze(x, np.arange(40) % 3, test="f", resampling="bootstrap", intervals=True)


def test_monte_carlo_errors_match_the_spread_over_seeds(x):
    names = ["ss_maxt", "sd_maxt", "sd_minp", "ss_gfwer_t"]
    options = {"resampling": "permutation", "resamples": 1000, "procedures": names, "k": 1, "mcse": True, "threads": 1}
    tables = [jn.analyze(x, seed=seed, **options).table for seed in range(60)]
    for name in ["raw", *names]:
        p, error = (np.array([table[f"{kind}_{name}"] for table in tables]) for kind in ("p", "mcse"))
        middle = (p.mean(axis=0) > 0.03) & (p.mean(axis=0) < 0.9)
        assert 0.75 < np.mean(error.mean(axis=0)[middle] / p.std(axis=0, ddof=1)[middle]) < 1.33, name


def test_enumeration_has_no_monte_carlo_error_and_needs_no_smoothing(x):
    table = jn.analyze(x[:8] + 5, resampling="permutation", mcse=True, smooth_tails=True).table
    assert (table[["mcse_raw", "mcse_sd_maxt"]] == 0).all(axis=None)
    assert (table["p_raw"] == 2 / 256).all()


@pytest.mark.parametrize("law", [stats.norm(), stats.t(10)])
def test_the_smoothed_tail_is_near_the_true_one(law):
    random, score = np.random.default_rng(0), law.isf(0.5e-5)
    fitted = [pareto_tail(law.rvs(10_000, random_state=random) ** 2, score**2) for _ in range(40)]
    assert 0.5e-5 < np.median(fitted) < 2e-5


def test_only_unreached_statistics_are_smoothed_and_they_are_marked(x):
    options = {
        "resampling": "permutation",
        "resamples": 999,
        "procedures": ["sd_minp", "bonferroni"],
        "marginal": "raw",
    }
    counted, table = (jn.analyze(x, smooth_tails=smooth, **options).table for smooth in (False, True))
    marked = table["note"].str.contains("smoothed")
    assert marked.equals(table["p_raw"] != counted["p_raw"])
    assert marked.sum() >= 5
    assert table["p_raw"][marked].between(0, 0.001, inclusive="neither").all()
    assert (counted["p_raw"][marked] == 0.001).all()
    assert table["p_sd_minp"].equals(counted["p_sd_minp"])
    np.testing.assert_allclose(table["p_bonferroni"], np.minimum(1, 20 * table["p_raw"]))


@pytest.mark.parametrize("samples", [6, 40])  # enumerated, and random
def test_a_statistic_without_defined_resamples_has_no_resampling_pvalues(x, samples):
    names = ["sd_maxt", "ss_minp", "aug_tppfp", "eb_fdr", "envelope_tppfp", "resampled_fdr", "holm"]
    problem = problem_of(x[:samples], resampling="permutation", resamples=100, procedures=names)
    null = uncentred_null(problem)
    null[0] = np.nan
    table = conclude(problem, lambda: StoredNull(MatrixRows(null), np.arange(20), np.zeros(20), np.ones(20))).table
    empty = table.filter(regex="^p_").isna()
    assert list(empty.columns[~empty.iloc[0]]) == ["p_parametric", "p_holm"]
    assert not empty.iloc[1:].any(axis=None)
    assert "undefined in every resample" in table["note"].iloc[0]
