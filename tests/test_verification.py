import re
import shutil
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from support.running import ROOT

from jointnull.analysis import assumptions
from jointnull.notices import notice
from jointnull.procedures.joint.fwer import sd_maxt
from jointnull.procedures.registry import PROCEDURES
from jointnull.statistics.blocks import BlockAdjusted
from jointnull.statistics.registry import TESTS
from jointnull.statistics.schemes import SCHEMES
from verification import suite
from verification.association import MiceCell
from verification.cells import EASY_CELL, PLAIN, POWER_CELL, cell, simulated_cells
from verification.cis import Tails
from verification.conditions import CONDITIONS, can_arise
from verification.depth import Measured
from verification.judging import Finding, failures
from verification.measuring import Tally
from verification.page import write_depth, write_page
from verification.studies import study_cells
from verification.suite import examine, run_cells

QUICK = [
    "statistics/m5-equal-0.8-complete",
    "statistics/m20-independent-partial",
    "t_welch/permutation/small",
    "t_welch/permutation/unequal-spread",
    "t_welch/permutation/missing-in-a-group",
    "t_welch/bootstrap/small-blocks",
    "t_welch/bootstrap/unbalanced-blocks",
    "t_welch/bootstrap/intervals",
    "lm_feature/bootstrap/pairs",
    "t_carriers/bootstrap/rare",
    "t_carriers/permutation/rare",
    "t_one_sample/permutation/skewed",
]


@pytest.fixture(scope="module")
def cells():
    return {cell.name: cell for cell in [*simulated_cells(), *study_cells()]}


def test_quick_subset_passes(cells):
    assert failures(examine(cells[EASY_CELL].changed(runs=20))) == []
    findings = [finding for name in QUICK for finding in examine(cells[name])]
    assert failures(findings) == []
    assert {f.procedure for f in findings if f.first.runs} == set(PROCEDURES)


def test_every_test_runs_under_each_of_its_schemes_and_finds_effects(cells):
    plain = [cells[f"{test.name}/{scheme}/{PLAIN}"] for test in TESTS.values() for scheme in test.resampling]
    easy = [cell.changed(runs=2, keys=cell.keys | {"shift": [10.0]}) for cell in plain]
    findings = [finding for cell in easy for finding in examine(cell, fresh_runs=2)]
    assert failures([replace(finding, second=None, advised=None) for finding in findings]) == []


def test_every_pair_of_conditions_meets_in_some_cell(cells):
    own = [cell.conditions for name, cell in cells.items() if re.match("lm_feature/bootstrap/(?!plain)", name)]
    met = {frozenset(pair) for names in own for pair in combinations(names, 2)}
    possible = [pair for pair in combinations(CONDITIONS, 2) if can_arise(TESTS["lm_feature"], pair)]
    assert {frozenset(pair) for pair in possible if "nested-blocks" not in pair} <= met


def test_a_test_that_ignores_its_blocks_fails(cells, monkeypatch):
    monkeypatch.setattr(BlockAdjusted, "fit", lambda *_: {"between_blocks": 0.0})
    chosen = cells["t_welch/bootstrap/unbalanced-blocks"].changed(runs=8, procedures=("sd_maxt",))
    (fault,) = failures(examine(chosen, fresh_runs=20))
    assert "over 2 times its level" in fault


def test_advice_that_does_not_help_fails(cells, monkeypatch):
    monkeypatch.setattr(assumptions, "_advice", lambda *_: ("Change the alpha.", {"alpha": 0.04}))
    (fault,) = failures(examine(cells["t_pooled/permutation/unequal-spread"].changed(runs=8), fresh_runs=40))
    assert "with the advice" in fault


def register(monkeypatch, function, **claims):
    entry = replace(PROCEDURES["sd_maxt"], name="broken", **claims)
    load = type(entry).load
    monkeypatch.setattr(type(entry), "load", lambda self: function if self.name == "broken" else load(self))
    monkeypatch.setitem(PROCEDURES, "broken", entry)
    return next(cell for cell in simulated_cells() if cell.name == "statistics/m5-independent-complete")


def test_a_broken_procedure_joins_the_suite_and_fails_it(monkeypatch):
    joined = register(monkeypatch, lambda evidence: sd_maxt(evidence) / 2)
    assert "broken" in joined.simulation.procedures
    (fault,) = failures(examine(joined.changed(procedures=["sd_maxt", "broken"]), fresh_runs=1000))
    assert "broken is above its guaranteed level" in fault


@pytest.mark.parametrize(("code", "fails"), [("small-family", False), ("light-tails", True), ("wide-null", True)])
def test_twice_the_level_needs_a_notice_that_names_the_cause(monkeypatch, code, fails):
    def broken(evidence):
        evidence.notices.append(notice(code, "The same words, whatever the cause."))
        return sd_maxt(evidence) / 5

    joined = register(monkeypatch, broken, guarantee="asymptotic")
    faults = failures(examine(joined.changed(procedures=["broken"], runs=100), fresh_runs=200))
    assert ["over 2 times its level" in fault for fault in faults] == [True] * fails


def test_a_notice_that_always_fires_fails(monkeypatch):
    def timid(evidence):
        evidence.notices.append(notice("small-family", "Beware."))
        return sd_maxt(evidence)

    register(monkeypatch, timid)
    (fault,) = failures(examine(cell("large", ["broken"], hypotheses=200, runs=5), fresh_runs=20))
    assert "warned of in 100% of the runs" in fault


def test_a_leak_that_no_cell_shows_fails_in_the_pool(cells):
    own = [cell for name, cell in cells.items() if name.startswith("t_welch/bootstrap/") and not cell.excuses]
    leaking = [Finding(cell, "sd_maxt", Tally(100, 12, power=1)) for cell in own]
    (fault,) = failures(leaking)
    assert "cells together" in fault
    assert failures([replace(finding, first=Tally(100, 6, power=1)) for finding in leaking]) == []


def test_a_deep_cell_fails_on_its_level_its_power_and_false_alarms():
    rates, power = np.full(3, 0.05), np.full(3, 0.5)
    sound = Measured("plain", 1000, rates, rates, power, 0.01, is_plain=True)
    changes = [{"among": rates * [1, 2, 1]}, {"power": power * [0.2, 1, 1]}, {"warned": 0.1}]
    assert [len(sound._replace(**change).faults()) for change in [{}, *changes]] == [0, 1, 1, 1]


def test_a_procedure_that_finds_nothing_fails(monkeypatch):
    register(monkeypatch, lambda evidence: sd_maxt(evidence) + 1)
    (fault,) = failures(examine(cell(EASY_CELL, ["sd_maxt", "broken"], null_fraction=0.5, runs=3)))
    assert "broken found no real effect" in fault


def test_entries_that_cannot_be_placed_fail_loudly(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(TESTS, "odd", replace(TESTS["t_welch"], name="odd", outcome="ordinal"))
        with pytest.raises(LookupError, match="odd"):
            simulated_cells()
    monkeypatch.setitem(SCHEMES, "unused", replace(SCHEMES["bootstrap"], name="unused"))
    with pytest.raises(LookupError, match="unused"):
        simulated_cells()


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
        ("holm", "t_pooled/bootstrap/plain", True),
        ("holm", "t_pooled/bootstrap/skewed", False),
        ("eb_tppfp", POWER_CELL, False),
    ],
)
def test_where_guarantees_apply(cells, procedure, name, expected):
    assert cells[name].guaranteed(procedure) == expected


def test_resuming_and_the_page(cells, tmp_path, monkeypatch):
    chosen = [cells[name].changed(runs=2) for name in (POWER_CELL, "t_welch/bootstrap/small")]
    first = list(run_cells(chosen, tmp_path, resume=True, fresh_runs=2, cores=1))
    monkeypatch.setattr(suite, "examine", None)
    assert list(run_cells(chosen, tmp_path, resume=True, fresh_runs=2, cores=1)) == first
    page = shutil.copy(ROOT / "docs/validation.md", tmp_path / "page.md")
    write_page(page, [*first[0], *first[1]], ["a fault"])
    assert "- a fault" in measured_parts(page)["summary"]
    assert list(beside(page, "procedures").index) == list(PROCEDURES)
    assert len(beside(page, "cells")) == len(first[0]) + len(first[1])


MEASURED = re.compile(r"<!-- measured (\w+) -->\n(.*?)<!-- end -->", re.DOTALL)


def measured_parts(page):
    return dict(MEASURED.findall(page.read_text()))


def beside(page, name):
    return pd.read_csv(page.with_name(f"{page.stem}-{name}.tsv"), sep="\t", index_col=0)


def test_the_page_gets_every_measured_part_and_keeps_its_prose(cells, tmp_path):
    page, prose = tmp_path / "validation.md", MEASURED.sub("", (ROOT / "docs/validation.md").read_text())
    page.write_text(MEASURED.sub(r"<!-- measured \1 -->\n<!-- end -->", (ROOT / "docs/validation.md").read_text()))
    findings = [Finding(cells[POWER_CELL], name, Tally(100, 5, squares=5)) for name in PROCEDURES]
    findings += [
        Finding(MiceCell("mixed/permutation/mice-few-cases", ("holm",), 100), "holm", Tally(100, 12)),
        Finding(cells["t_welch/gaussian/small"], "sd_maxt", Tally(16, 8, unwarned=8)),
        Finding(cells["t_welch/permutation/skewed"], "sd_maxt", Tally(32, 4)),  # as chance can have it
    ]
    rates = [np.full(3, rate) for rate in (0.03, 0.04, 0.07)]
    designs = [Measured(name, 100, own, own, np.ones(3), 0, False) for name, own in zip("abc", rates, strict=True)]
    write_page(page, findings, [])
    write_depth(page, designs, [Tails("distant", 1000, [50, 10, 1])])

    parts = measured_parts(page)
    assert all(parts.values()) and MEASURED.sub("", page.read_text()) == prose
    assert parts["conditions"].splitlines()[2:] == [
        "| `mice-few-cases` | own p-values | 0.12 (`mixed`, own p-values) |",
        "| `small` | `gaussian` | 0.50 (`t_welch`, `gaussian`, no notice) |",
    ]
    assert "| FDR | 0.040 | 0.070 (`c`) |" in parts["auto"]
    assert "| distant | 1,000 | 0.0500 | 0.0100 | 0.0010 |" in parts["cis"]
    assert beside(page, "auto")["fwer"].tolist() == [0.03, 0.04, 0.07]
    for name in ("auto", "cells", "procedures"):
        assert list(beside(page, name)) == list(beside(ROOT / "docs/validation.md", name))
