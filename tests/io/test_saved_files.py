"""Files as people save them give what a clean file gives, or a message that names the cause."""

import unicodedata

import numpy as np
import pandas as pd
import pytest
from support.formats import assert_same, load, write

import jointnull as jn
from jointnull.io.pvalues import read_pvalues
from jointnull.io.text import read_text

CLEAN = "sample,âge,p\nJosé,1234.5,0.25\ns2,NA,0.5\ns3,-3,0.125\n"
ROWS = CLEAN.splitlines()
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    **{
        f"missing as {word!r}": CLEAN.replace("NA", word)
        for word in ("", "na", "N/A", "#N/A", "NaN", "null", ".", "-", "None", "?")
    },
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "two encodings": CLEAN.encode().replace("é".encode(), b"\xe9"),
    "totals without a line end": CLEAN + "Total,1231.5,0.875",
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t").rstrip(),
    "aligned with spaces": "  " + CLEAN.replace(",", "   "),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "thousands points": GERMAN.replace("1234", "1.234"),
    "thousands spaces": GERMAN.replace("1234", "1\xa0234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "typographic minus": CLEAN.replace("-", "−"),
    "declared separator": "sep=;\n" + GERMAN,
    "quotes": "".join('"' + row.replace(",", '", "') + '"\n' for row in ROWS),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", "\xa0\n"),
    "empty rows": "\n,,\n" + CLEAN.replace("\n", "\n\n,,\n  \n"),
    "empty columns": "".join("," + row.replace(",", ",,") + ",\n" for row in ROWS),
    "trailing separator below the header": ROWS[0] + "\n" + ",\n".join(ROWS[1:]) + ",\n",
    "title": "Trial results\n" + CLEAN,
    "title from a spreadsheet": "Trial results,,\n,,\n" + CLEAN,
    "title with commas": "Trial results, final, 2024, v2\n" + CLEAN,
    "export details": "Exported,2024-01-05\nUser,lab\n\n" + CLEAN,
    "comments": "# made by a script\n#\n" + CLEAN + "# the end\n",
    "commented header": "#" + CLEAN,
    "group names above the header": ",Measured,\n" + CLEAN,
    "R's short header": CLEAN.removeprefix("sample,"),
    "R's row numbers": "".join(f"{i or ''},{row}\n" for i, row in enumerate(ROWS)),
    "totals": CLEAN + "Total,1231.5,0.875\n",
}
EXPECTED = pd.DataFrame({"âge": [1234.5, np.nan, -3], "p": [0.25, 0.5, 0.125]}, ["José", "s2", "s3"])


@pytest.mark.parametrize("name", SAVED)
def test_the_same_as_a_clean_file(tmp_path, name):
    path = write(tmp_path / "my données (2).CSV", SAVED[name])
    assert_same(jn.read_samples(path), EXPECTED)
    assert_same(jn.read_features(path, samples=EXPECTED), EXPECTED)
    pvalues = read_pvalues(path, "P")
    assert (list(pvalues.values), pvalues.ids) == (list(EXPECTED["p"]), list(EXPECTED.index))


@pytest.mark.parametrize("above", ["", "My study\n", "Samples\n\n", "Samples,\n", "Exported,today\n\n", "# note\n"])
def test_two_columns_of_text(tmp_path, above):
    sheet = jn.read_samples(write(tmp_path / "s.csv", above + "sample,group\na,none\nb,-\nc,NA\nd,01\n"))
    assert sheet["group"].to_dict() == {"a": "none", "b": "-", "c": None, "d": "01"}


@pytest.mark.parametrize(
    ("encoding", "word"), [("cp1251", "контрольная группа"), ("cp932", "コントロール群の患者"), ("cp1252", "Größe µg")]
)
def test_code_pages(tmp_path, encoding, word):
    warnings = []
    assert read_text(write(tmp_path / "c.yaml", f"a: {word}\r\n".encode(encoding)), warnings) == f"a: {word}\n"
    assert encoding in warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("sample,a\n", "no data"),
        ("sample,a,b\ns1,1,2\ns2,1\ns3,1,2\n", "line 3: has 2 fields"),
        ("sample,a,b\ns1,1,2\ns2,1,2,5\ns3,1,2\n", "line 3: has 4 fields"),
        ('sample,a,b\ns1,1,"2\ns2,1,2\ns3,1,2\n', "line 2: a quotation mark"),
        ("sample\ta\ns1\t1,234\ns2\t5\n", "line 2, column 'a': '1,234' could have a decimal mark or a thousands mark"),
        ("s1,1.5,2\ns2,1,2\ns3,1,2\n", "line 1: looks like data"),
        ("sample,a,b\n,kg,cm\ns1,1,2\ns2,1,2\n", "line 2, column 'a': 'kg'"),
        ("<!DOCTYPE html>\n<html>", "web page"),
        (b"\x80\x04\x95\x00\x00pickled", "not text"),
    ],
)
def test_what_cannot_be_read_is_explained(tmp_path, text, message):
    with pytest.raises(jn.InputError, match=message):
        jn.read_features(write(tmp_path / "x.csv", text))


def test_the_id_column_need_not_be_first(tmp_path):
    x = write(tmp_path / "x.csv", "gene,a,b,c\ng,1,2,3\n")
    for text in ("y,Sample ID\n1,a\n1,b\n2,c\n", "patient,y,array\np1,1,a\np2,1,b\np3,2,c\n"):
        assert list(load(x, write(tmp_path / "s.csv", text), outcome="y").design.column("outcome").values) == [1, 1, 2]


@pytest.mark.parametrize(
    ("text", "values", "neglog10"),
    [
        ("0.01\n0.5\n", [0.01, 0.5], False),
        ("p value\n0,01\n0,5\n", [0.01, 0.5], False),
        ("a\t0.01\nb\t0.5\n", [0.01, 0.5], False),
        ("id,P\na,2.5e-400\nb,0.01\nc,NA\nd,0\n", [400 - np.log10(2.5), 2, np.nan, np.inf], True),
        ("id;pval\na;1,234E-320\nb;1\n", [320 - np.log10(1.234), 0], True),
        ("ID LOG10P\na 500\nb 0.3\n", [500, 0.3], True),
        ("id,-log10(p)\na,5\nb,0\n", [5, 0], True),
        ("id,log10_p\na,-5\nb,0\n", [5, 0], True),
        ("id,p\na,<0.001\nb,0.2\n", [0.001, 0.2], False),
    ],
)
def test_pvalue_tables(tmp_path, text, values, neglog10):
    table = read_pvalues(write(tmp_path / "p.txt", text))
    np.testing.assert_allclose(table.values, values, rtol=1e-14)
    assert table.neglog10 == neglog10
    assert bool(table.notices) == ("<" in text)


def test_summary_statistics(tmp_path):
    path = write(tmp_path / "p.txt", "##source=x\n#CHROM\tPOS\tID\tP\tscore\n1\t10\trs1\t0.10\t7\nX\t20\trs1\t1\t2\n")
    table = read_pvalues(path)
    assert (table.ids, table.regions, table.positions) == (["rs1", "rs1#2"], ["1", "X"], [10, 20])
    assert list(table.table["P"]) == ["0.10", "1"]
    assert list(read_pvalues(path, "score", neglog10=True).values) == [7, 2]
    with pytest.raises(jn.InputError, match="line 3, column 'score': '7' is not a p-value"):
        read_pvalues(path, "score")
