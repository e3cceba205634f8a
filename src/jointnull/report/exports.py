"""A result in the forms that are published: a workbook, the GWAS Catalog's table, and figures."""

import io
import math
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jointnull._util.files import atomic, write_text
from jointnull._util.progress import Progress, remark
from jointnull.errors import InputError, counted
from jointnull.io.tables import write_table
from jointnull.notices import issue
from jointnull.parsing.annotation import ALLELE, CHROMOSOME, FREQUENCY, OTHER_ALLELE, POSITION
from jointnull.plan import check_export
from jointnull.plots.kinds import KINDS
from jointnull.procedures.registry import LISTS, behind, shown_names
from jointnull.report.analysis import input_files, leading_view
from jointnull.report.gallery import figures_of
from jointnull.report.methods import Bibliography, methods_paragraph, provenance
from jointnull.report.plots import MOST_PARTS
from jointnull.report.privacy import public
from jointnull.result.record import Record
from jointnull.result.summary import estimate_meaning, rate_words
from jointnull.settings.choices import OUTCOMES

ROWS_IN_SHEET = 1_048_575  # Excel's limit, less the header
FIGURE_NAMES = [
    f"{name}.{ending}"
    for name in (*KINDS, *(f"volcano_{number + 1}" for number in range(MOST_PARTS)))
    for ending in ("pdf", "svg")
]
# The Catalog's numbers. Those above 24 are PLINK's, for the pseudoautosomal region and for mitochondria.
_CHROMOSOMES = {str(number): number for number in range(1, 25)} | {"X": 23, "XY": 23, "Y": 24, "M": 25, "MT": 25}
_CHROMOSOMES |= {"PAR1": 23, "PAR2": 23, "25": 23, "26": 25}
_ABSENT = "#NA"


def publish(result: Record, kind: str, path: Path, citation: str | None = None, synthetic: bool = False) -> list[Path]:
    """Writes one of `RESULT_EXPORTS` to this file, or the figures into this folder. Returns the files."""
    if kind == "figures":
        return list(_write_figures(result, path, synthetic))
    if kind == "xlsx":
        _write_workbook(result, path, citation, synthetic)
    else:
        table = gwas_table(result)
        gappy = table.columns[table.isna().any()]
        write_table(
            path, table.assign(**{name: table[name].astype(object).mask(table[name].isna(), _ABSENT) for name in gappy})
        )
    return [path]


def _write_figures(result: Record, folder: Path, synthetic: bool) -> Iterator[Path]:
    from jointnull.plots.style import add_remark, pdf, svg  # matplotlib is slow to import

    for name, figure in figures_of(leading_view(result)):
        if synthetic:
            add_remark(figure, "synthetic data")
        write_text(folder / f"{name}.svg", svg(figure))
        with atomic(folder / f"{name}.pdf") as file:
            file.write(pdf(figure))
        yield from (folder / f"{name}.{ending}" for ending in ("svg", "pdf"))


def gwas_table(result: Record) -> pd.DataFrame:
    """Returns the columns of GWAS-SSF, in its order, for the tested variants on the human chromosomes."""
    if result.plan is None:
        raise InputError("`gwas_ssf` needs effects and alleles, which a table of p-values lacks. Remove it.")
    check_export("gwas_ssf", result.plan, result.table.columns, result.provenance.reading.get("coding"))
    table = result.table[result.table["p_parametric"].notna()]
    numbers = table[CHROMOSOME].astype(str).str.upper().str.removeprefix("CHR").map(_CHROMOSOMES)
    if unplaced := int((~(is_placed := numbers.notna() & (table[POSITION] > 0))).sum()):
        remark(f"`gwas_ssf` leaves out {counted(unplaced, 'variant')} without a place on a human chromosome.")
    if result.facts.groups:  # the table has no place to say which way its effects point
        remark(f"`gwas_ssf`: {estimate_meaning(result)} To turn that round, give `levels` with the controls first.")
        issue(own for own in result.warnings if "levels" in own.remedy)
    table, ids = table[is_placed], table.index[is_placed].to_series()
    columns = {
        "chromosome": numbers[is_placed].astype(np.int64),
        "base_pair_location": table[POSITION],
        "effect_allele": table[ALLELE].str.upper(),
        "other_allele": table[OTHER_ALLELE].str.upper(),
        "beta": table["estimate"],
        "standard_error": table["se"],
        "effect_allele_frequency": table.get(FREQUENCY, np.nan),
        "p_value": table["p_parametric"],
        "rsid": ids.where(ids.str.fullmatch(r"rs\d+")),
        "n": table["n"].astype(np.int64),
    }
    return pd.DataFrame(columns).sort_values(["chromosome", "base_pair_location"], kind="stable", ignore_index=True)


def _write_workbook(whole: Record, path: Path, citation: str | None, synthetic: bool) -> None:
    import xlsxwriter

    view, content = leading_view(whole), io.BytesIO()
    table, names = view.result.table, shown_names(whole.settings)
    names = names[: len(LISTS)] if whole.settings.lists else names
    marks = pd.DataFrame({f"in_{name}": table[f"p_{name}"] <= view.alpha for name in names})
    findings = pd.concat([marks, table], axis=1).iloc[view.ranking[marks.any(axis=1).to_numpy()[view.ranking]]]
    tables = {"Findings": findings, "All results": table}
    tables |= {"Sets": whole.of_sets.table} if whole.of_sets else {}
    if (outcomes := whole.outcomes) is not None:
        tables |= {"Pairs": whole.table} if whole.facts.family == OUTCOMES else {"Outcomes": outcomes}
    progress = Progress("Writing the workbook", sum(map(len, tables.values())))
    with xlsxwriter.Workbook(content, {"constant_memory": True, "use_zip64": True}) as book:
        for name, own in tables.items():
            for number, start in zip(count(1), range(0, max(len(own), 1), ROWS_IN_SHEET)):
                sheet = book.add_worksheet(name if number == 1 else f"{name} {number}")
                _fill(book, sheet, own.iloc[start : start + ROWS_IN_SHEET].reset_index(), progress)
        sheet, wrapped = book.add_worksheet("Methods"), book.add_format({"text_wrap": True, "valign": "top"})
        sheet.set_column(0, 0, 22, wrapped)
        sheet.set_column(1, 1, 120, wrapped)
        for row, cells in enumerate(_methods(view.result, names, citation, synthetic)):
            for column, text in enumerate(cells):
                sheet.write_string(row, column, text)
    with atomic(path) as file:
        file.write(content.getvalue())


def _fill(book: Any, sheet: Any, table: pd.DataFrame, progress: Progress) -> None:
    """Writes text as text, so that no label becomes a formula, a date or a link."""
    bold = book.add_format({"bold": True})
    for column, name in enumerate(table):
        sheet.set_column(column, column, max(12 if column else 20, len(name) + 3))
        sheet.write_string(0, column, name, bold)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
    for row, cells in enumerate(zip(*(own.tolist() for _, own in table.items()), strict=True), 1):
        for column, cell in enumerate(cells):
            if isinstance(cell, bool):
                sheet.write_boolean(row, column, cell)
            elif isinstance(cell, int | float) and math.isfinite(cell):
                sheet.write_number(row, column, cell)
            elif not pd.isna(cell) and cell != "":
                sheet.write_string(row, column, str(cell))
        progress()


def _methods(result: Record, names: list[str], citation: str | None, synthetic: bool) -> Iterator[tuple[str, str]]:
    sources, origin, files = Bibliography(), provenance(result), input_files(result)
    yield "Methods", public(methods_paragraph(result, citation, synthetic, sources), files)
    yield "Estimates", " ".join([estimate_meaning(result), *result.facts.remarks]).strip()
    for name in names:
        rate = rate_words(behind(name, result.settings), result.settings)
        yield (
            f"in_{name}",
            f"True if p_{name} is at most {result.settings.alpha[0]:g}. That level limits {rate.meaning.rstrip(',')}.",
        )
    yield from (("Warning", public(warning, files)) for warning in result.warnings)
    yield from ((f"Reference {number}", text) for number, text in enumerate(sources.references, 1))
    yield from ((f"Input: {role}", f"{source}, SHA-256 {digest}") for role, source, digest in origin["inputs"])
    yield from ((f"Setting: {key}", value) for key, value in origin["settings"].items())
