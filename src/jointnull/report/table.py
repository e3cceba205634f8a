"""The part of a result's table that goes into the page: as cells to read, and as data for the script."""

import math
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from jinja2.utils import htmlsafe_json_dumps

from jointnull._util.arrays import Ints
from jointnull.io.tables import tsv_field
from jointnull.kinds.binary import CARRIERS
from jointnull.kinds.fractions import DIFFERENCE
from jointnull.parsing.annotation import FREQUENCY, POSITION
from jointnull.plots.view import View
from jointnull.procedures.registry import shown_names

ROWS_AT_ONCE = 50
ROWS_IN_BATCH = 2000
_PLAIN = re.compile(r"(\w[\w .,:/-]*)?", re.ASCII)
_TITLES = {
    "id": "ID",
    "truth": "Synthetic truth",
    "estimate": "Estimate",
    "se": "Standard error",
    "statistic": "Statistic",
    "p_parametric": "Unadjusted p",
    "neglog10_p_parametric": "−log10 p",
    "p_raw": "Resampled p",
    "p_nominal": "Lead's own p",
    "note": "Note",
    POSITION: "Position",
    FREQUENCY: "Frequency",
    CARRIERS: "Carriers",
    DIFFERENCE: "Difference in fractions",
}


@dataclass(frozen=True)
class ShownColumn:
    name: str
    title: str
    numeric: bool
    main: bool  # shown before the reader asks for all columns


@dataclass(frozen=True)
class Excerpt:
    positions: Ints  # in the whole table
    columns: list[ShownColumn]
    rows: list[list[str]]  # as results.tsv spells them, so that a download keeps every digit

    def escapes(self) -> list[tuple[str, str]]:
        """Returns the labels that a TSV file must spell differently: quoted, or guarded against running as a
        formula."""
        text = [index for index, column in enumerate(self.columns) if not column.numeric]
        labels = {row[index] for row in self.rows for index in text} | {column.name for column in self.columns}
        return sorted((label, field) for label in labels if (field := tsv_field(label)) != label)


def excerpt(view: View, truth: pd.Series | None, budget: int) -> Excerpt:
    """Returns the most significant rows, as many as fit in `budget` bytes."""
    table = view.result.table
    best = np.full(len(table), np.nan)
    for name in shown_names(view.result.settings):
        best = np.fmin(best, view.column(f"p_{name}"))
    # Chosen by their best p-value, so that every procedure's findings come before any other row.
    ranks = np.argsort(best[view.ranking], kind="stable")[: max(ROWS_AT_ONCE, budget // (6 * table.shape[1]))]
    part = table.iloc[view.ranking[ranks]].reset_index()
    if truth is not None:
        part.insert(1, "truth", truth.iloc[view.ranking[ranks]].to_numpy())
    rows: list[list[str]] = []
    for start in range(0, len(part), ROWS_IN_BATCH):
        batch, sizes = _spelled(part.iloc[start : start + ROWS_IN_BATCH])
        rows += batch[: max(int(not rows), int(np.searchsorted(np.cumsum(sizes), budget, side="right")))]
        budget -= sizes.sum()
        if budget < 0:
            break
    order = np.argsort(ranks[: len(rows)])
    return Excerpt(view.ranking[ranks[order]], _columns(view, part), [rows[index] for index in order])


def _spelled(part: pd.DataFrame) -> tuple[list[list[str]], Ints]:
    """Returns the rows as text, and the bytes that each takes in the page."""
    columns, sizes = [], np.full(len(part), 2 + 3 * part.shape[1])  # brackets, quotes and commas
    for _, values in part.items():
        cells = ["" if absent else str(value) for value, absent in zip(values.tolist(), values.isna(), strict=True)]
        sizes += list(map(len if pd.api.types.is_numeric_dtype(values) else _bytes, cells))
        columns.append(cells)
    return list(map(list, zip(*columns, strict=True))), sizes


def _bytes(label: str) -> int:
    if _PLAIN.fullmatch(label):
        return len(label)
    size = len(htmlsafe_json_dumps(label))
    return size - 2 if tsv_field(label) == label else 3 * size  # it is then among the escapes too


def _columns(view: View, part: pd.DataFrame) -> list[ShownColumn]:
    columns = []
    for name, values in part.items():
        numeric = pd.api.types.is_numeric_dtype(values)
        filled = bool(values.notna().any() if numeric else values.fillna("").ne("").any())
        wanted = not numeric or name in ("n", "estimate", "statistic", f"p_{view.unadjusted}", "neglog10_p_parametric")
        wanted = wanted or name in (
            "distance",
            "variants",
            "p_nominal",
            "findings",
            POSITION,
            FREQUENCY,
            CARRIERS,
            DIFFERENCE,
        )
        title = _TITLES.get(name, name if numeric else name.replace("_", " ").capitalize())
        columns.append(ShownColumn(name, title, numeric, filled and wanted))
    return columns


def number(text: str) -> str:
    """Three significant digits. report.js has the same rule."""
    if not text:
        return ""
    value = float(text)
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if value and not 1e-4 <= abs(value) < 1e9:
        mantissa, exponent = f"{value:.2e}".split("e")
        shown = f"{mantissa}e{int(exponent)}"
    else:
        shown = f"{value:.0f}" if value.is_integer() or abs(value) >= 99.95 else f"{value:#.3g}"
    return shown.replace("-", "−")
