"""What the registry knows of a test."""

from dataclasses import dataclass
from typing import Literal

from jointnull._util.registry import Entry

OutcomeKind = Literal["none", "two groups", "groups", "numeric", "survival"]


@dataclass(frozen=True)
class StatisticEntry(Entry):
    outcome: OutcomeKind
    features: Literal["numeric", "binary", "counts"] = "numeric"
    resampling: tuple[str, ...] = ("bootstrap", "permutation")  # the valid schemes; the first is the default
    roles: tuple[str, ...] = ()  # the sample columns that it can use besides the outcome
    options: tuple[str, ...] = ("null_value",)  # the `StatisticSettings` that it honours besides `alternative`
    discrete: bool = False
    required: tuple[str, ...] = ()  # the roles and options that it can't do without
    outcome_optional: bool = False
    signed: bool = True  # whether it has one-sided alternatives
