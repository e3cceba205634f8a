from pathlib import Path

from jointnull.workflow.job import job
from jointnull.workflow.stages import read_inputs

with job(snakemake.log[0], snakemake.wildcards.analysis):
    work = Path(snakemake.output.dataset).parent
    read_inputs(dict(snakemake.input.items()), snakemake.params.source, snakemake.params.preparation, work)
