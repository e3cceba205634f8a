"""What `auto` makes of intensities, abundances, fractions, other codings of genotypes, and codons. All is synthetic
unless a test asks for the real data."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from support.formats import frame_of, write

import jointnull as jn
from jointnull.parsing.consensus import PROTEASE
from jointnull.settings.choices import as_settings
from jointnull.statistics.linear.presence import fitted_dropouts, presence_pvalues
from studies import fields

pytestmark = pytest.mark.filterwarnings("ignore::jointnull.AnalysisWarning")


def auto(x, y, **keys):
    return jn.analyze(x, y, **{"test": "auto", "resamples": 299, **keys})


def found(result):
    return set(result.table.index[result.table["p_fwer"] <= 0.05].astype(int))


def codes(result):
    return {given.code for given in result.warnings}


def two(size):
    return np.repeat(["a", "b"], size)


def assert_repeats(result, x, y):
    again = jn.analyze(x, y, resamples=299, **as_settings(result.choices))
    pd.testing.assert_frame_equal(again.table, result.table)


def proteins(size, features=600, seed=0):
    """Returns logs, of which the weak ones are often missing."""
    random = np.random.default_rng(seed)
    logs = random.normal(24, 2, features) + random.normal(0, 0.3, (2 * size, features))
    return np.where(random.random(logs.shape) < stats.norm.cdf(logs, 21, 1), logs, np.nan)


@pytest.mark.parametrize("form", [np.exp2, lambda logs: np.exp2(logs).round(), lambda logs: logs])
def test_zeros_are_missing(form):
    logs = proteins(5) + np.random.default_rng(1).normal(0, 0.4, (10, 1))
    logs[5:, :30] += 2
    x = np.nan_to_num(form(logs))
    result = auto(x, two(5))
    assert (result.facts.kind, result.table["n"].tolist()) == ("intensities", np.sum(x > 0, axis=0).tolist())
    assert len(found(result) & set(range(30))) >= 25 > 2 > len(found(result) - set(range(30)))
    assert result.table["estimate"][:30].median() == pytest.approx(2, abs=0.15)
    assert_repeats(result, x, two(5))
    assert jn.analyze(x, two(5), test="t_welch", resamples=9).table["n"].min() == 10


def test_a_few_negative_values_change_nothing():
    random = np.random.default_rng(2)
    logs = random.normal(8, 2, 600) + random.normal(0, 0.25, (10, 600)) + random.normal(0, 0.4, (10, 1))
    logs[5:, :40] += 1.5
    x = 2**logs + random.normal(0, 12, logs.shape)
    assert (x < 0).any()
    pd.testing.assert_frame_equal(auto(x, two(5)).table, auto(np.where(x < 0, np.nan, x), two(5)).table)


@pytest.mark.parametrize(
    ("size", "groups", "keys"), [(3, 2, {}), (4, 3, {}), (10, 2, {}), (4, 3, {"contrasts": [-1, 1, 0]})]
)
def test_a_pull_down(size, groups, keys):
    logs = np.vstack([proteins(size), proteins(size)[:size] + np.random.default_rng(3).normal(0, 0.1, 600)])
    logs, y = logs[: groups * size], np.repeat(list("abc")[:groups], size)
    logs[:, :20] = np.where(y == "b", 28, np.nan)[:, None] + np.random.default_rng(4).normal(0, 0.3, (len(y), 20))
    result = auto(np.nan_to_num(2**logs), y, **keys)
    assert found(result) >= set(range(20))
    assert result.table["note"].iloc[0].startswith(f"tested for presence: found in 0 of {size} a, {size} of {size} b")
    assert (result.table["statistic"][:20] > 0).all()


def test_a_weak_protein_or_one_of_a_batch_is_no_hit():
    logs = proteins(10)
    batch = np.repeat([0, 1, 0, 1], [8, 2, 2, 8])
    logs[:, 0] = np.where(batch, 28 + logs[:, 1] - np.nanmean(logs[:, 1]), np.nan)
    assert 0 in found(auto(np.nan_to_num(2**logs), two(10)))
    assert 0 not in found(auto(np.nan_to_num(2**logs), two(10), covariates=batch))
    logs = proteins(3)
    logs[:, 0] = [np.nan] * 3 + [20.1, 20.2, 20.3]
    assert auto(np.nan_to_num(2**logs), two(3)).table["p_parametric"].iloc[0] > 0.01


def test_presence_in_pairs_and_in_logarithms():
    logs = proteins(6)
    logs[:6, :10], logs[6:, :10] = np.nan, np.random.default_rng(1).normal(28, 0.3, (6, 10))
    assert found(auto(np.nan_to_num(2**logs), two(6), blocks=np.arange(12) % 6)) >= set(range(10))
    assert found(auto(logs, two(6))) >= set(range(10))
    assert "uneven-detection" in codes(auto(np.nan_to_num(2**logs), two(6), select=list(range(15))))
    logs[3] = np.nan
    with pytest.raises(jn.InputError, match="Nothing was detected in '3'"):
        auto(np.nan_to_num(2**logs), two(6))


def test_changes_in_most_features_are_no_loading():
    random = np.random.default_rng(13)
    logs = random.normal(24, 2, 600) + random.normal(0, 0.3, (12, 600))
    logs[6:, :400] += 2
    assert found(auto(logs, two(6))) == set(range(400))


def test_fractions_from_fewer_reads_in_one_group():
    random = np.random.default_rng(14)
    reads = random.poisson(np.repeat([9, 40], 30)[:, None], (60, 600)).clip(5)
    result = auto(random.binomial(reads, random.choice([0.05, 0.5, 0.95], 600)) / reads, two(30))
    assert (result.facts.kind, result.settings.feature_transform) == ("fractions", None)


def test_the_chance_of_a_pattern_is_the_sum_over_all_that_are_as_clear():
    groups, x = np.repeat([0, 1], [5, 3]), proteins(4).T
    model = fitted_dropouts(x, groups)
    row = np.array([[np.nan, np.nan, 22.0, np.nan, np.nan, 22.5, np.nan, 23.0]])
    chances, weights = special.expit(model.logits(np.nanmean(row, axis=1))[0])[groups], np.exp(model.log_weights)
    patterns = np.array(list(itertools.product([0, 1], repeat=8)))[1:]
    each = np.array([np.where(own[:, None], chances, 1 - chances).prod(axis=0) @ weights for own in patterns])
    as_clear = (patterns[:, :5].sum(axis=1) <= 1) & (patterns[:, 5:].sum(axis=1) >= 2)
    signs, p = presence_pvalues(row, groups, np.array([-1.0, 1.0]), model)
    assert (signs[0], p[0]) == (1, pytest.approx(each[as_clear].sum() / each.sum()))


def test_the_fit_finds_the_chance_to_be_lost():
    x = proteins(10, 3000).T
    model, means = fitted_dropouts(x, np.repeat([0, 1], 10)), np.array([21.5, 23.0])
    chances = special.expit(model.logits(means))[:, 0] @ np.exp(model.log_weights)
    assert chances == pytest.approx(stats.norm.cdf(means, 21, 1.04), abs=0.04)


def test_weak_samples_do_not_make_weak_proteins_look_raised():
    random = np.random.default_rng(5)
    logs = random.normal(23, 2, 800) + random.normal(0, 0.5, (60, 800)) - np.repeat([1.5, 0], 30)[:, None]
    x = np.where(logs > 21, 2**logs, 0)
    assert (auto(x, two(30), common_limit=False, presence=False).table["p_sd_maxt_capped"] <= 0.05).sum() > 10
    result = auto(x, two(30))
    assert (result.settings.common_limit, result.table["p_fwer"].min() > 0.01) == (True, True)
    assert_repeats(result, x, two(30))


def test_logarithms_that_differ_in_loading():
    random = np.random.default_rng(6)
    logs = random.normal(8, 2, 500) + random.normal(0, 0.3, (20, 500))
    loaded = logs + random.normal(np.repeat([0, 0.4], 10), 0.1)[:, None]
    result = auto(loaded, two(10))
    assert (result.settings.normalize, found(result), "guessed-kind" in codes(result)) == ("median", set(), True)
    assert "common-shift" in codes(auto(loaded, two(10), data_kind="values"))
    assert (auto(logs, two(10)).facts.kind, codes(auto(logs, two(10)))) == ("values", set())
    counts = random.poisson(np.outer(np.repeat([1, 2], 6), np.exp(random.normal(3, 1.8, 500))))
    assert "common-shift" in codes(auto(np.log2(counts + 1), two(6)))


def cells():
    random, donor = np.random.default_rng(7), np.repeat(np.arange(12), 60)
    means = np.exp(random.normal(-1, 1.3, 300) + random.normal(0, 0.15, (12, 300)))[donor]
    counts = random.poisson(means * np.where(donor < 6, 1, 0.5)[:, None])
    return counts, np.log1p(counts / counts.sum(axis=1, keepdims=True) * 1e4), np.where(donor < 6, "a", "b"), donor


def test_normalized_cells(tmp_path):
    anndata = pytest.importorskip("anndata")
    counts, logs, y, donor = cells()
    assert "normalized-cells" in codes(auto(logs, y, subjects=donor))
    expected, both = auto(counts, y, subjects=donor).table, anndata.AnnData(logs, layers={"counts": counts})
    both.write_h5ad(tmp_path / "x.h5ad")
    for given in (both, tmp_path / "x.h5ad"):
        pd.testing.assert_frame_equal(auto(given, y, subjects=donor).table, expected)


def guts(seed=8, size=40):
    """Returns reads. In the second group five common taxa have grown twentyfold."""
    random = np.random.default_rng(seed)
    amounts = np.exp(np.sort(random.normal(0, 2, 200))[::-1] + random.normal(0, 1.2, (2 * size, 200)))
    amounts[:, 5:] *= random.random((2 * size, 195)) < 0.7
    amounts[size:, :5] *= 20
    return random.multinomial(20_000, amounts / amounts.sum(axis=1, keepdims=True))


@pytest.mark.parametrize("whole", [None, 1, 100, 1e6])
def test_a_bloom_moves_no_other_taxon(whole):
    x = guts() if whole is None else whole * guts() / 20_000
    result = auto(x, two(40))
    assert (result.facts.kind, result.settings.resampling, found(result)) == (
        "abundances",
        "permutation",
        set(range(5)),
    )
    assert len(found(auto(x, two(40), data_kind="values"))) > 15
    assert_repeats(result, x, two(40))


def test_scaling_by_composition_is_its_definition():
    x = guts(size=10)[:10].astype(float)
    result = jn.analyze(x, test="t_one_sample", normalize="composition", min_prevalence=0.3, resamples=9)
    x = x[:, np.mean(x > 0, axis=0) >= 0.3]
    logs, levels = np.log2(np.where(x > 0, x, np.nan)), np.zeros((10, 1))
    for _ in range(200):
        levels = np.nanmedian(logs - np.nanmean(logs - levels, axis=0), axis=1, keepdims=True)
        levels -= levels.mean()
    expected = np.where(x > 0, logs - levels, np.nanmin(logs - levels, axis=0) - 1)
    assert frame_of(result.kept.dataset).to_numpy() == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("form", [lambda x: x, lambda x: 100 * x, lambda x: (100 * x).round()])
def test_fractions(form):
    random = np.random.default_rng(9)
    logits = np.r_[random.normal(1.5, 0.7, 300), random.normal(-3, 1, 300)] + random.normal(0, 0.35, (20, 600))
    logits[10:, :150] -= 1.2
    x = form(fractions := special.expit(logits))
    result = auto(x, two(10))
    assert (result.facts.kind, len(found(result) - set(range(150))) < 2 < len(found(result))) == ("fractions", True)
    assert result.table["estimate"][:150].mean() == pytest.approx(-1.2, abs=0.06)
    difference = fractions[10:].mean(axis=0) - fractions[:10].mean(axis=0)
    assert result.table["difference"].to_numpy() == pytest.approx(difference, abs=0.006)


def test_copy_numbers_are_no_counts():
    random = np.random.default_rng(10)
    x = np.where(random.random((20, 200)) < 0.7, 2, random.poisson(4, (20, 200)))
    result = auto(x, two(10))
    assert (x.max() > 10, result.facts.kind, len(result.table)) == (True, "values", 200)


def populations(ploidy):
    random, origin = np.random.default_rng(11), np.arange(150) % 3
    usual = random.uniform(0.05, 0.85, 400)
    x = random.binomial(ploidy, random.beta(usual * 5, (1 - usual) * 5, (3, 400))[origin])
    return x, origin + random.normal(size=150), random


@pytest.mark.parametrize(
    ("ploidy", "coded"),
    [
        (1, lambda x, _: x),
        (2, lambda x, _: x - 1),
        (2, lambda x, _: x / 2),
        (4, lambda x, _: x),
        (2, lambda x, random: (x + random.normal(0, 0.001, x.shape)).clip(0, 2)),
    ],
)
def test_genotypes_in_any_coding(ploidy, coded):
    copies, y, random = populations(ploidy)
    x, frequency = coded(copies, random), copies.mean(axis=0) / ploidy
    result = auto(x, y, min_maf=0.105)
    assert (result.settings.test, found(result)) == ("mixed", set())
    assert result.table["frequency"].tolist() == pytest.approx(frequency[abs(frequency - 0.5) <= 0.395], abs=1e-3)
    assert "population-structure" in codes(jn.analyze(x, y, test="lm_outcome", resamples=99))


def test_a_gene_that_has_spread_across_clones_is_found():
    random, clone = np.random.default_rng(12), np.arange(128) % 16
    x = (random.random((16, 300)) < 0.5)[clone] ^ (random.random((128, 300)) < 0.02)
    x[:, 0] = random.random(128) < 0.35
    assert found(auto(x * 1, ((clone % 2 == 1) | x[:, 0]) * 1)) == {0}


def isolates(tmp_path, positions):
    """At each position 20 isolates have the consensus, 6 have tryptophan, and 4 a mixture of the two."""
    mutants = {number: "Y" if PROTEASE[number - 1] == "W" else "W" for number in positions}
    calls = {f"P{n}": ["-"] * 20 + [own] * 6 + [own + PROTEASE[n - 1]] * 4 for n, own in mutants.items()}
    return write(tmp_path / "PI.txt", pd.DataFrame({"ID": range(30), **calls}).to_csv(sep="\t", index=False))


@pytest.mark.parametrize("positions", [[46, 63, 90], [90]])
def test_the_consensus_in_a_mixture_is_no_mutation(tmp_path, positions):
    path, y = isolates(tmp_path, positions), np.arange(30.0)
    table = auto(jn.read_features(path, per_mutation=True, baseline="consensus"), y).table
    assert list(table.index) == [f"P{number}W" for number in positions]
    assert table.loc["P90W", ["mutation", "baseline", "carriers"]].tolist() == ["L90W", "L", 10]
    mostly_mutant = auto(jn.read_features(path)[18:], y[18:]).table
    assert mostly_mutant.loc["P90", ["mutation", "baseline", "carriers"]].tolist() == ["L90W", "W", 6]


def test_the_real_protease_table(real_data):
    path = real_data / "hivdb-2006" / "PI.txt"
    outcome = jn.read_samples(path)["NFV"]
    table = auto(jn.read_features(path, per_mutation=True, baseline="consensus"), outcome, transform="log10").table
    assert not {f"P{number}{residue}" for number, residue in enumerate(PROTEASE, 1)} & set(table.index)
    assert table.loc["P90M", "mutation"] == "L90M"
    by_position = auto(path, outcome, transform="log10").table
    assert by_position.loc["P63", ["mutation", "baseline"]].tolist() == ["L63P", "P"]


@pytest.mark.workflow
def test_real_proteins_and_taxa(real_data):
    ups = fields.by_command(
        "ups1-proteomics", "proteinGroups.txt.gz", "design.tsv", "--outcome amol --levels 2500,25000"
    ).table
    assert 42 <= (ups["p_fwer"] <= 0.05).sum() <= 47
    guts = fields.by_command(
        "crc-microbiome", "feat_crc_zeller_msb_mocat_specI.tsv", "samples.tsv", "--outcome label"
    ).table
    assert "Fusobacterium" in guts["p_parametric"].idxmin()
    assert ((guts[["p_fwer", "p_fdr"]] <= 0.05).sum() >= [9, 26]).all()


@pytest.mark.parametrize(
    ("name", "kind"), [("{}obacter sp.", "abundances"), ("{}ella", "abundances"), ("{}1", "counts")]
)
def test_counts_of_microbes_are_known_by_their_latin_names_also_with_two_visits(name, kind):
    names = [name.format(first + second) for first in "ABCDEFGH" for second in "aeioubcd"]
    x = pd.DataFrame(np.random.default_rng(0).poisson(np.geomspace(1, 500, 64), (40, 64)), columns=names)
    result = jn.analyze(x, np.arange(40) < 14, subjects=np.arange(40) // 2, test="auto", resamples=19)
    assert result.facts.kind == kind
