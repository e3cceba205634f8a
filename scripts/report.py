from pathlib import Path

from jointnull.report.page import write_workflow_report
from jointnull.workflow.config import parse_config
from jointnull.workflow.job import job
from jointnull.workflow.leftovers import replacing_figures
from jointnull.workflow.receipts import keep_receipt

with job(snakemake.log[0]):
    page = Path(snakemake.output.page)
    with replacing_figures(Path(snakemake.output.listing), Path(snakemake.output.figures)):
        write_workflow_report(parse_config(snakemake.params.config), page.parent, snakemake.params.truths, page)
    keep_receipt(page)
