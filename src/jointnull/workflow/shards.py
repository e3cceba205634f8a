"""The null, divided over jobs, and the result that is made from it.

A null that is small enough to store is split by resamples, and merged into one matrix. Of a larger one, each pass is
split by hypotheses, and only small summaries are merged. cis-QTL are split by region.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from jointnull._util.arrays import Floats, row_blocks
from jointnull._util.files import (
    DamagedFileError,
    FileRows,
    read_arrays,
    read_groups,
    stale,
    write_arrays,
    write_groups,
    write_rows,
)
from jointnull._util.parallel import each
from jointnull._util.progress import Progress
from jointnull.analysis import cis
from jointnull.analysis.assumptions import refuse_invalid
from jointnull.analysis.run import conclude, wanted
from jointnull.data.dataset import Dataset
from jointnull.errors import InputError
from jointnull.null.sources import block_count
from jointnull.plan import Plan
from jointnull.problem import Problem
from jointnull.procedures.passes import Evidence, Reducer, Summary, attempt, merged, summarize
from jointnull.result.folder import WORKFLOW, store_in, write_result
from jointnull.result.record import Provenance
from jointnull.result.store import Matrix
from jointnull.settings.analysis import Settings
from jointnull.version import FORMAT_VERSION
from jointnull.workflow.job import log
from jointnull.workflow.resources import share_of
from jointnull.workflow.stages import null_stamp, provenance_in

Summaries = dict[str, Summary]


def write_shard(problem: Problem, work: Path, shard: int, shards: int, path: Path) -> None:
    """Writes the uncentred statistics of the family, for one range of resamples."""
    blocks, count = share_of(block_count(problem.resamples.count), shard, shards), len(problem.members)
    mark = null_stamp(problem, work, shard, shards)
    if not blocks:
        write_rows(path, (count, 0), [], stamp=mark)
        return
    log.info("Threads: %d", problem.threads)
    null = problem.computed_null(blocks)
    tiles = row_blocks(count, 1, null.height)

    def computed() -> Iterator[Floats]:
        batch, progress = 4 * problem.threads, Progress("Resampling", len(tiles))
        for first in range(0, len(tiles), batch):
            yield from each(lambda rows: null.statistics(rows, blocks), tiles[first : first + batch], problem.threads)
            progress(batch)

    write_rows(path, (count, null.width(blocks)), computed(), stamp=mark)


def merge_shards(problem: Problem, work: Path, paths: Sequence[str], matrix: Path, centring: Path) -> None:
    """Writes the null with one row per row of the table; those outside the family are NaN."""
    shards = []
    for shard, path in enumerate(paths):
        with discarded_if_damaged(path):
            shards.append(FileRows(path, null_stamp(problem, work, shard, len(paths))))
    count, width = len(problem.hypotheses), problem.resamples.count
    position = np.full(count, -1)  # in the family
    position[problem.members] = np.arange(len(problem.members))
    shift, scale = np.full(count, np.nan), np.full(count, np.nan)

    def centred() -> Iterator[Floats]:
        for rows in row_blocks(count, width, 1 << 21):
            inside, block = position[rows] >= 0, np.full((len(rows), width), np.nan)
            members = rows[inside]
            parts = [shard.take(position[members]) for shard in shards if shard.shape[1]]
            values = np.hstack(parts) if parts else block[inside]
            shift[members], scale[members] = problem.centring.apply(values, members)
            block[inside] = values
            yield block

    write_rows(matrix, (count, width), centred())
    arrays = {"shift": shift, "scale": scale, "format_version": FORMAT_VERSION}
    write_arrays(centring, arrays, null_stamp(problem, work))


def _read(path: Path | str, mark: str, reducers: Sequence[Reducer] = ()) -> Summaries:
    with discarded_if_damaged(path):
        summaries = read_groups(path, mark)
        if any(reducer.key not in summaries for reducer in reducers):
            raise stale(path)
    return summaries


def read_passes(problem: Problem, work: Path, paths: Sequence[str]) -> Summaries:
    return {key: summary for path in paths for key, summary in _read(path, null_stamp(problem, work)).items()}


def _next_pass(problem: Problem, work: Path, earlier: Sequence[str]) -> list[Reducer]:
    refuse_invalid(problem, problem.plan)
    evidence = Evidence(problem.family, problem.settings, read_passes(problem, work, earlier))
    return attempt(wanted(problem.plan), evidence)[1]


def write_pass_shard(problem: Problem, work: Path, earlier: Sequence[str], shard: int, shards: int, path: Path) -> None:
    reducers, rows = _next_pass(problem, work, earlier), share_of(len(problem.family), shard, shards)
    log.info("Threads: %d", problem.threads)
    summaries = summarize(reducers, problem.family, problem.computed_null(), problem.threads, rows) if reducers else {}
    write_groups(path, summaries, null_stamp(problem, work, shard, shards))


def merge_pass(problem: Problem, work: Path, earlier: Sequence[str], shards: Sequence[str], path: Path) -> None:
    reducers = _next_pass(problem, work, earlier)

    def parts() -> Iterator[Summaries]:
        for shard, shard_path in enumerate(shards):
            yield _read(shard_path, null_stamp(problem, work, shard, len(shards)), reducers)

    write_groups(path, merged(reducers, parts()), null_stamp(problem, work))


def apply_procedures(problem: Problem, work: Path, stored: Sequence[str], passes: Sequence[str], folder: Path) -> None:
    """`stored` is the matrix and its centring, or empty; `passes` are the merged summaries otherwise."""
    store = store_in(work.parent, WORKFLOW)
    if stored:
        matrix = Matrix.load(store.null, null_stamp(problem, work))
        if matrix.values.shape != (len(problem.hypotheses), problem.resamples.count):
            raise stale(stored[0])
        record = conclude(problem, lambda: problem.stored_null(matrix))
    else:
        record = conclude(problem, problem.computed_null, read_passes(problem, work, passes))
    write_result(record, folder, WORKFLOW)
    if not stored:
        store.remove_null()
    for message in record.warnings:
        log.info("Warning: %s", message)


def _windows(settings: Mapping[str, Any], work: Path) -> tuple[Dataset, Plan, Provenance]:
    data = Dataset.load(work)
    return data, cis.plan_of(data, Settings.parse(settings)), provenance_in(work)


def write_window_shard(
    settings: Mapping[str, Any], work: Path, shard: int, shards: int, threads: int, path: Path
) -> None:
    data, plan, origin = _windows(settings, work)
    write_arrays(path, cis.map_outcomes(data, plan, threads, shard, shards), origin.null_stamp(plan, shard, shards))


def conclude_windows(settings: Mapping[str, Any], work: Path, paths: Sequence[str], threads: int, folder: Path) -> None:
    (data, plan, origin), parts = _windows(settings, work), []
    for shard, path in enumerate(paths):
        with discarded_if_damaged(path):
            parts.append(read_arrays(path, origin.null_stamp(plan, shard, len(paths))))
    record = cis.concluded(data, plan, parts, origin, threads)
    write_result(record, folder, WORKFLOW)
    for message in record.warnings:
        log.info("Warning: %s", message)


@contextmanager
def discarded_if_damaged(path: Path | str) -> Iterator[None]:
    """A part of the null can be made again, so the next run should not meet the same fault."""
    try:
        yield
    except DamagedFileError as error:
        Path(path).unlink(missing_ok=True)
        raise InputError(f"{error.fault} It was not used, and is removed. Run the same command again.") from None
