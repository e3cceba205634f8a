from pathlib import Path

from jointnull.workflow.exports import export_result
from jointnull.workflow.job import job

with job(snakemake.log[0], snakemake.wildcards.analysis):
    folder, given = Path(snakemake.input.result[0]).parent, snakemake.params
    export_result(folder, snakemake.wildcards.file, bool(snakemake.input.sets), given.citation, given.synthetic)
