"""What the registry knows of a test. Code outside this package goes by these traits, never by a test's name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal, NamedTuple

from jointnull._util.registry import Entry
from jointnull.settings.base import Options
from jointnull.settings.choices import Choice
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.schemes import SCHEMES, SchemeEntry

OutcomeKind = Literal["none", "two groups", "groups", "numeric", "survival"]


class Cost(NamedTuple):
    """Rough seconds on one core for one resampled statistic: a fixed part, and a part for each sample."""

    fixed: float
    per_sample: float

    def seconds(self, samples: float) -> float:
        return self.fixed + self.per_sample * samples


PRODUCT = Cost(1e-8, 1e-10)  # the resamples are a matrix product
FIT = Cost(1e-8, 2e-8)  # each is an iterative fit
CALL = Cost(1e-5, 1e-10)  # each is a call of a Python function


class Refusal(NamedTuple):
    """With all these options and roles, these schemes are not valid. Without schemes, nothing is."""

    given: tuple[str, ...]
    resampling: tuple[str, ...]
    reason: str


class Shape(NamedTuple):
    """What decides how much memory a fit takes. It is known once the data are prepared."""

    features: int
    samples: int
    regions: int = 0  # chromosomes or genes
    on_genome: bool = False
    arrays: tuple[str, ...] = ()  # the names of the data set's arrays
    outside: int = 0  # the features outside the largest region
    outcomes: int = 1


@dataclass(frozen=True, kw_only=True)
class StatisticEntry(Entry):
    """The target takes a `Design` and the settings, and returns a `Statistic`. The title reads well after "tested by".

    A trait that decides a branch has no default, so that a new test has to state it.
    """

    # What it takes.
    outcome: OutcomeKind
    features: Literal["numeric", "binary", "counts"]
    roles: tuple[str, ...]  # the sample columns that it can use besides the outcome
    options: tuple[str, ...]  # the `StatisticSettings` that it honours besides `alternative`
    required: tuple[str, ...]  # the roles and options that it can't do without
    refusals: tuple[Refusal, ...]
    # What it asks.
    response: Literal["feature", "outcome", "neither"]  # the variable whose mean or hazard the model describes
    signed: bool  # whether it has one-sided alternatives
    models_blocks: bool  # whether the statistic itself allows for each block's own level
    # What its null assumes.
    schemes: tuple[SchemeEntry, ...]  # the valid ones; the first is the default
    null_data: str  # for calibration: the target of a function from a `Problem` to `NullData`
    pvalues: Literal["exact", "exact on normal data", "approximate", "none"]  # its own, parametric ones
    discrete: bool  # whether its statistic takes few values
    cost: Cost

    # What it brings along.
    # For another kind of outcome than its own, for a `model` of several terms, or for the samples of `subjects`.
    forms: Mapping[str, "StatisticEntry"] = field(default_factory=dict)
    has_pivots: bool = False  # whether its residuals give simultaneous intervals under a null without effects
    own_options: type[Options] | None = None  # keys that it adds to the settings. `options` must list them
    own_columns: type[Options] | None = None  # roles that it adds to the sample columns. `roles` must list them
    defaults: tuple[Choice, ...] = ()  # for keys of the preparation that are left out
    steps: tuple[str, ...] = ()  # the targets of steps that follow those of the kind of data
    memory: Callable[[Shape, StatisticSettings], int] | None = None  # the bytes that it needs to fit and observe
    tables: tuple[str, ...] = ()  # the exports that `Statistic.table` makes
    for_outcomes: bool = False  # whether its error rate is measured with several outcomes
    for_sets: str = ""  # the test that asks its question of sets of features, if one can
    # Wording only.
    estimate: str = ""  # which way an estimate points. It may use {mean}, {outcome}, {first} and {second}
    adjusted_permutation: str = "permutation of residuals"  # what its permutation is called with covariates
    method: str = ""  # a sentence on it for a methods section, which cites its `references`
    references: tuple[str, ...] = ()

    @property
    def has_groups(self) -> bool:
        return self.outcome in ("two groups", "groups")

    @property
    def resampling(self) -> tuple[str, ...]:
        return tuple(scheme.name for scheme in self.schemes)

    def scheme(self, name: str) -> SchemeEntry:
        """Returns its own scheme of this name, or else the shared one, which it will refuse."""
        return next((scheme for scheme in self.schemes if scheme.name == name), None) or SCHEMES[name]

    @property
    def is_matched(self) -> bool:
        """Says whether it needs each group in every block."""
        return "blocks" in self.required


# Most tests describe the mean of a numeric feature, and are resampled by matrix products.
_USUAL: Any = {"features": "numeric", "response": "feature", "signed": True, "discrete": False, "cost": PRODUCT}
_USUAL |= {"null_data": ".calibration.null_data:for_design"}
usual_entry: Any = partial(StatisticEntry, required=(), refusals=(), models_blocks=False, **_USUAL)
