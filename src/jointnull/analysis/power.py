"""Notices of why an analysis may find little although there is much."""

import math

import numpy as np
from scipy import special

from jointnull.errors import counted, listing
from jointnull.notices import Notice, notice
from jointnull.problem import Problem
from jointnull.procedures.dispatch import procedure
from jointnull.procedures.joint.fwer import Maxima
from jointnull.procedures.passes import Evidence
from jointnull.procedures.registry import PROCEDURES
from jointnull.settings.choices import AUTO

SMALL_GROUP = 15  # for the bootstrap
MANY_FEATURES = 500
FEW_SAMPLES = 10  # in a group
_BY_THEORY = (
    "So few samples leave only what assumes normal data: use `test: auto`, or the test's own p-values with "
    "`procedures: [holm, bh]`, or collect more samples."
)


def power_notices(problem: Problem, evidence: Evidence) -> list[Notice]:
    if not problem.plan.scheme.resamples:
        return []
    of_null = [name for name in problem.settings.procedures if problem.plan.reads_null(name)]
    found = [*_small_bootstrap(problem), *_wide_f(problem), *_sparse_features(problem), *_resolution(problem, evidence)]
    found += _degenerate(problem, evidence)
    return [given.affecting(of_null) for given in found or _unmoderated(problem)] + _short_list(problem, evidence)


def _short_list(problem: Problem, evidence: Evidence) -> list[Notice]:
    """Strong effects widen the null, from which only a capped procedure recovers."""
    names, alpha = problem.settings.procedures, problem.settings.alpha[0]
    capped = [name for name in names if PROCEDURES[name].capped and PROCEDURES[name].rate == "FWER"]
    tolerant = [name for name in names if PROCEDURES[name].simultaneous]
    if not (capped and tolerant) or problem.settings.lists:
        return []
    strict, loose = (int(np.sum(procedure(own[0])(evidence) <= alpha)) for own in (capped, tolerant))
    if loose >= 0.9 * strict or strict < 10:
        return []
    text = (
        f"Strong effects widen the null, so `{tolerant[0]}` finds only {loose:,}, against {strict:,} by `{capped[0]}`, "
        f"whose list controls the TPPFP too. For a longer one, use `maxt_tppfp_capped`."
    )
    return [notice("wide-null", text, tolerant, {"procedures": ["maxt_tppfp_capped"]})]


def _unmoderated(problem: Problem) -> list[Notice]:
    """With few samples and many features, a variance from each feature alone costs most of the power."""
    test, size, dataset = problem.plan.test, problem.statistic.effective_size(), problem.dataset
    many = len(problem.tested) >= MANY_FEATURES and not dataset.kind.calls
    if (
        not (test.has_groups and many and size <= FEW_SAMPLES)
        or problem.plan.choices
        or problem.statistic.borrows_strength
    ):
        return []
    text = (
        f"With {counted(size, 'sample')} in a group, each feature's own variance is uncertain, so little is found. "
        "`test: auto` lets the features borrow strength from each other, and usually finds far more."
    )
    return [notice("few-samples", text, remedy={"test": AUTO})]


def _small_bootstrap(problem: Problem) -> list[Notice]:
    scheme, sizes = problem.plan.scheme, problem.observed.group_sizes
    if sizes is None or not scheme.shifted or scheme.tails != "the data's":
        return []
    typical = [int(size) for size in np.median(sizes[problem.tested], axis=0)]
    if min(typical) >= SMALL_GROUP:
        return []
    # Half of the splits of equal groups only swap them, which a two-sided test can't tell.
    splits = math.factorial(min(sum(typical), 20)) if len(typical) > 2 else math.comb(sum(typical), min(typical))
    cause = (
        f"The {'smaller' if len(typical) == 2 else 'smallest'} group has {counted(min(typical), 'sample')}. With so "
        "few the bootstrap finds very little."
    )
    if 2 / splits > min(problem.settings.alpha):
        return [notice("small-bootstrap", f"{cause} {_BY_THEORY}", remedy={"procedures": ["holm", "bh"]})]
    advice = "Use `resampling: permutation`, which assumes that samples are exchangeable under the null."
    advice += " `test: auto` may find more still."
    return [notice("small-bootstrap", f"{cause} {advice}", remedy={"resampling": "permutation"})]


def _wide_f(problem: Problem) -> list[Notice]:
    settings = problem.settings
    if not (problem.statistic.is_f and problem.plan.scheme.shifted) or settings.scale or settings.quantile_transform:
        return []
    text = (
        "A bootstrap F that is only shifted is far wider than its null, so it finds very little. Add "
        "`quantile_transform: true`, or use `resampling: permutation`."
    )
    return [notice("wide-null", text, remedy={"resampling": "permutation"})]


def _degenerate(problem: Problem, evidence: Evidence) -> list[Notice]:
    """A feature whose spread lies in one or two samples has none in the resamples that lack them."""
    scheme, alpha, df = problem.plan.scheme, problem.settings.alpha[0], problem.observed.df
    if not scheme.bootstraps or scheme.shifted or df is None or problem.statistic.is_f:
        return []
    cutoff = problem.family.cutoff(evidence.read(Maxima("statistic"))[0]["maxima"], alpha)
    usual = -special.stdtrit(np.nanmedian(df[problem.tested]), alpha / (2 * len(problem.tested)))
    if cutoff < 3 * usual or problem.family.probability(np.array(0)) > alpha:
        return []
    text = (
        "Some features have almost no spread in many resamples, which makes the null so wide that little can be found. "
        "Leave out features that are constant but for a few samples, or use `resampling: permutation` if the groups "
        "are alike in size."
    )
    return [notice("wide-null", text)]


def _sparse_features(problem: Problem) -> list[Notice]:
    sparse, observed, alpha = problem.sparse, problem.observed, min(problem.settings.alpha)
    if not sparse.any():
        return []
    ids = np.array(problem.hypotheses.labels()["id"], dtype=object)
    which = f"{counted(int(sparse.sum()), 'feature has', 'features have')} very few values: {listing(ids[sparse], 5)}."
    share = math.floor(100 * (1 - observed.n[sparse].max() / problem.statistic.design.size) - 1e-9) / 100
    advice, remedy = f"`max_missing: {share:g}` leaves such features out.", {"max_missing": max(share, 0.0)}
    if problem.set_aside.any():
        text = f"{which} They would distort the null of the others, so they get no resampling p-values. {advice}"
        return [notice("sparse-features", text, remedy=remedy)]
    if observed.df is None:
        return []
    # Their permuted t has heavy tails. That matters if they alone pass the others' cut-off as often as the level.
    cutoff = special.stdtrit(np.nanmedian(observed.df[problem.tested]), alpha / (2 * len(problem.tested)))
    if 2 * np.nansum(special.stdtr(observed.df[sparse], cutoff)) < alpha:
        return []
    text = f"{which} Their statistics are so variable that they cost the others power under maxT. {advice}"
    return [notice("sparse-features", text, remedy=remedy)]


def _resolution(problem: Problem, evidence: Evidence) -> list[Notice]:
    alpha, family = min(problem.settings.alpha), problem.family
    if family.exhaustive:
        # Permutations that mirror each other tie, so the least p-value can be a multiple of their share.
        maxima = evidence.read(Maxima("statistic"))[0]["maxima"]
        least = np.mean(np.isclose(maxima, np.fmax.reduce(maxima), rtol=1e-6, atol=0))
        text = (
            f"There are only {family.resamples} distinct permutations, so maxT gives no p-value below {least:.2g}, "
            f"and none can reach {alpha:g}. {_BY_THEORY}"
        )
        return [notice("few-permutations", text, remedy={"procedures": ["holm", "bh"]})] if least > alpha else []
    if family.probability(np.array(0)) <= alpha:
        return []
    text = (
        f"With {counted(family.resamples, 'resample')} no resampling p-value can reach {alpha:g}. "
        f"Raise `resamples` to at least {math.ceil(1 / alpha) - 1:,}; {math.ceil(500 / alpha):,} are better."
    )
    return [notice("few-resamples", text, remedy={"resamples": math.ceil(500 / alpha)})]
