from pathlib import Path

from jointnull.workflow.job import job
from jointnull.workflow.shards import write_shard
from jointnull.workflow.stages import open_problem

with job(snakemake.log[0], snakemake.wildcards.analysis):
    work = Path(snakemake.input.dataset).parent
    problem = open_problem(snakemake.params.settings, work, snakemake.threads)
    shard, shards = int(snakemake.wildcards.shard) - 1, int(snakemake.wildcards.shards)
    write_shard(problem, work, shard, shards, Path(snakemake.output[0]))
