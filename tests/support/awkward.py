"""A result whose labels would break a careless page or plot."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import jointnull as jn

AWKWARD_LABELS = [
    "<b>bold</b>",
    "</script><!--<script>",
    "$x^2$ & $\\nonsense",
    "=1+1",
    'say "a"\tb',
    "001",
    "NA",
    "__proto__",
    "遺伝子",
    "long" * 40,
]


SETTINGS = {
    "resampling": "bootstrap",
    "resamples": 400,
    "procedures": ["sd_maxt", "aug_gfwer", "eb_tppfp", "adaptive_bh"],
    "alpha": [0.05, 0.1],
    "k": 2,
    "intervals": True,
}


@pytest.fixture(scope="session")
def result():
    """120 synthetic features. The first 40 have effects that fade from large to none, and the last is constant."""
    random = np.random.default_rng(1)
    labels = [*AWKWARD_LABELS, *(f"gene{i}" for i in range(len(AWKWARD_LABELS), 120))]
    group = pd.Series(["<i>ctrl</i>"] * 30 + ["treated"] * 30, name="<u>arm</u>")
    values = random.normal(size=(60, 120))
    values[30:, :40] += np.linspace(2.5, 0.3, 40)
    values[:, -1] = 1.0
    result = jn.analyze(pd.DataFrame(values, columns=labels), group, threads=1, **SETTINGS)
    result.details = replace(
        result.details, regions=np.repeat(["$a$", "<b>"], 60), positions=np.tile(np.arange(1, 61), 2)
    )
    result.facts.dropped["samples without an outcome"] = 3
    result.warnings.append("The label '<b>bold</b>' repeats. Set `min_carriers`.")
    return result
