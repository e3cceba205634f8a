"""From settings to a plan."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import get_args

from jointnull.errors import InputError, listing, unknown
from jointnull.null.registry import SCHEMES, SchemeEntry
from jointnull.procedures.registry import PROCEDURES, ProcedureEntry
from jointnull.settings.analysis import Export, Settings
from jointnull.settings.procedures import ProcedureSettings
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.registry import CONTRAST_TESTS, TESTS
from jointnull.statistics.traits import StatisticEntry

# These resample as if no feature had an effect. Effects then distort the correlation that intervals rest on.
_WITHOUT_INTERVALS = ("permutation", "pooled_bootstrap", "none")


def procedures_in_use(settings: ProcedureSettings) -> list[str]:
    """Those asked for, and the one that any augmentation starts from."""
    augments = any(PROCEDURES[name].kind == "augmentation" for name in settings.procedures)
    return [*settings.procedures, *[settings.augment_from] * augments]


def check_procedures(settings: ProcedureSettings) -> None:
    for name in settings.procedures:
        PROCEDURES[name]
    if PROCEDURES[settings.augment_from].rate != "FWER":
        fwer = [name for name, entry in PROCEDURES.items() if entry.rate == "FWER"]
        raise InputError(f"`augment_from` must control the FWER. Choose from {listing(fwer, 20)}.")


def check_settings(settings: Settings, roles: Collection[str], with_procedures: bool = True) -> None:
    """`roles` are the sample columns that were given. A job that only draws the null applies no procedures."""
    check_procedures(settings)
    check_unresampled(settings, with_procedures)
    test = family_entry(settings) if settings.test else None
    if test:
        _check_test(test, settings, roles)
    scheme = settings.resampling or (test and test.resampling[0])
    if scheme:
        _check_scheme(SCHEMES[scheme], settings)
    if test:
        _check_combination(test, SCHEMES[str(scheme)], settings, roles)
    if scheme:
        check_null(settings, scheme, roles)


def _check_test(test: StatisticEntry, settings: Settings, roles: Collection[str]) -> None:
    if ("outcome" in roles) != (test.outcome != "none") and not test.outcome_optional:
        raise InputError(
            f"`{test.name}` takes no outcome. Leave it out, or choose another test."
            if "outcome" in roles
            else f"`{test.name}` needs an `outcome`. Give one."
        )
    given = [*roles]
    given += [key for key, field in StatisticSettings.model_fields.items() if getattr(settings, key) != field.default]
    for key in given:
        if key not in ("outcome", "frequency", "test", "alternative", *test.roles, *test.options):
            able = [name for name, entry in TESTS.items() if key in entry.roles + entry.options]
            raise InputError(f"`{test.name}` can't use `{key}`. Remove it, or choose from {listing(able, 20)}.")
    for key in test.required:
        if key not in given:
            raise InputError(f"`{test.name}` needs `{key}`. Add it.")
    if not test.signed and settings.alternative == "less":
        raise InputError(f"`{test.name}` has no direction: any difference makes it large. Remove `alternative`.")
    if settings.fisher_z and not settings.standardize:
        raise InputError("`fisher_z` is a standardized statistic. Remove it, or `standardize`.")
    if settings.ranks and settings.null_value and test.name in ("t_carriers", "lm_outcome", "cox"):
        raise InputError(f"With `ranks`, the slope of `{test.name}` has no unit for a `null_value`. Remove one.")


def _check_scheme(scheme: SchemeEntry, settings: Settings) -> None:
    if settings.scale and not scheme.shifted:
        raise InputError(
            f"`scale` applies to a shifted bootstrap, not to `{scheme.name}`. Remove it, or use `bootstrap`."
        )
    approximate = scheme.shifted or scheme.name == "gaussian"
    if settings.quantile_transform and not approximate:
        raise InputError(
            f"`quantile_transform` applies to a shifted bootstrap or to `gaussian`, not to `{scheme.name}`. Remove "
            "it, or set `resampling: bootstrap`."
        )
    if settings.quantile_transform and settings.scale:
        raise InputError("`quantile_transform` takes the place of the shift and `scale`. Remove one of them.")
    if settings.minp == "parametric" and approximate:
        raise InputError(
            f"`minp: parametric` needs data resampled under the null, which `{scheme.name}` does not draw. Use "
            "`permutation` or `pooled_bootstrap`, or `minp: resampled`."
        )
    unknown_null = "`test: function`" if settings.function else "" if settings.standardize else "`standardize: false`"
    uses = {
        "`scale`": settings.scale,
        "`quantile_transform`": settings.quantile_transform,
        "`minp: parametric`": settings.minp == "parametric",
    }
    for option, used in uses.items():
        if used and unknown_null:
            raise InputError(
                f"{option} needs the statistic's null distribution, which is not known with {unknown_null}. Remove it."
            )


def _check_combination(test: StatisticEntry, scheme: SchemeEntry, settings: Settings, roles: Collection[str]) -> None:
    valid = [name for name in test.resampling if not _obstacle(test, name, settings, roles)]
    if scheme.name not in valid:
        reason = _obstacle(test, scheme.name, settings, roles) if scheme.name in test.resampling else scheme.needs
        raise InputError(
            f"`{test.name}` can't be resampled by `{scheme.name}`: {reason}. Choose from {listing(valid)}."
        )
    if settings.quantile_transform == "normal" and not test.signed:
        raise InputError(f"`{test.name}` is not normal under the null. Use `quantile_transform: true`.")
    marginal = [name for name in procedures_in_use(settings) if PROCEDURES[name].kind == "marginal"]
    if settings.function and marginal and settings.marginal == "parametric":
        raise InputError(f"Your own statistic has no parametric p-value for `{marginal[0]}`. Set `marginal: raw`.")


def _obstacle(test: StatisticEntry, scheme: str, settings: Settings, roles: Collection[str]) -> str:
    """Why a scheme that the test lists is not valid with these options; empty if it is."""
    pairs, of_outcome = test.name == "correlation" and "outcome" not in roles, ("t_carriers", "lm_outcome", "cox")
    shifts_outcome = bool(settings.null_value) and test.name in (*of_outcome, "correlation")
    if scheme == "permutation":
        if pairs:
            return "shuffling the samples would destroy the correlations that make the pairs' statistics dependent"
        if shifts_outcome:
            return "under a non-zero `null_value` the outcomes are not exchangeable"
        if settings.function and "covariates" in roles:
            return "with covariates the samples are not exchangeable, and your function's residuals are not known"
        if settings.function and settings.null_value and "outcome" not in roles:
            return "sign flips assume features that are symmetric about 0, whatever the `null_value`"
    if scheme == "parametric_bootstrap":
        if pairs or shifts_outcome or settings.fisher_z:
            return "it draws the features about fitted means, which gives only the t of a zero correlation or slope"
        if not settings.standardize and test.name in ("lm_outcome", "correlation"):
            return "it draws only the standardized statistic of this test"
    models_blocks = "blocks" in test.required or test.name == "cox"
    if scheme in ("gaussian", "parametric_bootstrap") and "blocks" in roles and not models_blocks:
        return "it draws from the test's model, which knows nothing of `blocks`"
    if scheme == "pooled_bootstrap" and "covariates" in roles:
        return "it pools the samples of all groups, whatever their covariates"
    return ""


def family_entry(settings: StatisticSettings) -> StatisticEntry:
    """The entry of `test`, or with `feature_tests` one that stands for all the family's tests."""
    main = TESTS[str(settings.test)]
    if not settings.feature_tests or main not in CONTRAST_TESTS:
        return main
    by_name = {entry.name: entry for entry in CONTRAST_TESTS}
    for name in settings.feature_tests.keys() - by_name.keys():
        raise InputError(f"`feature_tests` mixes tests of contrasts only. {unknown('test', name, by_name)}")
    entries = [main, *(by_name[name] for name in settings.feature_tests)]
    leading = next((entry for entry in entries if entry.discrete), main)
    return replace(
        main,
        resampling=("none",) if by_name["peto"] in entries else leading.resampling,
        roles=_union(entry.roles for entry in entries),
        options=_union(entry.options for entry in entries),
        discrete=leading.discrete,
    )


def _union(parts: Iterable[tuple[str, ...]]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for part in parts for name in part))


def check_unresampled(settings: Settings, with_procedures: bool) -> None:
    """Refuse whatever needs resamples of a test that has none."""
    if settings.test is None or family_entry(settings).resampling != ("none",):
        return
    reason = "`peto` can't be resampled: animals that die at different times are not exchangeable between the groups"
    if settings.resampling not in (None, "none"):
        raise InputError(f"{reason}. Remove `resampling`, and use marginal procedures, such as `sd_sidak`.")
    if not with_procedures:
        return
    if settings.marginal == "raw":
        raise InputError(f"{reason}, so there is no `p_raw` to adjust. Remove `marginal`.")
    for name in settings.procedures:
        base = settings.augment_from if PROCEDURES[name].kind == "augmentation" else name
        if PROCEDURES[base].kind != "marginal":
            raise InputError(
                f"{reason}, and `{base}` needs resamples. Use marginal ones, such as `procedures: [sd_sidak]`."
            )


def check_export(kind: str, settings: Settings) -> None:
    if kind not in get_args(Export):
        raise InputError(unknown("export", kind, get_args(Export)))
    if settings.test is None:
        return
    test = family_entry(settings)
    names = {test.name, *(settings.feature_tests or {})}
    if kind == "groups" and "groups" not in test.outcome:
        raise InputError(f"`{test.name}` compares no groups, so there are no `groups` to export.")
    if kind == "strata" and test.name not in [entry.name for entry in CONTRAST_TESTS]:
        raise InputError(f"Only the tests of contrasts have `strata` to export, and `{test.name}` is not one.")
    if kind == "distributions" and "fisher" not in names and settings.exact is None:
        raise InputError("Only exact tests have `distributions` to export. Use `fisher`, or set `exact`.")
    scheme = settings.resampling or test.resampling[0]
    if kind == "resamples" and scheme in ("none", "gaussian", "parametric_bootstrap"):
        raise InputError(f"`resampling: {scheme}` draws no samples, so there are no `resamples` to export.")


def starting_entry(name: str, settings: ProcedureSettings) -> ProcedureEntry:
    """The procedure that an augmentation starts from, and any other itself."""
    return PROCEDURES[settings.augment_from if PROCEDURES[name].kind == "augmentation" else name]


def check_null(settings: ProcedureSettings, scheme: str, roles: Collection[str]) -> None:
    """`roles` are the sample columns that were given."""
    for name in settings.procedures:
        if PROCEDURES[name].permutation_only and scheme != "permutation":
            raise InputError(
                f"`{name}` has no guarantee with `resampling: {scheme}`. Use `resampling: permutation`, or `aug_tppfp`."
            )
        if PROCEDURES[name].permutation_only and "covariates" in roles:
            raise InputError(
                f"`{name}` has no guarantee with covariates, since permuted residuals are only nearly exchangeable. "
                "Give categorical covariates as `blocks`, or use `aug_tppfp`."
            )
    if settings.intervals and scheme in _WITHOUT_INTERVALS:
        raise InputError(
            f"With `resampling: {scheme}`, confidence intervals can miss their coverage. Use `resampling: bootstrap`, "
            "or remove `intervals`."
        )
    for key in ("cutoffs", "mcse", "smooth_tails"):
        if scheme == "none" and getattr(settings, key):
            raise InputError(f"`{key}` needs resamples, and this test has none. Remove it.")


def idle_joint_options(settings: ProcedureSettings) -> list[str]:
    """Warnings of options that no chosen procedure reads."""
    readers = {"loss": "ss_general", "fdr_beta": "resampled_fdr"}
    readers |= dict.fromkeys(("eb_prior", "eb_density", "eb_null_density", "eb_multtest"), "eb_")
    return [
        f"`{key}` has no effect: only the procedures `{prefix}*` use it."
        for key, prefix in readers.items()
        if getattr(settings, key) != ProcedureSettings.model_fields[key].default
        and not any(name.startswith(prefix) for name in [*settings.procedures, settings.augment_from])
    ]
