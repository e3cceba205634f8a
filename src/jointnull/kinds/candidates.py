"""What `test: auto` tries for each design, the most powerful first. A kind of data may put its own before them."""

from typing import NamedTuple

import numpy as np
from scipy import special

from jointnull._util.arrays import Floats
from jointnull.data.dataset import Dataset
from jointnull.data.design import Design
from jointnull.parsing.formulas import OWN
from jointnull.preparation.slopes import LINES
from jointnull.settings.choices import ALL, MODEL, SIGN_FLIP, Choice
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.registry import TESTS, asked_forms
from jointnull.statistics.traits import StatisticEntry

FEWEST_TO_MODERATE = 20  # features, from which to learn a prior
FEWEST_TO_PERMUTE = 5  # in each group
WELL_PERMUTED = 8  # with fewer in a group, the splits that resemble the real one cost too much power
UNEQUAL_SIZES = 1.6  # below this ratio, one variance for all does no worse unless the typical spreads differ
WELL_PERMUTED_IN_ALL = 20
FEWEST_TO_REORDER = 7  # samples, for a numeric outcome
OUTLYING, LEVERED = 0.1, 0.4  # a p-value, and one sample's share of the outcome's variance
FEWEST_TO_BOOTSTRAP = 30


class Candidate(NamedTuple):
    """An analysis that `test: auto` may choose. It is passed over if the user's own settings rule it out."""

    test: Choice
    resampling: str
    options: tuple[Choice, ...] = ()  # for keys whose default is None
    pools: bool = True  # whether it takes the groups' spreads for equal
    doubt: str = ""  # why its own p-values can't be trusted, if the design shows that

    @property
    def traits(self) -> StatisticEntry:
        return TESTS[self.test.value]


def tried(test: str, reason: str, *schemes: str) -> list[Candidate]:
    return [Candidate(Choice("test", test, reason), scheme) for scheme in schemes]


def for_forms(settings: StatisticSettings) -> list[Candidate]:
    """Returns the one analysis that a `window` or `given: all` leaves, whatever the kind of data."""
    asked = asked_forms(settings)
    if asked["window"]:
        return tried("lm_outcome", "Each outcome is regressed on each variant in its window.", "permutation")
    found = tried("lm_outcome", "The outcome is regressed on all features at once.", SIGN_FLIP)
    return [own._replace(doubt="A feature's effect may rest on a few samples") for own in found] * asked[ALL]


def for_design(dataset: Dataset, settings: StatisticSettings) -> list[Candidate]:
    outcome = dataset.design.columns("outcome")
    if not outcome:
        reason = "There is no outcome, so each feature's mean is tested."
        return tried("t_one_sample", reason, "permutation", "studentized_bootstrap")
    if len(outcome) > 1:
        return tried("cox", "The outcome is a time and an event.", "permutation", "bootstrap")
    if {"subjects", MODEL} & set(dataset.design.roles) or settings.min_effect:
        return _for_terms(dataset, settings)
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
    if dataset.took(LINES):  # a prior doubles the errors of a handful of uneven slopes
        return []
    reason = f"{what}, and there are enough features for each one's variance to borrow strength from the others."
    return tried(test, reason, *_linear_nulls(dataset, size))


def _moderated_groups(dataset: Dataset, test: str, what: str) -> list[Candidate]:
    """Groups of unequal size get their own variances at once, and the others if their spreads rule one out."""
    sizes = np.bincount(dataset.design.cells("outcome"))
    pooled, is_unequal = _moderated(dataset, test, what, sizes.min()), sizes.max() >= UNEQUAL_SIZES * sizes.min()
    why = "size, so even a mild difference in spread would give false findings" if is_unequal else "spread"
    option = Choice("spread", "by-group", f"The groups differ in {why}. Each gets a variance of its own.")
    # In a large study, few permutations resemble the real split, however small one group is.
    size = max(sizes.min(), WELL_PERMUTED) if sizes.sum() >= WELL_PERMUTED_IN_ALL else sizes.min()
    own = [candidate._replace(options=(option,), pools=False) for candidate in _moderated(dataset, test, what, size)]
    return own if is_unequal else pooled + own


def _has_outlier(values: Floats) -> bool:
    """Says whether one value weighs much in a slope, and more than chance allows by Grubbs's test."""
    squares, size = (values - values.mean()) ** 2, len(values)
    leverage = min(squares.max() / max(squares.sum(), 1e-300) * size / (size - 1), 1.0)
    return bool(leverage > LEVERED and size * special.betainc((size - 2) / 2, 0.5, 1 - leverage) < OUTLYING)


def _for_two_groups(dataset: Dataset) -> list[Candidate]:
    size, what = _smallest_group(dataset.design), "The outcome has two groups"
    found = _moderated_groups(dataset, "t_moderated", what)
    if dataset.design.roles.keys() == {"outcome"} and size >= WELL_PERMUTED and not dataset.kind.calls:
        reason = f"{what}, which Welch's test allows to differ in spread."
        return found + tried("t_welch", reason, "permutation", "studentized_bootstrap")
    found += tried("lm_feature", f"{what}, so their means are compared.", *_linear_nulls(dataset, size))
    return found + _robust(dataset, "lm_feature", what)


def _for_groups(dataset: Dataset) -> list[Candidate]:
    size, what = _smallest_group(dataset.design), "The outcome has several groups"
    found = _moderated_groups(dataset, "f_moderated", what)
    found += tried("f", f"{what}, so their means are compared.", *_linear_nulls(dataset, size))
    return found + _robust(dataset, "f", what)


def _for_contrasts(dataset: Dataset) -> list[Candidate]:
    what = "Contrasts between the groups are tested"
    found = _moderated_groups(dataset, "t_moderated", what)
    test = "cochran_armitage" if dataset.kind.calls else "t_contrast"
    return found + tried(test, f"{what}, each on its own.", "permutation")


def _for_terms(dataset: Dataset, settings: StatisticSettings) -> list[Candidate]:
    design, outcome = dataset.design, dataset.design.column("outcome")
    widths = dataset.arrays[OWN].sum(axis=1) if MODEL in design.roles else [len(outcome.levels or "ab") - 1]
    is_directed = settings.contrasts or (
        MODEL not in design.roles and (settings.min_effect or settings.alternative != "two-sided")
    )
    is_f = max(widths) > 1 and not is_directed
    what = "A term of several columns is tested" if is_f else "Each effect is tested on its own"
    moderated, plain = ("f_moderated", "f") if is_f else ("t_moderated", "lm_feature")
    if "subjects" in design.roles:
        (own,) = tried(plain, f"{what}, and the design needs each subject's samples apart.", SIGN_FLIP)
        return [own._replace(doubt="A few subjects may weigh much")]
    size = _smallest_group(design) if outcome.levels else design.size // 2
    found = (
        _moderated_groups(dataset, moderated, what) if outcome.levels else _moderated(dataset, moderated, what, size)
    )
    return found + tried(plain, f"{what}, by a linear model.", *_linear_nulls(dataset, size))


def _for_numbers(dataset: Dataset) -> list[Candidate]:
    size, what = dataset.design.size // 2, "The outcome is a number"
    if dataset.kind.calls:
        return tried("lm_outcome", f"{what}, so it is regressed on each feature.", "permutation")
    is_levered = dataset.design.size >= FEWEST_TO_REORDER and _has_outlier(dataset.design.column("outcome").values)
    size = max(size, WELL_PERMUTED) if is_levered else size
    found = _moderated(dataset, "t_moderated", what, size)
    found += tried("lm_feature", f"{what}, so each feature is regressed on it.", *_linear_nulls(dataset, size))
    if is_levered:
        found = [candidate._replace(doubt="One sample's outcome lies far from the others") for candidate in found]
    return found + _robust(dataset, "lm_feature", what)


def by_permutation(dataset: Dataset, settings: StatisticSettings, doubt: str) -> list[Candidate]:
    """Returns the usual tests with one variance for all groups, under permutation alone."""
    usual = (own for own in for_design(dataset, settings) if own.resampling != SIGN_FLIP)
    tests = {own.test.value: own.test for own in usual if "permutation" in own.traits.resampling}
    return [Candidate(test, "permutation", doubt=doubt) for test in list(tests.values())[:1]]


def _robust(dataset: Dataset, test: str, what: str) -> list[Candidate]:
    if dataset.design.size < FEWEST_TO_BOOTSTRAP or dataset.kind.calls:
        return []
    return tried(test, f"{what}, and this test can be bootstrapped.", "studentized_bootstrap")
