"""Proteins, microbiomes and bacterial genomes as their tools write them, and sample IDs that tools have respelled."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.formats import assert_same, frame_of, load, write

import jointnull as jn
from jointnull.io import text as compression
from jointnull.parsing.spellings import respelled

pytestmark = pytest.mark.filterwarnings("ignore::jointnull.AnalysisWarning")

FIELD = Path(__file__).parents[1] / "fixtures" / "field"


def said(dataset, code):
    return " ".join(given for given in dataset.notices if given.code == code)


def analysed(folder, features, outcome):
    sheet = jn.read_samples(FIELD / folder / "samples.tsv")
    return jn.analyze(FIELD / folder / features, sheet[outcome], test="auto", resamples=499)


@pytest.mark.parametrize("folder", ["maxquant_lfq_zeros", "maxquant_experiment_names"])
def test_maxquant(folder):
    result = analysed(folder, "proteinGroups.txt", "group")
    found = result.table[result.table["p_fwer"] <= 0.05]
    assert (list(found.index), len(result.table)) == ([f"P1000{i}" for i in range(6)], 57)
    logs = np.log2(jn.read_features(FIELD / folder / "proteinGroups.txt", missing_values=0)[found.index])
    assert found["estimate"].tolist() == pytest.approx((logs[4:].mean() - logs[:4].mean()).tolist())
    assert "'REV__P1', 'CON__P2', 'P10099'" in " ".join(result.warnings)


def test_another_measure_of_maxquant():
    path = FIELD / "maxquant_lfq_zeros" / "proteinGroups.txt"
    assert jn.read_features(path, value_column="ibaq").loc["iBAQ a_2", "P10000"] == 2848188
    assert jn.read_features(path, samples=["iBAQ a_2"]).loc["iBAQ a_2", "P10000"] == 2848188
    with pytest.raises(jn.InputError, match="Choose from 'LFQ intensity', 'iBAQ'"):
        jn.read_features(path, value_column="Intensity")


def test_the_protein_tables_of_diann_and_fragpipe(tmp_path):
    diann = "Protein.Group\tProtein.Ids\tGenes\tN.Sequences\tD:\\raw\\a1.raw\tD:\\raw\\b1.raw\n"
    diann += "P1\tP1\tG1\t4\t1e5\t\nCont_P2\tCont_P2\tALB\t9\t3e6\t4e6\nP3\tP3\tG3\t2\t2e5\t3e5\n"
    sheet = write(tmp_path / "s.csv", "sample,group\nb1,b\na1,a\n")
    dataset = load(write(tmp_path / "pg_matrix.tsv", diann), sheet, outcome="group")
    assert (dataset.feature_ids, dataset.annotation["symbol"]) == (["P1", "P3"], ["G1", "G3"])
    assert (dataset.kind.name, list(dataset.design.column("outcome").values)) == ("intensities", [0, 1])
    fragpipe = "Protein\tGene\ta1 Intensity\tb1 Intensity\ta1 MaxLFQ Intensity\tb1 MaxLFQ Intensity\t"
    fragpipe += "Indistinguishable Proteins\nsp|P1\tG1\t1\t2\t3\t4\t\ncontam_sp|P2\tG2\t5\t6\t7\t8\t\n"
    assert frame_of(load(write(tmp_path / "c.tsv", fragpipe), sheet, outcome="group")).values.tolist() == [[3], [4]]


def test_olink():
    folder = FIELD / "olink_long"
    expected = pd.read_csv(folder / "npx.csv").pivot(index="SampleID", columns="UniProt", values="NPX")
    dataset = load(folder / "npx.csv", folder / "samples.tsv", outcome="group")
    assert_same(frame_of(dataset), expected)
    assert dataset.annotation["symbol"][0] == "PROT0"
    with pytest.raises(jn.InputError, match="format: long"):
        load(folder / "npx.csv", folder / "samples.tsv", outcome="group", format="matrix")


def tidy(samples=6, features=40):
    index = pd.MultiIndex.from_product([[f"s{i}" for i in range(samples)], [f"g{j:03}" for j in range(features)]])
    values = np.random.default_rng(0).normal(size=len(index)).round(6)
    return pd.DataFrame({"value": values}, index).rename_axis(["sample", "gene"]).reset_index()


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 99), st.sampled_from([",", "\t", ";"]), st.sampled_from([300, 1 << 20]), st.booleans())
def test_a_long_table_is_its_pivot(tmp_path_factory, seed, delimiter, block, quoted):
    table = tidy().sample(frac=0.9, random_state=seed)
    table.iloc[seed, 2] = np.nan
    path = tmp_path_factory.mktemp("long") / "x.txt"
    table.to_csv(path, sep=delimiter, index=False, quoting=2 * quoted, decimal="," if delimiter == ";" else ".")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compression, "BLOCK_BYTES", block)
        found = jn.read_features(path, format="long")
    assert_same(found.sort_index().sort_index(axis=1), table.pivot(index="sample", columns="gene", values="value"))


def test_a_long_table_with_other_headings_or_its_own_outcome(tmp_path):
    table = tidy().assign(group=lambda own: np.where(own["sample"] < "s3", "a", "b"))
    expected = table.pivot(index="sample", columns="gene", values="value")
    table.to_csv(path := tmp_path / "x.csv", index=False)
    dataset = load(path, outcome="group")
    assert_same(frame_of(dataset), expected)
    assert list(dataset.design.column("outcome").values) == [0, 0, 0, 1, 1, 1]
    table.iloc[:, :3].set_axis(["tube", "thing", "level"], axis=1).to_csv(path, index=False)
    assert_same(jn.read_features(path, samples=expected.index), expected)
    table.iloc[5, 3] = "b"
    table.to_csv(path, index=False)
    with pytest.raises(jn.InputError, match="lines 2 and 7: 'group' differs"):
        load(path, outcome="group")


def test_two_values_for_one_cell(tmp_path):
    table = tidy().rename(columns={"value": "NPX"}).assign(Panel="CM")
    pd.concat([table, table[:1].assign(NPX=9)]).to_csv(path := tmp_path / "x.csv", index=False)
    with pytest.raises(jn.InputError, match="lines 2 and 242: 'g000' has two different values in 's0'"):
        jn.read_features(path)
    assert len(jn.read_features(path, samples=["s1", "s2"]).columns) == 40
    pd.concat([table, table[:1].assign(NPX=9, Panel="INF")]).to_csv(path, index=False)
    assert jn.read_features(path).loc["s0", ["g000 (CM)", "g000 (INF)"]].tolist() == [table["NPX"][0], 9]


@pytest.mark.parametrize("name", ["report.tsv", "report.parquet"])
def test_the_report_of_diann(tmp_path, name):
    table = tidy().set_axis(["Run", "Protein.Group", "PG.MaxLFQ"], axis=1)
    table["PG.MaxLFQ"] = (1e6 * np.exp(table["PG.MaxLFQ"])).round()
    report = pd.concat(
        [table.assign(**{"Precursor.Id": f"PEP{i}", "RT": i, "IM": 1.0, "Q.Value": 0.001}) for i in (1, 2)]
    )
    report.to_csv(tmp_path / name, sep="\t", index=False) if "tsv" in name else report.to_parquet(tmp_path / name)
    assert_same(
        jn.read_features(tmp_path / name), table.pivot(index="Run", columns="Protein.Group", values="PG.MaxLFQ")
    )


def test_nested_ranks():
    path = FIELD / "metaphlan_ranks" / "merged.txt"
    assert "rank: species" in said(load(path), "nested-features")
    groups = list("aaaabbbb")
    assert [name[-4:] for name in jn.analyze(path, groups, test="auto").table.index] == ["G0_x", "G1_x"]
    assert [name[-5:] for name in jn.analyze(path, groups, test="auto", rank="genus").table.index] == ["g__G0", "g__G1"]
    pathways = pd.DataFrame(np.arange(1.0, 33).reshape(8, 4), columns=["A", "A|g__X.s__Y", "A|unclassified", "B"])
    assert list(jn.analyze(pathways, groups, test="auto").table.index) == ["A", "B"]


def test_presence_of_genes_and_kmers(tmp_path):
    scoary = FIELD / "scoary_zero_one" / "Gene_presence_absence.csv"
    assert_same(jn.read_features(scoary), pd.read_csv(scoary, index_col=0).iloc[:, 13:].T)
    roary = FIELD / "roary_locus_tags" / "gene_presence_absence.csv"
    assert_same(jn.read_features(roary), pd.read_csv(roary, index_col=0).iloc[:, 13:].notna().T * 1)
    kmers = jn.read_features(FIELD / "pyseer_kmers" / "kmers.txt", samples=[f"s{i}" for i in range(1, 9)])
    assert kmers.sort_index().iloc[:, 0].tolist() == [0, 0, 1, 1, 0, 0, 0, 1]
    many = write(tmp_path / "k.txt", "ACGT | s1:1 s2:1\n" * 50)
    assert list(jn.read_features(many, samples=["s1", "s2", "s3"]).index) == ["s1", "s2"]
    with pytest.raises(jn.InputError, match="line 2"):
        jn.read_features(write(many, "ACGT | s1:1\nACGG s2\n"))


def test_tassel():
    folder = FIELD / "tassel_kinship"
    dataset = load(folder / "geno.txt", folder / "traits.txt", outcome="dpoll", kinship=str(folder / "kinship.txt"))
    expected = pd.read_csv(folder / "kinship.txt", sep="\t", skiprows=1, header=None, index_col=0)
    assert dataset.arrays["kinship"] / dataset.arrays["kinship"][0, 0] == pytest.approx(expected / expected.iloc[0, 0])
    folder = FIELD / "tassel_minus_999"
    assert load(folder / "geno.txt", folder / "traits.txt", outcome="dpoll").design.size == 10
    assert list(jn.read_features(FIELD / "tassel_numeric" / "numeric.txt")) == ["m1", "m2", "m3"]


def test_bimbam_is_refused_by_name():
    with pytest.raises(jn.InputError, match="BIMBAM"):
        load(FIELD / "bimbam" / "geno.txt", FIELD / "bimbam" / "pheno.txt", outcome="PHENO1")


def test_a_column_that_numbers_the_rows():
    dataset = load(FIELD / "row_index_column" / "data.csv", outcome="Class")
    assert (dataset.feature_ids, "'Idx'" in said(dataset, "columns-left-out")) == (["M1", "M2", "M3"], True)


def test_numbered_samples_are_not_found_among_numbered_genes(tmp_path):
    rows = "".join(f"{gene}\t5\t6\t7\t8\n" for gene in range(1, 30))
    with pytest.raises(jn.InputError, match="as many columns as there are samples"):
        jn.read_features(write(tmp_path / "x.tsv", f"id\tw\tx\ty\tz\n{rows}"), samples=list("1234"))


def test_subjects_that_were_not_named():
    folder = FIELD / "unnamed_subjects"
    dataset = load(folder / "x.tsv", folder / "samples.tsv", outcome="group")
    assert "unused/subject" in dataset.arrays


def test_clones_give_no_findings():
    result = analysed("clonal_presence", "genes.Rtab", "res")
    assert (result.settings.test, result.table["p_fdr"].min() > 0.05) == ("mixed", True)


@pytest.mark.parametrize("order", [1, -1])
def test_sheets_are_joined_through_the_patient(order):
    folder = FIELD / "cbioportal_patient_and_sample"
    sheets = [folder / f"data_clinical_{name}.txt" for name in ("sample", "patient")]
    dataset = load(folder / "data_rppa.txt", sheets[::order], outcome=["OS_MONTHS", "OS_STATUS"])
    months = pd.read_csv(sheets[1], sep="\t", comment="#", index_col=0)["OS_MONTHS"]
    assert list(dataset.design.columns("outcome")[0].values) == [months[name[:-3]] for name in dataset.sample_ids]
    assert dataset.design.size == 20


def test_codes_for_missing_values(tmp_path):
    x = write(tmp_path / "x.csv", "gene,a,b,c,d,e\ng1,1.5,-999,n.d.,2,3\ng2,0,2,3,4,5\n")
    sheet = write(tmp_path / "s.csv", "sample,y,group\na,1,0\nb,2,1\nc,4,0\nd,n.d.,1\ne,-999,0\n")
    with pytest.raises(jn.InputError, match="missing_values"):
        load(x, sheet, outcome="group")
    codes = [-999, "n.d.", 0]
    dataset = load(x, sheet, outcome="y", covariates="group", missing_values=codes)
    expected = pd.DataFrame({"g1": [1.5, np.nan, np.nan], "g2": [np.nan, 2, 3]}, list("abc"))
    assert_same(frame_of(dataset), expected)
    assert (list(dataset.design.column("outcome").values), said(dataset, "missing-code")) == ([1, 2, 4], "")
    assert_same(jn.read_features(x, missing_values=codes)[:3], expected)
    frame = pd.DataFrame({"g": [1, "n.d.", 2, 4, -999, 7, 9]})
    assert jn.analyze(frame, list("aaaabbb"), missing_values=codes, resamples=9).table["n"].tolist() == [5]


@pytest.mark.parametrize(
    "spelling",
    [
        str.upper,
        lambda name: "X" + name.replace("-", "."),
        lambda name: f"/data/bams/{name}.sorted.bam",
        lambda name: f"LFQ intensity {name}",
        lambda name: f"X.data.run7.{name.replace('-', '.')}_Aligned.out.bam",
        lambda name: f"{name}_profile",
    ],
)
def test_respelled_ids_are_matched(tmp_path, spelling):
    names = ["1-a", "1-b", "11-a", "2-a"]
    x = write(tmp_path / "x.tsv", "\t".join(["gene", "Length", *map(spelling, names)]) + "\ng\t9\t1\t2\t3\t4\n")
    sheet = write(
        tmp_path / "s.csv", "id,y\n" + "".join(f"{name},{i}\n" for i, name in list(enumerate(names, 1))[::-1])
    )
    dataset = load(x, sheet, outcome="y")
    assert list(dataset.design.column("outcome").values) == frame_of(dataset)["g"].tolist() == [1, 2, 3, 4]
    assert "Matched 4 samples" in said(dataset, "respelled-ids")


def test_ids_that_could_be_paired_otherwise_are_not():
    assert respelled(["a-1", "a.1"], ["A_1"]) == {}
    assert respelled(["s1", "s2"], ["s1_tumour", "s2_tumour", "s1_normal", "s2_normal"]) == {}
    assert respelled(["Dox-_1", "Dox-_2"], ["Dox+_1", "Dox+_2"]) == respelled(["run2/S1.bam"], ["run1/S1.bam"]) == {}
    assert respelled(["1", "2"], ["gene_1", "gene_2"]) == {}
    assert respelled(["s1", "S1"], ["s1", "x"]) == {}


@settings(max_examples=200, derandomize=True)
@given(*[st.lists(st.text("aA1.-_X/", min_size=1, max_size=4), max_size=6, unique=True)] * 2)
def test_matching_is_one_to_one_and_ignores_order(these, those):
    pairs = respelled(these, those)
    assert len(set(pairs.values())) == len(pairs)
    assert set(pairs).isdisjoint(those)
    assert set(pairs.values()).isdisjoint(these)
    assert pairs == respelled(these[::-1], those[::-1])
