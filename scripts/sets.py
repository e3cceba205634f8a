from pathlib import Path

from jointnull.workflow.job import job
from jointnull.workflow.stages import open_problem, write_set_findings

with job(snakemake.log[0], snakemake.wildcards.analysis):
    work = Path(snakemake.input.dataset).parent
    problem = open_problem(snakemake.params.settings, work, snakemake.threads)
    write_set_findings(problem, snakemake.params.sets, work.parent, Path(snakemake.output[0]).parent)
