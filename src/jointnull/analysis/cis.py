"""cis-QTL: each outcome's best variant, its p-value among the permutations, and the pairs that pass its threshold."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy import special

from jointnull._util.arrays import Array, Floats, Ints
from jointnull._util.progress import Progress
from jointnull.analysis.auto import candidates
from jointnull.analysis.outcomes import adjusted_over_outcomes, lists_of_outcomes
from jointnull.data import limits
from jointnull.data.dataset import Dataset
from jointnull.data.hypotheses import with_ids
from jointnull.data.windows import Windows
from jointnull.errors import InputError, counted
from jointnull.notices import Notice, notice, without_repeats
from jointnull.null.windows import DIGITS, NULL_TIE, Scan, VariantPairs, permutations
from jointnull.parsing.annotation import CHROMOSOME, POSITION
from jointnull.plan import Plan, check_design
from jointnull.preparation.structure import structure_in
from jointnull.procedures.joint.raw import LONGEST_TAIL
from jointnull.procedures.registry import MARGINAL_LISTS
from jointnull.result.record import Details, Facts, Provenance, Record, annotation, as_details, facts_of
from jointnull.result.store import Kept
from jointnull.settings.analysis import Settings
from jointnull.settings.choices import OUTCOMES, Choice
from jointnull.statistics.genetics.scores import SHARED, WITH_GAPS, WITH_TIES, Panel, panels
from jointnull.statistics.observed import SMALLEST_P

SHORTEST_TAIL = 10  # resamples, to which one is fitted
RUNGS = 96  # of the ladder that is kept of each outcome's null
TIE = 10.0**-DIGITS
Mapped = dict[str, Array]  # for each of some outcomes: its `outcome`, and what is known of it
_OF_LEADS = ("estimate", "se", "statistic", "p_nominal", "own_estimate", "own_se")


def plan_of(data: Dataset, settings: Settings) -> Plan:
    """Returns the checked plan. Its procedures adjust the outcomes' p-values."""
    reason = "Outcomes that share a null lose their correlation in it, so their p-values are adjusted as they are."
    choices = [Choice("lists", list(MARGINAL_LISTS), reason), Choice("marginal", "raw", "Each is from permutations.")]
    choices.append(Choice("procedures", [MARGINAL_LISTS[-1]], "The FDR over the outcomes sets their thresholds."))
    if not settings.names_test:
        choices = [*data.choices, candidates(data, settings)[0].test, *choices]
    plan = Plan.chosen(settings, data.roles, True, choices).changed(marginal="raw")
    check_design(plan)
    return plan


def nominal_pvalues(correlations: Floats, df: Array | int) -> Floats:
    return np.maximum(special.betainc(df / 2, 0.5, np.maximum(1 - correlations**2, 0.0)), SMALLEST_P)


def tail_size(resamples: int) -> int:
    size = min(LONGEST_TAIL, resamples // 10)
    return size if size >= SHORTEST_TAIL else 0


def rungs(resamples: int) -> Ints:
    return np.unique(np.geomspace(1, resamples, RUNGS).round().astype(np.int64))


def map_outcomes(data: Dataset, plan: Plan, threads: int, shard: int = 0, shards: int = 1) -> Mapped:
    """Finds the lead of each outcome in one region, and keeps of its null what the p-value and threshold need."""
    assert data.outcomes
    settings, count = plan.settings, len(data.outcomes)
    windows, ranks, tail = (
        Windows.of(data, settings.window or 0),
        rungs(settings.resamples),
        tail_size(settings.resamples),
    )
    limits.check_memory("`resamples`", 16 * settings.resamples * data.design.size, "Use fewer.")
    chosen, drawn = windows.region(shard, shards), permutations(settings.seed, settings.resamples, data.design.size)
    mapped: Mapped = {name: np.full(count, np.nan) for name in (*_OF_LEADS, "reached", "anchor", "slope")}
    mapped |= {"outcome": np.arange(count), "lead": np.full(count, -1), "variants": np.zeros(count, dtype=np.int64)}
    mapped |= {"ladder": np.full((count, len(ranks)), np.nan), "null": np.full(count, "", dtype=object)}
    mapped["note"] = np.full(count, "not tested: no variant in its window", dtype=object)
    progress = Progress("Resampling", len(near := chosen[windows.stop[chosen] > windows.first[chosen]]))
    for panel in panels(data, near, settings.seed, mapped["note"]):
        scan = Scan(panel, windows, data, settings, threads)
        leads, mapped["variants"][panel.outcomes] = scan.leads()
        mapped["note"][panel.outcomes] = "not tested: no variant in its window varies"
        led = panel.outcomes[leads.rows]
        mapped["lead"][led], mapped["null"][led], mapped["note"][led] = leads.variants, panel.kind, ""
        for name, values in _estimates(panel, leads).items():
            mapped[name][led] = values
        observed = dict(zip(leads.rows.tolist(), np.abs(leads.tested), strict=True))
        for row, maxima in scan.maxima(leads.rows, drawn, settings.resamples):
            progress()
            outcome, descending = panel.outcomes[row], np.sort(maxima)[::-1]
            mapped["reached"][outcome] = np.sum(maxima >= observed[row] - NULL_TIE)
            mapped["ladder"][outcome] = nominal_pvalues(descending[ranks - 1], panel.df)
            if tail:
                logs = np.log(nominal_pvalues(descending[: tail + 1], panel.df))
                mapped["anchor"][outcome], mapped["slope"][outcome] = logs[-1], 1 / max(logs[-1] - logs[:-1].mean(), 1)
    return {name: own[chosen].astype(str) if own.dtype == object else own[chosen] for name, own in mapped.items()}


def _estimates(panel: Panel, pairs: VariantPairs) -> dict[str, Floats]:
    def slopes(rows: Floats, correlations: Floats) -> tuple[Floats, Floats]:
        ratios = np.sqrt(np.einsum("ji,ji->j", rows, rows))[pairs.rows] / pairs.lengths
        return correlations * ratios, np.sqrt(np.maximum(1 - correlations**2, 0.0) / df) * ratios

    df = len(panel.samples) - len(panel.basis) - 1
    with np.errstate(divide="ignore"):
        statistic = pairs.tested * np.sqrt(panel.df / np.maximum(1 - pairs.tested**2, 0.0))
    tested = *slopes(panel.scores, pairs.correlations), statistic, nominal_pvalues(pairs.tested, panel.df)
    return dict(zip(_OF_LEADS, (*tested, *slopes(panel.values, pairs.own_correlations)), strict=True))


def outcome_pvalues(mapped: Mapped, resamples: int) -> Floats:
    """Counts the resamples that reach each lead. Beyond the `tail_size` best of them, the chance is taken to fall as a
    power of the nominal p-value, as in a beta distribution.

    That power is fitted to those resamples alone. It is at most 1, which is what Bonferroni's bound has, and the
    result is never below the share of the resamples that do reach the lead.
    """
    tail, reached = tail_size(resamples), mapped["reached"]
    fitted = (tail + 1) / (resamples + 1) * np.exp(mapped["slope"] * (np.log(mapped["p_nominal"]) - mapped["anchor"]))
    fitted = np.maximum(fitted, np.maximum(reached / (resamples + 1), SMALLEST_P))
    return np.where(reached < tail, fitted, (reached + 1) / (resamples + 1))


def thresholds(mapped: Mapped, resamples: int, level: float) -> Floats:
    """Returns the nominal p-value at which each outcome's own p-value would be `level`."""
    tail, ranks, rank = tail_size(resamples), rungs(resamples), level * (resamples + 1)
    counted_out = np.exp([np.interp(np.log(rank), np.log(ranks), own) for own in np.log(mapped["ladder"])])
    if rank > tail + 1 or not tail:
        return counted_out
    fitted = np.exp(mapped["anchor"] + np.log(rank / (tail + 1)) / mapped["slope"])
    return np.minimum(fitted, counted_out) if rank >= 1 else np.minimum(fitted, mapped["ladder"][:, 0])


def concluded(data: Dataset, plan: Plan, parts: Iterable[Mapped], provenance: Provenance, threads: int) -> Record:
    """Makes the result from what `map_outcomes` gave for all regions."""
    assert data.outcomes
    settings, outcomes, parts = plan.settings, data.outcomes, list(parts)
    order = np.argsort(np.concatenate([part["outcome"] for part in parts]))
    mapped = {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}
    windows, is_led = Windows.of(data, settings.window or 0), mapped["lead"] >= 0
    if not is_led.any():
        notes = "; ".join(dict.fromkeys(note.removeprefix("not tested: ") for note in mapped["note"]))
        raise InputError(f"No outcome can be tested ({notes}). Check the positions, or widen `window`.")
    raw, notices = outcome_pvalues(mapped, settings.resamples), list[Notice]()
    adjusted = lists_of_outcomes(raw, settings)
    named = {f"p_{name}": adjusted_over_outcomes(raw, name, settings, notices) for name in settings.procedures}
    is_found, nominal = adjusted["p_fdr"] <= settings.alpha[0], mapped["p_nominal"]
    level = max(settings.alpha[0] * max(is_found.sum(), 1) / is_led.sum(), raw[is_found].max(initial=0.0))
    own = thresholds(mapped, settings.resamples, level)
    # The ladder is coarse, and must not contradict the p-value.
    own = np.where(is_found, np.maximum(own, nominal), np.minimum(own, nominal * (1 - 1e-9)))
    pairs, leads = _pairs(data, plan, windows, np.where(is_found, own, np.nan), threads), mapped["lead"].clip(0)
    columns = {
        CHROMOSOME: outcomes.regions,
        POSITION: outcomes.starts,
        "n": np.sum(~np.isnan(outcomes.values), axis=1),
        "variants": mapped["variants"],
        "feature": np.where(is_led, _ids(data, windows.order[leads]), ""),
        "distance": np.where(is_led, windows.distances(mapped["outcome"], leads), np.nan),
        **{name: mapped[name] for name in _OF_LEADS},
        "p_raw": raw,
        **named,
        **adjusted,
        "threshold": own,
        "findings": pairs["outcome"].value_counts().reindex(outcomes.names, fill_value=0).to_numpy(),
        "has_finding": is_found,
        "null": mapped["null"],
        "note": mapped["note"],
    }
    table = pd.DataFrame(columns, pd.Index(outcomes.names, name="outcome"))
    facts = Facts(
        hypotheses=len(outcomes),
        tested=int(is_led.sum()),
        resamples=settings.resamples,
        family=OUTCOMES,
        fit=_methods(mapped["null"], settings, level),
        remarks=[f"{counted(len(pairs), 'pair')} of variant and outcome pass their outcome's threshold."],
        **facts_of(data),
    )
    notices = [own.affecting(settings.procedures) for own in (*data.notices, *notices, *_doubts(data, plan, is_led))]
    details = Details(by_products=as_details(table))
    return Record(pairs, settings, without_repeats(notices), plan, facts, details, provenance, Kept(data))


def _ids(data: Dataset, features: Ints) -> Array:
    return np.array([data.feature_ids[feature] for feature in features.tolist()], dtype=object)


def _pairs(data: Dataset, plan: Plan, windows: Windows, limits_of: Floats, threads: int) -> pd.DataFrame:
    """Returns the pairs whose nominal p-values are within their outcomes' limits, of which most are missing."""
    assert data.outcomes
    names = ("outcome", "variant", "n", *_OF_LEADS)
    parts: list[dict[str, Array]] = [
        {name: np.zeros(0, np.float64 if name in _OF_LEADS else np.int64) for name in names}
    ]
    notes = np.empty(len(limits_of), dtype=object)
    for panel in panels(data, np.flatnonzero(~np.isnan(limits_of)), plan.settings.seed, notes):
        least = np.sqrt(1 - special.betaincinv(panel.df / 2, 0.5, limits_of[panel.outcomes])) - 2 * TIE
        found = Scan(panel, windows, data, plan.settings, threads).passing(least)
        keys = {"outcome": panel.outcomes[found.rows], "variant": found.variants}
        parts.append(keys | {"n": np.full(len(found.rows), len(panel.samples))} | _estimates(panel, found))
    columns = {name: np.concatenate([part[name] for part in parts]) for name in names}
    order = np.lexsort((columns["variant"], columns["outcome"]))
    outcomes, variants = (columns.pop(name)[order] for name in names[:2])
    features = windows.order[variants]
    labels = with_ids({"feature": list(_ids(data, features)), "outcome": [data.outcomes.names[i] for i in outcomes]})
    table = pd.DataFrame({name: np.array(own, dtype=object) for name, own in labels.items()})
    table = table.assign(**{name: own[order] for name, own in columns.items()})
    table = table.assign(distance=windows.distances(outcomes, variants), **annotation(data, features))
    return table.rename(columns={"p_nominal": "p_parametric"}).set_index("id")


def _methods(kinds: Array, settings: Settings, level: float) -> list[str]:
    counts = {kind: int(np.sum(kinds == kind)) for kind in (SHARED, WITH_GAPS, WITH_TIES)}
    sentences = {
        SHARED: "For {}, the residuals given the covariates were replaced by normal scores, and all shared one null.",
        WITH_GAPS: "{} with gaps were scored alike, and permuted among their own samples.",
        WITH_TIES: "{} with many ties got the normal scores of their values, and each a null of its own.",
    }
    return [
        f"A window reached {settings.window:,} bases to either side. A variant's mean stood in for any missing calls.",
        *(text.format(counted(counts[kind], "outcome")) for kind, text in sentences.items() if counts[kind]),
        f"Each outcome's threshold for its variants is the nominal p-value at which its own would be {level:.3g}.",
    ]


def _doubts(data: Dataset, plan: Plan, is_led: Array) -> list[Notice]:
    found, settings = [], plan.settings
    if structure_in(data).is_evident:
        text = (
            "The samples are related, or differ in ancestry beyond the covariates, so there may be many false "
            "findings. Add `principal_components`, and keep one sample of each family."
        )
        found.append(notice("population-structure", text))
    if not tail_size(settings.resamples):
        text = f"With {counted(settings.resamples, 'resample')}, no far tail can be fitted. Use at least 1,000."
        found.append(notice("few-resamples", text, remedy={"resamples": 1000}))
    if (untested := int(np.sum(~is_led))) > len(is_led) / 2:
        text = f"{untested:,} of the {len(is_led):,} outcomes can't be tested. Their notes in outcomes.tsv say why."
        found.append(notice("outcomes-left-out", text))
    return found
