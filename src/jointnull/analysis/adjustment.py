"""Procedures applied to p-values, or to a null matrix, that were made elsewhere."""

from collections.abc import Sized
from typing import Any, cast

import numpy as np

from jointnull._util.arrays import Array, Floats, MemoryRows
from jointnull._util.parallel import thread_count
from jointnull.errors import InputError, listing, warn
from jointnull.null.sources import StoredNull
from jointnull.plan import check_procedures, procedures_in_use
from jointnull.procedures.augmentation import augmented
from jointnull.procedures.dispatch import procedure as procedure_named
from jointnull.procedures.family import Family
from jointnull.procedures.marginal.ranked import LN10, Notes, Supports, adjusted_by_each
from jointnull.procedures.marginal.stepwise import TOLERANCE
from jointnull.procedures.passes import Evidence, solve, summarize
from jointnull.procedures.registry import DISCRETE, PROCEDURES, ProcedureEntry, idle_options
from jointnull.settings.analysis import Settings
from jointnull.settings.procedures import ProcedureSettings

_HOMES = {"marginal": "adjust", "augmentation": "augment"}


def adjust(pvalues: Any, procedure: str, *, neglog10: bool = False, attainable: Any = None, **settings: Any) -> Floats:
    """Adjust p-values with a marginal procedure. Missing ones stay missing, and don't count.

    With `neglog10`, both input and output are -log10 p, which reaches below the smallest float. `attainable` asks
    for the discrete form of `bonferroni`, `sidak`, `holm` or `sd_sidak`: for each hypothesis, on the scale of
    `pvalues`, all the p-values that its exact test could have given, or None if its test is continuous. Further
    keywords are the procedure's settings, such as `q` and `true_nulls`.

    >>> adjust([0.01, 0.04, float("nan")], "bh").tolist()
    [0.02, 0.04, nan]
    >>> adjust([0.02, 0.5], "bonferroni", attainable=[[0.02, 0.3, 1], [0.1, 0.5, 1]]).tolist()
    [0.02, 0.8]
    """
    if not isinstance(procedure, str):
        raise InputError(f"`procedure` should be one name, such as 'holm', but is {procedure!r}.")
    parsed, notes = _settings({**settings, "procedures": [procedure]}), Notes()
    adjusted = _marginal(pvalues, parsed, neglog10, notes, attainable)[procedure]
    warn(notes.warnings)
    return adjusted


def adjust_all(
    values: Any, settings: ProcedureSettings, neglog10: bool
) -> tuple[dict[str, Floats], list[str], dict[str, dict[str, Array]]]:
    """Each of the settings' procedures on the scale of `values`, with the warnings and the details to plot."""
    details: dict[str, dict[str, Array]] = {}
    notes = Notes(details=details)
    return _marginal(values, settings, neglog10, notes), notes.warnings, details


def _marginal(
    pvalues: Any, settings: ProcedureSettings, neglog10: bool, notes: Notes, attainable: Any = None
) -> dict[str, Floats]:
    methods = {name: _entry(name, "marginal").load() for name in settings.procedures}
    values = _pvalues(pvalues, neglog10)
    supports = None if attainable is None else _supports(attainable, values, neglog10, settings)
    notes.warnings += idle_options(settings)
    results = adjusted_by_each(
        list(methods.values()),
        -values if neglog10 else values,
        settings,
        neglog10,
        notes,
        None if supports is None else lambda: supports,
    )
    return {name: 0.0 - result if neglog10 else result for name, result in zip(methods, results, strict=True)}


def _supports(attainable: Any, values: Floats, neglog10: bool, settings: ProcedureSettings) -> Supports:
    """Ascending, as p or as log10 p."""
    if not set(settings.procedures) <= set(DISCRETE):
        raise InputError(f"`attainable` applies to {listing(DISCRETE)} only. Remove it, or choose one of those.")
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


def augment(fwer_pvalues: Any, procedure: str, *, statistics: Any = None, **settings: Any) -> Floats:
    """Turn FWER-adjusted p-values into gFWER (`k`), TPPFP (`q`) or FDR ones.

    Equal p-values are ordered by `statistics`, the most extreme first as `alternative` (two-sided by default)
    defines it, and otherwise by input order.

    >>> augment([0.01, 0.2, 0.5], "aug_gfwer", k=1).tolist()
    [0.0, 0.01, 0.2]
    """
    method, parsed = _entry(procedure, "augmentation").load(), _settings(settings, "alternative")
    values = _pvalues(fwer_pvalues)
    present = ~np.isnan(values)
    scores = None
    if statistics is not None:
        signed = _numbers(statistics, "statistics", 1)
        if len(signed) != len(values):
            raise InputError(f"There are {len(values)} p-values but {len(signed)} statistics. Give one for each.")
        scores = Family(signed[present], parsed.alternative, 0, np.zeros(0)).scores
    out = np.full(len(values), np.nan)
    out[present] = augmented(method, values[present], scores, parsed)
    return out


def adjust_joint(
    statistics: Any, null: Any, procedure: str, *, exhaustive: bool = False, threads: int | None = None, **settings: Any
) -> Floats:
    """Adjust with a null matrix (hypotheses by resamples), which is used as given: neither shifted nor scaled.

    `alternative` says which values are extreme; by default both tails are. Pass `exhaustive=True` if the columns
    are all the permutations, the observed one included. Further keywords are `seed` and the procedure's settings.

    >>> adjust_joint([3.0, 0.5], [[1.0, -0.2, 0.1], [0.3, 0.6, -2.0]], "sd_maxt").tolist()
    [0.25, 0.75]
    """
    parsed = _settings({**settings, "procedures": [procedure]}, "alternative", "seed")
    signed, matrix = _numbers(statistics, "statistics", 1), _numbers(null, "null", 2)
    if len(matrix) != len(signed) or not matrix.shape[1]:
        raise InputError(
            f"The null is {matrix.shape[0]} by {matrix.shape[1]}, but there are {len(signed)} statistics. "
            "It must be hypotheses by resamples."
        )
    check_procedures(parsed)
    if any(PROCEDURES[name].kind == "marginal" for name in procedures_in_use(parsed)):
        parsed = parsed.model_copy(update={"marginal": "raw"})
    defined = ~np.isnan(np.fmax.reduce(matrix, axis=1))
    out, present = np.full(len(signed), np.nan), np.flatnonzero(~np.isnan(signed) & defined)
    if not len(present):
        return out
    sizes = np.abs(signed[np.isfinite(signed)])
    tolerance = np.full(len(present), 1e-13 * np.median(sizes) if len(sizes) else 0.0)
    family = Family(
        signed[present], parsed.alternative, matrix.shape[1], tolerance, exhaustive=exhaustive, seed=parsed.seed
    )
    source = StoredNull(MemoryRows(matrix), present, np.zeros(len(signed)), np.ones(len(signed)))
    evidence, workers = Evidence(family, parsed), thread_count(threads)
    values = solve({"": procedure_named(procedure)}, evidence, lambda need: summarize(need, family, source, workers))
    out[present] = values[""]
    warn(evidence.warnings)
    return out


def _settings(given: dict[str, Any], *also: str) -> Settings:
    """Procedure settings, and these keys of the other stages."""
    parsed = ProcedureSettings.parse({key: value for key, value in given.items() if key not in also})
    for key in ("intervals", "cutoffs", "mcse"):
        if getattr(parsed, key):
            raise InputError(f"`{key}` adds columns to a table of results. Use it with `analyze`.")
    return Settings.parse(given)


def _entry(name: str, kind: str) -> ProcedureEntry:
    entry = PROCEDURES[name]
    if entry.kind != kind:
        home = _HOMES.get(entry.kind, "adjust_joint")
        raise InputError(f"`{name}` is not among the {kind} procedures. Use it with `{home}` or `analyze`.")
    return entry


def _numbers(given: Any, name: str, dimensions: int) -> Floats:
    try:
        values = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {name} must be numbers ({error}).") from None
    if values.ndim != dimensions:
        raise InputError(f"The {name} must have {dimensions} dimension(s), not {values.ndim}.")
    return values


def _pvalues(given: Any, neglog10: bool = False) -> Floats:
    values = _numbers(given, "p-values", 1)
    outside = np.flatnonzero((values < 0) | (values > (np.inf if neglog10 else 1)))
    if len(outside):
        expected = "-log10 p can't be negative" if neglog10 else "p-values lie from 0 to 1; for -log10 p, say so"
        raise InputError(f"Value {outside[0] + 1} is {values[outside[0]]:g}, but {expected}.")
    return values
