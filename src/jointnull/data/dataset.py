"""Features and design over the same samples: all that an analysis needs of the data."""

from dataclasses import dataclass, field

from jointnull._util.arrays import RowSource
from jointnull.data.design import Design


@dataclass
class Dataset:
    features: RowSource  # features by samples
    feature_ids: list[str]
    sample_ids: list[str]
    design: Design
    warnings: list[str] = field(default_factory=list)
    dropped: dict[str, int] = field(default_factory=dict)  # how many went at each step, by its description
    # Where each feature lies: a gene or chromosome ("" if there is but one) and a position. Empty if unknown.
    regions: list[str] = field(default_factory=list)
    positions: list[int] = field(default_factory=list)
    coding: str = ""  # how calls became numbers, as a sentence for the report
