import os
import subprocess

import pandas as pd
import pytest
from support import qtl, slurm
from support.running import COMMAND, run_workflow, write_config

from jointnull.simulation.cohort import write_synthetic_cohort

pytestmark = pytest.mark.workflow


@pytest.mark.skipif(not slurm.available() and not os.environ.get("CI"), reason="needs Slurm, and root to start it")
def test_slurm_gives_the_local_results_though_a_shard_is_cancelled(tmp_path):
    write_synthetic_cohort(1, tmp_path / "cohort.tsv", tmp_path / "truth.tsv")
    # A user's function is taken to be slow, so each shard reserves two CPUs.
    (tmp_path / "own.py").write_text("def f(x, y):\n    return (x == 1) @ (y - y.mean())\n")
    analysis = {"features": str(tmp_path / "cohort.tsv"), "outcome": "RC", "transform": "log", "resamples": 7500}
    analysis |= {"function": f"{tmp_path}/own.py:f", "vectorized": True, "resampling": "permutation"}
    qtl.write_study(tmp_path)
    analyses = {"a": analysis | {"shards": 2}, "cis": qtl.config(tmp_path, shards=2, resamples=500)}
    outputs = ["results/a/results.tsv", "results/cis/outcomes.tsv", "results/a/null.npy"]
    run_workflow(tmp_path / "local", analyses, *outputs[:2])
    write_config(tmp_path / "cluster", analyses)

    with slurm.running_slurm() as environment, (tmp_path / "terminal").open("w") as terminal:

        def shards(states, rule="null_shard"):
            lines = slurm.slurm_says(environment, "squeue", "-h", "-t", states, "-o", "%i|%T|%m|%C|%k")
            return [line.split("|") for line in lines if rule in line]

        command = [*COMMAND, "run", "config.yaml", *outputs[:2], "--profile", "slurm"]
        # This cluster has no accounting, and the test no time for the plugin's usual 40 seconds.
        command += ["--slurm-status-command", "squeue", "--slurm-init-seconds-before-status-checks", "2"]
        run = subprocess.Popen(command, cwd=tmp_path / "cluster", env=environment, stdout=terminal, stderr=terminal)
        try:
            cancelled = slurm.wait_for(lambda: shards("running") or run.poll() is not None)
            assert run.poll() is None, (tmp_path / "terminal").read_text()
            slurm.slurm_says(environment, "scancel", cancelled[0][0])
            assert run.wait(500) == 0, (tmp_path / "terminal").read_text()
        finally:
            run.kill()
        jobs = pd.DataFrame(shards("all"), columns=["id", "state", "memory", "cpus", "name"]).set_index("id")
        regions = [state for _, state, *_ in shards("all", "window_shard")]

    assert sorted(jobs["state"]) == ["CANCELLED", "COMPLETED", "COMPLETED"]
    assert set(jobs["cpus"]) == {"2"}
    assert regions == ["COMPLETED", "COMPLETED"]
    logs = [log.read_text() for log in (tmp_path / "cluster/logs/a/null").iterdir()]
    assert [f"Threads: {min(2, len(os.sched_getaffinity(0)))}\n" in log for log in logs] == [True, True]
    megabytes = jobs["memory"].map(lambda text: float(text[:-1]) * {"M": 1, "G": 1024}[text[-1]])
    assert megabytes[max(jobs.index, key=int)] > 1.5 * megabytes[cancelled[0][0]]
    for output in outputs:
        assert (tmp_path / "cluster" / output).read_bytes() == (tmp_path / "local" / output).read_bytes()
    assert "Nothing to be done" in run_workflow(tmp_path / "cluster", analyses, outputs[0], "-n").stdout
