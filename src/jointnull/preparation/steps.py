"""The order of the steps. Each takes a data set and the settings, and returns the data set with what it did."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from jointnull.data.dataset import Dataset
from jointnull.notices import without_repeats
from jointnull.preparation.amounts import prevalent
from jointnull.preparation.depth import thinned
from jointnull.preparation.filters import FILTERS, selected
from jointnull.preparation.given import with_given_as_covariates
from jointnull.preparation.normalization import normalized, well_counted
from jointnull.preparation.ranks import of_one_rank
from jointnull.preparation.shifts import against_controls, recentred, with_controls_apart
from jointnull.preparation.slopes import with_own_trends
from jointnull.preparation.structure import with_components
from jointnull.preparation.subjects import joined
from jointnull.preparation.variants import imputed, with_frequencies
from jointnull.settings.choices import Choice
from jointnull.settings.inputs import OF_AMOUNTS, Preparation

StepFunction = Callable[[Dataset, Preparation], Dataset]


def frequencies_for_min_maf(data: Dataset, settings: Preparation) -> Dataset:
    return with_frequencies(data, 0, 2) if settings.min_maf else data


def joined_and_scaled(data: Dataset, settings: Preparation, summed: bool = False) -> Dataset:
    """Counts are added up within subjects, and then scaled. Other amounts are scaled first, and then averaged."""
    join: StepFunction = partial(_by_subject, summed=summed)
    scaling: list[StepFunction] = [with_controls_apart, thinned, well_counted, prevalent, normalized]
    data = of_one_rank(data, settings)
    for step in [*scaling, join] if settings.normalize in OF_AMOUNTS else [join, *scaling]:
        data = step(data, settings)
    return data


def _by_subject(data: Dataset, settings: Preparation, summed: bool) -> Dataset:
    are_counts = summed or settings.normalize or settings.min_count
    keeps_samples = settings.keeps_samples if settings.automatic else bool(settings.keeps_samples)
    return joined(data, bool(are_counts) and settings.normalize not in OF_AMOUNTS, keeps_samples)


# What follows once each subject is one sample, on one scale. A step that no setting asks for does nothing.
LATER_STEPS = (
    with_given_as_covariates,
    selected,
    *FILTERS,
    against_controls,
    recentred,
    with_components,
    with_own_trends,
    imputed,
)


def apply(steps: Iterable[StepFunction], data: Dataset, settings: Preparation, made: list[Choice]) -> Dataset:
    """Runs the steps. One that gives no reason gets that of the choice which was `made` for its key."""
    for step in steps:
        data = step(data, settings)
    reasons = {choice.key: choice.reason for choice in made}
    done = (step._replace(why=step.why or reasons.get(step.name, f"`{step.name}` was set.")) for step in data.steps)
    return replace(
        data, steps=tuple(done), notices=without_repeats(data.notices), unselected=None, controls=None, copies=None
    )
