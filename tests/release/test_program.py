"""A program written against 0.1.0 returns what it did then. Later releases may add keys, and columns at the end.

Never record the file again. Edit a value in it only where the released one was wrong, and say so in CHANGELOG.md.
"""

import json
from pathlib import Path

import pytest
from release import program

RECORDED = json.loads(Path(__file__).with_name("recorded-0.1.0.json").read_text())


def differences(recorded, found, place=""):
    if isinstance(recorded, dict):
        for key, value in recorded.items():
            if key not in found:
                yield f"{place}/{key} is gone"
            elif key == "columns" and isinstance(value, list):
                yield from differences(value, found[key][: len(value)], f"{place}/{key}")
            else:
                yield from differences(value, found[key], f"{place}/{key}")
    elif isinstance(recorded, list) and isinstance(found, list) and len(recorded) == len(found):
        for position, (old, new) in enumerate(zip(recorded, found, strict=True)):
            yield from differences(old, new, f"{place}[{position}]")
    elif found != (pytest.approx(recorded, rel=1e-7, abs=1e-12) if isinstance(recorded, float) else recorded):
        yield f"{place} was {recorded!r}, and is {found!r}"


def test_differences_are_noticed():
    recorded = {"columns": ["a", "b"], "p": [0.5, None]}
    assert not list(differences(recorded, {"columns": ["a", "b", "c"], "p": [0.5, None], "new": 1}))
    assert len(list(differences(recorded, {"columns": ["a", "c", "b"], "p": [0.5001, 1.0]}))) == 3
    assert len(list(differences(recorded, {}))) == 2


@pytest.mark.parametrize(
    "part", [pytest.param(p, marks=[pytest.mark.workflow] if p is program.commands else []) for p in program.PARTS]
)
def test_the_program_returns_what_it_did(part):
    assert list(differences(RECORDED[part.__name__], program.run(part))) == []
