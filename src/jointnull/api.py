"""`analyze`: the whole analysis, in memory."""

from typing import Any, overload

import numpy as np
import pandas as pd

from jointnull._util.parallel import thread_count
from jointnull.analysis.problem import Problem
from jointnull.analysis.run import conclude
from jointnull.data.build import assemble
from jointnull.data.dataset import Dataset
from jointnull.errors import InputError, warn
from jointnull.plan import check_settings
from jointnull.result.record import Result
from jointnull.settings.analysis import Settings


@overload
def analyze(features: Any, outcome: Any = None, *, by: None = None, **keywords: Any) -> Result: ...
@overload
def analyze(features: Any, outcome: Any = None, *, by: Any, **keywords: Any) -> dict[str, Result]: ...
def analyze(
    features: Any,
    outcome: Any = None,
    *,
    covariates: Any = None,
    blocks: Any = None,
    weights: Any = None,
    frequency: Any = None,
    time: Any = None,
    by: Any = None,
    threads: int | None = None,
    **settings: Any,
) -> Result | dict[str, Result]:
    """Test every feature, and adjust for their number with their joint null distribution.

    `features` is samples by features. It is matched with `outcome` and the other sample columns by index if both
    are pandas objects, and by position otherwise. `threads` defaults to all cores, and never changes a result.
    With `by`, a further sample column, each of its levels is analysed alone, and the results come as a dictionary.

    The other keywords are the keys of an analysis in the config, with the same defaults: `test`, `alternative`,
    `resampling`, `resamples`, `seed`, `procedures`, `alpha`, `q`, `k`, and more (see config/README.md).

    >>> import jointnull as jn
    >>> x = [[0.1], [0.2], [0.7], [0.3], [0.5], [0.9]]
    >>> result = jn.analyze(x, list("aaabbb"), test="t_pooled", resampling="permutation")
    >>> result.table["p_raw"].tolist()
    [0.5]
    """
    parsed = Settings.parse(settings)
    given = {
        "outcome": outcome,
        "covariates": covariates,
        "blocks": blocks,
        "weights": weights,
        "frequency": frequency,
        "time": time,
    }
    roles = {role: data for role, data in given.items() if data is not None}
    check_settings(parsed, roles)
    if by is None:
        result = _analyzed(assemble(features, roles, parsed), parsed, threads)
        warn(result.warnings)
        return result
    results = {}
    for level, level_roles in _split(roles, by).items():
        try:
            dataset = assemble(features, level_roles, parsed)
            del dataset.design.roles["by"]
            results[level] = _analyzed(dataset, parsed, threads)
        except InputError as error:
            raise InputError(f"`by` level {level!r}: {error}") from None
        warn(f"{level}: {message}" for message in results[level].warnings)
    return results


def _analyzed(dataset: Dataset, settings: Settings, threads: int | None) -> Result:
    problem = Problem(dataset, settings, thread_count(threads))
    return conclude(problem, problem.computed_null)


def _split(roles: dict[str, Any], by: Any) -> dict[str, dict[str, Any]]:
    """For each level, the roles and a column that is missing outside it, which leaves those samples out."""
    column = pd.Series(by)
    inside = {
        f"{level:.15g}" if isinstance(level, float) else str(level): (column == level).map({True: 1.0, False: np.nan})
        for level in column.dropna().unique()
    }
    return {
        name: roles | {"by": kept.rename(f"`by` = {name}") if isinstance(by, pd.Series) else kept.to_numpy()}
        for name, kept in sorted(inside.items())
    }
