"""F tests of equal means: in groups, and in groups within blocks."""

from typing import Self

import numpy as np

from jointnull._util.arrays import Floats, Ints, RowSource
from jointnull.data.design import Design
from jointnull.data.hypotheses import Keys
from jointnull.errors import InputError
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.base import DrawKind, GaussianFit, Resampler, Through, expect
from jointnull.statistics.blocks import BlockAdjusted
from jointnull.statistics.diagnostics import Flaw, compared_groups, describe_groups, group_flaws
from jointnull.statistics.group_sums import GroupSums
from jointnull.statistics.linear.model import Fit, LinearModel, covariate_rows, dummies
from jointnull.statistics.linear.refits import Ratios, Refitter
from jointnull.statistics.moments import unit_rows
from jointnull.statistics.observed import Observed, f_pvalues, no_notes, rounding_tolerance, with_untestable_noted
from jointnull.statistics.options import ranked


def f_observed(fit: Fit, variance: Floats, df: Floats) -> Observed:
    """Returns the F of the fit's targets over a variance, in the fit's units, with these degrees of freedom."""
    targets = (~np.isnan(fit.effects)).sum(axis=1).astype(np.float64)
    with np.errstate(all="ignore"):
        statistic = np.nansum(fit.effects**2, axis=1) / targets / variance
        error = fit.unit * np.sqrt(variance / fit.n)
    observed = Observed(
        n=fit.n.astype(np.int64),
        estimate=np.full(len(df), np.nan),
        se=np.full(len(df), np.nan),
        statistic=statistic,
        p_parametric=f_pvalues(statistic, targets, df),
        tolerance=rounding_tolerance(fit.offset, error) * (1 + np.sqrt(np.fmin(statistic, 1e6))),
        note=no_notes(len(df)),
        df=df,
        numerator_df=targets,
    )
    return with_untestable_noted(observed, (fit.df < 1) | (targets < 1))


class OneWay(BlockAdjusted):
    is_f = True
    null_mean = 1.0
    standard_normal = False

    def __init__(self, design: Design, settings: StatisticSettings) -> None:
        super().__init__(design, settings)
        outcome = design.column("outcome")
        self.groups, levels = outcome.groups()
        if not 2 <= len(levels) < design.size:
            raise InputError(
                f"`{settings.test}` compares groups, but {outcome.name!r} has {len(levels)} different values in "
                f"{design.size} samples. Choose a column of groups, or `lm_feature` for a numeric outcome."
            )
        self.build()
        targets = len(self.model.basis) - self.model.nuisance
        if not targets:
            raise InputError(
                f"The blocks and covariates determine the outcome {outcome.name!r}, so nothing is left to test. "
                "Remove the column that repeats it."
            )
        self.null_variance, self.sizes = 2 / targets, np.bincount(self.groups)

    def build(self) -> None:
        self.model = LinearModel(covariate_rows(self.design), self.outcome_rows(), self.weights, self.blocks)

    def outcome_rows(self) -> Floats:
        return dummies(self.groups)

    def unblocked(self) -> Self:
        other = self._copy_without_blocks()
        other.model = LinearModel(np.empty((0, self.design.size)), self.outcome_rows(), self.weights)
        return other

    def without_blocks(self, x: Floats) -> Floats:
        return self.model.residuals(x)

    def studentized(self, complete: bool) -> Resampler:
        return Through(self.plain_resampler("weights", complete), self.model.residuals)

    def observe(self, x: Floats) -> Observed:
        absent, fit = np.isnan(x), self.model.fit(x)
        with np.errstate(all="ignore"):
            observed = f_observed(fit, fit.rss / fit.df, fit.df)
        describe_groups(observed, np.where(absent, np.nan, x), self.groups)
        return observed

    def gaussian_fit(self, x: Floats) -> GaussianFit:
        fit = self.model.fit(x)
        return GaussianFit(fit.effects / np.sqrt(fit.rss / fit.df)[:, None], unit_rows(x)[None], fit.df[None])

    @property
    def _only_groups(self) -> bool:
        return self.model.nuisance == 1 and self.blocks is None

    def permutation_labels(self) -> Ints:
        return self.groups if self._only_groups else super().permutation_labels()

    def plain_resampler(self, kind: DrawKind, complete: bool) -> Resampler:
        if self._only_groups and kind != "rotation" and (kind != "permutation" or self.model.weighted):
            expect(kind, "weights", "permutation", "replacement")
            return GroupSums(self, self.groups, self.weights, "f", kind, complete)
        expect(kind, "weights", "permutation", "rotation")
        return Ratios(
            Refitter(self.model, kind, complete, outcome_moves=False, fixed=int(not self.model.weighted), is_f=True)
        )

    def effective_size(self) -> int:
        return int(self.sizes.min())

    def flaws(self, observed: Observed, x: Floats) -> list[Flaw]:
        return group_flaws(observed, self.sizes[compared_groups(self.groups)], pooled=True)


class Blocked(OneWay):
    """Blocks and groups are additive, and a block may hold any number of samples of a group."""

    always_adjusts = True

    def build(self) -> None:
        super().build()
        if self.blocks is not None and self.weights is not None:  # as columns, weighted residuals can be permuted
            nuisance = np.vstack([dummies(self.blocks), covariate_rows(self.design)])
            self.model = LinearModel(nuisance, self.outcome_rows(), self.weights)

    def gather(self, features: RowSource, keys: Keys) -> Floats:
        x = features.take(keys.feature)
        if self.settings.ranks:
            blocks = self.design.cells("blocks")
            for block in range(blocks.max() + 1):
                x[:, blocks == block] = ranked(x[:, blocks == block])
        return x
