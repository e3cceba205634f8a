"""The marginal procedures against other programs."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import special
from statsmodels.stats.multitest import multipletests

import jointnull as jn
from jointnull.analysis.adjustment import adjust_marginally
from jointnull.settings.procedures import ProcedureSettings

FIXTURES = Path(__file__).parents[2] / "fixtures" / "marginal"
R = pd.read_csv(FIXTURES / "r.csv")
STATSMODELS = {
    "sidak": "sidak",
    "sd_sidak": "holm-sidak",
    "hochberg": "simes-hochberg",
    "hommel": "hommel",
    "by": "fdr_by",
}


@pytest.mark.parametrize("name", ["bonferroni", "holm", "hochberg", "hommel", "bh", "by"])
def test_agrees_with_p_adjust(name):
    np.testing.assert_allclose(jn.adjust(R["p"], name), R[name], rtol=1e-10)


@pytest.mark.parametrize("positive", [False, True])
def test_agrees_with_r_qvalue_at_a_fixed_lambda(positive):
    ours = jn.adjust(R["p"], "qvalue", lambdas=0.5, qvalue_positive=positive, unrestricted=True)
    # R takes 1 - (1 - p)^m as written, which loses digits for the smallest p-values.
    np.testing.assert_allclose(ours, R["q_half_positive" if positive else "q_half"], rtol=1e-7 if positive else 1e-10)


def test_agrees_with_r_qvalue_by_the_spline():
    ours = jn.adjust(R["p"], "qvalue", true_nulls="spline", lambdas=np.arange(1, 20) / 20, unrestricted=True)
    # R's smooth.spline meets its degrees of freedom only to about four digits.
    np.testing.assert_allclose(ours, R["q_spline"], rtol=2e-4)


@pytest.mark.parametrize(("ours", "theirs"), STATSMODELS.items())
@pytest.mark.parametrize("shift", [0, 2, 6])
def test_agrees_with_statsmodels(ours, theirs, shift):
    z = np.random.default_rng(shift).normal(size=700) + shift * (np.arange(700) % 3 > 0)
    p = special.ndtr(-z.round(2))
    np.testing.assert_allclose(jn.adjust(p, ours), multipletests(p, method=theirs)[1], rtol=1e-12)


@pytest.mark.parametrize("name", ["holm", "hochberg", "bh"])
def test_sas_example_67_5(name):
    printed = pd.read_csv(FIXTURES / "sas_67_5.csv")
    np.testing.assert_allclose(jn.adjust(printed["p"], name), printed[name], rtol=0, atol=0.5e-4 + 1e-12)


@pytest.fixture(scope="module")
def example_67_6():
    settings = ProcedureSettings(procedures=["adaptive_holm", "adaptive_hochberg", "adaptive_bh", "qvalue"])
    details = {}
    warnings = adjust_marginally(pd.read_csv(FIXTURES / "sas_67_6.csv")["p"], settings, False, details=details).notices
    assert warnings == []
    return details["true_nulls"]


def test_sas_example_67_6_estimates(example_67_6):
    assert dict(zip(example_67_6["estimators"], example_67_6["estimates"].round(1), strict=True)) == {
        "bootstrap": 23.3,
        "decreased_slope": 26,
        "kolmogorov_smirnov": 35,
        "least_squares": 28,
        "lowest_slope": 43,
        "mean_difference": 42,
        "spline": 50.1,
    }


def test_sas_example_67_6_defaults(example_67_6):
    assert list(example_67_6["used_estimators"]) == ["decreased_slope", "decreased_slope", "lowest_slope", "bootstrap"]
    assert list(example_67_6["used"].round(4)) == [26, 26, 43, 23.3333]


def test_sas_example_67_6_lambdas(example_67_6):
    printed = pd.read_csv(FIXTURES / "sas_67_6_lambdas.csv")
    np.testing.assert_allclose(example_67_6["observed"], printed["m0_observed"], rtol=0, atol=0.5e-6)
    # SAS stops its search at a trace of 3.0000013, and draws 10,000 resamples: a relative error of up to 1.5%.
    np.testing.assert_allclose(example_67_6["spline"], printed["m0_spline"], rtol=0, atol=3e-5)
    np.testing.assert_allclose(example_67_6["mse"], printed["mse"], rtol=0.06)
