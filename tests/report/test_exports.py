"""The workbook, the GWAS Catalog's table and the figures, read back by other libraries. All data are synthetic."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support.running import run_workflow

import jointnull as jn
from jointnull.cli.keys import parse_arguments
from jointnull.cli.one_process import analyze_files
from jointnull.report import exports
from jointnull.settings.config import AnalysisConfig


@pytest.fixture
def genotypes(tmp_path):
    """The variants are out of order, and one is on no human chromosome."""
    random, ids = np.random.default_rng(1), [f"s{sample}" for sample in range(80)]
    calls = random.binomial(2, 0.3, (5, 80))
    places = ["chrX\t5\trs1", "chr10\t9\tother", "chr2\t7\trs3", "chrM\t1\trs4", "scaffold\t1\trs5"]
    lines = ["##fileformat=VCFv4.2", "\t".join(["#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT", *ids])]
    for place, copies in zip(places, calls, strict=True):
        lines.append("\t".join([f"{place}\tA\tG\t.\t.\t.\tGT", *np.array(["0/0", "0/1", "1/1"])[copies]]))
    (tmp_path / "calls.vcf").write_text("\n".join(lines) + "\n")
    trait = pd.Series(calls[2] + random.normal(size=80), ids, name="trait")
    trait.to_csv(tmp_path / "trait.csv", index_label="sample")
    files = {"features": str(tmp_path / "calls.vcf"), "samples": str(tmp_path / "trait.csv")}
    return files | {"outcome": "trait", "test": "lm_outcome", "resamples": 99}, calls, trait


def test_the_workbook_has_every_number_and_keeps_labels_as_text(result, tmp_path, monkeypatch):
    monkeypatch.setattr(exports, "ROWS_IN_SHEET", 100)
    exports.publish(result, "xlsx", tmp_path / "r.xlsx")
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert book.sheetnames == ["Findings", "All results", "All results 2", "Methods"]
    rows = [row for name in book.sheetnames[1:3] for row in list(book[name].rows)[1:]]
    assert [(row[0].value, row[0].data_type) for row in rows] == [(name, "s") for name in result.table.index]
    column = 1 + list(result.table).index("p_sd_maxt")
    values = np.array([row[column].value for row in rows], dtype=float)
    assert values == pytest.approx(result.table["p_sd_maxt"].to_numpy(), rel=1e-14, nan_ok=True)
    header, *findings = book["Findings"].values
    marked = {row[0] for row in findings if row[header.index("in_sd_maxt")]}
    assert marked == set(result.table.index[result.table["p_sd_maxt"] <= 0.05])
    assert book["Methods"]["B1"].value.startswith("We tested 119 hypotheses")


def test_the_catalogs_table_has_its_columns_order_and_codes(genotypes, tmp_path):
    keys, calls, trait = genotypes
    analyze_files(keys | {"exports": ["gwas_ssf", "figures"]}, tmp_path / "out", 1, False)
    table = pd.read_csv(tmp_path / "out/gwas_ssf.tsv", sep="\t", keep_default_na=False)
    mandatory = "chromosome base_pair_location effect_allele other_allele beta standard_error effect_allele_frequency"
    assert list(table)[:8] == [*mandatory.split(), "p_value"]
    assert table["chromosome"].tolist() == [2, 10, 23, 25]
    assert table["rsid"].tolist() == ["rs3", "#NA", "rs1", "rs4"]
    first = table.iloc[0]
    assert (first["effect_allele"], first["other_allele"]) == ("G", "A")
    assert first["beta"] == pytest.approx(np.polyfit(calls[2], trait, 1)[0])
    assert first["effect_allele_frequency"] == pytest.approx(calls[2].mean() / 2)
    assert (tmp_path / "out/figures/genome.pdf").read_bytes().startswith(b"%PDF")
    assert ElementTree.parse(tmp_path / "out/figures/genome.svg").find(".//{*}text") is not None
    with pytest.raises(jn.InputError, match="for each copy"):
        analyze_files(keys | {"exports": "gwas_ssf", "coding": "dominant"}, tmp_path / "out", 1, False)


def test_an_export_that_cannot_be_made_says_why(counts):
    with pytest.raises(jn.InputError, match="needs variants"):
        counts.export("gwas_ssf")
    with pytest.raises(jn.InputError, match="needs a path"):
        counts.export("xlsx")


@pytest.mark.workflow
def test_the_workflow_writes_them_and_moves_only_its_own_aside(genotypes, tmp_path):
    keys, folder = genotypes[0], tmp_path / "results/scan"
    run_workflow(tmp_path, {"scan": keys | {"exports": ["xlsx", "gwas_ssf", "figures"]}})
    made = [folder / name for name in ("results.xlsx", "gwas_ssf.tsv", "figures/genome.pdf", "figures/genome.svg")]
    assert all(map(Path.exists, made))
    (folder / "figures/mine.svg").write_text("mine")
    run_workflow(tmp_path, {"scan": keys})
    assert not any(map(Path.exists, made))
    assert [path.name for path in (folder / "figures").iterdir()] == ["mine.svg"]


@pytest.mark.parametrize(("theirs", "ours"), [("lfc", "min-effect"), ("design", "formula"), ("condition", "outcome")])
def test_a_peers_name_for_an_option_points_to_ours(theirs, ours):
    with pytest.raises(jn.InputError, match=f"Here that is called '--{ours}'"):
        parse_arguments(["counts.csv", f"--{theirs}", "1"])
    with pytest.raises(jn.InputError, match=f"Here that is called '{ours.replace('-', '_')}'"):
        AnalysisConfig.parse({"features": "x", theirs: 1})
