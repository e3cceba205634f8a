"""Tables of what lies behind a result. Each is made a block at a time, since some are very large."""

import io
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from jointnull._util.arrays import row_blocks
from jointnull._util.files import atomic
from jointnull.io.tables import dump_table
from jointnull.plan import check_export
from jointnull.problem import Problem
from jointnull.statistics.contrasts.strata import ratio

Blocks = Iterator[pd.DataFrame]


def export(problem: Problem, kind: str) -> pd.DataFrame:
    return pd.concat(export_blocks(problem, kind), ignore_index=True)


def export_blocks(problem: Problem, kind: str) -> Blocks:
    """Yields the table in at least one block, and all with the same columns."""
    check_export(kind, problem.plan)
    if kind == "groups":
        return _groups(problem)
    return _resamples(problem) if kind == "resamples" else _of_test(problem, kind)


def _groups(problem: Problem) -> Blocks:
    dataset = problem.dataset
    codes, names = dataset.design.column("outcome").groups()
    for rows in row_blocks(*dataset.rows.shape):
        x = dataset.rows.take(rows)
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


def _of_test(problem: Problem, kind: str) -> Blocks:
    """Yields the test's own table in the order of the results, with their IDs."""
    statistic, dataset = problem.statistic, problem.dataset
    ids = np.array(problem.hypotheses.labels()["id"], dtype=object)
    for block in row_blocks(len(problem.tested), dataset.design.size):
        hypotheses = problem.tested[block]
        parts = statistic.table(kind, statistic.load(dataset.rows, hypotheses))
        table = pd.concat(pd.DataFrame(columns, index=hypotheses[own]) for own, columns in parts)
        table = table.sort_index(kind="stable")
        table.insert(0, "id", ids[table.index.to_numpy(dtype=np.int64)])
        yield table


def _resamples(problem: Problem) -> Blocks:
    resamples, samples = problem.resamples, list(problem.statistic.unit_names(problem.dataset.sample_ids))
    for numbers in row_blocks(resamples.count, len(samples)):
        draws = resamples.draw(int(numbers[0]), int(numbers[-1]) + 1)
        values = next(part for part in (draws.source, draws.signs, draws.weights) if part is not None)
        table = pd.DataFrame(values.astype(np.int64) if draws.whole else values, columns=samples)
        table.insert(0, "resample", numbers, allow_duplicates=True)
        yield table


def write_export(problem: Problem, kind: str, path: Path) -> None:
    with atomic(path) as file:
        header = b""
        for table in export_blocks(problem, kind):
            block = io.BytesIO()
            if not header:
                dump_table(table.iloc[:0], block)
                header, block = block.getvalue(), io.BytesIO()
                file.write(header)
            dump_table(table, block)
            file.write(block.getvalue()[len(header) :])
