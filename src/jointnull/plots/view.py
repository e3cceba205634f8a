"""A result as seen through one procedure at one level."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from jointnull._util.arrays import Array, Bools, Floats, Ints
from jointnull.analysis.quality import Quality, quality_of
from jointnull.parsing.annotation import CHROMOSOME, POSITION, SYMBOL
from jointnull.procedures.registry import LISTS, PROCEDURES, SET_LISTS, behind
from jointnull.result.record import Record
from jointnull.result.summary import LOCUS


def procedure_title(name: str) -> str:
    return PROCEDURES[name].title if name in PROCEDURES else SET_LISTS.get(name, name)


@dataclass(frozen=True)
class View:
    result: Record
    procedure: str
    alpha: float
    top: int = 10  # hypotheses in the plots that name each one
    logscale: bool = True

    @property
    def source(self) -> str:
        """The procedure itself, or the one that makes this list."""
        return behind(self.procedure, self.result.settings)

    @property
    def title(self) -> str:
        own = procedure_title(self.source)
        return own if self.source == self.procedure else f"the {LISTS[self.procedure]} list ({own})"

    def column(self, name: str) -> Floats:
        """Returns a column of the table. It is all NaN if the table has no such column."""
        table = self.result.table
        return table[name].to_numpy(float, na_value=np.nan) if name in table else np.full(len(table), np.nan)

    def has(self, name: str) -> bool:
        return not np.isnan(self.column(name)).all()

    def details(self, topic: str) -> dict[str, Array]:
        """Returns the procedures' by-products."""
        return self.result.details.by_products.get(topic, {})

    def neglog10(self, name: str) -> Floats:
        """-log10 of `p_<name>`, from a column of its own where p-values fall below the smallest float."""
        if self.has(f"neglog10_p_{name}"):
            return self.column(f"neglog10_p_{name}")
        with np.errstate(divide="ignore"):
            return 0.0 - np.log10(self.column(f"p_{name}"))

    @cached_property
    def adjusted(self) -> Floats:
        return self.column(f"p_{self.procedure}")

    @cached_property
    def found(self) -> Bools:
        return self.adjusted <= self.alpha

    @cached_property
    def unadjusted(self) -> str:
        """Says which p-values show the evidence best: resampled ones stop at 1 / (1 + B)."""
        return "parametric" if self.has("p_parametric") else "raw"

    @cached_property
    def scores(self) -> Floats:
        """Returns the statistics turned so that larger is more extreme."""
        statistic, alternative = self.column("statistic"), self.result.settings.alternative
        return (
            np.abs(statistic) if alternative == "two-sided" else statistic if alternative == "greater" else -statistic
        )

    @cached_property
    def evidence(self) -> Floats:
        """-log10 of the unadjusted p-values. An infinite statistic may have none, but must not go unseen."""
        values = self.neglog10(self.unadjusted)
        return np.where(np.isnan(values) & (self.scores == np.inf), np.inf, values)

    @cached_property
    def ranking(self) -> Ints:
        """Returns rows from the most significant on. Untested ones come last."""
        return np.lexsort((-self.scores, -self.evidence, self.adjusted))

    def best(self, among: Bools) -> Ints:
        return self.ranking[among[self.ranking]][: self.top]

    def names(self, rows: Ints) -> list[str]:
        """Returns what to call these rows: by their symbols where those are known and tell them apart, or else by
        ID."""
        table = self.result.table.iloc[rows]
        if SYMBOL not in table:
            return list(table.index)
        symbols = table[SYMBOL].fillna("")
        parts = [table[part] for part in ("contrast", "outcome") if part in table]
        names = symbols.str.cat(parts, sep=":") if parts else symbols
        names = names.where(~names.duplicated(keep=False), symbols + " (" + table.index + ")")
        return list(names.where(symbols != "", table.index))

    @cached_property
    def loci(self) -> Array:
        """Returns the ID of each finding's lead variant, or else "". They are known for the first procedure and level
        only."""
        table, settings = self.result.table, self.result.settings
        if LOCUS in table and self.procedure in (settings.procedures[0], "fwer") and self.alpha == settings.alpha[0]:
            return np.where(self.found, table[LOCUS].fillna("").to_numpy(object), "")
        return np.full(len(table), "", dtype=object)

    @cached_property
    def leads(self) -> Ints:
        """Returns each locus's most significant row, the strongest first. A subset may lack a lead, and its locus then
        too."""
        rows = self.ranking[self.loci[self.ranking] != ""]
        table = self.result.table.iloc[rows]
        rows = rows[self.loci[rows] == table.get("feature", table.index).to_numpy()]
        return rows[~pd.Index(self.loci[rows]).duplicated()]

    @cached_property
    def quality(self) -> Quality | None:
        return quality_of(self.result)

    @cached_property
    def locations(self) -> tuple[Array, Array] | None:
        """Returns each row's region and position."""
        details, table = self.result.details, self.result.table
        if details.regions is not None and details.positions is not None:
            return details.regions, details.positions
        return (table[CHROMOSOME].to_numpy(str), table[POSITION].to_numpy()) if POSITION in table else None
