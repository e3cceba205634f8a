"""A formula's terms, and the model matrix that they make. A formula is text: it is read here, and never run."""

import ast
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from jointnull._util.arrays import Array, Floats
from jointnull.data.design import Column, Design, crossed
from jointnull.data.splines import spline_basis
from jointnull.errors import InputError, listing, unknown
from jointnull.settings.choices import MODEL

# In `Dataset.arrays`. For each tested term: its name, its meaning, its columns, and those of the terms that contain
# it. For each group of the outcome: the mean of each column if all samples were in that group.
NAMES, WORDS, OWN, WIDER, CELLS = (f"model/{part}" for part in ("names", "words", "own", "wider", "cells"))
CURVES = "model/curves"  # a name for each column, which the columns of one spline or polynomial share
MOST_CHARACTERS, MOST_CROSSINGS, MOST_DEGREE = 2000, 10, 20

Term = tuple[str, ...]  # the expressions that it multiplies


def _fault(problem: str) -> InputError:
    return InputError(f"`formula`: {problem}")


@lru_cache
def parsed(formula: str) -> tuple[Term, ...]:
    """Returns the terms without the intercept, which every model has."""
    from formulaic import Formula  # slow to import

    left, tilde, right = formula.rpartition("~")
    if left.strip():
        raise _fault(f"the features are the response, so it starts with `~`. Write `{tilde}{right}`.")
    if (
        len(right) > MOST_CHARACTERS
        or right.count("*") > MOST_CROSSINGS
        or re.search(r"(\^|\*\*)\s*\(?\s*(\d\d|[5-9])", right)
    ):
        raise _fault("has too many terms. Write out those that you need.")
    if "|" in re.sub(r"`[^`]*`", "", right):
        raise _fault("has no random effects. For repeated measures, name that column as `subjects`.")
    try:
        found: Any = Formula(right)
        terms = [tuple(f.expr for f in term.factors if f.eval_method.value != "literal") for term in found]
    except Exception as error:  # the parser raises many kinds
        cause = re.sub(r"\x1b\[[\d;]*m", "", str(error)).split("\n")[0]
        raise _fault(f"{formula!r} can't be read ({cause}). Write it like `~ batch + type * status`.") from None
    if not any(map(_variables, terms)):
        raise _fault(f"{formula!r} has no terms. Write it like `~ batch + type * status`.")
    return tuple(filter(None, terms))


def tested_terms(formula: str, wanted: Sequence[str] | None) -> list[Term]:
    terms, found = parsed(formula), []
    for text in _rejoined(wanted or []):
        try:
            parts = set(parsed(text)[-1]) if len(parsed(text)) == 1 else set()
        except InputError:
            parts = {text}
        fitting = [term for term in terms if set(term) == parts or ":".join(term) == text]
        fitting = fitting or [term for term in terms if set(_variables(term)) == parts]  # `age` for its spline
        if len(fitting) != 1:
            raise InputError(f"`terms`: {unknown('term', text, map(':'.join, terms))}")
        found += fitting
    return list(dict.fromkeys(found)) or [terms[-1]]


def _rejoined(parts: Sequence[str]) -> list[str]:
    """A command line has split `ns(age, 3)` at its comma."""
    whole: list[str] = []
    for part in parts:
        if whole and whole[-1].count("(") > whole[-1].count(")"):
            whole[-1] += f", {part}"
        else:
            whole.append(part)
    return whole


def formula_columns(formula: str, wanted: Sequence[str] | None) -> list[str]:
    """Returns the columns that it needs, those of the tested terms first."""
    terms = [*tested_terms(formula, wanted), *parsed(formula)]
    return list(dict.fromkeys(name for term in terms for name in _variables(term)))


def _tree(expression: str) -> ast.expr:
    """A name in backticks, or with dots, is one name."""
    if "(" not in expression or not re.match(r"[\w.]+\(", expression):
        return ast.Name(expression)
    names: list[str] = []

    def hidden(match: re.Match[str]) -> str:
        if match[0][0] in "'\"":
            return match[0]
        names.append(match[0].strip("`"))
        return f"_{len(names) - 1}_"

    try:
        tree = ast.parse(
            re.sub(r"""'[^']*'|"[^"]*"|`[^`]*`|[^\W\d]\w*(\.\w+)+""", hidden, expression), mode="eval"
        ).body
    except (SyntaxError, ValueError):
        raise _fault(f"{expression!r} can't be read. Put a name with spaces or signs between backticks.") from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and (match := re.fullmatch(r"_(\d+)_", node.id)) and int(match[1]) < len(names):
            node.id = names[int(match[1])]
    for node in ast.walk(tree):
        is_listed = isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id in TRANSFORMS
        if not (is_listed or isinstance(node, _PLAIN_NODES)):
            raise _fault(f"{expression!r} is not allowed. Use columns, arithmetic, and {listing(TRANSFORMS, 20)}.")
    return tree


def _variables(term: Term) -> list[str]:
    nodes = [node for expression in term for node in ast.walk(_tree(expression))]
    called = [node.func for node in nodes if isinstance(node, ast.Call)]
    return [node.id for node in nodes if isinstance(node, ast.Name) and node not in called]


def _degree(given: Any, x: Floats) -> int:
    most = min(MOST_DEGREE, len(np.unique(x)) - 1)
    if given not in range(1, most + 1):
        raise _fault(f"a polynomial or spline needs a whole number of degrees from 1 to {most}, not {given!r}.")
    return int(given)


def _polynomial(x: Floats, degree: int = 1) -> Floats:
    """Returns orthogonal polynomials, as R's `poly` does."""
    basis, triangle = np.linalg.qr(np.vander((x - x.mean()) / np.ptp(x), _degree(degree, x) + 1, increasing=True))
    return (basis * np.sign(np.diag(triangle))).T[1:]


def _natural_spline(x: Floats, df: int = 3) -> Floats:
    """Spans what R's `ns` spans, with knots at evenly spaced quantiles."""
    return spline_basis(x, np.unique(np.quantile(x, np.linspace(0, 1, _degree(df, x) + 1)))).T[1:]


def _cubic_spline(x: Floats, df: int = 3) -> Floats:
    """Spans what R's `bs` spans."""
    x = (x - x.min()) / np.ptp(x)
    knots = np.quantile(x, np.linspace(0, 1, max(_degree(df, x) - 1, 2))[1:-1])
    return np.vstack([x, x**2, x**3, *(np.maximum(x - knot, 0) ** 3 for knot in np.unique(knots))])


def _factor(column: Column, ref: Any = None) -> Column:
    """Makes groups, with `ref` as the first."""
    codes, names = column.groups()
    first = names[0] if ref is None else ref if isinstance(ref, str) else f"{ref:.15g}"
    if first not in names:
        raise _fault(f"in {column.name!r}: {unknown('group', first, names)}")
    order = [first, *(name for name in names if name != first)]
    return Column(column.name, np.array([order.index(name) for name in names])[codes], tuple(order))


_OF_GROUPS = dict.fromkeys(("C", "factor", "relevel"), _factor)
TRANSFORMS: dict[str, Callable[..., Any]] = _OF_GROUPS | {
    "I": lambda x: x,
    **{name: (lambda x, name=name: getattr(np, name)(x)) for name in ("log", "log2", "log10", "log1p", "sqrt", "exp")},
    "center": lambda x: x - x.mean(),
    "scale": lambda x: (x - x.mean()) / x.std(ddof=1),
    "poly": _polynomial,
    **dict.fromkeys(("ns", "cr"), _natural_spline),
    "bs": _cubic_spline,
}
_OPERATORS = {ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide, ast.Pow: np.float_power}
_OPERATORS[ast.BitXor] = np.float_power  # R's ^, which Python's grammar binds too loosely to allow beside others
_PLAIN_NODES = (ast.Name, ast.Load, ast.Constant, ast.keyword, ast.BinOp, ast.UnaryOp, ast.USub, *_OPERATORS)


def _value(node: ast.AST, columns: Mapping[str, Column]) -> Any:
    def numbers(own: ast.AST) -> Any:
        value = _value(own, columns)
        return value.numbers() if isinstance(value, Column) else value

    if isinstance(node, ast.Constant):
        return node.value
    if isinstance(node, ast.Name):
        return columns[node.id]
    if isinstance(node, ast.UnaryOp):
        return -numbers(node.operand)
    if isinstance(node, ast.BinOp):
        if isinstance(node.op, ast.BitXor) and not all(
            isinstance(own, ast.Name | ast.Constant) for own in (node.left, node.right)
        ):
            raise _fault("write a power as `**` where it stands beside other arithmetic.")
        return _OPERATORS[type(node.op)](numbers(node.left), numbers(node.right))
    assert isinstance(node, ast.Call) and isinstance(node.func, ast.Name)
    read = (lambda own: _value(own, columns)) if node.func.id in _OF_GROUPS else numbers
    return TRANSFORMS[node.func.id](*map(read, node.args), **{str(own.arg): read(own.value) for own in node.keywords})


def _evaluated(expression: str, columns: Mapping[str, Column]) -> Column | Floats:
    """Returns groups, or rows of numbers."""
    try:
        with np.errstate(all="ignore"):
            value = _value(_tree(expression), columns)
            if isinstance(value, Column) and value.levels is not None:
                return _factor(value)
            rows = np.atleast_2d(value.numbers() if isinstance(value, Column) else value).astype(np.float64)
    except InputError:
        raise
    except (TypeError, ValueError, AttributeError, ArithmeticError, np.linalg.LinAlgError):
        raise _fault(f"{expression!r} can't be computed. Check its arguments, as in `ns(age, df=3)`.") from None
    if rows.shape[1] != len(next(iter(columns.values())).values) or not np.isfinite(rows).all():
        raise _fault(f"{expression!r} is not a finite number in every sample. Choose another transform.")
    return rows


class _TermColumns(NamedTuple):
    names: list[str]
    rows: Floats
    curves: list[str]


def _coded(term: Term, terms: Sequence[Term], values: Mapping[str, Column | Floats]) -> _TermColumns:
    """A factor's first group has no column if the rest of the term is in the model too, as in R."""

    def is_whole(expression: str) -> bool:
        rest = set(term) - {expression}
        return bool(rest) and not any(set(other) == rest for other in terms)

    def part(expression: str) -> _TermColumns:
        value = values[expression]
        if not isinstance(value, Column):
            return _TermColumns(
                [expression + (f"[{i + 1}]" if len(value) > 1 else "") for i in range(len(value))],
                value,
                [expression] * len(value),
            )
        first, levels = int(not is_whole(expression)), value.levels or ()
        names = [f"{expression}[{name}]" for name in levels[first:]]
        return _TermColumns(names, np.eye(len(levels))[first:, value.values], names)

    def times(left: _TermColumns, right: _TermColumns) -> _TermColumns:
        if len(left.names) * len(right.names) > left.rows.shape[1]:
            raise _fault(f"{':'.join(term)!r} has more columns than there are samples. Remove it, or merge groups.")
        rows = (left.rows[:, None] * right.rows).reshape(-1, left.rows.shape[1])
        curves = [f"{a}:{b}" for a in left.curves for b in right.curves]
        return _TermColumns([f"{a}:{b}" for a in left.names for b in right.names], rows, curves)

    coded = reduce(times, map(part, term))
    has_every_cell = all(isinstance(values[own], Column) and is_whole(own) for own in term)
    return _TermColumns._make(own[1:] for own in coded) if has_every_cell else coded  # the intercept is one


def _check_estimable(names: list[str], rows: Floats) -> None:
    if len(rows) + 1 >= rows.shape[1]:
        raise _fault(
            f"its {len(rows) + 1:,} columns leave none of the {rows.shape[1]:,} samples for the error. Remove terms."
        )
    centred = rows - rows.mean(axis=1, keepdims=True)
    lengths = np.linalg.norm(centred, axis=1, keepdims=True)
    units = np.where(lengths > 1e-12 * np.linalg.norm(rows, axis=1, keepdims=True), centred / lengths.clip(1e-300), 0.0)
    triangle = np.linalg.qr(units.T)[1]
    if (is_redundant := np.abs(np.diag(triangle)) < 1e-5).any():
        last = int(np.argmax(is_redundant))
        weights = np.linalg.solve(triangle[:last, :last], triangle[:last, last])
        causes = [name for name, weight in zip(names, weights, strict=False) if abs(weight) > 1e-4]
        why = f"it follows from {listing(causes)}" if causes else "it is the same in all samples"
        why = why if rows[last].any() else "no sample has that combination"
        raise _fault(f"the column {names[last]!r} can't be estimated: {why}. Remove a term, or merge groups.")


def _meaning(term: Term, terms: Sequence[Term], values: Mapping[str, Column | Floats], columns: list[str]) -> str:
    def effect(expression: str) -> str:
        value = values[expression]
        if not isinstance(value, Column):
            return f"the change for each unit of {expression}" if len(value) == 1 else f"the curve in {expression}"
        first, *others = value.levels or ()
        return f"“{others[0]}” minus “{first}” of {expression}" if len(others) == 1 else f"the groups of {expression}"

    def at_start(expression: str) -> str:
        value = values[expression]
        return f"{expression} is " + (f"“{(value.levels or ())[0]}”" if isinstance(value, Column) else "0")

    others = dict.fromkeys(own for wider in terms if set(wider) > set(term) for own in wider if own not in term)
    where = f", where {' and '.join(map(at_start, others))}" if others else ""
    name = ":".join(term)
    if len(columns) > 1:
        return f"{name} is an F test of {len(columns)} columns{where}: {listing(columns, 6)}."
    if len(term) == 1:
        return f"The estimate of {name} is {effect(term[0])}{where}."
    by = " and ".join(f"for {effect(own).removeprefix('the change for ')}" for own in term[1:])
    return f"The estimate of {name} is the difference in {effect(term[0])}, {by}{where}."


def with_model(design: Design, formula: str, wanted: Sequence[str] | None) -> tuple[Design, dict[str, Array]]:
    """Replaces the formula's variables, which are the design's outcome, by the model's columns.

    For all that knows nothing of formulas, the outcome becomes the tested groups or number, and the terms that have no
    part in those become covariates.
    """
    terms, tested = parsed(formula), tested_terms(formula, wanted)
    columns = dict(zip(formula_columns(formula, wanted), design.columns("outcome"), strict=True))
    values = {expression: _evaluated(expression, columns) for term in terms for expression in term}
    coded = [_coded(term, terms, values) for term in terms]
    for term, own in zip(terms, coded, strict=True):
        if not own.names:
            raise _fault(f"{':'.join(term)!r} has only one group among these samples. Remove it.")
    names, rows = [name for own in coded for name in own.names], np.vstack([own.rows for own in coded])
    _check_estimable(names, rows)
    owners = [term for term, own in zip(terms, coded, strict=True) for _ in own.names]
    factors = {name: value for term in tested for name in term if isinstance(value := values[name], Column)}
    asked = dict.fromkeys(name for term in tested for name in _variables(term))
    outcome, cells = columns[next(iter(asked))], np.empty((0, len(rows)))
    if factors:
        codes = crossed(design.size, *(own.values for own in factors.values()))
        firsts = np.unique(codes, return_index=True)[1]
        levels = (":".join((own.levels or ())[own.values[first]] for own in factors.values()) for first in firsts)
        outcome = Column(":".join(own.name for own in factors.values()), codes, tuple(levels))
        as_if = (
            {name: replace(own, values=np.full(design.size, own.values[first])) for name, own in factors.items()}
            for first in firsts
        )
        cells = np.array(
            [np.concatenate([_coded(term, terms, values | own).rows.mean(axis=1) for term in terms]) for own in as_if]
        )
    model = tuple(map(Column, names, rows))
    others = [column for column, term in zip(model, owners, strict=True) if asked.keys().isdisjoint(_variables(term))]
    roles = design.roles | {"outcome": (outcome,), MODEL: model, "covariates": (*others, *design.columns("covariates"))}
    arrays = {
        NAMES: np.array([":".join(term) for term in tested]),
        WORDS: np.array([_meaning(term, terms, values, coded[terms.index(term)].names) for term in tested]),
        OWN: np.array([[owner == term for owner in owners] for term in tested]),
        WIDER: np.array([[set(owner) > set(term) for owner in owners] for term in tested]),
        CELLS: cells,
        CURVES: np.array([name for own in coded for name in own.curves]),
    }
    return Design(design.size, {role: own for role, own in roles.items() if own}), arrays
