import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chisquare
from support import plain
from support.resampled import problem_of, uncentred_null

import jointnull as jn
from jointnull.null.centring import Centring

X = np.random.default_rng(0).normal(size=(20, 150))
GROUPS = np.arange(20) // 12


@pytest.mark.parametrize("resampling", ["bootstrap", "permutation"])
def test_more_resamples_extend_the_earlier_ones(resampling):
    few, many = (uncentred_null(problem_of(X, GROUPS, resampling=resampling, resamples=b)) for b in (300, 1000))
    np.testing.assert_array_equal(many[:, :300], few)
    assert not np.array_equal(uncentred_null(problem_of(X, GROUPS, resampling=resampling, resamples=300, seed=2)), few)


def test_threads_change_nothing():
    settings = {"resamples": 600, "procedures": ["sd_maxt", "sd_minp", "eb_tppfp"]}
    one, three = (jn.analyze(X, GROUPS, threads=threads, **settings).table for threads in (1, 3))
    pd.testing.assert_frame_equal(one, three, check_exact=True)


def test_enumeration_gives_each_arrangement_within_blocks_once():
    y, blocks = np.array([1.0, 5, 2, 2, 7, 5, 3]), np.array([0, 1, 0, 0, 1, 1, 0])
    plan = problem_of([[0], [1], [1], [0], [1], [0], [0]], y, blocks=blocks, resampling="permutation").resamples
    found = [tuple(y[np.argsort(source)]) for source in plan.draw(0, plan.count).source]
    within = (list(order) for order in itertools.permutations(range(7)) if list(blocks[list(order)]) == list(blocks))
    assert sorted(found) == sorted({tuple(y[order]) for order in within})


def test_random_permutations_are_uniform_and_stay_in_their_blocks():
    blocks = np.arange(20) % 5
    source = (
        problem_of(X, GROUPS, blocks=blocks, resampling="permutation", resamples=10).resamples.draw(0, 24_000).source
    )
    assert (blocks[source] == blocks).all()
    counts = np.unique(source[:, blocks == 0], axis=0, return_counts=True)[1]
    assert len(counts) == 24
    assert chisquare(counts).pvalue > 1e-4


def test_the_bootstrap_keeps_group_sizes_and_draws_evenly():
    weights = problem_of(X, GROUPS).resamples.draw(0, 5000).weights
    assert (weights[:, GROUPS == 0].sum(axis=1) == 12).all()
    assert chisquare(weights.sum(axis=0)).pvalue > 1e-4


def test_centring_skips_undefined_and_infinite_values_and_only_shrinks():
    values = np.array([[1.0, 3, 5, np.nan, np.inf], [1.0, 1.5, 2, 1.5, 1.5]])
    shift, scale = Centring(0.0, 1.0).apply(values)
    np.testing.assert_allclose(values, [[-1, 0, 1, np.nan, np.inf], [-0.5, 0, 0.5, 0, 0]])
    np.testing.assert_allclose([shift, scale], [[-3, -1.5], [0.5, 1]])


@pytest.mark.parametrize("scale", [False, True])
def test_analyze_applies_the_procedures_to_the_shifted_bootstrap(scale):
    settings = {"resamples": 400, "scale": scale, "procedures": ["sd_maxt"]}
    null = uncentred_null(problem_of(X, GROUPS, **settings))
    null = (null - null.mean(1, keepdims=True)) / (np.maximum(1, null.std(1, ddof=1, keepdims=True)) if scale else 1)
    table = jn.analyze(X, GROUPS, **settings).table
    t = table["statistic"].abs().to_numpy()
    np.testing.assert_array_equal(table["p_raw"], plain.raw(t, np.abs(null)))
    np.testing.assert_array_equal(table["p_sd_maxt"], plain.sd_maxt(t, np.abs(null)))


def test_a_perfectly_separated_feature_does_not_silence_a_bootstrap():
    table = jn.analyze(np.column_stack([GROUPS, X[:, 0] + 9 * GROUPS]), GROUPS, resamples=999).table
    assert "use permutation" in table["note"].iloc[0]
    assert table["p_sd_maxt"].iloc[1] < 0.01
