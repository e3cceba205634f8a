"""Which test is made of each feature, and its options."""

import re
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator, model_validator

from jointnull._util.user_functions import FunctionName
from jointnull.errors import listing
from jointnull.settings.base import Number, OneOrMore, Options, Whole, brought_by_tests
from jointnull.settings.choices import AUTO

Coefficients = list[Number]

Alternative = Literal["two-sided", "greater", "less"]


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _is_text(value: Any) -> bool:
    """A config may have a coefficient in quotes."""
    return isinstance(value, str) and not re.fullmatch(r"\s*[+-]?[\d.]+(e[+-]?\d+)?\s*", value)


class ContrastSettings(Options):
    contrasts: dict[str, Coefficients | str] | None = Field(
        None,
        description="Comparisons of the groups, as text (`treated - control`, `(a + b)/2 - c`), or `pairwise`, or as a "
        "coefficient for each group in their order. Give one, a list, or names with theirs. "
        "All contrasts of all features are one family. When left out: the trend 0, 1, 2, ..., or for "
        "`fisher` and `t_moderated` each later group minus the first.",
    )
    feature_tests: dict[str, OneOrMore[str]] | None = Field(
        None,
        description="Features that get another test than `test`, in the same family, such as "
        "`{t_contrast: [weight, age]}`. For the tests of contrasts only.",
    )
    exact: bool | Annotated[Whole, Field(ge=0)] | None = Field(
        None,
        description="`cochran_armitage` and `peto`: `true` for exact p-values, or a number to treat a stratum "
        "exactly when at most that many of its samples differ from its most common value.",
    )
    continuity: Number | None = Field(
        None,
        ge=0,
        description="`cochran_armitage` and `peto`: the continuity correction of the normal approximation, in units "
        "of the trend score. 0 when left out, or half the score's step if `exact` is a number and there are no strata.",
    )
    trend_variance: Literal["hypergeometric", "binomial"] = Field(
        "hypergeometric", description="`cochran_armitage` and `peto`: the variance of the trend score."
    )
    t_variance: Literal["pooled", "satterthwaite"] = Field(
        "pooled", description="`t_contrast`: one variance for all groups and strata, or one for each."
    )
    strata_weights: Literal["size", "harmonic", "equal"] = Field(
        "size",
        description="`t_contrast` and `freeman_tukey`: weigh each stratum by its size, by the harmonic mean of its "
        "groups' sizes, or equally.",
    )
    fisher_two_sided: Literal["tails", "probabilities"] = Field(
        "tails",
        description="`fisher`: add the largest opposite tail that is no larger than the observed one (as PROC "
        "MULTTEST), or add all tables that are no more probable than the observed one (as R and SciPy).",
    )
    centre: bool | None = Field(
        None,
        description="`t_contrast`: subtract each group's mean within each stratum before resampling. When left out: "
        "true for `pooled_bootstrap`, false for `permutation`.",
    )

    @field_validator(
        "contrasts",
        mode="before",
        json_schema_input_type=str | Coefficients | list[Coefficients | str] | dict[str, Coefficients | str] | None,
    )
    @classmethod
    def _named(cls, given: Any) -> Any:
        if given is None:
            return None
        if _is_list(given) or _is_text(given):
            rows = [given] if _is_text(given) else list(given)
            rows = rows if rows and all(_is_list(row) or _is_text(row) for row in rows) else [rows]
            given = {row if _is_text(row) else f"c{number}": row for number, row in enumerate(rows, 1)}
        if not isinstance(given, Mapping) or not given or not all(_is_list(v) or _is_text(v) for v in given.values()):
            raise ValueError(
                "should be text such as 'b - a', or a list with a number for each group, such as [0, 1, 2]; a list of "
                "those; or names with theirs, such as {trend: [0, 1, 2]}."
            )
        rows_of = {name: [row] if _is_text(row) else list(row) for name, row in given.items()}
        return {name: row[0] if len(row) == 1 and _is_text(row[0]) else row for name, row in rows_of.items()}

    @field_validator("contrasts")
    @classmethod
    def _compare_something(cls, contrasts: dict[str, Coefficients | str] | None) -> Any:
        for name, row in (contrasts or {}).items():
            if not isinstance(row, str) and len(set(row)) < 2:
                raise ValueError(f"{name!r} compares nothing. Give it at least two different coefficients.")
        return contrasts

    @field_validator("exact", mode="before")
    @classmethod
    def _switch_or_count(cls, given: Any) -> Any:
        """False is the default by another name, and must not pass for the number 0."""
        if given is None or isinstance(given, bool):
            return given or None
        if not hasattr(given, "__index__") or given < 0:
            raise ValueError(f"should be true, false or a whole number from 0 up, but is {given!r}.")
        return int(given)


class StatisticSettings(ContrastSettings):
    test: str | None = Field(
        None,
        description="The test; or `auto`, which settles it and whatever else is left out; or your own as "
        "`module:function` or `file.py:function`. When left out: `t_one_sample` without an outcome, `t_welch` for two "
        "groups, `t_carriers` for 0/1 features and a numeric outcome, and `auto` where none of these applies.",
    )
    alternative: Alternative = Field("two-sided", description="The direction of the alternative hypothesis.")
    null_value: Number = Field(
        0.0, description="The estimate's value under the null hypothesis. One for each feature becomes `null_values`."
    )
    null_values: dict[str, Number] | None = Field(
        None, description="A `null_value` for each feature, by its ID. For the tests of means and `lm_feature`."
    )
    min_effect: Number = Field(
        0.0, ge=0, description="Test that the estimate lies beyond this, on either side: 0.585 for 1.5-fold in log2."
    )
    ranks: bool = Field(False, description="Test ranks in place of values, as Wilcoxon, Kruskal-Wallis or Spearman do.")
    standardize: bool = Field(
        True, description="With `false`, the statistic is the estimate minus `null_value`, not divided by its error."
    )
    fisher_z: bool = Field(False, description="`correlation`: Fisher's z as the statistic, in place of t.")
    function: FunctionName | None = Field(
        None, description="Your own statistic, as `module:function` or `file.py:function`. Sets `test: function`."
    )
    vectorized: bool = Field(
        False, description="Your own statistic takes many features at once, as the rows of a matrix."
    )

    @classmethod
    def added_groups(cls) -> list[type[Options]]:
        return [*super().added_groups(), *brought_by_tests("own_options")]

    @property
    def names_test(self) -> bool:
        """Says whether the test is known before the data are."""
        return self.test not in (None, AUTO)

    @model_validator(mode="before")
    @classmethod
    def _one_for_each(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        if hasattr(given.get("null_value"), "items"):
            given = {**given, "null_value": 0.0, "null_values": given["null_value"]}
        if hasattr(each := given.get("null_values"), "items"):
            if given.get("null_value"):
                raise ValueError("`null_value` and `null_values` are both given. Remove one.")
            if gaps := [name for name, value in each.items() if value != value]:
                raise ValueError(
                    f"`null_value` is missing for {listing(map(str, gaps), 4)}. Give one for each feature."
                )
            given = {**given, "null_values": {str(name): value for name, value in each.items()}}
        return given

    @model_validator(mode="before")
    @classmethod
    def _function_as_test(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        test = given.get("test")
        if callable(test) or (isinstance(test, str) and ":" in test):
            if given.get("function"):
                raise ValueError("`test` and `function` both name a function. Remove one.")
            return {**given, "test": "function", "function": test}
        return {**given, "test": "function"} if test is None and given.get("function") else given
