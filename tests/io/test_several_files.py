"""A file of counts for each sample, and several sample sheets."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.formats import assert_same, frame_of, load, write
from support.running import results_of, run_workflow

import jointnull as jn
from jointnull.workflow.config import Inputs, parse_config

COUNTS = pd.DataFrame({"gA": [5, 7, 30, 41], "gB": [0, 12, 3, 9], "gC": [8, 1, 1, 2]}, ["S1", "S10", "S1_b", "S2"])
SHEET = "sample,group,file\nS2,b,S2.txt\nS1,a,S1.txt\nS10,a,S10.txt\nS1_b,b,S1_b.txt\n"
# The name of a sample's file, its first lines, a feature's line, and its last lines.
TOOLS = {
    "htseq-count": ("{s}.txt", "", "{g}\t{n}\n", "__no_feature\t9\n__ambiguous\t0\n"),
    "htseq-count with names": ("{s}_counts.txt", "", "{g}\tname\t{n}\n", "__no_feature\t\t9\n"),
    "from a spreadsheet": ("{s}.csv", "", ",{g},{n},\r\n", ""),
    "STAR": ("{s}ReadsPerGene.out.tab", "N_unmapped\t9\t9\t9\nN_noFeature\t1\t2\t3\n", "{g}\t{n}\t0\t1{n}\n", ""),
    "featureCounts": (
        "{s}.featureCounts.txt",
        "# Program:featureCounts\nGeneid\tChr\tStart\tEnd\tStrand\tLength\t/bams/{s}.bam\n",
        "{g}\t1;1\t5;9\t7;20\t+;+\t15\t{n}\n",
        "",
    ),
    "salmon": ("{s}/quant.sf", "Name\tLength\tEffectiveLength\tTPM\tNumReads\n", "{g}\t900\t7.5\t0.5\t{n}.000\n", ""),
    "kallisto": ("{s}/abundance.tsv", "target_id\tlength\teff_length\test_counts\ttpm\n", "{g}\t9\t7\t{n}\t0.5\n", ""),
}


def written(folder, tool="htseq-count"):
    name, first, line, last = TOOLS[tool]
    for sample, counts in COUNTS.iterrows():
        path = folder / "counts" / name.format(s=sample)
        path.parent.mkdir(parents=True, exist_ok=True)
        counts = counts[::-1] if sample == "S2" else counts
        write(path, first.format(s=sample) + "".join(line.format(g=g, n=n) for g, n in counts.items()) + last)
    return folder / "counts" / name.format(s="*"), write(folder / "s.csv", SHEET)


@pytest.mark.parametrize("tool", TOOLS)
def test_a_pattern(tmp_path, tool):
    pattern, sheet = written(tmp_path, tool)
    for found in (jn.read_features(pattern), frame_of(load(pattern, sheet, outcome="group"))):
        assert_same(found.sort_index()[list(COUNTS)] if found.shape == COUNTS.shape else found, COUNTS)


def test_the_column_of_counts(tmp_path):
    pattern, _ = written(tmp_path, "STAR")
    assert "'forward', 'reverse'" in " ".join(load(pattern).notices)
    assert jn.read_features(pattern, count_column="reverse").loc["S2", "gA"] == 141


def test_a_column_of_the_sheet(tmp_path):
    _, sheet = written(tmp_path)
    dataset = load(tmp_path / "counts", sheet, file_column="file", outcome="group")
    assert_same(frame_of(dataset).sort_index()[list(COUNTS)], COUNTS)
    with pytest.raises(jn.InputError, match=r"names 'S1\.txt' for several samples"):
        load(tmp_path / "counts", write(sheet, SHEET.replace("S2.txt", "S1.txt")), file_column="file", outcome="group")


def test_files_that_do_not_belong_together(tmp_path):
    pattern, _ = written(tmp_path)
    for lane in (1, 2):
        write(tmp_path / "counts" / f"S3_L{lane}.txt", "gA\t1\n")
    with pytest.raises(jn.InputError, match="all seem to be of sample 'S3'"):
        jn.read_features(pattern, samples=["S1", "S3"])
    with pytest.raises(jn.InputError, match=r"S3_L1\.txt and .* list different features"):
        jn.read_features(pattern)
    with pytest.raises(jn.InputError, match="no file matches"):
        jn.read_features(tmp_path / "*.sf")


def test_sheets_are_joined_by_id(tmp_path):
    pattern, sheet = written(tmp_path)
    pcs = write(tmp_path / "pcs.eigenvec", "#FID\tIID\tPC1\n0\tS10\t0.1\n0\tS1\t0.2\n0\tS2\t0.3\n")
    turned = write(tmp_path / "more.txt", "id S1 S2 S1_b S10\ndose 1 2 3 4\ngroup a b b b\n")
    dataset = load(pattern, [sheet, pcs, turned], outcome="dose", covariates="PC1")
    assert dataset.sample_ids == ["S1", "S10", "S2"]
    assert [list(dataset.design.column(role).values) for role in dataset.design.roles] == [[1, 4, 2], [0.2, 0.1, 0.3]]
    assert f"not found in {pcs}: 'S1_b'" in " ".join(dataset.notices)
    assert load(pattern, [sheet, pcs], outcome="group", id_column="sample").sample_ids == dataset.sample_ids
    with pytest.raises(jn.InputError, match="both have a column 'group', with different values"):
        load(pattern, [sheet, turned], outcome="group")
    with pytest.raises(jn.InputError, match=r"No sample ID of .*pcs.* is among those of .*s\.csv"):
        load(pattern, [sheet, write(pcs, "id,PC1\na,1\nb,2\n")], outcome="group")


ANALYSES = {
    "pattern": {"features": "counts/*.txt", "samples": ["s.csv", "more.csv"], "outcome": "dose", "test": "lm_feature"},
    "column": {"features": "counts", "samples": "s.csv", "file_column": "file", "outcome": "group"},
    "bed": {"features": "x.bed", "samples": "s.csv", "outcome": "group"},
}


@pytest.fixture
def study(tmp_path):
    written(tmp_path)
    write(tmp_path / "more.csv", "id,dose\nS1,1\nS2,2\nS10,4\nS1_b,8\n")
    table = COUNTS.T.reset_index(names="gene").assign(**{"#chr": "1", "start": [4, 8, 9], "end": 10})
    table[["#chr", "start", "end", "gene", *COUNTS.index]].to_csv(tmp_path / "x.bed", sep="\t", index=False)
    return tmp_path


def test_every_file_is_an_input_of_the_workflow(study):
    inputs = Inputs(parse_config({"analyses": ANALYSES}), [study])
    names = {name: sorted(Path(path).name for path in paths.values()) for name, paths in inputs.data.items()}
    files = [f"{sample}.txt" for sample in COUNTS.index]
    assert names == {"pattern": [*files, "more.csv", "s.csv"], "column": [*files, "s.csv"], "bed": ["s.csv", "x.bed"]}


@pytest.mark.workflow
def test_through_the_workflow(study):
    analyses = {name: keys | {"resampling": "permutation"} for name, keys in ANALYSES.items()}
    run_workflow(study, analyses, "--cores", 1)
    expected = jn.analyze(COUNTS, list("aabb"), resampling="permutation").table["statistic"].to_dict()
    for name in ("column", "bed"):
        assert results_of(study, name)["statistic"].to_dict() == pytest.approx(expected)
    assert list(results_of(study, "bed")["position"]) == [5, 9, 10]
    assert list(results_of(study, "pattern")["n"]) == [4, 4, 4]


def test_read_samples_joins_a_list_and_refuses_a_conflict(tmp_path):
    texts = {"a": "id,age\ns1,30\ns2,40\n", "b": "id,pc\ns2,0.2\ns1,0.1\n", "c": "id,age\ns1,30\ns2,41\n"}
    for name, text in texts.items():
        (tmp_path / f"{name}.csv").write_text(text)
    assert jn.read_samples([tmp_path / "a.csv", tmp_path / "b.csv"]).loc["s1"].tolist() == [30, 0.1]
    with pytest.raises(jn.InputError, match="both have a column 'age'"):
        jn.read_samples([tmp_path / "a.csv", tmp_path / "c.csv"])


def test_unmatched_samples_are_named_before_the_test_refuses_a_small_group():
    x = pd.DataFrame(np.random.default_rng(0).normal(size=(6, 2)), ["a1", "a2", "a3", "b1", "b.2", "b.3"])
    with pytest.raises(jn.InputError, match=r"^Some samples did not match"):
        jn.analyze(x, pd.Series(list("aaabbb"), ["a1", "a2", "a3", "b1", "b-20", "b-30"]))
