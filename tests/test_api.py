"""The public functions' keywords and docstrings."""

import doctest
import inspect
import re

import numpy as np
import pytest

import jointnull as jn
from jointnull import api
from jointnull.procedures.registry import PROCEDURES
from jointnull.settings.analysis import Settings
from jointnull.settings.inputs import ReadingSettings, SampleColumns
from jointnull.settings.procedures import ProcedureSettings

FUNCTIONS = [value for name in jn.__all__ if inspect.isfunction(value := getattr(jn, name))]
FUNCTIONS += [value for name, value in vars(jn.Result).items() if inspect.isfunction(value) and name[0] != "_"]
FIELDS = Settings.declared() | ReadingSettings.model_fields
PROCEDURE_KEYS = set(ProcedureSettings.model_fields)


def read_by(kind):
    return {key for entry in PROCEDURES.values() if entry.kind == kind for key in entry.options}


def keys_of(function):
    return set(inspect.signature(function).parameters) & set(FIELDS)


def test_the_keywords_are_the_settings():
    assert keys_of(jn.analyze) == set(Settings.declared())
    assert set(SampleColumns.declared()) < set(inspect.signature(jn.analyze).parameters)
    assert keys_of(jn.read_features) == set(ReadingSettings.model_fields)
    assert keys_of(jn.Result.update) == PROCEDURE_KEYS | {"function"}
    of_tables = {"procedures", "lists", "alpha", "intervals", "cutoffs", "mcse"}
    assert keys_of(jn.adjust_joint) == PROCEDURE_KEYS - of_tables | {"alternative", "seed"}
    assert read_by("marginal") - {"marginal"} <= keys_of(jn.adjust) < PROCEDURE_KEYS
    assert read_by("augmentation") - {"augment_from"} <= keys_of(jn.augment)


def test_the_types_are_those_that_a_caller_may_give():
    types = {name: own.annotation for name, own in inspect.signature(jn.analyze).parameters.items()}
    assert types["alpha"] == "float | Iterable[float]"
    assert types["impute"] == 'Literal["mean", False] | None'
    assert types["feature_tests"] == "Mapping[str, str | Iterable[str]] | None"


@pytest.mark.parametrize("test", ["auto", None])
def test_the_defaults_that_help_shows_are_the_same_as_leaving_out(test):
    x, groups = np.random.default_rng(0).normal(size=(12, 60)), np.arange(12) % 2
    call = inspect.signature(jn.analyze).bind(x, groups, test=test, resamples=99)
    left_out = jn.analyze(*call.args, **call.kwargs)
    call.apply_defaults()
    spelled = jn.analyze(*call.args, **call.kwargs)
    assert spelled.table.equals(left_out.table)
    assert len(spelled.settings.procedures) == (3 if test else 1)
    assert jn.analyze(x, groups, test=test, resamples=99, procedures=["sd_maxt"]).settings.procedures == ["sd_maxt"]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_a_docstring_covers_its_signature(function):
    _, *parts = re.split(r"\n\n([A-Z][\w ]+)\n-+\n", inspect.getdoc(function))
    doc, signature = dict(zip(parts[::2], parts[1::2], strict=True)), inspect.signature(function)
    entries = f"{doc.get('Parameters', '')}\n{doc.get('Other Parameters', '')}"
    described = re.findall(r"^(\w+) : .+\n    \S", entries, re.MULTILINE)
    assert described == [name for name in signature.parameters if name != "self"]
    assert ("Returns" in doc) == (signature.return_annotation is not None)
    assert ">>> import jointnull as jn" in doc["Examples"]


def test_a_result_writes_its_report(tmp_path):
    x = {"<b>gene": [1, 2, 3, 4, 5, 11, 12, 13, 14, 15], "flat": [4, 1, 5, 2, 3, 2, 5, 1, 3, 4]}
    jn.analyze(x, list("aaaaabbbbb"), resampling="permutation").report(tmp_path / "new" / "page.html")
    page = (tmp_path / "new" / "page.html").read_text()
    assert "&lt;b&gt;gene" in page
    assert "<b>gene" not in page
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["page.html"]


def test_the_docstrings_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(api)
    assert outcome.attempted > 2 * len(FUNCTIONS)
    assert not outcome.failed
