"""A result is current or it is rebuilt. These tests run Snakemake; test_origins.py has the finer cases."""

import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from support import running
from support.running import ROOT, results_of, run_workflow

import jointnull as jn
from jointnull.version import __version__

pytestmark = pytest.mark.workflow

IDLE = "Nothing to be done"
SETTINGS = {"test": "function", "function": "own_statistic:f", "resampling": "permutation", "resamples": 19}
SETTINGS |= {"procedures": ["ss_general_t"], "loss": "own_loss.py:f"}
ANALYSIS = {"features": "x.tsv", "outcome": "y", **SETTINGS}
FILES = {
    "x.tsv": "sample\ty\tg1\tg2\n" + "".join(f"s{i}\t{i % 2}\t{i + 0.5}\t{i * i % 7 + 0.25}\n" for i in range(8)),
    "p.tsv": "id\tp\na\t0.01\nb\t0.04\n",
    "own_loss.py": "def f(v):\n    return v > 0\n",
    "own_statistic.py": "from own_helper import K\ndef f(x, y):\n    return K * (x * (y - 0.5)).sum()\n",
    "own_helper.py": "K = 1\n",
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    monkeypatch.delitem(running.ENVIRONMENT, "PYTHONDONTWRITEBYTECODE", raising=False)
    return tmp_path


def edit(path, old, new):
    """Neither the size nor the date changes."""
    before = path.stat()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def planned(folder, *targets, version=__version__):
    """The rules that plain Snakemake would run, with this version of jointnull."""
    program = f"import jointnull.version as v; v.__version__ = {version!r}; from snakemake.cli import main; main()"
    options = ["--snakefile", ROOT / "Snakefile", "--dry-run", "--configfile", "config.yaml"]
    command = [sys.executable, "-c", program, *targets, *options]
    done = subprocess.run(command, cwd=folder, env=running.ENVIRONMENT, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return set(re.findall(r"^(?:local)?(?:rule|checkpoint) (\w+):", done.stdout + done.stderr, re.MULTILINE))


def test_edits_that_keep_size_and_date_rebuild_what_they_bear_on(folder):
    target, null = "results/a/results.tsv", folder / "results/a/null.npy"
    run_workflow(folder, {"a": ANALYSIS}, target)
    first, made = results_of(folder, "a"), null.stat().st_mtime_ns

    edit(folder / "own_loss.py", "> 0", "> 1")
    (folder / "x.tsv").touch()
    run_workflow(folder, {"a": ANALYSIS}, target)
    assert null.stat().st_mtime_ns == made
    assert (results_of(folder, "a")["p_ss_general_t"] < first["p_ss_general_t"]).any()

    edit(folder / "own_helper.py", "1", "3")
    run_workflow(folder, {"a": ANALYSIS | {"seed": 2}}, target)
    table = pd.read_csv(folder / "x.tsv", sep="\t", index_col=0)
    own = {"function": lambda x, y: 3 * (x * (y - 0.5)).sum(), "loss": lambda v: v > 1, "seed": 2}
    expected = jn.analyze(table[["g1", "g2"]], table["y"], **SETTINGS | own).table
    for column in ("statistic", "p_raw", "p_ss_general_t"):
        np.testing.assert_allclose(results_of(folder, "a")[column], expected[column])
    edit(folder / "x.tsv", "0.5", "9.5")
    assert "read_and_binarize" in planned(folder, target)


def test_studies_and_the_report_follow_their_code_and_leftovers_move_aside(folder):
    results = folder / "results"
    given = {"pvalues": "p.tsv", "total_tests": 10}
    analysis = ANALYSIS | {"calibration": 20, "exports": "resamples"}
    study = {"data": "normal", "hypotheses": 3, "runs": 2, "shards": 1, **SETTINGS}
    (results / "figures").mkdir(parents=True)
    (results / "figures/mine.svg").write_text("mine")
    run_workflow(folder, {"a": analysis, "p": given}, simulations={"s": study})
    assert results_of(folder, "p")["p_holm"].tolist() == pytest.approx([0.1, 0.36])
    assert (results / "figures/mine.svg").exists()

    edit(folder / "own_loss.py", "> 0", "> 1")
    rules = planned(folder)
    assert {"calibration_shard", "simulation_shard", "apply_procedures"} <= rules
    assert rules.isdisjoint({"observe", "null_shard", "export_table", "adjust_pvalues"})
    edit(folder / "own_loss.py", "> 1", "> 0")
    assert {"read_and_binarize", "adjust_pvalues", "simulation_shard", "report"} <= planned(folder, version="9.0")

    # A dry run moves nothing. A real one does, even if it has nothing else to do.
    (results / "p/notes.txt").write_text("mine")
    shutil.copytree(results / "p", results / "backup")
    target = "results/a/results.tsv"
    run_workflow(folder, {"a": ANALYSIS}, target, "-n")
    assert not (results / "_removed").exists()
    terminal = run_workflow(folder, {"a": ANALYSIS}, target).stderr
    assert IDLE in terminal
    assert "The config no longer asks for" in terminal
    (aside,) = (results / "_removed").iterdir()
    for name in ("a/calibration.tsv", "a/resamples.tsv", "p/results.tsv", "simulation/s.tsv", "report.html"):
        assert (aside / name).exists()
        assert not (results / name).exists()
    for name in ("p/notes.txt", "backup/results.tsv", "figures/mine.svg", "a/null.npy"):
        assert (results / name).exists()
    assert jn.load_result(aside / "p").facts.tested == 2
