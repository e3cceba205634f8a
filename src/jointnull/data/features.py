"""Features as a file or a caller gave them, before they are matched with anything."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from jointnull._util.arrays import Bools, Ints, RowSource
from jointnull.data.rows import SelectedRows

SYMBOL = "symbol"  # among the annotation


class Step(NamedTuple):
    """Something that was done to the data, as it is stored with a result."""

    name: str  # the key that asks for it, if there is one
    what: str  # a sentence for a methods section
    why: str = ""
    recodes: bool = False  # whether it changed the values. Other steps leave features out, or add columns
    reference: str = ""


def recoding(steps: Iterable[Step]) -> str:
    """Says how the values became those that are tested."""
    return " ".join(step.what for step in steps if step.recodes)


@dataclass(frozen=True)
class FeatureSet:
    rows: RowSource  # features by samples
    feature_ids: list[str]
    sample_ids: list[str]
    regions: list[str] = field(default_factory=list)
    positions: list[int] = field(default_factory=list)
    dropped: dict[str, int] = field(default_factory=dict)
    # Codons are coded against the most common call among the samples analysed, so they are coded again for those.
    recode: Callable[[Ints], "FeatureSet"] | None = None
    steps: tuple[Step, ...] = ()  # what has been done to the values
    declared_kind: str = ""  # the kind of data, if the file's format settles it
    additive: bool = True  # false if the rows are coded as dominant or recessive
    annotation: dict[str, list[str]] = field(default_factory=dict)  # such as each feature's symbol
    on_genome: bool = False  # the regions are chromosomes, and belong in the results
    copies: RowSource | None = None  # of each counted allele, if the rows are not additive
    left_out: dict[str, list[str]] = field(default_factory=dict)  # the IDs and symbols of the dropped ones, by reason

    def among(self, samples: Ints) -> "FeatureSet":
        """Keeps these samples, which may repeat."""
        if len(samples) == len(self.sample_ids) and np.array_equal(samples, np.arange(len(samples))):
            return self
        if self.recode:
            return self.recode(samples)
        ids = [self.sample_ids[sample] for sample in samples.tolist()]
        copies = self.copies and SelectedRows(self.copies, columns=samples)
        return replace(self, rows=SelectedRows(self.rows, columns=samples), sample_ids=ids, copies=copies)

    def only(self, features: Ints) -> Self:
        if len(features) == len(self.feature_ids):
            return self
        copies = self.copies and SelectedRows(self.copies, rows=features)
        return replace(self.described(features), rows=SelectedRows(self.rows, rows=features), copies=copies)

    def without(self, reasons: Mapping[str, Bools]) -> Self:
        """Leaves out the features that each reason marks, and remembers them under the first."""
        is_kept, dropped, left_out = np.ones(len(self.feature_ids), dtype=bool), {}, {}
        for reason, marked in reasons.items():
            rows = np.flatnonzero(marked & is_kept).tolist()
            names = (own[row] for own in (self.feature_ids, self.annotation.get(SYMBOL)) if own for row in rows)
            dropped[reason], left_out[reason], is_kept = len(rows), list(filter(None, names)), is_kept & ~marked
        kept = self.only(np.flatnonzero(is_kept))
        return replace(kept, dropped=self.dropped | dropped, left_out=self.left_out | left_out)

    def described(self, features: Ints) -> Self:
        """Keeps what is known of these features, and leaves the rows as they are."""
        chosen = features.tolist()
        return replace(
            self,
            feature_ids=[self.feature_ids[i] for i in chosen],
            regions=self.regions and [self.regions[i] for i in chosen],
            positions=self.positions and [self.positions[i] for i in chosen],
            annotation={kind: [texts[i] for i in chosen] for kind, texts in self.annotation.items()},
            recode=None,
            copies=None,
        )
