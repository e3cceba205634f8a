from pathlib import Path

from jointnull.workflow.job import job
from jointnull.workflow.stages import open_problem, sets_of
from jointnull.workflow.studies import merge_calibration

with job(snakemake.log[0], snakemake.wildcards.analysis):
    work = Path(snakemake.input.dataset).parent
    problem = open_problem(snakemake.params.settings, work, snakemake.threads)
    merge_calibration(
        problem,
        sets_of(problem, snakemake.params.sets),
        work,
        snakemake.params.runs,
        snakemake.input.shards,
        Path(snakemake.output[0]),
    )
