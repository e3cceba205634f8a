"""A user's program for what version 0.2.0 added, with public names only. Its data are synthetic.

`python -m release.program_0_2 FILE`, in tests/, writes what it returns. recorded-0.2.0.json was written so with that
release installed.
"""

import inspect
import json
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from release.program import analysed, command, record, study

import jointnull as jn

SHOWN = 6  # rows of a long table


def expression():
    """A sheet, and the counts of 80 genes in 24 libraries. The first 4 genes rise with the treatment."""
    random, ids = np.random.RandomState(21), [f"s{i}" for i in range(24)]
    columns = {
        "arm": np.tile(["control", "treated"], 12),
        "stage": np.tile(["early", "late", "middle"], 8),
        "donor": np.repeat([f"d{i}" for i in range(12)], 2),
        "culture": np.tile([f"c{i}" for i in range(12)], 2),
        "site": np.repeat(["north", "south"], 12),
        "age": random.normal(50, 8, 24).round(1),
    }
    sheet = pd.DataFrame(columns, index=ids)
    means = np.outer(random.uniform(0.8, 1.2, 24), np.exp(random.normal(5, 1, 80)))
    means[1::2, :4] *= 3
    means[:, -1] = 1
    counts = random.poisson(means * random.gamma(30, 1 / 30, means.shape))
    return sheet, pd.DataFrame(counts, index=ids).add_prefix("g")


def association(folder, apart):
    """A sheet, and a .bed of 240 variants on 3 chromosomes in 120 people from two populations this far `apart`."""
    random, ids = np.random.RandomState(31), [f"p{i}" for i in range(120)]
    population = np.arange(120) % 2
    frequencies = random.uniform(0.3, 0.7, (240, 1)) + apart * random.uniform(-1, 1, (240, 1)) * (2 * population - 1)
    copies = random.binomial(2, frequencies)
    trait = (copies[0] + 0.5 * population + random.normal(size=120)).round(3)
    columns = {"trait": trait, "status": (trait > np.median(trait)) * 1, "age": random.normal(50, 8, 120).round(1)}
    codes = np.where(random.uniform(size=copies.shape) < 0.01, 1, np.array([3, 2, 0])[copies])
    packed = (codes.reshape(240, -1, 4) << np.array([0, 2, 4, 6])).sum(axis=2).astype(np.uint8)
    prefix = folder / f"apart-{round(100 * apart)}"
    prefix.with_suffix(".bed").write_bytes(b"\x6c\x1b\x01" + packed.tobytes())
    prefix.with_suffix(".bim").write_text("".join(f"{1 + j // 80} v{j} 0 {1 + j % 80}000000 A C\n" for j in range(240)))
    prefix.with_suffix(".fam").write_text("".join(f"{name} {name} 0 0 1 -9\n" for name in ids))
    return pd.DataFrame(columns, index=ids), prefix.with_suffix(".bed")


def described(result):
    chosen = {}
    for key, value, _ in result.choices:
        chosen[key] = chosen[key] + value if key in chosen else value
    return {
        "test": result.settings.test,
        "resampling": result.settings.resampling,
        "chosen": chosen | {"procedures": dict.fromkeys(chosen.get("procedures", ()), True)},
        "rows": len(result.table),
        "table": result.table.head(SHOWN),
        "notices": {given.code: given.concern for given in result.warnings},
    }


def new_tests_and_nulls(folder):
    s, counts = expression()
    people, variants = association(folder, 0.25)
    old, numeric, binary, _ = study()
    logs, both = np.log2(counts + 1), ["rotation", "permutation"]
    studentized = ["rotation", "studentized_bootstrap"]
    cases = {
        "t_moderated": (logs, s["arm"], {"covariates": s["age"]}, both),
        "t_moderated, groups": (logs, s["stage"], {"blocks": s["site"]}, both),
        "t_moderated, contrasts": (logs, s["stage"], {"contrasts": {"a": [1, 0, -1], "b": [1, -2, 1]}}, both),
        "t_moderated, slope": (logs, s["age"], {"trend": False}, both),
        "f_moderated": (logs, s["stage"], {}, both),
        "logistic": (variants, people["status"], {}, ["parametric_bootstrap", "permutation"]),
        "logistic, covariates": (variants, people["status"], {"covariates": people["age"]}, ["parametric_bootstrap"]),
        "mixed": (variants, people["trait"], {"covariates": people["age"]}, ["permutation"]),
        "t_welch": (numeric, old["arm"], {}, ["studentized_bootstrap"]),
        "t_pooled": (numeric, old["arm"], {}, ["rotation"]),
        "t_one_sample": (numeric, None, {}, studentized),
        "t_paired": (numeric, old["arm"], {"blocks": old["pair"]}, ["rotation"]),
        "t_carriers": (binary, old["y"], {}, ["rotation"]),
        "f": (numeric, old["dose"], {}, studentized),
        "f_block": (numeric, old["dose"], {"blocks": old["site"]}, ["rotation"]),
        "lm_feature": (numeric, old["y"], {"covariates": old["age"]}, studentized),
        "lm_outcome": (numeric, old["y"], {}, ["rotation"]),
        "correlation": (numeric, old["y"], {}, ["rotation"]),
    }
    found = {}
    for name, (x, outcome, keywords, schemes) in cases.items():
        keywords = {"test": name.partition(",")[0], "procedures": ["sd_maxt", "holm"], **keywords}
        found[name] = described(analysed(x, outcome, **keywords))
        for scheme in schemes:
            table = analysed(x, outcome, resampling=scheme, **keywords).table
            found[name][scheme] = table[["p_raw", "p_sd_maxt"]].head(SHOWN).to_numpy()
    return found


def new_options(folder):
    s, counts = expression()
    people, variants = association(folder, 0.25)
    calls = jn.read_features(variants)
    centred = calls.fillna(calls.mean()) - calls.mean()
    moderated, mixed, trait = {"test": "t_moderated"}, {"test": "mixed"}, people["trait"]
    results = {
        **{
            name: analysed(counts, s["arm"], normalize=name, min_count=10, **moderated)
            for name in ("tmm", "median-ratio", "cpm")
        },
        "raw counts": analysed(counts, s["arm"], **moderated),
        "subjects, paired": analysed(counts, s["arm"], subjects=s["donor"], normalize="tmm", **moderated),
        "subjects, joined": analysed(np.log2(counts + 1), s["arm"], subjects=s["culture"], **moderated),
        "kinship": analysed(variants, trait, kinship=centred @ centred.T / 240, **mixed),
        "one kinship": analysed(variants, trait, leave_out_chromosome=False, **mixed),
        "select": analysed(variants, trait, select=["v0", "v1", "v100"], min_maf=0.05, **mixed),
        "components": analysed(variants, trait, test="lm_outcome", principal_components=2, impute="mean", min_maf=0.35),
        "procedures": analysed(counts, s["arm"], normalize="tmm", procedures=["sd_maxt_capped", "maxt_tppfp"], q=0.3),
    }
    random = np.random.RandomState(5)
    statistics, null = np.append([4.0, -3.1, 2.4], random.normal(size=9)), random.normal(size=(12, 199))
    return {name: described(result) for name, result in results.items()} | {
        "adjust_joint": jn.adjust_joint(statistics, null, "maxt_tppfp", q=0.4),
        "total_tests": jn.adjust([1e-5, 0.002], "bh", total_tests=100),
    }


def automatic(folder):
    s, counts = expression()
    people, related = association(folder, 0.25)
    _, unrelated = association(folder, 0.0)
    old, numeric, binary, _ = study()
    logs = np.log2(counts.iloc[:, :-1] + 1)
    cases = {
        "counts": (counts, s["arm"], {}),
        "few counts": (counts[:8], s["arm"][:8], {}),
        "counts, groups": (counts, s["stage"], {"covariates": s["age"]}),
        "counts, subjects": (counts, s["arm"], {"subjects": s["donor"]}),
        "amounts": (np.exp(logs / 0.8) / 7.3, s["arm"], {}),
        "logarithms, a number": (logs, s["age"], {}),
        "contrasts": (logs, s["stage"], {"contrasts": [1, 0, -1]}),
        "own procedures": (logs, s["arm"], {"procedures": "holm", "resampling": "rotation"}),
        "few features": (numeric, old["arm"], {}),
        "no outcome": (numeric, None, {}),
        "survival": (numeric, old[["time", "event"]], {}),
        "carriers": (binary, old["y"], {}),
        "related": (related, people["trait"], {}),
        "related, selected": (related, people["trait"], {"select": ["v0", "v1"]}),
        "unrelated": (unrelated, people["trait"], {}),
        "unrelated cases": (unrelated, people["status"], {"covariates": people["age"]}),
    }
    found = {name: described(analysed(x, outcome, test="auto", **keys)) for name, (x, outcome, keys) in cases.items()}
    return found | {"no default test": described(analysed(numeric, old["y"]))}


def new_result_methods(folder):
    s, counts = expression()
    people, variants = association(folder, 0.25)
    genes, scan = analysed(counts, s["arm"], test="auto"), analysed(variants, people["trait"], test="auto")
    genes.report(folder / "report.html")
    for name, result in {"genes": genes, "scan": scan}.items():
        result.save(folder / name)
    notice = analysed(counts, s["arm"]).warnings[0]
    kinds = ("libraries", "components", "mean_variance", "heatmap")
    return {
        "settings": genes.settings.model_dump(mode="json", exclude={"procedures"}),
        "files": {path.relative_to(folder).as_posix(): True for path in folder.glob("[grs]*/**/*")},
        "report": "g0" in (folder / "report.html").read_text(),
        "plots": {kind: len(jn.load_result(folder / "genes").plot(kind).axes) > 0 for kind in kinds},
        "manhattan": len(scan.plot("genome").axes) > 0,
        "update": jn.load_result(folder / "scan").update(procedures="ss_maxt").table["p_ss_maxt"].head(SHOWN),
        "figures": {
            name: value.item() for name, value in np.load(folder / "scan/details.npz").items() if not value.ndim
        },
        "calibration": genes.calibrate(20).set_index("procedure").loc[["sd_maxt_capped", "bh"]].drop(columns="advice"),
        "notice": [notice.code, notice.concern, notice.procedures, notice.remedy, isinstance(notice, jn.Notice)],
        "notice as YAML": yaml.safe_load(yaml.safe_dump([notice])) == [str(notice)],
    }


def new_readers(folder):
    files = {
        "a.counts": "g1\t5\ng2\t0\n__no_feature\t9\n",
        "b.counts": "g1\t7\ng2\t3\n__no_feature\t4\n",
        "calls.raw": "FID IID PAT MAT SEX PHENOTYPE v1_A v2_C\nf s1 0 0 1 2 0 NA\nf s2 0 0 2 1 2 1\n",
        "calls.traw": "CHR\tSNP\t(C)M\tPOS\tCOUNTED\tALT\tf_s1\tf_s2\n1\tv1\t0\t5\tA\tC\t0\t2\n",
        "genes.bed": "#chr\tstart\tend\tgene_id\ts1\ts2\n1\t5\t6\tg1\t0.5\t1.5\n",
        "first.csv": "sample,arm\ns1,a\ns2,b\n",
        "second.csv": "sample,age\ns2,40\ns1,30\n",
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    return {
        "features": {name: jn.read_features(folder / name) for name in ("*.counts", *list(files)[2:5])},
        "dominant": jn.read_features(folder / "calls.raw", coding="dominant"),
        "sheets": jn.read_samples([folder / "first.csv", folder / "second.csv"]),
    }


def keywords():
    found = {"names": dict.fromkeys(jn.__all__, True)}
    functions = [jn.analyze, jn.adjust, jn.adjust_joint, jn.augment, jn.read_features, jn.Result.update]
    for function in [*functions, jn.Result.report]:
        parameters = inspect.signature(function).parameters.values()
        found[function.__name__] = {p.name: None if p.default is p.empty else p.default for p in parameters}
    return found


def new_commands(folder):
    """`analyze` with the folders that it writes, its config under `run`, and `inspect`."""
    s, counts = expression()
    counts.T.to_csv(folder / "counts.tsv", sep="\t", index_label="gene")
    s.to_csv(folder / "samples.csv", index_label="sample")
    (folder / "p.tsv").write_text("SNP\tP\nrs1\t0.001\nrs2\t0.04\n")
    usual = ["analyze", "counts.tsv", "samples.csv", "--outcome", "arm", "--resamples", "99", "--seed=3"]
    command(folder, *usual)
    more = ["--by", "site", "--test", "t_moderated", "--normalize", "tmm", "--no-trend", "--levels", "treated,control"]
    more += ["--procedures", "holm,bh", "--exports", "groups", "--calibration", "20", "--threads", "1"]
    command(folder, *usual, *more, "--out", "out", "--overwrite")
    command(folder, "analyze", "--pvalues", "p.tsv", "--total-tests", "10", "--out", "given")
    command(folder, "run", "jointnull-results/config.yaml", "results/arm/results.tsv", "--show-log")
    written = [path for name in ("jointnull-results", "out", "given") for path in (folder / name).rglob("[!.]*")]
    tables = [*(path for path in written if path.suffix == ".tsv"), folder / "results/arm/results.tsv"]
    run = json.loads((folder / "jointnull-results/run.json").read_text())
    config = yaml.safe_load((folder / "jointnull-results/config.yaml").read_text())["analyses"]["arm"]
    inspected = command(folder, "inspect", "counts.tsv", "samples.csv", "--outcome", "arm")
    return {
        "files": {path.relative_to(folder).as_posix(): True for path in written},
        "tables": {
            path.relative_to(folder).as_posix(): pd.read_csv(path, sep="\t", nrows=SHOWN, usecols="advice".__ne__)
            for path in tables
        },
        "run": {key: run[key] for key in ("seed", "inputs", "reading", "text_columns", "notices")},
        "facts": {key: value for key, value in run["facts"].items() if key != "coding"},
        "run keys": dict.fromkeys(run, True),
        "config": {key: Path(value).name if key in ("features", "samples") else value for key, value in config.items()},
        "loaded": jn.load_result(folder / "out/north").table.head(SHOWN),
        "inspect": [part in inspected for part in ("80 features by 24 samples", "samples in columns", "treated (12)")],
        "options": dict.fromkeys(re.findall(r"^--[a-z-]+$", command(folder, "analyze", "--keys"), re.MULTILINE), True),
        "adjust": command(folder, "adjust", "p.tsv", "--total-tests", "10", "--no-neglog10", "--q=0.2"),
    }


PARTS = [new_tests_and_nulls, new_options, automatic, new_result_methods, new_readers, keywords, new_commands]

if __name__ == "__main__":
    record(PARTS, sys.argv[1])
