OUTCOME_OUTPUTS = [f"results/{name}/{OUTCOMES_FILE}" for name, analysis in CONFIG.analyses.items() if analysis.outcomes]


# A checkpoint, because the number of variants decides how many regions there are.
checkpoint size_windows:
    input:
        f"{WORK}/{SHAPE_FILE}",
    output:
        f"{WORK}/windows.json",
    log:
        "logs/{analysis}/size_windows.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=100,
        runtime=5,
    shell:
        "cp {input:q} {output:q} 2> {log:q}"


rule window_shard:
    input:
        **dataset_files(),
        shape=f"{WORK}/windows.json",
    output:
        temp(f"{WORK}/windows/{{shard}}-of-{{shards}}.npz"),
    log:
        "logs/{analysis}/windows/{shard}-of-{shards}.log",
    conda:
        ENVIRONMENT
    threads: window_threads
    resources:
        mem_mb=window_memory,
        runtime=window_minutes,
    params:
        settings=null_settings,
    script:
        "../../scripts/window_shard.py"


rule conclude_windows:
    input:
        **dataset_files(),
        shape=f"{WORK}/windows.json",
        shards=window_shards,
    output:
        [temp(f"{WORK}/mapped/{name}") for name in RESULT_FILES],
    log:
        "logs/{analysis}/conclude_windows.log",
    localrule: SMALL
    conda:
        ENVIRONMENT
    threads: window_threads
    resources:
        mem_mb=window_memory,
        runtime=minutes_by_input,
    params:
        settings=settings(Settings),
    script:
        "../../scripts/conclude_windows.py"


rule outcome_table:
    input:
        [f"results/{{analysis}}/{name}" for name in RESULT_FILES],
    output:
        f"results/{{analysis}}/{OUTCOMES_FILE}",
    log:
        "logs/{analysis}/outcomes.log",
    localrule: SMALL
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_by_input(5),
        runtime=minutes_by_input,
    script:
        "../../scripts/outcomes.py"
