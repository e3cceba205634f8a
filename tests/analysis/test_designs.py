"""`auto` on designs that give false findings, or none, unless the analysis allows for them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jointnull as jn
from jointnull.settings.choices import as_settings
from verification import depth
from verification.depth import designs

pytestmark = pytest.mark.filterwarnings("ignore::jointnull.AnalysisWarning")

RUNS = 100
LISTS = ["p_fwer", "p_tppfp", "p_fdr"]


def auto(x, y, **keys):
    return jn.analyze(x, y, **{"test": "auto", "resamples": 199, "threads": 1, **keys})


def found(result):
    return set(result.table.index[result.table["p_fwer"] <= 0.05])


def names(numbers):
    return set(map(str, numbers))


@pytest.mark.parametrize(
    "name",
    [
        "lineages-15v60",
        "yeast-10v30-depth-0.5",
        "yeast-6v14-depth-0.05",
        "spread-2-10v40",
        "yeast-20v20-falling-0.1",
        "trait-t5-fst-0.1",
        "cases-15-carriers-3",
        "arrays-number-12-outlier-8",
        "trait-wider-in-minority",
    ],
)
def test_the_level_holds_and_effects_are_found(name):
    """A short look at some cells of `make verify`."""
    known = {design.name: design for design in designs(Path(__file__).resolve().parents[3] / "shared" / "data")}
    if name not in known:
        pytest.skip("its real data are absent")
    rows = np.array([depth.one_run(known[name], 2, run) for run in range(RUNS)])
    assert rows[:, :3].sum(axis=0).max() <= stats.binom.isf(0.005, RUNS, 0.05 * known[name].bound)
    assert rows[1::2, 3:6].mean(axis=0).min() >= depth.LEAST_POWER


def counts(random, sizes, genes=600):
    return random.poisson(np.exp(random.normal(5, 1.5, genes)) * random.gamma(30, 1 / 30, (sum(sizes), genes)))


def test_thinning_evens_the_depths_follows_the_seed_and_can_be_repeated():
    random, groups = np.random.default_rng(0), np.repeat([0, 1], [14, 6])
    x = random.binomial(counts(random, (14, 6)), np.where(groups, 0.1, 1)[:, None])
    result = auto(x, groups)
    sizes = result.kept.dataset.arrays["library_sizes"]
    assert result.settings.thin
    assert sizes[:14].mean() == pytest.approx(sizes[14:].mean(), rel=0.05)
    repeated = jn.analyze(x, groups, resamples=199, **as_settings(result.choices))
    pd.testing.assert_frame_equal(repeated.table, result.table, check_exact=True)
    assert not auto(x, groups, seed=2).table["estimate"].equals(result.table["estimate"])
    assert [given.code for given in auto(x, groups, thin=False).warnings].count("uneven-libraries") == 1
    assert auto(x[random.permutation(20)], groups).settings.thin is None


@pytest.mark.parametrize("keys", [{"thin": True}, {"recentre": True}, {"controls": "0"}])
def test_steps_for_amounts_are_refused_for_genotypes(keys):
    x = np.random.default_rng(0).binomial(2, 0.3, (40, 60))
    with pytest.raises(jn.InputError, match=next(iter(keys))):
        auto(x, np.arange(40) % 2, **keys)


def test_recentring_takes_the_shift_off_the_unchanged():
    random, groups = np.random.default_rng(0), np.repeat([0, 1], 20)
    x = counts(random, (20, 20))
    assert auto(x, groups).settings.recentre is None
    x[20:, :120] *= 2
    shifted, result = auto(x, groups, recentre=False), auto(x, groups)
    unchanged = result.table.index.astype(int) >= 120
    assert result.settings.recentre
    assert shifted.table["estimate"][unchanged].median() < -0.02
    assert result.table["estimate"][unchanged].median() == pytest.approx(0, abs=0.01)
    repeated = jn.analyze(x, groups, resamples=199, **as_settings(result.choices))
    pd.testing.assert_frame_equal(repeated.table, result.table, check_exact=True)


@pytest.mark.parametrize("logged", [False, True])
def test_controls_show_that_most_genes_change(logged):
    random, groups = np.random.default_rng(0), np.repeat([0, 1], 8)
    x = pd.DataFrame(counts(random, (8, 8)) + 50).rename(columns=lambda j: f"ERCC-{j}" if j < 30 else f"g{j}")
    x.iloc[8:, 130:] *= np.resize([2, 4, 8], 470)
    x = np.log2(x) if logged else x.astype(float)
    x.iloc[:8, :5] = np.nan
    table = auto(x, groups, controls="ERCC-*").table
    assert len(table) == 570
    assert table["estimate"][:100].median() == pytest.approx(0, abs=0.1)
    assert table["estimate"][100:].median() == pytest.approx(2, abs=0.1)
    assert "most-change" in [given.code for given in auto(x, groups, recentre=True).warnings]
    with pytest.raises(jn.InputError, match="ERCC-1"):
        auto(x, groups, controls="ERCC_1")


def test_genes_that_are_on_in_most_of_one_group_are_kept():
    x = counts(np.random.default_rng(0), (20, 20))
    x[:, :20], x[20:39, :20] = 0, 500
    assert found(auto(x, np.repeat([0, 1], 20))) >= names(range(20))
    assert "0" not in auto(x, np.repeat([0, 1], 20), min_count=10).table.index


def test_a_group_of_two_costs_little():
    random, groups = np.random.default_rng(0), np.repeat([*"abcd"], [20, 20, 20, 2])
    x = random.normal(size=(62, 500)) * np.where(groups == "d", 0.5, 1)[:, None]
    x[:20, :100] += 1.4
    assert len(found(auto(x, groups))) >= 0.8 * len(found(auto(x[:60], groups[:60]))) > 30


def test_the_lists_are_nested_where_the_procedures_are_not():
    random = np.random.default_rng(0)
    x = random.binomial(2, 0.3, (200, 3000))
    table = auto(x, random.exponential(size=200) ** 2 + 3 * x[:, 0]).table
    assert (table[LISTS].iloc[0] <= 0.05).all()
    assert (table["p_fwer"] >= table[LISTS].max(axis=1)).all()


def populations(random, size, variants, count, fst):
    usual, own = random.uniform(0.15, 0.85, variants), np.arange(size) % count
    shares = random.beta(usual * (1 / fst - 1), (1 - usual) * (1 / fst - 1), (count, variants))
    return random.binomial(2, shares[own]), own


def test_components_leave_an_inversion_its_effect():
    random = np.random.default_rng(0)
    (x, own), inverted = populations(random, 400, 4000, 2, 0.03), random.binomial(2, 0.3, 400)
    x[:, :40] = np.where(random.random((400, 40)) < 0.05, random.binomial(2, 0.3, (400, 40)), inverted[:, None])
    result = auto(x, random.logistic(size=400) < 0.8 * own + 1.5 * inverted - 1.2)
    assert result.settings.principal_components
    assert found(result) >= names(range(40))


def test_no_kinship_comes_from_a_handful_of_variants(tmp_path):
    random = np.random.default_rng(0)
    x, own = populations(random, 300, 1200, 3, 0.1)
    rows = [f"{int(j < 1192)}\tv{j}\t0\t{1 + j * 10**5}\tA\tC\t" + "\t".join(map(str, x[:, j])) for j in range(1200)]
    header = "CHR\tSNP\t(C)M\tPOS\tCOUNTED\tALT\t" + "\t".join(f"s{i}_s{i}" for i in range(300))
    (path := tmp_path / "calls.traw").write_text("\n".join([header, *rows, ""]))
    y = own + random.normal(size=300)
    result = auto(path, y)
    assert (result.settings.test, result.facts.fit) == ("mixed", ["The kinship was estimated from all features."])
    assert len(found(result)) <= 1
    with pytest.raises(jn.InputError, match="many features on several chromosomes"):
        auto(path, y, leave_out_chromosome=True)


def test_the_plants_of_a_line_are_averaged():
    random, line = np.random.default_rng(0), np.repeat(np.arange(100), 3)
    x = 2 * random.binomial(1, 0.4, (100, 200))
    y = (x[:, 5] + random.normal(size=100))[line] + random.normal(size=300)
    means = auto(x, y.reshape(100, 3).mean(axis=1))
    pd.testing.assert_frame_equal(auto(x[line], y, subjects=line).table, means.table)
    assert "5" in found(means)


@pytest.mark.parametrize("copies", [1, 2])
def test_two_of_three_carriers_among_few_cases_get_nearly_the_exact_p_value(copies):
    x = np.zeros(2000)
    x[[0, 1, -1]] = copies
    table = jn.analyze(x, np.arange(2000) < 20, test="logistic", resamples=19).table
    assert table["p_parametric"].item() == pytest.approx(stats.hypergeom.sf(1, 2000, 20, 3), rel=0.15)
