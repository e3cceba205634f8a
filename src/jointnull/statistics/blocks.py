"""Blocks, for the tests that can also do without: each block gets a level of its own, as in a two-way analysis.

A bootstrap within small blocks is too narrow, since drawing k of k keeps only (k - 1) / k of the variance. So the
blocks' levels are taken out of the data, and what is left is resampled as if there were no blocks.
"""

from abc import abstractmethod
from typing import Self

import numpy as np

from jointnull._util.arrays import Floats, Ints, RowSource, row_blocks
from jointnull.data.design import Design
from jointnull.errors import InputError
from jointnull.notices import Notice, notice
from jointnull.settings.choices import MODEL
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.base import DrawKind, Fitted, Resampler, Statistic, Through
from jointnull.statistics.moments import centred_within
from jointnull.statistics.observed import Observed
from jointnull.statistics.options import sample_weights

LARGE_CELL = 20  # from here on, drawing within a group of a block loses too little variance to matter
NOTABLE_SHARE = 0.3  # of the variance, lying between the blocks


def is_balanced(outcome: Floats, blocks: Ints) -> bool:
    """Says whether each row has the same mean in every block."""
    overall = outcome - outcome.mean(axis=1, keepdims=True)
    return np.allclose(centred_within(outcome, blocks), overall, rtol=0, atol=1e-9 * outcome.std())


def blocks_of(design: Design) -> Ints | None:
    """Returns each sample's block, or None if there is only one."""
    blocks = design.cells("blocks")
    if blocks.any() and design.columns("outcome") and design.cells("blocks", "outcome", MODEL).max() == blocks.max():
        raise InputError(
            "The outcome does not vary within any block, so its effect can't be told from theirs. If the blocks are "
            "subjects with several samples each, give them as `subjects`, not as `blocks`."
        )
    return blocks if blocks.any() else None


class BlockAdjusted(Statistic):
    """`blocks` numbers each sample's block, or is None if the statistic takes no notice of them."""

    always_adjusts = False

    def __init__(self, design: Design, settings: StatisticSettings) -> None:
        super().__init__(design, settings)
        self.blocks = blocks_of(design)
        self.weights = sample_weights(design)

    def build(self) -> None:
        """Makes whatever depends on `blocks`."""

    def outcome_rows(self) -> Floats:
        """Returns what is tested, as rows of numbers."""
        return np.empty((0, self.design.size))

    @abstractmethod
    def unblocked(self) -> "BlockAdjusted":
        """Returns the test whose bootstrap stands in for this one's, on data `without_blocks`."""

    @abstractmethod
    def without_blocks(self, x: Floats) -> Floats: ...

    @abstractmethod
    def plain_resampler(self, kind: DrawKind, complete: bool) -> Resampler:
        """Under permutation or rotation, or with `blocks` None."""

    def _copy_without_blocks(self) -> Self:
        other = self.changed(standardize=True)
        roles = {role: columns for role, columns in self.design.roles.items() if role != "blocks"}
        other.blocks, other.design = None, Design(self.design.size, roles)
        return other

    def fit(self, features: RowSource, threads: int) -> Fitted:
        """Blocks that all hold the same mix of outcomes can't pass for an effect, so they only restrict the draws."""
        rows = self.outcome_rows()
        if (
            self.blocks is None
            or self.always_adjusts
            or not len(rows)
            or self.design.roles.keys() - {"blocks", "outcome"}
        ):
            return {}
        if not is_balanced(rows, self.blocks):
            return {}
        cells, scheme = np.bincount(self.cells_of_bootstrap()), getattr(self.settings, "resampling", None)
        if scheme == "rotation" or (scheme != "permutation" and cells.min() < LARGE_CELL):
            return {}
        shares = []
        for x in map(features.take, row_blocks(*features.shape)):
            if np.isnan(x).any():  # then each feature has a mix of its own
                return {}
            x = x[np.ptp(x, axis=1) > 0]
            within = (centred_within(x, self.blocks) ** 2).sum(axis=1) / (x.shape[1] - self.blocks.max() - 1)
            shares.append(1 - within / x.var(axis=1, ddof=1))
        every = np.concatenate(shares)
        return {"between_blocks": np.array(np.median(every) if len(every) else 0.0)}

    def adopt(self, fitted: Fitted) -> None:
        super().adopt(fitted)
        if "between_blocks" in fitted:
            self.blocks = None
            self.build()

    def cells_of_bootstrap(self) -> Ints:
        return self.design.cells("blocks", "outcome")

    def bootstrap_strata(self) -> Ints:
        return self.cells_of_bootstrap() if self.blocks is None else self.unblocked().bootstrap_strata()

    def resampler(self, kind: DrawKind, complete: bool) -> Resampler:
        if self.blocks is None or kind in ("permutation", "rotation"):
            return self.plain_resampler(kind, complete)
        if kind == "weights":
            return self._widened(self.unblocked().studentized(complete), about_observed=True)
        return self._widened(self.unblocked().plain_resampler(kind, complete), about_observed=False)

    def pivots(self, complete: bool) -> Resampler:
        if self.blocks is None:
            return self.plain_pivots(complete)
        inner = self.unblocked().plain_pivots(complete)
        return Through(inner, self.without_blocks, self._degrees, self._with_fewer_degrees)

    def plain_pivots(self, complete: bool) -> Resampler:
        return self.studentized(complete)

    def _widened(self, inner: Resampler, about_observed: bool) -> Resampler:
        def first(x: Floats) -> tuple[Floats, Observed]:
            return self._degrees(x), self.observe(x)

        def after(values: Floats, found: tuple[Floats, Observed]) -> Floats:
            degrees, observed = found
            values = self._with_fewer_degrees(values, degrees)
            if observed.unit is not None:
                values *= observed.unit[:, None]
            return values + observed.statistic[:, None] if about_observed else values

        return Through(inner, self.without_blocks, first, after)

    def _degrees(self, x: Floats) -> Floats:
        """Returns each row's degrees of freedom without the blocks, above those with them."""
        assert self.blocks is not None
        present = ~np.isnan(x[:, : self.design.size])
        order, sizes = np.argsort(self.blocks, kind="stable"), np.bincount(self.blocks)
        blocks = np.logical_or.reduceat(present[:, order], np.cumsum(sizes) - sizes, axis=1).sum(axis=1)
        free = present.sum(axis=1) - 2.0 - len(self.design.columns("covariates"))
        return np.maximum([free, free - (blocks - 1)], 1.0)[..., None]

    def _with_fewer_degrees(self, values: Floats, degrees: Floats) -> Floats:
        """Returns a t keeps its normal score, by Wallace's (1959) approximation."""
        more, fewer = degrees
        squares = np.abs(values) if self.is_f else values * values
        factor = ((8 * more + 1) / (8 * more + 3) * (8 * fewer + 3) / (8 * fewer + 1)) ** 2 * more / fewer
        squares = fewer * np.expm1(np.minimum(factor * np.log1p(squares / more), 100.0))
        return squares if self.is_f else np.sign(values) * np.sqrt(squares)

    def notices(self, observed: Observed, resampling: str) -> list[Notice]:
        share = float(self.fitted.get("between_blocks", 0.0))
        if share < NOTABLE_SHARE:
            return []
        text = (
            f"Typically {share:.0%} of a feature's variance lies between the blocks. They are balanced, so they can't "
            "pass for an effect and the test leaves them in its standard error, but that costs power. To take them "
            "out, use `f_block`, `t_paired` for pairs, or `lm_feature` with the blocks also as a covariate."
        )
        return [notice("balanced-blocks", text)]
