import io

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import jointnull as jn
from jointnull.cli import app
from jointnull.cli.adjust import _from_neglog10
from jointnull.procedures.registry import MARGINAL


@pytest.fixture
def adjust(tmp_path):
    def run(text, *options):
        (tmp_path / "p.tsv").write_text(text)
        done = CliRunner().invoke(app, ["adjust", str(tmp_path / "p.tsv"), *options], catch_exceptions=False)
        return pd.read_csv(io.StringIO(done.stdout), sep="\t", dtype=str, keep_default_na=False), done.stderr

    return run


def test_every_procedure_gives_what_the_library_gives(adjust):
    p, names = np.random.default_rng(0).random(150) ** 2, [entry.name for entry in MARGINAL]
    table, errors = adjust("p\n" + "\n".join(map(str, p)), "--procedures", ",".join(names), "--q", "0.3")
    for name in names:
        np.testing.assert_allclose(table[f"p_{name}"].astype(float), jn.adjust(p, name, q=0.3), rtol=1e-14)
    assert "true nulls among 150 (lowest_slope)" in errors
    assert "Warning" not in errors


def test_options_reach_the_procedures(adjust):
    text = "p\n0.01\n0.02\n0.3\n0.9\n"
    table, _ = adjust(text, "--procedures", "adaptive_holm", "--true-nulls", "2")
    assert table["p_adaptive_holm"].tolist() == ["0.02", "0.04", "0.6", "0.9"]
    table, _ = adjust(text, "--procedures", "qvalue", "--lambdas", "0.5", "--unrestricted")
    assert table["p_qvalue"].astype(float).tolist() == pytest.approx([0.02, 0.02, 0.2, 0.45])


def test_tiny_values_are_never_printed_as_zero(adjust):
    table, _ = adjust("id\tP\na\t1e-400\nb\t2.5e-5000\nc\t0.02\nd\tNA\n", "--procedures", "holm")
    assert table["p_holm"].tolist() == ["2e-400", "7.5e-5000", "0.02", ""]
    assert table["P"].tolist() == ["1e-400", "2.5e-5000", "0.02", "NA"]


def test_logarithms_are_written_both_ways(adjust):
    table, _ = adjust("id\tscore\na\t400\nb\t1\n", "--column", "score", "--neglog10", "--procedures", "bonferroni")
    assert table["p_bonferroni"].tolist() == ["2e-400", "0.2"]
    assert table["neglog10_p_bonferroni"].astype(float).tolist() == pytest.approx(np.array([400, 1]) - np.log10(2))


@pytest.mark.parametrize(("value", "text"), [(400, "1e-400"), (400 + 1e-13, "1e-400"), (0, "1"), (310, "1e-310")])
def test_digits_of_a_logarithm(value, text):
    assert _from_neglog10(value) == text


def test_input_columns_stay_as_they_are(adjust):
    table, errors = adjust("id\tbeta\tp\tp_holm\n=a\t-0.5\t0.01\told\nb\t+1e-3\t0.5\told\n", "--procedures", "holm")
    assert table.iloc[0].tolist() == ["'=a", "-0.5", "0.01", "old", "0.02"]
    assert table["beta"][1] == "+1e-3"
    assert "the new one is 'p_holm_2'" in errors


def test_warnings_go_to_standard_error(adjust):
    table, errors = adjust("p\n0.01\n0.2\n", "--procedures", "qvalue")
    assert "Warning: No p-value is above 0.2" in errors
    assert table["p_qvalue"].tolist() == ["0.02", "0.2"]


def test_a_joint_procedure_is_refused(adjust):
    with pytest.raises(jn.InputError, match="needs more than p-values"):
        adjust("p\n0.01\n", "--procedures", "sd_maxt")
