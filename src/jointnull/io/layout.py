"""Which columns of a matrix hold IDs, annotation and values, and which way it lies. Its shape is never used."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from jointnull.data.features import SYMBOL
from jointnull.errors import InputError, counted, listing
from jointnull.io.sample_sheets import check_has_header, counts_up, id_column_of, is_row_count
from jointnull.io.tables import TextTable
from jointnull.notices import Notice, notice
from jointnull.parsing import annotation
from jointnull.parsing.annotation import CHROMOSOME, ID, POSITION, meaning
from jointnull.parsing.features import Expected
from jointnull.parsing.labels import FEATURE_HEADING, SAMPLE_HEADING, folded, is_id_heading
from jointnull.parsing.numerals import is_numeral, is_word
from jointnull.parsing.samples import unmatched
from jointnull.parsing.spellings import spelling_hint
from jointnull.settings.inputs import MatrixSettings

_SAMPLE_ID = re.compile(
    r"(s|samples?|patient|subject|subj|ind|mouse|isolate|gsm|[sed]rr|ctrl|control|case)[\W_]?\d+\w?|(tcga|gtex)[-.].*",
    re.I,
)
_FEATURE_ID = re.compile(
    r"(g|f|gene|feature|feat|probe|snp|variant|marker|rs|cg|otu|asv|ilmn|ens[a-z]*[gtp])[\W_]?\d+(\.\d+)?|.*_at", re.I
)
_ROW_NUMBER = re.compile(r"(row|run|sample|injection|serial)?(i?dx|index|no|nr|num|number|order)?|sn|n|obs")
_TASSEL_CORNER = "<marker>"  # above the samples, and before the markers' names
_REMEDY = "Set `orientation` to `samples-in-rows` or `samples-in-columns`"
IN_COLUMNS = "samples-in-columns"


@dataclass(frozen=True)
class Layout:
    ids: int | None  # the column of labels
    values: list[int]
    carried: dict[str, int] = field(default_factory=dict)  # columns to keep as text, by what they say
    spare: frozenset[int] = frozenset()  # of `values`: those that the sample sheet lacks, which can't refuse the file
    in_columns: bool = False  # the first rows show that the samples are in columns


def layout_of(head: TextTable, settings: MatrixSettings, expected: Expected, notices: list[Notice]) -> Layout:
    filled, listed = head.filled_columns(), set(expected.samples or ())
    if head.header_is_data and listed.isdisjoint(head.header[filled[0] + 1 :]):
        check_has_header(head)
    if annotation.measures_one_sample(head.header) and listed.isdisjoint(head.header) and not settings.orientation:
        raise InputError(
            f"{head.source}: its columns ({listing(head.header[1:])}) are measures of one sample. Give the files of "
            "all samples as a pattern, such as `quant/*/quant.sf`."
        )
    guesses: list[Notice] = []
    ids = _label_column(head, expected, guesses)
    if not expected.id_column and (named := _column_of_listed(head, ids, filled, listed)) is not None:
        ids, guesses = named, []
    if ids != filled[0] and is_row_count(head, filled[0]):
        filled = filled[1:]
    in_columns = _lies_in_columns(head, ids, filled, settings, expected)
    if in_columns and (chosen := _feature_ids(head, ids, filled, settings.feature_id_column, listed)) != ids:
        ids, guesses = chosen, []
    notices += guesses if not settings.feature_id_column else []
    own = {name.casefold() for name in expected.own_columns}
    columns = [c for c in filled if c != ids and not (own and head.header[c].casefold() in own)]
    samples = {c for c in columns if head.header[c] in listed} if in_columns else set()
    others = [c for c in columns if c not in samples]
    text = _text_columns(head, others)
    if in_columns:
        known = annotation.annotation_columns(head.header, others) + [
            c for c in others if samples and not head.header[c]
        ]
        known += _named_unlike_samples(head.header, sorted(set(others) - {*known, *text}), samples, listed)
    else:
        known = [c for c in annotation.pedigree_columns(head.header) if c in others]
        known += [c for c in {*others[:3], *others[-3:]} if _counts_rows(head, c, ids)]
    left_out = {*text, *known}
    values = [c for c in columns if c not in left_out]
    _check_values(head, values, text)
    notices += left_out_notice(head, text, "text") + left_out_notice(head, sorted(set(known) - set(text)), "annotation")
    if not in_columns:
        return Layout(ids, values)
    carried = annotation.carried_columns(head.header, sorted(left_out))
    carried |= annotation.spare_columns(
        head.header,
        sorted({*text, *(c for c in known if annotation.meaning(head.header[c]) == annotation.ID)}),
        carried,
    )
    return Layout(ids, values, carried, frozenset(set(values) - samples if samples else ()), True)


def _counts_rows(head: TextTable, column: int, ids: int | None) -> bool:
    """Says whether a column beside samples in rows only numbers them."""
    is_apart = _ROW_NUMBER.fullmatch(folded(head.header[column])) or (ids is not None and column < ids)
    return bool(is_apart) and len(head.cells) > 3 and counts_up(head, column)


def _named_unlike_samples(header: list[str], others: list[int], samples: set[int], listed: set[str]) -> list[int]:
    """Words before or after the sheet's samples, such as `total`. Other columns may be samples that it lacks."""
    if not samples:
        return []
    first, last = min(samples), max(samples)
    ends = {part.casefold() for name in listed for part in (name[:3], name[-3:])}
    words = [c for c in others if not first < c < last and re.fullmatch(r"\D{5,}", header[c])]
    words = [c for c in words if ends.isdisjoint((header[c][:3].casefold(), header[c][-3:].casefold()))]
    return [column for column in words if not spelling_hint([header[column]], listed)] if len(words) < 100 else []


def left_out_notice(head: TextTable, columns: list[int], kind: str) -> list[Notice]:
    if not columns:
        return []
    names = [head.header[column] or f"column {column + 1}" for column in columns]
    text = f"{head.source}: left out {counted(len(names), 'column')} of {kind}: {listing(names, 12)}."
    return [notice("columns-left-out", text)]


def _check_values(head: TextTable, values: list[int], text: list[int]) -> None:
    if not values:
        if text:
            head.numbers([next((c for c in text if not meaning(head.header[c])), text[0])])
        raise InputError(
            f"{head.source}: has no column of numbers; its columns are {listing(head.header)}. "
            "Separate the fields with tabs, commas or semicolons."
        )
    unnamed = [column for column in values if not head.header[column]]
    if unnamed:
        raise InputError(
            f"{head.source}, line {head.header_line}: column {unnamed[0] + 1} has values but no name. Name it."
        )


def _column_of_listed(head: TextTable, ids: int | None, filled: list[int], listed: set[str]) -> int | None:
    """Returns a later column of text that holds the sheet's IDs, where neither the header nor the usual column does."""
    if (
        not listed
        or not listed.isdisjoint(head.header)
        or (ids is not None and not listed.isdisjoint(head.labels(ids)))
    ):
        return None
    found = (c for c in filled[:10] if any(is_word(label) for label in listed.intersection(head.labels(c))))
    return next(found, None)


def _lies_in_columns(
    head: TextTable, ids: int | None, filled: list[int], settings: MatrixSettings, expected: Expected
) -> bool:
    """Judges the orientation from the first rows alone, since it decides which columns are read."""
    if settings.orientation or expected.is_sheet or settings.feature_id_column:
        in_columns = settings.orientation in (None, IN_COLUMNS) and not expected.is_sheet
        if settings.feature_id_column and not in_columns:
            raise InputError(f"{head.source}: `feature_id_column` is for a table with features in rows. Remove it.")
        return in_columns
    rows, names = [] if ids is None else head.labels(ids), [head.header[c] for c in filled if c != ids]
    if expected.samples is not None:
        known = set(expected.samples)
        among_rows, among_names = len(known.intersection(rows)), len(known.intersection(names))
        if among_rows or among_names:
            return among_names > among_rows
    located = {CHROMOSOME, POSITION} <= {meaning(head.header[column]) for column in filled[:20]}
    corner = "" if ids is None else head.header[ids]
    side = _side_by_labels(corner, rows, names)
    if side is None and not SAMPLE_HEADING.fullmatch(folded(corner)):
        return located or SYMBOL in map(meaning, names[:20])
    return side is False or (located and not SAMPLE_HEADING.fullmatch(folded(corner)))


def _feature_ids(
    head: TextTable, ids: int | None, filled: list[int], named: str | None, listed: set[str]
) -> int | None:
    """Returns the usual column, unless that holds coordinates or the like, or None where only the coordinates name a
    row."""
    if named:
        return head.column(named, "feature_id_column")
    if ids is not None and meaning(head.header[ids]) not in (CHROMOSOME, POSITION, annotation.OTHER):
        return ids
    others = [c for c in filled[:50] if head.header[c] not in listed]
    found = [c for c in others if meaning(head.header[c]) == ID or is_id_heading(head.header[c])]
    found += [c for c in others if meaning(head.header[c]) == SYMBOL]
    distinct = [c for c in found if len(set(head.cells[:, c])) == len(head.cells)]
    located = {CHROMOSOME, POSITION} <= {meaning(head.header[column]) for column in others}
    return next(iter(distinct or found), None if located else ids)


def _label_column(head: TextTable, expected: Expected, notices: list[Notice]) -> int | None:
    first = head.filled_columns()[0]
    if expected.is_sheet or expected.id_column or annotation.is_family_heading(head.header[first]):
        ids = id_column_of(head, expected.id_column, expected.own_columns)
    elif any(map(is_word, head.cells[:200, first])) and not all(map(is_numeral, head.cells[1:200, first])):
        return first
    elif (later := _later_ids(head, first)) is not None:
        return later
    elif expected.samples and head.header[first] in expected.samples:
        ids = None
    else:
        ids = id_column_of(head, None)
        if ids is None:
            ids = next((c for c in head.filled_columns()[-1:] if all(map(is_word, head.cells[:200, c]))), None)
    if ids is not None and head.header[ids] and not is_id_heading(head.header[ids]) and is_numeral(head.cells[0, ids]):
        notices.append(
            notice(
                "guessed-ids",
                f"{head.source}: the column {head.header[ids]!r} was taken as IDs. If it is data, add a first column "
                "`id`.",
            )
        )
    return ids


def _later_ids(head: TextTable, first: int) -> int | None:
    """Returns where the numbers come first, as Perseus has them: a column of distinct words with the name of a
    feature's ID."""
    if not head.header[first] or is_id_heading(head.header[first]) or meaning(head.header[first]):
        return None
    for column in head.filled_columns()[-20:]:
        cells = head.cells[:200, column]
        if FEATURE_HEADING.fullmatch(folded(head.header[column])) and len(set(filter(is_word, cells))) == len(cells):
            return column
    return None


def _text_columns(head: TextTable, columns: list[int]) -> list[int]:
    """A stray word among numbers is an error, which reading the column will raise."""
    if len(columns) > 2000:
        columns = columns[:1000] + columns[-1000:]
    found = []
    for column in columns:
        cells = head.cells[:, column]
        if annotation.is_never_values(head.header[column]) or (
            not is_numeral(cells[0]) and not any(map(is_numeral, cells)) and sum(map(is_word, cells)) > 1
        ):
            found.append(column)
    return found


def samples_in_rows(
    head: TextTable, layout: Layout, rows: Sequence[str], orientation: str | None, expected: Expected
) -> bool:
    """Once the labels of all `rows` are known."""
    source, columns = head.source, [head.header[column] for column in layout.values]
    if orientation or expected.is_sheet:
        if expected.is_sheet and orientation == IN_COLUMNS:
            raise InputError(
                f"{source}: with samples in columns it can't carry the outcome. Give a sample sheet as `samples`."
            )
        return orientation != IN_COLUMNS
    if expected.samples is None:
        side = _side_by_labels("" if layout.ids is None else head.header[layout.ids], rows, columns)
        if side is None and not layout.in_columns:
            raise InputError(
                f"{source}: are the samples its rows ({listing(rows, 2)}) or its columns ({listing(columns, 2)})? "
                f"{_REMEDY}, or give the sample IDs as `samples`."
            )
        return bool(side) and not layout.in_columns
    known = set(expected.samples)
    in_rows, in_columns = len(known.intersection(rows)), len(known.intersection(columns))
    if not in_rows and not in_columns:
        raise unmatched(source, expected.samples, columns, rows)
    both = 2 * in_rows > min(len(rows), in_columns) and 2 * in_columns > min(len(columns), in_rows)
    # Samples that are called 1, 2, 3, ... are among the numbers of genes by chance.
    by_chance = len(columns) == len(known) and len(rows) > 4 * len(known) and all(map(str.isdecimal, known))
    if by_chance and not in_columns:
        raise InputError(
            f"{source}: the sample IDs ({listing(expected.samples, 3)}) are among its {len(rows):,} rows, but it has "
            f"as many columns as there are samples ({listing(columns, 3)}). Give the sheet the columns' names as IDs, "
            "or set `orientation: samples-in-rows`."
        )
    if both or (layout.in_columns and in_rows > in_columns):
        raise InputError(
            f"{source}: the sample IDs ({listing(expected.samples, 3)}) match both rows and columns. {_REMEDY}."
        )
    return in_rows > in_columns


def _side_by_labels(corner: str, rows: Sequence[str], columns: Sequence[str]) -> bool | None:
    """Says whether the samples are the rows, or None if the labels don't say, or disagree."""

    def mostly(pattern: re.Pattern[str], labels: Sequence[str]) -> bool:
        return 2 * sum(bool(pattern.fullmatch(label)) for label in labels[:200]) > len(labels[:200])

    if corner.lower() == _TASSEL_CORNER:
        return True
    in_rows = mostly(_SAMPLE_ID, rows) or mostly(_FEATURE_ID, columns) or bool(SAMPLE_HEADING.fullmatch(folded(corner)))
    in_columns = (
        mostly(_SAMPLE_ID, columns) or mostly(_FEATURE_ID, rows) or bool(FEATURE_HEADING.fullmatch(folded(corner)))
    )
    return None if in_rows == in_columns else in_rows
