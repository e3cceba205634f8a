"""Ancestry and relatedness, as the features show them. The outcome plays no part."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from jointnull._util.arrays import Floats, Ints, RowSource, row_blocks
from jointnull._util.parallel import each
from jointnull.data.dataset import REPEATED, Dataset
from jointnull.data.design import Column, Design
from jointnull.data.features import Step
from jointnull.data.rows import evenly_spaced
from jointnull.errors import InputError, counted
from jointnull.kernels.random import stream_key, uniforms
from jointnull.parsing.kinship import KINSHIP
from jointnull.preparation.filters import background
from jointnull.preparation.kinship import (
    BLOCK_CELLS,
    POOL_KINSHIP,
    POOL_SIZE,
    POOL_STRUCTURE,
    check_size,
    comparable,
    cross_products,
    deviations,
)
from jointnull.settings.inputs import Preparation

MOST_FOR_COMPONENTS = 50_000  # features, spread evenly
MOST_DECOMPOSED = 3000  # samples. For more, the components are found by iteration
SPARE_COMPONENTS, ITERATIONS = 20, 15
MOST_COMPARED, FEWEST_COMPARED, MOST_SAMPLES = 2000, 40, 4000
SHORTEST_SPAN = 10_000_000  # bases. Within less, linkage alone correlates the variants
NEIGHBOURS, LINKED, BEYOND_DISTANT = 200, 0.2, 4.0  # variants, a squared correlation, and a multiple of one
STANDARD_ERRORS, HINT = 5.0, 2.0
FEWEST_FOR_KINSHIP = 150  # features. A kinship from fewer absorbs their own effects
CUT, CUT_MEAN, CUT_SHARE = (
    6.0,
    0.9742,
    0.8236,
)  # a chi-square, and the mean and the share of the variance that it leaves
_TOO_FEW = "The features that `select` names may be too few to show who is related."


def with_components(data: Dataset, settings: Preparation) -> Dataset:
    if not (count := settings.principal_components):
        return data
    # One BLAS thread, so that they round the same on any number of cores.
    (found,) = each(
        lambda rows: principal_components(rows, data.kind.calls, count), [background(data, settings).rows], 1
    )
    columns = data.design.columns("covariates") + tuple(Column(f"PC{i}", values) for i, values in enumerate(found, 1))
    step = Step("principal_components", f"The covariates were given {counted(count, 'principal component')}.")
    return replace(data, design=Design(data.design.size, data.design.roles | {"covariates": columns})).after(step)


def principal_components(features: RowSource, calls: bool, count: int) -> Floats:
    """Returns the kinship's leading eigenvectors, as rows."""
    rows, size = evenly_spaced(features.shape[0], MOST_FOR_COMPONENTS), features.shape[1]
    if count > (most := max(0, min(len(rows) - 1, size - 3))):
        raise InputError(f"`principal_components` is {count}, but these data allow at most {most}. Lower it.")
    if calls and len(kept := unlinked(features, rows)) > 2 * count:
        rows = kept
    if size <= MOST_DECOMPOSED:
        values, vectors = np.linalg.eigh(cross_products(features, rows, calls))
    else:
        values, vectors = _leading(features, rows, calls, count + SPARE_COMPONENTS)
    if (rank := int(np.sum(values > 1e-10 * values[-1]))) <= count:
        raise InputError(f"`principal_components` is {count}, but the features vary in only {rank} ways. Lower it.")
    components = vectors[:, ::-1][:, :count].T
    return components * np.sign(components[np.arange(count), np.abs(components).argmax(axis=1)])[:, None]


def unlinked(features: RowSource, rows: Ints) -> Ints:
    """Drops each variant that is linked with a kept one shortly before it. Or a long stretch of linked variants, such
    as an inversion, becomes a component, which absorbs its effect."""
    spread = comparable(features.take(rows[evenly_spaced(len(rows), NEIGHBOURS)]))
    distant = (spread[: len(spread) // 2] @ spread[len(spread) // 2 :].T) ** 2
    linked = max(LINKED, BEYOND_DISTANT * np.quantile(distant, 0.99))  # ancestry and chance correlate variants too
    keep, before = np.ones(len(rows), dtype=bool), spread[:0]
    for start in range(0, len(rows), NEIGHBOURS):
        x = comparable(features.take(rows[start : start + NEIGHBOURS]))
        own = keep[start : start + NEIGHBOURS]
        own &= ~((x @ before.T) ** 2 > linked).any(axis=1)
        links = np.tril((x @ x.T) ** 2 > linked, -1)
        for row in np.flatnonzero(links.any(axis=1)):
            own[row] &= not (links[row] & own).any()
        before = np.vstack([before, x[own]])[-NEIGHBOURS:]
    return rows[keep]


def _leading(features: RowSource, rows: Ints, calls: bool, count: int) -> tuple[Floats, Floats]:
    """Subspace iteration, which never forms the kinship."""
    size = features.shape[1]
    image = uniforms(stream_key(0, "components"), 0, size, count) - 0.5
    for _ in range(ITERATIONS):
        basis = np.linalg.qr(image)[0]
        image = np.zeros_like(basis)
        for block in row_blocks(len(rows), size, BLOCK_CELLS):
            x = comparable(features.take(rows[block]), calls)
            image += x.T @ (x @ basis)
    values, turns = np.linalg.eigh(basis.T @ image)
    return values, basis @ turns


class Structure(NamedTuple):
    """How much more two distant parts of the genome agree on who is alike than chance would have it."""

    excess: float = 0.0  # about the rise in the inflation factor for a trait that is wholly heritable
    is_evident: bool = False
    inflates: bool = False  # whether the outcome follows variants all over the genome, as under a weaker structure
    is_hinted: bool = False  # whether the parts agree, if not beyond doubt


def is_one_locus(regions: list[str], positions: list[int]) -> bool:
    return len(set(regions)) == 1 and any(positions) and max(positions) - min(positions) < SHORTEST_SPAN


def structure_in(data: Dataset) -> Structure:
    """Measures the structure that the covariates and blocks leave. Copies of a sample would look like its twins."""
    if POOL_STRUCTURE in data.arrays:
        excess, *findings = data.arrays[POOL_STRUCTURE]
        return Structure(float(excess), *map(bool, findings))
    if is_one_locus(data.regions, data.positions):
        return Structure()
    features, nuisance = data.rows, nuisance_rows(data.design)
    order = np.lexsort((data.positions, data.regions)) if data.regions else np.arange(features.shape[0])
    distinct = np.flatnonzero(~data.arrays.get(REPEATED, np.zeros(data.design.size, dtype=bool)))
    rows = order[evenly_spaced(len(order), MOST_COMPARED)]
    if len(rows) >= FEWEST_COMPARED:  # a long stretch of linked variants would hide the rest
        rows = unlinked(features, rows)
    samples = distinct[evenly_spaced(len(distinct), MOST_SAMPLES)]
    blocks = row_blocks(len(rows), features.shape[1])
    x = deviations(np.vstack([features.take(rows[block])[:, samples] for block in blocks]))
    basis, sizes, _ = np.linalg.svd(comparable(nuisance[:, samples]).T, full_matrices=False)
    basis = basis[:, sizes > 1e-8]
    x -= x @ basis @ basis.T
    squares, df = x * x, len(samples) - 1 - basis.shape[1]
    totals = squares.sum(axis=1)
    # Variants with a few carriers would show only who has many rare ones.
    x = (x / np.sqrt(np.maximum(totals, 1e-300))[:, None])[(totals > 1e-9) & (totals > 5 * squares.max(axis=1))]
    if len(x) < FEWEST_COMPARED or df < 10:
        return Structure()
    gap = len(x) // 20  # so that no stretch of linked variants is in both
    first, second = x[: len(x) // 2 - gap], x[len(x) // 2 + gap :]
    expected = len(first) * len(second) / df
    surplus = np.sum((first @ second.T) ** 2) - expected
    own = [max(np.sum((part @ part.T) ** 2) - len(part) ** 2 / df, 0.0) for part in (first, second)]
    error = np.sqrt(2 * own[0] * own[1]) / df
    found = Structure(
        float(surplus / expected), bool(surplus > STANDARD_ERRORS * error), is_hinted=bool(surplus > HINT * error)
    )
    outcome = data.design.columns("outcome")
    if len(outcome) != 1 or len(x) < FEWEST_FOR_KINSHIP:
        return found
    y = deviations((data.outcomes.values if data.outcomes else outcome[0].values[None])[:, samples].astype(np.float64))
    return found._replace(inflates=_is_inflated(x, y - y @ basis @ basis.T, df))


def _is_inflated(x: Floats, y: Floats, df: int) -> bool:
    """Ancestry that is too faint to be seen in the variants alone still gives false findings, if the outcome follows
    it. Their mean chi-square shows that. It is cut, so that a few real effects don't count for much. `y` has a
    row for each outcome, and all together raise false alarms as often as one."""
    squares = np.minimum(df * (x @ y.T) ** 2 / np.maximum(np.sum(y**2, axis=1), 1e-300), CUT)
    errors = -special.ndtri(special.ndtr(-HINT) / len(y))
    variance = 2 * max(np.sum((x @ x.T) ** 2) - len(x) ** 2 / df, len(x) / 2)
    return bool(squares.sum(axis=0).max() - len(x) * CUT_MEAN > errors * np.sqrt(variance * CUT_SHARE))


def with_pool_structure(data: Dataset, settings: Preparation) -> Dataset:
    if data.unselected is None:
        return data
    found = np.array(structure_in(replace(background(data, settings), design=data.design)), dtype=np.float64)
    step = Step("structure", "Ancestry and relatedness were judged from all features.", _TOO_FEW)
    return replace(data, arrays=data.arrays | {POOL_STRUCTURE: found}).after(step)


def with_pool_kinship(data: Dataset, settings: Preparation) -> Dataset:
    if data.unselected is None or KINSHIP in data.arrays:
        return data
    check_size(data.design.size)
    pool = background(data, settings).rows
    rows = evenly_spaced(pool.shape[0], MOST_FOR_COMPONENTS)
    (matrix,) = each(lambda own: cross_products(pool, own, data.kind.calls), [rows], 1)  # for its single BLAS thread
    step = Step("pool_kinship", f"A kinship was estimated from {len(rows):,} features, selected or not.", _TOO_FEW)
    return replace(data, arrays=data.arrays | {POOL_KINSHIP: matrix, POOL_SIZE: np.array(len(rows))}).after(step)


def nuisance_rows(design: Design) -> Floats:
    """Returns the covariates and blocks, unless they have so many levels that little would be left."""
    rows = [np.zeros((1, design.size))]
    for role in ("covariates", "blocks"):
        for column in design.columns(role):
            if column.levels is None and role == "covariates":
                rows.append(column.values[None])
            elif len(levels := np.unique(column.values)) <= min(design.size // 2, MOST_COMPARED):
                rows.append(column.values == levels[:, None])
    return np.vstack(rows).astype(np.float64)
