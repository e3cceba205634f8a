"""The conditions that every test and null must meet, and synthetic studies that have them."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from jointnull._util.arrays import Bools, Floats, Ints, MatrixRows
from jointnull.data.dataset import Dataset
from jointnull.data.design import Column, Design
from jointnull.simulation.datasets import GROUPS, feature_ids
from jointnull.statistics.linear.correlation import AllPairs
from jointnull.statistics.schemes import SIGN_FLIPS
from jointnull.statistics.traits import StatisticEntry

FEATURES, EFFECTS, CORRELATION = 30, 2, 0.3
_FEW = ("light-tails", "small-group", "few-events", "unstandardized")


class Condition(NamedTuple):
    kind: str  # a study has at most one of each kind
    codes: tuple[str, ...] = ()  # of the notices that name it. Without any, it is no excuse for missing the level
    settings: dict[str, Any] | None = None


CONDITIONS = {
    "pairs": Condition("blocks"),
    "small-blocks": Condition("blocks"),
    "large-blocks": Condition("blocks"),
    "unbalanced-blocks": Condition("blocks"),
    "nested-blocks": Condition("blocks"),
    "covariates": Condition("covariates"),
    "weights": Condition("weights", ("case-weights",)),
    "missing": Condition("missing"),
    "null-value": Condition("effects"),
    "intervals": Condition("effects", settings={"intervals": True}),
    "one-sided": Condition("sides", settings={"alternative": "less"}),
    "heavily-missing": Condition("missing", _FEW),
    "missing-in-a-group": Condition("missing", (*_FEW, "uneven-missing")),
    "rare": Condition("rare", ("rare-features", "few-events", "skewed-features", "light-tails")),
    "unequal-spread": Condition("spread", ("unequal-spread",)),
    "skewed": Condition("skew", ("skewed-features", "skewed-outcome")),
    "small": Condition("size", _FEW),
}
# Further options, each with the condition that is hardest on it.
OPTIONS = {
    "ranks": (Condition("option", settings={"ranks": True}), "heavily-missing"),
    "unstandardized": (Condition("option", ("unstandardized",), {"standardize": False}), "small"),
    "quantiles": (Condition("option", settings={"quantile_transform": True}), "unequal-spread"),
    "scaled": (Condition("option", ("scaled-null",), {"scale": True}), "skewed"),
    "smoothed": (Condition("option", ("smoothed-tails",), {"smooth_tails": True, "marginal": "raw"}), "small"),
}
KNOWN = CONDITIONS | {name: option for name, (option, _) in OPTIONS.items()}


def tests_pairs(test: StatisticEntry) -> bool:
    return issubclass(test.load(), AllPairs)


def can_arise(test: StatisticEntry, names: Collection[str]) -> bool:
    """Whether such data exist for this test, with a truth that is known."""
    kinds = [KNOWN[name].kind for name in names]
    binary = test.features != "numeric" or "rare" in names
    impossible = [
        len(set(kinds)) < len(kinds),
        "spread" in kinds and (binary or test.outcome == "survival"),
        "skew" in kinds and binary and test.outcome != "numeric",
        "rare" in kinds and ("size" in kinds or "effects" in kinds),
        # Weighting or selecting samples by their outcome changes what a model of the outcome estimates.
        "effects" in kinds and bool({"weights", "missing-in-a-group"} & set(names)) and test.response != "feature",
        test.is_matched and SIGN_FLIPS in test.schemes and "blocks" in kinds,  # it has its pairs
        test.outcome == "none" and "missing-in-a-group" in names,
        test.outcome == "none" and not tests_pairs(test) and bool({"blocks", "covariates"} & set(kinds)),
    ]
    return not any(impossible)


def roles_of(test: StatisticEntry, names: Collection[str]) -> list[str]:
    kinds = {KNOWN[name].kind for name in names} | set(test.required)
    roles: list[str] = [role for role in ("blocks", "covariates", "weights") if role in kinds]
    return roles if test.outcome == "none" else ["outcome", *roles]


@dataclass(frozen=True)
class Study:
    """The first `EFFECTS` features have one. With `null-value` or `intervals`, all have the same."""

    test: StatisticEntry
    names: tuple[str, ...]
    samples: int  # a multiple of 12
    features: int

    @property
    def all_have_effects(self) -> bool:
        return any(KNOWN[name].kind == "effects" for name in self.names)

    def draw(self, seed: int) -> Dataset:
        random, test, n, m = np.random.default_rng(seed), self.test, self.samples, self.features
        groups, blocks = self._layout()
        confounder, weights = random.normal(size=n), random.uniform(0.5, 2, n)
        weights = weights[blocks] if test.is_matched and blocks is not None else weights
        if test.has_groups:
            confounder += groups
        score = self._score(random, groups)
        noise = np.sqrt(1 - CORRELATION) * random.normal(size=(m, n))
        noise += np.sqrt(0.0 if tests_pairs(test) else CORRELATION) * random.normal(size=n)
        x = self._features(random, noise, score, groups)
        if "weights" in self.names and test.response == "outcome":
            score = score if test.outcome == "survival" else score / np.sqrt(weights)
        elif "weights" in self.names:
            x = (x - self._effects(score)) / np.sqrt(weights) + self._effects(score)
        nuisance = 0.7 * confounder if "covariates" in self.names else np.zeros(n)
        if blocks is not None:
            nuisance = nuisance + self._levels(random, blocks)
        x = (
            x + nuisance
            if test.features == "numeric"
            else self._binary(x + nuisance / 3, 0.04 if "rare" in self.names else 0.4)
        )
        # Only a confounder or unbalanced blocks move the outcome too.
        shared = 0.7 * confounder if "covariates" in self.names else np.zeros(n)
        if blocks is not None and "unbalanced-blocks" in self.names:
            shared = shared + 1.5 * blocks
        if blocks is not None and "nested-blocks" in self.names:
            score = score[blocks]
        roles = {
            "outcome": self._outcome(random, groups, score, shared),
            "blocks": (Column("block", np.zeros(n) if blocks is None else blocks),),
            "covariates": (Column("confounder", confounder),),
            "weights": (Column("weight", weights),),
        }
        design = Design(n, {role: roles[role] for role in roles_of(test, self.names)})
        x[self._gaps(random, groups, score + shared)] = np.nan
        return Dataset(MatrixRows(x), feature_ids(m), [f"s{i}" for i in range(n)], design=design)

    def _layout(self) -> tuple[Ints, Ints | None]:
        """Groups are of equal size, unless unequal ones are what makes a condition bite."""
        n, count, places = self.samples, GROUPS.get(self.test.outcome, 2), np.arange(self.samples)
        uneven = {"rare", "unequal-spread", "skewed"} & set(self.names) and not self.test.is_matched
        cycle = np.array([0, 1, 1, 1] if count == 2 else [0, 1, 1, 2, 2, 2]) if uneven else np.arange(count)
        groups = cycle[places % len(cycle)]
        if "unbalanced-blocks" in self.names:
            halves = places * 2 // n
            return np.where(places % 6 < 4, halves * (count - 1), places // 6 % count), halves
        if "nested-blocks" in self.names:
            return (places // 3) % count, places // 3
        if "large-blocks" in self.names:
            return groups, places * 2 // n
        if "small-blocks" in self.names:
            return groups, places // (2 * count if self.test.has_groups else 3)
        if "pairs" in self.names or self.test.is_matched:
            return groups, places // (len(cycle) if self.test.has_groups else 2)
        return groups, None

    def _score(self, random: np.random.Generator, groups: Ints) -> Floats:
        """What real effects follow."""
        if self.test.has_groups:
            return groups - groups.mean()
        if self.test.outcome == "none" and not tests_pairs(self.test):
            return np.ones(self.samples)
        score = random.normal(size=self.samples)
        if self.test.outcome == "survival":
            return score
        if "skewed" in self.names:
            return _skewed(score)
        return (
            np.where(score > np.quantile(score, 0.9), 3.0, 0.0) if "rare" in self.names else score
        )  # few cases, as in a biobank

    def _effects(self, score: Floats) -> Floats:
        if self.all_have_effects:
            return np.outer(np.full(self.features, 0.5), score)
        size = 6 / np.sqrt(np.sum(score**2)) * (-1 if "one-sided" in self.names else 1)
        real = np.arange(self.features) < (0 if tests_pairs(self.test) else EFFECTS)
        return np.outer(size * real, score)

    def _features(self, random: np.random.Generator, noise: Floats, score: Floats, groups: Ints) -> Floats:
        if self.test.features == "numeric" and "rare" in self.names:
            noise = (self._binary(noise, 0.04) - 0.04 * (self.test.outcome == "none")) * 1.0
            return noise + 0.2 * self._effects(score)
        if self.test.features == "numeric" and "skewed" in self.names:
            noise = _skewed(noise)
        if "unequal-spread" in self.names and self.test.has_groups:
            noise = noise * np.where(groups == 0, 2.5, 1.0)
        elif "unequal-spread" in self.names:
            follows = random.normal(size=self.samples) if self.test.outcome == "none" else np.clip(score, -3, 3)
            noise = noise * np.exp(0.4 * follows)
        if self.test.outcome == "survival" and self.all_have_effects:  # only nearly equal features share a hazard ratio
            return score + 0.2 * noise
        return noise + self._effects(score)

    @staticmethod
    def _binary(latent: Floats, carriers: float) -> Floats:
        return (latent > -special.ndtri(carriers)).astype(np.float64)

    @staticmethod
    def _levels(random: np.random.Generator, blocks: Ints) -> Floats:
        return 3.0 * (blocks - 0.5) if blocks.max() == 1 else 2 * random.normal(size=blocks.max() + 1)[blocks]

    def _outcome(self, random: np.random.Generator, groups: Ints, score: Floats, shared: Floats) -> tuple[Column, ...]:
        if self.test.has_groups:
            return (Column("group", groups, tuple(map(str, range(groups.max() + 1)))),)
        if self.test.outcome != "survival":
            return (Column("y", score + shared),)
        event = random.exponential(size=self.samples) / np.exp(0.7 * score + shared)
        end = random.exponential(2.5, self.samples)
        return Column("time", np.minimum(event, end)), Column("event", (event <= end).astype(np.float64))

    def _gaps(self, random: np.random.Generator, groups: Ints, outcome: Floats) -> Bools:
        chances, some = random.uniform(size=(self.features, self.samples)), np.arange(self.features)[:, None] % 5 == 4
        if "missing-in-a-group" in self.names:
            first = groups == 0 if self.test.has_groups else outcome < np.median(outcome)
            return some & first & (chances < 0.85)
        if "heavily-missing" in self.names:
            return chances < np.where(some, 0.9, 0.5)
        return chances < (0.1 if "missing" in self.names else 0.0)


def _skewed(normal: Floats) -> Floats:
    """Exponential, with mean 0."""
    return -special.log_ndtr(-normal) - 1
