"""What a file says of its features reaches the results, the plots and the report."""

import anndata
import numpy as np
import pandas as pd
import pytest
from support.formats import assert_same, example, frame_of, load, write

import jointnull as jn
from jointnull.plots.view import View
from jointnull.report.table import excerpt

X = example(12, 4).fillna(0).assign(g0=np.arange(12.0), g1=np.arange(12.0) ** 2)
GROUPS = pd.Series(list("aaaaaabbbbbb"), X.index)
ABOUT = pd.DataFrame(
    {
        "symbol": ["TP53", "=SUM(A1)", "", "TP53"],
        "description": ['a "quoted" <b>, text', "", "third", "007"],
        "chromosome": ["1", "1", "2", "X"],
        "position": [10, 20, 5, 7],
    },
    X.columns.rename("id"),
)


@pytest.fixture(params=["csv", "frame", "parquet", "anndata", "h5ad"])
def features(request, tmp_path):
    about = ABOUT.rename(columns={"symbol": "gene_name", "chromosome": "Chr", "position": "Start"})
    table, data = about.join(X.T).rename_axis("gene"), anndata.AnnData(X, var=about)
    table.to_csv(tmp_path / "x.csv")
    table.to_parquet(tmp_path / "x.parquet")
    data.write_h5ad(tmp_path / "x.h5ad")
    objects = {"frame": jn.read_features(tmp_path / "x.csv"), "anndata": data}
    return objects.get(request.param, tmp_path / f"x.{request.param}")


def test_annotation_follows_the_released_columns(features, tmp_path):
    result = jn.analyze(features, GROUPS, resamples=99, select=["g0", "g1", "g3"])
    expected = jn.analyze(X, GROUPS, resamples=99, select=["g0", "g1", "g3"]).table.join(ABOUT)
    added = ["ci_low", "ci_high"]  # last, so that every released column keeps its place
    pd.testing.assert_frame_equal(result.table, expected.drop(columns=added).join(expected[added]))
    result.save(tmp_path / "saved")
    assert "\t'=SUM(A1)\t" in (tmp_path / "saved" / "results.tsv").read_text()
    loaded = jn.load_result(tmp_path / "saved")
    for table in (loaded.table, loaded.update(procedures="holm").table):
        pd.testing.assert_frame_equal(table.iloc[:, -6:-2], ABOUT.drop("g2"))


def test_contrasts_plots_and_report(tmp_path):
    path = write(tmp_path / "x.csv", ABOUT.join(X.T).to_csv(index_label="gene"))
    result = jn.analyze(path, GROUPS, resampling="permutation")
    view = View(result, "sd_maxt", 0.05)
    assert view.names(np.arange(4)) == ["TP53 (g0)", "=SUM(A1)", "g2", "TP53 (g3)"]
    assert {"TP53", "=SUM(A1)"} & {text.get_text() for text in result.plot("genome").axes[0].texts}
    assert set(ABOUT) <= {column.name for column in excerpt(result.table, np.arange(4), 4).columns if column.main}
    contrasts = {"first": [-1, 1, 0], "second": [-1, 0, 1]}
    result = jn.analyze(path, list("aaaabbbbcccc"), test="t_contrast", contrasts=contrasts, resamples=99)
    assert list(result.table["position"]) == [10, 10, 20, 20, 5, 5, 7, 7]
    assert View(result, "sd_maxt", 0.05).names(np.arange(2)) == ["TP53:first", "TP53:second"]
    assert result.plot("genome").axes[0].get_ylabel().startswith("−log10")
    assert not set(ABOUT) & set(jn.analyze(path, test="correlation", resamples=20).table)


def test_anndata_layers_and_category_order(tmp_path):
    obs = pd.DataFrame({"group": pd.Categorical(GROUPS, ["b", "a"])}, X.index)
    data = anndata.AnnData(X, obs, layers={"counts": X.to_numpy() * 2})
    data.raw = data.copy()
    data[:, :2].copy().write_h5ad(path := tmp_path / "x.h5ad")
    assert_same(jn.read_features(path, layer="counts"), X.iloc[:, :2] * 2)
    assert_same(frame_of(load(path, layer="raw")), X)
    with pytest.raises(jn.InputError, match="Did you mean 'counts'"):
        jn.read_features(path, layer="count")
    assert load(path, outcome="group").design.column("outcome").levels == ("b", "a")
    for given, groups in ((path, jn.read_samples(path)["group"]), (data, data.obs["group"])):
        assert jn.analyze(given, groups, resamples=20).table.loc["g0", "estimate"] == -6
