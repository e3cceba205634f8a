"""Families of contrasts as users meet them: labels, edge cases, refusals, exports and outside results."""

import numpy as np
import pandas as pd
import pytest
from support.running import ROOT

import jointnull as jn

DOSE = np.repeat([0, 1, 2], 6)
BINARY = pd.DataFrame((np.random.default_rng(0).random((18, 3)) < 0.4).astype(float), columns=list("abc"))
MIXED = BINARY.assign(weight=np.random.default_rng(1).normal(size=18))


def run(x=BINARY, outcome=DOSE, **options):
    return jn.analyze(x, outcome, **{"test": "cochran_armitage", "resamples": 99, "threads": 1} | options)


def test_agreement_with_r():
    folder = ROOT / "tests/fixtures/sas"
    d, expected = pd.read_csv(folder / "oracles-data.csv"), pd.read_csv(folder / "oracles.csv", index_col=0)["p"]
    x = d[["event"]]
    found = {
        "trend": run(x, d["dose"], trend_variance="binomial"),
        "mantel_haenszel": run(x, d["case"], blocks=d["stratum"]),
        "mantel_haenszel_corrected": run(x, d["case"], blocks=d["stratum"], continuity=0.5),
        "mantel_haenszel_exact": run(x, d["case"], blocks=d["stratum"], exact=True, alternative="greater"),
    }
    for name, result in found.items():
        assert result.table["p_parametric"].iloc[0] == pytest.approx(expected[name], rel=1e-9)
    fatal = run(2 * x, d["case"], test="peto", time=d["time"], procedures="holm")
    assert fatal.table["p_parametric"].iloc[0] == pytest.approx(expected["log_rank"], rel=1e-9)


def test_the_forms_of_contrasts():
    one = run(contrasts=[0, 1, 2]).table
    pd.testing.assert_frame_equal(one, run().table)
    listed = run(contrasts=np.array([[0, 1, 2], [1, 0, 0]])).table
    named = run(contrasts={"trend": (0, 1, 2), "control": [1, 0, 0]}).table
    assert list(listed.index[:2]) == ["a:c1", "a:c2"]
    assert list(named.iloc[1, :3]) == ["a", "control", "cochran_armitage"]
    np.testing.assert_array_equal(listed["p_sd_maxt"], named["p_sd_maxt"])
    np.testing.assert_array_equal(named["p_raw"][::2], one["p_raw"])


@pytest.mark.parametrize("resampling", ["permutation", "pooled_bootstrap"])
def test_a_mixed_family_gives_each_feature_its_own_test(resampling):
    tests = {"t_contrast": ["weight"], "fisher": "b"}
    result = run(MIXED, feature_tests=tests, t_variance="satterthwaite", resampling=resampling)
    alone = [
        run(MIXED[["a"]], resampling=resampling),
        run(MIXED[["b"]], test="fisher", resampling=resampling),
        run(MIXED[["c"]], resampling=resampling),
        run(MIXED[["weight"]], test="t_contrast", t_variance="satterthwaite", resampling=resampling),
    ]
    assert list(result.table.index) == ["a:trend", "b:1 vs 0", "b:2 vs 0", "c:trend", "weight:trend"]
    assert result.settings.minp == "parametric"
    columns = ["estimate", "p_parametric", "p_raw"]
    np.testing.assert_allclose(result.table[columns], pd.concat([part.table[columns] for part in alone]))


@pytest.mark.parametrize("test", ["cochran_armitage", "freeman_tukey", "fisher", "t_contrast"])
def test_untestable_features_change_nothing(test):
    options = {"test": test, "procedures": ["sd_minp", "holm"]}
    table = run(BINARY.assign(flat=1.0, gone=np.nan), **options).table
    expected = run(**options).table
    pd.testing.assert_frame_equal(table.iloc[: len(expected)], expected, check_exact=True)
    assert set(table["note"][len(expected) :]) == {"not tested: constant", "not tested: all values are missing"}


def test_fisher_keeps_a_contrast_without_events():
    table = run(pd.DataFrame({"late": 1.0 * (np.arange(18) > 14)}), test="fisher").table
    assert list(table.loc["late:1 vs 0", ["statistic", "p_parametric"]]) == [0, 1]


@pytest.mark.parametrize("variance", ["pooled", "satterthwaite"])
@pytest.mark.parametrize(
    ("values", "expected"),
    [([0.1, 0.1, 0.1, 0.7, 0.7, 0.7], 0.1), ([0.1, 0.2, 0.7, 0.3, 0.5, 0.9], 0.5), ([0, 1, 3, 1e5, 1e5, 1e5], 0.1)],
)
def test_ties_and_no_spread(values, expected, variance):
    x = np.array([values]).T + np.array([0, 1e6])
    options = {"test": "t_contrast", "resampling": "permutation", "t_variance": variance, "minp": "parametric"}
    assert list(run(x, list("aaabbb"), **options).table["p_raw"]) == [expected] * 2
    if variance == "pooled":
        assert list(run(x, list("aaabbb"), procedures="sd_minp", **options).table["p_sd_minp"]) == [expected] * 2


def test_centring():
    x, options = MIXED[["weight"]].add(100 * DOSE, axis=0), {"test": "t_contrast", "contrasts": [1, -2, 1]}
    for resampling, centre in (("pooled_bootstrap", None), ("permutation", True)):
        shifted, plain = (run(v, resampling=resampling, centre=centre, **options) for v in (x, MIXED[["weight"]]))
        assert shifted.table["p_raw"].iloc[0] == plain.table["p_raw"].iloc[0]
    uncentred = run(x, centre=False, **options).details.maxima
    assert not np.allclose(uncentred, run(x, **options).details.maxima)
    few = run(
        [[0], [1], [3], [90], [92], [95]], list("aaabbb"), test="t_contrast", resampling="permutation", centre=True
    )
    assert few.table["p_raw"].iloc[0] == 1 / 100  # enumerating would give 0


def test_an_empty_group_is_noted():
    x = MIXED[["weight"]].where(pd.Series(DOSE < 2), axis=0)
    assert "centred again" in run(x, test="t_contrast").table["note"].iloc[0]


@pytest.mark.parametrize("sizes", [(6, 12, 20), (12, 12, 12)])
def test_unequal_spread_and_skew_are_pointed_out(sizes):
    groups, x = np.repeat([0, 1, 2], sizes), np.random.default_rng(3).normal(size=(sum(sizes), 30))

    def warnings(values):
        return " ".join(run(values, groups, test="t_contrast", procedures=["sd_maxt", "holm"]).warnings)

    assert not warnings(x)
    unequal = warnings(x * np.where(groups == 0, 2, 1)[:, None])
    assert "in spread" in unequal
    assert "`sd_maxt`, `holm` may give too many" in unequal
    assert "are skewed" in warnings(np.exp(x))


def test_rare_events_are_pointed_out_where_the_approximation_is_used():
    assert any("normal approximation" in message for message in run(procedures="holm").warnings)
    assert not any("normal approximation" in message for message in run(procedures="holm", exact=True).warnings)


def test_frequencies_stand_for_repeated_rows():
    counts = 1 + np.arange(18) % 3
    result, repeated = run(frequency=counts), run(BINARY.to_numpy().repeat(counts, axis=0), DOSE.repeat(counts))
    np.testing.assert_array_equal(result.table["p_sd_maxt"], repeated.table["p_sd_maxt"])
    assert result.export("resamples").columns.is_unique


def test_alphabetical_order_is_pointed_out():
    groups = np.array(["low", "medium", "high"])[DOSE]
    assert any("'high', 'low', 'medium'" in message for message in run(outcome=groups).warnings)
    ordered = run(outcome=groups, levels=["low", "medium", "high"])
    assert not any("levels" in message for message in ordered.warnings)
    pd.testing.assert_frame_equal(ordered.table, run().table)


@pytest.mark.parametrize("test", ["cochran_armitage", "t_contrast"])
def test_threads_change_nothing(test):
    x = 2 * np.random.default_rng(2).random((18, 150))
    x[:, ::2], x[3, 40:60] = x[:, ::2].round(), np.nan
    options = {"test": test, "contrasts": [[0, 1, 2], [0, 1, 1]], "procedures": ["sd_maxt", "sd_minp"]}
    pd.testing.assert_frame_equal(run(x, **options).table, run(x, threads=3, **options).table, check_exact=True)


def test_the_pooled_bootstrap_draws_evenly_within_strata():
    strata = np.arange(18) % 2
    drawn = run(blocks=strata, resampling="pooled_bootstrap", resamples=4000).export("resamples")
    source = drawn.to_numpy()[:, 1:]
    assert (strata[source] == strata).all()
    counts = np.array([np.bincount(column // 2, minlength=9) for column in source.T])
    assert np.abs(counts - 4000 / 9).max() < 4.5 * (4000 / 9) ** 0.5
    fewer = run(blocks=strata, resampling="pooled_bootstrap", resamples=10).export("resamples")
    pd.testing.assert_frame_equal(fewer, drawn[:10])


def test_exported_resamples_reproduce_the_p_value():
    result = run(BINARY[["a"]], alternative="greater")
    scores = BINARY["a"].to_numpy()[result.export("resamples").to_numpy()[:, 1:]] @ DOSE
    assert result.table["p_raw"].iloc[0] == (1 + (scores >= BINARY["a"] @ DOSE).sum()) / 100


def test_exported_distributions_use_the_given_coefficients():
    result = run(BINARY[["a"]], exact=True, contrasts=[-10, -6, 2])
    law = result.export("distributions").set_index("value")
    strata = result.export("strata").iloc[0]
    assert law["probability"] @ law.index.to_numpy() == pytest.approx(strata["expected"])
    assert law.loc[strata["observed"], "p_parametric"] == result.table["p_parametric"].iloc[0]
    assert run(exact=0).export("distributions").empty
    with pytest.raises(jn.InputError, match="Only exact tests"):
        run().export("distributions")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"contrasts": [0, 1]}, "2 coefficients, but the groups"),
        ({"contrasts": [1, 1, 1]}, "compares nothing"),
        ({"contrasts": {"low": 0, "high": 1}}, "a list with a number for each group"),
        ({"contrasts": [0, 0.5, 1], "exact": True}, "whole numbers"),
        ({"exact": True, "continuity": 0.5}, "never uses"),
        ({"exact": -1}, "whole number from 0"),
        ({"exact": True, "x": BINARY.assign(g=np.arange(18) % 3)}, "two different coefficients"),
        ({"x": MIXED}, "feature 'weight' has"),
        ({"test": "fisher", "x": 2 * BINARY}, "0 or 1, but the feature 'a' has 2"),
        ({"test": "fisher", "contrasts": [0, 1, 2]}, "Give 1 and -1"),
        ({"test": "fisher", "blocks": np.arange(18) % 2}, "blocks"),
        ({"feature_tests": {"fisher": "a"}, "blocks": np.arange(18) % 2}, "no strata"),
        ({"feature_tests": {"fisher": "aa"}}, "Did you mean 'a'"),
        ({"feature_tests": {"fisher": "a", "t_contrast": "a"}}, "twice"),
        ({"feature_tests": {"t_welch": "a"}}, "tests of contrasts only"),
        ({"centre": True}, "can't use `centre`"),
        ({"blocks": DOSE}, "nothing to compare"),
        ({"outcome": 0 * DOSE}, "1 distinct value"),
        ({"resampling": "bootstrap"}, "pooled_bootstrap"),
        ({"test": "peto"}, "`sd_maxt` needs resamples"),
        ({"test": "peto", "procedures": "holm", "resampling": "permutation"}, "not exchangeable"),
        ({"feature_tests": {"peto": "a"}}, "can't be resampled"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(jn.InputError, match=message):
        run(**options)
