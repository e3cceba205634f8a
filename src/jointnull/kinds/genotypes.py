"""Copies of an allele, and what geneticists take from a scan: its inflation, its own threshold and its loci."""

import numpy as np
import pandas as pd
from scipy import special

from jointnull._util.arrays import Array, Bools, Floats, Ints, row_blocks
from jointnull._util.parallel import each
from jointnull.data.dataset import REPEATED, Dataset
from jointnull.data.kinds import GENOTYPES
from jointnull.data.rows import some_rows
from jointnull.kinds.base import Glance, Kind
from jointnull.kinds.candidates import Candidate
from jointnull.notices import Notice, notice
from jointnull.parsing.genotypes import MOST_COPIES
from jointnull.parsing.kinship import KINSHIP
from jointnull.parsing.mistakes import plink_phenotype
from jointnull.preparation.kinship import (
    MOST_RELATED,
    POOL_KINSHIP,
    POOL_STRUCTURE,
    chromosome_groups,
    comparable,
    most_samples,
)
from jointnull.preparation.steps import LATER_STEPS, StepFunction, joined_and_scaled
from jointnull.preparation.structure import is_one_locus, structure_in, with_pool_kinship, with_pool_structure
from jointnull.preparation.variants import with_frequencies
from jointnull.problem import Problem
from jointnull.result.summary import LOCUS
from jointnull.settings.choices import AUTO, Choice
from jointnull.settings.inputs import Preparation
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.base import Account, AllowsForStructure
from jointnull.statistics.genetics.entries import ALL_FOR_COVARIATE, ASSOCIATION, FILLED, LOGISTIC, MIXED
from jointnull.statistics.linear.model import covariate_rows
from jointnull.statistics.observed import f_pvalues, symmetric_pvalues

FEWEST_IN_OTHER_CODES, FEWEST_POLYPLOID, MOST_PLOIDY = 50, 150, 12  # fewer features are more likely scores
AT_TOP = 0.005  # the least share of the values that have all copies. The largest of some counts is rarer
RELATED = 0.05  # the structure that may be left to logistic regression; see `Structure.excess`
USUAL_COMPONENTS = 10
SAMPLES_FOR_COMPONENT = 10  # in the smaller group
NEAR, FAR, LINKED = 250_000, 10_000_000, 0.2  # bases, bases, and a squared correlation
KEPT_CELLS = 1 << 24
INFLATED, INFLATED_LOCUS = 1.1, 3.0
FEWEST_IN_LOCUS = 40
MEDIAN_ERROR = 2.33  # of the inflation factor, times the root of the number of independent tests


def _with_kinship_for_auto(data: Dataset, settings: Preparation) -> Dataset:
    """Keeps what the mixed model would need of the features that `select` leaves out."""
    may_serve = settings.automatic and data.unselected and data.design.size <= MOST_RELATED
    return with_pool_kinship(data, settings) if may_serve and structure_in(data).is_evident else data


def _ends(data: Dataset) -> tuple[float, float]:
    """Returns the codes of the two homozygotes. A file of genotypes has 0 and 2, whatever its samples carry."""
    x = some_rows(data.rows)
    low, high = np.nanmin(x, initial=0.0), np.nanmax(x, initial=0.0)
    if data.declared_kind == GENOTYPES.name or (1 < high <= MOST_COPIES and low == 0):
        return 0, 2
    return (-1, 1) if low < 0 else (0, max(1.0, np.ceil(high - 0.01)))


def with_own_frequencies(data: Dataset, settings: Preparation) -> Dataset:
    return with_frequencies(data, *_ends(data))


def _are_other_codes(glance: Glance) -> bool:
    """Says whether the values are -1, 0 and 1; or 0, 0.5 and 1; or dosages; or the copies of a polyploid."""
    values = glance.values
    if len(glance.x) < FEWEST_IN_OTHER_CODES or not len(values) or values.min() < -1 or values.max() > MOST_PLOIDY:
        return False
    low, high = values.min(), values.max()
    steps = values * 2 if high <= 1 and low >= 0 else values
    distances = np.abs(steps - np.rint(steps))
    if low < 0 or high <= MOST_COPIES:
        is_whole_range = (high <= 1 if low < 0 else low < 0.1) and np.ptp(steps) > 1.5
        # Imputed dosages gather at the calls.
        return bool(
            is_whole_range
            and np.mean(distances < 0.1) > 0.6
            and np.mean(np.abs(np.rint(steps[distances < 0.1])) > 0) > 0.05
        )
    if len(glance.x) < FEWEST_POLYPLOID or distances.any() or low or high % 2 or np.mean(values == high) < AT_TOP:
        return False
    means, spreads = glance.profile
    binomial = means * (1 - means / high)
    varies = binomial > 0
    differ = np.var(means) > 4 * np.mean(spreads**2) / glance.x.shape[1]
    return bool(differ and np.median(spreads[varies] ** 2 / binomial[varies]) > 0.7)


class Genotypes(Kind):
    steps: tuple[StepFunction, ...] = (
        with_own_frequencies,
        joined_and_scaled,
        *LATER_STEPS,
        with_pool_structure,
        _with_kinship_for_auto,
    )
    allowed = f"from -1 to {MOST_PLOIDY}"

    def recognises(self, glance: Glance) -> bool:
        return glance.are_codes(2) or _are_other_codes(glance)

    def doubt(self, glance: Glance) -> str:
        if glance.whole_share < 1 and glance.values.min() >= 0 and glance.values.max() <= 1:
            return "fractions from few reads (`fractions`)"
        return (
            "scores or copy numbers (`values`)" if glance.values.max() > MOST_COPIES or glance.values.min() < 0 else ""
        )

    def allows(self, x: Floats) -> Bools:
        return (x >= -1) & (x <= MOST_PLOIDY)

    def choices(self, data: Dataset, glance: Glance, settings: Preparation) -> list[Choice]:
        sizes = _outcome_sizes(data)
        if not sizes or {"blocks", "weights", KINSHIP} & set(data.design.roles):
            return []
        found = [FILLED] if settings.impute is None else []
        # A mixed model needs no components, and copies of a sample are no sign of ancestry.
        is_for_mixed = len(sizes) != 2 and data.design.size <= MOST_RELATED
        is_for_mixed = is_for_mixed and settings.window is None and not settings.is_given_all
        if settings.principal_components is not None or is_for_mixed or REPEATED in data.arrays:
            return found
        count = min(USUAL_COMPONENTS, (min(sizes) if len(sizes) == 2 else data.design.size) // SAMPLES_FOR_COMPONENT)
        count = min(count, max(1, data.design.size // ALL_FOR_COVARIATE)) if len(sizes) == 2 else count
        reason = "The genotypes show that the samples differ in ancestry, so their leading components are covariates."
        differ = count and structure_in(data).is_evident
        return [*found, Choice("principal_components", count, reason)] if differ else found

    def checks(self, data: Dataset, glance: Glance, settings: Preparation) -> list[Notice]:
        return plink_phenotype(data.design) if data.declared_kind else []

    def candidates(self, data: Dataset, settings: StatisticSettings) -> list[Candidate]:
        found, sizes = [], _outcome_sizes(data)
        if sizes and not settings.contrasts and KINSHIP not in data.arrays:
            structure = structure_in(data)
            is_related = structure.is_evident and (structure.excess > RELATED or len(sizes) != 2)
            if (is_related or structure.inflates) and data.design.size <= MOST_RELATED and REPEATED not in data.arrays:
                found.append(_mixed(data))
            if len(sizes) == 2:
                found.append(_logistic(data))
        return found + super().candidates(data, settings)

    def notices(self, problem: Problem) -> list[Notice]:
        return structure_notices(problem) if _is_scan(problem) and problem.plan.test.outcome != "none" else []

    def account(self, problem: Problem, maxima: Floats | None) -> Account:
        return scan_account(problem, maxima) if _is_scan(problem) else Account()

    def columns(self, problem: Problem, table: pd.DataFrame) -> dict[str, Array]:
        return {LOCUS: loci(problem, table)} if _is_scan(problem) else {}


def _is_scan(problem: Problem) -> bool:
    return problem.hypotheses.about_one_feature


def _outcome_sizes(data: Dataset) -> list[int]:
    """Counts the samples with each value of an outcome that a logistic or mixed model can take. Others give none."""
    outcome = data.design.columns("outcome")
    sizes = np.bincount(outcome[0].groups()[0]).tolist() if len(outcome) == 1 else []
    return [] if sizes and outcome[0].levels and len(sizes) != 2 else sizes


def _logistic(data: Dataset) -> Candidate:
    test = Choice("test", LOGISTIC.name, "The outcome has two groups and the features are genotypes.")
    counting = Choice("covariate_df", True, "So many covariates would inflate the scores, which is allowed for.")
    are_many = data.design.size < ALL_FOR_COVARIATE * len(covariate_rows(data.design))
    return Candidate(test, LOGISTIC.resampling[0], (counting,) if are_many else ())


def _mixed(data: Dataset) -> Candidate:
    test = Choice("test", MIXED.name, "The genotypes show that the samples are related, or differ in ancestry.")
    groups = int(chromosome_groups(data.regions).max()) + 1 if data.on_genome else 1
    whole = Choice("leave_out_chromosome", False, "There are too many samples for a kinship for each chromosome.")
    is_too_large = data.design.size > most_samples(groups) and POOL_KINSHIP not in data.arrays
    return Candidate(test, MIXED.resampling[0], (whole,) if is_too_large else ())


def scan_account(problem: Problem, maxima: Floats | None) -> Account:
    alpha, test, factor = problem.settings.alpha[0], problem.statistic.of_one_outcome, inflation(problem)
    threshold = np.nan if maxima is None else _threshold(problem, problem.family.cutoff(maxima, alpha))
    figures = {"inflation": factor, "threshold": threshold, "bonferroni": alpha / len(problem.tested)}
    figures["effective_tests"] = alpha / threshold
    remarks = test.why_inflated() if isinstance(test, AllowsForStructure) and factor > INFLATED else ()
    return Account(
        (), remarks, {ASSOCIATION: {k: np.array(value) for k, value in figures.items() if np.isfinite(value)}}
    )


def inflation(problem: Problem) -> float:
    """Returns the median chi-square that the p-values stand for, over that of a true null. Of several outcomes, it is
    the highest."""
    p = problem.observed.p_parametric[problem.tested]
    both_tails = problem.statistic.alternative == "two-sided" or not problem.plan.test.signed
    squares = pd.Series(special.ndtri(p / 2 if both_tails else p) ** 2)
    return float(
        squares.groupby(problem.hypotheses.at(problem.tested).outcome).median().max() / special.ndtri(0.25) ** 2
    )


def _threshold(problem: Problem, cutoff: float) -> float:
    """Returns the p-value of single-step maxT's cut-off, for a typical variant, or NaN if the statistic has no such
    scale."""
    test, observed, tested = problem.statistic, problem.observed, problem.tested
    has_own_scale = problem.plan.test.pvalues in ("none", "exact") or problem.settings.exact is not None
    if not np.isfinite(cutoff) or has_own_scale or not (test.standard_normal or test.is_f):
        return np.nan
    score = np.array(-cutoff if test.alternative == "less" else cutoff)
    df = None if observed.df is None else np.array(np.median(observed.df[tested]))
    if observed.numerator_df is not None and df is not None:
        return float(f_pvalues(score, np.array(np.median(observed.numerator_df[tested])), df))
    return float(symmetric_pvalues(score, test.alternative, None if problem.settings.fisher_z else df))


def structure_notices(problem: Problem) -> list[Notice]:
    """Warns of ignored structure. Real effects inflate the statistics too, so the genotypes themselves must show it."""
    dataset, test, names = problem.dataset, problem.statistic.of_one_outcome, problem.settings.procedures
    factor, one_locus = inflation(problem), is_one_locus(dataset.regions, dataset.positions)
    is_inflated = factor > max(
        INFLATED, 1 + 2 * MEDIAN_ERROR / np.sqrt(len(problem.tested) / len(problem.hypotheses.outcomes))
    )
    start = "The samples are related or differ in ancestry"
    start += f", and the inflation factor is {factor:.2f}" if is_inflated else ""
    if isinstance(test, AllowsForStructure):
        text = test.despite_structure(start)
        is_due = text and is_inflated and not one_locus and structure_in(dataset).is_evident
        return [notice("population-structure", text, names)] if is_due else []
    # A few selected variants can't show the inflation, so the structure of all the variants must do.
    is_implied = POOL_STRUCTURE in dataset.arrays and structure_in(dataset).is_evident
    if one_locus and not is_implied:
        text = (
            f"The inflation factor is {factor:.2f}, and the variants lie too close together to tell linkage with a "
            "real effect from ancestry. Unless the samples are unrelated and of one ancestry, there may be many false "
            "findings: use `test: mixed` with a `kinship` from the whole genome."
        )
        in_doubt = factor > INFLATED_LOCUS and len(problem.tested) >= FEWEST_IN_LOCUS
        return [notice("population-structure", text, names)] if in_doubt else []
    if not (is_implied or (is_inflated and structure_in(dataset).is_evident)):
        return []
    if any(choice.key == "test" for choice in problem.plan.choices):
        text = f"{start}, so there may be many false findings. Keep one sample of each family, or add covariates."
        return [notice("population-structure", text, names)]
    text = (
        f"{start}. `{problem.plan.test.name}` does not allow for that, so there may be many false findings. Use "
        "`test: mixed`, or for ancestry alone add `principal_components` to a test that takes covariates. "
        "`test: auto` chooses."
    )
    return [notice("population-structure", text, names, {"test": AUTO})]


def loci(problem: Problem, table: pd.DataFrame) -> Array:
    """Returns, for each finding of the first procedure at the first level, the ID of its locus's lead variant."""
    settings, dataset = problem.settings, problem.dataset
    adjusted, leads = table[f"p_{settings.procedures[0]}"].to_numpy(), np.full(len(table), "", dtype=object)
    found = np.flatnonzero(adjusted <= settings.alpha[0])
    strength = np.abs(table["statistic"].to_numpy()[found])
    found = found[np.lexsort((-strength, table["p_parametric"].to_numpy()[found], adjusted[found]))]
    keys = problem.hypotheses.at(found)
    for outcome in np.unique(keys.outcome):
        rows = keys.feature[keys.outcome == outcome]
        (places,) = each(lambda own: clumped(dataset, own), [rows], 1)  # for its single BLAS thread
        leads[found[keys.outcome == outcome]] = [dataset.feature_ids[row] for row in rows[places]]
    return leads


def clumped(dataset: Dataset, rows: Ints) -> Ints:
    """Returns, for features from the strongest to the weakest, where each one's lead stands among them. The strongest
    that is still free leads those on its chromosome that are near it, or linked and not far."""
    known, size = bool(dataset.positions), dataset.design.size
    regions = pd.factorize(np.array(dataset.regions)[rows])[0] if known else np.zeros(len(rows), dtype=np.int64)
    positions = np.array(dataset.positions)[rows] if known else np.zeros(len(rows), dtype=np.int64)

    def read(places: Ints) -> Floats:
        return comparable(dataset.rows.take(rows[places]))

    values = read(np.arange(len(rows))).__getitem__ if len(rows) * size <= KEPT_CELLS else read
    leads = np.full(len(rows), -1)
    for region in np.unique(regions):
        free = np.flatnonzero(regions == region)
        while len(free):
            lead, own = free[0], values(free[:1])[0]
            placed = (positions[free] > 0) & (positions[lead] > 0)
            distances = np.abs(positions[free] - positions[lead])
            joins = (placed & (distances <= NEAR)) | (free == lead)
            others = np.flatnonzero(~joins & (~placed | (distances <= FAR)))
            for block in row_blocks(len(others), size):
                joins[others[block]] = (values(free[others[block]]) @ own) ** 2 >= LINKED
            leads[free[joins]], free = lead, free[~joins]
    return leads
