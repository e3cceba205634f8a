"""Which bacterial isolates have each gene or k-mer."""

import numpy as np

from jointnull._util.arrays import MatrixRows
from jointnull.data import limits
from jointnull.data.features import SYMBOL, FeatureSet
from jointnull.data.kinds import BINARY
from jointnull.data.rows import SparseRows, Spool
from jointnull.errors import InputError, listing
from jointnull.io.reader import Source
from jointnull.io.table_files import with_data
from jointnull.io.text import line_blocks
from jointnull.notices import notice
from jointnull.parsing.annotation import DESCRIPTION
from jointnull.parsing.features import annotated
from jointnull.parsing.labels import distinct, folded
from jointnull.parsing.spellings import respelled

# Roary's columns about the genes. Panaroo has the first three.
_ABOUT_GENES = frozenset(
    "gene nonuniquegenename annotation noisolates nosequences avgsequencesperisolate genomefragment "  # noqa: SIM905
    "orderwithinfragment accessoryfragment accessoryorderwithfragment qc mingroupsizenuc maxgroupsizenuc "
    "avggroupsizenuc".split()
)
_PLAUSIBLE = 0.001
_ABSENT, _UNKNOWN = ("", "0", "0.0", "-"), ("NA", "NaN", "nan")


def read_pangenome(source: Source) -> FeatureSet:
    """A cell holds the gene's locus tags in that isolate, or 1. It is empty, or 0, if the isolate lacks the gene."""
    stream, head = source.table, with_data(source.table.head)
    isolates = [column for column in head.filled_columns() if folded(head.header[column]) not in _ABOUT_GENES]
    if not isolates:
        raise InputError(f"{head.source}: has no column for any isolate. Check that the file is whole.")
    spool, texts = Spool(len(isolates), np.float16), [list[str]() for _ in range(3)]
    for part in stream.parts():
        cells = part.cells[:, isolates]
        absent, unknown = (np.any([cells == mark for mark in marks], axis=0) for marks in (_ABSENT, _UNKNOWN))
        spool.add(np.where(unknown, np.nan, ~absent))
        for column, own in enumerate(texts):
            own += part.labels(column)
    genes = distinct(texts[0], "feature", source.notices)
    samples = distinct([head.header[column] for column in isolates], "sample", source.notices)
    features = FeatureSet(MatrixRows(spool.matrix(), True), genes, samples, declared_kind=BINARY.name)
    return annotated(features, {SYMBOL: texts[1], DESCRIPTION: texts[2]})


def read_kmers(source: Source) -> FeatureSet:
    """Each line is a sequence, a bar, and `sample:count` for each sample that has it."""
    from scipy import sparse  # slow to import

    kmers, carriers, column_of, total = list[str](), [], dict[str, int](), 0
    lines = (line for block in line_blocks(source.path, source.notices) for line in block.decode().split("\n")[:-1])
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        kmer, bar, rest = line.partition("|")
        entries = [entry.rpartition(":") for entry in rest.split()]
        if not (bar and kmer.strip() and all(sample and count.isdecimal() for sample, _, count in entries)):
            raise InputError(f"{source.path}, line {number}: is not like `ACGT | s1:1 s4:1`. Correct that line.")
        columns = [column_of.setdefault(sample, len(column_of)) for sample, _, _ in entries]
        present = {column for column, (_, _, count) in zip(columns, entries, strict=True) if int(count)}
        kmers.append(kmer.strip())
        carriers.append(np.array(sorted(present), dtype=np.int32))
        total += len(present)
        if not number % 10_000:
            limits.check_memory(str(source.path), 5 * total)
    if not column_of:
        raise InputError(f"{source.path}: names no sample. Each line should be like `ACGT | s1:1 s4:1`.")
    # The file can't list a sample that has none of its k-mers. Among many, though, that would be one without reads.
    unseen = [sample for sample in source.expected.samples or () if sample not in column_of]
    if 0 < len(unseen) < len(column_of) and not respelled(unseen, list(column_of)):
        shares = np.array(list(map(len, carriers))) / (len(column_of) + len(unseen))
        if np.prod(1 - shares) > _PLAUSIBLE:
            column_of |= {sample: len(column_of) + number for number, sample in enumerate(unseen)}
            text = f"{source.path}: does not name {listing(unseen)}, which were taken to have none of its k-mers."
            source.notices.append(notice("guessed-counts", text))
    starts = np.cumsum([0, *map(len, carriers)])
    matrix = sparse.csr_array((np.ones(total, bool), np.concatenate(carriers), starts), (len(kmers), len(column_of)))
    ids = distinct(kmers, "feature", source.notices)
    return FeatureSet(SparseRows(matrix, True), ids, list(column_of), declared_kind=BINARY.name)
