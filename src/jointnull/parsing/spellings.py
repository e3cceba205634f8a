"""Sample IDs that tools have respelled. They are matched only one to one, and the user is told."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence

from jointnull.errors import counted
from jointnull.notices import Notice, notice
from jointnull.parsing.labels import folded

MOST_LABELS, MOST_WORDS = 50_000, 24  # that are searched for an ID within them
_FILE_ENDING = re.compile(
    r"([._]?(Aligned|sorted|sortedByCoord|dedup|markdup|out))*"
    r"\.(bam|sam|cram|fastq|fq|fasta|fna|fa|gff3?|vcf|cel|idat|raw|mzml|mzxml|wiff|d|txt|tsv)(\.gz|\.dia)?$",
    re.I,
)
_TOOL_PREFIX = re.compile(r"^((LFQ.)?intensity|iBAQ|Reporter.intensity(.corrected)?|abundance)[ .:_]+", re.I)


def _file_stem(label: str) -> str:
    return _FILE_ENDING.sub("", re.split(r"[/\\]", label)[-1])


def _dotted(label: str) -> str:
    """Returns the label as R names a column, without the X that R puts before anything but a letter."""
    return re.sub(r"^X(?=[\d._])", "", re.sub(r"[^\w.]", ".", label))


def _plain(label: str) -> str:
    return _dotted(_TOOL_PREFIX.sub("", _file_stem(label))).replace("_", ".").casefold()


# From the strictest to the loosest, so that `s1` and `S1` can both be found in `s1.bam` and `S1.bam`.
_FORMS: tuple[Callable[[str], str], ...] = (_dotted, _file_stem, str.casefold, _plain)


def respelled(these: Sequence[str], those: Sequence[str]) -> dict[str, str]:
    """Pairs the labels of `these` that `those` lack with the labels of `those` that `these` lack."""
    shared, pairs = set(these) & set(those), dict[str, str]()
    if len(shared) in (len(these), len(those)):
        return pairs
    for form in _FORMS:
        here, there, taken = _by_form(these, form), _by_form(those, form), set(pairs.values())
        for key in (key for key in here if key in there):
            is_free = not ({here[key], there[key]} & shared or here[key] in pairs or there[key] in taken)
            if is_free and not _contradict(here[key], there[key]):
                pairs[here[key]] = there[key]
    if shared or pairs:
        return pairs
    return _within(these, those) or {long: short for short, long in _within(those, these).items()}


def _contradict(one: str, other: str) -> bool:
    """Tools drop folders and turn signs into dots, but turn no `+` into a `-`, nor one folder into another."""
    folders = (re.split(r"[/\\]", label)[-2::-1] for label in (one, other))
    if any(a != b for a, b in zip(*folders, strict=False)):
        return True
    signs = (re.findall(r"[\W_]", _TOOL_PREFIX.sub("", _file_stem(label))) for label in (one, other))
    return any(a != b and not {a, b} & set("._ ") for a, b in zip(*signs, strict=False))


def _by_form(labels: Sequence[str], form: Callable[[str], str]) -> dict[str, str]:
    """Leaves out the labels that share their form with another."""
    keys = list(map(form, labels))
    counts = Counter(keys)
    return {key: label for key, label in zip(keys, labels, strict=True) if key and counts[key] == 1}


def _within(short: Sequence[str], long: Sequence[str]) -> dict[str, str]:
    """Pairs each ID with the label that holds it between a start and an ending which all those labels share.

    A number stands in too many labels to mean anything, and two such sets of labels leave the choice open.
    """
    ids = {key: label for key, label in _by_form(short, _words).items() if not key.replace(".", "").isdecimal()}
    families: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for key, label in _by_form(long[:MOST_LABELS] if ids else [], _words).items():
        words = key.split(".")
        for first in range(max(0, len(words) - MOST_WORDS), len(words)):
            for last in range(first + 1, len(words) + 1):
                if (part := ".".join(words[first:last])) in ids and last - first < len(words):
                    families[".".join(words[:first]), ".".join(words[last:])][ids[part]] = label
    fitting = [own for own in families.values() if len(own) > max(1, min(len(short), len(long)) / 2)]
    return fitting[0] if len(fitting) == 1 else {}


def _words(label: str) -> str:
    return re.sub(r"[\W_]+", ".", _dotted(label)).strip(".").casefold()


def respelled_notice(pairs: dict[str, str], name: str) -> list[Notice]:
    if not pairs:
        return []
    examples = ", ".join(f"{one!r} with {other!r}" for one, other in list(pairs.items())[:2])
    text = f"Matched {counted(len(pairs), 'sample')} of {name} by an ID that is spelled otherwise: {examples}."
    return [notice("respelled-ids", text)]


def spelling_hint(these: Iterable[str], those: Iterable[str]) -> str:
    """Returns the likely reason why IDs that are meant to be the same, and could not be matched, are not."""
    these, those = list(these)[:100_000], list(those)[:100_000]
    for loose, reason in _HINTS:
        others = {loose(label): label for label in those}
        for label in these:
            if loose(label) and (other := others.get(loose(label), label)) != label:
                return f"{label!r} differs from {other!r} only in spelling{reason}. Make the IDs the same."
    return ""


_HINTS: tuple[tuple[Callable[[str], str], str], ...] = (
    (_plain, ", but the IDs can't be paired one to one"),
    (lambda label: label.lstrip("0").removesuffix(".0"), ": a spreadsheet or R may have read the IDs as numbers"),
    (lambda label: folded(_file_stem(label)).removeprefix("x").lstrip("0"), ""),
)
