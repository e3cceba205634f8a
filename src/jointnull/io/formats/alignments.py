"""FASTA, NEXUS, Clustal and PHYLIP files, and their sequences as calls: numbering, frame, gaps and mixtures."""

import io
import re
from collections.abc import Callable, Collection
from itertools import product

import numpy as np

from jointnull._util.arrays import Array, Bools
from jointnull.errors import InputError, counted, unknown
from jointnull.io.reader import Source
from jointnull.io.table_files import read_as
from jointnull.io.text import read_text
from jointnull.notices import Notice, notice
from jointnull.parsing.codons import DELETION, Call, Calls, Site, for_gene, odd_calls
from jointnull.parsing.labels import composed_text, distinct
from jointnull.settings.inputs import ReadingSettings

Records = list[tuple[str, str]]
_OTHER_BLOCKS = re.compile(r"\bbegin\s+(?!taxa\b|data\b|characters\b)\w+\s*;.*?\bend(block)?\s*;", re.I | re.S)

_BASES = dict(
    zip("ACGTRYSWKMBDHVN", "A C G T AG CT CG AT GT AC CGT AGT ACT ACG ACGT".split(), strict=True)  # noqa: SIM905
)
_AMINO_MIXTURES = {"B": ("D", "N"), "Z": ("E", "Q"), "J": ("I", "L")}
_MOST_IN_MIXTURE = 4  # more amino acids than this is an unknown call
_GAP, _MISSING = ord("-"), ord("?")


def read_fasta(source: Source) -> Calls:
    records = _records(source, "FASTA", _fasta)
    names = _fasta_ids([name for name, _ in records], source.expected.samples or ())
    return _calls(source, [(name, sequence) for name, (_, sequence) in zip(names, records, strict=True)])


def read_nexus(source: Source) -> Calls:
    return _calls(source, _records(source, "NEXUS", _nexus))


def read_clustal(source: Source) -> Calls:
    return _calls(source, _records(source, "CLUSTAL", _clustal))


def read_phylip(source: Source) -> Calls:
    return _calls(source, _records(source, "PHYLIP", _phylip))


def _records(source: Source, kind: str, parse: Callable[[str], Records]) -> Records:
    text = composed_text(read_text(source.path, source.notices)).replace("\ufeff", "").replace("\xa0", " ")
    lines = (line.rstrip() for line in text.split("\n") if not line.startswith("```"))
    with read_as(source.path, kind):
        records = parse("\n".join(lines).strip() + "\n")
    if not records:
        raise InputError(f"{source.path}: holds no sequences. Is it a {kind} file?")
    return records


def _calls(source: Source, records: Records) -> Calls:
    names, sequences = [name for name, _ in records], [sequence for _, sequence in records]
    return alignment_calls(str(source.path), names, sequences, source.gene, source.settings, source.notices)


def _fasta(text: str) -> Records:
    from Bio.SeqIO.FastaIO import SimpleFastaParser

    lines = (line.strip() + "\n" for line in text.split("\n") if not line.startswith(";"))
    return [
        (title.strip(), "".join(sequence.split())) for title, sequence in SimpleFastaParser(io.StringIO("".join(lines)))
    ]


def _fasta_ids(titles: list[str], samples: Collection[str]) -> list[str]:
    """Returns a title's first word, unless the whole titles suit better."""
    words, known = [title.split(maxsplit=1)[0] if title else "" for title in titles], set(samples)
    by_title, by_word = len(known.intersection(titles)), len(known.intersection(words))
    if by_title != by_word:
        return titles if by_title > by_word else words
    return titles if len(set(titles)) > len(set(words)) else words


def _nexus(text: str) -> Records:
    from Bio.Nexus.Nexus import Nexus

    if any(int(size) > len(text) for size in re.findall(r"\bn(?:char|tax)\s*=\s*(\d+)", text, re.IGNORECASE)):
        raise ValueError("its DIMENSIONS are larger than the file")
    nexus = Nexus(io.StringIO(_OTHER_BLOCKS.sub("", text)))  # trees can be too deep to parse, and are not needed
    marks = str.maketrans({nexus.gap or "-": "-", nexus.missing or "?": "?"})
    names = zip(nexus.unaltered_taxlabels or nexus.taxlabels, nexus.taxlabels, strict=True)
    return [(name, str(nexus.matrix[key]).translate(marks)) for name, key in names] if nexus.matrix else []


def _clustal(text: str) -> Records:
    """Biopython's parser never returns from some files that are cut short."""
    parts: dict[str, list[str]] = {}
    for line in text.split("\n")[1:]:
        if line.strip(" \t*:."):  # not the marks of conservation
            name, sequence = line.split()[:2]
            parts.setdefault(name, []).append(sequence)
    if len(parts) == 1:
        raise ValueError("it holds only one sequence")
    return [(name, "".join(pieces)) for name, pieces in parts.items()]


def _phylip(text: str) -> Records:
    """The file does not say which dialect it has, so the one is taken that gives the stated size."""
    size, *lines = filter(str.strip, text.split("\n"))
    count, length = map(int, size.split()[:2])
    for strict in (False, True):
        for records in (_interleaved(lines, count, strict), _sequential(lines, length, strict)):
            if len(records) == count and all(len(sequence) == length for _, sequence in records):
                return records
    raise ValueError(f"it does not hold {count} sequences of {length} letters, as its first line says")


def _named(line: str, strict: bool) -> tuple[str, str]:
    name, *words = (line[:10].strip(), *line[10:].split()) if strict else line.split()
    return name, "".join(words)


def _interleaved(lines: list[str], count: int, strict: bool) -> Records:
    starts = [_named(line, strict) for line in lines[:count]]
    return [
        (name, start + "".join("".join(lines[count + i :: count]).split())) for i, (name, start) in enumerate(starts)
    ]


def _sequential(lines: list[str], length: int, strict: bool) -> Records:
    records: Records = []
    for line in lines:
        if records and len(records[-1][1]) < length:
            records[-1] = (records[-1][0], records[-1][1] + "".join(line.split()))
        else:
            records.append(_named(line, strict))
    return records


def _among(letters: Array, allowed: str) -> Bools:
    table = np.zeros(256, dtype=bool)
    table[list(allowed.encode())] = True
    return table[letters]


def alignment_calls(
    source: str, names: list[str], sequences: list[str], gene: str, settings: ReadingSettings, notices: list[Notice]
) -> Calls:
    letters = _letters(source, names, sequences)
    nucleotides = _are_nucleotides(source, letters, settings)
    _clear_odd_letters(source, names, letters, nucleotides, notices)
    if nucleotides:
        letters[letters == ord("U")] = ord("T")
    reference, dropped = for_gene(settings.reference, gene), {}
    if reference is not None:
        if reference not in names:
            raise InputError(f"{source}: `reference`: {unknown('sequence', reference, names)}")
        inserted = letters[names.index(reference)] == _GAP
        if inserted.any():
            dropped["alignment columns where the reference has a gap"] = int(inserted.sum())
            notices.append(
                notice(
                    "insertions-left-out",
                    f"{source}: left out {counted(inserted.sum(), 'column')} where {reference!r} has a gap: "
                    "insertions are not tested.",
                )
            )
        letters = letters[:, ~inserted]
    _mark_unsequenced(letters, settings)
    if nucleotides and settings.compare != "nucleotides":
        codes, vocabulary = _codons(source, letters, for_gene(settings.frame, gene), settings, notices, dropped)
    else:
        present, codes = np.unique(letters, return_inverse=True)
        vocabulary = [_single(chr(letter), nucleotides) for letter in present]
        codes = codes.reshape(letters.shape)
    if not codes.size:
        raise InputError(f"{source}: the sequences are too short to hold a position. Check the file.")
    first = for_gene(settings.first_position, gene, 1)
    sites = [Site("", first + i) for i in range(codes.shape[1])]
    if reference is not None:
        row = names.index(reference)
        calls = [vocabulary[code] for code in codes[row]]
        sites = [Site("", s.number, call[0] if len(call) == 1 else None) for s, call in zip(sites, calls, strict=True)]
        codes, names = np.delete(codes, row, axis=0), names[:row] + names[row + 1 :]
    return Calls(sites, distinct(names, "sample", notices), np.ascontiguousarray(codes.T), vocabulary, dropped)


def _letters(source: str, names: list[str], sequences: list[str]) -> Array:
    for name, sequence in zip(names, sequences, strict=True):
        if len(sequence) != len(sequences[0]):
            raise InputError(
                f"{source}: the sequences are not aligned: {name!r} has {len(sequence):,} letters, and "
                f"{names[0]!r} has {len(sequences[0]):,}. Align them first, for example with MAFFT."
            )
    text = "".join(sequences).encode("ascii", "replace").upper()
    letters = np.frombuffer(text, np.uint8).reshape(len(names), len(sequences[0])).copy()
    for name, sequence in zip(names, sequences, strict=True):
        if not sequence.isascii():
            strange = next(letter for letter in sequence if not letter.isascii())
            raise InputError(f"{source}: sequence {name!r} has {strange!r}. Correct it.")
    letters[letters == ord("~")] = _GAP
    dots = letters == ord(".")
    if not dots[0].any() and dots[1:].sum() > 0.5 * dots[1:].size:  # dots stand for the first sequence's letters
        letters = np.where(dots, letters[0], letters)
    return letters


def _clear_odd_letters(source: str, names: list[str], letters: Array, nucleotides: bool, notices: list[Notice]) -> None:
    allowed = "".join(_BASES) + "UX" if nucleotides else "ABCDEFGHIJKLMNOPQRSTUVWXYZ*"
    wrong = ~_among(letters, allowed + "-?.")
    if not wrong.any():
        return
    places = [
        f"{source}: sequence {names[row]!r}, column {column + 1}: {chr(letters[row, column])!r}"
        for row, column in np.argwhere(wrong)[:5]
    ]
    kind = (
        "a nucleotide. Correct it, or set `sequence_type: amino-acids`" if nucleotides else "an amino acid. Correct it"
    )
    notices.append(odd_calls(places, int(wrong.sum()), letters.size, f"is not {kind}."))
    letters[wrong] = _MISSING


def _are_nucleotides(source: str, letters: Array, settings: ReadingSettings) -> bool:
    if settings.sequence_type:
        nucleotides = settings.sequence_type == "nucleotides"
    else:
        nucleotides = bool(_among(letters, "ACGTUN").sum() >= 0.8 * (~_among(letters, "-?.X")).sum())
    if not nucleotides and (settings.compare != "amino-acids" or settings.frame):
        raise InputError(f"{source}: holds amino acids, so `frame` and `compare` don't apply. Remove them.")
    if settings.compare == "nucleotides" and settings.frame:
        raise InputError("`frame` does not apply to `compare: nucleotides`. Remove it.")
    if settings.compare != "amino-acids" and settings.consensus:
        raise InputError(
            f"`consensus` holds amino acids, so it can't serve `compare: {settings.compare}`. Use `reference`."
        )
    return nucleotides


def _mark_unsequenced(letters: Array, settings: ReadingSettings) -> None:
    letters[_among(letters, ".X")] = _MISSING
    called = ~_among(letters, "-?")
    inside = np.logical_or.accumulate(called, axis=1) & np.logical_or.accumulate(called[:, ::-1], axis=1)[:, ::-1]
    letters[~(inside if settings.gaps == "deletion" else called)] = _MISSING


def _single(letter: str, nucleotides: bool) -> Call:
    if letter == "-":
        return (DELETION,)
    if letter == "?" or (nucleotides and letter == "N"):
        return ()
    return tuple(_BASES[letter]) if nucleotides else _AMINO_MIXTURES.get(letter, (letter,))


def _triplets(letters: Array, frame: int) -> Array:
    """Returns each codon's three letters as one number."""
    count = max(0, letters.shape[1] - frame + 1) // 3
    a, b, c = (letters[:, frame - 1 + i :: 3][:, :count].astype(np.int32) for i in range(3))
    return a << 16 | b << 8 | c


def _stop_share(letters: Array, frame: int) -> float:
    stops = [int.from_bytes(codon, "big") for codon in (b"TAA", b"TAG", b"TGA")]
    sequenced = max(1, int(_among(letters, "ACGT").sum()) // 3)
    return float(np.isin(_triplets(letters, frame)[:, :-1], stops).sum() / sequenced)


def _codons(
    source: str,
    letters: Array,
    frame: int | None,
    settings: ReadingSettings,
    notices: list[Notice],
    dropped: dict[str, int],
) -> tuple[Array, list[Call]]:
    shares = {start: _stop_share(letters[:500], start) for start in (1, 2, 3)}
    start, best = frame or 1, min(shares, key=shares.__getitem__)
    if shares[start] > 0.015:
        found = f"{source}: {shares[start]:.0%} of the codons in frame {start} are stops"
        if frame is None and shares[best] < shares[start] / 5 and letters.shape[1] >= 90:
            raise InputError(
                f"{found}, and {shares[best]:.0%} in frame {best}. Set `frame: {best}`, or `frame: 1` if that is meant."
            )
        notices.append(
            notice(
                "stop-codons",
                f"{found}. Check `frame` and `reference`; for a region that codes for nothing, set `compare: "
                "nucleotides`.",
            )
        )
    triplets = _triplets(letters, start)
    if spare := letters.shape[1] - 3 * triplets.shape[1]:
        dropped["alignment columns outside whole codons"] = spare
    present = np.unique(triplets)
    vocabulary = [_codon(int(number).to_bytes(3, "big").decode(), settings) for number in present]
    return np.searchsorted(present, triplets).astype(np.int32), vocabulary


def _codon(codon: str, settings: ReadingSettings) -> Call:
    from Bio.Data.CodonTable import unambiguous_dna_by_name

    if codon == "---":
        return (DELETION,)
    if "-" in codon or "?" in codon:
        return ()
    readings = ["".join(bases) for bases in product(*(_BASES[letter] for letter in codon))]
    if settings.compare == "amino-acids":
        readings = [unambiguous_dna_by_name["Standard"].forward_table.get(reading, "*") for reading in readings]
    call = tuple(sorted(set(readings)))
    unknown_base = "N" in codon and len(call) > 1
    return () if unknown_base or (len(call) > _MOST_IN_MIXTURE and settings.compare == "amino-acids") else call
