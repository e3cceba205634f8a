"""`test: auto`: what it chooses, that its choices can be repeated, and what it finds in real studies."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.running import results_of, run_workflow

import jointnull as jn
from jointnull.settings.choices import as_settings
from studies import data as real
from studies import yeast

pytestmark = pytest.mark.filterwarnings("ignore::jointnull.AnalysisWarning")

FOLDER = Path(__file__).parents[1] / "fixtures" / "expression"
COUNTS, S = pd.read_csv(FOLDER / "counts.csv").to_numpy().T, pd.read_csv(FOLDER / "samples.csv")
RANDOM = np.random.default_rng(0)
NORMAL, NUMBER = RANDOM.normal(size=(60, 80)), RANDOM.normal(size=60)
UNEVEN = np.repeat([0, 1], [15, 45])
SURVIVAL = pd.DataFrame({"time": np.exp(NUMBER), "event": 1})


@pytest.mark.parametrize(
    ("x", "keywords", "expected"),
    [
        (COUNTS, {"outcome": S.two}, {"normalize": "tmm", "test": "t_moderated", "resampling": "rotation"}),
        (COUNTS, {"outcome": S.three}, {"min_count": 10, "test": "f_moderated"}),
        (COUNTS, {"outcome": S.three, "contrasts": [1, -1, 0]}, {"test": "t_moderated"}),
        (COUNTS, {"outcome": S.dose, "covariates": S.age}, {"test": "t_moderated"}),
        (COUNTS * np.pi, {"outcome": S.two}, {"normalize": None, "feature_transform": "log1p"}),
        (np.exp(NORMAL + np.arange(80) / 9), {"outcome": UNEVEN}, {"normalize": None, "feature_transform": "log2"}),
        (COUNTS, {"outcome": S.two, "normalize": "cpm", "min_count": 0}, {"normalize": "cpm", "min_count": 0}),
        (NORMAL, {"outcome": UNEVEN}, {"test": "t_moderated", "resampling": "permutation", "normalize": None}),
        (NORMAL * (3 - 2 * UNEVEN[:, None]), {"outcome": UNEVEN}, {"test": "t_moderated", "spread": "by-group"}),
        (NORMAL[:, :9] * (3 - 2 * UNEVEN[:, None]), {"outcome": UNEVEN}, {"resampling": "studentized_bootstrap"}),
        (
            NORMAL[:18] * np.tile([1, 3], 9)[:, None],
            {"outcome": np.arange(18) % 2},
            {"resampling": "permutation", "spread": "by-group"},
        ),
        (NORMAL[:10] * np.tile([1, 3], 5)[:, None], {"outcome": np.arange(10) % 2}, {"test": "t_moderated"}),
        (NORMAL, {"outcome": UNEVEN, "ranks": True}, {"test": "t_welch"}),
        (NORMAL, {"outcome": UNEVEN, "resampling": "bootstrap"}, {"test": "t_welch", "resampling": "bootstrap"}),
        (NORMAL[:, :5], {"outcome": NUMBER}, {"test": "lm_feature"}),
        (NORMAL[:, :5], {"outcome": SURVIVAL}, {"test": "cox"}),
        (NORMAL, {}, {"test": "t_one_sample"}),
        (NORMAL > 0, {"outcome": NUMBER}, {"test": "t_carriers", "resampling": "permutation"}),
    ],
)
def test_choices_and_their_repetition(x, keywords, expected):
    result = jn.analyze(x, test="auto", resamples=99, **keywords)
    assert {key: getattr(result.settings, key) for key in expected} == expected
    assert list(result.summary()["controls"]) == ["FWER", "TPPFP(0.1)", "FDR"]
    assert all(choice.reason in repr(result) for choice in result.choices)
    repeated = jn.analyze(x, resamples=99, **keywords, **as_settings(result.choices))
    pd.testing.assert_frame_equal(repeated.table, result.table, check_exact=True)


def test_effects_have_no_say_in_the_choices():
    for groups in (UNEVEN, np.arange(60) % 3):
        plain, shifted = (
            jn.analyze(NORMAL + size * groups[:, None], groups, test="auto", resamples=9) for size in (0, 5)
        )
        assert plain.choices == shifted.choices


def test_given_procedures_stay_even_if_they_are_the_default():
    result = jn.analyze(COUNTS, S.two, test="auto", procedures="sd_maxt", resamples=9)
    assert result.settings.procedures == ["sd_maxt"]
    assert "procedures" not in as_settings(result.choices)


@pytest.mark.parametrize("roles", [{"outcome": S.three}, {"outcome": S.dose}, {"outcome": S.two, "covariates": S.age}])
def test_calls_without_a_default_test_get_auto(roles):
    unnamed, named = (jn.analyze(COUNTS, resamples=9, **roles, **test) for test in ({}, {"test": "auto"}))
    pd.testing.assert_frame_equal(unnamed.table, named.table)


def test_the_default_stays_and_points_to_auto():
    for settings in ({}, {"resampling": "permutation"}):
        result = jn.analyze(
            np.random.default_rng(0).normal(size=(16, 600)), np.arange(16) % 2, resamples=99, **settings
        )
        assert (result.settings.test, result.choices) == ("t_welch", [])
        assert any("`test: auto`" in given for given in result.warnings if given.concern == "power")


def test_three_a_group_draws_a_notice_and_four_do_not():
    for size, codes in [(3, ["small-group"]), (4, [])]:
        result = jn.analyze(NORMAL[: 2 * size], np.arange(2 * size) % 2, test="auto", resamples=99)
        assert [given.code for given in result.warnings] == codes


def test_a_tppfp_list_is_never_shorter_than_the_fwer_list():
    """With equal variances the prior rules, so a rotated effect is not damped by the variance that it adds."""
    random, groups = np.random.default_rng(0), np.arange(12) % 2
    x = random.normal(size=(12, 2000)) + np.outer(groups, np.arange(2000) < 100) * random.normal(0, 5, 2000)
    result = jn.analyze(x, groups, test="auto", resamples=999)
    assert (result.table["p_tppfp"] <= 0.05).sum() > (result.table["p_fwer"] <= 0.05).sum()
    result = jn.analyze(x, groups, test="auto", resamples=999, procedures=result.settings.procedures)
    fwer, tppfp, _ = result.summary()["findings_0.05"]
    (given,) = result.warnings
    assert (given.code, tppfp < fwer) == ("wide-null", True)
    assert result.update(**given.remedy).summary().loc["maxt_tppfp_capped", "findings_0.05"] > fwer


def test_a_saved_result_keeps_its_choices_and_can_be_updated_and_calibrated(tmp_path):
    result = jn.analyze(COUNTS, S.dose, test="auto", resamples=199)
    result.save(tmp_path)
    loaded = jn.load_result(tmp_path)
    assert loaded.choices == result.choices
    pd.testing.assert_frame_equal(loaded.update(procedures="holm").table, result.update(procedures="holm").table)
    assert list(loaded.calibrate(20)["procedure"]) == result.settings.procedures


@pytest.mark.workflow
def test_the_workflow_chooses_alike_with_and_without_a_stored_null(tmp_path):
    ids = [f"s{i}" for i in range(12)]
    counts, sheet = pd.DataFrame(COUNTS, ids).add_prefix("g"), S.assign(donor=np.arange(12) // 4).set_axis(ids)
    counts.T.to_csv(tmp_path / "counts.csv", index_label="gene")
    sheet.to_csv(tmp_path / "samples.csv", index_label="id")
    analysis = {"features": str(tmp_path / "counts.csv"), "samples": str(tmp_path / "samples.csv"), "resamples": 600}
    analysis |= {"outcome": "two", "subjects": "donor", "test": "auto"}
    run_workflow(tmp_path, {"stored": analysis, "tiled": analysis | {"null_limit_mb": 0, "shards": 2}})
    direct = jn.analyze(counts, sheet["two"], subjects=sheet["donor"], test="auto", resamples=600)
    for name in ("stored", "tiled"):
        pd.testing.assert_frame_equal(results_of(tmp_path, name), direct.table, check_exact=True)
        assert jn.load_result(tmp_path / "results" / name).choices == direct.choices


# The FDR's range is 5% about limma's findings with a trend and with voom: 4,962 and 5,004 on airway, and 183 on ALL.
@pytest.mark.parametrize(
    ("study", "fwer", "tppfp", "fdr"),
    [
        (real.airway, 380, 2000, (4754, 5210)),
        (real.leukaemias, 28, 100, (174, 192)),
        (real.golub, 30, 30, (30, 7129)),
        (real.nelfinavir, 30, 36, (30, 81)),
    ],
)
@pytest.mark.usefixtures("real_data")
def test_findings_in_real_studies(study, fwer, tppfp, fdr):
    if study is real.leukaemias and not (shutil.which("Rscript") and Path("/usr/lib/R/site-library/ALL").is_dir()):
        pytest.skip("needs Debian's r-bioc-all")
    found = list((study().analysed().table[["p_fwer", "p_tppfp", "p_fdr"]] <= 0.05).sum())
    assert found[0] >= fwer
    assert found[1] >= tppfp
    assert fdr[0] <= found[2] <= fdr[1]


@pytest.mark.usefixtures("real_data")
def test_more_planted_effects_are_found_in_yeast_than_by_holm():
    counts, ours, holms = real.wild_type_yeast().to_numpy(), 0, 0
    for run in range(20):
        data = yeast.split(counts, 4, yeast.REAL_SHARE, run)
        table = jn.analyze(
            data.counts, np.repeat([0, 1], 4), test="auto", resamples=999, procedures=["sd_maxt_capped", "holm"]
        ).table
        true = table[data.real[table.index.astype(int)]]
        ours, holms = ours + (true["p_sd_maxt_capped"] <= 0.05).sum(), holms + (true["p_holm"] <= 0.05).sum()
    assert ours >= 1.15 * holms > 0


def codes(x, outcome, **keywords):
    return {given.code for given in jn.analyze(x, outcome, **{"test": "auto", "resamples": 19, **keywords}).warnings}


@pytest.mark.parametrize("keywords", [{}, {"covariates": NUMBER}, {"outcome": np.repeat([*"abc"], [15, 22, 23])}])
def test_strong_effects_leave_the_null_for_unequal_spread_as_it_is(keywords):
    keywords = {"outcome": UNEVEN, "test": "auto", "resamples": 499, **keywords}
    x, effects = NORMAL * (3 - 2 * UNEVEN[:, None]), np.outer(UNEVEN, np.arange(80) < 40)
    by_group = jn.analyze(x + 50 * effects, **keywords)
    assert by_group.settings.spread == "by-group"
    assert (by_group.table[["p_fwer", "p_tppfp", "p_fdr"]][:40] <= 0.05).all(axis=None)
    x, effects = x[:, 30:45], effects[:, 30:45]  # too few to moderate
    weak, strong = (jn.analyze(x + size * effects, cutoffs=True, **keywords) for size in (0, 50))
    assert strong.settings.resampling == "studentized_bootstrap"
    np.testing.assert_allclose(strong.table["cutoff_0.05"], weak.table["cutoff_0.05"], rtol=1e-6)
    assert (strong.summary()["findings_0.05"][:2] >= 10).all()


def test_depth_is_scaled_away_or_noticed_in_what_does_not_look_like_counts():
    random, groups = np.random.default_rng(0), np.arange(12) % 2
    means = np.exp(random.normal(6, 1.5, 600))
    even, uneven = (random.poisson(means * depth) for depth in (np.ones((12, 1)), 1 + groups[:, None]))
    scaled = jn.analyze(uneven * 1.01, groups, test="auto", resamples=199)
    assert scaled.settings.normalize == "tmm"
    assert scaled.summary()["findings_0.05"].max() < 3
    assert jn.analyze(even * 1.01, groups, test="auto", resamples=19).settings.normalize is None
    gappy = np.where(random.random(uneven.shape) < 0.4, np.nan, uneven * 1.01)
    assert jn.analyze(gappy, groups, test="auto", resamples=19).settings.normalize == "tmm"
    assert "raw-counts" in codes(uneven * 1.01, groups, test="t_welch")
    assert jn.analyze(uneven[:, :100] * 1.01, groups, test="auto", resamples=19).settings.normalize == "median"
    assert "thousands-points" in codes(np.where(even < 1000, even, even / 1000), groups) - codes(even, groups)
    assert "raw-counts" in codes(uneven[:, :40], groups)
    assert "raw-counts" not in codes(even[:, :40], groups) | codes(uneven[:, :40], groups, normalize=False)
    assert "logged-twice" in codes(np.log2(even + 1), groups, normalize="tmm") - codes(even, groups, normalize="tmm")
    with pytest.raises(jn.InputError, match="Give an `outcome`"):
        jn.analyze(even, test="auto")


def test_trends_that_differ_between_subjects_draw_a_notice():
    random, subjects, times = np.random.default_rng(0), np.repeat(range(6), 4), np.tile(np.arange(4.0), 6)
    parallel = random.normal(size=(24, 200)) + 2 * random.normal(size=(6, 200))[subjects] + times[:, None]
    own = 0.3 * random.normal(size=(6, 200))[subjects] * times[:, None]
    assert "subject-slopes" in codes(parallel + own, times, subjects=subjects, test="t_moderated")
    wholes = jn.analyze(parallel + own, times, subjects=subjects, test="auto", resamples=19)
    assert "reduced to its own slope" in wholes.facts.coding
    correlated = (parallel + random.normal(size=(24, 1)) for _ in range(20))
    assert sum("subject-slopes" in codes(x, times, subjects=subjects, test="t_moderated") for x in correlated) <= 2
    assert "subject-slopes" not in codes(parallel + own, times // 2, subjects=subjects)


def test_codes_among_genotypes_and_controls_as_cases_draw_notices():
    calls = np.random.default_rng(0).integers(0, 3, (60, 80))
    for code in (-9, -1, 9):
        assert "missing-code" in codes(np.where(NORMAL > 2, code, calls), UNEVEN)
    assert "missing-code" not in codes(calls, UNEVEN) | codes(calls - 1, UNEVEN)
    status = np.where(UNEVEN, "control", "case")
    assert "guessed-order" in codes(calls, status) - codes(calls, status, levels=["control", "case"])


def test_a_nearly_constant_feature_that_widens_the_studentized_null_draws_a_notice():
    x, keywords = NORMAL * (3 - 2 * UNEVEN[:, None]), {"test": "t_welch", "resampling": "studentized_bootstrap"}
    assert "wide-null" not in codes(x, UNEVEN, resamples=199, **keywords)
    assert "wide-null" in codes(np.column_stack([x, np.arange(60) == 59]), UNEVEN, resamples=199, **keywords)


@pytest.mark.parametrize(("missing", "first"), [(0.02, "sd_maxt_capped"), (0.4, "sd_maxt")])
def test_the_lists_are_not_capped_where_gaps_leave_few_values(missing, first):
    random = np.random.default_rng(0)
    x = np.where(random.random((20, 200)) < missing, np.nan, random.normal(size=(20, 200)))
    assert jn.analyze(x, np.arange(20) < 10, test="auto", resamples=19).settings.lists[0] == first
