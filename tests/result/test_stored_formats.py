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
    pd.testing.assert_frame_equal(again.table, jn.load_result(folder / "workflow").table, rtol=1e-9)


@versions
@pytest.mark.parametrize("name", ["workflow", "saved"])
def test_its_warnings_and_plan_survive_being_saved_again(folder, name, tmp_path):
    result = jn.load_result(folder / name)
    result.save(tmp_path)
    again = jn.load_result(tmp_path)
    assert again.warnings == json.loads((folder / name / "run.json").read_text())["warnings"]
    assert all(isinstance(given, jn.Notice) for given in again.warnings)
    assert (again.plan, again.facts) == (result.plan, result.facts)
    pd.testing.assert_frame_equal(again.update(k=1).table, result.table)
