from jointnull.workflow.job import job
from jointnull.workflow.studies import write_simulation_shard

with job(snakemake.log[0], snakemake.wildcards.study):
    shard, shards = int(snakemake.wildcards.shard) - 1, int(snakemake.wildcards.shards)
    write_simulation_shard(snakemake.wildcards.study, snakemake.params.settings, shard, shards, snakemake.output[0])
