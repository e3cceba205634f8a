"""Observed and resampled values against the plain definitions, and against SciPy."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import plain_contrasts as plain
from support import resampled
from support.problems import problem_from

import jointnull as jn
from jointnull.analysis.driver import assemble
from jointnull.kernels.bit_counts import bit_product, genotype_bits, member_bits
from jointnull.settings.analysis import Settings

GROUPS = np.tile([0, 1, 2, 3], 6)
STRATA = np.repeat([1, 0], 12)
TRENDS = [[0, 1, 2, 5], [3, -1, -1, 1]]
PAIRS = [[-1, 1, 0, 0], [1, -1, -1, 1]]
TWO_SCORES = [[0, 0, 1, 1], [3, 1, 1, 1]]
ALTERNATIVES = ("two-sided", "greater", "less")
CASES = [
    ("cochran_armitage", "binary", TRENDS, {}),
    ("cochran_armitage", "genotypes", TRENDS[:1], {"trend_variance": "binomial"}),
    ("cochran_armitage", "dosages", [[0, 0.3, 1, 7.1], [1, 0, 0, 0]], {"continuity": 0.5}),
    ("cochran_armitage", "rare", TRENDS, {"exact": True}),
    ("cochran_armitage", "rare genotypes", TWO_SCORES, {"exact": True}),
    ("cochran_armitage", "binary", TRENDS, {"exact": 3, "continuity": 0.5}),
    ("fisher", "binary", PAIRS, {}),
    ("fisher", "binary", PAIRS[1:], {"fisher_two_sided": "probabilities"}),
    ("freeman_tukey", "binary", TRENDS, {}),
    ("freeman_tukey", "binary", TRENDS[:1], {"strata_weights": "harmonic"}),
    ("t_contrast", "numeric", TRENDS, {"strata_weights": "harmonic"}),
    ("t_contrast", "numeric", TRENDS, {"t_variance": "satterthwaite", "strata_weights": "equal"}),
]


def features_of(kind):
    """Two complete features, and two with missing values."""
    rng = np.random.default_rng(5)
    if kind.startswith("rare"):
        x = np.zeros((4, 24))
        for row in x:
            row[rng.choice(24, 2, replace=False)] = [1, 2 if "genotypes" in kind else 1]
    else:
        x = {
            "binary": rng.random((4, 24)) < np.array([[0.2], [0.5], [0.3], [0.4]]),
            "genotypes": rng.binomial(2, 0.3, (4, 24)),
            "dosages": 2 * rng.random((4, 24)),
            "numeric": 100 + rng.exponential(size=(4, 24)) + GROUPS,
        }[kind].astype(float)
    x[2, [0, 5, 14]] = x[3, [1, 5, 9, 20]] = np.nan
    return x


def problem_of(x, roles, **options):
    parsed = Settings.parse(options)
    return problem_from(assemble(x.T, roles, parsed), parsed, threads=1)


@pytest.mark.parametrize("resampling", ["permutation", "pooled_bootstrap"])
@pytest.mark.parametrize("number", range(len(CASES)))
def test_every_path_follows_the_definition(number, resampling):
    test, kind, contrasts, options = CASES[number]
    x, definition = features_of(kind), getattr(plain, test)
    for turn, stratified in enumerate([False] if test == "fisher" else [False, True]):
        alternative = ALTERNATIVES[(number + turn + 2 * (resampling != "permutation")) % 3]
        alternative = "two-sided" if "fisher_two_sided" in options else alternative
        strata, chosen = STRATA * stratified, options | {"alternative": alternative}
        roles = {"outcome": GROUPS} | ({"blocks": STRATA} if stratified else {})
        for data in (x[:2], x):
            problem = problem_of(
                data, roles, test=test, contrasts=contrasts, resampling=resampling, resamples=4, **chosen
            )
            null, rows = problem.computed_null(), np.arange(len(problem.members))
            resampled = np.stack([null.tile(rows).values, null.pvalues(rows)], axis=2)
            assert len(rows) == len(data) * len(contrasts)
            for row, (values, contrast) in enumerate(itertools.product(data, contrasts)):
                found = problem.observed.statistic[row], problem.observed.p_parametric[row]
                assert found == pytest.approx(definition(values, GROUPS, strata, contrast, **chosen), abs=1e-10)
                if test == "t_contrast" and resampling == "pooled_bootstrap":
                    values = values - pd.Series(values).groupby([GROUPS, strata]).transform("mean").to_numpy()
                sources = problem.resamples.draw(0, 4).source
                expected = [definition(values[source], GROUPS, strata, contrast, **chosen) for source in sources]
                np.testing.assert_allclose(resampled[row], expected, atol=1e-9)


@pytest.mark.parametrize(
    "options", [{}, {"exact": True}, {"exact": 1}, {"continuity": 1, "trend_variance": "binomial"}]
)
def test_peto_follows_the_definition(options):
    rng = np.random.default_rng(2)
    x, times = rng.choice([0, 1, 2, np.nan], (5, 24), p=[0.65, 0.1, 0.15, 0.1]), rng.integers(1, 7, 24)
    roles = {"outcome": GROUPS, "blocks": STRATA, "time": times}
    observed = problem_of(x, roles, test="peto", contrasts=TRENDS[0], procedures="holm", **options).observed
    expected = [plain.peto(row, GROUPS, STRATA, times, TRENDS[0], **options) for row in x]
    np.testing.assert_allclose(np.c_[observed.statistic, observed.p_parametric], expected, atol=1e-10)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.integers(1, 400), min_size=4, max_size=4), st.sampled_from(ALTERNATIVES))
def test_fisher_agrees_with_scipy_far_into_the_tails(counts, alternative):
    x, groups = np.repeat([[1.0, 0, 1, 0]], counts, axis=1), np.repeat([1, 1, 0, 0], counts)
    problem = problem_of(
        x, {"outcome": groups}, test="fisher", alternative=alternative, fisher_two_sided="probabilities"
    )
    expected = stats.fisher_exact(np.reshape(counts, (2, 2)), alternative).pvalue
    assert problem.observed.p_parametric[0] == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("variance", ["pooled", "satterthwaite"])
def test_two_groups_give_the_two_sample_t_test(variance):
    x, second = np.random.default_rng(1).normal(size=(11, 3)), np.arange(11) > 3
    x[second, 0] += 1e7  # a huge effect must not cost precision
    table = jn.analyze(x, second, test="t_contrast", t_variance=variance, resamples=20).table
    expected = stats.ttest_ind(x[second], x[~second], equal_var=variance == "pooled")
    np.testing.assert_allclose(table["estimate"], x[second].mean(0) - x[~second].mean(0))
    np.testing.assert_allclose(table["p_parametric"], expected.pvalue, rtol=1e-6)


@pytest.mark.parametrize("samples", [3, 64, 130])
def test_counting_bits_equals_the_product(samples):
    random = np.random.default_rng(samples)
    copies, members = random.integers(0, 3, (5, samples)), random.integers(0, 2, (samples, 9))
    np.testing.assert_array_equal(bit_product(*genotype_bits(copies), member_bits(members)), copies @ members)


def test_case_control_permutations_give_armitages_statistic_of_each_resample():
    random = np.random.default_rng(0)
    x, status = random.integers(0, 3, (150, 4)).astype(float), (np.arange(150) % 3 == 0).astype(int)
    x[random.random(x.shape) < [0, 0, 0.1, 0.3]] = np.nan
    problem = resampled.problem_of(x, status, test="cochran_armitage", resamples=20)

    def trend(copies):
        known = ~np.isnan(copies)
        return np.corrcoef(copies[known], status[known])[0, 1] * np.sqrt(known.sum() - 1)

    expected = [[trend(column) for column in features.T] for features, _ in resampled.resampled_data(problem, x)]
    np.testing.assert_allclose(resampled.uncentred_null(problem), np.transpose(expected), atol=1e-11)


def test_genotypes_give_armitages_statistic():
    rng = np.random.default_rng(3)
    x, case = rng.binomial(2, 0.3, (200, 5)), rng.random(200) < 0.4
    table = jn.analyze(x, case, test="cochran_armitage", trend_variance="binomial", resamples=20).table
    np.testing.assert_allclose(table["statistic"], 200**0.5 * np.corrcoef(x.T, case)[-1, :-1])


def test_a_large_stratum_falls_back_to_a_corrected_normal():
    rng = np.random.default_rng(4)
    x, groups = (rng.random((1, 300)) < 0.3).astype(float), np.repeat([0, 1, 2], 100)
    p = {
        exact: problem_of(
            x, {"outcome": groups}, test="cochran_armitage", contrasts=[0, 4, 8], exact=exact, alternative="less"
        )
        for exact in (True, 5)
    }
    corrected = plain.cochran_armitage(x[0], groups, 0 * groups, [0, 4, 8], alternative="less", continuity=2)[1]
    assert p[5].observed.p_parametric[0] == pytest.approx(corrected)
    assert p[True].observed.p_parametric[0] == pytest.approx(corrected, abs=1e-3)
    assert p[5].family.attainable() == [None]


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("values", [[1, 1, 0, 1, 1, 1, 0, 1], [0, 2, 1, 0, 2, 2, 1, 0]])
def test_exact_p_values_are_those_of_all_permutations(values, alternative):
    """Also where most samples have the event, so that the others are counted instead."""
    groups = [0, 0, 1, 1, 1, 1, 1, 0] if 2 in values else [0, 0, 1, 2, 2, 3, 4, 4]
    options = {"test": "cochran_armitage", "exact": True, "alternative": alternative, "procedures": "ss_minp"}
    row = jn.analyze(np.array([values]).T, groups, **options).table.iloc[0]
    assert row["p_parametric"] == pytest.approx(row["p_raw"]) == pytest.approx(row["p_ss_minp"])
    problem = problem_of(np.array([values]), {"outcome": groups}, **options)
    reached = problem.computed_null().pvalues(np.array([0]))
    np.testing.assert_allclose(problem.family.attainable()[0], np.unique(reached))


@pytest.mark.parametrize("resampling", ["permutation", "pooled_bootstrap"])
def test_a_row_never_depends_on_its_neighbours(resampling):
    """Shards put a hypothesis beside different ones, which may need another path. Every bit must stay."""
    x = np.vstack([features_of(kind) for kind in ("genotypes", "dosages", "binary", "numeric")])
    tests = {"freeman_tukey": ["8", "10"], "t_contrast": ["12", "13", "14", "15"]}
    options = {"feature_tests": tests, "contrasts": TRENDS, "resampling": resampling, "resamples": 50}
    null = problem_of(x, {"outcome": GROUPS, "blocks": STRATA}, test="cochran_armitage", **options).computed_null()
    rows = np.arange(2 * len(x))
    np.testing.assert_array_equal(null.tile(rows).values, [null.tile(rows[[row]]).values[0] for row in rows])
