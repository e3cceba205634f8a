"""The index of the hypotheses, against a plain list of them."""

from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jointnull as jn
from jointnull.data.hypotheses import Hypotheses
from jointnull.statistics.linear.correlation import Pairs


@settings(derandomize=True, max_examples=30)
@given(st.tuples(*[st.integers(1, 4)] * 3))
def test_the_keys_are_those_of_the_product(sizes):
    names = [[f"{letter}{i}" for i in range(size)] for letter, size in zip("fco", sizes, strict=True)]
    names[2] = names[2] if sizes[2] > 1 else [""]  # one outcome has no name
    index, plain = Hypotheses(*names), list(product(*map(range, sizes)))
    assert list(zip(*index.at(np.arange(len(index))), strict=True)) == plain
    varied = [own for own in names if own is names[0] or len(own) > 1]
    assert list(index.labels()["id"]) == [":".join(parts) for parts in product(*varied)]
    assert index.one_per_feature == (len(plain) == sizes[0])


def test_pairs_are_numbered_as_combinations():
    pairs = Pairs(list("abcde"))
    assert list(zip(*pairs.members(np.arange(len(pairs))), strict=True)) == list(combinations(range(5), 2))


def test_ids_that_collide_are_refused():
    with pytest.raises(jn.InputError, match="Rename the contrasts"):
        Hypotheses(["a", "a:b"], ["b:c", "c"]).labels()


def test_three_pairs_of_three_features_are_not_taken_for_the_features():
    x = {name: np.random.default_rng(i).normal(size=30) for i, name in enumerate(["P10", "P20", "P30"])}
    assert jn.analyze(x, test="correlation", resamples=19).details.positions is None
