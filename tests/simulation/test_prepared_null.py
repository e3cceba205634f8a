import numpy as np
import pytest

from jointnull._util.arrays import MatrixRows
from jointnull.kernels.random import stream_key, uniforms
from jointnull.null.sources import StoredNull
from jointnull.procedures.joint.empirical_bayes import GuessedCounts
from jointnull.procedures.joint.fwer import Maxima
from jointnull.procedures.joint.raw import Exceedances
from jointnull.procedures.passes import summarize
from jointnull.simulation.datasets import z_family
from jointnull.simulation.prepared_null import PreparedNull

CUTOFFS = np.arange(10, 31, 2) / 10


def case(alternative, m=70, resamples=203):
    rng = np.random.default_rng(5)
    null = rng.normal(size=(m, resamples)).round(1)  # so that some tie with a cut-off
    family = z_family(rng.normal(scale=2, size=m), alternative, resamples, seed=9)
    return null, family, np.clip(rng.uniform(-0.2, 1.2, m), 0, 1)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_gives_what_the_tile_reducers_give(alternative):
    null, family, posterior = case(alternative)
    indexed = [Maxima("statistic"), GuessedCounts(posterior, CUTOFFS)]
    reducers = [*indexed, Exceedances(), GuessedCounts(posterior, CUTOFFS - 0.5)]
    tiles = StoredNull(MatrixRows(null), np.arange(len(null)), np.zeros(len(null)), np.ones(len(null)))
    expected = summarize(reducers, family, tiles, threads=1)
    expected[indexed[1].key]["false"][0] = 0  # those that reach no cut-off
    prepared = PreparedNull(null, alternative, CUTOFFS)
    np.testing.assert_equal(prepared.summarize(reducers, family), expected)
    prepared.values = None  # the index alone must serve these
    np.testing.assert_equal(prepared.summarize(indexed, family), {r.key: expected[r.key] for r in indexed})


def test_shared_guesses_match_their_definition():
    null, family, posterior = case("two-sided", resamples=200)
    reducer = GuessedCounts(posterior, CUTOFFS)
    counts = PreparedNull(null, "two-sided", CUTOFFS, guessed_sets=8).summarize([reducer], family)[reducer.key]
    guesses = uniforms(stream_key(family.seed, "guessed nulls"), 0, len(null), 8) < posterior[:, None]
    guessed_null = np.repeat(guesses, 25, axis=1)
    for place, cutoff in enumerate(CUTOFFS, 1):
        false = (guessed_null & (np.abs(null) >= cutoff)).sum(axis=0)
        true = (~guessed_null & (np.abs(family.statistics) >= cutoff)[:, None]).sum(axis=0)
        np.testing.assert_array_equal(counts["false"][place:].sum(axis=0), false)
        np.testing.assert_array_equal(counts["true"][place:].sum(axis=0), true)
