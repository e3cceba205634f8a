from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import linalg, optimize
from support.families import polygenic, siblings, write_plink
from support.resampled import problem_of, uncentred_null

import jointnull as jn
from jointnull.preparation import kinship
from verification.association import MICE, gemma_examples, unpacked

RECORDED = Path(__file__).parents[1] / "fixtures" / "association"
QUICK = {"test": "mixed", "resamples": 99}
X = siblings(20, variants=90)
Y, AGE = polygenic(X), pd.Series(np.random.default_rng(5).normal(size=len(X)), X.index)


def heritability(result):
    return float(result.details.by_products["association"]["heritability"])


def plain_model(x, y, design):
    """The heritability by REML, and the inverse root of the covariance."""
    k = (x - x.mean(axis=0)) @ (x - x.mean(axis=0)).T
    contrasts = linalg.null_space(design.T)

    def covariance(share):
        return share * k / np.diag(k).mean() + (1 - share) * np.eye(len(y))

    def deviance(share):
        v, z = contrasts.T @ covariance(share) @ contrasts, contrasts.T @ y
        return np.linalg.slogdet(v)[1] + len(z) * np.log(z @ np.linalg.solve(v, z))

    share = optimize.minimize_scalar(deviance, bounds=(0, 0.999), options={"xatol": 1e-9}).x
    return share, np.linalg.inv(linalg.sqrtm(covariance(share)))


def plain_slope(design, y):
    slopes, squares, *_ = np.linalg.lstsq(design, y, rcond=None)
    return slopes[-1], slopes[-1] / np.sqrt(squares / (len(y) - len(slopes)) * np.linalg.inv(design.T @ design)[-1, -1])


@pytest.mark.parametrize("leaves_out", [None, False])
def test_statistics_and_resamples_are_those_of_generalized_least_squares(tmp_path, leaves_out):
    bed = write_plink(tmp_path / "s", X.mask(np.random.default_rng(0).random(X.shape) < 0.03))
    problem = problem_of(bed, Y, covariates=AGE, leave_out_chromosome=leaves_out, **QUICK)
    x = jn.read_features(bed)
    x, y, design = x.fillna(x.mean()).to_numpy(), Y.to_numpy(), np.column_stack([np.ones(len(X)), AGE])
    share, whole = plain_model(x, y, design)
    assert problem.statistic.fitted["heritability"] == pytest.approx(share, abs=1e-5)
    residuals = whole @ (y - design @ np.linalg.lstsq(whole @ design, whole @ y, rcond=None)[0])
    permuted = residuals[np.argsort(problem.resamples.draw(0, 99).source)].T
    null = uncentred_null(problem)
    for j in (0, 44, 89):
        own = whole if leaves_out is False else plain_model(x[:, np.arange(90) // 30 != j // 30], y, design)[1]
        whitened = own @ np.column_stack([design, x[:, j]])
        slope, (t,) = plain_slope(whitened, own @ y)
        assert_allclose([problem.observed.estimate[j], problem.observed.statistic[j]], [slope, t], atol=1e-4)
        assert_allclose(null[j], plain_slope(whitened, permuted)[1], atol=1e-4)


def test_it_agrees_with_gemma():
    sheet, answers = jn.read_samples(RECORDED / "samples.csv"), pd.read_csv(RECORDED / "answers.csv", index_col=0)
    keys = {"covariates": sheet["age"], "leave_out_chromosome": False}
    result = jn.analyze(RECORDED / "study.bed", sheet["trait"], **keys, **QUICK)
    assert heritability(result) == pytest.approx(answers["pve"].iloc[0], abs=1e-4)
    assert_allclose(result.table["frequency"], answers["af"], atol=6e-4)
    # GEMMA fits the heritability again for each variant.
    assert_allclose((result.table["estimate"] - answers["beta"]) / result.table["se"], 0, atol=0.25)
    assert np.corrcoef(np.log(result.table["p_parametric"]), np.log(answers["p_wald"]))[0, 1] > 0.99


def test_the_mice_have_gemmas_heritability(tmp_path):
    if not (examples := gemma_examples(tmp_path)):
        pytest.skip("Debian's gemma-doc is not installed")
    bed = unpacked(examples, MICE, tmp_path)
    result = jn.analyze(bed, jn.read_samples(bed)["phenotype"], min_maf=0.01, leave_out_chromosome=False, **QUICK)
    assert heritability(result) == pytest.approx(0.609, abs=0.002)
    assert (result.facts.tested, result.table["p_parametric"].idxmin()) == (10_768, "mCV22965443")


def test_a_rows_resamples_do_not_depend_on_its_tile_or_the_threads(tmp_path):
    bed = write_plink(tmp_path / "s", X)
    null, rows = problem_of(bed, Y, covariates=AGE, **QUICK).computed_null(), np.arange(30)
    mixed = np.array([70, 3, 41, 29, 88, 17])
    assert_array_equal(null.tile(mixed).values[1::2], null.tile(rows).values[mixed[1::2]])
    one, three = (jn.analyze(bed, Y, threads=threads, **QUICK).table for threads in (1, 3))
    assert_frame_equal(one, three, check_exact=True)


@settings(max_examples=10)
@given(st.integers(0, 999), st.sampled_from([1e-6, -1.0, 1e5]))
def test_units_and_the_samples_order_change_nothing(seed, factor):
    y, k = polygenic(X, seed=seed), (X - X.mean()) @ (X - X.mean()).T
    first, shuffled = jn.analyze(X, y, **QUICK).table, (abs(factor) * (k + 5)).sample(frac=1, random_state=seed)
    second = jn.analyze(X[::-1], factor * (y + 100), kinship=shuffled, **QUICK).table
    assert_allclose(second["estimate"] / factor, first["estimate"], atol=1e-5)
    assert_allclose(second["p_parametric"], first["p_parametric"], rtol=1e-4)


def test_with_unrelated_samples_it_is_plain_regression():
    x = X.assign(constant=1.0, age=AGE)
    table = jn.analyze(x, Y, covariates=AGE, kinship=np.eye(len(X)), **QUICK).table
    plain = jn.analyze(x, Y, covariates=AGE, test="lm_outcome", resampling="permutation", resamples=99).table
    columns = ["estimate", "se", "p_parametric", "p_raw", "p_sd_maxt", "note"]
    assert_frame_equal(table[columns][:-2], plain[columns][:-2])
    assert set(table["note"][-2:]) == {"not tested: constant, given the covariates"}


def test_many_scaffolds_share_a_few_kinships():
    groups = kinship.chromosome_groups(["1"] * 500 + [f"scaffold{number // 2}" for number in range(620)])
    assert sorted(np.bincount(groups)) == [20] * 31 + [500]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"leave_out_chromosome": True}, "several chromosomes"),
        ({"frequency": np.full(len(X), 2)}, "twins"),
        ({"blocks": np.arange(len(X)) % 2}, "can't use `blocks`"),
        ({"covariates": 2 * Y}, "covariates determine it"),
        ({"impute": False}, "needs a value for every sample"),
        ({"kinship": np.eye(len(X)), "subjects": np.arange(len(X)) // 2}, "remove `subjects`"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(jn.InputError, match=message):
        jn.analyze(X.mask(np.eye(*X.shape) == 1), Y, **keys, **QUICK)


def test_too_many_samples_are_refused_before_any_kinship_is_made(tmp_path):
    x = pd.DataFrame(np.random.default_rng(0).integers(0, 3, (10_001, 22))).rename(index="s{}".format)
    with pytest.raises(jn.InputError, match="at most 10,000 samples"):
        jn.analyze(x, np.arange(len(x)), **QUICK)
    with pytest.raises(jn.InputError, match=r"at most 4,900 samples.*`leave_out_chromosome: false`"):
        jn.analyze(write_plink(tmp_path / "s", x[:5000], chromosomes=22), np.arange(5000), **QUICK)


def test_notices_and_calibration():
    assert "binary-outcome" in [notice.code for notice in jn.analyze(X, Y.quantile(0.85) < Y, **QUICK).warnings]
    assert "skewed-outcome" in [notice.code for notice in jn.analyze(X, np.exp(Y), **QUICK).warnings]
    assert [notice.code for notice in jn.analyze(X, Y, **QUICK).warnings] == ["few-markers"]
    result = jn.analyze(X, Y, select=["v1", "v2", "v3"], **QUICK)
    assert [notice.code for notice in result.warnings] == ["few-markers"]
    assert set(result.calibrate(20)["verdict"]) == {"not testable"}


@pytest.mark.filterwarnings("ignore::jointnull.AnalysisWarning")
def test_selected_variants_take_their_kinship_and_structure_from_all(tmp_path):
    x = siblings(40, variants=1500)
    bed, y, chosen = write_plink(tmp_path / "s", x, chromosomes=4), polygenic(x), ["v1", "v2", "v900"]
    whole = jn.analyze(bed, y, leave_out_chromosome=False, **QUICK).table
    for test in ("mixed", "auto"):
        result = jn.analyze(bed, y, select=chosen, test=test, resamples=99)
        assert_allclose(result.table["statistic"], whole.loc[chosen, "statistic"], rtol=1e-6)
    plain = jn.analyze(bed, y, select=chosen, test="lm_outcome", resampling="permutation", resamples=99)
    assert "population-structure" in [notice.code for notice in plain.warnings]
    doubled = jn.analyze(bed, y, frequency=1 + (np.arange(len(y)) == 0), test="auto", select=chosen, resamples=99)
    assert "population-structure" in [notice.code for notice in doubled.warnings]
    with pytest.raises(jn.InputError, match="one kinship serves all"):
        jn.analyze(bed, y, select=chosen, leave_out_chromosome=True, **QUICK)


def test_a_list_of_pairs_is_refused_as_the_kinship(tmp_path):
    (tmp_path / "king.kin0").write_text("#IID1 IID2 KINSHIP\na b 0.25\n")
    with pytest.raises(jn.InputError, match="lists pairs of samples"):
        jn.analyze(X, Y, kinship=tmp_path / "king.kin0", **QUICK)
