"""Procedures that gain power from an estimate of the number of true nulls, and the estimate that each uses."""

from typing import NamedTuple

import numpy as np

from jointnull._util.arrays import Array, Floats
from jointnull.notices import Notice, notice
from jointnull.procedures.marginal.ranked import (
    ADVICE,
    Ranked,
    ceiling,
    ends_early,
    looks_truncated,
    step_down,
    step_up,
)
from jointnull.procedures.marginal.stepwise import NEGLIGIBLE, any_below
from jointnull.procedures.marginal.true_nulls import BY_SLOPE, LambdaCurve
from jointnull.settings.procedures import ESTIMATORS

FEW_HYPOTHESES = 100  # for the estimators that count p-values above lambda


def _bonferroni_steps(p: Ranked, procedure: str) -> Floats:
    return p.times(np.minimum(p.remaining, max(1.0, true_nulls(p, procedure, "decreased_slope").number)))


def adaptive_holm(p: Ranked) -> Floats:
    return step_down(_bonferroni_steps(p, "adaptive_holm"))


def adaptive_hochberg(p: Ranked) -> Floats:
    return step_up(_bonferroni_steps(p, "adaptive_hochberg"))


def _stepped_up(p: Ranked, rates: Floats, nulls: float) -> Floats:
    values = step_up(rates)
    if p.unlisted:  # the rate at the last of them
        values = np.minimum(values, p.scaled(np.array([nulls / p.total])))
    return values if p.settings.unrestricted else np.maximum(values, p.values)


def adaptive_bh(p: Ranked) -> Floats:
    nulls = true_nulls(p, "adaptive_bh", "lowest_slope").number
    return _stepped_up(p, p.times(nulls / p.ranks), nulls)


def qvalue(p: Ranked) -> Floats:
    nulls = true_nulls(p, "qvalue", None)
    if p.settings.qvalue_positive:
        floored = np.maximum(p.plain, NEGLIGIBLE)  # the ratio has its limit, 1 / m, long before p underflows
        rates = p.scaled(np.minimum(nulls.number / p.ranks * (floored / any_below(floored, p.total)), 1.0))
    else:
        rates = p.times(nulls.number / p.ranks)
    if p.settings.qvalue_finite:
        rates[p.plain > nulls.cutoff * (1 + 1e-12)] = p.scaled(np.ones(1))
    return _stepped_up(p, rates, nulls.number)


class TrueNulls(NamedTuple):
    number: float
    estimator: str
    cutoff: float = 1.0  # the lambda at which the count was taken, if any


def true_nulls(p: Ranked, procedure: str, default: str | None) -> TrueNulls:
    """Estimates the true nulls by what the settings ask for, or else `default`. None stands for the spline, with the
    bootstrap in reserve."""
    used = _given(p) or _estimated(p, procedure, default)
    if p.details is not None and not p.unlisted:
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
        return TrueNulls(share * p.total, "given")
    if count is None or isinstance(count, str):
        return None
    if count > p.total:
        p.notices.append(
            notice(
                "oversized-option",
                f"`true_nulls` is {count:g}, but the family has only {p.total:,}, so that number is used.",
            )
        )
    return TrueNulls(min(count, p.total), "given")


def _estimated(p: Ranked, procedure: str, default: str | None) -> TrueNulls:
    curve, safe = LambdaCurve(p.plain, p.settings), TrueNulls(p.total, "all")
    if p.unlisted or ends_early(p.plain):
        p.notices.append(_without_large_pvalues(p))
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


def _without_large_pvalues(p: Ranked) -> Notice:
    outcome = f"the number of true nulls can't be estimated. The safe estimate m0 = m = {p.total:,} is used."
    if p.unlisted:
        return notice("no-true-nulls", f"The list lacks the family's larger p-values, so {outcome}")
    if looks_truncated(p.plain):
        text = f"{ceiling(p.plain)}, so the list looks truncated or filtered, and {outcome} {ADVICE}"
        return notice("truncated-pvalues", text)
    return notice("no-true-nulls", f"{ceiling(p.plain)}, so {outcome}")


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
