"""`jointnull adjust`, which writes its input's cells as typed, and the adjusted p-values."""

import math
import sys
from itertools import count
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated

import numpy as np
import typer

from jointnull._util.arrays import Array, Floats
from jointnull.cli.keys import described, parse_options
from jointnull.errors import InputError
from jointnull.notices import Notice, notice
from jointnull.parsing.numerals import is_numeral
from jointnull.procedures.registry import PROCEDURES
from jointnull.settings.config import AnalysisConfig
from jointnull.settings.procedures import MarginalSettings, ProcedureSettings

if TYPE_CHECKING:  # pandas is slow to import, and every command would wait for it
    from jointnull.io.pvalues import PValueTable

_MARGINAL = ", ".join(name for name, entry in PROCEDURES.items() if entry.kind == "marginal")
_OF_TABLE = ("column", "neglog10", "total_tests")
_KEYS = (*_OF_TABLE, "q", *(key for key in MarginalSettings.declared() if key != "discrete"))
OPTIONS = described(*_KEYS, procedures=f"`holm,bh` when left out. Choose from {_MARGINAL}.")

DIGITS = 12  # what is left of a float's precision after a logarithm of up to 1,000


def adjust(
    arguments: Annotated[list[str], typer.Argument(metavar="FILE", help="A table with a column of p-values.")],
) -> None:
    """Adjust a table's p-values, and write it as TSV to standard output with a column for each procedure."""
    from jointnull.analysis.adjustment import adjust_column
    from jointnull.io.pvalues import read_pvalues

    keys, files = parse_options(arguments, ("procedures", *_KEYS), last_counts=True)
    if len(files) != 1:
        raise InputError("Name one table of p-values, as in: jointnull adjust results.tsv --procedures holm,bh")
    table = AnalysisConfig.parse({"pvalues": files[0]} | {key: keys.pop(key) for key in _OF_TABLE if key in keys})
    settings = ProcedureSettings.parse({"procedures": ["holm", "bh"]} | keys)
    for name in settings.procedures:
        if PROCEDURES[name].kind != "marginal":
            raise InputError(f"`{name}` needs more than p-values. Use `jointnull run`, or choose from {_MARGINAL}.")
    given = read_pvalues(Path(files[0]), table.column, table.neglog10)
    details: dict[str, dict[str, Array]] = {}
    adjusted, notices = adjust_column(given, settings, table.total_tests, details)
    renamed = dump_adjusted(given, adjusted, sys.stdout.buffer)
    if nulls := details.get("true_nulls"):
        for name, number, estimator in zip(nulls["procedures"], nulls["used"], nulls["used_estimators"], strict=True):
            print(f"{name}: {number:.6g} true nulls among {nulls['hypotheses']} ({estimator})", file=sys.stderr)
    for message in (*notices, *renamed):
        print(f"Warning: {message}", file=sys.stderr)


def dump_adjusted(given: "PValueTable", adjusted: dict[str, Floats], file: IO[bytes]) -> list[Notice]:
    """Values that came as logarithms are written both ways. Returns a notice for each name that was taken."""
    from jointnull.io.tables import guarded

    def cell(text: str) -> str:
        """A signed number is no formula, and must stay a number."""
        safe = guarded(text)
        return text if safe != text and is_numeral(text) else safe

    columns: dict[str, Array | list[str]] = {}
    for name, values in adjusted.items():
        columns[f"p_{name}"] = list(map(_from_neglog10, values.tolist())) if given.neglog10 else values
        if given.neglog10:
            columns[f"neglog10_p_{name}"] = values
    table, notices = given.table.map(cell).rename(columns=guarded), []
    for name, cells in columns.items():
        free = name
        if name in table:
            free = next(other for number in count(2) if (other := f"{name}_{number}") not in table)
            text = f"The table already has a column {name!r}. It is kept, and the new one is {free!r}."
            notices.append(notice("renamed-column", text))
        table[free] = cells
    table.to_csv(file, sep="\t", index=False, lineterminator="\n")
    file.flush()
    return notices


def _from_neglog10(value: float) -> str:
    """Returns the p-value in digits, however far below the smallest float it is."""
    if np.isnan(value):
        return ""
    if value < 300 or value == math.inf:
        return f"{10.0**-value:.{DIGITS}g}"
    exponent = math.ceil(value)
    decimals = max(0, DIGITS + 2 - len(str(exponent)))
    mantissa = round(10.0 ** (exponent - value), decimals)
    if mantissa >= 10:
        mantissa, exponent = 1.0, exponent - 1
    return f"{mantissa:.{decimals + 1}g}e-{exponent}"
