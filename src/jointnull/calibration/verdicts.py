"""From the findings in null data sets to rates, verdicts and advice."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from jointnull._util.arrays import Floats, Ints
from jointnull._util.user_functions import load_function
from jointnull.calibration.null_data import NullData
from jointnull.errors import as_code
from jointnull.plan import Plan
from jointnull.problem import Problem
from jointnull.procedures.registry import PROCEDURES, starting_entry
from jointnull.result.summary import spelled

ABOVE, CONSISTENT, NOT_TESTABLE = "above level", "consistent", "not testable"
COLUMNS = ("procedure", "alpha", "runs", "rate", "low", "high", "verdict", "advice")
SKIPPED = -1  # the count of a data set in which nothing could be tested
TAIL = 0.025  # on each side of an interval

_BY_CONSTRUCTION = (
    "Shuffling can't test a permutation analysis: it makes the samples exchangeable, so the analysis would pass by "
    "construction. No pass is claimed. Whether the real samples are exchangeable is a question of the study's design."
)
_PARTLY_BY_CONSTRUCTION = (
    "The rate is not above the level, but shuffling makes the permutation null exact by construction, so no pass is "
    "claimed."
)


class Rate(NamedTuple):
    runs: int = 0
    rate: float = np.nan
    low: float = np.nan
    high: float = np.nan


def passes_by_construction(name: str, plan: Plan) -> bool:
    """Says whether a procedure is exact on shuffled data, whatever they are."""
    entry = starting_entry(name, plan.settings)
    exact = entry.guarantee != "asymptotic" and (entry.kind != "marginal" or entry.dependence == "any")
    return plan.scheme.exact and plan.reads_null(name) and exact


def false_rate(name: str, problem: Problem, counts: Ints) -> Rate:
    """Returns the procedure's own error rate when every finding is false, with a 95% interval. FWER, TPPFP and FDR are
    then all the chance of any finding. gFWER allows k of them, and the others are means."""
    kind, counts = PROCEDURES[name].rate, counts[counts != SKIPPED]
    runs = len(counts)
    if runs < 2:
        return Rate()
    if kind in ("PCER", "loss"):
        losses = counts / len(problem.tested) if kind == "PCER" else _losses(problem.settings.loss, counts)
        if losses.any():
            mean, margin = losses.mean(), special.stdtrit(runs - 1, 1 - TAIL) * losses.std(ddof=1) / np.sqrt(runs)
            return Rate(runs, mean, max(mean - margin, 0.0), mean + margin)
        counts = np.zeros_like(counts)
    return share_of_runs(int(np.sum(counts > (problem.settings.k if kind == "gFWER" else 0))), runs)


def share_of_runs(errors: int, runs: int) -> Rate:
    """Returns the share with its exact interval, that of Clopper and Pearson."""
    low = special.betaincinv(errors, runs - errors + 1, TAIL) if errors else 0.0
    high = special.betaincinv(errors + 1, runs - errors, 1 - TAIL) if errors < runs else 1.0
    return Rate(runs, errors / runs, low, high)


def _losses(name: str | None, counts: Ints) -> Floats:
    loss = load_function(name) if name else float
    return np.array([float(loss(count)) for count in counts.tolist()])


@dataclass(frozen=True)
class Judge:
    problem: Problem
    data: NullData | None
    obstacle: str  # why there are no null data
    tested: list[str]
    findings: Ints  # see `Calibration.findings`

    def table(self) -> pd.DataFrame:
        settings = self.problem.settings
        rows = [
            (name, alpha, *self._judge(name, settings.alpha.index(alpha)))
            for name in dict.fromkeys(settings.procedures)
            for alpha in dict.fromkeys(settings.alpha)
        ]
        table = pd.DataFrame([(name, alpha, *rate, *words) for name, alpha, rate, *words in rows], columns=COLUMNS)
        for row in table.index[table["verdict"] == ABOVE]:
            name, alpha = table.loc[row, ["procedure", "alpha"]]
            held = table["procedure"][(table["alpha"] == alpha) & (table["verdict"] == CONSISTENT)]
            table.loc[row, "advice"] = self._remedy(name) + _alternatives(name, held.tolist())
        return table

    def _judge(self, name: str, level: int) -> tuple[Rate, str, str]:
        if name not in self.tested:
            return Rate(), NOT_TESTABLE, self.obstacle or _BY_CONSTRUCTION
        alpha, counts = self.problem.settings.alpha[level], self.findings[:, :, self.tested.index(name), level]
        measured, *controls = (false_rate(name, self.problem, column) for column in counts.T)
        if measured.runs < len(counts) / 2 or not measured.runs:
            return Rate(), NOT_TESTABLE, "In most null data sets no feature could be tested: there are too few samples."
        if measured.low <= alpha:
            permuted = self.problem.plan.scheme.exact and self.problem.plan.reads_null(name)
            if permuted and self._shuffled:
                return measured, NOT_TESTABLE, _PARTLY_BY_CONSTRUCTION
            return measured, CONSISTENT, ""
        for control in controls:
            margin = np.hypot(measured.rate - measured.low, control.high - control.rate)  # of their difference
            if control.rate > alpha and measured.rate - control.rate <= margin:
                advice = (
                    f"The rate is above the level, but normal data of the same size give {control.rate:.2g} in this "
                    "check. Drawing from few samples itself inflates the rate, so this is neither a pass nor evidence "
                    "against these data."
                )
                return measured, NOT_TESTABLE, advice
        return measured, ABOVE, ""

    @property
    def _shuffled(self) -> bool:
        return self.data is not None and self.data.exchangeable

    def _remedy(self, name: str) -> str:
        plan, test = self.problem.plan, self.problem.plan.test
        entry, schemes, permuting = starting_entry(name, plan.settings), test.resampling, plan.scheme.exact
        can_permute = self._shuffled and "permutation" in schemes and not permuting
        permutation = " with `resampling: permutation`" if can_permute else ""
        response = "outcome" if test.response == "outcome" and test.outcome == "numeric" else "features"
        transform = "" if test.discrete else f" If skew is the cause, transform the {response}."
        if not plan.reads_null(name):
            if entry.dependence == "independent":
                return f"It assumes independent features with accurate p-values. Use `sd_maxt`{permutation}."
            joint = f"`sd_maxt`{permutation}" if plan.scheme.resamples else "`exact: true`"
            return f"The parametric p-values are too small in the far tail on these data. Use {joint}.{transform}"
        if plan.settings.scale:
            return "Scaling narrows the null too far on these data. Remove `scale: true`."
        if entry.kind == "empirical Bayes":
            safer = [e.name for e in PROCEDURES.values() if e.kind == "augmentation" and e.rate == entry.rate]
            return f"Empirical Bayes holds its level only asymptotically. Use `{[*safer, 'sd_maxt'][0]}`{permutation}."
        if permuting and not self._shuffled:
            unpooled = self.problem.statistic.unpooled()
            other = f"`{unpooled['test']}` with " if "test" in unpooled else ""
            if unpooled and not other:
                return f"{plan.scheme.doubt} Use {as_code(spelled(unpooled))}.{transform}"
            scheme = "bootstrap" if "bootstrap" in schemes else "pooled_bootstrap"
            return f"{plan.scheme.doubt} Use {other}`resampling: {scheme}`.{transform}"
        if entry.minp or entry.kind == "marginal" or entry.guarantee == "asymptotic":
            return f"Each feature's own resampled p-value is unreliable on these data. Use `sd_maxt`{permutation}."
        if can_permute:
            return f"The {plan.scheme.title} is too narrow on these data. Use `resampling: permutation`.{transform}"
        if plan.scheme.name != "bootstrap" and "bootstrap" in schemes:
            return f"The {plan.scheme.title} is too narrow on these data. Use `resampling: bootstrap`.{transform}"
        return f"The resampled null is too narrow on these data. Use a lower `alpha`, or more samples.{transform}"


def _alternatives(name: str, held: list[str]) -> str:
    """Returns those that held their level, of the same error rate or of the FWER, which bounds the others."""
    fitting = [f"`{other}`" for other in held if PROCEDURES[other].rate in (PROCEDURES[name].rate, "FWER")]
    return f" Consistent with the level here: {', '.join(fitting)}." if fitting else ""
