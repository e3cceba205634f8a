import numpy as np
import pytest
from support.problems import problem_of

from jointnull.analysis.assumptions import dependence_notices


def cautions(correlation, m, procedure="stouffer", n=40):
    random, groups = np.random.default_rng(m), np.arange(n) % 2
    x = np.sqrt(1 - correlation) * random.normal(size=(n, m)) + np.sqrt(correlation) * random.normal(size=(n, 1))
    problem = problem_of(x + 3 * groups[:, None], {"outcome": groups}, procedures=procedure)
    return dependence_notices(problem)


@pytest.mark.parametrize(("correlation", "m"), [(0.8, 5), (0.5, 50), (0.2, 2000)])
def test_correlated_features_draw_a_warning(correlation, m):
    (message,) = cautions(correlation, m)
    assert "`stouffer` may give too many" in message
    assert cautions(correlation, m, "holm") == []


@pytest.mark.parametrize("m", [1, 2, 5, 50, 2000])
def test_shared_effects_do_not(m):
    assert cautions(0, m) == []
