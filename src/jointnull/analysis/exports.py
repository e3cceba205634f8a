"""Tables of what lies behind a result. Each is made a block at a time, since some are very large."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from jointnull._util.arrays import Array, row_blocks
from jointnull.analysis.problem import Problem
from jointnull.plan import check_export
from jointnull.statistics.contrasts.base import Method, Rows
from jointnull.statistics.contrasts.mixture import ContrastFamily
from jointnull.statistics.contrasts.strata import ratio

Blocks = Iterator[pd.DataFrame]


def export(problem: Problem, kind: str) -> pd.DataFrame:
    return pd.concat(export_blocks(problem, kind), ignore_index=True)


def export_blocks(problem: Problem, kind: str) -> Blocks:
    """At least one block, and all with the same columns."""
    check_export(kind, problem.settings)
    makers = {"groups": _groups, "strata": _strata, "distributions": _distributions, "resamples": _resamples}
    return makers[kind](problem)


def _groups(problem: Problem) -> Blocks:
    dataset = problem.dataset
    codes, names = dataset.design.column("outcome").groups()
    for rows in row_blocks(*dataset.features.shape):
        x = dataset.features.take(rows)
        parts = []
        for code, name in enumerate(names):
            values = x[:, codes == code]
            n, total = (~np.isnan(values)).sum(axis=1), np.nansum(values, axis=1)
            mean = np.where(n > 0, ratio(total, n), np.nan)
            sd = np.where(n > 1, np.sqrt(ratio(np.nansum((values - mean[:, None]) ** 2, axis=1), n - 1)), np.nan)
            features = [dataset.feature_ids[row] for row in rows]
            columns = {"feature": features, "group": name, "n": n, "sum": total, "mean": mean, "sd": sd}
            parts.append(pd.DataFrame(columns, index=rows))
        yield pd.concat(parts).sort_index(kind="stable")


def _by_test(problem: Problem, tables: Callable[[Method, Rows, Array], Blocks], empty: pd.DataFrame) -> Blocks:
    """`tables` are indexed by hypothesis. They are put in the order of the results, and given their IDs."""
    family, dataset = problem.statistic, problem.dataset
    assert isinstance(family, ContrastFamily)
    ids = np.array(family.labels(dataset.feature_ids)["id"], dtype=object)
    for block in row_blocks(len(problem.hypotheses), dataset.design.size):
        hypotheses = problem.hypotheses[block]
        parts = family.parts(family.load(dataset.features, hypotheses))
        found = [table for method, own, rows in parts for table in tables(method, rows, hypotheses[own])]
        table = pd.concat(found).sort_index(kind="stable") if found else empty.copy()
        table.insert(0, "id", ids[table.index.to_numpy(dtype=np.int64)])
        yield table


def _strata(problem: Problem) -> Blocks:
    def tables(method: Method, rows: Rows, hypotheses: Array) -> Blocks:
        for (name, kind), share in zip(method.stratum_labels(), method.shares(rows), strict=True):
            n, observed, expected, variance = (np.broadcast_to(part[:, 0], len(hypotheses)) for part in share)
            columns = {"n": n.astype(np.int64), "observed": observed, "expected": expected, "se": np.sqrt(variance)}
            yield pd.DataFrame({"stratum": name, "kind": kind, **columns}, index=hypotheses)

    return _by_test(problem, tables, pd.DataFrame())


def _distributions(problem: Problem) -> Blocks:
    columns = ["value", "probability", "upper_p", "p_parametric"]

    def tables(method: Method, rows: Rows, hypotheses: Array) -> Blocks:
        for hypothesis, law, origin, step in zip(hypotheses, method.laws(rows), *method.score_scale(rows), strict=True):
            if law:
                at = np.flatnonzero(law.mass)
                value = (origin + step * (law.first + at)).astype(np.int64)
                values = value, law.mass[at], law.upper(at.astype(np.float64)), law.table[at]
                yield pd.DataFrame(dict(zip(columns, values, strict=True)), index=np.full(len(at), hypothesis))

    empty = pd.DataFrame({name: np.zeros(0, dtype=int if name == "value" else float) for name in columns})
    return _by_test(problem, tables, empty)


def _resamples(problem: Problem) -> Blocks:
    plan, samples = problem.plan, list(problem.dataset.sample_ids)
    for numbers in row_blocks(plan.count, len(samples)):
        draws = plan.draw(int(numbers[0]), int(numbers[-1]) + 1)
        values = next(part for part in (draws.source, draws.signs, draws.weights) if part is not None)
        table = pd.DataFrame(values.astype(np.int64) if draws.whole else values, columns=samples)
        table.insert(0, "resample", numbers, allow_duplicates=True)
        yield table
