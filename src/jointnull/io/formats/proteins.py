"""Tables with a row for each protein, as MaxQuant, DIA-NN and FragPipe write them."""

import re
from dataclasses import replace

import numpy as np

from jointnull._util.arrays import Bools
from jointnull.data.features import FeatureSet
from jointnull.data.kinds import INTENSITIES
from jointnull.errors import InputError, counted, listing
from jointnull.io.body import read_body
from jointnull.io.layout import IN_COLUMNS, Layout, left_out_notice
from jointnull.io.reader import Source
from jointnull.io.table_files import with_data
from jointnull.io.tables import TextTable
from jointnull.notices import Notice, notice
from jointnull.parsing.annotation import carried_columns, meaning
from jointnull.parsing.labels import folded
from jointnull.parsing.spellings import respelled

# The measures that have a column for each sample, the most suitable first.
_BEFORE_SAMPLE = ("LFQ intensity", "Reporter intensity corrected", "Reporter intensity", "Intensity", "iBAQ")
_AFTER_SAMPLE = ("MaxLFQ Intensity", "Intensity")
_NO_SAMPLE = re.compile(r"peptides|(count|corrected)\b.*|.*\b(total|unique|razor|maxlfq)", re.IGNORECASE)
_MAXQUANT, _DIANN, _FRAGPIPE = "proteinids", "proteingroup", "indistinguishableproteins"
_ABOUT_DIANN = ("proteinids", "proteinnames", "genes", "firstproteindescription", "nsequences", "nproteotypicsequences")
_FLAGS = ("reverse", "decoy", "potentialcontaminant", "contaminant", "onlyidentifiedbysite")
_ARTEFACT = re.compile(r"REV__|CON__|rev_|contam_|Cont_|cRAP[-_]")


def is_protein_table(source: Source) -> bool:
    head = source.table.head
    return source.settings.orientation in (None, IN_COLUMNS) and not source.expected.is_sheet and bool(_measures(head))


def _measures(head: TextTable) -> dict[str, dict[int, str]]:
    """Returns, for each measure, its columns and their samples."""
    names = list(map(folded, head.header[:5000]))
    if names[:1] == [_DIANN] and set(names[1:4]) & set(_ABOUT_DIANN) and not {"run", "precursorid"} & set(names):
        runs = {c: name for c, name in enumerate(head.header) if c and name and not meaning(name)}
        return {"quantity": runs} if runs else {}
    if _FRAGPIPE in names:
        patterns = {measure: rf"(.+) {measure}" for measure in _AFTER_SAMPLE}
    elif _MAXQUANT in names:
        patterns = {measure: rf"{measure.replace(' ', '[ .]')}[ .](.+)" for measure in _BEFORE_SAMPLE}
    else:
        return {}
    found = {}
    for measure, pattern in patterns.items():
        matches = ((column, re.fullmatch(pattern, name)) for column, name in enumerate(head.header))
        found[measure] = {column: match[1] for column, match in matches if match and not _NO_SAMPLE.fullmatch(match[1])}
    return {measure: columns for measure, columns in found.items() if columns}


def _sample_columns(source: Source, head: TextTable) -> list[int]:
    """Takes the columns that the sheet names in full, or else those of one measure."""
    measures, named, listed = _measures(head), source.settings.value_column, set(source.expected.samples or ())
    if not measures:
        raise InputError(f"{head.source}: is no protein table of MaxQuant, DIA-NN or FragPipe. Remove `format`.")
    if named and not (fitting := [measure for measure in measures if folded(measure) == folded(named)]):
        raise InputError(f"{head.source}: `value_column`: it has no {named!r}. Choose from {listing(measures)}.")
    if named:
        return list(measures[fitting[0]])
    if own := [column for column, name in enumerate(head.header) if name in listed]:
        return sorted({*own, *(c for columns in measures.values() if columns.keys() & own for c in columns)})
    pairs = [respelled(sorted(listed), list(columns.values())) for columns in measures.values()]
    has_samples = [
        bool(own or listed & set(columns.values())) for own, columns in zip(pairs, measures.values(), strict=True)
    ]
    measure = list(measures)[has_samples.index(True) if any(has_samples) else 0]
    if len(measures) > 1:
        others = listing([other for other in measures if other != measure])
        text = f"{head.source}: read the columns of {measure!r}. `value_column` chooses another: {others}."
        source.notices.append(notice("guessed-counts", text))
    return list(measures[measure])


def read_proteins(source: Source) -> FeatureSet:
    head = with_data(source.table.head)
    samples, names = _sample_columns(source, head), list(map(folded, head.header))
    named = source.settings.feature_id_column
    ids = (
        head.column(named, "feature_id_column")
        if named
        else names.index(_MAXQUANT)
        if names[0] != _DIANN and _MAXQUANT in names
        else 0
    )
    carried = carried_columns(head.header, (c for c in range(len(names)) if c != ids and c not in samples))
    flags = {name: names.index(name) for name in (*_FLAGS, _MAXQUANT, _DIANN) if name in names}
    others = [column for column in head.filled_columns() if column != ids and column not in samples]
    source.notices += left_out_notice(head, others, "annotation")
    body = read_body(source.table, Layout(ids, samples, carried | flags), source.notices)
    marks = {name: body.texts.pop(name) for name in flags}
    flagged = np.any(
        [are_artefacts(body.labels), *(are_artefacts(own) | (np.array(own) == "+") for own in marks.values())], axis=0
    )
    features = body.features([head.header[column] for column in samples], False, source.notices)
    return without_artefacts(replace(features, declared_kind=INTENSITIES.name), flagged, head.source, source.notices)


def are_artefacts(ids: list[str]) -> Bools:
    """Says which protein groups are led by a decoy or a contaminant."""
    return np.array([bool(_ARTEFACT.match(name)) for name in ids], dtype=bool)


def without_artefacts(features: FeatureSet, flagged: Bools, source: str, notices: list[Notice]) -> FeatureSet:
    if not flagged.any():
        return features
    names = [features.feature_ids[row] for row in np.flatnonzero(flagged)]
    what = "decoys, contaminants and proteins known only by a modified site"
    notices.append(
        notice("rows-left-out", f"{source}: left out {counted(len(names), 'row')} of {what}: {listing(names)}.")
    )
    return features.without({f"rows of {what}": flagged})
