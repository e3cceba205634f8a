import json
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jointnull as jn
from jointnull._util.progress import Progress
from jointnull.plan import Plan, preparation_for
from jointnull.settings.config import AnalysisConfig
from jointnull.settings.inputs import SourceSettings
from jointnull.statistics.traits import Shape
from jointnull.workflow.config import Placement, configure, parse_config
from jointnull.workflow.resources import Jobs, fit_mb, fit_threads, has_light_tests
from jointnull.workflow.stages import read_inputs

TEXT = "analyses:\n  größe:\n    features: données.tsv\n    outcome: 001\n    levels: [no, yes]\n    resamples: 1e4\n"


def configured(folder, content):
    (folder / "données.tsv").write_text("id\tsex\ty\na\tF\t1\nb\tM/x\t2\n")
    (folder / "config.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return configure({"config_file": str(folder / "config.yaml")}, [])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", " \t\n"])
def test_a_config_as_people_save_it(tmp_path, encoding, ending):
    config, inputs = configured(tmp_path, TEXT.replace("\n", ending).encode(encoding))
    analysis = config.analyses["größe"]
    assert (analysis.outcome, analysis.levels, analysis.resamples) == (["001"], ["no", "yes"], 10_000)
    assert os.path.samefile(inputs.data["größe"]["features"], tmp_path / "données.tsv")  # noqa: PTH121


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("    resamples: 5", "line 7: the key 'resamples' is given twice"),
        ("\tseed: 5", "line 7"),
        ("    null: bootstrap", "Did you mean 'resampling'?"),
        ("    procedures: [sd_maxT]", "Did you mean 'sd_maxt'?"),
        ("    test: welch", "Did you mean 't_welch'?"),
        ("    alpha: 5", "alpha: should be less than 1"),
        ("    seed: true", "should be a number"),
        ("    samples: absent.tsv", "there is no file 'absent.tsv'"),
        ("    test: t_one_sample", "takes no outcome"),
        ("    column: p", "goes with `pvalues`"),
        ("    pvalues: données.tsv", "can't be used with `pvalues`"),
        ("    by: sxe", "Did you mean 'sex'?"),
        ("papertables: true", "Did you mean 'paper_tables'?"),
    ],
)
def test_each_mistake_gets_its_message(tmp_path, line, message):
    with pytest.raises(jn.InputError, match=re.escape(message)):
        configured(tmp_path, TEXT + line)


@pytest.mark.parametrize("name", ["../up", "/root", "a b", "$(id)", "a;b", "-rf", "..", "{x}", "a\n", "simulation"])
def test_a_name_cannot_leave_results_or_reach_a_shell(name):
    with pytest.raises(jn.InputError, match="name"):
        parse_config({"analyses": {name: {"features": "x.tsv"}}})


def test_braces_in_a_path_are_refused_where_a_job_may_write_it(tmp_path):
    given = {"analyses": {"a": {"features": "{x}.tsv"}}}
    with pytest.raises(jn.InputError, match="braces"):
        configure(given, [], Placement(alone=False))


def test_by_makes_one_analysis_per_level(tmp_path):
    config, _ = configured(tmp_path, "analyses: {a: {features: données.tsv, outcome: y, by: sex}}")
    assert {name: a.subset for name, a in config.analyses.items()} == {"a.F": {"sex": ["F"]}, "a.M_x": {"sex": ["M/x"]}}


def test_by_in_analyze_equals_separate_analyses():
    x = pd.DataFrame({"g": [1.0, 4, 2, 8, 5, 7, 3, 9, 6, 0, 2, 5]})
    groups, site = pd.Series(list("aabb" * 3)), pd.Series(list("uv" * 6))
    results = jn.analyze(x, groups, by=site, resampling="permutation")
    assert list(results) == ["u", "v"]
    for level, result in results.items():
        alone = jn.analyze(x[site == level], groups[site == level], resampling="permutation")
        pd.testing.assert_frame_equal(result.table, alone.table)


def test_the_layout_follows_the_size_of_the_data():
    analysis = parse_config({"analyses": {"a": {"features": "x", "procedures": "eb_tppfp"}}}).analyses["a"]
    plan = Plan.from_json({"test": "t_welch", "resampling": "bootstrap", "roles": ["outcome"]}, analysis)
    small, large = Jobs(analysis, plan, 282, 317), Jobs(analysis, plan, 1_000_000, 200)
    assert (small.stored, small.shards) == (True, 1)
    assert not large.stored
    assert large.shards > 4
    assert small.mem_mb(1) < large.mem_mb(1) <= 2048
    assert [large.threads(2), large.threads(1600), large.threads(1600, queued=True)] == [1, 16, 3]


def test_many_samples_get_long_shards_because_each_shard_draws_all_the_resamples():
    analysis = parse_config({"analyses": {"a": {"features": "x", "null_limit_mb": 0}}}).analyses["a"]
    plan = Plan.from_json({"test": "t_welch", "resampling": "permutation", "roles": ["outcome"]}, analysis)
    few, many = Jobs(analysis, plan, 5_000_000, 1000), Jobs(analysis, plan, 100_000, 50_000)
    assert many.seconds / many.shards > 2 * few.seconds / few.shards
    assert fit_threads(0, input_mb=1000) == fit_threads(5, input_mb=1) > fit_threads(0, input_mb=1) == 1


def test_a_fit_gets_the_memory_that_its_test_states(tmp_path):
    def megabytes(samples, regions, **keys):
        shape = Shape(50_000, samples, regions, True, ("kinship",) if "kinship" in keys else (), outside=45_000)
        (tmp_path / "shape.json").write_text(json.dumps({"shape": shape._asdict(), "candidates": []}))
        return fit_mb(AnalysisConfig.parse({"features": "x", "outcome": "y", **keys}), tmp_path / "shape.json")

    assert megabytes(4096, 20, test="lm_outcome") == 0
    assert megabytes(4096, 20, test="mixed") - megabytes(4096, 20, test="mixed", kinship="k") == 19 * 128
    assert megabytes(1000, 10_000, test="mixed") == 336  # scaffolds share 32 kinships


@pytest.mark.parametrize(("apart", "least", "most"), [(0.25, 4000, 7000), (0.0, 0, 0)])
def test_the_job_in_which_auto_chooses_is_sized_for_what_it_may_fit(tmp_path, monkeypatch, apart, least, most):
    monkeypatch.chdir(tmp_path)
    random = np.random.default_rng(0)
    frequencies = 0.5 + apart * random.uniform(-1, 1, (220, 1)) * (np.arange(4900) % 2 * 2 - 1)
    calls = np.array(["0/0", "0/1", "1/1"])[random.binomial(2, frequencies)]
    lines = ["##fileformat=VCFv4.2", "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT " + " ".join(map(str, range(4900)))]
    lines += [f"{1 + j // 10} {1 + j}000000 v{j} A C . . . GT {' '.join(row)}" for j, row in enumerate(calls)]
    Path("x.vcf").write_text("\n".join(lines).replace(" ", "\t") + "\n")
    pd.DataFrame({"y": random.normal(size=4900)}).to_csv("y.csv", index_label="sample")
    config = parse_config(
        {"analyses": {"a": {"features": "x.vcf", "samples": "y.csv", "outcome": "y", "test": "auto"}}}
    )
    analysis = config.analyses["a"]
    preparation = preparation_for(analysis, analysis.roles()).model_dump(mode="json")
    read_inputs(analysis.sources(), analysis.only(SourceSettings), preparation, tmp_path)
    assert least <= fit_mb(analysis, "shape.json") <= most
    assert not has_light_tests(config)  # so it is not run on a cluster's login node


def test_progress_gives_the_time_left(caplog):
    caplog.set_level("INFO", "jointnull")
    Progress("Quick", 4)(1)
    Progress("Slow", 4, interval=0)(1)
    assert caplog.messages == ["Slow: 25% done, about 0 s left"]
