rule apply_procedures:
    input:
        unpack(null_files),
        **problem_files(),
        mark=loss_mark,
    output:
        [temp(f"{WORK}/concluded/{name}") for name in RESULT_FILES],
    log:
        "logs/{analysis}/procedures.log",
    localrule: LIGHT
    conda:
        ENVIRONMENT
    resources:
        mem_mb=null_memory,
        runtime=minutes_by_input,
    params:
        settings=settings(Settings),
    script:
        "../../scripts/procedures.py"


rule adjust_pvalues:
    input:
        unpack(data_files),
        mark=data_mark,
    output:
        [temp(f"{WORK}/adjusted/{name}") for name in RESULT_FILES],
    log:
        "logs/{analysis}/adjust_pvalues.log",
    localrule: SMALL
    conda:
        ENVIRONMENT
    resources:
        mem_mb=reading_memory(20),
        runtime=minutes_by_input,
    params:
        braced=braced_files,
        source=settings(PValueSource),
        settings=settings(Settings),
    script:
        "../../scripts/adjust_pvalues.py"


rule publish_result:
    input:
        staged_result,
    output:
        [f"results/{{analysis}}/{name}" for name in RESULT_FILES],
    log:
        "logs/{analysis}/publish_result.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=100,
        runtime=30,
    params:
        folder=result_folder,
        settings=settings(Settings, SourceSettings, PValueSource),
        marks=lambda wildcards: data_mark(wildcards) + loss_mark(wildcards),
    shell:
        PUBLISH
