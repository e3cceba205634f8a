"""What a caller gives `analyze`: labels, masks and narrow floats are honoured, and likely mistakes pointed out."""

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_matrix
from support.formats import assert_same, example, frame_of, load, write

import jointnull as jn
from jointnull.analysis.driver import assemble
from jointnull.settings.inputs import PreparationSettings

X = example(12, 3).fillna(0)
Y = (X["g0"] + np.linspace(0, 1, 12)).rename("y")
AGE = pd.Series(np.arange(12.0) ** 2, X.index, name="age")
SITE = pd.Series(list("aaaaaabbbbbb"), X.index)
SHUFFLE = np.random.default_rng(0).permutation(12)
TIED = np.array([[0.1], [0.2], [0.7], [0.3], [0.5], [0.9]])


def statistics(features, outcome=Y, **roles):
    return list(jn.analyze(features, outcome, test="lm_feature", resamples=20, **roles).table["statistic"])


def prepared(features, **roles):
    return assemble(features, roles, PreparationSettings.parse({}))


def annotated(values, index=X.index):
    import anndata

    return anndata.AnnData(values, pd.DataFrame(index=index), pd.DataFrame(index=X.columns[: values.shape[1]]))


@pytest.mark.parametrize("kind", [np.array, csr_matrix])
def test_anndata_is_matched_by_label(kind):
    features = annotated(kind(X.to_numpy()))
    assert statistics(features, Y.iloc[SHUFFLE]) == statistics(X)
    assert statistics(features, Y.reset_index(drop=True)) == statistics(X)
    assert statistics(features[2:], Y.iloc[SHUFFLE]) == statistics(X[2:], Y[2:])


def test_the_first_labelled_role_gives_an_array_its_order():
    expected, values = statistics(X, covariates=AGE), X.to_numpy()
    for age in (AGE.iloc[SHUFFLE], AGE.iloc[SHUFFLE].to_frame(), {"age": AGE.iloc[SHUFFLE]}, AGE.to_numpy()):
        assert statistics(values, covariates=age) == expected
    counted_y, counted_age = Y.reset_index(drop=True), AGE.reset_index(drop=True)
    assert statistics(values, counted_y, covariates=counted_age.iloc[SHUFFLE]) == expected
    assert statistics(values, counted_y, covariates=AGE) == statistics(values, Y, covariates=counted_age) == expected
    assert statistics(X, covariates={"age": AGE.iloc[SHUFFLE]}) == expected
    with pytest.raises(jn.InputError, match="No sample ID of `covariates`"):
        statistics(values, covariates=AGE.rename(lambda name: f"other{name}"))


def test_by_is_matched_too():
    for features in (X.to_numpy(), annotated(X.to_numpy())):
        found = jn.analyze(features, Y, by=SITE.iloc[SHUFFLE], test="lm_feature", resamples=20)
        assert list(found["b"].table["statistic"]) == statistics(X[6:], Y[6:])


def test_masks_are_missing_values():
    first, values = np.arange(12) == 0, X.to_numpy()
    expected = statistics(X[1:], Y[1:], covariates=AGE[1:])
    age = np.ma.array(AGE.to_numpy(int), mask=first)
    for masked in (age, list(age), {"age": age}, age[:, None]):
        assert statistics(values, Y.to_numpy(), covariates=masked) == expected
    assert statistics(values, np.ma.array(Y, mask=first), covariates=AGE.to_numpy()) == expected
    features = np.ma.array(values, mask=np.tile(first[:, None], 3))
    for masked in (features, list(features)):
        assert statistics(masked, covariates=AGE) == pytest.approx(expected)
    found = jn.analyze(values, Y, by=np.ma.array(SITE.to_numpy(str), mask=first), test="lm_feature", resamples=20)
    assert {level: result.facts.samples for level, result in found.items()} == {"a": 5, "b": 6}


def saved_as_parquet(values, folder):
    pd.DataFrame(np.tile(values, 5), X.index[:6]).add_prefix("g").to_parquet(folder / "x.parquet")
    return folder / "x.parquet"


def saved_as_anndata(values, folder):
    annotated(values, X.index[:6]).write_h5ad(folder / "x.h5ad")
    return folder / "x.h5ad"


NARROW = {
    "float32": lambda values, _: values,
    "float16": lambda values, _: values.astype("f2"),
    "masked": lambda values, _: np.ma.array(values),
    "frame": lambda values, _: pd.DataFrame(values),
    "mixed frame": lambda values, _: pd.DataFrame(values).assign(other=np.sqrt(np.arange(6))),
    "nullable": lambda values, _: pd.DataFrame(values).astype("Float32"),
    "sparse": lambda values, _: csr_matrix(values),
    "anndata": lambda values, _: annotated(values, X.index[:6]),
    "parquet": saved_as_parquet,
    "h5ad": saved_as_anndata,
    "sparse h5ad": lambda values, folder: saved_as_anndata(csr_matrix(values), folder),
}


@pytest.mark.parametrize("kind", NARROW)
def test_ties_survive_narrow_floats(tmp_path, kind):
    features = NARROW[kind](TIED.astype("f4"), tmp_path)
    assert jn.analyze(features, list("aaabbb"), test="t_pooled", resampling="permutation").table["p_raw"].iloc[0] == 0.5


def test_only_features_of_short_decimals_change():
    random = np.random.default_rng(0)
    decimals = np.array([[float(f"{v:.5e}") for v in random.normal(size=30) * 10.0**p] for p in range(-12, 5)]).T
    continuous = random.normal(size=(30, 200)).astype("f4")
    continuous[:20, 0] = 0.1
    given = np.hstack([decimals.astype("f4"), continuous])
    before = given.copy()
    np.testing.assert_array_equal(frame_of(prepared(given)), np.hstack([decimals, continuous]))
    np.testing.assert_array_equal(given, before)
    assert list(frame_of(prepared(np.array([8192, 0.1], "f2")))["0"]) == [8192, 0.1]


def test_sample_columns_get_their_decimals_back(tmp_path):
    narrow = TIED[:, 0].astype("f4")
    pd.DataFrame({"y": narrow}, X.index[:6]).to_parquet(tmp_path / "s.parquet")
    from_file = jn.read_samples(tmp_path / "s.parquet")["y"].to_numpy()
    for outcome in (narrow, list(narrow), np.ma.array(narrow), pd.Series(narrow, dtype="Float32"), from_file):
        assert list(prepared(TIED, outcome=outcome).design.column("outcome").values) == list(TIED[:, 0])


@pytest.mark.parametrize(
    ("roles", "code"),
    [
        ({"outcome": [1, 2, -9] * 4}, "missing-code"),
        ({"outcome": [*np.linspace(-1, 1, 11), -9]}, "missing-code"),
        ({"outcome": np.arange(-9, 3)}, None),
        ({"covariates": {"SeqBatch": [1, 2, 3] * 4}}, "covariate-coding"),
        ({"covariates": {"batch": [1, 2] * 6, "children": [1, 2, 3] * 4, "platelets": [1, 2, 3] * 4}}, None),
        ({"covariates": {"seen": ["2020-01-05", "2020-02-01", "2021-01-01"] * 4}}, "covariate-coding"),
        ({"covariates": {"seen": pd.date_range("2020-01-01", periods=12)}}, "covariate-coding"),
        ({"covariates": {"seen": [20200105, 20200201, 20210101] * 4}}, "covariate-coding"),
        ({"outcome": ["2", "10"] * 6}, "text-order"),
        ({"outcome": ["day2", "day10"] * 6}, "text-order"),
        ({"outcome": pd.Categorical(["2", "10"] * 6, ["10", "2"])}, None),
        ({"outcome": [2, 10] * 6}, None),
    ],
)
def test_likely_mistakes(roles, code):
    assert [given.code for given in prepared(X, **roles).notices] == ([code] if code else [])


def test_repeated_ids_in_different_orders(tmp_path):
    x = write(tmp_path / "x.csv", "gene,a,b,a,c\ng,1,2,3,4\n")
    for order, expected in (("abac", False), ("caab", True)):
        sheet = write(tmp_path / "s.csv", "id,y\n" + "".join(f"{name},{y}\n" for y, name in enumerate(order)))
        dataset = load(x, sheet, outcome="y")
        assert ("repeats-by-order" in [given.code for given in dataset.notices]) == expected
        assert_same(frame_of(dataset), pd.DataFrame({"g": [1, 2, 3, 4]}, ["a", "b", "a#2", "c"]))
