"""The outcome of an analysis. Its methods import their code when called, so that opening a result stays light."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jointnull._util.arrays import Array, Ints
from jointnull._util.files import PathLike
from jointnull.errors import InputError, listing, warn
from jointnull.result import summary
from jointnull.settings.analysis import Settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from jointnull.result.store import Kept

_BY_ROW = {"genome": ("regions", "positions"), "envelope": ("pvalues",), "subset": ("rows",)}


@dataclass(eq=False, repr=False)
class Result:
    """`table` has one row per hypothesis, as results.tsv does. `warnings` says what limits trust in it.

    No method changes a result: `update` and `subset` return new ones.
    """

    table: pd.DataFrame
    settings: Settings
    warnings: list[str]
    _facts: dict[str, Any]  # sizes, and what was dropped
    _details: dict[str, dict[str, Array]]  # by-products worth plotting
    _provenance: dict[str, Any] = field(default_factory=dict)
    _kept: "Kept | Path | None" = None  # the data and the null, or the folder that has them

    def __post_init__(self) -> None:
        self._ids = self.table.index  # the order of the details, even if the user sorts the table

    def summary(self) -> pd.DataFrame:
        """For each procedure: the error rate that it controls, its findings at each alpha, and its least p-value."""
        return summary.summary(self.table, self.settings)

    def subset(self, ids: Any) -> "Result":
        """These hypotheses, named by ID or by a true-or-false mask. P-values stay adjusted for the whole family."""
        return self._rows(self._positions(ids))

    def update(self, *, threads: int | None = None, **settings: Any) -> "Result":
        """With further `procedures`, or other settings of theirs (`k`, `q`, `alpha`, ...), on the same resamples.

        >>> import jointnull as jn
        >>> result = jn.analyze([[1.0], [2.0], [3.0], [4.0]], resampling="permutation")
        >>> list(result.update(procedures="aug_tppfp", q=0.2).summary()["controls"])
        ['FWER', 'TPPFP(0.2)']
        """
        from jointnull.analysis.update import updated

        result = updated(self._in_order(), settings, threads)
        warn(message for message in result.warnings if message not in self.warnings)
        return result

    def false_positive_bound(self, ids: Any, alpha: float | None = None) -> int:
        """At most this many of these hypotheses are true nulls, with confidence 1 - alpha (the first, by default).

        The bound holds for all sets at once, so they may be chosen after seeing the data. It needs permutation.
        """
        from jointnull.procedures.joint.envelope import false_positive_bound

        levels = self.settings.alpha[:1] if alpha is None else Settings.parse({"alpha": [alpha]}).alpha
        rows = self._positions(ids)
        if "envelope" not in self._details:
            self._details["envelope"] = self.update(procedures="envelope_tppfp")._details["envelope"]
        return false_positive_bound(self._details["envelope"], rows, levels[0])

    def plot(self, kind: str = "rejections", **options: Any) -> "Figure":
        """A matplotlib figure. An unknown `kind` lists those that there are."""
        from jointnull.plots.kinds import plot

        return plot(self._in_order(), kind, **options)

    def calibrate(self, runs: int | None = None, *, threads: int | None = None) -> pd.DataFrame:
        """Each procedure's real rate of false findings, on null data sets that resemble these data."""
        from jointnull.analysis.update import problem_of
        from jointnull.calibration.runs import calibrate

        problem = problem_of(self._in_order(), threads)
        return calibrate(problem) if runs is None else calibrate(problem, runs=runs)

    def export(self, kind: str) -> pd.DataFrame:
        """A table behind the result: `groups`, `strata`, `distributions` (exact ones) or `resamples`."""
        from jointnull.analysis.exports import export
        from jointnull.analysis.update import problem_of

        return export(problem_of(self._in_order()), kind)

    def save(self, folder: PathLike, *, data: bool = True) -> None:
        """Write a folder for `load_result`. Unless `data` is false it holds the data, which `update` needs."""
        from jointnull.result.folder import save_with_data

        save_with_data(self._in_order(), folder, data)

    def __repr__(self) -> str:
        return summary.as_text(self)

    def _repr_html_(self) -> str:
        return summary.as_html(self)

    def _in_order(self) -> "Result":
        if self.table.index.equals(self._ids):
            return self
        if len(self.table) != len(self._ids) or not self._ids.isin(self.table.index).all():
            raise InputError(
                "This result's table has lost or gained rows. Use `subset`, or change a copy of the table."
            )
        return replace(self, table=self.table.loc[self._ids])

    def _positions(self, ids: Any) -> Ints:
        if isinstance(ids, pd.DataFrame):
            ids = ids.index
        given = list(ids) if isinstance(ids, Iterable) and not isinstance(ids, str) else [ids]
        if given and all(isinstance(item, bool | np.bool_) for item in given):
            if len(given) != len(self.table):
                raise InputError(
                    f"The mask has {len(given):,} entries for {len(self.table):,} rows. Give one for each."
                )
            by_id = isinstance(ids, pd.Series) and not isinstance(ids.index, pd.RangeIndex)
            given = list((ids.index if by_id else self.table.index)[np.array(given)])
        names = pd.Index(list(dict.fromkeys(map(str, given))), dtype=object)
        rows = self._ids.get_indexer(names)
        if (rows < 0).any():
            raise InputError(f"This result has no hypothesis {listing(names[rows < 0])}. Use the IDs of its table.")
        return rows.astype(np.int64)

    def _rows(self, rows: Ints) -> "Result":
        details = {"subset": {"rows": np.arange(len(self._ids))}} | self._details
        for group in _BY_ROW.keys() & details.keys():
            details[group] = details[group] | {name: details[group][name][rows] for name in _BY_ROW[group]}
        return replace(self, table=self._in_order().table.iloc[rows].copy(), _details=details)
