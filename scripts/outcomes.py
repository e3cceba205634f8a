from pathlib import Path

from jointnull.result.folder import read_result, write_outcomes
from jointnull.workflow.job import job
from jointnull.workflow.receipts import keep_receipt

with job(snakemake.log[0], snakemake.wildcards.analysis):
    table = Path(snakemake.output[0])
    write_outcomes(read_result(table.parent, with_sets=False), table)
    keep_receipt(table)
