"""The worked examples of PROC MULTTEST, from their configs: printed digits, or Monte Carlo error where resampled."""

import shutil
from functools import cache

import numpy as np
import pandas as pd
import pytest
import yaml
from support.problems import problem_from
from support.running import ROOT, results_of, run_workflow

from jointnull.analysis.driver import load_dataset
from jointnull.analysis.exports import export
from jointnull.analysis.run import conclude
from jointnull.settings.analysis import Settings
from jointnull.statistics.base import Draws
from jointnull.workflow.config import parse_config

EXAMPLES = ROOT / "config/examples/sas"


def analyses_of(name):
    return yaml.safe_load((EXAMPLES / f"{name}.yaml").read_text(encoding="utf-8"))["analyses"]


@cache
def problem_of(name):
    config = parse_config({"analyses": analyses_of(name)}).analyses[name]
    paths = {key: str(EXAMPLES / path) for key, path in config.sources().items()}
    return problem_from(load_dataset(paths, config, config), Settings.parse(config.only(Settings)), threads=1)


@cache
def table_of(name):
    return conclude(problem_of(name), problem_of(name).computed_null).table


def printed(name, file):
    return pd.read_csv(ROOT / "tests/fixtures/sas" / name / f"{file}.csv", dtype=str)


def assert_digits(found, text):
    half_units = [0.5 * 10.0 ** -len(value.partition(".")[2]) if "." in value else 1e-9 for value in text]
    assert len(found) == len(text)
    assert (np.abs(np.asarray(found) - text.astype(float).to_numpy()) <= np.array(half_units) + 1e-12).all()


@pytest.mark.parametrize(
    ("name", "file", "column"),
    [
        ("drug", "expected-statistics", "bootstrap"),
        ("ca-permutation", "expected", "permutation"),
        ("ft-t-bootstrap", "expected", "bootstrap"),
        ("fisher-permutation", "expected-statistics", "permutation"),
    ],
)
def test_raw_and_resampled_p_values(name, file, column):
    table, expected, resamples = table_of(name), printed(name, file), problem_of(name).resamples.count
    assert list(table.get("feature", table.index)) == list(expected["variable"])
    assert_digits(table["p_parametric"], expected["raw"])
    ours, theirs = table["p_ss_minp"].to_numpy(), expected[column].astype(float).to_numpy()
    mean = (ours + theirs) / 2
    assert (np.abs(ours - theirs) <= 4 * np.sqrt(2 * mean * (1 - mean) / resamples)).all()


def test_drug_trend_scores():
    strata, expected = export(problem_of("drug"), "strata"), printed("drug", "expected-statistics")
    for column in ("observed", "expected", "se"):
        assert_digits(strata[column], expected[column])
    assert_digits(table_of("drug")["se"], expected["se"])


def test_exact_distributions():
    """SAS also lists the impossible scores, whose upper tails are 1 or 0."""
    found = export(problem_of("ca-permutation"), "distributions")
    expected = printed("ca-permutation", "expected-distribution")
    pairs = zip(expected["variable"], expected["value"].astype(int), strict=True)
    tails = [found["probability"][(found["id"] == name) & (found["value"] >= value)].sum() for name, value in pairs]
    assert_digits(tails, expected["upper_p"])
    both = found.merge(expected.astype({"value": int}), left_on=["id", "value"], right_on=["variable", "value"])
    assert len(both) == len(found) == 26
    assert_digits(both["upper_p_x"], both["upper_p_y"])


@pytest.mark.parametrize("name", ["ca-permutation", "ft-t-bootstrap"])
def test_counts(name):
    groups, expected = export(problem_of(name), "groups").iloc[:6], printed(name, "expected-counts")
    assert list(groups["group"]) == list(expected["group"])
    for found, column in ((groups["sum"], "count"), (groups["n"], "n"), (100 * groups["mean"], "percent")):
        assert_digits(found, expected[column])


def test_means_and_the_mixed_family():
    name = "ft-t-bootstrap"
    groups, expected = export(problem_of(name), "groups").iloc[6:], printed(name, "expected-means")
    for column in ("n", "mean", "sd"):
        assert_digits(groups[column], expected[column])
    assert list(table_of(name)["test"]) == ["freeman_tukey", "freeman_tukey", "t_contrast"]
    assert set(table_of(name)["contrast"]) == {"Linear Trend"}


def test_the_printed_resamples_are_centred_as_ours():
    problem, resamples = problem_of("ft-t-bootstrap"), printed("ft-t-bootstrap", "expected-resamples").astype(float)
    resampler = problem.resamples.resampler(complete=True)
    prepared = resampler.prepare(problem.statistic.load(problem.dataset.rows, np.arange(3)))
    source = resamples["source_row"].to_numpy(dtype=np.int64).reshape(2, 18) - 1
    found = resampler.compute(prepared, resampler.operands(Draws(source=source)))[2]
    cells = resamples["T_centered"].to_numpy().reshape(2, 3, 6)
    expected = (cells[:, 2] - cells[:, 0]).mean(axis=1) / np.sqrt(cells.var(axis=2, ddof=1).mean(axis=1) / 3)
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_fisher_counts():
    groups = export(problem_of("fisher-permutation"), "groups")
    expected, control = printed("fisher-permutation", "expected-statistics"), groups["group"] == "CTRL"
    for side, rows in (("control", groups[control].iloc[np.repeat(range(6), 4)]), ("treated", groups[~control])):
        assert_digits(rows["sum"], expected[f"{side}_count"])
        assert_digits(rows["n"], expected[f"{side}_n"])


def test_peto():
    table, expected = table_of("peto"), printed("peto", "expected-statistics")
    assert_digits(table["p_parametric"], expected["raw"])
    assert_digits(table["p_sd_sidak"], expected["stepdown_sidak"])
    assert_digits(table["se"], expected["se"])
    assert table["p_raw"].isna().all()
    assert table["note"].str.contains("can't be resampled").all()
    strata, by_stratum = export(problem_of("peto"), "strata"), printed("peto", "expected-strata")
    listed = strata[~strata["stratum"].isin(["89", "104"])]  # SAS leaves out the times without a fatal tumour
    assert list(listed["stratum"]) == list(by_stratum["stratum"])
    assert list(listed["kind"] == "mortality") == list(by_stratum["fatal"] == "1")
    for column in ("observed", "expected", "se"):
        assert_digits(listed[column], by_stratum[column])
    for column in ("observed", "expected"):
        assert_digits(strata.groupby("id")[column].sum(), expected[column])


@pytest.mark.workflow
def test_all_seven_configs_run(tmp_path):
    names = sorted(path.stem for path in EXAMPLES.glob("*.yaml"))
    assert len(names) == 7
    shutil.copytree(EXAMPLES / "data", tmp_path / "data")
    analyses = {name: analyses_of(name)[name] for name in names}
    run_workflow(tmp_path, analyses, "--cores", "2")
    for name, analysis in analyses.items():
        if "pvalues" not in analysis:
            found, expected = results_of(tmp_path, name).filter(like="p_"), table_of(name).filter(like="p_")
            np.testing.assert_array_equal(found, expected)
        for kind in analysis.get("exports", []):
            written = pd.read_csv(tmp_path / "results" / name / f"{kind}.tsv", sep="\t", dtype={"stratum": str})
            pd.testing.assert_frame_equal(written, export(problem_of(name), kind), check_dtype=False)
    adjusted, expected = results_of(tmp_path, "raw-pvalues"), printed("raw-pvalues", "expected")
    for procedure, column in (("holm", "holm"), ("hochberg", "hochberg"), ("bh", "fdr")):
        assert_digits(adjusted[f"p_{procedure}"], expected[column])
    adaptive = results_of(tmp_path, "adaptive").sort_values("p_parametric")
    assert len(adaptive) == 121
    assert adaptive["p_adaptive_holm"].iloc[0] == pytest.approx(26 * adaptive["p_parametric"].iloc[0])
