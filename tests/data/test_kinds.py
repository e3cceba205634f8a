"""Kinds of data: how they are recognised, `data_kind`, and the record of the steps."""

import numpy as np
import pandas as pd
import pytest

import jointnull as jn
from jointnull.data.kinds import KINDS
from jointnull.settings.inputs import PreparationSettings
from jointnull.statistics.linear.moderated import ModeratedT

RANDOM, GROUPS = np.random.default_rng(0), np.arange(16) % 2
MEANS = np.exp(RANDOM.normal(5, 1.5, 80))
VALUES = {
    "values": RANDOM.normal(size=(16, 80)),
    "counts": RANDOM.poisson(MEANS, (16, 80)),
    "intensities": MEANS * RANDOM.lognormal(0, 0.3, (16, 80)),
    "genotypes": RANDOM.binomial(2, 0.4, (16, 80)),
    "binary": RANDOM.binomial(1, 0.4, (16, 80)),
}


def automatic(x, **keys):
    return jn.analyze(x, GROUPS, test="auto", resamples=49, **keys)


@pytest.mark.parametrize("kind", VALUES)
def test_naming_the_recognised_kind_changes_nothing(kind):
    recognised = automatic(VALUES[kind])
    assert recognised.facts.kind == kind
    pd.testing.assert_frame_equal(automatic(VALUES[kind], data_kind=kind).table, recognised.table)


def test_data_kind_overrides_what_was_recognised():
    assert automatic(VALUES["counts"], data_kind="values").facts.steps == []
    assert automatic(VALUES["counts"], data_kind="intensities").settings.normalize is None
    assert automatic(VALUES["counts"][:, :30], data_kind="counts").settings.normalize == "tmm"
    assert automatic(VALUES["genotypes"] * 0.99, data_kind="genotypes").settings.test == "logistic"
    assert automatic(np.log2(VALUES["intensities"]), data_kind="intensities").facts.steps == []


@pytest.mark.parametrize(("kind", "words"), [("counts", "0 or more"), ("genotypes", "-1 to 12"), ("count", "'counts'")])
def test_a_kind_that_the_values_cannot_be_is_refused(kind, words):
    with pytest.raises(jn.InputError, match=words):
        automatic(VALUES["values"], data_kind=kind)


def test_each_step_says_what_it_did_and_why(tmp_path):
    automatic(VALUES["counts"], min_count=20).save(tmp_path, data=False)
    first, second = jn.load_result(tmp_path).facts.steps
    assert (first["what"], first["why"]) == (
        "We left out features without 20 reads in 8 samples.",
        "`min_count` was set.",
    )
    assert "log2 counts per million" in second["what"]
    assert "look like raw counts" in second["why"]


def test_auto_fits_and_observes_its_choice_once(monkeypatch):
    calls = []
    for name in ("fit", "observe"):
        method = getattr(ModeratedT, name)
        monkeypatch.setattr(ModeratedT, name, lambda *given, n=name, m=method: calls.append(n) or m(*given))
    assert automatic(VALUES["values"]).settings.test == "t_moderated"
    assert calls == ["fit", "observe"]


def test_one_value_among_many_that_the_kind_cannot_have_is_named():
    x = np.random.default_rng(0).binomial(2, 0.3, (16, 20_000))
    x[3, 7] = 50
    with pytest.raises(jn.InputError, match="has 50"):
        automatic(x, data_kind="genotypes")


def test_the_help_names_every_kind():
    assert all(f"`{name}`" in PreparationSettings.model_fields["data_kind"].description for name in KINDS)
