"""Synthetic statistics, and data sets for any test, built from its traits. They are the same in any shard."""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from jointnull._util.arrays import Floats, Ints, MatrixRows
from jointnull.data.dataset import Dataset
from jointnull.data.design import Column, Design
from jointnull.kernels.random import stream_key, uniforms
from jointnull.procedures.family import Family
from jointnull.procedures.joint.densities import Density, normal_density
from jointnull.settings.simulation import Correlation
from jointnull.settings.statistic import Alternative
from jointnull.simulation.scenarios import Scenario
from jointnull.statistics.traits import StatisticEntry

GROUPS = {"two groups": 2, "groups": 3}
CENSORING_HAZARD = 0.4  # against an event hazard of 1

Roles = dict[str, tuple[Column, ...]]


def derived_seed(seed: int, purpose: str) -> int:
    return int(stream_key(seed, purpose))


def normals(seed: int, purpose: str, rows: int, columns: int) -> Floats:
    values = uniforms(stream_key(seed, purpose), 0, rows, columns)
    return ndtri(values, out=values)


def evenly_spread_normal(seed: int, purpose: str, number: int) -> float:
    """Returns a number from a sequence.

    Each is standard normal, and any stretch of them covers that law evenly: steps of the golden ratio.

    Under equal correlation the shared factor decides most of a run's outcome, so this steadies a mean without bias.
    """
    start = uniforms(stream_key(seed, purpose), 0, 1, 1)[0, 0]
    return float(ndtri((start + number * (math.sqrt(5) - 1) / 2) % 1))


def correlated(seed: int, rows: int, columns: int, correlation: Correlation, rho: float, block_size: int = 1) -> Floats:
    """Standard normal values. The columns are independent, and the rows are correlated as asked."""
    own = normals(seed, "own", rows + (correlation == "neighbours"), columns)
    if correlation == "neighbours":
        # A moving average: cos(a) sin(a) is rho, which is why it can't exceed a half.
        angle = math.asin(2 * rho) / 2
        return math.cos(angle) * own[1:] + math.sin(angle) * own[:-1]
    if correlation == "ar1":
        for row in range(1, rows):
            own[row] = rho * own[row - 1] + math.sqrt(1 - rho**2) * own[row]
    elif correlation != "independent":
        block = np.arange(rows) // (block_size if correlation == "blocks" else rows)
        own *= math.sqrt(1 - rho)
        own += (math.sqrt(rho) * normals(seed, "shared", int(block[-1]) + 1, columns))[block]
    return own


def z_family(statistics: Floats, alternative: Alternative, resamples: int, seed: int) -> Family:
    """Gaussian statistics, as they would come from the bootstrap of a large sample."""
    if alternative == "two-sided":
        p = 2 * ndtr(-np.abs(statistics))
    else:
        p = ndtr(statistics if alternative == "less" else -statistics)
    return Family(statistics, alternative, resamples, np.zeros(len(p)), shifted=True, p_parametric=p, seed=seed)


def true_mixture(shifts: Floats) -> Density:
    """Returns the density of a statistic picked at random."""
    means, counts = np.unique(shifts, return_counts=True)
    weights, density = counts / len(shifts), normal_density()
    return lambda t: (density(t[:, None] - means) * weights).sum(axis=1)


def draw_dataset(scenario: Scenario, test: StatisticEntry, seed: int) -> Dataset:
    """Features with an effect move along a score of the outcome; the others are independent of the outcome."""
    if test.outcome in GROUPS:
        roles, score, spread = _grouped(scenario, test)
    else:
        roles, score = _ungrouped(scenario, test, seed)
        spread = np.ones(len(score))
    m, n = scenario.hypotheses, len(score)
    latent = correlated(seed, m, n, scenario.correlation, scenario.rho or 0.0, scenario.block_size or 1)
    if scenario.confounding:
        latent = _confounded(latent, roles["covariates"][0].values, scenario.confounding)
    # Scaled so that the slope on the score is `shift` of its standard errors.
    effect = (scenario.shift or 0.0) * score * math.sqrt(np.sum((score * spread) ** 2)) / np.sum(score**2)
    if scenario.data == "sparse-binary":
        features = _binary(latent, effect, scenario)
    else:
        features = shaped(latent, scenario.data, seed, "features") * spread
        features[: scenario.effects] += effect
    return Dataset(MatrixRows(features), feature_ids(m), [f"s{i}" for i in range(n)], design=Design(n, roles))


def feature_ids(count: int) -> list[str]:
    return [f"f{j}" for j in range(count)]


def shaped(latent: Floats, shape: str, seed: int, purpose: str) -> Floats:
    """Standard normal values bent to a shape, still with mean 0 and variance 1."""
    if shape == "skewed":
        return (np.exp(latent) - math.sqrt(math.e)) / math.sqrt(math.e * (math.e - 1))
    if shape == "heavy-tailed":
        chi_squared = (normals(seed, f"tails of {purpose}", 3, latent.size) ** 2).sum(axis=0)
        return latent / np.sqrt(chi_squared).reshape(latent.shape)
    return latent


def _binary(latent: Floats, effect: Floats, scenario: Scenario) -> Floats:
    """Makes 0/1 features by a threshold on the latent values. It loses information, for which the effect is raised to
    first order."""
    assert scenario.carriers
    threshold = -ndtri(scenario.carriers)
    density = math.exp(-0.5 * threshold**2) / math.sqrt(2 * math.pi)
    latent[: scenario.effects] += effect * math.sqrt(scenario.carriers * (1 - scenario.carriers)) / density
    return (latent > threshold).astype(np.float64)


def _confounded(latent: Floats, confounder: Floats, strength: float) -> Floats:
    return strength * confounder + math.sqrt(1 - strength**2) * latent


def _labelled(name: str, codes: Ints) -> tuple[Column]:
    return (Column(name, codes, tuple(str(level) for level in range(codes.max() + 1))),)


def _grouped(scenario: Scenario, test: StatisticEntry) -> tuple[Roles, Floats, Floats]:
    """Returns the columns, each sample's score, and its standard deviation."""
    assert scenario.samples
    count = GROUPS[test.outcome]
    sizes = np.full(count, round(scenario.samples * (scenario.size_ratio or 1)))
    sizes[0] = scenario.samples
    group = np.repeat(np.arange(count), sizes)
    roles: Roles = {"outcome": _labelled("group", group)}
    if test.is_matched:
        roles["blocks"] = _labelled("block", np.tile(np.arange(scenario.samples), count))
    return roles, group - group.mean(), np.where(group == 0, scenario.spread_ratio or 1.0, 1.0)


def _ungrouped(scenario: Scenario, test: StatisticEntry, seed: int) -> tuple[Roles, Floats]:
    assert scenario.samples
    if test.outcome == "none":
        return {}, np.ones(scenario.samples)
    own, confounder, censoring = normals(seed, "outcome", 3, scenario.samples)
    latent = _confounded(own, confounder, scenario.confounding or 0.0)
    roles: Roles = {"covariates": (Column("confounder", confounder),)} if scenario.confounding else {}
    if test.outcome == "numeric":
        outcome = shaped(own, scenario.outcome or "normal", seed, "outcome")
        roles["outcome"] = (Column("outcome", _confounded(outcome, confounder, scenario.confounding or 0.0)),)
    elif test.outcome == "survival":
        event, end = -np.log(ndtr(latent)), -np.log(ndtr(censoring)) / CENSORING_HAZARD
        roles["outcome"] = (Column("time", np.minimum(event, end)), Column("event", (event <= end).astype(np.float64)))
    else:
        raise NotImplementedError(f"No data can be drawn for `{test.name}`, whose outcome is {test.outcome!r}.")
    return roles, own - own.mean()
