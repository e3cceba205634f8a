"""What the page says of a calibration, of the paper's tables, and of a user's own simulation."""

from pathlib import Path
from typing import Any

import pandas as pd

from jointnull.calibration.verdicts import ABOVE, NOT_TESTABLE, share_of_runs
from jointnull.notices import Notice, notice
from jointnull.plots.view import procedure_title
from jointnull.procedures.registry import PROCEDURES, controlled_rate
from jointnull.report.findings import STANDARD_ERRORS
from jointnull.report.gallery import Gallery
from jointnull.report.methods import Bibliography
from jointnull.settings.simulation import Simulation

CAPTION = (
    "How often each procedure erred on data without any effect, with its 95% interval. "
    "An interval wholly to the right of its level means too many false findings."
)

HEADINGS = {"eb_tppfp": "TPPFP", "aug_tppfp": "Augmentation", "lr_restricted": "LR restricted"}  # the paper's
MEASURES = {"type1": "Type I error", "power": "Power"}
DESIGNS = ("stated", "equicorrelated")

MEANS = ("fdr", "pcer")  # the other rates are chances
MOST_FIGURES = 12
MOST_ROWS = 600


def calibration_part(path: Path, gallery: Gallery) -> dict[str, Any]:
    from jointnull.plots.studies import calibration  # matplotlib is slow to import

    table = pd.read_csv(path, sep="\t").fillna({"advice": ""})
    table["title"] = table["procedure"].map(procedure_title)
    tested, runs = table[table["verdict"] != NOT_TESTABLE], int(table["runs"].max())
    untested = table[table["verdict"] == NOT_TESTABLE]
    methods = f"Error rates under the complete null were checked on {runs:,} null data sets made from the data."
    return {
        "runs": runs,
        "rows": tested.to_dict("records"),
        "untested": [(_named(rows, table), advice) for advice, rows in untested.groupby("advice", sort=False)],
        "warnings": [_warning(rows) for _, rows in table[table["verdict"] == ABOVE].groupby("procedure", sort=False)],
        "picture": gallery.add("calibration", calibration(tested), "Calibration", CAPTION) if len(tested) else None,
        "methods": methods if len(tested) else "",
    }


def _named(rows: pd.DataFrame, table: pd.DataFrame) -> list[str]:
    """Returns the rows' procedures, with their levels where a procedure's other levels fared differently."""
    return [
        title if len(own) == (table["title"] == title).sum() else f"{title} at {', '.join(map('{:g}'.format, own))}"
        for title, own in rows.groupby("title", sort=False)["alpha"].agg(list).items()
    ]


def _warning(rows: pd.DataFrame) -> Notice:
    first = rows.iloc[0]
    text = (
        f"On null data made from these data, {first['title']} erred in {first['rate']:.1%} of the runs "
        f"({first['low']:.1%} to {first['high']:.1%}), above its level of {first['alpha']:g}. {first['advice']}"
    )
    return notice("failed-calibration", text, [first["procedure"]])


def paper_section(path: Path, runs: int, gallery: Gallery, sources: Bibliography) -> dict[str, Any]:
    from jointnull.plots.studies import against_published

    table = pd.read_csv(path, sep="\t", dtype={"shift": str})
    caption = (
        "Each point is one cell of the tables, with two Monte Carlo standard errors either way. "
        "A point on the dashed line equals the published value."
    )
    return {
        "runs": runs,
        "citation": sources.cite(PROCEDURES["eb_tppfp"].reference),
        "headings": list(HEADINGS.values()),
        "tables": [_in_paper_shape(number, rows) for number, rows in table.groupby("table")],
        "gaps": [_gaps(hypotheses, rows) for hypotheses, rows in table.groupby("m")],
        "pictures": [
            gallery.add(name, against_published(table, name, label), f"{label} against the paper", caption)
            for name, label in reversed(MEASURES.items())
        ],
    }


def _in_paper_shape(number: int, rows: pd.DataFrame) -> dict[str, Any]:
    cells = rows.set_index(["alpha", "procedure", "design"])
    lines = []
    for alpha in sorted(rows["alpha"].unique()):
        for measure, label in MEASURES.items():
            values = []
            for procedure in HEADINGS:
                ours = [cells.loc[alpha, procedure, design] for design in DESIGNS]
                simulated = [(cell[measure], cell[f"{measure}_se"]) for cell in ours]
                values.append({"published": ours[0][f"published_{measure}"], "ours": simulated})
            lines.append({"alpha": alpha, "label": label, "cells": values})
    first = rows.iloc[0]
    shift = " and ".join(" for ".join(reversed(part.split("x"))) for part in first["shift"].split("+"))
    title = f"{first['m']} hypotheses, {first['null_fraction']:.0%} of them null, the others shifted by {shift}"
    return {"number": number, "title": title, "lines": lines}


def _gaps(hypotheses: int, rows: pd.DataFrame) -> dict[str, Any]:
    """Returns the largest distance from the published values, by measure and design."""
    gaps = {
        name: (rows[name] - rows[f"published_{name}"]).abs().groupby(rows["design"]).max().to_dict()
        for name in MEASURES
    }
    return {"hypotheses": hypotheses, "first": rows["table"].min(), "last": rows["table"].max(), **gaps}


def simulation_section(path: Path, settings: Simulation, gallery: Gallery) -> dict[str, Any]:
    from jointnull.plots.studies import simulation_curves

    table = pd.read_csv(path, sep="\t", dtype={"note": str}).fillna({"note": ""})
    keys = [*table.columns[: table.columns.get_loc("procedure")], "alpha"]
    varied = [key for key in keys if table[key].nunique() > 1]
    across = _across(table, varied)
    others = [key for key in varied if key != across]
    slices = list(table.groupby(others, sort=False, dropna=False)) if others else [((), table)]
    pictures = []
    for number, (values, part) in enumerate(slices[:MOST_FIGURES], 1):
        heading = _spelled(dict(zip(others, values, strict=True)))
        title = f"Error and power by {across.replace('_', ' ')}{f' ({heading})' if heading else ''}"
        caption = "Each error rate should stay below the dashed level. Bars reach two standard errors either way."
        pictures.append(gallery.add(f"{path.stem}-{number}", simulation_curves(part, across, heading), title, caption))
    rows = [_row(row, varied) for row in table.to_dict("records")]
    return {
        "name": path.stem,
        "runs": settings.runs,
        "seed": settings.seed,
        "k": settings.k,
        "q": settings.q,
        "fixed": _spelled({key: table[key].dropna().iloc[0] for key in keys if table[key].nunique() == 1}),
        "varied": varied,
        "rows": rows[:MOST_ROWS],
        "total": len(rows),
        "judged": sum(bool(row["controlled"]) and not pd.isna(row[row["controlled"]]) for row in rows),
        "above": sum(row["above"] for row in rows),
        "pictures": pictures,
        "slices": len(slices),
    }


def _across(table: pd.DataFrame, varied: list[str]) -> str:
    """Returns the key that makes the best curves: a number with many values, which every scenario has."""
    usable = [key for key in varied if key != "alpha" and table[key].notna().all()] or ["alpha"]
    return max(usable, key=lambda key: (pd.api.types.is_numeric_dtype(table[key]), table[key].nunique()))


def _value(value: Any) -> str:
    return "" if pd.isna(value) else value if isinstance(value, str) else f"{value:.10g}"


def _spelled(values: dict[str, Any]) -> str:
    return "; ".join(f"{key.replace('_', ' ')}: {_value(value)}" for key, value in values.items() if _value(value))


def _row(row: dict[str, Any], varied: list[str]) -> dict[str, Any]:
    rate = controlled_rate(row["procedure"])
    return row | {
        "scenario": [_value(row[key]) for key in varied],
        "title": procedure_title(row["procedure"]),
        "controlled": rate,
        "above": bool(rate and _is_above(row, rate)),
    }


def _is_above(row: dict[str, Any], rate: str) -> bool:
    """Judges a chance by the exact binomial test, as calibration does, and a mean by its standard error."""
    if rate in MEANS or pd.isna(row[rate]):
        return bool(row[rate] - STANDARD_ERRORS * row[f"{rate}_se"] > row["alpha"])
    return bool(share_of_runs(round(row[rate] * row["runs"]), int(row["runs"])).low > row["alpha"])
