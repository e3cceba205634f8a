"""`jointnull run`, and `jointnull init`, which writes a config for it."""

import hashlib
import json
import os
import subprocess
import sys
from itertools import pairwise
from pathlib import Path
from typing import Annotated

import typer

from jointnull._util.files import SNAKEFILE, WORKFLOW_ROOT, write_text
from jointnull.cli.watching import watch
from jointnull.errors import InputError
from jointnull.workflow.messages import CONFIG_FILE_KEY

FILES = ("config.yaml", "synthetic_cohort.tsv", "synthetic_truth.tsv")
_ABOUT_ITS_OUTPUT = ("-q", "--quiet", "--verbose", "--debug", "--printshell", "--show-failed-logs", "--logger")


def run(
    context: typer.Context,
    config: Annotated[Path, typer.Argument(help="The config file.")],
    show_log: Annotated[
        bool, typer.Option("--show-log", help="Show Snakemake's own output, in place of the progress and the findings.")
    ] = False,
    threads: Annotated[int | None, typer.Option(metavar="N", min=1, help="All cores when left out.")] = None,
) -> None:
    """Run the workflow, writing results/ in the current folder. Further options go to Snakemake."""
    if not config.is_file():
        raise InputError(f"{config}: there is no such file. `jointnull init DIR` writes a config to start from.")
    options = [_own_profile(option, before) for before, option in pairwise(["", *context.args])]
    dry = _given(options, "-n", "--dry")
    # Snakemake reads UTF-8 only, so it gets the file's name, and the workflow reads the file itself.
    path = str(config.resolve())
    pointer = Path(".snakemake", "configs", hashlib.sha256(os.fsencode(path)).hexdigest()[:16] + ".json").resolve()
    write_text(pointer, json.dumps({CONFIG_FILE_KEY: path}))
    if threads:
        options += ["--cores", str(threads)]
    elif not _given(options, "-c", "--cores", "-j", "--jobs", "--profile"):
        options += ["--cores", "all"]
    if not _given(options, "--workflow-profile"):  # or Snakemake would take any folder called `default` for it
        own = Path("profiles", "default")
        options += ["--workflow-profile", str((own if own.is_dir() else WORKFLOW_ROOT / own).absolute())]
    snakemake = [sys.executable, "-m", "snakemake", "--snakefile", SNAKEFILE, *options, "--configfile", str(pointer)]
    as_it_is = show_log or dry or "-p" in options or _given(options, *_ABOUT_ITS_OUTPUT)
    raise typer.Exit(subprocess.call(snakemake) if as_it_is else watch([*snakemake, "--logger", "jointnull"]))


def _given(options: list[str], *starts: str) -> bool:
    return any(option.startswith(starts) for option in options)


def _own_profile(option: str, before: str) -> str:
    """`--profile slurm` is the profile that comes with the workflow, unless there is a folder of that name here."""
    if before == "--profile" and option == "slurm" and not Path(option).is_dir():
        return str(WORKFLOW_ROOT / "profiles" / option)
    return option


def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the files.")]) -> None:
    """Write a commented config and the demo's synthetic inputs, to start from."""
    from jointnull.simulation.cohort import write_synthetic_cohort

    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file. Name a folder.")
    config, cohort, truth = paths = [folder / name for name in FILES]
    for path in paths:
        if path.exists():
            raise InputError(f"{path}: exists already, and is left as it is. Choose another folder.")
    write_synthetic_cohort(1, cohort, truth)
    write_text(config, (WORKFLOW_ROOT / "config" / "examples" / "starter.yaml").read_text(encoding="utf-8"))
    print(f"Wrote {config} and a synthetic cohort. In {folder}, run: jointnull run config.yaml")
