"""Lists that hold only the smallest p-values of their family."""

import warnings

import numpy as np
import pytest
from scipy import special, stats

import jointnull as jn
from jointnull.procedures.registry import MARGINAL

ADAPTIVE = [entry.name for entry in MARGINAL if "true_nulls" in entry.options]
FIXED = [entry.name for entry in MARGINAL if entry.name not in (*ADAPTIVE, "stouffer")]


def notices_of(*arguments, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        jn.adjust(*arguments, **keywords)
    return [warning.message.args[0] for warning in caught]


def lists():
    random = np.random.default_rng(0)
    for _ in range(60):
        p = random.random(random.integers(1, 25)) ** random.choice([1, 4, 12])
        yield (p.round(3) if random.random() < 0.3 else p), int(random.choice([0, 1, 2, 7, 300]))


def padded(p, extra, name, **settings):
    return jn.adjust(np.append(p, np.ones(extra)), name, **settings)[: len(p)]


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        *((name, {"q": 0.3}) for name in FIXED),
        *((name, given) for name in ADAPTIVE for given in ({"true_nulls": 4}, {"true_null_share": 0.6})),
        ("qvalue", {"true_null_share": 0.5, "qvalue_positive": True, "unrestricted": True}),
    ],
)
def test_it_equals_padding_with_ones_on_both_scales(name, settings):
    for p, extra in lists():
        expected, total = padded(p, extra, name, **settings), len(p) + extra
        np.testing.assert_allclose(jn.adjust(p, name, total_tests=total, **settings), expected, rtol=1e-12)
        with np.errstate(divide="ignore"):
            logs = np.abs(np.log10(p))
        found = jn.adjust(logs, name, neglog10=True, total_tests=total, **settings)
        np.testing.assert_allclose(10.0**-found, expected, rtol=1e-9)


@pytest.mark.parametrize("name", ["bh", "by"])
def test_against_scipy(name):
    for p, extra in lists():
        expected = stats.false_discovery_control(np.append(p, np.ones(extra)), method=name)[: len(p)]
        np.testing.assert_allclose(jn.adjust(p, name, total_tests=len(p) + extra), expected)


@pytest.mark.parametrize("name", ["bonferroni", "sidak", "holm", "sd_sidak"])
def test_unlisted_tests_count_as_continuous(name):
    p, attainable = [0.002, 0.05], [[0.002, 0.3, 1], [0.01, 0.05, 1]]
    expected = padded(p, 5, name, attainable=attainable + [None] * 5)
    np.testing.assert_allclose(jn.adjust(p, name, attainable=attainable, total_tests=7), expected)


def test_a_huge_family_takes_no_memory():
    p, n = np.array([1e-20, 3e-16, 0.01]), 10**12
    harmonic = special.digamma(n + 1) + np.euler_gamma
    np.testing.assert_allclose(jn.adjust(p, "by", total_tests=1e12), [1e-8 * harmonic, 1.5e-4 * harmonic, 1])
    np.testing.assert_allclose(jn.adjust(p, "hommel", total_tests=n), [1e-8, 3e-4, 1])
    np.testing.assert_allclose(jn.adjust([400, 5], "holm", neglog10=True, total_tests=n), [388, 0])
    for name in (*FIXED, *ADAPTIVE):
        assert (jn.adjust(p, name, total_tests=n) >= 0.99e-8).all()


@pytest.mark.parametrize(
    ("adaptive", "fixed"),
    [("adaptive_holm", "holm"), ("adaptive_hochberg", "hochberg"), ("adaptive_bh", "bh"), ("qvalue", "bh")],
)
def test_estimators_give_way_to_the_whole_family(adaptive, fixed):
    p = np.random.default_rng(1).random(200) ** 3 / 100
    np.testing.assert_allclose(jn.adjust(p, adaptive, total_tests=5000), jn.adjust(p, fixed, total_tests=5000))
    (given,) = notices_of(p, adaptive, total_tests=5000)
    assert given.code == "no-true-nulls"
    assert "5,000" in given


def test_missing_values_are_not_part_of_the_list():
    np.testing.assert_allclose(jn.adjust([0.01, np.nan, 0.04], "bh", total_tests=2), [0.02, np.nan, 0.04])


@pytest.mark.parametrize("total", [1, 0, -5, 2.5, True, "many", float("inf"), 10**30])
def test_a_size_that_cannot_be_is_refused(total):
    with pytest.raises(jn.InputError, match="total_tests"):
        jn.adjust([0.01, 0.04], "bh", total_tests=total)


def test_it_is_refused_where_it_is_not_valid():
    with pytest.raises(jn.InputError, match="`stouffer` can't use `total_tests`"):
        jn.adjust([0.01], "stouffer", total_tests=5)
    for call in (
        lambda: jn.analyze([[1.0], [2.0], [4.0]], total_tests=5),
        lambda: jn.augment([0.01], "aug_gfwer", total_tests=5),
        lambda: jn.adjust_joint([1.0], [[0.5]], "sd_maxt", total_tests=5),
    ):
        with pytest.raises(jn.InputError, match="`total_tests` applies to a list"):
            call()


@pytest.mark.parametrize("name", [entry.name for entry in MARGINAL])
@pytest.mark.parametrize("cut", [1e-5, 0.05, 0.8])
def test_a_cut_list_is_noticed_once(name, cut):
    p = np.random.default_rng(2).random(300) * cut
    for given in (notices_of(p, name), notices_of(-np.log10(p), name, neglog10=True)):
        (found,) = [own for own in given if own.code == "truncated-pvalues"]
        assert "`total_tests`" in found
        assert found.procedures == (name,)


def test_short_and_complete_lists_are_not_suspected():
    random = np.random.default_rng(3)
    complete = [random.random(size) for size in (1, 3, 10, 20, 50, 1000) for _ in range(100)]
    with_effects = [np.append(random.random(20), random.random(80) / 1e4) for _ in range(100)]
    for p in (*complete, *with_effects, [0.001, 0.002, 0.01, 0.03]):
        assert "truncated-pvalues" not in [own.code for name in ("bh", "adaptive_bh") for own in notices_of(p, name)]
    assert not notices_of(random.random(300) / 20, "bh", total_tests=6000)
