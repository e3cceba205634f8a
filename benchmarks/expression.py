"""Rotation of a small expression study against the permutation of a large one."""

import numpy as np
import pandas as pd

import jointnull as jn
from benchmarks.timing import Figure, at_most, in_turns


def run() -> list[Figure]:
    random = np.random.default_rng(0)
    spreads = np.sqrt(4 / random.chisquare(4, 20_000))
    small, large = (random.normal(size=(samples, 20_000)) * spreads for samples in (12, 100))
    sheet = pd.DataFrame({"group": np.arange(12) % 2, "age": random.normal(size=12)})
    times = in_turns(
        {
            "rotation": lambda: jn.analyze(small, sheet["group"], test="t_moderated"),
            "welch": lambda: jn.analyze(large, np.arange(100) < 45, test="t_welch", resampling="permutation"),
            "covariates": lambda: jn.analyze(small, sheet["group"], covariates=sheet["age"], test="t_moderated"),
            "formula": lambda: jn.analyze(small, sheet, formula="~ age + C(group)", test="t_moderated"),
        }
    )
    work = "`t_moderated`: 20,000 synthetic genes, 12 samples, 10,000 rotations"
    return [
        at_most(work, times["rotation"], "Welch's permutation of 100 samples", times["welch"], 1),
        at_most("the same with a covariate, as a formula", times["formula"], "`covariates`", times["covariates"], 1.2),
    ]
