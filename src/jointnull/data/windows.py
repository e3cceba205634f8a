"""Which variants lie near which outcomes."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jointnull._util.arrays import Ints
from jointnull.data.dataset import Dataset
from jointnull.errors import InputError, listing

BLOCK = 256  # variants in one product
_SPAN = 1 << 40  # more than the bases of any chromosome, with any window
_SAME = {"m": "mt"}


def chromosome(name: str) -> str:
    """Returns one spelling for `chr22` and `22`, and for `chrM` and `MT`."""
    plain = re.sub(r"^(chr(om(osome)?)?[_-]?)?(0+(?=\d))?", "", name.casefold())
    return _SAME.get(plain, plain)


@dataclass(frozen=True)
class Windows:
    """An outcome's window holds the variants `order[first:stop]`. Blocks of variants are cut from that order alone,
    so that they are the same in every job."""

    order: Ints  # the variants, along the genome
    positions: Ints  # of the variants in that order
    first: Ints
    stop: Ints
    starts: Ints  # of the outcomes
    ends: Ints

    @classmethod
    def of(cls, data: Dataset, width: int) -> "Windows":
        outcomes = data.outcomes
        if not (outcomes and outcomes.regions):
            raise InputError(
                "`window` needs the position of each of the `outcomes`. Give a BED file, whose header is `#chr`, "
                "`start`, `end`, a name, and then the samples."
            )
        if not data.on_genome:
            raise InputError("`window` needs features with chromosomes and positions. Give a VCF or PLINK's files.")
        codes, names = pd.factorize(np.array([*data.regions, *outcomes.regions], dtype=object))
        codes = pd.factorize(np.array(list(map(chromosome, names))))[0][codes]
        of_variants, of_outcomes = codes[: len(data.regions)], codes[len(data.regions) :]
        if not np.isin(of_outcomes, of_variants).any():
            raise InputError(
                f"No chromosome of the `outcomes` ({listing(dict.fromkeys(outcomes.regions), 3)}) is among the "
                f"variants' ({listing(dict.fromkeys(data.regions), 3)}). Give files that name them alike."
            )
        positions, starts, ends = (np.array(own) for own in (data.positions, outcomes.starts, outcomes.ends))
        placed = np.flatnonzero(positions > 0)
        order = placed[np.lexsort((positions[placed], of_variants[placed]))]
        places = of_variants[order] * _SPAN + positions[order]
        first = np.searchsorted(places, of_outcomes * _SPAN + starts - width)
        stop = np.searchsorted(places, of_outcomes * _SPAN + ends + width, side="right")
        return cls(order, positions[order], first, stop, starts, ends)

    def blocks(self, outcomes: Ints) -> Ints:
        """Returns the first variant of each block that their windows reach into."""
        outcomes = outcomes[self.stop[outcomes] > self.first[outcomes]]
        steps = np.zeros(len(self.order) // BLOCK + 2, dtype=np.int64)
        np.add.at(steps, self.first[outcomes] // BLOCK, 1)
        np.add.at(steps, (self.stop[outcomes] - 1) // BLOCK + 1, -1)
        return np.flatnonzero(np.cumsum(steps)) * BLOCK

    def in_block(self, outcomes: Ints, start: int) -> tuple[Ints, Ints, Ints]:
        """Says which of these outcomes reach into a block, and from which of its variants up to which."""
        low, high = (np.clip(own[outcomes] - start, 0, BLOCK) for own in (self.first, self.stop))
        reaching = np.flatnonzero(high > low)
        return reaching, low[reaching], high[reaching]

    def distances(self, outcomes: Ints, variants: Ints) -> Ints:
        """Returns how far variants, as places in `order`, lie before the start or after the end of their outcomes."""
        positions = self.positions[variants]
        return positions - np.clip(positions, self.starts[outcomes], self.ends[outcomes])

    def region(self, shard: int, shards: int) -> Ints:
        """Returns the outcomes whose windows start in one of so many stretches of the genome."""
        return np.flatnonzero(self.first * shards // (len(self.order) + 1) == shard)
