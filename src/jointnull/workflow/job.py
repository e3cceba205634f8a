"""What every job does around its work: keep a log, and end bad input with a message. And the lock on a run."""

import hashlib
import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from jointnull._util import progress
from jointnull._util.files import read_json, write_json
from jointnull._util.folders import take_lock
from jointnull.errors import InputError
from jointnull.workflow.messages import tell
from jointnull.workflow.receipts import STATE, entry_for

ERRORS = "errors"  # where the workflow remembers the messages with which jobs have stopped
log = logging.getLogger("jointnull")


class _Terminal(logging.Handler):
    def __init__(self, job_name: Path) -> None:
        super().__init__()
        self.job_name = job_name

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if message == progress.COMPILING:
            tell("remark", message)
        else:
            tell("progress", f"{self.job_name}: {message}")


@contextmanager
def job(log_path: str, analysis: str = "") -> Iterator[None]:
    logging.raiseExceptions = False  # a full disk is reported below, once
    logging.basicConfig(filename=log_path, filemode="w", encoding="utf-8", format="%(message)s")
    log.setLevel(logging.INFO)
    logging.captureWarnings(True)
    progress.log.addHandler(_Terminal(Path(log_path).with_suffix("")))
    entry_for(log_path, ERRORS).unlink(missing_ok=True)
    started = time.monotonic()
    try:
        yield
    except (InputError, MemoryError) as error:
        text = (
            "there is not enough memory. Use fewer cores, or a larger machine."
            if isinstance(error, MemoryError)
            else error
        )
        message = f"Error: {analysis + ': ' if analysis else ''}{text}"
        if not _recorded(message, log_path):
            tell("error", message)
        sys.exit(1)
    except Exception:
        log.exception("Unexpected failure")
        raise
    log.info("Done in %.1f s", time.monotonic() - started)


def _recorded(message: str, log_path: str) -> bool:
    """The workflow ends by showing such messages, but a full disk can't hold one."""
    log.info(message)
    try:
        write_json(entry_for(log_path, ERRORS), {"log": str(Path(log_path).absolute()), "text": message})
    except (OSError, InputError):
        return False
    return True


def input_errors(folder: Path, logs: Path, since: float) -> list[str]:
    """Returns the messages with which the jobs that log here have stopped since a time."""
    found = []
    for path in (folder / STATE / ERRORS).glob("*.json"):
        with suppress(OSError, InputError):
            found += [read_json(path)] if path.stat().st_mtime >= since else []
    own = sorted((error["log"], error["text"]) for error in found if Path(error["log"]).is_relative_to(folder / logs))
    return list(dict.fromkeys(text for _, text in own))


@cache
def lock_results(results: Path) -> None:
    """One run at a time writes to a folder of results."""
    name = "" if results == Path("results") else "-" + hashlib.sha256(bytes(results.resolve())).hexdigest()[:16]
    take_lock(Path(f".snakemake/jointnull{name}.lock"))
