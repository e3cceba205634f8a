"""The job that writes a result in a form to publish."""

from pathlib import Path

from jointnull._util.files import write_text
from jointnull.report.exports import publish
from jointnull.result.folder import read_result
from jointnull.settings.analysis import RESULT_EXPORTS
from jointnull.workflow.leftovers import export_output, exported_figures
from jointnull.workflow.receipts import keep_receipt


def export_result(folder: Path, file: str, with_sets: bool, citation: str | None, synthetic: bool) -> None:
    """`file` is the job's output within the result's folder. For the figures it lists them, and earlier ones go."""
    kind, output = next(kind for kind in RESULT_EXPORTS if export_output(kind) == file), folder / file
    for earlier in exported_figures(folder) if kind == "figures" else ():
        earlier.unlink()
    written = publish(read_result(folder, with_sets), kind, folder / RESULT_EXPORTS[kind], citation, synthetic)
    if output not in written:
        write_text(output, "".join(f"{path.name}\n" for path in written))
    for path in {output, *written}:
        keep_receipt(path)
