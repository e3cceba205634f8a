from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import plain
from support.resampled import problem_of

import jointnull as jn
from jointnull.analysis.run import wanted
from jointnull.procedures.joint import general
from jointnull.procedures.joint.counts import find_places, guide_to
from jointnull.procedures.passes import Evidence, merged, solve, summarize
from jointnull.procedures.registry import JOINT

CASES = st.integers(0, 10**6), st.integers(1, 45), st.sampled_from(["two-sided", "greater", "less"]), st.booleans()


def tied_case(seed, m, alternative, exhaustive):
    """Signed values with ties and gaps, then their scores, and the keywords that describe them."""
    random = np.random.default_rng(seed)
    t, null = random.normal(0, 2.5, m).round(1), random.normal(size=(m, 40)).round(1)
    null[random.random(null.shape) < 0.03] = np.nan
    if exhaustive:
        null[:, 0] = t
    keywords = {"alternative": alternative, "exhaustive": exhaustive}
    return (t, null), (plain.scores(t, alternative), plain.scores(null, alternative)), keywords


def on_ranks(scores, own):
    return -plain.raw(*scores, own), -plain.null_pvalues(*scores, own)


@given(*CASES, st.integers(0, 20))
def test_gfwer_equals_its_definition(seed, m, alternative, exhaustive, k):
    signed, scores, keywords = tied_case(seed, m, alternative, exhaustive)
    own = int(not exhaustive)
    for name, compared in (("ss_gfwer_t", scores), ("ss_gfwer_p", on_ranks(scores, own))):
        np.testing.assert_allclose(jn.adjust_joint(*signed, name, k=k, **keywords), plain.ss_gfwer(*compared, k, own))


def test_gfwer_with_a_large_k_takes_counts_instead(monkeypatch):
    signed, scores, keywords = tied_case(1, 45, "two-sided", False)
    monkeypatch.setattr(general, "LARGEST_CELLS", 0)
    monkeypatch.setattr(general, "Largest", None)
    np.testing.assert_allclose(jn.adjust_joint(*signed, "ss_gfwer_t", k=17, **keywords), plain.ss_gfwer(*scores, 17))


@given(*CASES)
def test_general_and_pcer_equal_their_definitions(seed, m, alternative, exhaustive):
    signed, scores, keywords = tied_case(seed, m, alternative, exhaustive)
    own = int(not exhaustive)
    for name, compared in (("ss_general_t", scores), ("ss_general_p", on_ranks(scores, own))):
        found = jn.adjust_joint(*signed, name, loss=np.sqrt, **keywords)
        np.testing.assert_allclose(found, plain.ss_general(*compared, np.sqrt, own))
    found = jn.adjust_joint(*signed, "ss_pcer", **keywords)
    np.testing.assert_allclose(found, plain.ss_general(*scores, lambda v: v / m, own))


@given(*CASES, st.booleans(), st.sampled_from([5, 30]))
def test_resampled_fdr_equals_its_definition(seed, m, alternative, exhaustive, upper, percent):
    signed, scores, keywords = tied_case(seed, m, alternative, exhaustive)
    own = int(not exhaustive)
    expected = plain.resampled_fdr(*(-v for v in on_ranks(scores, own)), Fraction(percent, 100), upper, own)
    found = jn.adjust_joint(*signed, "resampled_fdr" + "_upper" * upper, fdr_beta=percent / 100, **keywords)
    np.testing.assert_allclose(found, expected)


def test_resampled_fdr_compares_the_tests_own_pvalues():
    x = np.random.default_rng(0).normal(size=(20, 30)) + np.linspace(0, 1.2, 30)
    options = {"resampling": "permutation", "resamples": 60, "minp": "parametric"}
    null = problem_of(x, **options).computed_null().pvalues(np.arange(30))
    table = jn.analyze(x, procedures=["resampled_fdr", "resampled_fdr_upper"], **options).table
    for name, upper in (("p_resampled_fdr", False), ("p_resampled_fdr_upper", True)):
        expected = plain.resampled_fdr(table["p_parametric"].to_numpy(), null, Fraction(1, 20), upper)
        np.testing.assert_allclose(table[name], expected)


def test_a_loss_can_be_named_by_its_file(tmp_path):
    signed, _, _ = tied_case(2, 30, "two-sided", False)
    for k in (1, 3):  # the file is edited in between
        (tmp_path / "my loss.py").write_text(f"def beyond(v):\n    return 1 if v > {k} else 0\n")
        found = jn.adjust_joint(*signed, "ss_general_t", loss=f"{tmp_path}/my loss.py:beyond")
        np.testing.assert_allclose(found, jn.adjust_joint(*signed, "ss_gfwer_t", k=k))


@pytest.mark.parametrize(
    ("loss", "message"),
    [
        (lambda v: -v, "never fall"),
        (lambda v: v + 1, "0 for no false"),
        (lambda v: 1 / v, "ZeroDivisionError"),
        (lambda v: None, "return a number"),
        ("sqrt", "module:function"),
        ("math:sqroot", "has no function"),
        ("absent.py:f", "no file"),
        ("absent_module:f", "can't be imported"),
    ],
)
def test_a_bad_loss_is_refused(loss, message):
    with pytest.raises(jn.InputError, match=message):
        jn.adjust_joint([1.0, 2.0], [[0.0], [1.0]], "ss_general_t", loss=loss)


@given(st.lists(st.floats(allow_nan=False), min_size=1, max_size=40), st.lists(st.floats(), max_size=40))
def test_the_guide_finds_every_place(cutoffs, values):
    cutoffs, values = np.unique(cutoffs), np.array(values + cutoffs)
    places = np.empty(len(values), dtype=np.uint32)
    find_places(values, (1.0, 1.0), guide_to(cutoffs), places)
    np.testing.assert_array_equal(places, (values[:, None] >= cutoffs).sum(axis=1))


def test_thinned_cutoffs_are_exact_at_the_top_and_never_lower():
    random = np.random.default_rng(0)
    t, null = np.sort(np.abs(random.normal(size=1500)))[::-1], np.abs(random.normal(size=(1500, 20)))
    found = jn.adjust_joint(t, null, "ss_general_t", loss=lambda v: v / 1500)
    exact = jn.adjust_joint(t, null, "ss_pcer")
    np.testing.assert_allclose(found[:256], exact[:256])
    assert (found >= exact - 1e-12).all()
    assert (found <= exact * 1.02).all()


@pytest.mark.parametrize("resampling", ["permutation", "bootstrap"])
def test_shards_change_nothing_and_passes_are_as_registered(resampling):
    x = np.random.default_rng(0).normal(size=(25, 150)) + np.linspace(0, 1, 150)
    entries = [entry for entry in JOINT if resampling == "permutation" or not entry.permutation_only]
    options = {"resampling": resampling, "resamples": 300, "eb_prior": "adaptive", "smooth_tails": True}
    problem = problem_of(x, procedures=[entry.name for entry in entries], **options)
    table, null = (
        jn.analyze(x, procedures=problem.settings.procedures, threads=1, **options).table,
        problem.computed_null(),
    )
    procedures, passes = wanted(problem.plan), []

    def sharded(reducers):
        passes.append(reducers)
        shards = (range(100, 150), range(0), range(7), range(7, 100))
        return merged(reducers, (summarize(reducers, problem.family, null, 2, rows) for rows in shards))

    for name, most in [("raw", 1), *((entry.name, entry.passes) for entry in entries)]:
        passes.clear()
        found = solve(
            {"raw": procedures["raw"], name: procedures[name]}, Evidence(problem.family, problem.settings), sharded
        )[name]
        np.testing.assert_array_equal(found, table[f"p_{name}"], name)
        assert len(passes) <= most, name


def test_an_option_that_nothing_reads_draws_a_warning():
    with pytest.warns(jn.AnalysisWarning, match="`fdr_beta` has no effect"):
        jn.analyze(np.eye(5), fdr_beta=0.2, resamples=100)


def test_too_few_resamples_for_ranks_draw_a_warning():
    random = np.random.default_rng(0)
    t, null = np.append(9.0, random.normal(size=499)), random.normal(size=(500, 99))
    for name in ("ss_gfwer_p", "ss_general_p", "resampled_fdr"):
        with pytest.warns(jn.AnalysisWarning, match="towards 10,000"):
            jn.adjust_joint(t, null, name)
