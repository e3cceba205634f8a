"""What all groups of settings share: strict keys, and errors that name the key and the remedy."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic.fields import FieldInfo

from jointnull._util.registry import load_target
from jointnull.errors import InputError, ours_for

T = TypeVar("T")


def _as_list(value: Any) -> Any:
    if isinstance(value, Iterable) and not isinstance(value, str | Mapping):
        return list(value)
    return [value]


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    return value


OneOrMore = Annotated[list[T], BeforeValidator(_as_list)]
Whole = Annotated[int, BeforeValidator(_not_boolean)]
Number = Annotated[float, BeforeValidator(_not_boolean), Field(allow_inf_nan=False)]
Level = Annotated[Number, Field(gt=0, lt=1)]


@lru_cache
def exact(proportion: float) -> Fraction:
    """Returns the fraction that was meant: 7/10 for 0.7, and 1/3 for 0.333..., so that floors and ceilings are
    exact."""
    return Fraction(proportion).limit_denominator(10**9)


def _with_added_keys(schema: dict[str, Any], model: type["Options"]) -> None:
    schema["additionalProperties"] = False
    for group in model.added_groups():
        schema["properties"] |= group.model_json_schema()["properties"]


class Options(BaseModel):
    model_config = ConfigDict(
        extra="allow", frozen=True, coerce_numbers_to_str=True, defer_build=True, json_schema_extra=_with_added_keys
    )
    # Keys for which leaving out is not the same as giving the default.
    CHOSEN_IF_LEFT_OUT: ClassVar[frozenset[str]] = frozenset({"procedures"})

    @classmethod
    def added_groups(cls) -> list[type["Options"]]:
        """Returns the keys that are declared elsewhere, as a test's own are. They are held like the class's own."""
        return []

    @classmethod
    def declared(cls) -> dict[str, FieldInfo]:
        return cls.model_fields | {key: own for group in cls.added_groups() for key, own in group.model_fields.items()}

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        known = cls.declared()
        for key in given:
            if key is None:
                raise ValueError("YAML reads the key `null` as nothing. Did you mean 'resampling'?")
            if key not in known:
                raise ValueError(ours_for("key", str(key), known))
        checked = dict(given)
        for group in cls.added_groups():
            checked |= group.parse({key: given[key] for key in group.model_fields if key in given}).model_dump()
        return checked

    @classmethod
    def of(cls, settings: "Options") -> Self:
        """Takes this group's keys from settings that hold them."""
        return cls.parse({key: getattr(settings, key) for key in cls.declared()})

    @classmethod
    def taken_from(cls, keys: dict[str, Any]) -> Self:
        """Removes this group's keys from those that a caller gave."""
        return cls.parse({key: keys.pop(key) for key in cls.declared() if key in keys})

    @classmethod
    def parse(cls, given: Any, source: str = "") -> Self:
        """Returns checked settings, or raises an `InputError` with one line for each fault."""
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            faults = dict.fromkeys(_describe(fault, source) for fault in error.errors())
            raise InputError("\n".join(faults)) from None

    def changed(self, group: type["Options"]) -> list[str]:
        """Returns the keys of this group whose values differ from their defaults."""
        own = self.declared()
        return [key for key in group.declared() if getattr(self, key) != own[key].default]

    def only(self, *groups: type["Options"]) -> dict[str, Any]:
        """Returns the values of these groups' keys, as plain data."""
        keys = {key for group in groups for key in group.declared()}
        return self.model_dump(mode="json", include=keys - (self.CHOSEN_IF_LEFT_OUT - self.model_fields_set))


def brought_by_tests(part: str) -> list[type[Options]]:
    """Returns the groups of keys that the tests' entries have as this attribute."""
    tests = load_target(".statistics.registry:TESTS").values()
    return list(dict.fromkeys(group for test in tests if (group := getattr(test, part))))


def _describe(fault: Mapping[str, Any], source: str) -> str:
    place = ".".join(part for part in fault["loc"] if isinstance(part, str) and "[" not in part)
    if fault["type"] == "value_error":
        problem = str(fault["ctx"]["error"])
    elif fault["type"] == "missing":
        problem = "this key is required. Add it."
    elif fault["type"] in ("model_type", "dict_type"):
        problem = f"should be a set of `key: value` lines, but is {fault['input']!r}."
    else:
        problem = f"{fault['msg'].removeprefix('Input ')}, but is {fault['input']!r}."
    return ": ".join(part for part in (source, place, problem) if part)
