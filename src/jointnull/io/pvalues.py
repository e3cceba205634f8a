"""Tables with a column of p-values, such as GWAS summary statistics."""

import math
import re
import sys
from dataclasses import dataclass, field, replace
from decimal import Decimal, InvalidOperation

import numpy as np
import pandas as pd

from jointnull._util.arrays import Floats
from jointnull._util.files import PathLike
from jointnull.errors import InputError, counted, listing
from jointnull.io.table_files import open_table, with_data
from jointnull.io.tables import TextTable, capped_notice
from jointnull.notices import Notice, notice
from jointnull.parsing.labels import folded, is_id_heading, numbered
from jointnull.parsing.numerals import is_numeral, is_word

_CHROMOSOME = ("chr", "chrom", "chromosome", "chrname")
_POSITION = ("pos", "bp", "position", "basepairlocation", "genpos", "ps", "chrpos")
_GENOTYPE_TERMS = ("ADD", "DOM", "REC", "HET", "HOM")
_P = "p(val|value)?s?"
_BARE = re.compile(_P)
_USUAL = re.compile(f"(raw|unadj|unadjusted|nominal)?{_P}(raw|nominal|wald|lrt|score|boltlmm|parametric)?|probt|unadj")
_LOG_OF_P = re.compile(f"(neg|negative|minus|m|n)?log(10)?{_P}")
_LOG = re.compile(f"{_LOG_OF_P.pattern}|lp|{_P}(neg|m)?log10")
# As other programs call their adjusted columns.
_ADJUSTED = re.compile(
    f"({_P})?(adj|adjust|adjusted|corr|corrected|fdr|fwer?|bonf|bonferroni|holm|sidak|hochberg|hommel|bh|benjamini)"
    f"({_P})?|q(val|value)s?"
)


@dataclass(frozen=True)
class PValueTable:
    table: pd.DataFrame  # every cell as it was typed
    values: Floats
    neglog10: bool = False  # whether `values` are -log10 p
    ids: list[str] = field(default_factory=list)  # unique; row numbers from 1 if the table has none
    regions: list[str] = field(default_factory=list)  # chromosomes; empty if unknown, as are the positions
    positions: list[int] = field(default_factory=list)
    column: str = ""
    notices: list[Notice] = field(default_factory=list)  # about the file
    guesses: list[Notice] = field(default_factory=list)  # about the choice of the column


def read_pvalues(path: PathLike, column: str | None = None, neglog10: bool | None = None) -> PValueTable:
    """`neglog10` says whether the column holds -log10 p. Its name decides when that is left out."""
    notices: list[Notice] = []
    guesses: list[Notice] = []
    table = _without_covariates(_with_header(open_table(path, notices).whole()), notices)
    index = _pvalue_column(table, neglog10, guesses) if column is None else table.column(column)
    name, capped = table.header[index], list[str]()
    values = table.numbers([index], capped)[:, 0]
    if np.isnan(values).all():
        raise InputError(
            f"{table.source}: the column {name!r} holds no p-value. Check the file, or name another column."
        )
    notices += capped_notice(table.source, capped)
    if neglog10 is None:
        neglog10 = bool(logarithm_in(name))
        if logarithm_in(name).startswith("log") and name[0] not in "-−" and not (values > 0).any():
            values = np.abs(values)  # log10 p, with its sign
    wrong = np.flatnonzero((values < 0) | (values > (np.inf if neglog10 else 1)))
    if len(wrong):
        remedy = (
            "a -log10 p-value, which is 0 or more."
            if neglog10
            else "a p-value. If the column holds -log10 p, set `neglog10`."
        )
        raise InputError(f"{table.place(wrong[0], index)}: {table.cells[wrong[0], index]!r} is not {remedy}")
    if not neglog10:
        values, neglog10 = _rescued(table, index, values)
    columns = table.filled_columns()
    frame = pd.DataFrame({c: table.labels(c) for c in columns}, dtype=object)
    frame.columns = numbered([table.header[c] for c in columns])[0]
    regions, positions = _locations(table)
    return PValueTable(frame, values, neglog10, _ids(table, index, notices), regions, positions, name, notices, guesses)


def _with_header(table: TextTable) -> TextTable:
    """A bare list of p-values, or of IDs and p-values, needs no header."""
    if table.header_is_data or (len(table.header) == 1 and not is_word(table.header[0])):
        if len(table.header) > 2:
            raise InputError(f"{table.source}: seems to have no header. Add a line that names the columns.")
        return table.with_header(["id", "p"][-len(table.header) :])
    if len(table.header) > 1 and table.header[0].startswith("# "):
        table = replace(table, header=[table.header[0][2:], *table.header[1:]])
    return with_data(table)


def _without_covariates(table: TextTable, notices: list[Notice]) -> TextTable:
    """PLINK's regressions give each variant a row for every term of the model, named under `TEST`."""
    if "TEST" not in table.header or not {"SNP", "ID", "#ID"} & set(table.header):
        return table
    terms = table.cells[:, table.header.index("TEST")]
    names = list(dict.fromkeys(terms.tolist()))
    main = next((name for name in _GENOTYPE_TERMS if name in names), None)
    if main is None or len(names) == 1 or "TREND" in names:  # the rows of --model all test the genotype
        return table
    kept, others = terms == main, [name for name in names if name != main]
    text = (
        f"{table.source}: the family is the {counted(int(kept.sum()), 'row')} whose TEST is {main}. The "
        f"{counted(int((~kept).sum()), 'row')} of other terms ({listing(others)}) are left out. To adjust another "
        "term, give a file with its rows only."
    )
    notices.append(notice("rows-left-out", text))
    return table.rows(kept)


def _pvalue_column(table: TextTable, neglog10: bool | None, notices: list[Notice]) -> int:
    header, filled = table.header, table.filled_columns()
    if len(filled) == 1:
        return filled[0]
    plain, logged, kin = ([i for i in filled if fits(header[i])] for fits in (is_usual, logarithm_in, is_unadjusted_p))
    logged = [i for i in logged if logarithm_in(header[i]) == folded(header[i])] or logged  # LOG10P before LOG10P_HET
    found = (logged or plain) if neglog10 else plain or (logged if neglog10 is None else [])
    if len(found) > 1 and "p_parametric" in header:
        found = [header.index("p_parametric")]
    elif found and found == plain and not is_bare(header[found[0]]):
        found = sorted({*plain, *kin})
    if len(found) != 1:
        names = [header[i] for i in found] or header
        raise InputError(
            f"{table.source}: which of {listing(names, 20)} holds the p-values? Name it with --column, or with "
            "`column` in a config."
        )
    name, others = header[found[0]], [header[i] for i in kin if i not in found]
    text = f"{table.source}: the p-values were taken from the column {name!r}"
    text += f", not from {listing(others)}" if others else ""
    notices.append(notice("guessed-column", f"{text}. Name it with --column or `column`.", remedy={"column": name}))
    return found[0]


def _rescued(table: TextTable, column: int, values: Floats) -> tuple[Floats, bool]:
    """Returns the p-values as -log10 p if any value is too small for a float. Those are taken from their digits."""
    tiny = {}
    for row in np.flatnonzero(values < sys.float_info.min).tolist():
        try:
            exact = Decimal(table.style.plain(table.cells[row, column]))
        except (InvalidOperation, ValueError):
            exact = Decimal(-1)
        if exact < 0:
            raise InputError(f"{table.place(row, column)}: {table.cells[row, column]!r} is not a p-value. Correct it.")
        if exact:
            digits = "".join(map(str, exact.as_tuple().digits))
            tiny[row] = -exact.adjusted() - math.log10(float(f"{digits[0]}.{digits[1:]}"))
    if not tiny:
        return values, False
    with np.errstate(divide="ignore"):
        logs = np.abs(np.log10(values))
    logs[list(tiny)] = list(tiny.values())
    return logs, True


def _ids(table: TextTable, pvalues: int, notices: list[Notice]) -> list[str]:
    others = [c for c in table.filled_columns() if c != pvalues and folded(table.header[c]) not in _CHROMOSOME]
    found = [c for c in others if is_id_heading(table.header[c])]
    found = found or [c for c in others[:1] if not table.header[c] or not is_numeral(table.cells[0, c])]
    if not found:
        return list(map(str, range(1, len(table.cells) + 1)))
    ids, repeated = numbered(table.labels(found[0]))
    if repeated:
        notices.append(
            notice(
                "repeated-ids",
                f"{table.source}: {counted(len(repeated), 'ID')} on several rows: {listing(repeated)}. Each is a test.",
            )
        )
    return ids


def _locations(table: TextTable) -> tuple[list[str], list[int]]:
    names = list(map(folded, table.header))
    chromosome, position = (
        next((names.index(n) for n in usual if n in names), None) for usual in (_CHROMOSOME, _POSITION)
    )
    if chromosome is None or position is None:
        return [], []
    try:
        positions = table.numbers([position])[:, 0]
    except InputError:
        return [], []  # they only place points in a plot
    return table.labels(chromosome), np.where(np.abs(positions) < 2**62, positions, 0).astype(np.int64).tolist()


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.casefold())


def is_bare(name: str) -> bool:
    """`P` or `pvalue`: a program's main result, whatever stands beside it."""
    return bool(_BARE.fullmatch(folded(name)))


def is_usual(name: str) -> bool:
    return bool(_USUAL.fullmatch(folded(name)))


def logarithm_in(name: str) -> str:
    """Returns the part that names a logarithm of p, folded, or nothing. A trait may follow it or precede it:
    `LOG10P.Y1`."""
    if _LOG.fullmatch(folded(name)):
        return folded(name)
    words = _words(name)
    parts = ["".join(words[:end]) for end in range(1, len(words))] + [word for word in words if "log10" in word]
    return next((part for part in parts if _LOG_OF_P.fullmatch(part)), "")


def is_adjusted(name: str) -> bool:
    return folded(name) == "q" or any(map(_ADJUSTED.fullmatch, [folded(name), *_words(name)]))


def is_unadjusted_p(name: str) -> bool:
    """Says whether a name is that of an unadjusted p-value of any kind, such as `pval_perm`."""
    return any(map(_BARE.fullmatch, _words(name))) and not is_adjusted(name) and not logarithm_in(name)
