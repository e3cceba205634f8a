"""A program written against a release returns what it did then. Later ones may add keys, and columns at the end.

Never record a file again. Edit a value in one only where the released one was wrong, and say so in CHANGELOG.md.
"""

import json
from pathlib import Path

import pytest
from release import program, program_0_2

PROGRAMS = {"0.1.0": program, "0.2.0": program_0_2}
PARTS = [
    pytest.param(version, part, marks=[pytest.mark.workflow] if part.__name__.endswith("commands") else [])
    for version, module in PROGRAMS.items()
    for part in module.PARTS
]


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


@pytest.mark.parametrize(("version", "part"), PARTS)
def test_the_program_returns_what_it_did(version, part):
    recorded = json.loads(Path(__file__).with_name(f"recorded-{version}.json").read_text())
    assert list(differences(recorded[part.__name__], program.run(part))) == []
