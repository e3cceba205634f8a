"""`jointnull analyze`. tests/workflow/test_workflow.py runs the config that it writes."""

import json
import os
import pty
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.running import COMMAND, ENVIRONMENT

import jointnull as jn
from jointnull._util.files import checksum
from jointnull.cli import one_process

QUICK = ("--outcome", "treatment", "--resamples", "199", "--out", "out")


@pytest.fixture
def without_figures(monkeypatch):
    """They take most of the time."""
    monkeypatch.setattr(one_process, "write_report", lambda record, path, *_: path.write_text(repr(record.settings)))


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_two_files_give_the_librarys_table_a_report_and_a_summary(command, study):
    out = command("analyze", *study.files, *QUICK).out
    expected = jn.analyze(study.counts, study.sheet["treatment"], test="auto", resamples=199)
    pd.testing.assert_frame_equal(jn.load_result("out").table, expected.table, check_exact=True)
    assert "g0" in Path("out/report.html").read_text()
    assert json.loads(Path("out/run.json").read_text())["inputs"]["samples"]["sha256"] == checksum("samples.csv")
    assert {path.name for path in study.folder.iterdir()} == {*study.files, "out"}
    for part in ("59 features (counts) by 16 samples", "no (8), yes (8)", "normalize: tmm.", "out/report.html"):
        assert part in out
    rows = {words[0]: words[1:] for words in map(str.split, out.splitlines()) if words}
    for name, found in expected.summary()["findings_0.05"].items():
        assert int(rows[name][0]) == found >= 3
    assert float(rows["g0"][0]) == pytest.approx(expected.table.loc["g0", "estimate"], rel=0.01)


def test_the_report_shows_what_a_config_would_add(command, study):
    Path("truth.tsv").write_text("id\ttruth\ng0\tplanted\ng9\tunrelated\n")
    added = [
        "--description",
        "Sixteen <cultures>",
        "--citation",
        "Doe 2020",
        "--truth",
        "truth.tsv",
        "--calibration=20",
    ]
    command("analyze", *study.files, *QUICK, *added)
    page = Path("out/report.html").read_text()
    for part in ("Sixteen &lt;cultures&gt;", "Doe 2020", "planted", "20 null data sets"):
        assert part in page


def test_keys_reach_the_analysis_and_each_level_gets_a_folder(command, study, without_figures):
    keys = ["--test", "t_welch", "--procedures", "holm,bh", "--normalize", "cpm", "--levels", "yes,no"]
    out = command("analyze", "--by", "site", *study.files, *QUICK, *keys, "--exports", "groups", "--calibration=20").out
    settings = {"test": "t_welch", "procedures": ["holm", "bh"], "normalize": "cpm", "levels": ["yes", "no"]}
    expected = jn.analyze(study.counts, study.sheet["treatment"], by=study.sheet["site"], resamples=199, **settings)
    for folder, result in zip(("out/u", "out/v_w"), expected.values(), strict=True):
        pd.testing.assert_frame_equal(jn.load_result(folder).table, result.table)
        assert pd.read_csv(f"{folder}/groups.tsv", sep="\t")["mean"].tolist() == pytest.approx(
            result.export("groups")["mean"].tolist()
        )
        assert list(pd.read_csv(f"{folder}/calibration.tsv", sep="\t")["procedure"]) == ["holm", "bh"]
        assert all(warning in out for warning in result.warnings)
    assert "site: v/w" in out
    assert "Chosen" not in out


def test_pvalues_take_the_place_of_the_data(command, without_figures):
    Path("{p}.tsv").write_text("id\tp\n\x1b[2Ja\t0.01\n[bold]b\t0.04\n")
    out = command("analyze", "--pvalues", "{p}.tsv").out
    assert jn.load_result("jointnull-results").table["p_holm"].tolist() == [0.02, 0.04]
    assert "\x1b" not in out
    assert "\\x1b[2Ja" in out
    assert "[bold]b" in out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "Name a file"),
        (["counts.tsv", "samples.csv"], "with `--outcome`. samples.csv has 'treatment', 'site', 'age'."),
        (["counts.tsv", "samples.csv", "--outcome", "treatmnt"], "Did you mean 'treatment'?"),
        (["count.tsv", "samples.csv", "--outcome", "age"], "Error: features: there is no file 'count.tsv'"),
        (["counts.tsv", "--outcome", "age"], "counts.tsv"),
        (["counts.tsv", "samples.csv", "--outcome", "age", "--test", "welch"], "Error: Unknown test 'welch'"),
        (["counts.tsv", "samples.csv", "--outcome", "age", "--alpha", "5"], "Error: alpha: should be less than 1"),
        (["counts.tsv", "samples.csv", "--outcome", "age", "--threads", "0"], "`threads` should be"),
        (["counts.tsv", "samples.csv", "--outcome", "age", "--out", "counts.tsv/x"], "counts.tsv: is a file"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(command, study, words, message):
    errors = command("analyze", *words, succeeds=False).errors
    assert message in errors
    assert errors.count("\n") == 1
    assert {path.name for path in study.folder.iterdir()} == set(study.files)


def test_only_its_own_unchanged_files_are_replaced(command, study, without_figures):
    command("analyze", *study.files, *QUICK, "--exports", "groups")
    Path("out/notes.txt").write_text("mine")
    before = contents("out")
    command("analyze", *study.files, *QUICK, "--covariates", "absent", succeeds=False)
    assert contents("out") == before

    command("analyze", *study.files, *QUICK, "--seed", "2")
    assert jn.load_result("out").settings.seed == 2
    assert not Path("out/groups.tsv").exists()

    Path("out/config.yaml").write_text("edited")
    before = contents("out")
    assert "holds 'config.yaml'" in command("analyze", *study.files, *QUICK, succeeds=False).errors
    again = ["--pvalues", "out/results.tsv", "--column", "p_raw", "--out", "out", "--overwrite"]
    assert "is an input" in command("analyze", *again, succeeds=False).errors
    assert contents("out") == before
    command("analyze", *study.files, *QUICK, "--overwrite")
    assert "analyses" in Path("out/config.yaml").read_text()
    assert Path("out/notes.txt").read_text() == "mine"


def test_a_receipt_cannot_claim_files_outside_its_folder(command, study, without_figures):
    Path("mine.txt").write_text("mine")
    Path("out").mkdir()
    claims = dict.fromkeys(["../mine.txt", str(study.folder / "mine.txt")], checksum("mine.txt"))
    Path("out/.jointnull.json").write_text(json.dumps(claims))
    command("analyze", *study.files, *QUICK)
    assert Path("mine.txt").exists()


def test_help_names_every_key(command):
    assert "--keys" in command("analyze", "--help").out
    listed = command("analyze", "--keys").out
    assert all(f"--{key.replace('_', '-')}\n" in listed for key in one_process.AnalysisConfig.declared())


def test_a_terminal_gets_a_bar_and_lines_that_fit(study):
    ours, theirs = pty.openpty()
    environment = ENVIRONMENT | {"TERM": "xterm", "COLUMNS": "80"}
    run = subprocess.Popen([*COMMAND, "analyze", *study.files, *QUICK], env=environment, stdout=theirs, stderr=theirs)
    os.close(theirs)
    screen = b""
    with os.fdopen(ours, "rb", buffering=0) as terminal, suppress(OSError):  # which is how a terminal ends
        while block := terminal.read(4096):
            screen += block
    assert run.wait() == 0
    assert "━" in screen.decode()
    findings = screen.decode().rpartition("Chosen")[2].splitlines()
    assert "  FWER is the chance of even one false finding." in findings
    assert max(map(len, findings)) <= 80


def test_the_files_are_written_though_nobody_reads_the_output(study, tmp_path):
    words = [sys.executable, "-c", "from jointnull.cli import main; main()", "analyze", *study.files]
    with subprocess.Popen([*words, "--outcome", "treatment", "--resamples", "50"], stdout=subprocess.PIPE) as process:
        process.stdout.close()
    assert process.returncode == 0
    assert (tmp_path / "jointnull-results" / "results.tsv").exists()


@pytest.mark.parametrize(("column", "shared", "noticed"), [("subject", 0, True), ("cage", 1, True), ("cage", 0, False)])
def test_an_unused_column_of_subjects_is_named(command, column, shared, noticed):
    random, ids, own = np.random.default_rng(0), [f"s{i}" for i in range(24)], np.arange(24) // 3
    x = random.normal(size=(24, 100)) + shared * random.normal(size=(8, 100))[own]
    pd.DataFrame(x, ids).add_prefix("g").T.to_csv("x.csv", index_label="gene")
    pd.DataFrame({"arm": own % 2, column: own, "sex": own // 4}, ids).to_csv("s.csv", index_label="sample")
    words = ("analyze", "x.csv", "s.csv", "--outcome", "arm", "--resamples", "50")
    assert (f"Set `subjects: {column}`" in command(*words).out) == noticed
    assert "Set `subjects" not in command(*words, "--subjects", column).out


def test_levels_that_cannot_be_tested_are_left_out(command, study):
    study.sheet.assign(site=["one", "usual", "pair", "pair"] + ["usual"] * 12).to_csv("samples.csv", index_label="id")
    shown = command("analyze", *study.files, "--outcome", "treatment", "--by", "site", "--resamples", "50").out
    assert all(words in shown for words in ("'one' was left out", "'pair' was left out", "its own error rate"))
    assert [path.parent.name for path in study.folder.glob("*/*/results.tsv")] == ["usual"]
    assert "pair" not in (study.folder / "jointnull-results" / "config.yaml").read_text()
