"""A `Problem` from data in memory, as `analyze` makes it."""

from jointnull.analysis.auto import problem_for
from jointnull.analysis.driver import assemble
from jointnull.settings.analysis import Settings


def problem_from(dataset, settings, threads=1):
    return problem_for(settings, dataset, threads)


def problem_of(x, roles, threads=1, **settings):
    parsed = Settings.parse(settings)
    return problem_from(assemble(x, roles, parsed), parsed, threads)
