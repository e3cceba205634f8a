"""An interaction, a threshold and repeated measures: each by the one command, beside a peer."""

import shutil
import subprocess
import tempfile
from io import BytesIO
from pathlib import Path

import numpy as np
import pandas as pd

from studies.data import FOLDER
from studies.fields import by_command, row

HMP2 = "hmp2-microbiome", "HMP2_taxonomy.tsv", "HMP2_metadata.tsv"
DYSBIOSIS = "--outcome dysbiosis_binary --covariates antibiotics,diagnosis,age --subjects subject"


def _by_r(study: str, folder: Path) -> pd.Series:
    script = Path(__file__).with_suffix(".R")
    done = subprocess.run(["Rscript", script, study, folder], check=True, capture_output=True)
    return pd.read_csv(BytesIO(done.stdout)).iloc[:, 0]


def _dysbiosis() -> str:
    """The peer gets the values that we tested."""
    with tempfile.TemporaryDirectory() as folder:
        result = by_command(*HMP2, DYSBIOSIS, Path(folder))
        data = result.opened().dataset
        values = pd.DataFrame(data.rows.take(np.arange(len(data.feature_ids))).T, data.sample_ids)
        values.to_csv(Path(folder, "values.csv"))
        shutil.copy(FOLDER / HMP2[0] / HMP2[2], Path(folder, "samples.tsv"))
        return row(
            "HMP2, dysbiosis given antibiotics, diagnosis and age",
            result.table,
            "`lmerTest`",
            _by_r("hmp2", Path(folder)),
        )


def table() -> str:
    files = "mammary-counts", "GSE60450_Lactation-GenewiseCounts.txt", "targets.txt"
    mammary = by_command(*files, "--formula ~CellType*Status --terms CellType:Status").table
    options = "--outcome dex --covariates celltype --min-effect 0.585"
    airway = by_command("airway-counts", "airway_rawcounts.csv", "airway_metadata.csv", options).table
    rows = [
        row("mammary, `CellType:Status`", mammary, "limma", _by_r("mammary", FOLDER / files[0])),
        row("airway, beyond 1.5-fold", airway, "limma's `treat`", _by_r("airway", FOLDER / "airway-counts")),
        _dysbiosis(),
    ]
    return "\n".join(["| Study | FWER | FDR | Peer | with Holm | with BH |", "|---|---|---|---|---|---|", *rows])
