"""Matching samples, and the transforms, filters and subsets."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from support.formats import assert_same, example, frame_of, load, write

import jointnull as jn
from jointnull.analysis.driver import assemble
from jointnull.data.design import Design
from jointnull.settings.inputs import PreparationSettings

X = example(6, 4)
SHEET = "sample,y,site,ok,n\ns0,1.5,a,yes,2\ns1,>100,a,no,0\ns2,0,a,yes,1\ns3,NA,b,yes,1\ns4,2,b,yes,3\nt,3,c,no,1\n"


def prepared(features, roles=None, **settings):
    return assemble(features, roles or {}, PreparationSettings.parse(settings))


@pytest.fixture
def files(tmp_path):
    return write(tmp_path / "x.csv", X.to_csv()), write(tmp_path / "s.csv", SHEET)


def test_every_sample_left_out_is_counted(files):
    dataset = load(*files, outcome="y", transform="log10")
    assert dataset.sample_ids == ["s0", "s1", "s4"]
    assert list(dataset.design.column("outcome").values) == list(np.log10([1.5, 100, 2]))
    assert dataset.dropped == {
        "samples without features": 1,
        "samples not in the sample sheet": 1,
        "samples without a value of y": 1,
        "samples whose y has no logarithm": 1,
    }
    for part in (">100 in y, line 3", "'s5'", "'t'", "no logarithm: 's2'"):
        assert part in " ".join(dataset.notices)


def test_subset(files):
    assert load(*files, subset={"Site": "a", "ok": True}).sample_ids == ["s0", "s2"]
    assert load(*files, subset={"n": [2, "3.0"]}).dropped["samples outside the subset of n"] == 3
    assert load(*files, subset={"sample": ["s1", "s4"]}).sample_ids == ["s1", "s4"]
    with pytest.raises(jn.InputError, match=r"Unknown value 'A'\. Did you mean 'a'"):
        load(*files, subset={"site": "A"})


def test_frequency_repeats_rows(files):
    dataset = load(*files, outcome="y", frequency="n", transform="rank")
    np.testing.assert_array_equal(frame_of(dataset), X.iloc[[0, 0, 2, 4, 4, 4]])
    assert list(dataset.design.roles) == ["outcome"]
    assert list(dataset.design.column("outcome").values) == [2.5, 2.5, 1, 5, 5, 5]
    for counts, message in (([1, 1, 1, 1, 1, 0.5], "whole numbers"), ([1e12] * 6, "limit")):
        with pytest.raises(jn.InputError, match=message):
            prepared(X, {"frequency": counts})


def test_text_in_a_column_that_a_test_needs_as_numbers(files):
    sheet = write(files[1], "sample,y,z\ns0,1,1.5\ns1,1,2.5\ns2,2,3.5\ns3,high,4.5\ns4,2,5.5\ns5,2,6..5\n")
    design = Design.from_json(load(*files, outcome="y").design.to_json())
    direct = prepared(X, {"outcome": jn.read_samples(sheet)["y"]}).design
    for column in (design.column("outcome"), direct.column("outcome")):
        with pytest.raises(jn.InputError, match=r"s\.csv, line 5, column 'y': 'high' is not a number"):
            column.numbers()
    with pytest.raises(jn.InputError, match=r"s\.csv, line 7, column 'z': '6\.\.5' is not a number"):
        load(*files, covariates="z")  # and not six groups


def test_a_code_for_missing_is_pointed_out(files):
    text = "sample,y\ns0,1\ns1,-9\ns2,2\n"
    assert any("only negative value" in w for w in load(files[0], write(files[1], text), outcome="y").notices)
    assert load(files[0], write(files[1], text.replace("sample", "IID")), outcome="y").sample_ids == ["s0", "s2"]


def test_rows_of_one_sample_that_disagree(files):
    assert len(load(files[0], write(files[1], "id,y\ns0,1\ns1,2\ns0,1\n"), outcome="y").sample_ids) == 2
    with pytest.raises(jn.InputError, match="'s0' has several rows"):
        load(files[0], write(files[1], "id,y\ns0,1\ns1,2\ns0,3\n"), outcome="y")


@given(
    arrays(float, (7, 12), elements=st.sampled_from([np.nan, -1, 0, 1, 2, 2.5])),
    st.sampled_from([None, "log2", "log1p", "rank"]),
)
def test_filters_follow_their_definitions(values, transform):
    x = pd.DataFrame(values).assign(kept=np.arange(1.0, 8) ** 2).rename(index=str, columns=str)
    before = x.copy()
    dataset = prepared(x, feature_transform=transform, max_missing=0.3, min_variance=0.31, min_carriers=3)
    plain = {None: x, "log2": np.log2(x[x > 0]), "log1p": np.log1p(x[x > -1]), "rank": x.rank()}[transform]
    carriers = plain.apply(lambda column: column.count() - column.value_counts().max())
    expected = plain.loc[:, (plain.isna().mean() <= 0.3) & (plain.var() >= 0.31) & (carriers >= 3)]
    assert_same(frame_of(dataset), expected)
    assert sum(n for reason, n in dataset.dropped.items() if reason.startswith("features")) == 13 - expected.shape[1]
    assert dataset.dropped.get("values that have no logarithm", 0) == (plain.isna() & x.notna()).sum().sum()
    assert_same(x, before)


def test_select_and_levels():
    dataset = prepared(X, {"outcome": list("cabcab")}, select=["g3", "g0"], levels=["c", "a"])
    assert_same(frame_of(dataset), X.iloc[[0, 1, 3, 4], [0, 3]])
    assert list(dataset.design.column("outcome").values) == [0, 1, 0, 1]


def test_arrays_of_any_kind():
    from scipy.sparse import csr_matrix

    plain = np.array([[1.0, 0], [np.nan, 1], [0, 1]])
    plain.flags.writeable = False
    masked = np.ma.masked_equal([[1, 0], [9, 1], [0, 1]], 9)
    for features in (
        plain,
        plain.astype("f4"),
        masked,
        csr_matrix(plain),
        pd.DataFrame(plain).astype("Int8"),
        [[1, 0], [None, 1], [0, 1]],
    ):
        np.testing.assert_array_equal(frame_of(prepared(features)), plain)


@pytest.mark.parametrize(
    ("features", "outcome"),
    [
        ([["a"], ["b"]], None),
        (np.ones((2, 2, 2)), None),
        ([[1], [np.inf]], None),
        ([], None),
        (X, [1, 2]),
        (X, "y"),
        (X, [np.inf] * 6),
        (np.ones((2, 2)) * 1j, None),
    ],
)
def test_unusable_arrays(features, outcome):
    with pytest.raises(jn.InputError):
        prepared(features, {"outcome": outcome})


def test_the_library_codes_codons_as_the_workflow_does(tmp_path):
    """The most common call of all (K) is not the most common among those with an outcome."""
    path = write(tmp_path / "x.tsv", "SeqID\ty\tP1\na\t1\t-\nb\t2\t-\nc\t3\tK\nd\tNA\tK\ne\tNA\tK\n")
    x, y = jn.read_features(path), jn.read_samples(path)["y"]
    for dataset in (load(path, outcome="y"), prepared(x.copy(), {"outcome": y}), prepared(path, {"outcome": y})):
        assert list(frame_of(dataset)["P1"]) == [0, 0, 1]
    x.to_parquet(tmp_path / "x.parquet")
    x.loc["a"] = 0  # a caller's own changes stand
    assert list(frame_of(prepared(x, {"outcome": y}))["P1"]) == [0, 1, 0]
