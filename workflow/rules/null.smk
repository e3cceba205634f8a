rule null_shard:
    input:
        **problem_files(),
    output:
        temp(f"{WORK}/null/{{shard}}-of-{{shards}}.npy"),
    log:
        "logs/{analysis}/null/{shard}-of-{shards}.log",
    conda:
        ENVIRONMENT
    threads: shard_threads
    resources:
        mem_mb=null_memory,
        runtime=null_minutes,
    params:
        settings=null_settings,
    script:
        "../../scripts/null_shard.py"


rule merge_null:
    input:
        **problem_files(),
        shards=shard_files(f"{WORK}/null", ".npy"),
    output:
        [temp(f"{WORK}/merged/{name}") for name in NULL_FILES],
    log:
        "logs/{analysis}/merge_null.log",
    localrule: LIGHT
    conda:
        ENVIRONMENT
    resources:
        mem_mb=null_memory,
        runtime=minutes_by_input,
    params:
        settings=null_settings,
    script:
        "../../scripts/merge_null.py"


rule publish_null:
    input:
        rules.merge_null.output,
    output:
        [f"results/{{analysis}}/{name}" for name in NULL_FILES],
    log:
        "logs/{analysis}/publish_null.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=100,
        runtime=30,
    params:
        folder=result_folder,
        settings=null_settings,
        source=settings(SourceSettings),
    shell:
        PUBLISH
