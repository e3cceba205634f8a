"""What a user waits for, start-up included."""

import tempfile
from pathlib import Path

from benchmarks.processes import COMMAND, call
from benchmarks.timing import Figure, within
from jointnull._util.files import WORKFLOW_ROOT


def run() -> list[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cache = {"NUMBA_CACHE_DIR": str(folder / "cache of the demo")}
        demo = call([*COMMAND, "run", str(WORKFLOW_ROOT / "config" / "config.yaml")], folder / "demo", **cache).seconds
        call([*COMMAND, "init", "cohort"], folder)
        cohort = call([*COMMAND, "run", "config.yaml"], folder / "cohort", **cache).seconds
    return [
        within("the workflow for one cohort analysis, report included", cohort, 30),
        within("all of `make run`, the first time: it compiles", demo, 180),
    ]
