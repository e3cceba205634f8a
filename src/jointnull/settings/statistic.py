"""Which test is made of each feature, and its options."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator, model_validator

from jointnull._util.user_functions import FunctionName
from jointnull.settings.base import Number, OneOrMore, Options, Whole, brought_by_tests
from jointnull.settings.choices import AUTO

Coefficients = list[Number]

Alternative = Literal["two-sided", "greater", "less"]


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


class ContrastSettings(Options):
    contrasts: dict[str, Coefficients] | None = Field(
        None,
        description="One coefficient for each group, in the groups' order: a list, a list of lists, or names with "
        "their lists. All contrasts of all features are one family. When left out: the trend 0, 1, 2, ..., or for "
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
        json_schema_input_type=Coefficients | list[Coefficients] | dict[str, Coefficients] | None,
    )
    @classmethod
    def _named(cls, given: Any) -> Any:
        if given is None:
            return None
        if _is_list(given):
            rows = list(given)
            rows = rows if rows and all(map(_is_list, rows)) else [rows]
            given = {f"c{number}": row for number, row in enumerate(rows, 1)}
        if not isinstance(given, Mapping) or not given or not all(map(_is_list, given.values())):
            raise ValueError(
                "should be a list with a number for each group, such as [0, 1, 2], a list of such lists, or names "
                "with their lists, such as {trend: [0, 1, 2]}."
            )
        return {name: list(row) for name, row in given.items()}

    @field_validator("contrasts")
    @classmethod
    def _compare_something(cls, contrasts: dict[str, Coefficients] | None) -> dict[str, Coefficients] | None:
        for name, row in (contrasts or {}).items():
            if len(set(row)) < 2:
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
    null_value: Number = Field(0.0, description="The estimate's value under the null hypothesis.")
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
    def _function_as_test(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        test = given.get("test")
        if callable(test) or (isinstance(test, str) and ":" in test):
            if given.get("function"):
                raise ValueError("`test` and `function` both name a function. Remove one.")
            return {**given, "test": "function", "function": test}
        return {**given, "test": "function"} if test is None and given.get("function") else given
