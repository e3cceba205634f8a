"""A `Problem` from data in memory, as `analyze` makes it."""

from jointnull.analysis.problem import Problem
from jointnull.data.build import assemble
from jointnull.settings.analysis import Settings


def problem_of(x, roles, threads=1, **settings):
    parsed = Settings.parse(settings)
    return Problem(assemble(x, roles, parsed), parsed, threads)
