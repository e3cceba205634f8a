"""Notices that name samples: those that repeat one another, lie far from their group, or look like another group."""

import re
from itertools import permutations

import numpy as np
import pandas as pd

from jointnull._util.arrays import Floats, Ints
from jointnull.analysis.quality import Quality, are_amounts
from jointnull.data.dataset import REPEATED, UNUSED, Dataset
from jointnull.data.rows import MOST_SAMPLED
from jointnull.errors import InputError, counted, listing
from jointnull.notices import Notice, notice
from jointnull.preparation.slopes import LINES
from jointnull.problem import Problem

SUBJECT = re.compile(r"subject|patient|participant|donor|individual|person|animal|mouse", re.IGNORECASE)
FEWEST_SAMPLES, MOST_SAMPLES = 6, 2000
NEAR = 0.55  # copies lie within this share of the typical distance, and of that to the next sample
ALIKE, ALIKE_ERRORS = 0.1, 5.0  # an intraclass correlation, and its least multiple of what chance gives
FEWEST_IN_GROUP, MOST_GROUPS = 3, 12
TELLING = 0.1  # the share of the features by which swaps are judged: those whose groups' medians differ most
FARTHER, MOST_OF_GROUP = 1.5, 0.66  # a ratio of squared distances, and the share of a group that must show it


def sample_notices(problem: Problem) -> list[Notice]:
    data, names = problem.dataset, problem.settings.procedures
    if not data.design.columns("outcome") or REPEATED in data.arrays or data.took(LINES):
        return []
    try:
        quality = Quality(data, problem.plan.test.has_groups, MOST_SAMPLED)
        comparable = quality.is_wide and FEWEST_SAMPLES <= data.design.size <= MOST_SAMPLES and are_amounts(data)
        x = np.nan_to_num(quality.standardized(quality.rows)) if comparable else None
    except InputError:  # a design that no linear model takes
        x = None
    if x is None:
        return [given.affecting(names) for given in _of_columns(data, None, None)]
    squares = _squares(x)
    repeats = _of_columns(data, squares, quality.groups) or _copies(data, np.sqrt(squares), quality.groups)
    repeats = [] if data.design.columns("subjects") else repeats
    swaps = _swapped(x, quality.groups)
    outliers = [sample for sample in np.flatnonzero(quality.outliers).tolist() if sample not in swaps]
    return [given.affecting(names) for given in (*repeats, *_of_swaps(quality, swaps), *_of_far(quality, outliers))]


def _squares(x: Floats) -> Floats:
    """Returns the mean squared differences between the samples, which are the columns."""
    products = x.T @ x / len(x)
    return (np.diag(products)[:, None] + np.diag(products) - 2 * products).clip(0)


def _of_columns(data: Dataset, squares: Floats | None, groups: Ints | None) -> list[Notice]:
    """Looks for a column of the sheet that is not used, and that names subjects or joins samples which are alike."""
    columns = {name.removeprefix(UNUSED): own for name, own in data.arrays.items() if name.startswith(UNUSED)}
    for name in sorted(columns, key=lambda name: not SUBJECT.search(name)):
        codes = columns[name]
        if SUBJECT.search(name) or (squares is not None and groups is not None and _alike(squares, groups, codes)):
            text = (
                f"The column {name!r} puts the {len(codes):,} samples into {len(np.unique(codes)):,} sets, mostly of "
                "one outcome. If a set is one subject, its samples are not independent, and there may be many false "
                f"findings. Set `subjects: {name}`."
            )
            return [notice("repeated-samples", text, remedy={"subjects": name}, subject=name)]
    return []


def _alike(squares: Floats, groups: Ints, codes: Ints) -> bool:
    """Says whether samples with one code are closer than others of their group, beyond the pairs' own scatter."""
    pairs = np.triu(groups[:, None] == groups, 1)
    together = codes[:, None] == codes
    within, between = squares[pairs & together], squares[pairs & ~together]
    if len(within) < 2 or len(between) < 2:
        return False
    gap, chance = between.mean() - within.mean(), between.std() / np.sqrt(min(len(within), len(codes)))
    return bool(gap > max(ALIKE * between.mean(), ALIKE_ERRORS * chance))


def _copies(data: Dataset, distances: Floats, groups: Ints) -> list[Notice]:
    together = (groups[:, None] == groups) & ~np.eye(len(groups), dtype=bool)
    if not together.any():
        return []
    typical = np.median(distances[together])
    sets: dict[tuple[int, ...], None] = {}
    for sample in np.flatnonzero(np.where(together, distances, np.inf).min(axis=1) < NEAR * typical):
        others = np.flatnonzero(together[sample])
        others = others[np.argsort(distances[sample, others], kind="stable")]
        own = distances[sample, others]
        gaps = np.flatnonzero((own[:-1] < NEAR * np.minimum(own[1:], typical))[: (len(own) + 1) // 2])
        if len(gaps):
            sets[tuple(sorted([int(sample), *others[: gaps[-1] + 1]]))] = None
    if not sets:
        return []
    named = [" = ".join(data.sample_ids[sample] for sample in members) for members in sets]
    text = (
        f"Some samples are far more alike than the others of their group: {listing(named, 4)}. If they are lanes, "
        "duplicates or visits of one subject, there may be many false findings. Join them with `subjects`, or leave "
        "the copies out with `exclude`. If they share a batch or a cell type, add that to the `covariates`."
    )
    return [notice("repeated-samples", text)]


def _swapped(x: Floats, groups: Ints) -> dict[int, int]:
    """Returns the samples that are nearer to another group than to their own, and than their fellows are, with that
    group. It compares distances between samples, since a distance from a mean depends on the group's size."""
    sizes = np.bincount(groups)
    found: dict[int, int] = {}
    usable = np.flatnonzero(sizes >= FEWEST_IN_GROUP).tolist() if len(sizes) <= MOST_GROUPS else []
    if len(usable) < 2:
        return found
    gaps = np.ptp([np.median(x[:, groups == group], axis=1) for group in usable], axis=0)
    squares = _squares(x[gaps >= np.quantile(gaps, 1 - TELLING)])
    apart = pd.DataFrame(np.where(np.eye(len(groups), dtype=bool), np.nan, squares))
    to_group = apart.groupby(groups).median().to_numpy()

    def stands_apart(own: int, other: int) -> bool:
        return bool(np.mean((to_group[other] > FARTHER * to_group[own])[groups == own]) >= MOST_OF_GROUP)

    for own, other in permutations(usable, 2):
        if not (stands_apart(own, other) and stands_apart(other, own)):
            continue
        members = np.flatnonzero(groups == own)
        here, there = to_group[own, members], to_group[other, members]
        among_fellows = np.nanmedian(apart.iloc[members, members].min())
        is_near = (FARTHER * there < np.minimum(here, np.median(there))) & (here > FARTHER * among_fellows)
        found |= dict.fromkeys(members[is_near].tolist(), other)
    return found


def _of_swaps(quality: Quality, swaps: dict[int, int]) -> list[Notice]:
    if not swaps:
        return []
    ids = [quality.dataset.sample_ids[sample] for sample in swaps]
    named = [f"{name} (like {quality.group_names[group]})" for name, group in zip(ids, swaps.values(), strict=True)]
    text = (
        f"{counted(len(ids), 'sample looks', 'samples look')} like another group: {listing(named)}. A swapped label "
        "hides real effects. Check your records, and correct the sheet or use `exclude`."
    )
    return [notice("swapped-samples", text, remedy={"exclude": ids})]


def _of_far(quality: Quality, outliers: list[int]) -> list[Notice]:
    if not outliers:
        return []
    outliers = sorted(outliers, key=lambda sample: -quality.distances[sample])
    ids = [quality.dataset.sample_ids[sample] for sample in outliers]
    named = [f"{name} ({quality.distances[sample]:.1f} times)" for name, sample in zip(ids, outliers, strict=True)]
    text = (
        f"{counted(len(ids), 'sample lies', 'samples lie')} farther from the others than is typical: {listing(named)}. "
        "That can hide real effects. Look for a technical cause, and only if there is one, use `exclude`."
    )
    return [notice("outlying-samples", text, remedy={"exclude": ids})]
