"""Several outcomes with different gaps, and features given all the others."""

import warnings
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

import numpy as np
from numpy.random import Generator

import jointnull as jn
from verification.designs import FEATURES, Design, Drawn, Values, synthetic

DRUGS = ("APV", "ATV", "IDV", "LPV", "NFV", "RTV", "SQV")
GAPS = (0.0, 0.1, 0.25, 0.4)  # each outcome's share of missing values


def correlated(random: Generator, size: int, correlation: float) -> Values:
    shared, own = random.normal(size=(size, 1)), random.normal(size=(size, len(GAPS)))
    return np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * own


def with_gaps(random: Generator, y: Values) -> Values:
    return np.where(random.random(y.shape) < GAPS, np.nan, y)


def traits(correlation: float, kind: str, random: Generator, effects: bool) -> Drawn:
    """Four traits of 200 people. The first variant acts on all. In `families`, there are 40 sets of five siblings."""
    x, age = random.binomial(2, random.uniform(0.1, 0.5, FEATURES // 2), (200, FEATURES // 2)), random.normal(size=200)
    y, keys = correlated(random, 200, correlation) + age[:, None] / 2, {"covariates": age}
    if kind == "families":
        families = np.arange(200) // 5
        x = np.where(random.random(x.shape) < 0.7, x[families * 5], x)
        y += 0.8 * random.normal(size=(40, 1))[families]
    y = y + effects * (0.7 if kind else 0.4) * (x[:, :1] / x[:, 0].std())
    y = y > np.quantile(y, [0.5, 0.7, 0.5, 0.6], axis=0).diagonal() if kind == "cases" else y
    return Drawn(x, None, int(effects), keys | {"outcomes": with_gaps(random, y)})


def clinical(size: int, random: Generator, effects: bool) -> Drawn:
    """Expression against three correlated numbers, and two groups of which the smaller varies more."""
    small = np.arange(size) < size // 4
    x, y = synthetic(1.5)(random, (size // 4, size - size // 4))[:, :100], correlated(random, size, 0.9)
    x[:, :5] += effects * (12 / np.sqrt(size)) * x[:, :5].std(axis=0) * (y[:, :1] + small[:, None])
    y = with_gaps(random, y) if size > 20 else y
    y[:, 0] = small
    return Drawn(x, None, 5 * effects, {"outcomes": y})


@cache
def _protease(folder: Path) -> tuple[Values, Values, Values]:
    """Returns the mutations with five carriers, the drugs' log resistance, and its residuals given all mutations."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jn.AnalysisWarning)
        table, sheet = jn.read_features(folder / "PI.txt", per_mutation=True), jn.read_samples(folder / "PI.txt")
    x, y = table.fillna(0).to_numpy(), np.log(sheet[list(DRUGS)].to_numpy())
    x, residuals = x[:, x.sum(axis=0) >= 5], np.full(y.shape, np.nan)
    for drug, known in enumerate(~np.isnan(y.T)):
        model = np.column_stack([np.ones(known.sum()), x[known]])
        residuals[known, drug] = y[known, drug] - model @ np.linalg.lstsq(model, y[known, drug])[0]
    return x[:, np.argsort(-x.sum(axis=0), kind="stable")], y, residuals


def drugs(folder: Path, random: Generator, effects: bool) -> Drawn:
    """The real mutations against the real drugs of other isolates, with their gaps. A further feature has the
    effect."""
    x, y, _ = _protease(folder)
    own = random.random((len(x), 1)) < 0.3
    y = y[random.permutation(len(y))][:, [1, 3, 4]] + effects * 0.9 * own
    return Drawn(np.hstack([own, x]), None, int(effects), {"outcomes": y, "data_kind": "codons", "min_carriers": 5})


def given_all(folder: Path, noise: str, random: Generator, effects: bool) -> Drawn:
    """The real mutations, of which the ten commonest act. The noise is the real residuals of two drugs."""
    x, _, residuals = _protease(folder)
    residuals = residuals[:, [0, 3]]
    # Signs keep each isolate's own spread, and shuffling keeps the skew.
    y = residuals * random.choice([-1, 1], (len(x), 1)) if noise == "signs" else random.permutation(residuals)
    y = y + effects * 0.7 * x[:, :10].sum(axis=1, keepdims=True)
    return Drawn(x, None, 10 * effects, {"outcomes": y, "given": "all", "data_kind": "codons", "min_carriers": 5})


def crowded(kind: str, random: Generator, effects: bool) -> Drawn:
    """Sixty linked variants in 100 people, which leaves little more than the least number of degrees of freedom."""
    x = (np.cumsum(random.normal(size=(2, 100, 60)), axis=2) % 4 < random.uniform(0.3, 2, 60)).sum(axis=0)
    y = random.normal(size=100) * (1 + x[:, 1]) + effects * 4 * x[:, 0]
    return Drawn(x, (y > np.median(y)) if kind == "cases" else y, int(effects), {"given": "all", "impute": "mean"})


def of_outcomes(real_data: Path) -> Iterator[Design]:
    for correlation, kind in [(0.0, ""), (0.9, ""), (0.0, "cases"), (0.9, "cases"), (0.8, "families")]:
        yield Design(f"outcomes-{kind or 'traits'}-{correlation}", partial(traits, correlation, kind))
    for size in (12, 40):
        yield Design(f"outcomes-expression-{size}", partial(clinical, size))
    for kind in ("trait", "cases"):
        yield Design(f"given-all-crowded-{kind}", partial(crowded, kind))
    if (folder := real_data / "hivdb-2006").is_dir():
        yield Design("outcomes-drugs", partial(drugs, folder))
        for noise in ("signs", "shuffled"):
            yield Design(f"given-all-residuals-{noise}", partial(given_all, folder, noise))
