"""Sets of features, against a plain statement of their statistic, and through each way in."""

import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support.running import jointnull

import jointnull as jn
from jointnull.analysis.sets import set_problem, signed_plan, signed_problem
from jointnull.analysis.update import problem_of
from jointnull.problem import Problem
from jointnull.statistics.linear.prior import fitted_prior

pytestmark = pytest.mark.filterwarnings("ignore::jointnull.AnalysisWarning")
GROUPS, KEYS = np.repeat(["a", "b"], 6), {"test": "t_moderated", "resamples": 199}
LISTS = ["p_fwer", "p_tppfp", "p_fdr"]


def study(count=30, samples=12, seed=0):
    """Overlapping sets. The first rises, and a fifth of all genes have effects of their own."""
    random = np.random.default_rng(seed)
    x = random.normal(size=(samples, 400)) * np.exp(0.3 * random.normal(size=400))
    x[samples // 2 :] += (random.random(400) < 0.2) * random.normal(0, 3, 400) + 3 * (np.arange(400) < 15)
    sets = {"s0": np.arange(15)}
    sets |= {f"s{i}": 15 + random.choice(300, random.integers(10, 40), replace=False) for i in range(1, count)}
    return pd.DataFrame(x).add_prefix("g"), {name: [f"g{j}" for j in own] for name, own in sets.items()}


def fitted(rows, design):
    """Returns the last coefficient, its variance for a unit of noise, and the residual variance."""
    coefficients, squares, *_ = np.linalg.lstsq(design, rows)
    return coefficients[-1], np.linalg.inv(design.T @ design)[-1, -1], squares / (len(design) - design.shape[1])


def plain_sets(x, design, sets, competitive):
    d, total = len(design) - design.shape[1], x.shape[1]
    prior = fitted_prior(fitted(x, design)[2], np.full(total, float(d)), x.mean(axis=0), True)
    left = x - design[:, :-1] @ np.linalg.lstsq(design[:, :-1], x)[0]
    u = left / np.sqrt((prior.df * prior.variance(x.mean(axis=0)) + np.sum(left**2, axis=0)) / (prior.df + d + 1))
    u = u - competitive * u.mean(axis=1, keepdims=True)
    sizes = np.array(list(map(len, sets)))
    effects, unit, variances = fitted(np.column_stack([u[:, own].mean(axis=1) for own in sets]), design)
    df = np.full(len(sets), float(d))
    if len(sets) >= 20:
        prior = fitted_prior(variances, df, np.log(sizes), True)
        variances, df = (prior.df * prior.variance(np.log(sizes)) + d * variances) / (prior.df + d), prior.total_df(df)
    added = unsure = typical = 0.0
    if competitive:
        every = [*sets, np.setdiff1d(np.arange(total), np.concatenate(sets))]
        covers, sums, around = np.bincount(np.concatenate(every)), np.zeros(6), np.zeros(total)
        for own in every:
            n, (of_genes, *_) = len(own), fitted(u[:, own], design)
            noise = unit * fitted(u[:, own] - u[:, own].mean(axis=1, keepdims=True), design)[2].sum()
            away, fourth = of_genes - of_genes.mean(), ((n - 1) ** 4 + n - 1) / n**3
            parts = [n - 1, np.sum(away**2), noise, np.sum(away**4), (n - 1) ** 2 / n, fourth]
            sums += np.mean(1 / covers[own]) * np.array(parts)
            around[own] += of_genes.mean() / covers[own]
        whole, scatter = sums[1] / sums[0], max((sums[1] - sums[2]) / sums[0], 0)
        most = scatter * np.max(fitted(u, design)[0] ** 2)
        cumulant, rest = np.clip((sums[3] - 3 * whole**2 * sums[4]) / sums[5], 0, most), 1 / sizes - 1 / total
        added, unsure = scatter * rest, (cumulant / (6 * sizes) + whole**2 / sums[0]) * rest**2
        typical = np.clip(0, *np.quantile(around, [0.49, 0.51]))
    variance = unit * variances + added
    t = (effects - np.clip(effects, min(typical, 0), max(typical, 0))) / np.sqrt(variance)
    return t, 2 * stats.t.sf(np.abs(t), variance**2 / ((unit * variances) ** 2 / df + unsure))


@pytest.mark.parametrize("count", [5, 30])
@pytest.mark.parametrize("question", ["competitive", "self-contained"])
def test_statistics_are_their_definition(count, question):
    (x, sets), age = study(count), np.random.default_rng(1).normal(size=12)
    result = jn.analyze(x, GROUPS, covariates=age, sets=sets, set_null=question, **KEYS)
    members = [x.columns.get_indexer(own) for own in sets.values()]
    expected = plain_sets(x.to_numpy(), np.column_stack([np.ones(12), age, GROUPS == "b"]), members, "comp" in question)
    np.testing.assert_allclose(result.sets[["statistic", "p_parametric"]].T, expected, rtol=1e-6, atol=1e-9)
    assert result.sets["estimate"].tolist() == pytest.approx(
        [result.table["estimate"][own].mean() for own in sets.values()]
    )
    assert result.sets["findings"].tolist() == [(result.table["p_sd_maxt"][own] <= 0.05).sum() for own in sets.values()]
    assert result.sets.loc["s0", "leading"].split(", ") == result.table["statistic"][:15].nlargest(10).index.tolist()
    assert question in str(result)


def test_resamples_are_those_of_a_feature_plus_independent_scatter():
    x, sets = study()
    result = jn.analyze(x, GROUPS, sets=sets, test="t_moderated", resamples=20_000)
    genes = problem_of(result)
    problem = set_problem(signed_problem(genes.dataset, signed_plan(genes), 1), result.of_sets.sets)
    as_features = Problem(problem.dataset, genes.plan, 1)
    null, shared = (own.computed_null().tile(np.arange(30)).values for own in (problem, as_features))
    own_share = (as_features.observed.se / problem.observed.se)[:, None] ** 2
    scatter = (null - np.sqrt(own_share) * shared) / np.sqrt(1 - own_share)
    assert stats.kstest(scatter.ravel(), "norm").pvalue > 0.001
    assert np.abs(np.corrcoef(scatter, shared)[:30] - np.eye(60)[:30]).max() < 0.04


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 100), st.floats(0.01, 100))
def test_units_order_and_threads_change_nothing(seed, unit):
    x, sets = study(seed=seed)
    first = jn.analyze(x, GROUPS, sets=sets, threads=1, **KEYS).sets
    pd.testing.assert_frame_equal(first, jn.analyze(x, GROUPS, sets=sets, threads=2, **KEYS).sets, check_exact=True)
    other = jn.analyze(unit * x.iloc[:, ::-1], GROUPS, sets=sets, **KEYS).sets
    np.testing.assert_allclose(first[["statistic", *LISTS]], other[["statistic", *LISTS]], rtol=1e-5, atol=1e-9)
    assert (first[["p_tppfp", "p_fdr"]].max(axis=1) <= first["p_fwer"]).all()


SHEET = pd.DataFrame({"g": np.repeat(["a", "b"], 12), "kind": np.tile(list("xyz"), 8), "who": np.tile(range(12), 2)})
NUMBER = np.repeat([0.0, 1], 12) + np.linspace(0, 0.1, 24)


@pytest.mark.parametrize(
    ("outcome", "keys", "rows"),
    [
        (SHEET["g"], {"blocks": SHEET["kind"], "weights": 1 + np.arange(24) % 2, "test": "t_moderated"}, ["s0"]),
        (SHEET["g"], {"subjects": SHEET["who"]}, ["s0"]),
        (SHEET["g"], {"test": "t_welch"}, ["s0"]),
        (SHEET["g"], {"test": "t_paired", "blocks": SHEET["who"]}, ["s0"]),
        (SHEET["g"], {"alternative": "greater", "min_effect": 0.5}, ["s0"]),
        (NUMBER, {}, ["s0"]),
        (pd.DataFrame({"age": np.arange(24.0)}), {"formula": "~ ns(age, 2)"}, ["s0:ns(age, 2)[1]"]),
        (np.repeat(list("abc"), [6, 6, 12]), {}, ["s0:c - a", "s0:c - b"]),
        (np.repeat(list("abc"), [6, 6, 12]), {"contrasts": ["c - (a + b)/2", "b - a"]}, ["s0:c - (a + b)/2"]),
        (SHEET, {"formula": "~ g + kind", "terms": ["g", "kind"]}, ["s0:g"]),
        (SHEET, {"formula": "~ g", "subjects": SHEET["who"]}, ["s0"]),
    ],
)
def test_each_design_finds_the_set_that_rises_beside_missing_values(outcome, keys, rows):
    x, sets = study(samples=24)
    x = x.mask(np.random.default_rng(2).random(x.shape) < 0.05)
    table = jn.analyze(x, outcome, sets=sets, **{"test": "auto", "resamples": 999} | keys).sets
    assert table.index[table["p_fwer"] <= 0.01].tolist() == rows
    assert set(table["direction"][rows]) == {"up"}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"test": "correlation"}, "need a linear model of the features"),
        ({"test": "t_welch", "ranks": True}, "can't be tested with `ranks`"),
        (
            {"sets": {"s": ["TP53", "EGFR"]}},
            "only 0 of its 2 members .* like 'TP53', 'EGFR', and the features like 'g0'",
        ),
        ({"set_size": [200, 300]}, "none has 200 to 300 tested features. They have from 1"),
        ({"set_size": [30, 20]}, "the least and then the most"),
        ({"sets": None, "set_null": "self-contained"}, "`set_null` goes with `sets`"),
        ({"sets": "pathway"}, "neither a file nor a column of text"),
        ({"sets": "absent.gmt"}, "absent.gmt"),
        ({"sets": 3}, "can't be read from this int"),
    ],
)
def test_refusals(keys, message):
    x, sets = study()
    with pytest.raises(jn.InputError, match=message):
        jn.analyze(x, GROUPS, **KEYS | {"sets": sets} | keys)


def gmt(sets, description="\tabout it"):
    return "".join(f"{name}{description}\t" + "\t".join(own) + "\n" for name, own in sets.items())


def test_every_form_gives_the_same_sets(tmp_path):
    x, sets = study()
    pairs = pd.DataFrame([(name, gene) for name, own in sets.items() for gene in own], columns=["term", "gene"])
    (tmp_path / "a.gmt").write_text(gmt(dict(list(sets.items())[:7])).replace("\n", "\t\t\r\n"), newline="")
    (tmp_path / "b.gmt.gz").write_bytes(gzip.compress(gmt(dict(list(sets.items())[7:]), "\t").encode()))
    (tmp_path / "bare.gmt").write_text(gmt(sets, ""))
    pairs.to_csv(tmp_path / "pairs.csv", index=False, quoting=1)
    pairs[["gene", "term"]].to_csv(tmp_path / "pairs.tsv", sep="\t", index=False, header=False)
    wide = pd.DataFrame({name: pd.Series(own) for name, own in sets.items()})
    wide.to_csv(tmp_path / "wide.csv", index=False)
    pd.concat([wide[:1].map(lambda _: "na"), wide]).to_csv(tmp_path / "wide.gmx", sep="\t", index=False)
    pairs.to_csv(tmp_path / "numbered.csv")
    files = [
        [tmp_path / "a.gmt", tmp_path / "b.gmt.gz"],
        *(tmp_path / own for own in ("bare.gmt", "pairs.csv", "pairs.tsv", "wide.csv", "wide.gmx", "numbered.csv")),
    ]
    expected = jn.analyze(x, GROUPS, sets=sets, **KEYS).sets[["size", *LISTS]]
    for form in [*files, pairs, pairs.set_index("gene")["term"]]:
        pd.testing.assert_frame_equal(jn.analyze(x, GROUPS, sets=form, **KEYS).sets[["size", *LISTS]], expected)


def test_a_file_that_holds_no_sets_names_its_line(tmp_path):
    (tmp_path / "spaces.gmt").write_text("# a comment\nfirst about g1 g2 g3\n")
    with pytest.raises(jn.InputError, match=r"spaces.gmt, line 2: .* with tabs"):
        jn.analyze(study()[0], GROUPS, sets=tmp_path / "spaces.gmt", **KEYS)


def test_versions_symbols_and_a_column_of_the_file(tmp_path):
    x, sets = study()
    table = x.T.set_axis([f"ENSG{j:011}.{j % 9}" for j in range(400)]).add_prefix("sample").rename_axis("id")
    table.insert(0, "module", [f"m{j // 5}" for j in range(400)])
    table.assign(symbol=x.columns).to_csv(tmp_path / "x.csv")
    by_ids = {name: [f"ENSG{int(gene[1:]):011}.12" for gene in own] for name, own in sets.items()}
    expected = jn.analyze(x, GROUPS, sets=sets, **KEYS).sets
    for form in (sets, by_ids):
        pd.testing.assert_frame_equal(jn.analyze(tmp_path / "x.csv", GROUPS, sets=form, **KEYS).sets, expected)
    result = jn.analyze(tmp_path / "x.csv", GROUPS, sets="module", **KEYS)
    assert result.sets["size"].to_dict() == {f"m{j}": 5 for j in range(80)}
    assert not [name for name in result.table if "module" in name]


def test_identical_sets_are_tested_once_and_overlapping_findings_have_a_lead():
    x, sets = study()
    more = sets | {"twin": [*sets["s0"], "unknown"], "part": sets["s0"][:10], "all": list(x)}
    table = jn.analyze(x, GROUPS, sets=more, **KEYS).sets
    assert ("twin" in table.index, table.loc["s0", "same_as"]) == (False, "twin")
    assert table["lead"][table["lead"] != ""].to_dict() == {"s0": "s0", "part": "s0"}
    assert table.loc["all", LISTS].isna().all()


def test_a_stored_result_keeps_its_sets_and_takes_others(tmp_path):
    x, sets = study()
    result = jn.analyze(x, GROUPS, sets=sets, **KEYS)
    result.save(tmp_path)
    loaded = jn.load_result(tmp_path)
    pd.testing.assert_frame_equal(loaded.sets, result.sets)
    pd.testing.assert_frame_equal(loaded.update(q=0.5).sets, jn.analyze(x, GROUPS, sets=sets, q=0.5, **KEYS).sets)
    other = jn.analyze(x, GROUPS, sets=sets, set_null="self-contained", **KEYS)
    pd.testing.assert_frame_equal(loaded.update(set_null="self-contained").sets, other.sets)
    plain = jn.analyze(x, GROUPS, **KEYS)
    pd.testing.assert_frame_equal(plain.table, result.table)
    pd.testing.assert_frame_equal(plain.update(sets=sets).sets, result.sets)
    plain.save(tmp_path)
    assert jn.load_result(tmp_path).sets is None
    assert not (tmp_path / "sets.tsv").exists()
    result.save(tmp_path)
    (tmp_path / "sets.tsv").write_text("id\n")
    with pytest.raises(jn.InputError, match=r"sets\.tsv"):
        jn.load_result(tmp_path)


def test_members_that_are_not_tested_do_not_count():
    x, sets = study()
    x[sets["s0"][:2]], x[sets["s0"][2:4]] = 1.0, np.nan
    assert jn.analyze(x, GROUPS, sets=sets, **KEYS).sets.loc["s0", "size"] == 11


def test_calibration_has_the_sets_lists():
    x, sets = study()
    table = jn.analyze(x, GROUPS, covariates=np.arange(12) % 3, sets=sets, **KEYS).calibrate(40).set_index("procedure")
    assert table.index.tolist() == ["sd_maxt", "sets_fwer", "sets_tppfp", "sets_fdr"]
    assert (table["runs"] == 40).all()
    assert table["rate"].max() <= 0.15


@pytest.mark.workflow
def test_the_command_and_the_workflow_agree_and_new_sets_leave_the_genes_alone(tmp_path):
    x, sets = study()
    x.rename(lambda row: f"p{row}").assign(group=GROUPS).rename_axis("sample").to_csv(tmp_path / "x.csv")
    sets["=<b>hostile"] = sets.pop("s0")
    (tmp_path / "sets.gmt").write_text(gmt(sets))
    options = ["--outcome", "group", "--sets", "sets.gmt", "--resamples", "600", "--shards", "2", "--calibration", "20"]
    assert "does a set move more than" in " ".join(
        jointnull("analyze", "x.csv", *options, "--out", "one", folder=tmp_path).stdout.split()
    )
    jointnull("run", "one/config.yaml", folder=tmp_path)
    made = tmp_path / "results" / "group"
    for name in ("sets.tsv", "calibration.tsv"):
        assert (made / name).read_bytes() == (tmp_path / "one" / name).read_bytes()
    assert "\n'=<b>hostile\t" in (made / "sets.tsv").read_text()
    page = (tmp_path / "results" / "report.html").read_text()
    assert ("=&lt;b&gt;hostile" in page, "<b>hostile" in page) == (True, False)
    before = (made / "results.tsv").stat().st_mtime_ns
    (tmp_path / "sets.gmt").write_text(gmt(dict(list(sets.items())[:25])))
    jointnull("run", "one/config.yaml", folder=tmp_path)
    assert (len(jn.load_result(made).sets), (made / "results.tsv").stat().st_mtime_ns) == (25, before)
    config = tmp_path / "one" / "config.yaml"
    config.write_text("".join(line for line in config.read_text().splitlines(True) if "sets" not in line))
    jointnull("run", "one/config.yaml", folder=tmp_path)
    assert (jn.load_result(made).sets, (made / "results.tsv").stat().st_mtime_ns) == (None, before)
