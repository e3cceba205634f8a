from pathlib import Path

from jointnull.workflow.job import job
from jointnull.workflow.stages import adjust_table

with job(snakemake.log[0], snakemake.wildcards.analysis):
    folder = Path(snakemake.output[0]).parent
    path = snakemake.params.braced.get("pvalues") or snakemake.input.pvalues
    adjust_table(path, snakemake.params.source, snakemake.params.settings, folder)
