"""Parts of a whole, as counts or as shares: the taxa of a microbiome, or the types of cells in a tissue."""

import re

import numpy as np

from jointnull._util.arrays import Bools, Floats
from jointnull.data.dataset import Dataset
from jointnull.errors import listing
from jointnull.kinds.base import BEYOND_COUNTS, SPARSE, Glance, Kind
from jointnull.kinds.candidates import Candidate, by_permutation
from jointnull.notices import Notice, notice
from jointnull.preparation.ranks import nested_ranks, usual_rank
from jointnull.settings.choices import Choice
from jointnull.settings.inputs import COMPOSITION, Preparation
from jointnull.settings.statistic import StatisticSettings

USUAL_PREVALENCE = 0.1
FEWEST_PARTS, FEWEST_PLENTIFUL = 4, 10  # features
FEWEST_TO_PERMUTE = 8  # samples. Fewer have too few arrangements for any finding
PLENTY, PATCHY = (
    20,
    0.1,
)  # reads, and a share of zeros. A gene that typically has so many is hardly ever 0, but a taxon is
_TAXON = re.compile(r"(z?otu|asv|sv|denovo)[\W_]?\d+|.*\b[kdpcofgs]__.*|[ACGT]{100,}|[0-9a-f]{32}", re.IGNORECASE)
# The endings of about two thirds of the genera and families of microbes, and of no gene's symbol.
_MICROBE = re.compile(
    r"\W?[A-Z][a-z]*(bacter(ium)?|coccus|bacillus|monas|ella|myces|vibrio|spira|plasma|idium|oides|aceae|ales)([\W_].*)?"
)


def _name_taxa(glance: Glance) -> bool:
    ids = glance.data.feature_ids[:200]
    coded, latin = (sum(bool(pattern.fullmatch(name)) for name in ids) for pattern in (_TAXON, _MICROBE))
    return 2 * coded > len(ids) or 3 * latin > len(ids)


def _are_shares(glance: Glance) -> bool:
    """A table of shares may have lost some of its rows, but then it is known by its zeros."""
    totals, whole = np.nansum(glance.x, axis=0), 1 if glance.values.max() <= 1 else 100
    if glance.whole_share == 1 and whole == 1:
        return False
    is_partial = glance.zero_share > SPARSE and glance.whole_share < 0.5 and totals.max() < 1.01 * whole
    low, high = np.quantile(glance.positive, [0.05, 0.95])
    return bool(np.all(np.abs(totals / whole - 1) < 0.02) or (is_partial and high > 50 * low))


def _are_patchy(glance: Glance) -> bool:
    """Says whether features with plenty of reads in some samples have none in many others, of their own group too."""
    groups = glance.data.design.cells("outcome")
    groups = groups if np.bincount(groups).min() > 2 else 0 * groups
    x = np.vstack([glance.x[:, groups == group][:, : np.bincount(groups).min()] for group in np.unique(groups)])
    x = x[np.sum(x > 0, axis=1) > 1]
    plentiful = x[np.nanmedian(np.where(x > 0, x, np.nan), axis=1) >= PLENTY] if len(x) else x
    return glance.zero_share > SPARSE and len(plentiful) >= FEWEST_PLENTIFUL and bool(np.mean(plentiful == 0) > PATCHY)


class Abundances(Kind):
    allowed = "0 or more"

    def recognises(self, glance: Glance) -> bool:
        if not (glance.for_auto and glance.are_amounts and len(glance.positive)) or glance.are_codes(2):
            return False
        if (_name_taxa(glance) and not glance.may_be_logarithms) or nested_ranks(glance.data.feature_ids):
            return True
        if len(glance.x) >= FEWEST_PARTS and _are_shares(glance):
            return True
        totals, is_sampled = np.nansum(glance.x, axis=0) / 1e6, len(glance.x) < len(glance.data.feature_ids)
        are_per_million = totals.max() < 1.02 and (is_sampled or totals.min() > 0.98)
        are_small = (glance.whole_share == 1 or are_per_million) and np.quantile(glance.positive, 0.05) < BEYOND_COUNTS
        # Single cells are patchy too, until those of a subject are added up.
        return bool(are_small) and not glance.may_be_cells and _are_patchy(glance)

    def doubt(self, glance: Glance) -> str:
        if _name_taxa(glance) or (glance.whole_share < 1 and glance.values.max() <= 100):
            return ""
        return "counts of genes (`counts`)" if glance.whole_share == 1 else "TPM of genes (`intensities`)"

    def checks(self, data: Dataset, glance: Glance, settings: Preparation) -> list[Notice]:
        others = [name for name in data.feature_ids if not re.search("__|;|[|]", name)]
        if not others or len(others) > len(data.feature_ids) / 4:
            return super().checks(data, glance, settings)
        text = (
            f"{listing(others)} stand among the taxa, and were analysed as such. If they describe the samples, remove "
            "them from the features."
        )
        return [*super().checks(data, glance, settings), notice("odd-column", text)]

    def allows(self, x: Floats) -> Bools:
        return x >= 0

    def choices(self, data: Dataset, glance: Glance, settings: Preparation) -> list[Choice]:
        found = []
        if settings.rank is None and (ranks := nested_ranks(data.feature_ids)):
            chosen = set(settings.select or data.feature_ids)
            wanted = [rank for name, rank in zip(data.feature_ids, ranks, strict=True) if name in chosen]
            if wanted and (not settings.select or len(set(wanted)) == 1) and usual_rank(wanted):
                found.append(Choice("rank", usual_rank(wanted), "The ranks are nested, so one of them is tested."))
        if settings.min_prevalence is None and glance.zero_share:
            reason = "A feature that few samples have says too little to test."
            found.append(Choice("min_prevalence", USUAL_PREVALENCE, reason))
        if settings.leaves_scale_open:
            reason = (
                "The features look like parts of a whole. If some grow, the shares of all others fall, so each sample "
                "is scaled by its typical feature."
            )
            found.append(Choice("normalize", COMPOSITION, reason))
        return found

    def candidates(self, data: Dataset, settings: StatisticSettings) -> list[Candidate]:
        """A real effect changes a sparse feature's spread, which must not lead to a bootstrap."""
        usual = super().candidates(data, settings)
        if not data.design.columns("outcome") or data.design.size < FEWEST_TO_PERMUTE:
            return usual
        return by_permutation(data, settings, "Abundances are far from normal") or usual
