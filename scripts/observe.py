from pathlib import Path

from jointnull.workflow.job import job
from jointnull.workflow.stages import observe_statistics

with job(snakemake.log[0], snakemake.wildcards.analysis):
    observe_statistics(snakemake.params.settings, Path(snakemake.input.dataset).parent, snakemake.threads)
