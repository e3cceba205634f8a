rule pass_shard:
    input:
        **problem_files(),
        earlier=earlier_passes,
        mark=loss_mark,
    output:
        temp(f"{WORK}/pass-{{number}}/{{shard}}-of-{{shards}}.npz"),
    log:
        "logs/{analysis}/pass-{number}/{shard}-of-{shards}.log",
    conda:
        ENVIRONMENT
    threads: shard_threads
    resources:
        mem_mb=null_memory,
        runtime=null_minutes,
    params:
        settings=settings(Settings),
    script:
        "../../scripts/pass_shard.py"


rule merge_pass:
    input:
        **problem_files(),
        earlier=earlier_passes,
        mark=loss_mark,
        shards=shard_files(f"{WORK}/pass-{{number}}", ".npz"),
    output:
        f"{WORK}/pass-{{number}}.npz",
    log:
        "logs/{analysis}/pass-{number}/merge.log",
    localrule: LIGHT
    conda:
        ENVIRONMENT
    resources:
        mem_mb=null_memory,
        runtime=minutes_by_input,
    params:
        settings=settings(Settings),
    script:
        "../../scripts/merge_pass.py"
