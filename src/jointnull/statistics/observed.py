"""The observed statistics of a block of hypotheses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from scipy import special

from jointnull._util.arrays import Array, Bools, Floats, Ints
from jointnull.settings.statistic import Alternative

SMALLEST_P = np.finfo(np.float64).tiny


@dataclass
class Observed:
    """One entry per hypothesis. A hypothesis whose statistic is NaN can't be tested, and `note` says why."""

    n: Ints
    estimate: Floats
    se: Floats
    statistic: Floats
    p_parametric: Floats
    tolerance: Floats  # a resampled statistic this close to the observed one ties with it
    note: Array  # of str objects
    diagnostics: dict[str, Floats] = field(default_factory=dict)  # read by warnings and refusals

    @property
    def testable(self) -> Bools:
        return ~np.isnan(self.statistic)

    def annotate(self, where: Bools, note: str) -> None:
        self.note[where] = [f"{old}; {note}" if old else note for old in self.note[where]]

    def exclude(self, where: Bools, note: str) -> None:
        """Take hypotheses out of the family. The first reason given stands."""
        self.note[where & (self.note == "")] = note
        for values in (self.se, self.statistic, self.p_parametric):
            values[where] = np.nan

    def to_arrays(self) -> dict[str, Array]:
        notes: dict[str, int] = {}
        codes = np.array([notes.setdefault(note, len(notes)) for note in self.note], dtype=np.int32)
        arrays = {name: getattr(self, name) for name in _NUMERIC}
        arrays |= {f"diagnostic.{name}": values for name, values in self.diagnostics.items()}
        return arrays | {"note_codes": codes, "notes": np.array(list(notes), dtype=str)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "Observed":
        prefix = "diagnostic."
        diagnostics = {name.removeprefix(prefix): v for name, v in arrays.items() if name.startswith(prefix)}
        note = arrays["notes"].astype(object)[arrays["note_codes"]]
        return cls(**{name: arrays[name] for name in _NUMERIC}, note=note, diagnostics=diagnostics)

    @classmethod
    def join(cls, parts: Sequence["Observed"]) -> "Observed":
        joined: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts]) for name in (*_NUMERIC, "note")
        }
        diagnostics = {name: np.concatenate([p.diagnostics[name] for p in parts]) for name in parts[0].diagnostics}
        return cls(**joined, diagnostics=diagnostics)


_NUMERIC = tuple(f.name for f in fields(Observed) if f.name not in ("note", "diagnostics"))


def no_notes(count: int) -> Array:
    return np.full(count, "", dtype=object)


def symmetric_pvalues(statistic: Floats, alternative: Alternative, df: Floats | None = None) -> Floats:
    """From Student's t, or from the normal without `df`. Always taken as a lower tail, so far tails survive."""
    lower = {"two-sided": -np.abs(statistic), "greater": -statistic, "less": statistic}[alternative]
    tail = special.ndtr(lower) if df is None else special.stdtr(df, lower)
    return np.clip(2 * tail if alternative == "two-sided" else tail, SMALLEST_P, 1.0)


def f_pvalues(statistic: Floats, numerator_df: Floats, df: Floats) -> Floats:
    return np.clip(special.fdtrc(numerator_df, df, statistic), SMALLEST_P, 1.0)


def rounding_tolerance(offset: Floats, se: Floats) -> Floats:
    """How far the rounding of the data themselves can move a standardised statistic.

    0.1 + 0.5 ties with 0.2 + 0.4, and should still tie when a million is added to every value.
    """
    with np.errstate(all="ignore"):
        from_data = np.nan_to_num(8 * np.finfo(np.float64).eps * np.abs(offset) / se, posinf=0.0)
    return 1e-11 + np.minimum(from_data, 1e-5)


def t_observed(
    *,
    n: Array,
    difference: Floats,
    se: Floats,
    df: Floats,
    offset: Floats,
    null_value: float,
    alternative: Alternative,
    too_few: Bools,
) -> Observed:
    """A t test of `difference`, which is the estimate minus the null value."""
    with np.errstate(all="ignore"):
        statistic = difference / se
    observed = Observed(
        n=n.astype(np.int64),
        estimate=difference + null_value,
        se=se,
        statistic=statistic,
        p_parametric=symmetric_pvalues(statistic, alternative, df),
        tolerance=rounding_tolerance(offset, se),
        note=no_notes(len(n)),
        diagnostics={"df": np.array(df, dtype=np.float64)},
    )
    return with_untestable_noted(observed, too_few)


def with_untestable_noted(observed: Observed, too_few: Bools) -> Observed:
    observed.exclude(observed.n == 0, "not tested: all values are missing")
    observed.exclude(too_few, "not tested: too few values")
    observed.exclude(np.isnan(observed.statistic), "not tested: constant")
    infinite = np.isinf(observed.statistic)
    observed.p_parametric[infinite] = np.nan
    observed.annotate(infinite, "no spread within groups, so no parametric p-value")
    return observed
