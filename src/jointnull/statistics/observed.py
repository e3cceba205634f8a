"""The observed statistics of a block of hypotheses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields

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
    # None where the test has no such thing.
    df: Floats | None = None  # of a t, or of the denominator of an F
    numerator_df: Floats | None = None
    unit: Floats | None = None  # the standard error, where the statistic is not divided by it
    judged: Floats | None = None  # what the resamples are compared with, if not the statistic itself
    varies: Bools | None = None  # whether an untestable one could have been tested under other labels
    # What the checks of assumptions read.
    carriers: Floats | None = None  # samples that differ from the usual value; infinite if there is no usual one
    events: Floats | None = None
    skew: Floats | None = None
    log_spreads: Floats | None = None  # hypotheses by groups
    group_sizes: Floats | None = None  # likewise, without the missing values

    @property
    def testable(self) -> Bools:
        return ~np.isnan(self.statistic)

    @property
    def own_size(self) -> Floats:
        """Returns the values in each hypothesis's smallest group, or in all."""
        return np.fmin(self.n, np.inf if self.group_sizes is None else self.group_sizes.min(axis=1))

    def annotate(self, where: Bools, note: str) -> None:
        self.note[where] = [f"{old}; {note}" if old else note for old in self.note[where]]

    def exclude(self, where: Bools, note: str) -> None:
        """Take hypotheses out of the family. The first reason given stands."""
        self.note[where & (self.note == "")] = note
        for values in (self.se, self.statistic, self.p_parametric):
            values[where] = np.nan

    def _arrays(self) -> dict[str, Array]:
        return {f.name: getattr(self, f.name) for f in fields(self) if getattr(self, f.name) is not None}

    def copy(self) -> "Observed":
        return Observed(**{name: values.copy() for name, values in self._arrays().items()})

    def take(self, rows: Ints) -> "Observed":
        return Observed(**{name: values[rows] for name, values in self._arrays().items()})

    def to_arrays(self) -> dict[str, Array]:
        notes: dict[str, int] = {}
        codes = np.array([notes.setdefault(note, len(notes)) for note in self.note], dtype=np.int32)
        return self._arrays() | {"note": codes, "notes": np.array(list(notes), dtype=str)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Array]) -> "Observed":
        content = dict(arrays)
        content["note"] = content.pop("notes").astype(object)[content["note"]]
        return cls(**content)

    @classmethod
    def join(cls, parts: Sequence["Observed"]) -> "Observed":
        """What only some parts have is NaN in the others."""
        arrays = [part._arrays() for part in parts]
        shapes = {name: values.shape[1:] for own in arrays for name, values in own.items()}
        joined = {}
        for name, shape in shapes.items():
            pieces = [own[name] if name in own else np.full((len(own["n"]), *shape), np.nan) for own in arrays]
            joined[name] = np.concatenate(pieces)
        return cls(**joined)


def no_notes(count: int) -> Array:
    return np.full(count, "", dtype=object)


def symmetric_pvalues(statistic: Floats, alternative: Alternative, df: Floats | None = None) -> Floats:
    """Returns p-values from Student's t, or from the normal without `df`. Always taken as a lower tail, so far tails
    survive."""
    lower = {"two-sided": -np.abs(statistic), "greater": -statistic, "less": statistic}[alternative]
    tail = special.ndtr(lower) if df is None else special.stdtr(df, lower)
    return np.clip(2 * tail if alternative == "two-sided" else tail, SMALLEST_P, 1.0)


def f_pvalues(statistic: Floats, numerator_df: Floats, df: Floats) -> Floats:
    return np.clip(special.fdtrc(numerator_df, df, statistic), SMALLEST_P, 1.0)


def rounding_tolerance(offset: Floats, se: Floats) -> Floats:
    """Says how far the rounding of the data themselves can move a standardised statistic. 0.1 + 0.5 ties with 0.2 +
    0.4, and should still tie when a million is added to every value."""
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
    given: str = "",
) -> Observed:
    """Makes a t test of `difference`, which is the estimate minus the null value."""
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
        df=np.array(df, dtype=np.float64),
    )
    return with_untestable_noted(observed, too_few, given)


def with_untestable_noted(observed: Observed, too_few: Bools, given: str = "") -> Observed:
    """Notes why hypotheses can't be tested. `given` names what the model allows for, such as "the covariates"."""
    observed.exclude(observed.n == 0, "not tested: all values are missing")
    observed.exclude(too_few, "not tested: too few values")
    observed.exclude(np.isnan(observed.statistic), "not tested: constant" + (given and f", given {given}"))
    infinite = np.isinf(observed.statistic)
    observed.p_parametric[infinite] = np.nan
    observed.annotate(infinite, "no spread within groups, so no parametric p-value")
    return observed
