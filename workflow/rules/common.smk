import sys
import time
from pathlib import Path

from jointnull._util.user_functions import function_file
from jointnull.errors import InputError
from jointnull.result.store import NULL_FILES
from jointnull.settings.analysis import NullSettings, Settings
from jointnull.settings.config import NAME_PATTERN, PValueSource
from jointnull.settings.inputs import PreparationSettings, SourceSettings
from jointnull.settings.statistic import StatisticSettings
from jointnull.version import __version__
from jointnull.workflow.config import DOWNLOADS, SYNTHETIC_COHORT, SYNTHETIC_TRUTH, configure
from jointnull.workflow.job import hold_lock, input_errors
from jointnull.workflow.resources import RESULT_FILES, CalibrationLayout, Layout, is_small

STARTED = time.time()
WORK = "results/{analysis}/work"
ENVIRONMENT = "../../envs/environment.yaml"
# Snakemake deletes a job's outputs before it starts. So results are made aside and then moved into place, and a
# job that fails leaves the earlier ones whole. Hard links won't do: they share the times that Snakemake compares.
PUBLISH = "mv -f {input:q} {params.folder:q} 2> {log:q}"

CONFIG_FILES = [Path(path) for path in workflow.overwrite_configfiles or ()]

try:
    CONFIG, INPUTS = configure(config, CONFIG_FILES)
except InputError as error:
    sys.exit(f"Error: {error}")
# On a cluster, steps that take seconds are not worth a wait in the queue.
SMALL = is_small(CONFIG, INPUTS)


wildcard_constraints:
    analysis=NAME_PATTERN,
    shard=r"\d+",
    shards=r"\d+",
    number=r"\d+",


onstart:
    try:
        hold_lock(Path(".snakemake/jointnull.lock"))
    except InputError as error:
        sys.exit(f"Error: {error}")


onerror:
    for message in input_errors(Path("logs"), STARTED):
        print(f"\n{message}", file=sys.stderr)


def settings(*groups):
    """A rule's params hold only the settings that it uses, so that only those rerun it."""
    return lambda wildcards: CONFIG.analyses[wildcards.analysis].only(*groups)


def test_settings(wildcards):
    """What settles the plan and the observed statistics."""
    analysis = CONFIG.analyses[wildcards.analysis]
    return analysis.only(PreparationSettings, StatisticSettings) | {"resampling": analysis.resampling}


null_settings = settings(PreparationSettings, StatisticSettings, NullSettings)


def layout(wildcards):
    size = checkpoints.observe.get(analysis=wildcards.analysis).output.plan
    return Layout.read(CONFIG.analyses[wildcards.analysis], size)


def problem_files():
    return {
        "features": f"{WORK}/features.npy",
        "dataset": f"{WORK}/dataset.json",
        "origin": f"{WORK}/inputs.json",
        "observed": f"{WORK}/observed.npz",
        "fit": f"{WORK}/fit.npz",
        "plan": f"{WORK}/plan.json",
    }


def user_code(wildcards):
    return list(INPUTS.code[wildcards.analysis].values())


def sized(wildcards, input):
    return Layout.read(CONFIG.analyses[wildcards.analysis], input.plan)


def null_memory(wildcards, input, threads, attempt):
    return attempt * sized(wildcards, input).mem_mb(threads)


def null_minutes(wildcards, input, attempt):
    return attempt * sized(wildcards, input).minutes(int(wildcards.get("shards", 1)))


def memory_by_input(factor):
    """Each retry asks for more."""
    return lambda wildcards, input, attempt: attempt * int(1000 + factor * input.size_mb)


def minutes_by_input(wildcards, input, attempt):
    return attempt * int(10 + input.size_mb / 50)


def shard_files(folder, suffix):
    def files(wildcards):
        shards, base = layout(wildcards).shards, folder.format(**wildcards)
        return [f"{base}/{shard}-of-{shards}{suffix}" for shard in range(1, shards + 1)]

    return files


def pass_files(wildcards, count):
    return [f"{WORK.format(**wildcards)}/pass-{number}.npz" for number in range(1, count + 1)]


def earlier_passes(wildcards):
    return pass_files(wildcards, int(wildcards.number) - 1)


def null_files(wildcards):
    jobs = layout(wildcards)
    if not jobs.plan.scheme.resamples:
        return {}
    if jobs.stored:
        return {"stored": expand(rules.publish_null.output, analysis=wildcards.analysis)}
    return {"passes": pass_files(wildcards, jobs.passes)}


def staged_result(wildcards):
    maker = rules.adjust_pvalues if CONFIG.analyses[wildcards.analysis].pvalues else rules.apply_procedures
    return expand(maker.output, analysis=wildcards.analysis)


def result_folder(wildcards, output):
    return str(Path(output[0]).parent)


def shard_threads(wildcards, input):
    return sized(wildcards, input).threads(workflow.resource_settings.cores)


def calibration_runs(wildcards):
    return CONFIG.analyses[wildcards.analysis].calibration_runs()


def calibration_shards(wildcards):
    shards = CalibrationLayout(layout(wildcards)).shards
    return [f"{WORK.format(**wildcards)}/calibration/{shard}-of-{shards}.npz" for shard in range(1, shards + 1)]


def calibration_memory(wildcards, input, threads, attempt):
    return attempt * CalibrationLayout(sized(wildcards, input)).mem_mb(threads)


def calibration_minutes(wildcards, input, attempt):
    return attempt * CalibrationLayout(sized(wildcards, input)).minutes


def simulation_code(wildcards):
    """An edit of the user's statistic reruns its simulation."""
    name = getattr(SIMULATIONS[wildcards.study], "function", None)
    return (name and function_file(name)) or []
