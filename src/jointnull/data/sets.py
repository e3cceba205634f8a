"""Sets of features, such as pathways."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from jointnull._util.arrays import Ints

SET_FILES = TABLE_FILE, MEMBERS_FILE = "sets.tsv", "sets.npz"


class NamedSet(NamedTuple):
    """A set as it was given."""

    name: str
    description: str
    members: list[str]


@dataclass(frozen=True)
class Sets:
    """Distinct sets of a data set's features, and what is asked of them."""

    names: list[str]
    descriptions: list[str]
    aliases: list[str]  # for each, the names of other sets that have the same features
    starts: Ints  # where each set's members start, and at last their number
    members: Ints  # rows of the data set
    features: int  # the number of all its rows
    is_competitive: bool
    matching: str  # sentences on how they were matched

    def __len__(self) -> int:
        return len(self.names)

    def of(self, number: int) -> Ints:
        return self.members[self.starts[number] : self.starts[number + 1]]

    @property
    def sizes(self) -> Ints:
        return np.diff(self.starts)

    @cached_property
    def matrix(self) -> Any:
        """Sets by features, sparse, with 1 for a member."""
        from scipy import sparse  # slow to import

        return sparse.csr_array((np.ones(len(self.members)), self.members, self.starts), (len(self), self.features))

    @property
    def question(self) -> str:
        asked = "move more than the other features" if self.is_competitive else "move at all"
        return f"The question was {'competitive' if self.is_competitive else 'self-contained'}: does a set {asked}?"
