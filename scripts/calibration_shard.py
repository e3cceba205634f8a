from pathlib import Path

from jointnull.workflow.job import job
from jointnull.workflow.stages import open_problem, sets_of
from jointnull.workflow.studies import write_calibration_shard

with job(snakemake.log[0], snakemake.wildcards.analysis):
    work = Path(snakemake.input.dataset).parent
    problem = open_problem(snakemake.params.settings, work, snakemake.threads)
    shard, shards = int(snakemake.wildcards.shard) - 1, int(snakemake.wildcards.shards)
    write_calibration_shard(
        problem,
        sets_of(problem, snakemake.params.sets),
        work,
        snakemake.params.runs,
        shard,
        shards,
        Path(snakemake.output[0]),
    )
