"""Every procedure, by name, with its error rate, its guarantee and its source."""

from dataclasses import dataclass
from typing import Any, Literal

from jointnull._util.registry import Entry, Registry
from jointnull.errors import as_code
from jointnull.notices import Notice, notice
from jointnull.settings.procedures import ProcedureSettings

Kind = Literal["joint", "augmentation", "empirical Bayes", "marginal"]
# "loss": the mean of the setting `loss`, which by default is the number of false positives.
ErrorRate = Literal["FWER", "gFWER", "TPPFP", "FDR", "PCER", "loss"]
# "null": as exact as the null is, so in finite samples under permutation and asymptotically under a bootstrap.
# "p-values": in finite samples, given valid p-values and the stated dependence.
Guarantee = Literal["null", "p-values", "asymptotic"]
Dependence = Literal["any", "positive", "independent"]


@dataclass(frozen=True)
class ProcedureEntry(Entry):
    kind: Kind
    rate: ErrorRate
    guarantee: Guarantee
    dependence: Dependence = "any"
    minp: bool = False  # whether it compares hypotheses by their own p-values
    reference: str = ""  # a key of report/references.toml
    passes: int = 1  # over the null, at most; an augmentation needs those of the procedure that it starts from
    permutation_only: bool = False  # and without covariates, which no permutation handles exactly
    bound: float = 1.0  # on well-behaved data its measured error rate stays below this times its level
    parts: str = ""  # if it is capped, in words: the procedures of which it takes the least p-value
    simultaneous: bool = False  # whether its guarantee holds for all stricter cut-offs at once
    options: tuple[str, ...] = ()  # the settings that only some procedures read, and this one does

    @property
    def capped(self) -> bool:
        """Says whether it also rests on the test's own p-values."""
        return bool(self.parts)


_TRUE_NULLS = ("true_nulls", "true_null_share")
_OF_ADAPTIVE_BH = (*_TRUE_NULLS, "unrestricted")
_BY_LAMBDA = ("lambdas", "spline_df", "qvalue_finite")
_OF_QVALUE = (*_TRUE_NULLS, *_BY_LAMBDA, "qvalue_positive", "unrestricted")


def _joint(target: str, title: str, rate: ErrorRate, reference: str, **traits: Any) -> ProcedureEntry:
    name, traits = target.split(":")[1], {"kind": "joint", "guarantee": "null", **traits}
    return ProcedureEntry(name, f".procedures.joint.{target}", title, rate=rate, reference=reference, **traits)


def _augmentation(name: str, title: str, rate: ErrorRate) -> ProcedureEntry:
    target = f".procedures.augmentation:{name}"
    return ProcedureEntry(name, target, title, "augmentation", rate, "null", reference="van der Laan 2004")


def _empirical_bayes(name: str, rate: ErrorRate, reference: str = "Dudoit 2008", bound: float = 2.0) -> ProcedureEntry:
    options = ("eb_prior", "eb_density", "eb_null_density", "eb_multtest")
    traits = {"kind": "empirical Bayes", "guarantee": "asymptotic", "passes": 2, "bound": bound, "options": options}
    return _joint(f"empirical_bayes:{name}", f"empirical Bayes {rate}", rate, reference, **traits)


_BY_RAW: dict[str, Any] = {"minp": True, "passes": 2}  # cut-offs among the raw p-values take a first pass
_FDR: dict[str, Any] = {"guarantee": "asymptotic", "options": ("fdr_beta",), **_BY_RAW}
_BY_HOLM: dict[str, Any] = {"guarantee": "asymptotic", "parts": "Holm or step-down maxT"}
_BY_LR = _BY_HOLM | {"passes": 2, "parts": "Lehmann and Romano, multi-resolution maxT, or the augmented capped maxT"}
_MAXT, _GENERAL = "Westfall 1993", "Dudoit 2004"

JOINT = (
    _joint("fwer:ss_maxt", "single-step maxT", "FWER", _MAXT),
    _joint("fwer:sd_maxt", "step-down maxT", "FWER", _MAXT),
    _joint("fwer:sd_maxt_capped", "Holm-capped step-down maxT", "FWER", _MAXT, **_BY_HOLM),
    _joint("fwer:ss_minp", "single-step minP", "FWER", _MAXT, minp=True),
    _joint("fwer:sd_minp", "step-down minP", "FWER", _MAXT, minp=True),
    _joint("general:ss_gfwer_t", "single-step T(k+1)", "gFWER", _GENERAL),
    _joint("general:ss_gfwer_p", "single-step P(k+1)", "gFWER", _GENERAL, **_BY_RAW),
    _joint("general:ss_pcer", "single-step PCER", "PCER", _GENERAL),
    _joint("general:ss_general_t", "general single-step, common cut-off", "loss", _GENERAL, options=("loss",)),
    _joint(
        "general:ss_general_p", "general single-step, common quantile", "loss", _GENERAL, options=("loss",), **_BY_RAW
    ),
    _joint("resampled_fdr:resampled_fdr", "Yekutieli-Benjamini FDR, local estimator", "FDR", "Yekutieli 1999", **_FDR),
    _joint(
        "resampled_fdr:resampled_fdr_upper", "Yekutieli-Benjamini FDR, upper limit", "FDR", "Yekutieli 1999", **_FDR
    ),
    _joint("envelope:envelope_tppfp", "permutation envelope TPPFP", "TPPFP", "Blanchard 2020", permutation_only=True),
    _joint(
        "exceedance:maxt_tppfp", "multi-resolution maxT TPPFP", "TPPFP", "Hemerik 2025", simultaneous=True, passes=2
    ),
    _joint("exceedance:maxt_tppfp_capped", "capped multi-resolution maxT TPPFP", "TPPFP", "Hemerik 2025", **_BY_LR),
    _joint(
        "exceedance:pooled_bh", "Benjamini-Hochberg on the pooled null", "FDR", "Benjamini 1995", guarantee="asymptotic"
    ),
    _augmentation("aug_gfwer", "gFWER augmentation", "gFWER"),
    _augmentation("aug_tppfp", "TPPFP augmentation", "TPPFP"),
    _augmentation("aug_fdr_conservative", "conservative FDR augmentation", "FDR"),
    _augmentation("aug_fdr_restricted", "restricted FDR augmentation", "FDR"),
    _empirical_bayes("eb_tppfp", "TPPFP", "van der Laan 2005"),
    _empirical_bayes("eb_fwer", "FWER"),
    _empirical_bayes("eb_gfwer", "gFWER"),
    _empirical_bayes("eb_fdr", "FDR", bound=2.5),
)


def _marginal(
    target: str, title: str, rate: ErrorRate, dependence: Dependence, reference: str, *options: str
) -> ProcedureEntry:
    module, name = target.split(":")
    # An estimated number of true nulls can be too low, so these hold their level only approximately.
    guarantee: Guarantee = "asymptotic" if module == "adaptive" else "p-values"
    target = f".procedures.marginal.{target}"
    return ProcedureEntry(
        name, target, title, "marginal", rate, guarantee, dependence, reference=reference, options=options
    )


MARGINAL = (
    _marginal("stepwise:bonferroni", "Bonferroni", "FWER", "any", "Dunn 1961", "discrete"),
    _marginal("stepwise:sidak", "Šidák", "FWER", "positive", "Šidák 1967", "discrete"),
    _marginal("stepwise:holm", "Holm", "FWER", "any", "Holm 1979", "discrete"),
    _marginal("stepwise:sd_sidak", "step-down Šidák", "FWER", "positive", "Holland 1987", "discrete"),
    _marginal("stepwise:hochberg", "Hochberg", "FWER", "positive", "Hochberg 1988"),
    _marginal("stepwise:hommel", "Hommel", "FWER", "positive", "Hommel 1988"),
    _marginal("combination:fisher_combination", "closed Fisher combination", "FWER", "independent", "Marcus 1976"),
    _marginal("combination:stouffer", "closed Stouffer-Liptak combination", "FWER", "independent", "Marcus 1976"),
    _marginal("stepwise:bh", "Benjamini-Hochberg", "FDR", "positive", "Benjamini 1995"),
    _marginal("stepwise:by", "Benjamini-Yekutieli", "FDR", "any", "Benjamini 2001"),
    _marginal("adaptive:adaptive_holm", "adaptive Holm", "FWER", "independent", "Hochberg 1990", *_TRUE_NULLS),
    _marginal("adaptive:adaptive_hochberg", "adaptive Hochberg", "FWER", "independent", "Hochberg 1990", *_TRUE_NULLS),
    _marginal(
        "adaptive:adaptive_bh", "adaptive Benjamini-Hochberg", "FDR", "independent", "Benjamini 2000", *_OF_ADAPTIVE_BH
    ),
    _marginal("adaptive:qvalue", "Storey's q-value", "FDR", "independent", "Storey 2002", *_OF_QVALUE),
    _marginal("stepwise:lr_restricted", "restricted Lehmann-Romano", "TPPFP", "positive", "Lehmann 2005"),
    _marginal("stepwise:lr_general", "general Lehmann-Romano", "TPPFP", "any", "Lehmann 2005"),
)


PROCEDURES = Registry("procedure", *JOINT, *MARGINAL)


# The nested lists, in the order of the setting `lists`. Each is a column `p_<name>`.
LISTS: dict[str, ErrorRate] = {"fwer": "FWER", "tppfp": "TPPFP", "fdr": "FDR"}
SET_LISTS = {f"sets_{name}": f"the sets' {rate} list" for name, rate in LISTS.items()}  # as calibration names them
# The procedures for them that use the test's own p-values too, and those that rest on the resamples alone.
CAPPED_LISTS, RESAMPLED_LISTS = ("sd_maxt_capped", "maxt_tppfp_capped", "bh"), ("sd_maxt", "maxt_tppfp", "pooled_bh")


MARGINAL_LISTS = ("holm", "lr_restricted", "bh")  # and those for a family without a joint null


def shown_names(settings: ProcedureSettings) -> list[str]:
    """Returns the names of the adjusted p-values that people are shown, the leading one first."""
    return [*(LISTS if settings.lists else ()), *settings.procedures]


def controlled_rate(procedure: str) -> str | None:
    """Returns the column of a simulation's table that a procedure promises to keep below its level."""
    rate = PROCEDURES[procedure].rate.lower()
    return None if rate == "loss" else rate


def behind(name: str, settings: ProcedureSettings) -> str:
    """Returns the procedure that makes a list. A procedure's own name stays as it is."""
    return dict(zip(LISTS, settings.lists or (), strict=False)).get(name, name)


def starting_entry(name: str, settings: ProcedureSettings) -> ProcedureEntry:
    """Returns the procedure that an augmentation starts from, and is as sound as. Any other is its own."""
    return PROCEDURES[settings.augment_from if PROCEDURES[name].kind == "augmentation" else name]


def procedures_in_use(settings: ProcedureSettings) -> list[str]:
    """Returns those asked for, those of the lists, and the one that any augmentation starts from."""
    asked = [*settings.procedures, *(settings.lists or ())]
    return list(dict.fromkeys([*asked, *(starting_entry(name, settings).name for name in asked)]))


def readers_of(option: str) -> list[str]:
    return [name for name, entry in PROCEDURES.items() if option in entry.options]


def idle_options(settings: ProcedureSettings) -> list[Notice]:
    """Warns of the options that were changed although no procedure in use reads them."""
    found = []
    for key in settings.changed(ProcedureSettings):
        counts_by_lambda = key in _BY_LAMBDA and settings.true_nulls in ("spline", "bootstrap")
        readers = readers_of("true_nulls" if counts_by_lambda else key)
        if readers and set(procedures_in_use(settings)).isdisjoint(readers):
            found.append(notice("idle-option", f"`{key}` has no effect here: it applies to {as_code(readers)}."))
    return found
