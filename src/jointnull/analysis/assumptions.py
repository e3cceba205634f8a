"""What an analysis refuses or warns of, because its error rate would not be the stated one."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from jointnull._util.arrays import Bools, Ints
from jointnull.analysis.power import SMALL_GROUP, power_notices
from jointnull.data.rows import evenly_spaced
from jointnull.errors import InputError, as_code, counted
from jointnull.notices import Notice, Remedy, notice
from jointnull.plan import Plan, check_procedures_suit, check_settings
from jointnull.problem import Problem
from jointnull.procedures.joint.raw import smoothed
from jointnull.procedures.passes import Evidence
from jointnull.procedures.registry import PROCEDURES, procedures_in_use, starting_entry
from jointnull.result.summary import spelled
from jointnull.settings.procedures import ProcedureSettings
from jointnull.statistics.diagnostics import SAMPLED, Flaw, Reliance
from jointnull.statistics.linear.model import column_basis
from jointnull.statistics.moments import centred

# A lone carrier's outcome is the same in every bootstrap sample, so a rare feature's own null is too narrow.
FEWEST_CARRIERS_FOR_RAW = 10
FEWEST_CARRIERS_FOR_MINP = 30
TINY_GROUP = 3
LARGE_SAMPLE = 100
LARGE_GROUP = 30  # for a bootstrap that is not studentized
HEAVIER_TAIL = 1.3  # how much heavier than a normal null the tail of t may be at the cut-off
INFLATION = 0.3  # the least rise in the variance of a count of small p-values that is worth a warning
STANDARD_ERRORS = 3.0
# The options that make a null approximate, as they are when left out.
_PLAIN: dict[str, Any] = {"scale": False, "quantile_transform": False, "standardize": True, "smooth_tails": False}


def too_rare(problem: Problem, fewest: int) -> Bools:
    """Returns the testable hypotheses with too few carriers (or non-carriers) for a bootstrap of their own."""
    carriers = problem.observed.carriers
    if carriers is None or not problem.plan.scheme.bootstraps:
        return np.zeros(len(problem.hypotheses), dtype=bool)
    return (carriers < fewest) & problem.observed.testable


def refuse_invalid(problem: Problem, plan: Plan) -> None:
    """`plan` is the problem's own, or has fewer procedures."""
    settings = plan.settings
    check_procedures_suit(plan)
    for name in procedures_in_use(settings):
        entry = PROCEDURES[name]
        if entry.minp or (entry.kind == "marginal" and settings.marginal == "raw"):
            rare = int(too_rare(problem, FEWEST_CARRIERS_FOR_MINP).sum())
            if rare:
                raise InputError(
                    f"`{name}` rests on each feature's own bootstrap p-value, which is far too small for rare "
                    f"features, and fewer than {FEWEST_CARRIERS_FOR_MINP} carriers are found for "
                    f"{counted(rare, 'feature')}. Use `resampling: permutation`, or "
                    f"`min_carriers: {FEWEST_CARRIERS_FOR_MINP}`, or maxT."
                )


def doubts(problem: Problem, evidence: Evidence) -> list[Notice]:
    names = problem.settings.procedures
    own = problem.statistic.notices(problem.observed, problem.plan.scheme.name)
    flaws = flaws_of(problem)
    return [
        *(given.affecting(names) for given in own),
        *_of_flaws(problem, flaws),
        *_of_the_null(problem, evidence, flaws),
        *_tiny_groups(problem),
        *dependence_notices(problem),
        *power_notices(problem, evidence),
    ]


def flaws_of(problem: Problem) -> list[Flaw]:
    x = problem.statistic.load(problem.dataset.rows, _sampled(problem))
    return problem.statistic.flaws(problem.observed, x)


def _sampled(problem: Problem) -> Ints:
    return problem.tested[evenly_spaced(len(problem.tested), SAMPLED)]


def _resting_on(names: list[str], settings: ProcedureSettings) -> list[str]:
    """Returns the procedures asked for that are among these, or start from one that is."""
    return [name for name in settings.procedures if name in names or starting_entry(name, settings).name in names]


def reliances(name: str, plan: Plan) -> set[Reliance]:
    """Returns what a procedure's p-values rest on under this plan."""
    entry, scheme, settings = starting_entry(name, plan.settings), plan.scheme, plan.settings
    if not plan.reads_null(name):
        return {"normal theory"}
    found: set[Reliance] = set()
    if scheme.under_null:
        found.add("exchangeability")
    if scheme.tails != "the data's" or settings.quantile_transform or entry.kind == "empirical Bayes" or entry.capped:
        found.add("normal theory")
    if scheme.bootstraps:
        found.add("the bootstrap maximum")
    # Only the far tail of one side counts, or each feature's own: errors then no longer cancel.
    each_alone = entry.minp or entry.kind == "marginal" or not settings.standardize or plan.test.pvalues == "none"
    if scheme.about_estimates and each_alone:
        found.add("each bootstrap")
    return found


def _advice(problem: Problem, flaws: list[Flaw], own: Flaw | None = None) -> tuple[str, Remedy]:
    """Returns the first plain analysis that none of the flaws spoils, in words and as settings."""
    settings, spoiled = problem.settings, {reliance for flaw in flaws for reliance in flaw.spoils}
    plain = {key: value for key, value in _PLAIN.items() if getattr(settings, key) != value}
    for scheme in ("permutation", "bootstrap"):
        remedy = {"resampling": scheme, "procedures": ["sd_maxt"], **plain}
        plan = Plan.of(settings.model_copy(update={**remedy, "minp": None}), problem.plan.roles)
        try:
            check_settings(plan.settings, plan.roles)
            if plan.scheme.bootstraps and "blocks" in plan.roles:  # some tests refuse that once they see the blocks
                plan.scheme.load()(problem.statistic, plan.settings).resampler(problem.complete)
        except InputError:
            continue
        if not reliances("sd_maxt", plan) & spoiled:
            is_set = scheme == settings.resampling
            return _spelled(
                {key: value for key, value in remedy.items() if not (is_set and key == "resampling")}
            ), remedy
    if own and own.otherwise:
        return _spelled(own.otherwise), own.otherwise
    return "No null of this test is known to keep its level here: check with `calibration: true`.", {}


def _spelled(remedy: Remedy) -> str:
    return f"Use {as_code(spelled(remedy))}."


def _of_flaws(problem: Problem, flaws: list[Flaw]) -> list[Notice]:
    found = []
    for flaw in flaws:
        names = [name for name in problem.settings.procedures if reliances(name, problem.plan) & set(flaw.spoils)]
        if names:
            advice, remedy = _advice(problem, flaws, flaw)
            text = f"{flaw.cause}, so {as_code(names)} may give too many false findings. {advice} {flaw.hint}"
            found.append(notice(flaw.code, text.strip(), names, remedy))
    return found


class _Cause(NamedTuple):
    code: str
    text: str
    procedures: list[str]


def _of_the_null(problem: Problem, evidence: Evidence, flaws: list[Flaw]) -> list[Notice]:
    """Nulls and options that are too narrow, whatever the test."""
    plan, settings = problem.plan, problem.settings
    of_null = [name for name in settings.procedures if plan.reads_null(name)]
    causes = []
    if settings.scale:
        causes.append(
            _Cause("scaled-null", "`scale: true` narrows the null, above all for rare or skewed features", of_null)
        )
    if _has_light_tails(problem):
        option = "`quantile_transform: normal`" if settings.quantile_transform else f"`resampling: {plan.scheme.name}`"
        causes.append(_Cause("light-tails", f"With so few samples, {option} has tails that are too light", of_null))
    unstudentized = not settings.standardize or plan.test.pvalues == "none"
    if unstudentized and plan.scheme.resamples and not plan.scheme.exact and _typical_size(problem) < LARGE_GROUP:
        cause = "With so few samples, a statistic that is not divided by its standard error gets too narrow a null"
        causes.append(_Cause("unstandardized", cause, of_null))
    if settings.marginal == "raw" and not np.isnan(smoothed(evidence)).all():
        marginal = [name for name in of_null if starting_entry(name, settings).kind == "marginal"]
        causes.append(_Cause("smoothed-tails", "Some raw p-values are extrapolated beyond the resamples", marginal))
    rare = int(too_rare(problem, FEWEST_CARRIERS_FOR_RAW).sum())
    if rare:
        narrow = [name for name in of_null if reliances(name, plan) - {"the bootstrap maximum"}]
        cause = f"There are fewer than {FEWEST_CARRIERS_FOR_RAW} carriers for {counted(rare, 'feature')}"
        causes.append(_Cause("rare-features", cause, narrow))
    found = []
    for code, cause, names in causes:
        if names:
            advice, remedy = _advice(problem, flaws)
            text = f"{cause}, so {as_code(names)} may give too many false findings. {advice}"
            found.append(notice(code, text, names, remedy))
    return found


def _tiny_groups(problem: Problem) -> list[Notice]:
    """Too few samples to show that the values are not normal, or to make up for it. No other null has any power."""
    plan, size = problem.plan, problem.statistic.effective_size()
    names = [name for name in plan.settings.procedures if "normal theory" in reliances(name, plan)]
    tiny = size <= TINY_GROUP if plan.test.has_groups else size <= 2 * TINY_GROUP
    if not (tiny and names) or plan.test.discrete or plan.scheme.about_estimates:
        return []
    text = (
        f"With {counted(size, 'sample')}{' in a group' if plan.test.has_groups else ''}, {as_code(names)} must assume "
        "normal values. Real data are not normal enough for that: expect false findings about twice as often as the "
        "level says. Only more samples can help."
    )
    return [notice("small-group", text, names)]


def _typical_size(problem: Problem) -> float:
    return min(problem.statistic.effective_size(), float(np.median(problem.observed.own_size[problem.tested])))


def _has_light_tails(problem: Problem) -> bool:
    settings, observed = problem.settings, problem.observed
    if settings.quantile_transform is True or (
        problem.plan.scheme.tails != "light" and not settings.quantile_transform
    ):
        return False
    if problem.plan.scheme.shifted and problem.plan.scheme.tails == "light":
        drawn_among = np.median(np.bincount(problem.statistic.bootstrap_strata()))
        if drawn_among < SMALL_GROUP:  # weights within small strata lose too much variance
            return True
    if problem.statistic.is_f:  # its shifted null is wide enough for all but small groups
        return _typical_size(problem) < SMALL_GROUP
    rows = problem.members[problem.family.judged]
    df, tail = (observed.n if observed.df is None else observed.df)[rows], min(settings.alpha) / (2 * len(rows))
    carriers = np.median((observed.n if observed.carriers is None else observed.carriers)[rows])
    if min(_typical_size(problem), carriers) < LARGE_SAMPLE:
        return True
    return bool(np.nanmean(special.stdtr(df, special.ndtri(tail))) > HEAVIER_TAIL * tail)


def dependence_notices(problem: Problem) -> list[Notice]:
    names = [name for name in procedures_in_use(problem.settings) if PROCEDURES[name].dependence == "independent"]
    if not names or len(problem.tested) < 2 or not _dependent(problem):
        return []
    text = (
        f"The tests are correlated, so {as_code(names)} may give too many false findings: "
        "independent p-values are assumed. Use `sd_maxt` or `holm` for the FWER, and `bh` for the FDR."
    )
    return [notice("correlated-tests", text, _resting_on(names, problem.settings), {"procedures": ["holm"]})]


def _dependent(problem: Problem) -> bool:
    """Says whether the features' residuals are more correlated than chance makes them, and by enough to matter."""
    features, design, m = problem.dataset.rows, problem.dataset.design, len(problem.tested)
    if not problem.hypotheses.one_per_feature:
        return True  # several tests share each feature
    rows = _sampled(problem)
    grouping = ("blocks", "outcome") if problem.plan.test.has_groups else ("blocks",)
    basis = column_basis(design, ("outcome", "blocks", "covariates"), grouping)
    x = np.nan_to_num(centred(features.take(rows), np.ones(design.size)))
    x -= x @ basis @ basis.T
    lengths, df = np.linalg.norm(x, axis=1), design.size - 1 - basis.shape[1]
    x = x[lengths > 0] / lengths[lengths > 0, None]
    if len(x) < 2 or df < 2:
        return False
    excess = (x @ x.T)[np.triu_indices(len(x), 1)] ** 2 - 1 / df
    error = max(float(excess.std()), np.sqrt(2 * (df - 1) / (df + 2)) / df) / np.sqrt(len(excess))
    return bool(excess.mean() > max(STANDARD_ERRORS * error, INFLATION / (m - 1)))
