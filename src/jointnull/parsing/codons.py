"""Amino acid calls as 0/1 features."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jointnull._util.arrays import Array, Ints, MatrixRows
from jointnull.data.features import FeatureSet, Step
from jointnull.data.kinds import CODONS
from jointnull.errors import InputError, counted, listing
from jointnull.notices import Notice, notice
from jointnull.parsing.consensus import marked_residues
from jointnull.settings.inputs import CodonSettings

CONSENSUS, INSERTION, DELETION = "-", "#", "~"
_SUFFIXES = {CONSENSUS: "wt", INSERTION: "ins", DELETION: "del"}
_RANGE = re.compile(r"(\d+)(?:\s*[-–:]\s*\D*(\d+))?")
MOST_ODD_CALLS = 0.01
BASELINE, MUTATION = "baseline", "mutation"  # columns of the results
NAMED_SHARE = 0.1  # of a position's mutant residues, from which one is part of its name

Call = tuple[str, ...]  # the residues found, sorted. Several are a mixture, and none is missing


@dataclass(frozen=True)
class Site:
    gene: str
    number: int
    consensus: str | None = None  # `CONSENSUS` if the table marks it without naming it
    residue: str = ""  # what that mark stands for, if it is known

    def spelled(self, call: Call) -> str:
        return "".join(
            (self.residue or "consensus") if part == CONSENSUS else _SUFFIXES.get(part, part) for part in call
        )

    def mutation(self, residues: Sequence[str]) -> str:
        """Returns the usual name, such as L90M or V82A/T, or nothing if the consensus is unknown."""
        consensus = self.residue if self.consensus == CONSENSUS else self.consensus
        others = [self.spelled((residue,)) for residue in residues if residue not in (CONSENSUS, consensus)]
        return f"{consensus}{self.number}{'/'.join(others)}" if consensus else ""

    @property
    def name(self) -> str:
        joint = "_" if self.gene[-1:].isdigit() else ""
        return f"{self.gene}{joint}{self.number}"


@dataclass(frozen=True)
class Calls:
    sites: list[Site]
    samples: list[str]
    codes: Array  # sites by samples: positions in `vocabulary`
    vocabulary: list[Call]
    dropped: dict[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, sites: list[Site], samples: list[str], texts: Array) -> "Calls":
        """Makes the calls from text such as `KR`, sites by samples."""
        codes, words = pd.factorize(texts.ravel())
        return cls(sites, samples, codes.reshape(texts.shape), [tuple(sorted(set(word))) for word in words])


def odd_calls(places: Sequence[str], count: int, total: int, problem: str) -> Notice:
    """One call that can't be understood, or a small share, becomes missing. More are an error. `places` name the first
    few, each with its text, and `problem` continues such a name."""
    if count > max(1, MOST_ODD_CALLS * total):
        raise InputError(
            f"{places[0]} {problem} There are {count:,} such calls among {total:,}; "
            f"up to {MOST_ODD_CALLS:.0%} would be read as missing."
        )
    more = f"; and {count - len(places):,} more" if count > len(places) else ""
    return notice("odd-calls", f"Read {counted(count, 'odd call')} as missing: {'; '.join(places)}{more}.")


def for_gene(setting: Any, gene: str, default: Any = None) -> Any:
    if not isinstance(setting, Mapping):
        return setting
    return next((value for key, value in setting.items() if key.lower() == gene.lower()), default)


def joined_genes(parts: Mapping[str, Calls], notices: list[Notice]) -> Calls:
    """Joins the genes' calls over the samples of any gene. Where a sample lacks a gene, its calls are missing."""
    if list(parts) == [""]:
        return parts[""]
    samples = list(dict.fromkeys(sample for part in parts.values() for sample in part.samples))
    sites, blocks, vocabulary, dropped = [], [], [Call()], Counter[str]()
    for gene, part in parts.items():
        if len({site.gene.lower() for site in part.sites}) > 1:
            raise InputError(f"`features`: the file for {gene!r} holds several genes itself. Give it without a prefix.")
        columns = pd.Index(part.samples).get_indexer(samples)
        if absent := [sample for sample, column in zip(samples, columns, strict=True) if column < 0]:
            notices.append(
                notice(
                    "missing-gene",
                    f"The gene {gene!r} is missing for {counted(len(absent), 'sample')}: {listing(absent)}.",
                )
            )
        blocks.append(np.where(columns < 0, 0, part.codes[:, columns] + len(vocabulary)))
        sites += [replace(site, gene=gene) for site in part.sites]
        vocabulary += part.vocabulary
        dropped.update(part.dropped)
    return Calls(sites, samples, np.vstack(blocks), vocabulary, dict(dropped))


def code_calls(calls: Calls, settings: CodonSettings) -> FeatureSet:
    rows = _selected(calls.sites, settings.positions)
    every = _with_residues(calls)
    sites = _with_consensus([every[row] for row in rows], settings)
    dropped = calls.dropped | (
        {"positions outside `positions`": len(calls.sites) - len(rows)} if settings.positions else {}
    )

    def coded(samples: Ints) -> FeatureSet:
        found = [
            feature
            for row, site in zip(rows, sites, strict=True)
            for feature in _code_site(calls.codes[row, samples], calls.vocabulary, site, settings)
        ]
        annotation = {MUTATION: [own.mutation for own in found], BASELINE: [own.baseline for own in found]}
        values = np.array([own.values for own in found], dtype=np.float16).reshape(len(found), len(samples))
        return FeatureSet(
            MatrixRows(values, whole_numbers=True),
            [own.site.name + own.suffix for own in found],
            [calls.samples[sample] for sample in samples.tolist()],
            [own.site.gene for own in found],
            [own.site.number for own in found],
            dropped,
            lambda fewer: coded(samples[fewer]),
            (Step("coding", _coding_sentence(settings), "The file holds amino acids or bases.", recodes=True),),
            CODONS.name,
            annotation=annotation,
        )

    return coded(np.arange(len(calls.samples)))


def _coding_sentence(settings: CodonSettings) -> str:
    baseline = "the consensus" if settings.baseline == "consensus" else "the most common call among the samples"
    mixtures = "mixtures included" if settings.mixtures == "mutant" else "with mixtures as missing"
    if settings.per_mutation:
        return f"Each departure from {baseline} was coded 1 for its carriers and 0 for the rest, {mixtures}."
    return f"Each position was coded 0 for {baseline} and 1 for any other call, {mixtures}."


class _Coded(NamedTuple):
    site: Site
    suffix: str  # of its ID
    values: Array
    baseline: str
    mutation: str


def _with_residues(calls: Calls) -> list[Site]:
    """Finds out, from all samples, what the table's marks of the consensus stand for."""
    tallies: dict[str, dict[int, Counter[Call]]] = {}
    for site, codes in zip(calls.sites, calls.codes, strict=True):
        if site.consensus == CONSENSUS and not site.residue:
            own = tallies.setdefault(site.gene, {}).setdefault(site.number, Counter())
            for code, count in zip(*np.unique(codes, return_counts=True), strict=True):
                own[calls.vocabulary[code]] += int(count)
    known = {gene: marked_residues(own) for gene, own in tallies.items()}
    return [replace(site, residue=known.get(site.gene, {}).get(site.number, site.residue)) for site in calls.sites]


def _code_site(codes: Ints, vocabulary: list[Call], site: Site, settings: CodonSettings) -> list[_Coded]:
    present, inverse, counts = np.unique(codes, return_inverse=True, return_counts=True)
    calls = [_canonical(vocabulary[code], site, settings) for code in present.tolist()]
    consensus = (site.consensus or CONSENSUS,)
    tally = Counter[Call]()
    for call, count in zip(calls, counts.tolist(), strict=True):
        tally[call] += count if call else 0
    # A tie goes to the consensus, then to the alphabet, so that the order of the samples does not matter.
    commonest = min(filter(None, tally), key=lambda call: (-tally[call], call != consensus, call), default=consensus)
    baseline = consensus if settings.baseline == "consensus" else commonest

    def feature(carries: list[bool]) -> Array:
        return np.where([bool(call) for call in calls], carries, np.nan).astype(np.float16)[inverse]

    if not settings.per_mutation:
        mutants = Counter[str]()
        for call, count in tally.items():
            mutants.update(dict.fromkeys(sorted(set(call) - set(consensus)), count))
        usual = [residue for residue, count in mutants.most_common() if count >= NAMED_SHARE * mutants.total()]
        return [
            _Coded(
                site, "", feature([call != baseline for call in calls]), site.spelled(baseline), site.mutation(usual)
            )
        ]
    residues = sorted({residue for call in calls for residue in call} - set(baseline))
    return [
        _Coded(
            site,
            _SUFFIXES.get(own, own),
            feature([own in call for call in calls]),
            site.spelled(baseline),
            site.mutation([own]),
        )
        for own in residues
    ]


def _canonical(call: Call, site: Site, settings: CodonSettings) -> Call:
    if site.consensus == CONSENSUS and site.residue in call:
        call = tuple(sorted({CONSENSUS if residue == site.residue else residue for residue in call}))
    if CONSENSUS in call and site.consensus:
        call = tuple(sorted({site.consensus if residue == CONSENSUS else residue for residue in call}))
    return () if len(call) > 1 and settings.mixtures == "missing" else call


def _with_consensus(sites: list[Site], settings: CodonSettings) -> list[Site]:
    genes = list(dict.fromkeys(site.gene for site in sites))
    if isinstance(settings.consensus, str) and len(genes) > 1:
        raise InputError(f"`consensus` must be given by gene, since there are several: {listing(genes)}.")
    if isinstance(settings.consensus, dict) and not any(for_gene(settings.consensus, gene) for gene in genes):
        raise InputError(
            f"`consensus` names none of the genes ({listing(genes)}). Correct it, or give just the sequence."
        )
    sequences = {gene: "".join(text.split()).upper() for gene in genes if (text := for_gene(settings.consensus, gene))}
    for gene, sequence in sequences.items():
        if not re.fullmatch(r"[A-Z*]+", sequence):
            raise InputError(
                f"`consensus` must be the amino acids themselves, such as PQITLW..., but is {sequence[:30]!r}."
            )
        beyond = [site for site in sites if site.gene == gene and not 1 <= site.number <= len(sequence)]
        if beyond:
            raise InputError(
                f"`consensus` has {len(sequence)} amino acids, so none for position {beyond[0].name}. "
                "Give the whole sequence from position 1, or limit `positions`."
            )
    sites = [replace(s, consensus=sequences[s.gene][s.number - 1]) if s.gene in sequences else s for s in sites]
    if settings.baseline == "consensus" and (lacking := [site.name for site in sites if not site.consensus]):
        raise InputError(
            f"`baseline: consensus` needs a consensus at {listing(lacking, 4)}. Give `consensus` or `reference`, "
            "or limit `positions`."
        )
    return sites


def _selected(sites: list[Site], positions: Sequence[str] | None) -> list[int]:
    if positions is None:
        return list(range(len(sites)))
    genes = sorted({site.gene.lower() for site in sites}, key=len, reverse=True)
    keep: set[int] = set()
    for text in (part.strip() for given in positions for part in given.split(",")):
        gene = next((gene for gene in genes if text.lower().startswith(gene)), "")
        match = _RANGE.fullmatch(text[len(gene) :].lstrip("_: "))
        if not match:
            example = f"{genes[0]}38-223"
            raise InputError(
                f"`positions`: {text!r} is not a position or a range of these data. Write 90, 10-50 or {example}."
            )
        first, last = int(match[1]), int(match[2] or match[1])
        inside = {i for i, site in enumerate(sites) if gene in ("", site.gene.lower()) and first <= site.number <= last}
        if not inside:
            raise InputError(
                f"`positions`: {text!r} matches none of {sites[0].name} to {sites[-1].name}. Correct the range."
            )
        keep |= inside
    return sorted(keep)
