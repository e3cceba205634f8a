"""What each row of the results is about."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jointnull._util.arrays import Floats, Ints
from jointnull.errors import InputError


class Keys(NamedTuple):
    """The feature, contrast and outcome of some hypotheses, as positions. Each array has one entry per hypothesis."""

    feature: Ints
    contrast: Ints
    outcome: Ints

    def take(self, rows: Ints) -> "Keys":
        return Keys(*(key[rows] for key in self))


class Keyed(NamedTuple):
    """The values of some hypotheses, hypotheses by samples, for a test that must also know which ones they are."""

    values: Floats
    keys: Keys

    def take(self, rows: Ints) -> "Keyed":
        return Keyed(self.values[rows], self.keys.take(rows))


class Hypotheses:
    """The index of one family: every feature, under every contrast, for every outcome, in that order.

    The keys are computed for the rows that are asked for, so a very large family takes no memory.
    """

    family = "features"
    about_one_feature = True  # false if a hypothesis is about several

    def __init__(
        self, features: Sequence[str], contrasts: Sequence[str] = ("",), outcomes: Sequence[str] = ("",)
    ) -> None:
        self.features, self.contrasts, self.outcomes = features, contrasts, outcomes

    def __len__(self) -> int:
        return len(self.features) * len(self.contrasts) * len(self.outcomes)

    def at(self, rows: Ints) -> Keys:
        rest, outcome = np.divmod(rows, len(self.outcomes))
        return Keys(*np.divmod(rest, len(self.contrasts)), outcome)

    @property
    def one_per_feature(self) -> bool:
        """Says whether hypothesis j is the only one about feature j."""
        return len(self.contrasts) == 1 and not self.outcomes[0]

    def labels(self) -> dict[str, Sequence[str]]:
        """Returns the table's leading columns: a unique `id` for each hypothesis, then the parts that it joins."""
        if self.one_per_feature:
            return {"id": self.features}
        keys = self.at(np.arange(len(self)))
        varied = {"feature": self.features}
        varied |= {"contrast": self.contrasts} if len(self.contrasts) > 1 else {}
        varied |= {"outcome": self.outcomes} if self.outcomes[0] else {}
        return with_ids({part: [own[i] for i in getattr(keys, part).tolist()] for part, own in varied.items()})


def with_ids(parts: dict[str, Sequence[str]]) -> dict[str, Sequence[str]]:
    """Puts an `id` before these columns, which joins them."""
    ids = list(map(":".join, zip(*parts.values(), strict=True)))
    if len(set(ids)) < len(ids):
        named = " and ".join(f"{part}s" for part in parts).capitalize()
        raise InputError(f"{named}, joined by `:`, give the same ID twice. Rename the {list(parts)[-1]}s.")
    return {"id": ids, **parts}
