"""Settings, resolved once into a plan, and all the checks that need no data, so that a config fails before any job."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, get_args

from jointnull._util.registry import Registry
from jointnull.data.kinds import KINDS
from jointnull.errors import InputError, listing, unknown
from jointnull.parsing.annotation import OTHER_ALLELE
from jointnull.procedures.registry import LISTS, PROCEDURES, starting_entry
from jointnull.settings.analysis import OF_ANY_RESULT, Export, SetSettings, Settings
from jointnull.settings.choices import ALL, AUTO, MODEL, OUTCOMES, SIGN_FLIP, Choice, as_settings
from jointnull.settings.inputs import Preparation, PreparationSettings
from jointnull.settings.procedures import ProcedureSettings
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.registry import TESTS, asked_forms, entry_for
from jointnull.statistics.schemes import SCHEMES, SchemeEntry
from jointnull.statistics.traits import StatisticEntry

FOR_ANY_TEST = ("outcome", "frequency", "subjects", OUTCOMES)
_SETS_OF_OUTCOMES = "`sets` can't be used with `outcomes`. Remove them, or give one `outcome` at a time."
_FOR_ONE_OUTCOME = (
    *("subjects", "frequency", "contrasts", "min_effect", "null_value", "null_values", "intervals"),
    *("thin", "recentre", "common_limit", "slopes"),  # which would prepare the features for one outcome alone
)


@dataclass(frozen=True)
class Plan:
    """What an analysis does. `settings` have the test, the resampling and `minp` filled in."""

    settings: Settings
    roles: tuple[str, ...]  # the sample columns that were given
    test: StatisticEntry
    scheme: SchemeEntry
    numeric: bool = False  # whether the outcome is a number with more than two values
    choices: tuple[Choice, ...] = ()  # by `test: auto`. They are among the settings

    @classmethod
    def of(cls, settings: Settings, roles: Iterable[str], numeric: bool = False) -> "Plan":
        """Unchecked, so that a stored result opens whatever a later release refuses. `settings` must name the test."""
        roles = tuple(roles)
        test = entry_for(settings, roles, numeric)
        usable = [own.name for own in test.schemes if OUTCOMES not in roles or own.serves_outcomes]
        scheme = test.scheme(settings.resampling or (usable or test.resampling)[0])
        minp = settings.minp or ("parametric" if test.discrete and not scheme.shifted else "resampled")
        filled = {"resampling": scheme.name, "minp": minp, "procedures": settings.procedures}
        return cls(settings.model_copy(update=filled), roles, test, scheme, numeric)

    @classmethod
    def chosen(cls, settings: Settings, roles: Iterable[str], numeric: bool, choices: Iterable[Choice]) -> "Plan":
        """The procedures, and what goes with them, are chosen only for a user who has left them out."""
        given = "procedures" in settings.model_fields_set
        choices = tuple(choice for choice in choices if not (given and choice.key in ProcedureSettings.model_fields))
        choices = tuple(choice for choice in choices if not (settings.lists and choice.key == "lists"))
        return replace(cls.of(settings.model_copy(update=as_settings(choices)), roles, numeric), choices=choices)

    def to_json(self) -> dict[str, Any]:
        """Returns the choices that were made. The other settings are stored apart, since they change at other
        stages."""
        made = {"numeric": self.numeric, "choices": [list(choice) for choice in self.choices]}
        return {"test": self.test.name, "resampling": self.scheme.name, "roles": list(self.roles), **made}

    @classmethod
    def from_json(cls, content: Mapping[str, Any], settings: Settings) -> "Plan":
        choices = tuple(Choice(*choice) for choice in content.get("choices", ()))
        numeric = content.get("numeric", False)
        named = settings.model_copy(update={key: content[key] for key in ("test", "resampling")})
        if settings.names_test:  # those of a result, with the choices among them
            return replace(cls.of(named, content["roles"], numeric), choices=choices)
        return cls.chosen(named, content["roles"], numeric, choices)

    def changed(self, **settings: Any) -> "Plan":
        """Returns the plan with other settings that have no bearing on the choices, such as the seed or the
        procedures."""
        return replace(self, settings=self.settings.model_copy(update=settings))

    def reads_null(self, procedure: str) -> bool:
        marginal = starting_entry(procedure, self.settings).kind == "marginal"
        return self.scheme.resamples and (not marginal or self.settings.marginal == "raw")


def preparation_for(settings: Settings, roles: Collection[str]) -> Preparation:
    """Keeps of the settings what the preparation depends on, so that another test need not read the files again."""
    keys = settings.only(PreparationSettings)
    if settings.thin or (settings.thin is None and not settings.names_test):
        keys["seed"] = settings.seed
    keys["keeps_samples"] = (
        None if not (settings.names_test or settings.resampling) else settings.resampling == SIGN_FLIP
    )
    if settings.contrasts:  # which compare the subjects' levels
        keys["slopes"] = False
    if not settings.names_test:
        return Preparation.parse(keys | {"automatic": True if settings.test == AUTO else None})
    test = entry_for(settings, roles)
    return Preparation.parse(keys | {"defaults": test.defaults, "steps": test.steps})


def check_settings(settings: Settings, roles: Collection[str], has_sets: bool = False) -> None:
    """Checks all that can be checked. Less, if the test is left to the data."""
    if has_sets and OUTCOMES in roles:
        raise InputError(_SETS_OF_OUTCOMES)
    check_procedures(settings)
    if settings.terms and not settings.formula:
        raise InputError("`terms` are parts of a `formula`. Give one, or remove them.")
    _check_outcomes(settings, roles)
    if settings.resampling == SIGN_FLIP and "subjects" not in roles and not settings.is_given_all:
        raise InputError("`sign_flip` flips whole subjects. Give `subjects`; for one sample each, use `permutation`.")
    if settings.slopes and (settings.contrasts or settings.resampling == SIGN_FLIP):
        raise InputError("`slopes` leave nothing for `contrasts` or `sign_flip`. Remove one.")
    if settings.data_kind:
        KINDS.require(settings.data_kind)
    if (key := settings.adds_covariates) and "covariates" not in roles:
        roles = [*roles, "covariates"]
        if settings.names_test and "covariates" not in (test := entry_for(settings, roles)).roles:
            raise InputError(f"`{key}` adds covariates, which `{test.name}` can't use. Choose another test.")
    if settings.names_test:
        plan = Plan.of(settings, roles)
        check_design(plan)
        check_procedures_suit(plan)
    elif settings.resampling:
        own = (scheme for test in TESTS.values() for scheme in test.schemes if scheme.name not in SCHEMES)
        scheme = Registry(SCHEMES.kind, *SCHEMES.values(), *own)[settings.resampling]
        _check_scheme(scheme, settings)
        _check_null_suits(settings, scheme, roles, has_pivots=True)


def _check_outcomes(settings: Settings, roles: Collection[str]) -> None:
    """Checks what goes with several outcomes, with a window and with `given`."""
    if ALL in (settings.given or ()) and not settings.is_given_all:
        raise InputError("`given: all` takes in every feature. Remove the others.")
    if settings.is_given_all and ("outcome" not in roles or settings.formula or settings.window is not None):
        raise InputError("`given: all` needs an `outcome` or `outcomes`, and neither a `formula` nor a `window`.")
    if settings.window is not None and OUTCOMES not in roles:
        raise InputError("`window` needs `outcomes` with positions: a BED file, as for QTLtools. Give one.")
    if OUTCOMES not in roles:
        return
    for key in (*roles, *settings.changed(Settings)):
        if key in _FOR_ONE_OUTCOME and (key in roles or getattr(settings, key)):
            raise InputError(f"`{key}` can't be used with `outcomes`. Remove it, or give one `outcome` at a time.")
    if settings.window is None:
        return
    if settings.alternative != "two-sided":
        raise InputError("With a `window`, variants are tested in both directions. Remove `alternative`.")
    if idle := [key for key in ("cutoffs", "mcse", "smooth_tails") if getattr(settings, key)]:
        raise InputError(f"`{idle[0]}` can't be used with a `window`. Remove it.")
    for name in (*(settings.procedures if "procedures" in settings.model_fields_set else ()), *(settings.lists or ())):
        if PROCEDURES[name].kind != "marginal":
            raise InputError(
                f"The null of a `window` lacks the correlation between genes, which `{name}` needs. Choose a marginal "
                "procedure, such as `bh` or `qvalue`."
            )


def check_sets(plan: Plan) -> None:
    """A set's mean stands for its members only in a linear model of the features."""
    if OUTCOMES in plan.roles:
        raise InputError(_SETS_OF_OUTCOMES)
    if not plan.test.for_sets:
        able = [name for name, entry in TESTS.items() if entry.for_sets]
        raise InputError(
            f"`sets` need a linear model of the features, with an outcome, and `{plan.test.name}` is none. Choose from "
            f"{listing(able, 20)}."
        )
    usable = ("test", "alternative", *TESTS[plan.test.for_sets].options)
    if others := [key for key in plan.settings.changed(StatisticSettings) if key not in usable]:
        raise InputError(f"`sets` can't be tested with `{others[0]}`. Remove one.")


def check_without_sets(settings: SetSettings) -> None:
    if idle := settings.changed(SetSettings):
        raise InputError(f"`{idle[0]}` goes with `sets`. Give those, or remove it.")


def check_procedures(settings: ProcedureSettings) -> None:
    for name in settings.procedures:
        PROCEDURES.require(name)
    if settings.lists and [PROCEDURES[name].rate for name in settings.lists] != list(LISTS.values()):
        raise InputError("`lists` must name a procedure for the FWER, one for the TPPFP and one for the FDR, in order.")
    starts = [name for name, e in PROCEDURES.items() if e.rate in ("FWER", "gFWER") and e.kind != "augmentation"]
    if PROCEDURES[settings.augment_from].name not in starts:
        raise InputError(f"`augment_from` must control the FWER or the gFWER. Choose from {listing(starts, 20)}.")


def check_design(plan: Plan) -> None:
    """Checks the test and its null, which is all that a job that only resamples knows."""
    test, scheme, settings = plan.test, plan.scheme, plan.settings
    if not (usual := test.schemes[0]).resamples and scheme.resamples:
        raise InputError(f"{usual.reason}. Remove `resampling`, and use marginal procedures, such as `sd_sidak`.")
    given = [*plan.roles, *settings.changed(StatisticSettings)]
    _check_test(test, settings, given)
    _check_scheme(scheme, settings)
    _check_known_null(test, settings)
    if OUTCOMES in plan.roles and not scheme.serves_outcomes:
        valid = [own.name for own in test.schemes if own.serves_outcomes]
        raise InputError(f"Several `outcomes` have no joint null under `{scheme.name}`. Choose from {listing(valid)}.")
    valid = [own.name for own in test.schemes if not _obstacle(test, own, given)]
    if scheme.name not in valid:
        reason = _obstacle(test, scheme, given) if scheme.name in test.resampling else scheme.needs
        raise InputError(
            f"`{test.name}` can't be resampled by `{scheme.name}`: {reason}. Choose from {listing(valid)}."
        )
    if settings.quantile_transform == "normal" and not test.signed:
        raise InputError(f"`{test.name}` is not normal under the null. Use `quantile_transform: true`.")


def _check_test(test: StatisticEntry, settings: Settings, given: list[str]) -> None:
    if "outcome" in given and test.outcome == "none":
        raise InputError(f"`{test.name}` takes no outcome. Leave it out, or choose another test.")
    if "outcome" not in given and test.outcome != "none":
        raise InputError(f"`{test.name}` needs an `outcome`. Give one.")
    if OUTCOMES in given and not test.for_outcomes:
        able = [name for name, entry in TESTS.items() if entry.for_outcomes]
        raise InputError(f"`{test.name}` takes one `outcome`. For `outcomes`, choose from {listing(able, 20)}.")
    for form, is_asked in asked_forms(settings).items():
        if is_asked and form not in TESTS[test.name].forms:
            able = [name for name, entry in TESTS.items() if form in entry.forms]
            key = "given: all" if form == ALL else form
            raise InputError(f"`{test.name}` can't use `{key}`. Remove one, or choose from {listing(able)}.")
    for key in given:
        if key not in (*FOR_ANY_TEST, "test", "alternative", *test.roles, *test.options):
            forms = {name: (entry, *entry.forms.values()) for name, entry in TESTS.items()}
            able = [name for name, own in forms.items() if any(key in form.roles + form.options for form in own)]
            named = {MODEL: "formula", "null_values": "null_value"}.get(key, key)
            if test.name in able and any(asked_forms(settings).values()):
                raise InputError(f"`{named}` can't be used with a `window` or with `given: all`. Remove one.")
            if test.name in able:  # in another of its forms
                raise InputError(
                    f"`{test.name}` can't use `{named}` with this `formula` or these `subjects`. Remove one."
                )
            raise InputError(f"`{test.name}` can't use `{named}`. Remove it, or choose from {listing(able, 20)}.")
    for key in test.required:
        if key not in given and not (key == "blocks" and "subjects" in given):  # which may become blocks
            raise InputError(f"`{test.name}` needs `{key}`. Add it.")
    if not test.signed and settings.alternative == "less":
        raise InputError(f"`{test.name}` has no direction: any difference makes it large. Remove `alternative`.")
    for refusal in test.refusals:
        if not refusal.resampling and set(refusal.given) <= set(given):
            raise InputError(refusal.reason)


def _check_scheme(scheme: SchemeEntry, settings: Settings) -> None:
    if settings.scale and not scheme.shifted:
        raise InputError(
            f"`scale` applies to a shifted bootstrap, not to `{scheme.name}`. Remove it, or use `bootstrap`."
        )
    if settings.quantile_transform and not scheme.about_estimates:
        raise InputError(
            f"`quantile_transform` applies to a shifted bootstrap or to `gaussian`, not to `{scheme.name}`. Remove "
            "it, or set `resampling: bootstrap`."
        )
    if settings.quantile_transform and settings.scale:
        raise InputError("`quantile_transform` takes the place of the shift and `scale`. Remove one of them.")
    if settings.minp == "parametric" and scheme.about_estimates:
        raise InputError(
            f"`minp: parametric` needs data resampled under the null, which `{scheme.name}` does not draw. Use "
            "`permutation` or `pooled_bootstrap`, or `minp: resampled`."
        )


def _check_known_null(test: StatisticEntry, settings: Settings) -> None:
    if test.pvalues != "none" and settings.standardize:
        return
    cause = f"`test: {test.name}`" if test.pvalues == "none" else "`standardize: false`"
    uses = {
        "`scale`": settings.scale,
        "`quantile_transform`": settings.quantile_transform,
        "`minp: parametric`": settings.minp == "parametric",
    }
    for option, used in uses.items():
        if used:
            raise InputError(
                f"{option} needs the statistic's null distribution, which is not known with {cause}. Remove it."
            )


def _obstacle(test: StatisticEntry, scheme: SchemeEntry, given: list[str]) -> str:
    """Says why a scheme that the test lists is not valid with these options and roles; empty if it is."""
    for refusal in test.refusals:
        if scheme.name in refusal.resampling and set(refusal.given) <= set(given):
            return refusal.reason
    if scheme.from_model and scheme.about_estimates and "blocks" in given and not test.models_blocks:
        return "it draws from the test's model, which knows nothing of `blocks`"
    return next((reason for role, reason in scheme.refuses if role in given), "")


def check_procedures_suit(plan: Plan) -> None:
    """Says whether the test and its null give the procedures what they need."""
    test, settings = plan.test, plan.settings
    if not plan.scheme.resamples and settings.marginal == "raw":
        raise InputError(f"{plan.scheme.reason}, so there is no `p_raw` to adjust. Remove `marginal`.")
    for name in (*settings.procedures, *(settings.lists or ())):
        start = starting_entry(name, settings)
        if start.kind != "marginal" and not plan.scheme.resamples:
            raise InputError(
                f"{plan.scheme.reason}, and `{start.name}` needs resamples. Use marginal ones, such as "
                "`procedures: [sd_sidak]`."
            )
        if settings.min_effect and (start.kind == "empirical Bayes" or (start.minp and settings.minp == "parametric")):
            raise InputError(f"The error rate of `{start.name}` is not known with `min_effect`. Use `sd_maxt`.")
        if test.pvalues == "none" and start.capped:
            raise InputError(f"This statistic has no parametric p-value to cap `{start.name}` with. Use `sd_maxt`.")
        if test.pvalues == "none" and not plan.reads_null(name):
            raise InputError(f"This statistic has no parametric p-value for `{start.name}`. Set `marginal: raw`.")
    _check_null_suits(settings, plan.scheme, plan.roles, test.has_pivots)


def _check_null_suits(
    settings: ProcedureSettings, scheme: SchemeEntry, roles: Collection[str], has_pivots: bool
) -> None:
    for name in (*settings.procedures, *(settings.lists or ())):
        if PROCEDURES[name].permutation_only and not scheme.exact:
            raise InputError(
                f"`{name}` has no guarantee with `resampling: {scheme.name}`. Use `resampling: permutation`, or "
                "`maxt_tppfp`."
            )
        if PROCEDURES[name].permutation_only and {"covariates", MODEL} & set(roles):
            raise InputError(
                f"`{name}` has no guarantee with covariates, since permuted residuals are only nearly exchangeable. "
                "Give categorical covariates as `blocks`, or use `maxt_tppfp`."
            )
    # In a null that is drawn as if there were no effects, real ones distort the correlation that intervals rest on.
    if settings.intervals and not (scheme.about_estimates or (has_pivots and scheme.resamples)):
        raise InputError(
            f"With `resampling: {scheme.name}`, confidence intervals can miss their coverage. Use "
            "`resampling: bootstrap`, or remove `intervals`."
        )
    # Within small blocks, many permutations leave the residuals nearly where they were, and so narrow the intervals.
    if settings.intervals and scheme.exact and "blocks" in roles:
        raise InputError(
            f"With `resampling: {scheme.name}` and blocks, confidence intervals can miss their coverage. Use "
            "`resampling: rotation`, or remove `intervals`."
        )
    for key in ("cutoffs", "mcse", "smooth_tails"):
        if not scheme.resamples and getattr(settings, key):
            raise InputError(f"`{key}` needs resamples, and this test has none. Remove it.")


def check_export(kind: str, plan: Plan, columns: Collection[str] | None = None, coding: str | None = None) -> None:
    """`columns` are those that describe the features, and `coding` is that of any genotypes, once they are known."""
    test = plan.test
    if kind not in get_args(Export):
        raise InputError(unknown("export", kind, get_args(Export)))
    if kind in OF_ANY_RESULT:
        return
    if kind == "gwas_ssf" and columns is not None and OTHER_ALLELE not in columns:
        raise InputError(
            "`gwas_ssf` needs variants with positions and alleles. Give a PLINK or VCF file, or remove it."
        )
    if kind == "gwas_ssf" and (test.response != "outcome" or not test.estimate or coding not in (None, "additive")):
        raise InputError(
            "`gwas_ssf` needs an effect for each copy of an allele. Use `test: auto` and additive `coding`."
        )
    if OUTCOMES in plan.roles:
        raise InputError(f"`{kind}` can't be exported with `outcomes`. Give one `outcome` at a time.")
    if kind == "groups" and not test.has_groups:
        raise InputError(f"`{test.name}` compares no groups, so there are no `groups` to export.")
    if kind == "strata" and kind not in test.tables:
        raise InputError(f"Only the tests of contrasts have `strata` to export, and `{test.name}` is not one.")
    if kind == "distributions" and kind not in test.tables and plan.settings.exact is None:
        raise InputError("Only exact tests have `distributions` to export. Use `fisher`, or set `exact`.")
    if kind == "resamples" and plan.scheme.draws != "samples":
        raise InputError(f"`resampling: {plan.scheme.name}` draws no samples, so there are no `resamples` to export.")
