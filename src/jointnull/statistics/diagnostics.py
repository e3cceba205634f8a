"""Checks of assumptions that several tests share. Each looks at every feature's own values and group sizes."""

from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from jointnull._util.arrays import Array, Bools, Floats, Ints
from jointnull.data.rows import evenly_spaced
from jointnull.errors import counted
from jointnull.notices import Remedy
from jointnull.settings.statistic import Alternative
from jointnull.statistics.moments import Moments, moments
from jointnull.statistics.observed import Observed, symmetric_pvalues

FEWEST_FOR_WELCH = 10
SKEWED = 1.0
UNBALANCED = 1.5  # a ratio of group sizes
UNEQUAL = 1.3  # a ratio of standard deviations
INFLATED = 1.15  # a ratio of variances
TOO_OFTEN = 1.5  # how much more often than it should a statistic may pass Bonferroni's cut-off
HEAVY_TAILS = 0.1  # an excess kurtosis of a statistic, which matters at Bonferroni's cut-off
GAPPY = 0.25  # a share of missing values
LEVEL = 0.05
TILTED = 1.4  # as `TOO_OFTEN`, for a pooled t
MOST_COMPARED = 8  # groups

# What a p-value can rest on. The bootstrap of the largest statistic forgives more than that of each alone.
Reliance = Literal["normal theory", "exchangeability", "each bootstrap", "the bootstrap maximum"]
THEORY: tuple[Reliance, ...] = ("normal theory",)
MARGINALS: tuple[Reliance, ...] = ("normal theory", "each bootstrap")
POOLING: tuple[Reliance, ...] = ("normal theory", "exchangeability")
TRANSFORM = "A transform of the features may help."


SAMPLED = 200  # features, spread evenly over the family, in which flaws are looked for


class Flaw(NamedTuple):
    """Something in the data that breaks an assumption. It becomes a notice for the procedures that rely on that."""

    code: str
    cause: str
    spoils: tuple[Reliance, ...]
    hint: str = ""
    otherwise: Remedy | None = None  # settings to advise if no other null of this test is sound


def is_balanced_pair(sizes: Array) -> Bools:
    """Says, along the last axis, whether two groups are of about one size. That cancels the effects of skew and of
    unequal spread."""
    return (sizes.shape[-1] == 2) & (sizes.max(axis=-1) < UNBALANCED * sizes.min(axis=-1))


def log_spread(group: Moments, means: int = 1) -> Floats:
    """Returns the log of each row's standard deviation, less the median that few samples alone would give it."""
    df = np.where(group.n > means, group.n - means, np.nan)
    with np.errstate(divide="ignore"):
        return np.log(group.spread / np.sqrt(df)) - 1.5 * np.log1p(-2 / (9 * df))


def compared_groups(groups: Ints) -> Ints:
    """Returns those whose spreads are compared, from the smallest to the largest."""
    sizes = np.bincount(groups)
    places = evenly_spaced(len(sizes), MOST_COMPARED)
    return np.argsort(sizes, kind="stable")[places]


def describe_groups(observed: Observed, residuals: Floats, groups: Ints) -> None:
    """Adds what `group_flaws` reads."""
    own = [moments(residuals[:, groups == group]) for group in compared_groups(groups)]
    observed.group_sizes = np.column_stack([group.n for group in own])
    observed.log_spreads, observed.skew = np.column_stack([log_spread(group) for group in own]), own[-1].skew


def spread_ratio(observed: Observed, least: float = UNEQUAL) -> float:
    """Returns the widest group's typical spread over the narrowest one's, or 1 if it is below `least` or could well
    be chance."""
    if observed.log_spreads is None:
        return 1.0
    logs = observed.log_spreads[np.isfinite(observed.log_spreads).all(axis=1)]
    if not len(logs):
        return 1.0
    gap = np.ptp(np.median(logs - logs.mean(axis=1, keepdims=True), axis=0))
    chance = (2 + 0.75 * np.log2(logs.shape[1])) / np.sqrt(len(logs) * max(1, np.median(observed.own_size) - 1))
    chance *= np.sqrt(1 + 0.75 * typical_skew(observed) ** 2)  # the spread of skewed values is less certain
    return float(np.exp(gap)) if gap > max(chance, np.log(least)) else 1.0


def skewness(values: Floats) -> float:
    return float(moments(values[None]).skew[0])


def typical_skew(observed: Observed) -> float:
    """Returns the median absolute skewness, or 0 if normal data could well have given it."""
    if observed.skew is None:
        return 0.0
    skews = np.abs(observed.skew[observed.testable & np.isfinite(observed.skew)])
    if not len(skews):
        return 0.0
    # The median of |skew| for normal data is about 0.67 of the standard error.
    typical, chance = float(np.median(skews)), float(np.median(_skew_error(observed)[observed.testable]))
    return typical if typical > max(0.3, chance * (0.75 + 2 / np.sqrt(len(skews)))) else 0.0


def _skew_error(observed: Observed) -> Floats:
    """Returns the standard error of a skewness. Where there are groups, it is that of the largest."""
    among = observed.n if observed.group_sizes is None else np.fmax(observed.group_sizes.max(axis=1), 1)
    return np.sqrt(6 / (among + 5))


def _cutoff(observed: Observed) -> float:
    return float(-special.ndtri(LEVEL / (2 * observed.testable.sum())))


def skew_flaws(observed: Observed, leverage: Floats | float, spoils: tuple[Reliance, ...] = MARGINALS) -> list[Flaw]:
    """A statistic's skewness is about its feature's times `leverage`, over the root of the sample size. A few rare
    features among many can be enough, so their far tails are added up."""
    if observed.skew is None:
        return []
    typical, tested = typical_skew(observed), observed.testable
    evident = np.nan_to_num(np.abs(observed.skew)) - 3 * _skew_error(observed)
    own = (
        np.maximum(evident, typical) * np.nan_to_num(np.abs(leverage), posinf=0.0) / np.sqrt(np.maximum(observed.n, 1))
    )
    skews, cutoff = np.clip(own[tested], 1e-6, 3.0), _cutoff(observed)
    # Wilson and Hilferty's normal score of a gamma variable with that skewness. The other tail shrinks meanwhile.
    ratios = special.ndtr(-6 / skews * (np.cbrt(1 + skews * cutoff / 2) - 1) - skews / 6) / special.ndtr(-cutoff)
    if np.mean(ratios + 1 / ratios) / 2 < TOO_OFTEN and np.mean(ratios) < 1.5 * TOO_OFTEN:
        return []
    if observed.carriers is not None and np.isfinite(observed.carriers[tested][np.argmax(ratios)]):
        rare = counted(int(np.sum(ratios > TOO_OFTEN)), "feature")
        cause = f"With so few carriers, the statistics of {rare} are far from normal"
        hint = "`min_carriers` leaves out the rarest."
        if "exchangeability" in spoils:
            cause += ", and missing values go with the outcome"
            hint = f"Without such gaps, permutation is the better null for rare carriers. {hint}"
        return [Flaw("rare-features", cause, spoils, hint)]
    which = f"The features are skewed (typical skewness {typical:.1f})" if typical else "Some features are very skewed"
    return [Flaw("skewed-features", which, spoils, TRANSFORM)]


def uneven_missing(observed: Observed, sizes: Array) -> Bools:
    """Returns the features that lack more values in one group than chance allows, if the family as a whole shows
    that."""
    assert observed.group_sizes is not None
    total, share, n = sizes.sum(), sizes / sizes.sum(), observed.group_sizes.sum(axis=1, keepdims=True)
    variance = n * share * (1 - share) * (total - n) / (total - 1)
    z = np.max(np.abs(observed.group_sizes - n * share) / np.sqrt(np.where(variance > 0, variance, np.inf)), axis=1)
    p = 2 * special.ndtr(-z) * (1 if len(sizes) == 2 else len(sizes))
    gappy, suspect = int(np.sum(n <= total - 3)), (p < 0.05) & (n[:, 0] <= total - 3)
    evident = suspect.any() and (p[suspect].min() * gappy < 1e-3 or suspect.sum() > 0.1 * gappy + np.sqrt(gappy) + 1)
    return suspect & evident


def allow_for_uneven_missing(observed: Observed, sizes: Array, alternative: Alternative) -> None:
    """Amends the observed values for a t with a variance for each group.

    A permutation spreads a feature's missing values over the groups, so its resamples lack the heavy tails of a t with
    one small group. Such a t gets the degrees of freedom of that group, and is judged by the t that has the same
    p-value in even groups.
    """
    uneven = uneven_missing(observed, sizes) & np.isfinite(observed.statistic) & ~np.isnan(observed.p_parametric)
    if not uneven.any() or observed.df is None:
        return
    unit = 1.0 if observed.unit is None else observed.unit[uneven]
    t, own = observed.statistic[uneven] / unit, observed.own_size[uneven]
    df = np.where(own < FEWEST_FOR_WELCH, np.maximum(own - 1, 1), observed.df[uneven])
    observed.p_parametric[uneven] = symmetric_pvalues(t, alternative, df)
    tail = np.maximum(special.stdtr(df, -np.abs(t)), 1e-100)
    observed.judged = observed.statistic.copy()
    observed.judged[uneven] = -np.sign(t) * special.stdtrit(observed.n[uneven] - len(sizes), tail) * unit
    observed.annotate(uneven, "p-values allow for values that are missing mostly in one group")


def group_flaws(observed: Observed, sizes: Array, pooled: bool, unpooled: Remedy | None = None) -> list[Flaw]:
    """Returns the flaws of a test of means. `unpooled` are settings that give each group a variance of its own."""
    assert observed.group_sizes is not None
    tested = observed.testable & ~np.isnan(observed.group_sizes[:, 0])
    if not tested.any():
        return []
    own, uneven = observed.group_sizes[tested], bool(uneven_missing(observed, sizes)[tested].any())
    with np.errstate(all="ignore"):
        share = observed.own_size / observed.n
        leverage = (1 - 2 * share) / np.sqrt(share * (1 - share))
    if not pooled:  # a small group's own variance follows its mean
        leverage = 2 * leverage
    ratio, found = spread_ratio(observed), []
    if ratio > 1:  # then even equal groups no longer cancel each other's skew
        leverage = np.fmax(leverage, 2 * (ratio**3 - 1) / (ratio**2 + 1) ** 1.5)
    # Permutation copes with skew, unless the missing values or the spreads tell the groups apart.
    found += skew_flaws(observed, leverage, (*MARGINALS, "exchangeability") if uneven or ratio > 1 else MARGINALS)
    balanced = bool(is_balanced_pair(sizes)) and np.mean(is_balanced_pair(own)) > 0.9 and not uneven
    tilted = pooled and _pooling_errs(observed, sizes)
    if tilted or (ratio > 1 and (not balanced or own.min() < FEWEST_FOR_WELCH)):
        ratio = spread_ratio(observed, 1.0)
        in_size = f"in size ({sizes.min():.0f} and {sizes.max():.0f}) and " if sizes.max() > sizes.min() else ""
        cause = f"The groups differ {in_size}in spread (typically {ratio:.1f} to 1)"
        found.append(Flaw("unequal-spread", cause, POOLING if pooled else ("exchangeability",), TRANSFORM, unpooled))
    return found if pooled else found + _welch_flaws(observed, tested)


def _pooling_errs(observed: Observed, sizes: Array) -> bool:
    """Says whether the pooled t of two groups passes Bonferroni's cut-off too often. It is too large if the smaller
    group is the wider, and even in equal groups it has fewer degrees of freedom than it claims."""
    if observed.log_spreads is None or len(sizes) != 2 or (ratio := spread_ratio(observed, 1.0)) == 1:
        return False
    logs = observed.log_spreads[np.isfinite(observed.log_spreads).all(axis=1)]
    variances = np.array([ratio ** (2 * np.sign(np.median(logs[:, 0] - logs[:, 1]))), 1.0])
    sizes = np.sort(sizes)
    squares, df, tail = variances * (sizes - 1), sizes.sum() - 2, LEVEL / (2 * observed.testable.sum())
    inflation = np.sqrt(np.sum(variances / sizes) / (squares.sum() / df) / np.sum(1 / sizes))
    own_df = squares.sum() ** 2 / np.sum(variances * squares)
    return bool(special.stdtr(own_df, special.stdtrit(df, tail) / inflation) > TILTED * tail)


def _welch_flaws(observed: Observed, tested: Bools) -> list[Flaw]:
    assert observed.group_sizes is not None
    if observed.judged is not None:
        tested = tested & (observed.judged == observed.statistic)
    small, large = observed.group_sizes[tested].min(axis=1), observed.group_sizes[tested].max(axis=1)
    poor = (small < FEWEST_FOR_WELCH) & (large >= UNBALANCED * small)
    # The smaller the group, the further out such a feature's tail is: a few with two or three values are enough.
    if np.sum(poor * (FEWEST_FOR_WELCH / np.maximum(small, 1)) ** 3) < len(small) / 2:
        return []
    worst = np.argmin(np.where(poor, small, np.inf))
    cause = (
        f"Welch's approximation is poor far in its tails with groups of {small[worst]:.0f} and {large[worst]:.0f}, "
        f"as {counted(int(poor.sum()), 'feature has', 'features have')} or nearly"
    )
    return [Flaw("small-group", cause, THEORY)]


def _sample_spreads(residuals: Floats) -> tuple[Floats, Bools]:
    """Returns each sample's mean square, for those that have residuals, and which those are."""
    squares = _standardized(residuals) ** 2
    counts = np.sum(~np.isnan(squares), axis=0)
    return np.nansum(squares, axis=0)[counts > 0] / counts[counts > 0], counts > 0


def borrowing_flaws(residuals: Floats, outcome: Floats) -> list[Flaw]:
    """A feature with few values takes its variance from the prior, which is wrong if its samples are the wide ones."""
    spread, known = _sample_spreads(residuals)
    if np.isnan(residuals).mean() < GAPPY or len(spread) < 8 or not np.ptp(spread) or not np.ptp(outcome[known]):
        return []
    if abs(np.corrcoef(np.cbrt(spread), outcome[known])[0, 1]) * np.sqrt(len(spread)) < 2.6:
        return []
    return [Flaw("unequal-spread", "Many values are missing, and the spread follows the outcome", THEORY, TRANSFORM)]


def spread_flaws(residuals: Floats, direction: Floats) -> list[Flaw]:
    """Says whether the samples that weigh most in a slope have the widest residuals, which are NaN where missing."""
    spread, known = _sample_spreads(residuals)
    weight = direction[known] ** 2
    if len(spread) < 8 or not np.ptp(spread) or np.ptp(weight) <= 1e-9 * weight.max():
        return []
    inflation = np.mean(spread * weight) / (spread.mean() * weight.mean())
    # Samples are independent, however the features are correlated.
    at_both_ends, along = (np.corrcoef(np.cbrt(spread), v)[0, 1] for v in (weight, direction[known]))
    if inflation < INFLATED or max(at_both_ends, 0.9 * abs(along)) * np.sqrt(len(spread)) < 2.6:
        return []
    cause = (
        f"The features' spread follows the outcome, which makes the statistics {np.sqrt(inflation):.1f} times too large"
    )
    return [Flaw("unequal-spread", cause, POOLING, TRANSFORM)]


def outcome_spread_flaws(observed: Observed, x: Floats, outcome: Floats, parts: Floats) -> list[Flaw]:
    """Says whether the outcome varies more in some part of the samples, such as a population, in which some features
    vary more too. `x` and `outcome` are residuals, and the rows of `parts` tell the parts apart."""
    x = x[np.any(x != 0, axis=1)]
    if not (len(x) and len(parts)) or len(outcome) < 10 * len(parts):
        return []
    x = x / np.linalg.norm(x, axis=1, keepdims=True)
    basis = np.linalg.qr(np.vstack([np.ones(len(outcome)), parts]).T)[0]
    # Koenker's test, on the sizes rather than the squares, which heavy tails would rule.
    sizes = np.abs(outcome) - np.abs(outcome).mean()
    explained = len(outcome) * np.sum((sizes @ basis) ** 2) / max(sizes @ sizes, 1e-300)
    if special.chdtrc(basis.shape[1] - 1, explained) > 0.005:
        return []
    variances = (basis @ (np.abs(outcome) @ basis)).clip(0) ** 2
    inflation, cutoff = x**2 @ variances / variances.mean(), _cutoff(observed)
    if np.mean(special.ndtr(-cutoff / np.sqrt(inflation.clip(1e-9)))) < TOO_OFTEN * special.ndtr(-cutoff):
        return []
    cause = "The outcome varies more in one part of the samples, such as a population, than in the others"
    return [
        Flaw("unequal-spread", cause, POOLING, "Analyse each part alone with `by`, or scale the outcome within it.")
    ]


def shared_scale_flaws(first: Floats, second: Floats) -> list[Flaw]:
    """Says whether some samples are wide in all features. The rows are the residuals of pairs, NaN where missing."""
    a, b = _standardized(first), _standardized(second)
    with np.errstate(all="ignore"):
        n = np.sum(~np.isnan(a * b), axis=1)
        excess = np.nansum(a * a * b * b, axis=1) / n - 2 * (np.nansum(a * b, axis=1) / n) ** 2
    excess = excess[np.isfinite(excess)]
    if not len(excess) or excess.mean() < INFLATED + 5 / np.sqrt(np.median(n) * len(excess)):
        return []
    cause = "Some samples spread more widely than others in all features, which makes the statistics too large"
    return [Flaw("unequal-spread", cause, POOLING, "Normalizing each sample's scale may help.")]


def _standardized(residuals: Floats) -> Floats:
    with np.errstate(all="ignore"):
        residuals = residuals / np.fmax.reduce(np.abs(residuals), axis=1, keepdims=True)  # or squares can underflow
        return residuals / np.sqrt(np.nansum(residuals**2, axis=1) / np.sum(~np.isnan(residuals), axis=1))[:, None]


def follows_outcome(absent: Bools, direction: Floats) -> bool:
    """Says whether some feature's values are missing mostly at one end of the outcome."""
    lost, size = absent.sum(axis=1), len(direction)
    gappy = (lost >= 3) & (lost < size)
    scores = (direction - direction.mean()) / direction.std()
    z = absent[gappy] @ scores / np.sqrt(lost[gappy] * (size - lost[gappy]) / (size - 1))
    return bool(gappy.any() and special.ndtr(-np.abs(z).max()) * gappy.sum() < 0.005)


def own_skew(absent: Bools, direction: Floats) -> float:
    """Returns the outcome's skewness on each feature's own samples, for the features where it is largest."""
    return float(np.nanquantile(np.abs(moments(np.where(absent, np.nan, direction)).skew), 0.9))


def slope_flaws(observed: Observed, x: Floats, residuals: Floats, direction: Floats) -> list[Flaw]:
    """`direction` is the outcome, given the covariates. Its symmetry is as good for t as that of the features."""
    if follows_outcome(np.isnan(x), direction):
        found = skew_flaws(observed, own_skew(np.isnan(x), direction), (*MARGINALS, "exchangeability"))
    else:
        found = skew_flaws(observed, skewness(direction))
    return (found or tail_flaws(observed, residuals, direction)) + spread_flaws(residuals, direction)


def _excess_kurtosis(residuals: Floats) -> Floats:
    """Returns the excess kurtosis of each row, less a standard error, and at least 0."""
    n = np.maximum(np.sum(~np.isnan(residuals), axis=1), 1)
    return np.maximum(np.nansum(_standardized(residuals) ** 4, axis=1) / n - 3 - np.sqrt(24 / n), 0.0)


def pair_tail_flaws(first: Floats, second: Floats, binary: bool) -> list[Flaw]:
    """Two rare features with a shared carrier have it in most bootstrap samples too, so no null is wide enough."""
    shared = np.sum(np.abs(_standardized(first) * _standardized(second)) > 1e-9, axis=1)
    excess = np.mean(np.clip(_excess_kurtosis(first) * _excess_kurtosis(second) / np.maximum(shared, 1), 0.0, 3.0))
    if excess < HEAVY_TAILS:
        return []
    cause = "A few samples dominate the features, so their correlations are far from normal"
    spoils: tuple[Reliance, ...] = (*MARGINALS, "the bootstrap maximum") if binary else MARGINALS
    return [Flaw("rare-features" if binary else "skewed-features", cause, spoils)]


def tail_flaws(observed: Observed, residuals: Floats, direction: Floats) -> list[Flaw]:
    """Small blocks turn skew into heavy tails. A slope's excess kurtosis is its two variables', multiplied, over n."""
    with np.errstate(all="ignore"):
        n = np.sum(~np.isnan(residuals), axis=1)
        informative = np.sum(np.abs(_standardized(residuals)) > 1e-6, axis=1)
        of_features = np.nansum(_standardized(residuals) ** 4, axis=1) / n - 3
    of_outcome = _excess_kurtosis(direction[None])[0]
    excess = np.nan_to_num(of_features) * of_outcome / np.maximum(informative, 1)
    if np.mean(np.clip(excess, 0.0, 3.0)) < HEAVY_TAILS:
        return []
    rare = observed.carriers is not None and bool(np.isfinite(observed.carriers[observed.testable]).any())
    cause = "A few samples dominate both the outcome and the features, so the statistics are far from normal"
    return [Flaw("rare-features" if rare else "skewed-features", cause, MARGINALS)]
