import io

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import jointnull as jn
from jointnull.cli.adjust import _from_neglog10
from jointnull.cli.app import app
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


def test_total_tests(adjust):
    text = "p\n" + "1e-9\n" * 30
    assert "`total_tests`" in adjust(text)[1]
    table, errors = adjust(text, "--total-tests", "1e6", "--procedures", "bonferroni,qvalue")
    assert table["p_bonferroni"].astype(float).tolist() == pytest.approx([1e-3] * 30)
    assert "truncated" not in errors
    with pytest.raises(jn.InputError, match="`total_tests` is 29, but there are 30"):
        adjust(text, "--total-tests", "29")


@pytest.mark.parametrize(
    "names", ["pval_nominal pval_perm pval_beta", "p_wald p_lrt p_score", "perm.p raw.p x", "LOG10P.Y1 LOG10P.Y2 x"]
)
def test_several_columns_of_pvalues_need_a_choice(adjust, names):
    first, second, _ = names.split()
    text = f"id {names}\na 0.01 0.02 0.03\nb 0.9 0.9 0.9\n"
    with pytest.raises(jn.InputError, match=f"which of '{first}', '{second}'.*--column"):
        adjust(text)
    assert not adjust(text, "--column", second)[1]


@pytest.mark.parametrize("names", ["pvalue padj", "P.Value adj.P.Val", "P P_HWE", "pval_nominal qval", "raw_p p_holm"])
def test_a_guessed_column_is_named(adjust, names):
    table, errors = adjust(f"id {names}\na 0.01 0.3\nb 0.9 0.9\n", "--procedures", "bh")
    assert table["p_bh"].tolist() == ["0.02", "0.9"]
    assert f"taken from the column {names.split()[0]!r}" in errors
    assert "adjusted already" not in errors


@pytest.mark.parametrize("name", ["LOG10P.Y1", "LOG10_P_height", "Y1.LOG10P", "neg_log10_pvalue_bmi", "-log10(p).2"])
def test_a_trait_in_the_name_of_a_logarithm(adjust, name):
    for options in ([], [f"--column={name}"]):
        table, _ = adjust(f"id\t{name}\na\t1\nb\t0\n", "--procedures", "bonferroni", *options)
        assert table["p_bonferroni"].tolist() == ["0.2", "1"]


def test_a_plain_logarithm_is_taken_before_a_longer_name(adjust):
    assert "column 'LOG10P'" in adjust("id LOG10P_HET LOG10P\na 1 2\n")[1]


@pytest.mark.parametrize("name", ["logrank_p", "log_rank_p", "LP_pval", "p_log10_dose", "p_unadj", "p_raw"])
def test_names_that_only_resemble_a_logarithm_or_an_adjustment(adjust, name):
    table, errors = adjust(f"id\t{name}\na\t0.1\nb\t1\n", "--procedures", "bonferroni", "--column", name)
    assert table["p_bonferroni"].tolist() == ["0.2", "1.0"]
    assert not errors


@pytest.mark.parametrize("name", ["padj", "adj.P.Val", "FDR", "q-value", "p_val_adj", "FDR_BH", "p_sd_maxt", "p_by_2"])
def test_adjusting_twice_is_noticed(adjust, name):
    assert "adjusted already" in adjust(f"id\t{name}\na\t0.1\nb\t1\n", "--column", name)[1]


@pytest.mark.parametrize("header", ["CHR SNP BP A1 TEST NMISS BETA P", "#CHROM\tID\tPOS\tA1\tTEST\tOBS_CT\tOR\tP"])
@pytest.mark.parametrize("main", ["ADD", "DOM"])
def test_the_rows_of_covariates_are_not_tests(adjust, header, main):
    rows = [
        f"1 v{variant} {variant + 1} A {term} 200 0.1 {value}".replace(" ", "\t" if "\t" in header else " ")
        for variant, p in enumerate([0.04, 0.5, 0.7])
        for term, value in ((main, p), ("AGE", 1e-9), ("SEX", 1e-5))
    ]
    table, errors = adjust("\n".join([header, *rows]), "--procedures", "bonferroni")
    assert table["p_bonferroni"].tolist() == ["0.12", "1.0", "1.0"]
    assert "6 rows of other terms ('AGE', 'SEX') are left out" in errors
    assert "several rows" not in errors


def test_several_tests_of_the_genotype_all_stay(adjust):
    table, _ = adjust("SNP TEST P\nv GENO 0.1\nv TREND 0.2\nv DOM 0.3\n")
    assert len(table) == 3


@pytest.mark.parametrize("cell", ["", "NA"])
def test_an_empty_column_is_refused(adjust, cell):
    with pytest.raises(jn.InputError, match=r"p\.tsv: the column 'P' holds no p-value"):
        adjust(f"SNP\tCHR\tP\nv1\t1\t{cell}\nv2\t1\t{cell}\n")


def test_a_word_for_false_is_false_and_the_last_of_two_options_counts(command, tmp_path):
    (tmp_path / "p.tsv").write_text("id\tp\na\t0.9\nb\t0.001\n")
    shown = command("adjust", "p.tsv", "--neglog10=no", "--procedures", "bh", "--procedures", "holm")
    assert shown.out.splitlines()[::2] == ["id\tp\tp_holm", "b\t0.001\t0.002"]
