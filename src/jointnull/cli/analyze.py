"""`jointnull analyze` and `jointnull inspect`: their options. The work is imported only when it is asked for."""

from pathlib import Path
from typing import Annotated, Any

import typer

from jointnull.cli.keys import FIELDS, described, explained, option, parse_arguments
from jointnull.cli.terminal import heading, say
from jointnull.errors import InputError

_MORE = "Any key of a config's analysis is an option too: `--min-count 10`, `--subset sex=F`, `--ranks`."


USUAL = described(
    *(
        "outcome",
        "outcomes",
        "levels",
        "covariates",
        "blocks",
        "subjects",
        "formula",
        "terms",
        "contrasts",
        "min_effect",
        "sets",
        "given",
        "window",
        "data_kind",
        "exports",
    ),
    test="The test. When left out: `auto`, which chooses it and says why.",
    procedures="The procedures, separated by commas. When left out, `auto` takes one for each error rate.",
)

Texts = list[str] | None


def _list_keys(asked: bool) -> None:
    if asked:
        for key in sorted(FIELDS):
            heading(option(key))
            say(explained(key))
        raise typer.Exit


def analyze(
    arguments: Annotated[
        Texts,
        typer.Argument(
            metavar="FEATURES [SAMPLES]",
            help="The genes, codons or variants, and the sample sheet unless that file carries the outcome.",
            show_default=False,
        ),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("jointnull-results"),
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Also replace files there that you have made or changed.")
    ] = False,
    threads: Annotated[int | None, typer.Option(metavar="N", help="All cores when left out.")] = None,
    keys: Annotated[
        bool, typer.Option("--keys", callback=_list_keys, is_eager=True, help=f"List all other options. {_MORE}")
    ] = False,
) -> None:
    """Test every feature, print the findings, and write a table, a report and a config that repeats the run."""
    from jointnull._util.parallel import thread_count

    given = _keys(arguments or [], "jointnull analyze counts.tsv samples.csv --outcome treatment")
    from jointnull.cli.one_process import analyze_files

    analyze_files(given, out.expanduser(), thread_count(threads), overwrite)


def inspect(
    arguments: Annotated[
        Texts,
        typer.Argument(
            metavar="FILE [SAMPLES]",
            help="Features or a sample sheet, and a sheet to match. The options of `analyze` that bear on reading, "
            "such as `--orientation` or `--outcome`, apply here too.",
            show_default=False,
        ),
    ] = None,
) -> None:
    """Show how a file is read, and which of its samples match a sample sheet. Nothing is written."""
    given = _keys(arguments or [], "jointnull inspect counts.tsv samples.csv")
    from jointnull.cli.inspection import inspect_files

    inspect_files(given)


def _keys(words: list[str], example: str) -> dict[str, Any]:
    keys = parse_arguments(words)
    if not keys.keys() & {"features", "pvalues"}:
        raise InputError(f"Name a file, as in: {example}")
    return keys
