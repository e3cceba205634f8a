import numpy as np
import pandas as pd
import pytest
from support.problems import problem_of
from support.running import results_of, run_workflow

import jointnull as jn
from jointnull.calibration.runs import calibrate
from jointnull.settings.analysis import CalibrationKeys


@pytest.mark.parametrize(("given", "runs"), [(True, 300), (False, 0), (50, 50)])
def test_the_key_is_a_switch_or_a_number(given, runs):
    assert CalibrationKeys.parse({"calibration": given}).calibration_runs() == runs


@pytest.mark.parametrize("given", [1, 0, -5, 30.5, "often"])
def test_other_values_are_refused(given):
    with pytest.raises(jn.InputError, match="calibration: should be a whole number of runs"):
        CalibrationKeys.parse({"calibration": given})


@pytest.mark.workflow
def test_shards_give_the_table_of_the_library(tmp_path):
    ids = pd.Index([f"s{i}" for i in range(20)], name="sample")
    x = pd.DataFrame(np.random.default_rng(0).exponential(size=(20, 30)).round(3), ids).add_prefix("g")
    x.to_csv(tmp_path / "x.tsv", sep="\t")
    groups = pd.Series(["a"] * 6 + ["b"] * 14, ids, name="group")
    groups.to_csv(tmp_path / "samples.tsv", sep="\t")
    settings = {"resampling": "permutation", "resamples": 200, "procedures": ["sd_maxt", "qvalue"], "alpha": [0.1, 0.3]}
    inputs = {"features": "x.tsv", "samples": "samples.tsv", "outcome": "group"}
    analyses = {"skewed": {**inputs, **settings, "calibration": 25, "shards": 2, "null_limit_mb": 0}}
    run_workflow(tmp_path, analyses, "--cores", "1")
    written = pd.read_csv(tmp_path / "results/skewed/calibration.tsv", sep="\t", float_precision="round_trip")
    expected = calibrate(problem_of(x, {"outcome": groups}, **settings), 25)
    pd.testing.assert_frame_equal(written.fillna({"advice": ""}), expected, check_dtype=False, check_exact=True)
    table = results_of(tmp_path, "skewed")
    np.testing.assert_array_equal(table["p_qvalue"], jn.adjust(table["p_parametric"], "qvalue"))
