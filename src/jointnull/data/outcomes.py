"""Several outcomes of the same samples, each with gaps of its own."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from jointnull._util.arrays import Array, Bools, Floats, Ints
from jointnull.data.design import Column

OUTCOMES_FILE = "outcomes.tsv"
_STORED = "outcomes/"


@dataclass(frozen=True)
class Outcomes:
    names: list[str]
    values: Floats  # outcomes by samples, with NaN for a gap
    levels: list[tuple[str, ...] | None]  # of those that are two named groups, whose values are 0 and 1
    regions: list[str]  # empty unless they lie on the genome, as genes do
    starts: list[int]
    ends: list[int]

    def __len__(self) -> int:
        return len(self.names)

    def samples_of(self, outcome: int) -> Ints:
        return np.flatnonzero(~np.isnan(self.values[outcome]))

    def column(self, outcome: int) -> Column:
        """Returns an outcome on the samples that have it."""
        values, levels = self.values[outcome, self.samples_of(outcome)], self.levels[outcome]
        return Column(self.names[outcome], values.astype(np.int64) if levels else values, levels)

    def are_two_valued(self) -> Bools:
        low, high = np.fmin.reduce(self.values, axis=1), np.fmax.reduce(self.values, axis=1)
        return (low < high) & ~((self.values > low[:, None]) & (self.values < high[:, None])).any(axis=1)

    def among(self, samples: Ints) -> "Outcomes":
        is_whole = len(samples) == self.values.shape[1]
        return self if is_whole else replace(self, values=np.take(self.values, samples, axis=1))

    def only(self, outcomes: Ints) -> "Outcomes":
        lists = {name: getattr(self, name) for name in ("names", "levels", "regions", "starts", "ends")}
        kept = {name: own and [own[outcome] for outcome in outcomes] for name, own in lists.items()}
        return Outcomes(values=self.values[outcomes], **kept)

    def to_arrays(self) -> dict[str, Array]:
        labels = json.dumps([self.names, self.levels, self.regions, self.starts, self.ends])
        return {f"{_STORED}values": self.values, f"{_STORED}labels": np.array(labels)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "tuple[Outcomes | None, dict[str, Array]]":
        """Returns any outcomes among these arrays, and the other arrays."""
        others = {name: own for name, own in arrays.items() if not name.startswith(_STORED)}
        if len(others) == len(arrays):
            return None, others
        names, levels, *places = json.loads(str(arrays[f"{_STORED}labels"]))
        return cls(names, arrays[f"{_STORED}values"], [own and tuple(own) for own in levels], *places), others
