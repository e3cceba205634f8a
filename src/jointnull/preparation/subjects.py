"""Repeated measures and single cells. The samples of one subject are not independent, so they are joined."""

from dataclasses import replace
from typing import Any

import numpy as np

from jointnull._util.arrays import Floats, Ints, MatrixRows, RowSource, row_blocks
from jointnull.data.dataset import REPEATED, Dataset
from jointnull.data.design import Column, Design, crossed
from jointnull.data.features import Step
from jointnull.data.rows import SelectedRows, SparseRows, Spool, some_rows
from jointnull.errors import InputError, counted, listing
from jointnull.notices import Notice, notice
from jointnull.parsing.formulas import OWN
from jointnull.parsing.labels import numbered
from jointnull.preparation.kinship import comparable
from jointnull.preparation.shifts import span
from jointnull.settings.choices import MODEL

FEWEST_TO_FLIP = 10  # subjects. Fewer have too few patterns of signs
LEAST_SHARE = 0.01  # of what the most telling subject says about a term. One that says less is not counted


def joined(data: Dataset, summed: bool, keeps_samples: bool | None = False) -> Dataset:
    """Makes one sample of each subject's, or one for each value of what is tested if that varies within subjects. If
    the samples are kept, only counts that have the same design are added up."""
    if not data.design.columns("subjects"):
        return data
    if _is_measured_repeatedly(data):
        data, summed, keeps_samples = _with_mean_outcome(data), False, False
    design, subjects = data.design, data.design.cells("subjects")
    names, varying = sample_labels(design, "subjects"), varying_subjects(data)
    if subjects.max() == 0:
        raise InputError(f"`subjects`: all samples are from {names[0]!r}, and a test needs several. Check the column.")
    if max(varying) and len(design.columns("outcome")) > 1:
        raise InputError("`subjects`: the time and the event must be the same in all of a subject's samples.")
    if keeps_samples or (keeps_samples is None and _needs_samples(data, varying)):
        return _with_replicates_summed(data) if summed else data
    if max(varying) and not min(varying):
        raise InputError(
            f"`terms` that vary within subjects and terms that don't are one family from {FEWEST_TO_FLIP} subjects "
            "on, by `resampling: sign_flip`. Test them one at a time."
        )
    repeated = max(varying) > 0
    units = design.cells("subjects", "outcome", MODEL) if repeated else subjects
    first = np.unique(units, return_index=True)[1]
    roles = {
        role: tuple(
            part
            for column in own
            for part in _of_units(column, role, subjects if role == "blocks" else units, first, names)
        )
        for role, own in design.roles.items()
        if role != "subjects"
    }
    ids = names[first]
    if repeated:
        roles["blocks"] = tuple(column.take(first) for column in design.columns("subjects"))
        data = data.noting(*_lone_subjects(subjects[first], ids))
        ids = ids + "/" + sample_labels(design, "outcome")[first]
    sentence = (
        f"The {design.size:,} samples were {'summed' if summed else 'averaged'} within "
        f"{counted(int(subjects.max()) + 1, 'subject')}"
        + (", for each value of the outcome, and the subjects served as blocks." if repeated else ".")
    )
    if repeated and MODEL in roles and len(first) == design.size:
        sentence = f"The {subjects.max() + 1:,} subjects served as blocks."
    step = Step("subjects", sentence, "The samples of one subject are not independent.", recodes=True)
    return _of_joined(data, units, ids, roles, summed).after(step)


def _of_joined(data: Dataset, units: Ints, ids: Any, roles: dict[str, tuple[Column, ...]], summed: bool) -> Dataset:
    return replace(
        data,
        rows=_joined_rows(data.rows, units, summed),
        sample_ids=numbered(ids.tolist())[0],
        design=Design(len(ids), roles),
        copies=None,
        arrays={name: values for name, values in data.arrays.items() if name != REPEATED},
    )


def _with_replicates_summed(data: Dataset) -> Dataset:
    units = data.design.cells(*data.design.roles)
    if (first := np.unique(units, return_index=True)[1]).size == len(units):
        return data
    what = f"A subject's counts were summed where the design was the same, which left {len(first):,} samples."
    ids, roles = np.array(data.sample_ids, dtype=object)[first], data.design.take(first).roles
    return _of_joined(data, units, ids, roles, True).after(Step("replicates", what, "Cells have few reads.", True))


def subject_sums(x: Floats, subjects: Ints) -> Floats:
    """Adds up the last axis within subjects."""
    sizes = np.bincount(subjects)
    return np.add.reduceat(x[..., np.argsort(subjects, kind="stable")], np.cumsum(sizes) - sizes, axis=-1)


def subject_means(x: Floats, subjects: Ints, weights: Floats | float = 1.0) -> Floats:
    """Averages the last axis within subjects, over the values that are present."""
    with np.errstate(invalid="ignore"):
        return subject_sums(np.nan_to_num(x) * weights, subjects) / subject_sums(~np.isnan(x) * weights, subjects)


def apart(x: Floats, others: Floats, subjects: Ints) -> tuple[Floats, int]:
    """Returns what the other rows and a level for each subject leave of each row, and how many of those rows count."""

    def centred(rows: Floats) -> Floats:
        return rows - subject_means(rows, subjects)[:, subjects]

    directions, x = span(centred(comparable(others))), centred(x)
    return x - x @ directions.T @ directions, len(directions)


def subjects_that_vary(values: Floats, subjects: Ints, others: Floats | None = None) -> int:
    """Counts the subjects whose samples differ in any of these rows, or in what the `others` leave of them: the column
    of an arm's trend is 0 in the other arm, but it takes both to estimate it."""
    starts = values[:, np.unique(subjects, return_index=True)[1][subjects]]
    count = len(np.unique(subjects[(np.abs(values - starts) > 1e-9 * np.ptp(values, axis=1)[:, None]).any(axis=0)]))
    if not count or others is None or not len(others):
        return count
    shares = np.bincount(subjects, np.sum(apart(comparable(values), others, subjects)[0] ** 2, axis=0))
    return max(count, int(np.sum(shares > max(LEAST_SHARE * shares.max(), 1e-12))))


def tested_and_others(data: Dataset) -> list[tuple[Floats, Floats]]:
    """Returns the columns of each term that is tested, with the model's other columns."""
    rows = np.array([column.values for column in data.design.columns(MODEL)])
    return [(rows[own], rows[~own]) for own in data.arrays[OWN]]


def varying_subjects(data: Dataset) -> list[int]:
    """Counts, for each thing that is tested, the subjects within which it varies."""
    design = data.design
    if MODEL not in design.roles:
        return [subjects_that_vary(design.cells("outcome")[None].astype(float), design.cells("subjects"))]
    return [subjects_that_vary(own, design.cells("subjects"), others) for own, others in tested_and_others(data)]


def _needs_samples(data: Dataset, varying: list[int]) -> bool:
    """Joining can't serve a formula, a trend for each subject, or groups that vary beside the outcome."""
    design, subjects = data.design, data.design.cells("subjects")
    if data.kind.calls or design.columns("weights") or max(varying) < FEWEST_TO_FLIP:
        return False
    if MODEL in design.roles:
        return True
    units = design.cells("subjects", "outcome")
    groups = [column.values for column in design.columns("covariates") if column.levels]
    values_of_subjects = np.bincount(subjects[np.unique(units, return_index=True)[1]])
    is_time_course = design.column("outcome").levels is None and values_of_subjects.max() > 2
    has_other_groups = crossed(design.size, units, *groups).max() > units.max()
    return bool(is_time_course or has_other_groups or design.cells("subjects", "blocks").max() > subjects.max())


def _is_measured_repeatedly(data: Dataset) -> bool:
    """Says whether a numeric outcome varies within subjects whose features don't, as in plants of one inbred line."""
    outcome, subjects = data.design.columns("outcome"), data.design.cells("subjects")
    if len(outcome) != 1 or outcome[0].levels or MODEL in data.design.roles or not varying_subjects(data)[0]:
        return False
    x = some_rows(data.rows)
    first = x[:, np.unique(subjects, return_index=True)[1][subjects]]
    return bool(np.all((x == first) | np.isnan(x) | np.isnan(first)))


def _with_mean_outcome(data: Dataset) -> Dataset:
    outcome, subjects = data.design.column("outcome"), data.design.cells("subjects")
    means = Column(outcome.name, (np.bincount(subjects, outcome.values) / np.bincount(subjects))[subjects])
    why = "The features are the same in all of a subject's samples."
    step = Step("mean_outcome", "The outcome was averaged within subjects.", why, recodes=True)
    return replace(data, design=Design(data.design.size, data.design.roles | {"outcome": (means,)})).after(step)


def sample_labels(design: Design, role: str) -> Any:
    """Returns each sample's values in these columns, as one text."""
    columns = [np.array(names, dtype=object)[codes] for codes, names in map(Column.groups, design.columns(role))]
    return np.array(["/".join(parts) for parts in zip(*columns, strict=True)], dtype=object)


def _of_units(column: Column, role: str, within: Ints, first: Ints, names: Any) -> list[Column]:
    """Numbers are averaged, and a covariate of groups becomes each group's share. Anything else must not vary."""
    differs = column.values != column.values[np.unique(within, return_index=True)[1]][within]
    if not differs.any():
        return [column.take(first)]
    if column.levels is None and role in ("covariates", "weights", MODEL):
        return [Column(column.name, np.bincount(within, column.values) / np.bincount(within))]
    if role == "covariates":
        codes, levels = column.groups()
        shares = (np.bincount(within, codes == code) / np.bincount(within) for code in range(1, len(levels)))
        return [Column(f"{column.name}[{level}]", own) for level, own in zip(levels[1:], shares, strict=True)]
    raise InputError(
        f"`subjects`: {column.name!r} differs between the samples of {names[np.argmax(differs)]!r}, which are joined. "
        f"Remove it from `{role}`, or keep one of its values with `subset` or `by`."
    )


def _lone_subjects(subjects: Ints, names: Any) -> list[Notice]:
    lone = np.bincount(subjects)[subjects] == 1
    if not lone.any():
        return []
    text = (
        f"The outcome varies within subjects, so it is tested within them, and {counted(int(lone.sum()), 'subject')} "
        f"with only one value of it can't contribute: {listing(names[lone])}. If it should not vary, correct the sheet."
    )
    return [notice("samples-left-out", text)]


def _joined_rows(rows: RowSource, units: Ints, summed: bool) -> RowSource:
    from scipy import sparse  # slow to import

    samples = np.arange(len(units))
    if isinstance(rows, SelectedRows) and rows.rows is None and rows.columns is not None:
        samples, rows = rows.columns, rows.source
    sizes = np.bincount(units)
    members = sparse.csr_array((np.ones(len(units)), (samples, units)), shape=(rows.shape[1], len(sizes)))
    spool = Spool(len(sizes))
    if isinstance(rows, SparseRows) and not np.isnan(rows.values.data).any():
        spool.add((rows.values @ members).toarray() / (1 if summed else sizes))
        return MatrixRows(spool.matrix())
    for block in row_blocks(*rows.shape):
        spool.add(_joined_block(rows.take(block), members, sizes, summed))
    return MatrixRows(spool.matrix())


def _joined_block(x: Floats, members: Any, sizes: Ints, summed: bool) -> Floats:
    """A missing value counts as the mean of those that it is joined with."""
    absent = np.isnan(x)
    sums, present = np.where(absent, 0.0, x) @ members, sizes - absent @ members
    present = np.where(present > 0, present, np.nan)
    return sums * (sizes / present) if summed else sums / present
