from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import plain

import jointnull as jn

sorted_pvalues = st.lists(st.integers(1, 100), min_size=1, max_size=30).map(lambda v: np.sort(v) / 100)


def test_published_example():
    table = pd.read_csv(Path(__file__).parents[1] / "fixtures" / "hiv_augmentation.csv", comment="#")
    table = table.sample(frac=1, random_state=0)
    assert list(jn.augment(table["ss_maxt"], "aug_gfwer", k=5)) == list(table["aug_gfwer_k5"])
    assert list(jn.augment(table["ss_maxt"], "aug_tppfp", q=0.1)) == list(table["aug_tppfp_q0.1"])


@given(sorted_pvalues, st.integers(0, 99))
def test_tppfp_adds_as_many_as_q_allows(p, percent):
    adjusted = jn.augment(p, "aug_tppfp", q=percent / 100)
    for alpha in set(p):
        assert (adjusted <= alpha).sum() == plain.augmented_count(
            int((p <= alpha).sum()), len(p), Fraction(percent, 100)
        )


@pytest.mark.parametrize(
    ("name", "inner"), [("aug_fdr_conservative", lambda a: a / 2), ("aug_fdr_restricted", lambda a: 1 - (1 - a) ** 0.5)]
)
@given(p=sorted_pvalues)
def test_fdr_is_tppfp_at_the_inner_level(name, inner, p):
    adjusted = jn.augment(p, name)
    for alpha in np.arange(0.0123457, 1, 0.031):
        level = inner(alpha)
        assert (adjusted <= alpha).sum() == plain.augmented_count(int((p <= level).sum()), len(p), level)


def test_ties_follow_the_statistics_and_otherwise_the_input():
    assert list(jn.augment([0.2, 0.2], "aug_gfwer", k=1)) == [0, 0.2]
    assert list(jn.augment([0.2, 0.2], "aug_gfwer", k=1, statistics=[1, -2])) == [0.2, 0]
