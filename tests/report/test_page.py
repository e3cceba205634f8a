"""What the page holds, for each kind of analysis and study."""

import html
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support.running import jointnull, run_workflow

from jointnull.errors import InputError
from jointnull.io.tables import write_table
from jointnull.report.analysis import read_truth
from jointnull.result.record import Details, Facts, Record
from jointnull.settings.analysis import Settings
from jointnull.simulation.paper import simulate_tables, table_rows


def words(report, section=None):
    text = re.sub(r"<(script|style).*?</\1>", "", report.html, flags=re.S)
    if section:
        text = re.search(rf'<section id="{section}".*?</section>', text, flags=re.S)[0]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", text)).split())


def pvalue_result(neglog10, **details):
    adjusted = np.maximum(neglog10 - np.log10(len(neglog10)), 0)
    logs = {"neglog10_p_parametric": neglog10, "neglog10_p_bonferroni": adjusted}
    pvalues = {name.removeprefix("neglog10_"): 10.0**-values for name, values in logs.items()}
    table = pd.DataFrame({"id": [f"rs{i}" for i in range(len(neglog10))], **pvalues, **logs, "note": ""})
    facts = Facts(hypotheses=len(table), tested=int(table["p_parametric"].count()))
    settings = Settings.parse({"procedures": ["bonferroni"]})
    return Record(table.set_index("id"), settings, [], None, facts, Details(**details.get("genome", {})))


def test_the_page_opens_with_findings_guarantee_truth_and_warnings(report, result):
    found = (result.table["p_sd_maxt"] <= 0.05).to_numpy()
    opening = words(report, "summary")
    assert f"{found.sum()} findings among 119 hypotheses tested, by step-down maxT at level 0.05." in opening
    assert "only asymptotic" in opening
    assert f"synthetic truth: {found[:30].sum()} of the 30 planted effects" in opening
    assert all(warning.split("`")[0].strip() in opening for warning in result.warnings)


def test_counts_for_every_procedure_and_level_with_what_was_dropped(report, result):
    text = words(report, "analysis-1")
    for name in result.settings.procedures:
        found = [(result.table[f"p_{name}"] <= alpha).to_numpy() for alpha in (0.05, 0.1)]
        assert f"{name} " + " ".join(f"{rows.sum()} ({rows[30:].sum()} false)" for rows in found) in text
    assert "Dropped: samples without an outcome 3" in text
    assert "Hypotheses that could not be tested 1" in text


def test_saved_figures_of_synthetic_data_say_so(report):
    files = list(report.folder.glob("figures/trial/*.svg"))
    assert {"genome", "volcano", "null", "rejections", "intervals", "empirical_bayes"} <= {file.stem for file in files}
    assert all("synthetic data" in file.read_text() for file in files)


def test_the_null_plot_says_which_findings_the_cap_admits(counts, publish):
    wide = replace(counts, details=replace(counts.details, maxima=100 * counts.details.maxima))
    capped = int((counts.details.by_products["cap of sd_maxt_capped"]["pvalues"] <= 0.05).sum())
    assert f"the cap admits {capped} of those" in words(publish({"wide": wide}))


def test_a_truth_file_that_does_not_fit_is_refused(tmp_path):
    for content, message in (("id\tkind\na\tplanted\n", "needs the columns"), ("id\ttruth\nz\tplanted\n", "none of")):
        (tmp_path / "truth.tsv").write_text(content)
        with pytest.raises(InputError, match=message):
            read_truth(str(tmp_path / "truth.tsv"), pd.Index(["a", "b"]))


def test_a_large_table_of_pvalues_gives_a_small_page_with_exact_counts(publish):
    count = 100_000
    neglog10 = -np.log10(np.random.default_rng(1).random(count))
    neglog10[:60_000:2] += 400
    genome = {"regions": np.repeat(np.arange(1, 21).astype(str), count // 20), "positions": np.arange(count)}
    result = pvalue_result(neglog10, genome=genome)
    report = publish({"gwas": result})
    text = words(report)
    assert report.path.stat().st_size < 5e6
    assert f"{(result.table['p_bonferroni'] <= 0.05).sum():,} findings among 100,000" in text
    assert "most significant of 100,000 rows" in text
    assert "Their p-values were taken as given." in text
    assert "synthetic" not in text
    assert "resamples" not in text


def test_an_analysis_with_nothing_to_test_still_has_a_page(publish):
    assert "No findings among 0 hypotheses" in words(publish({"empty": pvalue_result(np.full(3, np.nan))}))


def test_calibration_warns_advises_and_claims_no_pass_it_lacks(publish, result, tmp_path):
    rows = [
        ("sd_maxt", 0.05, 0, None, None, None, "not testable", "Shuffling can't test it."),
        ("aug_gfwer", 0.05, 200, 0.04, 0.02, 0.08, "consistent", ""),
        ("eb_tppfp", 0.05, 200, 0.3, 0.24, 0.37, "above level", "Use `aug_tppfp`."),
    ]
    columns = ["procedure", "alpha", "runs", "rate", "low", "high", "verdict", "advice"]
    write_table(tmp_path / "trial/calibration.tsv", pd.DataFrame(rows, columns=columns))
    report = publish({"trial": replace(result, details=Details())}, {"calibration": True}, folder=tmp_path)
    assert re.search(r"empirical Bayes TPPFP erred in 30.0% .*Use aug_tppfp", words(report, "summary"))
    text = words(report, "analysis-1")
    assert "complete null only" in text
    assert "no pass is claimed: step-down maxT. Shuffling can't test it." in text
    assert text.count("consistent") == 1
    assert (tmp_path / "figures/trial/calibration.svg").exists()


def test_the_papers_tables_stand_beside_ours_without_any_analysis(publish, visit, tmp_path):
    table = pd.DataFrame(table_rows(simulate_tables(range(3), 1)))
    write_table(tmp_path / "simulation/paper_tables.tsv", table)
    report = publish({}, folder=tmp_path, paper_tables={"runs": 3})
    text = words(report, "paper")
    rows = table.query("table == 6 and alpha == 0.1").set_index(["procedure", "design"])
    expected = "α = 0.1, power"
    for name in ("eb_tppfp", "aug_tppfp", "lr_restricted"):
        stated, equal = rows.loc[name, "stated"], rows.loc[name, "equicorrelated"]
        expected += f" {stated.published_power:.3f}".replace("nan", "–")
        expected += "".join(f" {row.power:.3f} ±{row.power_se:.3f}" for row in (stated, equal))
    assert expected in text.split("Table 6:")[1].split("Table 7:")[0]
    assert len(re.findall(r"Table \d:", text)) == 9
    assert "our inference" in text
    page = visit(report, 320)
    assert page.evaluate("document.documentElement.scrollWidth") <= 320
    page.set_viewport_size({"width": 690, "height": 800})
    page.emulate_media(media="print")
    assert page.evaluate("document.documentElement.scrollWidth") <= 690


def test_a_simulation_has_curves_and_names_rates_above_their_level(publish, tmp_path):
    grid = [(shape, shift, name) for shape in ("equal", "ar1") for shift in (2, 3) for name in ("holm", "bh")]
    table = pd.DataFrame(grid, columns=["correlation", "shift", "procedure"]).assign(alpha=0.05, runs=500)
    for rate, value in {"fwer": 0.2, "gfwer": 0.0, "tppfp": 0.1, "fdr": 0.06, "pcer": 0.0, "power": 0.5}.items():
        table[rate], table[f"{rate}_se"] = value, 0.01
    write_table(tmp_path / "simulation/grid.tsv", table.assign(note=[""] * 7 + ["refused in 3 runs"]))
    report = publish({}, folder=tmp_path, simulations={"grid": {"procedures": ["holm", "bh"]}})
    assert "than chance explains, in 4 of 8 cases" in words(report, "summary")  # Holm's FWER, but not the FDR of BH
    table = table[:1].assign(runs=200, fwer=18 / 200, fwer_se=0.0202, note="")  # within two standard errors
    write_table(tmp_path / "one/simulation/grid.tsv", table)
    assert "in 1 of 1 case" in words(publish({}, folder=tmp_path / "one", simulations={"grid": {"procedures": "holm"}}))
    assert "refused in 3 runs" in words(report, "simulation-1")
    assert sorted(file.name for file in tmp_path.glob("figures/simulation/*")) == ["grid-1.svg", "grid-2.svg"]


@pytest.mark.workflow
def test_snakemakes_own_report_holds_the_page_and_the_figures(tmp_path):
    (tmp_path / "p.tsv").write_text("id\tp\na\t0.001\nb\t0.4\nc\t0.03\n")
    run_workflow(tmp_path, {"given": {"pvalues": "p.tsv"}}, "--cores", 1)
    jointnull("run", "config.yaml", "--report", "all.html", folder=tmp_path)
    bundle = (tmp_path / "all.html").read_text()
    for part in ("report.html", "rejections.svg", "explains how to read it"):
        assert part in bundle
