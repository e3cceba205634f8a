"""A methods paragraph with its references, and what a result was made from and with."""

import json
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from jointnull._util.files import WORKFLOW_ROOT
from jointnull.errors import counted
from jointnull.procedures.registry import PROCEDURES, ProcedureEntry, procedures_in_use, starting_entry
from jointnull.report.privacy import file_name
from jointnull.report.wording import (
    is_asymptotic,
    is_resampled,
    joined,
    proven_multiple,
    resample_count,
    scheme_title,
    statistic_title,
)
from jointnull.result.folder import package_versions
from jointnull.result.record import Record
from jointnull.result.summary import rate_words
from jointnull.settings.analysis import Settings
from jointnull.settings.choices import as_settings
from jointnull.settings.config import AnalysisConfig
from jointnull.settings.inputs import SampleColumns
from jointnull.version import __version__

# The settings that the sentences cover, or that change no p-value. Any other that was changed is listed at the end.
_SAID = {
    *SampleColumns.declared(),
    *("transform", "levels", "test", "function", "alternative", "null_value", "null_values", "min_effect", "ranks"),
    *("resampling", "resamples", "seed", "scale", "procedures", "lists", "alpha", "q", "k", "augment_from", "marginal"),
    *("features", "format", "orientation", "minp", "intervals", "cutoffs", "mcse"),
    *("normalize", "min_count", "keep_on_off", "min_maf", "thin", "recentre"),
}
MOST_NAMED = 20  # columns of one role
_SIDES = {"two-sided": "two-sided", "greater": "one-sided, greater", "less": "one-sided, less"}

REFERENCES = tomllib.loads((WORKFLOW_ROOT / "report" / "references.toml").read_text(encoding="utf-8"))


@dataclass
class Bibliography:
    """References, numbered in the order in which they are first cited."""

    references: list[str] = field(default_factory=list)

    def cite(self, reference: str | None) -> str:
        """Takes a key of `REFERENCES`, or a reference in full."""
        if not reference:
            return ""
        reference = REFERENCES.get(reference, reference)
        if reference not in self.references:
            self.references.append(reference)
        return f" [{self.references.index(reference) + 1}]"


def methods_paragraph(result: Record, citation: str | None, synthetic: bool, bibliography: Bibliography) -> str:
    version = result.provenance.versions.get("jointnull", __version__)
    further = "; ".join(f"{key}: {value}" for key, value in changed_settings(result).items() if key not in _SAID)
    sentences = [
        *_data(result, bibliography.cite(citation), synthetic),
        *_coding(result, bibliography),
        _test(result),
        *_model(result, bibliography),
        *_null(result, bibliography),
        *_procedures(result, bibliography),
        _choices(result),
        f"The analysis was run with jointnull {version}{f' ({further})' if further else ''}.",
    ]
    if sets := result.of_sets:
        sentences += [sets.sets.matching, sets.method.replace("`", "")]
    return " ".join(filter(None, sentences))


def _data(result: Record, citation: str, synthetic: bool) -> list[str]:
    facts = result.facts
    samples = f" on {counted(facts.samples, 'sample')}" if facts.samples is not None else ""
    tested = counted(facts.tested, "hypothesis", "hypotheses")
    untested = facts.hypotheses - facts.tested
    rest = f"; {untested:,} more could not be tested" if untested else ""
    sentences = [f"We tested {tested}{samples}{' of synthetic data' if synthetic else ''}{citation}{rest}."]
    if dropped := [f"{what} ({count:,})" for what, count in facts.dropped.items() if count]:
        sentences.append(f"Beforehand we left out {joined(dropped)}.")
    return sentences


def _coding(result: Record, bibliography: Bibliography) -> list[str]:
    """Says how the values were coded, joined and normalized."""
    steps = (step for step in result.facts.steps if step["recodes"])
    return [f"{step['what'].removesuffix('.')}{bibliography.cite(step['reference'])}." for step in steps]


def _test(result: Record) -> str:
    settings, facts = result.settings, result.facts
    if result.plan is None:
        return "Their p-values were taken as given."
    details = [_SIDES[settings.alternative]] if result.plan.test.signed else []
    if settings.ranks:
        details.append("on ranks")
    if settings.min_effect:
        details.append(f"of effects beyond {settings.min_effect:g}")
    if settings.null_values:
        details.append("with a null value for each feature")
    if settings.null_value:
        details.append(f"null value {settings.null_value:g}")
    details += [f"{role}: {_some(names)}" for role, names in facts.columns.items() if names]
    if facts.groups:
        details.append(f"groups, in order: {', '.join(facts.groups)}")
    each = "Unless named below, each hypothesis" if settings.feature_tests else "Each hypothesis"
    return f"{each} was tested by {statistic_title(result.plan)} ({'; '.join(details)})."


def _some(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= MOST_NAMED else f"{len(names):,} columns"


def _model(result: Record, bibliography: Bibliography) -> list[str]:
    if result.plan is None:
        return []
    test, sentences = result.plan.test, []
    if test.method:
        sentences.append(f"{test.method.removesuffix('.')}{''.join(map(bibliography.cite, test.references))}.")
    sentences += result.facts.fit or ()
    if "contrast" in result.table:
        whole = result.details.rows is None
        names = list(result.table["contrast"].unique() if whole else result.settings.contrasts or ())
        if len(names) != 1:
            sentences.append(f"The contrasts{f' ({joined(names)})' if names else ''} of all features were one family.")
    return sentences


def _choices(result: Record) -> str:
    keys = list(as_settings(result.plan.choices)) if result.plan else []
    return f"These settings were chosen automatically, without regard to any p-value: {joined(keys)}." if keys else ""


def _null(result: Record, bibliography: Bibliography) -> list[str]:
    if not (result.plan and result.plan.scheme.resamples):
        return []
    seed = "" if result.facts.enumerated else f", seed {result.settings.seed}"
    scaled = ", with each statistic scaled to its null variance" if result.settings.scale else ""
    title = scheme_title(result.plan) + bibliography.cite(result.plan.scheme.reference)
    how = f"{title} ({resample_count(result)}{seed}){scaled}"
    return [f"The joint null distribution of the statistics was obtained by {how}."]


def _procedures(result: Record, bibliography: Bibliography) -> list[str]:
    settings = result.settings

    def cited(name: str) -> str:
        return PROCEDURES[name].title + bibliography.cite(PROCEDURES[name].reference)

    sentences = []
    for rate in dict.fromkeys(PROCEDURES[name].rate for name in settings.procedures):
        names = [name for name in settings.procedures if PROCEDURES[name].rate == rate]
        words = rate_words(names[0], settings)
        sentences.append(f"To control {words.name}, {words.label}, we used {joined(list(map(cited, names)))}.")
    if settings.lists:
        fwer, tppfp, fdr = map(cited, settings.lists)
        sentences.append(
            f"The FWER list was that of {fwer}. The TPPFP list joined it with the findings of {tppfp}, "
            f"and the FDR list joined it with those of {fdr}."
        )
    if any(PROCEDURES[name].kind == "augmentation" for name in settings.procedures):
        sentences.append(f"Augmentation started from {cited(settings.augment_from)}.")
    if is_resampled(result) and any(starting_entry(name, settings).kind == "marginal" for name in settings.procedures):
        source = "resampling" if settings.marginal == "raw" else "parametric"
        sentences.append(f"Marginal procedures adjusted the {source} p-values.")
    if any(starting_entry(name, settings).minp for name in settings.procedures):
        source = "each test's own p-values" if settings.minp == "parametric" else "resampling p-values"
        sentences.append(f"Procedures that compare p-values across resamples used {source}.")
    asymptotic = [PROCEDURES[name].title for name in settings.procedures if is_asymptotic(name, result)]
    if asymptotic:
        whose = "" if len(asymptotic) == len(settings.procedures) else f" by {joined(asymptotic)}"
        sentences.append(f"Error control{whose} is asymptotic.")
    sentences += [caveat for name in procedures_in_use(settings) for caveat in _caveats(PROCEDURES[name], result)]
    levels = " or ".join(f"{alpha:g}" for alpha in settings.alpha)
    if settings.intervals:
        sentences.append("Simultaneous confidence intervals were taken from the same resamples.")
    return [*sentences, f"A hypothesis was rejected when its adjusted p-value was at most {levels}."]


def _caveats(entry: ProcedureEntry, result: Record) -> Iterator[str]:
    if entry.capped:
        yield (
            f"By {entry.title}, there are never fewer findings than by {entry.parts}; it also rests on the test's own "
            f"p-values, and the union bound guarantees only {proven_multiple(entry.name, result)} its level."
        )
    if entry.simultaneous:
        yield f"The guarantee of {entry.title} holds for all stricter cut-offs at once."
    if entry.bound > 1:
        yield f"The measured error rate of {entry.title} can reach {entry.bound:g} times its level."


def provenance(result: Record) -> dict[str, Any]:
    record = result.provenance
    always = ["procedures", "alpha"]
    if result.plan:
        always.append("alternative")
    if is_resampled(result):
        always += ["resamples", "seed"]
    used = result.settings.only(Settings)
    return {
        "inputs": [(role, file_name(file["source"]), file["sha256"]) for role, file in record.inputs.items()],
        "settings": changed_settings(result) | {key: _spelled(used[key]) for key in always},
        "versions": record.versions or package_versions(),
    }


def changed_settings(result: Record) -> dict[str, str]:
    """Returns the settings that differ from their defaults, besides the input files."""
    record, fields = result.provenance, AnalysisConfig.declared()
    return {
        key: _spelled(value)
        for key, value in (record.reading | result.settings.only(Settings)).items()
        if key not in record.inputs and value != "" and _spelled(value) != _spelled(fields[key].default)
    }


def _spelled(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_spelled, value))
    if isinstance(value, dict):
        return "{" + "; ".join(f"{key}: {_spelled(item)}" for key, item in value.items()) + "}"
    if isinstance(value, float):
        return f"{value:.15g}"
    return file_name(value) if isinstance(value, str) else json.dumps(value, default=str)
