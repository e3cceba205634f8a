"""A user's own function as the statistic. It is called on every resampled data set."""

from typing import Any, NamedTuple

import numpy as np

from jointnull._util.arrays import Array, Floats, Ints, RowSource
from jointnull._util.user_functions import load_function
from jointnull.data.design import Design
from jointnull.data.hypotheses import Keys
from jointnull.errors import InputError
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.base import DrawKind, Draws, Resampler, Statistic, Through, expect
from jointnull.statistics.blocks import LARGE_CELL, is_balanced
from jointnull.statistics.diagnostics import MARGINALS, Flaw, skew_flaws, slope_flaws
from jointnull.statistics.linear.model import LinearModel, covariate_rows
from jointnull.statistics.moments import moments
from jointnull.statistics.observed import Observed, no_notes
from jointnull.statistics.options import ranked, sample_weights, signed_ranks


class UserFunction(Statistic):
    """`function(x, y)`, or `function(x)` without an outcome. Covariates and weights are passed by keyword."""

    standard_normal = False
    cancellation = 0.0

    def __init__(self, design: Design, settings: StatisticSettings) -> None:
        super().__init__(design, settings)
        self.function = load_function(str(settings.function))
        columns = design.columns("outcome")
        self.has_groups = len(columns) == 1 and (bool(columns[0].levels) or len(columns[0].groups()[1]) == 2)
        values = [column.groups()[0] if column.levels else column.numbers() for column in columns]
        self.outcome = [values[0] if len(values) == 1 else np.column_stack(values)] if values else []
        self.keywords: dict[str, Array] = {}
        if design.columns("covariates"):
            self.keywords["covariates"] = covariate_rows(design).T
        if (weights := sample_weights(design, rescaled=False)) is not None:
            self.keywords["weights"] = weights

    def gather(self, features: RowSource, keys: Keys) -> Floats:
        x = features.take(keys.feature)
        if not self.settings.ranks:
            return x
        return ranked(x) if self.outcome else signed_ranks(x)  # plain ranks would always lie above 0

    def evaluate(self, x: Floats, samples: Ints) -> Floats:
        """Column i of `x` goes with the outcome of `samples[i]`. The function never sees a missing value."""
        out, present = np.full(len(x), np.nan), ~np.isnan(x)
        together = present.all(axis=1) & self.settings.vectorized
        if together.any():
            out[together] = self._call(x[together], samples)
        for j in np.flatnonzero(~together & present.any(axis=1)):
            row = x[j, present[j]]
            out[j : j + 1] = self._call(row[None] if self.settings.vectorized else row, samples[present[j]])
        return out

    def _call(self, x: Floats, samples: Ints) -> Floats:
        name, keywords = self.settings.function, {key: values[samples] for key, values in self.keywords.items()}
        try:
            with np.errstate(all="ignore"):
                result: Any = self.function(x, *(values[samples] for values in self.outcome), **keywords)
        except Exception as error:
            outcome = ", then the outcome" if self.outcome else ""
            raise InputError(
                f"The function {name} failed ({type(error).__name__}: {error}). It is called with a feature's values"
                f"{outcome}{''.join(f', `{key}=`' for key in keywords)}, and "
                "should return NaN where the statistic is undefined."
            ) from error
        values = np.asarray(getattr(result, "statistic", result))
        if values.shape != x.shape[:-1] or values.dtype.kind not in "fiub":
            raise InputError(
                f"The function {name} should return one number for each feature that it is given, but returned "
                f"{result!r:.60}. Correct it, or `vectorized`."
            )
        return values.astype(np.float64)

    def observe(self, x: Floats) -> Observed:
        estimate, blank = self.evaluate(x, np.arange(self.design.size)), np.full(len(x), np.nan)
        if self.settings.vectorized and len(x) > 1:
            self._check_rows_stand_alone(x, estimate)
        # Sums in another order must still tie, whatever the function's scale. Two other arrangements show that scale.
        nearby = [self.evaluate(other, np.arange(self.design.size)) for other in (np.roll(x, 1, axis=1), x[:, ::-1])]
        size = np.nan_to_num(np.abs([estimate, *nearby]), posinf=0.0).max(axis=0)
        observed = Observed(
            n=(~np.isnan(x)).sum(axis=1),
            estimate=estimate,
            se=blank,
            statistic=estimate - self.settings.null_value,
            p_parametric=blank.copy(),
            tolerance=1e-10 * size,
            note=no_notes(len(x)),
            skew=moments(x).skew,
        )
        observed.exclude(observed.n == 0, "not tested: all values are missing")
        observed.exclude(np.fmin.reduce(x, axis=1) == np.fmax.reduce(x, axis=1), "not tested: constant")
        observed.exclude(np.isnan(estimate), "not tested: the function returned NaN")
        return observed

    def _check_rows_stand_alone(self, x: Floats, together: Floats) -> None:
        """The null gives the function other blocks of features than the data do."""
        complete = np.flatnonzero(~np.isnan(x).any(axis=1))
        for rows in (complete[:2], complete[1::2]):
            apart, size = self.evaluate(x[rows], np.arange(self.design.size)), np.nanmedian(np.abs([0, *together]))
            if not np.allclose(apart, together[rows], rtol=1e-6, atol=1e-9 * size, equal_nan=True):
                raise InputError(
                    f"The function {self.settings.function} gives a feature another value among other features, so "
                    "its null would be wrong. Work out what it takes from all features beforehand, such as a typical "
                    "variance, and let it treat each row alone."
                )

    def flaws(self, observed: Observed, x: Floats) -> list[Flaw]:
        """Nothing is known of the function, so these are the flaws that a mean or a slope would suffer from."""
        if not self.outcome:
            return skew_flaws(observed, 2.0, (*MARGINALS, "exchangeability"))
        if self.outcome[0].ndim > 1 or len(np.unique(self.outcome[0])) < 2:
            return []
        model = LinearModel(
            covariate_rows(self.design), self.outcome[0][None].astype(np.float64), sample_weights(self.design)
        )
        return slope_flaws(observed, x, model.residuals(x) * model.root, model.basis[-1])

    def bootstrap_strata(self) -> Ints:
        return self.design.cells("blocks", "outcome") if self.has_groups else self.design.cells("blocks")

    def resampler(self, kind: DrawKind, complete: bool) -> Resampler:
        expect(kind, "weights", "permutation", "signs")
        if kind == "weights" and self.design.cells("blocks").any():
            self._check_blocks()
        return _Copies(self)

    def _check_blocks(self) -> None:
        blocks = self.design.cells("blocks")
        rows = np.atleast_2d(self.outcome[0].T * 1.0) if self.outcome else np.zeros((1, len(blocks)))
        if np.bincount(self.bootstrap_strata()).min() < LARGE_CELL or not is_balanced(rows, blocks):
            raise InputError(
                "Your function knows nothing of the blocks, so the bootstrap is valid only if they all hold the same "
                f"mix of outcomes, with {LARGE_CELL} samples or more to draw from. Use `resampling: permutation`, or "
                "give the blocks to the function as `covariates`."
            )

    def pivots(self, complete: bool) -> Resampler:
        resampler = self.resampler("weights", complete)
        return Through(resampler, first=self.observe, after=lambda values, own: values - own.statistic[:, None])

    def bounds(self, observed: Observed, margin: float) -> tuple[Floats, Floats]:
        return observed.estimate - margin, observed.estimate + margin


class _Arrangements(NamedTuple):
    """Each is resamples by samples."""

    features_of: Ints
    outcomes_of: Ints
    signs: Floats


class _Copies(Resampler):
    def __init__(self, test: UserFunction) -> None:
        self.test = test

    def operands(self, draws: Draws) -> _Arrangements:
        everyone = np.arange(self.test.design.size)
        if draws.source is not None:
            return _Arrangements(*np.broadcast_arrays(draws.source, everyone, 1.0))
        if draws.signs is not None:
            return _Arrangements(*np.broadcast_arrays(everyone, everyone, draws.signs))
        assert draws.weights is not None and draws.whole
        drawn = np.array([np.repeat(everyone, counts) for counts in draws.weights.astype(np.int64)])
        return _Arrangements(*np.broadcast_arrays(drawn, drawn, 1.0))

    def prepare(self, x: Floats) -> tuple[Floats, Ints]:
        """The rows that pad a tile repeat the others, and are not worth a call."""
        distinct, places = np.unique(x.view(np.int64), axis=0, return_inverse=True)
        return distinct.view(np.float64), places.reshape(-1)

    def compute(self, prepared: tuple[Floats, Ints], operands: _Arrangements) -> Floats:
        x, places = prepared
        values = [self.test.evaluate(x[:, taken] * signs, kept) for taken, kept, signs in zip(*operands, strict=True)]
        return np.transpose(values)[places] - self.test.settings.null_value
