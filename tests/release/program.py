"""A broad user's program, written against version 0.1.0 with public names only. Its data are synthetic.

`python program.py FILE` writes what it returns. recorded-0.1.0.json was written so with that release installed.
"""

import inspect
import json
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import jointnull as jn

SAMPLE_BASED = ["bootstrap", "permutation", "bayesian_bootstrap", "gaussian"]
GAUSSIAN = [*SAMPLE_BASED, "parametric_bootstrap"]
POOLED = ["permutation", "pooled_bootstrap"]
JOINT = """ss_maxt sd_maxt ss_minp sd_minp ss_gfwer_t ss_gfwer_p ss_pcer ss_general_t ss_general_p resampled_fdr
    resampled_fdr_upper envelope_tppfp eb_tppfp eb_fwer eb_gfwer eb_fdr"""
AUGMENTATIONS = "aug_gfwer aug_tppfp aug_fdr_conservative aug_fdr_restricted"
MARGINAL = """bonferroni sidak holm sd_sidak hochberg hommel fisher_combination stouffer bh by adaptive_holm
    adaptive_hochberg adaptive_bh qvalue lr_restricted lr_general"""
PLOTS = "rejections ordered statistics unordered intervals cutoffs volcano qq null empirical_bayes true_nulls"


def study():
    """The samples, and numeric, 0/1 and 0/1/2 features. NumPy keeps the stream of `RandomState` fixed."""
    random, ids = np.random.RandomState(11), [f"s{i}" for i in range(48)]
    columns = {
        "arm": np.tile(["control", "treated"], 24),
        "dose": np.tile([0.0, 1.0, 2.0], 16),
        "pair": np.repeat(np.arange(24), 2),
        "site": np.repeat(["north", "south"], 24),
        "y": random.normal(size=48).round(3),
        "age": random.normal(50, 8, 48).round(1),
        "weight": random.uniform(0.5, 2, 48).round(2),
        "copies": random.randint(1, 3, 48),
        "time": random.exponential(size=48).round(3) + 0.01,
        "event": (random.uniform(size=48) < 0.8).astype(int),
    }
    samples = pd.DataFrame(columns, index=ids)
    signal = 0.8 * (samples["arm"] == "treated") + 0.4 * samples["y"] + 0.3 * samples["dose"]
    values = random.normal(size=(48, 4)) + np.outer(signal, [1, 0.5, 0, 0])
    numeric = pd.DataFrame(values.round(3), index=ids, columns=list("abcd"))
    numeric.iloc[[3, 20], 3] = np.nan
    numeric["constant"] = 1.0
    binary = (numeric > 0.4).astype(float).where(numeric.notna())
    return samples, numeric, binary, binary + (numeric > 1.2)


def median_difference(x, y):
    return np.median(x[y == 1]) - np.median(x[y == 0])


def plain(value):
    """As JSON holds it. A table becomes its columns' names, and its columns by name."""
    if isinstance(value, pd.DataFrame):
        table = value.reset_index()
        return {"columns": list(map(str, table)), "values": {str(name): plain(table[name]) for name in table}}
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray | pd.Series):
        return [plain(item) for item in value]
    if isinstance(value, float | np.floating):
        return None if np.isnan(value) else float(f"{value:.10g}")
    return value.item() if isinstance(value, np.generic) else value


def analysed(x, outcome=None, **keywords):
    return jn.analyze(x, outcome, **{"resamples": 99, "seed": 3, "threads": 1, **keywords})


def tests_and_nulls():
    s, numeric, binary, counts = study()
    cases = {
        "t_carriers": (binary, s["y"], {}, SAMPLE_BASED),
        "t_welch": (numeric, s["arm"], {}, [*GAUSSIAN, "pooled_bootstrap"]),
        "t_pooled": (numeric, s["arm"], {}, [*GAUSSIAN, "pooled_bootstrap"]),
        "t_one_sample": (numeric, None, {}, GAUSSIAN),
        "t_paired": (numeric, s["arm"], {"blocks": s["pair"]}, GAUSSIAN),
        "f": (numeric, s["dose"], {}, [*POOLED, "bootstrap", "bayesian_bootstrap", "parametric_bootstrap"]),
        "f_block": (numeric, s["dose"], {"blocks": s["site"]}, ["permutation", "parametric_bootstrap"]),
        "lm_feature": (numeric, s["y"], {"covariates": s["age"]}, GAUSSIAN),
        "lm_outcome": (numeric, s["y"], {"covariates": s[["age", "site"]]}, GAUSSIAN),
        "cox": (numeric, s[["time", "event"]], {}, SAMPLE_BASED),
        "correlation": (numeric, s["y"], {}, GAUSSIAN),
        "t_contrast": (numeric, s["dose"], {"blocks": s["site"]}, POOLED),
        "cochran_armitage": (counts, s["dose"], {}, POOLED),
        "freeman_tukey": (binary, s["dose"], {}, POOLED),
        "fisher": (binary, s["dose"], {}, POOLED),
        "peto": (counts, s["dose"], {"time": s["time"], "procedures": ["sd_sidak"]}, ["none"]),
    }
    found = {}
    for test, (x, outcome, keywords, schemes) in cases.items():
        keywords = {"test": test, "procedures": ["sd_maxt", "holm"], **keywords}
        default = analysed(x, outcome, **keywords)
        found[test] = {"default": default.settings.resampling, "table": default.table}
        for scheme in schemes:
            table = analysed(x, outcome, resampling=scheme, **keywords).table
            found[test][scheme] = table[["p_raw", f"p_{keywords['procedures'][0]}"]].to_numpy()
    return found


def options():
    s, numeric, binary, counts = study()
    permuted, contrasts = {"resampling": "permutation"}, {"trend": [0, 1, 2], "top": [-1, -1, 2]}
    mixed = {"test": "cochran_armitage", "feature_tests": {"t_contrast": ["c", "d"]}, "contrasts": contrasts}
    results = {
        "no outcome": analysed(numeric),
        "two groups": analysed(numeric, s["arm"]),
        "carriers": analysed(binary, s["y"]),
        "arrays": analysed(numeric.to_numpy(), s["arm"].tolist()),
        "pairs": analysed(numeric, test="correlation"),
        "function": analysed(numeric, s["arm"], test=median_difference, **permuted),
        "function, no outcome": analysed(numeric, test=np.mean, **permuted),
        "ranks": analysed(numeric, s["arm"], ranks=True, alternative="greater", **permuted),
        "null_value": analysed(numeric, s["arm"], null_value=0.5, alternative="less", levels=["treated", "control"]),
        "weights": analysed(numeric, s["y"], test="lm_feature", weights=s["weight"], standardize=False),
        "frequency": analysed(numeric, s["arm"], frequency=s["copies"], **permuted),
        "scale": analysed(numeric, s["arm"], scale=True, mcse=True, cutoffs=True, procedures=["ss_maxt", "sd_minp"]),
        "quantiles": analysed(numeric, s["arm"], quantile_transform=True),
        "fisher_z": analysed(numeric, s["y"], test="correlation", fisher_z=True),
        "exact": analysed(counts, s["arm"], test="cochran_armitage", exact=True, procedures=["sd_minp", "sidak"]),
        "mixed tests": analysed(counts.assign(c=numeric["c"], d=numeric["d"]), s["dose"], **mixed),
        "prepared": analysed(numeric, s["time"], test="lm_feature", transform="log", max_missing=0, min_variance=0.1),
        **analysed(numeric, s["arm"], by=s["site"], **permuted),
    }
    return {name: {"test": result.settings.test, "table": result.table} for name, result in results.items()}


def procedures():
    s, numeric, _, _ = study()
    random = np.random.RandomState(5)
    statistics, null = np.append([4.0, -3.1, 2.4], random.normal(size=9)), random.normal(size=(12, 199))
    p = np.append([1e-5, 0.002, 0.02, np.nan], random.uniform(size=8))
    names = f"{JOINT} {AUGMENTATIONS} {MARGINAL}".split()
    return {
        "analyze": analysed(numeric, s["arm"], resampling="permutation", procedures=names, k=1, q=0.4).table,
        "adjust_joint": {name: jn.adjust_joint(statistics, null, name, k=1) for name in JOINT.split()},
        "augment": {name: jn.augment(p, name, k=1, q=0.4) for name in AUGMENTATIONS.split()},
        "adjust": {name: jn.adjust(p, name) for name in MARGINAL.split()},
        "neglog10": jn.adjust([400.0, 2.0], "holm", neglog10=True),
        "attainable": jn.adjust([0.02, 0.5], "bonferroni", attainable=[[0.02, 0.3, 1], [0.1, 0.5, 1]]),
    }


def result_methods(folder):
    s, numeric, binary, _ = study()
    result = analysed(numeric, s["arm"], procedures=["sd_maxt", "eb_tppfp", "adaptive_bh"], intervals=True)
    permuted, exact = analysed(numeric, s["arm"], resampling="permutation"), analysed(binary, s["arm"], test="fisher")
    result.save(folder / "saved")
    loaded = jn.load_result(folder / "saved")
    return {
        "settings": result.settings.model_dump(mode="json"),
        "table": result.table,
        "summary": result.summary(),
        "warnings are text": type(result.warnings) is list and {isinstance(w, str) for w in result.warnings} == {True},
        "subset": result.subset(["b", "a"]).table["p_sd_maxt"],
        "update": loaded.update(procedures="aug_gfwer", k=1).table["p_aug_gfwer"],
        "saved": {path.relative_to(folder).as_posix(): True for path in (folder / "saved").rglob("*")},
        "bound": permuted.false_positive_bound(["a", "b", "c"]),
        "calibration": result.calibrate(20).drop(columns="advice"),
        "exports": {kind: exact.export(kind).head(4) for kind in ("groups", "strata", "distributions")},
        "resamples": permuted.export("resamples").iloc[:2, :6],
        "plots": {kind: len(result.plot(kind).axes) > 0 for kind in PLOTS.split()},
    }


def readers(folder):
    vcf = '##fileformat=VCFv4.2\n##contig=<ID=1>\n##FORMAT=<ID=GT,Number=1,Type=String,Description="">\n'
    vcf += "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT s1 s2\n1 5 v A C . . . GT 0/1 1/1\n".replace(" ", "\t")
    geo = '!Series_title\t"x"\n!Sample_geo_accession\t"GSM1"\t"GSM2"\n!Sample_characteristics_ch1\t"a: 1"\t"a: 2"\n'
    geo += '!series_matrix_table_begin\n"ID_REF"\t"GSM1"\t"GSM2"\n"p"\t1\t2\n!series_matrix_table_end\n'
    files = {
        "matrix.csv": "gene;s1;s2\ng1;1,5;2\ng2;NA;3\n",
        "hivdb.txt": "SeqID\tNFV\tP1\tP2\n1\t2.5\t-\tK\n2\t>100\tIV\t.\n3\t1\t-\t-\n",
        "mutations.csv": 'sample,mutations\ns1,"D30N, M46I"\ns2,none\ns3,M46L\n',
        "aligned.fasta": ">s1\nATGAAA\n>s2\nATGAGA\n>s3\nATGAAA\n",
        "aligned.phy": "3 6\ns1 ATGAAA\ns2 ATGAGA\ns3 ATGAAA\n",
        "values.gct": "#1.2\n1\t2\nName\tDescription\ts1\ts2\ng1\tna\t1\t2\n",
        "series.txt": geo,
        "calls.vcf": vcf,
        "set.bim": "1 v1 0 5 A C\n",
        "set.fam": "f s1 0 0 1 2\nf s2 0 0 2 1\n",
        "classes.cls": "2 2 1\n# A B\n0 1\n",
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    (folder / "set.bed").write_bytes(b"\x6c\x1b\x01\x08")
    return {
        "features": {name: jn.read_features(folder / name) for name in [*list(files)[:8], "set.bed"]},
        "options": jn.read_features(folder / "hivdb.txt", format="hivdb", per_mutation=True, baseline="consensus"),
        "samples": {n: jn.read_samples(folder / n) for n in ("hivdb.txt", "series.txt", "set.fam", "classes.cls")},
    }


def interface():
    functions = [jn.analyze, jn.adjust, jn.adjust_joint, jn.augment, jn.read_features, jn.read_samples, jn.load_result]
    functions += [getattr(jn.Result, n) for n in ("subset", "update", "false_positive_bound", "plot", "calibrate")]
    functions += [jn.Result.export, jn.Result.save]
    found = {"names": dict.fromkeys(jn.__all__, True), "snakefile": Path(jn.SNAKEFILE).is_file()}
    for function in functions:
        named = [p for p in inspect.signature(function).parameters.values() if p.kind != p.VAR_KEYWORD]
        found[function.__name__] = {
            "columns": [p.name for p in named if p.kind == p.POSITIONAL_OR_KEYWORD],
            "defaults": {p.name: p.default for p in named if p.default is not p.empty},
        }
    return found


def command(folder, *arguments):
    done = subprocess.run([sys.executable, "-m", "jointnull", *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def commands(folder):
    """`init`, `adjust` and `run`, with a stored null, a null in passes, `by`, p-values and a simulation."""
    s, numeric, _, _ = study()
    command(folder, "init", "start")
    numeric.to_csv(folder / "x.csv", index_label="sample")
    s.to_csv(folder / "s.csv", index_label="sample")
    (folder / "p.tsv").write_text("SNP\tP\nrs1\t0.001\nrs2\t0.04\nrs3\tNA\nrs4\t0.6\n")
    shared = {"features": "x.csv", "samples": "s.csv", "outcome": "arm", "resamples": 99, "seed": 3}
    analyses = {
        "stored": {**shared, "procedures": ["sd_maxt", "holm"], "exports": "groups", "calibration": 20},
        "passes": {
            **shared,
            "by": "site",
            "subset": {"site": "north"},
            "null_limit_mb": 0,
            "resampling": "permutation",
        },
        "given": {"pvalues": "p.tsv"},
    }
    simulation = {"data": "normal", "hypotheses": 10, "runs": 10, "resamples": 39, "shards": 1}
    (folder / "config.yaml").write_text(yaml.safe_dump({"analyses": analyses, "simulations": {"own": simulation}}))
    command(folder, "run", "config.yaml", "--cores", "2")
    results = folder / "results"
    outputs = [path.relative_to(results) for path in results.rglob("*") if path.is_file()]
    tables = {path.as_posix(): pd.read_csv(results / path, sep="\t") for path in outputs if path.suffix == ".tsv"}
    run = json.loads((results / "stored" / "run.json").read_text())
    return {
        "init": {path.name: True for path in (folder / "start").iterdir()},
        "cohort": pd.read_csv(folder / "start" / "synthetic_cohort.tsv", sep="\t").shape,
        "adjust": command(folder, "adjust", "p.tsv", "--procedures", "holm,qvalue", "--true-nulls", "3"),
        "files": {path.as_posix(): True for path in outputs if "work" not in path.parts},
        "tables": {name: table.drop(columns="advice", errors="ignore") for name, table in tables.items()},
        "null": np.load(results / "stored" / "null.npy")[:, :3],
        "run": {key: run[key] for key in ("seed", "facts", "inputs", "text_columns", "data_folder")},
        "run keys": dict.fromkeys(run, True),
        "update": jn.load_result(results / "passes.north").update(procedures="ss_minp").table["p_ss_minp"],
    }


PARTS = [tests_and_nulls, options, procedures, result_methods, readers, interface, commands]


def run(part):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", jn.AnalysisWarning)
        return plain(part(Path(folder)) if inspect.signature(part).parameters else part())


def record(parts, path):
    texts = []
    for part in parts:
        lines = [f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in run(part).items()]
        texts.append(f' "{part.__name__}": {{\n' + ",\n".join(lines) + "\n }")
    Path(path).write_text("{\n" + ",\n".join(texts) + "\n}\n")


if __name__ == "__main__":
    record(PARTS, sys.argv[1])
