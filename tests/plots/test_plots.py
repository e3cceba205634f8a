from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

from jointnull.errors import InputError
from jointnull.plots.chart import thinned
from jointnull.plots.kinds import KINDS, plot
from jointnull.plots.style import svg
from jointnull.result.record import Details


def texts(figure):
    return [node.text for node in ElementTree.fromstring(svg(figure)).iterfind(".//{*}text")]


def line(figure, label):
    (found,) = (line for line in figure.axes[0].lines if line.get_label() == label)
    return found.get_xydata()


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("libraries", "outcomes")])
def test_every_plot_has_labelled_axes_even_with_infinite_statistics(result, kind):
    table = result.table.copy()
    table.loc["gene10", ["statistic", "p_parametric", "ci_high_0.05"]] = np.inf, 0.0, np.inf
    figure = plot(replace(result, table=table), kind)
    drawn = texts(figure)
    for axes in figure.axes[: 1 if kind == "heatmap" else None]:  # not its colour bar
        assert {*axes.get_xlabel().splitlines(), *axes.get_ylabel().splitlines()} <= set(drawn)
        assert all((axes.get_xlabel(), axes.get_ylabel()))
        assert np.isfinite([axes.get_xlim(), axes.get_ylim()]).all()


def test_rejections_count_the_adjusted_pvalues(result):
    levels, counts = line(plot(result, "rejections"), "step-down maxT").T
    assert counts.tolist() == [(result.table["p_sd_maxt"] <= level).sum() for level in levels]


def test_ordered_pvalues_on_either_scale(result):
    expected = np.sort(result.table["p_sd_maxt"].dropna())
    assert line(plot(result, "ordered", logscale=False), "step-down maxT")[:, 1] == pytest.approx(expected)
    assert line(plot(result, "ordered"), "step-down maxT")[:, 1] == pytest.approx(-np.log10(expected))


def test_the_marked_points_are_the_findings_asked_for(result):
    found = result.table[result.table["p_eb_tppfp"] <= 0.2]
    points = line(plot(result, "volcano", procedure="eb_tppfp", alpha=0.2), "finding at 0.2")
    assert points == pytest.approx(np.column_stack([found["estimate"], -np.log10(found["p_parametric"])]))


def test_an_infinite_statistic_without_a_pvalue_is_drawn_on_top(result):
    table = result.table.copy()
    table.loc["gene10", ["statistic", "p_parametric"]] = np.inf, np.nan
    figure = plot(replace(result, table=table), "volcano")
    ((estimate, height),) = line(figure, "beyond the scale")
    assert estimate == table.loc["gene10", "estimate"]
    assert height > -np.log10(table["p_parametric"].min())


def test_intervals_are_those_of_the_leading_rows(result):
    best = result.table.loc[result.table["statistic"].abs().nlargest(4).index]
    segments = plot(result, "intervals", alpha=0.1, top=4).axes[0].collections[0].get_segments()
    assert np.array(segments)[:, :, 0] == pytest.approx(best[["ci_low_0.1", "ci_high_0.1"]].to_numpy())


def test_chromosomes_lie_in_their_numbers_order(result):
    genome = {"regions": np.repeat(["10", "X", "2", "1", "9", "MT"], 20), "positions": np.tile(np.arange(20), 6)}
    axes = plot(replace(result, details=Details(**genome)), "genome").axes[0]
    labels = sorted(zip(axes.get_xticks(), axes.get_xticklabels(), strict=True))
    assert [label.get_text() for _, label in labels] == ["1", "2", "9", "10", "X", "MT"]


def test_labels_stay_text_in_svg(result):
    renamed = replace(result, table=result.table.rename(index={"001": "a\x01b"}))
    assert {"<b>bold</b>", "$x^2$ & $\\nonsense", "遺伝子", "a b"} <= set(texts(plot(renamed, "intervals", top=20)))
    assert {"$a$", "<b>"} <= set(texts(plot(result, "genome")))


def test_a_plot_goes_into_the_callers_axes_with_the_features_asked_for(result):
    figure = Figure()
    other, own = figure.subplots(1, 2)
    assert plot(result, "volcano", ax=own, label=["gene117", "gene42"]) is figure
    named = {text.get_text(): text.xy[0] for text in own.texts}
    assert named == result.table["estimate"][["gene117", "gene42"]].to_dict()
    assert not other.lines


def test_thinning_leaves_no_point_far_from_a_drawn_one():
    from scipy.spatial import KDTree

    points = np.random.default_rng(1).standard_t(5, size=(100_000, 2))
    kept = thinned(*points.T)
    unit = points / np.ptp(points, axis=0)
    assert len(kept) < 10_000
    assert KDTree(unit[kept]).query(unit)[0].max() < 0.01


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("vulcano", {}, "Did you mean 'volcano'"),
        ("volcano", {"procedure": "holm"}, "no procedure 'holm'"),
        ("volcano", {"label": "gene999"}, "no feature 'gene999'"),
        ("rejections", {"label": "gene42"}, "no point for each feature"),
        ("intervals", {"label": "gene117"}, "raise `top`"),
        ("volcano", {"ax": [1, 2]}, "one matplotlib Axes"),
        ("volcano", {"alpha": 5}, "between 0 and 1"),
        ("intervals", {"top": 0}, "from 1 up"),
        ("intervals", {"alpha": 0.3}, "`intervals=True`, at one of its levels"),
    ],
)
def test_a_plot_that_cannot_be_drawn_says_why(result, kind, options, message):
    with pytest.raises(InputError, match=message):
        plot(result, kind, **options)
