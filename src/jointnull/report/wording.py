"""What was tested and how, and what each procedure promises, in plain words."""

from jointnull.errors import counted
from jointnull.plan import Plan
from jointnull.procedures.registry import PROCEDURES, starting_entry
from jointnull.result.record import Record
from jointnull.result.summary import percent, rate_words
from jointnull.settings.analysis import Settings
from jointnull.settings.choices import OUTCOMES

_DEPENDENCE = {"any": "", "positive": "independent or positively dependent", "independent": "independent"}
MOST_COLUMNS = 8  # that a sentence names
ALL_STRICTER = "at once for these findings and for all stricter cut-offs"


def joined(parts: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(parts[:-1]), *parts[-1:])))


def columns_of(result: Record, role: str) -> list[str]:
    return result.facts.columns.get(role, [])


def is_resampled(result: Record) -> bool:
    return bool(result.plan and result.plan.scheme.resamples)


def statistic_title(plan: Plan) -> str:
    """Reads well after "tested by"."""
    return f"{plan.test.title}, {plan.settings.function}" if plan.settings.function else plan.test.title


def _rotates(plan: Plan) -> bool:
    """Says whether the statistics are drawn from their very law under the null, given normal errors."""
    return plan.scheme.under_null and plan.scheme.draws == "statistics"


def scheme_title(plan: Plan) -> str:
    """Reads well after "obtained by"."""
    if not plan.scheme.exact:
        return plan.scheme.title if _rotates(plan) else f"the {plan.scheme.title}"
    if not plan.scheme.shuffles:
        return plan.scheme.title
    title = plan.test.adjusted_permutation if "covariates" in plan.roles else plan.scheme.title
    return f"{title} within blocks" if "blocks" in plan.roles else title


def resample_count(result: Record) -> str:
    count = result.facts.resamples
    return f"all {count:,} distinct ones" if result.facts.enumerated else counted(count, "resample")


def _few(names: list[str]) -> str:
    return joined(names if len(names) <= MOST_COLUMNS else [*names[:3], f"{len(names) - 3:,} more"])


def overview(result: Record) -> str:
    if result.plan is None or result.facts.samples is None:
        return "P-values that were made elsewhere."
    facts, outcome = result.facts, ", ".join(columns_of(result, "outcome"))
    groups = f" ({', '.join(facts.groups)})" if 0 < len(facts.groups) <= 6 else ""
    asked = f"Outcome: {outcome}{groups}. " if outcome else ""
    asked = f"Outcomes: {_few(outcomes)}. " if (outcomes := columns_of(result, OUTCOMES)) else asked
    asked = f"Model: {result.settings.formula}. " if result.settings.formula else asked
    if not result.settings.formula and (others := columns_of(result, "covariates")):
        asked = (
            f"{asked.removesuffix('. ')}, adjusted for {_few(others)}. " if asked else f"Adjusted for {_few(others)}. "
        )
    text = f"{asked}{counted(result.facts.samples, 'sample')}, "
    text += f"compared within {_few(blocks)}, " if (blocks := columns_of(result, "blocks")) else ""
    text += f"grouped by {_few(subjects)}, " if (subjects := columns_of(result, "subjects")) else ""
    text += f"against a null value of {result.settings.null_value:g}, " if result.settings.null_value else ""
    text += f"tested by {statistic_title(result.plan)}{' and others' if result.settings.feature_tests else ''}"
    return (
        f"{text}, with {scheme_title(result.plan)} ({resample_count(result)})." if is_resampled(result) else f"{text}."
    )


def uses_null(name: str, result: Record) -> bool:
    return bool(result.plan and result.plan.reads_null(name))


def is_asymptotic(name: str, result: Record) -> bool:
    entries = (PROCEDURES[name], starting_entry(name, result.settings))
    if any(entry.guarantee == "asymptotic" and not entry.capped for entry in entries):
        return True
    if not (result.plan and result.plan.reads_null(name)) or _rotates(result.plan):
        return False
    # Residuals, with covariates or from centring, are only nearly exchangeable.
    return not result.plan.scheme.exact or "covariates" in result.plan.roles or bool(result.settings.centre)


def is_capped(name: str, result: Record) -> bool:
    return starting_entry(name, result.settings).capped


def proven_multiple(name: str, result: Record) -> str:
    """Says how much of the level the union bound over a capped procedure's parts proves."""
    return "twice" if starting_entry(name, result.settings).rate == "FWER" else "four times"


def has_prior(result: Record) -> bool:
    return bool(result.plan and result.plan.test.load().borrows_strength)


def is_nearly_exact(name: str, result: Record) -> bool:
    """The resamples take a fitted prior as known."""
    return uses_null(name, result) and has_prior(result) and not is_asymptotic(name, result)


def excess(name: str, result: Record) -> float:
    """Returns the multiple of its level that the procedure's measured error rate can reach."""
    return max(PROCEDURES[name].bound, starting_entry(name, result.settings).bound)


def dependence(name: str, settings: Settings) -> str:
    return _DEPENDENCE[PROCEDURES[name].dependence] or _DEPENDENCE[starting_entry(name, settings).dependence]


def standing(name: str, result: Record) -> str:
    """Returns the guarantee's kind, for a table's cell."""
    if is_asymptotic(name, result):
        kind = "asymptotic"
    elif is_nearly_exact(name, result):
        kind = "nearly exact"
    else:
        kind = "at any sample size" if uses_null(name, result) else "given valid p-values"
    if is_capped(name, result):
        kind = f"proven up to {proven_multiple(name, result)} the level, given valid p-values; {kind}"
    if excess(name, result) > 1:
        kind += f"; measured up to {excess(name, result):g} times the level"
    tests = dependence(name, result.settings)
    return f"{kind}; tests {tests}" if tests else kind


def promise(name: str, level: float, result: Record) -> str:
    settings = result.settings
    inexact = is_asymptotic(name, result) or is_nearly_exact(name, result) or is_capped(name, result)
    verb = "aims to keep" if inexact else "keeps"
    limit = f"{level:g}" if PROCEDURES[name].rate == "loss" else percent(level)
    rate = rate_words(name, settings)
    besides = f", {ALL_STRICTER}" if PROCEDURES[name].simultaneous else ""
    return f"This procedure {verb} {rate.meaning} at or below {limit}: it controls the {rate.label}{besides}."


def conditions(name: str, result: Record) -> str:
    needs = "valid unadjusted p-values, even in their far tail"
    if result.plan and result.plan.reads_null(name):
        needs = result.plan.scheme.assumption
        if blocks := columns_of(result, "blocks"):
            needs += f", once {_few(blocks)} is allowed for"
    if tests := dependence(name, result.settings):
        needs += f", and tests that are {tests}"
    if excess(name, result) > 1:
        return (
            "The guarantee is only asymptotic, and the error rate measured in simulations can reach "
            f"{excess(name, result):g} times the level. It assumes {needs}."
        )
    if is_capped(name, result):
        gain = f"It never finds less than {PROCEDURES[name].parts}. " if PROCEDURES[name].capped else ""
        limit = ", and that only asymptotically" if is_asymptotic(name, result) else ""
        return (
            f"{gain}It rests on the test's own p-values as well as on the resamples, so theory guarantees only "
            f"{proven_multiple(name, result)} the level{limit}. It assumes that those p-values are valid, and {needs}."
        )
    if is_nearly_exact(name, result):
        return f"That is nearly exact, since the resamples take the fitted prior as known. It assumes {needs}."
    if is_asymptotic(name, result):
        return f"The guarantee is only asymptotic: approximate, and better with more data. It assumes {needs}."
    return f"That {'holds at any sample size, and ' if uses_null(name, result) else ''}assumes {needs}."
