from pathlib import Path

from jointnull.data.outcomes import OUTCOMES_FILE
from jointnull.data.sets import SET_FILES
from jointnull.errors import InputError
from jointnull.plan import preparation_for
from jointnull.result.store import NULL_FILES
from jointnull.settings.analysis import NullSettings, Settings
from jointnull.settings.config import NAME_PATTERN, PValueSource, SetKeys
from jointnull.settings.inputs import PreparationSettings, SourceSettings
from jointnull.settings.statistic import StatisticSettings
from jointnull.workflow.config import DOWNLOADS, SYNTHETIC_COHORT, SYNTHETIC_TRUTH
from jointnull.workflow.messages import stop
from jointnull.workflow.origins import Marks
from jointnull.workflow.resources import (
    RESULT_FILES,
    SHAPE_FILE,
    CalibrationJobs,
    Jobs,
    WindowJobs,
    fit_mb,
    fit_threads,
    has_light_tests,
    is_small,
    reserved_cpus,
)

WORK = "results/{analysis}/work"
ENVIRONMENT = "../../envs/environment.yaml"
# Snakemake deletes a job's outputs before it starts. So results are made aside and then moved into place, and a
# job that fails leaves the earlier ones whole. Hard links won't do: they share the times that Snakemake compares.
PUBLISH = "mv -f {input:q} {params.folder:q} 2> {log:q}"

try:
    MARKS = Marks(CONFIG, INPUTS, workflow.is_main_process)
    DATA_MARKS = {name: MARKS.of_data(name) for name in CONFIG.analyses}
    LOSS_MARKS = {name: MARKS.of_code(analysis, ["loss"]) for name, analysis in CONFIG.analyses.items()}
    SET_MARKS = {name: MARKS.of_sets(name) for name in CONFIG.analyses}
    STUDY_MARKS = {name: MARKS.of_code(study) for name, study in SIMULATIONS.items()}
    REPORT_MARK, VERSION_MARK = MARKS.of_report(), MARKS.of_code(None)
except InputError as error:
    stop(error)
# On a cluster, steps that take seconds are not worth a wait in the queue.
SMALL = is_small(INPUTS)
LIGHT = SMALL and has_light_tests(CONFIG)  # for the steps that hold a fit


wildcard_constraints:
    analysis=NAME_PATTERN,
    shard=r"\d+",
    shards=r"\d+",
    number=r"\d+",


def unprefixed(paths):
    """A module's `prefix` would be put before these paths, which are already where they should be."""
    return paths if RESULTS == Path("results") else [local(path) for path in paths]


def by_content(path):
    """A mark stands for the file's content, so its date is of no account."""
    return ancient(path) if INPUTS.goes_by_content(path) else unprefixed([path])[0]


def data_files(wildcards):
    return {key: by_content(path) for key, path in INPUTS.data[wildcards.analysis].items() if "{" not in path}


def braced_files(wildcards):
    """Snakemake would take the braces in an input for a wildcard. These are params, and their mark reruns the job."""
    return {key: path for key, path in INPUTS.data[wildcards.analysis].items() if "{" in path}


def reading_memory(factor):
    def memory(wildcards, input, attempt):
        braced_mb = sum(Path(path).stat().st_size for path in braced_files(wildcards).values()) / 2**20
        return attempt * int(1000 + factor * (input.size_mb + braced_mb))

    return memory


def data_mark(wildcards):
    lock_as_module()
    return unprefixed(DATA_MARKS[wildcards.analysis])


def loss_mark(wildcards):
    return unprefixed(LOSS_MARKS[wildcards.analysis])


def set_inputs(wildcards):
    files = INPUTS.sets[wildcards.analysis].values()
    return [by_content(path) for path in files if "{" not in path] + unprefixed(SET_MARKS[wildcards.analysis])


def set_keys(wildcards):
    """Files are named by where they were found."""
    keys = CONFIG.analyses[wildcards.analysis].only(SetKeys)
    return keys | {"sets": list(INPUTS.sets[wildcards.analysis].values()) or keys["sets"]}


def study_mark(wildcards):
    lock_as_module()
    return unprefixed(STUDY_MARKS[wildcards.study])


def settings(*groups):
    """A rule's params hold only the settings that it uses, so that only those rerun it."""
    return lambda wildcards: CONFIG.analyses[wildcards.analysis].only(*groups)


def preparation(wildcards):
    analysis = CONFIG.analyses[wildcards.analysis]
    return preparation_for(analysis, analysis.roles()).model_dump(mode="json")


def test_settings(wildcards):
    """What settles the plan and the observed statistics."""
    analysis = CONFIG.analyses[wildcards.analysis]
    return analysis.only(PreparationSettings, StatisticSettings) | {"resampling": analysis.resampling}


null_settings = settings(PreparationSettings, StatisticSettings, NullSettings)


def layout(wildcards):
    size = checkpoints.observe.get(analysis=wildcards.analysis).output.plan
    return Jobs.read(CONFIG.analyses[wildcards.analysis], size)


def dataset_files():
    return {
        "features": f"{WORK}/features.npy",
        "dataset": f"{WORK}/dataset.json",
        "arrays": f"{WORK}/samples.npz",
        "origin": f"{WORK}/inputs.json",
    }


def problem_files():
    return dataset_files() | {
        "observed": f"{WORK}/observed.npz",
        "fit": f"{WORK}/fit.npz",
        "plan": f"{WORK}/plan.json",
    }


def sized(wildcards, input):
    return Jobs.read(CONFIG.analyses[wildcards.analysis], input.plan)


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
    analysis = CONFIG.analyses[wildcards.analysis]
    of_data = rules.apply_procedures if analysis.window is None else rules.conclude_windows
    maker = rules.adjust_pvalues if analysis.pvalues else of_data
    return expand(maker.output, analysis=wildcards.analysis)


def result_folder(wildcards, output):
    return str(Path(output[0]).parent)


def shard_threads(wildcards, input):
    if workflow.remote_exec and reserved_cpus():
        return reserved_cpus()
    return sized(wildcards, input).threads(
        workflow.resource_settings.cores, workflow.remote_exec or workflow.non_local_exec
    )


def fit_need(wildcards, input):
    return fit_mb(CONFIG.analyses[wildcards.analysis], input.shape)


def fit_memory(wildcards, input, attempt):
    return memory_by_input(0.5)(wildcards, input, attempt) + attempt * fit_need(wildcards, input)


def fit_minutes(wildcards, input, attempt):
    return minutes_by_input(wildcards, input, attempt) + attempt * (fit_need(wildcards, input) // 50)


def window_jobs(wildcards, shape):
    return WindowJobs.read(CONFIG.analyses[wildcards.analysis], shape)


def window_shards(wildcards):
    shards = window_jobs(wildcards, checkpoints.size_windows.get(analysis=wildcards.analysis).output[0]).shards
    return [f"{WORK.format(**wildcards)}/windows/{shard}-of-{shards}.npz" for shard in range(1, shards + 1)]


def window_threads(wildcards, input):
    if workflow.remote_exec and reserved_cpus():
        return reserved_cpus()
    return window_jobs(wildcards, input.shape).threads(workflow.resource_settings.cores)


def window_memory(wildcards, input, attempt):
    return attempt * window_jobs(wildcards, input.shape).mem_mb


def window_minutes(wildcards, input, attempt):
    return attempt * window_jobs(wildcards, input.shape).minutes


def calibration_runs(wildcards):
    return CONFIG.analyses[wildcards.analysis].calibration_runs()


def calibration_shards(wildcards):
    shards = CalibrationJobs(layout(wildcards)).shards
    return [f"{WORK.format(**wildcards)}/calibration/{shard}-of-{shards}.npz" for shard in range(1, shards + 1)]


def calibration_memory(wildcards, input, threads, attempt):
    return attempt * CalibrationJobs(sized(wildcards, input)).mem_mb(threads)


def calibration_minutes(wildcards, input, attempt):
    return attempt * CalibrationJobs(sized(wildcards, input)).minutes
