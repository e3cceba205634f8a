"""How the work is divided into jobs, and what each needs. Imports stay light: the Snakefile pays for them."""

import json
import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from jointnull._util.files import read_json
from jointnull.plan import Plan
from jointnull.procedures.registry import PROCEDURES, procedures_in_use
from jointnull.settings.config import AnalysisConfig, Config
from jointnull.settings.simulation import PaperTables, Simulation
from jointnull.simulation.scenarios import chosen_test, scenarios
from jointnull.statistics.registry import entry_for
from jointnull.statistics.traits import Shape
from jointnull.workflow.config import SYNTHETIC_COHORT, Inputs

RESULT_FILES = ("results.tsv", "run.json", "details.npz")
SHAPE_FILE = "shape.json"  # what the job that reads the data tells the one that fits them
SECONDS_PER_SHARD = 30
SECONDS_PER_DRAW, DRAWING_SHARE = 3e-8, 0.01  # for one sample in one resample
SECONDS_PER_TERM = 4e-11  # of a product in float32
SECONDS_PER_THREAD = 0.5
SECONDS_PER_RESERVED_CPU = 10  # on a cluster, where all but one stand idle while a job starts
MOST_THREADS = 16
MOST_SHARDS = 200
BASE_MB = 700  # the interpreter, the libraries and the compiler
SMALL_INPUT_MB = 3
MB = 1 << 20

SECONDS_PER_CALIBRATION_SHARD = 120
SECONDS_PER_RUN = 0.01  # besides the null
KEPT_MB = 250  # a run's tiles, and what the procedures derive from them

FIT_THREADS = 4
LARGE_INPUT_MB = 200  # of features, which several threads then observe

SIMULATION_MB = 1000


@dataclass(frozen=True)
class Jobs:
    config: AnalysisConfig
    plan: Plan
    hypotheses: int
    samples: int
    fit_bytes: int = 0  # every job holds the fit

    @classmethod
    def read(cls, config: AnalysisConfig, plan_file: str) -> "Jobs":
        content = read_json(plan_file)
        sizes = content["hypotheses"], content["samples"], content.get("fit_bytes", 0)
        return cls(config, Plan.from_json(content, config), *sizes)

    @property
    def stored(self) -> bool:
        return 8 * self.hypotheses * self.config.resamples <= self.config.null_limit_mb * MB

    @property
    def seconds(self) -> float:
        """Returns a rough time for one pass over the null on one core."""
        if not self.plan.scheme.resamples:
            return 0.0
        work = self.samples * (1 + len(self.config.covariates or ()) / 2)
        if self.plan.scheme.draws == "data":  # a whole data set for each resample
            work *= self.samples
        return self.hypotheses * self.config.resamples * self.plan.test.cost.seconds(work)

    @property
    def shards(self) -> int:
        # A shard of hypotheses draws all the resamples, which should stay a small part of its work.
        drawing = 0.0 if self.stored else SECONDS_PER_DRAW * self.samples * self.config.resamples
        each = max(SECONDS_PER_SHARD, drawing / DRAWING_SHARE)
        return self.config.shards or max(1, min(MOST_SHARDS, math.ceil(self.seconds / each)))

    @property
    def passes(self) -> int:
        return max(PROCEDURES[name].passes for name in procedures_in_use(self.plan.settings))

    def threads(self, cores: int | None, queued: bool = False) -> int:
        """The shards share the cores, so a single shard uses them all, as far as it has work for them."""
        useful = math.ceil(self.seconds / self.shards / (SECONDS_PER_RESERVED_CPU if queued else SECONDS_PER_THREAD))
        return max(1, min(MOST_THREADS, useful, (cores or MOST_THREADS) // self.shards))

    def mem_mb(self, threads: int) -> int:
        operands = min(700, 8 * (3 + 2 * len(self.config.covariates or ())) * self.samples * self.config.resamples / MB)
        per_thread = 250 + 2000 * self.config.resamples / MB
        return math.ceil(BASE_MB + operands + threads * per_thread + (600 * self.hypotheses + self.fit_bytes) / MB)

    def minutes(self, jobs: int = 1) -> int:
        """Generous: a job that is killed for time costs more than a long request."""
        return 10 + math.ceil(10 * self.seconds / jobs / 60)


@dataclass(frozen=True)
class WindowJobs:
    """The jobs of cis-QTL, each for one region."""

    config: AnalysisConfig
    shape: Shape

    @classmethod
    def read(cls, config: AnalysisConfig, shape_file: str) -> "WindowJobs":
        return cls(config, Shape(**read_json(shape_file)["shape"]))

    @property
    def seconds(self) -> float:
        return self.shape.features * self.config.resamples * SECONDS_PER_TERM * self.shape.samples

    @property
    def shards(self) -> int:
        by_size = min(MOST_SHARDS, math.ceil(self.seconds / SECONDS_PER_SHARD))
        return max(1, min(self.config.shards or by_size, self.shape.outcomes))

    def threads(self, cores: int | None) -> int:
        return max(1, min(FIT_THREADS, (cores or FIT_THREADS) // self.shards))

    @property
    def mem_mb(self) -> int:
        """The variants' labels, the outcomes with their scores, and the permutations with some outcomes' maxima."""
        shape, resamples = self.shape, self.config.resamples
        held = 400 * shape.features + 32 * shape.outcomes * shape.samples + 4 * resamples * (shape.samples + 2000)
        return math.ceil(BASE_MB + held / MB)

    @property
    def minutes(self) -> int:
        """Generous, since an outcome with a null of its own costs as much as all that share its variants."""
        return 10 + math.ceil(100 * self.seconds / self.shards / 60)


def is_small(inputs: Inputs) -> bool:
    """Says whether the files can be read in seconds. Those that are yet to be made may not."""
    files = [Path(path) for paths in inputs.data.values() for path in paths.values()]
    synthetic = inputs.site.placed(SYNTHETIC_COHORT)
    return not inputs.urls and all(
        str(file) == synthetic or (file.exists() and file.stat().st_size < SMALL_INPUT_MB * MB) for file in files
    )


def has_light_tests(config: Config) -> bool:
    """Says whether no fit can be much larger than its data. What `auto` chooses is not known before the run."""
    tested = [analysis for analysis in config.analyses.values() if not analysis.pvalues]
    return all(analysis.names_test and not entry_for(analysis, analysis.roles()).memory for analysis in tested)


def fit_mb(analysis: AnalysisConfig, shape_file: str) -> int:
    """Returns what the named test needs besides the features, or else the largest of those that `auto` would try."""
    content = json.loads(Path(shape_file).read_bytes())  # Snakemake knows what a FileNotFoundError means here
    needs = [0]
    for chosen in [{}] if analysis.names_test else content["candidates"]:
        open_keys = {key: value for key, value in chosen.items() if key == "test" or getattr(analysis, key) is None}
        settings = analysis.model_copy(update=open_keys)
        if memory := entry_for(settings, analysis.roles()).memory:
            needs.append(memory(Shape(**content["shape"]), settings))
    return math.ceil(max(needs) / MB)


def fit_threads(fit: int, input_mb: float) -> int:
    return FIT_THREADS if fit or input_mb > LARGE_INPUT_MB else 1


def reserved_cpus() -> int | None:
    """Within a submitted job, Snakemake asks for its threads again, and then knows only that job's cores."""
    reserved = os.environ.get("SLURM_CPUS_PER_TASK", "")
    return int(reserved) if reserved.isdecimal() else None


def share_of(count: int, shard: int, shards: int) -> range:
    return range(count * shard // shards, count * (shard + 1) // shards)


@dataclass(frozen=True)
class CalibrationJobs:
    analysis: Jobs

    @property
    def seconds(self) -> float:
        """Each run may have a control."""
        return 2 * self.analysis.config.calibration_runs() * (self.analysis.seconds + SECONDS_PER_RUN)

    @property
    def shards(self) -> int:
        config = self.analysis.config
        by_size = min(MOST_SHARDS, math.ceil(self.seconds / SECONDS_PER_CALIBRATION_SHARD))
        return max(1, min(config.shards or by_size, config.calibration_runs()))

    @property
    def minutes(self) -> int:
        return 10 + math.ceil(10 * self.seconds / self.shards / 60)

    def mem_mb(self, threads: int) -> int:
        """Each thread works on a run of its own."""
        return self.analysis.mem_mb(threads) + threads * (KEPT_MB + math.ceil(600 * self.analysis.hypotheses / MB))


class Demands(NamedTuple):
    mem_mb: int
    minutes: int


def demands(study: PaperTables | Simulation) -> Demands:
    runs = math.ceil(study.runs / study.shards)
    if isinstance(study, PaperTables):
        return Demands(SIMULATION_MB + math.ceil(runs / 50), 10 + math.ceil(runs / 200))
    grid = scenarios(study)
    samples = [(s.samples or 0) * (s.size_ratio or 1) for s in grid]
    seconds = sum(
        SECONDS_PER_RUN + s.hypotheses * study.resamples * (1e-7 + 3 * chosen_test(study, s.data).cost.seconds(n))
        for s, n in zip(grid, samples, strict=True)
    )
    cells = max(
        n * (6 * s.hypotheses + 3 * study.resamples) if n else s.hypotheses * study.resamples
        for s, n in zip(grid, samples, strict=True)
    )
    counts = 16 * len(grid) * runs * len(study.procedures) * len(study.alpha)
    return Demands(SIMULATION_MB + math.ceil((48 * cells + counts) / MB), 10 + math.ceil(10 * runs * seconds / 60))
