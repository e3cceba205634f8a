"""From the features' analysis to that of their sets: a data set of the sets' means, its lists, and its table."""

from copy import copy
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from jointnull._util.arrays import Floats, Ints, MatrixRows
from jointnull.data.dataset import Dataset
from jointnull.data.design import Design
from jointnull.data.features import SYMBOL
from jointnull.data.hypotheses import Hypotheses
from jointnull.data.rows import TransformedRows
from jointnull.data.sets import Sets
from jointnull.errors import InputError
from jointnull.kinds.candidates import UNEQUAL_SIZES
from jointnull.parsing.formulas import CURVES, NAMES, OWN, WIDER, WORDS
from jointnull.plan import Plan, check_sets
from jointnull.preparation.kinship import deviations
from jointnull.problem import Problem, observe
from jointnull.procedures.dispatch import nested_lists
from jointnull.procedures.passes import Evidence, passes_over, solve
from jointnull.procedures.registry import CAPPED_LISTS, LISTS, RESAMPLED_LISTS, shown_names
from jointnull.result.sets import SetFindings
from jointnull.settings.analysis import Settings
from jointnull.settings.choices import MODEL
from jointnull.statistics.registry import ModeratedOptions, entry_for
from jointnull.statistics.sets import ADDED, TYPICAL, UNSURE, ServesSets, scatter_within, set_means

MOST_PAIRED = 5  # groups. More are each compared with the first
LEADING = 10  # features that are named for a set
OVERLAP = 0.5  # the share of the smaller set that two findings have in common, if one is to lead the other


def signed_plan(problem: Problem) -> Plan:
    """Returns the plan of the t tests that ask the features' question. A set needs a direction, so an F test becomes
    its contrasts."""
    plan, design = problem.plan, problem.dataset.design
    check_sets(plan)
    if problem.dataset.kind.calls:
        raise InputError(
            f"`sets` need counts or measurements, and these features are `{problem.dataset.kind.name}`. Remove them."
        )
    keys: dict[str, Any] = {
        key: getattr(plan.settings, key)
        for key in ("alternative", "contrasts", "resamples", "seed", "q", "alpha", "trend")
    }
    codes, groups = design.column("outcome").groups()
    if not (plan.test.signed or keys["contrasts"] or MODEL in design.roles) and len(groups) > 2:
        pairs = [(a, b) for a, b in combinations(range(len(groups)), 2) if a == 0 or len(groups) <= MOST_PAIRED]
        rows = np.eye(len(groups))
        keys["contrasts"] = {f"{groups[b]} - {groups[a]}": (rows[b] - rows[a]).tolist() for a, b in pairs}
    settings = Settings.parse({"test": plan.test.for_sets, "resampling": plan.scheme.name}).model_copy(update=keys)
    test = entry_for(settings, plan.roles, plan.numeric)
    keeps_null = plan.scheme.name in test.resampling
    has_groups = bool(design.column("outcome").levels or settings.contrasts or len(groups) == 2)
    if not (keeps_null or has_groups):
        raise InputError(
            f"`sets` of a numeric outcome need samples of equal spread, and `{plan.scheme.name}` does not assume that. "
            f"If they have it, set `resampling: {test.resampling[0]}`."
        )
    sizes = np.bincount(codes)
    may_differ = (
        not keeps_null
        or ModeratedOptions.of(plan.settings).spread == "by-group"
        or sizes.max() >= UNEQUAL_SIZES * sizes.min()
    )
    is_by_group = has_groups and may_differ and sizes.min() > 1 and "spread" in test.options
    scheme = test.scheme(plan.scheme.name) if keeps_null else test.schemes[0]
    usual = CAPPED_LISTS if scheme.tails != "the data's" else RESAMPLED_LISTS
    is_chosen = any(choice.key == "lists" for choice in plan.choices) and keeps_null
    lists = plan.settings.lists if is_chosen else list(usual)
    keys = {
        "resampling": scheme.name,
        "spread": "by-group" if is_by_group else None,
        "lists": lists,
        "procedures": lists,
    }
    return Plan.of(settings.model_copy(update=keys), plan.roles, plan.numeric)


def _by_column(data: Dataset, plan: Plan) -> Dataset:
    """Makes a term of its own of each column that is tested."""
    if MODEL not in data.design.roles or plan.settings.contrasts:
        return data
    terms, columns = np.nonzero(data.arrays[OWN])
    is_wide, names = data.arrays[OWN].sum(axis=1)[terms] > 1, [own.name for own in data.design.columns(MODEL)]
    arrays = {name: data.arrays[name][terms] for name in (WORDS, WIDER)}
    arrays |= {NAMES: np.where(is_wide, np.array(names)[columns], data.arrays[NAMES][terms])}
    arrays |= {OWN: np.eye(len(names), dtype=bool)[columns]}
    return replace(data, arrays=data.arrays | arrays, design=_with_curves_apart(data))


def _with_curves_apart(data: Dataset) -> Design:
    """A spline's columns are so alike that none shows beside the others. Each loses what the earlier ones explain, so
    that the first is the straight trend, and the others are bends."""
    model = data.design.columns(MODEL)
    rows, curves = deviations(np.array([own.values for own in model])), data.arrays.get(CURVES, np.arange(len(model)))
    for column in np.flatnonzero(data.arrays[OWN].any(axis=0)):
        is_same = curves == curves[column]
        earlier = np.flatnonzero(is_same[:column])
        if len(earlier):
            given = np.vstack([rows[earlier], rows[~is_same]])
            units = np.linalg.norm(given, axis=1)
            amounts = np.linalg.lstsq(given.T / units, rows[column])[0] / units
            rows[column] -= amounts[: len(earlier)] @ rows[earlier]
    apart = tuple(replace(own, values=values) for own, values in zip(model, rows, strict=True))
    return Design(data.design.size, data.design.roles | {MODEL: apart})


def signed_problem(data: Dataset, plan: Plan, threads: int) -> Problem:
    return Problem(_by_column(data, plan), plan, threads)


def set_problem(features: Problem, sets: Sets) -> Problem:
    """`features` is a `signed_problem`."""
    from scipy import sparse  # slow to import

    test, data = features.statistic, features.dataset
    assert isinstance(test, ServesSets)
    rows = TransformedRows(data.rows, lambda x: test.standardized(np.array(x, order="C")))
    # Two more rows: the features that are in no set, and all.
    is_outside = np.bincount(sets.members, minlength=sets.features) == 0
    matrix = sparse.vstack([sets.matrix, np.array([is_outside, np.ones(sets.features)])], format="csr")
    means = set_means(rows, matrix)
    added, unsure, typical = np.zeros((3, len(sets), len(test.hypotheses.contrasts)))
    if sets.is_competitive:
        centre = np.nan_to_num(means[-1])
        means, plain = means - centre, copy(test)
        plain.adopt(test.without_prior(test.fitted))
        own = _effects(plain, replace(data, rows=TransformedRows(rows, lambda x: x - centre)), features.threads)
        of_sets = _effects(plain, _of_rows(data, means, list(map(str, range(len(means))))), features.threads)
        sizes = sets.sizes
        rest = (1 - sizes / sets.features) / sizes  # a set is a part of all that it is compared with
        for number in range(added.shape[1]):
            scatter = scatter_within(matrix[:-1], own[..., number], of_sets[:, :-1, number])
            added[:, number], typical[:, number] = scatter.variance * rest, scatter.typical
            unsure[:, number] = (scatter.cumulant / (6 * sizes) + scatter.error * (scatter.variance > 0)) * rest**2
    means = means[: len(sets)]
    levelled = np.where(np.isnan(means), np.nan, deviations(means)) + np.log(sets.sizes)[:, None]
    levelled[np.nan_to_num(np.abs(means)).max(axis=1) < 1e-9] = 0.0  # a set of all features can't differ from them
    derived = _of_rows(
        replace(data, arrays=data.arrays | {ADDED: added, UNSURE: unsure, TYPICAL: typical}), levelled, sets.names
    )
    plan = features.plan.changed(trend=Settings.declared()["trend"].default)
    try:
        return Problem(
            derived, replace(plan, test=replace(plan.test, target=".statistics.sets:SetTest")), features.threads
        )
    except InputError as error:
        raise InputError(f"`sets`: each is tested as one feature. {error}") from None


def _of_rows(data: Dataset, values: Floats, names: list[str]) -> Dataset:
    return replace(data.described(np.arange(0)), rows=MatrixRows(values), feature_ids=names)


def _effects(test: Any, data: Dataset, threads: int) -> Floats:
    """Returns the estimates and their squared errors, each as rows by contrasts."""
    test = copy(test)
    test.hypotheses = Hypotheses(data.feature_ids, test.hypotheses.contrasts)
    observed = observe(test, data, threads)
    return np.array([observed.estimate, observed.se**2]).reshape(2, len(data.feature_ids), -1)


def set_lists(problem: Problem) -> Floats:
    """Returns the three lists' p-values of a `set_problem`, lists by hypotheses."""
    run_pass = passes_over(problem.computed_null, problem.family, problem.threads)
    lists = np.full((len(LISTS), len(problem.hypotheses)), np.nan)
    lists[:, problem.members] = solve({"": nested_lists}, Evidence(problem.family, problem.settings), run_pass)[""]
    return lists


def tested_sets(problem: Problem, sets: Sets, results: pd.DataFrame) -> SetFindings:
    """`results` is the table of the features' own tests."""
    features = signed_problem(problem.dataset, signed_plan(problem), problem.threads)
    derived, count = set_problem(features, sets), len(features.hypotheses.contrasts)
    observed, lists = derived.observed, set_lists(derived)
    numbers, contrasts, _ = derived.hypotheses.at(np.arange(len(derived.hypotheses)))
    scores, estimates = (own.reshape(-1, count) for own in (features.observed.statistic, features.observed.estimate))
    signs, alpha = np.nan_to_num(np.sign(observed.statistic)), problem.settings.alpha[0]
    listed = "fdr" if problem.settings.lists else shown_names(problem.settings)[0]
    is_found = _found(results[f"p_{listed}"].to_numpy() <= alpha, problem, features)
    table = pd.DataFrame({"set" if key == "feature" else key: own for key, own in derived.hypotheses.labels().items()})
    table = table.assign(
        description=np.array(sets.descriptions, dtype=object)[numbers],
        size=sets.sizes[numbers],
        direction=np.array(["", "up", "down"], dtype=object)[signs.astype(int)],
        estimate=set_means(MatrixRows(estimates), sets.matrix).ravel(),
        statistic=observed.statistic,
        p_parametric=observed.p_parametric,
        **{f"p_{name}": own for name, own in zip(LISTS, lists, strict=True)},
        findings=(sets.matrix @ (is_found * 1.0)).ravel().astype(np.int64),
        leading=_leading(sets, scores, signs.reshape(-1, count), problem.dataset),
        lead=_leads(sets, np.where(lists.min(axis=0) <= alpha, observed.p_parametric, np.nan), signs + 3 * contrasts),
        same_as=np.array(sets.aliases, dtype=object)[numbers],
        note=observed.note,
    )
    return SetFindings(table.set_index("id"), sets, scores, _method(problem, derived, sets, listed))


def _found(is_found: Any, problem: Problem, features: Problem) -> Any:
    """Returns features by the sets' contrasts. A finding of an F test counts under each of them."""
    is_found = is_found.reshape(len(problem.dataset.feature_ids), -1)
    own, contrasts = list(problem.hypotheses.contrasts), features.hypotheses.contrasts
    return np.column_stack(
        [is_found[:, own.index(name)] if name in own else is_found.any(axis=1) for name in contrasts]
    )


def _leading(sets: Sets, scores: Floats, signs: Floats, data: Dataset) -> list[str]:
    """Names the members that move most in their set's direction. Symbols serve where they tell them apart."""
    symbols, found = data.annotation.get(SYMBOL), []
    for number, directions in enumerate(signs):
        members = sets.of(number)
        for along in (scores[members] * directions).T:
            order = np.argsort(-along, kind="stable")[:LEADING]
            rows = members[order[along[order] > 0]].tolist()
            names = [symbols[row] or data.feature_ids[row] for row in rows] if symbols else []
            found.append(", ".join(names if len(set(names)) > 1 else [data.feature_ids[row] for row in rows]))
    return found


def _leads(sets: Sets, pvalues: Floats, kinds: Floats) -> list[str]:
    """Gives each finding the strongest one of its kind that it overlaps, among those that lead themselves. `pvalues`
    are missing for the other hypotheses, and a kind is a contrast with a direction."""
    count, leads = len(pvalues) // len(sets), [""] * len(pvalues)
    for kind in np.unique(kinds[~np.isnan(pvalues)]):
        rows: Ints = np.flatnonzero(~np.isnan(pvalues) & (kinds == kind))
        rows = rows[np.argsort(pvalues[rows], kind="stable")]
        own, sizes = sets.matrix[rows // count], sets.sizes[rows // count]
        by_feature, is_free = own.T.tocsr(), np.ones(len(rows), dtype=bool)
        for position, row in enumerate(rows.tolist()):
            if is_free[position]:
                shared = np.bincount(by_feature[sets.of(row // count)].indices, minlength=len(rows))
                follows = is_free & (shared >= OVERLAP * np.minimum(sizes, sizes[position]))
                for other in rows[follows].tolist():
                    leads[other] = sets.names[row // count]
                is_free &= ~follows
    return leads


def _method(problem: Problem, derived: Problem, sets: Sets, listed: str) -> str:
    settings = derived.settings
    sentences = [
        "Each set was tested as one feature: the mean of its standardized members"
        + (
            ", less that of all features, with a variance that allowed for the scatter of single features' effects."
            if sets.is_competitive
            else "."
        ),
        f"Its null was {derived.plan.scheme.title}, and its lists were made by {', '.join(settings.lists or ())}.",
        "Each group had a variance of its own." * (ModeratedOptions.of(settings).spread == "by-group"),
        "An F test has no direction, so its contrasts were tested." * (not problem.plan.test.signed),
        "`min_effect` applies to single features only." * bool(problem.settings.min_effect),
        f"A set's findings are its members with p_{listed} up to {problem.settings.alpha[0]:g}.",
    ]
    return " ".join(filter(None, sentences))
