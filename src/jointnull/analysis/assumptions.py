"""What an analysis refuses or warns of, because its error rate would not be the stated one."""

import math

import numpy as np
from scipy import special

from jointnull._util.arrays import Bools
from jointnull.analysis.problem import Problem
from jointnull.errors import InputError, as_code, counted
from jointnull.notices import Notice, notice
from jointnull.plan import Plan, check_procedures_suit
from jointnull.procedures.registry import PROCEDURES, procedures_in_use, starting_entry
from jointnull.settings.procedures import ProcedureSettings
from jointnull.statistics.linear.model import column_basis
from jointnull.statistics.moments import centred

# A lone carrier's outcome is the same in every bootstrap sample, so a rare feature's own null is too narrow.
FEWEST_CARRIERS_FOR_RAW = 10
FEWEST_CARRIERS_FOR_MINP = 30
LARGE_SAMPLE = 100
HEAVIER_TAIL = 1.3  # how much heavier than a normal null the tail of t may be at the cut-off

SAMPLED = 200  # features, spread evenly over the family
INFLATION = 0.3  # the least rise in the variance of a count of small p-values that is worth a warning
STANDARD_ERRORS = 3.0


def too_rare(problem: Problem, fewest: int) -> Bools:
    """The testable hypotheses with too few carriers (or non-carriers) for a bootstrap of their own."""
    carriers = problem.observed.carriers
    if carriers is None or not problem.plan.scheme.shifted:
        return np.zeros(len(problem.observed.n), dtype=bool)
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


def doubts(problem: Problem) -> list[Notice]:
    """What the data and the settings suggest, before any procedure has run."""
    names = problem.settings.procedures
    of_null = [name for name in names if problem.plan.reads_null(name)]
    own = problem.statistic.notices(problem.observed, problem.plan.scheme.name)
    return [
        *(given.affecting(names if given.concern == "input" else of_null) for given in own),
        *_distortions(problem),
        *(given.affecting(of_null) for given in _scaling(problem)),
        *dependence_notices(problem),
        *(given.affecting(of_null) for given in _tails(problem) + _resolution(problem)),
    ]


def _resting_on(names: list[str], settings: ProcedureSettings) -> list[str]:
    """The procedures asked for that are among these, or start from one that is."""
    return [name for name in settings.procedures if name in names or starting_entry(name, settings).name in names]


def _distortions(problem: Problem) -> list[Notice]:
    settings = problem.settings
    exposed = [name for name in procedures_in_use(settings) if _is_exposed(name, problem.plan)]
    if not exposed:
        return []
    found = []
    for code, cause, remedy in problem.statistic.distortions(problem.observed):
        text = f"{cause}, so {as_code(exposed)} may give too many false findings. {remedy}"
        found.append(notice(code, text, _resting_on(exposed, settings)))
    bayes = [name for name in exposed if PROCEDURES[name].kind == "empirical Bayes"]
    rare = int(too_rare(problem, FEWEST_CARRIERS_FOR_RAW).sum())
    if bayes and rare:
        text = (
            f"With fewer than {FEWEST_CARRIERS_FOR_RAW} carriers for {counted(rare, 'feature')}, {as_code(bayes)} may "
            f"give too many false findings. Set `min_carriers: {FEWEST_CARRIERS_FOR_RAW}`, or use augmentation."
        )
        found.append(notice("rare-features", text, _resting_on(bayes, settings)))
    return found


def _scaling(problem: Problem) -> list[Notice]:
    text = (
        "`scale: true` narrows the null, and with rare features or skewed data it gives several times too many "
        "false findings. Leave it off unless you need to match multtest."
    )
    return [notice("scaled-null", text)] if problem.settings.scale else []


def _resolution(problem: Problem) -> list[Notice]:
    alpha, family = min(problem.settings.alpha), problem.family
    if not family.resamples or family.probability(np.array(int(family.exhaustive))) <= alpha:
        return []
    if family.exhaustive:
        text = (
            f"There are only {family.resamples} distinct permutations, so no resampling p-value can reach {alpha:g}. "
            "Only more samples can help."
        )
        return [notice("few-permutations", text)]
    text = (
        f"With {counted(family.resamples, 'resample')} no resampling p-value can reach {alpha:g}. "
        f"Raise `resamples` to at least {math.ceil(1 / alpha) - 1:,}; {math.ceil(500 / alpha):,} are better."
    )
    return [notice("few-resamples", text)]


def _tails(problem: Problem) -> list[Notice]:
    """Nulls whose marginal distributions are known to be too narrow or too wide."""
    settings, scheme, observed = problem.settings, problem.plan.scheme, problem.observed
    if settings.quantile_transform is True:
        return []
    if problem.statistic.is_f:
        text = (
            "A bootstrap F that is only shifted is far wider than its null, so it finds very little. Add "
            "`quantile_transform: true`, or use `resampling: permutation`."
        )
        return [notice("wide-null", text)] if scheme.shifted and not settings.scale else []
    if scheme.tails != "light" and not settings.quantile_transform:
        return []
    df = np.nanmedian((observed.n if observed.df is None else observed.df)[problem.hypotheses])
    tail = min(settings.alpha) / (2 * len(problem.hypotheses))
    carriers = np.median((observed.n if observed.carriers is None else observed.carriers)[problem.hypotheses])
    few = min(problem.statistic.effective_size(), carriers) < LARGE_SAMPLE
    if not (few or special.stdtr(df, special.ndtri(tail)) > HEAVIER_TAIL * tail):
        return []
    cause = "`quantile_transform: normal`" if settings.quantile_transform else f"`resampling: {scheme.name}`"
    remedy = "Set `quantile_transform: true`, or use" if observed.df is not None and settings.standardize else "Use"
    text = (
        f"With so few samples, {cause} has tails that are too light, and may give too many false findings. "
        f"{remedy} the plain `resampling: bootstrap`."
    )
    return [notice("light-tails", text)]


def _is_exposed(name: str, plan: Plan) -> bool:
    """Whether a procedure leans on marginal distributions that skew distorts. Permutation p-values are exact."""
    entry, scheme = PROCEDURES[name], plan.scheme
    if entry.kind == "marginal":
        return plan.settings.marginal == "parametric" or scheme.shifted
    if scheme.tails != "the data's" or plan.settings.quantile_transform:
        return True
    return entry.kind == "empirical Bayes" or (entry.minp and scheme.shifted)


def dependence_notices(problem: Problem) -> list[Notice]:
    names = [name for name in procedures_in_use(problem.settings) if PROCEDURES[name].dependence == "independent"]
    if not names or len(problem.hypotheses) < 2 or not _dependent(problem):
        return []
    text = (
        f"The tests are correlated, so {as_code(names)} may give too many false findings: "
        "independent p-values are assumed. Use `sd_maxt` or `holm` for the FWER, and `bh` for the FDR."
    )
    return [notice("correlated-tests", text, _resting_on(names, problem.settings))]


def _dependent(problem: Problem) -> bool:
    """Whether the features' residuals are more correlated than chance makes them, and by enough to matter."""
    features, design, m = problem.dataset.features, problem.dataset.design, len(problem.hypotheses)
    if len(problem.observed.n) != features.shape[0] or problem.plan.test.hypothesis == "pair":
        return True  # several tests share each feature
    rows = problem.hypotheses[np.linspace(0, m - 1, min(m, SAMPLED)).round().astype(np.int64)]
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
