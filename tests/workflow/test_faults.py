"""Killed runs, damaged shards, a full disk and a crowded kernel cache."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.running import COMMAND, ENVIRONMENT, jointnull, results_of, write_config
from support.slurm import wait_for

import jointnull as jn
from jointnull._util.files import write_rows
from jointnull._util.folders import take_lock
from jointnull.settings.analysis import Settings
from jointnull.settings.config import AnalysisConfig
from jointnull.settings.inputs import PreparationSettings, SourceSettings
from jointnull.simulation.cohort import write_synthetic_cohort
from jointnull.workflow.shards import merge_pass, merge_shards, write_pass_shard, write_shard
from jointnull.workflow.stages import observe_statistics, open_problem, read_inputs

SETTINGS = {"transform": "log", "resamples": 50_000}
ANALYSIS = {"features": "cohort.tsv", "outcome": "RC", "shards": 2, **SETTINGS}
RUN = ["run", "config.yaml", "results/a/results.tsv", "--cores", "1"]


def kill_when(folder, condition):
    run = subprocess.Popen(
        [*COMMAND, *RUN], cwd=folder, env=ENVIRONMENT, stderr=subprocess.DEVNULL, start_new_session=True
    )
    try:
        wait_for(lambda: condition() or run.poll() is not None)
        assert run.poll() is None
    finally:
        os.killpg(run.pid, signal.SIGKILL)
        run.wait()


@pytest.mark.workflow
def test_killed_runs_resume_and_a_full_disk_loses_nothing(tmp_path):
    write_synthetic_cohort(1, tmp_path / "cohort.tsv", tmp_path / "truth.tsv")
    write_config(tmp_path, {"a": ANALYSIS})
    logs, shards = tmp_path / "logs/a", tmp_path / "results/a/work/null"

    kill_when(tmp_path, lambda: len(list(logs.glob("null/*.log"))) == 2)
    (finished,) = shards.glob("*.npy")
    made = finished.stat().st_mtime_ns
    kill_when(tmp_path, (logs / "merge_null.log").exists)
    assert finished.stat().st_mtime_ns == made
    assert not (tmp_path / "results/a/null.npy").exists()
    shard_logs = {log: log.stat().st_mtime_ns for log in logs.glob("null/*.log")}
    jointnull(*RUN, folder=tmp_path)
    assert shard_logs == {log: log.stat().st_mtime_ns for log in logs.glob("null/*.log")}
    cohort = tmp_path / "cohort.tsv"
    expected = jn.analyze(jn.read_features(cohort), jn.read_samples(cohort)["RC"], **SETTINGS).table
    pd.testing.assert_frame_equal(results_of(tmp_path, "a"), expected, check_exact=True)
    assert not list(tmp_path.rglob("*.partial"))

    # A limit on file size stands in for the full disk: the write fails in the same place.
    before = {path: path.read_bytes() for path in (tmp_path / "results/a").glob("*.*")}
    write_config(tmp_path, {"a": ANALYSIS | {"seed": 2}})
    limited = ["bash", "-c", 'ulimit -f 4000; exec "$@"', "-", *COMMAND, *RUN]
    done = subprocess.run(limited, cwd=tmp_path, env=ENVIRONMENT, capture_output=True, text=True, check=False)
    assert done.returncode
    assert "the disk is full" in done.stderr
    assert "Traceback" not in done.stderr
    assert len(before) == 5
    assert before == {path: path.read_bytes() for path in before}


def prepared(folder, cohort_seed=1, **settings):
    write_synthetic_cohort(cohort_seed, folder / "cohort.tsv", folder / "truth.tsv")
    config = AnalysisConfig.parse(ANALYSIS | {"resamples": 600} | settings)
    paths = {"features": str(folder / "cohort.tsv")}
    read_inputs(paths, config.only(SourceSettings), config.only(PreparationSettings), folder)
    observe_statistics(config.only(Settings), folder, 1)
    return open_problem(config.only(Settings), folder, 1), folder


def stored_shard(problem, work, shard, path):
    write_shard(problem, work, shard, 2, path)


def pass_shard(problem, work, shard, path):
    write_pass_shard(problem, work, [], shard, 2, path)


@pytest.mark.parametrize("write", [stored_shard, pass_shard])
@pytest.mark.parametrize("fault", ["cut short", "swapped", {"seed": 2}, {"cohort_seed": 2}, {"transform": "log10"}])
def test_a_wrong_shard_is_never_merged(tmp_path, write, fault):
    problem, work = prepared(tmp_path / "right")
    paths, merged = [tmp_path / "first", tmp_path / "second"], tmp_path / "merged"
    for shard, path in enumerate(paths):
        write(problem, work, shard, path)
    if fault == "cut short":
        paths[1].write_bytes(paths[1].read_bytes()[:-100])
    elif fault == "swapped":
        shutil.copy(*paths)
    else:
        write(*prepared(tmp_path / "other", **fault), 1, paths[1])
    with pytest.raises(jn.InputError, match=r"second.*Run the same command again"):
        if write is stored_shard:
            merge_shards(problem, work, paths, merged, tmp_path / "centring")
        else:
            merge_pass(problem, work, [], paths, merged)
    assert [path.exists() for path in (*paths, merged)] == [True, False, False]


def test_a_matrix_that_cannot_fit_is_refused_at_once(tmp_path):
    with pytest.raises(jn.InputError, match=r"needs .* MB, and .* are free"):
        write_rows(tmp_path / "null.npy", (10**9, 10**7), iter([np.zeros((1, 1))]))
    assert not list(tmp_path.iterdir())


def test_a_second_run_in_the_same_folder_is_refused(tmp_path):
    take_lock(tmp_path / "lock")
    with pytest.raises(jn.InputError, match="Another run"):
        take_lock(tmp_path / "lock")


KERNELS = """
from jointnull.kernels.jit import kernel
from helper import step

@kernel
def following(x):
    return step(x)
"""
HELPER = "from jointnull.kernels.jit import inline\n\n@inline\ndef step(x):\n    return x + {}\n"


def call_together(folder, arguments, **environment):
    call = "from kernels import following as f; print(f({}), len(f.stats.cache_hits))"
    environment = ENVIRONMENT | {"PYTHONDONTWRITEBYTECODE": "1"} | environment
    jobs = [
        subprocess.Popen([sys.executable, "-c", call.format(x)], cwd=folder, env=environment, stdout=subprocess.PIPE)
        for x in arguments
    ]
    return [job.communicate()[0].decode().strip() for job in jobs]


def test_jobs_share_a_cold_stale_or_unwritable_kernel_cache(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)
    (tmp_path / "helper.py").write_text(HELPER.format(1))
    assert [out.split()[0] for out in call_together(tmp_path, [1, 1.5, 1])] == ["2", "2.5", "2"]
    assert call_together(tmp_path, [1, 1.5]) == ["2 1", "2.5 1"]
    (tmp_path / "helper.py").write_text(HELPER.format(2))
    assert call_together(tmp_path, [1]) == ["3 0"]
    # Permissions don't bind root, so put files where the cache's folders would go.
    shutil.rmtree(tmp_path / "__pycache__")
    blocked = Path(tmp_path / "__pycache__")
    blocked.touch()
    assert call_together(tmp_path, [1, 1], HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == ["3 0", "3 0"]


@pytest.mark.parametrize(
    "changed",
    [
        "import sys; sys.modules['jointnull.kernels.cache'] = None",  # it can't be imported
        "from jointnull.kernels.cache import KernelCache as C; C._load_overload = C._save_overload = None",
    ],
)
def test_numbas_own_cache_serves_where_its_internals_have_changed(tmp_path, changed):
    (tmp_path / "kernels.py").write_text(changed + KERNELS)
    (tmp_path / "helper.py").write_text(HELPER.format(1))
    assert [*call_together(tmp_path, [1]), *call_together(tmp_path, [1])] == ["2 0", "2 1"]
    assert list(tmp_path.glob("__pycache__/kernels.*.nbi"))
