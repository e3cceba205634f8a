"""What may happen around a run: a kill, a second run, odd names, and a system that is not Unix."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from support.running import COMMAND, ENVIRONMENT, jointnull, results_of, run_workflow

import jointnull as jn
from jointnull.workflow.messages import LISTENING, heard

QUICK = ("--outcome", "treatment", "--resamples", "99")
OUT = Path("jointnull-results")


def started(study):
    """An analysis that takes minutes, once it has taken its folder."""
    words = [*COMMAND, "analyze", *study.files, "--outcome", "treatment", "--calibration", "1000000"]
    process = subprocess.Popen(words, env=ENVIRONMENT, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    while not list(OUT.glob(".partial-*")):
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.05)
    return process


def test_a_second_run_is_refused_and_a_killed_one_is_cleared_away(command, study):
    with started(study) as process:
        try:
            assert "Another run is at work" in command("analyze", *study.files, *QUICK, succeeds=False).errors
            assert list(OUT.glob(".partial-*"))
        finally:
            process.kill()
    command("analyze", *study.files, *QUICK)
    assert [path.name for path in OUT.glob(".*")] == [".jointnull.json"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_stopped_run_leaves_nothing(study, number):
    with started(study) as process:
        process.send_signal(number)
        assert (process.stderr.read().splitlines()[-1], process.wait()) == ("Stopped.", 128 + number)
    assert not OUT.exists()


def python(*lines):
    return subprocess.run([sys.executable, "-c", "\n".join(lines)], capture_output=True, text=True)


@pytest.mark.parametrize("module", ["typer", "numpy", "pandas"])
def test_ctrl_c_during_the_imports_gives_no_traceback(study, module):
    done = python(
        "import os, sys",
        f"sys.addaudithook(lambda event, a: event == 'import' and a[0] == {module!r} and os.kill(os.getpid(), 2))",
        f"sys.argv = ['jointnull', 'analyze', *{study.files}, *{QUICK}]",
        "from jointnull.cli import main; main()",
    )
    assert (done.returncode, done.stderr) == (130, "Stopped.\n")


def test_analyze_needs_nothing_that_windows_lacks(study):
    done = python(
        "import os, signal, subprocess, sys",
        "sys.modules.update(dict.fromkeys(['fcntl', 'resource', 'pwd', 'grp', 'termios']))",
        "for name in ('fork', 'sched_getaffinity', 'sysconf', 'pread', 'getuid'): delattr(os, name)",
        "del signal.SIGKILL, signal.SIGHUP",
        f"sys.argv = ['jointnull', 'analyze', *{study.files}, *{QUICK}]",
        "from jointnull.cli import main; main()",
    )
    assert done.returncode == 0, done.stderr


def test_importing_changes_nothing_global():
    done = python(
        "import atexit, gc, importlib, logging, os, pkgutil, signal, sys, warnings",
        "import matplotlib.figure, numba.core.event, numpy, pandas, pyarrow.parquet, scipy.special, scipy.linalg, yaml",
        "import threadpoolctl",
        "def state(): return repr([gc.get_threshold(), dict(os.environ), sys.path, logging.root.handlers,",
        "    numpy.geterr(), signal.getsignal(2), dict(matplotlib.rcParams.copy()), ",
        "    numba.core.event._registered.get('numba:compile') or None,",
        "    yaml.SafeDumper.yaml_representers, yaml.Dumper.yaml_representers, yaml.SafeLoader.yaml_constructors])",
        "before = state()",
        "import jointnull",
        "for module in pkgutil.walk_packages(jointnull.__path__, 'jointnull.'):",
        "    if not module.name.endswith('__main__'): importlib.import_module(module.name)",
        "assert state() == before",
    )
    assert done.returncode == 0, done.stderr


def test_the_commands_folder_loads_whole(command, study):
    command("analyze", *study.files, *QUICK)
    for file in study.files:
        Path(file).unlink()
    loaded = jn.load_result(OUT.rename("moved"))
    expected = jn.analyze(study.counts, study.sheet["treatment"], test="auto", resamples=99)
    assert loaded.plot("components").axes
    pd.testing.assert_frame_equal(*(result.update(procedures="sd_minp").table for result in (loaded, expected)))


def test_swapped_files_are_noticed(command, study):
    assert "may be swapped" in command("analyze", *study.files[::-1], *QUICK, succeeds=False).errors
    assert "swapped" not in command("analyze", *study.files, "--outcome", "arm", succeeds=False).errors


@pytest.mark.workflow
def test_run_takes_braces_threads_and_a_folder_called_default(command, study):
    counts = Path("counts.tsv").rename("counts {v2}.tsv")
    command("analyze", counts, "samples.csv", *QUICK, "--out", "default")
    jointnull("run", "default/config.yaml", "--threads", 1, "results/treatment/results.tsv")
    assert Path("results/treatment/results.tsv").read_text() == Path("default/results.tsv").read_text()
    assert "Provided cores: 1 " in Path("logs/snakemake.log").read_text()
    counts.write_text(counts.read_text().replace("g0", "renamed"))
    jointnull("run", "default/config.yaml", "results/treatment/results.tsv")
    assert "renamed" in results_of(".", "treatment").index


@pytest.mark.workflow
def test_a_result_that_was_moved_aside_loads_whole(study):
    keys = {"features": "counts.tsv", "samples": "samples.csv", "outcome": "treatment", "test": "auto", "resamples": 99}
    run_workflow(".", {"a": keys}, "results/a/results.tsv")
    Path("p.tsv").write_text("id\tp\nx\t0.5\n")
    run_workflow(".", {"b": {"pvalues": "p.tsv"}}, "results/b/results.tsv")
    assert not Path("results/a").exists()
    assert jn.load_result(next(Path("results/_removed").glob("*/a"))).plot("libraries").axes


@pytest.mark.workflow
def test_the_logger_plugin_tells_of_rules_and_steps(tmp_path):
    (tmp_path / "Snakefile").write_text("rule only:\n    shell: 'true'\n")
    words = [sys.executable, "-m", "snakemake", "-c1", "--logger", "jointnull"]
    done = subprocess.run(words, cwd=tmp_path, env=ENVIRONMENT | {LISTENING: "1"}, capture_output=True, text=True)
    rule, steps = filter(None, map(heard, done.stderr.splitlines()))
    assert (rule["name"], steps["done"], steps["total"]) == ("only", 1, 1)
