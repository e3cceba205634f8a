"""Each row's values by sample, and the features that have no row, for the page."""

from typing import Any

import numpy as np
import pandas as pd

from jointnull._util.arrays import Ints, row_blocks
from jointnull.data.dataset import Dataset
from jointnull.errors import counted
from jointnull.plots.view import View
from jointnull.report.packing import rounded
from jointnull.report.table import Excerpt
from jointnull.settings.choices import OUTCOMES

BYTES_OF_AMOUNT, BYTES_OF_CALL = 3.0, 0.75  # compressed
FEWEST_ROWS = 100  # that get their values, even if they are no findings
MOST_LEFT_OUT = 200_000


def values_part(
    view: View, held: Excerpt, ranking: Ints, findings: int, budget: int
) -> tuple[dict[str, Any] | None, str]:
    """Returns the values, and a sentence on them. `ranking` has the held rows, any list's `findings` first."""
    if not (data := view.dataset) or (features := view.feature_rows(ranking)).max(initial=-1) < 0:
        return None, ""
    outcomes, size = _outcomes_of(view, data, ranking), data.design.size
    costs = size * np.cumsum(
        ~pd.Index(features).duplicated() * (BYTES_OF_CALL if data.kind.calls else BYTES_OF_AMOUNT)
        + ~pd.Index(outcomes).duplicated() * BYTES_OF_AMOUNT
    )
    fitting = int(np.searchsorted(costs, budget, side="right"))
    count = fitting if fitting == held.total else min(fitting, max(findings, FEWEST_ROWS))
    if not count:
        return None, "There are too many samples for this page to hold their values."
    content: dict[str, Any] = {"samples": data.sample_ids, "calls": data.kind.calls, "unit": view.unit}
    for name, own in (("feature", features), ("outcome", outcomes)):
        content[f"{name}Of"] = np.full(len(held.positions), -1)
        content[f"{name}Of"][held.places(ranking[:count])] = np.unique(own[:count], return_inverse=True)[1]
    content |= {
        "marks": _groups(data, "outcome", 1),
        "blocks": _groups(data, "blocks", 0) or _groups(data, "subjects", 0),
    }
    features, outcomes = np.unique(features[:count]), np.unique(outcomes[:count])
    blocks = (data.unfilled_rows.take(features[rows]) for rows in row_blocks(len(features), size))
    content |= {"features": rounded(np.vstack(list(blocks)), 5), "outcomes": _outcome_values(data, outcomes)}
    if count == held.total:
        return content, "The page holds each sample's values."
    whose = "the findings" if findings <= count else f"the strongest {count:,} findings"
    whose = f"the {count:,} most significant rows" if findings < count else whose
    return content, f"The page can't carry every value, so it holds each sample's values only for {whose}."


def _groups(data: Dataset, role: str, number: int) -> dict[str, Any] | None:
    """Returns a further column of the samples: their pairs, say, or the events that go with survival times."""
    for column in data.design.columns(role)[number:]:
        codes, names = column.groups()
        return {"name": column.name, "levels": names, "values": codes}
    return None


def _outcomes_of(view: View, data: Dataset, rows: Ints) -> Ints:
    if not data.outcomes:
        return np.zeros(len(rows), dtype=np.int64)
    table = view.result.table
    names = table.index if view.result.facts.family == OUTCOMES else table["outcome"].to_numpy()
    return pd.Index(data.outcomes.names).get_indexer(names[rows]).astype(np.int64)


def _outcome_values(data: Dataset, chosen: Ints) -> list[dict[str, Any]]:
    """Returns each outcome with the names of its groups, if it has any."""
    if own := data.outcomes:
        return [{"name": own.names[i], "levels": own.levels[i], "values": rounded(own.values[i], 5)} for i in chosen]
    if not (columns := data.design.columns("outcome")):
        return [{"name": "", "levels": ["all samples"], "values": np.zeros(data.design.size)}]
    codes, names = columns[0].groups()
    if columns[0].levels is None and len(names) > 2:
        return [{"name": columns[0].name, "levels": None, "values": rounded(columns[0].numbers())}]
    return [{"name": columns[0].name, "levels": names, "values": codes}]


def left_out(view: View) -> dict[str, Any]:
    """Returns the names of the features that were left out, by reason, and what to say of any other name."""
    names, room = {}, MOST_LEFT_OUT
    for reason, own in sorted(view.dataset.left_out.items() if view.dataset else (), key=lambda pair: len(pair[1])):
        if len(own) <= room:
            names[reason], room = own, room - len(own)
    dropped = view.result.facts.dropped
    others = sum(n for what, n in dropped.items() if what not in names and not what.startswith(("samples", "values")))
    return {"names": names, "unnamed": f" It may be among {counted(others, 'feature')} left out." if others else ""}
