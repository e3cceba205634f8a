from pathlib import Path

from jointnull.report.page import write_report
from jointnull.workflow.config import parse_config
from jointnull.workflow.job import job

with job(snakemake.log[0]):
    page = Path(snakemake.output.page)
    truths = dict(zip(snakemake.params.truths, snakemake.input.truths, strict=True))
    write_report(parse_config(snakemake.params.config), page.parent, truths, page)
