"""Notices about values that can be used as they are, but were probably meant otherwise."""

import re

import numpy as np

from jointnull._util.arrays import Bools, Floats, RowSource, row_blocks
from jointnull.data.design import Design
from jointnull.data.transforms import transformed
from jointnull.errors import counted, listing
from jointnull.notices import Notice, notice
from jointnull.parsing.columns import GivenColumn
from jointnull.parsing.numerals import is_numeral

_MISSING_CODES = (-9, -99, -999, -9999)
_GROUP_WORDS = re.compile(
    r"(?<![a-z])(batch|plate|lane|run|site|cent(er|re)|cohort|study|chip|slide|flowcell|group|cluster|cage|litter"
    r"|block|family|donor|subject|patient|race|ethnicity|strain|lab|operator|scanner|pool)(id|no|num|number)?(?![a-z])"
)
_MOST_GROUPS = 30
_DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d(\d\d)?|\d\d?[- ][A-Za-z]{3}[- ]\d\d(\d\d)?)([T ][\d:.+Z-]+)?"
)
_DATE_AS_NUMBER = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_FEWEST_SAMPLES = 4
_FEWEST_ROWS = 30  # for anything but a gross difference in size
_MOST_ROWS = 1000
_MOST_SAMPLES = 60


def missing_code(name: str, values: Floats) -> list[Notice]:
    """Warns of a usual code for missing that is the only negative value, or lies far below all others."""
    values = values[np.isfinite(values)]
    if not len(values) or (code := values.min()) not in _MISSING_CODES:
        return []
    others = values[values != code]
    if (others >= 0).all():
        what = "the only negative value"
    elif len(others) > 4 and others.min() - code > 3 * others.std():
        what = "by far the lowest value"
    else:
        return []
    text = (
        f"In {name!r}, {what} is {code:g} ({counted(len(values) - len(others), 'sample')}). It was read as a number. "
        "If it means missing, write NA, or list it in `missing_values`."
    )
    return [notice("missing-code", text, subject=name)]


def odd_values(x: Floats) -> list[Notice]:
    """`x` are some of the features."""
    return _missing_calls(x) + _thousands_points(x[~np.isnan(x)])


def _thousands_points(values: Floats) -> list[Notice]:
    """Counts written as 2.630 give whole numbers up to 999, and fractions that are at least 1."""
    if len(values) < 100 or values.min() < 0 or not 300 < values.max() < 1000:
        return []
    fractions = values[np.floor(values) < values]
    if not len(fractions) or fractions.min() < 1 or np.abs(1000 * fractions - np.rint(1000 * fractions)).max() > 1e-6:
        return []
    if np.mean(values[values > 30] % 1 == 0) < 0.5 or np.median(fractions) > 30:
        return []
    text = (
        f"The features look like counts with a point between the thousands, but {fractions[0]:.3f} was read as a "
        f"fraction, not as {1000 * fractions[0]:.0f}. If they are counts, save the file without such separators."
    )
    return [notice("thousands-points", text)]


def _missing_calls(x: Floats) -> list[Notice]:
    """Genotypes of 0, 1 and 2, and one other value."""
    others = x[~((x == 0) | (x == 1) | (x == 2) | np.isnan(x))]
    if not len(others) or others[0] not in (*_MISSING_CODES, -1, 9) or np.ptp(others) or not (x == 2).any():
        return []
    text = (
        f"The features are 0, 1, 2 or {others[0]:g}, which was read as a number. If it stands for a missing call, "
        "write NA or set `missing_values`: otherwise calls that fail more often in one group become false "
        "findings."
    )
    return [notice("missing-code", text)]


def plink_phenotype(design: Design) -> list[Notice]:
    outcome = design.columns("outcome")
    if len(outcome) != 1 or outcome[0].levels or set(np.unique(outcome[0].values)) != {0, 1, 2}:
        return []
    text = (
        f"{outcome[0].name!r} is 0, 1 or 2, and all three were read as values. If 0 means missing, as it does in "
        "PLINK's files, write NA."
    )
    return [notice("missing-code", text)]


def likely_mistakes(role: str, column: GivenColumn, earlier: list[Notice]) -> list[Notice]:
    """`column` is over the samples analysed. A sample sheet's reader may have given a notice `earlier`."""
    found = []
    if role in ("outcome", "covariates") and column.is_numeric:
        said = any(given.code == "missing-code" and given.subject == column.name for given in earlier)
        found += [] if said else missing_code(column.name, column.values)
    if role == "covariates":
        found += _dates(column) or _numbered_groups(column)
    if role == "outcome" and not column.is_numeric and not column.order:
        found += _text_order(column)
    return found


def _dates(column: GivenColumn) -> list[Notice]:
    names = column.names()
    if (
        column.order
        or len(names) < 3
        or not all(map((_DATE_AS_NUMBER if column.is_numeric else _DATE).fullmatch, names))
    ):
        return []
    how = "as plain numbers" if column.is_numeric else f"as {len(names):,} groups"
    text = (
        f"The covariate {column.name!r} holds dates ({listing(names, 2)}), which were read {how}. "
        "To adjust for a trend in time, give the number of days since a first date."
    )
    return [notice("covariate-coding", text)]


def _numbered_groups(column: GivenColumn) -> list[Notice]:
    """With two values, a number and two groups are the same model."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.name).lower()
    if not column.is_numeric or not _GROUP_WORDS.search(words):
        return []
    values = np.unique(column.values)
    if not 2 < len(values) <= min(_MOST_GROUPS, len(column.values) - 1) or (values != np.floor(values)).any():
        return []
    text = (
        f"The covariate {column.name!r} holds {len(values)} whole numbers, and was fitted as a straight line. "
        f"If they name groups, write them as text (b{values[0]:g}, b{values[1]:g}, ...)."
    )
    return [notice("covariate-coding", text)]


def _text_order(column: GivenColumn) -> list[Notice]:
    names = column.names()
    if all(map(is_numeral, names)) and not column.first_word([""] * len(column.values)):
        if column.places:  # it is read as numbers after all
            return []
        natural = sorted(names, key=float)
    else:
        natural = sorted(names, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name))
    if natural == names or len(names) > _MOST_GROUPS:
        return []
    text = (
        f"The groups of {column.name!r} are text, so they are in the order {listing(names)}, which sets the sign of "
        f"the estimates. For the order {listing(natural)}, set `levels`."
    )
    return [notice("text-order", text, remedy={"levels": natural})]


def unlike_the_rest(rows: RowSource) -> list[int]:
    """Returns the odd columns, judged on the first features. Annotation stands before or after the samples, so only the
    ends count."""
    count = rows.shape[1]
    if count < _FEWEST_SAMPLES or rows.shape[0] < 2:
        return []
    ends = np.unique(np.r_[: min(count, _MOST_SAMPLES // 2), max(0, count - _MOST_SAMPLES // 2) : count])
    values = rows.take(row_blocks(*rows.shape)[0][:_MOST_ROWS])[:, ends]
    present = ~np.isnan(values).all(axis=0)
    if present.sum() < _FEWEST_SAMPLES:
        return []
    values, odd = values[:, present], np.zeros(len(ends), dtype=bool)
    with np.errstate(all="ignore"):
        odd[present] = _odd_size(values) | _odd_kind(values) | _odd_profile(values)
    at_an_end = np.logical_and.accumulate(odd) | np.logical_and.accumulate(odd[::-1])[::-1]
    return [] if 2 * odd.sum() >= len(odd) else ends[at_an_end].tolist()


def _odd_size(values: Floats) -> Bools:
    sizes = np.log10(np.nanmean(np.abs(values), axis=0).clip(1e-300, 1e300))
    distances = np.abs(sizes - np.median(sizes))
    least = 1.5 if len(values) >= _FEWEST_ROWS else 2.0
    return (distances > max(least, 8 * float(np.median(distances)))) & (sizes > -300) & (np.median(sizes) > -300)


def _odd_kind(values: Floats) -> Bools:
    """Varied whole numbers among measurements, or fractions among counts."""
    fractions = (np.floor(values) < values).sum(axis=0) / (~np.isnan(values)).sum(axis=0)
    if len(values) >= _FEWEST_ROWS // 6 and np.median(fractions) > 0.8:
        return (fractions == 0) & (np.nanmax(values, axis=0) > np.nanmin(values, axis=0))
    return (fractions > 0.8) & (np.median(fractions) == 0)


def _odd_profile(values: Floats) -> Bools:
    """Where the samples agree on which features are high, a column that does not."""
    complete = values[~np.isnan(values).any(axis=1)]
    if len(complete) < _FEWEST_ROWS:
        return np.zeros(values.shape[1], dtype=bool)
    ranks = transformed(complete.T, "rank")
    agreement = np.corrcoef(np.median(ranks, axis=0), ranks)[0, 1:]
    return (agreement < 0.5) & (np.median(np.nan_to_num(agreement)) > 0.9)
