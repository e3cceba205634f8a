import json
import shutil

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import jointnull as jn
from jointnull.analysis import run
from jointnull.null.sources import ComputedNull
from jointnull.result.record import Facts
from jointnull.settings.analysis import Settings

IDS = ["NA", "001", "1e5", "=SUM(A1)", "<script>$x$</script>", 'a "b"\tc', *(f"g{i}" for i in range(24))]
GROUPS = np.repeat(["a", "b"], 12)
OPTIONS = {"resamples": 300, "procedures": ["sd_maxt", "aug_gfwer", "ss_gfwer_t", "eb_tppfp"]}


@pytest.fixture
def x():
    values = np.random.default_rng(0).normal(size=(24, 30)) + np.outer(GROUPS == "b", np.linspace(3, 0, 30))
    values[:, 7] = 1.0
    return pd.DataFrame(values, columns=IDS)


@pytest.fixture
def result(x):
    return jn.analyze(x, GROUPS, **OPTIONS)


@pytest.fixture
def large(monkeypatch):
    """Every null counts as too large to keep."""
    monkeypatch.setattr(run, "SMALL_NULL_CELLS", 0)


def reloaded(result, folder, **options):
    result.save(folder, **options)
    return jn.load_result(folder)


def assert_same(first, second):
    assert_frame_equal(first.table, second.table, check_exact=True)
    assert first.settings == second.settings
    assert first.warnings == second.warnings


def test_a_small_null_takes_any_procedure_without_resampling(x, result, tmp_path, monkeypatch):
    changes = {"k": 2, "q": 0.3, "alpha": [0.1, 0.2], "cutoffs": True, "eb_prior": "estimated"}
    expected = jn.analyze(x, GROUPS, resamples=300, procedures=[*OPTIONS["procedures"], "sd_minp", "bh"], **changes)
    loaded = reloaded(result, tmp_path)
    assert_same(loaded, result)
    monkeypatch.setattr(ComputedNull, "__init__", None)
    for start in (result, loaded, reloaded(loaded, tmp_path), reloaded(loaded.update(k=1), tmp_path / "again")):
        assert_same(start.update(procedures=["sd_minp", "bh"], **changes), expected)
    assert "p_bh" not in result.table


def test_intervals_can_be_added_to_a_stored_result(x, result, tmp_path):
    assert_same(reloaded(result, tmp_path).update(intervals=True), jn.analyze(x, GROUPS, intervals=True, **OPTIONS))


def test_a_large_null_answers_from_summaries_or_from_the_same_resamples(x, large, tmp_path, monkeypatch):
    result = jn.analyze(x, GROUPS, threads=1, **OPTIONS)
    loaded = reloaded(result, tmp_path)
    assert not (tmp_path / "kept/null.npy").exists()
    more = jn.analyze(x, GROUPS, resamples=300, procedures=[*OPTIONS["procedures"], "eb_fdr", "sd_minp"], k=9, q=0.3)
    assert_same(loaded.update(procedures=["eb_fdr", "sd_minp"], k=9, q=0.3), more)
    monkeypatch.setattr(ComputedNull, "__init__", None)
    for start in (result, loaded):
        assert_frame_equal(start.update(procedures="eb_fdr", k=9, q=0.3).table, more.table.drop(columns="p_sd_minp"))


def test_changed_data_are_noticed(x, large):
    result = jn.analyze(x, GROUPS, **OPTIONS)
    values = result.kept.dataset.rows.values.copy()
    values[0, :12] = values[0, 11::-1]  # the same statistic, but other resamples
    object.__setattr__(result.kept.dataset.rows, "values", values)
    with pytest.raises(jn.InputError, match="null, have changed"):
        result.update(procedures="sd_minp")
    values[0, 0] += 1
    with pytest.raises(jn.InputError, match="have changed"):
        result.update(k=1)


def test_another_null_is_never_used(x, result, tmp_path):
    result.save(tmp_path / "a")
    jn.analyze(x, GROUPS, seed=2, **OPTIONS).save(tmp_path / "b")
    shutil.copytree(tmp_path / "b/kept", tmp_path / "a/kept", dirs_exist_ok=True)
    with pytest.raises(jn.InputError, match="changed since"):
        jn.load_result(tmp_path / "a").update(k=1)


@pytest.mark.parametrize("damage", ["cut", "deleted", "replaced"])
def test_damaged_files_are_named(result, tmp_path, damage):
    result.save(tmp_path)
    spare = ("null.npy", "summaries.npz") if damage == "deleted" else ()  # these are computed again
    for path in [path for path in tmp_path.rglob("*.*") if path.name not in spare]:
        whole = path.read_bytes()
        path.unlink() if damage == "deleted" else path.write_bytes(
            whole[: len(whole) // 2] if damage == "cut" else b"[]"
        )
        with pytest.raises(jn.InputError, match=path.name):
            jn.load_result(tmp_path).update(k=1)
        path.write_bytes(whole)


def test_a_newer_format_is_refused(result, tmp_path):
    result.save(tmp_path)
    run = json.loads((tmp_path / "run.json").read_text())
    (tmp_path / "run.json").write_text(json.dumps(run | {"format_version": 99}))
    with pytest.raises(jn.InputError, match="newer"):
        jn.load_result(tmp_path)


def test_saving_without_data_leaves_none_behind(result, tmp_path):
    result.save(tmp_path)
    loaded = reloaded(result, tmp_path, data=False)
    assert {path.name for path in tmp_path.rglob("*.*")} == {"results.tsv", "run.json", "details.npz"}
    assert_same(loaded, result)
    with pytest.raises(jn.InputError, match="holds no data"):
        loaded.update(k=1)


def test_code_that_a_saved_result_names_is_not_run(x, tmp_path):
    result = jn.analyze(x, GROUPS, resamples=100, procedures="ss_general_t", loss="math:sqrt")
    loaded = reloaded(result, tmp_path)
    with pytest.raises(jn.InputError, match="Give it again"):
        loaded.update(k=1)
    assert_same(loaded.update(loss="math:sqrt").update(k=5), result)


def test_update_refuses_what_would_change_the_null(result):
    with pytest.raises(jn.InputError, match="`seed` changes"):
        result.update(seed=2)
    with pytest.raises(jn.InputError, match="Did you mean 'procedures'"):
        result.update(procedure="holm")


def test_a_subset_stays_adjusted_for_the_whole_family(result, tmp_path):
    chosen = ["g3", "001", "g1"]
    part = reloaded(result.subset(result.table["n"].iloc[::-1] > 0).subset(chosen), tmp_path)
    assert_frame_equal(part.table, result.table.loc[chosen])
    assert_frame_equal(part.update(procedures="holm").table, result.update(procedures="holm").table.loc[chosen])
    assert "3 of 30 hypotheses" in repr(part)
    assert reloaded(result.subset([]), tmp_path).summary()["findings_0.05"].sum() == 0
    with pytest.raises(jn.InputError, match="no hypothesis 'g99'"):
        result.subset(["g1", "g99"])
    with pytest.raises(jn.InputError, match="mask"):
        result.subset([True, False])


def test_sorting_the_table_in_place_confuses_nothing(x):
    result = jn.analyze(x, GROUPS, resampling="permutation", resamples=300, procedures="envelope_tppfp")
    bound, expected = result.false_positive_bound(IDS[:5]), result.update(q=0.2)
    result.table.sort_values("p_parametric", ascending=False, inplace=True)
    assert result.false_positive_bound(IDS[:5]) == bound == 0
    assert_same(result.update(q=0.2), expected)


def test_summary_and_display(result):
    summary, html = result.summary(), result._repr_html_()
    assert summary["controls"].tolist() == ["FWER", "gFWER(5)", "gFWER(5)", "TPPFP(0.1)"]
    assert summary.loc["sd_maxt", "findings_0.05"] == (result.table["p_sd_maxt"] <= 0.05).sum() > 0
    assert "&lt;script&gt;" in html
    assert "<script>" not in html


def test_a_result_of_pvalues_alone(tmp_path):
    empty = dict.fromkeys(["n", "estimate", "se", "statistic", "p_raw"], np.nan)
    table = pd.DataFrame({"id": ["1", "2"], **empty, "p_parametric": [0.01, 0.5], "p_holm": [0.02, 0.5], "note": ""})
    result = jn.Result(table.set_index("id"), Settings(procedures=["holm"]), [], None, Facts(hypotheses=2, tested=2))
    loaded = reloaded(result, tmp_path)
    assert_same(loaded, result)
    assert loaded.subset("1").summary().loc["holm", "findings_0.05"] == 1
    assert "from p-values" in loaded._repr_html_()
    with pytest.raises(jn.InputError, match="p-values alone"):
        loaded.calibrate()


def test_plots_and_calibration_work_after_loading(x, tmp_path):
    result = jn.analyze(x, GROUPS, resamples=100, intervals=True)
    loaded = reloaded(result, tmp_path)
    assert len(loaded.plot("intervals", top=3).axes[0].get_yticks()) == 3
    assert_frame_equal(loaded.calibrate(runs=20), result.calibrate(runs=20))


@pytest.mark.parametrize("test", ["fisher", "peto", "t_contrast", "correlation", "lm_feature", "t_paired"])
def test_other_designs_survive_saving(test, tmp_path):
    random = np.random.default_rng(0)
    numbers, three = random.normal(size=(24, 4)), np.arange(24) % 3
    arguments = {
        "fisher": {"features": (numbers > 0) * 1, "outcome": GROUPS},
        "peto": {"features": (numbers > 0) * 1, "outcome": three, "procedures": "holm"},
        "t_contrast": {"features": numbers, "outcome": three, "contrasts": {"up": [-1, 0, 1], "bend": [1, -2, 1]}},
        "correlation": {"features": numbers},
        "lm_feature": {"features": numbers, "outcome": random.normal(size=24), "covariates": GROUPS},
        "t_paired": {"features": numbers, "outcome": GROUPS, "blocks": np.arange(24) % 12},
    }[test]
    result = jn.analyze(test=test, resamples=100, **arguments)
    more = [*result.settings.procedures, "bonferroni" if test == "peto" else "ss_gfwer_p"]
    loaded = reloaded(result, tmp_path)
    assert_same(loaded, result)
    expected = jn.analyze(test=test, resamples=100, k=1, **arguments | {"procedures": more})
    assert_same(loaded.update(procedures=more, k=1), expected)
