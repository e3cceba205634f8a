"""What was tested and how, and what each procedure promises, in plain words."""

import re

from jointnull.errors import counted
from jointnull.null.registry import SCHEMES
from jointnull.procedures.registry import PROCEDURES, ProcedureEntry
from jointnull.result.record import Result
from jointnull.settings.analysis import Settings
from jointnull.statistics.registry import TESTS

_SIGN_FLIPPED = ("t_one_sample", "t_paired")

_DEPENDENCE = {"any": "", "positive": "independent or positively dependent", "independent": "independent"}


def columns_of(result: Result, role: str) -> list[str]:
    return result._facts.get("columns", {}).get(role, [])


def is_resampled(result: Result) -> bool:
    return result.settings.resampling not in (None, "none")


def flips_signs(result: Result) -> bool:
    return result.settings.resampling == "permutation" and result.settings.test in _SIGN_FLIPPED


def pairs_features(result: Result) -> bool:
    return result.settings.test == "correlation" and not columns_of(result, "outcome")


def statistic_title(result: Result) -> str:
    """Reads well after "tested by"."""
    settings = result.settings
    if settings.test == "correlation":
        return "correlation between all pairs of features" if pairs_features(result) else "correlation with the outcome"
    if settings.test == "function":
        return f"a user-defined statistic, {settings.function}"
    title = TESTS[settings.test or ""].title
    return f"the {title}" if " test" in title and "'s " not in title else title


def scheme_title(result: Result) -> str:
    """Reads well after "obtained by"."""
    if flips_signs(result):
        return "sign flips"
    if result.settings.resampling != "permutation":
        return f"the {SCHEMES[result.settings.resampling or ''].title}"
    within = " within blocks" if columns_of(result, "blocks") else ""
    if not columns_of(result, "covariates") or result.settings.test == "function":
        return f"permutation{within}"
    return f"{'permutation of residuals' if result.settings.test == 'cox' else 'Freedman-Lane permutation'}{within}"


def resample_count(result: Result) -> str:
    count = result._facts["resamples"]
    return f"all {count:,} distinct ones" if result._facts.get("enumerated") else counted(count, "resample")


def overview(result: Result) -> str:
    if result.settings.test is None:
        return "P-values that were made elsewhere."
    facts, outcome = result._facts, ", ".join(columns_of(result, "outcome"))
    groups = f" ({', '.join(facts['groups'])})" if 0 < len(facts.get("groups", ())) <= 6 else ""
    text = f"{f'Outcome: {outcome}{groups}. ' if outcome else ''}{counted(facts['samples'], 'sample')}, "
    text += f"tested by {statistic_title(result)}{' and others' if result.settings.feature_tests else ''}"
    return f"{text}, with {scheme_title(result)} ({resample_count(result)})." if is_resampled(result) else f"{text}."


def estimate_meaning(result: Result) -> str:
    """Which way an estimate points, where that is a convention."""
    test, groups = result.settings.test, result._facts.get("groups", [])
    mean = "mean rank" if result.settings.ranks else "mean"
    if test == "t_carriers":
        return f"An estimate is the {mean} of {columns_of(result, 'outcome')[0]} in carriers minus that in the rest."
    if test in ("t_welch", "t_pooled", "t_paired") and len(groups) == 2:
        return f"An estimate is the {mean} in “{groups[1]}” minus that in “{groups[0]}”."
    return "An estimate is a log hazard ratio." if test == "cox" else ""


def percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def rate_name(name: str, settings: Settings) -> str:
    rate = PROCEDURES[name].rate
    if rate == "loss":
        return "a user-defined rate" if settings.loss else "PFER"
    return {"gFWER": f"gFWER, k = {settings.k}", "TPPFP": f"TPPFP, q = {settings.q:g}"}.get(rate, rate)


def rate_meaning(name: str, settings: Settings) -> str:
    any_false = "the chance of even one false finding"
    return {
        "FWER": any_false,
        "gFWER": f"the chance of more than {counted(settings.k, 'false finding')}" if settings.k else any_false,
        "TPPFP": f"the chance that more than {percent(settings.q)} of the findings are false",
        "FDR": "the expected share of the findings that are false",
        "PCER": "the expected number of false findings, as a share of all hypotheses tested,",
        "loss": f"the expected {f'loss, {settings.loss},' if settings.loss else 'number of false findings'}",
    }[PROCEDURES[name].rate]


def basis(name: str, settings: Settings) -> ProcedureEntry:
    """An augmentation is as sound as the procedure that it starts from."""
    entry = PROCEDURES[name]
    return PROCEDURES[settings.augment_from] if entry.kind == "augmentation" else entry


def uses_null(name: str, result: Result) -> bool:
    marginal = basis(name, result.settings).kind == "marginal"
    return is_resampled(result) and (not marginal or result.settings.marginal == "raw")


def is_asymptotic(name: str, result: Result) -> bool:
    settings = result.settings
    if "asymptotic" in (PROCEDURES[name].guarantee, basis(name, settings).guarantee):
        return True
    # Residuals (with covariates, or from centring) are only nearly exchangeable, and pairs share their features.
    approximate = columns_of(result, "covariates") or settings.centre or pairs_features(result)
    return uses_null(name, result) and (settings.resampling != "permutation" or bool(approximate))


def dependence(name: str, settings: Settings) -> str:
    return _DEPENDENCE[PROCEDURES[name].dependence] or _DEPENDENCE[basis(name, settings).dependence]


def standing(name: str, result: Result) -> str:
    """The guarantee's kind, for a table's cell."""
    if is_asymptotic(name, result):
        kind = "asymptotic"
    else:
        kind = "at any sample size" if uses_null(name, result) else "given valid p-values"
    tests = dependence(name, result.settings)
    return f"{kind}; tests {tests}" if tests else kind


def promise(name: str, level: float, result: Result) -> str:
    settings = result.settings
    verb = "aims to keep" if is_asymptotic(name, result) else "keeps"
    limit = f"{level:g}" if PROCEDURES[name].rate == "loss" else percent(level)
    return f"This procedure {verb} {rate_meaning(name, settings)} at or below {limit} ({rate_name(name, settings)})."


def conditions(name: str, result: Result) -> str:
    needs = _null_assumption(result) if uses_null(name, result) else "valid unadjusted p-values, even in their far tail"
    if tests := dependence(name, result.settings):
        needs += f", and tests that are {tests}"
    if PROCEDURES[name].kind == "empirical Bayes":
        return (
            f"The guarantee is only asymptotic, and in simulations the real rate can run above it. It assumes {needs}."
        )
    if is_asymptotic(name, result):
        return f"The guarantee is only asymptotic: approximate, and better with more data. It assumes {needs}."
    return f"That {'holds at any sample size, and ' if uses_null(name, result) else ''}assumes {needs}."


def _null_assumption(result: Result) -> str:
    if flips_signs(result):
        return "values that are symmetric about the null value where there is no effect"
    # The registry's asides, on sign flips and on asymptotics, are said apart here.
    return re.split(r":| \(", SCHEMES[result.settings.resampling or ""].assumption)[0]
