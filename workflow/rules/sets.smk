SET_OUTPUTS = [
    f"results/{name}/{file}" for name, analysis in CONFIG.analyses.items() if analysis.sets for file in SET_FILES
]


rule test_sets:
    input:
        **problem_files(),
        result=rules.publish_result.output,
        sets=set_inputs,
    output:
        [temp(f"{WORK}/sets/{name}") for name in SET_FILES],
    log:
        "logs/{analysis}/sets.log",
    conda:
        ENVIRONMENT
    threads: shard_threads
    resources:
        mem_mb=null_memory,
        runtime=null_minutes,
    params:
        settings=settings(Settings),
        sets=set_keys,
    script:
        "../../scripts/sets.py"


rule publish_sets:
    input:
        rules.test_sets.output,
    output:
        [f"results/{{analysis}}/{name}" for name in SET_FILES],
    log:
        "logs/{analysis}/publish_sets.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=100,
        runtime=30,
    params:
        folder=result_folder,
        settings=settings(Settings),
        sets=set_keys,
        marks=set_inputs,
    shell:
        PUBLISH
