"""Guarantees and methods must say what the settings make true."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import jointnull as jn
from jointnull.data.features import Step
from jointnull.plan import Plan
from jointnull.plots.view import View
from jointnull.procedures.registry import PROCEDURES
from jointnull.report.findings import error_of
from jointnull.report.methods import REFERENCES, Bibliography, methods_paragraph, provenance
from jointnull.report.wording import conditions, promise
from jointnull.result.record import Facts, Provenance, Record
from jointnull.settings.analysis import Settings
from jointnull.statistics.registry import TESTS
from jointnull.statistics.schemes import SCHEMES


def made_with(columns=None, enumerated=False, **settings):
    columns = {"outcome": ["y"], **(columns or {})}
    coded = Step("coding", "Carriers were coded 1.", recodes=True)
    facts = Facts(12, 10, 40, 999, enumerated, columns, ["a", "b"], {"rare features": 7}, steps=[coded._asdict()])
    plan = Plan.of(Settings.parse({"test": "t_welch", "resampling": "permutation"} | settings), columns)
    return Record(
        pd.DataFrame(), plan.settings, [], plan, facts, provenance=Provenance(versions={"jointnull": "1.2.3"})
    )


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("sd_maxt", "the chance of even one false finding at or below 5%: it controls the FWER"),
        ("aug_gfwer", "the chance of more than 3 false findings at or below 5%: it controls the gFWER(3)"),
        (
            "aug_tppfp",
            "the chance that more than 20% of the findings are false at or below 5%: it controls the TPPFP(0.2)",
        ),
        ("bh", "the expected share of the findings that are false at or below 5%: it controls the FDR"),
        ("ss_pcer", "as a share of all hypotheses tested, at or below 5%: it controls the PCER"),
        (
            "ss_general_t",
            "the expected number of false findings at or below 0.05: it controls the mean false positives",
        ),
    ],
)
def test_each_error_rate_is_stated(name, words):
    assert words in promise(name, 0.05, made_with(k=3, q=0.2))


@pytest.mark.parametrize(
    ("name", "settings", "asymptotic"),
    [
        ("sd_maxt", {}, False),
        ("sd_maxt", {"resampling": "bootstrap"}, True),
        ("sd_maxt", {"resampling": "gaussian"}, True),
        ("sd_maxt", {"test": "lm_feature", "columns": {"covariates": ["age"]}}, True),
        ("eb_tppfp", {}, True),
        ("aug_tppfp", {}, False),
        ("aug_tppfp", {"augment_from": "eb_fwer"}, True),
        ("aug_tppfp", {"augment_from": "holm", "resampling": "bootstrap"}, False),
        ("holm", {"resampling": "bootstrap"}, False),
        ("holm", {"resampling": "bootstrap", "marginal": "raw"}, True),
        ("qvalue", {}, True),
    ],
)
def test_asymptotic_guarantees_are_called_so(name, settings, asymptotic):
    assert ("only asymptotic" in conditions(name, made_with(**settings))) == asymptotic


def test_assumptions_are_those_of_the_procedure_in_use():
    assert "exchangeable" in conditions("sd_maxt", made_with())
    assert "symmetric" in conditions("sd_maxt", made_with(test="t_one_sample"))
    assert "positively dependent" in conditions("bh", made_with())
    assert "positively dependent" in conditions("aug_tppfp", made_with(augment_from="hochberg"))
    assert "dependent" not in conditions("by", made_with())


def test_every_registered_name_has_its_words():
    result, sources = made_with(procedures=list(PROCEDURES)), Bibliography()
    text = methods_paragraph(result, None, False, sources)
    for name, entry in PROCEDURES.items():
        assert f"{entry.title} [{sources.references.index(REFERENCES[entry.reference]) + 1}]" in text
        assert "at or below" in promise(name, 0.05, result)
    for test in TESTS:
        assert "tested by" in methods_paragraph(made_with(test=test), None, False, sources)
    for scheme in SCHEMES:
        assert "assumes" in conditions("sd_maxt", made_with(resampling=scheme))


def test_methods_follow_the_settings():
    settings = {"procedures": ["aug_tppfp", "holm"], "q": 0.2, "seed": 9, "alternative": "less", "standardize": False}
    sources = Bibliography()
    text = methods_paragraph(made_with({"blocks": ["site"]}, **settings), "The data's source.", True, sources)
    for words in (
        "10 hypotheses on 40 samples of synthetic data [1]; 2 more could not be tested",
        "rare features (7). Carriers were coded 1.",
        "Welch's two-sample t test (one-sided, less; outcome: y; blocks: site; groups, in order: a, b)",
        "permutation within blocks (999 resamples, seed 9)",
        "TPPFP(0.2)",
        "started from single-step maxT",
        "jointnull 1.2.3 (standardize: false)",
    ):
        assert words in text
    assert sources.references[0] == "The data's source."
    assert len(sources.references) == 4
    assert "asymptotic" not in text


def test_provenance_keeps_a_urls_secrets_out():
    result = made_with()
    result.provenance.inputs["features"] = {"source": "https://me:pw@example.org/x.tsv?key=1", "sha256": "ab"}
    assert provenance(result)["inputs"] == [("features", "https://example.org/x.tsv?…", "ab")]


def test_monte_carlo_error_follows_what_was_drawn():
    table = pd.DataFrame({"p_raw": [0.004], "p_sd_maxt": [0.04], "p_holm": [0.04], "p_eb_fdr": [0.04]})

    def error(name, table=table, **settings):
        return error_of(View(replace(made_with(**settings), table=table), name, 0.05))[0]

    binomial = np.sqrt(0.04 * 0.96 / 999)
    assert error("sd_maxt") == error("eb_fdr", enumerated=True) == pytest.approx(binomial)
    assert error("sd_maxt", enumerated=True) == error("holm") == 0
    assert error("holm", marginal="raw") == pytest.approx(10 * np.sqrt(0.004 * 0.996 / 999))
    assert error("sd_maxt", table.assign(mcse_sd_maxt=0.5)) == 0.5


def test_a_users_function_without_an_outcome_is_said_to_assume_symmetry(publish):
    x = np.random.default_rng(0).normal(size=(12, 3))
    page = publish({"own": jn.analyze(x, test=np.median, resampling="permutation", resamples=50)}).html
    assert "symmetric" in page
    assert "sign flips" in page
    assert "exchangeable" not in page


@pytest.mark.parametrize(
    ("name", "settings", "words"),
    [
        ("sd_maxt", {"test": "t_pooled", "resampling": "rotation"}, "holds at any sample size, and assumes indep"),
        ("sd_maxt", {"test": "t_moderated"}, "nearly exact, since the resamples take the fitted prior as known"),
        ("sd_maxt_capped", {}, "own p-values as well as on the resamples, so theory guarantees only twice the level."),
        ("sd_maxt_capped", {"resampling": "bootstrap"}, "twice the level, and that only asymptotically"),
        ("aug_tppfp", {"augment_from": "sd_maxt_capped"}, "only twice the level"),
        ("maxt_tppfp", {}, "for all stricter cut-offs"),
        ("eb_fdr", {}, "can reach 2.5 times the level"),
        ("aug_tppfp", {"augment_from": "eb_fwer"}, "can reach 2 times the level"),
    ],
)
def test_a_guarantee_states_its_limits(name, settings, words):
    result = made_with(**settings)
    assert words in f"{promise(name, 0.05, result)} {conditions(name, result)}"


def test_methods_name_the_contrasts_and_each_procedures_limits():
    result = made_with(test="t_moderated", trend=False, procedures=["sd_maxt_capped", "maxt_tppfp", "eb_fdr"])
    result = replace(result, table=pd.DataFrame({"contrast": ["b - a", "c - a"] * 2}))
    text = methods_paragraph(result, None, False, Bibliography())
    for words in (
        "The contrasts (b - a and c - a) of all features were one family",
        "trend: false",
        "only twice its level",
        "all stricter cut-offs at once",
        "Error control by empirical Bayes FDR is asymptotic",
        "empirical Bayes FDR can reach 2.5 times its level",
    ):
        assert words in text
