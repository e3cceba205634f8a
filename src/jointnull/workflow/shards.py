"""The null, divided over jobs, and the result that is made from it."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from jointnull._util.arrays import Floats, row_blocks
from jointnull._util.files import (
    FileRows,
    damaged,
    read_arrays,
    read_groups,
    read_json,
    write_arrays,
    write_groups,
    write_rows,
)
from jointnull._util.parallel import each
from jointnull._util.progress import Progress
from jointnull.analysis.assumptions import refuse_invalid
from jointnull.analysis.problem import Problem
from jointnull.analysis.run import conclude, wanted
from jointnull.null.sources import StoredNull, block_count
from jointnull.procedures.passes import Evidence, Reducer, Summary, attempt, merged, summarize
from jointnull.result.folder import FORMAT_VERSION, save_result
from jointnull.workflow.job import log
from jointnull.workflow.resources import NULL_FILES, share_of
from jointnull.workflow.stages import discarded_if_damaged, stamp

Summaries = dict[str, Summary]


def write_shard(problem: Problem, work: Path, shard: int, shards: int, path: Path) -> None:
    """Uncentred statistics of the testable hypotheses, for one range of resamples."""
    blocks, count = share_of(block_count(problem.plan.count), shard, shards), len(problem.hypotheses)
    mark = stamp(problem, work, shard, shards)
    if not blocks:
        write_rows(path, (count, 0), [], stamp=mark)
        return
    null = problem.computed_null(blocks)
    tiles = row_blocks(count, 1, null.height)

    def computed() -> Iterator[Floats]:
        batch, progress = 4 * problem.threads, Progress("Resampling", len(tiles))
        for first in range(0, len(tiles), batch):
            yield from each(lambda rows: null.statistics(rows, blocks), tiles[first : first + batch], problem.threads)
            progress(batch)

    write_rows(path, (count, null.width(blocks)), computed(), stamp=mark)


def merge_shards(problem: Problem, work: Path, paths: Sequence[str], matrix: Path, centring: Path) -> None:
    """One row per row of the table; those of untestable hypotheses are NaN."""
    shards = []
    for shard, path in enumerate(paths):
        with discarded_if_damaged(path):
            shards.append(FileRows(path, stamp(problem, work, shard, len(paths))))
    testable, width = problem.observed.testable, problem.plan.count
    in_family = np.cumsum(testable) - 1
    shift, scale = np.full(len(testable), np.nan), np.full(len(testable), np.nan)

    def centred() -> Iterator[Floats]:
        for rows in row_blocks(len(testable), width, 1 << 21):
            tested = rows[testable[rows]]
            values = np.hstack([shard.take(in_family[tested]) for shard in shards if shard.shape[1]])
            shift[tested], scale[tested] = problem.centring.apply(values, tested)
            block = np.full((len(rows), width), np.nan)
            block[testable[rows]] = values
            yield block

    write_rows(matrix, (len(testable), width), centred())
    write_arrays(
        centring, {"shift": shift, "scale": scale, "format_version": FORMAT_VERSION, "stamp": stamp(problem, work)}
    )


def open_matrix(problem: Problem, work: Path, matrix: Path, centring: Path) -> StoredNull:
    arrays, rows = read_arrays(centring), FileRows(matrix)
    if str(arrays["stamp"]) != stamp(problem, work) or rows.shape != (len(problem.observed.n), problem.plan.count):
        raise damaged(matrix, "made from other data, settings or seed")
    pvalues = problem.computed_null().pvalues if problem.settings.minp == "parametric" else None
    return StoredNull(rows, problem.hypotheses, arrays["shift"], arrays["scale"], pvalues)


def _write(path: Path, summaries: Summaries, mark: str) -> None:
    write_groups(path, summaries | {"origin": {"stamp": np.array(mark)}})


def _read(path: Path | str, mark: str, reducers: Sequence[Reducer] = ()) -> Summaries:
    with discarded_if_damaged(path):
        summaries = read_groups(path)
        if str(summaries.pop("origin", {}).get("stamp")) != mark or any(r.key not in summaries for r in reducers):
            raise damaged(path, "made from other data, settings or seed")
    return summaries


def read_passes(problem: Problem, work: Path, paths: Sequence[str]) -> Summaries:
    return {key: summary for path in paths for key, summary in _read(path, stamp(problem, work)).items()}


def _next_pass(problem: Problem, work: Path, earlier: Sequence[str]) -> list[Reducer]:
    refuse_invalid(problem, problem.settings)
    evidence = Evidence(problem.family, problem.settings, read_passes(problem, work, earlier))
    return attempt(wanted(problem.settings), evidence)[1]


def write_pass_shard(problem: Problem, work: Path, earlier: Sequence[str], shard: int, shards: int, path: Path) -> None:
    reducers, rows = _next_pass(problem, work, earlier), share_of(len(problem.family), shard, shards)
    summaries = summarize(reducers, problem.family, problem.computed_null(), problem.threads, rows) if reducers else {}
    _write(path, summaries, stamp(problem, work, shard, shards))


def merge_pass(problem: Problem, work: Path, earlier: Sequence[str], shards: Sequence[str], path: Path) -> None:
    reducers = _next_pass(problem, work, earlier)

    def parts() -> Iterator[Summaries]:
        for shard, shard_path in enumerate(shards):
            yield _read(shard_path, stamp(problem, work, shard, len(shards)), reducers)

    _write(path, merged(reducers, parts()), stamp(problem, work))


def apply_procedures(problem: Problem, work: Path, stored: Sequence[str], passes: Sequence[str], folder: Path) -> None:
    """`stored` is the matrix and its centring, or empty; `passes` are the merged summaries otherwise."""
    if stored:
        result = conclude(problem, lambda: open_matrix(problem, work, *map(Path, stored)))
    else:
        result = conclude(problem, problem.computed_null, read_passes(problem, work, passes))
    result._provenance = read_json(work / "inputs.json")
    save_result(result, folder)
    for outdated in () if stored else NULL_FILES:
        (work.parent / outdated).unlink(missing_ok=True)
    for message in result.warnings:
        log.info("Warning: %s", message)
