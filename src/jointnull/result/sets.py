"""The findings about sets, and their two files beside a result."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from jointnull._util.arrays import Floats
from jointnull._util.files import checksum, damaged, read_arrays, write_arrays
from jointnull.data.sets import MEMBERS_FILE, SET_FILES, TABLE_FILE, Sets
from jointnull.errors import InputError, counted
from jointnull.io.tables import read_own_table, write_table
from jointnull.procedures.registry import LISTS

_TEXTS = ("names", "descriptions", "aliases")


@dataclass(frozen=True)
class SetFindings:
    table: pd.DataFrame  # a row for each contrast of each set
    sets: Sets
    scores: Floats  # the t of each feature: features by contrasts
    method: str  # sentences for a methods section

    def counts(self, alpha: float) -> dict[str, int]:
        return {f"p_{name}": int((self.table[f"p_{name}"] <= alpha).sum()) for name in LISTS}

    def lines(self, alpha: float) -> list[str]:
        found = ", ".join(f"{count:,} by {name}" for name, count in self.counts(alpha).items())
        each = f", each under {self.scores.shape[1]} contrasts" if self.scores.shape[1] > 1 else ""
        return [
            self.sets.matching,
            self.sets.question,
            f"Findings among {counted(len(self.sets), 'set')}{each}, at level {alpha:g}: {found}.",
        ]


def write_sets(found: SetFindings | None, folder: Path, results: Path) -> None:
    """`results` is the table of features that they belong to. Without findings, only our own earlier files go."""
    if found is None:
        for path in own_files(folder):
            path.unlink()
        return
    sets, table = found.sets, found.table.reset_index()
    write_table(folder / TABLE_FILE, table)
    arrays = {name: np.array(getattr(sets, name), dtype=str) for name in (*_TEXTS, "matching")}
    arrays |= {"starts": sets.starts, "members": sets.members, "is_competitive": np.array(sets.is_competitive)}
    arrays |= {"scores": found.scores, "method": np.array(found.method)}
    arrays["text_columns"] = np.array([name for name in table if not pd.api.types.is_numeric_dtype(table[name])])
    write_arrays(
        folder / MEMBERS_FILE, arrays | {"checksums": np.array([checksum(folder / TABLE_FILE), checksum(results)])}
    )


def own_files(folder: Path) -> list[Path]:
    """Returns the two files, if the table is still as it was written."""
    files = [folder / name for name in SET_FILES]
    with suppress(InputError, KeyError, OSError):
        if read_arrays(folder / MEMBERS_FILE)["checksums"][0] == checksum(folder / TABLE_FILE):
            return files
    return []


def read_set_findings(folder: Path, results_checksum: str) -> SetFindings | None:
    """Returns nothing if there are no sets, or only those of an earlier table of features."""
    if not (folder / MEMBERS_FILE).is_file():
        return None
    arrays = read_arrays(folder / MEMBERS_FILE)
    try:
        if arrays["checksums"][1] != results_checksum:
            return None
        if not own_files(folder):
            raise damaged(folder / TABLE_FILE, f"it is not the one that {MEMBERS_FILE} describes")
        names, descriptions, aliases = (arrays[name].tolist() for name in _TEXTS)
        sets = Sets(
            names,
            descriptions,
            aliases,
            arrays["starts"],
            arrays["members"],
            len(arrays["scores"]),
            bool(arrays["is_competitive"]),
            str(arrays["matching"]),
        )
        table = read_own_table(folder / TABLE_FILE, arrays["text_columns"].tolist()).set_index("id")
        return SetFindings(table, sets, arrays["scores"], str(arrays["method"]))
    except (KeyError, IndexError) as error:
        raise damaged(folder / MEMBERS_FILE, repr(error)) from None
