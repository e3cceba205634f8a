"""PLINK and VCF."""

import gzip
import sys

import numpy as np
import pytest
from support.formats import assert_same, example, frame_of, load, vcf_text, write, write_bed

import jointnull as jn
from jointnull.data import rows
from jointnull.io import text as compression
from jointnull.io.formats import vcf
from jointnull.io.formats import vcf as vcf_parts
from jointnull.io.registry import companion_files

X = example(11, 30, genotypes=True)
HEADER = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\ta\tb\tc\n"


@pytest.fixture(params=["bed", "prefix", "vcf", "vcf.gz", "windows.vcf", "bcf"])
def path(request, tmp_path):
    write_bed(X, tmp_path / "x.bed")
    write(tmp_path / "x.vcf", vcf_text(X))
    write(tmp_path / "x.vcf.gz", gzip.compress(vcf_text(X).encode()))
    write(tmp_path / "x.windows.vcf", vcf_text(X).replace("\n", "\r\n").encode("utf-16"))
    if request.param == "bcf":
        import cyvcf2

        declared = vcf_text(X).replace(
            "#CHROM", '##contig=<ID=1>\n##FORMAT=<ID=GT,Number=1,Type=String,Description="">\n#CHROM'
        )
        reader = cyvcf2.VCF(str(write(tmp_path / "declared.vcf", declared)))
        writer = cyvcf2.Writer(str(tmp_path / "x.bcf"), reader, mode="wb")
        for variant in reader:
            writer.write_record(variant)
        writer.close()
    return tmp_path / ("x" if request.param == "prefix" else f"x.{request.param}")


def test_codings(path):
    assert_same(jn.read_features(path), X)
    assert_same(jn.read_features(path, coding="dominant"), (X > 0).where(X.notna()).astype(float))
    assert_same(jn.read_features(path, coding="recessive"), (X > 1).where(X.notna()).astype(float))
    assert_same(jn.read_features(path, allele="minor"), X.apply(lambda x: 2 - x if x.mean() > 1 else x))


def test_read_by_block(path, monkeypatch):
    for module, name in (
        (rows, "IN_MEMORY_BYTES"),
        (vcf_parts, "_TEXT_BYTES"),
        (vcf, "_BLOCK_CELLS"),
        (compression, "BLOCK_BYTES"),
    ):
        monkeypatch.setattr(module, name, 50)
    dataset = load(path)
    assert isinstance(dataset.rows.data, rows.DiskMatrix)
    assert_same(frame_of(dataset), X)
    assert (dataset.regions, dataset.positions) == (["1"] * 30, list(range(1, 31)))
    assert dataset.rows.whole_numbers


def test_vcf_alleles(tmp_path):
    records = "1\t5\t.\tA\tG,T\t.\t.\t.\tGT:DP\t1/2:3\t2|2:4\t./1:.\n"
    records += "X\t7\trs1\tC\tT\t.\t.\t.\tGT\t1\t0/1\t.\nY\t7\trs2\tC\tT\t.\t.\t.\tGT\t1\t0\t.\n"
    found = jn.read_features(write(tmp_path / "x.vcf", HEADER + records)).to_dict("list")
    np.testing.assert_equal(
        found, {"1:5:A:G": [1, 0, np.nan], "1:5:A:T": [1, 2, np.nan], "rs1": [2, 1, np.nan], "rs2": [2, 0, np.nan]}
    )


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ("DS\t1\t0\t1", "no GT"),
        ("GT\t0/1/1\t0\t1", "polyploid"),
        ("GT\t0/1\t0/0", "12 fields"),
        ("GT\t0/1\t0/x\t1/1", "x.vcf, line 4: can't be read"),
        ("GT\t0/1\t0/0\t0/7", "allele"),
    ],
)
def test_vcf_faults(tmp_path, record, message):
    text = f"{HEADER}1\t4\t.\tA\tG\t.\t.\t.\tGT\t0/0\t0/1\t1/1\n1\t5\t.\tA\tG\t.\t.\t.\t{record}\n"
    with pytest.raises(jn.InputError, match=message):
        jn.read_features(write(tmp_path / "x.vcf", text))


def test_a_missing_extra_gives_its_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "cyvcf2", None)
    assert jn.read_features(write(tmp_path / "x.vcf", vcf_text(X))).shape == X.shape  # plain calls need none
    with pytest.raises(jn.InputError, match="pip install cyvcf2"):
        jn.read_features(tmp_path / "x.vcf", dosages=True)


def test_plink_files_belong_together(tmp_path):
    bed = write_bed(X, tmp_path / "x.bed")
    assert companion_files(bed) == {"bim": str(tmp_path / "x.bim"), "fam": str(tmp_path / "x.fam")}
    assert list(companion_files(tmp_path / "x")) == ["bed", "bim", "fam"]
    with pytest.raises(jn.InputError, match="cut short"):
        jn.read_features(write(bed, bed.read_bytes()[:-1]))
    (tmp_path / "x.bim").unlink()
    with pytest.raises(jn.InputError, match=r"needs .*x\.bim"):
        jn.read_features(bed)


@pytest.mark.parametrize(("header", "name"), [("FID IID y\n", "y"), ("#FID\tIID\ty\n", "y"), ("", "PHENO1")])
def test_phenotype_files(tmp_path, header, name):
    mark = "\t" if "\t" in header else " "
    lines = [mark.join(["0", f"s{i}", value]) for i, value in enumerate(["-9", "1.5", "NA", "0", "2"])]
    dataset = load(write_bed(X, tmp_path / "x.bed"), write(tmp_path / "p.txt", header + "\n".join(lines)), outcome=name)
    assert dict(zip(dataset.sample_ids, dataset.design.column("outcome").values, strict=True)) == {
        "s1": 1.5,
        "s3": 0,
        "s4": 2,
    }
    assert dataset.dropped == {"samples not in the sample sheet": 6, f"samples without a value of {name}": 2}


def test_zero_is_missing_beside_cases_and_controls(tmp_path):
    bed = write_bed(X, tmp_path / "x.bed")
    write(tmp_path / "x.fam", "".join(f"f{i} one 0 0 1 {i % 3}\n" for i in range(11)))
    pheno = write(tmp_path / "p.txt", "FID IID y\n" + "".join(f"f{i} one {i % 3}\n" for i in range(11)))
    expected = [f"f{i}_one" for i in range(11) if i % 3]
    assert load(bed, outcome="phenotype").sample_ids == load(bed, pheno, outcome="y").sample_ids == expected
    assert len(load(bed, pheno, outcome="y", levels=[0, 1, 2]).sample_ids) == 11
