"""Plots of where the features lie, and of the size of their effects."""

import re

import numpy as np
import pandas as pd

from jointnull._util.arrays import Floats, Ints
from jointnull.plots.chart import (
    BLUE,
    COLOURS,
    DASHED,
    HEIGHT,
    INK,
    ORANGE,
    Cells,
    Chart,
    Dots,
    Guide,
    Layer,
    RowDots,
    Scale,
    on_scale,
    position_text,
    shortened,
    strokes,
)
from jointnull.plots.view import View
from jointnull.preparation.kinship import deviations
from jointnull.result.summary import estimate_title
from jointnull.statistics.genetics.entries import ASSOCIATION
from jointnull.statistics.moments import unit_rows

EVIDENCE = Scale("−log10 p, unadjusted")
MOST_REGIONS_WITH_TICKS = 4
MOST_REGION_NAMES = 30
MOST_MAPPED = 60  # features, and outcomes
THRESHOLDS = {"threshold": ("own threshold", BLUE, ()), "bonferroni": ("Bonferroni's", INK, DASHED)}
FLANK, FLANKING = 250_000, 25  # bases beside a locus, and the fewest variants
MOST_IN_REGION, MOST_CALLS_IN_REGION = 400, 1 << 22


def has_positions(view: View) -> bool:
    return view.locations is not None


def genome(view: View) -> Chart:
    assert view.locations
    (codes, names), positions = pd.factorize(view.locations[0]), view.locations[1].astype(float)
    spans = pd.Series(positions).groupby(codes).agg(["min", "max"]).iloc[_natural_order(list(names))]
    lengths = spans["max"] - spans["min"] + 1
    steps = lengths + lengths.sum() * min(0.03, 0.15 / len(names))
    spans["shift"] = steps.cumsum() - steps - spans["min"] + spans["min"].iloc[0]
    spans["odd"] = np.arange(len(spans)) % 2 == 1
    spans["name"] = [shortened(names[code], 14) for code in spans.index]
    by_code = spans.sort_index()
    points = RowDots(positions + by_code["shift"].to_numpy()[codes], view.evidence, by_code["odd"].to_numpy()[codes])
    lines = _threshold_lines(view)
    return Chart(_regions(spans), EVIDENCE, [*lines, points], True, 3.1, 4 if lines else 3)


def thresholds(view: View) -> dict[str, float]:
    """Returns an association study's genome-wide thresholds, which are those of its first level."""
    found = view.details(ASSOCIATION) if view.alpha == view.result.settings.alpha[0] else {}
    return {key: float(found[key]) for key in THRESHOLDS if key in found and found[key] > 0}


def _threshold_lines(view: View) -> list[Guide]:
    return [
        Guide(-np.log10(p), f"{THRESHOLDS[key][0]}, p = {p:.2g}", False, *THRESHOLDS[key][1:])
        for key, p in thresholds(view).items()
    ]


def _natural_order(names: list[str]) -> list[int]:
    """Puts numbered chromosomes in their numbers' order, and then all others as they came."""
    numbers = [re.fullmatch(r"(?:chr)?(\d{1,9})", name, re.IGNORECASE) for name in names]
    keys = [int(number[1]) if number else np.inf for number in numbers]
    return sorted(range(len(names)), key=keys.__getitem__)


def _along(name: str) -> Scale:
    is_named = name.isdigit() or len(name) > 1  # a lone letter is only the prefix of the positions' names
    return Scale(f"Position on {'chromosome ' * name.isdigit()}{name}" if is_named else "Position", numbers="bases")


def _regions(spans: pd.DataFrame) -> Scale:
    if len(spans) == 1:
        return _along(spans["name"].iloc[0])
    middles = (spans["min"] + spans["max"]) / 2 + spans["shift"]
    if len(spans) > MOST_REGIONS_WITH_TICKS:
        named = (spans["max"] - spans["min"]).nlargest(MOST_REGION_NAMES).index
        ticks = sorted(zip(middles[named], spans["name"][named], strict=True))
        tilted = bool(spans["name"][named].str.len().max() * len(named) > 80)
        return Scale("Position, by chromosome or gene", ticks=ticks, tilted=tilted)
    least = max((spans["max"] - spans["min"] + 1).sum() / 12, 1)
    step = next(size for size in 10 ** np.floor(np.log10(least)) * np.array([1, 2, 5, 10]) if size >= least)
    ticks = [
        (tick + shift, position_text(tick))
        for low, high, shift in spans[["min", "max", "shift"]].to_numpy()
        for tick in np.arange(np.ceil(low / step) * step, high + 1, step)
    ]
    return Scale("Position", ticks=ticks, headings=list(zip(middles, spans["name"], strict=True)))


def around_locus(view: View, lead: int) -> Ints:
    """Returns the rows near a lead's locus that are about the same contrast and outcome."""
    assert view.locations
    (regions, positions), table = view.locations, view.result.table
    rows = np.flatnonzero((regions == regions[lead]) & ~np.isnan(view.evidence))
    rows = rows[(positions[rows] > 0) | (rows == lead)]  # the others have no place
    for part in view.parts:
        rows = rows[table[part].to_numpy()[rows] == table[part].iloc[lead]]
    own, places = positions[rows[view.loci[rows] == view.loci[lead]]], positions[rows]
    flank = max(FLANK, np.ptp(own) // 2, np.sort(np.abs(places - positions[lead]))[: 2 * FLANKING][-1])
    return rows[(places >= own.min() - flank) & (places <= own.max() + flank)]


def region(view: View, lead: int, rows: Ints) -> Chart:
    """Shows the strongest of these rows, coloured by their squared correlation with the lead if the data are here."""
    assert view.locations
    (regions, positions), data = view.locations, view.dataset
    most = min(MOST_IN_REGION, MOST_CALLS_IN_REGION // (data.design.size if data else 1))
    others = rows[rows != lead]
    rows = np.r_[lead, others[np.argsort(-view.evidence[others], kind="stable")][:most]].astype(np.int64)
    x, y, names, shades = positions[rows].astype(float), on_scale(view.evidence[rows]), view.feature_names(rows), None
    if data and (features := view.feature_rows(rows)).min() >= 0:
        order = np.argsort(features)
        calls = unit_rows(deviations(data.unfilled_rows.take(features[order])))[np.argsort(order)]
        shades = np.nan_to_num(calls @ calls[0]).clip(-1, 1) ** 2
    label = "variant" if shades is None else "r² with the lead"
    layers: list[Layer] = [
        *_threshold_lines(view)[:1],
        Dots(x, y, label, size=4.5, names=names, rows=rows, shades=shades),
        Dots(x[:1], y[:1], "lead", ORANGE, "D", 7, names=names[:1], printed=1, rows=rows[:1]),
    ]
    return Chart(_along(str(regions[lead])), EVIDENCE, layers)


def volcano(view: View) -> Chart:
    """Takes the statistic where the test has no estimate, as F has not."""
    if view.has("estimate"):
        return Chart(Scale(estimate_title(view.result)), EVIDENCE, [RowDots(view.column("estimate"), view.evidence)])
    return Chart(Scale("Test statistic"), EVIDENCE, [RowDots(view.column("statistic"), view.evidence)])


def mapped_pairs(view: View) -> tuple[pd.Index, pd.Index]:
    """Returns the features and the outcomes of the map: those with the strongest pairs, in the table's order."""
    table = view.result.table
    if not {"feature", "outcome"} <= set(table):
        return pd.Index([]), pd.Index([])
    best = table.iloc[view.ranking[: max(int(view.found.sum()), view.top)]]
    features = best["feature"].unique()[:MOST_MAPPED]
    outcomes = table["outcome"].iloc[view.ranking].unique()[:MOST_MAPPED]
    kept = table[table["feature"].isin(features) & table["outcome"].isin(outcomes)]
    return pd.Index(kept["feature"].unique()), pd.Index(kept["outcome"].unique())


def outcome_map(view: View) -> Chart:
    (features, outcomes), table = mapped_pairs(view), view.result.table
    x, y = features.get_indexer(table["feature"]), outcomes.get_indexer(table["outcome"])
    shown, rows = (x >= 0) & (y >= 0), np.full((len(outcomes), len(features)), -1)
    rows[y[shown], x[shown]] = np.flatnonzero(shown)
    values = np.where(rows >= 0, view.column("statistic")[rows], np.nan)
    reach = float(np.quantile(np.abs(values[np.isfinite(values)]), 0.95)) if np.isfinite(values).any() else 1.0
    layers: list[Layer] = [
        Cells(values.clip(-reach, reach), "Test statistic", reach, len(features), list(outcomes), list(features), rows),
        RowDots(np.where(shown, x, np.nan), y.astype(float), shows="marks on cells", named=False),
    ]
    across = Scale("Feature", (-0.5, len(features) - 0.5), list(enumerate(shortened(f, 16) for f in features)), True)
    return Chart(across, _one_line_each("Outcome", list(outcomes)), layers, True, 2.0 + 0.2 * len(outcomes))


def _one_line_each(title: str, names: list[str]) -> Scale:
    return Scale(title, (len(names) - 0.5, -0.5), list(enumerate(map(shortened, names))))


def _by_row(view: View, rows: Ints, title: str, values: Floats, layers: list[Layer]) -> Chart:
    """Gives a line to each of these rows, with its value marked if it is a finding."""
    x, y = np.full((2, len(view.adjusted)), np.nan)
    x[rows], y[rows] = values, np.arange(len(rows))
    lines, height = _one_line_each("Hypothesis", view.names(rows)), max(HEIGHT, 1.2 + 0.17 * len(rows))
    return Chart(Scale(title), lines, [*layers, RowDots(x, y, named=False)], height=height)


def intervals(view: View) -> Chart:
    low, high = (view.column(f"ci_{end}_{view.alpha:g}") for end in ("low", "high"))
    rows, null_value = view.best(~np.isnan(low) & ~np.isnan(high)), view.result.settings.null_value
    ends = np.stack([low[rows], high[rows], view.column("estimate")[rows], np.full(len(rows), null_value)])
    drawn, places = on_scale(ends), np.arange(len(rows), dtype=float)
    layers: list[Layer] = [strokes(drawn[0], places, drawn[1], places, BLUE), Guide(null_value, "null value", True)]
    for end, arrow in ((0, "<"), (1, ">")):
        unbounded = np.isinf(ends[end])
        layers.append(Dots(drawn[end][unbounded], places[unbounded], colour=BLUE, marker=arrow, size=4))
    title = f"{estimate_title(view.result)}, with its simultaneous {100 * (1 - view.alpha):g}% interval"
    return _by_row(view, rows, title, drawn[2], layers)


def cutoffs(view: View) -> Chart:
    rows = view.best(~np.isnan(view.scores))
    levels = [alpha for alpha in view.result.settings.alpha if view.has(f"cutoff_{alpha:g}")]
    two_sided = view.result.settings.alternative == "two-sided"
    statistics, places = view.scores if two_sided else view.column("statistic"), np.arange(len(rows), dtype=float)
    drawn = on_scale(np.stack([statistics[rows], *(view.column(f"cutoff_{alpha:g}")[rows] for alpha in levels)]))
    layers: list[Layer] = [
        Dots(drawn[i + 1], places, f"cut-off at {alpha:g}", COLOURS[1 + i % (len(COLOURS) - 1)], "|x+1"[i % 4], 6)
        for i, alpha in enumerate(levels)
    ]
    return _by_row(view, rows, "Absolute test statistic" if two_sided else "Test statistic", drawn[0], layers)
