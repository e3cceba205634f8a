"""The same genotypes in each of PLINK's formats, written by PLINK itself, and dosages."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pgenlib
import pytest
from support.formats import assert_same, example, frame_of, load, vcf_text, write, write_bed

import jointnull as jn
from jointnull.io.formats.pgen import PgenRows
from jointnull.io.registry import companion_files

X = example(11, 30, genotypes=True)
Y = pd.Series(np.arange(11.0) ** 2, X.index, name="y")
HEADER = '##fileformat=VCFv4.2\n##FORMAT=<ID=DS,Number=A,Type=Float,Description="">\n'
HEADER += "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\ta\tb\tc\n"
DOSAGES = (
    "1\t5\tv\tA\tG\t.\t.\t.\tGT:DS\t0/0:0.1\t1/1:1.75\t./.:.\n1\t6\tw\tA\tG\t.\t.\t.\tGT:DS\t1/1:2\t1/1:1.5\t0/1:1\n"
)


def plink(program, folder, *arguments):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    limits = ["--out", "x", "--threads", "1", "--memory", "640"]
    subprocess.run([program, *arguments, *limits], cwd=folder, check=True, capture_output=True)


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plink")
    write(folder / "x.vcf", vcf_text(X))
    plink("plink2", folder, "--vcf", "x.vcf", "--make-pgen")
    plink("plink2", folder, "--vcf", "x.vcf", "--make-bed")
    for kind in ("A", "A-transpose"):
        plink("plink1.9", folder, "--bfile", "x", "--keep-allele-order", "--recode", kind)
    return folder


@pytest.mark.parametrize("ending", ["bed", "pgen", "raw", "traw"])
def test_every_format_gives_the_same_table(exported, ending):
    path, vcf = exported / f"x.{ending}", exported / "x.vcf"
    for options in ({}, {"coding": "dominant"}, {"coding": "recessive", "allele": "minor"}):
        assert_same(jn.read_features(path, **options), jn.read_features(vcf, **options))
    assert load(path).rows.whole_numbers
    found, expected = (jn.analyze(file, Y, test="lm_feature", resamples=99).table for file in (path, vcf))
    expected = expected.drop(columns=["chromosome", "position", "other_allele"]) if ending == "raw" else expected
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_plink2_counts_the_reference_allele(tmp_path):
    write(tmp_path / "x.vcf", vcf_text(X))
    for kind, ending in (("A", "raw"), ("A-transpose", "traw")):
        plink("plink2", tmp_path, "--vcf", "x.vcf", "--export", kind)
        dataset = load(tmp_path / f"x.{ending}")
        assert_same(frame_of(dataset), 2 - X)
        assert set(dataset.annotation["allele"]) == {"A"}


def test_dosages(tmp_path):
    vcf = write(tmp_path / "x.vcf", HEADER + DOSAGES)
    expected = pd.DataFrame({"v": [0.1, 1.75, np.nan], "w": [2, 1.5, 1]}, list("abc"))
    assert_same(jn.read_features(vcf, dosages=True), expected)
    assert list(jn.read_features(vcf, dosages=True, allele="minor")["w"]) == [0, 0.5, 1]
    assert list(jn.read_features(vcf)["w"]) == [2, 2, 1]
    with pytest.raises(jn.InputError, match="needs called genotypes"):
        jn.read_features(vcf, dosages=True, coding="dominant")
    alone = write(tmp_path / "y.vcf", HEADER + "1\t5\tv\tA\tG,T\t.\t.\t.\tDS\t0.1,1\t.\t0,2\n")
    np.testing.assert_equal(jn.read_features(alone).to_dict("list"), {"v:G": [0.1, np.nan, 0], "v:T": [1, np.nan, 2]})
    with pytest.raises(jn.InputError, match="'v:T' has 9 copies"):
        jn.read_features(write(alone, alone.read_text().replace("0,2", "0,9")))
    plink("plink2", tmp_path, "--vcf", "x.vcf", "dosage=DS", "--make-pgen")
    np.testing.assert_allclose(jn.read_features(tmp_path / "x.pgen"), expected, atol=2**-14)
    np.testing.assert_equal(list(jn.read_features(tmp_path / "x.pgen", dosages=False)["w"]), [2, np.nan, 1])


def test_several_alternate_alleles(tmp_path):
    records = "1\t5\t.\tA\tG,T\t.\t.\t.\tGT\t1/2\t2|2\t./.\n1\t7\trs1\tC\tT\t.\t.\t.\tGT\t1/1\t0/1\t0/0\n"
    vcf = write(tmp_path / "x.vcf", HEADER + records)
    plink("plink2", tmp_path, "--vcf", "x.vcf", "--make-pgen")
    assert_same(jn.read_features(tmp_path / "x.pgen"), jn.read_features(vcf))


@pytest.fixture
def pgen(tmp_path):
    with pgenlib.PgenWriter(bytes(tmp_path / "x.pgen"), len(X), X.shape[1], False) as writer:
        writer.append_biallelic_batch(np.ascontiguousarray(X.fillna(-9).T, np.int8))
    write(tmp_path / "x.pvar", "#CHROM\tPOS\tID\tREF\tALT\n" + "".join(f"1\t{i}\t{v}\tA\tG\n" for i, v in enumerate(X)))
    write(tmp_path / "x.psam", "#IID\tSEX\ty\n" + "".join(f"{name}\tNA\t{y}\n" for name, y in Y.items()))
    return tmp_path / "x.pgen"


def test_a_pgen_stays_on_disk(pgen):
    dataset = load(pgen.with_suffix(""), outcome="y")
    assert isinstance(dataset.rows.source, PgenRows)
    np.testing.assert_array_equal(dataset.rows.take(np.array([7, 2, 7])), X.iloc[:, [7, 2, 7]].T)
    assert list(dataset.design.column("outcome").values) == list(Y)
    assert list(companion_files(pgen)) == ["pvar", "psam"]


@pytest.mark.parametrize("ending", ["pgen", "pvar", "psam"])
def test_a_pgen_set_that_is_cut_short(pgen, ending):
    path = pgen.with_suffix(f".{ending}")
    content = path.read_bytes()
    write(path, content[:-20] if ending == "pgen" else content[: content.rindex(b"\n", 0, -1)])
    with pytest.raises(jn.InputError, match=r"x\.pgen"):
        jn.read_features(pgen)


def test_a_fam_with_further_phenotypes(tmp_path):
    bed = write_bed(X, tmp_path / "x.bed")
    write(tmp_path / "x.fam", "".join(f"f {name} 0 0 1 0.5 NA {y or -9}\n" for name, y in Y.items()))
    assert list(load(bed, outcome="phenotype3").design.column("outcome").values) == list(Y[1:])


def test_traw_ids_with_underscores(tmp_path):
    path = write(tmp_path / "x.traw", "CHR\tSNP\t(C)M\tPOS\tCOUNTED\tALT\tf_1_a\tb_2_b_2\n1\t.\t0\t5\tG\tA\t1\t2\n")
    assert jn.read_features(path, samples=["a", "b_2"]).to_dict() == {"1:5:A:G": {"a": 1, "b_2": 2}}
    assert list(jn.read_features(path).index) == ["f_1_a", "b_2"]
