"""The keys of an analysis as options: `--min-count 10`, `--procedures holm,bh`, `--subset sex=F`, `--ranks`."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import Annotated, Any, Literal, get_args, get_origin

import yaml

from jointnull.errors import InputError, listing, ours_for
from jointnull.settings.config import AnalysisConfig
from jointnull.workflow.config import parse_yaml

FIELDS = AnalysisConfig.declared()


def option(key: str) -> str:
    return "--" + key.replace("_", "-")


def _typed(value: Any) -> str:
    return ",".join(map(_typed, value)) if isinstance(value, list) else str(value).lower()


def explained(key: str) -> str:
    """Says what an option does, which words it takes, and its default."""
    field = FIELDS[key]
    words = [part for part in _parts(field.annotation) if isinstance(part, str)]
    choices = f" Choose from {', '.join(words)}." if any(word not in str(field.description) for word in words) else ""
    usual = "" if field.is_required() or field.default in (None, []) else f" Default: {_typed(field.default)}."
    return f"{field.description}{choices}{usual}"


def described(*keys: str, **own: str) -> str:
    """Lists options for a command's help, which reads square brackets as markup. `own` has those that differ there."""
    texts = {key: explained(key) for key in keys} | own
    forms = {key: f", --no-{option(key)[2:]}" if _is_switch(key) else " VALUE" for key in texts}
    return "\n\n".join(f"{option(key)}{forms[key]}: {text}".replace("[", "\\[") for key, text in texts.items())


def parse_options(
    arguments: Sequence[str], allowed: Collection[str] = FIELDS, last_counts: bool = False
) -> tuple[dict[str, Any], list[str]]:
    """Returns the options as the keys of a config, and the other words."""
    keys: dict[str, Any] = {}
    files, waiting = [], list(arguments)
    while waiting:
        word = waiting.pop(0)
        if word.startswith("--") or re.fullmatch("-[A-Za-z]", word):
            key, value = _option(word, waiting, allowed)
            if last_counts:
                keys.pop(key, None)
            _add(keys, key, value)
        else:
            files.append(word)
    return keys, files


def parse_arguments(arguments: Sequence[str]) -> dict[str, Any]:
    """Reads FEATURES, SAMPLES and options in any order, as the keys of a config."""
    keys, files = parse_options(arguments)
    if len(files) > 2:
        raise InputError(
            f"Give a features file and at most one sample sheet, not {listing(files, 4)}. Separate an option's values "
            "with commas, as in `--covariates age,sex`, and put a pattern in quotes: 'counts/*.txt'."
        )
    for key, file in zip([key for key in ("features", "samples") if key not in keys], files, strict=False):
        keys[key] = file
        files = files[1:]
    if files:
        raise InputError(f"{files[0]}: the features and the samples are given already. Remove it.")
    return keys


def _option(word: str, waiting: list[str], allowed: Collection[str]) -> tuple[str, Any]:
    """Takes its value from `waiting`."""
    name, equals, text = word.partition("=")
    key = name[2:].replace("-", "_")
    if not equals and (negated := key.removeprefix("no_")) != key and negated in allowed and bool in _types(negated):
        return negated, False
    if key not in allowed:
        listed = "`jointnull analyze --keys`" if allowed is FIELDS else "`--help`"
        raise InputError(f"{ours_for('option', name, map(option, allowed))} {listed} lists them all.")
    if not equals:
        following = waiting[0] if waiting and not waiting[0].startswith("--") else None
        if _is_switch(key) and not _suits_switch(key, following):
            return key, True
        if following is None:
            raise InputError(f"`{name}` needs a value. {FIELDS[key].description}")
        text = waiting.pop(0)
    return key, _value(key, text)


def _add(keys: dict[str, Any], key: str, value: Any) -> None:
    earlier = keys.get(key)
    if key not in keys:
        keys[key] = value
    elif isinstance(earlier, list) and isinstance(value, list):
        keys[key] = earlier + value
    elif isinstance(earlier, dict) and isinstance(value, dict) and not earlier.keys() & value.keys():
        keys[key] = earlier | value
    else:
        raise InputError(f"`{option(key)}` is given twice, so one would be ignored. Remove one.")


def _parts(annotation: Any) -> Iterator[Any]:
    """Yields the types and the literal values within a type."""
    origin, inner = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        yield from (*inner, *(type(value) for value in inner if not isinstance(value, str)))
    elif origin is Annotated:
        yield from _parts(inner[0])
    else:
        yield origin or annotation
        for part in inner[1:] if origin is dict else inner:
            yield from _parts(part)


def _types(key: str) -> set[Any]:
    return set(_parts(FIELDS[key].annotation))


def _is_switch(key: str) -> bool:
    """Says whether `true` is one of its values."""
    return bool in _types(key) and False not in _types(key)


def _suits_switch(key: str, word: str | None) -> bool:
    """A word after a switch is usually a file."""
    if word is None:
        return False
    return word.lower() in ("true", "false") or word in _types(key) or word.lstrip("-").isdecimal()


def _value(key: str, text: str) -> Any:
    types = _types(key)
    brackets = text[:1] + text[-1:]
    if (brackets == "{}" and dict in types) or (brackets == "[]" and list in types):
        try:
            return parse_yaml(text)
        except yaml.YAMLError:
            raise InputError(
                f"`{option(key)}`: {text!r} is not a list or a mapping as a config has them. Put quotes around each "
                """name within it, as in '["a, b", "c"]'."""
            ) from None
    if dict in types and list in types and "=" in text:
        name, _, values = text.partition("=")
        return {name: _items(values, types)}
    if key == "samples" and "," not in text:  # one file, whose ending may settle the outcome
        return text
    return _items(text, types) if list in types else _scalar(text, types)


def _items(text: str, types: set[Any]) -> list[Any]:
    return [_scalar(part.strip(), types) for part in text.split(",") if part.strip() or not text.strip(", ")]


def _scalar(text: str, types: set[Any]) -> Any:
    """A name stays as it was typed, even if it looks like a number."""
    if bool in types and text.lower() in ("true", "false"):
        return text.lower() == "true"
    for kind in (int, float) if types & {int, float} else ():
        try:
            return kind(text)
        except ValueError:
            continue
    return text
