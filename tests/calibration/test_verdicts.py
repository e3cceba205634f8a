"""What calibration flags, passes and declines to judge."""

import numpy as np
import pytest
from scipy import stats
from support.problems import problem_of

import jointnull as jn
from jointnull.calibration.runs import Calibration, calibrate
from jointnull.calibration.verdicts import SKIPPED, false_rate


def calibrated(x, roles, runs=200, **settings):
    return calibrate(problem_of(x, roles, **{"resamples": 255, **settings}), runs).set_index("procedure")


@pytest.fixture(scope="module")
def rare_codons():
    random = np.random.default_rng(0)
    rates = np.geomspace(0.005, 0.3, 60)
    return (random.random((300, 60)) < rates).astype(float), {"outcome": random.lognormal(size=300)}


def test_a_lognormal_outcome_with_rare_codons_flags_holm_and_not_the_shifted_bootstrap(rare_codons):
    table = calibrated(*rare_codons, resampling="bootstrap", procedures=["ss_maxt", "holm", "aug_gfwer"])
    assert table["verdict"].to_dict() == {"ss_maxt": "consistent", "holm": "above level", "aug_gfwer": "consistent"}
    assert "`sd_maxt` with `resampling: permutation`" in table.loc["holm", "advice"]
    assert table.loc["holm", "advice"].endswith("Consistent with the level here: `ss_maxt`.")


def test_it_flags_scaling(rare_codons):
    row = calibrated(*rare_codons, resampling="bootstrap", scale=True, procedures="ss_maxt").loc["ss_maxt"]
    assert row["verdict"] == "above level"
    assert "Remove `scale: true`" in row["advice"]


def test_shuffling_claims_no_pass_for_permutation(rare_codons):
    names = ["sd_maxt", "sd_minp", "aug_tppfp", "eb_fwer", "holm"]
    table = calibrated(*rare_codons, runs=40, resampling="permutation", procedures=names)
    assert table["verdict"].tolist()[:3] == ["not testable"] * 3
    assert table["runs"].tolist() == [0, 0, 0, 40, 40]
    assert "by construction" in table.loc["sd_maxt", "advice"]
    assert table.loc["eb_fwer", "verdict"] != "consistent"
    assert table.loc["holm", "verdict"] == "above level"


@pytest.mark.parametrize("paired", [False, True])
def test_it_flags_sign_flips_on_skewed_data(paired):
    x, roles = np.random.default_rng(0).exponential(size=(20, 100)), {}
    if paired:
        x, roles = np.vstack([np.zeros_like(x), x]), {"outcome": np.arange(40) // 20, "blocks": np.arange(40) % 20}
    test = "t_paired" if paired else "t_one_sample"
    row = calibrated(x, roles, runs=100, test=test, resampling="permutation", procedures="ss_maxt").loc["ss_maxt"]
    assert row["verdict"] == "above level"
    assert "Sign flips assume symmetric" in row["advice"]


def test_it_flags_permutation_of_groups_with_unequal_spread():
    groups = np.arange(20) >= 5
    x = np.random.default_rng(0).normal(size=(20, 100)) * np.where(groups, 1, 2)[:, None]
    row = calibrated(x, {"outcome": groups}, runs=100, resampling="permutation").loc["sd_maxt"]
    assert row["verdict"] == "above level"
    assert "`resampling: bootstrap`" in row["advice"]


def test_what_drawing_from_few_samples_adds_is_not_blamed_on_the_data():
    row = calibrated(np.random.default_rng(0).normal(size=(8, 300)), {}, procedures="holm").loc["holm"]
    assert row["low"] > 0.05
    assert row["verdict"] == "not testable"
    assert "normal data of the same size" in row["advice"]


def test_real_effects_do_not_count_as_false_findings():
    groups = np.arange(500) % 2
    x = np.random.default_rng(0).normal(size=(500, 5)) + 3 * groups[:, None]
    row = calibrated(x, {"outcome": groups}, runs=400, null_value=-2, alpha=0.2, procedures="sidak").loc["sidak"]
    assert abs(row["rate"] - 0.2) < 4 * np.sqrt(0.2 * 0.8 / 400)


def test_each_error_rate_is_counted_as_it_is_defined(rare_codons):
    problem, counts = problem_of(*rare_codons, k=2), np.array([0] * 10 + [1, 2, 2, 3, 12, SKIPPED])
    for name, errors in {"holm": 5, "bh": 5, "aug_tppfp": 5, "aug_gfwer": 2}.items():
        interval = stats.binomtest(errors, 15).proportion_ci()
        assert false_rate(name, problem, counts) == pytest.approx((15, errors / 15, *interval))
    assert false_rate("ss_pcer", problem, counts).rate == pytest.approx(20 / 15 / len(problem.members))
    assert false_rate("ss_general_t", problem, counts).rate == pytest.approx(20 / 15)


def test_runs_depend_on_the_seed_and_their_number_alone(rare_codons):
    def findings(runs, **settings):
        problem = problem_of(*rare_codons, resamples=100, procedures=["ss_maxt", "holm"], alpha=0.5, **settings)
        return Calibration(problem).findings(runs)

    whole = findings(range(12))
    np.testing.assert_array_equal(whole, np.concatenate([findings(range(5)), findings(range(5, 12), threads=2)]))
    assert len(np.unique(whole)) > 2
    assert not np.array_equal(whole, findings(range(12), seed=2))


@pytest.mark.parametrize(
    ("roles", "settings", "reason"),
    [
        ({"outcome": np.arange(8.0)}, {"test": "lm_feature", "null_value": 1}, "non-zero `null_value`"),
        ({"outcome": np.arange(8) < 2}, {"test": "t_pooled"}, "fewer than 3 samples"),
        ({}, {"ranks": True}, "need not make"),
    ],
)
def test_designs_without_null_data_say_why(roles, settings, reason):
    row = calibrated(np.random.default_rng(0).normal(size=(8, 3)), roles, **settings).iloc[0]
    assert (row["verdict"], row["runs"]) == ("not testable", 0)
    assert reason in row["advice"]


@pytest.mark.parametrize("runs", [0, 5, 50.5, True, "many"])
def test_runs_must_be_a_sensible_number(rare_codons, runs):
    with pytest.raises(jn.InputError, match="whole number of runs"):
        calibrate(problem_of(*rare_codons), runs)
