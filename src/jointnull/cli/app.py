"""The commands of `jointnull`."""

from typing import Annotated

import typer

from jointnull.cli import adjust, analyze, run
from jointnull.version import __version__

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
_FURTHER_OPTIONS = {"allow_extra_args": True, "ignore_unknown_options": True}
app.command(context_settings=_FURTHER_OPTIONS, epilog=analyze.USUAL)(analyze.analyze)
app.command(context_settings=_FURTHER_OPTIONS)(analyze.inspect)
app.command(context_settings=_FURTHER_OPTIONS)(run.run)
app.command()(run.init)
app.command(context_settings=_FURTHER_OPTIONS, epilog=adjust.OPTIONS)(adjust.adjust)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"jointnull {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Resampling-based multiple testing for genomics."""
