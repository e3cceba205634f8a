"""Tests within blocks, against linear models with a level for each block."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support.models import f_ratio, factor, slope
from support.resampled import problem_of, resampled_data, uncentred_null

import jointnull as jn

N = 30
BLOCKS = np.repeat([0, 1, 2], [8, 10, 12])
GROUPS = np.array([0] * 5 + [1] * 3 + [0] * 3 + [1] * 7 + [0] * 6 + [1] * 6)


def data(seed, missing):
    random = np.random.default_rng(seed)
    x = random.normal(size=(N, 3)) + 5 * BLOCKS[:, None]
    x[random.integers(N, size=3 * missing), np.repeat(range(3), missing)] = np.nan
    return x, random.normal(size=N) + BLOCKS, random.uniform(0.5, 2, N)


def plain(test, x, outcome, weights):
    """The statistic of one feature, and its p-value."""
    kept = ~np.isnan(x)
    x, outcome, weights, levels = x[kept], outcome[kept], weights[kept], factor(BLOCKS[kept])
    if test == "f":
        ratio, *df = f_ratio(x, outcome, levels, weights)
        return ratio, stats.f.sf(ratio, *df)
    estimate, error, df = slope(*((outcome, x) if test == "lm_outcome" else (x, outcome)), levels, weights)
    return estimate / error, 2 * stats.t.sf(abs(estimate / error), df)


@pytest.mark.parametrize("test", ["t_pooled", "f", "lm_feature", "lm_outcome", "correlation"])
@given(seed=st.integers(0, 10**6), missing=st.integers(0, 4), weighted=st.booleans())
def test_the_statistic_is_that_of_a_model_with_the_blocks(test, seed, missing, weighted):
    x, y, weights = data(seed, missing)
    outcome = GROUPS if test in ("t_pooled", "f") else y
    observed = problem_of(x, outcome, test=test, blocks=BLOCKS, weights=weights if weighted else None).observed
    expected = np.array([plain(test, own, outcome, weights if weighted else np.ones(N)) for own in x.T])
    assert observed.statistic == pytest.approx(expected[:, 0], rel=1e-7, abs=1e-9)
    assert observed.p_parametric == pytest.approx(expected[:, 1], rel=1e-6)


def plain_welch(x, groups):
    """Each group has one variance about its blocks' means, and blocks weigh as in least squares."""
    cells = [[x[(BLOCKS == b) & (groups == g) & ~np.isnan(x)] for g in (0, 1)] for b in range(3)]
    shares = np.array([len(a) * len(b) / (len(a) + len(b)) for a, b in cells])
    shares /= shares.sum()
    variance = 0.0
    for own in zip(*cells, strict=True):
        spread = sum(np.sum((cell - cell.mean()) ** 2) for cell in own) / sum(len(cell) - 1 for cell in own)
        variance += spread * np.sum(shares**2 / [len(cell) for cell in own])
    return shares @ [b.mean() - a.mean() for a, b in cells] / np.sqrt(variance)


@pytest.mark.parametrize("test", ["t_welch", "t_pooled", "f", "lm_feature"])
@pytest.mark.parametrize("missing", [0, 2])
def test_each_permutation_is_the_statistic_of_permuted_data(test, missing):
    x, y, _ = data(1, missing)
    outcome = y if test == "lm_feature" else GROUPS
    problem = problem_of(x, outcome, test=test, blocks=BLOCKS, resampling="permutation", resamples=20)
    statistic = plain_welch if test == "t_welch" else lambda own, outcome: plain(test, own, outcome, np.ones(N))[0]
    expected = [[statistic(own, outcome) for own in drawn.T] for drawn, _ in resampled_data(problem, x)]
    assert uncentred_null(problem) == pytest.approx(np.array(expected).T, rel=1e-6, abs=1e-8)
    assert problem.observed.statistic == pytest.approx([statistic(own, outcome) for own in x.T])


def test_welchs_test_in_pairs_is_the_paired_test():
    x, _, _ = data(2, 0)
    table = jn.analyze(x, np.arange(N) % 2, test="t_welch", blocks=np.arange(N) // 2, resamples=19).table
    expected = stats.ttest_rel(x[1::2], x[::2])
    assert table["statistic"].to_numpy() == pytest.approx(expected.statistic)
    assert table["p_parametric"].to_numpy() == pytest.approx(expected.pvalue)


def test_balanced_blocks_only_restrict_the_permutations():
    x, groups = data(3, 0)[0], np.arange(N) % 2
    result = jn.analyze(x, groups, blocks=BLOCKS, resampling="permutation", resamples=19)
    assert result.table["statistic"].to_numpy() == pytest.approx(stats.ttest_ind(x[1::2], x[::2]).statistic)
    assert "balanced-blocks" in {given.code for given in result.warnings}
