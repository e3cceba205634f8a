"""Each feature beside all the others: one regression of the outcome on them all."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse, special
from scipy.sparse.csgraph import connected_components

from jointnull._util.arrays import Bools, Floats, Ints, RowSource
from jointnull._util.parallel import each
from jointnull.data.dataset import Dataset
from jointnull.data.design import Design
from jointnull.data.hypotheses import Keys
from jointnull.errors import InputError, counted, listing
from jointnull.preparation.kinship import deviations
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.base import DrawKind, Draws, Fitted, Resampler, Statistic, expect
from jointnull.statistics.linear.model import REDUNDANT, LinearModel, covariate_rows
from jointnull.statistics.observed import Observed, f_pvalues, t_observed

FEWEST_DF, LEAST_SHARE_LEFT = 10, 1 / 3  # of the samples: the degrees of freedom that the model must leave
MOST_FOR_SAMPLE = 3  # features. Beyond that, not even identical ones are looked for
NEGLIGIBLE = 1e-6
NO_GROUP = -1


class _Regressed(NamedTuple):
    """For some outcomes, which are the columns."""

    values: Floats
    squares: Floats  # each sample's estimate of its own variance
    pooled: Floats


class BesideOthers(Statistic):
    """Features that can stand in for each other form a group, which is tested as one.

    A robust error alone would be far too small whenever a few carriers happen to agree, and the usual one whenever
    they vary more than the rest. So the larger is taken.
    """

    def __init__(self, design: Design, settings: StatisticSettings) -> None:
        super().__init__(design, settings)
        outcome = design.column("outcome")
        codes, levels = outcome.groups()
        self.y = codes.astype(np.float64) if len(levels) == 2 and outcome.levels else outcome.numbers()
        self.nuisance = LinearModel(covariate_rows(design), np.empty((0, design.size)), None).basis

    def bind(self, dataset: Dataset) -> None:
        super().bind(dataset)
        self.are_calls = dataset.kind.calls

    def _refusal(self, count: int) -> InputError:
        filters = "`min_carriers` or `min_maf`" if self.are_calls else "`min_variance`"
        return InputError(
            f"`given: all` needs far more samples than features, and there are {counted(count, 'feature')} for "
            f"{self.design.size:,} samples. Keep at most {max(self._most(), 0):,} with {filters}, or with `select`."
        )

    def _most(self) -> int:
        return self.design.size - len(self.nuisance) - max(FEWEST_DF, int(LEAST_SHARE_LEFT * self.design.size))

    def fit(self, features: RowSource, threads: int) -> Fitted:
        if features.shape[0] > MOST_FOR_SAMPLE * self.design.size:
            raise self._refusal(features.shape[0])
        return each(self._fit, [features.take(np.arange(features.shape[0]))], 1)[0]  # for its single BLAS thread

    def _fit(self, values: Floats) -> Fitted:
        """`weights` has a row for each independent feature, whose product with an outcome is its coefficient."""
        x = deviations(values)
        whole = np.sum(x**2, axis=1)
        x -= x @ self.nuisance.T @ self.nuisance
        lengths = np.linalg.norm(x, axis=1)
        varying = np.flatnonzero(lengths**2 > REDUNDANT * whole)
        if not len(varying):
            raise InputError("No feature varies, given the covariates. Check the data.")
        basis, triangle, order = linalg.qr((x[varying] / lengths[varying, None]).T, mode="economic", pivoting=True)
        rank = int(np.sum(np.diag(triangle) ** 2 > REDUNDANT))
        if rank > self._most():
            raise self._refusal(len(varying))
        inverse = linalg.solve_triangular(triangle[:rank, :rank], np.eye(rank))
        parts = inverse @ triangle[:rank]  # of the independent features, in each of all
        is_part = sparse.csr_array(np.abs(parts) > NEGLIGIBLE, dtype=np.float64)
        groups = connected_components(is_part.T @ is_part, directed=False)[1]
        group_of, scales = np.full(len(x), NO_GROUP), np.full(len(x), np.nan)
        group_of[varying[order]], scales[varying[order]] = groups, parts.sum(axis=0) * lengths[varying[order]]
        return {
            "basis": np.vstack([self.nuisance, basis[:, :rank].T]),
            "weights": inverse @ basis[:, :rank].T,
            "groups_of_weights": groups[:rank],
            "groups": group_of,
            "scales": scales,
            "n": np.sum(~np.isnan(values), axis=1),
        }

    def adopt(self, fitted: Fitted) -> None:
        super().adopt(fitted)
        self.basis, self.weights, self.groups = fitted["basis"], fitted["weights"], fitted["groups"]
        self.df, self.free = self.design.size - len(self.basis), 1 - np.sum(self.basis**2, axis=0)
        self.ranks = np.bincount(fitted["groups_of_weights"])
        self.first_weights = np.unique(fitted["groups_of_weights"], return_index=True)[1]
        (self._observed,) = each(self._observe_all, [self.y - self.y.mean()], 1)

    def refitted(self, outcomes: Floats) -> _Regressed:
        """A sample that a feature has to itself has no residual, and gets the pooled variance."""
        squares = (outcomes - self.basis.T @ (self.basis @ outcomes)) ** 2
        pooled, free = squares.sum(axis=0) / self.df, self.free[:, None]
        return _Regressed(outcomes, np.where(free > NEGLIGIBLE, squares / free.clip(NEGLIGIBLE), pooled), pooled)

    def slopes(self, fit: _Regressed) -> tuple[Floats, Floats]:
        """Returns the coefficient of each group's first feature, and its error, groups by outcomes."""
        weights = self.weights[self.first_weights]
        variances = np.maximum(weights**2 @ fit.squares, np.sum(weights**2, axis=1)[:, None] * fit.pooled)
        return weights @ fit.values, np.sqrt(variances)

    def ratios(self, fit: _Regressed) -> Floats:
        """Returns each group's t. One with several independent features has the t that its F's p-value would have."""
        with np.errstate(all="ignore"):
            found = np.divide(*self.slopes(fit))
        for group in np.flatnonzero(self.ranks > 1):
            span = np.linalg.qr(self.weights[self.fitted["groups_of_weights"] == group].T)[0]
            effects = (span.T @ fit.values).T
            robust = np.array([(span.T * own) @ span for own in fit.squares.T])
            wald = np.sum(effects * (np.linalg.pinv(robust, hermitian=True) @ effects[..., None])[..., 0], axis=1)
            f = np.minimum(wald, np.sum(effects**2, axis=1) / fit.pooled) / self.ranks[group]
            found[group] = -special.stdtrit(self.df, f_pvalues(f, self.ranks[group], np.array(self.df)) / 2)
        return found

    def _observe_all(self, y: Floats) -> Observed:
        fit, groups, scales = self.refitted(y[:, None]), self.groups, self.fitted["scales"]
        if fit.pooled[0] <= REDUNDANT**2 * np.var(y):
            name = self.design.column("outcome").name
            raise InputError(f"The features and covariates determine the outcome {name!r}. Remove what repeats it.")
        signs = np.sign(y - self.basis.T @ (self.basis @ y))
        self.residuals = np.where(signs < 0, -1, 1) * np.sqrt(fit.squares[:, 0])
        slopes, errors = (own[groups, 0] for own in self.slopes(fit))
        is_joint, squares = (self.ranks[groups] > 1) & (groups != NO_GROUP), self.weights[self.first_weights] ** 2
        # Satterthwaite's, which are few for a feature with few carriers.
        df = np.minimum(squares.sum(axis=1) ** 2 / np.sum(squares**2, axis=1), self.df)[groups]
        observed = t_observed(
            n=self.fitted["n"],
            difference=np.where(is_joint, self.ratios(fit)[groups, 0], slopes / scales),
            se=np.where(is_joint, 1.0, errors / np.abs(scales)),
            df=np.where(is_joint, self.df, df),
            offset=np.zeros(len(groups)),
            null_value=0.0,
            alternative=self.alternative,
            too_few=np.zeros(len(groups), dtype=bool),
            given="the covariates" if len(self.nuisance) > 1 else "",
        )
        observed.estimate[is_joint] = observed.se[is_joint] = np.nan
        if self.alternative != "two-sided":
            observed.exclude(is_joint, "not tested: it has no direction apart from other features")
        ids = np.array(self.hypotheses.features, dtype=object)
        for group in np.flatnonzero(np.bincount(groups[groups != NO_GROUP]) > 1):
            observed.annotate(groups == group, f"tested together: {listing(ids[groups == group])} can't be told apart")
        return observed

    def gather(self, features: RowSource, keys: Keys) -> Ints:
        return keys.feature  # the fit holds all that is needed of them

    def varies(self, x: Ints) -> Bools:
        return np.zeros(len(x), dtype=bool)

    def observe(self, x: Ints) -> Observed:
        return self._observed.take(x)

    def resampler(self, kind: DrawKind, complete: bool) -> Resampler:
        expect(kind, "signs")
        return _FlippedResiduals(self)


class _FlippedResiduals(Resampler):
    """There are fewer groups than samples, so the statistics of them all serve as the operands."""

    def __init__(self, test: BesideOthers) -> None:
        self.test = test

    def operands(self, draws: Draws) -> Floats:
        return self.test.ratios(self.test.refitted(draws.spread(self.test.residuals)))

    def prepare(self, x: Ints) -> tuple[Ints, Floats]:
        groups = self.test.groups[x]
        return groups, np.where(self.test.ranks[groups] > 1, 1.0, np.sign(self.test.fitted["scales"][x]))

    def compute(self, prepared: tuple[Ints, Floats], operands: Floats) -> Floats:
        groups, signs = prepared
        return operands[groups] * signs[:, None]
