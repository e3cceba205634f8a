from pathlib import Path

from jointnull.workflow.job import job
from jointnull.workflow.shards import apply_procedures
from jointnull.workflow.stages import open_problem

with job(snakemake.log[0], snakemake.wildcards.analysis):
    work = Path(snakemake.input.dataset).parent
    problem = open_problem(snakemake.params.settings, work, snakemake.threads)
    stored, passes = snakemake.input.get("stored", []), snakemake.input.get("passes", [])
    apply_procedures(problem, work, stored, passes, Path(snakemake.output[0]).parent)
