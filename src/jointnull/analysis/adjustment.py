"""Procedures applied to p-values, or to a null matrix, that were made elsewhere."""

import re
from collections.abc import Mapping, Sized
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from jointnull._util.arrays import Array, Floats, MatrixRows
from jointnull.errors import InputError, listing
from jointnull.io.pvalues import PValueTable, is_adjusted
from jointnull.notices import Notice, notice, without_repeats
from jointnull.null.sources import StoredNull
from jointnull.plan import check_procedures
from jointnull.procedures.augmentation import augmented
from jointnull.procedures.dispatch import chosen_procedures
from jointnull.procedures.family import Family
from jointnull.procedures.marginal.ranked import ADVICE, LN10, Ranking, Supports, ceiling, looks_truncated
from jointnull.procedures.marginal.stepwise import TOLERANCE
from jointnull.procedures.passes import Evidence, passes_over, solve
from jointnull.procedures.registry import PROCEDURES, ProcedureEntry, idle_options, procedures_in_use, readers_of
from jointnull.result.record import Details, Facts, Record, result_table
from jointnull.settings.analysis import Settings
from jointnull.settings.config import PValueSource
from jointnull.settings.procedures import ProcedureSettings
from jointnull.statistics.observed import SMALLEST_P

_HOMES = {"marginal": "adjust", "augmentation": "augment"}


class Adjusted(NamedTuple):
    pvalues: dict[str, Floats]  # by procedure, in input order
    notices: list[Notice]


def adjust_marginally(
    pvalues: Any,
    settings: ProcedureSettings,
    neglog10: bool,
    attainable: Any = None,
    details: dict[str, dict[str, Array]] | None = None,
    total_tests: Any = None,
) -> Adjusted:
    """Returns adjusted p-values on the scale of `pvalues`. By-products go to `details`, if that is given."""
    methods = {name: _entry(name, "marginal").load() for name in settings.procedures}
    values = _pvalues(pvalues, neglog10)
    attainable = in_order_of(pvalues, attainable, "p-values", "attainable")
    supports = None if attainable is None else _supports(attainable, values, neglog10, settings)
    ranking = Ranking(-values if neglog10 else values, neglog10, None if supports is None else lambda: supports)
    unlisted = _unlisted(total_tests, len(ranking.order))
    adjusted, notices = {}, idle_options(settings)
    for name, method in methods.items():
        own: list[Notice] = []
        found = ranking.adjusted(method, settings, own, details, unlisted)
        adjusted[name] = 0.0 - found if neglog10 else found
        notices += [given.affecting([name]) for given in own]
    if total_tests is None:
        notices += _truncation(ranking, settings.procedures, notices)
    if isinstance(pvalues, pd.Series):
        notices += _adjusted_twice(str(pvalues.name), settings.procedures)
    return Adjusted(adjusted, without_repeats(notices))


def _unlisted(total_tests: Any, listed: int) -> int:
    total = PValueSource.parse({"total_tests": total_tests}).total_tests
    if total is not None and total < listed:
        raise InputError(
            f"`total_tests` is {total:,}, but there are {listed:,} p-values. Give the size of the whole family, those "
            "listed included."
        )
    return 0 if total is None else total - listed


def _truncation(ranking: Ranking, procedures: list[str], given: list[Notice]) -> list[Notice]:
    """Warns of a truncated family, for the procedures that have not said so themselves."""
    told = {name for own in given if own.code == "truncated-pvalues" for name in own.procedures}
    rest = [name for name in procedures if name not in told]
    p = 10.0**ranking.ascending if ranking.log10 else ranking.ascending
    if not rest or not looks_truncated(p):
        return []
    return [notice("truncated-pvalues", f"{ceiling(p)}, so the list looks truncated or filtered. {ADVICE}", rest)]


def _adjusted_twice(column: str, procedures: list[str]) -> list[Notice]:
    ours = re.fullmatch(r"(?:neglog10_)?p_(\w+?)(?:_\d+)?", column)
    if not is_adjusted(column) and not (ours and ours[1] in PROCEDURES):
        return []
    text = (
        f"By its name, the column {column!r} holds p-values that are adjusted already. Adjusting them again loses "
        "findings. Use the column of raw p-values."
    )
    return [notice("adjusted-twice", text, procedures)]


def adjust_column(
    given: PValueTable, settings: ProcedureSettings, total_tests: Any, details: dict[str, dict[str, Array]]
) -> Adjusted:
    """Returns a table's adjusted p-values, with the notices from reading it."""
    column = pd.Series(given.values, name=given.column)
    adjusted = adjust_marginally(column, settings, given.neglog10, details=details, total_tests=total_tests)
    reading = [own.affecting(settings.procedures) for own in (*given.notices, *given.guesses)]
    return Adjusted(adjusted.pvalues, reading + adjusted.notices)


def record_of(given: PValueTable, settings: Settings, total_tests: int | None = None) -> Record:
    """Where p-values reach below the smallest float, the `p_` columns stop there, and `neglog10_p_` ones go on."""
    details = (
        Details(regions=np.array(given.regions), positions=np.array(given.positions)) if given.positions else Details()
    )
    adjusted = adjust_column(given, settings, total_tests, details.by_products)
    columns = {f"p_{name}": values for name, values in {"parametric": given.values, **adjusted.pvalues}.items()}
    if given.neglog10:
        logs = {f"neglog10_{name}": values for name, values in columns.items()}
        columns = {name: np.maximum(10.0**-values, SMALLEST_P) for name, values in columns.items()} | logs
    missing = np.isnan(given.values)
    notes = np.array(["", "not tested: no p-value"], dtype=object)[missing.astype(int)]
    return Record(
        table=result_table({"id": given.ids}, columns, notes),
        settings=settings,
        warnings=adjusted.notices,
        plan=None,
        facts=Facts(hypotheses=len(missing), tested=int((~missing).sum())),
        details=details,
    )


def _supports(attainable: Any, values: Floats, neglog10: bool, settings: ProcedureSettings) -> Supports:
    """Ascending, as p or as log10 p."""
    discrete = readers_of("discrete")
    if not set(settings.procedures) <= set(discrete):
        raise InputError(f"`attainable` applies to {listing(discrete)} only. Remove it, or choose one of those.")
    if isinstance(attainable, pd.DataFrame):
        attainable = as_numbers(attainable, "attainable p-values", 2)
    if not isinstance(attainable, Sized) or len(attainable) != len(values):
        raise InputError(f"`attainable` needs one entry for each of the {len(values)} p-values: a list, or None.")
    supports: list[Floats | None] = []
    for number, (given, value) in enumerate(zip(cast(Any, attainable), values, strict=True), start=1):
        if given is None or np.isnan(value):
            supports.append(None)
            continue
        try:
            support = _pvalues(given, neglog10)
        except InputError as error:
            raise InputError(f"`attainable`, entry {number}: {error}") from None
        margin = TOLERANCE / LN10 if neglog10 else TOLERANCE * value
        if not np.any((support >= value - margin) & (support <= value + margin)):
            raise InputError(
                f"`attainable`, entry {number}: the observed {value:.10g} is not among its values. Give the entries "
                "in the order of the p-values, and round neither."
            )
        support = support[~np.isnan(support)]
        supports.append(np.unique(-support if neglog10 else support))
    return supports


def augment_pvalues(fwer_pvalues: Any, procedure: str, statistics: Any, settings: Settings) -> Floats:
    method = _entry(procedure, "augmentation").load()
    values = _pvalues(fwer_pvalues)
    present = ~np.isnan(values)
    scores = None
    if statistics is not None:
        signed = as_numbers(in_order_of(fwer_pvalues, statistics, "p-values", "statistics"), "statistics", 1)
        if len(signed) != len(values):
            raise InputError(f"There are {len(values)} p-values but {len(signed)} statistics. Give one for each.")
        scores = Family(signed[present], settings.alternative, 0, np.zeros(0)).scores
    out = np.full(len(values), np.nan)
    out[present] = augmented(method, values[present], scores, settings)
    return out


def adjust_by_null(statistics: Any, null: Any, settings: Settings, exhaustive: bool, threads: int) -> Adjusted:
    (procedure,) = settings.procedures
    null = in_order_of(statistics, null, "statistics", "null")
    signed, matrix = as_numbers(statistics, "statistics", 1), as_numbers(null, "null", 2)
    if len(matrix) != len(signed) or not matrix.shape[1]:
        raise InputError(
            f"The null is {matrix.shape[0]} by {matrix.shape[1]}, but there are {len(signed)} statistics. "
            "It must be hypotheses by resamples."
        )
    check_procedures(settings)
    if any(PROCEDURES[name].kind == "marginal" for name in procedures_in_use(settings)):
        settings = settings.model_copy(update={"marginal": "raw"})
    defined = ~np.isnan(np.fmax.reduce(matrix, axis=1))
    out, present = np.full(len(signed), np.nan), np.flatnonzero(~np.isnan(signed) & defined)
    if not len(present):
        return Adjusted({procedure: out}, [])
    sizes = np.abs(signed[np.isfinite(signed)])
    tolerance = np.full(len(present), 1e-13 * np.median(sizes) if len(sizes) else 0.0)
    family = Family(
        signed[present], settings.alternative, matrix.shape[1], tolerance, exhaustive=exhaustive, seed=settings.seed
    )
    source = StoredNull(MatrixRows(matrix), present, np.zeros(len(signed)), np.ones(len(signed)))
    evidence = Evidence(family, settings)
    out[present] = solve(chosen_procedures(settings), evidence, passes_over(lambda: source, family, threads))[procedure]
    return Adjusted({procedure: out}, evidence.notices + idle_options(settings))


def procedure_settings(given: dict[str, Any], *also: str) -> Settings:
    """Procedure settings, and these keys of the other stages."""
    refuse_total_tests(given)
    parsed = ProcedureSettings.parse({key: value for key, value in given.items() if key not in also})
    for key in ("intervals", "cutoffs", "mcse"):
        if getattr(parsed, key):
            raise InputError(f"`{key}` adds columns to a table of results. Use it with `analyze`.")
    return Settings.parse(given)


def refuse_total_tests(given: Mapping[str, Any]) -> None:
    if "total_tests" in given:
        raise InputError(
            "`total_tests` applies to a list of raw p-values, in `adjust`. Here every hypothesis of the family must be "
            "given. Remove it."
        )


def _entry(name: str, kind: str) -> ProcedureEntry:
    entry = PROCEDURES[name]
    if entry.kind != kind:
        home = _HOMES.get(entry.kind, "adjust_joint")
        raise InputError(f"`{name}` is not among the {kind} procedures. Use it with `{home}` or `analyze`.")
    return entry


def _pvalues(given: Any, neglog10: bool = False) -> Floats:
    values = as_numbers(given, "p-values", 1)
    outside = np.flatnonzero((values < 0) | (values > (np.inf if neglog10 else 1)))
    if len(outside):
        expected = "-log10 p can't be negative" if neglog10 else "p-values lie from 0 to 1; for -log10 p, say so"
        raise InputError(f"Value {outside[0] + 1} is {values[outside[0]]:g}, but {expected}.")
    return values


def as_numbers(given: Any, name: str, dimensions: int) -> Floats:
    """What is masked is missing."""
    try:
        if isinstance(given, pd.Series | pd.DataFrame):
            values = given.to_numpy(np.float64, na_value=np.nan)
        elif _has_mask(given):
            values = np.ma.asarray(given, dtype=np.float64).filled(np.nan)
        else:
            values = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {name} must be numbers ({error}).") from None
    if values.ndim != dimensions:
        raise InputError(f"The {name} must have {dimensions} dimension(s), not {values.ndim}.")
    return np.asarray(values)


def _has_mask(given: Any) -> bool:
    kinds = set(map(type, given)) if isinstance(given, list | tuple) else {type(given)}
    return any(issubclass(kind, np.ma.MaskedArray) for kind in kinds)


def in_order_of(first: Any, second: Any, first_name: str, second_name: str) -> Any:
    """Returns the rows of `second` that have the labels of `first`, if both have labels. Otherwise it stays as it
    is."""
    if not isinstance(first, pd.Series):
        return second
    if isinstance(second, Mapping):
        second = pd.Series(dict(second), dtype=object)
    if not isinstance(second, pd.Series | pd.DataFrame) or first.index.equals(second.index):
        return second
    if _only_numbers_rows(first.index, second.index) or _only_numbers_rows(second.index, first.index):
        return second
    remedy = "Give both the same labels, or pass arrays to match them by position."
    for index, name in ((first.index, f"the {first_name}"), (second.index, f"`{second_name}`")):
        if not index.is_unique:
            repeated = listing(index[index.duplicated()].unique())
            raise InputError(f"Labels repeat in {name} ({repeated}), so the rows can't be matched. {remedy}")
    rows = second.index.get_indexer(first.index)
    if (rows < 0).any():
        raise InputError(
            f"`{second_name}` has no row for the {first_name} of {listing(first.index[rows < 0])}. {remedy}"
        )
    return second.iloc[rows]


def _only_numbers_rows(index: pd.Index, other: pd.Index) -> bool:
    """The index that pandas gives by default says nothing beside one of names."""
    return index.equals(pd.RangeIndex(len(index))) and not pd.api.types.is_numeric_dtype(other.dtype)
