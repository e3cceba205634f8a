"""The marginal procedures against their definitions."""

from decimal import Decimal, localcontext
from math import factorial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special
from support import plain_marginal as plain

import jointnull as jn
from jointnull.procedures.marginal import combination, true_nulls

CLOSED = {"hommel": plain.simes, "fisher_combination": plain.fisher, "stouffer": plain.stouffer}
DISCRETE = {"bonferroni": (False, False), "sidak": (True, False), "holm": (False, True), "sd_sidak": (True, True)}
GRID = np.array([1e-9, 1e-4, 0.001, 0.004, 0.01, 0.03, 0.08, 0.2, 0.5, 1.0])

few_pvalues = st.lists(st.integers(1, 39), min_size=1, max_size=7).map(lambda v: (np.array(v) / 40) ** 3)
steps = st.integers(0, len(GRID) - 1)
exact_tests = st.lists(st.tuples(steps, st.none() | st.lists(steps, max_size=6)), min_size=1, max_size=12)


def mixture(seed, m, effects, shift):
    return special.ndtr(-np.random.default_rng(seed).normal(size=m) - shift * (np.arange(m) < effects))


def test_the_case_of_closed_testing():
    np.testing.assert_allclose(jn.adjust([0.01, 0.02, 0.03, 0.5], "hommel"), [0.04, 0.045, 0.06, 0.5])


@pytest.mark.parametrize("name", CLOSED)
@given(p=few_pvalues)
def test_closed_tests_equal_the_search_of_all_sets(name, p):
    np.testing.assert_allclose(jn.adjust(p, name), plain.closed(p, CLOSED[name]), rtol=1e-11)


@pytest.mark.parametrize("name", ["fisher_combination", "stouffer"])
@pytest.mark.parametrize(("effects", "shift"), [(0, 0), (20, 4), (60, 2), (60, 5)])
def test_dropping_sizes_changes_no_combination(name, effects, shift, monkeypatch):
    monkeypatch.setattr(combination, "DIRECT_CELLS", 3)
    p = mixture(effects + shift, 60, effects, shift)
    np.testing.assert_allclose(jn.adjust(p, name), plain.closed_by_largest(p, CLOSED[name]), rtol=1e-10)


def test_fisher_combination_far_below_the_smallest_float():
    logs = [500, 499.9, 499.8, 2, 1]

    def tail(members):
        x = sum(Decimal(value) for value in members) * Decimal(10).ln()
        return -float(((-x).exp() * sum(x**i / factorial(i) for i in range(len(members)))).log10())

    with localcontext(prec=40):
        expected = min(tail([500, *logs[first:]]) for first in range(1, 6))
    assert jn.adjust(logs, "fisher_combination", neglog10=True)[0] == pytest.approx(expected, abs=1e-10)


def test_combination_tests_state_their_limit(monkeypatch):
    monkeypatch.setattr(combination, "MOST_HYPOTHESES", 10)
    with pytest.raises(jn.InputError, match=r"at most 10 p-values.*hommel"):
        jn.adjust(np.full(11, 0.5), "stouffer")


def test_stouffer_says_what_a_pvalue_of_one_does():
    with pytest.warns(jn.AnalysisWarning, match="exactly 1"):
        assert jn.adjust([0, 1e-9, 1], "stouffer").tolist() == [1, 1, 1]


@pytest.mark.parametrize("name", DISCRETE)
@given(tests=exact_tests)
def test_discrete_forms_equal_their_definition(name, tests):
    p = GRID[[own for own, _ in tests]]
    supports = [None if others is None else GRID[[own, *others]] for own, others in tests]
    expected = plain.discrete(p, supports, *DISCRETE[name])
    np.testing.assert_allclose(jn.adjust(p, name, attainable=supports), expected, rtol=1e-12, atol=1e-15)
    logs = [None if support is None else -np.log10(support) for support in supports]
    from_logs = jn.adjust(-np.log10(p), name, attainable=logs, neglog10=True)
    np.testing.assert_allclose(10**-from_logs, expected, rtol=1e-12, atol=1e-15)


@pytest.mark.parametrize("name", DISCRETE)
@pytest.mark.parametrize("depth", [245, 400, 995])
@given(tests=exact_tests)
def test_discrete_forms_below_the_smallest_float(name, depth, tests):
    p = GRID[[own for own, _ in tests]] / 100
    supports = [None if others is None else GRID[[own, *others]] / 100 for own, others in tests]
    expected = plain.discrete(p, supports, False, DISCRETE[name][1])
    logs = [None if support is None else [0, *(depth - np.log10(support))] for support in supports]
    ours = jn.adjust(depth - np.log10(p), name, attainable=logs, neglog10=True)
    np.testing.assert_allclose(ours, depth - np.log10(expected), rtol=0, atol=1e-10)


def test_attainable_values_tie_up_to_rounding():
    assert jn.adjust([0.3, 1], "bonferroni", attainable=[[0.3, 1], [0.1 + 0.2, 1]])[0] == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("name", "attainable", "message"),
    [
        ("bh", [[0.1], [0.5]], "applies to"),
        ("holm", [[0.1]], "one entry for each"),
        ("holm", [[0.5, 1], [0.1, 1]], "entry 1: the observed 0.1 is not among"),
        ("holm", [[0.1], [0.5, 2]], "entry 2: Value 2"),
    ],
)
def test_unusable_attainable_values_are_refused(name, attainable, message):
    with pytest.raises(jn.InputError, match=message):
        jn.adjust([0.1, 0.5], name, attainable=attainable)


def test_exact_tests_get_the_discrete_forms():
    random = np.random.default_rng(0)
    x, groups = (random.random((24, 8)) < 0.12).astype(float), np.arange(24) // 12
    x[:, 0], x[0] = (np.arange(24) > 15), 1

    def table(**more):
        return jn.analyze(
            x, groups, test="fisher", alternative="greater", resamples=20, procedures=DISCRETE.keys(), **more
        ).table

    def upper_tails(carriers):
        ways = [special.comb(12, k) * special.comb(12, carriers - k) for k in range(carriers + 1)]
        return np.cumsum(ways[::-1]) / sum(ways) * (1 - 1e-12)

    sharp, ordinary = table(), table(discrete=False)
    p, supports = sharp["p_parametric"].to_numpy(), [upper_tails(int(total)) for total in x.sum(axis=0)]
    for name, form in DISCRETE.items():
        np.testing.assert_allclose(sharp[f"p_{name}"], plain.discrete(p, supports, *form), rtol=1e-9)
        np.testing.assert_allclose(ordinary[f"p_{name}"], jn.adjust(p, name))
        assert sharp[f"p_{name}"].iloc[0] < ordinary[f"p_{name}"].iloc[0] / 2


@pytest.mark.parametrize("name", ["decreased_slope", "lowest_slope", "mean_difference", "least_squares"])
@given(seed=st.integers(0, 10**6), m=st.integers(5, 40), share=st.floats(0, 0.9))
def test_slope_estimators_equal_their_definitions(name, seed, m, share):
    p = mixture(seed, m, share * m, 2.5)
    assert getattr(true_nulls, name)(np.sort(p)) == getattr(plain, name)(p)


def test_adaptive_procedures_with_a_given_number_of_true_nulls():
    p = [0.001, 0.02, 0.021, 0.4, 0.9]
    for name, expected in {
        "adaptive_holm": [0.003, 0.06, 0.063, 0.8, 0.9],
        "adaptive_hochberg": [0.003, 0.06, 0.063, 0.8, 0.9],
        "adaptive_bh": [0.003, 0.021, 0.021, 0.4, 0.9],
    }.items():
        np.testing.assert_allclose(jn.adjust(p, name, true_nulls=3), expected)
        np.testing.assert_allclose(jn.adjust(p, name, true_null_share=0.6), expected)
    np.testing.assert_allclose(jn.adjust(p, "adaptive_bh", true_nulls=3, unrestricted=True)[3:], [0.3, 0.54])


@pytest.mark.parametrize(
    ("adaptive", "fixed"),
    [("adaptive_holm", "holm"), ("adaptive_hochberg", "hochberg"), ("adaptive_bh", "bh"), ("qvalue", "bh")],
)
def test_truncated_pvalues_get_a_warning_and_the_safe_estimate(adaptive, fixed):
    for top in (0.3, 0.8):
        p = top * np.random.default_rng(0).random(400) ** 2
        with pytest.warns(jn.AnalysisWarning, match="truncated.*m0 = m"):
            np.testing.assert_allclose(jn.adjust(p, adaptive), jn.adjust(p, fixed))


def test_an_estimate_of_no_true_nulls_is_not_used():
    p = [0.001, 0.01, 0.2, 0.6]
    with pytest.warns(jn.AnalysisWarning, match="finds no true null"):
        np.testing.assert_allclose(jn.adjust(p, "qvalue", lambdas=0.7), jn.adjust(p, "bh"))


@pytest.mark.parametrize("positive", [False, True])
def test_finite_sample_qvalues(positive):
    p = np.sort(mixture(1, 50, 25, 3))
    nulls = (np.sum(p > 0.4) + 1) / 0.6
    rates = np.where(p <= 0.4, nulls * p / np.arange(1, 51) / (1 - (1 - p) ** 50) ** positive, 1)
    expected = [max(rates[i:].min(), p[i]) for i in range(50)]
    ours = jn.adjust(p, "qvalue", lambdas=0.4, qvalue_finite=True, qvalue_positive=positive)
    np.testing.assert_allclose(ours, expected, rtol=1e-8)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"true_nulls": "lowestslope"}, "Did you mean 'lowest_slope'"),
        ({"true_nulls": 0.8}, "true_null_share"),
        ({"true_nulls": 3, "true_null_share": 0.5}, "only one"),
        ({"true_nulls": "spline", "lambdas": [0.2, 0.5]}, "more `lambdas`"),
        ({"true_nulls": "lowest_slope", "qvalue_finite": True}, "estimators only"),
        ({"lambdas": 1}, "less than 1"),
        ({"mcse": True}, "analyze"),
    ],
)
def test_unusable_settings_are_refused(settings, message):
    with pytest.raises(jn.InputError, match=message):
        jn.adjust([0.1, 0.9], "qvalue", **settings)


def test_an_option_without_effect_is_named():
    with pytest.warns(jn.AnalysisWarning, match="`true_nulls` has no effect"):
        jn.adjust([0.1, 0.9], "holm", true_nulls=1)


def test_analyze_keeps_the_warnings_and_the_diagnostics():
    x = np.random.default_rng(0).normal(3, 1, size=(10, 30))
    result = jn.analyze(x, resamples=20, procedures=["qvalue", "adaptive_bh"])
    assert sum("truncated" in message for message in result.warnings) == 1
    assert result.details.by_products["true_nulls"]["used"].tolist() == [30, 30]
