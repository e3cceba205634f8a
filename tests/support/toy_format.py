"""A new format, as one module and one entry: JSON with the features' values, and the samples' groups."""

import json

import numpy as np
import pandas as pd

from jointnull._util.arrays import MatrixRows
from jointnull.data.features import FeatureSet
from jointnull.io.registry import FormatEntry
from jointnull.io.sample_sheets import embedded_sheet
from jointnull.io.table_files import table_from_frame
from jointnull.io.text import read_text

ENTRY = FormatEntry(
    "toy",
    "support.toy_format:read_values",
    "a toy study in JSON",
    samples="support.toy_format:read_groups",
    options=(),
    start=rb'\{"values"',
)


def read_values(source):
    study = json.loads(read_text(source.path, source.notices))
    return FeatureSet(
        MatrixRows(np.array(list(study["values"].values()))), list(study["values"]), list(study["groups"])
    )


def read_groups(source):
    groups = pd.Series(json.loads(read_text(source.path, source.notices))["groups"], name="group")
    return embedded_sheet(table_from_frame(str(source.path), groups.to_frame()), None, source.notices)
