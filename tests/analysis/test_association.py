"""What surrounds the tests of an association study: preparation, structure, `auto`, the threshold and the loci."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import stats
from support.families import polygenic, siblings, write_plink
from support.running import run_workflow

import jointnull as jn
from jointnull._util.arrays import MatrixRows
from jointnull.analysis.driver import load_dataset
from jointnull.data.dataset import Dataset
from jointnull.data.design import Design
from jointnull.kinds import genotypes
from jointnull.preparation import structure
from jointnull.result.summary import association_lines
from jointnull.settings.choices import as_settings
from jointnull.settings.config import AnalysisConfig
from verification.designs import ancestry

PLAIN = {"test": "lm_outcome", "resampling": "permutation", "resamples": 199}
UNRELATED, RELATED = siblings(200, 1, 600), siblings(20, 10, 600)
ANCESTRIES = siblings(200, 1, 600, drift=0.1)
NOISE = pd.Series(np.random.default_rng(3).normal(size=200), UNRELATED.index)
BY_ANCESTRY = NOISE + 1.5 * (np.arange(200) < 100)


def codes(result):
    return [notice.code for notice in result.warnings]


def figures(result):
    return {name: float(value) for name, value in result.details.by_products["association"].items()}


@pytest.mark.parametrize("coding", ["additive", "dominant", "recessive"])
@pytest.mark.parametrize("allele", ["listed", "minor"])
def test_alleles_frequencies_and_min_maf_are_those_of_the_samples_analysed(tmp_path, coding, allele):
    x = UNRELATED.iloc[:, :30].mask(np.eye(200, 30) == 1)
    x.iloc[:, :10] = 2 - x.iloc[:, :10]
    bed = write_plink(tmp_path / "s", x, NOISE.where(np.arange(200) < 120, -9))
    keys = {"features": str(bed), "outcome": "phenotype", "coding": coding, "allele": allele, "min_maf": 0.25}
    config = AnalysisConfig.parse(keys)
    dataset = load_dataset(config.sources(), config, config)
    listed = x[:120].mean() / 2
    listed = listed[listed.between(0.25, 0.75)]
    flipped = (x.mean()[listed.index] > 1) & (allele == "minor")
    assert dataset.feature_ids == list(listed.index)
    assert_allclose(dataset.measures["frequency"], listed.mask(flipped, 1 - listed))
    assert dataset.annotation == {
        "allele": list(np.where(flipped, "G", "A")),
        "other_allele": list(np.where(flipped, "A", "G")),
    }


def test_min_maf_of_other_features():
    x = pd.DataFrame({"rare": np.arange(200) < 9, "common": np.arange(200) < 10}, NOISE.index) * 1.0
    assert list(jn.analyze(x, NOISE, min_maf=0.05, **PLAIN).table.index) == ["common"]
    for values, message in ((x + 5, "copies of an allele"), (0 * x, "Lower `min_maf`")):
        with pytest.raises(jn.InputError, match=message):
            jn.analyze(values, NOISE, min_maf=0.05, **PLAIN)


def test_imputing_is_filling_in_the_means():
    x = UNRELATED.iloc[:, :20].mask(np.random.default_rng(0).random((200, 20)) < 0.1).assign(v0=np.nan)
    result, filled = jn.analyze(x, NOISE, impute="mean", **PLAIN), jn.analyze(x.fillna(x.mean()), NOISE, **PLAIN)
    assert_frame_equal(result.table[list(filled.table)], filled.table)
    assert not result.warnings
    assert jn.analyze(x, NOISE, **PLAIN).table["n"].max() < 200


def test_components_are_the_leading_singular_vectors_by_either_route(monkeypatch):
    vectors = np.linalg.svd(ANCESTRIES - ANCESTRIES.mean(), full_matrices=False)[0]
    expected = jn.analyze(ANCESTRIES, BY_ANCESTRY, covariates=vectors[:, :3], **PLAIN).table["statistic"]
    chosen = jn.analyze(ANCESTRIES, BY_ANCESTRY, principal_components=3, select=["v1", "v2"], **PLAIN)
    assert_allclose(chosen.table["statistic"], expected[1:3])
    monkeypatch.setattr(structure, "MOST_DECOMPOSED", 0)
    (first,) = structure.principal_components(MatrixRows(ANCESTRIES.to_numpy().T), True, 1)
    assert abs(first @ vectors[:, 0]) == pytest.approx(1)
    with pytest.raises(jn.InputError, match="at most 197"):
        jn.analyze(ANCESTRIES, BY_ANCESTRY, principal_components=198, **PLAIN)


def test_ignored_structure_is_noticed_and_its_remedies_work():
    result = jn.analyze(ANCESTRIES, BY_ANCESTRY, **PLAIN)
    assert codes(result) == ["population-structure"]
    assert figures(result)["inflation"] > 2
    for remedy in (PLAIN | {"principal_components": 2}, {"resamples": 199, **result.warnings[0].remedy}):
        mended = jn.analyze(ANCESTRIES, BY_ANCESTRY, **remedy)
        assert not mended.warnings
        assert figures(mended)["inflation"] < 1.2
    wrong = jn.analyze(ANCESTRIES, BY_ANCESTRY, kinship=np.cov(UNRELATED), resamples=199)
    assert "in spite of `kinship`" in wrong.warnings[0]


def test_real_effects_in_linked_variants_are_not_taken_for_structure(tmp_path):
    x = pd.DataFrame(np.repeat(UNRELATED.to_numpy()[:, :8], 25, axis=1), UNRELATED.index).add_prefix("v")
    for chromosomes in (1, 8):
        result = jn.analyze(write_plink(tmp_path / "s", x, None, chromosomes, 100), NOISE + x.mean(axis=1) * 8, **PLAIN)
        assert figures(result)["inflation"] > 2
        assert ["too close together" in notice for notice in result.warnings] == ([True] if chromosomes == 1 else [])


@pytest.mark.parametrize(
    ("x", "y", "test", "components"),
    [
        (UNRELATED, NOISE, "lm_outcome", None),
        (UNRELATED, NOISE > 0, "logistic", None),
        (ANCESTRIES, BY_ANCESTRY, "mixed", None),
        (ANCESTRIES, BY_ANCESTRY.median() < BY_ANCESTRY, "logistic", 4),
        (RELATED, polygenic(RELATED), "mixed", None),
    ],
)
def test_auto_chooses_the_model_and_its_choices_can_be_repeated(x, y, test, components):
    x = x.mask(np.eye(*x.shape) == 1)
    result = jn.analyze(x, y, test="auto", resamples=199)
    assert (result.settings.test, result.settings.principal_components) == (test, components)
    named = jn.analyze(x, y, resamples=199, **as_settings(result.plan.choices))
    assert_frame_equal(named.table, result.table, check_exact=True)


def test_copies_of_a_row_are_not_taken_for_relatives():
    for y, test in ((NOISE, "lm_outcome"), (NOISE > 0, "logistic")):
        result = jn.analyze(UNRELATED, y, frequency=np.full(200, 2), test="auto", resamples=99)
        assert (result.settings.test, result.settings.principal_components, codes(result)) == (test, None, [])


@pytest.mark.parametrize("keys", [{}, {"alternative": "less"}, {"test": "mixed"}])
def test_the_threshold_divides_the_variants_as_single_step_maxt_does(keys):
    x = pd.concat([UNRELATED.iloc[:, :100], UNRELATED.iloc[:, :100].add_suffix("twin")], axis=1)
    y = NOISE - UNRELATED.iloc[:, :10] @ np.linspace(0.3, 1, 10)
    keys = PLAIN | {"resamples": 1999, "procedures": "ss_maxt", "alpha": [0.1, 0.05]} | keys
    result = jn.analyze(x, y, **keys)
    table, found = result.table, figures(result)
    assert_array_equal(table["p_parametric"] < found["threshold"], table["p_ss_maxt"] <= 0.1)
    assert (found["bonferroni"], found["effective_tests"]) == (0.1 / 200, pytest.approx(100, rel=0.25))
    assert found["inflation"] == pytest.approx(np.median(table["statistic"] ** 2) / stats.chi2.median(1), rel=0.02)
    leads = table["locus"][table["locus"] != ""]
    assert list(leads) == [name.removesuffix("twin") for name in table.index[table["p_ss_maxt"] <= 0.1]]
    assert f"lie in {leads.nunique()} loc" in association_lines(result)[-1]


def test_other_features_get_nothing_but_a_heritability():
    x = np.random.default_rng(0).normal(size=(200, 20))
    assert association_lines(jn.analyze(x, NOISE, **PLAIN)) == []
    result = jn.analyze(x, NOISE, test="mixed", resamples=99)
    assert (list(figures(result)), list(result.table.columns[-3:])) == (["heritability"], ["note", "ci_low", "ci_high"])


@settings(max_examples=20)
@given(st.integers(0, 999))
def test_each_finding_joins_the_first_lead_that_is_near_or_linked(seed):
    random = np.random.default_rng(seed)
    x = random.normal(size=(4, 40))[random.integers(4, size=25)] + random.normal(size=(25, 40))
    regions, positions = random.choice(["1", "2"], 25), (10 ** random.uniform(5, 7.5, 25)).astype(int)
    dataset = Dataset(MatrixRows(x), [], [], design=Design(40), regions=list(regions), positions=list(positions))
    apart = np.abs(positions - positions[:, None])
    joins = (regions == regions[:, None]) & ((apart <= 250_000) | ((apart <= 10**7) & (np.corrcoef(x) ** 2 >= 0.2)))
    leads = []
    for j in range(25):
        leads.append(next((lead for lead in sorted(set(leads)) if joins[lead, j]), j))
    assert list(genotypes.clumped(dataset, np.arange(25))) == leads


@pytest.mark.workflow
def test_the_workflow_in_shards_gives_what_analyze_gives(tmp_path):
    x = RELATED.iloc[:80, :150].mask(np.eye(80, 150) == 1)
    y = (polygenic(x.fillna(1)) + 2 * RELATED["v5"][:80]).round(3)
    bed, grm = write_plink(tmp_path / "s", x, y), tmp_path / "k.grm.bin"
    np.cov(RELATED[::-1])[np.tril_indices(200)].astype("<f4").tofile(grm)
    (tmp_path / "k.grm.id").write_text("".join(f"f\t{name}\n" for name in RELATED.index[::-1]))
    keys = {"test": "mixed", "resamples": 600, "min_maf": 0.1, "principal_components": 1}
    files = {"features": "s.bed", "outcome": "phenotype", "kinship": grm.name, "shards": 2, "null_limit_mb": 0}
    run_workflow(tmp_path, {"a": keys | files}, "results/a/results.tsv", "--cores", "1")
    stored, expected = jn.load_result(tmp_path / "results" / "a"), jn.analyze(bed, y, kinship=grm, **keys)
    assert_frame_equal(stored.table, expected.table, check_exact=True)
    assert figures(stored) == figures(expected)
    assert stored.table.loc["v5", "locus"] == "v5"


@pytest.mark.parametrize(("fst", "linkage"), [(0.012, 0), (0.05, 0.5)])
def test_ancestry_is_allowed_for_where_it_is_faint_or_hidden_by_a_linked_stretch(fst, linkage):
    for seed in range(3):
        x, y, *_ = ancestry(fst, linkage, False, np.random.default_rng(seed), False)
        assert jn.analyze(x, y, test="auto", resamples=19).settings.test == "mixed"
