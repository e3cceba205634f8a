"""What `jointnull run` makes of Snakemake's output, with a stand-in for it. tests/workflow/ runs the real one."""

import sys
from pathlib import Path

import pytest

from jointnull.cli import run
from jointnull.cli.watching import watch

START = "tell('outline', folder=os.getcwd(), analyses=[], outputs=[], idle=False)"


@pytest.fixture
def watched(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)

    def watch_program(*lines):
        prelude = "import os, sys, time\nfrom jointnull.workflow.messages import tell\nsay = sys.stderr.write\n"
        return watch([sys.executable, "-c", prelude + "\n".join(lines)]), *capfd.readouterr()

    return watch_program


def test_snakemakes_output_goes_to_the_log_and_a_remark_is_made_once(watched):
    lines = ["say('Building\\n')", START, *["tell('remark', 'Compiling')"] * 2, "say('1 of 1 steps\\n')"]
    assert watched(*lines) == (0, "", "Compiling\n")
    assert Path("logs/snakemake.log").read_text() == "Building\n1 of 1 steps\n"


def test_a_listing_or_a_mistake_in_its_options_is_shown_as_it_is(watched):
    assert watched("print('digraph')", "say('unknown flag\\n')", "sys.exit(2)") == (2, "digraph\n", "unknown flag\n")
    assert not Path("logs").exists()


def test_an_unexpected_failure_shows_the_end_of_the_log(watched):
    status, _, errors = watched("say('early\\n' + 'line\\n' * 99)", START, "1 / 0")
    assert status == 1
    assert "ZeroDivisionError" in errors
    assert "logs/snakemake.log" in errors
    assert "early" not in errors


def test_a_signal_reaches_snakemake(watched):
    status, _, errors = watched(START, "time.sleep(0.2); os.kill(os.getppid(), 15); time.sleep(60)")
    assert status == 128 + 15
    assert errors == "Stopped. Run the same command to go on.\n"


@pytest.mark.parametrize(
    "flags", ["", "--show-log", "-n", "--dry-run", "--verbose", "--quiet all", "-p", "--keep-going"]
)
def test_flags_that_are_about_its_output_leave_it_as_it_is(command, monkeypatch, flags):
    calls = []
    monkeypatch.setattr(run, "watch", lambda words: calls.append(("watched", words)) or 0)
    monkeypatch.setattr(run.subprocess, "call", lambda words: calls.append(("as it is", words)) or 0)
    Path("config.yaml").touch()
    command("run", "config.yaml", *flags.split())
    ((how, words),) = calls
    assert how == ("watched" if flags in ("", "--keep-going") else "as it is")
    assert (flags in " ".join(words)) == (flags != "--show-log")
