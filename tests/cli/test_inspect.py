from pathlib import Path

import pytest

from jointnull.simulation.cohort import write_synthetic_cohort


def test_a_matrix_with_its_sheet(command, study):
    study.counts.T.assign(description="some text").to_csv("counts.tsv", sep="\t", index_label="gene")
    study.sheet.rename(index={"s0": "other", "s1": "S1"}).to_csv("samples.csv", index_label="sample")
    out = command("inspect", *study.files, "--outcome", "treatment").out
    for part in (
        "Format: matrix",
        "60 features by 15 samples",
        "samples in columns",
        "'g0', 'g1'",
        "Values: counts",
        "u (8), v/w (8)",
        "15 of the sheet's 16 samples",
        "no (7), yes (8)",
        "left out 1 column of text: 'description'",
        "'S1' with 's1'",
    ):
        assert part in out
    assert {path.name for path in study.folder.iterdir()} == set(study.files)


@pytest.mark.parametrize("name", ["x.csv", "x.parquet"])
@pytest.mark.parametrize("side", ["rows", "columns"])
def test_the_orientation_is_the_one_that_was_read(command, study, name, side):
    frame = study.counts.rename_axis("sample") if side == "rows" else study.counts.T.rename_axis("gene")
    frame.to_csv(name) if name.endswith("csv") else frame.to_parquet(name)
    out = command("inspect", name).out
    assert f"samples in {side}" in out
    assert "60 features by 16 samples" in out


def test_a_sheet_alone(command, study):
    out = command("inspect", "samples.csv").out
    assert "yes (8), no (8)" in out
    assert f"numbers from {study.sheet['age'].min()} to {study.sheet['age'].max()}" in out


def test_a_file_that_carries_its_outcome(command):
    write_synthetic_cohort(1, Path("cohort.tsv"), Path("truth.tsv"))
    features, _, columns = command("inspect", "cohort.tsv").out.partition("for `--outcome`")
    assert "282 features by 317 samples" in features
    assert "RC" in columns


def test_a_mistyped_cell_is_an_error_not_a_sheet(command):
    Path("x.csv").write_text("gene,s1,s2\ng1,1,2\ng2,3,4o\ng3,5,6\n")
    assert "x.csv, line 3, column 's2'" in command("inspect", "x.csv", succeeds=False).errors


def test_both_sides_ids_are_shown_where_none_match(command, study):
    study.sheet.rename(index=lambda name: f"patient_{name[1:]}b").to_csv("samples.csv", index_label="sample")
    errors = command("inspect", *study.files, succeeds=False).errors
    assert "'patient_0b'" in errors
    assert "'s0'" in errors
