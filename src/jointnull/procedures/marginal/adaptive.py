"""Procedures that gain power from an estimate of the number of true nulls, and the estimate that each uses."""

from typing import NamedTuple

import numpy as np

from jointnull._util.arrays import Array, Floats
from jointnull.notices import notice
from jointnull.procedures.marginal.ranked import Ranked, step_down, step_up
from jointnull.procedures.marginal.stepwise import NEGLIGIBLE, any_below
from jointnull.procedures.marginal.true_nulls import BY_SLOPE, LambdaCurve
from jointnull.settings.procedures import ESTIMATORS

FEW_HYPOTHESES = 100  # for the estimators that count p-values above lambda
CROWDED = 15  # distinct p-values just below the largest; uniform ones are so crowded with a chance of 2^-15


def _bonferroni_steps(p: Ranked, procedure: str) -> Floats:
    return p.times(np.minimum(p.remaining, max(1.0, true_nulls(p, procedure, "decreased_slope").number)))


def adaptive_holm(p: Ranked) -> Floats:
    return step_down(_bonferroni_steps(p, "adaptive_holm"))


def adaptive_hochberg(p: Ranked) -> Floats:
    return step_up(_bonferroni_steps(p, "adaptive_hochberg"))


def _restricted(p: Ranked, values: Floats) -> Floats:
    return values if p.settings.unrestricted else np.maximum(values, p.values)


def adaptive_bh(p: Ranked) -> Floats:
    return _restricted(p, step_up(p.times(true_nulls(p, "adaptive_bh", "lowest_slope").number / p.ranks)))


def qvalue(p: Ranked) -> Floats:
    nulls = true_nulls(p, "qvalue", None)
    if p.settings.qvalue_positive:
        floored = np.maximum(p.plain, NEGLIGIBLE)  # the ratio has its limit, 1 / m, long before p underflows
        rates = p.scaled(np.minimum(nulls.number / p.ranks * (floored / any_below(floored, len(p))), 1.0))
    else:
        rates = p.times(nulls.number / p.ranks)
    if p.settings.qvalue_finite:
        rates[p.plain > nulls.cutoff * (1 + 1e-12)] = p.scaled(np.ones(1))
    return _restricted(p, step_up(rates))


class TrueNulls(NamedTuple):
    number: float
    estimator: str
    cutoff: float = 1.0  # the lambda at which the count was taken, if any


def true_nulls(p: Ranked, procedure: str, default: str | None) -> TrueNulls:
    """What the settings ask for, or else `default`. None stands for the spline, with the bootstrap in reserve."""
    used = _given(p) or _estimated(p, procedure, default)
    if p.details is not None:
        if "true_nulls" not in p.details:
            p.details["true_nulls"] = _diagnostics(LambdaCurve(p.plain, p.settings))
        details = p.details["true_nulls"]
        if procedure not in details["procedures"].tolist():
            for name, value in (("procedures", procedure), ("used", used.number), ("used_estimators", used.estimator)):
                details[name] = np.append(details[name], value)
    return used


def _given(p: Ranked) -> TrueNulls | None:
    count, share = p.settings.true_nulls, p.settings.true_null_share
    if share is not None:
        return TrueNulls(share * len(p), "given")
    if count is None or isinstance(count, str):
        return None
    if count > len(p):
        p.notices.append(
            notice(
                "oversized-option",
                f"`true_nulls` is {count:g}, but the family has only {len(p):,}, so that number is used.",
            )
        )
    return TrueNulls(min(count, len(p)), "given")


def _estimated(p: Ranked, procedure: str, default: str | None) -> TrueNulls:
    curve, safe = LambdaCurve(p.plain, p.settings), TrueNulls(len(p), "all")
    if _looks_truncated(p.plain):
        p.notices.append(
            notice(
                "truncated-pvalues",
                f"No p-value is above {max(p.plain[-1], 1e-300):.3g}, so the list looks truncated or filtered, and the "
                f"number of true nulls can't be estimated. The safe estimate m0 = m = {len(p):,} is used. If p-values "
                "were left out, put them back: no adjustment is valid on a selected list.",
            )
        )
        return safe
    name = p.settings.true_nulls or default
    if name is None:
        name = "spline" if p.settings.fits_spline() and curve.levels_off() else "bootstrap"
    used = _estimate(str(name), curve)
    if used.number <= 0:
        p.notices.append(
            notice(
                "no-true-nulls",
                f"The `{name}` estimator finds no true null, because too few p-values are large, so `{procedure}` uses "
                f"the safe estimate m0 = m = {len(p):,}. Choose another estimator with `true_nulls`.",
            )
        )
        return safe
    if used.estimator in ("spline", "bootstrap") and len(p) < FEW_HYPOTHESES:
        p.notices.append(
            notice(
                "small-family",
                f"With only {len(p)} p-values the `{name}` estimate of the number of true nulls is often too low, and "
                f"`{procedure}` then gives too many false findings. Use `true_nulls: lowest_slope`, or a procedure "
                "that needs no estimate.",
            )
        )
    return used._replace(number=min(used.number, len(p)))


def _estimate(name: str, curve: LambdaCurve) -> TrueNulls:
    if name == "spline":
        return TrueNulls(float(curve.spline[-1]), name, float(curve.lambdas[-1]))
    if name == "bootstrap":
        best, name = np.argmin(curve.mse), name if len(curve.lambdas) > 1 else "fixed lambda"
        return TrueNulls(float(curve.observed[best]), name, float(curve.lambdas[best]) or 1.0)
    return TrueNulls(BY_SLOPE[name](curve.p), name)


def _looks_truncated(p: Floats) -> bool:
    """Whether the p-values stop below a half, or stop short of 1 although they are dense up to their end."""
    largest = p[-1]
    if largest >= 0.95 or largest < 0.5:
        return bool(largest < 0.5)
    return len(np.unique(p[np.searchsorted(p, 2 * largest - 1) :])) > CROWDED


def _diagnostics(curve: LambdaCurve) -> dict[str, Array]:
    smooth = curve.settings.fits_spline()
    estimates = [_estimate(name, curve).number if smooth or name != "spline" else np.nan for name in ESTIMATORS]
    return {
        "hypotheses": np.array(len(curve.p)),
        "estimators": np.array(ESTIMATORS),
        "estimates": np.clip(estimates, 0.0, len(curve.p)),
        "procedures": np.array([], dtype=str),
        "used": np.zeros(0),
        "used_estimators": np.array([], dtype=str),
        "lambdas": curve.lambdas,
        "observed": curve.observed,
        "mse": curve.mse,
        **({"spline": curve.spline} if smooth else {}),
    }
