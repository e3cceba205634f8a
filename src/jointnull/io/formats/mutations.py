"""Tables with a list of mutations for each sample, such as `D30N, M46I`."""

import re

import numpy as np

from jointnull.errors import InputError, listing
from jointnull.io.reader import Source
from jointnull.io.sample_sheets import id_column_of, row_numbers
from jointnull.io.tables import TextTable
from jointnull.notices import notice
from jointnull.parsing.codons import CONSENSUS, DELETION, INSERTION, Calls, Site, odd_calls
from jointnull.parsing.labels import distinct
from jointnull.parsing.numerals import MISSING_TEXT

_MUTATION = re.compile(
    r"(?:([A-Za-z]\w*):)?(?:p\.)?([A-Z]?)(\d{1,6})((?i:insertion|deletion|ins|del)|[id]|[A-Z*#~_-](?:/?[A-Z*#~_-])*)"
)
_POSITION = re.compile(r"(?:([A-Za-z]\w*):)?(?:p\.)?[A-Z](\d{1,6})(?!.*\d)")
_NO_MUTATION_PROBLEM = "is not a mutation. Write it like D30N or T69ins."
_HEADING = re.compile(r"mut|drm|major|minor|accessory|substitution", re.IGNORECASE)
_GENE = re.compile(r"(?<![a-z])(pr|rt|in)(?![a-z])|(protease|integrase|\bpi\b|n?nrti|insti)", re.IGNORECASE)
_GENE_OF = {"protease": "pr", "pi": "pr", "nrti": "rt", "nnrti": "rt", "integrase": "in", "insti": "in"}
_NO_MUTATION = frozenset({"", "none", "-", "wt", "wildtype", "wild-type", "wild type"})


def _items(cell: str) -> list[str]:
    return [] if cell.lower() in _NO_MUTATION | MISSING_TEXT else re.findall(r"[^\s,;+|]+", cell)


def _list_columns(table: TextTable) -> list[int]:
    """IDs such as `P12A` look like mutations too, so a column needs a telling name, or real lists."""
    found = []
    for column in table.filled_columns()[:1000]:
        if not _MUTATION.search("\n".join(table.cells[:2000, column])):
            continue
        lists = [_items(cell) for cell in table.cells[:2000, column]]
        items = [item for items in lists for item in items]
        if 2 * sum(bool(_MUTATION.fullmatch(item)) for item in items) > len(items) and (
            _HEADING.search(table.header[column])
            or max(map(len, lists)) > 1
            or (column == 1 and len(table.header) == 2)
        ):
            found.append(column)
    return found


def is_mutation_list(source: Source) -> bool:
    """A matrix may have a column of mutations as its IDs, or among its annotations."""
    table = source.table.head
    columns = _list_columns(table) if len(table.header) <= 50 else []
    lists = any(len(_items(cell)) != 1 for column in columns for cell in table.cells[:2000, column])
    return bool(columns) and (lists or (0 not in columns and len(table.header) <= len(columns) + 3))


def read_mutations(source: Source) -> Calls:
    table, expected, notices = source.table.whole(), source.expected, source.notices
    if len(table.header) == 2 and _items(table.header[1]) and all(map(_MUTATION.fullmatch, _items(table.header[1]))):
        table = table.with_header(["sample", "mutations"])
    columns = _list_columns(table)
    if not columns:
        raise InputError(f"{table.source}: has no column that lists mutations, such as `D30N, M46I`.")
    genes = [_gene(table.header[column]) for column in columns]
    genes = genes if len(set(genes)) > 1 else [""] * len(columns)
    found: dict[tuple[str, int], dict[int, str]] = {}
    wild_types: dict[tuple[str, int], set[str]] = {}
    odd, unknown = list[str](), list[tuple[tuple[str, int], int]]()
    for column, gene in zip(columns, genes, strict=True):
        for row, cell in enumerate(table.cells[:, column]):
            for item in _items(cell):
                match = _MUTATION.fullmatch(item)
                if not match:
                    odd.append(f"{table.place(row, column)}: {item!r}")
                    if not (start := _POSITION.match(item)):  # without one, there is no call to make missing
                        raise InputError(f"{odd[-1]} {_NO_MUTATION_PROBLEM}")
                    unknown.append(((start[1] or gene, int(start[2])), row))
                    continue
                site = (match[1] or gene, int(match[3]))
                wild_types.setdefault(site, set()).update(match[2])
                calls = found.setdefault(site, {})
                calls[row] = calls.get(row, "") + _residues(match[4]).replace(match[2] or CONSENSUS, CONSENSUS)
    if odd:
        notices.append(odd_calls(odd[:5], len(odd), len(odd) + sum(map(len, found.values())), _NO_MUTATION_PROBLEM))
    for site, row in unknown:
        found.setdefault(site, {})[row] = "X"
        wild_types.setdefault(site, set())
    keys = sorted(found)
    if unsettled := [Site(*key).name for key in keys if len(wild_types[key]) > 1]:
        notices.append(
            notice(
                "mixed-genes",
                f"{table.source}: mutations at {listing(unsettled)} start from different amino acids, and count as one "
                "position each. If the lists mix genes, write them like PR:D30N.",
            )
        )
    texts = np.full((len(keys), len(table.cells)), CONSENSUS, dtype=object)
    for position, key in enumerate(keys):
        texts[position, list(found[key])] = ["" if call == "X" else call for call in found[key].values()]
    for column, gene in zip(columns, genes, strict=True):
        unsequenced = [cell != "" and cell.lower() in MISSING_TEXT for cell in table.cells[:, column]]
        texts[np.ix_([gene in ("", key[0]) for key in keys], unsequenced)] = ""
    ids = id_column_of(table, expected.id_column, [*expected.own_columns, *(table.header[c] for c in columns)])
    samples = distinct(row_numbers(table) if ids is None else table.labels(ids), "sample", notices)
    sites = [Site(*key, CONSENSUS, "".join(wild_types[key]) if len(wild_types[key]) == 1 else "") for key in keys]
    return Calls.of(sites, samples, texts)


def _gene(heading: str) -> str:
    match = _GENE.search(heading.replace("_", " "))
    return _GENE_OF.get(match[0].lower(), match[0].lower()) if match else ""


def _residues(text: str) -> str:
    if text == "i" or text.lower() in ("ins", "insertion"):
        return INSERTION
    if text == "d" or text.lower() in ("del", "deletion"):
        return DELETION
    return text.replace("/", "").replace("_", INSERTION).replace("-", DELETION)
