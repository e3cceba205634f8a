from pathlib import Path

from jointnull.workflow.job import job
from jointnull.workflow.shards import conclude_windows

with job(snakemake.log[0], snakemake.wildcards.analysis):
    work, folder = Path(snakemake.input.dataset).parent, Path(snakemake.output[0]).parent
    conclude_windows(snakemake.params.settings, work, snakemake.input.shards, snakemake.threads, folder)
