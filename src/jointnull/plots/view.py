"""A result as seen through one procedure at one level."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from jointnull._util.arrays import Array, Bools, Floats, Ints
from jointnull.analysis.quality import Quality, data_of, quality_of
from jointnull.data.dataset import Dataset
from jointnull.data.features import SYMBOL
from jointnull.parsing.annotation import ALLELE, CHROMOSOME, POSITION
from jointnull.preparation.normalization import LIBRARY_SIZES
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
    among: Bools | None = None  # the rows to show, such as those of one contrast

    def changed(self, **keys: Any) -> "View":
        """Returns another view of the same data, without reading them again."""
        view, shared = replace(self, **keys), ("dataset",) if "result" in keys else ("dataset", "quality", "_features")
        view.__dict__.update({name: getattr(self, name) for name in shared})
        return view

    @property
    def is_shown(self) -> Bools:
        return np.ones(len(self.result.table), dtype=bool) if self.among is None else self.among

    @property
    def parts(self) -> list[str]:
        """Returns the columns that tell a feature's hypotheses apart."""
        return [part for part in ("contrast", "outcome") if part in self.result.table]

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
        return (self.adjusted <= self.alpha) & self.is_shown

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
        return self.ranking[(among & self.is_shown)[self.ranking]][: self.top]

    def names(self, rows: Ints) -> list[str]:
        """Returns what to call these rows: by their symbols where those are known and tell them apart, or else by
        ID."""
        table = self.result.table.iloc[rows]
        if SYMBOL not in table:
            return list(table.index)
        symbols = table[SYMBOL].fillna("")
        parts = [table[part] for part in self.parts]
        names = symbols.str.cat(parts, sep=":") if parts else symbols
        names = names.where(~names.duplicated(keep=False), symbols + " (" + table.index + ")")
        return list(names.where(symbols != "", table.index))

    def feature_names(self, rows: Ints) -> list[str]:
        """Returns what to call these rows' features, each of which occurs once."""
        table = self.result.table.iloc[rows]
        ids = table.get("feature", table.index.to_series())
        names = table[SYMBOL].fillna("").where(table[SYMBOL].fillna("") != "", ids) if SYMBOL in table else ids
        return list(names.where(~names.duplicated(keep=False), names + " (" + ids + ")"))

    @cached_property
    def _features(self) -> Ints:
        table = self.result.table
        ids = pd.Index(self.dataset.feature_ids if self.dataset else [], dtype=object)
        return ids.get_indexer(table.get("feature", table.index)).astype(np.int64)

    def feature_rows(self, rows: Ints) -> Ints:
        """Returns where the data have these rows' features, or -1, as for a pair of features."""
        return self._features[rows]

    def first_rows(self, features: Ints) -> Ints:
        """Returns the most significant row of each of these features, or -1 if the table has none."""
        assert self.dataset
        first = np.full(len(self.dataset.feature_ids) + 1, -1)
        first[self._features[self.ranking[::-1]]] = self.ranking[::-1]
        return first[features]

    @property
    def unit(self) -> str:
        """Says what the values are, as they were tested, if that is known."""
        data, settings = self.dataset, self.result.settings
        if (
            data
            and ALLELE in data.annotation
            and self.result.provenance.reading.get("coding", "additive") == "additive"
        ):
            return "copies of the counted allele"
        if data and LIBRARY_SIZES in data.arrays and not settings.feature_transform:
            return "log2 counts per million"
        return f"after {name}" if (name := settings.feature_transform or settings.normalize) else ""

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
    def dataset(self) -> Dataset | None:
        return data_of(self.result)

    @cached_property
    def quality(self) -> Quality | None:
        return quality_of(self.result, self.dataset) if self.dataset else None

    @cached_property
    def locations(self) -> tuple[Array, Array] | None:
        """Returns each row's region and position."""
        details, table = self.result.details, self.result.table
        if details.regions is not None and details.positions is not None:
            return details.regions, details.positions
        return (table[CHROMOSOME].to_numpy(str), table[POSITION].to_numpy()) if POSITION in table else None
