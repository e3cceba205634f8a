"""The data sets that a plan's resamples stand for, built the slow way."""

import numpy as np

from jointnull.analysis.driver import assemble
from jointnull.settings.analysis import Settings
from support.problems import problem_from

ROLES = ("covariates", "blocks", "weights", "frequency", "time")


def problem_of(x, outcome=None, **settings):
    roles = {"outcome": outcome} | {role: settings.pop(role, None) for role in ROLES}
    parsed = Settings.parse(settings)
    return problem_from(
        assemble(x, {role: data for role, data in roles.items() if data is not None}, parsed), parsed, 2
    )


def uncentred_null(problem):
    null = problem.computed_null()
    rows = np.arange(len(problem.members))
    return np.vstack([null.statistics(rows[i : i + null.height], null.blocks) for i in rows[:: null.height]])


def resampled_data(problem, x):
    """For each resample, its features, and which samples' outcomes go with them."""
    draws, everyone = problem.resamples.draw(0, problem.resamples.count), np.arange(len(x))
    for b in range(problem.resamples.count):
        if draws.source is not None:
            yield x[draws.source[b]], everyone
        elif draws.signs is not None:
            yield x * draws.signs[b][:, None], everyone
        else:
            drawn = np.repeat(everyone, draws.weights[b].astype(int))
            yield x[drawn], drawn
