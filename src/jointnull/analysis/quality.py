"""The numbers behind the plots that check expression data. They are computed from a result's data when asked for."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg

from jointnull._util.arrays import Bools, Floats, Ints, row_blocks
from jointnull.data.dataset import Dataset
from jointnull.data.rows import FEWEST_FOR_COUNTS, evenly_spaced, some_rows
from jointnull.errors import InputError
from jointnull.preparation.kinship import deviations
from jointnull.result.record import Record
from jointnull.result.store import Store
from jointnull.statistics.linear.model import LinearModel, covariate_rows, dummies
from jointnull.statistics.options import sample_weights

MOST_FEATURES, MOST_CELLS = 100_000, 1 << 24  # to read; a larger matrix is read at evenly spaced rows
MOST_VARIABLE = 500  # features in the principal components
FEWEST_SAMPLES = 3
LARGEST = 1e100  # so that sums of squares neither overflow nor vanish
MOST_GROUPS = 50  # in the model
# An outlier is this many times as far from its group as the typical sample, and this many robust deviations farther.
OUTLIER_RATIO, OUTLIER_DEVIATIONS = 1.5, 3.5
OWN_STANDARD = 5  # a group of this size is judged by its own spread


class Components(NamedTuple):
    scores: Floats  # samples by the first two components
    shares: Floats  # of the variance
    features: int


class Spreads(NamedTuple):
    """The mean and variance of each feature that was read and that varies about its fit."""

    means: Floats
    variances: Floats


def data_of(record: Record) -> Dataset | None:
    """Returns a result's data if they are at hand, but not its summaries and its fit, which can be large."""
    if record.kept is None or record.plan is None:
        return None
    try:
        return Dataset.load(record.kept.data) if isinstance(record.kept, Store) else record.kept.dataset
    except InputError:
        return None


def quality_of(record: Record, dataset: Dataset | None = None) -> "Quality | None":
    """Returns the numbers behind the plots, or None if the data are not at hand, or are calls or genotypes rather than
    amounts."""
    if not (record.plan and (dataset := dataset or data_of(record))):
        return None
    is_usable = dataset.design.size >= FEWEST_SAMPLES and are_amounts(dataset)
    return Quality(dataset, record.plan.test.has_groups) if is_usable else None


def are_amounts(dataset: Dataset) -> bool:
    if dataset.kind.calls:
        return False
    values = np.abs(np.nan_to_num(some_rows(dataset.rows)))
    is_coded = np.isin(values, (0, 1, 2)).all()  # results of format 1 do not know their kind
    return not is_coded and 1 / LARGEST < values.max() < LARGEST


class Quality:
    """`groups` numbers each sample's group. `numbers` is the outcome if it is numeric, and then all are one group."""

    def __init__(self, dataset: Dataset, has_groups: bool, most_features: int = MOST_FEATURES) -> None:
        self.dataset, self.most_features, design = dataset, most_features, dataset.design
        self.groups: Ints = np.zeros(design.size, dtype=np.int64)
        self.group_names: tuple[str, ...] = ()
        self.numbers: Floats | None = None
        for outcome in design.columns("outcome")[:1]:
            groups, names = outcome.groups()
            if outcome.levels is None and len(names) > 2 and not has_groups:
                self.numbers = outcome.numbers()
            elif len(names) <= MOST_GROUPS:
                self.groups, self.group_names = groups, names

    @property
    def is_wide(self) -> bool:
        """Says whether there are so many features that they presumably share a scale."""
        return len(self.dataset.feature_ids) >= FEWEST_FOR_COUNTS

    @cached_property
    def rows(self) -> Ints:
        height, width = self.dataset.rows.shape
        return evenly_spaced(height, min(self.most_features, max(FEWEST_FOR_COUNTS, MOST_CELLS // width)))

    def _blocks(self) -> Iterator[Floats]:
        for block in row_blocks(len(self.rows), self.dataset.design.size):
            yield self.dataset.rows.take(self.rows[block])

    def _model(self, targets: Floats) -> LinearModel:
        design = self.dataset.design
        blocks = design.cells("blocks")
        return LinearModel(covariate_rows(design), targets, sample_weights(design), blocks if blocks.any() else None)

    @cached_property
    def model(self) -> LinearModel:
        return self._model(dummies(self.groups) if self.numbers is None else self.numbers[None])

    @cached_property
    def components(self) -> Components | None:
        """Returns the principal components of the most variable features, centred but not scaled. A missing value
        counts as its feature's mean."""
        squares = np.concatenate([np.square(deviations(x)).sum(axis=1) for x in self._blocks()])
        chosen = self.rows[np.sort(np.argsort(-squares, kind="stable")[: min(MOST_VARIABLE, np.sum(squares > 0))])]
        if len(chosen) < 2 or squares.max() > LARGEST**2.5:
            return None
        x = np.empty((len(chosen), self.dataset.design.size))
        for block in row_blocks(*x.shape):
            x[block] = deviations(self.dataset.rows.take(chosen[block]))
        by_feature = len(x) < x.shape[1]
        products = x @ x.T if by_feature else x.T @ x
        values, vectors = linalg.eigh(products, subset_by_index=(len(products) - 2, len(products) - 1))
        values, vectors = values[::-1].clip(0), vectors[:, ::-1]
        scores = x.T @ vectors if by_feature else vectors * np.sqrt(values)
        scores *= np.sign(scores[np.abs(scores).argmax(axis=0), [0, 1]])  # the same picture on every machine
        return Components(scores, values / np.trace(products), len(chosen))

    @cached_property
    def _residual_pass(self) -> tuple[Spreads, Floats, Ints]:
        """Returns the features' spreads, each sample's mean square of standardized residuals, and those features."""
        parts, kept, (sums, counts) = [], [], np.zeros((2, self.dataset.design.size))
        for x in self._blocks():
            absent, fit = np.isnan(x), self.model.fit(x)
            varies = (fit.df >= 1) & (fit.rss > 0)
            kept.append(varies)
            variances = fit.rss[varies] / fit.df[varies]
            parts.append((fit.offset[varies], variances * fit.unit[varies] ** 2))
            residuals = np.where(absent, np.nan, x)[varies] / np.sqrt(variances)[:, None]
            for group in np.unique(self.groups):  # about the median, or an outlier would drag its whole group along
                residuals[:, self.groups == group] -= _medians(residuals[:, self.groups == group])
            sums += np.nansum(residuals**2, axis=0)
            counts += (~np.isnan(residuals)).sum(axis=0)
        return Spreads(*np.hstack(parts)), sums / np.where(counts > 0, counts, np.nan), self.rows[np.hstack(kept)]

    @property
    def varying(self) -> Ints:
        """Returns the features that have `spreads`."""
        return self._residual_pass[2]

    @property
    def spreads(self) -> Spreads:
        return self._residual_pass[0]

    @cached_property
    def distances(self) -> Floats:
        """Says how far each sample lies from its group, over all features read, if the typical sample's distance is 1,
        or NaN for one that the model fits exactly, such as a group of one."""
        blocks, weights = self.dataset.design.cells("blocks"), self.model.root**2
        freedom = 1 - weights / np.bincount(blocks, weights)[blocks] - np.square(self.model.basis[1:]).sum(axis=0)
        distances = pd.Series(np.sqrt(self._residual_pass[1] / np.where(freedom > 1e-6, freedom, np.nan)))
        if distances.isna().all():
            return distances.to_numpy()
        own = distances.groupby(self.groups)
        typical = own.transform("median").where(own.transform("count") >= OWN_STANDARD, distances.median())
        return (distances / typical.where(typical > 0)).to_numpy()

    @cached_property
    def outliers(self) -> Bools:
        deviation = 1.4826 * pd.Series(self.distances - 1).dropna().abs().median()
        return self.distances > max(OUTLIER_RATIO, 1 + OUTLIER_DEVIATIONS * deviation)

    def standardized(self, features: Ints) -> Floats:
        """Returns these features without the part of any covariates and blocks, and with a mean of 0 and a standard
        deviation of 1."""
        model = self._model(np.empty((0, self.dataset.design.size)))
        left = model.residuals(self.dataset.rows.take(features))
        x, df = deviations(left), np.sum(~np.isnan(left), axis=1, keepdims=True) - 1
        spreads = np.sqrt(np.sum(x * x, axis=1, keepdims=True) / df.clip(1))
        return np.where(np.isnan(left), np.nan, x / np.where(spreads > 0, spreads, 1.0))


def _medians(x: Floats) -> Floats:
    """Returns the median of each row, as a column. Several times as quick as `nanmedian`, and silent on a row without
    values."""
    ordered, count = np.sort(x, axis=1), (~np.isnan(x)).sum(axis=1, keepdims=True)
    return (np.take_along_axis(ordered, (count - 1) // 2, 1) + np.take_along_axis(ordered, count // 2, 1)) / 2
