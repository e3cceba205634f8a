"""Notices that name samples, `exclude`, and levels of `by` that can't be tested."""

import numpy as np
import pandas as pd
import pytest

import jointnull as jn

pytestmark = pytest.mark.filterwarnings("ignore::jointnull.AnalysisWarning")

IDS = [f"s{i}" for i in range(18)]
GROUPS = pd.Series(np.repeat(["control", "treated"], 9), IDS)


def values(seed=0):
    x = np.random.default_rng(seed).normal(size=(18, 300))
    x[9:, :100] += 3
    return pd.DataFrame(x, IDS)


def notices(x, groups=GROUPS, **keys):
    return {given.code: given for given in jn.analyze(x, groups, test="auto", resamples=99, **keys).warnings}


def test_sound_samples_draw_none():
    assert not any(notices(values(seed)) for seed in range(10))


def test_a_small_group_is_not_taken_for_swapped_and_a_swap_shows_in_small_groups():
    x = values()
    assert not any("swapped-samples" in notices(values(seed)[6:], GROUPS[6:]) for seed in range(5))
    x.loc[["s6", "s11"]] = x.loc[["s11", "s6"]].to_numpy()
    assert notices(x[5:13], GROUPS[5:13])["swapped-samples"].remedy == {"exclude": ["s6", "s11"]}


def test_lanes_are_named():
    x = 0.3 * values(1) + values().iloc[np.arange(18) // 3 * 3].to_numpy()
    assert "s0 = s1 = s2" in notices(x)["repeated-samples"]
    assert "repeated-samples" not in notices(x, subjects=np.arange(18) // 3)


def test_an_outlier_and_a_swap_are_named_and_can_be_excluded():
    x = values()
    x.loc["s3"] *= 3
    x.loc[["s0", "s17"]] = x.loc[["s17", "s0"]].to_numpy()
    given = notices(x)
    assert given["outlying-samples"].remedy == {"exclude": ["s3"]}
    assert given["swapped-samples"].remedy == {"exclude": ["s0", "s17"]}
    kept = x.index.difference(["s0", "s3", "s17"], sort=False)
    excluded = jn.analyze(x, GROUPS, exclude=np.array(["s0", "s3", "s17"]), resamples=99)
    pd.testing.assert_frame_equal(excluded.table, jn.analyze(x.loc[kept], GROUPS[kept], resamples=99).table)
    with pytest.raises(jn.InputError, match="'s300'"):
        notices(x, exclude="s300")


@pytest.mark.parametrize(
    ("typed", "noticed"), [("CONTROL", True), ("contorl", True), ("con-trol", True), ("control2", False)]
)
def test_a_slip_in_a_groups_name(typed, noticed):
    given = notices(values(), GROUPS.mask(GROUPS.index == "s2", typed))
    assert (repr(typed) in given.get("similar-levels", "")) == noticed


def test_an_untestable_level_does_not_stop_the_others():
    tissue = pd.Series(["rare"] * 3 + ["usual"] * 15, IDS)
    ((level, result),) = jn.analyze(values(), GROUPS, by=tissue, test="auto", resamples=99).items()
    assert (level, result.warnings[-1].code, result.warnings[-1].subject) == ("usual", "level-left-out", "rare")
    assert "its own error rate" in repr(result)
    with pytest.raises(jn.InputError, match="`by` level 'control'"):
        jn.analyze(values(), GROUPS, by=GROUPS, test="auto")
