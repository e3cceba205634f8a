"""The outcome of an analysis, as plain data. The public `Result` adds the methods that compute."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from jointnull._util.arrays import Array, Floats, Ints
from jointnull._util.files import stamp
from jointnull.data.dataset import Dataset
from jointnull.data.features import recoding
from jointnull.data.hypotheses import Hypotheses
from jointnull.errors import InputError, listing
from jointnull.notices import Notice
from jointnull.parsing.annotation import ALLELE, CHROMOSOME, OTHER_ALLELE, POSITION, shown
from jointnull.plan import Plan
from jointnull.result.sets import SetFindings
from jointnull.result.store import Kept, Store
from jointnull.settings.analysis import NullSettings, Settings
from jointnull.settings.choices import OUTCOMES
from jointnull.settings.inputs import PreparationSettings
from jointnull.settings.statistic import StatisticSettings

LEADING_COLUMNS = ("n", "estimate", "se", "statistic", "p_parametric", "p_raw")
BY_HYPOTHESIS = "pvalues"  # a procedure's by-product of this name has a value for each hypothesis


@dataclass(frozen=True)
class Facts:
    """Sizes and names. A result made from p-values alone has only the first two."""

    hypotheses: int
    tested: int
    samples: int | None = None
    resamples: int = 0
    enumerated: bool = False
    columns: dict[str, list[str]] = field(default_factory=dict)  # the names of the sample columns, by role
    groups: list[str] = field(default_factory=list)
    dropped: dict[str, int] = field(default_factory=dict)
    coding: str = ""  # how the values became those that were tested
    family: str = Hypotheses.family
    kind: str | None = None  # of the data
    steps: list[dict[str, Any]] = field(default_factory=list)  # of the preparation, each with the fields of a `Step`
    fit: list[str] | None = None  # what the test fitted, in sentences. Formats 1 and 2 have not kept it
    remarks: list[str] = field(default_factory=list)  # on the study as a whole


@dataclass(frozen=True)
class Details:
    """The arrays that plots and bounds need. Those with a value for each row are in the order of `Record.ids`."""

    maxima: Floats | None = None  # each resample's largest score
    regions: Array | None = None
    positions: Ints | None = None
    rows: Ints | None = None  # of a subset: where its rows are in the whole table
    by_products: dict[str, dict[str, Array]] = field(default_factory=dict)  # of the procedures, by topic

    def take(self, rows: Ints) -> "Details":
        by_products = {
            topic: {name: values[rows] if name == BY_HYPOTHESIS else values for name, values in arrays.items()}
            for topic, arrays in self.by_products.items()
        }
        return Details(
            self.maxima,
            None if self.regions is None else self.regions[rows],
            None if self.positions is None else self.positions[rows],
            rows if self.rows is None else self.rows[rows],
            by_products,
        )


@dataclass(frozen=True)
class Provenance:
    inputs: dict[str, dict[str, str]] = field(default_factory=dict)  # each file's `source` and `sha256`, by key
    reading: dict[str, Any] = field(default_factory=dict)  # the settings with which they were read
    versions: dict[str, str] = field(default_factory=dict)  # of a result that was loaded

    def fit_stamp(self, plan: Plan) -> str:
        """Returns the stamp for what follows from the data and the test."""
        return stamp(
            self.inputs, self.reading, plan.settings.only(PreparationSettings, StatisticSettings), plan.scheme.name
        )

    def null_stamp(self, plan: Plan, *part: object) -> str:
        """Returns the stamp for the null, or a part of it."""
        return stamp(self.fit_stamp(plan), plan.settings.only(NullSettings), part)


@dataclass(eq=False, repr=False)
class Record:
    table: pd.DataFrame
    settings: Settings
    warnings: list[Notice]
    plan: Plan | None  # None for p-values that were made elsewhere
    facts: Facts
    details: Details = field(default_factory=Details)
    provenance: Provenance = field(default_factory=Provenance)
    kept: Kept | Store | None = None  # the data and the null, or where they are stored
    of_sets: SetFindings | None = None

    def __post_init__(self) -> None:
        self.ids = self.table.index  # the order of the details, even if the user sorts the table

    @property
    def outcomes(self) -> pd.DataFrame | None:
        """Returns a row for each of several `outcomes`, with the columns of outcomes.tsv, or None if there was one."""
        if not (arrays := self.details.by_products.get(OUTCOMES)):
            return None
        columns = {name: own.astype(object) if own.dtype.kind == "U" else own for name, own in arrays.items()}
        return pd.DataFrame(columns).set_index("outcome")

    def of_family(self) -> Self:
        """Returns the result whose rows have the adjusted p-values. Those of cis-QTL are the outcomes."""
        if self.facts.family != OUTCOMES or (outcomes := self.outcomes) is None:
            return self
        table = outcomes.drop(columns="has_finding").rename_axis("id")
        return replace(self, table=table, details=Details(by_products=self.details.by_products))

    def in_order(self) -> Self:
        if self.table.index.equals(self.ids):
            return self
        if len(self.table) != len(self.ids) or not self.ids.isin(self.table.index).all():
            raise InputError(
                "This result's table has lost or gained rows. Use `subset`, or change a copy of the table."
            )
        return replace(self, table=self.table.loc[self.ids])

    def take(self, rows: Ints) -> Self:
        return replace(self, table=self.in_order().table.iloc[rows].copy(), details=self.details.take(rows))

    def positions(self, ids: Any) -> Ints:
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
        rows = self.ids.get_indexer(names)
        if (rows < 0).any():
            raise InputError(f"This result has no hypothesis {listing(names[rows < 0])}. Use the IDs of its table.")
        return rows.astype(np.int64)

    def opened(self) -> Kept:
        if self.facts.family == OUTCOMES:
            raise InputError("A result of cis-QTL holds no null. Use `adjust` on the `p_raw` of its `outcomes`.")
        if self.kept is None or self.plan is None:
            raise InputError(
                "This result holds no data: it was made from p-values alone, or stored without them (by `data=False`, "
                "by `jointnull analyze` of 0.2.0, or because they are very large). Run the analysis again, or use "
                "`adjust` or `augment` on a column of its table."
            )
        if isinstance(self.kept, Store):
            return self.kept.read(self.provenance.fit_stamp(self.plan), self.provenance.null_stamp(self.plan))
        return self.kept


def result_table(labels: Mapping[str, Sequence[str]], columns: Mapping[str, Array], notes: Array) -> pd.DataFrame:
    """Makes a table with the leading columns, empty or not."""
    numbers = {**dict.fromkeys(LEADING_COLUMNS, np.nan), **columns}
    return pd.DataFrame({**labels, **numbers, "note": notes}).set_index("id")


def as_details(outcomes: pd.DataFrame) -> dict[str, dict[str, Array]]:
    """Returns the table of outcomes as a result keeps it."""
    columns = {str(name): own.to_numpy() for name, own in outcomes.reset_index().items()}
    return {OUTCOMES: {name: own.astype(str) if own.dtype == object else own for name, own in columns.items()}}


def facts_of(dataset: Dataset) -> dict[str, Any]:
    """Returns the fields of `Facts` that the data settle."""
    columns = {role: [column.name for column in own] for role, own in dataset.design.roles.items()}
    return {
        "samples": dataset.design.size,
        "columns": ({OUTCOMES: dataset.outcomes.names} if dataset.outcomes else {}) | columns,
        "dropped": dataset.dropped,
        "coding": recoding(dataset.steps),
        "kind": dataset.kind.name,
        "steps": [step._asdict() for step in dataset.steps],
    }


def annotation(dataset: Dataset, features: Ints) -> dict[str, Array]:
    """Returns what is known of these features, as columns."""
    if len(features) < len(dataset.feature_ids):
        dataset, features = dataset.described(features), np.arange(len(features))
    columns = {kind: np.array(texts, dtype=object) for kind, texts in shown(dataset.annotation).items()}
    if dataset.on_genome:
        alleles = {kind: columns.pop(kind) for kind in (ALLELE, OTHER_ALLELE) if OTHER_ALLELE in columns}
        columns |= {CHROMOSOME: np.array(dataset.regions, dtype=object), POSITION: np.array(dataset.positions)}
        columns |= alleles
    return {kind: values[features] for kind, values in (columns | dataset.measures).items()}
