"""A new test, kind of data or format needs one module and one entry. Everything else follows from its traits."""

import json
from dataclasses import MISSING, fields

import numpy as np
import pandas as pd
import pytest
from support import toy_format, toy_kind, toy_rates, toy_statistic

import jointnull as jn
from jointnull.analysis.driver import load_dataset
from jointnull.data.kinds import KINDS
from jointnull.io.registry import FORMATS
from jointnull.plan import preparation_for
from jointnull.report.page import write_workflow_report
from jointnull.settings.analysis import Settings
from jointnull.settings.config import AnalysisConfig
from jointnull.settings.inputs import SourceSettings
from jointnull.statistics.registry import TESTS
from jointnull.statistics.traits import StatisticEntry
from jointnull.workflow.config import parse_config
from jointnull.workflow.resources import Jobs, fit_mb, has_light_tests
from jointnull.workflow.shards import apply_procedures, merge_pass, write_pass_shard
from jointnull.workflow.stages import observe_statistics, open_problem, read_inputs
from verification.cells import PLAIN, simulated_cells
from verification.judging import failures
from verification.suite import examine

X = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 12)) + 2.0 * (np.arange(12) < 2)).add_prefix("g")
X.index = [f"s{i}" for i in range(30)]
SETTINGS = {"test": "shared_error", "resamples": 600, "procedures": ["sd_maxt", "holm"]}


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(TESTS, toy_statistic.ENTRY.name, toy_statistic.ENTRY)
    monkeypatch.setitem(KINDS, toy_kind.ENTRY.name, toy_kind.ENTRY)
    monkeypatch.setitem(FORMATS, toy_format.ENTRY.name, toy_format.ENTRY)


def page_of(result, folder, **keys):
    result.save(folder / "a")
    config = parse_config({"analyses": {"a": {"features": "x", **keys}}})
    write_workflow_report(config, folder, {}, folder / "report.html")
    return (folder / "report.html").read_text()


def test_the_test_runs_and_refuses_what_its_entry_does_not_list():
    table = jn.analyze(X, **SETTINGS).table
    np.testing.assert_allclose(table["statistic"], X.mean() / np.sqrt(X.var().mean() / 30))
    assert list(table.index[table["p_sd_maxt"] <= 0.05]) == ["g0", "g1"]
    for refused in ({"ranks": True}, {"resampling": "gaussian"}, {"outcome": np.arange(30)}):
        with pytest.raises(jn.InputError, match="`shared_error`"):
            jn.analyze(X, **SETTINGS, **refused)


def test_calibration_draws_null_data_that_can_break_its_assumption():
    rows = jn.analyze(X, **SETTINGS).calibrate(100).set_index("procedure")
    assert list(rows["verdict"]) == ["consistent", "consistent"]
    skewed = jn.analyze(np.exp(2 * X - 2 * X.mean()), **SETTINGS, alternative="less").calibrate(100)
    assert skewed["advice"][0].startswith("Sign flips assume symmetric values")


def test_the_verification_takes_it_in():
    cells = [cell for cell in simulated_cells() if cell.name.startswith("shared_error/") and cell.name.endswith(PLAIN)]
    assert [cell.simulation.resampling for cell in cells] == ["permutation", "bootstrap"]
    findings = [finding for cell in cells for finding in examine(cell.changed(runs=30), fresh_runs=200)]
    assert all(finding.first.runs == 30 for finding in findings)
    assert failures(findings) == []


def test_the_report_states_its_assumption(tmp_path):
    page = page_of(jn.analyze(X, **SETTINGS), tmp_path, **SETTINGS)
    assert "tested by the test of a mean with a shared error, with sign flips" in page
    assert "assumes values that are symmetric" in page
    assert "exchangeable" not in page


def test_its_fit_is_made_once_and_stored_for_the_shards(tmp_path, monkeypatch):
    expected, work = jn.analyze(X, **SETTINGS), tmp_path / "work"
    X.to_csv(tmp_path / "x.csv", index_label="sample")
    config = AnalysisConfig.parse({"features": "x.csv", **SETTINGS})
    read_inputs({"features": str(tmp_path / "x.csv")}, config.only(SourceSettings), {}, work)
    observe_statistics(config.only(Settings), work, 1)
    expected.save(tmp_path / "saved")

    monkeypatch.setattr(toy_statistic.SharedError, "fit", None)
    shards = [tmp_path / "first", tmp_path / "second"]
    for number, path in enumerate(shards):
        write_pass_shard(open_problem(SETTINGS, work, 1), work, [], number, 2, path)
    merge_pass(open_problem(SETTINGS, work, 1), work, [], shards, work / "pass-1.npz")
    apply_procedures(open_problem(SETTINGS, work, 1), work, [], [work / "pass-1.npz"], tmp_path)
    updated = expected.update(procedures="sd_minp").table
    for folder in (tmp_path, tmp_path / "saved"):
        pd.testing.assert_frame_equal(jn.load_result(folder).update(procedures="sd_minp").table, updated)


def test_the_format_is_recognised_read_and_analysed(tmp_path):
    groups, path = pd.Series(list("ab" * 15), X.index), tmp_path / "study.txt"
    path.write_text(json.dumps({"values": X.to_dict("list"), "groups": groups.to_dict()}))
    pd.testing.assert_frame_equal(jn.read_features(path, format="toy"), X)
    result = jn.analyze(path, jn.read_samples(path)["group"], resamples=99)
    pd.testing.assert_frame_equal(result.table, jn.analyze(X, groups, resamples=99).table)
    config = parse_config({"analyses": {"a": {"features": str(path), "format": "toy", "outcome": "group"}}}).analyses[
        "a"
    ]
    assert load_dataset(config.sources(), config, config).design.column("outcome").levels == ("a", "b")
    assert list(result.calibrate(20)["runs"]) == [20]
    assert "Outcome: group (a, b)" in page_of(result, tmp_path, format="toy")
    with pytest.raises(jn.InputError, match="`coding` does not apply to the format 'toy'"):
        jn.read_features(path, coding="dominant")


def test_only_wording_and_extras_may_be_left_out_of_an_entry():
    optional = {f.name for f in fields(StatisticEntry) if (f.default, f.default_factory) != (MISSING, MISSING)}
    brought = {"forms", "own_options", "own_columns", "defaults", "steps", "memory", "tables", "has_pivots", "for_sets"}
    assert optional == brought | {"for_outcomes", "method", "references", "estimate", "adjusted_permutation"}


def through_the_workflow(x, folder, **keys):
    """Runs the stages of an `auto` analysis, and returns its config."""
    x.to_csv(folder / "x.csv", index_label="sample")
    config = parse_config({"analyses": {"a": {"features": "x.csv", "test": "auto", "resamples": 600, **keys}}})
    analysis, work = config.analyses["a"], folder / "work"
    preparation = preparation_for(analysis, analysis.roles()).model_dump(mode="json")
    read_inputs({"features": str(folder / "x.csv")}, analysis.only(SourceSettings), preparation, work)
    observe_statistics(analysis.only(Settings), work, 1)
    apply_procedures(open_problem(analysis.only(Settings), work, 1), work, [], [], folder)
    return config


def test_a_test_brings_its_option_role_fit_and_null(tmp_path, monkeypatch):
    exposure = pd.Series(np.linspace(1, 2, 30), X.index, name="hours")
    with pytest.raises(jn.InputError, match="Unknown key 'exposure'"):
        jn.analyze(X, exposure=exposure)
    monkeypatch.setitem(TESTS, toy_rates.ENTRY.name, toy_rates.ENTRY)
    result = jn.analyze(X, exposure=exposure, least_error=0.25, test="auto", resamples=600)
    assert (result.settings.test, result.settings.resampling, result.settings.least_error) == ("rate", "mirrored", 0.25)
    np.testing.assert_allclose(result.table["statistic"], X.div(exposure, axis=0).mean() / 0.25)
    signs = result.export("resamples").drop(columns="resample").to_numpy()
    np.testing.assert_array_equal(signs[::2], -signs[1::2])
    for keys, words in ({"least_error": -1}, "least_error: should be"), ({"test": "t_one_sample"}, "can't use `exp"):
        with pytest.raises(jn.InputError, match=words):
            jn.analyze(X, exposure=exposure, **keys)

    monkeypatch.setattr(toy_rates.Centred, "made", 0)
    assert set(result.calibrate(30, threads=1)["verdict"]) == {"consistent"}
    assert toy_rates.Centred.made >= 30
    page = page_of(result, tmp_path)
    for words in ("the test of a rate", "mirrored pairs", "The shared error was 0.25.", "exposure: hours"):
        assert words in page

    config = through_the_workflow(X.assign(hours=exposure), tmp_path, exposure="hours", least_error=0.25)
    pd.testing.assert_frame_equal(jn.load_result(tmp_path).table, result.table)
    assert fit_mb(config.analyses["a"], tmp_path / "work" / "shape.json") == 30
    assert Jobs.read(config.analyses["a"], tmp_path / "work" / "plan.json").plan.scheme is toy_rates.MIRRORED
    assert not has_light_tests(parse_config({"analyses": {"a": {"features": "x", "test": "rate", "exposure": "h"}}}))


def test_a_kind_of_data_brings_its_steps_choices_checks_and_tests(tmp_path):
    kelvin = X + 273.15
    kelvin.iloc[0, 5], kelvin.iloc[1, 6] = np.nan, 280
    result = jn.analyze(kelvin, test="auto", resamples=600)
    assert (result.facts.kind, result.settings.impute, result.settings.resampling) == ("kelvin", "mean", "rotation")
    np.testing.assert_allclose(result.table["estimate"], kelvin.mean() - 273.15)
    assert [(step["name"], step["why"]) for step in result.facts.steps] == [
        ("celsius", "Freezing is the null value."),
        ("impute", "Thermometers fail at random."),
    ]
    assert "Some thermometers read 280." in result.warnings
    assert list(result.calibrate(20)["runs"]) == [20] * len(result.settings.procedures)
    page = page_of(result, tmp_path)
    assert "Kelvin became degrees Celsius. Freezing is the null value." in page
    assert "Temperatures are nearly normal." in page
    assert jn.analyze(kelvin, test="auto", data_kind="values", resamples=99).table["estimate"].min() > 270

    config = through_the_workflow(kelvin, tmp_path)
    pd.testing.assert_frame_equal(jn.load_result(tmp_path).table, result.table)
    assert fit_mb(config.analyses["a"], tmp_path / "work" / "shape.json") == 0
