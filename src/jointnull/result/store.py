"""What a result keeps so that it can take more procedures: its data and fit, the null's summaries, and a small null.

`Result.save` and the workflow store them in the same files.
"""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from jointnull._util.arrays import Array, Floats, RowSource
from jointnull._util.files import (
    FileRows,
    copy_rows,
    damaged,
    has_stamp,
    read_arrays,
    read_groups,
    write_arrays,
    write_groups,
)
from jointnull.data.dataset import DATA_FILES, Dataset
from jointnull.errors import InputError

FIT_FILE, SUMMARIES_FILE = "fit.npz", "summaries.npz"
STORE_FILES = (*DATA_FILES, FIT_FILE, SUMMARIES_FILE)
NULL_FILES = ("null.npy", "null_centring.npz")
SUMMARY_BYTES = 256 << 20  # of earlier procedures, carried on to an updated result


@dataclass(frozen=True)
class Matrix:
    """A null with one row for each row of the table."""

    values: RowSource
    shift: Floats
    scale: Floats

    @classmethod
    def load(cls, folder: Path, stamp: str = "") -> "Matrix":
        matrix, centring = (folder / name for name in NULL_FILES)
        values, arrays = FileRows(matrix), read_arrays(centring, stamp)
        if values.whole_numbers:
            raise damaged(matrix, "not a matrix of statistics")
        if any(np.shape(arrays.get(name, 0)) != values.shape[:1] for name in ("shift", "scale")):
            raise damaged(centring, "made for another null")
        return cls(values, arrays["shift"], arrays["scale"])

    def save(self, folder: Path) -> None:
        matrix, centring = (folder / name for name in NULL_FILES)
        copy_rows(matrix, self.values)
        write_arrays(centring, {"shift": self.shift, "scale": self.scale})


@dataclass
class Kept:
    dataset: Dataset
    fitted: dict[str, Array] | None = None  # see `Statistic.fit`; None if it was not kept
    summaries: dict[str, dict[str, Array]] = field(default_factory=dict)
    matrix: Matrix | None = None
    threads: int | None = None

    def recent_summaries(self) -> dict[str, dict[str, Array]]:
        """Returns all but the oldest of the large ones, which would pile up over many updates."""
        kept, room = {}, SUMMARY_BYTES
        for key, summary in reversed(self.summaries.items()):
            size = sum(array.nbytes for array in summary.values())
            if size <= max(room, SUMMARY_BYTES // 16):
                kept[key], room = summary, room - size
        return dict(reversed(kept.items()))


@dataclass(frozen=True)
class Store:
    """Where they lie. The fit and the summaries can be made again, so those with another stamp are passed over."""

    data: Path
    null: Path

    def write(self, kept: Kept, fit_stamp: str, null_stamp: str) -> None:
        kept.dataset.save(self.data)
        if kept.fitted:
            write_arrays(self.data / FIT_FILE, kept.fitted, fit_stamp)
        else:
            (self.data / FIT_FILE).unlink(missing_ok=True)
        write_groups(self.data / SUMMARIES_FILE, {} if kept.matrix else kept.summaries, null_stamp)
        if kept.matrix:
            kept.matrix.save(self.null)
        else:
            self.remove_null()

    def read(self, fit_stamp: str, null_stamp: str) -> Kept:
        if not self.data.is_dir():
            raise InputError(
                f"{self.data}: this folder is missing, and with it the data of this result. Copy it too, or run the "
                "analysis again."
            )
        kept = Kept(Dataset.load(self.data))
        if (self.data / FIT_FILE).exists() and has_stamp(self.data / FIT_FILE, fit_stamp):
            kept.fitted = read_arrays(self.data / FIT_FILE)
        for path in [*self.data.glob(SUMMARIES_FILE), *sorted(self.data.glob("pass-*.npz"))]:
            if has_stamp(path, null_stamp):
                kept.summaries |= read_groups(path)
        if (self.null / NULL_FILES[0]).exists():
            kept.matrix = Matrix.load(self.null)
        return kept

    def remove_null(self) -> None:
        for name in NULL_FILES:
            (self.null / name).unlink(missing_ok=True)

    def remove(self) -> None:
        self.remove_null()
        for name in STORE_FILES:
            (self.data / name).unlink(missing_ok=True)
