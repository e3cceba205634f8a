"""Every warning, by code. A warning is made by `notice`, travels in a list, and reaches the user through `issue`."""

import warnings
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, Literal, NamedTuple, Self

from jointnull.errors import AnalysisWarning

Concern = Literal["level", "power", "input"]
Remedy = Mapping[str, Any]  # settings, by key


class Catalogued(NamedTuple):
    concern: Concern
    meaning: str  # for docs/notices.md


# Programs depend on these codes: add to them, but never rename or reuse one.
_BY_CONCERN: dict[Concern, dict[str, str]] = {
    "level": {
        "skewed-features": "The features are skewed, and a p-value or a null assumes symmetry.",
        "skewed-outcome": "The outcome is skewed, so each feature's own p-value is too small in the far tail.",
        "unequal-spread": "The groups differ in spread, and the test or its null assumes that they don't.",
        "small-group": "A group, or the degrees of freedom, are too small for the test's approximation.",
        "few-events": "There are too few events for the normal approximation.",
        "rare-features": "Some features have very few carriers.",
        "scaled-null": "`scale: true` narrows the null.",
        "light-tails": "The null is normal or nearly so, and the samples are too few for that.",
        "correlated-tests": "A procedure assumes independent tests, and these are correlated.",
        "uneven-missing": "Some features lack far more values in one group than in the others.",
        "case-weights": "The standard error takes each sample's weight for a number of copies of it.",
        "smoothed-tails": "A procedure adjusted p-values that were extrapolated beyond the resamples.",
        "unstandardized": "The statistic is not divided by its standard error, which the bootstrap needs here.",
        "small-family": "There are too few hypotheses for what the procedure estimates from them.",
        "optimistic-prior": "Empirical Bayes was told to assume that some effects are real.",
        "liberal-procedure": "The procedure is known to run above its level when few effects are real.",
        "truncated-pvalues": "The p-values look like a selection from a larger family.",
        "failed-calibration": "On null data made from these data, the procedure erred more often than its level.",
        "raw-counts": "Raw counts, or samples that differ in depth, were not normalized.",
        "common-shift": "Nearly all features are shifted with the outcome, as loading or depth would shift them.",
        "normalized-cells": "Cells that were normalized one by one were averaged, so their depth can pass for effects.",
        "uneven-libraries": "The libraries differ more than threefold in size.",
        "population-structure": "The samples are related or differ in ancestry, and the statistics are inflated.",
        "binary-outcome": "A linear mixed model was fitted to an outcome with few cases, or few controls.",
        "subject-slopes": "Subjects differ in their trends, and the test takes a subject's samples as independent.",
        "repeated-samples": "Several samples seem to come from one subject, and are tested as if independent.",
        "shared-preparation": "Alone, one of several outcomes would get a preparation that they can't share.",
        "uncoded": "A warning stored by version 0.1.0, or added by your own program. Read its text.",
    },
    "power": {
        "small-bootstrap": "A group is so small that the bootstrap finds very little.",
        "sparse-features": "A few features have so few values that they widen the null, or were left out of it.",
        "balanced-blocks": "The blocks differ much, and the test leaves those differences in its standard error.",
        "few-resamples": "There are too few resamples for a p-value to reach the level.",
        "few-permutations": "There are too few distinct permutations for a p-value to reach the level.",
        "wide-null": "The null is far wider than the statistics' own, so little can be found.",
        "few-samples": "With so few samples, the default test finds far less than `test: auto` would.",
        "few-markers": "The kinship comes from so few features that it absorbs much of their own effects.",
        "uneven-detection": "Some features are detected more often with the outcome, which was not tested.",
        "outlying-samples": "Some samples lie far from the others of their group.",
        "swapped-samples": "Some samples look like those of another group.",
        "pvalue-of-one": "A p-value of exactly 1 stops Stouffer's combination from finding anything.",
        "no-true-nulls": "The number of true nulls can't be estimated, so all hypotheses are counted.",
    },
    "input": {
        "samples-left-out": "Some samples were left out: they are not in every file, or lack a usable value.",
        "outcomes-left-out": "Some of several outcomes can't be tested.",
        "level-left-out": "A level of `by` can't be tested, so it has no result.",
        "similar-levels": "Two groups of the outcome are spelled almost alike.",
        "most-change": "Most features change, so the estimates are relative to the typical feature.",
        "lines-left-out": "A title or a line of totals was not read as data.",
        "columns-left-out": "Some columns of the features file were not read as data.",
        "odd-column": "A column that was read as data looks unlike the others, and may be annotation.",
        "odd-calls": "A few calls could not be understood, and became missing.",
        "guessed-orientation": "A sample sheet was read with its samples in columns.",
        "guessed-counts": "A file has several columns or layers of values, and the usual one was read.",
        "rows-without-id": "Some rows have no ID.",
        "repeated-ids": "Some IDs or column names occur more than once.",
        "ids-like-dates": "A spreadsheet seems to have turned gene names into dates.",
        "guessed-ids": "A column was taken as the IDs without being named.",
        "respelled-ids": "Sample IDs were matched although a tool had changed their case, punctuation, start or end.",
        "long-table": "The features were read from a table with a row for each sample and feature.",
        "near-zero": "Most findings against a `null_value` lie near 0, so a threshold was probably meant.",
        "guessed-kind": "The values leave the kind of data in doubt, and one was assumed.",
        "nested-features": "Some features are parts of others, as species are of their genus.",
        "guessed-encoding": "The file is not UTF-8, so its encoding was guessed.",
        "guessed-sheet": "The workbook has several sheets, and the first with data was read.",
        "guessed-header": "The file has no header, so the columns' meanings were assumed.",
        "guessed-order": "The order of the groups was assumed.",
        "kinship-by-order": "A kinship file has no IDs, so it was matched with the features' samples by order.",
        "text-order": "Groups such as `2` and `10` are text, so they were not sorted by their numbers.",
        "covariate-coding": "A covariate of batch numbers or dates was probably not meant as it was read.",
        "repeats-by-order": "Repeated sample IDs were paired in order, and the two files are in different orders.",
        "capped-values": "Values such as `>100` were read as their cap.",
        "missing-code": "A number such as -9 may stand for a missing value.",
        "thousands-points": "Values such as 2.630 were read as fractions, and may be counts in the thousands.",
        "negative-time": "A survival time is negative.",
        "read-as-groups": "A column that looks numeric was read as groups.",
        "logged-twice": "`normalize` was given values that look like logarithms.",
        "no-logarithm": "Values that have no logarithm became missing.",
        "missing-gene": "Some samples lack one of the genes.",
        "mixed-genes": "A list of mutations may mix the positions of several genes.",
        "insertions-left-out": "Columns of an alignment where the reference has a gap are not tested.",
        "stop-codons": "The reading frame is full of stops.",
        "guessed-column": "A column was taken as the p-values without being named.",
        "adjusted-twice": "The p-values seem to have been adjusted already.",
        "rows-left-out": "Some rows of a table were not read as features or tests.",
        "renamed-column": "A new column got another name, because the table already has its usual one.",
        "idle-option": "An option has no effect with the chosen procedures.",
        "oversized-option": "An option is larger than the family allows.",
    },
}
EACH_LEVEL = "Each level of `by` has its own error rate. Over all levels together, false findings are more likely."
CATALOGUE = {code: Catalogued(concern, text) for concern, own in _BY_CONCERN.items() for code, text in own.items()}


class Notice(str):
    """A warning's text, with what a program needs to know of it.

    `code` names the cause, and stays the same from one release to the next. `concern` is `level` if there may be too
    many false findings, `power` if real effects may be missed, and `input` if it is about how the data or settings
    were understood. `procedures` are those whose p-values it bears on. `remedy` holds the settings that its text
    advises, where other settings can help. `subject` is the column or the samples that it is about, for some codes.
    """

    code: str
    concern: Concern
    procedures: tuple[str, ...]
    remedy: dict[str, Any]
    subject: str

    def __new__(
        cls,
        text: str,
        code: str,
        concern: Concern,
        procedures: Iterable[str] = (),
        remedy: Remedy | None = None,
        subject: str = "",
    ) -> Self:
        _write_to_yaml_as_text()
        self = super().__new__(cls, text)
        self.code, self.concern, self.procedures = code, concern, tuple(procedures)
        self.remedy, self.subject = dict(remedy or {}), subject
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Notice, (str(self), self.code, self.concern, self.procedures, self.remedy, self.subject)

    def affecting(self, procedures: Iterable[str]) -> "Notice":
        return Notice(self, self.code, self.concern, procedures, self.remedy, self.subject)

    def prefixed(self, prefix: str) -> "Notice":
        return Notice(prefix + self, self.code, self.concern, self.procedures, self.remedy, self.subject)

    def to_json(self) -> dict[str, Any]:
        about = {"code": self.code, "concern": self.concern, "procedures": list(self.procedures)}
        return {"text": str(self), **about, "remedy": self.remedy} | ({"subject": self.subject} if self.subject else {})

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> "Notice":
        given = (content[key] for key in ("text", "code", "concern", "procedures"))
        return cls(*given, **{key: content[key] for key in ("remedy", "subject") if key in content})


@cache
def _write_to_yaml_as_text() -> None:
    """PyYAML goes by exact type, and programs write their warnings out. It is told when the first notice is made."""
    from yaml.representer import Representer, SafeRepresenter

    for representer in (SafeRepresenter, Representer):
        representer.add_representer(Notice, lambda dumper, text: dumper.represent_str(str(text)))


def notice(
    code: str, text: str, procedures: Iterable[str] = (), remedy: Remedy | None = None, subject: str = ""
) -> Notice:
    return Notice(text, code, CATALOGUE[code].concern, procedures, remedy, subject)


def as_notice(text: str, procedures: Iterable[str] = ()) -> Notice:
    return text if isinstance(text, Notice) else notice("uncoded", text, procedures)


def without_repeats(notices: Iterable[Notice]) -> list[Notice]:
    """A notice that several procedures gave is said once, for all of them."""
    found: dict[str, Notice] = {}
    for given in notices:
        earlier = found.get(given, given)
        found[given] = earlier.affecting(dict.fromkeys(earlier.procedures + given.procedures))
    return list(found.values())


def issue(notices: Iterable[Notice]) -> None:
    """Raise warnings on behalf of the caller of a public function. Each one's `args[0]` is the notice."""
    for given in without_repeats(notices):
        warnings.warn(AnalysisWarning(given), stacklevel=3)
