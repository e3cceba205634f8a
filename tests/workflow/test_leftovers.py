"""What the config no longer asks for moves aside, and what is the user's stays."""

import os
import shutil
from pathlib import Path

import pytest

import jointnull as jn
from jointnull._util.files import write_text
from jointnull.settings.config import PValueSource
from jointnull.workflow.config import parse_config
from jointnull.workflow.leftovers import REMOVED, replacing_figures, set_aside
from jointnull.workflow.receipts import keep_receipt
from jointnull.workflow.stages import adjust_table

GIVEN = {"pvalues": "p.tsv"}
DATA = {"features": "x.tsv"}
RESULT = {"results.tsv", "run.json", "details.npz"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("p.tsv").write_text("p\n0.01\n0.5\n")


def made(name):
    adjust_table("p.tsv", PValueSource.parse(GIVEN).model_dump(), {"procedures": ["bh"]}, Path("results", name))
    write_text(f"logs/{name}/adjust_pvalues.log", "Done in 1 s")


def run(analyses, file="config.yaml", in_use=()):
    Path(file).touch()
    return set_aside(parse_config({"analyses": analyses}), [], [Path(file)], in_use)


def moved():
    return {"/".join(path.parts[3:]) for path in REMOVED.rglob("*") if path.is_file()}


def test_a_removed_level_moves_whole_and_never_over_an_earlier_one():
    for _ in range(2):
        made("a.north")
        made("a.south")
        (message,) = run({"a.north": GIVEN})
        assert "'results/a.south'. Moved to results/_removed/" in message
    assert not Path("results/a.south").exists()
    assert len(list(REMOVED.glob("*/a.south/results.tsv"))) == 2
    assert moved() == {f"a.south/{name}" for name in RESULT}
    assert not run({"a.north": GIVEN})


def test_the_users_files_stay():
    made("b")
    shutil.copytree("results/b", "results/copy")
    jn.load_result("results/b").save("results/saved")
    for name in ("b/notes.txt", "b/groups.tsv", "b/work/mine.npz", "b/results.tsv", "a/strata.tsv", "simulation/x.tsv"):
        write_text(f"results/{name}", "mine")
    run({"a": DATA})
    assert moved() == {"b/run.json", "b/details.npz"}


def test_a_result_that_serves_as_an_input_stays():
    made("b")
    assert not run({"a": GIVEN}, in_use=["results/b/results.tsv"])
    assert {path.name for path in Path("results/b").iterdir()} == RESULT


def test_two_configs_share_a_folder():
    run({"a": GIVEN}, "first.yaml")
    made("a")
    (message,) = run({"b": GIVEN}, "second.yaml")
    assert "another config" in message
    made("b")
    run({"a": GIVEN}, "first.yaml")
    assert not moved()
    Path("second.yaml").unlink()
    shutil.rmtree("logs")
    run({"a": GIVEN}, "first.yaml")
    assert moved() == {f"b/{name}" for name in RESULT}


def test_a_table_moves_only_if_it_is_as_it_was_written():
    for kind in ("groups", "strata", "resamples", "distributions"):
        write_text(f"results/a/{kind}.tsv", kind)
        write_text(f"logs/a/export_{kind}.log", "Done in 1 s")
    keep_receipt("results/a/strata.tsv")
    write_text("results/a/strata.tsv", "edited")
    os.utime("logs/a/export_distributions.log", (0, 0))  # no receipt, and written long after the job
    run({"a": DATA | {"exports": "resamples"}})
    assert moved() == {"a/groups.tsv"}


def test_the_null_goes_when_an_analysis_turns_to_given_pvalues():
    names = {"a/null.npy", "a/null_centring.npz", "a/work/inputs.json"}
    for name in names:
        write_text(f"results/{name}", "")
    run({"a": GIVEN})
    assert moved() == names


def test_only_our_figures_are_replaced():
    figures = Path("results/figures")
    for name in ("released/qq.svg", ".snakemake_timestamp", "a/mine.svg"):
        write_text(figures / name, "")
    os.utime(figures / "a/mine.svg", (1, 1))
    for name in ("a/qq.svg", "b/qq.svg"):
        with replacing_figures(figures / ".written", Path("copies")):
            write_text(figures / name, "drawn")
    assert {path.relative_to(figures).as_posix() for path in figures.glob("*/*")} == {"a/mine.svg", "b/qq.svg"}
    assert (figures / ".written").read_text() == "b/qq.svg\n"
    assert Path("copies/b/qq.svg").read_text() == "drawn"
