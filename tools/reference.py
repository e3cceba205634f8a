"""Write the config's schema, its reference page and the page of notices: `make reference`."""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, get_args, is_typeddict

import yaml

from jointnull import keywords
from jointnull.data.kinds import KINDS
from jointnull.io.registry import FORMATS
from jointnull.notices import CATALOGUE, Concern
from jointnull.procedures.registry import PROCEDURES
from jointnull.settings.base import Options
from jointnull.settings.config import AnalysisConfig, Config
from jointnull.settings.simulation import Simulation
from jointnull.statistics.registry import TESTS
from jointnull.statistics.schemes import SCHEMES
from jointnull.statistics.traits import StatisticEntry

ROOT = Path(__file__).resolve().parent.parent
MARK = "<!-- The rest of this page is written by `make reference`. -->\n"
STUB = """# Written by `make reference`.
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, TypedDict, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

def given_keywords(keywords: Mapping[str, Any]) -> dict[str, Any]: ...
def spelled_out(function: F) -> F: ...
"""
NAMES: dict[str, Iterable[str]] = {
    "format": FORMATS,
    "data_kind": KINDS,
    "test": TESTS,
    "resampling": SCHEMES,
    "procedures": PROCEDURES,
    "augment_from": PROCEDURES,
}
FIRST = ("features", "samples", "outcome", "format", "test", "alternative", "procedures", "alpha", "q", "k")
SECTIONS = {
    "Files and columns": ("SourceSettings", "Splitting"),
    "Reading": ("ReadingSettings",),
    "Preparation": ("PreparationSettings",),
    "Test": ("StatisticSettings",),
    "Null": ("NullSettings",),
    "Procedures": ("ProcedureSettings",),
    "Sets": ("SetKeys", "SetSettings"),
    "P-values in place of data": ("PValueSource",),
}
NOT_SIMULATED = ("contrasts", "feature_tests", "null_value")  # inherited, but refused by `check_simulation`


def _with_shorthands(node: Any, key: str = "") -> Any:
    """Registry names become choices, and a list may be written as its single item."""
    if isinstance(node, list):
        return [_with_shorthands(item, key) for item in node]
    if not isinstance(node, dict):
        return node
    out = {
        name: {k: _with_shorthands(v, k) for k, v in value.items()}
        if name == "properties"
        else _with_shorthands(value, key)
        for name, value in node.items()
    }
    if out.get("type") == "string":
        out |= {"enum": list(NAMES[key])} if key in NAMES else {"type": ["string", "number"]}
    if out.get("type") == "array" and out.get("items"):
        out["anyOf"] = [{"type": out.pop("type"), "items": out["items"]}, out.pop("items")]
    return out


def schema() -> str:
    content = Config.model_json_schema()
    analysis = content["$defs"]["AnalysisConfig"]
    del analysis["required"]
    analysis["oneOf"] = [{"required": ["features"]}, {"required": ["pvalues"]}]
    content = {"$schema": "https://json-schema.org/draft/2020-12/schema", **_with_shorthands(content)}
    return "# Written by `make reference`.\n" + yaml.safe_dump(content, sort_keys=False, allow_unicode=True, width=120)


def _table(model: type[Options], keys: list[str]) -> str:
    lines = ["| Key | Default | Meaning |", "|---|---|---|"]
    properties = model.model_json_schema()["properties"]
    for key in keys:
        field, spec = model.declared()[key], properties[key]
        default = spec.get("default")
        shown = "required" if field.is_required() else "" if default in (None, {}) else f"`{json.dumps(default)}`"
        choices = [choice for option in spec.get("anyOf", [spec]) for choice in option.get("enum", [])]
        listed = " Choices: " + ", ".join(f"`{choice}`" for choice in choices) + "." if choices else ""
        meaning = f"{field.description}{listed}".replace("|", "\\|")
        meaning = re.sub(r"`[^`]*`|<(?=\w)", lambda part: "&lt;" if part[0] == "<" else part[0], meaning)  # not a tag
        lines.append(f"| `{key}` | {shown.replace(chr(34), '')} | {meaning} |")
    return "\n".join(lines)


def _nested(annotation: Any) -> list[type[Options]]:
    if isinstance(annotation, type) and issubclass(annotation, Options):
        return [annotation]
    return [model for argument in get_args(annotation) for model in _nested(argument)]


def _title(test: StatisticEntry) -> str:
    other = test.forms.get("none")
    return f"{test.title}, or without one {other.title}" if other and other.title != test.title else test.title


def _simulation_keys() -> str:
    """Those that mean the same as in an analysis are only named."""
    fields, of_analysis = Simulation.declared(), AnalysisConfig.declared()
    accepted = [key for key in fields if key not in NOT_SIMULATED]
    shared = [key for key in accepted if key in of_analysis and of_analysis[key].description == fields[key].description]
    own = _table(Simulation, [key for key in accepted if key not in shared])
    named = ", ".join(f"`{key}`" for key in shared)
    return (
        f"{own}\n\nThese keys of an analysis apply too, with the same meanings: {named}. "
        "With `data: statistics` there is no test, so of the keys under Test and Null it takes only `alternative`, "
        "`resamples` and `seed`."
    )


def key_tables() -> str:
    parts = ["## Top-level keys", _table(Config, list(Config.model_fields)), "## Keys of an analysis"]
    groups = {group.__name__: group for group in AnalysisConfig.__mro__ if issubclass(group, Options)}
    home: dict[str, str] = {}
    for title, names in SECTIONS.items():  # a group's keys include those of its bases, so later sections win
        home |= {key: title for name in names for key in groups[name].declared()}
    for title in [*SECTIONS, "Jobs, further outputs and the report"]:
        keys = [
            key for key in AnalysisConfig.declared() if home.get(key, title if title not in SECTIONS else "") == title
        ]
        parts += [f"### {title}", _table(AnalysisConfig, sorted(keys, key=lambda key: key not in FIRST))]
    for key, field in Config.model_fields.items():
        for model in _nested(field.annotation):
            if model is Simulation:
                parts += [f"## Keys under `{key}`", _simulation_keys()]
            elif model is not AnalysisConfig:
                parts += [f"## Keys under `{key}`", _table(model, list(model.model_fields))]
    parts += ["## Names", "| Test | What it is | Resampling (the first is the default) |\n|---|---|---|"]
    parts[-1] += "".join(f"\n| `{e.name}` | {_title(e)} | {', '.join(e.resampling)} |" for e in TESTS.values())
    parts += ["| Format | What it is |\n|---|---|"]
    parts[-1] += "".join(f"\n| `{e.name}` | {e.title} |" for e in FORMATS.values())
    parts += ["| Resampling | What it is | It assumes |\n|---|---|---|"]
    parts[-1] += "".join(f"\n| `{e.name}` | {e.title} | {e.assumption} |" for e in SCHEMES.values())
    parts += ["| Procedure | What it is | Error rate | Kind |\n|---|---|---|---|"]
    parts[-1] += "".join(f"\n| `{e.name}` | {e.title} | {e.rate} | {e.kind} |" for e in PROCEDURES.values())
    return "\n\n".join(parts) + "\n"


def notice_tables() -> str:
    parts = []
    for concern in get_args(Concern):
        rows = [f"| `{code}` | {kind.meaning} |" for code, kind in CATALOGUE.items() if kind.concern == concern]
        parts += [f"## Concern: `{concern}`", "\n".join(["| Code | Meaning |", "|---|---|", *rows])]
    return "\n\n".join(parts) + "\n"


def keyword_stub() -> str:
    text = STUB
    for name, typed in vars(keywords).items():
        if is_typeddict(typed):
            text += f"\nclass {name}(TypedDict, total=False):\n"
            text += "".join(f"    {key}: {own.__forward_arg__}\n" for key, own in typed.__annotations__.items())
    return text


def generated() -> dict[Path, str]:
    files = {ROOT / "workflow" / "schemas" / "config.schema.yaml": schema()}
    for page, tables in ((ROOT / "config" / "README.md", key_tables), (ROOT / "docs" / "notices.md", notice_tables)):
        introduction = page.read_text(encoding="utf-8").partition(MARK)[0]
        files[page] = f"{introduction}{MARK}\n{tables()}"
    files[ROOT / "src" / "jointnull" / "keywords.pyi"] = keyword_stub()
    return files


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
