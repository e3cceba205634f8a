"""Synthetic files in the layouts that the field's tools write."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.formats import assert_same, example, frame_of, load, write

import jointnull as jn
from jointnull.io import text as compression
from jointnull.io.table_files import open_table

FIELD = Path(__file__).parents[1] / "fixtures" / "field"
LIBRARIES = [f"lib{letter}" for letter in "ABCDEF"]
SHEET = FIELD / "featurecounts" / "samples.tsv"


def said(dataset, code):
    return " ".join(given for given in dataset.notices if given.code == code)


@pytest.mark.parametrize("with_sheet", [False, True])
@pytest.mark.parametrize(
    ("file", "above", "ids", "features", "left_out"),
    [
        ("cbioportal_entrez/data_mrna.txt", 0, "Hugo_Symbol", 3, "Entrez_Gene_Id"),
        ("qtl_bed/expr.bed", 0, "TargetID", 3, "end"),
        ("htseq_summary_rows/counts.tsv", 0, "gene", 3, "__alignment_not_unique"),
        ("featurecounts/counts.txt", 1, "Geneid", 4, "Length"),
        ("metaphlan_merged/merged.txt", 1, "clade_name", 3, "NCBI_tax_id"),
        ("maxquant/proteinGroups.txt", 0, "Protein IDs", 2, "Score"),
    ],
)
def test_annotation_is_left_out_and_named(file, above, ids, features, left_out, with_sheet):
    table = pd.read_csv(FIELD / file, sep="\t", skiprows=above, index_col=ids)
    expected = table.filter(like="lib").iloc[:features].T
    sheet = FIELD / "maxquant" / "samples.tsv" if "maxquant" in file else SHEET
    dataset = load(FIELD / file, sheet, outcome="group") if with_sheet else load(FIELD / file)
    assert_same(frame_of(dataset), expected)
    assert repr(left_out) in " ".join(dataset.notices)
    assert {given.code for given in dataset.notices} <= {"columns-left-out", "rows-left-out", "nested-features"}


def test_positions_are_kept():
    bed, counts = load(FIELD / "qtl_bed/expr.bed"), load(FIELD / "featurecounts/counts.txt")
    assert (bed.regions, bed.positions) == (["22"] * 3, [100, 200, 300])
    assert (counts.regions, counts.positions) == (["1", "1", "2", "2"], [100, 900, 50, 5000])


def test_plink_raw():
    raw = FIELD / "plink_raw/geno.raw"
    expected = (
        pd.read_csv(raw, sep=" ", dtype={"IID": str}, index_col="IID").iloc[:, 5:].rename(columns=lambda c: c[:-2])
    )
    assert_same(jn.read_features(raw), expected)
    for dataset in (load(raw, FIELD / "plink_raw/pheno.txt", outcome="trait"), load(raw, outcome="PHENOTYPE")):
        assert_same(frame_of(dataset), expected)
        assert dataset.design.column("outcome").values[0] == 0.103


@pytest.mark.parametrize("samples", [None, ["1", "2", "LnA", *LIBRARIES]])
@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("hapmap_p_name/geno.hmp.txt", "HapMap.*VCF"),
        ("plink_ped/geno.ped", "plink --make-bed"),
        ("unsupported_called_damaged/GDS0.soft", "SOFT.*series matrix"),
        ("unsupported_called_damaged/aln.sto", "Stockholm.*FASTA"),
        ("unsupported_called_damaged/matrix.mtx", "Matrix Market.*h5ad"),
        ("unsupported_called_damaged/table.biom", "BIOM.*biom convert"),
        ("vcf_undeclared_contig/nagt.vcf", "line 5"),
    ],
)
def test_refusals_name_the_cause(tmp_path, file, message, samples):
    packed = write(tmp_path / f"{Path(file).name}.gz", gzip.compress((FIELD / file).read_bytes()))
    for path in (FIELD / file, packed):
        with pytest.raises(jn.InputError, match=message):
            jn.read_features(path, samples=samples)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(b"X\n\0\0\0\3\0\4", mtime=0), "R data file.*write.csv"),
        (gzip.compress(b"BAM\1\0\0", mtime=0), "BAM"),
        (gzip.compress(b"\x6c\x1b\1\0", mtime=0), "compressed PLINK.*Decompress"),
        (b"\x93NUMPY\1\0", "NumPy"),
        (b"\x14\0\0\0\x14\0\0\0\1\0\0\0\1\0\0\0bgen", "BGEN.*plink2"),
        (b"@read\nACGT\n+\nIIII\n", "FASTQ"),
        (b"f a 0 0 1 2 A C G G\nf b 0 0 1 2 A A G T\n", "plink --make-bed"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_named(tmp_path, content, message):
    with pytest.raises(jn.InputError, match=message):
        jn.read_features(write(tmp_path / "x", content))


def test_vcf_4_4():
    assert list(jn.read_features(FIELD / "vcf_undeclared_contig/vcf44.vcf")["1:1:A:C"]) == [1, 2, 0, 2]


def test_rows_of_types(tmp_path):
    qiime = jn.read_samples(FIELD / "qiime2_types_row/metadata.tsv")
    assert qiime["day"].to_dict() == {"libA": 0, "libB": 7, "libC": 14, "libD": 21}
    tassel = jn.read_samples(FIELD / "tassel_phenotype/pheno.txt")
    assert tassel.to_dict("list") == {"location": ["A", "A", "B"], "height": [6.5, 7.5, 8.5]}
    assert list(tassel.index) == ["LnA", "LnB", "LnC"]
    declared = write(tmp_path / "s.tsv", "id\trun\n#q2:types\tcategorical\nlibA\t10\nlibB\t2\n")
    assert load(FIELD / "qtl_bed/expr.bed", declared, covariates="run").design.column("covariates").levels == (
        "2",
        "10",
    )


def test_geo_keeps_repeated_characteristics(tmp_path):
    path = FIELD / "geo_repeated_keys/a_series_matrix.txt"
    sheet = jn.read_samples(path)
    assert sheet.loc["GSM1"].dropna().to_dict() == {
        "title": "a",
        "treatment": "drugA",
        "treatment#2": "24h",
        "title#2": "Dr",
    }
    text = path.read_text().replace("!Sample_title", "!Sample_status").replace("title:", "status:")
    sheet = jn.read_samples(write(tmp_path / "x.txt", text))
    assert list(sheet.loc["GSM1", ["status", "Sample_status"]]) == ["Dr", "a"]


def test_one_odd_call_is_missing_and_named(tmp_path):
    path = FIELD / "hivdb_mixture_dot/table.txt"
    dataset = load(path, outcome="EFV")
    assert frame_of(dataset).shape == (4, 3)
    assert np.argwhere(frame_of(dataset).isna()).tolist() == [[1, 1]]
    assert "line 3, column 'P2': 'K.'" in said(dataset, "odd-calls")
    with pytest.raises(jn.InputError, match=r"line 2, column 'P2': 'R2'.*2 such calls among 12; up to 1%"):
        load(write(tmp_path / "x.txt", path.read_text().replace("\tR\t", "\tR2\t")), format="hivdb")
    listed = load(write(tmp_path / "x.csv", 'id,mutations\na,"D30N, M46I"\nb,"M46M., D30N"\nc,\nd,\n'))
    np.testing.assert_equal(list(frame_of(listed)["46"]), [1, np.nan, 0, 0])
    aligned = load(write(tmp_path / "x.fasta", ">a\nATGAAA\n>b\nATGA!A\n>c\nATGAAA\n"))
    np.testing.assert_equal(list(frame_of(aligned)["2"]), [0, np.nan, 0])
    assert "'M46M.'" in said(listed, "odd-calls")
    assert "'b', column 5" in said(aligned, "odd-calls")


@pytest.mark.parametrize("names", ["LnA\tLnB\tP77\tLnC", "P1\tP2\tP3\tP4"])
def test_lines_called_p_are_no_positions(tmp_path, names):
    with pytest.raises(jn.InputError, match="'CC' is not a number"):
        jn.read_features(write(tmp_path / "x.tsv", f"marker\t{names}\n" + "m\tCC\tAA\tCC\tAC\n" * 3))


def test_lists_within_cells_are_no_separators():
    table = open_table(FIELD / "saige_gene_semicolons/gene.txt", []).whole()
    assert table.header == ["Gene", "Pvalue", "Nmarker", "markerIDs", "markerAFs"]
    assert table.labels(1) == ["0.8", "0.16", "0.02"]


def test_cbioportal_sheet():
    folder = FIELD / "cbioportal_status"
    dataset = load(folder / "x.tsv", folder / "data_clinical_patient.txt", outcome=["OS_MONTHS", "OS_STATUS"])
    months, status = dataset.design.columns("outcome")
    assert (len(dataset.sample_ids), months.values[0], status.levels) == (12, 3.5, ("0:LIVING", "1:DECEASED"))


def test_ids_that_r_has_changed_are_matched():
    x, sheet = FIELD / "x_prefix/x.tsv", FIELD / "x_prefix/samples.tsv"
    dataset = load(x, sheet, outcome="group")
    assert dataset.design.size == len(jn.read_samples(sheet))
    assert "'1a' with 'X1a'" in said(dataset, "respelled-ids")


@pytest.mark.parametrize(
    ("column", "listed", "reason"),
    [
        ("A1", "A-1", "only in spelling"),
        ("7", "007", "as numbers"),
    ],
)
def test_likely_reasons(tmp_path, column, listed, reason):
    with pytest.raises(jn.InputError, match=reason):
        jn.read_features(write(tmp_path / "x.tsv", f"gene\t{column}\tz\ng\t1\t2\n"), samples=[listed])


def test_a_sheet_with_samples_in_columns(tmp_path):
    x, sheet = FIELD / "transposed_covariates/x.tsv", FIELD / "transposed_covariates/covariates.txt"
    assert_same(jn.read_samples(sheet), pd.read_csv(sheet, sep="\t", index_col=0).T)
    unusual = write(tmp_path / "s.tsv", sheet.read_text().replace("age", "dose"))
    assert list(load(x, unusual, outcome="dose").design.column("outcome").values) == [129, 133, 157, 42, 169, 77]
    with pytest.raises(jn.InputError, match="has the samples in its columns"):
        jn.analyze(x, covariates=None, outcome=jn.read_samples(unusual), test="lm_feature")
    with pytest.raises(jn.InputError, match="line 3, column 'libB': '1x3' is not a number"):
        load(x, write(unusual, unusual.read_text().replace("133", "1x3")), outcome="dose")


def test_with_a_sheet_no_other_column_can_refuse_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(compression, "BLOCK_BYTES", 900)
    x = example(6, 300).set_axis(LIBRARIES)
    table = x.T.assign(late=[*np.linspace(0, 1, 299), "1;2"], symbol=[f"S{i}" for i in range(300)])
    table.insert(0, "v1", ["n.d.", *range(299)])
    path = write(tmp_path / "x.tsv", table.to_csv(sep="\t", index_label="gene"))
    dataset = load(path, SHEET, outcome="group")
    assert_same(frame_of(dataset), x)
    assert dataset.annotation == {"symbol": list(table["symbol"])}
    assert all(name in said(dataset, "columns-left-out") for name in ("'v1'", "'late'"))
    with pytest.raises(jn.InputError, match=r"'n\.d\.' is not a number"):
        load(path)
    with pytest.raises(jn.InputError, match="column 'late': '1;2' is not a number"):
        jn.read_features(path, samples=[*LIBRARIES, "late"])


@pytest.mark.parametrize("kind", ["size", "fractions", "profile", None])
def test_a_column_unlike_the_rest(tmp_path, kind):
    random = np.random.default_rng(0)
    counts = pd.DataFrame(random.poisson(np.exp(random.normal(5, 1, (100, 1))), (100, 6)), columns=LIBRARIES)
    odd = {"size": counts["libA"] * 1000, "fractions": counts["libA"] + 0.5, "profile": counts["libA"].to_numpy()[::-1]}
    path = write(tmp_path / "x.csv", counts.assign(x7=odd.get(kind, counts["libA"] * 2)).to_csv(index_label="gene"))
    assert ("'x7'" in said(load(path), "odd-column")) == bool(kind)
    assert list(jn.read_features(path, samples=LIBRARIES).index) == LIBRARIES + ([] if kind else ["x7"])


def test_names_of_annotation_are_features_where_samples_are_rows(tmp_path):
    x = jn.read_features(write(tmp_path / "x.csv", "sample,length,ALT,MAT,sex\na,1,2,3,1\nb,2,3,4,2\n"))
    assert list(x) == ["length", "ALT", "MAT", "sex"]
    x = jn.read_features(write(tmp_path / "x.txt", "FID IID PAT MAT SEX g1 g2\n1 7 0 0 1 .5 2\n2 8 0 0 2 .1 3\n"))
    assert (list(x.index), list(x)) == (["7", "8"], ["g1", "g2"])


def test_samples_with_names_like_annotation_are_kept(tmp_path):
    x = jn.read_features(write(tmp_path / "x.csv", "gene,A1,A2,Pos,Ref,GC,End\ng1,1,2,3,1,2,3\ng2,2,3,4,2,1,1\n"))
    assert len(x) == 6


@pytest.mark.parametrize(
    "text",
    [
        "id\tlibA\tlibB\n#!{Type}T\tE\tE\n#!{C:Group}\ta\tb\ng\t1\t2\n",
        "Hybridization REF\tlibA\tlibB\ngene_id\tnormalized_count\tnormalized_count\ng\t1\t2\n",
        "UNIQID\tGWEIGHT\tlibA\tlibB\nEWEIGHT\t\t1\t1\ng\t1\t1\t2\n",
        "libA\tlibB\tProtein IDs\tScore\n1\t2\tg\t7\n",
        "#miRNA\tread_count\ttotal\tlibA\tlibB\ng\t3\t3\t1\t2\n",
    ],
)
def test_other_tools_rows_and_columns(tmp_path, text):
    assert jn.read_features(write(tmp_path / "x.txt", text), samples=LIBRARIES).to_dict() == {
        "g": {"libA": 1, "libB": 2}
    }


def test_values_divided_by_spaces_in_a_bed(tmp_path):
    path = write(tmp_path / "x.bed", "#chr\tstart\tend\tgene\ta\tb\n1\t4\t5\tg\t1.5 2\n")
    assert jn.read_features(path).to_dict() == {"g": {"a": 1.5, "b": 2}}


def test_sample_ids_in_a_later_column(tmp_path):
    path = write(tmp_path / "x.shared", "label\tGroup\tnumOtus\tOtu1\tOtu2\n0.03\tlibA\t2\t5\t6\n0.03\tlibD\t2\t7\t8\n")
    assert frame_of(load(path, SHEET, outcome="group")).T.to_dict("list") == {"libA": [5, 6], "libD": [7, 8]}


def test_the_choice_of_feature_ids(tmp_path):
    text = "chr,pos,probe,gene_name,s1,s1.Detection Pval,s2\n1,5,p1,A,1.5,0.1,2\n1,9,p2,B,2.5,0.2,3\n"
    path = write(tmp_path / "x.csv", text)
    assert frame_of(load(path)).to_dict() == {"p1": {"s1": 1.5, "s2": 2}, "p2": {"s1": 2.5, "s2": 3}}
    assert load(path, feature_id_column="gene_name").feature_ids == ["A", "B"]
    assert load(write(path, "chr,pos,a,b\n1,5,1,2\n1,9,2,3\n")).feature_ids == ["1:5", "1:9"]


def test_sheets_of_genetics_tools(tmp_path):
    sheet = jn.read_samples(write(tmp_path / "s.txt", "#FID\tIID\tsite\nf\ta\tnorth\nf\tb\tNONE\n"))
    assert sheet["site"].to_dict() == {"a": "north", "b": None}
    sheet = jn.read_samples(write(tmp_path / "s.ped", "#FAM_ID\tIND_ID\tQT\nf1\ta\t1.5\nf2\tb\t2.5\n"))
    assert sheet["QT"].to_dict() == {"a": 1.5, "b": 2.5}


@pytest.mark.parametrize(
    "columns",
    ["logFC AveExpr t P.Value adj.P.Val B", "baseMean lfcSE stat padj", "logCPM LR PValue", "S1.Pval S2.Pval"],
)
def test_the_results_of_other_programs_are_not_samples(tmp_path, columns):
    names = ["S1", "S2", *columns.split()]
    rows = [["gene", *names], *([gene, *["0.5"] * len(names)] for gene in ("g1", "g2"))]
    path = write(tmp_path / "x.tsv", "".join("\t".join(row) + "\n" for row in rows))
    assert list(jn.read_features(path).index) == ["S1", "S2"]


def test_samples_called_b_and_t_stay_where_there_are_no_results(tmp_path):
    assert list(jn.read_features(write(tmp_path / "x.csv", "gene,B,T\ng1,1,2\ng2,3,4\n")).index) == ["B", "T"]


def test_one_samples_file_or_a_list_of_them_is_pointed_to_a_pattern(tmp_path):
    path = write(tmp_path / "quant.sf", "Name\tLength\tTPM\tNumReads\nENST1\t900\t1.5\t7\nENST2\t800\t2.5\t9\n")
    for given in (path, [path, path]):
        with pytest.raises(jn.InputError, match="pattern"):
            jn.read_features(given)
