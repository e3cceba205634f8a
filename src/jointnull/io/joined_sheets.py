"""Several sample sheets as one, joined by ID."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from jointnull.data.columns import NOTES, POSITIONAL, given_columns
from jointnull.data.samples import ABSENT, match_samples
from jointnull.errors import InputError
from jointnull.io.sample_sheets import Sheet
from jointnull.notices import Notice


def joined(sheets: Sequence[Sheet], wanted: Sequence[str], notices: list[Notice]) -> Sheet:
    """Over the samples that every sheet has. The others are named."""
    if len(sheets) == 1:
        return sheets[0]
    for sheet in sheets:
        if sheet.frame.index.name == POSITIONAL:
            raise InputError(
                f"{sheet.source}: has no sample IDs, so it can't be joined with other sheets. Give one sheet."
            )
    first, used = sheets[0], {name.casefold() for name in wanted}
    ids, rows = list(first.frame.index), [np.arange(len(first.frame))]
    for sheet in sheets[1:]:
        columns = given_columns("samples", sheet.frame[[name for name in sheet.frame if name.casefold() in used]])
        rows.append(match_samples(ids, sheet.frame.index, columns, sheet.source, notices, {}, first.source))
    shared = np.all(np.array(rows) != ABSENT, axis=0)
    if not shared.any():
        raise InputError(f"No sample is in all of {', '.join(sheet.source for sheet in sheets)}. Check the IDs.")
    index = first.frame.index[shared]
    values: dict[str, pd.Series] = {}
    owners: dict[str, Sheet] = {}
    conflicts = {}
    for sheet, chosen in zip(sheets, rows, strict=True):
        for name, column in sheet.frame.iloc[chosen[shared]].set_axis(index).items():
            if name not in values:
                values[name], owners[name] = column, sheet
            elif not column.astype(object).equals(values[name].astype(object)):
                conflicts[name] = (
                    f"{owners[name].source} and {sheet.source} both have a column {name!r}, with different values. "
                    "Rename one."
                )
    frame, source = pd.DataFrame(values, index), ", ".join(sheet.source for sheet in sheets)
    notes: dict[str, Any] = {name: sheet.frame.attrs[NOTES] for name, sheet in owners.items()}
    frame.attrs[NOTES] = {
        "source": source,
        "places": {name: own["places"][name] for name, own in notes.items() if name in own["places"]},
        "case_control": [name for name, own in notes.items() if name in own["case_control"]],
    }
    return Sheet(
        source,
        frame,
        first.ids_as_typed[shared],
        [name for sheet in sheets for name in sheet.skipped if name not in values],
        {name: sheet.column_notices.get(name, []) for name, sheet in owners.items()},
        {name: np.array(labels, dtype=object)[shared].tolist() for name, labels in first.others.items()},
        conflicts,
    )
