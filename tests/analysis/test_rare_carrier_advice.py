"""The notice about rare carriers advises what the manual does, and says why where it does not."""

import numpy as np
import pytest

import jointnull as jn


@pytest.mark.filterwarnings("ignore::jointnull.AnalysisWarning")
@pytest.mark.parametrize(("has_gaps", "advised"), [(False, "permutation"), (True, "bootstrap")])
def test_the_bootstrap_is_advised_only_for_gaps_that_follow_the_outcome(has_gaps, advised):
    random = np.random.default_rng(1)
    x, y = (random.random((200, 40)) < 0.03) * 1.0, random.lognormal(size=200)
    x[y < np.median(y), : 5 * has_gaps] = np.nan
    result = jn.analyze(x, y, resampling="permutation", resamples=99, procedures=["sd_maxt", "holm"])
    (notice,) = (own for own in result.warnings if own.code == "rare-features")
    assert notice.remedy["resampling"] == advised
    assert ("missing values go with the outcome" in notice) == has_gaps
