"""Running other programs on the same work, and checking that their answers agree with ours."""

import os
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jointnull._util.arrays import Array

HERE = Path(__file__).resolve().parent
PYTHON = os.environ.get("PEERS_PYTHON", str(HERE.parent / ".venv-peers" / "bin" / "python"))
MT_MAXT = """
suppressMessages(library(multtest))
x <- matrix(readBin("x", "double", {m} * {n}), {m}, {n}); groups <- scan("groups", quiet = TRUE)
time <- system.time(capture.output(r <- mt.maxT(x, groups, test = "t", B = {resamples})))[["elapsed"]]
write.csv(data.frame(r[order(r$index), ], time), "answer.csv")
"""


@dataclass(frozen=True)
class Answer:
    seconds: float
    statistic: Array
    adjusted: Array
    resamples: int

    def among(self, rows: Array) -> "Answer":
        return Answer(self.seconds, self.statistic[rows], self.adjusted[rows], self.resamples)

    def check(self, statistic: Array, adjusted: Array, resamples: int, precision: float = 1e-4) -> None:
        """Statistics to the peer's precision, and adjusted p-values to five Monte Carlo errors."""
        ours, theirs = np.asarray(adjusted), self.adjusted
        np.testing.assert_allclose(np.abs(self.statistic), np.abs(statistic), rtol=precision, atol=precision)
        variance = (ours + theirs) / 2 * (1 - (ours + theirs) / 2) * (1 / resamples + 1 / self.resamples)
        np.testing.assert_array_less(np.abs(ours - theirs), 5 * np.sqrt(variance) + 3 / min(resamples, self.resamples))


def python_peer(name: str, x: Array, groups: Array, resamples: int, **more: Any) -> Answer:
    with tempfile.TemporaryDirectory() as folder:
        np.savez(Path(folder, "work.npz"), x=x, groups=groups, resamples=resamples, **more)
        subprocess.run([PYTHON, "-I", HERE / "peer_runner.py", name, "work.npz", "answer.npz"], cwd=folder, check=True)
        answer = dict(np.load(Path(folder, "answer.npz")))
    return Answer(float(answer["seconds"]), answer["statistic"], answer["adjusted"], resamples)


def mt_maxt(x: Array, groups: Array, resamples: int) -> Answer:
    with tempfile.TemporaryDirectory() as folder:
        x.tofile(Path(folder, "x"))
        np.savetxt(Path(folder, "groups"), groups, fmt="%d")
        script = MT_MAXT.format(m=x.shape[1], n=len(x), resamples=resamples)
        subprocess.run(["Rscript", "-"], input=script, text=True, cwd=folder, check=True)
        answer = pd.read_csv(Path(folder, "answer.csv"))
    return Answer(answer["time"][0], answer["teststat"].to_numpy(), answer["adjp"].to_numpy(), resamples)


def plink(prefix: Path, resamples: int, quantitative: bool, repeats: int = 1) -> Answer:
    """The statistic is t for a quantitative trait, and the root of the trend test's chi-square otherwise."""
    test = ["--assoc", f"mperm={resamples}"] if quantitative else ["--model", "trend-only", f"mperm={resamples}"]
    command = ["plink1.9", "--bfile", str(prefix), *test, "--allow-no-sex", "--threads", "2", "--out", str(prefix)]
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        times.append(time.perf_counter() - start)
    tests, maxima = ("qassoc", "qassoc.mperm") if quantitative else ("model", "model.trend.mperm")
    table, adjusted = (pd.read_csv(f"{prefix}.{ending}", sep=r"\s+") for ending in (tests, maxima))
    statistic = table["T"] if quantitative else np.sqrt(table["CHISQ"])
    return Answer(min(times), statistic.to_numpy(), adjusted["EMP2"].to_numpy(), resamples)
