# A checkpoint, because the number of hypotheses decides how the null is divided.
checkpoint observe:
    input:
        **dataset_files(),
        shape=f"{WORK}/{SHAPE_FILE}",
        mark=data_mark,
    output:
        observed=f"{WORK}/observed.npz",
        fit=f"{WORK}/fit.npz",
        plan=f"{WORK}/plan.json",
    log:
        "logs/{analysis}/observe.log",
    localrule: LIGHT
    conda:
        ENVIRONMENT
    threads: lambda wildcards, input: fit_threads(fit_need(wildcards, input), input.size_mb)
    resources:
        mem_mb=fit_memory,
        runtime=fit_minutes,
    params:
        settings=test_settings,
    script:
        "../../scripts/observe.py"
