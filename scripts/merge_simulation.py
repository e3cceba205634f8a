from jointnull.workflow.job import job
from jointnull.workflow.studies import merge_simulation

with job(snakemake.log[0], snakemake.wildcards.study):
    merge_simulation(snakemake.wildcards.study, snakemake.params.settings, snakemake.input.shards, snakemake.output[0])
