"""Numbers as people type them: decimal commas, thousands marks, caps, and the spellings of missing."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

# `none` and `-` can be groups, so they are missing only among numbers.
MISSING_TEXT = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "nan", "-nan", "null", "#n/a", "#na", "<na>", "#null!", ".", "?", "\\n", "missing"}
)
MISSING = MISSING_TEXT | {"none", "-", "--", "---", "–", "—", "nil", "unknown", "not available", "[not available]"}

_PLAIN = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)", re.IGNORECASE | re.ASCII)
_CAP = re.compile(r"(?:[<>]=?|[≤≥])\s*")
_SPACED = re.compile(r"[+-]?\d{1,3}([ '’]\d{3})+([.,]\d+)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d+)?") for mark, other in (",.", ".,")}
_DECIMAL = {mark: re.compile(rf"[<>]?[+−-]?[\d\s]*\{mark}\d+([eE][+-]?\d+)?") for mark in ",."}


class AmbiguousNumberError(ValueError):
    """Such as 1,234, where nothing else in the table says what the comma is."""


@dataclass(frozen=True)
class NumberStyle:
    decimal: str = "."
    grouped: bool = False  # whether the other mark is known to separate thousands
    missing: frozenset[str] = MISSING  # in lower case

    @classmethod
    def of(cls, cells: Iterable[str], delimiter: str | None) -> "NumberStyle":
        """Judges the style from the cells that can be read in only one way."""
        votes, grouped = {".": 0, ",": 0}, set()
        for cell in cells:
            for mark, other in (",.", ".,"):
                if mark not in cell:
                    continue
                if match := _GROUPED[mark].fullmatch(cell):
                    if match[2] or cell.count(mark) > 1:
                        votes[other] += 1
                        grouped.add(other)
                    elif delimiter == ";":
                        votes[mark] += 1
                elif _DECIMAL[mark].fullmatch(cell):
                    votes[mark] += 1
        if votes[","] > votes["."]:
            return cls(",", "," in grouped)
        return cls(".", votes["."] > 0 and not votes[","])

    def plain(self, cell: str) -> str:
        """Returns the number as `float` reads it, without any cap, or raises `ValueError` if it is none."""
        text = cell if cell.isascii() else _ascii(cell)
        if cap := _CAP.match(text):
            text = text[cap.end() :]
        if _SPACED.fullmatch(text):
            text = re.sub("[ '’]", "", text)
        thousands = "," if self.decimal == "." else "."
        if thousands in text and (match := _GROUPED[thousands].fullmatch(text)):
            if not (self.grouped or match[2] or text.count(thousands) > 1):
                raise AmbiguousNumberError(cell)
            text = text.replace(thousands, "")
        text = text.replace(self.decimal, ".")
        if not _PLAIN.fullmatch(text):
            raise ValueError(cell)
        return text


def code_numbers(codes: Iterable[str]) -> list[float]:
    """Returns those of the user's codes for a missing value that are numbers."""
    return [float(code) for code in codes if _PLAIN.fullmatch(code)]


def _ascii(cell: str) -> str:
    """Wide digits and odd spaces, but not superscripts: 10³ is not 103."""
    narrow = (c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in cell)
    return "".join(narrow).replace("−", "-").replace("–", "-")


def is_capped(cell: str) -> bool:
    return cell[:1] in ("<", ">", "≤", "≥", "＜", "＞") and cell.lower() not in MISSING


def is_numeral(cell: str) -> bool:
    """Says whether it is a number in any style."""
    if _PLAIN.fullmatch(cell):
        return True
    if cell[:1].isalpha():
        return False
    for mark in ".,":
        try:
            return bool(NumberStyle(mark, True).plain(cell))
        except ValueError:
            continue
    return False


def is_word(cell: str) -> bool:
    return cell.lower() not in MISSING and not is_numeral(cell)
