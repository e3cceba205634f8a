"""The commands on Golub's leukaemia data, from start to report, each in a new process."""

import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

from benchmarks.processes import COMMAND, call
from benchmarks.timing import Figure, at_most, in_turns
from studies.data import FOLDER

ROOT = Path(__file__).resolve().parent.parent
EARLIER = "179db4b"  # version 0.1.0
FILES = {
    key: str(FOLDER / "golub-gct" / f"all_aml_test.{end}") for key, end in (("features", "gct"), ("samples", "cls"))
}
IMPORTS = [sys.executable, "-c", "import pandas, scipy.stats, numba, matplotlib.pyplot"]


def run() -> list[Figure]:
    if not Path(FILES["features"]).is_file():
        sys.exit(f"This benchmark needs Golub's data: {FILES['features']}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", EARLIER])
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        (folder / "golub.yaml").write_text(yaml.safe_dump({"analyses": {"golub": FILES}}))
        analyze, workflow = [*COMMAND, "analyze", *FILES.values()], [*COMMAND, "run", str(folder / "golub.yaml")]
        taken = in_turns(  # the best of several, so not the round that compiles
            {
                "imports": lambda: call(IMPORTS),
                "analyze": lambda: call(analyze),
                "workflow": lambda: call(workflow),
                "earlier": lambda: call(workflow, PYTHONPATH=str(folder / "src")),
            }
        )
    libraries = "importing pandas, scipy.stats, numba and pyplot"
    return [
        at_most("`jointnull analyze` on Golub, report included", taken["analyze"], libraries, taken["imports"], 3),
        at_most("`jointnull run` on Golub, report included", taken["workflow"], "version 0.1.0", taken["earlier"], 0.7),
    ]
