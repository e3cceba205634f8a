"""What a result keeps so that it can take more procedures: its data, the null's summaries, and a small null.

A saved result has them in kept/. The workflow's results have the same files in work/, with the null beside it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import cache
from pathlib import Path
from typing import get_args

import numpy as np

from jointnull._util.arrays import Floats, Ints, MemoryRows, RowSource, row_blocks
from jointnull._util.files import (
    FileRows,
    damaged,
    read_arrays,
    read_groups,
    read_json,
    write_arrays,
    write_groups,
    write_json,
    write_rows,
)
from jointnull.analysis.problem import Problem
from jointnull.data.dataset import Dataset
from jointnull.data.design import Design
from jointnull.errors import InputError
from jointnull.null.sources import StoredNull
from jointnull.null.tile import Tile, TileSource
from jointnull.procedures.joint.fwer import Records
from jointnull.procedures.joint.scales import Scale
from jointnull.procedures.passes import Summary

SMALL_NULL_CELLS = 1 << 22
SUMMARY_BYTES = 256 << 20  # of earlier procedures, carried on to an updated result


@dataclass(frozen=True)
class Matrix:
    """A null with one row for each row of the table."""

    values: RowSource
    shift: Floats
    scale: Floats

    def tiles(self, problem: Problem) -> TileSource:
        computed = cache(problem.computed_null)
        return StoredNull(
            self.values, problem.hypotheses, self.shift, self.scale, lambda rows: computed().pvalues(rows)
        )


class Recording:
    """A `TileSource` that copies another's tiles into a matrix, which is whole after one pass."""

    def __init__(self, source: TileSource, problem: Problem) -> None:
        self.source, self.height, self.hypotheses = source, source.height, problem.hypotheses
        count = len(problem.observed.n)
        self._values = np.empty((count, problem.plan.count))
        self._values[~problem.observed.testable] = np.nan
        self.matrix = Matrix(MemoryRows(self._values), np.full(count, np.nan), np.full(count, np.nan))

    def tile(self, rows: Ints) -> Tile:
        tile, stored = self.source.tile(rows), self.hypotheses[rows]
        self._values[stored], self.matrix.shift[stored], self.matrix.scale[stored] = tile.values, tile.shift, tile.scale
        return tile


@dataclass
class Kept:
    dataset: Dataset
    summaries: dict[str, Summary] = field(default_factory=dict)
    matrix: Matrix | None = None
    threads: int | None = None

    def null(self, problem: Problem) -> Callable[[], TileSource]:
        """A null that was too large to keep is computed again from the seed: the same resamples."""
        matrix = self.matrix
        return (lambda: matrix.tiles(problem)) if matrix else problem.computed_null

    def recent_summaries(self) -> dict[str, Summary]:
        """All but the oldest of the large ones, which would pile up over many updates."""
        kept, room = {}, SUMMARY_BYTES
        for key, summary in reversed(self.summaries.items()):
            size = sum(array.nbytes for array in summary.values())
            if size <= max(room, SUMMARY_BYTES // 16):
                kept[key], room = summary, room - size
        return dict(reversed(kept.items()))


def _write_matrix(path: Path, rows: RowSource) -> None:
    if not (isinstance(rows, FileRows) and rows.path.resolve() == path.resolve()):
        write_rows(path, rows.shape, map(rows.take, row_blocks(*rows.shape)))


def write_kept(kept: Kept, folder: Path) -> None:
    dataset = kept.dataset
    _write_matrix(folder / "features.npy", dataset.features)
    plain = {f.name: getattr(dataset, f.name) for f in fields(dataset) if f.name not in ("features", "design")}
    lists = {
        name: value if isinstance(value, list | dict) else np.asarray(value).tolist() for name, value in plain.items()
    }
    write_json(folder / "dataset.json", lists | {"design": dataset.design.to_json()})
    summaries = {} if kept.matrix else dict(kept.summaries)
    for records in map(Records, get_args(Scale)):
        if records.key in summaries:  # merging drops the table's unused room, which holds stray bytes
            summaries[records.key] = records.merge(summaries[records.key], summaries[records.key])
    write_groups(folder / "summaries.npz", summaries)
    if kept.matrix:
        _write_matrix(folder / "null.npy", kept.matrix.values)
        write_arrays(folder / "null_centring.npz", {"shift": kept.matrix.shift, "scale": kept.matrix.scale})
    else:
        (folder / "null.npy").unlink(missing_ok=True)


def read_kept(folder: Path, with_summaries: bool) -> Kept:
    """`folder` is a kept/ or a work/."""
    if not folder.is_dir():
        raise InputError(
            f"{folder}: this folder is missing, and with it the data of this result. Copy it too, or run the analysis "
            "again."
        )
    content, features = read_json(folder / "dataset.json"), FileRows(folder / "features.npy")
    try:
        dataset = Dataset(features=features, design=Design.from_json(content.pop("design")), **content)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise damaged(folder / "dataset.json", repr(error)) from None
    if features.shape != (len(dataset.feature_ids), dataset.design.size):
        raise damaged(features.path, "made from other data")
    saved = folder.name == "kept"
    paths = [folder / "summaries.npz"] if saved else sorted(folder.glob("pass-*.npz"))
    summaries = _of_one_null([read_groups(path) for path in paths] if with_summaries else [])
    return Kept(dataset, summaries, _read_matrix(folder if saved else folder.parent))


def _of_one_null(passes: list[dict[str, Summary]]) -> dict[str, Summary]:
    """A later pass that an earlier run left behind has another stamp than the first."""
    stamps = [str(summaries.pop("origin", {}).get("stamp")) for summaries in passes]
    return {k: s for stamp, found in zip(stamps, passes, strict=True) if stamp == stamps[0] for k, s in found.items()}


def _read_matrix(folder: Path) -> Matrix | None:
    if not (folder / "null.npy").exists():
        return None
    values, centring = FileRows(folder / "null.npy"), read_arrays(folder / "null_centring.npz")
    if any(np.shape(centring.get(name, 0)) != values.shape[:1] for name in ("shift", "scale")):
        raise damaged(folder / "null_centring.npz", "made for another null")
    return Matrix(values, centring["shift"], centring["scale"])
