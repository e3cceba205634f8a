"""What sets add to the one command, each in a new process."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.commands import call
from benchmarks.timing import Figure, at_most, in_turns
from benchmarks.whole_runs import COMMAND
from studies.data import FOLDER

MANY = 18_000
# Runs a command, and prints its peak memory in KiB.
PEAK = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)"""


def run() -> list[Figure]:
    files = [FOLDER / "airway-counts" / name for name in ("airway_rawcounts.csv", "airway_metadata.csv")]
    command = [*COMMAND, "analyze", *map(str, files), "--outcome", "dex", "--covariates", "celltype"]
    processes = str(FOLDER / "gene-sets" / "human_go_bp_ensembl.gmt.gz")
    taken = in_turns({"genes": lambda: call(command), "sets": lambda: call([*command, "--sets", processes])})
    random, genes = np.random.default_rng(0), [line.partition(",")[0] for line in files[0].read_text().splitlines()[1:]]
    with tempfile.TemporaryDirectory() as folder:
        members = (random.choice(len(genes), int(size), False) for size in np.geomspace(80, 1500, MANY))
        lines = ("\t".join([f"set {number}", "", *(genes[row] for row in own)]) for number, own in enumerate(members))
        Path(folder, "many.gmt").write_text("\n".join(lines))
        said = call([sys.executable, "-c", PEAK, *command, "--sets", str(Path(folder, "many.gmt"))])
    peak = int(said.split()[-1]) / 2**20
    return [
        at_most("`jointnull analyze` on airway with 3,250 GO terms", taken["sets"], "without", taken["genes"], 4 / 3),
        Figure(
            f"the same with {MANY:,} synthetic sets of 20 to 400 tested genes",
            f"{peak:.2f} GiB",
            "",
            "at most 1 GiB",
            peak <= 1,
        ),
    ]
