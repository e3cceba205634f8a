"""Published data sets, unconverted, against an independent read of each."""

import gzip
import shutil
import subprocess
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.formats import assert_same, frame_of, load

import jointnull as jn
from jointnull.io.inputs import open_features
from jointnull.parsing.features import Expected
from jointnull.settings.inputs import ReadingSettings

GEMMA = Path("/usr/share/doc/gemma/example")
QTLTOOLS = Path("/usr/share/doc/qtltools/examples/examples.tar.xz")
LEUKAEMIAS = Path("/usr/lib/R/site-library/ALL/data/ALL.rda")


def installed(path, package):
    if not path.exists():
        pytest.skip(f"Debian's {package} is not installed")
    return path


def assert_as_bed_reader(path):
    from bed_reader import open_bed

    features = open_features({"": path}, ReadingSettings.parse({}), Expected(), [])
    with open_bed(path, num_threads=1, properties={"pheno": None, "sex": None}) as bed:
        rows = np.arange(0, bed.sid_count, 1 + bed.sid_count // 5000)
        assert (features.feature_ids, features.positions) == (list(bed.sid), list(bed.bp_position))
        assert features.sample_ids == list(bed.iid)
        np.testing.assert_array_equal(features.rows.take(rows).T, bed.read(np.s_[:, rows]))


@pytest.mark.parametrize(
    ("features", "samples", "outcome", "separator"),
    [
        ("airway-counts/airway_rawcounts.csv", "airway-counts/airway_metadata.csv", "dex", ","),
        ("yeast-counts/counts.tsv", "yeast-counts/samples.tsv", "strain", "\t"),
    ],
)
def test_count_tables(real_data, features, samples, outcome, separator):
    dataset = load(real_data / features, real_data / samples, outcome=outcome)
    assert_same(frame_of(dataset), pd.read_csv(real_data / features, sep=separator, index_col=0).T)
    for read in (dataset, load(real_data / features)):
        assert [given.code for given in read.notices] == ["raw-counts"]


def test_htseq_files(real_data):
    folder = real_data / "yeast-counts"
    found = frame_of(load(folder / "per-sample" / "*.gbgout", folder / "samples.tsv", outcome="strain"))
    assert len(found) == 6
    assert_same(found, pd.read_csv(folder / "counts.tsv", sep="\t", index_col=0).T.loc[found.index])


def test_gct(real_data):
    path = real_data / "golub-gct" / "all_aml_test.gct"
    table, dataset = pd.read_csv(path, sep="\t", skiprows=2, index_col=0), load(path, path.with_suffix(".cls"))
    assert_same(frame_of(dataset), table.iloc[:, 1:].T)
    assert dataset.annotation["description"] == list(table["Description"].str.strip())


@pytest.mark.parametrize("file", ["hivdb-2006/PI.txt", "hivdb-2025/PI_DataSet.txt", "hivdb-2025/NNRTI_DataSet.txt"])
def test_hivdb_tables(real_data, file):
    calls = pd.read_csv(real_data / file, sep="\t", dtype=str, keep_default_na=False).filter(regex=r"^P\d+$")
    missing = calls.isin(["X", "", "NA"]) | calls.map(lambda call: "." in call)
    found = jn.read_features(real_data / file, baseline="consensus")
    np.testing.assert_array_equal(found, (calls != "-").astype(float).mask(missing))


def test_nexus(real_data):
    from Bio import AlignIO

    path = real_data / "hiv-rt-alignment" / "HIV_RT.nex"
    found, lines = jn.read_features(path), path.read_text()
    assert found.shape == (476, 335)
    assert all(name in lines for name in found.index)
    codons = [str(record.seq[549:552]) for record in AlignIO.read(path, "nexus")]
    plain = [set(codon) <= set("ACGT") for codon in codons]
    assert list(found["184"][plain]) == [codon != "ATG" for codon in np.array(codons)[plain]]


def test_arabidopsis(real_data):
    assert_as_bed_reader(real_data / "arabidopsis-plink" / "chr1.bed")


@pytest.mark.parametrize("name", ["mouse_hs1940", "HLC"])
def test_gemma_examples(tmp_path, name):
    for ending in ("bed", "bim", "fam"):
        packed = installed(GEMMA / f"{name}.{ending}.gz", "gemma-doc")
        (tmp_path / f"x.{ending}").write_bytes(gzip.decompress(packed.read_bytes()))
    fam, sheet = pd.read_csv(tmp_path / "x.fam", sep=r"\s+", header=None), jn.read_samples(tmp_path / "x.bed")
    np.testing.assert_allclose(sheet.filter(like="phenotype"), fam.iloc[:, 5:].replace(-9, np.nan), rtol=1e-12)
    assert_as_bed_reader(tmp_path / "x.bed")


@pytest.fixture(scope="module")
def qtltools(tmp_path_factory):
    folder = tmp_path_factory.mktemp("qtltools")
    with tarfile.open(installed(QTLTOOLS, "qtltools-example")) as archive:
        for member in archive:
            if member.name.endswith(".gz"):
                (folder / Path(member.name).name).write_bytes(archive.extractfile(member).read())
    return folder


@pytest.mark.parametrize("name", ["50percent", "simulated"])
def test_qtltools_expression(qtltools, name):
    path, covariates = qtltools / f"genes.{name}.chr22.bed.gz", qtltools / "genes.covariates.pc50.txt.gz"
    table = pd.read_csv(path, sep=r"\s+", index_col="gene", float_precision="round_trip")
    sheet = pd.read_csv(covariates, sep=" ", index_col=0, float_precision="round_trip").T
    assert_same(jn.read_samples(covariates), sheet)
    for dataset in (load(path), load(path, covariates, outcome=sheet.columns[0])):
        assert_same(frame_of(dataset), table.iloc[:, 5:].T)
        assert dataset.positions == list(table["end"])


def test_qtltools_genotypes(qtltools):
    path = qtltools / "genotypes.chr22.vcf.gz"
    dataset = load(path)
    with gzip.open(path, "rt") as file:
        lines = [line for line in file if not line.startswith("#")]
    assert len(dataset.feature_ids) == len(lines)
    for row in range(0, len(lines), 50):
        fields = lines[row].split()
        assert (dataset.regions[row], dataset.positions[row]) == (fields[0], int(fields[1]))
        assert list(dataset.rows.take(np.array([row]))[0]) == [call.count("1") for call in fields[9:]]


def test_leukaemias_as_r_writes_them(tmp_path):
    with pytest.raises(jn.InputError, match=r"R data file.*write\.csv"):
        jn.read_features(installed(LEUKAEMIAS, "r-bioc-all"))
    program = 'library(ALL); data(ALL); write.csv(exprs(ALL), "x.csv"); write.csv(pData(ALL), "s.csv")'
    subprocess.run([shutil.which("Rscript"), "-e", program], cwd=tmp_path, check=True, capture_output=True)
    stages = {"BT": ["B", "B1", "B2", "B3", "B4"]}
    dataset = load(tmp_path / "x.csv", tmp_path / "s.csv", outcome="mol.biol", levels=["BCR/ABL", "NEG"], subset=stages)
    assert list(np.bincount(dataset.design.column("outcome").values)) == [37, 42]
    expected = pd.read_csv(tmp_path / "x.csv", index_col=0, float_precision="round_trip").T
    assert_same(frame_of(dataset), expected.loc[dataset.sample_ids])
