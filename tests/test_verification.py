import re
import shutil
from dataclasses import replace

import pytest
from support.running import ROOT

from jointnull.notices import notice
from jointnull.null.registry import SCHEMES
from jointnull.procedures.joint.fwer import sd_maxt
from jointnull.procedures.registry import PROCEDURES
from jointnull.statistics.registry import TESTS
from verification import suite
from verification.cells import EASY_CELL, PLAIN, POWER_CELL, all_cells, cell
from verification.guarantees import guaranteed
from verification.judging import Finding, failures
from verification.measuring import Tally
from verification.page import write_page
from verification.suite import examine, run_cells

QUICK = [
    "statistics/m5-equal-0.8-complete",
    "statistics/m20-independent-partial",
    "t_welch/permutation/small",
    "t_welch/permutation/unequal-spread",
    "t_welch/bootstrap/plain",
    "t_carriers/bootstrap/rare",
    "t_carriers/permutation/rare",
    "t_one_sample/permutation/skewed",
]


@pytest.fixture(scope="module")
def cells():
    return {cell.name: cell for cell in all_cells()}


def test_quick_subset_passes(cells):
    assert failures(examine(cells[EASY_CELL].changed(runs=20))) == []
    findings = [finding for name in QUICK for finding in examine(cells[name])]
    assert failures(findings) == []
    assert {f.procedure for f in findings if f.first.runs} == set(PROCEDURES)


def test_every_test_runs_under_each_of_its_schemes_and_finds_effects(cells):
    plain = [cells[f"{test.name}/{scheme}/{PLAIN}"] for test in TESTS.values() for scheme in test.resampling]
    findings = [finding for cell in plain for finding in examine(cell.changed(runs=2, shift=[10.0]), fresh_runs=2)]
    assert failures([replace(finding, second=None) for finding in findings]) == []


def register(monkeypatch, function, **claims):
    entry = replace(PROCEDURES["sd_maxt"], name="broken", **claims)
    load = type(entry).load
    monkeypatch.setattr(type(entry), "load", lambda self: function if self.name == "broken" else load(self))
    monkeypatch.setitem(PROCEDURES, "broken", entry)
    return next(cell for cell in all_cells() if cell.name == "statistics/m5-independent-complete")


def test_a_broken_procedure_joins_the_suite_and_fails_it(monkeypatch):
    joined = register(monkeypatch, lambda evidence: sd_maxt(evidence) / 2)
    assert "broken" in joined.simulation.procedures
    (fault,) = failures(examine(joined.changed(procedures=["sd_maxt", "broken"])))
    assert "broken is above its guaranteed level" in fault


@pytest.mark.parametrize(("code", "fails"), [("light-tails", False), ("wide-null", True)])
def test_twice_the_level_needs_a_warning_about_the_level(monkeypatch, code, fails):
    def broken(evidence):
        evidence.notices.append(notice(code, "The same words, whatever the concern."))
        return sd_maxt(evidence) / 5

    joined = register(monkeypatch, broken, guarantee="asymptotic")
    faults = failures(examine(joined.changed(procedures=["broken"], runs=100), fresh_runs=200))
    assert ["over twice its level" in fault for fault in faults] == [True] * fails


def test_a_procedure_that_finds_nothing_fails(monkeypatch):
    register(monkeypatch, lambda evidence: sd_maxt(evidence) + 1)
    (fault,) = failures(examine(cell(EASY_CELL, ["sd_maxt", "broken"], null_fraction=0.5, runs=3)))
    assert "broken found no real effect" in fault


def test_entries_that_cannot_be_placed_fail_loudly(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(TESTS, "odd", replace(TESTS["t_welch"], name="odd", outcome="ordinal"))
        with pytest.raises(LookupError, match="odd"):
            all_cells()
    monkeypatch.setitem(SCHEMES, "unused", replace(SCHEMES["bootstrap"], name="unused"))
    with pytest.raises(LookupError, match="unused"):
        all_cells()


def test_the_threshold_allows_for_the_number_of_suspects(cells):
    suspect = Finding(cells[QUICK[0]], "sd_maxt", Tally(400, 30), Tally(1000, 70))
    cleared = replace(suspect, second=Tally(1000, 50))
    assert len(failures([suspect])) == 1
    assert failures([suspect, *[cleared] * 20]) == []


@pytest.mark.parametrize(
    ("procedure", "name", "expected"),
    [
        ("sd_maxt", "t_welch/permutation/skewed", True),
        ("sd_maxt", "t_welch/permutation/unequal-spread", False),
        ("sd_maxt", "t_one_sample/permutation/skewed", False),
        ("sd_maxt", "t_welch/bootstrap/plain", False),
        ("holm", "t_pooled/bootstrap/small", True),
        ("holm", "t_pooled/bootstrap/skewed", False),
        ("eb_tppfp", POWER_CELL, False),
    ],
)
def test_where_guarantees_apply(cells, procedure, name, expected):
    assert guaranteed(procedure, cells[name]) == expected


def test_resuming_and_the_page(cells, tmp_path, monkeypatch):
    chosen = [cells[name].changed(runs=2) for name in (POWER_CELL, "t_welch/bootstrap/plain")]
    first = list(run_cells(chosen, tmp_path, resume=True, fresh_runs=2, cores=1))
    monkeypatch.setattr(suite, "examine", None)
    assert list(run_cells(chosen, tmp_path, resume=True, fresh_runs=2, cores=1)) == first
    page = tmp_path / "page.md"
    shutil.copy(ROOT / "docs/choosing-a-procedure.md", page)
    before = page.read_text()
    write_page(page, [*first[0], *first[1]], ["a fault"])
    assert "- a fault" in page.read_text()
    assert all(f"| `{name}` |" in page.read_text() for name in [*PROCEDURES, *TESTS])
    measured = re.compile("<!-- measured.*?<!-- end -->", re.DOTALL)
    assert measured.sub("", page.read_text()) == measured.sub("", before)
