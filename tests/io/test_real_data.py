"""Published data sets through the workflow, unconverted, against what other programs give."""

import pandas as pd
import pytest
from support.running import run_workflow

import jointnull as jn

PERMUTED = {"resampling": "permutation", "resamples": 10_000, "seed": 1}
ANALYSES = {
    "rt": (
        "hiv-rt-alignment/HIV_RT.nex",
        "hiv-rt-alignment/samples.tsv",
        "treated",
        {"test": "fisher", "procedures": ["sd_maxt"]},
    ),
    "golub": (
        "golub-gct/all_aml_test.gct",
        "golub-gct/all_aml_test.cls",
        "class",
        {"test": "t_welch", "procedures": ["sd_maxt"]},
    ),
    "arabidopsis": (
        "arabidopsis-plink/chr1.bed",
        "arabidopsis-plink/pheno.txt",
        "FT10",
        {"test": "lm_outcome", "procedures": ["ss_maxt"]},
    ),
    "hivdb": (
        "hivdb-2025/PI_DataSet.txt",
        None,
        "TPV",
        {"test": "t_carriers", "transform": "log10", "procedures": ["ss_maxt"]},
    ),
}


@pytest.mark.workflow
def test_every_data_set(tmp_path, real_data):
    analyses = {
        name: {
            "features": str(real_data / features),
            "samples": samples and str(real_data / samples),
            "outcome": outcome,
            "shards": 1,
            "null_limit_mb": 0,
        }
        | PERMUTED
        | settings
        for name, (features, samples, outcome, settings) in ANALYSES.items()
    }
    run_workflow(tmp_path, analyses, *(f"results/{name}/results.tsv" for name in analyses), "--cores", 1)
    tables = {name: jn.load_result(tmp_path / "results" / name).table for name in analyses}
    for name, (features, samples, outcome, settings) in ANALYSES.items():
        x, sheet = jn.read_features(real_data / features), jn.read_samples(real_data / (samples or features))
        direct = jn.analyze(x, sheet[outcome], **PERMUTED, **settings)
        pd.testing.assert_frame_equal(tables[name], direct.table, check_exact=True, check_dtype=False)

    assert len(tables["rt"]) == 335
    assert list(tables["rt"]["p_parametric"].nsmallest(2).index) == ["103", "184"]
    # multtest's mt.maxT
    assert abs(tables["golub"].loc["M89957_at", "statistic"]) == pytest.approx(8.3353, abs=5e-5)
    assert (tables["golub"]["p_sd_maxt"] <= 0.05).sum() == pytest.approx(33, abs=3)
    # PLINK 1.9's --assoc with max(T) permutation
    snp = tables["arabidopsis"].loc["snp105"]
    assert (snp["n"], snp["statistic"]) == (194, pytest.approx(5.613, abs=5e-4))
    assert snp["p_ss_maxt"] <= 0.0005
    assert len(tables["hivdb"]) == 99
