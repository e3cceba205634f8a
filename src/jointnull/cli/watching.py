"""Snakemake at work, as `jointnull run` shows it: progress, then the findings or what went wrong."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from jointnull.cli.terminal import Bar, complain, heading, progress_bar, table
from jointnull.errors import InputError
from jointnull.workflow.messages import LISTENING, heard

RUN_LOG = "snakemake.log"  # beside those of the jobs
LAST_LINES = 40
ROWS_OF_ONE, ROWS_OF_SEVERAL, MOST_WITH_ROWS = 10, 5, 4
_DOING = {
    "download": "Downloading",
    "read_and_binarize": "Reading",
    "observe": "Testing",
    "null_shard": "Resampling",
    "pass_shard": "Resampling",
    "apply_procedures": "Adjusting",
    "test_sets": "Testing the sets",
    "adjust_pvalues": "Adjusting",
    "calibration_shard": "Calibrating",
    "simulation_shard": "Simulating",
    "report": "Writing the report",
}


class _Run:
    def __init__(self, bar: Bar) -> None:
        self.bar, self.doing, self.steps = bar, "Planning", (0, 0)
        self.lines: list[str] = []  # Snakemake's own
        self.errors: list[str] = []
        self.outline: dict[str, Any] = {}
        self.log: Path | None = None
        self._remarks: set[str] = set()
        self._logged = 0

    def read(self, line: str) -> None:
        if message := heard(line):
            self._take(message)
        else:
            self.lines.append(line)
        self.bar.show(self.doing, self.steps[0], self.steps[1] or None)
        self._keep_log()

    def _take(self, message: dict[str, Any]) -> None:
        kind, text = message["kind"], message["text"].strip()
        if kind == "outline":
            self.outline, self.log = message, Path(message["folder"], "logs", RUN_LOG)
        elif kind == "steps":
            self.steps = message["done"], message["total"]
        elif kind == "rule":
            self.doing = _DOING.get(message["name"], self.doing)
        elif kind == "error":
            self.errors.append(text)
        elif kind == "progress" and sys.stderr.isatty():
            self.doing = text.removeprefix("logs/")
        elif text not in self._remarks:
            self._remarks.add(text)
            self.bar.remark(text)

    def _keep_log(self) -> None:
        """A run that had nothing to do leaves the last one's."""
        if self.log and not self.outline["idle"]:
            with suppress(OSError):  # a full disk is reported by the job that meets it
                self.log.parent.mkdir(exist_ok=True)
                with self.log.open("a" if self._logged else "w", encoding="utf-8") as file:
                    file.writelines(self.lines[self._logged :])
                self._logged = len(self.lines)


def watch(command: list[str]) -> int:
    """Returns Snakemake's exit status. Its standard output, where listings and graphs go, is left alone."""
    environment = os.environ | {LISTENING: "1"}
    with (
        subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, text=True, errors="replace") as snakemake,
        _passing_on_signals(snakemake) as stopped,
        progress_bar("Planning", time_left=False) as bar,
    ):
        run = _Run(bar)
        for line in snakemake.stderr or ():
            run.read(line)
        status = snakemake.wait()
    if stopped.is_set():
        complain("Stopped. Run the same command to go on.")
        status = status or 1
    elif run.errors:
        complain("\n\n".join(dict.fromkeys(run.errors)))
    elif not run.outline or (status and run.outline["idle"]):
        complain("".join(run.lines).rstrip("\n"))
    elif status:
        complain("".join(run.lines[-LAST_LINES:]))
        complain(f"Error: the workflow failed. All of Snakemake's output is in {_near(run.log)}.")
    else:
        _conclude(**run.outline)
    return status if status >= 0 else 128 - status


@contextmanager
def _passing_on_signals(snakemake: "subprocess.Popen[str]") -> Iterator[threading.Event]:
    """Snakemake must be heard out while it cancels its jobs. The terminal's Ctrl-C reaches it by itself."""
    stopped = threading.Event()

    def note(number: int, _: object) -> None:
        stopped.set()
        if number != signal.SIGINT:
            snakemake.send_signal(number)

    earlier = {number: signal.signal(number, note) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stopped
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def _near(path: Path | None) -> str:
    return str(path.relative_to(Path.cwd()) if path and path.is_relative_to(Path.cwd()) else path)


def _conclude(folder: str, analyses: list[str], outputs: list[str], idle: bool, **_: Any) -> None:
    from jointnull.cli.findings import show_choices, show_findings, show_outcomes, show_sets, show_warnings
    from jointnull.result.folder import read_result

    if idle:
        complain("Nothing to be done: the results are up to date.")
    names = [name for name in analyses if f"results/{name}/results.tsv" in outputs]
    rows = ROWS_OF_ONE if len(names) == 1 else ROWS_OF_SEVERAL if len(names) <= MOST_WITH_ROWS else 0
    for name in names:
        try:
            record = read_result(Path(folder, "results", name))
        except InputError as error:  # the user may have edited it
            complain(f"Warning: {error}")
            continue
        show_choices(record, f"{name}: chosen")
        show_warnings(record.warnings, f"{name}: warnings")
        show_findings(record.of_family(), f"{name}: findings", rows)
        show_outcomes(record, f"{name}: outcomes", rows)
        show_sets(record, f"{name}: sets", rows)
    tables = sorted(path for path in outputs if path.endswith(".tsv") and path.count("/") == 2)  # not those in work/
    files = [Path(folder, path) for path in (*tables, *(path for path in outputs if path.endswith(".html")))]
    if files := [path for path in files if path.exists() and path.parent.name != "downloads"]:
        heading("Results")
        table([[_near(path), "the report: open it in a browser" if path.suffix == ".html" else ""] for path in files])
