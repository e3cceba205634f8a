import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from support.resampled import problem_of, uncentred_null
from support.running import run_workflow

import jointnull as jn
from jointnull.null.sources import ComputedNull
from jointnull.procedures.registry import JOINT
from jointnull.simulation.cohort import write_synthetic_cohort
from jointnull.workflow import shards


@pytest.mark.workflow
def test_shards_and_cores_change_no_byte(tmp_path):
    write_synthetic_cohort(1, tmp_path / "cohort.tsv", tmp_path / "truth.tsv")
    analysis = {"features": str(tmp_path / "cohort.tsv"), "outcome": "RC", "transform": "log", "resamples": 2500}
    analysis |= {"procedures": ["ss_maxt", "sd_maxt", "aug_tppfp", "eb_tppfp"]}
    variants = {"one": {"shards": 1}, "three": {"shards": 3}, "eight": {"shards": 8}}
    variants["unstored"] = {"shards": 3, "null_limit_mb": 0}
    targets = [f"results/{name}/results.tsv" for name in variants]
    analyses = {name: analysis | more for name, more in variants.items()}
    run_workflow(tmp_path / "two", analyses, *targets, "--cores", 2, "--set-threads", "null_shard=2", "pass_shard=2")
    run_workflow(tmp_path / "single", {"one": analysis}, targets[0], "--cores", 1)
    for name, count in (("results.tsv", 5), ("null.npy", 4)):
        contents = [file.read_bytes() for file in tmp_path.glob(f"*/results/*/{name}")]
        assert contents == contents[:1] * count


@pytest.mark.workflow
def test_every_procedure_runs_in_shards_and_the_results_take_more(tmp_path, monkeypatch):
    x = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 50)) + np.linspace(0, 1.5, 50)).round(3)
    x = x.add_prefix("g").rename(index="s{}".format)
    x.to_csv(tmp_path / "x.csv", index_label="sample")
    (tmp_path / "losses.py").write_text("def capped(v):\n    return min(v, 3) / 3\n")
    loss = {"loss": f"{tmp_path}/losses.py:capped"}
    stored = {"resamples": 300, "intervals": True}
    passes = {"resamples": 300, "resampling": "permutation", "procedures": [entry.name for entry in JOINT]}
    passes |= {"mcse": True, "cutoffs": True, "smooth_tails": True, "eb_prior": "adaptive", **loss}
    analyses = {"stored": stored, "passes": passes | {"null_limit_mb": 0, "shards": 2}}
    targets = [f"results/{name}/results.tsv" for name in analyses]
    run_workflow(
        tmp_path, {name: keys | {"features": "x.csv"} for name, keys in analyses.items()}, *targets, "--cores", "1"
    )

    assert_frame_equal(jn.load_result(tmp_path / "results" / "stored").table, jn.analyze(x, **stored).table)
    more = {"procedures": ["sd_maxt", "eb_fdr"], "intervals": False}  # intervals need the resamples again
    cases = [("stored", stored, more), ("passes", passes, {"k": 1, "q": 0.3, **loss})]
    expected = {name: jn.analyze(x, **keys | changes).table for name, keys, changes in cases}
    monkeypatch.setattr(ComputedNull, "__init__", None)  # no resample may be computed again
    for name, _, changes in cases:
        assert_frame_equal(jn.load_result(tmp_path / "results" / name).update(**changes).table, expected[name])


def test_a_feature_that_only_the_labels_make_untestable_is_in_the_merged_null(tmp_path, monkeypatch):
    monkeypatch.setattr(shards, "null_stamp", lambda *_: "")
    x, groups = np.random.default_rng(0).normal(size=(20, 4)), np.arange(20) < 10
    x[:10, 0], x[:, 2] = np.nan, 1.0
    problem = problem_of(x, groups, resampling="permutation", resamples=600)
    paths = [tmp_path / f"{shard}.npy" for shard in range(2)]
    for shard, path in enumerate(paths):
        shards.write_shard(problem, tmp_path, shard, 2, path)
    shards.merge_shards(problem, tmp_path, paths, tmp_path / "null.npy", tmp_path / "centring.npz")
    merged = np.load(tmp_path / "null.npy")
    assert list(np.isfinite(merged).any(axis=1)) == [True, True, False, True]
    np.testing.assert_array_equal(merged[problem.members], uncentred_null(problem))
