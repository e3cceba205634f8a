"""The workflow inside another: after a rule of the user's, and as snakedeploy sets it up."""

import fcntl
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest
import yaml
from support.running import ENVIRONMENT, ROOT, results_of, write_config

import jointnull as jn
from jointnull.workflow.config import Placement, configure
from jointnull.workflow.resources import is_small

SAMPLES = {f"s{i}": "ab"[i % 2] for i in range(8)}
ANALYSIS = {"features": "counts", "file_column": "file", "samples": "samples.tsv", "outcome": "group"}
ANALYSIS |= {"resampling": "permutation", "normalize": False}
SNAKEFILE = f"""
from jointnull import SNAKEFILE

rule count:
    input: "reads/{{sample}}.txt"
    output: "counts/{{sample}}.tsv"
    shell: "sort {{input}} | uniq -c | while read n gene; do printf '%s\\\\t%s\\\\n' $gene $n; done > {{output}}"

module jointnull:
    snakefile: SNAKEFILE
    config: dict(analyses=dict(a={ANALYSIS}))
    prefix: "statistics"

use rule * from jointnull as jointnull_*
"""


def snakemake(folder, *options, succeeds=True):
    command = [sys.executable, "-m", "snakemake", *options, "--cores", "1"]
    done = subprocess.run(command, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True, check=False)
    assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
    return done.stdout + done.stderr


@contextmanager
def another_run(folder):
    (lock,) = folder.glob(".snakemake/jointnull*.lock")
    with lock.open() as file:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield


@pytest.mark.workflow
def test_after_a_counting_rule_and_under_a_prefix(tmp_path):
    counts = pd.DataFrame({"g1": [2, 9, 3, 8, 1, 12, 4, 10], "g2": [5, 4, 6, 5, 3, 7, 4, 2]}, list(SAMPLES))
    (tmp_path / "reads").mkdir()

    def write_reads(sample):
        (tmp_path / f"reads/{sample}.txt").write_text("".join(f"{g}\n" * n for g, n in counts.loc[sample].items()))

    def check_results():
        expected = jn.analyze(counts, pd.Series(SAMPLES), resampling="permutation", normalize=False).table
        pd.testing.assert_frame_equal(results_of(tmp_path / "statistics", "a"), expected)

    for sample in SAMPLES:
        write_reads(sample)
    (tmp_path / "samples.tsv").write_text(
        "id\tgroup\tfile\n" + "".join(f"{s}\t{g}\t{s}.tsv\n" for s, g in SAMPLES.items())
    )
    (tmp_path / "Snakefile").write_text(SNAKEFILE)
    snakemake(tmp_path, "statistics/results/report.html")
    check_results()
    assert "g1" in (tmp_path / "statistics/results/report.html").read_text()
    assert not {"results", "logs"} & {path.name for path in tmp_path.iterdir()}
    with another_run(tmp_path):  # which does not stand in the way of a dry run
        assert "Nothing to be done" in snakemake(tmp_path, "statistics/results/report.html", "--dry-run")

    counts.loc["s0", "g1"] = 7
    write_reads("s0")
    snakemake(tmp_path, "statistics/results/a/results.tsv")
    check_results()


@pytest.mark.workflow
def test_a_copy_that_snakedeploy_makes_runs_and_keeps_a_lock(tmp_path):
    source, copy = tmp_path / "jointnull", tmp_path / "copy"
    for name in ("config", "envs", "profiles", "report", "scripts", "workflow"):
        shutil.copytree(ROOT / name, source / name)
    subprocess.run(["snakedeploy", "deploy-workflow", source, copy, "--tag", "v1"], env=ENVIRONMENT, check=True)
    # For a hosted repository it writes `github(...)`. For a folder, it gives only the path within it.
    deployed = copy / "workflow/Snakefile"
    assert '"workflow/Snakefile"' in deployed.read_text()
    deployed.write_text(deployed.read_text().replace('"workflow/Snakefile"', f'"{source}/workflow/Snakefile"'))
    (copy / "x.tsv").write_text("sample\tg\na\t1\nb\t2\nc\t3\nd\t4\n")
    analysis = {"features": "x.tsv", "orientation": "samples-in-rows", "resampling": "permutation"}
    write_config(copy / "config", {"a": analysis, "b": analysis | {"outcome": "absent"}})

    assert "\nError: b: x.tsv: `outcome`: Unknown column" in snakemake(copy, "--keep-going", succeeds=False)
    assert results_of(copy, "a")["p_raw"].tolist() == [0.125]
    write_config(copy / "config", {"a": analysis})
    with another_run(copy):
        refusal = snakemake(copy, succeeds=False)
    assert "Error: Another run is at work in this folder" in refusal
    assert "Traceback" not in refusal
    snakemake(copy)
    assert (copy / "results/report.html").exists()


def test_only_a_module_waits_for_its_inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    given = {"analyses": {"a": {"features": "later/x.bed", "samples": "results/synthetic/cohort.tsv"}}}
    given["synthetic_cohort"] = {}
    with pytest.raises(jn.InputError, match="there is no file"):
        configure(given, [])
    _, inputs = configure(given, [], Placement(alone=False, results=Path("under/results")))
    files = ["later/x.bed", "later/x.bim", "later/x.fam", "under/results/synthetic/cohort.tsv"]
    assert list(inputs.data["a"].values()) == files
    assert not is_small(inputs)  # their size is not known


def test_the_rules_of_the_workflow_catalog():
    readme = (ROOT / "README.md").read_text().lower()
    assert "snakemake" in readme
    assert "workflow" in readme
    assert (ROOT / "workflow/Snakefile").is_file()
    assert {path.suffix for path in (ROOT / "workflow/rules").iterdir()} == {".smk"}
    assert (ROOT / "config/README.md").is_file()
    assert yaml.safe_load((ROOT / ".snakemake-workflow-catalog.yml").read_text())["usage"]["report"]
