"""IDs of samples and features, which are always text, and the names that columns of IDs go by."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from jointnull.errors import InputError, counted, listing, unknown
from jointnull.notices import Notice, notice

_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_DATE = re.compile(rf"^(?:\d\d?-{_MONTH}(?:-\d\d+)?|{_MONTH}-\d\d|20\d\d-(?:03|09|12)-[01]\d)$", re.I | re.M)
_SUFFIX = "s?(ids?|names?|no|number)?"
SAMPLE_HEADING = re.compile(
    f"(iid|sample|patient|subject|individual|participant|isolate|specimen|donor|animal|mouse|seq|sequence|ind|indiv){_SUFFIX}"
)
FEATURE_HEADING = re.compile(
    "(idref|rs|(ensembl|entrez|hgnc|hugo)?(gene|symbol|genesymbol|transcript)|probe|probeset|feature|snp|variant|marker"
    f"|protein|peptide|metabolite|otu|asv|taxon|cpg|mirna|target|clade|sgrna|guide){_SUFFIX}"
)


class NoSuchColumnError(InputError):
    """A table lacks a column that was named."""


def folded(name: str) -> str:
    """Returns a column's name without case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def is_id_heading(name: str) -> bool:
    key = folded(name)
    return key in ("id", "ids", "name", "fid") or bool(SAMPLE_HEADING.fullmatch(key) or FEATURE_HEADING.fullmatch(key))


def find_column(header: Sequence[str], name: str, place: str) -> int:
    """Returns the column of this name, or else the one that differs only in letter case."""
    wanted = composed_text(name).strip()
    found = [i for i, heading in enumerate(header) if heading == wanted]
    found = found or [i for i, heading in enumerate(header) if heading.casefold() == wanted.casefold()]
    if not found:
        raise NoSuchColumnError(f"{place}: {unknown('column', name, filter(None, header))}")
    if len(found) > 1:
        raise InputError(f"{place}: {len(found)} columns are called {name!r}. Rename all but one.")
    return found[0]


def numbered(texts: list[str]) -> tuple[list[str], list[str]]:
    """Returns the labels with `#2`, `#3`, ... added to repeats, and those that repeat."""
    taken = set(texts)
    if len(taken) == len(texts):
        return texts, []
    texts = list(texts)
    seen: Counter[str] = Counter()
    for position, text in enumerate(texts):
        seen[text] += 1
        if seen[text] > 1:
            while f"{text}#{seen[text]}" in taken:
                seen[text] += 1
            texts[position] = f"{text}#{seen[text]}"
    return texts, [text for text, count in seen.items() if count > 1]


def distinct(labels: Iterable[object], kind: str, notices: list[Notice]) -> list[str]:
    """Repeats are kept, numbered, and named in a warning."""
    texts, repeated = numbered(list(map(str, labels)))
    if repeated:
        verb = "repeats" if len(repeated) == 1 else "repeat"
        notices.append(
            notice(
                "repeated-ids",
                f"Found {counted(len(repeated), f'{kind} ID')} that {verb}: "
                f"{listing(repeated)}. Each is kept, with #2, #3, ... added in the order of the file.",
            )
        )
    return texts


def spreadsheet_dates(labels: Iterable[str]) -> list[Notice]:
    text = "\n".join(labels)
    dates = _DATE.findall(text) if "-" in text else []
    if not dates:
        return []
    message = (
        f"These feature names look like dates: {listing(dates)}. A spreadsheet probably changed gene names "
        "(SEPT2 becomes 2-Sep). Export the table again from its source."
    )
    return [notice("ids-like-dates", message)]


def id_texts(index: Any) -> list[str]:
    """Returns the labels of a pandas index. Whole numbers that pandas holds as floats are spelled without `.0`."""
    labels = index.tolist()
    if index.dtype == "float64":
        labels = [int(label) if label.is_integer() else label for label in labels]
    return list(map(str, labels))


def composed_text(text: str) -> str:
    return unicodedata.normalize("NFC", text)
