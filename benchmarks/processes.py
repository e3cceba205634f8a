"""Commands as new processes, with their time and their peak memory."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

COMMAND = [sys.executable, "-m", "jointnull"]
# A process of its own, because the peak of a process's descendants can't be reset, and starts from its parent's.
_WATCHED = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=sys.stderr);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


class Finished(NamedTuple):
    seconds: float
    peak: float  # GiB, of the largest process
    said: str


def call(command: list[str], folder: Path | None = None, **more: str) -> Finished:
    """Runs in this folder, or in an empty one. An installed package has its bytecode, so these may write theirs."""
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"} | more
    with tempfile.TemporaryDirectory() as empty:
        (place := folder or Path(empty)).mkdir(exist_ok=True)
        start, watched = time.perf_counter(), [sys.executable, "-S", "-c", _WATCHED, *command]
        done = subprocess.run(watched, cwd=place, env=environment, capture_output=True, text=True)
        taken = time.perf_counter() - start
    if done.returncode:
        raise RuntimeError(done.stderr)
    return Finished(taken, int(done.stdout) / 2**20, done.stderr)
