"""A result on the terminal: what was read, what was chosen, the warnings and the findings."""

from collections.abc import Iterable

import numpy as np

from jointnull.cli.terminal import heading, say, table, width
from jointnull.data.dataset import Dataset
from jointnull.errors import counted, listing
from jointnull.plots.chart import shortened
from jointnull.plots.view import View
from jointnull.procedures.registry import LISTS, behind, shown_names
from jointnull.result.record import Record
from jointnull.result.summary import counts_by_contrast, estimate_meaning, outcome_lines, rate_words, set_lines, spelled
from jointnull.settings.choices import OUTCOMES

SET_WIDTH = 42  # characters of a set's name and description
TOP_ROWS = 10
MOST_GROUPS = 8


def show_data(dataset: Dataset) -> None:
    features, samples = counted(len(dataset.feature_ids), "feature"), counted(dataset.design.size, "sample")
    say(f"{features} ({dataset.kind.title}) by {samples}.")
    show_design(dataset)
    show_dropped(dataset)


def show_design(dataset: Dataset) -> None:
    if dataset.outcomes:
        say(f"Outcomes: {listing(dataset.outcomes.names)}.")
    for role, columns in dataset.design.roles.items():
        if role != "outcome":
            say(f"{role.capitalize()}: {listing(_shortened(column.name) for column in columns)}.")
            continue
        for column in columns:
            codes, names = column.groups()
            if column.levels is None and len(names) > 2:
                values = f"numbers from {column.values.min():.4g} to {column.values.max():.4g}"
            elif len(names) > MOST_GROUPS:
                values = counted(len(names), "group")
            else:
                values = ", ".join(f"{name} ({size:,})" for name, size in zip(names, np.bincount(codes), strict=True))
            say(f"Outcome {column.name!r}: {values}.")


def show_dropped(dataset: Dataset) -> None:
    if dropped := [f"{count:,} {what}" for what, count in dataset.dropped.items() if count]:
        say(f"Left out: {'; '.join(dropped)}.")


def show_choices(record: Record, title: str = "Chosen") -> None:
    if record.plan and record.plan.choices:
        heading(title)
        for choice in record.plan.choices:
            value = choice.value[0] if choice.key == "procedures" and len(choice.value) == 1 else choice.value
            say(f"{spelled({choice.key: value})[0]}. {choice.reason}", bullet=True)


def show_warnings(warnings: Iterable[str], title: str = "Warnings") -> None:
    for number, text in enumerate(warnings):
        if not number:
            heading(title)
        say(text, bullet=True)


def show_findings(record: Record, title: str = "Findings", rows: int = TOP_ROWS) -> None:
    settings, facts = record.settings, record.facts
    heading(title)
    how = f" by {settings.test}" if record.plan else ""
    if facts.resamples:
        drawn = f"{'all ' if facts.enumerated else ''}{counted(facts.resamples, 'resample')}"
        how += f", with {drawn} ({settings.resampling})"
    part = f"{facts.tested:,} of " if facts.tested < facts.hypotheses else ""
    say(f"Tested {part}{counted(facts.hypotheses, 'hypothesis', 'hypotheses')}{how}.")
    print()
    _show_counts(record)
    if len(counts := counts_by_contrast(record)):
        print()
        cells = [[str(name), *(f"{count:,}" for count in row)] for name, row in counts.iterrows()]
        table(_fitting([["of which in", *counts], *cells], 2), range(1, counts.shape[1] + 1))
    if record.plan and facts.remarks and facts.family != OUTCOMES:
        print()
        say(" ".join(facts.remarks))
    view = View(record, shown_names(settings)[0], settings.alpha[0])
    top = view.ranking[~np.isnan(view.adjusted[view.ranking])][:rows]
    if facts.family == OUTCOMES:  # which have a table of their own
        print()
        say(" ".join([*(facts.fit or ()), *facts.remarks, estimate_meaning(record)]))
    elif len(top):
        print()
        none = (
            ""
            if view.found.any()
            else f", though none is a finding of {view.title if settings.lists else view.procedure}"
        )
        say(f"The most significant{none}. {estimate_meaning(record)}")
        print()
        _show_rows(view, top)


def show_sets(record: Record, title: str = "Sets", rows: int = TOP_ROWS) -> None:
    if not record.of_sets:
        return
    heading(title)
    say(" ".join(set_lines(record)))
    top = record.of_sets.table.dropna(subset="p_parametric").sort_values("p_parametric", kind="stable")[:rows]
    numbers = ["estimate", *(f"p_{name}" for name in LISTS)]
    cells = [
        [
            _shortened(f"{name} {row['description']}".strip()),
            f"{row['size']:,}",
            row["direction"],
            *map(_number, row[numbers]),
        ]
        for name, row in top.iterrows()
    ]
    print()
    table(_fitting([["set", "size", "direction", *numbers], *cells], 3), [1, *range(3, 3 + len(numbers))])


def show_outcomes(record: Record, title: str = "Outcomes", rows: int = TOP_ROWS) -> None:
    if (outcomes := record.outcomes) is None:
        return
    heading(title)
    say(" ".join(outcome_lines(record)))
    top = (
        outcomes.assign(size=-outcomes["statistic"].abs()).dropna(subset="p_raw").sort_values(["p_raw", "size"])[:rows]
    )
    numbers = ["estimate", *(f"p_{name}" for name in LISTS)]
    cells = [
        [_shortened(str(name)), _shortened(row["feature"]), f"{row['findings']:,}", *map(_number, row[numbers])]
        for name, row in top.iterrows()
    ]
    print()
    table(_fitting([["outcome", "best feature", "findings", *numbers], *cells], 3), range(2, 3 + len(numbers)))


def _shortened(text: str) -> str:
    return shortened(text, SET_WIDTH)


def _show_counts(record: Record) -> None:
    settings = record.settings
    rows = [["procedure", *(f"found at {alpha:g}" for alpha in settings.alpha), "controls", "which is"]]
    for name in shown_names(settings):
        counts = [f"{int((record.table[f'p_{name}'] <= alpha).sum()):,}" for alpha in settings.alpha]
        rate = rate_words(behind(name, settings), settings)
        rows.append([f"p_{name} list" if name in LISTS else name, *counts, rate.label, rate.meaning.rstrip(",")])
    shown = _fitting(rows, len(rows[0]) - 1)
    table(shown, range(1, len(settings.alpha) + 1))
    if shown != rows:
        print()
        for label, meaning in {row[-2]: row[-1] for row in rows[1:]}.items():
            say(f"{label} is {meaning}.")


def _show_rows(view: View, top: np.ndarray) -> None:
    shown = LISTS if view.result.settings.lists else view.result.settings.procedures
    names = ["estimate", f"p_{view.unadjusted}", *(f"p_{name}" for name in shown)]
    columns = {name: view.column(name)[top] for name in names if view.has(name)}
    cells = (["" if np.isnan(value) else _number(value) for value in values] for values in columns.values())
    rows = [["feature", *columns], *map(list, zip(view.names(top), *cells, strict=True))]
    table(_fitting(rows, 4), range(1, len(rows[0])))


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}"


def _fitting(rows: list[list[str]], fewest: int) -> list[list[str]]:
    """Returns the rows without the last columns, if the terminal is too narrow for them."""
    ends = np.cumsum([2 + max(map(len, column)) for column in zip(*rows, strict=True)])
    return [row[: max(fewest, int((ends <= width()).sum()))] for row in rows]
