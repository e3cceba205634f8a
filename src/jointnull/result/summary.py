"""A result in a few lines, as text and as HTML, and what its error rates and their Monte Carlo errors are."""

import json
from collections.abc import Mapping
from html import escape
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jointnull._util.arrays import Array, Floats
from jointnull.errors import counted
from jointnull.procedures.registry import LISTS, PROCEDURES, starting_entry
from jointnull.result.record import Facts, Record
from jointnull.settings.choices import OUTCOMES, as_settings
from jointnull.settings.procedures import ProcedureSettings
from jointnull.statistics.genetics.entries import ASSOCIATION

SHOWN_ROWS = 10
LOCUS = "locus"  # the table's column


class RateWords(NamedTuple):
    label: str  # such as TPPFP(0.1)
    name: str
    meaning: str


def percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def rate_words(procedure: str, settings: ProcedureSettings) -> RateWords:
    """Returns the name and meaning of the error rate that a procedure controls."""
    k, q, loss = settings.k, settings.q, settings.loss
    any_false = "the chance of even one false finding"
    return {
        "FWER": RateWords("FWER", "the family-wise error rate", any_false),
        "gFWER": RateWords(
            f"gFWER({k})",
            "the generalized family-wise error rate",
            f"the chance of more than {counted(k, 'false finding')}" if k else any_false,
        ),
        "TPPFP": RateWords(
            f"TPPFP({q:g})",
            "the tail probability of the proportion of false positives",
            f"the chance that more than {percent(q)} of the findings are false",
        ),
        "FDR": RateWords("FDR", "the false discovery rate", "the expected share of the findings that are false"),
        "PCER": RateWords(
            "PCER",
            "the per-comparison error rate",
            "the expected number of false findings, as a share of all hypotheses tested,",
        ),
        "loss": RateWords(
            "mean loss" if loss else "mean false positives",
            "the expected value of a function of the number of false positives",
            f"the expected loss, {loss}," if loss else "the expected number of false findings",
        ),
    }[PROCEDURES[procedure].rate]


def monte_carlo_error(
    procedure: str, settings: ProcedureSettings, facts: Facts, adjusted: Floats, raw: Floats, raw_error: Floats
) -> Floats:
    """Returns the standard error of adjusted p-values that rest on the null; for means of proportions, an upper
    bound."""
    start = starting_entry(procedure, settings)
    if facts.enumerated and start.kind != "empirical Bayes":  # which guesses at random even then
        return 0.0 * adjusted
    with np.errstate(all="ignore"):
        if start.kind == "marginal":  # it multiplies the raw p-value, and its error with it
            return adjusted * raw_error / raw
        error = share_error(adjusted, facts.resamples)
        if not start.minp or settings.minp == "parametric":
            return error
        # MinP magnifies the error of the raw p-value. The slope is that of 1 - (1 - raw) ** n through this point.
        return np.fmax(error, raw_error * np.log1p(-adjusted) / np.log1p(-raw) * (1 - adjusted) / (1 - raw))


def share_error(shares: Floats, among: Array | int) -> Floats:
    return np.sqrt(shares * (1 - shares) / among)


def summary(result: Record) -> pd.DataFrame:
    table, settings = result.of_family().table, result.settings
    rows = {
        name: {
            "controls": rate_words(name, settings).label if name in PROCEDURES else "",
            **{f"findings_{alpha:g}": int((table[f"p_{name}"] <= alpha).sum()) for alpha in settings.alpha},
            "smallest_p": table[f"p_{name}"].min(),
        }
        for name in settings.procedures
        if f"p_{name}" in table
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("procedure")


def _headline(result: Record) -> str:
    facts, settings = result.facts, result.settings
    size = counted(facts.hypotheses, "hypothesis", "hypotheses")
    if result.details.rows is not None and facts.family != OUTCOMES:
        size = f"{len(result.table):,} of {size}"
    parts = [size, f"{facts.tested:,} tested"]
    parts += ["from p-values"] if facts.samples is None else [counted(facts.samples, "sample"), str(settings.test)]
    if facts.resamples:
        drawn = "enumerated" if facts.enumerated else f"seed {settings.seed}"
        parts.append(f"{settings.resampling} ({counted(facts.resamples, 'resample')}, {drawn})")
    return "Result: " + ", ".join(parts)


def spelled(settings: Mapping[str, Any]) -> list[str]:
    """Spells settings as lines of a config."""
    return [f"{key}: {json.dumps(value)}".replace('"', "") for key, value in settings.items()]


def choice_lines(result: Record) -> list[str]:
    """Returns what `test: auto` chose and why, and the settings that repeat it."""
    choices = result.plan.choices if result.plan else ()
    lines = [f"Chose {spelled({choice.key: choice.value})[0]}. {choice.reason}" for choice in choices]
    return [*lines, f"To repeat these choices, set {'; '.join(spelled(as_settings(choices)))}."] if choices else []


def counts_by_contrast(result: Record) -> pd.DataFrame:
    """Counts each contrast's or term's findings at the first level. They share one error rate."""
    table, settings = result.table, result.settings
    names = [f"p_{name}" for name in (LISTS if settings.lists else settings.procedures) if f"p_{name}" in table]
    if "contrast" not in table:
        return pd.DataFrame()
    return (table[names] <= settings.alpha[0]).groupby(table["contrast"], sort=False).sum()


def contrast_lines(result: Record) -> list[str]:
    counts = counts_by_contrast(result)
    parts = {name: ", ".join(f"{count:,} by {key}" for key, count in row.items()) for name, row in counts.iterrows()}
    return [f"{name}: {own}." for name, own in parts.items()]


def list_lines(result: Record) -> list[str]:
    """Counts the findings of the nested lists."""
    table, alpha = result.table, result.settings.alpha[0]
    counts = [f"{int((table[f'p_{name}'] <= alpha).sum()):,} by p_{name}" for name in LISTS if f"p_{name}" in table]
    return [f"Findings at level {alpha:g}: {', '.join(counts)}."] if counts else []


def outcome_lines(result: Record) -> list[str]:
    if (table := result.outcomes) is None:
        return []
    alpha = result.settings.alpha[0]
    counts = ", ".join(f"{int((table[f'p_{name}'] <= alpha).sum()):,} by p_{name}" for name in LISTS)
    return [f"Of {counted(len(table), 'outcome')}, those that go with some feature at level {alpha:g}: {counts}."]


def set_lines(result: Record) -> list[str]:
    return result.of_sets.lines(result.settings.alpha[0]) if result.of_sets else []


def as_text(result: Record) -> str:
    findings = summary(result).to_string(float_format="{:.3g}".format)
    lines = filter(
        None,
        [
            _headline(result),
            *list_lines(result),
            *contrast_lines(result),
            *choice_lines(result),
            estimate_meaning(result),
            findings,
            *association_lines(result),
            *set_lines(result),
            *outcome_lines(result),
        ],
    )
    return "\n".join([*lines, *(f"Warning: {message}" for message in result.warnings)])


def as_html(result: Record) -> str:
    table = result.of_family().table
    keys = [name for name in (f"p_{result.settings.procedures[0]}", "p_parametric", "p_raw") if name in table]
    top = table.loc[table[keys].sort_values(keys, kind="stable").index[:SHOWN_ROWS]].dropna(axis=1, how="all")
    tables = [frame.to_html(escape=True, na_rep="", float_format="{:.3g}".format) for frame in (summary(result), top)]
    choices = "".join(
        f"<p>{escape(line)}</p>"
        for line in [
            *list_lines(result),
            *contrast_lines(result),
            *choice_lines(result),
            *association_lines(result),
            *set_lines(result),
            *outcome_lines(result),
        ]
    )
    warnings = "".join(f"<p><b>Warning:</b> {escape(message)}</p>" for message in result.warnings)
    # Notebooks would read the text between two dollar signs as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(_headline(result))}</b> '
        f"{escape(estimate_meaning(result))}</p>{choices}{tables[0]}{warnings}"
        f"<p>The most significant {len(top)} of {len(table):,} rows:</p>{tables[1]}</div>"
    )


def _scale_words(result: Record) -> str:
    settings, response = result.settings, result.plan and result.plan.test.response
    scales = {
        "median": ", as a log fold change",
        "log2": ", in log2",
        "logit": ", in logits",
    }  # `median` keeps the base of logarithms
    usual = ", as a log2 fold change" if settings.normalize and not settings.feature_transform else ""
    scale = scales.get(settings.feature_transform or settings.normalize or "", usual)
    return scale if response == "feature" and not settings.ranks else ""


def estimate_meaning(result: Record) -> str:
    """Says which way an estimate points, where that is a convention."""
    estimates = result.table.get("estimate", pd.Series())
    if not (result.plan and result.plan.test.estimate) or (len(estimates) and estimates.isna().all()):
        return ""
    settings, scale = result.settings, _scale_words(result)
    if settings.contrasts or len(result.facts.groups) > 2:
        return f"An estimate is that contrast of the groups' means{scale}."
    words = dict(zip(("first", "second"), result.facts.groups or ("the first group", "the second"), strict=False))
    words |= {
        "mean": "mean rank" if result.settings.ranks else "mean",
        "outcome": ", ".join(result.facts.columns.get("outcome", ["the outcome"])),
    }
    meaning = result.plan.test.estimate.format(**words)
    if OUTCOMES in result.facts.columns and result.plan.test.has_groups:
        return f"An estimate is {meaning.replace('“', '').replace('”', '')}{scale}, or a slope for a numeric outcome."
    return f"An estimate is {meaning}{scale}."


def estimate_title(result: Record) -> str:
    """Returns an estimate's direction and unit, for an axis."""
    meaning = estimate_meaning(result).removeprefix("An estimate is ").removesuffix(".")
    return (
        f"Estimate: {meaning.replace('that contrast', 'the contrast')}"
        if meaning
        else f"Estimate{' of the term' * bool(result.settings.formula)}{_scale_words(result)}"
    )


def association_lines(record: Record) -> list[str]:
    found = {name: float(value) for name, value in record.details.by_products.get(ASSOCIATION, {}).items()}
    lines = list(record.facts.remarks)
    if "inflation" in found:
        lines.append(
            f"The {'highest ' * (OUTCOMES in record.facts.columns)}inflation factor is {found['inflation']:.2f}."
        )
    if "threshold" in found:
        lines.append(
            f"At level {record.settings.alpha[0]:g}, this study's own genome-wide threshold is p = "
            f"{found['threshold']:.2g}, as for {found['effective_tests']:,.0f} independent tests. Bonferroni's is "
            f"{found['bonferroni']:.2g}."
        )
    if LOCUS in record.table and (leads := [lead for lead in record.table[LOCUS] if lead]):
        count = len(set(leads))
        lines.append(
            f"The findings of {record.settings.procedures[0]} lie in {count:,} {'locus' if count == 1 else 'loci'}."
        )
    return lines
