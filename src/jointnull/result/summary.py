"""A result in a few lines, as text and as HTML."""

from html import escape
from typing import TYPE_CHECKING

import pandas as pd

from jointnull.errors import counted
from jointnull.procedures.registry import PROCEDURES
from jointnull.settings.procedures import ProcedureSettings

if TYPE_CHECKING:
    from jointnull.result.record import Result

SHOWN_ROWS = 10


def _error_rate(name: str, settings: ProcedureSettings) -> str:
    rate = PROCEDURES[name].rate if name in PROCEDURES else ""
    loss = "mean loss" if settings.loss else "mean false positives"
    return {"gFWER": f"gFWER({settings.k})", "TPPFP": f"TPPFP({settings.q:g})", "loss": loss}.get(rate, rate)


def summary(table: pd.DataFrame, settings: ProcedureSettings) -> pd.DataFrame:
    rows = {
        name: {
            "controls": _error_rate(name, settings),
            **{f"findings_{alpha:g}": int((table[f"p_{name}"] <= alpha).sum()) for alpha in settings.alpha},
            "smallest_p": table[f"p_{name}"].min(),
        }
        for name in settings.procedures
        if f"p_{name}" in table
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("procedure")


def _headline(result: "Result") -> str:
    facts, settings = result._facts, result.settings
    total = facts.get("hypotheses", len(result.table))
    size = f"{len(result.table):,} of " * ("subset" in result._details) + counted(total, "hypothesis", "hypotheses")
    parts = [size, f"{facts.get('tested', total):,} tested"]
    parts += [counted(facts["samples"], "sample"), str(settings.test)] if "samples" in facts else ["from p-values"]
    if facts.get("resamples"):
        drawn = "enumerated" if facts.get("enumerated") else f"seed {settings.seed}"
        parts.append(f"{settings.resampling} ({counted(facts['resamples'], 'resample')}, {drawn})")
    return "Result: " + ", ".join(parts)


def as_text(result: "Result") -> str:
    findings = result.summary().to_string(float_format="{:.3g}".format)
    return "\n".join([_headline(result), findings, *(f"Warning: {message}" for message in result.warnings)])


def as_html(result: "Result") -> str:
    table = result.table
    keys = [name for name in (f"p_{result.settings.procedures[0]}", "p_parametric", "p_raw") if name in table]
    top = table.loc[table[keys].sort_values(keys, kind="stable").index[:SHOWN_ROWS]].dropna(axis=1, how="all")
    tables = [frame.to_html(escape=True, na_rep="", float_format="{:.3g}".format) for frame in (result.summary(), top)]
    warnings = "".join(f"<p><b>Warning:</b> {escape(message)}</p>" for message in result.warnings)
    # Notebooks would read the text between two dollar signs as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(_headline(result))}</b></p>{tables[0]}{warnings}'
        f"<p>The most significant {len(top)} of {len(table):,} rows:</p>{tables[1]}</div>"
    )
