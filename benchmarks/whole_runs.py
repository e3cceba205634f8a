"""What a user waits for, start-up included."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.timing import Figure, within
from jointnull._util.files import WORKFLOW_ROOT

ANALYSIS = """
import numpy as np, jointnull as jn
jn.analyze(np.random.default_rng(1).normal(size=(100, 20_000)), np.arange(100) >= 45, resampling="permutation")
"""
COMMAND = [sys.executable, "-m", "jointnull"]


def timed(command: list[str], folder: Path | str, **environment: str) -> float:
    Path(folder).mkdir(exist_ok=True)
    start = time.perf_counter()
    done = subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return time.perf_counter() - start


def run() -> list[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder, script = Path(name), [sys.executable, "-c", ANALYSIS]
        cache = {"NUMBA_CACHE_DIR": str(folder / "cache")}
        first, later = timed(script, folder, **cache), timed(script, folder, **cache)
        cache = {"NUMBA_CACHE_DIR": str(folder / "cache of the demo")}
        demo = timed([*COMMAND, "run", str(WORKFLOW_ROOT / "config" / "config.yaml")], folder / "demo", **cache)
        timed([*COMMAND, "init", "cohort"], folder)
        cohort = timed([*COMMAND, "run", "config.yaml"], folder / "cohort", **cache)
    return [
        Figure("a new Python process: Welch permutation `sd_maxt`, 20,000 features", f"{later:.1f} s", ""),
        Figure("the same, the first time: it compiles", f"{first:.1f} s", ""),
        within("the workflow for one cohort analysis, report included", cohort, 30),
        within("all of `make run`, the first time: it compiles", demo, 180),
    ]
