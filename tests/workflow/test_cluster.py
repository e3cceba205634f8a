import os
import subprocess

import pandas as pd
import pytest
from support import slurm
from support.running import COMMAND, run_workflow, write_config

from jointnull.simulation.cohort import write_synthetic_cohort

pytestmark = pytest.mark.workflow


@pytest.mark.skipif(not slurm.available() and not os.environ.get("CI"), reason="needs Slurm, and root to start it")
def test_slurm_gives_the_local_results_though_a_shard_is_cancelled(tmp_path):
    write_synthetic_cohort(1, tmp_path / "cohort.tsv", tmp_path / "truth.tsv")
    analysis = {"features": str(tmp_path / "cohort.tsv"), "outcome": "RC", "transform": "log", "resamples": 1000}
    analyses = {"a": analysis | {"shards": 2, "procedures": ["sd_maxt", "eb_tppfp"]}}
    outputs = ["results/a/results.tsv", "results/a/null.npy"]
    run_workflow(tmp_path / "local", analyses, outputs[0])
    write_config(tmp_path / "cluster", analyses)

    with slurm.running_slurm() as environment, (tmp_path / "terminal").open("w") as terminal:

        def shards(states):
            lines = slurm.slurm_says(environment, "squeue", "-h", "-t", states, "-o", "%i|%T|%m|%k")
            return [line.split("|") for line in lines if "null_shard" in line]

        command = [*COMMAND, "run", "config.yaml", outputs[0], "--profile", "slurm"]
        command += ["--slurm-init-seconds-before-status-checks", "2"]
        run = subprocess.Popen(command, cwd=tmp_path / "cluster", env=environment, stdout=terminal, stderr=terminal)
        try:
            cancelled = slurm.wait_for(lambda: shards("running") or run.poll() is not None)
            assert run.poll() is None, (tmp_path / "terminal").read_text()
            slurm.slurm_says(environment, "scancel", cancelled[0][0])
            assert run.wait(500) == 0, (tmp_path / "terminal").read_text()
        finally:
            run.kill()
        jobs = pd.DataFrame(shards("all"), columns=["id", "state", "memory", "name"]).set_index("id")

    assert sorted(jobs["state"]) == ["CANCELLED", "COMPLETED", "COMPLETED"]
    megabytes = jobs["memory"].map(lambda text: float(text[:-1]) * {"M": 1, "G": 1024}[text[-1]])
    assert megabytes[max(jobs.index, key=int)] > 1.5 * megabytes[cancelled[0][0]]
    for output in outputs:
        assert (tmp_path / "cluster" / output).read_bytes() == (tmp_path / "local" / output).read_bytes()
    assert "Nothing to be done" in run_workflow(tmp_path / "cluster", analyses, outputs[0], "-n").stdout
