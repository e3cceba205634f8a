import numpy as np
import pytest
from scipy import stats

from jointnull.settings.simulation import Simulation
from jointnull.simulation.datasets import correlated, draw_dataset, normals, shaped, true_mixture
from jointnull.simulation.scenarios import chosen_test, scenarios

DISTANCE = np.abs(np.subtract.outer(np.arange(7), np.arange(7)))
SAME_BLOCK = np.equal.outer(np.arange(7) // 3, np.arange(7) // 3)


@pytest.mark.parametrize(
    ("correlation", "rho", "expected"),
    [
        ("independent", 0.0, 0.0),
        ("neighbours", 0.5, 0.5 * (DISTANCE == 1)),
        ("neighbours", 0.3, 0.3 * (DISTANCE == 1)),
        ("ar1", 0.8, 0.8**DISTANCE),
        ("blocks", 0.6, 0.6 * SAME_BLOCK),
        ("equal", 0.4, 0.4),
    ],
)
def test_covariances(correlation, rho, expected):
    values = correlated(1, 7, 60_000, correlation, rho, block_size=3)
    np.testing.assert_allclose(values @ values.T / 60_000, np.where(DISTANCE == 0, 1, expected), atol=0.025)


@pytest.mark.parametrize(("shape", "law"), [("skewed", stats.lognorm(1)), ("heavy-tailed", stats.t(3))])
def test_shapes_are_the_named_laws_standardised(shape, law):
    values = shaped(normals(1, "latent", 20, 1000), shape, 1, "test").ravel()
    assert stats.kstest(values * law.std() + law.mean(), law.cdf).pvalue > 0.001


def test_true_mixture():
    t = np.array([-1.0, 0.5, 4.0])
    expected = 0.75 * stats.norm.pdf(t) + 0.25 * stats.norm.pdf(t, 3)
    np.testing.assert_allclose(true_mixture(np.array([3.0, 0, 0, 0]))(t), expected)


def drawn(**keys):
    simulation = Simulation.parse({"hypotheses": 4000, "null_fraction": 0.5, **keys})
    (scenario,) = scenarios(simulation)
    return draw_dataset(scenario, chosen_test(simulation, scenario.data), seed=2)


def test_shift_is_in_standard_errors_whatever_the_sizes_and_spreads():
    x = drawn(data="normal", samples=50, size_ratio=3, spread_ratio=2).rows.values
    assert x.shape == (4000, 200)
    assert x[2000:, :50].std() / x[2000:, 50:].std() == pytest.approx(2, abs=0.03)
    t = stats.ttest_ind(x[:, 50:], x[:, :50], axis=1, equal_var=False).statistic
    assert (t[:2000].mean(), t[2000:].mean()) == pytest.approx((3, 0), abs=0.12)


def test_carriers_have_their_frequency():
    x = drawn(data="sparse-binary", carriers=0.03, samples=100).rows.values
    assert set(np.unique(x)) == {0, 1}
    assert x[2000:].mean() == pytest.approx(0.03, abs=0.002)
