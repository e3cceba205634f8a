"""Normalization against edgeR, and joining a subject's samples against pandas."""

import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import jointnull as jn
from jointnull.analysis.driver import assemble
from jointnull.preparation import normalization
from jointnull.settings.inputs import PreparationSettings

pytestmark = pytest.mark.filterwarnings("ignore::jointnull.AnalysisWarning")

FOLDER = Path(__file__).parents[1] / "fixtures" / "expression"
COUNTS, S = pd.read_csv(FOLDER / "counts.csv").to_numpy().T, pd.read_csv(FOLDER / "samples.csv")


def prepared(x, roles=None, **settings):
    return assemble(x, roles or {}, PreparationSettings.parse(settings))


def values_of(dataset):
    return dataset.rows.take(np.arange(len(dataset.feature_ids))).T


def codes(notices):
    return [given.code for given in notices]


@pytest.mark.parametrize("room", [1 << 28, 5000])
@pytest.mark.parametrize("method", ["tmm", "median-ratio", "cpm"])
def test_factors_equal_edger(method, room, monkeypatch):
    monkeypatch.setattr(normalization, "IN_MEMORY_BYTES", room)
    factors = prepared(COUNTS, normalize=method).arrays[normalization.FACTORS]
    np.testing.assert_allclose(factors, pd.read_csv(FOLDER / "factors.csv")[method], rtol=1e-9)


def test_log_counts_per_million_equal_edger():
    expected = pd.read_csv(FOLDER / "values.csv").to_numpy().T
    found = values_of(prepared(COUNTS, normalize="tmm"))[:, :-1]
    np.testing.assert_allclose(np.where(np.isnan(expected), np.nan, found), expected, atol=1e-7)


def test_the_filter_goes_by_the_smallest_group_but_not_by_its_members():
    kept = [str(gene) for gene in np.flatnonzero((COUNTS >= 10).sum(axis=0) >= 4)]
    for outcome in (S.three, S.three.sample(frac=1, random_state=0).to_numpy()):
        assert prepared(COUNTS, {"outcome": outcome}, min_count=10).feature_ids == kept
    assert len(prepared(COUNTS, {"outcome": S.dose}, min_count=10).feature_ids) == np.sum((COUNTS >= 10).sum(0) >= 6)


def test_selected_genes_are_normalized_among_all():
    chosen = values_of(prepared(COUNTS, normalize="tmm", select=["3"]))
    np.testing.assert_array_equal(chosen[:, 0], values_of(prepared(COUNTS, normalize="tmm"))[:, 3])


def test_notices():
    assert codes(prepared(COUNTS).notices) == ["raw-counts"]
    assert not prepared(COUNTS, normalize=False).notices
    assert not prepared(np.log(COUNTS + 1)).notices
    shallow = COUNTS // np.where(np.arange(12) == 5, 10, 1)[:, None]
    assert codes(prepared(shallow, normalize="tmm").notices) == ["uneven-libraries"]


@pytest.mark.parametrize(
    ("x", "settings", "message"),
    [
        (COUNTS - 1, {"normalize": "tmm"}, "needs counts, but the feature"),
        (COUNTS * (np.arange(12) != 2)[:, None], {"normalize": "cpm"}, "no reads in '2'"),
        (COUNTS, {"min_count": 1e9}, "Lower `min_count`"),
        (np.eye(12), {"normalize": "median-ratio"}, "reads in every sample"),
    ],
)
def test_what_is_no_counts_is_refused(x, settings, message):
    with pytest.raises(jn.InputError, match=message):
        prepared(x, **settings)


SUBJECTS = np.repeat(list("uvwxyz"), [1, 3, 2, 2, 1, 3])
BETWEEN = pd.Series(SUBJECTS).isin(list("uvw")).to_numpy().astype(int)


@pytest.mark.parametrize("container", [np.array, sparse.csr_matrix])
def test_counts_are_summed_within_subjects(container):
    outcome = np.where(np.arange(12) == 2, np.nan, BETWEEN)
    dataset = prepared(container(COUNTS), {"outcome": outcome, "subjects": SUBJECTS, "covariates": S.age})
    expected = pd.DataFrame(COUNTS).drop(2).groupby(np.delete(SUBJECTS, 2)).sum()
    np.testing.assert_array_equal(values_of(dataset), expected)
    assert dataset.sample_ids == list("uvwxyz")
    np.testing.assert_allclose(
        dataset.design.column("covariates").values, S.age.drop(2).groupby(np.delete(SUBJECTS, 2)).mean()
    )


def test_other_values_are_averaged_and_subjects_become_blocks():
    x = pd.read_csv(FOLDER / "values.csv").T.reset_index(drop=True)
    subjects = np.repeat(list("uvw"), 4)
    means = x.groupby([subjects, S.two]).mean()
    outcome, blocks = (means.index.get_level_values(level).to_numpy() for level in (1, 0))
    for test in ("t_paired", "t_moderated"):
        expected = jn.analyze(means.to_numpy(), outcome, blocks=blocks, test=test, resamples=99).table
        pd.testing.assert_frame_equal(jn.analyze(x, S.two, subjects=subjects, test=test, resamples=99).table, expected)


def test_what_varies_within_a_subject_becomes_a_share_or_is_named():
    joined = prepared(COUNTS, {"outcome": BETWEEN, "subjects": SUBJECTS, "covariates": S.block})
    assert joined.design.column("covariates").values == pytest.approx((S.block == "y").groupby(SUBJECTS).mean())
    (lone,) = prepared(np.log1p(COUNTS), {"outcome": S.two, "subjects": SUBJECTS}).notices
    assert "2 subjects with only one value" in lone


def test_sparse_cells_are_never_made_dense():
    anndata = pytest.importorskip("anndata")
    random, cells, genes = np.random.default_rng(0), 20_000, 5000
    places = random.integers(0, [[cells], [genes]], (2, 300_000))
    matrix = sparse.csr_matrix((random.geometric(0.5, 300_000).astype(np.float32), tuple(places)), shape=(cells, genes))
    donors = np.arange(cells) % 8
    obs = pd.DataFrame({"donor": donors, "ill": donors % 2}, index=[f"c{i}" for i in range(cells)])
    data = anndata.AnnData(matrix, obs=obs)
    tracemalloc.start()
    result = jn.analyze(data, obs["ill"], subjects=obs["donor"], test="auto", resamples=19)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (result.facts.samples, result.settings.normalize) == (8, "tmm")
    assert peak < cells * genes * 4 / 4
