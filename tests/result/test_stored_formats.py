"""What a release has stored opens whole in every later one."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jointnull as jn
from jointnull.result.folder import FORMAT_VERSION
from jointnull.settings.config import parse_config
from jointnull.workflow.config import read_config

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
