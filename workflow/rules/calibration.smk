CALIBRATION_OUTPUTS = [
    f"results/{name}/calibration.tsv" for name, analysis in CONFIG.analyses.items() if analysis.calibration
]


rule calibration_shard:
    input:
        **problem_files(),
        mark=loss_mark,
        sets=set_inputs,
    output:
        temp(f"{WORK}/calibration/{{shard}}-of-{{shards}}.npz"),
    log:
        "logs/{analysis}/calibration/{shard}-of-{shards}.log",
    conda:
        ENVIRONMENT
    threads: shard_threads
    resources:
        mem_mb=calibration_memory,
        runtime=calibration_minutes,
    params:
        settings=settings(Settings),
        runs=calibration_runs,
        sets=set_keys,
    script:
        "../../scripts/calibration_shard.py"


rule merge_calibration:
    input:
        **problem_files(),
        mark=loss_mark,
        sets=set_inputs,
        shards=calibration_shards,
    output:
        "results/{analysis}/calibration.tsv",
    log:
        "logs/{analysis}/calibration/merge.log",
    localrule: LIGHT
    conda:
        ENVIRONMENT
    resources:
        mem_mb=null_memory,
        runtime=minutes_by_input,
    params:
        settings=settings(Settings),
        runs=calibration_runs,
        sets=set_keys,
    script:
        "../../scripts/merge_calibration.py"
