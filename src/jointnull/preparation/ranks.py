"""Features that are parts of others: MetaPhlAn's lineages, and HUMAnN's pathways by species."""

import re

import numpy as np

from jointnull.data.dataset import Dataset
from jointnull.data.features import Step
from jointnull.errors import InputError, listing
from jointnull.notices import Notice, notice
from jointnull.settings.inputs import Preparation

TOTALS, SPECIES = "totals", "species"
_RANKS = dict(
    zip(
        "dkpcofgst",
        ("kingdom", "kingdom", "phylum", "class", "order", "family", "genus", SPECIES, "strain"),
        strict=True,
    )
)
_LAST_PART = re.compile(r"(.*)[|;] ?[^|;]*", re.DOTALL)
_LINEAGE = re.compile(r"(?:[a-z]__[^|;]*[|;] ?)*([a-z])__[^|;]*")


def _parent(name: str) -> str:
    return match[1] if "__" in name and (match := _LAST_PART.fullmatch(name)) else ""


def nested_ranks(ids: list[str]) -> list[str]:
    """Returns each feature's rank, or nothing if they are not nested. A part that is no lineage has the empty rank."""
    parents = list(map(_parent, ids))
    if not any(parents) or 2 * sum(map(set(ids).__contains__, parents)) < sum(map(bool, parents)):
        return []
    return _ranks(ids)


def _ranks(ids: list[str]) -> list[str]:
    lineages = map(_LINEAGE.fullmatch, ids)
    return [
        _RANKS.get(own[1], "") if own else "" if "|" in name else TOTALS
        for name, own in zip(ids, lineages, strict=True)
    ]


def usual_rank(ranks: list[str]) -> str:
    """Returns the species, or else the deepest rank above it."""
    return next((rank for rank in (*list(_RANKS.values())[-2::-1], TOTALS) if rank in ranks), ranks[0])


def of_one_rank(data: Dataset, settings: Preparation) -> Dataset:
    if not (rank := settings.rank):
        return data.noting(*_nested_notices(data))
    ranks = _ranks(data.feature_ids)
    if rank not in ranks:
        raise InputError(f"`rank`: no feature is of the rank {rank!r}. They have {listing(sorted(set(ranks) - {''}))}.")
    step = Step("rank", f"Only the features of the rank “{rank}” were kept.")
    return data.without({"features of other ranks": np.array(ranks) != rank}).after(step)


def _nested_notices(data: Dataset) -> list[Notice]:
    if not (ranks := nested_ranks(data.feature_ids)):
        return []
    text = (
        "The ranks are nested: some features are parts of others, so one change is found several times. "
        f"`test: auto` keeps one rank, as `rank: {usual_rank(ranks)}` does."
    )
    return [notice("nested-features", text, remedy={"rank": usual_rank(ranks)})]
