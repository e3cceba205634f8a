from pathlib import Path

from jointnull.workflow.job import job
from jointnull.workflow.shards import merge_pass
from jointnull.workflow.stages import open_problem

with job(snakemake.log[0], snakemake.wildcards.analysis):
    work = Path(snakemake.input.dataset).parent
    problem = open_problem(snakemake.params.settings, work, snakemake.threads)
    merge_pass(problem, work, snakemake.input.earlier, snakemake.input.shards, Path(snakemake.output[0]))
