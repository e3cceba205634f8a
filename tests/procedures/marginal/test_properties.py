"""What holds for every marginal procedure."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import jointnull as jn
from jointnull.procedures.marginal import ranked
from jointnull.procedures.registry import MARGINAL
from jointnull.settings.procedures import ESTIMATORS

NAMES = [entry.name for entry in MARGINAL]
FORMS = [
    *((name, {}) for name in NAMES),
    *(("adaptive_holm", {"true_nulls": estimator}) for estimator in ESTIMATORS),
    ("qvalue", {"qvalue_positive": True}),
    ("qvalue", {"qvalue_finite": True}),
]
pvalue = st.sampled_from([0.0, 1e-300, 1e-20, 0.01, 0.05, 0.5, 1.0]) | st.floats(1e-6, 1)
pvalues = st.lists(pvalue, min_size=1, max_size=25).map(np.array)


@pytest.mark.parametrize(("name", "settings"), FORMS)
@given(p=pvalues, seed=st.integers(0, 100))
@example(p=np.zeros(3), seed=0)
@example(p=np.ones(3), seed=0)
@example(p=np.array([0.03] * 7 + [0.7] * 6), seed=0)
def test_bounds_order_ties_and_missing_values(name, settings, p, seed):
    adjusted = jn.adjust(p, name, **settings)
    assert np.all((p <= adjusted) & (adjusted <= 1))
    order = np.argsort(p)
    assert np.all(np.diff(adjusted[order]) >= 0)
    assert np.all(np.diff(adjusted[order])[np.diff(p[order]) == 0] == 0)
    shuffle = np.random.default_rng(seed).permutation(len(p) + 2)
    again = jn.adjust(np.append(p, [np.nan, np.nan])[shuffle], name, **settings)
    np.testing.assert_array_equal(again, np.append(adjusted, [np.nan, np.nan])[shuffle])


@pytest.mark.parametrize(("name", "settings"), FORMS)
@given(seed=st.integers(0, 10**6), m=st.integers(1, 150), power=st.sampled_from([1, 3, 30]), zero=st.booleans())
def test_logarithms_give_the_same(name, settings, seed, m, power, zero):
    p = np.random.default_rng(seed).random(m) ** power
    p[0] *= not zero
    with np.errstate(divide="ignore"):
        logs = jn.adjust(-np.log10(p), name, neglog10=True, **settings)
    assert not np.signbit(logs).any()
    np.testing.assert_allclose(10**-logs, jn.adjust(p, name, **settings), rtol=1e-9)


@pytest.mark.parametrize("name", sorted(set(NAMES) - {"fisher_combination", "stouffer"}))
@pytest.mark.parametrize("depth", [250, 1e6])
def test_factors_are_the_same_below_the_smallest_float(name, depth):
    logs, tiny = np.array([150.2, 150.1, 150.1, 150, 2, 0.5, 0.1, 0.01]), np.arange(8) < 4
    expected = -np.log10(jn.adjust(10**-logs, name)) + depth * tiny
    np.testing.assert_allclose(jn.adjust(logs + depth * tiny, name, neglog10=True), expected, rtol=1e-13, atol=1e-13)


@pytest.mark.parametrize("negative", [False, True])
@given(seed=st.integers(0, 10**6), m=st.integers(1, 300))
def test_the_sort_of_long_lists_orders_values_that_differ_in_their_last_bits(negative, seed, m):
    random = np.random.default_rng(seed)
    values = random.choice([0.0, -0.0, 1e-320, 0.25, 0.3, 1.0, np.inf], m) * (1 + random.integers(-600, 600, m) / 2**52)
    values = -values if negative else values
    with patch.object(ranked, "PACKED_FROM", 0):
        order, ascending = ranked._sorted(values, negative)
    assert sorted(order) == list(range(m))
    assert values[order].tolist() == ascending.tolist() == sorted(values)


def test_stouffer_below_the_smallest_float():
    # Against p = 0.5, which adds nothing, z is divided by the root of 2: -ln p halves, up to a term in ln z.
    z = 42.81
    neglog10 = lambda z: (z * z / 2 + np.log(z * np.sqrt(2 * np.pi)) - np.log1p(-(z**-2) + 3 * z**-4)) / np.log(10)  # noqa: E731
    adjusted = jn.adjust([neglog10(z), np.log10(2)], "stouffer", neglog10=True)
    assert adjusted[0] == pytest.approx(neglog10(z / np.sqrt(2)), abs=1e-7)


@pytest.mark.parametrize("name", NAMES)
def test_families_of_none_and_of_one(name):
    assert jn.adjust([], name).shape == (0,)
    assert np.isnan(jn.adjust([np.nan], name)).all()
    assert jn.adjust([0.03], name)[0] == pytest.approx(0.03)


@pytest.mark.parametrize(
    "chain",
    [
        ("bonferroni", "holm", "hochberg", "hommel"),
        ("bonferroni", "sidak", "sd_sidak"),
        ("holm", "sd_sidak"),
        ("holm", "adaptive_holm", "adaptive_hochberg"),
        ("by", "bh", "adaptive_bh"),
        ("hochberg", "bh", "qvalue"),
    ],
)
@given(p=pvalues)
def test_each_is_at_least_as_powerful_as_the_last(chain, p):
    adjusted = np.array([jn.adjust(p, name) for name in chain])
    assert np.all(adjusted[1:] <= adjusted[:-1] * (1 + 1e-12))
