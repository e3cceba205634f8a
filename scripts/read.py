from pathlib import Path

from jointnull.workflow.job import job
from jointnull.workflow.stages import read_inputs

with job(snakemake.log[0], snakemake.wildcards.analysis):
    work = Path(snakemake.output.dataset).parent
    paths = {key: path for key, path in snakemake.input.items() if key != "mark"} | snakemake.params.braced
    read_inputs(paths, snakemake.params.source, snakemake.params.preparation, work, snakemake.params.function)
