"""Each recipe of the manual, as its page has it, finds the effects that were planted in synthetic files."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.families import siblings, write_plink

from tools.examples import BLOCK, page_of

SECTIONS = (section.partition("\n") for section in page_of("recipes").read_text().split("\n## ")[1:])
RECIPES = {title: BLOCK.findall(text) for title, _, text in SECTIONS}
GENES = [f"g{number}" for number in range(200)]
PLANTED = GENES[:3]


@pytest.fixture
def random():
    return np.random.default_rng(1)


@pytest.fixture
def follow(command):
    def run(title):
        ((language, code),) = RECIPES[title]
        program, *words = shlex.split(code)
        assert (language, program) == ("bash", "jointnull")
        return command(*words).out

    return run


def read(name="results.tsv"):
    return pd.read_csv(Path("jointnull-results", name), sep="\t", index_col=0)


def assert_found(table, planted, estimate=None):
    """The FWER list is what was planted, and the other lists hold it."""
    assert sorted(table.index[table["p_fwer"] <= 0.05]) == sorted(planted)
    assert (table.loc[planted, ["p_tppfp", "p_fdr"]] <= 0.05).all(axis=None)
    if estimate is not None:
        assert table.loc[planted, "estimate"].mean() == pytest.approx(estimate, rel=0.25)


def write_sheet(name="samples.csv", **columns):
    sheet = pd.DataFrame(columns).rename(index="s{}".format)
    sheet.to_csv(name, sep="," if name.endswith(".csv") else "\t", index_label="sample")
    return sheet


def write_matrix(name, values, sheet, features=GENES):
    pd.DataFrame(values.T, features, sheet.index).to_csv(name, sep="\t", index_label="id")


def effect(of_samples, genes=PLANTED):
    return np.outer(of_samples, np.isin(GENES, genes))


def counts(random, log2_effects, level=8):
    return random.negative_binomial(50, 50 / (50 + 2 ** (random.normal(level, 1, len(GENES)) + log2_effects)))


def test_every_recipe_has_a_test():
    source = Path(__file__).read_text()
    assert len(RECIPES) == 11
    assert [title for title in RECIPES if f'follow("{title}")' not in source] == []


def test_two_groups(follow, random):
    sheet = write_sheet(treatment=["treated", "control"] * 4, batch=["a"] * 4 + ["b"] * 4)
    batches = np.outer(sheet["batch"] == "b", random.normal(0, 0.5, len(GENES)))
    write_matrix("counts.tsv", counts(random, 2 * effect(sheet["treatment"] == "treated") + batches), sheet)
    follow("Two groups")
    assert_found(read(), PLANTED, 2)


def test_pairs(follow, random):
    sheet = write_sheet(tissue=["tumour", "normal"] * 5, patient=np.repeat(list("abcde"), 2))
    patients = random.normal(size=(5, len(GENES))).repeat(2, axis=0)
    write_matrix("counts.tsv", counts(random, 2 * effect(sheet["tissue"] == "tumour") + patients), sheet)
    follow("Pairs")
    assert_found(read(), PLANTED, 2)


def test_a_factorial_design(follow, random):
    sheet = write_sheet(sex=["male"] * 8 + ["female"] * 8, treatment=["treated", "control"] * 8)
    treated = sheet["treatment"] == "treated"
    effects = effect(treated & (sheet["sex"] == "male")) + effect(treated, GENES[3:6])
    write_matrix("counts.tsv", counts(random, 2 * effects), sheet)
    follow("A factorial design")
    assert_found(read(), PLANTED, 2)


def test_a_time_course(follow, random):
    patients = np.repeat(list("abcdefghijkl"), 4)
    sheet = write_sheet(arm=["control"] * 24 + ["drug"] * 24, week=[0, 2, 4, 8] * 12, patient=patients)
    levels, slopes = random.normal(size=(2, 12, len(GENES))).repeat(4, axis=1)
    trends = (0.03 * slopes + 0.5 * effect(sheet["arm"] == "drug")) * sheet[["week"]].to_numpy()
    write_matrix("log_expression.tsv", 8 + levels + trends + random.normal(0, 0.3, levels.shape), sheet)
    follow("A time course")
    assert_found(read(), PLANTED, 0.5)


def test_single_cells(follow, random):
    anndata = pytest.importorskip("anndata")
    status, donors = np.repeat(["healthy", "ill"], 200), np.repeat(list("abcdefghij"), 40)
    cells = write_sheet(status=status, donor=donors, cell_type=["B", "T"] * 200)
    effects = 2 * effect((cells["status"] == "ill") & (cells["cell_type"] == "T"))
    effects = effects + random.normal(0, 0.2, (10, len(GENES))).repeat(40, axis=0)
    labels = pd.DataFrame(index=pd.Index(GENES, dtype=object))
    obs = cells.astype(object).set_axis(cells.index.astype(object))
    anndata.AnnData(counts(random, effects, level=2), obs, labels).write_h5ad("cells.h5ad")
    follow("Single cells")
    assert_found(read("T/results.tsv"), PLANTED, 2)
    assert_found(read("B/results.tsv"), [])


def test_proteins(follow, random):
    sheet = write_sheet(pulldown=["bait", "control"] * 6)
    logs = random.normal(25, 2, len(GENES)) + random.normal(0, 0.3, (12, len(GENES)))
    logs[:, :4] = random.normal(28, 0.3, (12, 4))
    logs += 3 * effect(sheet["pulldown"] == "bait") - 20 * effect(sheet["pulldown"] == "control", ["g3"])
    table = pd.DataFrame(np.where(logs > 22, 2**logs, 0).round().T, GENES, "LFQ intensity " + sheet.index)
    table.to_csv("proteinGroups.txt", sep="\t", index_label="Protein IDs")
    follow("Proteins")
    assert_found(read(), [*PLANTED, "g3"])
    assert read().loc[PLANTED, "estimate"].mean() == pytest.approx(3, rel=0.25)
    assert "6 of 6" in read().loc["g3", "note"]


def test_a_microbiome(follow, random):
    sheet = write_sheet(diagnosis=["healthy", "cancer"] * 20, age=random.integers(40, 80, 40))
    logs = random.normal(0, 2, 60) + random.normal(size=(40, 60))
    logs[:, 0] = 4 + random.normal(size=40) + 4 * (sheet["diagnosis"] == "cancer")
    reads = random.multinomial(20_000, 2**logs / np.sum(2**logs, axis=1, keepdims=True))
    write_matrix("taxa.tsv", reads, sheet, [f"OTU{number}" for number in range(60)])
    follow("A microbiome")
    assert_found(read(), ["OTU0"], 4)


def test_pathways(follow, random):
    sheet = write_sheet(treatment=["treated", "control"] * 5)
    write_matrix("counts.tsv", counts(random, 0.5 * effect(sheet["treatment"] == "treated", GENES[:10])), sheet)
    lines = ("\t".join([f"set{number}", "synthetic", *GENES[10 * number : 10 * number + 10]]) for number in range(20))
    Path("pathways.gmt").write_text("\n".join(lines))
    follow("Pathways")
    sets = read("sets.tsv")
    assert_found(sets, ["set0"], 0.5)
    assert sets.loc["set0", ["direction", "lead"]].tolist() == ["up", "set0"]
    assert set(re.findall(r"g\d+", sets.loc["set0", "leading"])) == set(GENES[:10])


def test_several_drugs(follow, random):
    carries = random.random((100, 20)) < 0.2
    resistance = 10 ** (carries[:, [4, 9]] + random.normal(0, 0.3, (100, 2)))
    sheet = write_sheet("resistance.csv", IC50_a=resistance[:, 0], IC50_b=resistance[:, 1], year=2000)
    sequences = map("".join, np.where(carries, "F", "L"))
    Path("protease.fasta").write_text("".join(map(">{}\n{}\n".format, sheet.index, sequences)))
    follow("Several drugs")
    assert_found(read(), ["5F:IC50_a", "10F:IC50_b"], 1)
    assert read("outcomes.tsv")["findings"].to_dict() == {"IC50_a": 1, "IC50_b": 1}


def test_a_genome_scan(follow, random):
    x = siblings()
    cause = x.var().idxmax()
    height = 170 + 8 * x[cause].to_numpy() + random.normal(0, 3, 30).repeat(4) + random.normal(0, 3, 120)
    write_sheet("traits.tsv", height=height, sex=["female", "male"] * 60, age=random.integers(20, 70, 120))
    write_plink(Path("study"), x)
    assert "test: mixed" in follow("A genome scan")
    assert_found(read(), [cause], 8)
    assert read().loc[cause, ["allele", "locus"]].tolist() == ["A", cause]


def test_qtl(follow, random):
    sheet = write_sheet("covariates.tsv", age=random.integers(20, 70, 80), factor=random.normal(size=80))
    x = pd.DataFrame(random.binomial(2, 0.3, (80, 60)), sheet.index).add_prefix("rs")
    fixed = {"#CHROM": 1, "POS": 100_000 * np.arange(1, 61), "ID": x.columns, "REF": "A", "ALT": "G"}
    variants = pd.DataFrame(fixed | {"QUAL": ".", "FILTER": ".", "INFO": ".", "FORMAT": "GT"})
    calls = pd.DataFrame(np.array(["0/0", "0/1", "1/1"])[x.T], columns=sheet.index)
    Path("genotypes.vcf").write_text("##fileformat=VCFv4.2\n" + variants.join(calls).to_csv(sep="\t", index=False))
    starts, expression = 1_000_000 * np.arange(1, 6), random.normal(size=(5, 80)) + 3 * sheet["factor"].to_numpy()
    expression[0] += 2 * x["rs12"]
    genes = pd.DataFrame({"#chr": 1, "start": starts, "end": starts + 1, "gene_id": GENES[:5]})
    genes.join(pd.DataFrame(expression, columns=sheet.index)).to_csv("expression.bed", sep="\t", index=False)
    follow("QTL")
    assert_found(read("outcomes.tsv"), ["g0"])
    assert read("outcomes.tsv").loc["g0", "feature"] == "rs12"
