"""A user's function that is edited while Python runs."""

import os
import sys

import numpy as np
import pytest

import jointnull as jn
from jointnull._util.user_functions import code_digests, load_function

X = np.random.default_rng(0).normal(size=(12, 3))
Y = np.repeat([0, 1], 6)
SETTINGS = {"test": "function", "resampling": "permutation", "resamples": 50}
STATISTIC = (
    "from own_helper import FACTOR\n\ndef f(x, y):\n    return FACTOR * (x[y == 1].mean() - x[y == 0].mean()) + 0\n"
)


def edit(path, old, new):
    """Neither the size nor the date changes."""
    before = path.stat()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "own_statistic.py").write_text(STATISTIC)
    (tmp_path / "own_helper.py").write_text("import numpy\nFACTOR = 1\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    for name in [name for name in sys.modules if name.startswith("own_")]:
        del sys.modules[name]


@pytest.mark.parametrize("name", ["own_statistic:f", "own_statistic.py:f"])
def test_an_edit_is_used_and_never_mixed_with_an_earlier_null(folder, name):
    first = jn.analyze(X, Y, function=name, **SETTINGS)
    first.save(folder / "saved")
    edit(folder / "own_helper.py", "= 1", "= 2")
    np.testing.assert_allclose(
        jn.analyze(X, Y, function=name, **SETTINGS).table["statistic"], 2 * first.table["statistic"]
    )
    edit(folder / "own_statistic.py", "+ 0", "+ 1")
    found = jn.analyze(X, Y, function=name, **SETTINGS).table["statistic"]
    np.testing.assert_allclose(found, 2 * first.table["statistic"] + 1)
    for result in (first, jn.load_result(folder / "saved")):
        with pytest.raises(jn.InputError, match=f"function {name} has changed"):
            result.update(procedures="ss_maxt", function=name)


def test_an_edit_that_changes_only_the_null_is_found(folder):
    first = jn.analyze(X, Y, function="own_statistic:f", **SETTINGS)
    edit(folder / "own_statistic.py", "+ 0", "+ 0  # a comment")
    assert first.update(procedures="ss_maxt").table["p_sd_maxt"].equals(first.table["p_sd_maxt"])
    edit(folder / "own_statistic.py", "+ 0", f"+ (x[y == 0].max() not in {X[:6].max(axis=0).tolist()})")
    with pytest.raises(jn.InputError, match="function own_statistic:f has changed"):
        first.update(alpha=0.1)


@pytest.mark.parametrize("procedure", ["ss_general_t", "ss_general_p"])
def test_an_edited_loss_gives_what_a_fresh_analysis_gives(folder, procedure):
    (folder / "own_loss.py").write_text("def f(v):\n    return v > 0\n")
    settings = {"resampling": "permutation", "procedures": procedure}
    first = jn.analyze(X, Y, loss="own_loss:f", **settings)
    edit(folder / "own_loss.py", "> 0", "> 1")
    expected = jn.analyze(X, Y, loss=lambda v: v > 1, alpha=0.1, **settings).table
    assert not first.table[f"p_{procedure}"].equals(expected[f"p_{procedure}"])
    assert first.update(alpha=0.1).table.equals(expected)


def test_a_module_that_is_not_edited_keeps_its_state(folder):
    import own_statistic

    own_statistic.FACTOR = 5
    assert load_function("own_statistic:f")(np.array([0, 1]), np.array([0, 1])) == 5


def test_the_files_of_a_package_are_found_without_running_them(folder):
    files = {
        "__init__.py": "raise SystemExit",
        "inner/test.py": "from . import near\nfrom ..far import g\ndef f():\n    import own_helper, json, absent",
        "inner/near.py": "from . import test",
        "far.py": "import jointnull",
        "unused.py": "",
    }
    (folder / "own_package/inner").mkdir(parents=True)
    for name, text in files.items():
        (folder / "own_package" / name).write_text(text)
    inside = ["", ".inner.test", ".inner.near", ".far"]
    assert set(code_digests("own_package.inner.test:f")) == {"own_helper", *(f"own_package{part}" for part in inside)}


def test_an_installed_package_is_not_searched_whole():
    modules = set(code_digests("numpy.linalg:norm"))
    assert "numpy.linalg" in modules
    assert len(modules) < 10
