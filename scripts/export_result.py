from pathlib import Path

from jointnull._util.files import write_text
from jointnull.report.exports import publish
from jointnull.result.folder import read_result
from jointnull.settings.analysis import RESULT_EXPORTS
from jointnull.workflow.job import job
from jointnull.workflow.leftovers import export_output, exported_figures
from jointnull.workflow.receipts import keep_receipt

with job(snakemake.log[0], snakemake.wildcards.analysis):
    folder, output = Path(snakemake.input.result[0]).parent, Path(snakemake.output[0])
    kind = next(kind for kind in RESULT_EXPORTS if export_output(kind) == snakemake.wildcards.file)
    for earlier in exported_figures(folder) if kind == "figures" else ():
        earlier.unlink()
    result = read_result(folder, with_sets=bool(snakemake.input.sets))
    files = publish(result, kind, folder / RESULT_EXPORTS[kind], snakemake.params.citation, snakemake.params.synthetic)
    if output not in files:
        write_text(output, "".join(f"{file.name}\n" for file in files))
    for file in {output, *files}:
        keep_receipt(file)
