rule synthetic_cohort:
    input:
        mark=unprefixed(VERSION_MARK),
    output:
        cohort=SYNTHETIC_COHORT,
        truth=SYNTHETIC_TRUTH,
    log:
        "logs/synthetic/cohort.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=5,
    params:
        seed=lambda wildcards: CONFIG.synthetic_cohort.seed,
    script:
        "../../scripts/synthetic_cohort.py"


rule download:
    output:
        f"{DOWNLOADS}/{{file}}",
    log:
        "logs/downloads/{file}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=500,
        runtime=120,
    params:
        url=lambda wildcards: INPUTS.urls[wildcards.file],
    script:
        "../../scripts/download.py"


rule read_and_binarize:
    input:
        unpack(data_files),
        mark=data_mark,
    output:
        features=f"{WORK}/features.npy",
        dataset=f"{WORK}/dataset.json",
        arrays=f"{WORK}/samples.npz",
        origin=f"{WORK}/inputs.json",
        shape=f"{WORK}/{SHAPE_FILE}",
    log:
        "logs/{analysis}/read.log",
    localrule: SMALL
    conda:
        ENVIRONMENT
    resources:
        mem_mb=reading_memory(4),
        runtime=minutes_by_input,
    params:
        braced=braced_files,
        source=settings(SourceSettings),
        preparation=preparation,
        function=lambda wildcards: CONFIG.analyses[wildcards.analysis].function,
    script:
        "../../scripts/read.py"
