"""Tables are written as pandas writes them."""

import io

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from jointnull.io.tables import dump_table, guarded

TEXT = st.text(st.sampled_from("ab1 =+-@'\"\t\né,"), max_size=5)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(
        st.tuples(st.floats(), st.floats(-2, 2), st.integers(-(2**62), 2**62), st.booleans(), TEXT, st.none() | TEXT)
    )
)
def test_every_cell_is_spelled_as_by_pandas(rows):
    kinds = {"=any": float, "small": float, "whole": np.int64, "flag": bool, "text": object, "gappy": object}
    table, written = pd.DataFrame(rows, columns=list(kinds)).astype(kinds), io.BytesIO()
    dump_table(table, written)
    safe = table.assign(**{name: table[name].map(guarded, na_action="ignore") for name in ("text", "gappy")})
    assert written.getvalue().decode() == safe.rename(columns=guarded).to_csv(
        sep="\t", index=False, lineterminator="\n"
    )
