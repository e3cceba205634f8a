"""The settings of the null, all those of one analysis, and its further outputs."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from jointnull.errors import InputError
from jointnull.settings.base import OneOrMore, Options, Whole
from jointnull.settings.choices import MODEL, OUTCOMES
from jointnull.settings.inputs import PreparationSettings
from jointnull.settings.procedures import ProcedureSettings
from jointnull.settings.statistic import StatisticSettings

MOST_RESAMPLES = 10_000_000

Export = Literal["groups", "strata", "distributions", "resamples", "xlsx", "gwas_ssf", "figures"]
# Those that need only the result, with their files. The others need the data, and are named <kind>.tsv.
RESULT_EXPORTS = {"xlsx": "results.xlsx", "gwas_ssf": "gwas_ssf.tsv", "figures": "figures"}
OF_ANY_RESULT = ("xlsx", "figures")

USUAL_RUNS = 300
FEWEST_RUNS, MOST_RUNS = 20, 1_000_000


class NullSettings(Options):
    resampling: str | None = Field(None, description="How resamples are drawn. The test's default when left out.")
    resamples: Whole = Field(
        10_000,
        ge=1,
        le=MOST_RESAMPLES,
        description="The number of resamples. Permutations are enumerated when there are no more than this.",
    )
    seed: Whole = Field(1, ge=0, description="The seed of all random draws.")
    scale: bool = Field(
        False, description="Shrink each bootstrap statistic to its null variance, as well as shifting it."
    )
    quantile_transform: bool | Literal["normal"] = Field(
        False,
        description="Give each bootstrap or `gaussian` statistic the test's own null distribution (t, F or normal), "
        "or with `normal` the standard normal one, and keep only the dependence between them.",
    )


class Settings(ProcedureSettings, NullSettings, StatisticSettings, PreparationSettings):
    """The keywords of `analyze`."""


def implied_roles(given: Iterable[str], settings: Settings) -> list[str]:
    """Adds the roles that a formula or several outcomes stand for."""
    roles = list(given)
    if OUTCOMES in roles and ("outcome" in roles or settings.formula):
        raise InputError(f"`outcomes` takes the place of `{'formula' if settings.formula else 'outcome'}`. Remove one.")
    implied = ["outcome", MODEL] if settings.formula else ["outcome"] * (OUTCOMES in roles)
    return list(dict.fromkeys([*roles, *implied]))


class SetSettings(Options):
    """What is asked of sets of features. The features' own tests don't depend on it."""

    set_null: Literal["competitive", "self-contained"] = Field(
        "competitive",
        description="`competitive` asks whether a set moves more than the other features, and `self-contained` whether "
        "it moves at all.",
    )
    set_size: Annotated[OneOrMore[Annotated[Whole, Field(ge=1)]], Field(min_length=2, max_length=2)] | None = Field(
        None,
        description="The least and the most tested features in a set. When left out: 10 and 500, or any size from 2 if "
        "most members are in sets of under 10, as a screen's guides are.",
    )

    @field_validator("set_size")
    @classmethod
    def _least_first(cls, size: list[int] | None) -> list[int] | None:
        if size and size[0] > size[1]:
            raise ValueError(f"should be the least and then the most, but is {size}.")
        return size


class ExportKeys(Options):
    """Keys of an analysis in the config."""

    exports: OneOrMore[Export] = Field(
        [],
        description="Further files beside results.tsv: a workbook (`xlsx`), the GWAS Catalog's table (`gwas_ssf`), "
        "the `figures` as PDF and SVG, each feature's summary in the `groups`, a contrast's terms in the `strata`, the "
        "exact null `distributions`, the indices of the `resamples`.",
    )


def export_file(kind: str) -> str:
    return RESULT_EXPORTS.get(kind, f"{kind}.tsv")


def runs_fault(given: Any) -> str | None:
    """Says why this is no number of runs, if it is not."""
    if not isinstance(given, bool) and hasattr(given, "__index__") and FEWEST_RUNS <= given <= MOST_RUNS:
        return None
    return f"should be a whole number of runs from {FEWEST_RUNS} to {MOST_RUNS:,}, but is {given!r}."


class CalibrationKeys(Options):
    """Keys of an analysis in the config."""

    calibration: bool | Annotated[Whole, Field(ge=FEWEST_RUNS, le=MOST_RUNS)] = Field(
        False,
        description="Rerun the analysis on null data sets made from its own data, and write each procedure's rate of "
        f"false findings to calibration.tsv. `true` for {USUAL_RUNS} runs, or their number.",
    )

    @field_validator("calibration", mode="before")
    @classmethod
    def _switch_or_runs(cls, given: Any) -> Any:
        if not isinstance(given, bool) and (fault := runs_fault(given)):
            raise ValueError(f"{fault} `true` gives {USUAL_RUNS}.")
        return given

    def calibration_runs(self) -> int:
        return USUAL_RUNS if self.calibration is True else int(self.calibration)
