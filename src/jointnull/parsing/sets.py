"""Matching the members of sets with the features, by ID or symbol."""

import re
from collections import Counter
from itertools import chain, compress

import numpy as np

from jointnull._util.arrays import Bools
from jointnull.data.dataset import Dataset
from jointnull.data.features import SYMBOL
from jointnull.data.sets import NamedSet, Sets
from jointnull.errors import InputError, counted, listing
from jointnull.parsing.annotation import ID, SPARE, meaning
from jointnull.settings.analysis import SetSettings

USUAL_SIZES, FEWEST = (10, 500), 2
FEW_MATCHES = 0.1  # a share of the members, or of the features if those are fewer
_VERSION = re.compile(r"(?<=\d)\.\d+$")
_SEVERAL = re.compile(r"\s*(?:;|///)\s*")  # between the names of a protein group, or of a probe's genes
_NO_DESCRIPTION = ("na", "n/a", "none", "null", "-")


def _unversioned(name: str) -> str:
    return _VERSION.sub("", name) if name.startswith("ENS") else name


class FeatureNames:
    """Finds the tested features by their IDs, or else by their symbols or other IDs."""

    def __init__(self, data: Dataset, is_tested: Bools) -> None:
        self._is_tested = is_tested.tolist()
        others = [own for kind, own in data.annotation.items() if meaning(kind.removeprefix(SPARE)) in (SYMBOL, ID)]
        self.ids, self.symbols = data.feature_ids, others[0] if others else []
        self._indexes = [self._index(names) for names in (self.ids, *others)]

    def _index(self, names: list[str]) -> dict[str, list[int]]:
        index: dict[str, list[int]] = {}
        for row, name in compress(enumerate(names), self._is_tested):
            parts = {name, *_SEVERAL.split(name)} if ";" in name or "///" in name else (name,)
            for part in filter(None, parts):
                index.setdefault(_unversioned(part), []).append(row)
        return index

    def rows(self, name: str) -> list[int]:
        name = _unversioned(name)
        return next((index[name] for index in self._indexes if name in index), [])


def matched_sets(given: list[NamedSet], names: FeatureNames, settings: SetSettings) -> Sets:
    """Keeps the sets of a fitting size, and of those that have the same features the first."""
    rows_of = {member: names.rows(member) for member in dict.fromkeys(own for each in given for own in each.members)}
    if not rows_of:
        raise InputError("`sets` has no members. Give each set the IDs or symbols of its features.")
    matched = sum(map(bool, rows_of.values()))
    if matched < FEW_MATCHES * min(len(rows_of), len(names.ids)):
        symbols = (
            f", with symbols like {listing(filter(None, names.symbols[:50]), 2)}" if any(names.symbols[:50]) else ""
        )
        raise InputError(
            f"`sets`: only {matched:,} of its {counted(len(rows_of), 'member')} are among the features. "
            f"Its members look like {listing([own for own, rows in rows_of.items() if not rows][:2])}, and the "
            f"features like {listing(names.ids[:2])}{symbols}. Give sets of the same species and kind of ID."
        )
    features = [tuple(sorted({*chain.from_iterable(map(rows_of.__getitem__, own.members))})) for own in given]
    least, most = settings.set_size or _usual_sizes(given, len(names.ids))
    alike: dict[tuple[int, ...], list[NamedSet]] = {}
    for own, rows in zip(given, features, strict=True):
        if least <= len(rows) <= most:
            alike.setdefault(rows, []).append(own)
    if not alike:
        raise InputError(
            f"`sets`: none has {least:,} to {most:,} tested features. They have from {min(map(len, features)):,} to "
            f"{max(map(len, features)):,}. Change `set_size`."
        )
    fitting, firsts = sum(map(len, alike.values())), [own[0] for own in alike.values()]
    span = f"to {most:,}" if most < len(names.ids) else "or more"
    matching = (
        f"{matched:,} of the sets' {counted(len(rows_of), 'member')} matched a tested feature. {fitting:,} of "
        f"{counted(len(given), 'set')} had {least:,} {span} of those"
        + (f", and {len(alike):,} of them were distinct." if len(alike) < fitting else ".")
    )
    return Sets(
        names=_distinct([own.name for own in firsts]),
        descriptions=["" if own.description.lower() in _NO_DESCRIPTION else own.description for own in firsts],
        aliases=["; ".join(dict.fromkeys(o.name for o in own if o.name != own[0].name)) for own in alike.values()],
        starts=np.cumsum([0, *map(len, alike)]),
        members=np.fromiter(chain.from_iterable(alike), dtype=np.int64),
        features=len(names.ids),
        is_competitive=settings.set_null == "competitive",
        matching=matching,
    )


def _usual_sizes(given: list[NamedSet], features: int) -> tuple[int, int]:
    """Collections of pathways have many small sets too, but most of their members are in larger ones."""
    sizes = np.array([len(own.members) for own in given])
    are_small = 2 * sizes[sizes < USUAL_SIZES[0]].sum() >= sizes.sum()
    return (FEWEST, features) if are_small else USUAL_SIZES


def _distinct(names: list[str]) -> list[str]:
    """Numbers the later ones of different sets that have one name, as two files may."""
    taken, seen, found = set(names), Counter[str](), []
    for name in names:
        seen[name] += 1
        while seen[name] > 1 and f"{name} ({seen[name]})" in taken:
            seen[name] += 1
        found.append(f"{name} ({seen[name]})" if seen[name] > 1 else name)
    return found
