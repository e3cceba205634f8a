# The config, and what a run does besides its jobs: the lock, the messages, and moving leftovers aside.
import atexit
import os
import sys
import time
from importlib.util import find_spec
from pathlib import Path

if not find_spec("jointnull"):
    sys.exit(
        "Error: this workflow needs its Python package. Beside Snakemake, install it with pip from its git address."
    )

from jointnull.errors import InputError
from jointnull.notices import EACH_LEVEL
from jointnull.workflow.config import Placement, configure
from jointnull.workflow.job import input_errors, lock_results
from jointnull.workflow.leftovers import set_aside
from jointnull.workflow.messages import CONFIG_FILE_KEY, LISTENING, stop, tell

STARTED = time.time()
CONFIG_FILES = [Path(path) for path in workflow.overwrite_configfiles or ()]
# Inside another workflow, other rules may make our inputs, and results/ is not ours to keep in order.
OWN_FOLDERS = Path(workflow.snakefile).resolve().parents[1:3]
ALONE = Path(workflow.main_snakefile).resolve().parent in OWN_FOLDERS
RESULTS, LOGS = (Path(workflow.modifier.path_modifier.replace_prefix(folder)) for folder in ("results/", "logs/"))

if not workflow.is_main_process:
    os.environ.pop(LISTENING, None)

try:
    CONFIG, INPUTS = configure(config, CONFIG_FILES, Placement(ALONE, RESULTS))
except InputError as error:
    stop(error)
SIMULATIONS = ({"paper_tables": CONFIG.paper_study()} if CONFIG.paper_tables else {}) | CONFIG.simulations


def is_real_run():
    """Listings and graphs have no executor."""
    executing = workflow.is_main_process and workflow.executor_plugin and not workflow.dryrun
    return executing and not workflow.execution_settings.no_hooks


def take_folder(idle=False):
    lock_results(RESULTS)
    files = [Path(config[CONFIG_FILE_KEY])] if CONFIG_FILE_KEY in config else CONFIG_FILES
    planned = [str(path) for job in workflow.dag.jobs for path in (*job.input, *job.output)]
    given = [path for paths in (*INPUTS.data.values(), INPUTS.truths) for path in paths.values()]
    for message in set_aside(CONFIG, SIMULATIONS, files, planned + given):
        tell("remark", message)
    for message in INPUTS.left_out:
        tell("remark", f"Warning: {message}")
    if INPUTS.has_levels:
        tell("remark", EACH_LEVEL)
    outputs = dict.fromkeys(str(path) for job in workflow.dag.jobs for path in job.output)
    tell("outline", folder=str(Path.cwd()), analyses=list(CONFIG.analyses), outputs=list(outputs), idle=idle)


def take_folder_when_idle(folder):
    """Snakemake calls no handler when there is nothing to be done."""
    if workflow.dag is not None and is_real_run():
        os.chdir(folder)
        try:
            take_folder(idle=True)
        except InputError as error:
            tell("remark", f"Warning: {error}")


def lock_as_module():
    """Snakemake calls no handler of a module. So it locks when one of its jobs is planned."""
    if not ALONE and is_real_run():
        try:
            lock_results(RESULTS)
        except InputError as error:
            stop(error)


def show_input_errors(folder):
    for message in input_errors(folder, LOGS, STARTED):
        tell("error", f"\n{message}")


if workflow.is_main_process:
    atexit.register(show_input_errors, Path.cwd())

if ALONE and workflow.is_main_process:
    atexit.register(take_folder_when_idle, Path.cwd())

    onstart:
        atexit.unregister(take_folder_when_idle)
        try:
            take_folder()
        except InputError as error:
            stop(error)
