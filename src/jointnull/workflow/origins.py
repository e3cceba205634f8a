"""What makes Snakemake rebuild a result when the content of its inputs, the user's code or the version changes.

Snakemake goes by dates, and by the names of a job's inputs. So jobs get a further input, a mark: a small file that is
named by a digest of all three. A new mark has both another name and a later date.
"""

import uuid
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from jointnull._util.files import read_json, stamp, write_text
from jointnull._util.user_functions import FUNCTION_KEYS, code_digests, is_edited
from jointnull.errors import InputError
from jointnull.settings.config import Config
from jointnull.workflow.config import Inputs
from jointnull.workflow.receipts import STATE, digest

ORIGIN_FILE = "inputs.json"


@dataclass(frozen=True)
class Marks:
    """Only the process that plans the run `looks` at the files. One that runs a given job needs no marks."""

    config: Config
    inputs: Inputs
    looks: bool

    def of_data(self, name: str) -> list[str]:
        """Returns the mark for all that follows from an analysis's files and its statistic."""
        if not self.looks:
            return []
        paths, analysis, results = self.inputs.data[name], self.config.analyses[name], self.inputs.site.results
        mark = _mark("data", str(results / name), self._contents(paths), code_digests(analysis.function))
        record = results / name / ("run.json" if analysis.pvalues else f"work/{ORIGIN_FILE}")
        if _contradicts(record, paths, analysis.function) and record.stat().st_mtime >= mark.stat().st_mtime:
            write_text(mark, uuid.uuid4().hex)  # Snakemake passes over a new date if the content is the same
        return [str(mark)]

    def of_code(self, settings: object, keys: Iterable[str] = FUNCTION_KEYS) -> list[str]:
        """Returns the mark for what calls the functions that these keys name."""
        if not self.looks:
            return []
        return [str(_mark("code", [code_digests(getattr(settings, key, None)) for key in keys]))]

    def of_sets(self, name: str) -> list[str]:
        paths = self.inputs.sets[name]
        return [str(_mark("sets", self._contents(paths)))] if self.looks and paths else []

    def of_report(self) -> list[str]:
        return [str(_mark("report", self._contents(self.inputs.truths)))] if self.looks else []

    def _contents(self, paths: Mapping[str, str]) -> dict[str, str]:
        return {key: digest(path) for key, path in paths.items() if self.inputs.goes_by_content(path)}


def _mark(*origin: object) -> Path:
    path = STATE / "marks" / stamp(*origin)[:32]
    if not path.exists():
        write_text(path, "")
    return path


def _contradicts(record: Path, paths: Mapping[str, str], function: str | None) -> bool:
    """Says whether the files are not those that were read. This finds a replaced download, or results from
    elsewhere."""
    try:
        read = read_json(record)["inputs"]
    except (InputError, KeyError, TypeError):
        return False
    present = {key: path for key, path in paths.items() if key in read and Path(path).is_file()}
    return is_edited(function, read) or any(read[key]["sha256"] != digest(path) for key, path in present.items())
