import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats
from support.running import ROOT, run_workflow

import jointnull as jn
from jointnull.settings.simulation import Simulation
from jointnull.simulation.datasets import derived_seed, draw_dataset
from jointnull.simulation.scenarios import chosen_test, scenarios
from jointnull.simulation.trials import REFUSED, measures, trials
from jointnull.workflow.config import parse_config
from jointnull.workflow.studies import merge_simulation, write_simulation_shard


def written(folder, shards=1, name="own", **keys):
    given = keys if name == "paper_tables" else Simulation.parse(keys).model_dump(mode="json", exclude={"shards"})
    parts = [str(folder / f"{shard}-of-{shards}.npz") for shard in range(shards)]
    for shard, part in enumerate(parts):
        write_simulation_shard(name, given, shard, shards, part)
    merge_simulation(name, given, parts, folder / f"{name}-{shards}.tsv")
    return folder / f"{name}-{shards}.tsv"


def table(folder, **keys):
    return pd.read_csv(written(folder, **keys), sep="\t")


def test_measures_follow_their_definitions():
    counts = np.array([[0, 0, 10, 10], [7, 3, 10, 10], [8, 2, 10, 10], [REFUSED] * 4, [2, 8, 10, 10]])
    np.testing.assert_equal(
        measures(counts, q=0.7, k=2),
        {
            "fwer": [0, 1, 1, 1],
            "gfwer": [0, 1, 1, 0],
            "tppfp": [0, 0, 1, 0],
            "fdr": [0, 0.7, 0.8, 0.2],
            "pcer": [0, 0.35, 0.4, 0.1],
            "power": [0, 0.3, 0.2, 0.8],
        },
    )


def test_rates_agree_with_theory(tmp_path):
    keys = {"hypotheses": 10, "null_fraction": 0.8, "procedures": ["bonferroni", "bh"], "alpha": 0.2, "runs": 2000}
    bonferroni, bh = table(tmp_path, **keys).itertuples()
    assert bonferroni.fwer == pytest.approx(1 - 0.98**8, abs=4 * bonferroni.fwer_se)
    assert bonferroni.power == pytest.approx(stats.norm.sf(stats.norm.isf(0.01) - 3), abs=4 * bonferroni.power_se)
    assert bonferroni.fwer_se == pytest.approx(np.sqrt(bonferroni.fwer * (1 - bonferroni.fwer) / 1999))
    assert bh.fdr == pytest.approx(0.8 * 0.2, abs=4 * bh.fdr_se)


@pytest.mark.parametrize("resampling", ["bootstrap", "permutation"])
def test_a_data_set_gets_the_pvalues_of_a_real_analysis(resampling):
    keys = {"procedures": ["sd_maxt", "sd_minp", "eb_tppfp", "holm"], "resampling": resampling, "resamples": 99}
    simulation = Simulation.parse({"data": "skewed", "hypotheses": 40, **keys})
    (scenario,) = scenarios(simulation)
    (trial,) = trials(simulation, scenario, [7])
    seed = derived_seed(derived_seed(1, scenario.identity), "run/7")
    dataset = draw_dataset(scenario, chosen_test(simulation, "skewed"), seed)
    result = jn.analyze(dataset.rows.values.T, dataset.design.column("outcome").values, seed=seed, **keys)
    for name in keys["procedures"]:
        np.testing.assert_array_equal(trial.adjusted[name], result.table[f"p_{name}"])


def test_results_do_not_depend_on_shards_or_on_the_rest_of_the_grid(tmp_path):
    keys = {"data": ["statistics", "normal"], "hypotheses": 12, "procedures": ["sd_maxt", "eb_tppfp"], "runs": 7}
    assert written(tmp_path, 1, **keys).read_bytes() == written(tmp_path, 9, **keys).read_bytes()
    alone, among = table(tmp_path, **keys), table(tmp_path, **keys, shift=[1, 3])
    pd.testing.assert_frame_equal(alone, among.query("shift == 3").reset_index(drop=True))


def test_mixtures_meet_the_same_data_and_change_empirical_bayes_alone():
    simulation = Simulation.parse({"mixture": ["estimated", "known"], "procedures": ["ss_maxt", "eb_tppfp"]})
    estimated, known = (next(trials(simulation, scenario, [0])).adjusted for scenario in scenarios(simulation))
    np.testing.assert_array_equal(estimated["ss_maxt"], known["ss_maxt"])
    assert not np.array_equal(estimated["eb_tppfp"], known["eb_tppfp"])


def test_a_refused_procedure_is_noted_and_the_others_run(tmp_path):
    keys = {"data": "sparse-binary", "hypotheses": 10, "samples": 60, "runs": 4, "resamples": 99}
    refused, ran = table(tmp_path, procedures=["sd_minp", "sd_maxt"], **keys).itertuples()
    assert (refused.runs, ran.runs) == (0, 4)
    assert np.isnan(refused.fwer)
    assert refused.note.startswith("refused in 4 of 4 runs: `sd_minp`")


def test_an_effect_on_the_wrong_side_is_no_effect(tmp_path):
    wrong, right = table(tmp_path, alternative="greater", shift=[-4, 4], hypotheses=10, runs=10).itertuples()
    assert np.isnan(wrong.power)
    assert right.power > 0.5


def test_a_shard_of_other_settings_is_refused(tmp_path):
    written(tmp_path, hypotheses=3, runs=2)
    with pytest.raises(jn.InputError, match="other data, settings"):
        merge_simulation("own", {"runs": 2}, [str(tmp_path / "0-of-1.npz")], tmp_path / "out.tsv")


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("a/b", {}, "can't name a file"),
        ("Paper_Tables", {}, "already in use"),
        ("s", {"procedures": "sd_max"}, "sd_maxt"),
        ("s", {"rho": 0.3}, "`rho` has no effect"),
        ("s", {"samples": 5}, "`samples` has no effect"),
        ("s", {"resampling": "permutation"}, "`resampling` has no effect"),
        ("s", {"correlation": "neighbours", "rho": 0.6}, "impossible"),
        ("s", {"data": "normal", "mixture": "known", "procedures": "eb_tppfp"}, "not known"),
        ("s", {"data": "normal", "test": "t_carriers"}, "0/1 features"),
        ("s", {"data": "normal", "null_value": 1}, "must be 0"),
        ("s", {"hypotheses": 10**6}, "in memory"),
        ("s", {"hypotheses": []}, "at least 1"),
    ],
)
def test_bad_settings_fail_before_any_job(name, keys, message):
    with pytest.raises(jn.InputError, match=message):
        parse_config({"simulations": {name: keys}})


@pytest.mark.workflow
def test_the_example_and_the_paper_tables_run_through_the_workflow(tmp_path):
    example = yaml.safe_load((ROOT / "config/examples/simulation.yaml").read_text())["simulations"]
    small = {name: keys | {"runs": 3, "shards": 1} for name, keys in example.items()}
    targets = [f"results/simulation/{name}.tsv" for name in [*small, "paper_tables"]]
    run_workflow(tmp_path, {}, *targets, "--cores", "1", simulations=small, paper_tables={"runs": 3})
    for target, (name, keys) in zip(targets, [*small.items(), ("paper_tables", {"runs": 3})], strict=True):
        assert (tmp_path / target).read_bytes() == written(tmp_path, name=name, **keys).read_bytes()
