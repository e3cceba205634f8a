"""The plots of the data, and the numbers behind them against their plain definitions."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import jointnull as jn
from jointnull._util.arrays import MatrixRows
from jointnull.analysis import quality
from jointnull.analysis.quality import quality_of
from jointnull.plots import samples
from jointnull.plots.style import svg
from jointnull.statistics.linear.prior import Prior

KINDS = ("libraries", "components", "mean_variance", "heatmap")


def values_of(result):
    features = result.opened().dataset.rows
    return features.take(np.arange(features.shape[0]))


def with_values(result, values):
    dataset = replace(result.opened().dataset, rows=MatrixRows(values))
    return replace(result, kept=replace(result.opened(), dataset=dataset))


def design_of(result, *roles):
    design = result.opened().dataset.design
    return np.column_stack([np.ones(design.size), *(design.column(role).values for role in roles)])


def residuals(x, design):
    left, present = np.full(len(x), np.nan), ~np.isnan(x)
    left[present] = x[present] - design[present] @ np.linalg.lstsq(design[present], x[present])[0]
    return left


def line(figure, label):
    (found,) = (line for line in figure.axes[0].lines if line.get_label() == label)
    return found.get_xydata()


@pytest.fixture(scope="module")
def gappy(counts):
    values = values_of(counts)
    values[np.arange(0, 300, 7), np.arange(0, 300, 7) % 10] = np.nan
    return with_values(counts, values)


@pytest.mark.parametrize("most", [6, 40])  # fewer features than samples, and more
def test_components_are_the_singular_vectors_of_the_most_variable_features(gappy, most, monkeypatch):
    monkeypatch.setattr(quality, "MOST_VARIABLE", most)
    x = values_of(gappy)
    x = np.nan_to_num(x - np.nanmean(x, axis=1, keepdims=True))
    vectors, sizes, _ = np.linalg.svd(x[np.argsort(-x.var(axis=1))[:most]].T)
    found = quality_of(gappy).components
    assert np.abs(found.scores) == pytest.approx(np.abs(vectors[:, :2] * sizes[:2]))
    assert found.shares == pytest.approx(sizes[:2] ** 2 / np.sum(sizes**2))


def test_spreads_and_distances_come_from_each_features_least_squares(gappy):
    x, design = values_of(gappy), design_of(gappy, "covariates", "outcome")
    left = np.array([residuals(row, design) for row in x])
    variances = np.nansum(left**2, axis=1) / (np.sum(~np.isnan(x), axis=1) - 3)
    found = quality_of(gappy)
    assert np.array(found.spreads) == pytest.approx(np.array([np.nanmean(x, axis=1), variances]))
    groups = (left / np.sqrt(variances)[:, None]).reshape(-1, 2, 5)
    squares = np.nanmean((groups - np.nanmedian(groups, axis=2, keepdims=True)) ** 2, axis=0)
    distances = np.sqrt(squares / (1 - np.diag(design @ np.linalg.pinv(design))).reshape(2, 5))
    assert found.distances == pytest.approx((distances / np.median(distances, axis=1, keepdims=True)).ravel())
    assert np.flatnonzero(found.outliers).tolist() == [2, 7]


def test_a_group_that_merely_varies_more_has_no_outliers(counts):
    values = np.random.default_rng(1).normal(size=(300, 10)) * np.repeat([1, 2], 5)
    assert not quality_of(with_values(counts, values)).outliers.any()


def test_the_prior_that_is_drawn_is_the_one_that_the_test_used(counts):
    spreads, prior = quality_of(counts).spreads, Prior(**counts.kept.fitted)
    drawn = np.interp(spreads.means, *line(counts.plot("mean_variance"), "fitted prior").T) ** 4
    design = design_of(counts, "covariates", "outcome")
    shrunken = (7 * spreads.variances + prior.df * drawn) / (7 + prior.df)
    errors = np.sqrt(shrunken * np.linalg.inv(design.T @ design)[2, 2])
    assert errors == pytest.approx(counts.table["se"].to_numpy(), rel=1e-3)


def test_library_sizes_stand_in_their_groups(counts):
    sizes = counts.opened().dataset.arrays["library_sizes"]
    assert line(counts.plot("libraries"), " _wt")[:, 1].tolist() == sizes[:5].tolist()


def test_the_heat_map_holds_the_leading_findings_without_the_covariates(gappy, monkeypatch):
    axes = gappy.plot("heatmap", top=6).axes[0]
    ids = [label.get_text().replace("\\", "") for label in axes.get_yticklabels()]
    assert set(ids) == set(gappy.table["statistic"].abs().nlargest(6).index)
    x, order = values_of(gappy)[gappy.positions(ids)], np.argsort(design_of(gappy, "outcome")[:, 1], kind="stable")
    left = np.array([residuals(row, design_of(gappy, "covariates")) for row in x])[:, order]
    expected = left / np.nanstd(left, axis=1, ddof=1, keepdims=True)
    assert axes.images[0].get_array().filled(np.nan) == pytest.approx(expected, nan_ok=True)
    monkeypatch.setattr(samples, "MOST_COLUMNS", 5)
    joined = gappy.plot("heatmap", top=6).axes[0].images[0].get_array().filled(np.nan)
    assert joined == pytest.approx(np.nanmean(expected.reshape(6, 5, 2), axis=2))


@pytest.mark.parametrize("kind", ["libraries", "components", "heatmap"])
def test_the_names_of_samples_and_groups_stay_text(counts, kind):
    texts = {node.text.strip() for node in ElementTree.fromstring(svg(counts.plot(kind))).iterfind(".//{*}text")}
    assert {"$s_2$", "_wt", "<$ko$>"} <= texts


def test_a_large_matrix_is_read_at_evenly_spaced_rows(counts, monkeypatch):
    monkeypatch.setattr(quality, "MOST_CELLS", 1000)
    rows = np.linspace(0, 299, 100).round().astype(int)
    assert quality_of(counts).spreads.means == pytest.approx(values_of(counts)[rows].mean(axis=1))


def test_a_numeric_outcome_is_shown_in_thirds(counts):
    result = jn.analyze(values_of(counts).T, pd.Series(np.arange(10.0), name="age"), test="t_moderated", resamples=20)
    labels = [text.get_text() for text in result.plot("components").legends[0].texts]
    assert labels[:3] == ["age 0 to 3", "age 4 to 6", "age 7 to 9"]


@pytest.mark.parametrize("kind", KINDS)
def test_none_is_drawn_without_data_that_suit_it(counts, kind):
    x = values_of(counts)
    for result in (replace(counts, kept=None), with_values(counts, 1.0 * (x > 10)), with_values(counts, 1e160 * x)):
        with pytest.raises(jn.InputError, match="holds its data"):
            result.plot(kind)
