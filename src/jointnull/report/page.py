"""One self-contained page for a result, or for all the analyses and simulations of a config."""

import re
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from jointnull._util.files import WORKFLOW_ROOT, PathLike, write_text
from jointnull.errors import InputError, counted
from jointnull.report.analysis import NO_EXTRAS, Extras, analysis_section, stored_section
from jointnull.report.gallery import Gallery
from jointnull.report.methods import Bibliography
from jointnull.report.packing import plotting_library
from jointnull.report.studies import paper_section, simulation_section
from jointnull.report.table import number
from jointnull.result.folder import package_versions
from jointnull.result.record import Record
from jointnull.settings.config import Config

GROWTH = 2  # a row takes fewer than this many times its bytes in results.tsv
LEAST_NEED = 600_000  # bytes for a small table, whose sets and values need room too
TABLE_BYTES = 3_000_000  # for the rows of all analyses together, before compression


def write_report(record: Record, path: PathLike, name: str = "analysis", extras: Extras = NO_EXTRAS) -> None:
    """Writes the page of one result. It writes no other file, and names none."""
    path, sources = Path(path).expanduser(), Bibliography()
    if path.is_dir() or any(parent.is_file() for parent in path.parents):
        raise InputError(f"{path}: a report is one file, and can't be written here. Name one such as report.html.")
    plotting_library()
    gallery = Gallery(synthetic=extras.truth is not None)
    section = analysis_section(record.in_order(), name, gallery, TABLE_BYTES, sources, extras)
    _write(path, sources, analyses=[section], paper=None, simulations=[], in_folder=False)


def write_workflow_report(config: Config, results: Path, truths: Mapping[str, str], path: Path) -> None:
    """`results` holds a folder for each analysis, and gains `figures`. `truths` gives the truth files, by analysis."""
    plotting_library()
    sources, budgets = Bibliography(), _budgets([results / name for name in config.analyses])
    analyses = [
        stored_section(results / name, analysis, truths.get(name), budgets[name], sources)
        for name, analysis in config.analyses.items()
    ]
    studies, gallery = results / "simulation", Gallery(results / "figures" / "simulation", synthetic=True)
    (results / "figures").mkdir(exist_ok=True)
    study = config.paper_study()
    _write(
        path,
        sources,
        analyses=analyses,
        paper=paper_section(studies / "paper_tables.tsv", study.runs, gallery, sources) if study else None,
        simulations=[
            simulation_section(studies / f"{name}.tsv", settings, gallery)
            for name, settings in config.simulations.items()
        ],
        in_folder=True,
    )


def _write(path: Path, sources: Bibliography, **parts: Any) -> None:
    page = _templates().get_template("report.html.j2")
    parts |= {"library": plotting_library(), "today": date.today()}
    write_text(path, page.render(references=sources.references, versions=package_versions(), **parts))


def _budgets(folders: list[Path]) -> dict[str, int]:
    """Equal shares of the bytes, with what a small table leaves over going to the larger ones."""
    needs = {folder.name: LEAST_NEED + GROWTH * (folder / "results.tsv").stat().st_size for folder in folders}
    budgets: dict[str, int] = {}
    left = TABLE_BYTES
    for name in sorted(needs, key=needs.__getitem__):
        budgets[name] = left // (len(needs) - len(budgets))
        left -= min(needs[name], budgets[name])
    return budgets


def _templates() -> Environment:
    loader = FileSystemLoader(WORKFLOW_ROOT / "report")
    templates = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    templates.filters |= {"number": number, "counted": counted, "commas": "{:,}".format, "prose": _prose}
    return templates


def _prose(message: str) -> Markup:
    """Returns a message of ours, with its `keys` set as code. Any labels in it stay text."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(message))))
