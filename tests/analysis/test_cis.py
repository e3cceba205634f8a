"""cis-QTL against a plain statement of them, one gene at a time."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import special, stats
from support.qtl import IDS, SIZE, config, followed, permutations, write_study
from support.running import jointnull, run_workflow

import jointnull as jn
from jointnull.data.windows import chromosome

RESAMPLES, WINDOW = 600, 1000


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("qtl")
    genotypes, bed, covariates = write_study(folder)
    keys = {"covariates": covariates, "window": WINDOW, "resamples": RESAMPLES}
    return folder, genotypes, bed, keys, jn.analyze(folder / "genotypes.vcf", outcomes=folder / "genes.bed", **keys)


def scores_of(values):
    return special.ndtri((stats.rankdata(values) - 0.5) / len(values))


def plain(gene, genotypes, covariates):
    """Returns a gene's scores, its variants, their tested correlations, the degrees of freedom and the null."""
    y = gene[IDS].astype(float).dropna()
    is_near = genotypes["pos"].between(gene["start"] + 1 - WINDOW, gene["end"] + WINDOW)
    x = genotypes.loc[is_near & (genotypes["chr"] == gene["#chr"][3:]), IDS].T
    x = x.loc[y.index].fillna(x.loc[y.index].mean())
    x = x.loc[:, x.nunique() > 1]
    given = sm.add_constant(covariates.loc[y.index]).to_numpy()
    left = np.eye(len(y)) - given @ np.linalg.pinv(given)
    scores, permuted, tested = left @ scores_of(y), scores_of(np.arange(len(y))), left
    if (y == 0).mean() > 0.5:
        permuted, tested = scores, np.eye(len(y)) - 1 / len(y)
    else:
        free = np.sqrt(np.diag(left))
        for _ in range(4):
            scores = left @ (scores_of(scores / free) * free / np.sqrt(np.mean(free**2)))
    kept = [IDS.index(name) for name in y.index]
    moved = np.array([permuted[followed(own, kept)] for own in permutations(SIZE, RESAMPLES)])
    r = np.corrcoef(np.vstack([scores, moved]) @ tested, x.to_numpy().T @ tested)[: RESAMPLES + 1, RESAMPLES + 1 :]
    return scores, x, pd.Series(r[0], x.columns), round(np.trace(tested)) - 1, np.abs(r[1:]).max(axis=1)


def nominal(r, df):
    return 2 * stats.t.sf(np.abs(r) * np.sqrt(df / (1 - r**2)), df)


@pytest.mark.parametrize("name", ["strong", "zeros", "gappy", "long", "edge", "on_x", "g0", "g5"])
def test_a_gene_follows_its_definition(study, name):
    _, genotypes, bed, keys, result = study
    row, gene, covariates = result.outcomes.loc[name], bed.loc[name], keys["covariates"]
    scores, x, r, df, maxima = plain(gene, genotypes, covariates)
    lead, best = row["feature"], r.abs().max()
    assert (row["variants"], row["n"]) == x.shape[::-1] and abs(r[lead]) == pytest.approx(best)
    assert row["p_nominal"] == pytest.approx(nominal(best, df), rel=1e-6, abs=0)
    assert row["distance"] == genotypes.loc[lead, "pos"] - np.clip(
        genotypes.loc[lead, "pos"], gene["start"] + 1, gene["end"]
    )
    model = sm.add_constant(covariates.loc[x.index].assign(lead=x[lead]))
    for prefix, values in (("", scores), ("own_", gene[x.index].astype(float))):
        fit = sm.OLS(values, model).fit()
        assert row[[f"{prefix}estimate", f"{prefix}se"]].tolist() == pytest.approx(
            [fit.params["lead"], fit.bse["lead"]]
        )
    reached, logs = np.sum(maxima >= best - 1e-6), np.sort(np.log(nominal(maxima, df)))[:61]
    slope = min(1, 1 / (logs[-1] - logs[:-1].mean()))
    fitted = max(61 * np.exp(slope * (np.log(row["p_nominal"]) - logs[-1])), reached)
    assert row["p_raw"] == pytest.approx((fitted if reached < 60 else reached + 1) / 601, rel=1e-3, abs=0)
    passing = r.index[nominal(r, df) <= row["threshold"] * (1 + 1e-9)]
    assert set(result.table.query("outcome == @name")["feature"]) == set(passing)
    assert row["has_finding"] == (len(passing) > 0) == (row["p_fdr"] <= 0.05)


def test_each_gene_says_what_was_done(study):
    table = study[-1].outcomes
    assert table["null"][["strong", "zeros", "gappy", "far"]].tolist() == ["shared", "own: ties", "own: gaps", ""]
    assert table["note"][["far", "on_y"]].tolist() == ["not tested: no variant in its window"] * 2
    assert "constant" in table.loc["flat", "note"] and table.loc[["far", "flat"], "p_fdr"].isna().all()
    assert table.loc["strong", "feature"] == "v101"  # the nearer of two that tie
    assert table.loc[["strong", "zeros"], "has_finding"].all() and table.loc["strong", "p_raw"] < 1e-8
    np.testing.assert_allclose(table["p_fwer"], jn.adjust(table["p_raw"], "holm"))
    np.testing.assert_allclose(table["p_fdr"], jn.adjust(table["p_raw"], "bh"))


def test_a_threshold_is_passed_by_chance_as_often_as_the_fdr_allows(study):
    folder, genotypes, bed, keys, _ = study
    table, rates = jn.analyze(folder / "genotypes.vcf", outcomes=bed, alpha=0.5, **keys).outcomes, []
    for name in table.index[table.index.str.fullmatch(r"g\d")]:
        *_, df, maxima = plain(bed.loc[name], genotypes, keys["covariates"])
        rates.append(np.mean(nominal(maxima, df) <= table.loc[name, "threshold"]))
    assert np.mean(rates) == pytest.approx(0.5 * table["has_finding"].sum() / table["p_raw"].count(), rel=0.2)


def test_a_table_serves_as_the_file_does_and_a_gene_does_not_depend_on_the_others(study):
    folder, _, bed, keys, result = study
    own = jn.analyze(folder / "genotypes.vcf", outcomes=bed.iloc[::-2], **keys, threads=1).outcomes
    columns = ["feature", "statistic", "p_raw"]
    pd.testing.assert_frame_equal(own[columns], result.outcomes.loc[own.index, columns], rtol=1e-9)


def test_given_its_lead_a_gene_has_nothing_more(study):
    folder, _, bed, keys, _ = study
    result = jn.analyze(folder / "genotypes.vcf", outcomes=bed.loc[["strong"]], given="v100", **keys)
    assert result.outcomes.loc["strong", "p_raw"] > 0.05 and result.table.empty
    result.save(folder / "empty")
    jn.load_result(folder / "empty").report(folder / "empty.html")


def test_the_filters_apply_among_a_genes_own_samples(study):
    folder, _, bed, keys, _ = study
    both, alone = (
        jn.analyze(folder / "genotypes.vcf", outcomes=own, min_carriers=20, **keys).outcomes.loc["gappy"]
        for own in (bed.assign(p1=bed["p1"].astype(object).mask(bed.index == "g0", ".")), bed.loc[["gappy"]])
    )
    assert both[["variants", "feature", "n"]].tolist() == alone[["variants", "feature", "n"]].tolist()


def test_chromosomes_go_by_any_usual_name():
    assert {chromosome(name) for name in ("chr02", "2", "Chr2", "chromosome_2")} == {"2"}
    assert chromosome("chrM") == chromosome("MT") != chromosome("0")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"procedures": "sd_maxt"}, "Choose a marginal"),
        ({"test": "mixed"}, "`mixed` can't use `window`"),
        ({"blocks": np.arange(SIZE) % 2}, "`blocks` can't be used with a `window`"),
        ({"alternative": "less"}, "both directions"),
        (
            {"outcomes": pd.DataFrame([["7", 1, 2, *range(SIZE)]], columns=["chr", "start", "end", *IDS])},
            "No chromosome",
        ),
    ],
)
def test_refusals_name_the_remedy(study, keys, message):
    folder, _, bed, usual, _ = study
    with pytest.raises(jn.InputError, match=message):
        jn.analyze(folder / "genotypes.vcf", **usual | {"outcomes": bed} | keys)


@pytest.mark.workflow
def test_the_command_and_any_shards_give_the_same_files(study, tmp_path):
    keys = config(study[0], resamples=RESAMPLES)
    jointnull("analyze", *(f"--{key}={value}" for key, value in keys.items()), "--out", "one", folder=tmp_path)
    run_workflow(tmp_path, {"whole": keys, "parts": keys | {"shards": 3}})
    for file in ("results.tsv", "outcomes.tsv"):
        texts = {(tmp_path / own / file).read_text() for own in ("one", "results/whole", "results/parts")}
        assert len(texts) == 1
    pd.testing.assert_frame_equal(jn.load_result(tmp_path / "results/parts").outcomes, study[-1].outcomes)
    assert "strong" in (tmp_path / "results/report.html").read_text()
