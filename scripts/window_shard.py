from pathlib import Path

from jointnull.workflow.job import job
from jointnull.workflow.shards import write_window_shard

with job(snakemake.log[0], snakemake.wildcards.analysis):
    work = Path(snakemake.input.dataset).parent
    shard, shards = int(snakemake.wildcards.shard) - 1, int(snakemake.wildcards.shards)
    write_window_shard(snakemake.params.settings, work, shard, shards, snakemake.threads, Path(snakemake.output[0]))
