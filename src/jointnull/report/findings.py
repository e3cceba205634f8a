"""The findings of each procedure at each level, counted over the whole table, and grouped into loci."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jointnull._util.arrays import Bools, Floats
from jointnull.errors import counted
from jointnull.parsing.annotation import ALLELE, CHROMOSOME, FREQUENCY, OTHER_ALLELE, POSITION
from jointnull.plots.view import View
from jointnull.procedures.passes import CAP
from jointnull.procedures.registry import PROCEDURES
from jointnull.report.wording import conditions, promise, uses_null
from jointnull.result.record import BY_HYPOTHESIS, Record
from jointnull.result.summary import monte_carlo_error, share_error

USUAL_LEVELS = (0.001, 0.01, 0.05, 0.1, 0.2)
STANDARD_ERRORS = 2  # how near the level a p-value must be for Monte Carlo error to flip it
TRUTHS = ("planted", "linked", "unrelated")
MOST_LOCI = 50


@dataclass(frozen=True)
class Findings:
    count: int
    false: int | None  # known only for synthetic data
    headline: str
    guarantee: str
    remarks: str


def offered_levels(result: Record) -> list[float]:
    return sorted({*result.settings.alpha, *USUAL_LEVELS})


def error_of(view: View) -> Floats:
    """Returns the Monte Carlo error of each adjusted p-value: 0 where no random draw went into it."""
    result, name = view.result, view.source
    if view.has(f"mcse_{view.procedure}"):
        return np.nan_to_num(view.column(f"mcse_{view.procedure}"))
    if not uses_null(name, result):
        return np.zeros(len(view.adjusted))
    raw = view.column("p_raw")
    raw_error = share_error(raw, result.facts.resamples)
    return np.nan_to_num(monte_carlo_error(name, result.settings, result.facts, view.adjusted, raw, raw_error))


def could_flip(view: View, error: Floats) -> Bools:
    """No seed can remove a finding that a cap admits, or move a p-value that a cap has set by much."""
    near = (error > 0) & (view.adjusted < 1) & (np.abs(view.adjusted - view.alpha) <= STANDARD_ERRORS * error)
    cap = view.result.details.by_products.get(CAP + view.source)
    return near & (cap[BY_HYPOTHESIS] > np.maximum(view.alpha, view.adjusted)) if cap else near


def describe(view: View, borderline: Bools, truths: dict[str, Bools]) -> Findings:
    result, name, count = view.result, view.source, int(view.found.sum())
    among = f"{counted(result.facts.tested, 'hypothesis', 'hypotheses')} tested"
    if result.details.rows is not None:
        among = f"a subset of {len(result.table):,}, adjusted for all {among}"
    headline = (
        f"{counted(count, 'finding') if count else 'No findings'} among {among}, "
        f"by {view.title} at level {view.alpha:g}."
    )
    remarks = [_against_truth(view, truths), _flips(view, borderline)]
    if result.details.rows is not None and PROCEDURES[name].rate in ("TPPFP", "FDR"):
        remarks.append("The share of false findings is limited in the whole result, and may be larger in a subset.")
    if not count:
        remarks.append("Finding nothing is no proof that there is no effect.")
    if PROCEDURES[name].kind == "augmentation" and PROCEDURES[name].rate == "gFWER" and result.settings.k:
        remarks.append(f"This procedure counts the top {result.settings.k} as findings whatever the data say.")
    false = int(np.sum(truths.get("unrelated", False) & view.found)) if truths else None
    guarantee = f"{promise(name, view.alpha, result)} {conditions(name, result)}"
    return Findings(count, false, headline, guarantee, " ".join(filter(None, remarks)))


def _flips(view: View, borderline: Bools) -> str:
    lost, gained = int((borderline & view.found).sum()), int((borderline & ~view.found).sum())
    changes = [f"{verb} {counted(n, 'finding')}" for verb, n in (("remove", lost), ("add", gained)) if n]
    return f"Monte Carlo error could {' or '.join(changes)}; more resamples would narrow it." if changes else ""


def _against_truth(view: View, truths: dict[str, Bools]) -> str:
    if not truths:
        return ""
    found = {truth: int((rows & view.found).sum()) for truth, rows in truths.items()}
    parts = (
        [f"{found['planted']:,} of the {int(truths['planted'].sum()):,} planted effects"] if "planted" in found else []
    )
    if "linked" in found:
        parts.append(f"{counted(found['linked'], 'feature')} linked to a planted one")
    parts += [f"{count:,} marked {truth!r}" for truth, count in found.items() if count and truth not in TRUTHS]
    false = found.get("unrelated", 0)
    parts.append(counted(false, "false finding") if false else "no false finding")
    return f"Against the synthetic truth: {', '.join(parts[:-1])}{' and ' if parts[:-1] else ''}{parts[-1]}."


def loci_table(view: View) -> dict[str, Any] | None:
    """Returns a row for each locus, the strongest first. A column that the result can't fill is left out."""
    if not len(view.leads):
        return None
    table, rows = view.result.table, view.leads[:MOST_LOCI]
    leads, names = table.iloc[rows], view.loci[rows]
    members = table[view.loci != ""].groupby(view.loci[view.loci != ""])
    text: dict[str, Any] = {}
    if POSITION in table:
        placed = table[POSITION].where(table[POSITION] > 0)[view.loci != ""]
        spans = placed.groupby(view.loci[view.loci != ""]).agg(["min", "max"]).loc[names]
        text["Chromosome"] = leads[CHROMOSOME]
        text["Position"] = [f"{place:,}" if place > 0 else "" for place in leads[POSITION]]
        text["Span"] = [f"{low:,.0f} to {high:,.0f}" if high > low else "" for low, high in spans.to_numpy()]
    if OTHER_ALLELE in table:
        text["Alleles"] = leads[ALLELE] + "/" + leads[OTHER_ALLELE]
    numbers = {
        "Findings": members.size().loc[names].to_numpy(),
        "Frequency": view.column(FREQUENCY)[rows],
        "Estimate": view.column("estimate")[rows],
        "Unadjusted p": view.column(f"p_{view.unadjusted}")[rows],
        "Adjusted p": view.adjusted[rows],
    }
    return {
        "names": list(leads.index),
        "text": {title: list(cells) for title, cells in text.items() if any(cells)},
        "numbers": {
            title: ["" if pd.isna(value) else str(value) for value in values]
            for title, values in numbers.items()
            if not pd.isna(values).all()
        },
        "total": len(view.leads),
    }
