"""The tasks of a biologist who has only the page. All data are synthetic."""

from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from support.pages import drawn, firefox, packed_text
from support.slurm import wait_for

import jointnull as jn
from jointnull.cli.one_process import analyze_files
from jointnull.report import page as page_module
from jointnull.report.privacy import public
from jointnull.report.wording import overview

ODD = '<a href="x">a</a> & %{x} $1$'


def analysed(folder, **keys):
    analyze_files({"resamples": 300} | keys, folder / "out", 1, False)
    return SimpleNamespace(path=folder / "out/report.html", result=jn.load_result(folder / "out"))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Counts of three arms. In arm b, genes 1 to 19 rise and 20 to 29 fall. The last is never counted."""
    folder, random = tmp_path_factory.mktemp("home of the sender"), np.random.default_rng(1)
    arms, means = np.repeat(["a", "b", "c/<i>"], 6), np.full((300, 18), 200.0)
    means[:20, 6:12], means[20:30, 6:12], means[-1] = 900, 40, 0
    counts = pd.DataFrame(random.poisson(means * random.lognormal(0, 0.15, means.shape))).add_prefix("s")
    counts.index = pd.Index([ODD, *(f"g{number}" for number in range(1, 300))], name="gene")
    counts.to_csv(folder / "counts.csv")
    pd.DataFrame({"sample": [*counts, "s99"], "arm": [*arms, "a"]}).to_csv(folder / "sheet.csv", index=False)
    sets = (f"set{k}\tabout {k}\t" + "\t".join(counts.index[1 + 10 * k : 11 + 10 * k]) for k in range(29))
    (folder / "sets.gmt").write_text("\n".join(sets))
    files = {"features": "counts.csv", "samples": "sheet.csv", "sets": "sets.gmt"}
    keys = {"outcome": "arm", "contrasts": {"b-a": [-1, 1, 0], "c/<i>-a": [-1, 0, 1]}, "title": "A <b>trial</b>"}
    return analysed(folder, **{key: str(folder / name) for key, name in files.items()}, **keys)


@pytest.fixture(scope="module")
def scan(tmp_path_factory):
    """Variants 10 to 12 are nearly the same, and have an effect on the trait and on the first gene."""
    folder, random = tmp_path_factory.mktemp("scan"), np.random.default_rng(1)
    calls, ids = random.binomial(2, 0.4, (60, 120)), [f"s{sample}" for sample in range(120)]
    calls[11:13, 9:] = calls[10, 9:]
    lines = ["##fileformat=VCFv4.2", "\t".join(["#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT", *ids])]
    for row, copies in enumerate(calls):
        start = f"chr{1 + row // 30}\t{10_000 * (1 + row % 30)}\trs{row}\tA\tG\t.\t.\t.\tGT"
        lines.append("\t".join([start, *np.array(["0/0", "0/1", "1/1"])[copies]]))
    (folder / "calls.vcf").write_text("\n".join(lines) + "\n")
    traits = pd.DataFrame({"trait": 1.5 * calls[10] + random.normal(size=120), "other": random.normal(size=120)}, ids)
    traits.to_csv(folder / "traits.csv", index_label="sample")
    places = pd.DataFrame({"#chr": "chr1", "start": 99_999, "end": 100_000, "gene_id": list(traits)})
    places.join(traits.T.reset_index(drop=True)).to_csv(folder / "genes.bed", sep="\t", index=False)

    def run(name, **keys):
        return analysed(folder / name, features=str(folder / "calls.vcf"), **keys)

    return SimpleNamespace(run=run, calls=calls, sheet=str(folder / "traits.csv"), genes=str(folder / "genes.bed"))


def ids(page, table="results"):
    return page.locator(f"table.{table} tbody th").all_text_contents()


def traces(page, figure):
    script = "plot => plot.data.map(({name, x, y, text, marker}) => ({name, x, y, text, colour: marker?.color}))"
    return drawn(page, figure).locator(f"{figure} .plot").first.evaluate(script)


def findings_in(page, figure):
    return {x for trace in traces(page, figure) if (trace["name"] or "").startswith("finding") for x in trace["x"]}


def point_at(page, figure, x, y):
    plot = drawn(page, figure).locator(f"{figure} .plot")
    plot.scroll_into_view_if_needed()
    script = (
        "(plot, at) => ['xaxis', 'yaxis'].map((k, i) => plot._fullLayout[k].l2p(at[i]) + plot._fullLayout[k]._offset)"
    )
    (left, top), box = plot.evaluate(script, [x, y]), plot.bounding_box()
    page.mouse.move(box["x"] + left, box["y"] + top, steps=2)
    return page.wait_for_selector(".hovertext").text_content()


def saved(page, button):
    with page.expect_download() as download:
        button.click()
    return download.value.suggested_filename, Path(download.value.path())


def test_the_first_screen_answers_the_question_and_leads_to_the_rows(visit, study):
    page, table = visit(study), study.result.table
    assert page.locator("h1").inner_text() == "A <b>trial</b>"
    assert page.locator("time").is_visible()
    for row, name in zip(page.locator("table.lists tbody tr").all(), ("fwer", "tppfp", "fdr"), strict=True):
        signs = table["estimate"][table[f"p_{name}"] <= 0.05]
        expected = [len(signs), (signs > 0).sum(), (signs < 0).sum()]
        assert list(map(int, row.locator(".number").all_inner_texts())) == expected
    assert page.locator(".card .warning").first.bounding_box()["y"] < 800
    page.locator("table.lists tbody tr").last.get_by_role("button").last.click()
    assert sorted(ids(page)) == sorted(table.index[(table["p_fdr"] <= 0.05) & (table["estimate"] < 0)])
    main = page.locator("[data-role=main]")
    main.get_by_label("Effect at least").fill("2.3")
    main.get_by_label("Contrast").select_option("b-a")
    name, file = saved(page, main.get_by_role("button", name="Download TSV"))
    assert name == "arm_results_fdr-0.05-findings_down_effect-2.3_b-a.tsv"
    expected = table.query("p_fdr <= 0.05 and estimate <= -2.3 and contrast == 'b-a'")
    assert 0 < len(expected) < 10
    assert sorted(pd.read_csv(file, sep="\t")["id"]) == sorted(expected.index)


def test_points_name_themselves_and_open_their_rows_values_and_sets(visit, study):
    page, table, volcano = visit(study), study.result.table, "[data-kind=volcano]"
    main = page.locator("[data-role=main]")
    for procedure, contrast in (("fdr", "c/<i>-a"), ("fdr", "b-a"), ("fwer", "b-a")):
        main.get_by_label("List").select_option(procedure)
        main.get_by_label("Contrast").select_option(contrast)
        found = table[(table[f"p_{procedure}"] <= 0.05) & (table["contrast"] == contrast)]
        assert sorted(findings_in(page, volcano)) == pytest.approx(sorted(found["estimate"]), rel=1e-6)
    for name in (f"{ODD}:b-a", "g25:b-a"):
        row = table.loc[name]
        assert point_at(page, volcano, row["estimate"], -np.log10(row["p_parametric"])).startswith(
            f"{name}, adjusted p"
        )
    page.mouse.down()
    page.mouse.up()
    assert page.locator(".results [aria-current] th").inner_text() == "g25:b-a"
    assert f"95% interval from {row['ci_low']:.2f}".replace("-", "−") in page.locator(".panel p").first.inner_text()
    data = study.result.opened().dataset
    groups = [trace["y"] for trace in traces(page, ".panel") if trace["text"]]
    assert np.array(groups) == pytest.approx(data.rows.take(np.array([25])).reshape(3, 6), rel=1e-4)
    assert page.locator(".panel .xtick text").all_text_contents() == ["a (6)", "b (6)", "c/<i> (6)"]
    page.locator(".panel li").get_by_role("button", name="set2").click()
    page.get_by_role("button", name="Show its features").click()
    assert sorted(ids(page)) == [f"g{number}:b-a" for number in range(21, 31)]
    name, file = saved(page, page.locator(volcano).get_by_role("button", name="Save SVG"))
    texts = " ".join("".join(node.itertext()) for node in ElementTree.parse(file).iterfind(".//{*}text"))
    assert (name, "log2 fold" in texts, "b-a" in texts) == ("arm_volcano_b-a.svg", True, True)
    assert page.locator(".plot a").count() == 0


def test_a_pasted_column_finds_those_ids_and_says_why_others_lack(visit, study):
    page = visit(study)
    search = page.locator("[data-role=main]").get_by_label("Search")
    page.get_by_label("Contrast").first.select_option("b-a")
    search.fill("G2\r\ng3\ng299\nnowhere\n")
    assert sorted(ids(page)) == ["g2:b-a", "g3:b-a"]
    said = page.locator(".lacking").first.inner_text()
    assert "Not tested: g299, left out among the features without" in said
    assert "Not in the results: nowhere." in said
    search.fill("g2")
    page.locator(".results thead").get_by_role("button", name="Estimate").click()
    assert (ids(page)[0], len(ids(page))) == ("g2:b-a", 50)


def test_a_phone_keeps_the_ids_in_view_and_follows_the_dark_theme(visit, study):
    page = visit(study, 360, color_scheme="dark")
    before = page.locator(".results tbody th").first.bounding_box()["x"]
    page.locator(".explorer .scroll").first.evaluate("box => box.scrollLeft = 400")
    assert page.locator(".results tbody th").first.bounding_box()["x"] == pytest.approx(before, abs=1)
    assert page.locator(".results tbody td").first.bounding_box()["x"] < before
    paper = "getComputedStyle(document.body).backgroundColor"
    assert page.evaluate(paper) == "rgb(20, 25, 31)"
    page.get_by_role("button", name="Light theme").click()
    assert page.evaluate(paper) == "rgb(255, 255, 255)"


def test_a_locus_opens_with_its_linkage_and_a_region_filters(visit, scan):
    made = scan.run("one", samples=scan.sheet, outcome="trait")
    page, lead = visit(made), made.result.table["p_parametric"].idxmin()
    page.locator(".loci").get_by_role("button", name=lead).click()
    (region,) = (trace for trace in traces(page, ".panel") if isinstance(trace["colour"], list))
    rows = [int(text.split(",")[0].removeprefix("rs")) for text in region["text"]]
    assert sorted(rows) == list(range(30))
    assert region["colour"] == pytest.approx(np.corrcoef(scan.calls)[int(lead[2:]), rows] ** 2, abs=1e-6)
    assert page.locator(".panel .annotation-text").all_text_contents() == [lead]
    for typed in ("2:20,000-40,000", "chr2:20-40kb"):
        page.get_by_label("Region").fill(typed)
        assert sorted(ids(page)) == ["rs31", "rs32", "rs33"]


def test_outcomes_and_cis_qtl_use_the_same_parts(visit, scan):
    page = visit(scan.run("many", samples=scan.sheet, outcomes=["trait", "other"]))
    page.locator("table.outcomes").get_by_role("button", name="other").click()
    page.get_by_role("button", name="Show its features").click()
    assert {name.split(":")[1] for name in ids(page)} == {"other"}
    assert not findings_in(page, "[data-kind=genome]")
    made = scan.run("cis", outcomes=scan.genes, window=100_000)
    page, lead = visit(made), made.result.outcomes.loc["trait", "feature"]
    page.locator(".results").get_by_role("button", name="trait").click()
    sizes = np.bincount(scan.calls[int(lead[2:])])
    ticks = drawn(page, ".panel").locator(".panel figure").last.locator(".xtick text").all_text_contents()
    assert ticks == [f"{copies} ({size})" for copies, size in enumerate(sizes)]
    assert page.locator(".panel .annotation-text").all_text_contents() == [lead]
    page.get_by_role("button", name="Show its variants").click()
    assert sorted(ids(page, "pairs")) == sorted(made.result.table.query("outcome == 'trait'").index)


def test_survival_times_show_their_events_and_a_model_names_its_blocks_and_null_value(visit, tmp_path):
    random, page = np.random.default_rng(1), SimpleNamespace(path=tmp_path / "page.html")
    x, sheet = random.normal(size=(30, 5)), pd.DataFrame({"time": random.exponential(size=30)})
    jn.analyze(x, sheet.assign(dead=1 * (np.arange(30) >= 10)), test="cox", resamples=50).report(page.path)
    (page := visit(page)).locator(".results tbody button").first.click()
    assert {own["name"]: len(own["x"]) for own in traces(page, ".panel")} == {"dead: 0": 10, "dead: 1": 20}
    pairs = pd.Series(np.arange(30) // 2, name="patient")
    result = jn.analyze(x, pd.Series(np.arange(30) % 2), blocks=pairs, test="t_paired", null_value=2, resamples=50)
    assert "compared within patient, against a null value of 2," in overview(result)
    assert "An estimate" not in str(jn.analyze(x, np.arange(30) % 3, test="f", resamples=50))


def test_a_page_that_lacks_room_carries_the_findings_values_and_says_so(study, tmp_path, monkeypatch):
    monkeypatch.setattr(page_module, "TABLE_BYTES", 20_000)
    study.result.report(tmp_path / "page.html")
    assert "holds each sample&#39;s values only for the" in (tmp_path / "page.html").read_text()
    study.result.report(tmp_path / "page.html", values=False)
    assert '"values":null' in packed_text((tmp_path / "page.html").read_text())


def test_the_page_has_no_folder_of_its_sender(study):
    html = study.path.read_text()
    assert "sheet.csv" in html
    assert not any(part in html + packed_text(html) for part in ("sender", "pytest-"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("/home/a b/x.tsv: has 3 rows, /data/y.csv has 2", "x.tsv: has 3 rows, y.csv has 2"),
        (r"in 'C:\Users\me\x.tsv' and (~/code/f.py:score)", "in 'x.tsv' and (f.py:score)"),
        ("mg/kg/day, a / b, data/x.tsv", "mg/kg/day, a / b, data/x.tsv"),
    ],
)
def test_only_absolute_paths_are_shortened(text, expected):
    assert public(text, ["data/x.tsv"]) == expected


def test_firefox_saves_a_table_and_a_figure(study, tmp_path):
    with firefox(tmp_path) as send:
        send("Navigate", url=study.path.as_uri())
        wait_for(
            lambda: send("ExecuteScript", script="return document.body.dataset.plots", args=[])["value"] == "drawn"
        )
        for selector, name in (("[name=download]", "arm_results.tsv"), (".live button", "arm_volcano.svg")):
            send("ExecuteScript", script="document.querySelector(arguments[0]).click()", args=[selector])
            wait_for(lambda name=name: (tmp_path / name).exists() and (tmp_path / name).stat().st_size)
    expected = (study.path.parent / "results.tsv").read_text().splitlines()
    assert sorted((tmp_path / "arm_results.tsv").read_text().splitlines()) == sorted(expected)
    assert ElementTree.parse(tmp_path / "arm_volcano.svg").find(".//{*}path") is not None
