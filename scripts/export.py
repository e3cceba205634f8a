from pathlib import Path

from jointnull.analysis.exports import write_export
from jointnull.workflow.job import job
from jointnull.workflow.receipts import keep_receipt
from jointnull.workflow.stages import open_problem

with job(snakemake.log[0], snakemake.wildcards.analysis):
    problem = open_problem(snakemake.params.settings, Path(snakemake.input.dataset).parent, snakemake.threads)
    write_export(problem, snakemake.wildcards.kind, Path(snakemake.output[0]))
    keep_receipt(snakemake.output[0])
