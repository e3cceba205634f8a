"""Features that the others are adjusted for."""

from dataclasses import replace

import numpy as np

from jointnull.data.dataset import Dataset
from jointnull.data.design import Column, Design
from jointnull.data.features import SYMBOL, Step
from jointnull.data.rows import FilledRows
from jointnull.errors import InputError, listing, unknown
from jointnull.parsing.codons import MUTATION
from jointnull.preparation.filters import with_transform
from jointnull.settings.inputs import Preparation


def with_given_as_covariates(data: Dataset, settings: Preparation) -> Dataset:
    """Comes before the filters, which need not keep such a feature."""
    if not settings.given or settings.is_given_all:
        return data
    rows = np.unique([_row_of(name, data) for name in settings.given])
    if len(rows) == len(data.feature_ids):
        raise InputError("`given` names every feature. To test each beside the others, set `given: all`.")
    own = with_transform(data.only(rows), settings)
    values = own.rows.take(np.arange(len(rows)))
    for name, row in zip(own.feature_ids, values, strict=True):
        if not np.fmin.reduce(row) < np.fmax.reduce(row):
            raise InputError(f"`given`: {name!r} does not vary among the samples analysed. Remove it.")
    columns = tuple(map(Column, own.feature_ids, FilledRows(own.rows).take(np.arange(len(rows)))))
    design = Design(data.design.size, data.design.roles | {"covariates": data.design.columns("covariates") + columns})
    gaps = int(np.isnan(values).sum())
    what = f"All tests were adjusted for {listing(own.feature_ids)}"
    what += f", with the mean in place of {gaps:,} missing values." if gaps else "."
    rest = data.without({"features that `given` names": np.isin(np.arange(len(data.feature_ids)), rows)})
    return replace(rest, design=design).after(Step("given", what))


def _row_of(name: str, data: Dataset) -> int:
    """A feature goes by its ID, or else by its symbol or the usual name of its mutation."""
    for labels in (data.feature_ids, data.annotation.get(SYMBOL, []), data.annotation.get(MUTATION, [])):
        if len(rows := [row for row, label in enumerate(labels) if label == name]) > 1:
            ids = listing([data.feature_ids[row] for row in rows])
            raise InputError(f"`given`: {name!r} could be {ids}. Give its ID.")
        if rows:
            return rows[0]
    hint = " For one amino acid of a position, set `per_mutation`." if MUTATION in data.annotation else ""
    raise InputError(f"`given`: {unknown('feature', name, data.feature_ids[:5000])}{hint}")
