"""Every fast path against the plain statistic of each resampled data set."""

import itertools

import numpy as np
import pytest
from scipy import stats
from support import models
from support.resampled import problem_of, uncentred_null

N, RESAMPLES = 36, 6
RANDOM = np.random.default_rng(0)
Y, Z, W = RANDOM.normal(size=N), RANDOM.normal(size=(N, 2)), RANDOM.uniform(0.5, 2, N)
GROUPS, BLOCKS, EVERYONE, NONE = np.arange(N) % 3, np.arange(N) // 6, np.arange(N), np.empty((N, 0))
options = pytest.mark.parametrize(("missing", "weighted"), list(itertools.product([False, True], repeat=2)))


def features(missing):
    random = np.random.default_rng(1)
    x = 5 + random.normal(size=(N, 3)) + Z[:, :1] + 0.3 * Y[:, None]
    if missing:
        x[random.random((N, 3)) < [0, 0.1, 0.55]] = np.nan
    return x


def resamples(problem):
    """Whose features, and whose outcomes and covariates."""
    draws = problem.resamples.draw(0, RESAMPLES)
    if draws.source is not None:
        return [(source, EVERYONE) for source in draws.source]
    return [(np.repeat(EVERYONE, counts),) * 2 for counts in draws.weights.astype(int)]


def residuals(values, covariates, weights):
    """Whitened, on the samples that have a value."""
    out, present = np.full(N, np.nan), ~np.isnan(values)
    out[present] = models.least_squares(values[present], [covariates[present]], weights[present])[1]
    return out


def check(problem, x, plain, tolerance=1e-8):
    """`plain` gives a statistic and its p-value."""
    expected = np.array([[plain(column, *drawn) for drawn in resamples(problem)] for column in x.T])
    np.testing.assert_allclose(uncentred_null(problem), expected[..., 0], rtol=tolerance, atol=tolerance)
    if not problem.plan.scheme.shifted and problem.settings.standardize:
        pvalues = problem.computed_null().pvalues(np.arange(x.shape[1]))
        np.testing.assert_allclose(pvalues, expected[..., 1], rtol=10 * tolerance)


def t_test(estimate, se, df, null_value=0.0, standardize=True):
    t = (estimate - null_value) / se
    return t if standardize else estimate - null_value, 2 * stats.t.sf(abs(t), df)


def f_test(f, *df):
    return f, stats.f.sf(f, *df)


def present(values, *others):
    return (array[~np.isnan(values)] for array in (values, *others))


@options
@pytest.mark.parametrize("test", ["lm_feature", "f", "f_block"])
@pytest.mark.parametrize("adjusted", [False, True])
def test_features_as_the_response(test, adjusted, missing, weighted):
    x, z, w = features(missing), Z if adjusted else NONE, W if weighted else np.ones(N)
    nuisance = np.column_stack([z, models.factor(BLOCKS)]) if test == "f_block" else z
    outcome = Y if test == "lm_feature" else GROUPS

    def plain(column, taken, kept):
        values, weights = column[taken], w[taken]
        if resampling == "permutation" and (test != "f" or adjusted):  # Freedman and Lane
            values, weights = residuals(column, nuisance, w)[taken] / np.sqrt(w), w
        data = present(values, outcome[kept], nuisance[kept], weights)
        return t_test(*models.slope(*data)) if test == "lm_feature" else f_test(*models.f_ratio(*data))

    given = {"covariates": z if adjusted else None, "weights": w if weighted else None}
    given["blocks"] = BLOCKS if test == "f_block" else None
    for resampling in ["permutation"] + ["bootstrap"] * (test != "f_block"):
        check(problem_of(x, outcome, test=test, resampling=resampling, resamples=RESAMPLES, **given), x, plain)


@options
@pytest.mark.parametrize("z", [NONE, Z], ids=["alone", "adjusted"])
@pytest.mark.parametrize(
    "settings",
    [
        {"resampling": "permutation"},
        {"resampling": "permutation", "standardize": False},
        {"resampling": "bootstrap", "null_value": 0.4},
    ],
)
def test_the_outcome_as_the_response(settings, z, missing, weighted):
    x, w = features(missing), W if weighted else np.ones(N)
    permutes = settings["resampling"] == "permutation"

    def plain(column, taken, kept):
        y = residuals(Y, z, w) / np.sqrt(w[taken]) if permutes else Y[kept]
        values, y, covariates, weights = present(column[taken], y, z[taken], w[taken])
        fit = models.slope(y, values, covariates, weights)
        return t_test(*fit, settings.get("null_value", 0), settings.get("standardize", True))

    given = {"covariates": z if z.size else None, "weights": w if weighted else None}
    check(problem_of(x, Y, test="lm_outcome", resamples=RESAMPLES, **settings, **given), x, plain)


@pytest.mark.parametrize("test", ["lm_outcome", "lm_feature", "correlation"])
def test_whole_numbers_give_the_same_null_in_either_precision(test):
    whole, y = np.random.default_rng(2).integers(0, 3, (N, 3)).astype(float), (GROUPS == 0) * 2.5 + 1
    mixed = np.column_stack([whole, features(False), whole[:, 0] * 2.0**30 + 1])
    alone, among = (problem_of(x, y, test=test, resampling="permutation", resamples=RESAMPLES) for x in (whole, mixed))
    check(among, mixed, lambda column, taken, _: t_test(*models.slope(column[taken], y, NONE, np.ones(N))))
    np.testing.assert_array_equal(uncentred_null(alone), uncentred_null(among)[:3])


@options
@pytest.mark.parametrize("test", ["t_welch", "t_pooled", "f"])
@pytest.mark.parametrize("resampling", ["bootstrap", "permutation", "pooled_bootstrap"])
def test_groups(test, resampling, missing, weighted):
    x, w, groups = features(missing), W if weighted else np.ones(N), EVERYONE % 2

    def plain(column, taken, kept):
        if resampling == "pooled_bootstrap":
            column = residuals(column, models.factor(groups), w) / np.sqrt(w)
        values, g, weights = present(column[taken], groups[kept], w[taken])
        if test == "f":
            return f_test(*models.f_ratio(values, g, NONE[: len(g)], weights))
        if test == "t_pooled":
            return t_test(*models.slope(values, g, NONE[: len(g)], weights))
        fits = [(*models.least_squares(values[g == k], [], weights[g == k]), weights[g == k].sum()) for k in (0, 1)]
        means, variances, df = np.transpose([(beta[0], e @ e / df / total, df) for beta, e, df, total in fits])
        return t_test(means[1] - means[0], variances.sum() ** 0.5, variances.sum() ** 2 / (variances**2 / df).sum())

    given = {"weights": w if weighted else None, "resampling": resampling}
    check(problem_of(x, groups, test=test, resamples=RESAMPLES, **given), x, plain)


@options
@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("resampling", ["permutation", "bayesian_bootstrap"])
def test_one_sample(resampling, standardize, missing, weighted):
    x, w = features(missing) - 4.5, W if weighted else np.ones(N)
    given = {"weights": w if weighted else None, "resampling": resampling, "standardize": standardize}
    problem = problem_of(x, resamples=RESAMPLES, **given)
    draws, flips = problem.resamples.draw(0, RESAMPLES), resampling == "permutation"
    counts = ~np.isnan(x.T[:, None]) * (np.ones((RESAMPLES, N)) if flips else draws.weights)
    values = np.nan_to_num(x.T[:, None]) * (draws.signs if flips else 1)
    total, df = (counts * w).sum(axis=2), counts.sum(axis=2) - 1
    mean = (counts * w * values).sum(axis=2) / total
    se = np.sqrt((counts * w * (values - mean[..., None]) ** 2).sum(axis=2) / df / total)
    statistics, pvalues = t_test(mean, se, df, standardize=standardize)
    np.testing.assert_allclose(uncentred_null(problem), statistics, rtol=1e-9)
    if flips and standardize:
        np.testing.assert_allclose(problem.computed_null().pvalues(np.arange(3)), pvalues, rtol=1e-9)


@options
@pytest.mark.parametrize("fisher_z", [False, True])
@pytest.mark.parametrize("pairs", [False, True])
def test_bootstrapped_correlations(pairs, fisher_z, missing, weighted):
    x, w = features(missing), W if weighted else np.ones(N)
    given = {"weights": w if weighted else None, "fisher_z": fisher_z, "null_value": 0.2}
    problem = problem_of(x, None if pairs else Y, test="correlation", resamples=RESAMPLES, **given)

    def plain(a, b, drawn):
        _, a, b, weights = present(a[drawn] + b[drawn], a[drawn], b[drawn], w[drawn])
        (aa, ab), (_, bb) = np.cov(a, b, aweights=weights)
        r = ab / np.sqrt(aa * bb)
        if fisher_z:
            return (np.arctanh(r) - np.arctanh(0.2)) * np.sqrt(len(a) - 3)
        return (r - 0.2) * np.sqrt((len(a) - 2) / (1 - r * r))

    members = list(itertools.combinations(x.T, 2) if pairs else itertools.product(x.T, [Y]))
    np.testing.assert_allclose(problem.observed.statistic, [plain(a, b, EVERYONE) for a, b in members], rtol=1e-9)
    expected = [[plain(a, b, drawn) for drawn, _ in resamples(problem)] for a, b in members]
    np.testing.assert_allclose(uncentred_null(problem), expected, rtol=1e-8)


@pytest.mark.parametrize("resampling", ["bootstrap", "permutation"])
@pytest.mark.parametrize("adjusted", [False, True])
def test_cox(resampling, adjusted):
    random = np.random.default_rng(3)
    x, time, event = features(True)[:, :2], np.ceil(random.exponential(5, N)), (random.random(N) < 0.8) * 1
    z, strata, w = (Z[:, :1], EVERYONE % 2, W) if adjusted else (NONE, np.zeros(N), np.ones(N))
    given = {"covariates": z, "blocks": strata, "weights": w} if adjusted else {}
    problem = problem_of(x, np.column_stack([time, event]), test="cox", resampling=resampling, resamples=6, **given)

    def plain(column, taken, kept):
        if resampling == "permutation":
            own = [strata == stratum for stratum in strata]
            within = z - np.array([z[members].mean(axis=0) for members in own])
            column = residuals(column - [np.nanmean(column[members]) for members in own], within, np.ones(N))
        values, *data, covariates = present(column[taken], time[kept], event[kept], strata[kept], w[kept], z[kept])
        return t_test(*models.cox(*data[:2], np.column_stack([covariates, values]), *data[2:]), np.inf)

    def widened(column, taken, kept):
        """Drawing within two small strata keeps (N - 2) / N of the variance."""
        centre = plain(column, EVERYONE, EVERYONE)[0]
        return centre + (plain(column, taken, kept)[0] - centre) * np.sqrt(N / (N - 2)), np.nan

    check(problem, x, widened if adjusted and resampling == "bootstrap" else plain, tolerance=1e-6)
