"""Interactions, thresholds, intervals and repeated measures for `auto`, with known truth."""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import Generator

from verification.designs import (
    FEATURES,
    REAL,
    Design,
    Drawn,
    Noise,
    Values,
    alike_arrays,
    cutoff,
    groups,
    has_arrays,
    labels,
    sizes_name,
    synthetic,
)


def _signs(count: int) -> Values:
    return np.resize([1, -1], count)


def factorial(
    noise: Noise, sizes: Sequence[int], spread: float, all_terms: bool, random: Generator, effects: bool
) -> Drawn:
    """Two types by three states. Unless all terms are tested, most features have real main effects."""
    cell = np.repeat(np.arange(6), sizes)
    x, kind, state, real = noise(random, [len(cell)]), cell // 3, cell % 3, effects * REAL
    means, own = x.mean(axis=0), x.std(axis=0, ddof=1)
    x = means + (x - means) * np.geomspace(spread, 1, 6)[cell, None]
    if not all_terms:
        x += own * (random.normal(0, 2, (2, FEATURES))[kind] + random.normal(0, 2, (3, FEATURES))[state])
    pattern = np.array([0, 1, -1, 2, 0, 3] if all_terms else [0, 0, 0, 0, 1, -1])[cell, None]
    x[:, :real] += pattern * _signs(real) * own[:real] * spread * 1.5 * cutoff(len(x) - 2) / np.sqrt(min(sizes))
    sheet = pd.DataFrame({"kind": labels([1, 1])[kind], "state": labels([1, 1, 1])[state]})
    terms = ["kind", "state", "kind:state"] if all_terms else None
    return Drawn(x, sheet, real, {"formula": "~ kind * state", "terms": terms})


def on_threshold(noise: Noise, sizes: Sequence[int], threshold: float, random: Generator, effects: bool) -> Drawn:
    """Every effect that is not beyond the threshold lies exactly on it."""
    x, outcome, real, keys = groups(noise, sizes, random, effects)
    x[: sizes[0]] += threshold * _signs(FEATURES)
    return Drawn(x, outcome, real, keys | {"min_effect": threshold})


def with_intervals(noise: Noise, sizes: Sequence[int], random: Generator, effects: bool) -> Drawn:
    return groups(noise, sizes, random, effects)._replace(keys={"intervals": True})


def trends_of_arms(sizes: Sequence[int], random: Generator, effects: bool) -> Drawn:
    """Each subject has a level and a slope of their own at four visits, about the trend of each feature."""
    people, real = sum(sizes), effects * REAL
    subject, time = np.repeat(np.arange(people), 4), np.tile(np.arange(4.0), people)
    slopes = groups(synthetic(), sizes, random, effects)[0]
    x = random.normal(size=(people, FEATURES))[subject] + random.normal(0, 0.5, (len(time), FEATURES))
    x += time[:, None] * (slopes - 8)[subject]
    sheet = pd.DataFrame({"arm": labels(sizes)[subject], "time": time})
    return Drawn(x, sheet, real, {"formula": "~ arm * time", "subjects": subject, "data_kind": "values"})


@cache
def _visits(folder: Path, most: int = 6) -> tuple[Values, Values, Values]:
    """Returns log shares at up to so many visits of each person, who that is, and whether they took antibiotics."""
    sheet = pd.read_csv(folder / "HMP2_metadata.tsv", sep="\t", index_col=0).groupby("subject").head(most)
    x = pd.read_csv(folder / "HMP2_taxonomy.tsv", sep="\t", index_col=0).loc[sheet.index]
    x = np.log2(x.where(x > 0).fillna(x.where(x > 0).min() / 2))
    return x.to_numpy(), pd.factorize(sheet["subject"])[0], sheet["antibiotics"].to_numpy()


def repeated(folder: Path, people: int, terms: Sequence[str], random: Generator, effects: bool) -> Drawn:
    """Real visits. A fifth of the people are in one arm, episodes come at random, and each has a slope in time."""
    x, subject, antibiotics = _visits(folder)
    kept = np.isin(subject, random.choice(subject.max() + 1, people, replace=False))
    x, subject, real = x[kept], pd.factorize(subject[kept])[0], 5 * effects
    time = pd.Series(subject).groupby(subject).cumcount().to_numpy()
    # Some of these taxa do fall over the visits, so time runs backwards for a random half of the people.
    time = np.where(random.random(people)[subject] < 0.5, time, np.bincount(subject)[subject] - 1 - time)
    arm = random.permutation(np.arange(people) < people / 5)[subject]
    episode = (random.integers(6, size=people)[subject] + time) % 6 < random.integers(0, 5, people)[subject]
    x = x[:, random.permutation(x.shape[1])] + time[:, None] * random.normal(0, 0.5, (people, x.shape[1]))[subject]
    columns = {"arm": arm * 1.0, "episode": episode * 1.0, "time": time * 0.3, "arm:time": arm * time * 0.5}
    x[:, :real] += np.sum([columns[term] * (3 if term == "arm" else 1.5) for term in terms], axis=0)[:, None] * (
        20 / np.sqrt(people) * cutoff(people - 1) / cutoff(59)
    )
    sheet = pd.DataFrame({"arm": np.where(arm, "b", "a"), "episode": np.where(episode, "b", "a"), "time": time})
    keys = {
        "formula": "~ antibiotics + arm + episode + time" + " + arm:time" * ("arm:time" in terms),
        "terms": terms,
        "subjects": subject,
        "data_kind": "values",
    }
    treated = (antibiotics[kept] == "Yes") | (random.random(len(x)) < 0.05)
    treated[0] |= not treated.any()  # a column that never varies is refused
    return Drawn(x, sheet.assign(antibiotics=treated), real, keys)


def uneven_episodes(folder: Path, random: Generator, effects: bool) -> Drawn:
    """All real visits of 50 people. Half have an episode, mostly a short one, with an effect of their own."""
    x, subject, _ = _visits(folder, 100)
    kept = np.isin(subject, random.choice(subject.max() + 1, 50, replace=False))
    x, subject = x[kept], pd.factorize(subject[kept])[0]
    sizes, real = np.bincount(subject), 5 * effects
    time = pd.Series(subject).groupby(subject).cumcount().to_numpy()
    lengths = (random.random(len(sizes)) < 0.5) * np.minimum(random.geometric(0.25, len(sizes)), sizes - 1)
    episode = (time + random.integers(sizes)[subject]) % sizes[subject] < lengths[subject]
    own = random.normal(size=(len(sizes), x.shape[1])) + 3 * (np.arange(x.shape[1]) < real)
    x = x[:, random.permutation(x.shape[1])] + episode[:, None] * own[subject]
    return Drawn(
        x,
        pd.DataFrame({"episode": episode}),
        real,
        {"formula": "~ episode", "subjects": subject, "data_kind": "values"},
    )


def episodes_on_threshold(folder: Path, threshold: float, random: Generator, effects: bool) -> Drawn:
    drawn = repeated(folder, 60, ["episode"], random, effects)
    x = drawn.features + threshold * np.outer(drawn.outcome["episode"] == "b", _signs(drawn.features.shape[1]))
    return drawn._replace(features=x, keys=drawn.keys | {"min_effect": threshold})


def of_questions(real_data: Path) -> Iterator[Design]:
    noise = alike_arrays if has_arrays() else synthetic()
    yield Design("interaction-3-a-cell", partial(factorial, noise, [3] * 6, 1, False))
    yield Design("interaction-2-a-cell-spread-1.5", partial(factorial, synthetic(), [2] * 6, 1.5, False))
    yield Design("interaction-unequal-spread-1.5", partial(factorial, noise, [4, 6, 8, 8, 12, 12], 1.5, False))
    yield Design("three-terms-4-a-cell", partial(factorial, noise, [4] * 6, 1, True))
    for sizes, threshold in [((5, 5), 0.585), ((10, 30), 0.1)]:
        yield Design(f"threshold-{threshold}-{sizes_name(sizes)}", partial(on_threshold, noise, sizes, threshold))
    yield Design("intervals-4v4", partial(with_intervals, noise, (4, 4)))
    for sizes in [(4, 4), (6, 6), (5, 15)]:
        yield Design(f"trends-{sizes_name(sizes)}", partial(trends_of_arms, sizes))
    if (folder := real_data / "hmp2-microbiome").is_dir():
        yield Design("visits-50-uneven-episodes", partial(uneven_episodes, folder))
        yield Design("visits-60-episode-threshold-1", partial(episodes_on_threshold, folder, 1))
        for people, terms in [
            (60, ["episode"]),
            (60, ["arm"]),
            (7, ["time"]),
            (14, ["time"]),
            (25, ["arm:time"]),
            (60, ["arm", "episode", "time"]),
        ]:
            yield Design(
                f"visits-{people}-{'-'.join(terms).replace(':', '-by-')}", partial(repeated, folder, people, terms)
            )
