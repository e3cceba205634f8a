"""What sets add to the one command, each in a new process."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.processes import COMMAND, call
from benchmarks.timing import Figure, at_most, in_turns, memory
from studies.data import FOLDER

MANY = 18_000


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
        peak = call([*command, "--sets", str(Path(folder, "many.gmt"))]).peak
    return [
        at_most("`jointnull analyze` on airway with 3,250 GO terms", taken["sets"], "without", taken["genes"], 4 / 3),
        memory(f"the same with {MANY:,} synthetic sets of 20 to 400 tested genes", peak, 1),
    ]
