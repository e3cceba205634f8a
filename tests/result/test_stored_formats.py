"""What a release has stored opens whole in every later one."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jointnull as jn
from jointnull.version import FORMAT_VERSION
from jointnull.workflow.config import parse_config, read_config

STORED = Path(__file__).parents[1] / "fixtures" / "stored"
versions = pytest.mark.parametrize(
    "folder", [STORED / f"format-{n + 1}" for n in range(FORMAT_VERSION)], ids=lambda f: f.name
)
ADDED = ["ci_low", "ci_high"]  # columns that the stored tables lack


@versions
@pytest.mark.parametrize("name", ["workflow", "saved"])
def test_a_stored_result_opens_and_takes_more_procedures(folder, name):
    result = jn.load_result(folder / name)
    null = np.load(folder / "workflow" / "null.npy")
    updated = result.update(procedures="ss_minp").table
    np.testing.assert_array_equal(updated["p_ss_minp"], jn.adjust_joint(result.table["statistic"], null, "ss_minp"))
    pd.testing.assert_frame_equal(updated[result.table.columns], result.table)


@versions
def test_a_stored_config_and_seed_give_the_same_table(folder):
    analysis = parse_config(read_config(folder / "config.yaml")).analyses["result"]
    data = pd.read_csv(folder / "features.tsv", sep="\t", index_col=0)
    keys = ("test", "resampling", "resamples", "seed", "procedures")
    again = jn.analyze(data.drop(columns="group"), data["group"], **{key: getattr(analysis, key) for key in keys})
    stored = jn.load_result(folder / "workflow").table
    pd.testing.assert_frame_equal(again.table.drop(columns=ADDED), stored, rtol=1e-9)


@versions
@pytest.mark.parametrize("name", ["workflow", "saved"])
def test_its_warnings_and_plan_survive_being_saved_again(folder, name, tmp_path):
    result = jn.load_result(folder / name)
    result.save(tmp_path)
    again = jn.load_result(tmp_path)
    assert again.warnings == json.loads((folder / name / "run.json").read_text())["warnings"]
    assert all(isinstance(given, jn.Notice) for given in again.warnings)
    assert (again.plan, again.facts) == (result.plan, result.facts)
    pd.testing.assert_frame_equal(again.update(k=1).table.drop(columns=ADDED), result.table)


@pytest.mark.parametrize(("extreme", "dtype"), [(127, "i1"), (128, "f8"), (2.5, "f8")])
def test_small_whole_numbers_are_stored_as_bytes_and_come_back_whole(extreme, dtype, tmp_path):
    x = pd.DataFrame(np.random.default_rng(0).integers(0, 3, (20, 4)).astype(float)).add_prefix("g")
    x.iloc[:3, 0] = [extreme, -extreme, np.nan]
    x.assign(group=np.arange(20) % 2).to_csv(tmp_path / "x.tsv", sep="\t", index_label="sample")
    result = jn.analyze(tmp_path / "x.tsv", np.arange(20) % 2, select=list(x), resamples=50)
    result.save(tmp_path / "saved")
    assert np.load(tmp_path / "saved/kept/features.npy").dtype == dtype
    stored = jn.load_result(tmp_path / "saved").opened().dataset.rows
    np.testing.assert_array_equal(stored.take(np.arange(4)), x.to_numpy().T)


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("name", ["counts", "genotypes"])
def test_what_later_formats_added_opens_whole(version, name, tmp_path):
    """The choices of `auto`, library sizes, a fitted prior or kinship, and genotypes as bytes. All synthetic."""
    folder = STORED / f"format-{version}" / name
    result = jn.load_result(folder)
    stored = pd.read_csv(folder / "results.tsv", sep="\t", index_col=0)
    assert list(result.table) == list(stored)
    assert "test" in {choice.key for choice in result.choices}
    again = result.update(procedures="ss_maxt").table
    np.testing.assert_allclose(again[["statistic", "p_raw"]], stored[["statistic", "p_raw"]], rtol=1e-5)
    assert result.plot("libraries" if name == "counts" else "genome").axes
    result.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    for words in ("The prior had", "per million") if name == "counts" else ("The kinship was", "heritability"):
        assert words in page


@pytest.mark.filterwarnings("ignore::jointnull.AnalysisWarning")
def test_stored_sets_open_and_can_be_tested_again(tmp_path):
    result = jn.load_result(Path(__file__).parents[1] / "fixtures" / "stored" / "format-3" / "sets")
    assert result.sets[["size", "direction", "same_as"]].loc["up"].tolist() == [6, "up", "same"]
    pd.testing.assert_frame_equal(result.update(alpha=0.05).sets, result.sets)
    result.report(tmp_path / "report.html")
    assert '<td class="text">same</td>' in (tmp_path / "report.html").read_text()
