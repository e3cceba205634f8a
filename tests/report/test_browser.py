"""The report as a reader meets it, in headless Chromium."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.pages import drawn

from jointnull.report import page as page_module
from jointnull.report.table import number
from jointnull.result.record import Details


def ids(page, rows="tr"):
    return page.locator(f".results tbody {rows} > th").all_text_contents()


def cells(page):
    return page.locator(".results tr").evaluate_all("rows => rows.map(r => [...r.cells].map(c => c.textContent))")


def show_all(page):
    while page.get_by_role("button", name="Show more").is_visible():
        page.get_by_role("button", name="Show more").click()


def downloaded(page):
    with page.expect_download() as download:
        page.get_by_role("button", name="Download TSV").first.click()
    return Path(download.value.path()).read_text().splitlines()


def test_search_takes_any_case_and_several_terms(visit, report):
    page = visit(report)
    page.get_by_label("Search").fill("GENE117, gene42 ")
    assert sorted(ids(page)) == ["gene117", "gene42"]
    page.get_by_label("Search").fill("no such label")
    assert ids(page) == []
    assert page.get_by_text("No row matches.").is_visible()


def test_sorting_is_by_value_with_empty_cells_last(visit, report, result):
    page = visit(report)
    for ascending in (True, False):
        page.get_by_role("button", name="Statistic", exact=False).first.click()
        show_all(page)
        assert ids(page) == list(result.table["statistic"].sort_values(ascending=ascending).index)
    page.get_by_label("Search").fill("gene")
    page.locator("thead").get_by_role("button", name="ID").click()
    assert ids(page) == [f"gene{i}" for i in range(10, 60)]


def test_procedure_and_level_update_the_findings(visit, report, result):
    page, counts = visit(report), set()
    page.get_by_label("Findings only").check()
    for name in ("sd_maxt", "aug_gfwer", "adaptive_bh"):
        for level in (0.01, 0.2):
            page.select_option("[name=procedure]", name)
            page.select_option("[name=level]", str(level))
            show_all(page)
            expected = result.table.index[result.table[f"p_{name}"] <= level]
            assert sorted(ids(page, ".found")) == sorted(ids(page)) == sorted(expected)
            status = page.locator(".status").inner_text()
            assert status.startswith(f"{len(expected)} findings among 119")
            assert f"at or below {level:.0%}" in status
            counts.add(len(expected))
    assert len(counts) > 3


def test_findings_that_monte_carlo_error_could_flip_are_marked(visit, publish, result):
    table = result.table.assign(p_sd_maxt=0.9, p_adaptive_bh=0.05)
    table.iloc[20:24, table.columns.get_loc("p_sd_maxt")] = [0.02, 0.045, 0.06, 0.09]  # 400 resamples: about 0.011
    page = visit(publish({"trial": replace(result, table=table, details=Details())}))
    assert ids(page, "tr:has(.verdict i)") == ["gene21", "gene22"]
    assert "could remove 1 finding or add 1 finding" in page.locator(".status").inner_text()
    page.select_option("[name=level]", "0.1")
    assert ids(page, "tr:has(.verdict i)") == ["gene23"]
    page.select_option("[name=level]", "0.05")
    page.select_option("[name=procedure]", "adaptive_bh")  # of parametric p-values, so nothing is random
    assert ids(page, "tr:has(.verdict i)") == []


def test_the_download_is_results_tsv_with_the_truth_added(visit, report):
    page = visit(report)
    header, *rows = (report.folder / "trial/results.tsv").read_text().splitlines()
    lines = [
        line.replace("\ttruth", "").replace("\tplanted", "").replace("\tunrelated", "") for line in downloaded(page)
    ]
    assert lines[0] == header
    assert sorted(lines[1:]) == sorted(rows)
    page.get_by_label("Search").fill("=1+1")
    assert [line.split("\t")[0] for line in downloaded(page)] == ["id", "'=1+1"]


@pytest.mark.parametrize("scripts", [True, False])
def test_markup_in_labels_is_shown_as_text(visit, report, result, scripts):
    page = visit(report, java_script_enabled=scripts)
    assert set(result.table.index[:10]) <= set(ids(page))
    text = page.locator("body").inner_text()
    for typed in ("<em>made-up</em>", "<s>these</s>", "<u>arm</u>", "<i>ctrl</i>", "label '<b>bold</b>'"):
        assert typed in text
    assert page.locator("em, s, u, .labels b, .warning b, tbody th b").count() == 0


def test_without_javascript_the_page_says_the_same(visit, report):
    plain, scripted = visit(report, java_script_enabled=False), visit(report)
    assert len(ids(plain, ".found")) > 10
    assert cells(plain) == cells(scripted)
    assert plain.locator(".status").inner_text() == scripted.locator(".status").inner_text()
    assert plain.locator("select:visible, input:visible, button:visible").count() == 0


def test_script_and_page_round_numbers_alike(visit, report):
    values = np.random.default_rng(1).normal(size=300) * 10.0 ** np.arange(-15, 15).repeat(10)
    texts = [*map(str, values), "", "inf", "-inf", "0.0", "317", "1.0", "0.99999", "99.96", "0.0001", "5e-324"]
    values = [float(text or "nan") for text in texts]
    assert visit(report).evaluate("values => values.map(formatted)", values) == [number(text) for text in texts]
    digits = [text.replace("nan", "") for text in map(repr, values)]
    assert visit(report).evaluate("values => values.map((value) => spelled(value))", values) == digits


def test_every_figure_is_drawn_and_saved(visit, report):
    page = drawn(visit(report))
    assert all(page.locator("img").evaluate_all("images => images.map(image => image.naturalWidth)"))
    shown = page.locator("figure:has(img), figure:has(.main-svg .trace)").count()
    assert shown == page.locator("figure").count() == len(list(report.folder.glob("figures/trial/*.svg"))) >= 8


@pytest.mark.parametrize(("width", "medium"), [(320, "screen"), (760, "screen"), (690, "print")])
def test_nothing_overflows_sideways(visit, report, width, medium):
    page = drawn(visit(report, width))
    page.emulate_media(media=medium)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator(".filters").is_visible() == (medium == "screen")


def test_a_page_with_the_top_rows_only_says_so_and_counts_all(visit, publish, result, monkeypatch):
    monkeypatch.setattr(page_module, "TABLE_BYTES", 3000)
    page = visit(publish({"trial": replace(result, details=Details())}))
    held, found = (
        int(re.search(r"holds only the (\d+) most", page.locator("body").inner_text())[1]),
        int((result.table["p_sd_maxt"] <= 0.05).sum()),
    )
    assert 0 < held < found
    assert page.locator(".status").inner_text().startswith(f"{found} findings")
    assert ids(page, ".found")[:held] == ids(page)[:held]
    page.get_by_label("Search").fill("gene1180")
    assert page.get_by_text("results.tsv has more").is_visible()
