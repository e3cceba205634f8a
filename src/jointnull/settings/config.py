"""The keys of the workflow's config."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import Field, field_validator, model_validator

from jointnull.settings.analysis import CalibrationKeys, ExportKeys, SetSettings, Settings, implied_roles
from jointnull.settings.base import Number, OneOrMore, Options, Whole
from jointnull.settings.inputs import SampleColumns, SourceSettings
from jointnull.settings.procedures import FamilySize
from jointnull.settings.simulation import SimulationKeys

NAME_PATTERN = r"\w(?:[\w.-]{0,98}[\w-])?"
RESERVED_NAMES = ("simulation", "report.html", "downloads", "figures")


class JobSettings(Options):
    """How the work is divided. These never change a result."""

    shards: Whole | None = Field(
        None, ge=1, le=10_000, description="Jobs that share the null. Follows from the size of the data when left out."
    )
    null_limit_mb: Number = Field(
        512, ge=0, description="A null matrix larger than this is not stored; its tiles are computed on demand."
    )


class Presentation(Options):
    """What the report says about an analysis."""

    title: str | None = Field(None, description="The study's title. Made from the file and the outcome when left out.")
    description: str | None = Field(None, description="A sentence on what the data are.")
    citation: str | None = Field(None, description="The source of the data, for the report's references.")
    truth: str | None = Field(
        None,
        description="For synthetic data: a TSV file with the columns `id` and `truth`, shown beside the findings. "
        "A finding whose truth is `unrelated` is a false one.",
    )
    report_values: bool = Field(
        True, description="Put each sample's values into the report, for the plot that opens with each row."
    )


class PValueSource(Options):
    """An analysis that starts from p-values made elsewhere. It takes the marginal procedures only."""

    pvalues: str | None = Field(None, description="A table of p-values, in place of `features`: a path or URL.")
    column: str | None = Field(None, description="Its p-value column, if the name is not a usual one.")
    neglog10: bool | None = Field(
        None, description="Whether that column holds -log10 p. Follows from its name when left out."
    )
    total_tests: FamilySize | None = Field(
        None, description="The size of the whole family, if the table holds only its smallest p-values."
    )


class SetKeys(SetSettings):
    sets: dict[str, OneOrMore[str]] | OneOrMore[str] | None = Field(
        None,
        description="Sets of features, such as pathways, to test as wholes: GMT files or tables of two columns, the "
        "name of a column of the features file, or each set's members. They get sets.tsv.",
    )

    def set_files(self) -> dict[str, str]:
        """Returns the paths or URLs among `sets`, by a name that is safe in a file name."""
        names = self.sets if isinstance(self.sets, list) else []
        is_column = len(names) == 1 and is_column_name(names[0])
        return {} if is_column else {f"sets_{number}": name for number, name in enumerate(names, 1)}


def is_column_name(text: str) -> bool:
    """Says whether this is surely no file's name."""
    return (
        not re.search(r"[/\\]|\.(gmt|gmx|tsv|csv|txt|tab|gz|bz2|xz|zip|zst|xlsx)$", text, re.IGNORECASE)
        and not Path(text).is_file()
    )


class Splitting(Options):
    by: str | None = Field(
        None,
        description="A column of the sample sheet. Each of its levels gets an analysis of its own, `<name>.<level>`.",
    )


class AnalysisConfig(
    ExportKeys, CalibrationKeys, SetKeys, Presentation, JobSettings, PValueSource, Splitting, Settings, SourceSettings
):
    @model_validator(mode="before")
    @classmethod
    def _defaults_for_pvalues(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and given.get("pvalues"):
            return {"features": given["pvalues"], "procedures": ["holm", "bh"], **given}
        return given

    def sources(self) -> dict[str, str]:
        return {"pvalues": self.pvalues} if self.pvalues else super().sources()

    def roles(self) -> list[str]:
        given = [role for role in (*SampleColumns.declared(), "kinship") if getattr(self, role)]
        return implied_roles(given, self)


class SyntheticCohort(Options):
    seed: Whole = Field(1, ge=0, description="The seed from which the synthetic cohort is made.")


class Config(SimulationKeys):
    analyses: dict[str, AnalysisConfig] = Field({}, description="The analyses, by name. Each gets results/<name>/.")
    synthetic_cohort: SyntheticCohort | None = Field(
        None, description="Make the demo's synthetic cohort, as results/synthetic/cohort.tsv and truth.tsv."
    )

    @field_validator("analyses")
    @classmethod
    def _safe_names(cls, analyses: dict[str, AnalysisConfig]) -> dict[str, AnalysisConfig]:
        folded = [name.lower() for name in analyses]
        for name in analyses:
            if not re.fullmatch(NAME_PATTERN, name):
                raise ValueError(f"{name!r} can't name a folder. Use letters, digits, `_`, `-` and `.` only.")
            if name.lower() in RESERVED_NAMES or folded.count(name.lower()) > 1:
                raise ValueError(f"the name {name!r} is already in use under results/. Choose another.")
        return analyses
