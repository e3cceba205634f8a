"""What an analysis refuses or warns of, because its error rate would not be the stated one."""

import math

import numpy as np
from scipy import special

from jointnull._util.arrays import Bools
from jointnull.analysis.problem import Problem
from jointnull.calibration.null_data import centred, column_basis
from jointnull.errors import InputError, counted
from jointnull.plan import procedures_in_use
from jointnull.procedures.registry import PROCEDURES
from jointnull.settings.procedures import ProcedureSettings

# A lone carrier's outcome is the same in every bootstrap sample, so a rare feature's own null is too narrow.
FEWEST_CARRIERS_FOR_RAW = 10
FEWEST_CARRIERS_FOR_MINP = 30
_NORMAL_THEORY = ("gaussian", "bayesian_bootstrap", "parametric_bootstrap")
LARGE_SAMPLE = 100
HEAVIER_TAIL = 1.3  # how much heavier than a normal null the tail of t may be at the cut-off

SAMPLED = 200  # features, spread evenly over the family
INFLATION = 0.3  # the least rise in the variance of a count of small p-values that is worth a warning
STANDARD_ERRORS = 3.0


def too_rare(problem: Problem, fewest: int) -> Bools:
    """The testable hypotheses with too few carriers (or non-carriers) for a bootstrap of their own."""
    carriers = problem.observed.diagnostics.get("carriers")
    if carriers is None or not problem.scheme.shifted:
        return np.zeros(len(problem.observed.n), dtype=bool)
    return (carriers < fewest) & problem.observed.testable


def refuse_invalid(problem: Problem, settings: ProcedureSettings) -> None:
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


def cautions(problem: Problem, settings: ProcedureSettings) -> list[str]:
    messages = problem.statistic.cautions(problem.observed, problem.scheme.name)
    cause = problem.statistic.marginal_caution(problem.observed)
    affected = [name for name in dict.fromkeys(procedures_in_use(settings)) if _exposed(name, problem, settings)]
    if cause and affected:
        remedy = "Use" if problem.test.discrete else "Transform the outcome (`transform: log`), or use"
        messages.append(
            f"{cause}, so {', '.join(f'`{name}`' for name in affected)} may give too many false findings."
            + f" {remedy} maxT or minP with `resampling: permutation`." * ("permutation" in problem.test.resampling)
        )
    if affected:
        messages += [
            f"{cause}, so {', '.join(f'`{name}`' for name in affected)} may give too many false findings. {remedy}"
            for cause, remedy in problem.statistic.distortions(problem.observed)
        ]
    bayes = [name for name in affected if PROCEDURES[name].kind == "empirical Bayes"]
    if bayes and (rare := int(too_rare(problem, FEWEST_CARRIERS_FOR_RAW).sum())):
        messages.append(
            f"With fewer than {FEWEST_CARRIERS_FOR_RAW} carriers for {counted(rare, 'feature')}, "
            f"{', '.join(f'`{name}`' for name in bayes)} may give too many false findings. Set "
            f"`min_carriers: {FEWEST_CARRIERS_FOR_RAW}`, or use augmentation."
        )
    if problem.settings.scale:
        messages.append(
            "`scale: true` narrows the null, and with rare features or skewed data it gives several times too many "
            "false findings. Leave it off unless you need to match multtest."
        )
    messages += independence_cautions(problem, settings) + _tail_cautions(problem, min(settings.alpha))
    alpha, family = min(settings.alpha), problem.family
    if problem.scheme.name != "none" and family.probability(np.array(int(family.exhaustive))) > alpha:
        messages.append(
            f"There are only {family.resamples} distinct permutations, so no resampling p-value can reach {alpha:g}. "
            "Only more samples can help."
            if family.exhaustive
            else f"With {counted(family.resamples, 'resample')} no resampling p-value can reach {alpha:g}. "
            f"Raise `resamples` to at least {math.ceil(1 / alpha) - 1:,}; {math.ceil(500 / alpha):,} are better."
        )
    return messages


def _tail_cautions(problem: Problem, alpha: float) -> list[str]:
    """Nulls whose marginal distributions are known to be too narrow or too wide."""
    settings, name = problem.settings, problem.scheme.name
    if settings.quantile_transform is True:
        return []
    if problem.statistic.is_f:
        return [
            "A bootstrap F that is only shifted is far wider than its null, so it finds very little. Add "
            "`quantile_transform: true`, or use `resampling: permutation`."
        ] * (problem.scheme.shifted and not settings.scale)
    if name not in ("gaussian", "bayesian_bootstrap") and not settings.quantile_transform:
        return []
    df = np.nanmedian(problem.observed.diagnostics.get("df", problem.observed.n)[problem.hypotheses])
    tail = alpha / (2 * len(problem.hypotheses))
    carriers = np.median(problem.observed.diagnostics.get("carriers", problem.observed.n)[problem.hypotheses])
    few = min(problem.statistic.effective_size(), carriers) < LARGE_SAMPLE
    if not (few or special.stdtr(df, special.ndtri(tail)) > HEAVIER_TAIL * tail):
        return []
    cause = "`quantile_transform: normal`" if settings.quantile_transform else f"`resampling: {name}`"
    remedy = "Set `quantile_transform: true`, or use" if "df" in problem.observed.diagnostics else "Use"
    return [
        f"With so few samples, {cause} has tails that are too light, and may give too many false findings. "
        f"{remedy if settings.standardize else 'Use'} the plain `resampling: bootstrap`."
    ]


def _exposed(name: str, problem: Problem, settings: ProcedureSettings) -> bool:
    """Whether a procedure leans on marginal distributions that skew distorts. Permutation p-values are exact."""
    entry = PROCEDURES[name]
    if entry.kind == "marginal":
        return settings.marginal == "parametric" or problem.scheme.shifted
    if problem.scheme.name in _NORMAL_THEORY or problem.settings.quantile_transform:
        return True
    return entry.kind == "empirical Bayes" or (entry.minp and problem.scheme.shifted)


def independence_cautions(problem: Problem, settings: ProcedureSettings) -> list[str]:
    names = [
        name for name in dict.fromkeys(procedures_in_use(settings)) if PROCEDURES[name].dependence == "independent"
    ]
    if not names or len(problem.hypotheses) < 2 or not _dependent(problem):
        return []
    return [
        f"The tests are correlated, so {', '.join(f'`{name}`' for name in names)} may give too many false findings: "
        "independent p-values are assumed. Use `sd_maxt` or `holm` for the FWER, and `bh` for the FDR."
    ]


def _dependent(problem: Problem) -> bool:
    """Whether the features' residuals are more correlated than chance makes them, and by enough to matter."""
    features, design, m = problem.dataset.features, problem.dataset.design, len(problem.hypotheses)
    if len(problem.observed.n) != features.shape[0] or (
        problem.test.name == "correlation" and not design.columns("outcome")
    ):
        return True  # several tests share each feature
    rows = problem.hypotheses[np.linspace(0, m - 1, min(m, SAMPLED)).round().astype(np.int64)]
    grouping = ("blocks", "outcome") if "groups" in problem.test.outcome else ("blocks",)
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
