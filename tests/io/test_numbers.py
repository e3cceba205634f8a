import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jointnull.io.numbers import clean_lines


def read(texts):
    return clean_lines("".join(f"g\t{text}\n" for text in texts).encode(), "\t", ".", 2, 0, [1])


def test_clean_lines_round_as_float_does():
    random = np.random.default_rng(0)
    values = random.normal(size=20_000) * 10.0 ** random.integers(-150, 10, 20_000)
    for spelling in ("{!r}", "{:.18e}", "{:.6g}", "{:+.4f}", "{:.15E}"):
        texts = [spelling.format(value) for value in values.tolist()]
        np.testing.assert_array_equal(read(texts)[0][:, 0], [float(text) for text in texts])


@given(
    st.lists(
        st.from_regex(r"[+-]?[0-9]{0,21}\.?[0-9]{0,21}([eE][+-]?[0-9]{0,3})?|[0-9.eE+ nNaA-]{0,4}", fullmatch=True),
        min_size=20,
    )
)
def test_clean_lines_are_right_or_left_alone(texts):
    for text in [*texts, "9007199254740993", "9999999999999999999"]:  # the first lies halfway between two floats
        if found := read([text]):
            np.testing.assert_equal(found[0][0, 0], np.nan if text.strip().lower() in ("", "na") else float(text))


@pytest.mark.parametrize(
    ("text", "delimiter", "decimal"),
    [
        ('"g1","a, b",1.5,NA\n"g2",c,"2",-3e0\n', ",", "."),
        ("g1;a;1,5;\ng2;c; 2;-3\n", ";", ","),
        ("g1 a 1.5 NaN\ng2 c 2 -3\n", " ", "."),
    ],
)
def test_quotes_decimal_commas_and_skipped_columns(text, delimiter, decimal):
    found = clean_lines(text.encode(), delimiter, decimal, 4, 0, [2, 3])
    assert found.labels == ["g1", "g2"]
    np.testing.assert_array_equal(found.values, [[1.5, np.nan], [2, -3]])


@pytest.mark.parametrize(
    "text", ["g,1\n", "g,1\n2,g,1,2\n", "#g,1,2\n", ",1,2\n", "g,inf,2\n", "g,nan(1),2\n", 'g"h,1,2\n', "g,1_0,2\n"]
)
def test_anything_unusual_gets_a_closer_look(text):
    assert clean_lines(text.encode(), ",", ".", 3, 0, [1, 2]) is None
