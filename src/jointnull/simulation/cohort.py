"""A synthetic cohort shaped like the one in the working papers. It describes no real patient."""

from pathlib import Path

import numpy as np
import pandas as pd

from jointnull._util.files import PathLike, write_text
from jointnull.io.tables import write_table

PATIENTS = 317
POSITIONS = [*(f"pr{i}" for i in range(4, 100)), *(f"rt{i}" for i in range(38, 224))]
# Mutations travel together along a pathway: its share of patients, and each position's effect on log capacity.
PATHWAYS = (
    (0.09, {"pr32": -0.9, "pr47": -0.8, "pr46": -0.3, "pr82": 0.0, "pr34": 0.0}),
    (0.20, {"pr90": -0.5, "pr54": -0.4, "pr10": 0.0, "pr71": 0.0, "pr43": 0.0}),
    (0.30, {"rt184": -0.5, "rt41": -0.3, "rt215": 0.0, "rt210": 0.0}),
    (0.15, {"rt103": 0.0, "rt181": 0.0, "rt190": 0.0, "rt101": 0.0}),
)
ON_PATHWAY, OFF_PATHWAY = 0.65, 0.01  # the chance of each of a pathway's mutations


def synthetic_cohort(seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Returns an HIVDB-style table with replication capacity `RC`, and the truth about each position. A `linked`
    position has no effect of its own, but travels with a `planted` one: its association is real."""
    random = np.random.default_rng(seed)
    rates = np.clip(random.lognormal(np.log(0.015), 1.1, len(POSITIONS)), 0.003, 0.35)
    mutated = pd.DataFrame(random.random((PATIENTS, len(POSITIONS))) < rates, columns=POSITIONS)
    truth = pd.DataFrame({"truth": "unrelated", "effect": 0.0}, index=pd.Index(POSITIONS, name="id"))
    for share, effects in PATHWAYS:
        chance = np.where(random.random(PATIENTS) < share, ON_PATHWAY, OFF_PATHWAY)
        for position, effect in effects.items():
            mutated[position] = random.random(PATIENTS) < chance
            if any(effects.values()):
                truth.loc[position] = ["planted" if effect else "linked", effect]
    log_capacity = 4.0 + mutated.to_numpy() @ truth["effect"].to_numpy() + random.normal(0, 0.7, PATIENTS)
    residues = random.choice(list("ACDEFGHIKLMNPQRSTVWY"), len(POSITIONS))
    calls = pd.DataFrame(np.where(mutated, residues, "-"), columns=POSITIONS)
    patients = pd.DataFrame(
        {"SeqID": [f"synthetic{i + 1:03}" for i in range(PATIENTS)], "RC": np.exp(log_capacity).round(3)}
    )
    return pd.concat([patients, calls], axis=1), truth.reset_index()


def write_synthetic_cohort(seed: int, cohort_path: PathLike, truth_path: PathLike) -> None:
    cohort, truth = synthetic_cohort(seed)
    write_text(Path(cohort_path), cohort.to_csv(sep="\t", index=False, lineterminator="\n"))
    write_table(truth_path, truth)
