"""A pass in float32 makes every decision as the tiles do, which other tests hold to the plain definitions."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import plain
from support.problems import problem_from
from support.resampled import problem_of, uncentred_null

from jointnull.analysis.driver import assemble
from jointnull.kernels import screening as kernels
from jointnull.null import screening, sources
from jointnull.procedures.dispatch import chosen_procedures
from jointnull.procedures.joint import exceedance
from jointnull.procedures.joint.counts import TailCounts
from jointnull.procedures.joint.fwer import Maxima
from jointnull.procedures.joint.raw import raw_pvalues
from jointnull.procedures.passes import Evidence, passes_over, solve, summarize
from jointnull.settings.analysis import Settings

N = 36
RANDOM = np.random.default_rng(0)
Y, Z, W = RANDOM.normal(size=N), RANDOM.normal(size=(N, 3)), RANDOM.uniform(0.5, 2, N)
TWO, THREE, BLOCKS = (np.arange(N) % 3 == 0) * 1, np.arange(N) % 3, np.arange(N) // 9
# Each with whether missing values are screened too.
CASES = {
    "Welch": ({"test": "t_welch", "outcome": TWO}, False),
    "pooled": ({"test": "t_pooled", "outcome": TWO}, False),
    "signs": ({"test": "t_one_sample"}, True),
    "outcome": ({"test": "lm_outcome", "outcome": Y}, True),
    "cases": ({"test": "lm_outcome", "outcome": TWO}, True),
    "outcome, adjusted": ({"test": "lm_outcome", "outcome": Y, "covariates": Z, "weights": W}, True),
    "feature": ({"test": "lm_feature", "outcome": Y}, True),
    "feature, adjusted": ({"test": "lm_feature", "outcome": Y, "covariates": Z, "blocks": BLOCKS}, False),
    "feature, weighted": ({"test": "lm_feature", "outcome": Y, "weights": W}, False),
    "rotated": ({"test": "lm_feature", "outcome": Y, "covariates": Z, "resampling": "rotation"}, True),
    "F": ({"test": "f", "outcome": THREE, "covariates": Z}, False),
    "moderated": ({"test": "t_moderated", "outcome": TWO, "resampling": "rotation"}, True),
    "moderated F": ({"test": "f_moderated", "outcome": THREE, "blocks": BLOCKS, "resampling": "rotation"}, False),
    "logistic": ({"test": "logistic", "outcome": TWO, "covariates": Z[:, 0], "resampling": None}, True),
    "mixed": ({"test": "mixed", "outcome": Y, "covariates": Z}, True),
    "one contrast": ({"test": "t_moderated", "outcome": THREE, "contrasts": [1, 0, -1]}, False),
}


def awkward(seed, missing, rows=40):
    """Ordinary values, then ties, large offsets, nearly constant rows, huge effects, and rare carriers."""
    random = np.random.default_rng(seed)
    x = random.normal(size=(N, rows))
    x[:, 0:4] = random.integers(0, 3, (N, 4))
    x[:, 4:8] = x[:, 4:8].round(1) + 1e6
    x[:, 8] = 1 + 1e-12 * x[:, 8]
    x[:, 9:13] += np.column_stack([1e4 * Y, 1e4 * TWO, 2 * Y, 2 * THREE])
    x[:, 13:16] = np.column_stack([TWO, np.arange(N) == 3, np.arange(N) < 2])
    x[random.random(x.shape) < missing * np.linspace(0.1, 1, rows) ** 3] = np.nan
    return x


class Tiles:
    """A source that offers nothing else."""

    def __init__(self, source):
        self.height, self.tile = source.height, source.tile


def values_of(problem, source, threads=1):
    wanted = chosen_procedures(problem.settings) | {"raw": raw_pvalues}
    wanted["maxima"] = lambda evidence: evidence.read(Maxima("statistic"))[0]["maxima"]
    return solve(
        wanted, Evidence(problem.family, problem.settings), passes_over(lambda: source, problem.family, threads)
    )


def assert_as_by_tiles(problem, least_share=0.5):
    family, null = problem.family, problem.computed_null()
    assert len(
        null.extremes(family.ascending, family.thresholds, family.sides, np.empty(0), 1).rows
    ) > least_share * len(family)
    screened, tiled = values_of(problem, null, 2), values_of(problem, Tiles(null))
    np.testing.assert_array_equal(values_of(problem, null, 1)["maxima"], screened["maxima"])
    np.testing.assert_allclose(screened.pop("maxima"), tiled.pop("maxima"), rtol=1e-7)
    np.testing.assert_equal(screened, tiled)


@pytest.mark.parametrize("case", CASES)
@settings(max_examples=6)
@given(seed=st.integers(0, 10**6), alternative=st.sampled_from(["two-sided", "greater", "less"]), gaps=st.booleans())
def test_equals_the_tiles(case, seed, alternative, gaps):
    keys, takes_gaps = CASES[case]
    keys = {"resampling": "permutation", "resamples": 601, "procedures": ["sd_maxt", "ss_maxt"], "seed": seed} | keys
    if "F" not in case:
        keys["alternative"] = alternative
    assert_as_by_tiles(problem_of(awkward(seed, 0.95 * (gaps and takes_gaps)), **keys))


def test_equals_the_plain_definition():
    problem = problem_of(awkward(0, 0.3)[:, 16:], Y, test="lm_outcome", resampling="permutation", resamples=200)
    t, null = np.abs(problem.observed.statistic), np.abs(uncentred_null(problem))
    np.testing.assert_array_equal(values_of(problem, problem.computed_null())["sd_maxt"], plain.sd_maxt(t, null))


def test_each_chromosome_has_its_own_denominator(monkeypatch):
    monkeypatch.setattr("jointnull.statistics.genetics.entries.FEWEST_FOR_KINSHIP", 1)
    dataset = assemble(awkward(0, 0.0)[:, 16:], {"outcome": Y, "covariates": Z}, Settings.parse({}))
    dataset = replace(dataset, regions=list("123") * 8, positions=list(range(1, 25)), on_genome=True)
    problem = problem_from(dataset, Settings.parse({"test": "mixed", "resamples": 600}))
    assert len(problem.statistic.fitted["whiteners"]) == 3
    assert_as_by_tiles(problem, least_share=0.9)


def test_many_samples_in_several_sweeps_and_tall_tiles(monkeypatch):
    random = np.random.default_rng(0)
    x = np.where(random.random((3000, 70)) < 0.03, np.nan, random.binomial(2, 0.3, (3000, 70)))
    problem = problem_of(x, random.normal(size=3000), test="lm_outcome", resampling="permutation", resamples=900)
    expected = problem.computed_null().statistics(np.arange(32), range(4))
    monkeypatch.setattr(screening, "COLUMN_BYTES", 10 << 20)
    monkeypatch.setattr(sources, "OPERAND_BYTES", 1)
    assert_as_by_tiles(problem, least_share=0.99)
    null = problem.computed_null()
    assert null.height > 32
    np.testing.assert_array_equal(null.statistics(np.arange(null.height), range(4))[:32], expected)


def test_values_that_float32_cannot_tell_apart():
    """Each outcome has a twin that differs by 1e-9, so a lone carrier's statistics nearly tie."""
    y = np.repeat(np.geomspace(1, 3, N // 2), 2) + np.tile([0, 1e-9], N // 2)
    problem = problem_of(np.eye(N), y, test="lm_outcome", resampling="permutation", resamples=2000)
    assert_as_by_tiles(problem, least_share=0.9)


@given(seed=st.integers(0, 10**6), samples=st.sampled_from([3, 100, 1024, 5000]), aligned=st.booleans())
def test_the_bound_on_a_product_holds(seed, samples, aligned):
    values = np.random.default_rng(seed).normal(size=(8, samples))
    values = np.abs(values) if aligned else values
    values /= np.linalg.norm(values, axis=1, keepdims=True)
    sums, bound = kernels.product(values.astype(np.float32), values.T.astype(np.float32))
    assert np.abs(sums - values @ values.T).max() <= bound < 1e-4


@pytest.mark.parametrize("case", ["Welch", "F", "rotated", "logistic", "mixed"])
@pytest.mark.parametrize("column_bytes", [screening.COLUMN_BYTES, 40_000])
def test_the_counts_of_a_tail_equal_those_of_the_tiles(case, column_bytes, monkeypatch):
    monkeypatch.setattr(screening, "COLUMN_BYTES", column_bytes)  # several sweeps, in which a row may be given up late
    problem = problem_of(awkward(1, 0.0), **{"resampling": "permutation", "resamples": 601} | CASES[case][0])
    reducers = [TailCounts("statistic", np.array(own)) for own in ([1.5, 2.2, 3.1], [1.9, 2.2])]
    scores = np.abs(uncentred_null(problem))[problem.members]
    for source in (problem.computed_null(), Tiles(problem.computed_null())):
        found = summarize(reducers, problem.family, source, 2)
        for reducer in reducers:
            counts = np.cumsum(found[reducer.key]["counts"][::-1], axis=0)[-2::-1]
            np.testing.assert_array_equal(counts, [np.sum(scores >= cutoff, axis=0) for cutoff in reducer.cutoffs])


@pytest.mark.parametrize(("shared", "passes"), [(0.0, 1), (5.0, 2)])
def test_counting_only_the_tail_changes_no_pvalue(shared, passes, monkeypatch):
    """With one strong factor, some resamples have no score in the tail, and the rest must be counted after all."""
    random = np.random.default_rng(2)
    x = random.normal(size=(N, 2000)) + shared * np.linalg.qr(np.c_[np.ones(N), Y, Z])[0][:, 2:3] * np.sqrt(N)
    x[:, :5] += 3 * (1 + shared) * Y[:, None]
    keys = {"test": "lm_feature", "resampling": "permutation", "resamples": 300}
    problem, seen = problem_of(x, Y, **keys, procedures=["maxt_tppfp", "pooled_bh"]), []
    whole = values_of(problem, problem.computed_null())
    monkeypatch.setattr(exceedance, "FEWEST_PASSING", 20)
    monkeypatch.setattr(exceedance, "LONGEST_TAIL", 1.0 if shared else 0.02)
    run_pass = passes_over(problem.computed_null, problem.family, 1)
    evidence = Evidence(problem.family, problem.settings)
    tail = solve(chosen_procedures(problem.settings), evidence, lambda asked: seen.append(asked) or run_pass(asked))
    assert len(seen) == passes and all(reducer.reads_extremes for reducer in seen[0])
    np.testing.assert_array_equal(tail["maxt_tppfp"], whole["maxt_tppfp"])
    is_found = whole["pooled_bh"] < 0.3
    np.testing.assert_array_equal(tail["pooled_bh"][is_found], whole["pooled_bh"][is_found])
    assert is_found.sum() >= 5 and np.median(np.abs(tail["pooled_bh"] - whole["pooled_bh"])) < 0.1


@settings(max_examples=8)
@given(seed=st.integers(0, 10**6), covariates=st.booleans())
def test_counts_of_bits_give_the_product_of_filled_genotypes(seed, covariates):
    random = np.random.default_rng(seed)
    x = np.where(random.random((150, 30)) < 0.05, np.nan, random.binomial(2, random.uniform(0.1, 0.98, 30), (150, 30)))
    keys = {"covariates": random.normal(size=(150, 3))} if covariates else {}
    problem = problem_of(x, np.arange(150) % 3 == 0, test="logistic", impute="mean", resamples=300, **keys)
    screen, loaded = problem.computed_null().resampler.screen, problem.dataset.rows.take(problem.tested)
    rows, columns = screen.rows(loaded.copy()), screen.columns(problem.resamples.draw(0, 50))[:, 0]
    found, error = screen.labelled.rows(loaded, rows.values, rows.scale > 0).times(screen.labelled.columns(columns))
    assert np.abs(found - rows.values @ columns.T).max() <= error < 1e-4
    assert screen.labelled.rows(loaded + random.random(loaded.shape), rows.values, rows.scale > 0) is None
    assert_as_by_tiles(problem, least_share=0.2)
