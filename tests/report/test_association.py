"""What the page and the Manhattan plot show of an association study."""

import re
from html import unescape

import numpy as np
import pandas as pd
import pytest
from release import program_0_2

import jointnull as jn
from jointnull.plots.view import View
from jointnull.report.findings import loci_table
from jointnull.report.methods import Bibliography, methods_paragraph
from jointnull.report.page import write_report
from jointnull.result.summary import association_lines


@pytest.fixture(scope="module")
def scan(tmp_path_factory):
    """Synthetic. Variants 10 to 12 are nearly the same, and they and variant 45 have effects."""
    random, path = np.random.default_rng(1), tmp_path_factory.mktemp("scan") / "calls.vcf"
    calls = random.binomial(2, 0.4, (60, 120))
    calls[11:13, 6:] = calls[10, 6:]
    ids = [f"s{sample}" for sample in range(120)]
    lines = ["##fileformat=VCFv4.2", "\t".join(["#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT", *ids])]
    for row, copies in enumerate(calls):
        start = f"{1 + row // 30}\t{1_000_000 * (1 + row % 30)}\t<v{row}>\tA\tG\t.\t.\t.\tGT"
        lines.append("\t".join([start, *np.array(["0/0", "0/1", "1/1"])[copies]]))
    path.write_text("\n".join(lines) + "\n")
    outcome = pd.Series(1.5 * calls[10] - calls[45] + random.normal(size=120), ids)
    return jn.analyze(jn.read_features(path), outcome, test="mixed", resamples=400, threads=1)


def test_each_locus_has_its_lead_span_and_count(scan):
    table, loci = scan.table, loci_table(View(scan, "sd_maxt", 0.05))
    lead = table.loc[["<v10>", "<v11>", "<v12>"], "p_parametric"].idxmin()
    assert loci["names"] == [lead, "<v45>"]
    assert loci["text"]["Span"] == ["11,000,000 to 13,000,000", ""]
    assert loci["text"]["Position"][1] == "16,000,000"
    assert loci["numbers"]["Findings"] == ["3", "1"]
    assert float(loci["numbers"]["Frequency"][1]) == table.loc["<v45>", "frequency"]
    assert loci_table(View(scan.subset(["<v45>", "<v0>"]), "sd_maxt", 0.05))["names"] == ["<v45>"]
    assert loci_table(View(scan.subset(["<v0>"]), "sd_maxt", 0.05)) is None


def test_the_manhattan_plot_has_both_thresholds_of_their_level_and_names_the_leads(scan):
    def heights(axes):
        return [line.get_ydata()[0] for line in axes.lines if ", p = " in line.get_label()]

    axes, own = scan.plot("genome").axes[0], scan.details.by_products["association"]["threshold"]
    assert heights(axes) == pytest.approx(-np.log10([own, 0.05 / 60]))
    assert {text.get_text() for text in axes.texts} == set(scan.table["locus"]) - {""}
    assert not heights(scan.plot("genome", alpha=0.2).axes[0])


def test_the_page_has_the_studys_figures_and_no_plots_of_expression(scan, tmp_path):
    write_report(scan, tmp_path / "page.html")
    text = (tmp_path / "page.html").read_text()
    assert all(line.replace("`", "") in unescape(re.sub("</?code>", "", text)) for line in association_lines(scan))
    assert re.search(r'class="loci".*?&lt;v45&gt;.*?</table>', text, re.S)
    assert "Plot: Manhattan plot" in text
    assert "Principal components" not in text


def test_the_methods_say_where_the_kinship_came_from(tmp_path):
    people, variants = program_0_2.association(tmp_path, 0.25)

    def methods(**keys):
        result = jn.analyze(variants, people["trait"], test="mixed", resamples=19, **keys)
        result.save(tmp_path / "saved", data=False)
        return methods_paragraph(jn.load_result(tmp_path / "saved"), None, False, Bibliography())

    assert "kinship was estimated from the variants on the other chromosomes." in methods()
    assert "kinship was estimated from all features." in methods(leave_out_chromosome=False)
    assert "kinship was given" in methods(kinship=np.eye(120))
    selected = methods(select=["v0", "v100", "v200"])
    assert "from 240 features on all chromosomes" in selected
    assert "other chromosomes" not in selected
