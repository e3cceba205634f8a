"""Matrices in every format and layout."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.formats import MATRIX_WRITERS, assert_same, example, frame_of, load, write

import jointnull as jn
from jointnull.data import rows
from jointnull.io import text as compression
from jointnull.io.tables import write_table

X = example()
GROUPS = pd.Series(list("ababababa"), X.index, name="group")


@pytest.fixture
def sheet(tmp_path):
    return write(tmp_path / "samples.csv", GROUPS[::-1].to_csv(index_label="sample"))


@pytest.mark.parametrize("name", MATRIX_WRITERS)
def test_every_format_gives_the_same_table(tmp_path, sheet, name):
    MATRIX_WRITERS[name](X, tmp_path / name)
    path = (tmp_path / name).rename(tmp_path / "no ending é")
    assert_same(jn.read_features(path), X)
    dataset = load(path, sheet, outcome="Group")
    assert_same(frame_of(dataset), X)
    assert (dataset.notices, dataset.dropped) == ([], {})
    found, expected = (jn.analyze(features, GROUPS, resamples=50).table for features in (path, X))
    pd.testing.assert_frame_equal(found[expected.columns], expected, check_exact=True)


@pytest.mark.parametrize("name", [name for name in MATRIX_WRITERS if name != "x.xlsx"])
def test_large_files_are_read_by_block_and_kept_on_disk(tmp_path, monkeypatch, name):
    monkeypatch.setattr(compression, "BLOCK_BYTES", 700)
    monkeypatch.setattr(rows, "IN_MEMORY_BYTES", 2000)
    x = example(40, 50) / 3
    MATRIX_WRITERS[name](x, tmp_path / name)
    dataset = load(tmp_path / name)
    assert name == "sparse.h5ad" or isinstance(dataset.rows.values, rows.DiskMatrix)
    assert_same(frame_of(dataset), x)
    np.testing.assert_array_equal(dataset.rows.take(np.array([7, 8, 3, 49])), x.iloc[:, [7, 8, 3, 49]].T)


@pytest.mark.parametrize("cell", ["oops", "1_0", "1e", "--1", "1.2.3", "inf", "1e999", "nab", "#DIV/0!", "10³"])
@pytest.mark.parametrize("line", [2, 290])
def test_text_among_numbers_is_placed(tmp_path, monkeypatch, cell, line):
    monkeypatch.setattr(compression, "BLOCK_BYTES", 500)
    lines = ["gene\ta\tb", *(f"g{i}\t1.5\t2" for i in range(300))]
    lines[line - 1] = f"bad\t1\t{cell}"
    with pytest.raises(jn.InputError, match=f"x.tsv, line {line}, column 'b'"):
        jn.read_features(write(tmp_path / "x.tsv", "\n".join(lines)))


LABELS = st.text(st.sampled_from("ab 01é字=+-@'\",;#.|"), min_size=1, max_size=6).filter(lambda s: s == s.strip())


@given(
    st.lists(LABELS, min_size=2, max_size=5, unique=True),
    st.lists(LABELS, min_size=1, max_size=4, unique=True),
    st.sampled_from("\t,;"),
    st.data(),
)
def test_random_tables_come_back(tmp_path, samples, features, delimiter, data):
    size = len(samples) * len(features)
    numbers = data.draw(st.lists(st.floats(allow_infinity=False), min_size=size, max_size=size))
    x = pd.DataFrame(np.reshape(numbers, (len(samples), -1)), samples, features)
    write_table(tmp_path / "x.tsv", x.rename_axis("sample").reset_index())
    table = pd.read_csv(tmp_path / "x.tsv", sep="\t", dtype=str, keep_default_na=False).replace("", "NA")
    table.to_csv(tmp_path / "x.txt", sep=delimiter, index=False)
    assert_same(jn.read_features(tmp_path / "x.txt", orientation="samples-in-rows"), x)


def test_orientation_is_asked_for_unless_something_settles_it(tmp_path):
    path = write(tmp_path / "x.csv", "id,a,b\nc,1,2\nd,3,4\n")
    with pytest.raises(jn.InputError, match="orientation"):
        jn.read_features(path)
    assert list(jn.read_features(path, samples=["b", "a"]).index) == ["a", "b"]
    assert list(jn.read_features(path, orientation="samples-in-rows").index) == ["c", "d"]
    with pytest.raises(jn.InputError, match="both rows and columns"):
        jn.read_features(write(path, "id,1,2\n1,1,2\n2,3,4\n3,5,6\n"), samples=["1", "2", "3"])
    assert list(jn.read_features(write(path, "id,A.1,A.2\nc,1,2\nd,3,4\n"), samples=["A-1", "A-2"])) == ["c", "d"]


def test_annotations_caps_and_repeats_are_named(tmp_path):
    text = "gene\tkind\ts1\ts2\ng\tcoding\t>100\t2\ng\tother\t3\t<0.5\n\tother\t5\t6\n"
    dataset = load(write(tmp_path / "x.tsv", text))
    assert frame_of(dataset).to_dict("list") == {"g": [100, 2], "g#2": [3, 0.5], "line 4": [5, 6]}
    for part in ("1 column of text: 'kind'", "2 capped values", "1 row without an ID", "1 feature ID that repeats"):
        assert part in " ".join(dataset.notices)


def test_a_matrix_can_carry_its_outcome(tmp_path):
    path = write(tmp_path / "x.csv", X.assign(y=np.arange(9) % 2, site=list("aaabbbccc")).to_csv(index_label="sample"))
    assert_same(frame_of(load(path, outcome="y")), X)
    assert list(jn.analyze(jn.read_features(path), jn.read_samples(path)["y"], resamples=20).table.index) == list(X)


def test_a_matrix_without_ids(tmp_path):
    dataset = load(write(tmp_path / "x.csv", "S1,S2,Dose\n0,1,1\n1,0,1\n0,1,2\n1,1,2\n"), outcome="dose")
    assert frame_of(dataset).to_dict("list") == {"S1": [0, 1, 0, 1], "S2": [1, 0, 1, 1]}
    assert dataset.rows.whole_numbers


def test_gct_with_cls(tmp_path):
    MATRIX_WRITERS["x.gct"](X, tmp_path / "x.gct")
    for labels in ("0 1 0 1 0 1 0 1 0", "a b a b a b a b a", "x y x y x y x y x"):
        cls = write(tmp_path / "x.cls", f"9 2 1\n# a b\n{labels}\n")
        assert list(load(tmp_path / "x.gct", cls).design.column("outcome").values) == list(GROUPS == "b")
    found = jn.analyze(jn.read_features(tmp_path / "x.gct"), jn.read_samples(cls)["class"][::-1], resamples=20)
    pd.testing.assert_frame_equal(found.table.drop(columns="description"), jn.analyze(X, GROUPS, resamples=20).table)
    assert list(jn.read_samples(write(cls, "#numeric\n#dose\n1.5 2\n"))["dose"]) == [1.5, 2]
    with pytest.raises(jn.InputError, match="describes 2 samples, but the features have 9"):
        load(tmp_path / "x.gct", cls, outcome="dose")
    with pytest.raises(jn.InputError, match="says 6 rows, but it has 5"):
        jn.read_features(write(tmp_path / "x.gct", (tmp_path / "x.gct").read_text().rsplit("\n", 2)[0]))


def test_files_that_describe_their_samples(tmp_path):
    import anndata

    gct = "#1.3\n1\t2\t1\t1\nid\tsymbol\tGSM1\tGSM2\ntissue\tna\tliver\tlung\ng\tTP53\t1\t2\n"
    geo = (
        '!Series_title\t"Synthetic"\n!Sample_geo_accession\t"GSM1"\t"GSM2"\n'
        '!Sample_characteristics_ch1\t"tissue: liver"\t"age: 3"\n!Sample_characteristics_ch1\t""\t"tissue: lung"\n'
        '!series_matrix_table_begin\n"ID_REF"\t"GSM1"\t"GSM2"\n"g"\t1\t2\n!series_matrix_table_end\n'
    )
    obs = pd.DataFrame({"tissue": pd.Categorical(["liver", "lung"])}, ["GSM1", "GSM2"])
    anndata.AnnData(np.array([[1.0], [2]]), obs, pd.DataFrame(index=["g"])).write_h5ad(tmp_path / "x.h5ad")
    for path in (write(tmp_path / "x.gct", gct), write(tmp_path / "geo.txt", geo), tmp_path / "x.h5ad"):
        dataset = load(path, outcome="tissue")
        assert frame_of(dataset).to_dict() == {"g": {"GSM1": 1, "GSM2": 2}}
        assert dataset.design.column("outcome").levels == ("liver", "lung")


def test_a_workbook_with_both_tables(tmp_path):
    with pd.ExcelWriter(tmp_path / "x.xlsx") as book:
        GROUPS.to_excel(book, sheet_name="Samples")
        X.T.to_excel(book, sheet_name="Data")
    dataset = load(tmp_path / "x.xlsx", tmp_path / "x.xlsx", sheet="data", outcome="group")
    assert_same(frame_of(dataset), X)


def test_options_of_another_format_are_refused(tmp_path):
    with pytest.raises(jn.InputError, match="`coding` does not apply"):
        jn.read_features(write(tmp_path / "x.csv", X.to_csv()), coding="dominant")
