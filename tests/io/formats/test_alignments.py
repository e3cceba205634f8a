"""Alignments and lists of mutations."""

import numpy as np
import pytest
from Bio.Seq import Seq
from hypothesis import given
from hypothesis import strategies as st
from support.formats import alignment_text, assert_same, frame_of, load, write

import jointnull as jn

NAN = np.nan
DNA = {"a": "ATGAAATTT", "b": "ATGAAGTTT", "c": "ATGARATAA", "d": "---AAATTN", "e": "ATG---TTT"}


def fasta(folder, sequences, name="x.fasta"):
    return write(folder / name, "".join(f">{key}\n{sequence}\n" for key, sequence in sequences.items()))


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, {"1": [0, 0, 0, NAN, 0], "2": [0, 0, 1, 0, 1], "3": [0, 0, 1, NAN, 0]}),
        ({"positions": 2, "mixtures": "missing", "gaps": "missing"}, {"2": [0, 0, NAN, 0, NAN]}),
        ({"positions": 2, "compare": "codons"}, {"2": [0, 1, 1, 0, 1]}),
        ({"positions": 6, "compare": "nucleotides"}, {"6": [0, 1, 0, 0, 1]}),
        (
            {"first_position": 38, "per_mutation": True},
            {"39R": [0, 0, 1, 0, 0], "39del": [0, 0, 0, 0, 1], "40*": [0, 0, 1, NAN, 0]},
        ),
        ({"consensus": "MRF", "baseline": "consensus", "positions": 2}, {"2": [1, 1, 1, 1, 1]}),
    ],
)
def test_coding(tmp_path, options, expected):
    np.testing.assert_equal(jn.read_features(fasta(tmp_path, DNA), **options).to_dict("list"), expected)


@pytest.mark.parametrize("kind", ["fasta", "nexus", "clustal", "phylip", "phylip-relaxed", "phylip-sequential"])
@pytest.mark.parametrize("molecule", ["DNA", "protein"])
def test_every_format_gives_the_same_table(tmp_path, kind, molecule):
    letters = np.random.default_rng(0).choice(list("ACGGCC" if molecule == "DNA" else "MKLF"), (6, 1200))
    sequences = {f"patient_{i:02}": "--" + "".join(row[2:]) for i, row in enumerate(letters)}
    path = write(
        tmp_path / "x.txt", alignment_text(sequences, kind, molecule).replace("\n", "\r\n").encode("utf-8-sig")
    )
    assert_same(jn.read_features(path), jn.read_features(fasta(tmp_path, sequences)))


@given(st.lists(st.text("ACGT", min_size=12, max_size=12), min_size=2, max_size=6))
def test_translation_agrees_with_biopython(tmp_path, sequences):
    dna = fasta(tmp_path, {f"s{i}": "g" + s.lower().replace("t", "u") for i, s in enumerate(sequences)})
    protein = fasta(tmp_path, {f"s{i}": Seq(s).translate() for i, s in enumerate(sequences)}, "protein.fasta")
    assert_same(
        jn.read_features(dna, frame=2, per_mutation=True),
        jn.read_features(protein, sequence_type="amino-acids", per_mutation=True),
    )


def test_a_reference_numbers_the_positions(tmp_path):
    path = fasta(tmp_path, {"HXB2": "MK-FL", "a": "MKEFI", "b": "MR-FI", "c": "MK-FL"})
    dataset = load(path, reference="HXB2", baseline="consensus")
    assert frame_of(dataset).to_dict("list") == {"1": [0, 0, 0], "2": [0, 1, 0], "3": [0, 0, 0], "4": [1, 1, 0]}
    assert dataset.dropped == {"alignment columns where the reference has a gap": 1}


def test_the_wrong_frame_is_noticed(tmp_path):
    path = fasta(tmp_path, dict.fromkeys("ab", "CTAACC" * 20 + "CCC"))
    assert jn.read_features(path).shape == (2, 41)
    with pytest.raises(jn.InputError, match="Set `frame: 2`"):
        jn.read_features(fasta(tmp_path, dict.fromkeys("ab", "CC" + "CTAACC" * 20 + "C")))


def test_several_genes(tmp_path):
    genes = {
        "pr": fasta(tmp_path, {"a": "MK", "b": "MK", "c": "MR"}),
        "rt": fasta(tmp_path, {"c": "F", "d": "L", "a": "F"}, "rt.fa"),
    }
    dataset = load(genes, first_position={"rt": 38}, positions=["pr2", "rt38-223"])
    np.testing.assert_equal(frame_of(dataset).to_dict("list"), {"pr2": [0, 0, 1, NAN], "rt38": [0, NAN, 0, 1]})
    assert (dataset.regions, dataset.positions) == (["pr", "rt"], [2, 38])
    assert "The gene 'rt' is missing for 1 sample: 'b'." in dataset.notices


def test_fasta_titles(tmp_path):
    path = fasta(tmp_path, {"a first visit": "MK", "b first visit": "MR"})
    assert list(jn.read_features(path).index) == ["a", "b"]
    assert list(jn.read_features(path, samples=["b first visit"]).index) == ["b first visit"]


@pytest.mark.parametrize(
    ("sequences", "options", "message"),
    [
        ({"a": "ATGAAA", "b": "ATG"}, {}, "not aligned: 'b' has 3"),
        ({"a": "ATGAAA", "b": "ATGA77"}, {}, "'b', column 5"),
        (DNA, {"baseline": "consensus"}, "needs a consensus"),
        (DNA, {"reference": "A1"}, "Did you mean 'a'"),
        (DNA, {"positions": "7-9"}, "matches none"),
        (DNA, {"frame": {"rt": 2}}, "names the gene 'rt'"),
    ],
)
def test_faults(tmp_path, sequences, options, message):
    with pytest.raises(jn.InputError, match=message):
        jn.read_features(fasta(tmp_path, sequences), **options)


def test_mutation_lists(tmp_path):
    path = write(tmp_path / "x.csv", 'id,Mutations,y\na,"D30N, M46I",1\nb,,2\nc,M46ML T69ins,3\nd,NA,4\ne,None,5\n')
    expected = {"30": [1, 0, 0, NAN, 0], "46": [1, 0, 1, NAN, 0], "69": [0, 0, 1, NAN, 0]}
    np.testing.assert_equal(frame_of(load(path, outcome="y")).to_dict("list"), expected)
    assert list(jn.read_features(path, per_mutation=True)) == ["30N", "46I", "46L", "69ins"]
    assert list(jn.read_features(write(path, "id\tPR mutations\tRT mutations\na\tL90M\tM184V\nb\t\tK103N\n"))) == [
        "pr90",
        "rt103",
        "rt184",
    ]
    with pytest.raises(jn.InputError, match="line 3, column 'mutations': 'and' is not a mutation"):
        jn.read_features(write(path, "id\tmutations\na\tL90M\nb\tD30N and L90M\n"))


def test_hivdb_mutation_lists_agree_with_its_columns(tmp_path, real_data):
    table = real_data / "hivdb-2025/PI_DataSet.txt"
    listed = jn.read_features(table, format="mutations", baseline="consensus").add_prefix("P")
    columns = jn.read_features(table, baseline="consensus")[listed.columns]
    assert listed.shape[1] > 70
    unlisted = listed.isna().all(axis=1)
    assert unlisted.sum() == 2  # their list is NULL
    assert ((listed == columns) | columns.isna())[~unlisted].all(axis=None)
