"""PLINK's tables of allele counts: .raw with samples in rows, and .traw with samples in columns."""

import re
from collections.abc import Collection
from dataclasses import replace

from jointnull.data.features import FeatureSet
from jointnull.errors import InputError
from jointnull.io.body import read_body
from jointnull.io.formats.plink import joined_ids
from jointnull.io.layout import Layout, left_out_notice
from jointnull.io.reader import Source
from jointnull.io.table_files import with_data
from jointnull.parsing.annotation import CHROMOSOME, POSITION, pedigree_columns
from jointnull.parsing.genotypes import as_genotypes, coded_dosages, with_alleles

_COUNTED = re.compile(r"(.+)_(<.*>|[^_(]+)(\(/.*\))?")  # rs1_A, or rs1_A(/G)
_TRAW_SAMPLES = 6  # the first column of them


def read_raw(source: Source) -> FeatureSet:
    head, own = with_data(source.table.head), {name.casefold() for name in source.expected.own_columns}
    pedigree = pedigree_columns(head.header)
    if pedigree[:2] != [0, 1]:
        raise InputError(f"{head.source}: does not start with FID and IID, as a .raw does. Remove `format`.")
    columns = [c for c in head.filled_columns() if c not in pedigree and head.header[c].casefold() not in own]
    variants = {c: found for c in columns if (found := _COUNTED.fullmatch(head.header[c])) and found[2] != "HET"}
    if not variants:
        raise InputError(f"{head.source}: has no columns of variants, such as rs1_A. Export it with `--export A`.")
    others = [column for column in (*pedigree, *columns) if column != 1 and column not in variants]
    source.notices += left_out_notice(head, others, "annotation")
    body = read_body(source.table, Layout(1, list(variants), {"family": 0}), source.notices)
    body.labels = joined_ids(body.texts["family"], body.labels)
    names = [found[1] for found in variants.values()]
    if len(set(names)) < len(names):  # several alleles of a variant, or variants without IDs
        names = [found[0] for found in variants.values()]
    return _coded(source, body.features(names, True, source.notices), [found[2] for found in variants.values()])


def read_traw(source: Source) -> FeatureSet:
    head = with_data(source.table.head)
    columns = head.filled_columns()[_TRAW_SAMPLES:]
    if not columns:
        raise InputError(f"{head.source}: has no samples. Export it with `--export A-transpose`.")
    body = read_body(
        source.table, Layout(1, columns, {CHROMOSOME: 0, POSITION: 3, "counted": 4, "other": 5}), source.notices
    )
    counted, other = body.texts.pop("counted"), body.texts.pop("other")
    lines = zip(body.labels, body.texts[CHROMOSOME], body.texts[POSITION], other, counted, strict=True)
    body.labels = [name if name != "." else ":".join(place) for name, *place in lines]
    samples = _individuals([head.header[column] for column in columns], source.expected.samples or ())
    return _coded(source, body.features(samples, False, source.notices), counted, other)


def _coded(source: Source, features: FeatureSet, counted: list[str], other: list[str] | None = None) -> FeatureSet:
    """PLINK 1.9 counts the minor allele and PLINK 2 the reference, so the results say which it was."""
    settings = source.settings
    rows = coded_dosages(features.rows, features.feature_ids, settings, source.path)
    return with_alleles(as_genotypes(replace(features, rows=rows), settings, "counted"), counted, other)


def _individuals(names: list[str], listed: Collection[str]) -> list[str]:
    """Returns the IIDs within `FID_IID`. Either may hold an underscore itself, so the sample sheet decides if it
    can."""
    known = set(listed)

    def individual(name: str) -> str:
        endings = [name[mark.end() :] for mark in re.finditer("_", name)]
        plain = [end for end in endings if len(endings) == 1 or name in (f"{end}_{end}", f"0_{end}")]
        return next((end for end in (name, *endings) if end in known), plain[0] if plain else name)

    ids = list(map(individual, names))
    return ids if len(set(ids)) == len(ids) and all(ids) else names
