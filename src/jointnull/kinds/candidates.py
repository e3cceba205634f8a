"""What `test: auto` tries for each design, the most powerful first. A kind of data may put its own before them."""

from typing import NamedTuple

import numpy as np

from jointnull.data.dataset import Dataset
from jointnull.data.design import Design
from jointnull.settings.choices import Choice
from jointnull.settings.statistic import StatisticSettings

FEWEST_TO_MODERATE = 20  # features, from which to learn a prior
FEWEST_TO_PERMUTE = 5  # in each group
WELL_PERMUTED = 8  # with fewer in a group, the splits that resemble the real one cost too much power
FEWEST_TO_BOOTSTRAP = 30


class Candidate(NamedTuple):
    """An analysis that `test: auto` may choose. It is passed over if the user's own settings rule it out."""

    test: Choice
    resampling: str
    options: tuple[Choice, ...] = ()  # for keys whose default is None


def tried(test: str, reason: str, *schemes: str) -> list[Candidate]:
    return [Candidate(Choice("test", test, reason), scheme) for scheme in schemes]


def for_design(dataset: Dataset, settings: StatisticSettings) -> list[Candidate]:
    outcome = dataset.design.columns("outcome")
    if not outcome:
        reason = "There is no outcome, so each feature's mean is tested."
        return tried("t_one_sample", reason, "permutation", "studentized_bootstrap")
    if len(outcome) > 1:
        return tried("cox", "The outcome is a time and an event.", "permutation", "bootstrap")
    groups = len(outcome[0].groups()[1])
    is_directed = groups > 2 and outcome[0].levels is not None and settings.alternative != "two-sided"
    if settings.contrasts or is_directed:
        return _for_contrasts(dataset)
    if groups == 2:
        return _for_two_groups(dataset)
    return _for_numbers(dataset) if outcome[0].levels is None else _for_groups(dataset)


def is_plain_number(dataset: Dataset, settings: StatisticSettings) -> bool:
    """Says whether the outcome is one number, which is not taken for groups."""
    outcome = dataset.design.columns("outcome")
    return len(outcome) == 1 and not (outcome[0].levels or settings.contrasts) and len(outcome[0].groups()[1]) != 2


def _smallest_group(design: Design) -> int:
    return int(np.bincount(design.cells("outcome")).min())


def _linear_nulls(dataset: Dataset, size: int) -> tuple[str, ...]:
    """`size` is that of the smallest group."""
    if dataset.kind.calls:
        return ("permutation",)
    if size >= WELL_PERMUTED:
        return ("permutation", "rotation")
    return ("rotation", "permutation") if size >= FEWEST_TO_PERMUTE else ("rotation",)


def _moderated(dataset: Dataset, test: str, what: str, size: int) -> list[Candidate]:
    if dataset.kind.calls or len(dataset.feature_ids) < FEWEST_TO_MODERATE:
        return []
    reason = f"{what}, and there are enough features for each one's variance to borrow strength from the others."
    return tried(test, reason, *_linear_nulls(dataset, size))


def _for_two_groups(dataset: Dataset) -> list[Candidate]:
    size, what = _smallest_group(dataset.design), "The outcome has two groups"
    found = _moderated(dataset, "t_moderated", what, size)
    if dataset.design.roles.keys() == {"outcome"} and size >= WELL_PERMUTED and not dataset.kind.calls:
        reason = f"{what}, which Welch's test allows to differ in spread."
        return found + tried("t_welch", reason, "permutation", "studentized_bootstrap")
    found += tried("lm_feature", f"{what}, so their means are compared.", *_linear_nulls(dataset, size))
    return found + _robust(dataset, "lm_feature", what)


def _for_groups(dataset: Dataset) -> list[Candidate]:
    size, what = _smallest_group(dataset.design), "The outcome has several groups"
    found = _moderated(dataset, "f_moderated", what, size)
    found += tried("f", f"{what}, so their means are compared.", *_linear_nulls(dataset, size))
    return found + _robust(dataset, "f", what)


def _for_contrasts(dataset: Dataset) -> list[Candidate]:
    what = "Contrasts between the groups are tested"
    found = _moderated(dataset, "t_moderated", what, _smallest_group(dataset.design))
    test = "cochran_armitage" if dataset.kind.calls else "t_contrast"
    return found + tried(test, f"{what}, each on its own.", "permutation")


def _for_numbers(dataset: Dataset) -> list[Candidate]:
    size, what = dataset.design.size // 2, "The outcome is a number"
    if dataset.kind.calls:
        return tried("lm_outcome", f"{what}, so it is regressed on each feature.", "permutation")
    found = _moderated(dataset, "t_moderated", what, size)
    found += tried("lm_feature", f"{what}, so each feature is regressed on it.", *_linear_nulls(dataset, size))
    return found + _robust(dataset, "lm_feature", what)


def _robust(dataset: Dataset, test: str, what: str) -> list[Candidate]:
    if dataset.design.size < FEWEST_TO_BOOTSTRAP or dataset.kind.calls:
        return []
    return tried(test, f"{what}, and this test can be bootstrapped.", "studentized_bootstrap")
