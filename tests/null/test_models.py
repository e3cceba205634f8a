"""The nulls that are not plain resamples of the data, and the combinations that are refused."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.resampled import problem_of, resampled_data, uncentred_null

import jointnull as jn
from jointnull.null.centring import Marginals
from jointnull.statistics.registry import TESTS
from jointnull.statistics.schemes import SCHEMES

N = 60
RANDOM = np.random.default_rng(0)
X = RANDOM.normal(size=(N, 4)) + RANDOM.normal(size=(N, 1)) * [1, 1, -1, 0]
Y, Z, W, TWO, THREE = *RANDOM.normal(size=(2, N)), RANDOM.uniform(0.5, 2, N), np.arange(N) % 2, np.arange(N) % 3
SURVIVAL = np.column_stack([np.ceil(RANDOM.exponential(20, N)), RANDOM.random(N) < 0.8])
OUTCOMES = {"none": None, "two groups": TWO, "groups": THREE, "numeric": Y, "survival": SURVIVAL}
BLOCKS = {"t_paired": np.arange(N) // 2, "f_block": np.arange(N) // 6}
OURS = [entry for entry in TESTS.values() if "weights" in entry.roles and entry.name != "function"]


@pytest.mark.parametrize(("name", "resampling"), [(e.name, scheme) for e in OURS for scheme in e.resampling])
def test_every_listed_scheme_finds_an_effect_whatever_untestable_features_there_are(name, resampling):
    entry = TESTS[name]
    y = OUTCOMES[entry.outcome]
    signal = 1 if y is None else -np.log(y[:, 0]) if y.ndim == 2 else y
    x = X.copy()
    x[:, 3] += 2 * signal
    x = 1.0 * (x > 0) if entry.features == "binary" else x
    x[::11, 1] = np.nan
    settings = {"test": name, "resampling": resampling, "resamples": 256, "blocks": BLOCKS.get(name)}
    settings["quantile_transform"] = not entry.signed and SCHEMES[resampling].shifted
    table = jn.analyze(x, y, **settings).table
    assert table["p_sd_maxt"].iloc[3] < 0.05
    padded = jn.analyze(np.column_stack([x, np.ones(N), np.full(N, np.nan)]), y, **settings).table
    if "trend" in entry.options:  # as in limma, a constant feature counts in the prior
        table = jn.analyze(np.column_stack([x, np.ones(N)]), y, **settings).table[:4]
    pd.testing.assert_frame_equal(padded[:4], table, check_exact=True)
    assert list(padded["note"][4:]) == ["not tested: constant", "not tested: all values are missing"]


@pytest.mark.parametrize(
    ("y", "settings"),
    [
        (None, {"test": "t_one_sample", "weights": W}),
        (TWO, {"test": "t_welch", "weights": W}),
        (Y, {"test": "lm_feature", "covariates": Z, "weights": W}),
        (Y, {"test": "lm_outcome", "covariates": Z, "null_value": 1e-9}),
        (Y, {"test": "correlation", "covariates": Z}),
        (None, {"test": "correlation", "covariates": Z, "weights": W}),
        (np.column_stack([Y, SURVIVAL[:, 1]]), {"test": "cox", "covariates": Z, "blocks": TWO, "weights": W}),
    ],
)
def test_influence_curves_are_the_estimates_derivatives_by_each_sample_s_weight(y, settings):
    x = X.copy()
    x[::7, 1] = np.nan
    problem, weights = problem_of(x, y, **settings), settings.get("weights", np.ones(N))
    loaded = problem.statistic.load(problem.dataset.rows, problem.members)
    curves, samples = problem.statistic.influence(loaded), np.arange(0, N, 7) + 1

    def estimates(sample, step):
        return problem_of(x, y, **settings | {"weights": weights * (1 + step * (np.arange(N) == sample))})

    slopes = np.transpose([estimates(i, 1e-6).observed.estimate - problem.observed.estimate for i in samples])
    found, expected = (a / np.linalg.norm(a, axis=1, keepdims=True) for a in (curves[:, samples], slopes))
    np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize("standardize", [True, False])
def test_the_gaussian_null_has_the_estimates_covariance(standardize):
    null = uncentred_null(problem_of(X, resampling="gaussian", resamples=20_000, standardize=standardize))
    expected = np.corrcoef(X.T) if standardize else np.cov(X.T) / N
    np.testing.assert_allclose(np.cov(null), expected, atol=4 * expected.max() * np.sqrt(2 / 20_000))


@pytest.mark.parametrize("test", ["t_welch", "t_pooled", "f"])
def test_the_parametric_bootstrap_matches_data_drawn_from_the_fitted_model(test):
    groups, draws, random = np.arange(12) % 3 // (1 if test == "f" else 2), 4000, np.random.default_rng(1)
    parts = [(X[:12, :2] * (1 + groups[:, None]) + groups[:, None])[groups == g] for g in range(groups.max() + 1)]
    x = np.vstack(parts)
    pooled = sum(np.cov(part.T) * (len(part) - 1) for part in parts) / (12 - len(parts))
    drawn = [
        random.multivariate_normal(p.mean(axis=0), np.cov(p.T) if test == "t_welch" else pooled, (len(p), draws))
        for p in parts
    ]
    plain = stats.f_oneway(*drawn) if test == "f" else stats.ttest_ind(*drawn[::-1], equal_var=test == "t_pooled")
    null = uncentred_null(problem_of(x, np.sort(groups), test=test, resampling="parametric_bootstrap", resamples=draws))
    for mixture in ([1, 0], [0, 1], [1, -1], [1, 1]):
        assert stats.ks_2samp(mixture @ null, plain.statistic @ mixture).pvalue > 1e-4


def test_bayesian_weights_are_dirichlet_within_groups():
    weights = problem_of(X, TWO, resampling="bayesian_bootstrap").resamples.draw(0, 3000).weights
    np.testing.assert_allclose(weights[:, TWO == 1].sum(axis=1), 30)
    assert stats.kstest(weights[:, 5] / 30, stats.beta(1, 29).cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    ("marginals", "distribution"),
    [
        (Marginals(), stats.norm),
        (Marginals(np.array([1.0, 5.7])), stats.t(5)),
        (Marginals(np.array([1.0, 9]), np.array([1.0, 2])), stats.f(2, 9)),
    ],
)
def test_the_quantile_transform_puts_each_rank_in_its_own_share_of_the_distribution(marginals, distribution):
    values = np.append(np.random.default_rng(2).lognormal(size=500), [np.inf, np.nan])[None]
    ranks = stats.rankdata(values[0, :-1])
    marginals.impose(values, np.array([1]))
    assert np.isnan(values[0, -1])
    np.testing.assert_allclose(501 * distribution.cdf(values[0, :-1]), ranks - 0.5, atol=0.501)


def test_the_quantile_transform_reaches_beyond_one_over_the_resamples_and_breaks_ties_independently():
    values = np.random.default_rng(3).integers(0, 2, (2000, 100)).astype(float)
    Marginals().impose(values, np.arange(2000))
    assert stats.kstest(stats.norm.sf(values.max(axis=1)) * 100, "uniform").pvalue > 1e-4
    assert stats.chisquare(np.bincount(values.argmax(axis=1), minlength=100)).pvalue > 1e-4


def test_f_is_shifted_to_1_and_shrunk_to_its_null_variance():
    problem = problem_of(X + THREE[:, None], THREE, test="f", resampling="bootstrap", scale=True, resamples=500)
    null = problem.computed_null().tile(np.arange(4)).values
    np.testing.assert_allclose([null.mean(axis=1), null.var(axis=1, ddof=1)], [[1] * 4, [2 / (3 - 1)] * 4])


@pytest.mark.parametrize("test", ["lm_feature", "lm_outcome", "correlation", "f", "cox"])
def test_a_covariate_removes_the_findings_that_it_alone_causes(test):
    """A binomial count: a true rate of 0.05 gives more than 11 in 80 runs with a chance of 0.0006."""
    adjusted = unadjusted = 0
    runs, n = 80, 40
    for seed in range(runs):
        random = np.random.default_rng(seed)
        z = random.normal(size=n)
        x, y = random.normal(size=(n, 4)) + 2 * z[:, None], z + random.normal(size=n)
        y = {"f": np.digitize(y, [-0.6, 0.6]), "cox": np.column_stack([np.exp(y), np.ones(n)])}.get(test, y)
        settings = {"test": test, "resampling": "permutation", "resamples": 99, "seed": seed, "threads": 1}
        adjusted += jn.analyze(x, y, covariates=z, **settings).table["p_sd_maxt"].min() <= 0.05
        unadjusted += seed < 5 and jn.analyze(x, y, **settings).table["p_sd_maxt"].min() <= 0.05
    assert adjusted <= 11
    assert unadjusted >= 4


@pytest.mark.parametrize(
    ("y", "settings", "reason"),
    [
        (THREE, {"test": "f", "resampling": "gaussian"}, "one parameter"),
        (THREE, {"test": "f", "alternative": "less"}, "no direction"),
        (THREE, {"test": "f", "null_value": 1}, "can't use `null_value`"),
        (THREE, {"test": "f", "resampling": "pooled_bootstrap", "covariates": Z}, "whatever their covariates"),
        (THREE, {"test": "f", "resampling": "bootstrap", "quantile_transform": "normal"}, "not normal"),
        (THREE, {"test": "f_block"}, "needs `blocks`"),
        (THREE, {"test": "f_block", "blocks": THREE}, "does not vary within any block"),
        (TWO, {"test": "t_paired", "blocks": THREE}, "one sample of each group"),
        (TWO, {"test": "t_paired", "blocks": BLOCKS["t_paired"], "weights": W}, "differ within a pair"),
        (TWO, {"weights": W - 1}, "must be above 0"),
        (TWO, {"standardize": False, "scale": True}, "null distribution"),
        (TWO, {"resampling": "permutation", "quantile_transform": True}, "applies to a shifted"),
        (TWO, {"resampling": "gaussian", "minp": "parametric"}, "under the null"),
        (TWO, {"resampling": "gaussian", "blocks": THREE}, "knows nothing of `blocks`"),
        (None, {"test": "correlation", "resampling": "permutation"}, "destroy the correlations"),
        (Y, {"test": "correlation", "null_value": 1}, "between -1 and 1"),
        (Y, {"test": "lm_outcome", "resampling": "permutation", "null_value": 1}, "not exchangeable"),
        (Y, {"test": "lm_outcome", "covariates": 2 * Y}, "determine the outcome"),
        (Y, {"test": "lm_outcome", "covariates": Z.astype(str).astype(object) + "x"}, "too many for a factor"),
        (Y, {"test": "cox"}, "two columns"),
        (SURVIVAL[:, ::-1], {"test": "cox"}, "the time first"),
        (SURVIVAL * [1, 0], {"test": "cox"}, "all times are censored"),
        (SURVIVAL, {"test": "cox", "resampling": "parametric_bootstrap"}, "Gaussian model"),
    ],
)
def test_invalid_combinations_are_refused_with_their_reason(y, settings, reason):
    with pytest.raises(jn.InputError, match=reason):
        jn.analyze(X, y, **settings)


@pytest.mark.parametrize("resampling", ["gaussian", "bayesian_bootstrap"])
def test_light_tails_in_small_samples_draw_a_warning(resampling):
    def warned(x, **settings):
        return "too light" in " ".join(jn.analyze(x, resampling=resampling, resamples=100, **settings).warnings)

    assert warned(X[:12])
    assert not warned(X[:12], quantile_transform=True)
    assert not warned(np.tile(X, (2, 1)))


def group_residuals(x, groups):
    return x - pd.DataFrame(x).groupby(groups).transform("mean").to_numpy()


@pytest.mark.parametrize("missing", [False, True])
@pytest.mark.parametrize(("test", "y"), [("t_one_sample", None), ("t_welch", TWO), ("f", THREE), ("lm_feature", Y)])
def test_the_studentized_bootstrap_tests_each_resample_against_the_observed_estimate(test, y, missing):
    x = X + (1 if y is None else y[:, None])
    x[: 5 * missing, 0] = np.nan
    problem = problem_of(x, y, test=test, resampling="studentized_bootstrap", resamples=12)
    if test == "lm_feature":
        residuals = x - np.outer(y, problem.observed.estimate)
    else:
        residuals = group_residuals(x, np.zeros(N) if y is None else y)
    expected = [
        problem_of(values, None if y is None else y[drawn], test=test, resampling="permutation").observed.statistic
        for values, drawn in resampled_data(problem, residuals)
    ]
    np.testing.assert_allclose(uncentred_null(problem)[:, :12], np.transpose(expected), rtol=1e-7)
    with pytest.raises(jn.InputError, match="standardize"):
        jn.analyze(x, y, test=test, resampling="studentized_bootstrap", standardize=False)
