"""The test that an effect lies beyond a threshold (McCarthy and Smyth 2009), and its joint null."""

from typing import Any

import numpy as np
from scipy import special

from jointnull._util.arrays import Floats
from jointnull.data.hypotheses import Keyed
from jointnull.settings.statistic import Alternative
from jointnull.statistics.base import Draws, Loaded, Resampler, Statistic
from jointnull.statistics.observed import SMALLEST_P, Observed, symmetric_pvalues


def beyond(observed: Observed, threshold: float, alternative: Alternative) -> Observed:
    """Turns t tests of no effect into tests of none beyond the threshold. The statistic is the distance from the
    threshold in standard errors, and on two sides it is 0 within the threshold."""
    if not threshold:
        return observed
    with np.errstate(all="ignore"):
        t, reach = observed.statistic, threshold / observed.se
        if alternative == "two-sided":
            observed.statistic = np.sign(t) * np.maximum(np.abs(t) - reach, 0.0)
            tails = (special.stdtr(observed.df, side * reach - np.abs(t)) for side in (1, -1))
            observed.p_parametric = np.clip(sum(tails), SMALLEST_P, 1.0)
        else:
            observed.statistic = t - reach if alternative == "greater" else t + reach
            observed.p_parametric = symmetric_pvalues(observed.statistic, alternative, observed.df)
    return observed


def on_threshold(plain: Resampler, test: Statistic) -> Resampler:
    """On one side, a threshold only shifts the statistic, and its null stays as it is."""
    return OnThreshold(plain, test) if test.settings.min_effect and test.alternative == "two-sided" else plain


class OnThreshold(Resampler):
    """The null is at its widest if each effect lies on the threshold. It is put on the side where it was seen."""

    def __init__(self, inner: Resampler, test: Statistic) -> None:
        self.inner, self.test = inner, test

    def operands(self, draws: Draws) -> Any:
        return self.inner.operands(draws)

    def prepare(self, x: Loaded) -> tuple[Floats, Any]:
        observed = self.test.observe(Keyed(x.values.copy(), x.keys) if isinstance(x, Keyed) else x.copy())
        with np.errstate(all="ignore"):
            shifts = np.nan_to_num(
                np.copysign(self.test.settings.min_effect / observed.se, observed.estimate), posinf=0, neginf=0
            )
        return shifts[:, None], self.inner.prepare(x)

    def compute(self, prepared: tuple[Floats, Any], operands: Any) -> Floats:
        shifts, inner = prepared
        values = self.inner.compute(inner, operands) + shifts
        return np.copysign(np.maximum(np.abs(values) - np.abs(shifts), 0.0), values)
