"""The part of the page about sets of features."""

from typing import Any

import numpy as np

from jointnull._util.arrays import Floats
from jointnull.procedures.registry import LISTS
from jointnull.result.sets import SetFindings

FEWEST_ROWS, MOST_ROWS = 20, 600
PLACES = 200  # along a strip, from the feature that falls most to the one that rises most
SHADES = 3


def sets_part(found: SetFindings, alpha: float) -> dict[str, Any]:
    """Shows the findings, each lead before those that it leads, and a few other sets if there are few."""
    table, count = found.table.reset_index(), found.scores.shape[1]
    table["name"] = table.get("set", table["id"])
    table["found"] = table[[f"p_{name}" for name in LISTS]].min(axis=1) <= alpha
    tested = table.dropna(subset="p_parametric").sort_values("p_parametric", kind="stable")
    shown = tested.sort_values("found", ascending=False, kind="stable")
    shown = shown[: int(np.clip(table["found"].sum(), FEWEST_ROWS, MOST_ROWS))]
    families = shown["lead"].where(shown["lead"] != "", shown["name"])
    order = shown.groupby([families, shown.index % count, "direction"], sort=False).ngroup()
    places = [_places(own) for own in found.scores.T]
    rows = [
        row | {"strip": _strip(places[number % count][found.sets.of(number // count)])}
        for number, row in shown.iloc[np.argsort(order.to_numpy(), kind="stable")].to_dict("index").items()
    ]
    return {
        "lines": found.lines(alpha),
        "method": found.method,
        "rows": rows,
        "lists": LISTS,
        "has_contrasts": count > 1,
        "total": len(table),
        "left_out": max(int(table["found"].sum()) - len(rows), 0),
        "places": PLACES,
    }


def _places(scores: Floats) -> Floats:
    """Returns each feature's place along the strip, or NaN if it was not tested."""
    ranks = np.argsort(np.argsort(scores, kind="stable"))
    return np.where(np.isnan(scores), np.nan, ranks * PLACES // max(np.sum(~np.isnan(scores)), 1))


def _strip(places: Floats) -> list[tuple[float, str]]:
    """Returns SVG paths with their opacities. A large set would fill the strip, so its fuller places are darker."""
    counts = np.bincount(places[~np.isnan(places)].astype(np.int64), minlength=PLACES)
    shades = np.ceil(SHADES * counts / max(counts.max(), 1))
    paths = {shade: "".join(f"M{x} 0v9" for x in np.flatnonzero(shades == shade)) for shade in range(1, SHADES + 1)}
    return [(round(0.1 + 0.9 * shade / SHADES, 2), path) for shade, path in paths.items() if path]
