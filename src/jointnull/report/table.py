"""The part of a table that goes into the page: its first rows to read, and its columns for the script."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from jointnull._util.arrays import Ints
from jointnull.io.tables import tsv_field
from jointnull.kinds.binary import CARRIERS
from jointnull.kinds.fractions import DIFFERENCE
from jointnull.parsing.annotation import FREQUENCY, POSITION

ROWS_AT_ONCE = 50
_TITLES = {
    "id": "ID",
    "truth": "Synthetic truth",
    "n": "Samples",
    "estimate": "Estimate",
    "se": "Standard error",
    "ci_low": "Interval from",
    "ci_high": "Interval to",
    "statistic": "Statistic",
    "p_parametric": "Unadjusted p",
    "neglog10_p_parametric": "−log10 p",
    "p_raw": "Resampled p",
    "p_nominal": "Lead's own p",
    "p_fwer": "FWER p",
    "p_tppfp": "TPPFP p",
    "p_fdr": "FDR p",
    "same_as": "The same as",
    DIFFERENCE: "Difference in fractions",
}
_COUNTS = ("size", "distance", "variants", "findings", POSITION, FREQUENCY, CARRIERS)
_MAIN = ("n", "estimate", "statistic", "neglog10_p_parametric", "p_nominal", DIFFERENCE, *_COUNTS)


@dataclass(frozen=True)
class ShownColumn:
    name: str
    title: str
    numeric: bool
    main: bool  # shown before the reader asks for all columns


@dataclass(frozen=True)
class Excerpt:
    positions: Ints  # in the whole table
    rows: pd.DataFrame
    columns: list[ShownColumn]
    total: int
    leading: int  # how many of the most significant rows it has. Any others are points of plots

    def places(self, rows: Ints) -> Ints:
        """Returns where these rows of the whole table are here, or -1."""
        places = np.full(self.total + 1, -1)
        places[self.positions] = np.arange(len(self.positions))
        return places[rows]

    def first_rows(self) -> list[list[str]]:
        return list(map(list, zip(*(_texts(own) for _, own in self.rows[:ROWS_AT_ONCE].items()), strict=True)))

    def for_script(self) -> dict[str, Any]:
        columns, labels = [], set(self.rows.columns)
        for column, (_, own) in zip(self.columns, self.rows.items(), strict=True):
            values = own.to_numpy(float, na_value=np.nan) if column.numeric else _texts(own)
            columns.append(asdict(column) | {"values": values, "whole": own.dtype.kind in "iu"})
            labels.update(() if column.numeric else values)
        # A TSV file must spell some labels differently: quoted, or guarded against running as a formula.
        odd = (label for label in labels if not label.isalnum())
        escapes = sorted((label, field) for label in odd if (field := tsv_field(label)) != label)
        return {"columns": columns, "escapes": escapes, "total": self.total, "atOnce": ROWS_AT_ONCE}


def _is_numeric(values: pd.Series) -> bool:
    return values.dtype.kind in "fiu"


def _texts(values: pd.Series) -> list[str]:
    return ["" if absent else str(value) for value, absent in zip(values.tolist(), values.isna().tolist(), strict=True)]


def rows_within(table: pd.DataFrame, ranking: Ints, budget: int) -> int:
    """Returns how many of the first rows fit in this many bytes, before compression."""
    part = table.iloc[ranking[: max(ROWS_AT_ONCE, budget // (4 * table.shape[1]))]].reset_index()
    sizes = sum(8 if _is_numeric(own) else 3 + np.array(list(map(len, _texts(own))), int) for _, own in part.items())
    return max(1, int(np.searchsorted(np.cumsum(np.broadcast_to(sizes, len(part))), budget, side="right")))


def excerpt(table: pd.DataFrame, positions: Ints, leading: int, unadjusted: str = "p_parametric") -> Excerpt:
    rows, columns = table.iloc[positions].reset_index(), []
    for name, values in rows.items():
        numeric = _is_numeric(values)
        filled = bool(values.notna().any() if numeric else any(_texts(values)))
        title = _TITLES.get(name, name if numeric and name not in _COUNTS else name.replace("_", " ").capitalize())
        wanted = name in (*_MAIN, unadjusted) if numeric else values.dtype != bool
        columns.append(ShownColumn(name, title, numeric, filled and wanted))
    return Excerpt(positions, rows, columns, len(table), min(leading, len(positions)))


def number(text: str) -> str:
    """Gives three significant digits. report/explorer.js has the same rule."""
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
