"""The marks by which Snakemake learns of a change, and the checksums behind them."""

import os
import time
from pathlib import Path

import pytest

import jointnull as jn
from jointnull._util import files
from jointnull.settings.analysis import Settings
from jointnull.settings.inputs import PreparationSettings, SourceSettings
from jointnull.workflow import receipts as digests
from jointnull.workflow.config import configure
from jointnull.workflow.origins import Marks
from jointnull.workflow.stages import observe_statistics, open_problem, read_inputs
from jointnull.workflow.studies import merge_simulation, write_simulation_shard

TABLE = "sample\tg1\tg2\na\t1\t5\nb\t2\t3\nc\t4\t4\nd\t8\t1\n"
CODE = "def f(x, y=None):\n    return x.mean() + 1\n"
FILES = ("x.bed", "x.bim", "x.fam", "s.tsv", "p.tsv", "truth.tsv", "statistic.py", "loss.py")
CONFIG = {
    "analyses": {
        "a": {
            "features": "x.bed",
            "samples": "s.tsv",
            "outcome": "y",
            "function": "statistic.py:f",
            "loss": "loss.py:f",
        },
        "p": {"pvalues": "p.tsv", "truth": "truth.tsv"},
    },
    "simulations": {"s": {"data": "normal", "hypotheses": 3, "loss": "loss.py:f", "procedures": "ss_general_t"}},
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in FILES:
        Path(name).write_text(CODE)
    Path("x.bed").write_bytes(b"\x6c\x1b\x01" + CODE.encode())  # PLINK's, and not an expression .bed


def edit(name, old="1", new="2"):
    """Neither the size nor the date changes."""
    before = Path(name).stat()
    Path(name).write_text(Path(name).read_text().replace(old, new))
    os.utime(name, ns=(before.st_atime_ns, before.st_mtime_ns))


def marks():
    config, inputs = configure(CONFIG, [])
    found = Marks(config, inputs, looks=True)
    return {
        **{name: found.of_data(name) for name in config.analyses},
        "loss": found.of_code(config.analyses["a"], ["loss"]),
        "simulation": found.of_code(config.simulations["s"]),
        "report": found.of_report(),
    }


@pytest.mark.parametrize(
    ("name", "changed"),
    [
        *((name, {"a"}) for name in ("x.bed", "x.bim", "x.fam", "s.tsv", "statistic.py")),
        ("p.tsv", {"p"}),
        ("truth.tsv", {"report"}),
        ("loss.py", {"loss", "simulation"}),
    ],
)
def test_a_mark_follows_the_content_of_its_own_files(name, changed):
    before = marks()
    os.utime(name, (0, 0))
    assert marks() == before
    edit(name)
    assert {key for key, mark in marks().items() if mark != before[key]} == changed


def test_every_mark_follows_the_version(monkeypatch):
    before = marks()
    monkeypatch.setattr(files, "__version__", "9.0")
    assert all(mark != before[key] for key, mark in marks().items())


def read(**keys):
    config, inputs = configure({"analyses": {"a": {"orientation": "samples-in-rows", **keys}}}, [])
    analysis, work = config.analyses["a"], Path("results/a/work")
    source, preparation = analysis.only(SourceSettings), analysis.only(PreparationSettings)
    read_inputs(inputs.data["a"], source, preparation, work, analysis.function)
    return Marks(config, inputs, looks=True), analysis.only(Settings), work


def test_a_replaced_download_renews_the_mark_once():
    files.write_text("results/downloads/x.tsv", TABLE)
    found, _, _ = read(features="results/downloads/x.tsv")
    mark = Path(*found.of_data("a"))
    os.utime(mark, (1, 1))
    assert Path(*found.of_data("a")).stat().st_mtime == 1
    edit("results/downloads/x.tsv", "8", "9")
    time.sleep(0.02)
    renewed = Path(*found.of_data("a")).read_text()
    assert renewed
    assert Path(*found.of_data("a")).read_text() == renewed


def test_code_that_is_edited_during_a_run_stops_it():
    Path("x.tsv").write_text(TABLE)
    _, settings, work = read(features="x.tsv", test="function", function="statistic.py:f")
    observe_statistics(settings, work, 1)
    open_problem(settings, work, 1)
    edit("statistic.py")
    with pytest.raises(jn.InputError, match="edited during this run"):
        open_problem(settings, work, 1)


def test_shards_of_other_code_are_not_merged():
    Path("loss.py").write_text("def f(v):\n    return v > 1\n")
    given = CONFIG["simulations"]["s"] | {"runs": 2, "resamples": 19}
    write_simulation_shard("s", given, 0, 1, "shard.npz")
    edit("loss.py")
    with pytest.raises(jn.InputError, match="made from other"):
        merge_simulation("s", given, ["shard.npz"], "s.tsv")


def test_a_large_file_is_read_once_for_each_content(monkeypatch):
    reads = []
    monkeypatch.setattr(digests, "checksum", lambda path: reads.append(path) or files.checksum(path))
    Path("large").write_text("1" * digests.CACHED_FROM)
    digests.digest("large")  # just written, so it may still change within the clock's tick
    monkeypatch.setattr(digests, "SETTLED_SECONDS", 0.01)
    time.sleep(0.03)
    assert digests.digest("large") == digests.digest("large") == files.checksum("large")
    assert len(reads) == 2
    edit("large")
    assert digests.digest("large") == files.checksum("large")
