import gzip
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.families import polygenic, siblings, write_plink

import jointnull as jn
from jointnull.analysis.driver import assemble
from jointnull.settings.inputs import PreparationSettings

X = siblings(3, 2, 50)
K, IDS = np.cov(X), list(X.index)
LOWER = np.tril_indices(len(X))
PAIRS = "".join(f"{i + 1}\t{j + 1}\t50\t{K[i, j]}\n" for i, j in zip(*LOWER, strict=True))


def text(rows, mark="\t"):
    return "".join(mark.join(map(str, row)) + "\n" for row in rows)


def kinship_of(given, x=X, **roles):
    return assemble(x, roles, PreparationSettings.parse({}), kinship=given).arrays["kinship"]


def written(folder, name, content, ids=None):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    for kind in ("rel", "grm"):
        (folder / f"k.{kind}.id").write_text(ids or text(["f", own] for own in IDS))
    return folder / name


WITH_IDS = {
    "triangle": ("k.rel", text(row[: i + 1] for i, row in enumerate(K))),
    "square": ("k.rel", text(K)),
    "square0": ("k.rel.gz", gzip.compress(text(np.tril(K)).encode())),
    "bin": ("k.rel.bin", K.tobytes()),
    "bin4": ("k.rel.bin", K.astype("<f4").tobytes()),
    "triangle bin": ("k.rel.bin", K[LOWER].tobytes()),
    "gcta": ("k.grm.bin", K[LOWER].astype("<f4").tobytes()),
    "gcta text": ("k.grm.gz", gzip.compress(PAIRS.encode())),
    "table": ("k.csv", pd.DataFrame(K, IDS, IDS).iloc[:, ::-1].to_csv()),
    "from R": ("k.txt", text([IDS, *([own, *row] for own, row in zip(IDS, K, strict=True))], " ")),
}


@pytest.mark.parametrize("form", WITH_IDS)
def test_files_with_ids_are_matched_by_them(tmp_path, form):
    order = [4, 0, 5, 2]
    found = kinship_of(written(tmp_path, *WITH_IDS[form]), X.iloc[order])
    assert_allclose(found, K[np.ix_(order, order)], rtol=1e-6)


@pytest.mark.parametrize(
    "ids", ["#IID\n" + text(zip(IDS)), "#FID\tIID\tSID\n" + text(["f", own, 1] for own in IDS), text(zip(IDS))]
)
def test_forms_of_the_ids(tmp_path, ids):
    assert_allclose(kinship_of(written(tmp_path, "k.rel", text(K), ids), X[::-1]), K[::-1, ::-1])


def test_ids_may_be_joined_with_their_family_or_be_numbers(tmp_path):
    assert_allclose(kinship_of(written(tmp_path, "k.rel", text(K)), X[::-1].rename(index="f_{}".format)), K[::-1, ::-1])
    numbers = [11, 12, 13, 14, 15, 16]
    table = written(tmp_path, "k.csv", pd.DataFrame(K, numbers, numbers).to_csv())
    assert_allclose(kinship_of(table, X.set_axis(numbers[::-1])), K[::-1, ::-1])


@pytest.mark.parametrize("content", [text(K), text(K, ","), text(K, ";").replace(".", ",").replace("\n", "\r\n")])
def test_a_file_without_ids_follows_the_features_before_any_sample_is_left_out(tmp_path, content):
    path, y = written(tmp_path, "k.cXX.txt", content), pd.Series([1, 2, 3, 4, 5, np.nan], IDS[::-1])
    assert_allclose(kinship_of(path, outcome=y), K[1:, 1:])
    assert "kinship-by-order" in [n.code for n in jn.analyze(X, y, kinship=path, resamples=99).warnings]


def test_samples_that_a_labelled_matrix_lacks_are_named_and_left_out():
    result = jn.analyze(X, polygenic(X), kinship=pd.DataFrame(K, IDS, IDS).iloc[1:, 1:], resamples=99)
    assert (result.settings.test, result.facts.samples) == ("mixed", 5)
    assert "Left out 1 sample not found in `kinship`: 's0'." in result.warnings


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("k.cXX.txt", text(K[:5, :5]), "has 5 rows and no IDs, but the features have 6"),
        ("k.cXX.txt", text(K[:5]), "5 lines of 6 values"),
        ("k.cXX.txt", text([*K[:2], K[2, :4]]), "line 3: has 4 values, not 6"),
        ("k.cXX.txt", text([K[0], [*K[1, :5], "x"]]), "line 2, column 6: 'x' is not a number"),
        ("k.cXX.txt", "", "is empty"),
        ("k.rel", text(np.where(np.eye(6, k=1), np.nan, K)), r"row 1, column 2 \('s0' and 's1'\): is missing"),
        ("k.rel", text(K + np.eye(6, k=2)), "row 1, column 3 .*mirror image"),
        ("k.rel", text(1 - np.eye(6)), "not distances"),
        ("k.rel", text(K[:5, :5]), "5 rows for 6 IDs"),
        ("k.grm.bin", K[LOWER].astype("<f4").tobytes()[:-4], "has 80 bytes"),
        ("k.grm", PAIRS.replace("3\t2\t", "2\t3\t"), "line 5: is not the next pair"),
        ("k.grm", PAIRS.replace("3\t2\t50", "3\t2"), "line 5: needs four numbers"),
        ("k.grm", "".join(PAIRS.splitlines(True)[:15]), "pairs of 5 samples for 6 IDs"),
        ("k.grm.N.bin", K.tobytes(), "is not the matrix"),
        ("other.rel", text(K), "needs .*other.rel.id beside it"),
        ("k.csv", pd.DataFrame(K, IDS, [*IDS[:5], "x"]).to_csv(), "only its first column has 's5'"),
    ],
    ids=lambda value: value if isinstance(value, str) and 0 < len(value) < 50 else "",
)
def test_bad_files(tmp_path, name, content, message):
    with pytest.raises(jn.InputError, match=f"{name}.*{message}"):
        kinship_of(written(tmp_path, name, content))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (K[:5], "square matrix"),
        ([["a"]], "numbers"),
        (pd.DataFrame(K, IDS, list("abcdef")), "different labels"),
        (pd.DataFrame(K, ["s0", *IDS[:5]], ["s0", *IDS[:5]]), "repeat"),
        (K.max() + 0.01 - K, "negative eigenvalues"),
    ],
)
def test_bad_matrices(given, message):
    with pytest.raises(jn.InputError, match=message):
        jn.analyze(X, polygenic(X), kinship=given, test="mixed")


@pytest.mark.skipif(not shutil.which("plink1.9"), reason="PLINK is not installed")
@pytest.mark.parametrize(
    ("option", "ending"), [("--make-rel", "rel"), ("--make-grm-bin", "grm.bin"), ("--make-grm-gz", "grm.gz")]
)
def test_what_plink_writes(tmp_path, option, ending):
    x = X.loc[:, X.std() > 0]
    write_plink(tmp_path / "s", x)
    subprocess.run(["plink1.9", "--bfile", "s", option, "--out", "s"], cwd=tmp_path, check=True, capture_output=True)
    z = (x - x.mean()) / np.sqrt(x.mean() * (1 - x.mean() / 2))
    assert_allclose(kinship_of(tmp_path / f"s.{ending}"), z @ z.T / z.shape[1], atol=1e-5)
