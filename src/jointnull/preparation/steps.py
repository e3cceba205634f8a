"""The order of the steps. Each takes a data set and the settings, and returns the data set with what it did."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from jointnull.data.dataset import Dataset
from jointnull.notices import without_repeats
from jointnull.preparation.depth import thinned
from jointnull.preparation.filters import FILTERS, selected
from jointnull.preparation.normalization import normalized, well_counted
from jointnull.preparation.shifts import against_controls, recentred, with_controls_apart
from jointnull.preparation.structure import with_components
from jointnull.preparation.subjects import joined, with_slopes_checked
from jointnull.preparation.variants import imputed, with_frequencies
from jointnull.settings.choices import Choice
from jointnull.settings.inputs import Preparation

StepFunction = Callable[[Dataset, Preparation], Dataset]


def frequencies_for_min_maf(data: Dataset, settings: Preparation, ploidy: int = 2) -> Dataset:
    return with_frequencies(data, ploidy) if settings.min_maf else data


def by_subject(data: Dataset, settings: Preparation) -> Dataset:
    """Averages a subject's samples, or adds them up if the settings treat the values as counts."""
    return joined(data, summed=bool(settings.normalize or settings.min_count))


# What follows once each subject is one sample. A step that no setting asks for does nothing.
LATER_STEPS = (
    *(with_controls_apart, thinned, well_counted, normalized, selected, *FILTERS, against_controls, recentred),
    *(with_components, with_slopes_checked, imputed),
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
