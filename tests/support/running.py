"""Running the command and the workflow as a user does."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import yaml

ROOT = Path(__file__).resolve().parents[2]
COMMAND = [sys.executable, "-m", "jointnull"]
ENVIRONMENT = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def jointnull(*arguments, folder=None, succeeds=True):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], cwd=folder, env=ENVIRONMENT, capture_output=True, text=True, timeout=900
    )
    assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
    return done


def write_config(folder, analyses, **top):
    Path(folder).mkdir(parents=True, exist_ok=True)
    (Path(folder) / "config.yaml").write_text(yaml.safe_dump({"analyses": analyses, **top}, sort_keys=False))


def run_workflow(folder, analyses, *options, succeeds=True, **top):
    write_config(folder, analyses, **top)
    return jointnull("run", "config.yaml", *options, folder=folder, succeeds=succeeds)


def results_of(folder, analysis):
    path = Path(folder) / "results" / analysis / "results.tsv"
    text = dict.fromkeys(["id", "note", "mutation", "baseline"], str)
    return pd.read_csv(path, sep="\t", converters=text, float_precision="round_trip").set_index("id")
