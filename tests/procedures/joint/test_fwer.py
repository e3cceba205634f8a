from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtri
from support import plain

import jointnull as jn
from jointnull._util.arrays import MatrixRows
from jointnull.null.sources import StoredNull
from jointnull.procedures.dispatch import procedure
from jointnull.procedures.family import Family
from jointnull.procedures.passes import Evidence, merged, solve, summarize
from jointnull.settings.procedures import ProcedureSettings

FWER = ["ss_maxt", "sd_maxt", "ss_minp", "sd_minp"]


@pytest.mark.parametrize("name", FWER)
@given(
    seed=st.integers(0, 10**6),
    m=st.integers(1, 90),
    resamples=st.integers(1, 70),
    digits=st.sampled_from([0, 1, 9]),
    alternative=st.sampled_from(["two-sided", "greater", "less"]),
    exhaustive=st.booleans(),
)
def test_equals_plain_definition_with_ties_and_undefined_resamples(
    name, seed, m, resamples, digits, alternative, exhaustive
):
    random = np.random.default_rng(seed)
    t = random.normal(0, 3, m).round(digits)
    null = (random.normal(size=(m, resamples)) * random.uniform(0.3, 2, (m, 1))).round(digits)
    for special in (np.nan, np.inf, -np.inf):
        null[random.random(null.shape) < 0.01] = special
        t[random.random(m) < 0.02 * (special == special)] = special
    if exhaustive:
        null[:, 0] = t
    expected, defined = np.full(m, np.nan), ~np.isnan(null).all(axis=1)
    scores = (plain.scores(values[defined], alternative) for values in (t, null))
    expected[defined] = getattr(plain, name)(*scores, int(not exhaustive))
    found = jn.adjust_joint(t, null, name, alternative=alternative, exhaustive=exhaustive)
    np.testing.assert_array_equal(found, expected)


def test_step_down_when_every_row_is_a_record():
    t = np.linspace(0, 1, 300)
    null = t[:, None] + np.random.default_rng(0).choice([-5, 0.001], 50, p=[0.5, 0.5])
    found = jn.adjust_joint(t, null, "sd_maxt", alternative="greater")
    np.testing.assert_array_equal(found, plain.sd_maxt(t, null))


@pytest.mark.parametrize("name", [*FWER, "eb_tppfp"])
def test_summaries_of_interleaved_shards_merge_in_any_order(name):
    random = np.random.default_rng(1)
    t, null = random.normal(0, 2, 200).round(1), random.normal(size=(200, 300)).round(1)
    family = Family(t, "two-sided", 300, np.full(200, 1e-13))
    source = StoredNull(MatrixRows(null), np.arange(200), np.zeros(200), np.ones(200))
    shards = [range(150, 200), range(7), range(7, 7), range(7, 150)]

    def run_pass(reducers):
        return merged(reducers, (summarize(reducers, family, source, 1, rows) for rows in shards))

    found = solve({name: procedure(name)}, Evidence(family, ProcedureSettings()), run_pass)[name]
    np.testing.assert_array_equal(found, jn.adjust_joint(t, null, name))


@pytest.mark.parametrize("name", FWER)
def test_agrees_with_multtest(name):
    recorded = pd.read_csv(Path(__file__).parents[2] / "fixtures" / "multtest" / "fwer.csv")
    normal = ndtri(np.outer(np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23]), np.arange(1, 20_000)) % 1)
    null = (0.6 * normal[8] + 0.8 * normal[:8]) * np.linspace(0.8, 1.2, 8)[:, None]
    np.testing.assert_allclose(jn.adjust_joint(recorded["statistic"], null, name), recorded[name], atol=0.001)


def test_minp_names_the_resamples_that_it_needs():
    random = np.random.default_rng(2)
    with pytest.warns(jn.AnalysisWarning, match="2,020 are enough"):
        jn.adjust_joint(np.full(100, 9.0), random.normal(size=(100, 500)), "sd_minp")
    assert jn.adjust_joint(np.full(100, 9.0), random.normal(size=(100, 2020)), "sd_minp").max() <= 0.05


def test_a_transposed_null_is_refused():
    with pytest.raises(jn.InputError, match="hypotheses by resamples"):
        jn.adjust_joint([1, 2], np.zeros((5, 2)), "ss_maxt")
