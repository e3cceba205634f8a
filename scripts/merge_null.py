from pathlib import Path

from jointnull.workflow.job import job
from jointnull.workflow.shards import merge_shards
from jointnull.workflow.stages import open_problem

with job(snakemake.log[0], snakemake.wildcards.analysis):
    work = Path(snakemake.input.dataset).parent
    problem = open_problem(snakemake.params.settings, work, snakemake.threads)
    merge_shards(problem, work, snakemake.input.shards, *map(Path, snakemake.output))
