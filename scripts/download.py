from jointnull.io.download import download
from jointnull.workflow.job import job

with job(snakemake.log[0]):
    download(snakemake.params.url, snakemake.output[0])
