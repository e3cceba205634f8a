"""`jointnull run`, and `jointnull init`, which writes a config for it."""

import hashlib
import subprocess
import sys
from itertools import pairwise
from pathlib import Path
from typing import Annotated

import typer

from jointnull._util.files import WORKFLOW_ROOT, write_text
from jointnull.errors import InputError

FILES = ("config.yaml", "synthetic_cohort.tsv", "synthetic_truth.tsv")


def run(context: typer.Context, config: Annotated[Path, typer.Argument(help="The config file.")]) -> None:
    """Run the workflow, writing results/ in the current folder. Further options go to Snakemake."""
    from jointnull._util.files import write_json
    from jointnull.workflow.config import CONFIG_FILE_KEY

    if not config.is_file():
        raise InputError(f"{config}: there is no such file. `jointnull init DIR` writes a config to start from.")
    # Snakemake reads UTF-8 only, so it gets the file's name, and the workflow reads the file itself.
    path = str(config.resolve())
    pointer = Path(".snakemake", "configs", hashlib.sha256(path.encode()).hexdigest()[:16] + ".json").resolve()
    write_json(pointer, {CONFIG_FILE_KEY: path})
    options = [_own_profile(option, before) for before, option in pairwise(["", *context.args])]
    if not _given(options, "-c", "--cores", "-j", "--jobs", "--profile"):
        options += ["--cores", "all"]
    if not _given(options, "-n", "--dry", "-q", "--quiet", "--verbose"):
        options += ["--quiet", "rules", "host"]
    snakemake = [sys.executable, "-m", "snakemake", "--snakefile", str(WORKFLOW_ROOT / "Snakefile")]
    raise typer.Exit(subprocess.call([*snakemake, *options, "--configfile", str(pointer)]))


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
