from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats.multitest import multipletests
from support import plain

import jointnull as jn

pvalues = st.lists(st.integers(1, 200), min_size=1, max_size=40).map(lambda v: (np.array(v) / 200) ** 3)


@pytest.mark.parametrize(("ours", "theirs"), [("bonferroni", "bonferroni"), ("holm", "holm"), ("bh", "fdr_bh")])
def test_agrees_with_statsmodels(ours, theirs):
    p = np.random.default_rng(0).random(200).round(2) ** 4
    np.testing.assert_allclose(jn.adjust(p, ours), multipletests(p, method=theirs)[1], rtol=1e-13)


@pytest.mark.parametrize("name", ["lr_restricted", "lr_general"])
@given(p=pvalues, percent=st.integers(0, 90))
def test_lehmann_romano_equals_its_definition(name, p, percent):
    expected = plain.lehmann_romano(p, Fraction(percent, 100), name == "lr_general")
    np.testing.assert_allclose(jn.adjust(p, name, q=percent / 100), expected, rtol=1e-13)


def test_neglog10_reaches_below_the_smallest_float():
    np.testing.assert_allclose(jn.adjust([400, 0.1], "holm", neglog10=True), [400 - np.log10(2), 0.1])


def test_values_that_are_not_pvalues_are_refused():
    with pytest.raises(jn.InputError, match=r"Value 2 is 1\.5"):
        jn.adjust([0.1, 1.5], "holm")
