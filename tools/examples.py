"""The manual's code blocks, and the public files that its worked studies start from."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from verification.association import DEBIAN_EXAMPLES, MICE, gemma_examples
from verification.cis import GEUVADIS

ROOT = Path(__file__).resolve().parent.parent
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
WORKED_STUDIES = ("hiv", "airway", "mice", "qtl")


def page_of(study: str) -> Path:
    return ROOT / "docs" / f"{study}.md"


def copy_public_files(study: str, real_data: Path, folder: Path) -> None:
    """In place of the page's download, and under the same names. Raises FileNotFoundError if there is no copy."""
    gemma = gemma_examples(real_data) or DEBIAN_EXAMPLES
    airway = real_data / "airway-counts"
    sources = {
        "hiv": {"PI_DATA.txt": real_data / "hivdb-2006" / "PI.txt"},
        "airway": {name: airway / name for name in ("airway_rawcounts.csv", "airway_metadata.csv")},
        "mice": {name: gemma / name for name in (f"{MICE}.{ending}.gz" for ending in ("bed", "bim", "fam"))},
        "qtl": {GEUVADIS.name: GEUVADIS},
    }
    for name, source in sources[study].items():
        shutil.copyfile(source, folder / name)


def run_commands(code: str, folder: Path) -> str:
    """All that they print, with this Python's `jointnull`."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-ec", code], cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True, check=False
    )
    if done.returncode:
        raise RuntimeError(f"{code}failed:\n{done.stdout}{done.stderr}")
    return done.stdout + done.stderr
