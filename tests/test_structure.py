"""Rules of the code that no linter knows."""

import ast
import graphlib
import re
from collections import Counter

import grimp
import pytest
from support.running import ROOT

from jointnull.notices import CATALOGUE
from jointnull.statistics.registry import TESTS

PACKAGE = ROOT / "src" / "jointnull"
GENERIC = [
    path
    for folder in (PACKAGE, ROOT / "verification", ROOT / "scripts", ROOT / "tools")
    for path in folder.rglob("*.py")
    if not any(path.is_relative_to(PACKAGE / part) for part in ("statistics", "kinds"))
]
ALSO_WORDS = {"f", "correlation", "function"}  # these name a type of number, a setting or a key too
A_TEST = re.compile(r"\btest\b(?!\.(options|required|roles))|\.name\b|\bTESTS\b")


def names_of_tests(code):
    """Each use of a test's name as a value. A name that is also a word counts only beside a test."""
    found = []
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Constant) and node.value in set(TESTS) - ALSO_WORDS:
            found.append(node.value)
        elif isinstance(node, ast.Compare | ast.Subscript | ast.Match) and A_TEST.search(ast.unparse(node)):
            found += [
                part.value for part in ast.walk(node) if isinstance(part, ast.Constant) and part.value in ALSO_WORDS
            ]
    return found


@pytest.mark.parametrize(
    "code", ['plan.test.name == "f"', 'settings.test in ("correlation", 1)', 'SLOW = {"cox"}', 'TESTS["function"]']
)
def test_a_name_would_be_found(code):
    assert len(names_of_tests(code)) == 1


def test_only_the_statistics_and_kinds_know_a_test_by_name():
    assert {path.name: found for path in GENERIC if (found := names_of_tests(path.read_text()))} == {}
    rules = " ".join(path.read_text() for path in (ROOT / "workflow" / "rules").iterdir())
    assert [name for name in TESTS if f'"{name}"' in rules and name not in ALSO_WORDS] == []


def test_imports_form_no_circle():
    """Imports within functions, and those only for types, count too."""
    graph = grimp.build_graph("jointnull", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert "jointnull.plots.kinds" in imports["jointnull.api"]
    graphlib.TopologicalSorter(imports).prepare()  # names the circle, if there is one


def test_warnings_have_one_route():
    raising = [path.name for path in PACKAGE.rglob("*.py") if re.search(r"\bwarn\(", path.read_text())]
    assert raising == ["notices.py"]


def test_every_code_is_in_the_catalogue_and_in_use():
    used = set()
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Call) and ast.unparse(node.func) in ("notice", "Flaw", "_Cause"):
                used |= {part.value for part in ast.walk(node.args[0]) if isinstance(part, ast.Constant)}
    assert used == set(CATALOGUE)


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text()) for path in PACKAGE.rglob("*.py"))
    names = [node.name.lstrip("_") for tree in trees for node in tree.body if isinstance(node, ast.ClassDef)]
    assert [name for name, count in Counter(names).items() if count > 1] == []
